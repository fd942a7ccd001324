//! One row of the layout as shapes at cell positions: lanes, a link between them, and labels that fit.

use std::ops::Range;

use index_vec::IndexVec;

use super::lanes::{Lane, RowId, RowKind, Stint};
use super::words::{self, Drawn};
use crate::base::text;
use crate::machine::{Label, Name, Point};
use crate::program::Node;

/// A picture draws at most this many lanes: its size is their number times its rows.
pub(crate) const MOST_LANES: usize = 200;
const WIDEST_GAP: usize = 48;
/// The room to the right of a picture's last lane.
const MARGIN: usize = 100;

/// Where the lanes stand. A lane with no width is hidden.
pub(crate) struct Columns {
    /// One more than the lanes: the last is the right edge.
    starts: IndexVec<Lane, usize>,
}

impl Columns {
    pub(crate) fn new(widths: impl Iterator<Item = usize>) -> Columns {
        let ends = widths.scan(0, |x, width| {
            *x += width;
            Some(*x)
        });
        Columns {
            starts: std::iter::once(0).chain(ends).collect(),
        }
    }

    /// Each lane as wide as its labels need.
    pub(super) fn fitted(drawn: Drawn<'_>) -> Columns {
        let Drawn { chart, lanes } = drawn;
        let shown = lanes.count().min(MOST_LANES);
        let header = |lane| text::width(&drawn.first_name(Lane::new(lane))) + 2;
        let mut widths: Vec<usize> = (0..shown)
            .map(|lane| header(lane).clamp(6, WIDEST_GAP))
            .collect();
        // Long messages come last, since a gap that they cross may by then be wide enough.
        for far in [false, true] {
            for (id, row) in lanes.rows.iter_enumerated() {
                let [left, right] = [
                    row.lanes[0].min(row.lanes[1]).index(),
                    row.lanes[0].max(row.lanes[1]).index(),
                ];
                if left >= shown || far != (row.kind == RowKind::Message && right - left > 1) {
                    continue;
                }
                if row.kind == RowKind::Message {
                    let gap = (left..right.min(shown))
                        .rev()
                        .max_by_key(|&gap| widths[gap])
                        .unwrap_or(left);
                    let needed = words::row(chart, row).map_or(0, |label| text::width(&label)) + 8;
                    widths[gap] = widths[gap].max(needed.min(WIDEST_GAP));
                    continue;
                }
                for (lane, width) in widths.iter_mut().enumerate().take(right + 1).skip(left) {
                    let needed = drawn
                        .label_beside(Lane::new(lane), id)
                        .map_or(0, |label| text::width(&label) + 3);
                    *width = needed.min(WIDEST_GAP).max(*width);
                }
            }
        }
        Columns::new(widths.into_iter())
    }

    pub(crate) fn x(&self, lane: Lane) -> usize {
        self.starts[lane.min(self.starts.last_idx())]
    }

    pub(crate) fn width(&self) -> usize {
        self.x(self.starts.last_idx())
    }

    /// All that a picture may draw on.
    pub(super) fn whole(&self) -> Range<usize> {
        0..self.width() + MARGIN
    }

    /// The first lane that stands at `x` or to its right.
    pub(crate) fn first_lane_from(&self, x: usize) -> Lane {
        Lane::new(self.starts.raw.partition_point(|&start| start < x))
    }

    pub(crate) fn lanes_in(&self, window: &Range<usize>) -> impl Iterator<Item = Lane> {
        let starts = &self.starts.raw[..self.starts.len() - 1];
        let lanes = starts.partition_point(|&x| x < window.start)
            ..starts.partition_point(|&x| x < window.end);
        lanes
            .map(Lane::new)
            .filter(|&lane| self.x(lane + 1) > self.x(lane))
    }
}

/// A lane, where it passes a row.
#[derive(Clone, Copy)]
pub(crate) struct Post {
    pub(crate) lane: Lane,
    pub(crate) x: usize,
    /// The node that acts in this row, or else the one that rests here.
    pub(crate) point: Point,
    pub(crate) takes_part: bool,
    pub(crate) up: bool,
    pub(crate) down: bool,
    /// Whether it descends from the creation of the chosen group.
    pub(crate) heavy: bool,
}

pub(crate) struct Caption {
    pub(crate) lane: Lane,
    pub(crate) x: usize,
    pub(crate) text: String,
    /// The whole label, if `text` is cut.
    pub(crate) whole: Option<String>,
}

pub(crate) struct Scene {
    /// Missing for the row below the last, which shows what each thread offers now.
    pub(crate) kind: Option<RowKind>,
    pub(crate) step: Option<usize>,
    pub(crate) violated: bool,
    pub(crate) posts: Vec<Post>,
    /// The two ends of a fork, or of a message from its sender.
    pub(crate) link: Option<[usize; 2]>,
    pub(crate) captions: Vec<Caption>,
}

/// What rows are drawn with.
pub(crate) struct Stage<'a> {
    pub(crate) drawn: Drawn<'a>,
    pub(crate) columns: &'a Columns,
    pub(crate) window: Range<usize>,
    pub(crate) group: Option<Name>,
    pub(crate) ellipsis: &'static str,
}

impl Drawn<'_> {
    /// The group that heavy lanes show unless one is chosen: that of the first leak, or else the first created.
    pub(crate) fn default_group(self) -> Option<Name> {
        let violations = self.chart.machine().violations().iter().take(100);
        let mut leaked =
            violations.filter_map(|violation| self.chart.store().secret_of(violation.kind.name()?));
        leaked.next().or(self.lanes.first_group())
    }

    /// The name that a lane's first thread has when it first takes a step, or when it ends.
    pub(super) fn first_name(self, lane: Lane) -> String {
        let stints = self.lanes.stints(lane);
        let is_step = |stint: &Stint| {
            let edges = &self.lanes.rows[stint.row].edges;
            !edges.is_empty() && self.chart.edge(edges.start).label.is_step()
        };
        let settled = stints
            .iter()
            .find(|stint| !stint.alive || is_step(stint))
            .or(stints.last());
        settled
            .map(|stint| words::lane_name(self.chart, stint.name))
            .unwrap_or_default()
    }

    /// The label that stands to the right of `lane` in a row that is no message.
    pub(crate) fn label_beside(self, lane: Lane, id: RowId) -> Option<String> {
        let stint = self
            .lanes
            .until(lane, id)
            .last()
            .filter(|stint| stint.row == id)?;
        let row = &self.lanes.rows[id];
        match (
            row.kind,
            &self.chart.program().nodes[self.chart.vertex(stint.point).closure.node],
        ) {
            (RowKind::Note, _) => words::row(self.chart, row),
            (RowKind::Titles, Node::Call(_)) => Some(words::process(self.chart, stint.point)),
            (RowKind::End, Node::Match { .. }) => {
                Some(format!("{} fails", words::test(self.chart, stint.point)))
            }
            _ => None,
        }
    }

    /// The node of `lane` that acts in row `id`, or else the one that rests there.
    pub(crate) fn point_at(self, lane: Lane, id: RowId) -> Option<Point> {
        let stints = self.lanes.until(lane, id);
        let stint = stints
            .last()
            .filter(|stint| stint.alive || stint.row == id)?;
        let was_alive = stints.len() > 1 && stints[stints.len() - 2].alive;
        match self
            .lanes
            .rows
            .get(id)
            .filter(|row| stint.row == id && was_alive && !row.edges.is_empty())
        {
            Some(row) => {
                let edge = self.chart.edge(row.edges.start);
                Some(if self.lanes.lane_of(edge.from) == lane {
                    edge.from
                } else {
                    edge.to
                })
            }
            // A long chain of calls has a row for each, which must not each walk all the rest.
            None => Some(self.resting(
                stint.point,
                if id < self.lanes.rows.len() {
                    64
                } else {
                    usize::MAX
                },
            )),
        }
    }
}

impl Stage<'_> {
    pub(super) fn picture<'a>(
        drawn: Drawn<'a>,
        columns: &'a Columns,
        ellipsis: &'static str,
    ) -> Stage<'a> {
        Stage {
            drawn,
            columns,
            window: columns.whole(),
            group: drawn.default_group(),
            ellipsis,
        }
    }

    fn post(&self, lane: Lane, id: RowId) -> Option<Post> {
        let Drawn { chart, lanes } = self.drawn;
        let (point, stints) = (self.drawn.point_at(lane, id)?, lanes.until(lane, id));
        let stint = stints.last()?;
        let takes_part = stint.row == id;
        let up = !takes_part || (stints.len() > 1 && stints[stints.len() - 2].alive);
        let heavy = self.group.is_some_and(|group| {
            chart
                .store()
                .is_inside(chart.vertex(stint.point).scope, group)
        });
        Some(Post {
            lane,
            x: self.columns.x(lane),
            point,
            takes_part,
            up,
            down: stint.alive,
            heavy,
        })
    }

    fn caption(&self, lane: Lane, x: usize, room: usize, label: String) -> Caption {
        let text = text::shorten(&label, room, self.ellipsis).into_owned();
        Caption {
            lane,
            x,
            whole: (text != label).then_some(label),
            text,
        }
    }

    /// The free cells from each post to the next, with a cell to spare.
    fn gaps<'p>(&self, posts: &'p [Post]) -> impl Iterator<Item = (&'p Post, Range<usize>)> {
        let ends = posts
            .iter()
            .skip(1)
            .map(|next| next.x - 1)
            .chain([self.window.end]);
        posts
            .iter()
            .zip(ends)
            .map(|(post, end)| (post, post.x..end))
    }

    /// Puts the label of a message in the widest stretch of its arrow, or else beside the arrow.
    fn message_caption(
        &self,
        posts: &[Post],
        lane: Lane,
        [from, to]: [usize; 2],
        labels: [String; 2],
    ) -> Option<Caption> {
        let (left, right) = (from.min(to), from.max(to));
        let (start, end) = (
            (left + 1 + usize::from(to < from)).max(self.window.start),
            (right - usize::from(from < to)).min(self.window.end),
        );
        let crossed = posts
            .iter()
            .map(|post| post.x)
            .filter(|&x| left < x && x < right);
        let starts = std::iter::once(start).chain(crossed.clone().map(|x| x + 1));
        let stretches = starts
            .zip(crossed.chain([end]))
            .map(|(start, end)| start..end.max(start));
        let on_arrow = stretches.max_by_key(|stretch| {
            (
                stretch.len(),
                std::cmp::Reverse(stretch.start.abs_diff(from)),
            )
        })?;
        let beside = self
            .gaps(posts)
            .find(|(post, _)| post.x == right)
            .map(|(_, gap)| gap.start + 2..gap.end);
        for label in &labels {
            let spare = on_arrow.len().checked_sub(text::width(label));
            match spare {
                Some(spare @ 4..) => {
                    return Some(self.caption(
                        lane,
                        on_arrow.start + spare / 2 - 1,
                        usize::MAX,
                        format!(" {label} "),
                    ));
                }
                Some(spare) => {
                    return Some(self.caption(
                        lane,
                        on_arrow.start + spare / 2,
                        usize::MAX,
                        label.clone(),
                    ));
                }
                None => {}
            }
        }
        let [long, short] = labels;
        let room = beside
            .filter(|beside| beside.len() > on_arrow.len())
            .unwrap_or(on_arrow);
        let caption = self.caption(lane, room.start, room.len(), short);
        Some(Caption {
            whole: caption.whole.and(Some(long)),
            ..caption
        })
    }

    /// Row `id`, which may be the one below the last.
    pub(crate) fn scene(&self, id: RowId) -> Scene {
        let Drawn { chart, lanes } = self.drawn;
        let posts: Vec<Post> = self
            .columns
            .lanes_in(&self.window)
            .filter_map(|lane| self.post(lane, id))
            .collect();
        let Some(row) = lanes.rows.get(id) else {
            let now = |(post, gap): (&Post, Range<usize>)| {
                self.caption(
                    post.lane,
                    gap.start,
                    gap.len(),
                    self.drawn.next_of(post.point),
                )
            };
            let captions = self.gaps(&posts).map(now).collect();
            return Scene {
                kind: None,
                step: None,
                violated: false,
                posts,
                link: None,
                captions,
            };
        };
        let first = (!row.edges.is_empty()).then(|| chart.edge(row.edges.start));
        let link = matches!(row.kind, RowKind::Fork | RowKind::Message)
            .then(|| row.lanes.map(|lane| self.columns.x(lane)));
        let captions = match (first.map(|edge| edge.label), link) {
            (Some(Label::Message(send)), Some(ends)) => {
                let labels = [
                    words::message(chart, send),
                    words::offer(chart.machine(), send),
                ];
                self.message_caption(&posts, row.lanes[0], ends, labels)
                    .into_iter()
                    .collect()
            }
            _ => (self.gaps(&posts).filter(|(post, _)| post.takes_part))
                .filter_map(|(post, gap)| {
                    let label = self.drawn.label_beside(post.lane, id)?;
                    Some(self.caption(post.lane, gap.start + 2, gap.len().saturating_sub(2), label))
                })
                .collect(),
        };
        let step = first
            .filter(|edge| edge.label.is_step())
            .map(|edge| chart.step_of(edge.id));
        let violated = !chart.violations_on(row.edges.clone()).is_empty();
        Scene {
            kind: Some(row.kind),
            step,
            violated,
            posts,
            link,
            captions,
        }
    }

    /// The names of the lanes, each at its lane. `name` gives nothing for a lane that is not in use.
    pub(crate) fn header(&self, name: impl Fn(Lane) -> Option<String>) -> Vec<Caption> {
        let named: Vec<(Lane, String)> = self
            .columns
            .lanes_in(&self.window)
            .filter_map(|lane| Some((lane, name(lane)?)))
            .collect();
        let ends: Vec<usize> = named
            .iter()
            .skip(1)
            .map(|&(lane, _)| self.columns.x(lane) - 1)
            .chain([self.window.end])
            .collect();
        let caption = |((lane, name), end): ((Lane, String), usize)| {
            self.caption(lane, self.columns.x(lane), end - self.columns.x(lane), name)
        };
        named.into_iter().zip(ends).map(caption).collect()
    }

    /// The rows of a picture, but for housekeeping in lanes that it leaves out.
    pub(super) fn picture_rows(&self) -> impl Iterator<Item = RowId> {
        let Drawn { chart, lanes } = self.drawn;
        let shown = lanes.rows.iter_enumerated().filter(|(_, row)| {
            row.lanes[0].min(row.lanes[1]) < MOST_LANES
                || (!row.edges.is_empty() && chart.edge(row.edges.start).label.is_step())
        });
        shown.map(|(id, _)| id)
    }
}
