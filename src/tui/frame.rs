//! One frame: the title, the panes or an open list, a message, and the keys.
//!
//! `App::arrange` settles all that depends on the size of the screen. `App::draw` only paints it.

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

use super::app::App;
use super::layout::{self, Areas};
use super::painter::{Focus, Hit, HitTargets, Painter, Tone};
use super::panes::Pane;
use super::panes::chart::Request;
use super::panes::steps::Spelling;
use super::status;
use crate::base::text;
use crate::syntax::Span;

/// Where each part of a frame goes.
#[derive(Default)]
pub(super) struct Arrangement {
    title: Rect,
    pub(super) body: Rect,
    panes: Areas,
    popup: Rect,
    message: Rect,
    message_lines: Vec<(String, Tone)>,
    keys: Rect,
}

impl App {
    /// Arranges a frame and draws it.
    pub(super) fn show_in(&mut self, frame: &mut Frame<'_>) {
        self.arrange(frame.area());
        self.targets = self.draw(frame);
    }

    /// The message, or what could be typed next on the command line.
    fn message_lines(&self, width: u16) -> Vec<(String, Tone)> {
        let has_error = !self.message.text.is_empty() && self.message.tone == Tone::Bad;
        let (words, tone, most) = match &self.prompt {
            Some(prompt) if !has_error => {
                (prompt.hint(self.session.chart().program()), Tone::Quiet, 1)
            }
            _ => (self.message.text.clone(), self.message.tone, 3),
        };
        let mut lines = text::wrap(&text::clean(&words), usize::from(width.saturating_sub(2)));
        // The line is kept when it is empty, so that the panes do not jump.
        lines.resize(lines.len().clamp(1, most), String::new());
        lines.into_iter().map(|line| (line, tone)).collect()
    }

    fn focus_of(&self, pane: Pane) -> Focus {
        match self.popup {
            Some(_) => Focus::Elsewhere,
            None => self.panes.focus_on(pane),
        }
    }

    /// The text of the selected row, or of the chosen step, or else of two prefixes that wait.
    fn pointed_at(&self) -> Vec<Span> {
        let chart = self.session.chart();
        let machine = chart.machine();
        let spans = &chart.program().spans;
        if self.panes.focus == Pane::Chart {
            let Some(selection) = self.panes.chart.selection(self.session.named()) else {
                return Vec::new();
            };
            return match selection.row.step_edge() {
                Some(step) if step.label.is_message() => chart
                    .edges_from(step.id + 1)
                    .take(2)
                    .map(|it| chart.span(it))
                    .collect(),
                Some(step) => vec![chart.span(step)],
                None => vec![spans[chart.closure(selection.point).node]],
            };
        }
        match self.panes.steps.chosen(&self.session) {
            Some(step) => machine
                .sources(step)
                .into_iter()
                .flatten()
                .map(|it| spans[it])
                .collect(),
            None => {
                let waiting = machine.live_offers().into_iter().take(2);
                waiting
                    .map(|it| spans[machine.offer(it).closure.node])
                    .collect()
            }
        }
    }

    /// Has each pane read what it will show, and shares `body` among them.
    fn lay_out_panes(&mut self, body: Rect) -> Areas {
        if self.panes.focus == Pane::State && !self.panes.shows_state(body) {
            self.panes.focus = Pane::Steps;
        }
        let entries = usize::from(body.height).saturating_sub(2).max(1);
        let spelling = Spelling {
            charset: self.options.charset,
            labels: self.panes.chart.labels(),
        };
        self.panes.steps.read(&mut self.session, entries, spelling);
        if self.panes.shows_state(body) {
            let step = self.panes.steps.chosen(&self.session);
            let extrusion = self.panes.steps.chosen_extrusion();
            (self.panes.state).read(self.session.named(), spelling.labels, step, extrusion);
        }
        let source = &self.session.chart().program().source;
        let focus = self.panes.focus_on(Pane::Source);
        self.panes.source.read(source, self.pointed_at(), focus);
        layout::areas(&self.panes, body)
    }

    fn arrange_pane(&mut self, pane: Pane, area: Rect) {
        let charset = self.options.charset;
        let focus = self.panes.focus_on(pane);
        match pane {
            Pane::Steps => self.panes.steps.arrange(area),
            Pane::State => self.panes.state.arrange(area, focus),
            Pane::Source => self.panes.source.arrange(area, focus),
            Pane::Plot => {
                if let Some(plot) = &mut self.panes.plot {
                    plot.arrange(&self.session, area, charset);
                }
            }
            Pane::Chart => {
                let previews = self.focus_of(Pane::Steps) == Focus::Here && self.running.is_none();
                let step = if previews {
                    self.panes.steps.chosen(&self.session)
                } else {
                    None
                };
                let request = Request {
                    focus,
                    charset,
                    step,
                };
                self.panes.chart.arrange(&mut self.session, area, request);
            }
        }
    }

    pub(super) fn arrange(&mut self, screen: Rect) {
        let message_lines = self.message_lines(screen.width);
        let heights = [
            Length(1),
            Fill(1),
            Length(message_lines.len() as u16),
            Length(1),
        ];
        let [title, body, message, keys] = Layout::vertical(heights).areas(screen);

        let popup = self.popup.as_ref();
        self.panes.chart.inspected_group = popup.and_then(|it| it.group(self.session.chart()));
        let width = layout::chart_width(body);
        let area = Rect { width, ..body };
        (self.panes.chart).read(&self.session, area, self.options.charset);
        let (panes, popup) = match &mut self.popup {
            Some(popup) => {
                popup.read(
                    &self.document,
                    self.session.chart(),
                    body,
                    self.options.charset,
                );
                let (panes, area) = layout::under_list(body, popup.lines_needed(body));
                popup.arrange(area);
                (panes, area)
            }
            None => (self.lay_out_panes(body), Rect::default()),
        };
        for &(pane, area) in &panes.0 {
            self.arrange_pane(pane, area);
        }
        self.arrangement = Arrangement {
            title,
            body,
            panes,
            popup,
            message,
            message_lines,
            keys,
        };
    }

    fn draw_pane(&self, painter: &mut Painter<'_>, pane: Pane, area: Rect) {
        let focus = self.focus_of(pane);
        painter.target(area, Hit::Pane(pane));
        match pane {
            Pane::Chart => self.panes.chart.draw(painter, area, focus),
            Pane::Steps => self.panes.steps.draw(painter, area, focus),
            Pane::State => self.panes.state.draw(painter, area, focus),
            Pane::Source => {
                let breakpoints = &self.session.breakpoints;
                self.panes.source.draw(
                    painter,
                    area,
                    focus,
                    breakpoints,
                    &self.document.diagnostics,
                );
            }
            Pane::Plot => {
                if let Some(plot) = &self.panes.plot {
                    plot.draw(painter, area, focus);
                }
            }
        }
    }

    pub(super) fn draw(&self, frame: &mut Frame<'_>) -> HitTargets {
        let Arrangement {
            title,
            message,
            keys,
            ..
        } = self.arrangement;
        let mut painter = Painter::new(frame.buffer_mut(), self.options);
        status::draw_title(&mut painter, title, self);
        for &(pane, area) in &self.arrangement.panes.0 {
            self.draw_pane(&mut painter, pane, area);
        }
        if let Some(popup) = &self.popup {
            popup.draw(&mut painter, self.arrangement.popup, self.session.chart());
        }
        for (y, (line, tone)) in self.arrangement.message_lines.iter().enumerate() {
            painter.say(message, 1, y, line, *tone);
        }
        let Some(prompt) = &self.prompt else {
            status::draw_keys(&mut painter, keys, &status::keys(self));
            return painter.targets;
        };
        let cursor = (prompt.draw(&mut painter, keys), keys.y);
        let targets = painter.targets;
        if keys.contains(cursor.into()) {
            frame.set_cursor_position(cursor);
        }
        targets
    }
}
