//! A list of paragraphs that scrolls, or that the user chooses from.

use ratatui::layout::Rect;

use crate::base::text;
use crate::machine::{EdgeId, Point};
use crate::session::StateId;
use crate::tui::commands::Travel;
use crate::tui::painter::{Hit, Painter, Tone};

/// What `Enter` on an item leads to.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    Edge(EdgeId),
    Node(Point),
    State(StateId),
    Breakpoint(usize),
}

/// A paragraph. It is wrapped for each width, so a list survives a resize.
pub(crate) struct Item {
    pub(crate) text: String,
    tone: Tone,
    target: Option<Target>,
    /// The cells by which its later lines are indented.
    hang: usize,
}

impl Item {
    pub(crate) fn new(text: impl Into<String>, tone: Tone) -> Item {
        Item {
            text: text.into(),
            tone,
            target: None,
            hang: 2,
        }
    }

    pub(crate) fn plain(text: impl Into<String>) -> Item {
        Item::new(text, Tone::Plain)
    }

    pub(crate) fn leading_to(self, target: Target) -> Item {
        let target = Some(target);
        Item { target, ..self }
    }

    pub(crate) fn hanging(self, hang: usize) -> Item {
        Item { hang, ..self }
    }

    fn lines(&self, room: usize) -> Vec<String> {
        let words = text::clean(&self.text);
        let hang = if self.hang * 2 > room { 0 } else { self.hang };
        let mut lines = text::wrap(&words, room);
        let rest = lines
            .first()
            .and_then(|first| words.strip_prefix(first.as_str()));
        if let Some(rest) = rest.map(str::trim_start).filter(|rest| !rest.is_empty()) {
            lines.truncate(1);
            let later = text::wrap(rest, room - hang);
            lines.extend(later.iter().map(|line| " ".repeat(hang) + line));
        }
        lines
    }
}

struct Line {
    /// The place of its item.
    item: usize,
    text: String,
}

#[derive(Default)]
pub(crate) struct List {
    items: Vec<Item>,
    /// A list whose items lead nowhere scrolls instead.
    chosen: Option<usize>,
    /// The first line that is shown.
    scroll: usize,
    lines: Vec<Line>,
    /// The width that `lines` were wrapped for.
    width: Option<u16>,
}

impl List {
    /// The first item that leads somewhere is chosen.
    pub(crate) fn new(items: Vec<Item>) -> List {
        List {
            chosen: items.iter().position(|item| item.target.is_some()),
            items,
            ..List::default()
        }
    }

    pub(crate) fn chosen(&self) -> Option<usize> {
        self.chosen
    }

    pub(crate) fn choose(&mut self, item: usize) {
        self.chosen = Some(item);
    }

    pub(crate) fn target(&self) -> Option<Target> {
        self.items.get(self.chosen?)?.target
    }

    /// Takes other items, and stays where it is scrolled to.
    pub(crate) fn replace(&mut self, items: Vec<Item>) {
        self.items = items;
        self.width = None;
    }

    pub(crate) fn travel(&mut self, travel: Travel) {
        let Some(chosen) = self.chosen else {
            self.scroll = travel.from(self.scroll, self.lines.len());
            return;
        };
        let places = 0..self.items.len();
        let choices: Vec<usize> = places
            .filter(|&at| self.items[at].target.is_some())
            .collect();
        let now = choices.partition_point(|&at| at < chosen);
        self.chosen = choices.get(travel.from(now, choices.len())).copied();
    }

    fn indent(&self) -> usize {
        if self.chosen.is_some() { 2 } else { 1 }
    }

    pub(crate) fn width_needed(&self) -> usize {
        let widths = self.items.iter().map(|item| text::width(&item.text));
        widths.max().unwrap_or(0) + self.indent()
    }

    pub(crate) fn lines_needed(&self, width: usize) -> usize {
        // No screen has room for more.
        let items = self.items.iter().take(200);
        items
            .map(|it| it.lines(width.saturating_sub(self.indent())).len())
            .sum()
    }

    /// Wraps the items for `area`, and scrolls to the chosen one.
    pub(crate) fn arrange(&mut self, area: Rect) {
        if self.width != Some(area.width) {
            self.width = Some(area.width);
            let room = usize::from(area.width).saturating_sub(self.indent());
            self.lines.clear();
            for (item, paragraph) in self.items.iter().enumerate() {
                let lines = paragraph.lines(room).into_iter();
                self.lines.extend(lines.map(|text| Line { item, text }));
            }
        }
        let height = usize::from(area.height);
        if let Some(chosen) = self.chosen {
            let first = self.lines.partition_point(|line| line.item < chosen);
            let end = self.lines.partition_point(|line| line.item <= chosen);
            // What stands above the first choice is its heading.
            let is_first_choice = self.items.iter().take(chosen).all(|it| it.target.is_none());
            let highest = if is_first_choice { 0 } else { first };
            self.scroll = self
                .scroll
                .min(highest)
                .max(end.saturating_sub(height))
                .min(first);
        }
        self.scroll = self.scroll.min(self.lines.len().saturating_sub(height));
    }

    /// The lines that do not fit below `area`.
    pub(crate) fn lines_below(&self, area: Rect) -> usize {
        self.lines
            .len()
            .saturating_sub(self.scroll + usize::from(area.height))
    }

    pub(crate) fn draw(&self, painter: &mut Painter<'_>, area: Rect) {
        let shown = self.lines.iter().enumerate().skip(self.scroll);
        for (y, (number, line)) in shown.take(usize::from(area.height)).enumerate() {
            let item = &self.items[line.item];
            let mut style = painter.style(item.tone);
            if self.chosen == Some(line.item) {
                style = style.reversed();
                if number == 0 || self.lines[number - 1].item != line.item {
                    painter.say(area, 0, y, painter.pointer(), Tone::Title);
                }
            }
            painter.put(area, self.indent(), y, &line.text, style);
            if item.target.is_some() {
                painter.target_line(area, y, Hit::Item(line.item));
            }
        }
        if let below @ 1.. = self.lines_below(area) {
            painter.footnote(area, &format!("{} more", text::count(below, "line")));
        }
    }
}
