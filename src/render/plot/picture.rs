//! A plot in SVG.

use std::io::{self, Write};

use super::{MOST_SERIES, caption, shown, stuck_runs, tick};
use crate::base::text;
use crate::render::svg::escaped;
use crate::simulate::{Curve, Ensemble};

/// Each series has a dash as well as a colour, so that less rests on colour.
const COLOURS: [&str; MOST_SERIES] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444", "#8c6d31",
];
const DASHES: [&str; 4] = ["none", "7 3", "2 2", "9 3 2 3"];
const FONT: &str = "text{font:13px 'DejaVu Sans',Helvetica,Arial,sans-serif;fill:#222}";

/// The edges of the area between the axes.
const LEFT: f64 = 70.0;
const RIGHT: f64 = 710.0;
const TOP: f64 = 36.0;
const BOTTOM: f64 = 376.0;
/// The distance between two lines of text, and the width of a letter at most.
const LINE: f64 = 22.0;
const LETTER: f64 = 8.0;
const MOST_TICKS: u32 = 20;

struct Picture<'a> {
    ensemble: &'a Ensemble,
    /// The time at the right edge, and the population at the top.
    end: f64,
    top: f64,
    /// The text is drawn over the shapes.
    shapes: String,
    labels: String,
    /// The letters of the longest name in the legend.
    widest_name: usize,
}

/// Multiples of `step`, from 0 to `most`.
fn ticks(step: f64, most: f64) -> impl Iterator<Item = f64> {
    let multiples = (0..=MOST_TICKS).map(move |nth| f64::from(nth) * step);
    // Rounding must not lose the last.
    multiples.take_while(move |&value| value <= most * 1.001)
}

impl Picture<'_> {
    fn x(&self, time: f64) -> f64 {
        LEFT + time / self.end * (RIGHT - LEFT)
    }

    fn y(&self, population: f64) -> f64 {
        BOTTOM - population.max(0.0) / self.top * (BOTTOM - TOP)
    }

    fn shape(&mut self, element: String) {
        self.shapes += &element;
        self.shapes += "\n";
    }

    fn label(&mut self, x: f64, y: f64, anchor: &str, words: &str) {
        let words = escaped(words);
        self.labels +=
            &format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{words}</text>"#);
        self.labels += "\n";
    }

    fn axes(&mut self, population_step: f64) {
        for population in ticks(population_step, self.top) {
            let y = self.y(population);
            self.label(LEFT - 8.0, y + 4.0, "end", &text::rounded(population));
            self.shape(format!(
                r##"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="#e4e4e4"/>"##
            ));
        }
        for time in ticks(tick(self.end, 8.0), self.end) {
            let x = self.x(time);
            self.label(x, BOTTOM + 20.0, "middle", &text::rounded(time));
            self.shape(format!(r##"<path d="M{x:.1} {BOTTOM}v5" stroke="#333"/>"##));
        }
        self.label((LEFT + RIGHT) / 2.0, BOTTOM + 42.0, "middle", "time");
        self.label(LEFT - 50.0, TOP - 16.0, "start", "population");
    }

    /// The points of a curve that lie so many `deviations` above its mean.
    fn points(&self, curve: &Curve, deviations: f64) -> Vec<String> {
        let mut points = Vec::new();
        for (at, &time) in self.ensemble.times.iter().enumerate() {
            let population = curve.mean[at] + deviations * curve.sd[at];
            points.push(format!("{:.1},{:.1} ", self.x(time), self.y(population)));
        }
        points
    }

    /// Draws the `nth` curve, with its band and its line of the legend.
    fn curve(&mut self, nth: usize, curve: &Curve) {
        let colour = COLOURS[nth];
        if self.ensemble.runs > 1 {
            let mut outline = self.points(curve, 1.0);
            outline.extend(self.points(curve, -1.0).into_iter().rev());
            let outline = outline.concat();
            self.shape(format!(
                r#"<polygon points="{outline}" fill="{colour}" opacity="0.15"/>"#
            ));
        }
        let dash = DASHES[nth % DASHES.len()];
        let style = format!(
            r#"fill="none" stroke="{colour}" stroke-width="1.8" stroke-dasharray="{dash}""#
        );
        let points = self.points(curve, 0.0).concat();
        let legend_x = RIGHT + 16.0;
        let legend_y = TOP + 10.0 + LINE * nth as f64;
        self.shape(format!(
            r#"<polyline points="{points}" {style}/><path d="M{legend_x} {legend_y}h28" {style}/>"#
        ));
        let name = text::shorten(&curve.name, 40, "…");
        self.label(RIGHT + 50.0, legend_y + 4.0, "start", &name);
        self.widest_name = self.widest_name.max(text::width(&name));
    }

    fn write(&self, height: f64, out: &mut dyn Write) -> io::Result<()> {
        let width = RIGHT + 60.0 + LETTER * self.widest_name as f64;
        let size = format!(r#"width="{width}" height="{height}" viewBox="0 0 {width} {height}""#);
        writeln!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" {size}>"#)?;
        writeln!(out, "<style>{FONT}</style>")?;
        write!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        write!(out, "{}", self.shapes)?;
        writeln!(
            out,
            r##"<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" fill="none" stroke="#333"/>"##
        )?;
        writeln!(out, "{}</svg>", self.labels)
    }
}

pub(crate) fn svg(ensemble: &Ensemble, out: &mut dyn Write) -> io::Result<()> {
    let all = &ensemble.series;
    let curves = shown(all, if all.len() > MOST_SERIES { 0.02 } else { 0.0 });
    let mut highest: f64 = 1e-9;
    for curve in &curves {
        for (mean, deviation) in curve.mean.iter().zip(&curve.sd) {
            highest = highest.max(mean + deviation);
        }
    }
    let step = tick(highest, 7.0);
    let mut picture = Picture {
        ensemble,
        end: ensemble
            .times
            .last()
            .copied()
            .filter(|&end| end > 0.0)
            .unwrap_or(1.0),
        top: (highest / step).ceil() * step,
        shapes: String::new(),
        labels: String::new(),
        widest_name: 12,
    };
    picture.axes(step);
    let mut title = caption(ensemble);
    if ensemble.runs > 1 {
        title += "; bands are one deviation";
    }
    picture.label(RIGHT, TOP - 16.0, "end", &title);
    for (nth, curve) in curves.iter().enumerate() {
        picture.curve(nth, curve);
    }
    if all.len() > curves.len() {
        let y = TOP + 14.0 + LINE * curves.len() as f64;
        let left_out = format!("and {} lower", all.len() - curves.len());
        picture.label(RIGHT + 16.0, y, "start", &left_out);
    }
    let mut height = BOTTOM + 56.0;
    if let Some(sentence) = stuck_runs(ensemble) {
        picture.label(LEFT - 50.0, height + 8.0, "start", &sentence);
        height += LINE;
    }
    picture.write(height, out)
}
