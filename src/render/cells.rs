//! A scene as terminal cells, in box-drawing characters or in ASCII.

use std::borrow::Cow;

use super::scene::{Arms, Blame, Caption, CaptionKind, Fate, Link, Post, Scene};
use crate::base::text;
use crate::chart::Chart;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Charset {
    Unicode,
    Ascii,
}

impl Charset {
    pub(crate) fn pick<T>(self, unicode: T, ascii: T) -> T {
        match self {
            Charset::Unicode => unicode,
            Charset::Ascii => ascii,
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

    /// A lane inside the boundary.
    pub(crate) fn heavy_lane(self) -> &'static str {
        self.pick("┃", "#")
    }
}

/// What a cell is part of, for those who have colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ink {
    Blank,
    /// The post with this place among the scene's.
    Post(usize),
    Link,
    Text(CaptionKind),
}

#[derive(Clone)]
pub(crate) struct Cell {
    /// Empty in the second half of a wide character.
    pub(crate) text: Cow<'static, str>,
    pub(crate) ink: Ink,
}

const BLANK: Cell = Cell {
    text: Cow::Borrowed(" "),
    ink: Ink::Blank,
};

#[derive(Default)]
pub(crate) struct Cells(pub(crate) Vec<Cell>);

impl Cells {
    pub(crate) fn of(scene: &Scene, charset: Charset) -> Cells {
        let mut cells = Cells::default();
        let line = match (scene.blame, scene.flight) {
            (Blame::IsWrong, _) => charset.pick("═", "="),
            (Blame::None | Blame::LeadsThere, Some(_)) => charset.pick("╌", "~"),
            (Blame::None | Blame::LeadsThere, None) => charset.pick("─", "-"),
        };
        match &scene.link {
            Some(Link::Fork(span) | Link::Message { shaft: span, .. }) => {
                for x in span.clone() {
                    cells.set(x, line, Ink::Link);
                }
            }
            &Some(Link::Stub { from, tip, fate }) => {
                let head = match (fate, from < tip) {
                    (Fate::Leaves, true) => charset.pick("▷", ">"),
                    (Fate::Leaves, false) => charset.pick("◁", "<"),
                    (Fate::IsLost, _) => charset.pick("●", "o"),
                };
                cells.set(if from < tip { tip - 1 } else { tip + 1 }, line, Ink::Link);
                cells.set(tip, head, Ink::Link);
            }
            Some(Link::Loop(_)) | None => {}
        }
        for (at, post) in scene.posts.iter().enumerate() {
            cells.set(post.x, glyph(post, charset), Ink::Post(at));
        }
        if let Some(Link::Message { from, to, shaft }) = &scene.link {
            if from < to {
                cells.set(shaft.end - 1, charset.pick("▶", ">"), Ink::Link);
            } else {
                cells.set(shaft.start, charset.pick("◀", "<"), Ink::Link);
            }
        }
        for caption in &scene.captions {
            cells.write(caption);
        }
        cells
    }

    fn set(&mut self, x: usize, text: impl Into<Cow<'static, str>>, ink: Ink) {
        if self.0.len() <= x {
            self.0.resize(x + 1, BLANK);
        }
        let text = text.into();
        self.0[x] = Cell { text, ink };
    }

    pub(super) fn write(&mut self, caption: &Caption) {
        let ink = Ink::Text(caption.kind);
        let mut x = caption.x;
        for (cluster, width) in text::cells(&caption.text) {
            self.set(x, cluster.to_owned(), ink);
            for half in 1..width {
                self.set(x + half, "", ink);
            }
            x += width;
        }
    }

    pub(crate) fn text(&self) -> String {
        self.0.iter().map(|cell| &*cell.text).collect()
    }
}

fn glyph(post: &Post, charset: Charset) -> &'static str {
    let Arms {
        up,
        down,
        left,
        right,
    } = post.arms;
    let [light, heavy, ascii] = match (up, down, left, right) {
        (true, true, false, false) => ["│", "┃", "|"],
        (true, true, false, true) => ["├", "┠", "+"],
        (true, true, true, false) => ["┤", "┨", "+"],
        (true, true, true, true) => ["┼", "╂", "+"],
        (false, true, false, false) => ["╷", "╻", "."],
        (false, true, false, true) => ["╭", "┎", "."],
        (false, true, true, false) => ["╮", "┒", "."],
        (false, true, true, true) => ["┬", "┰", "."],
        (_, false, false, true) => ["╰", "┖", "'"],
        (_, false, true, false) => ["╯", "┚", "'"],
        (_, false, _, _) => ["┴", "┸", "'"],
    };
    // ASCII has one heavy character. Which side a thread is on matters more than its shape.
    if post.is_heavy {
        charset.pick(heavy, charset.heavy_lane())
    } else {
        charset.pick(light, ascii)
    }
}

/// What stands before a row: the mark of a violation, the time if there are rates, and the step.
#[derive(Clone, Copy)]
pub(crate) struct Gutter {
    time_width: usize,
    step_width: usize,
}

impl Gutter {
    /// Wide enough for these steps.
    pub(crate) fn new(chart: &Chart, steps: impl Iterator<Item = usize>) -> Gutter {
        let mut time_width = 0;
        if chart.rates().is_some() {
            let widths = steps.map(|step| time_text(chart, step).len());
            time_width = widths.fold("@0.000".len(), usize::max);
        }
        Gutter {
            time_width,
            step_width: chart.machine().steps().to_string().len().max(2)
                + usize::from(time_width > 0),
        }
    }

    pub(crate) fn width(self) -> usize {
        self.time_width + self.step_width + 2
    }

    pub(crate) fn text(self, chart: &Chart, scene: &Scene, charset: Charset) -> String {
        let time = scene.step.map(|step| time_text(chart, step));
        let step = scene.step.map(|step| step.to_string());
        self.with(
            scene,
            &time.unwrap_or_default(),
            &step.unwrap_or_default(),
            charset,
        )
    }

    /// Before a row that has not happened yet.
    pub(crate) fn preview(self, scene: &Scene, charset: Charset) -> String {
        self.with(
            scene,
            "",
            if scene.step.is_some() { "?" } else { "" },
            charset,
        )
    }

    fn with(self, scene: &Scene, time: &str, step: &str, charset: Charset) -> String {
        let Gutter {
            time_width,
            step_width,
        } = self;
        let mark = match scene.blame {
            Blame::None => " ",
            Blame::LeadsThere | Blame::IsWrong => charset.cross(),
        };
        format!("{mark}{time:<time_width$}{step:>step_width$} ")
    }
}

fn time_text(chart: &Chart, step: usize) -> String {
    let time = chart.time_of(step);
    time.map_or(String::new(), |time| format!("@{}", text::rounded(time)))
}
