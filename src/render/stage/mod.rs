//! Turns a row into scenes. Most rows are one; a label or a state that has no room there gets
//! another line, and never another lane.

mod notes;

use std::ops::Range;

use super::View;
use super::cells::Charset;
use super::columns::Columns;
use super::lanes::Lanes;
use super::rows::{Event, Row, Rows};
use super::scene::{Arms, Blame, CaptionKind, Fate, Link, Post, Scene};
use super::words;
use crate::base::text;
use crate::chart::{Edge, Flight, Fork};
use crate::machine::Point;

/// The cells of a stub.
const STUB: usize = 2;

/// Where a chart is drawn, which settles what becomes of text that does not fit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Medium {
    /// It is cut.
    Screen,
    /// It runs on past the edge.
    Page,
}

/// What rows are drawn with.
pub(crate) struct Stage<'a> {
    pub(crate) lanes: &'a Lanes<'a>,
    pub(crate) columns: &'a Columns,
    pub(crate) charset: Charset,
    pub(crate) medium: Medium,
}

/// A node that acts in a row, where it is drawn.
struct Actor {
    x: usize,
    tag: String,
}

impl Actor {
    /// The first cell after its post and its tag.
    fn end(&self) -> usize {
        self.x + 1 + text::width(&self.tag)
    }
}

/// How far the event of a row could be drawn.
#[derive(PartialEq)]
enum Drawn {
    Whole,
    /// But for its label, which belongs over these cells.
    Unlabelled(Range<usize>),
    /// Its lanes are out of sight, or leave no room.
    Not,
}

impl<'a> Stage<'a> {
    pub(crate) fn rows(&self) -> Rows<'a> {
        self.lanes.rows
    }

    /// At least one.
    pub(crate) fn scenes(&self, row: &Row) -> Vec<Scene> {
        let mut scenes = Vec::new();
        let mut scene = self.bare_scene(row);
        let label = words::label(self.rows(), row);
        match self.draw_event(&mut scene, row, &label) {
            Drawn::Whole => {}
            Drawn::Unlabelled(arrow) if self.rows().view == View::Parties => {
                scenes.push(self.label_above(&scene, arrow, &label));
            }
            Drawn::Unlabelled(_) | Drawn::Not => {
                // The row still says what happened.
                scene = Scene {
                    is_cramped: scene.is_cramped,
                    ..self.bare_scene(row)
                };
                scene.write(CaptionKind::Label, 0, self.sentence(row, &label));
            }
        }
        scenes.push(scene);
        let event = scenes.len() - 1;
        self.place_notes(row, &mut scenes);
        if row.event == Event::SetUp && !label.is_empty() {
            scenes[event].posts.clear();
        }
        self.draw_aside(&mut scenes[event], &words::asides(self.rows(), row));
        scenes
    }

    fn bare_scene(&self, row: &Row) -> Scene {
        let chart = self.rows().named.chart;
        let violations = chart.violations_on(row.edges.clone());
        Scene {
            step: row.step_edge().map(|_| chart.steps_after(row.position)),
            blame: match violations {
                [] => Blame::None,
                _ if violations.iter().all(|it| self.rows().marks_on_lanes(it)) => {
                    Blame::LeadsThere
                }
                _ => Blame::IsWrong,
            },
            posts: self.posts(row),
            ..Scene::default()
        }
    }

    fn draw_event(&self, scene: &mut Scene, row: &Row, label: &str) -> Drawn {
        let rows = self.rows();
        let named = rows.named;
        let late = row.step_edge().and_then(|step| rows.late_flight(step));
        let drawn = match (&row.event, late) {
            (Event::Now, _) => Some(Drawn::Whole),
            (Event::SetUp, _) => label.is_empty().then_some(Drawn::Whole),
            (Event::Fork(fork), _) if rows.view != View::Parties => self.draw_fork(scene, fork),
            (Event::Message(edge), _) => self.draw_message(scene, *edge, late, label),
            (Event::Start(edge), _) => self.draw_start(scene, *edge, label),
            (Event::Departure(point), _) => {
                let flight = named.flight(named.parties.owner(*point));
                flight.and_then(|flight| self.draw_stub(scene, flight, Fate::Leaves, label))
            }
            (Event::Solo(_), Some(flight)) => self.draw_stub(scene, flight, Fate::IsLost, label),
            (
                Event::Fork(_) | Event::Restrictions(_) | Event::Housekeeping(_) | Event::Solo(_),
                _,
            ) => self.draw_deed(scene, row.actors(named.chart)[0], label),
        };
        drawn.unwrap_or(Drawn::Not)
    }

    fn posts(&self, row: &Row) -> Vec<Post> {
        let mut posts = Vec::new();
        for position in self.columns.drawn() {
            let lane = &self.lanes.all[position];
            if !lane.passes(row) {
                continue;
            }
            let x = self.columns.x(position).expect("it is drawn");
            posts.push(Post {
                lane: position,
                x,
                node: lane.member,
                acts: false,
                arms: Arms {
                    up: lane.first < row.points.start,
                    down: lane.end >= row.points.end,
                    left: false,
                    right: false,
                },
                is_heavy: lane.entry.is_some_and(|entry| entry < row.points.end),
            });
        }
        posts
    }

    /// Where the lane of `point` stands, if it is in sight. It may have ended.
    fn place_of(&self, point: Point) -> Option<Actor> {
        Some(Actor {
            x: self.columns.x(self.lanes.position_of(point)?)?,
            tag: self.lanes.tag(point),
        })
    }

    /// The same, and marks its post as acting.
    fn actor(&self, scene: &mut Scene, point: Point) -> Option<Actor> {
        let actor = self.place_of(point)?;
        let post = scene.posts.iter_mut().find(|post| post.x == actor.x)?;
        post.acts = true;
        post.node = point;
        Some(actor)
    }

    fn fits(&self, x: usize, text: &str) -> bool {
        x + text::width(text) <= self.columns.room
    }

    /// `Client#2 → Server#1  <r#2> on req`. If it must be cut, the names go first.
    fn sentence(&self, row: &Row, label: &str) -> String {
        let who = words::actors(self.rows().named, row, self.charset);
        let whole = format!("{who}  {label}").trim().to_owned();
        if self.fits(0, &whole) || self.medium == Medium::Page {
            return format!("{whole} ");
        }
        self.cut_to_fit(format!("{label}  {who}").trim())
    }

    fn cut_to_fit(&self, text: &str) -> String {
        match self.medium {
            Medium::Screen => {
                text::shorten(text, self.columns.room, self.charset.ellipsis()).into()
            }
            Medium::Page => text.to_owned(),
        }
    }

    fn draw_fork(&self, scene: &mut Scene, fork: &Fork) -> Option<Drawn> {
        let chart = self.rows().named.chart;
        let parts = fork.parts.iter().filter(|&&part| !chart.is_inert(part));
        let mut xs: Vec<usize> = parts
            .filter_map(|&part| self.actor(scene, part))
            .map(|actor| actor.x)
            .collect();
        xs.push(self.actor(scene, fork.parent)?.x);
        let left = *xs.iter().min()?;
        let right = *xs.iter().max()?;
        for x in xs {
            scene.reach_out(x, left);
            scene.reach_out(x, right);
        }
        scene.link = Some(Link::Fork(left..right));
        (left < right).then_some(Drawn::Whole)
    }

    /// What one thread does: to the right of its lane, or else to the left.
    fn draw_deed(&self, scene: &mut Scene, point: Point, label: &str) -> Option<Drawn> {
        let actor = self.actor(scene, point)?;
        scene.write(CaptionKind::Tag, actor.x + 1, &actor.tag);
        let x = self.beside(actor.x..actor.end(), label)?;
        scene.reach_out(actor.x, x);
        scene.write_padded(CaptionKind::Label, x, label);
        Some(Drawn::Whole)
    }

    /// Where `label` starts if it stands next to `taken`, with a space between them, and fits.
    fn fitting_beside(&self, taken: Range<usize>, label: &str) -> Option<usize> {
        let right = Some(taken.end + 1).filter(|&right| self.fits(right, label));
        right.or(taken.start.checked_sub(text::width(label) + 1))
    }

    /// The same, though on a page it may run on past the edge.
    fn beside(&self, taken: Range<usize>, label: &str) -> Option<usize> {
        let past_the_edge = (self.medium == Medium::Page).then_some(taken.end + 1);
        self.fitting_beside(taken, label).or(past_the_edge)
    }

    /// A line over `scene` for the label of its `arrow`.
    fn label_above(&self, scene: &Scene, arrow: Range<usize>, label: &str) -> Scene {
        let label = self.cut_to_fit(label);
        let width = text::width(&label);
        let centred = ((arrow.start + arrow.end) / 2).saturating_sub(width / 2);
        let mut above = Scene {
            posts: passing(&scene.posts, |arms| arms.up),
            ..Scene::default()
        };
        let x = centred.min(self.columns.room.saturating_sub(width));
        above.write_padded(CaptionKind::Label, x, &label);
        above
    }

    /// Writes the tags of two actors, and gives the cells between them that are left.
    fn join(&self, scene: &mut Scene, actors: [&Actor; 2]) -> Option<Range<usize>> {
        let [mut left, mut right] = actors;
        if left.x > right.x {
            std::mem::swap(&mut left, &mut right);
        }
        let gap = if left.tag.is_empty() { "" } else { " " };
        let shaft = left.end() + gap.len()..right.x;
        if shaft.len() < 2 || right.end() > self.columns.room {
            return None;
        }
        scene.write(CaptionKind::Tag, left.x + 1, format!("{}{gap}", left.tag));
        scene.write(CaptionKind::Tag, right.x + 1, &right.tag);
        Some(shaft)
    }

    /// A `late` message left in an earlier row, so its sender takes no part in this one.
    fn draw_message(
        &self,
        scene: &mut Scene,
        edge: Edge,
        late: Option<Flight>,
        label: &str,
    ) -> Option<Drawn> {
        let sender = match late {
            Some(_) => self.place_of(edge.from),
            None => self.actor(scene, edge.from),
        };
        let (sender, receiver) = (sender?, self.actor(scene, edge.to)?);
        scene.flight = late.map(|flight| flight.part);
        if sender.x == receiver.x {
            return self.draw_loop(scene, &sender, &receiver, label);
        }
        let shaft = self.join(scene, [&sender, &receiver])?;
        let is_rightwards = sender.x < receiver.x;
        if late.is_none() && (!is_rightwards || sender.tag.is_empty()) {
            scene.reach_out(sender.x, receiver.x);
        }
        scene.link = Some(Link::Message {
            from: sender.x,
            to: receiver.x,
            shaft: shaft.clone(),
        });

        let usable = if is_rightwards {
            shaft.start..shaft.end - 1
        } else {
            shaft.start + 1..shaft.end
        };
        let on_arrow = place_on_arrow(&scene.posts, usable, sender.x, text::width(label));
        scene.is_cramped = on_arrow.is_none();
        let arrow = sender.x.min(receiver.x)..sender.end().max(receiver.end());
        let beside = || match self.rows().view {
            View::Parties => self.fitting_beside(arrow.clone(), label),
            View::Threads | View::Roles | View::Full => self.beside(arrow.clone(), label),
        };
        let Some(x) = on_arrow.or_else(beside) else {
            return Some(Drawn::Unlabelled(arrow));
        };
        scene.write_padded(CaptionKind::Label, x, label);
        Some(Drawn::Whole)
    }

    fn draw_loop(
        &self,
        scene: &mut Scene,
        sender: &Actor,
        receiver: &Actor,
        label: &str,
    ) -> Option<Drawn> {
        let arrow = self.charset.arrow();
        let tags = if sender.tag.is_empty() && receiver.tag.is_empty() {
            format!("{arrow}self")
        } else {
            format!("{}{arrow}{}", sender.tag, receiver.tag)
        };
        let end = sender.x + 1 + text::width(&tags);
        let x = self.beside(sender.x..end, label)?;
        scene.link = Some(Link::Loop(sender.x));
        scene.reach_out(sender.x, end);
        scene.write(CaptionKind::Tag, sender.x + 1, tags);
        scene.write_padded(CaptionKind::Label, x, label);
        (self.medium == Medium::Page || end <= self.columns.room).then_some(Drawn::Whole)
    }

    fn draw_start(&self, scene: &mut Scene, edge: Edge, label: &str) -> Option<Drawn> {
        let started = self.actor(scene, edge.to)?;
        let parent = self.actor(scene, edge.from)?;
        if parent.x == started.x {
            let who = self.rows().named.who(edge.to);
            return self.draw_deed(scene, edge.from, &format!("{label} {who}"));
        }
        let shaft = self.join(scene, [&parent, &started])?;
        scene.reach_out(parent.x, started.x);
        scene.reach_out(started.x, parent.x);
        scene.link = Some(Link::Fork(parent.x.min(started.x)..shaft.end));
        if let Some(x) = place_on_arrow(&scene.posts, shaft, parent.x, text::width(label)) {
            scene.write_padded(CaptionKind::Aside, x, label);
        }
        Some(Drawn::Whole)
    }

    /// Whether `flight` is known to arrive to the left of its sender.
    fn goes_left(&self, flight: Flight) -> bool {
        self.lanes.gap_for(flight) < self.lanes.position_of(flight.point)
    }

    /// It points towards the receiver, if that is known and leaves room for the label.
    fn draw_stub(
        &self,
        scene: &mut Scene,
        flight: Flight,
        fate: Fate,
        label: &str,
    ) -> Option<Drawn> {
        let sender = match fate {
            Fate::Leaves => self.actor(scene, flight.point)?,
            Fate::IsLost => self.place_of(flight.point)?,
        };
        let right = sender.end() + STUB + 1;
        let left = sender.x.checked_sub(STUB + 1 + text::width(label));
        let left = left.filter(|_| self.goes_left(flight) || !self.fits(right, label));
        let (tip, x) = match left {
            Some(left) => (sender.x - STUB, left),
            None => (sender.end() + STUB - 1, right),
        };
        if fate == Fate::Leaves {
            scene.reach_out(sender.x, tip);
        }
        let from = sender.x;
        scene.link = Some(Link::Stub { from, tip, fate });
        scene.flight = Some(flight.part);
        scene.write(CaptionKind::Tag, sender.x + 1, &sender.tag);
        if left.is_none() && !self.fits(right, label) {
            scene.is_cramped = true;
            return Some(Drawn::Unlabelled(from..tip));
        }
        scene.write_padded(CaptionKind::Label, x, label);
        Some(Drawn::Whole)
    }

    /// A page has them in its margin. The screen has none, so there they stand next to the step.
    fn draw_aside(&self, scene: &mut Scene, asides: &[String]) {
        const TAG_ROOM: usize = 6;
        for count in (1..=asides.len()).rev() {
            let taken = scene.extent();
            let aside = format!("({})", asides[..count].join("; "));
            let margin = (self.columns.last_x() + TAG_ROOM).max(taken.end + 1);
            let x = if self.medium == Medium::Page && self.fits(margin, &aside) {
                Some(margin)
            } else {
                self.fitting_beside(taken, &aside)
            };
            if let Some(x) = x {
                return scene.write_padded(CaptionKind::Aside, x, &aside);
            }
        }
    }
}

/// Those of `posts` that go on to a neighbouring line, as they pass it.
fn passing(posts: &[Post], goes_there: impl Fn(Arms) -> bool) -> Vec<Post> {
    let arms = Arms {
        up: true,
        down: true,
        left: false,
        right: false,
    };
    let passing = posts.iter().filter(|post| goes_there(post.arms));
    let acts = false;
    passing.map(|&post| Post { acts, arms, ..post }).collect()
}

/// Where a label of `width` starts on an arrow: between two lanes if it can, near the sender.
fn place_on_arrow(
    posts: &[Post],
    usable: Range<usize>,
    sender: usize,
    width: usize,
) -> Option<usize> {
    let crossed = posts
        .iter()
        .map(|post| post.x)
        .filter(|x| usable.contains(x));
    let mut stretches = Vec::new();
    let mut start = usable.start;
    for x in crossed {
        stretches.push(start..x);
        start = x + 1;
    }
    stretches.push(start..usable.end);
    stretches.sort_by_key(|stretch| stretch.start.abs_diff(sender));

    // Between two lanes a dash stays on each side, so that the arrow is seen to go on.
    let padded = width + 2;
    let between = stretches.into_iter().find(|it| it.len() >= padded + 2);
    let stretch = between.unwrap_or(usable);
    let spare = stretch.len().checked_sub(padded)?;
    Some(stretch.start + spare / 2 + 1)
}
