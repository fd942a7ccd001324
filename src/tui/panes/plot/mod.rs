//! The pane that plots the populations of a program with rates.

mod history;

use ratatui::layout::Rect;
use ratatui::style::{Color, Style};

use crate::base::text;
use crate::render::cells::Charset;
use crate::render::plot::{self, Plot};
use crate::session::{Session, StateId};
use crate::tui::painter::{Focus, Hit, Painter, inside};
use history::History;

const COLOURS: [Color; 5] = [
    Color::Blue,
    Color::Red,
    Color::Green,
    Color::Magenta,
    Color::Cyan,
];

pub(crate) struct PlotPane {
    history: History,
    /// The time that the user last moved to.
    chosen_time: Option<f64>,
    /// What the last frame showed: the time of the cursor, the time at the right edge, the plot.
    time: f64,
    end: f64,
    plot: Option<Plot>,
}

impl PlotPane {
    pub(super) const WIDTH_NEEDED: usize = 36;
    pub(super) const LINES_NEEDED: usize = 12;

    /// Missing for a program without rates.
    pub(crate) fn of(session: &Session) -> Option<PlotPane> {
        session.chart().rates()?;
        Some(PlotPane {
            history: History::new(session),
            chosen_time: None,
            time: 0.0,
            end: 0.0,
            plot: None,
        })
    }

    pub(crate) fn follow(&mut self, session: &Session) {
        self.history.follow(session);
    }

    /// The time of the last step of this branch.
    pub(crate) fn end(&self, session: &Session) -> f64 {
        self.history.end(session)
    }

    /// The time between two columns of the plot.
    pub(crate) fn column_time(&self, session: &Session) -> f64 {
        let columns = self.plot.as_ref().map_or(2, |plot| plot.columns.max(2));
        self.end(session) / (columns - 1) as f64
    }

    /// Where the cursor is: at the time that the user chose, for as long as the state is that
    /// time's.
    pub(crate) fn time(&self, session: &Session) -> f64 {
        match self.chosen_time {
            Some(time) if self.history.state_at(session, time) == Some(session.at()) => time,
            _ => session.now(),
        }
    }

    /// Moves the cursor as near to `time` as the branch goes, and gives the state there.
    pub(crate) fn choose_time(&mut self, session: &Session, time: f64) -> Option<StateId> {
        let time = time.clamp(0.0, self.end(session));
        self.chosen_time = Some(time);
        self.history.state_at(session, time)
    }

    pub(crate) fn arrange(&mut self, session: &Session, area: Rect, charset: Charset) {
        let area = inside(area);
        let size = [area.width, area.height].map(usize::from);
        let samples = usize::from(area.width).saturating_sub(plot::MARGIN).max(2);
        let curves = self.history.curves(session, samples);
        self.time = self.time(session);
        self.end = self.end(session);
        self.plot = Some(plot::cells(
            &curves,
            self.end,
            Some(self.time),
            size,
            charset,
        ));
    }

    pub(crate) fn draw(&self, painter: &mut Painter<'_>, area: Rect, focus: Focus) {
        let title = format!("Populations at time {}", text::rounded(self.time));
        let area = painter.frame(area, &title, focus);
        let Some(plot) = &self.plot else { return };
        for (y, line) in plot.lines.iter().enumerate() {
            let mut x = 0;
            for (words, series) in line {
                let style = match series {
                    Some(series) => painter.coloured(COLOURS[series % COLOURS.len()]),
                    None => Style::new(),
                };
                x = painter.put(area, x, y, words, style);
            }
        }
        for column in 0..plot.columns {
            let cells = Rect {
                x: area.x + (plot.margin + column) as u16,
                width: 1,
                ..area
            };
            let time = self.end * column as f64 / (plot.columns - 1) as f64;
            painter.target(cells.intersection(area), Hit::Time(time));
        }
    }
}
