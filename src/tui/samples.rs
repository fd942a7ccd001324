//! The first screen when no file is given: a list of the samples.

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Layout;

use super::Options;
use super::painter::{Focus, Painter, Tone};
use super::panes::list::{Item, List};
use super::status::{Key, draw_keys};
use crate::system::samples::SAMPLES;

const NAME_WIDTH: usize = 24;

pub(super) fn draw(frame: &mut Frame<'_>, chosen: usize, options: Options) {
    let heights = [Length(1), Fill(1), Length(7), Length(1)];
    let [title, samples, about, keys] = Layout::vertical(heights).areas(frame.area());
    let mut painter = Painter::new(frame.buffer_mut(), options);
    let heading = "pichart: pick a sample, or start again with `pichart FILE`";
    painter.say(title, 1, 0, heading, Tone::Title);

    let items = SAMPLES.iter().map(|sample| {
        let summary = sample.about().next().unwrap_or_default();
        Item::plain(format!("{:<NAME_WIDTH$}{summary}", sample.name)).hanging(NAME_WIDTH)
    });
    let mut list = List::new(items.collect());
    list.choose(chosen);
    let area = painter.frame(samples, "Samples", Focus::Here);
    list.arrange(area);
    list.draw(&mut painter, area);

    let advice: Vec<&str> = SAMPLES[chosen].about().skip(1).collect();
    let mut advice = List::new(vec![Item::plain(advice.join(" ")).hanging(0)]);
    let area = painter.frame(about, "What to try", Focus::Elsewhere);
    advice.arrange(area);
    advice.draw(&mut painter, area);

    let arrows = options.charset.pick("↑↓", "Up/Down");
    let bindings = [(arrows, "choose"), ("Enter", "open"), ("q", "quit")];
    let key = |(name, verb): (&str, &'static str)| Key {
        name: name.to_owned(),
        verb,
    };
    draw_keys(&mut painter, keys, &bindings.map(key));
}
