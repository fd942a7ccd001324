//! The pane of next steps. When there is none, it says how the run ended.

mod describe;

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::list::List;
use crate::base::text;
use crate::machine::{Crowd, Listing, Move};
use crate::render::cells::Charset;
use crate::session::Session;
use crate::tui::lists;
use crate::tui::painter::{Focus, Hit, Painter, Tone, inside};
pub(crate) use describe::Spelling;
use describe::{Description, describe, describe_crowd, tell_apart};

/// A channel with more steps than this is one line until it is opened.
const CROWD: u64 = 8;
/// The lines that a step may take, unless it is the chosen one.
const MOST_LINES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Disclosure {
    Open,
    Closed,
}

struct Group {
    crowd: Crowd,
    disclosure: Disclosure,
}

/// A step, or a closed group of them.
struct Entry {
    position: u64,
    description: Description,
}

/// One line of an entry on the screen.
struct Line {
    position: u64,
    is_first: bool,
    text: String,
    /// ` ✗ leaks`, after the last line.
    flag: String,
}

pub(crate) struct StepsPane {
    listing: Listing,
    groups: Vec<Group>,
    /// The position of the chosen step. In a closed group, that of its first.
    chosen: u64,
    /// The number that the digits typed so far make.
    typed: Option<u64>,
    title: &'static str,
    /// What is said in place of steps.
    ending: List,
    charset: Charset,
    /// Those near the chosen one.
    entries: Vec<Entry>,
    lines: Vec<Line>,
    has_more: bool,
}

impl StepsPane {
    pub(crate) fn of(session: &Session) -> StepsPane {
        let machine = session.chart().machine();
        let listing = machine.listing(session.housekeeping());
        let groups = listing.crowds(machine, CROWD).map(|crowd| Group {
            crowd,
            disclosure: Disclosure::Closed,
        });
        let mut pane = StepsPane {
            groups: groups.collect(),
            listing,
            chosen: 0,
            typed: None,
            title: if session.is_fine() {
                "Next fine steps"
            } else {
                "Next steps"
            },
            ending: List::default(),
            charset: Charset::Ascii,
            entries: Vec::new(),
            lines: Vec::new(),
            has_more: false,
        };
        pane.tell_ending(session);
        pane
    }

    /// Says how the run has ended, if it has, in the names that the session has now.
    pub(crate) fn tell_ending(&mut self, session: &Session) {
        if self.len() == 0 {
            self.ending = List::new(lists::ending(session).take(40).collect());
        }
    }

    pub(crate) fn len(&self) -> u64 {
        self.listing.len()
    }

    fn get(&self, session: &Session, position: u64) -> Option<Move> {
        self.listing.get(session.chart().machine(), position)
    }

    pub(crate) fn chosen_position(&self) -> u64 {
        self.chosen
    }

    pub(crate) fn chosen(&self, session: &Session) -> Option<Move> {
        self.get(session, self.chosen)
    }

    /// `extrudes z#1`, if the chosen step does.
    pub(crate) fn chosen_extrusion(&self) -> Option<String> {
        let entry = self.entries.iter().find(|it| it.position == self.chosen)?;
        entry.description.extrusion.clone()
    }

    fn group_at(&self, position: u64) -> Option<usize> {
        let at = self
            .groups
            .partition_point(|it| it.crowd.moves.end <= position);
        self.groups
            .get(at)?
            .crowd
            .moves
            .contains(&position)
            .then_some(at)
    }

    fn closed_crowd(&self, position: u64) -> Option<&Crowd> {
        let group = &self.groups[self.group_at(position)?];
        (group.disclosure == Disclosure::Closed).then_some(&group.crowd)
    }

    /// The entry below the one at `position`.
    fn after(&self, position: u64) -> Option<u64> {
        let next = self
            .closed_crowd(position)
            .map_or(position + 1, |it| it.moves.end);
        (next < self.len()).then_some(next)
    }

    fn before(&self, position: u64) -> Option<u64> {
        let previous = position.checked_sub(1)?;
        Some(
            self.closed_crowd(previous)
                .map_or(previous, |it| it.moves.start),
        )
    }

    pub(crate) fn choose_next(&mut self) {
        self.chosen = self.after(self.chosen).unwrap_or(self.chosen);
    }

    pub(crate) fn choose_previous(&mut self) {
        self.chosen = self.before(self.chosen).unwrap_or(self.chosen);
    }

    /// Chooses a line that is on the screen.
    pub(crate) fn choose_line(&mut self, position: u64) {
        self.chosen = position;
    }

    /// Chooses the step with this number, counted from 1, and tells whether there is one.
    pub(crate) fn choose_number(&mut self, number: u64) -> bool {
        let exists = (1..=self.len()).contains(&number);
        if exists {
            self.chosen = number - 1;
            self.disclose(Disclosure::Open);
        }
        exists
    }

    /// Adds a digit to the number being typed, or starts a new number if no step has the longer
    /// one. Gives the number that was tried last.
    pub(crate) fn type_digit(&mut self, digit: u64) -> u64 {
        let longer = self
            .typed
            .map(|typed| typed.saturating_mul(10).saturating_add(digit));
        let number = longer.filter(|&it| it <= self.len()).unwrap_or(digit);
        self.typed = Some(number);
        number
    }

    pub(crate) fn stop_typing(&mut self) {
        self.typed = None;
    }

    /// Chooses `step`, if it is on one of the first lines.
    pub(crate) fn choose_move(&mut self, session: &Session, step: Move) {
        let mut lines = std::iter::successors(Some(0), |&at| self.after(at)).take(100);
        let found = lines.find(|&position| self.get(session, position) == Some(step));
        self.chosen = found.unwrap_or(0);
    }

    /// Opens or closes the group of the chosen step, and tells whether that changed anything.
    pub(crate) fn disclose(&mut self, disclosure: Disclosure) -> bool {
        let Some(at) = self.group_at(self.chosen) else {
            return false;
        };
        let group = &mut self.groups[at];
        if disclosure == Disclosure::Closed {
            self.chosen = group.crowd.moves.start;
        }
        std::mem::replace(&mut group.disclosure, disclosure) != disclosure
    }

    /// Describes the `most` entries nearest to the chosen one.
    pub(crate) fn read(&mut self, session: &mut Session, most: usize, spelling: Spelling) {
        let charset = spelling.charset;
        let first = (self.len() > 0).then_some(self.chosen);
        let below: Vec<u64> = std::iter::successors(first, |&at| self.after(at))
            .take(most)
            .collect();
        let above = std::iter::successors(self.before(self.chosen), |&at| self.before(at));
        let mut positions: Vec<u64> = above.take((most - below.len()).max(most / 2)).collect();
        positions.reverse();
        positions.extend(below);
        positions.truncate(most.max(1));

        self.charset = charset;
        self.entries.clear();
        for position in positions {
            let description = match (self.closed_crowd(position), self.get(session, position)) {
                (Some(crowd), _) => describe_crowd(session, crowd, charset),
                (None, Some(step)) => describe(session, step, spelling),
                (None, None) => continue,
            };
            self.entries.push(Entry {
                position,
                description,
            });
        }
        let descriptions = self.entries.iter_mut().map(|it| &mut it.description);
        tell_apart(&mut descriptions.collect::<Vec<_>>(), charset);
    }

    /// The cells for the pointer and the number.
    fn indent(&self) -> usize {
        let highest = self.entries.last().map_or(1, |last| last.position + 1);
        highest.to_string().len() + 2
    }

    fn flag(&self, description: &Description) -> String {
        let cross = self.charset.cross();
        description
            .warning
            .map_or(String::new(), |word| format!(" {cross} {word}"))
    }

    fn who_width(&self) -> usize {
        let widths = self
            .entries
            .iter()
            .map(|it| text::width(&it.description.who));
        widths.max().unwrap_or(0)
    }

    pub(crate) fn width_needed(&self) -> usize {
        let rest = self.entries.iter().map(|Entry { description, .. }| {
            let extrusion = description.extrusion.as_ref();
            let extrusion = extrusion.map_or(0, |it| ", ".len() + text::width(it));
            text::width(&description.what) + extrusion + text::width(&self.flag(description))
        });
        match rest.max() {
            Some(rest) => self.indent() + self.who_width() + 2 + rest,
            None => self.ending.width_needed(),
        }
    }

    /// Every entry's lines. Their second parts line up if that breaks none of them.
    fn wrapped(&self, width: usize) -> Vec<Line> {
        let who_width = if self.width_needed() <= width {
            self.who_width()
        } else {
            0
        };
        let mut lines = Vec::new();
        for Entry {
            position,
            description,
        } in &self.entries
        {
            let flag = self.flag(description);
            let room = width.saturating_sub(self.indent() + text::width(&flag));
            let mut parts = lines_of(description, who_width, room);
            if *position != self.chosen && parts.len() > MOST_LINES {
                parts.truncate(MOST_LINES - 1);
                parts.push(self.charset.ellipsis().to_owned());
            }
            let count = parts.len();
            lines.extend(parts.into_iter().enumerate().map(|(at, text)| Line {
                position: *position,
                is_first: at == 0,
                text,
                flag: if at + 1 == count {
                    flag.clone()
                } else {
                    String::new()
                },
            }));
        }
        lines
    }

    pub(crate) fn lines_needed(&self, width: usize) -> usize {
        self.wrapped(width).len() + self.ending.lines_needed(width)
    }

    /// The chosen entry stays near the middle, unless the list ends first.
    pub(crate) fn arrange(&mut self, area: Rect) {
        let area = inside(area);
        self.ending.arrange(area);
        let height = usize::from(area.height);
        let lines = self.wrapped(usize::from(area.width));
        let first = lines.partition_point(|line| line.position < self.chosen);
        let end = lines.partition_point(|line| line.position <= self.chosen);
        let above = height.saturating_sub(end - first) / 2;
        let mut start = first
            .saturating_sub(above)
            .min(lines.len().saturating_sub(height));
        while start < first && !lines[start].is_first {
            start += 1;
        }
        let is_cut = lines.len() > start + height;
        self.has_more = is_cut
            || lines
                .last()
                .is_some_and(|it| self.after(it.position).is_some());
        self.lines = lines.into_iter().skip(start).take(height).collect();
    }

    pub(crate) fn draw(&self, painter: &mut Painter<'_>, area: Rect, focus: Focus) {
        if self.len() == 0 {
            let area = painter.frame(area, "No next step", focus);
            self.ending.draw(painter, area);
            if self.ending.lines_below(area) > 0 {
                painter.footnote(area, "w shows who waits for what");
            }
            return;
        }
        let title = format!("{}: {}", self.title, text::grouped(self.len()));
        let area = painter.frame(area, &title, focus);
        let digits = self.indent() - 2;
        for (y, line) in self.lines.iter().enumerate() {
            let is_chosen = line.position == self.chosen;
            if line.is_first {
                let pointer = if is_chosen { painter.pointer() } else { " " };
                let number = format!("{pointer}{:>digits$}", line.position + 1);
                painter.say(area, 0, y, &number, Tone::Title);
            }
            let mut style = Style::new();
            if is_chosen && focus == Focus::Here {
                style = style.reversed();
            }
            let end = painter.put(area, self.indent(), y, &line.text, style);
            painter.say(area, end, y, &line.flag, Tone::Bad);
            painter.target_line(area, y, Hit::Step(line.position));
        }
        if self.has_more {
            painter.footnote(area, "more");
        }
    }
}

/// A step in lines of `room` cells. Its message is not broken if a line of its own would hold it.
fn lines_of(description: &Description, who_width: usize, room: usize) -> Vec<String> {
    let mut lines = text::wrap(&description.who, room);
    if let [only] = &mut lines[..] {
        *only = text::pad(only, who_width);
    }
    let mut add = |separator: &str, phrase: &str| match lines.last_mut() {
        Some(last) if text::width(last) + separator.len() + text::width(phrase) <= room => {
            *last += &format!("{separator}{phrase}");
        }
        _ => {
            let own = text::wrap(phrase, room.saturating_sub(2));
            lines.extend(own.iter().map(|line| format!("  {line}")));
        }
    };
    add("  ", &description.what);
    if let Some(extrusion) = &description.extrusion {
        add(", ", extrusion);
    }
    lines
}
