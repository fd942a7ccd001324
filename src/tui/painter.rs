//! Writes on the screen. All text passes through here, so it is cleaned and clipped once.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::symbols::border;
use ratatui::widgets::{Block, Clear, Widget};

use super::Options;
use super::panes::Pane;
use crate::base::text;
use crate::machine::{EdgeId, Point};
use crate::render::cells::Charset;

const ASCII_BORDER: border::Set<'static> = border::Set {
    top_left: "+",
    top_right: "+",
    bottom_left: "+",
    bottom_right: "+",
    vertical_left: "|",
    vertical_right: "|",
    horizontal_top: "-",
    horizontal_bottom: "-",
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tone {
    Plain,
    Title,
    Quiet,
    Good,
    Bad,
}

/// Whether the keys go to a pane.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Focus {
    Here,
    Elsewhere,
}

/// What a click on a part of a frame means.
#[derive(Clone, Copy)]
pub(crate) enum Hit {
    Pane(Pane),
    /// The step at this position.
    Step(u64),
    Post {
        row: EdgeId,
        node: Point,
    },
    SourceRow(usize),
    /// The item with this place in the open list.
    Item(usize),
    Time(f64),
}

/// The hit targets of one frame. Later ones lie on top.
#[derive(Default)]
pub(super) struct HitTargets(Vec<(Rect, Hit)>);

impl HitTargets {
    /// Those at a cell, the topmost first.
    pub(super) fn at(&self, column: u16, row: u16) -> impl Iterator<Item = Hit> {
        let downwards = self.0.iter().rev();
        let under = downwards.filter(move |(area, _)| area.contains((column, row).into()));
        under.map(|&(_, hit)| hit)
    }
}

/// The area within the border of `area`.
pub(super) fn inside(area: Rect) -> Rect {
    Block::bordered().inner(area)
}

pub(crate) struct Painter<'a> {
    buffer: &'a mut Buffer,
    pub(super) charset: Charset,
    has_colour: bool,
    pub(super) targets: HitTargets,
}

impl<'a> Painter<'a> {
    pub(super) fn new(buffer: &'a mut Buffer, options: Options) -> Painter<'a> {
        Painter {
            buffer,
            charset: options.charset,
            has_colour: options.colour,
            targets: HitTargets::default(),
        }
    }

    /// Only the terminal's own colours are used: they read on light and on dark.
    pub(super) fn coloured(&self, colour: Color) -> Style {
        if self.has_colour {
            Style::new().fg(colour)
        } else {
            Style::new()
        }
    }

    pub(super) fn style(&self, tone: Tone) -> Style {
        match tone {
            Tone::Plain => Style::new(),
            Tone::Title => Style::new().bold(),
            Tone::Quiet => Style::new().dim(),
            Tone::Good => self.coloured(Color::Green),
            Tone::Bad => self.coloured(Color::Red).bold(),
        }
    }

    pub(super) fn pointer(&self) -> &'static str {
        self.charset.pick("▸", ">")
    }

    /// Writes at a place within `area`, and gives the column after the text.
    pub(super) fn put(
        &mut self,
        area: Rect,
        x: usize,
        y: usize,
        words: &str,
        style: Style,
    ) -> usize {
        let area = area.intersection(self.buffer.area);
        let words = text::clean(words);
        if x < usize::from(area.width) && y < usize::from(area.height) {
            let room = usize::from(area.width) - x;
            self.buffer
                .set_stringn(area.x + x as u16, area.y + y as u16, &words, room, style);
        }
        x + text::width(&words)
    }

    pub(super) fn say(&mut self, area: Rect, x: usize, y: usize, words: &str, tone: Tone) -> usize {
        self.put(area, x, y, words, self.style(tone))
    }

    pub(super) fn target(&mut self, area: Rect, hit: Hit) {
        self.targets.0.push((area, hit));
    }

    /// Notes what a click on these cells of a line of `area` means.
    pub(super) fn target_cells(&mut self, area: Rect, cells: Range<usize>, y: usize, hit: Hit) {
        let end = cells.end.min(usize::from(area.width));
        if cells.start < end && y < usize::from(area.height) {
            let width = (end - cells.start) as u16;
            self.target(
                Rect::new(area.x + cells.start as u16, area.y + y as u16, width, 1),
                hit,
            );
        }
    }

    pub(super) fn target_line(&mut self, area: Rect, y: usize, hit: Hit) {
        self.target_cells(area, 0..usize::MAX, y, hit);
    }

    /// Clears `area` and draws a border round it. Gives the inside.
    pub(super) fn frame(&mut self, area: Rect, title: &str, focus: Focus) -> Rect {
        let room = usize::from(area.width).saturating_sub(4);
        let title = text::shorten(title, room, self.charset.ellipsis());
        let (title, tone, title_style) = match focus {
            Focus::Here => (format!("[{title}]"), Tone::Plain, Style::new().bold()),
            Focus::Elsewhere => (format!(" {title} "), Tone::Quiet, Style::new()),
        };
        let border = self.charset.pick(border::PLAIN, ASCII_BORDER);
        let block = Block::bordered()
            .border_set(border)
            .border_style(self.style(tone));
        Clear.render(area, self.buffer);
        block.render(area, self.buffer);
        let before_corner = Rect {
            width: area.width.saturating_sub(1),
            ..area
        };
        self.put(before_corner, 1, 0, &title, title_style.not_dim());
        inside(area)
    }

    /// Writes on the lower border of the frame round `inside`, at its right.
    pub(super) fn footnote(&mut self, inside: Rect, words: &str) {
        if inside.is_empty() || words.is_empty() {
            return;
        }
        let border = Rect {
            y: inside.bottom(),
            height: 1,
            ..inside
        };
        let x = usize::from(inside.width).saturating_sub(text::width(words) + 3);
        self.put(border, x, 0, &format!(" {words} "), Style::new().not_dim());
    }
}
