//! A scene as terminal cells, in box-drawing characters or in ASCII.

use std::ops::Range;

use super::lanes::{Lane, RowKind};
use super::scene::{Caption, Post, Scene};
use crate::base::text;
use crate::chart::Chart;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Charset {
    Unicode,
    Ascii,
}

impl Charset {
    pub(crate) fn pick<T>(self, unicode: T, ascii: T) -> T {
        if self == Charset::Unicode {
            unicode
        } else {
            ascii
        }
    }

    pub(crate) fn ellipsis(self) -> &'static str {
        self.pick("…", "..")
    }

    pub(crate) fn cross(self) -> &'static str {
        self.pick("✗", "X")
    }

    pub(crate) fn arrow(self) -> &'static str {
        self.pick("→", "->")
    }
}

/// What a cell is part of, for those who have colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ink {
    Line,
    /// A lane that descends from the creation of the chosen group.
    Heavy,
    Step,
    Housekeeping,
    Title,
    Violation,
}

#[derive(Clone)]
pub(crate) struct Cell {
    /// Empty in the second half of a wide character.
    pub(crate) text: std::borrow::Cow<'static, str>,
    pub(crate) ink: Ink,
    /// The lane that it belongs to, unless it is part of a link.
    pub(crate) lane: Option<Lane>,
}

/// The cells of a window on one row.
pub(crate) struct Cells {
    start: usize,
    pub(crate) cells: Vec<Cell>,
}

impl Cells {
    pub(crate) fn of_captions(captions: &[Caption], window: &Range<usize>, ink: Ink) -> Cells {
        let blank = Cell {
            text: " ".into(),
            ink: Ink::Line,
            lane: None,
        };
        let mut cells = Cells {
            start: window.start,
            cells: vec![blank; window.len()],
        };
        captions
            .iter()
            .for_each(|caption| cells.write(caption, ink));
        cells
    }

    pub(crate) fn of_scene(scene: &Scene, window: &Range<usize>, charset: Charset) -> Cells {
        let ink = match scene.kind {
            _ if scene.violated => Ink::Violation,
            _ if scene.step.is_some() => Ink::Step,
            Some(RowKind::Titles) => Ink::Title,
            Some(RowKind::Fork) => Ink::Line,
            _ => Ink::Housekeeping,
        };
        let mut cells = Cells::of_captions(&[], window, ink);
        if let Some([from, to]) = scene.link {
            let line = if scene.violated {
                charset.pick("═", "=")
            } else {
                charset.pick("─", "-")
            };
            (from.min(to).max(window.start)..from.max(to).min(window.end))
                .for_each(|x| cells.set(x, line, ink, None));
            if scene.kind == Some(RowKind::Message) && from != to {
                let (x, head) = if from < to {
                    (to - 1, charset.pick("▶", ">"))
                } else {
                    (to + 1, charset.pick("◀", "<"))
                };
                cells.set(x, head, ink, None);
            }
        }
        for post in scene.posts.iter().filter(|_| scene.kind.is_some()) {
            let ink = if post.heavy { Ink::Heavy } else { Ink::Line };
            cells.set(post.x, glyph(post, scene, charset), ink, Some(post.lane));
        }
        scene
            .captions
            .iter()
            .for_each(|caption| cells.write(caption, ink));
        cells
    }

    fn set(
        &mut self,
        x: usize,
        text: impl Into<std::borrow::Cow<'static, str>>,
        ink: Ink,
        lane: Option<Lane>,
    ) {
        if let Some(cell) = x
            .checked_sub(self.start)
            .and_then(|at| self.cells.get_mut(at))
        {
            *cell = Cell {
                text: text.into(),
                ink,
                lane,
            };
        }
    }

    fn write(&mut self, caption: &Caption, ink: Ink) {
        let mut x = caption.x;
        for (cluster, width) in text::cells(&caption.text) {
            self.set(x, cluster.to_owned(), ink, Some(caption.lane));
            (1..width).for_each(|half| self.set(x + half, "", ink, Some(caption.lane)));
            x += width;
        }
    }

    pub(crate) fn text(&self) -> String {
        self.cells.iter().map(|cell| &*cell.text).collect()
    }
}

fn glyph(post: &Post, scene: &Scene, charset: Charset) -> &'static str {
    // A link joins its sender and the lanes of its fork. It stops short of a receiver, and passes behind the rest.
    let joined = |&[from, _]: &[usize; 2]| {
        post.takes_part && (scene.kind == Some(RowKind::Fork) || from == post.x)
    };
    let (left, right) = scene.link.filter(joined).map_or((false, false), |[a, b]| {
        (a.min(b) < post.x, post.x < a.max(b))
    });
    let [light, heavy, ascii] = match (post.up, post.down, left, right) {
        (true, true, false, false) => ["│", "┃", if post.heavy { "#" } else { "|" }],
        (false, true, false, false) => ["╷", "╻", "."],
        (true, true, false, true) => ["├", "┠", "+"],
        (true, true, true, false) => ["┤", "┨", "+"],
        (true, true, true, true) => ["┼", "╂", "+"],
        (false, true, false, true) => ["╭", "┎", "."],
        (false, true, true, false) => ["╮", "┒", "."],
        (false, true, true, true) => ["┬", "┰", "."],
        (_, false, false, true) => ["╰", "┖", "'"],
        (_, false, true, false) => ["╯", "┚", "'"],
        (_, false, ..) => ["┴", "┸", "'"],
    };
    charset.pick(if post.heavy { heavy } else { light }, ascii)
}

/// The mark of a violation, the time if there are rates, and the number of a step, before a row.
pub(crate) fn gutter(scene: Option<&Scene>, chart: &Chart, charset: Charset) -> String {
    let mark = if scene.is_some_and(|scene| scene.violated) {
        charset.cross()
    } else {
        " "
    };
    let step = scene.and_then(|scene| scene.step);
    let time = step
        .and_then(|step| chart.time_of(step))
        .map(|time| format!("@{}", text::rounded(time)));
    let time = if chart.rates().is_some() {
        format!("{:<11}", time.unwrap_or_default())
    } else {
        String::new()
    };
    let width = chart.machine().steps().to_string().len().max(2);
    format!(
        "{mark}{time}{:>width$} ",
        step.map(|step| step.to_string()).unwrap_or_default()
    )
}
