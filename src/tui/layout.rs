//! Shares the screen among the panes by need: each gets a fair part before any gets all it could
//! use, and what is left over goes to the chart.

use ratatui::layout::Rect;

use super::panes::{Pane, Panes};
use crate::render::columns::fill;

/// From this width on, the State pane is there unasked.
pub(super) const ROOMY: u16 = 100;
/// From this width on, the other panes stand beside the chart and not below it.
const WIDE: u16 = 132;
const BORDERS: usize = 2;
/// The lines, with its borders, below which a pane is of no use.
const LEAST_HEIGHT: usize = 4;
/// One line, with its borders.
const LEAST_BAND: usize = 3;
/// The lines, with borders, that show two prefixes of the source with their carets.
const SOURCE_EXCERPT: usize = 6;

/// Where each pane is. One that is not listed is not shown.
#[derive(Default)]
pub(super) struct Areas(pub(super) Vec<(Pane, Rect)>);

fn side_width(body: Rect) -> u16 {
    if body.width >= WIDE {
        (body.width / 8 * 3).clamp(48, 84)
    } else {
        0
    }
}

/// This does not depend on what the panes hold, so the chart's labels can be chosen first.
pub(super) fn chart_width(body: Rect) -> u16 {
    body.width - side_width(body)
}

/// Splits `total` so that each of `needs` is met if it can be, and the smallest first if not.
/// What is left over is not given out.
fn share(total: usize, needs: &[usize]) -> Vec<usize> {
    let mut shares = vec![0; needs.len()];
    fill(&mut shares, needs, total);
    shares
}

fn split_off_bottom(area: &mut Rect, height: usize) -> Rect {
    let height = height.min(usize::from(area.height)) as u16;
    area.height -= height;
    Rect {
        y: area.bottom(),
        height,
        ..*area
    }
}

fn split_off_right(area: &mut Rect, width: u16) -> Rect {
    let width = width.min(area.width);
    area.width -= width;
    Rect {
        x: area.right(),
        width,
        ..*area
    }
}

#[derive(Clone, Copy, Default)]
struct Need {
    /// The lines that are worth taking from the chart.
    pressing: usize,
    /// Those that would show everything.
    whole: usize,
}

struct Layout<'a> {
    panes: &'a Panes,
    areas: Areas,
}

impl Layout<'_> {
    fn height_needed(&self, pane: Pane, width: u16) -> usize {
        let room = usize::from(width).saturating_sub(BORDERS);
        self.panes.lines_needed(pane, room).max(1) + BORDERS
    }

    fn width_needed(&self, column: &[Pane]) -> usize {
        let widths = column.iter().map(|&pane| self.panes.width_needed(pane));
        widths.max().map_or(0, |width| width + BORDERS)
    }

    /// Stacks `column` in `area`. Its last panes go, but for the focused one, if there is no room.
    fn stack(&mut self, column: &[Pane], mut area: Rect) {
        if area.height == 0 {
            return;
        }
        let mut column = column.to_vec();
        let least = |&pane: &Pane| self.height_needed(pane, area.width).min(LEAST_HEIGHT);
        while column.len() > 1 && column.iter().map(least).sum::<usize>() > usize::from(area.height)
        {
            let least_wanted = column.iter().rposition(|&pane| pane != self.panes.focus);
            column.remove(least_wanted.expect("only one pane has the focus"));
        }
        let needs: Vec<usize> = column
            .iter()
            .map(|&it| self.height_needed(it, area.width))
            .collect();
        let heights = share(usize::from(area.height), &needs);
        for (&pane, &height) in column.iter().zip(&heights).skip(1).rev() {
            self.areas
                .0
                .push((pane, split_off_bottom(&mut area, height)));
        }
        self.areas
            .0
            .extend(column.first().map(|&first| (first, area)));
    }

    /// The lines that `column` needs at this width.
    fn need(&self, column: &[Pane], width: u16) -> Need {
        let mut need = Need::default();
        for &pane in column {
            let lines = self.height_needed(pane, width);
            let is_aside = pane == Pane::Source && self.panes.focus != Pane::Source;
            need.pressing += if is_aside {
                lines.min(SOURCE_EXCERPT)
            } else {
                lines
            };
            need.whole += lines;
        }
        need
    }

    /// Takes from the foot of `body` what the chart can spare for panes with this `need`.
    fn band(&self, body: &mut Rect, need: Need) -> Rect {
        let height = usize::from(body.height);
        let chart = self.height_needed(Pane::Chart, body.width);
        let fair = if body.width >= ROOMY || self.panes.shows_state(*body) {
            height / 2
        } else {
            height * 2 / 5
        };
        let spare = height.saturating_sub(chart);
        if self.panes.chart.is_presenting {
            // The other panes give way altogether only if the whole run then fits.
            let lines = match spare {
                LEAST_BAND.. => need.whole.min(spare),
                _ if chart <= height => 0,
                _ => LEAST_BAND,
            };
            return split_off_bottom(body, lines);
        }
        split_off_bottom(body, need.pressing.min(fair).max(need.whole.min(spare)))
    }

    /// The chart, and below it two columns.
    fn chart_over(&mut self, left: &[Pane], right: &[Pane], mut body: Rect) {
        let width = usize::from(body.width);
        // The steps are what the user reads most, so they are served first, up to a point.
        let steps = self.width_needed(&[Pane::Steps]);
        let mut widths = [steps.min(width * 3 / 5), 0];
        // What the State pane needs changes with the chosen step, and must not move the border.
        if left.contains(&Pane::State) || right.contains(&Pane::State) {
            widths[0] = steps.clamp(width * 9 / 20, width / 2);
            widths[1] = width - widths[0];
        }
        fill(
            &mut widths,
            &[self.width_needed(left), self.width_needed(right)],
            width,
        );
        fill(&mut widths, &[width, width], width);
        let left_need = self.need(left, widths[0] as u16);
        let right_need = self.need(right, widths[1] as u16);
        let needed = Need {
            pressing: left_need.pressing.max(right_need.pressing),
            whole: left_need.whole.max(right_need.whole),
        };

        let mut band = self.band(&mut body, needed);
        let right_area = split_off_right(&mut band, widths[1] as u16);
        self.areas.0.push((Pane::Chart, body));
        self.stack(left, band);
        self.stack(right, right_area);
    }

    /// The chart, and below it panes of its full width.
    fn chart_over_rows(&mut self, rows: &[Pane], mut body: Rect) {
        let needed = self.need(rows, body.width);
        let band = self.band(&mut body, needed);
        self.areas.0.push((Pane::Chart, body));
        self.stack(rows, band);
    }

    fn chart_beside(&mut self, column: &[Pane], mut body: Rect) {
        let width = side_width(body);
        let side = split_off_right(&mut body, width);
        if self.panes.plot.is_some() {
            let height = usize::from(body.height) / 3;
            self.areas
                .0
                .push((Pane::Plot, split_off_bottom(&mut body, height)));
        }
        self.areas.0.push((Pane::Chart, body));
        self.stack(column, side);
    }
}

pub(super) fn areas(panes: &Panes, body: Rect) -> Areas {
    use Pane::{Chart, Plot, Source, State, Steps};

    let mut layout = Layout {
        panes,
        areas: Areas::default(),
    };
    let focus = panes.focus;
    let has_state = panes.shows_state(body);
    let plot_or_source = if panes.plot.is_some() && focus != Source {
        Plot
    } else {
        Source
    };
    let is_tall = body.height >= 12;

    if is_tall && body.width >= WIDE {
        let column: &[Pane] = if has_state {
            &[Steps, State, Source]
        } else {
            &[Steps, Source]
        };
        layout.chart_beside(column, body);
    } else if is_tall && focus == Plot {
        layout.chart_over_rows(&[Plot], body);
    } else if is_tall && has_state && body.width >= ROOMY {
        match plot_or_source {
            Plot => layout.chart_over(&[Steps, State], &[Plot], body),
            _ => layout.chart_over(&[Steps, Source], &[State], body),
        }
    } else if is_tall && has_state && focus != Source {
        layout.chart_over_rows(&[Steps, State], body);
    } else if is_tall && body.width >= 50 {
        layout.chart_over(&[Steps], &[plot_or_source], body);
    } else if body.height >= 7 && matches!(focus, Steps | Chart) {
        let mut chart = body;
        let steps = split_off_bottom(&mut chart, (usize::from(body.height) / 3).max(3));
        layout.areas.0.extend([(Chart, chart), (Steps, steps)]);
    } else {
        // A small screen has one pane at a time.
        layout.areas.0.push((focus, body));
    }
    layout.areas
}

/// An open list takes the foot of `body`. The chart keeps the rest, if that is enough to read.
pub(super) fn under_list(mut body: Rect, lines: usize) -> (Areas, Rect) {
    let list = split_off_bottom(&mut body, (lines + BORDERS).max(LEAST_HEIGHT));
    let mut areas = Areas::default();
    if usize::from(body.height) >= LEAST_HEIGHT {
        areas.0.push((Pane::Chart, body));
        return (areas, list);
    }
    (areas, list.union(body))
}
