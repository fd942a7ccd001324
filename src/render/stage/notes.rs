//! Finds room on its lane for each state, note and mark of a row.
//!
//! A note touches its own lane, and keeps clear of the next, so that it is seen whose it is. If the
//! row has no such room it gets a line below, where it may run across other lanes.

use std::ops::Range;

use super::{Medium, Stage, passing};
use crate::base::text;
use crate::render::notes::Topic;
use crate::render::rows::{Event, Row};
use crate::render::scene::{CaptionKind, Scene};
use crate::render::words;

/// The cells between a lane and its note, and between that and another lane.
const NEAR: usize = 1;
const CLEAR: usize = 2;
/// The notes of one row that are drawn. A step may leave thousands.
const MOST_NOTES: usize = 40;

struct Slip {
    /// The position of its lane, and where that stands.
    lane: usize,
    x: usize,
    text: String,
}

fn is_free(scene: &Scene, cells: &Range<usize>) -> bool {
    (scene.taken()).all(|taken| taken.end <= cells.start || cells.end <= taken.start)
}

impl Stage<'_> {
    /// The last of `scenes` is that of the row's event.
    pub(super) fn place_notes(&self, row: &Row, scenes: &mut Vec<Scene>) {
        let rows = self.rows();
        let is_a_sentence = row.event == Event::SetUp && !scenes[0].captions.is_empty();
        let event = scenes.len() - usize::from(!is_a_sentence);
        let mut states = Vec::new();
        let mut culprits = Vec::new();
        for note in rows.notes(row) {
            let lane = self.lanes.position_of(note.point);
            let Some((lane, x)) = lane.and_then(|lane| Some((lane, self.columns.x(lane)?))) else {
                continue;
            };
            let tag = self.lanes.tag(note.point);
            // A crowd's first states would say the same many times over.
            let is_crowd = !tag.is_empty() && row.event == Event::SetUp;
            if matches!(note.topic, Topic::FirstState) && is_crowd {
                continue;
            }
            let slips = match note.topic {
                Topic::Culprit(..) => &mut culprits,
                Topic::FirstState | Topic::Change(_) | Topic::Abstract => &mut states,
            };
            if slips.len() < MOST_NOTES
                && let Some(words) = words::note(rows.named, note, rows.labels)
            {
                let text = format!("{tag} {words}").trim_start().to_owned();
                slips.push(Slip { lane, x, text });
            }
        }
        for mut slip in states {
            slip.text = format!("[{}]", slip.text);
            if row.event != Event::SetUp || !self.place_under_title(scenes, event, &slip) {
                self.place_state(scenes, event, &slip);
            }
        }
        let below_states = scenes.len();
        culprits.sort_by_key(|slip| slip.x);
        for slip in culprits {
            self.place_culprit(scenes, below_states, &slip);
        }
    }

    /// The first cell of a note that stands between its lane and a neighbour.
    fn beside_its_lane(&self, scene: &Scene, slip: &Slip) -> Option<usize> {
        let width = text::width(&slip.text);
        let next = self.columns.x(slip.lane + 1);
        let previous = slip.lane.checked_sub(1).and_then(|it| self.columns.x(it));

        // What the lane's own party does in the row comes first, as in `miss [Fetching]`.
        let is_alone =
            scene.link.is_none() && scene.posts.iter().any(|post| post.acts && post.x == slip.x);
        let own = scene.captions.iter().filter(|caption| match caption.kind {
            CaptionKind::Tag => caption.x == slip.x + 1,
            CaptionKind::Label => is_alone && caption.x > slip.x,
            CaptionKind::Aside | CaptionKind::State | CaptionKind::Culprit => false,
        });
        let ends = own.map(|it| it.x + text::width(it.text.trim_end()));
        let right = ends.fold(slip.x + 1, usize::max) + NEAR;
        let follows_label = is_alone && right > slip.x + 1 + NEAR;
        let limit = match next {
            Some(next) if !follows_label => next.saturating_sub(CLEAR),
            _ => self.columns.room,
        };
        if right + width <= limit && is_free(scene, &(right..right + width + NEAR)) {
            return Some(right);
        }
        let left = slip.x.checked_sub(NEAR + width)?;
        let is_clear = previous.is_none_or(|previous| previous + CLEAR < left);
        (is_clear && is_free(scene, &(left.saturating_sub(NEAR)..slip.x))).then_some(left)
    }

    /// The first cell of a note that starts or ends at its lane, and may cover others.
    fn across_lanes(&self, scene: &Scene, slip: &Slip) -> Option<usize> {
        let x = self.fitting_beside(slip.x..slip.x + 1, &slip.text)?;
        let end = x + text::width(&slip.text);
        let cells = x.min(slip.x).saturating_sub(CLEAR)..end.max(slip.x + 1) + CLEAR;
        is_free(scene, &cells).then_some(x)
    }

    /// The first states stand side by side, each broken to fit between its lane and the next. Tells
    /// whether that could be done.
    fn place_under_title(&self, scenes: &mut Vec<Scene>, first: usize, slip: &Slip) -> bool {
        let x = slip.x + 1 + NEAR;
        let next = self.columns.x(slip.lane + 1);
        let limit = next.map_or(self.columns.room, |next| next.saturating_sub(CLEAR));
        let room = limit.saturating_sub(x);
        if slip.text.split(' ').any(|word| text::width(word) > room) {
            return false;
        }
        let is_taken = |at: &usize| scenes.get(*at).is_some_and(|it| !is_free(it, &(x..limit)));
        let top = (first..scenes.len())
            .rfind(is_taken)
            .map_or(first, |at| at + 1);
        for (at, line) in text::wrap(&slip.text, room).iter().enumerate() {
            line_at(scenes, top + at).write(CaptionKind::State, x, line);
        }
        true
    }

    fn place_state(&self, scenes: &mut Vec<Scene>, event: usize, slip: &Slip) {
        for at in event.. {
            let is_new = at == scenes.len();
            let scene = line_at(scenes, at);
            if let Some(x) = self.beside_its_lane(scene, slip) {
                return scene.write_padded(CaptionKind::State, x, &slip.text);
            }
            let is_bare = scene.link.is_none() && !scene.posts.iter().any(|post| post.acts);
            if is_bare && let Some(x) = self.across_lanes(scene, slip) {
                // The arm tells whose it is.
                scene.reach_out(slip.x, x);
                return scene.write_padded(CaptionKind::State, x, &slip.text);
            }
            if is_new {
                return self.wrap(scenes, slip, CaptionKind::State);
            }
        }
    }

    /// The cross stands in place of the lane.
    fn place_culprit(&self, scenes: &mut Vec<Scene>, first: usize, slip: &Slip) {
        let cross = self.charset.cross();
        for at in first.. {
            let is_new = at == scenes.len();
            let scene = line_at(scenes, at);
            match self.across_lanes(scene, slip) {
                Some(x) if x > slip.x => {
                    let text = format!("{cross} {}", slip.text);
                    return scene.write_padded(CaptionKind::Culprit, slip.x, &text);
                }
                Some(x) => {
                    let text = format!("{} {cross}", slip.text);
                    return scene.write_padded(CaptionKind::Culprit, x, &text);
                }
                None if is_new => {
                    scene.write(CaptionKind::Culprit, slip.x, cross);
                    return self.wrap(scenes, slip, CaptionKind::Culprit);
                }
                None => {}
            }
        }
    }

    /// Breaks a note that fits no line, from the last of `scenes` on, on its lane's wider side.
    fn wrap(&self, scenes: &mut Vec<Scene>, slip: &Slip, kind: CaptionKind) {
        const NARROWEST: usize = 12;
        let right = slip.x + 1 + NEAR;
        let room_right = self.columns.room.saturating_sub(right);
        let room_left = slip.x.saturating_sub(NEAR);
        let mut room = room_right.max(room_left);
        if self.medium == Medium::Page {
            room = room.max(NARROWEST);
        }
        let first = scenes.len() - 1;
        for (at, line) in text::wrap(&slip.text, room).iter().enumerate() {
            let left = room_left.checked_sub(text::width(line));
            let x = left.filter(|_| room_left > room_right).unwrap_or(right);
            let scene = line_at(scenes, first + at);
            scene.reach_out(slip.x, x);
            scene.write_padded(kind, x, line);
        }
    }
}

/// The scene at `position`, which may be one more than there are.
fn line_at(scenes: &mut Vec<Scene>, position: usize) -> &mut Scene {
    if let [.., last] = &scenes[..]
        && position == scenes.len()
    {
        let posts = passing(&last.posts, |arms| arms.down);
        scenes.push(Scene {
            posts,
            ..Scene::default()
        });
    }
    &mut scenes[position]
}
