//! One line of a chart as shapes at cell positions: the lanes that pass it, a link, and text.
//!
//! The screen, plain text, SVG and DOT all draw these same shapes.

use std::ops::Range;

use crate::base::text;
use crate::chart::PartId;
use crate::machine::Point;

/// A lane, where it passes a line.
#[derive(Clone, Copy)]
pub(crate) struct Post {
    /// The position of its lane.
    pub(crate) lane: usize,
    pub(crate) x: usize,
    /// The node that acts here, or else one of the lane's.
    pub(crate) node: Point,
    pub(crate) acts: bool,
    pub(crate) arms: Arms,
    /// Whether it is inside the boundary.
    pub(crate) is_heavy: bool,
}

/// The directions in which lines leave a post.
#[derive(Clone, Copy)]
pub(crate) struct Arms {
    pub(crate) up: bool,
    pub(crate) down: bool,
    pub(crate) left: bool,
    pub(crate) right: bool,
}

pub(crate) enum Link {
    /// From the leftmost part to the rightmost, or between a party and one that it starts.
    Fork(Range<usize>),
    /// From the sender's lane to the receiver's. `shaft` is the cells between them that no tag has.
    Message {
        from: usize,
        to: usize,
        shaft: Range<usize>,
    },
    /// A message within one lane.
    Loop(usize),
    /// Two cells beside the sender's lane, of which the outer is the `tip`.
    Stub { from: usize, tip: usize, fate: Fate },
}

/// What a stub shows of a message in flight.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    Leaves,
    IsLost,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CaptionKind {
    /// Which thread or party of a lane takes part: `#2`.
    Tag,
    /// What happens in the row.
    Label,
    /// What follows from it. This is left out where there is no room.
    Aside,
    /// The state of a party, or a note on its lane.
    State,
    /// A state that a `never` item forbids.
    Culprit,
}

pub(crate) struct Caption {
    pub(crate) kind: CaptionKind,
    pub(crate) x: usize,
    pub(crate) text: String,
}

impl Caption {
    pub(super) fn end(&self) -> usize {
        self.x + text::width(&self.text)
    }

    /// The first cell of its text, past any padding.
    pub(super) fn start(&self) -> usize {
        self.x + self.text.len() - self.text.trim_start().len()
    }
}

/// What a line has to do with a violation.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Blame {
    #[default]
    None,
    /// Its step leads to one, though nothing is wrong with the step itself.
    LeadsThere,
    IsWrong,
}

#[derive(Default)]
pub(crate) struct Scene {
    pub(crate) step: Option<usize>,
    pub(crate) blame: Blame,
    /// From left to right.
    pub(crate) posts: Vec<Post>,
    pub(crate) link: Option<Link>,
    /// The message in flight that the link is one end of.
    pub(crate) flight: Option<PartId>,
    pub(crate) captions: Vec<Caption>,
    /// Whether the label of a message had no room on its arrow.
    pub(crate) is_cramped: bool,
}

impl Scene {
    pub(crate) fn write(&mut self, kind: CaptionKind, x: usize, text: impl Into<String>) {
        let text = text.into();
        if !text.is_empty() {
            self.captions.push(Caption { kind, x, text });
        }
    }

    /// Writes `text` with a space on each side, so that it never touches a lane that it covers.
    pub(super) fn write_padded(&mut self, kind: CaptionKind, x: usize, text: &str) {
        match x.checked_sub(1) {
            Some(before) => self.write(kind, before, format!(" {text} ")),
            None => self.write(kind, x, format!("{text} ")),
        }
    }

    /// Gives the post at `x`, if its lane passes, an arm towards the cell `other`.
    pub(super) fn reach_out(&mut self, x: usize, other: usize) {
        if let Some(post) = self.posts.iter_mut().find(|post| post.x == x) {
            post.arms.left |= other < x;
            post.arms.right |= other > x;
        }
    }

    /// The stretches of cells that show what happens.
    pub(super) fn taken(&self) -> impl Iterator<Item = Range<usize>> {
        let link = self.link.as_ref().map(|link| match *link {
            Link::Fork(ref span) => span.start..span.end + 1,
            Link::Message { from, to, .. } | Link::Stub { from, tip: to, .. } => {
                from.min(to)..from.max(to) + 1
            }
            Link::Loop(x) => x..x + 1,
        });
        let actors = self.posts.iter().filter(|post| post.acts);
        let captions = self.captions.iter().map(|it| it.x..it.end());
        (actors.map(|post| post.x..post.x + 1).chain(captions)).chain(link)
    }

    /// The cells from the first of those to the last.
    pub(super) fn extent(&self) -> Range<usize> {
        let start = self.taken().map(|span| span.start).min();
        let end = self.taken().map(|span| span.end).max();
        start.unwrap_or(0)..end.unwrap_or(0)
    }
}
