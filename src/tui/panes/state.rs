//! The State pane: the process as it now stands, a thread to a line, as a book would write it.
//!
//! A thread that has just called a constant is written as that call. The threads of the chosen
//! step are written out, with the prefixes that meet between `«` and `»`.

use std::ops::Range;

use ratatui::layout::Rect;

use crate::base::text;
use crate::chart::{LifelineId, NamedChart, Term};
use crate::machine::{Move, OfferId};
use crate::render::words;
use crate::tui::commands::Travel;
use crate::tui::painter::{Focus, Painter, Tone, inside};
use crate::tui::wrapping::{HANG, break_code, lines_round};

/// The threads that are listed, besides those of the chosen step.
const MOST_THREADS: usize = 60;
const MOST_BINDERS: usize = 24;
/// No process has these characters, so they can be looked for again once lines are broken.
const OPEN: char = '«';
const CLOSE: char = '»';

/// A thread, or the restrictions in front of several.
struct Entry {
    name: String,
    indent: usize,
    code: String,
}

/// One line on the screen.
struct Line {
    name: String,
    x: usize,
    code: String,
    /// Whether a mark that was opened on an earlier line is still open.
    starts_marked: bool,
    is_chosen: bool,
    /// Whether lines are left out just above it.
    follows_gap: bool,
}

#[derive(Default)]
pub(crate) struct StatePane {
    entries: Vec<Entry>,
    has_unlisted_threads: bool,
    extrusion: Option<String>,
    /// The first line, while the pane has the focus and the user has scrolled.
    scroll: Option<usize>,
    first_shown: usize,
    line_count: usize,
    lines: Vec<Line>,
}

/// The places in a printed process at which no prefix stands in front.
fn unguarded_places(process: &str) -> Vec<usize> {
    let mut places = Vec::new();
    let mut is_guarded = false;
    // Whether a prefix stood in front of each bracket that is open.
    let mut brackets = Vec::new();
    let mut previous = ' ';
    for (at, c) in process.char_indices() {
        if !is_guarded && " (!)]".contains(previous) {
            places.push(at);
        }
        match c {
            '(' | '[' => brackets.push(is_guarded),
            ')' | ']' => is_guarded = brackets.pop().unwrap_or(false),
            '+' | '|' => is_guarded = brackets.last().copied().unwrap_or(false),
            '.' => is_guarded = true,
            _ => {}
        }
        previous = c;
    }
    places
}

/// Where the prefix of `offer` stands in `process`, the text of its thread.
fn find_prefix(named: NamedChart<'_>, process: &str, offer: OfferId) -> Option<Range<usize>> {
    let machine = named.chart.machine();
    let prefix = words::offer(machine, offer);
    let summand = words::closure(named.chart, machine.offer(offer).closure);
    let places = unguarded_places(process);
    // Two summands may start alike, so the whole of this one is looked for first.
    let is_summand = |&&at: &&usize| {
        let rest = process[at..].strip_prefix(&summand);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', ')']))
    };
    let has_prefix = |&&at: &&usize| process[at..].starts_with(&prefix);
    let start = *places
        .iter()
        .find(is_summand)
        .or(places.iter().find(has_prefix))?;
    process[start..]
        .starts_with(&prefix)
        .then(|| start..start + prefix.len())
}

/// Turns a term into entries.
struct Writer<'a> {
    named: NamedChart<'a>,
    /// The prefixes of the chosen step, each with the thread that offers it.
    offers: Vec<(LifelineId, OfferId)>,
    entries: Vec<Entry>,
}

impl Writer<'_> {
    /// `process` with the prefixes of `line` marked. A prefix that lies behind the call in a
    /// replication cannot be, so then all of it is.
    fn marked(&self, line: LifelineId, mut process: String) -> String {
        let own = self.offers.iter().filter(|(thread, _)| *thread == line);
        let found: Option<Vec<Range<usize>>> = own
            .map(|&(_, offer)| find_prefix(self.named, &process, offer))
            .collect();
        let mut ranges = found.unwrap_or_else(|| Vec::from_iter(Some(0..process.len())));
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|later, earlier| later.start < earlier.end);
        for range in ranges.into_iter().rev() {
            process.insert(range.end, CLOSE);
            process.insert(range.start, OPEN);
        }
        process
    }

    fn thread(&mut self, line: LifelineId, indent: usize, lead: &str, restriction: &str) {
        let chart = self.named.chart;
        let point = self.named.lifelines[line].last;
        let acts = self.offers.iter().any(|(thread, _)| *thread == line);
        let closure = if acts {
            chart.unmarked(point)
        } else {
            chart.folded(point)
        };
        let mut process = self.marked(line, words::closure(chart, closure));
        if !restriction.is_empty() && chart.is_loose(closure) {
            process = format!("({process})");
        }
        let mut name = self.named.lifelines.name(line);
        if let Some(constant) = self.named.other_constant(point) {
            name += &format!(" in {constant}");
        }
        let code = format!("{lead}{restriction}{process}");
        self.entries.push(Entry { name, indent, code });
    }

    fn unnamed(&mut self, indent: usize, code: String) {
        let name = String::new();
        self.entries.push(Entry { name, indent, code });
    }

    fn term(&mut self, term: &Term, indent: usize, lead: &str) {
        match term {
            Term::Thread(line) => self.thread(*line, indent, lead, ""),
            Term::Parallel(parts) if parts.is_empty() => self.unnamed(indent, "0".to_owned()),
            Term::Parallel(parts) => {
                for (at, part) in parts.iter().enumerate() {
                    self.term(part, indent, if at == 0 { "  " } else { "| " });
                }
            }
            Term::Restriction(names, body) => {
                let listed = &names[..names.len().min(MOST_BINDERS)];
                let mut restriction = self.named.chart.restriction(listed);
                if listed.len() < names.len() {
                    let more = format!(" and {} more", names.len() - listed.len());
                    restriction.insert_str(restriction.len() - 1, &more);
                }
                if let Term::Thread(line) = **body {
                    return self.thread(line, indent, lead, &restriction);
                }
                self.unnamed(indent, format!("{lead}{restriction}("));
                self.term(body, indent + lead.len(), "");
                if let Some(last) = self.entries.last_mut() {
                    last.code.push(')');
                }
            }
        }
    }
}

impl StatePane {
    pub(crate) fn read(
        &mut self,
        named: NamedChart<'_>,
        step: Option<Move>,
        extrusion: Option<String>,
    ) {
        let machine = named.chart.machine();
        let thread_of = |offer: OfferId| {
            let real = machine.root(machine.offer(offer).thread);
            named.lifelines.owner(machine.strand(real).point)
        };
        let offers = step.into_iter().flat_map(Move::offers);
        let offers: Vec<(LifelineId, OfferId)> = offers.map(|it| (thread_of(it), it)).collect();

        let mut live = named.threads();
        let mut threads: Vec<LifelineId> = live.by_ref().take(MOST_THREADS).collect();
        for &(thread, _) in &offers {
            if !threads.contains(&thread) {
                threads.push(thread);
            }
        }
        self.has_unlisted_threads = live.any(|thread| !threads.contains(&thread));

        let mut writer = Writer {
            named,
            offers,
            entries: Vec::new(),
        };
        writer.term(&named.term(&threads, &|name| machine.is_known(name)), 0, "");
        self.entries = writer.entries;
        self.extrusion = extrusion;
    }

    pub(crate) fn scroll(&mut self, travel: Travel) {
        self.scroll = Some(travel.from(self.first_shown, self.line_count));
    }

    fn name_width(&self) -> usize {
        let widths = self.entries.iter().map(|entry| text::width(&entry.name));
        widths.max().unwrap_or(0) + 2
    }

    /// Every entry's lines. A name that would take too much of the width gets a line of its own.
    fn wrapped(&self, width: usize) -> Vec<Line> {
        let names = self.name_width().min(width * 2 / 5);
        let mut lines = Vec::new();
        for entry in &self.entries {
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
                let marks = (0..lines.len()).filter(|&at| lines[at].code.contains(OPEN));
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
            line.draw_code(painter, area, y);
            if line.follows_gap {
                painter.say(area, 0, y, painter.charset.pick("⋮", ":"), Tone::Quiet);
            }
        }
        let hidden = self.line_count - self.lines.len();
        if self.has_unlisted_threads {
            painter.footnote(area, "more threads: p copies them all");
        } else if hidden > 0 {
            painter.footnote(area, &format!("{} more", text::count(hidden, "line")));
        }
    }
}

impl Line {
    fn draw_code(&self, painter: &mut Painter<'_>, area: Rect, y: usize) {
        let marked = painter.style(Tone::Good).bold();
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
                x = painter.put(area, x, y, painter.charset.pick("«", "{"), marked);
            } else if piece.ends_with(CLOSE) {
                is_marked = false;
                x = painter.put(area, x, y, painter.charset.pick("»", "}"), marked);
            }
        }
    }
}
