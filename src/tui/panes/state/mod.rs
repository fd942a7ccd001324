//! The State pane: how each party stands, or else the process as a term.

mod parties;
mod term;

use ratatui::layout::Rect;

use crate::base::text;
use crate::chart::{NamedChart, Naming};
use crate::machine::Move;
use crate::render::Labels;
use crate::tui::commands::Travel;
use crate::tui::painter::{Focus, Painter, Tone, inside};
use crate::tui::wrapping::{HANG, break_code, lines_round};

/// The parties, messages or threads that are listed, besides those of the chosen step.
const MOST_ENTRIES: usize = 60;
/// The marks of `program::Focus`, which are looked for again once lines are broken.
const OPEN: char = '«';
const CLOSE: char = '»';

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Form {
    Parties,
    #[default]
    Term,
}

/// A party, a message, a thread, or the restrictions in front of several.
struct Entry {
    name: String,
    indent: usize,
    code: String,
}

#[derive(Default)]
struct Contents {
    entries: Vec<Entry>,
    /// Whether some parties or threads are not listed.
    has_more: bool,
}

/// One line on the screen.
struct Line {
    name: String,
    x: usize,
    code: String,
    /// Whether a mark that was opened on an earlier line is still open.
    starts_marked: bool,
    /// Whether its entry has a mark.
    is_chosen: bool,
    /// Whether lines are left out just above it.
    follows_gap: bool,
}

#[derive(Default)]
pub(crate) struct StatePane {
    /// The one that the user asked for, if they did.
    chosen_form: Option<Form>,
    form: Form,
    contents: Contents,
    extrusion: Option<String>,
    /// The first line, while the pane has the focus and the user has scrolled.
    scroll: Option<usize>,
    first_shown: usize,
    line_count: usize,
    lines: Vec<Line>,
}

impl StatePane {
    /// Without definitions there are no states to tell, and the term says more.
    fn form_for(&self, named: NamedChart<'_>) -> Form {
        let has_states = named
            .chart
            .program()
            .defs
            .iter()
            .any(|it| it.body.is_some());
        self.chosen_form.unwrap_or(match named.naming {
            Naming::Parties if has_states => Form::Parties,
            Naming::Parties | Naming::Threads => Form::Term,
        })
    }

    /// Goes to the other form, and tells which that is.
    pub(crate) fn switch_form(&mut self, named: NamedChart<'_>) -> Form {
        let other = match self.form_for(named) {
            Form::Parties => Form::Term,
            Form::Term => Form::Parties,
        };
        self.chosen_form = Some(other);
        other
    }

    pub(crate) fn read(
        &mut self,
        named: NamedChart<'_>,
        labels: Labels,
        step: Option<Move>,
        extrusion: Option<String>,
    ) {
        self.form = self.form_for(named);
        (self.contents, self.extrusion) = match self.form {
            Form::Parties => (parties::read(named, labels), None),
            Form::Term => (term::read(named, step), extrusion),
        };
    }

    pub(crate) fn scroll(&mut self, travel: Travel) {
        self.scroll = Some(travel.from(self.first_shown, self.line_count));
    }

    fn name_width(&self) -> usize {
        let widths = self
            .contents
            .entries
            .iter()
            .map(|entry| text::width(&entry.name));
        widths.max().unwrap_or(0) + 2
    }

    /// Every entry's lines. A name that would take too much of the width gets a line of its own.
    fn wrapped(&self, width: usize) -> Vec<Line> {
        let names = self.name_width().min(width * 2 / 5);
        let mut lines = Vec::new();
        for entry in &self.contents.entries {
            let x = names + entry.indent.min(width / 4);
            let mut name = entry.name.clone();
            let mut is_marked = false;
            let mut push = |name: String, x: usize, code: &str| {
                lines.push(Line {
                    name,
                    x,
                    code: code.to_owned(),
                    starts_marked: is_marked,
                    is_chosen: entry.code.contains(OPEN),
                    follows_gap: false,
                });
                if let Some(last) = code.chars().rfind(|&c| c == OPEN || c == CLOSE) {
                    is_marked = last == OPEN;
                }
            };
            if text::width(&name) + 2 > x && !name.is_empty() {
                push(std::mem::take(&mut name), x, "");
            }
            let room = width.saturating_sub(x);
            for (at, range) in break_code(&entry.code, room).into_iter().enumerate() {
                let hang = if at == 0 { 0 } else { HANG };
                push(std::mem::take(&mut name), x + hang, &entry.code[range]);
            }
        }
        lines
    }

    pub(crate) fn lines_needed(&self, width: usize) -> usize {
        self.wrapped(width).len()
    }

    pub(crate) fn arrange(&mut self, area: Rect, focus: Focus) {
        let area = inside(area);
        let height = usize::from(area.height);
        let lines = self.wrapped(usize::from(area.width));
        if focus == Focus::Elsewhere {
            self.scroll = None;
        }
        let shown: Vec<usize> = match self.scroll {
            Some(scroll) => {
                let first = scroll.min(lines.len().saturating_sub(height));
                (first..lines.len()).take(height).collect()
            }
            None => {
                // Each mark is shown with the name of its thread, if both fit.
                // The parties stay in sight, however many messages there are.
                let end = lines
                    .iter()
                    .position(|line| line.name == parties::IN_FLIGHT);
                let marks =
                    (0..end.unwrap_or(lines.len())).filter(|&at| lines[at].code.contains(OPEN));
                let with_name = |mark: usize| {
                    let named = lines[..=mark].iter().rposition(|it| !it.name.is_empty());
                    named
                        .unwrap_or(mark)
                        .max((mark + 1).saturating_sub(height.div_ceil(2)))
                        ..mark + 1
                };
                lines_round(
                    &marks.map(with_name).collect::<Vec<_>>(),
                    height,
                    lines.len(),
                )
            }
        };
        self.first_shown = shown.first().copied().unwrap_or(0);
        self.line_count = lines.len();
        self.lines.clear();
        for (at, line) in lines
            .into_iter()
            .enumerate()
            .filter(|(at, _)| shown.contains(at))
        {
            let follows_gap = at > 0 && !shown.contains(&(at - 1));
            self.lines.push(Line {
                follows_gap,
                ..line
            });
        }
    }

    pub(crate) fn draw(&self, painter: &mut Painter<'_>, area: Rect, focus: Focus) {
        let title = match &self.extrusion {
            Some(extrusion) => format!("State: the step {extrusion}"),
            None => "State".to_owned(),
        };
        let area = painter.frame(area, &title, focus);
        for (y, line) in self.lines.iter().enumerate() {
            let tone = if line.is_chosen {
                Tone::Title
            } else {
                Tone::Quiet
            };
            painter.say(area, 1, y, &line.name, tone);
            line.draw_code(painter, area, y, self.form);
            if self.form == Form::Parties && line.code.contains(OPEN) {
                painter.say(area, 0, y, "*", Tone::Good);
            } else if line.follows_gap {
                painter.say(area, 0, y, painter.charset.pick("⋮", ":"), Tone::Quiet);
            }
        }
        let hidden = self.line_count - self.lines.len();
        if self.contents.has_more {
            painter.footnote(area, "there are more: p copies them all");
        } else if hidden > 0 {
            painter.footnote(area, &format!("{} more", text::count(hidden, "line")));
        }
    }
}

impl Line {
    fn draw_code(&self, painter: &mut Painter<'_>, area: Rect, y: usize, form: Form) {
        let mut marked = painter.style(Tone::Good).bold();
        let mut brackets = painter.charset.pick(["«", "»"], ["{", "}"]);
        if form == Form::Parties {
            marked = marked.underlined();
            brackets = ["", ""];
        }
        let mut is_marked = self.starts_marked;
        let mut x = self.x;
        for piece in self.code.split_inclusive([OPEN, CLOSE]) {
            let style = if is_marked {
                marked
            } else {
                painter.style(Tone::Plain)
            };
            x = painter.put(area, x, y, piece.trim_end_matches([OPEN, CLOSE]), style);
            if piece.ends_with(OPEN) {
                is_marked = true;
                x = painter.put(area, x, y, brackets[0], marked);
            } else if piece.ends_with(CLOSE) {
                is_marked = false;
                x = painter.put(area, x, y, brackets[1], marked);
            }
        }
    }
}
