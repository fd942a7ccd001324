//! The panes. Each owns its state, and is used in the same three stages for every frame:
//! it *reads* what it will show, says how much room that *needs* and is *arranged* in the room
//! that it gets, and then it is *drawn*. Drawing changes nothing.

pub(super) mod chart;
pub(super) mod list;
pub(super) mod names;
pub(super) mod plot;
pub(super) mod source;
pub(super) mod state;
pub(super) mod steps;

use ratatui::layout::Rect;

use super::Options;
use super::layout::ROOMY;
use super::painter::Focus;
use crate::session::Session;
use chart::ChartPane;
use plot::PlotPane;
use source::SourcePane;
use state::StatePane;
use steps::StepsPane;

/// In the order that Tab goes through them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pane {
    Steps,
    Chart,
    Plot,
    Source,
    State,
}

pub(super) struct Panes {
    pub(super) focus: Pane,
    pub(super) chart: ChartPane,
    pub(super) steps: StepsPane,
    pub(super) state: StatePane,
    pub(super) source: SourcePane,
    /// Only for a program with rates.
    pub(super) plot: Option<PlotPane>,
    /// Whether the user wants the State pane. Until they say, the width of the screen decides.
    pub(super) wants_state: Option<bool>,
}

impl Panes {
    pub(super) fn new(session: &Session, options: Options) -> Panes {
        Panes {
            focus: Pane::Steps,
            chart: ChartPane::new(options.view, options.labels),
            steps: StepsPane::of(session),
            state: StatePane::default(),
            source: SourcePane::default(),
            plot: PlotPane::of(session),
            wants_state: None,
        }
    }

    pub(super) fn focus_on(&self, pane: Pane) -> Focus {
        if self.focus == pane {
            Focus::Here
        } else {
            Focus::Elsewhere
        }
    }

    pub(super) fn shows_state(&self, body: Rect) -> bool {
        self.wants_state.unwrap_or(body.width >= ROOMY)
    }

    /// The panes that can take the focus, from the focused one on.
    pub(super) fn tab_order(&self, body: Rect) -> Vec<Pane> {
        let mut order = vec![Pane::Steps, Pane::Chart];
        if self.plot.is_some() {
            order.push(Pane::Plot);
        }
        order.push(Pane::Source);
        if self.shows_state(body) {
            order.push(Pane::State);
        }
        let focused = order.iter().position(|&pane| pane == self.focus);
        order.rotate_left(focused.unwrap_or(0));
        order
    }

    /// The cells in which `pane` would break no line.
    pub(super) fn width_needed(&self, pane: Pane) -> usize {
        match pane {
            Pane::Steps => self.steps.width_needed(),

            Pane::Source => self.source.width_needed(),
            Pane::Plot => PlotPane::WIDTH_NEEDED,
            Pane::Chart | Pane::State => usize::from(u16::MAX),
        }
    }

    /// The lines in which `pane` would show all that it has, at a width of `room`.
    pub(super) fn lines_needed(&self, pane: Pane, room: usize) -> usize {
        match pane {
            Pane::Steps => self.steps.lines_needed(room),
            Pane::State => self.state.lines_needed(room),
            Pane::Source => self.source.lines_needed(room),
            Pane::Plot => PlotPane::LINES_NEEDED,
            Pane::Chart => self.chart.lines_needed(),
        }
    }
}
