//! Writes on the screen. All text passes through here, so it is cleaned and clipped once.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::symbols::border;
use ratatui::widgets::{Block, Clear, Widget};

use crate::base::text;
use crate::render::cells::Charset;
use crate::tui::Options;
use crate::tui::app::Spot;
use crate::tui::popup::{Item, Tone};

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

pub(super) struct Pen<'a> {
    buffer: &'a mut Buffer,
    pub(super) charset: Charset,
    colour: bool,
    pub(super) spots: Vec<(Rect, Spot)>,
}

impl<'a> Pen<'a> {
    pub(super) fn new(buffer: &'a mut Buffer, options: Options) -> Pen<'a> {
        Pen {
            buffer,
            charset: options.charset,
            colour: options.colour,
            spots: Vec::new(),
        }
    }

    /// Only the terminal's own red, green and magenta are used: they read on light and on dark.
    pub(super) fn coloured(&self, colour: Color) -> Style {
        if self.colour {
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
        let (area, words) = (area.intersection(self.buffer.area), text::clean(words));
        if x < usize::from(area.width) && y < usize::from(area.height) {
            self.buffer.set_stringn(
                area.x + x as u16,
                area.y + y as u16,
                &words,
                usize::from(area.width) - x,
                style,
            );
        }
        x + text::width(&words)
    }

    /// Notes what a click on these cells of a line of `area` means.
    pub(super) fn spot(&mut self, area: Rect, cells: std::ops::Range<usize>, y: usize, spot: Spot) {
        let [x, y, width] = [cells.start, y, cells.len()]
            .map(|number| number.min(usize::from(u16::MAX / 2)) as u16);
        self.spots.push((
            Rect::new(area.x + x, area.y + y, width, 1).intersection(area),
            spot,
        ));
    }

    /// Clears `area` and draws a border round it. Gives the inside.
    pub(super) fn frame(&mut self, area: Rect, title: &str, focused: bool) -> Rect {
        let style = self.style(if focused { Tone::Plain } else { Tone::Quiet });
        let block = Block::bordered()
            .border_set(self.charset.pick(border::PLAIN, ASCII_BORDER))
            .border_style(style);
        let inside = block.inner(area);
        Clear.render(area, self.buffer);
        block.render(area, self.buffer);
        let title = text::shorten(
            title,
            usize::from(area.width).saturating_sub(4),
            self.charset.ellipsis(),
        );
        let (title, style) = if focused {
            (format!("[{title}]"), Style::new().bold().not_dim())
        } else {
            (format!(" {title} "), Style::new().not_dim())
        };
        self.put(
            Rect {
                width: area.width.saturating_sub(1),
                ..area
            },
            1,
            0,
            &title,
            style,
        );
        inside
    }

    /// Writes on the lower border of the frame round `inside`, at its right.
    pub(super) fn footnote(&mut self, inside: Rect, words: &str) {
        let border = Rect {
            y: inside.bottom(),
            height: u16::from(!inside.is_empty()),
            ..inside
        };
        self.put(
            border,
            usize::from(inside.width).saturating_sub(text::width(words) + 3),
            0,
            &format!(" {words} "),
            Style::new().not_dim(),
        );
    }

    /// Draws wrapped items from the line `scroll`, which is first moved to show the `chosen` one.
    pub(super) fn items(
        &mut self,
        area: Rect,
        items: &[Item],
        chosen: Option<usize>,
        scroll: &mut usize,
    ) {
        let (indent, height) = (
            if chosen.is_some() { 2 } else { 1 },
            usize::from(area.height),
        );
        let room = usize::from(area.width).saturating_sub(indent);
        let lines = items
            .iter()
            .enumerate()
            .flat_map(|(at, item)| hanging(item, room).into_iter().map(move |line| (at, line)));
        let lines: Vec<(usize, String)> = lines.collect();
        if let Some(chosen) = chosen {
            let [first, end] =
                [chosen, chosen + 1].map(|item| lines.partition_point(|&(at, _)| at < item));
            // What stands above the first choice is its heading.
            let top = if items[..chosen.min(items.len())]
                .iter()
                .any(|item| item.target.is_some())
            {
                first
            } else {
                0
            };
            *scroll = (*scroll)
                .min(top)
                .max(end.saturating_sub(height))
                .min(first);
        }
        *scroll = (*scroll).min(lines.len().saturating_sub(height));
        for (y, (at, line)) in lines.iter().skip(*scroll).take(height).enumerate() {
            let style = self.style(items[*at].tone);
            if chosen == Some(*at)
                && lines
                    .get((*scroll + y).wrapping_sub(1))
                    .is_none_or(|above| above.0 != *at)
            {
                self.put(area, 0, y, self.pointer(), Style::new().bold());
            }
            self.put(
                area,
                indent,
                y,
                line,
                if chosen == Some(*at) {
                    style.reversed()
                } else {
                    style
                },
            );
            if items[*at].target.is_some() {
                self.spot(area, 0..usize::from(area.width), y, Spot::Item(*at));
            }
        }
        if *scroll + height < lines.len() {
            self.footnote(
                area,
                &format!(
                    "{} more",
                    text::count(lines.len() - *scroll - height, "line")
                ),
            );
        }
    }

    /// Draws as many keys as fit. The last two always stay.
    pub(super) fn keys(&mut self, area: Rect, keys: &[(String, &str)]) {
        let mut keys: Vec<_> = keys.iter().collect();
        let width = |keys: &[&(String, &str)]| {
            keys.iter()
                .map(|(key, word)| text::width(key) + word.len() + 3)
                .sum::<usize>()
        };
        while keys.len() > 2 && width(&keys) > usize::from(area.width) + 1 {
            keys.remove(keys.len() - 3);
        }
        let mut x = 1;
        for (key, word) in keys {
            x = self.put(area, x, 0, key, Style::new().bold()) + 1;
            x = self.put(area, x, 0, word, Style::new()) + 2;
        }
    }
}

/// The lines of an item, all but the first indented.
fn hanging(item: &Item, room: usize) -> Vec<String> {
    let words = text::clean(&item.text);
    let hang = if item.hang * 2 > room { 0 } else { item.hang };
    let first = text::wrap(&words, room).swap_remove(0);
    let rest = words.strip_prefix(&first).map(str::trim_start);
    let Some(rest) = rest else {
        return text::wrap(&words, room);
    };
    let later = (!rest.is_empty())
        .then(|| text::wrap(rest, room - hang))
        .into_iter()
        .flatten();
    std::iter::once(first)
        .chain(later.map(|line| " ".repeat(hang) + &line))
        .collect()
}
