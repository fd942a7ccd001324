//! Messages in flight in a picture, where each is one slanted arrow from the row at which it left to
//! the row at which it arrived. So one that is overtaken is seen to be crossed.

use indexmap::IndexMap;

use super::scene::{CaptionKind, Fate, Link, Scene};
use crate::base::text;
use crate::chart::PartId;

/// The cells between an arrow's head and the label that is repeated there.
const CLEAR: usize = 3;
/// They take turns, so that where arrows cross it is seen which label is whose.
const COLOURS: [&str; 5] = ["#9a4a00", "#6b3fa0", "#00707a", "#a0306a", "#556000"];

/// A cell, on the line that a picture knows as `line`.
#[derive(Clone, Copy)]
pub(super) struct Spot<L> {
    pub(super) x: usize,
    pub(super) line: L,
}

pub(super) struct Departure<L> {
    pub(super) from: Spot<L>,
    /// The cell that it has got to, if it is never seen again: the far end of its label.
    pub(super) reach: usize,
    pub(super) colour: &'static str,
    has_landed: bool,
}

/// The departures of a picture so far.
pub(super) struct Departures<L>(IndexMap<PartId, Departure<L>>);

impl<L: Copy> Departures<L> {
    pub(super) fn new() -> Self {
        Departures(IndexMap::new())
    }

    /// Notes a departure in `scene`; or if a message lands there, tells where it left.
    pub(super) fn follow(&mut self, scene: &Scene, line: L) -> Option<Spot<L>> {
        let flight = scene.flight?;
        let Some(Link::Stub {
            from,
            tip,
            fate: Fate::Leaves,
        }) = scene.link
        else {
            let departure = self.0.get_mut(&flight)?;
            departure.has_landed = true;
            return Some(departure.from);
        };
        let label = scene.extent();
        let departure = Departure {
            from: Spot { x: from, line },
            reach: if from < tip { label.end } else { label.start },
            colour: COLOURS[self.0.len() % COLOURS.len()],
            has_landed: false,
        };
        self.0.insert(flight, departure);
        None
    }

    /// That of the message in flight that `scene` shows an end of.
    pub(super) fn colour(&self, scene: &Scene) -> Option<&'static str> {
        Some(self.0.get(&scene.flight?)?.colour)
    }

    pub(super) fn never_landed(&self) -> impl Iterator<Item = &Departure<L>> {
        self.0.values().filter(|it| !it.has_landed)
    }
}

/// Moves the label of a message that arrives on a slant next to its head, since the rest of the
/// arrow is not on that line.
pub(super) fn move_label_to_head(scene: &mut Scene) {
    let Some(Link::Message {
        from,
        to,
        ref shaft,
    }) = scene.link
    else {
        return;
    };
    let mut labels = scene
        .captions
        .iter_mut()
        .filter(|it| it.kind == CaptionKind::Label);
    if let Some(label) = labels.next()
        && shaft.contains(&label.x)
    {
        label.x = if from < to {
            to.saturating_sub(text::width(&label.text) + CLEAR - 1)
        } else {
            shaft.start + CLEAR - 1
        };
    }
}
