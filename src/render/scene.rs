//! One row as shapes at cell positions: the lanes that pass it, a link, and text that fits.
//!
//! The screen, plain text, SVG and DOT all draw these same shapes.

use std::ops::Range;

use super::View;
use super::cells::Charset;
use super::columns::Columns;
use super::lanes::Lanes;
use super::rows::{Event, Row};
use super::words;
use crate::base::text;
use crate::chart::{Edge, Fork, LifelineId, NamedChart};
use crate::machine::Point;

/// A lane, where it passes a row.
#[derive(Clone, Copy)]
pub(crate) struct Post {
    /// The position of its lane.
    pub(crate) lane: usize,
    pub(crate) x: usize,
    /// The thread that acts here, or else one of the lane's.
    pub(crate) thread: LifelineId,
    /// The node that acts here.
    pub(crate) actor: Option<Point>,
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
    /// From the leftmost part to the rightmost.
    Fork(Range<usize>),
    /// From the sender's lane to the receiver's. `shaft` is the cells between them that no tag has.
    Message {
        from: usize,
        to: usize,
        shaft: Range<usize>,
    },
    /// A message between two threads of one lane.
    Loop(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CaptionKind {
    /// Which thread of a lane takes part: `#2`.
    Tag,
    /// What happens in the row.
    Label,
    /// What follows from it. This is left out where there is no room.
    Aside,
}

pub(crate) struct Caption {
    pub(crate) kind: CaptionKind,
    pub(crate) x: usize,
    pub(crate) text: String,
}

impl Caption {
    fn end(&self) -> usize {
        self.x + text::width(&self.text)
    }
}

pub(crate) struct Scene {
    pub(crate) step: Option<usize>,
    pub(crate) is_violation: bool,
    /// From left to right.
    pub(crate) posts: Vec<Post>,
    pub(crate) link: Option<Link>,
    pub(crate) captions: Vec<Caption>,
}

impl Scene {
    fn write(&mut self, kind: CaptionKind, x: usize, text: impl Into<String>) {
        let text = text.into();
        if !text.is_empty() {
            self.captions.push(Caption { kind, x, text });
        }
    }

    fn post_at(&mut self, x: usize) -> &mut Post {
        let post = self.posts.iter_mut().find(|post| post.x == x);
        post.expect("a lane passes the rows that it takes part in")
    }

    /// The cells from the first to the last that show what happens.
    fn extent(&self) -> Range<usize> {
        let actors = self.posts.iter().filter(|post| post.actor.is_some());
        let mut spans: Vec<Range<usize>> = actors.map(|post| post.x..post.x + 1).collect();
        spans.extend(self.captions.iter().map(|it| it.x..it.end()));
        let start = spans.iter().map(|span| span.start).min();
        let end = spans.iter().map(|span| span.end).max();
        start.unwrap_or(0)..end.unwrap_or(0)
    }
}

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
    pub(crate) named: NamedChart<'a>,
    pub(crate) view: View,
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
        self.x + 1 + self.tag.len()
    }
}

impl Stage<'_> {
    pub(crate) fn scene(&self, row: &Row) -> Scene {
        let chart = self.named.chart;
        let mut scene = Scene {
            step: row.step_edge().map(|_| chart.steps_after(row.position)),
            is_violation: !chart.violations_on(row.edges.clone()).is_empty(),
            posts: self.posts(row),
            link: None,
            captions: Vec::new(),
        };
        let label = words::label(self.named, row);
        let is_drawn = match &row.event {
            Event::Now => true,
            Event::SetUp => label.is_empty(),
            Event::Fork(fork) => self.draw_fork(&mut scene, fork),
            Event::Message(edge) => self.draw_message(&mut scene, *edge, &label),
            Event::Restrictions(_) | Event::Housekeeping(_) | Event::Solo(_) => {
                self.draw_note(&mut scene, row.actors(chart)[0], &label)
            }
        };
        if !is_drawn {
            // Its lanes are out of sight, or leave no room. The row still says what happened.
            scene.posts = match row.event {
                Event::SetUp => Vec::new(),
                _ => self.posts(row),
            };
            scene.link = None;
            scene.captions.clear();
            scene.write(CaptionKind::Label, 0, self.sentence(row, &label));
        }
        let asides = words::asides(self.named, self.view, row);
        self.draw_aside(&mut scene, &asides);
        scene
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
                thread: lane.member,
                actor: None,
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

    /// Marks the post of `point` as acting, if its lane is in sight.
    fn actor(&self, scene: &mut Scene, point: Point) -> Option<Actor> {
        let lane = self.lanes.position_of(point)?;
        let post = scene.posts.iter_mut().find(|post| post.lane == lane)?;
        post.actor = Some(point);
        post.thread = self.named.lifelines.owner(point);
        Some(Actor {
            x: post.x,
            tag: self.lanes.tag(point),
        })
    }

    fn fits(&self, x: usize, text: &str) -> bool {
        x + text::width(text) <= self.columns.room
    }

    /// `Client#2 → Server#1  <r#2> on req`. If it must be cut, the names go first.
    fn sentence(&self, row: &Row, label: &str) -> String {
        let who = words::actors(self.named, row, self.charset);
        let whole = format!("{who}  {label}").trim().to_owned();
        if self.fits(0, &whole) || self.medium == Medium::Page {
            return format!("{whole} ");
        }
        let label_first = format!("{label}  {who}");
        text::shorten(
            label_first.trim(),
            self.columns.room,
            self.charset.ellipsis(),
        )
        .into_owned()
    }

    fn draw_fork(&self, scene: &mut Scene, fork: &Fork) -> bool {
        let chart = self.named.chart;
        let parts = fork.parts.iter().filter(|&&part| !chart.is_inert(part));
        let mut xs: Vec<usize> = parts
            .filter_map(|&part| self.actor(scene, part))
            .map(|actor| actor.x)
            .collect();
        let Some(parent) = self.actor(scene, fork.parent) else {
            return false;
        };
        xs.push(parent.x);
        let left = xs.iter().copied().fold(parent.x, usize::min);
        let right = xs.iter().copied().fold(parent.x, usize::max);
        for post in scene.posts.iter_mut().filter(|post| post.actor.is_some()) {
            post.arms.left = post.x > left;
            post.arms.right = post.x < right;
        }
        scene.link = Some(Link::Fork(left..right));
        left < right
    }

    /// What one thread does: to the right of its lane, or else to the left.
    fn draw_note(&self, scene: &mut Scene, point: Point, label: &str) -> bool {
        let Some(actor) = self.actor(scene, point) else {
            return false;
        };
        scene.write(CaptionKind::Tag, actor.x + 1, &actor.tag);
        let Some(x) = self.beside(actor.x..actor.end(), label) else {
            return false;
        };
        let arms = &mut scene.post_at(actor.x).arms;
        arms.left = x < actor.x;
        arms.right = x > actor.x;
        self.write_padded(scene, CaptionKind::Label, x, label);
        true
    }

    /// Where `label` starts if it stands next to `taken`, with a space between them.
    fn beside(&self, taken: Range<usize>, label: &str) -> Option<usize> {
        let right = taken.end + 1;
        if self.fits(right, label) {
            return Some(right);
        }
        let left = taken.start.checked_sub(text::width(label) + 1);
        match self.medium {
            Medium::Screen => left,
            Medium::Page => left.or(Some(right)),
        }
    }

    /// Writes `text` with a space on each side, so that it never touches a lane that it covers.
    fn write_padded(&self, scene: &mut Scene, kind: CaptionKind, x: usize, text: &str) {
        match x.checked_sub(1) {
            Some(before) => scene.write(kind, before, format!(" {text} ")),
            None => scene.write(kind, x, format!("{text} ")),
        }
    }

    fn draw_message(&self, scene: &mut Scene, edge: Edge, label: &str) -> bool {
        let sender = self.actor(scene, edge.from);
        let (Some(sender), Some(receiver)) = (sender, self.actor(scene, edge.to)) else {
            return false;
        };
        if sender.x == receiver.x {
            return self.draw_loop(scene, &sender, &receiver, label);
        }
        let (left, right) = if sender.x < receiver.x {
            (&sender, &receiver)
        } else {
            (&receiver, &sender)
        };
        let gap = usize::from(!left.tag.is_empty());
        let shaft = left.end() + gap..right.x;
        if shaft.len() < 2 || right.end() > self.columns.room {
            return false;
        }
        scene.write(
            CaptionKind::Tag,
            left.x + 1,
            format!("{}{}", left.tag, " ".repeat(gap)),
        );
        scene.write(CaptionKind::Tag, right.x + 1, &right.tag);
        let arms = &mut scene.post_at(sender.x).arms;
        arms.left = sender.x > receiver.x;
        arms.right = sender.x < receiver.x && sender.tag.is_empty();
        scene.link = Some(Link::Message {
            from: sender.x,
            to: receiver.x,
            shaft: shaft.clone(),
        });

        let usable = if sender.x < receiver.x {
            shaft.start..shaft.end - 1
        } else {
            shaft.start + 1..shaft.end
        };
        let on_arrow = place_on_arrow(&scene.posts, usable, sender.x, text::width(label));
        let Some(x) = on_arrow.or_else(|| self.beside(left.x..right.end(), label)) else {
            return false;
        };
        self.write_padded(scene, CaptionKind::Label, x, label);
        true
    }

    fn draw_loop(&self, scene: &mut Scene, sender: &Actor, receiver: &Actor, label: &str) -> bool {
        let tags = format!("{}{}{}", sender.tag, self.charset.arrow(), receiver.tag);
        let end = sender.x + 1 + text::width(&tags);
        let Some(x) = self.beside(sender.x..end, label) else {
            return false;
        };
        scene.link = Some(Link::Loop(sender.x));
        scene.post_at(sender.x).arms.right = true;
        scene.write(CaptionKind::Tag, sender.x + 1, tags);
        self.write_padded(scene, CaptionKind::Label, x, label);
        self.medium == Medium::Page || end <= self.columns.room
    }

    /// A page has them in its margin. The screen has none, so there they stand next to the step.
    fn draw_aside(&self, scene: &mut Scene, asides: &[String]) {
        const TAG_ROOM: usize = 6;
        let taken = scene.extent();
        for count in (1..=asides.len()).rev() {
            let aside = format!("({})", asides[..count].join("; "));
            let margin = (self.columns.last_x() + TAG_ROOM).max(taken.end + 1);
            let x = if self.medium == Medium::Page && self.fits(margin, &aside) {
                Some(margin)
            } else if self.fits(taken.end + 1, &aside) {
                Some(taken.end + 1)
            } else {
                taken.start.checked_sub(text::width(&aside) + 1)
            };
            if let Some(x) = x {
                return self.write_padded(scene, CaptionKind::Aside, x, &aside);
            }
        }
    }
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
