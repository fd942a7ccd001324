//! Which part of the chart is on the screen, and what is selected, highlighted or hidden in it.

use std::collections::BTreeSet;

use crate::chart::{Chart, Points, Relation};
use crate::machine::{Label, Name, Point};
use crate::render::lanes::{Lane, RowId, RowKind};
use crate::render::scene::Columns;
use crate::render::words::{self, Drawn};

const NARROWEST: usize = 12;
const WIDEST: usize = 36;
const FOLDED: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kin {
    Ancestors,
    Descendants,
    Causes,
    Enablers,
}

pub(super) struct Highlight {
    pub(super) kin: Kin,
    pub(super) of: Point,
    pub(super) points: Points,
}

impl Highlight {
    pub(super) fn new(chart: &Chart, kin: Kin, of: Point) -> Highlight {
        let points = match kin {
            Kin::Ancestors => chart.before(of, Relation::Ancestor),
            Kin::Descendants => chart.after(of, Relation::Ancestor),
            Kin::Causes => chart.before(of, Relation::Causes),
            Kin::Enablers => chart.before(of, Relation::Enables),
        };
        Highlight { kin, of, points }
    }

    /// Whether a row belongs to the highlight. A message is a cause only of what follows its receipt.
    pub(super) fn has_row(&self, drawn: Drawn<'_>, id: RowId) -> bool {
        let Some(row) = drawn.lanes.rows.get(id) else {
            return true;
        };
        let has = |point| self.points.contains(point);
        match (
            row.kind,
            (!row.edges.is_empty()).then(|| drawn.chart.edge(row.edges.start)),
        ) {
            (RowKind::Message, Some(edge))
                if self.kin == Kin::Descendants || self.kin == Kin::Ancestors =>
            {
                has(edge.from) || has(edge.to)
            }
            (RowKind::Message, Some(edge)) => has(edge.to) || (edge.from == self.of),
            (_, Some(edge)) => has(edge.from),
            (_, None) => (row.lanes[0].index()..=row.lanes[1].index()).any(|lane| {
                drawn
                    .lanes
                    .until(Lane::new(lane), id)
                    .last()
                    .is_some_and(|stint| stint.row == id && has(stint.point))
            }),
        }
    }
}

#[derive(Default)]
pub(super) struct View {
    /// The first line on the screen, once the user has scrolled away from the newest.
    pub(super) top: Option<usize>,
    /// The first lane on the screen, and whether the user has put it there.
    pub(super) left: usize,
    pub(super) holds_left: bool,
    /// The lines on the screen when it was last drawn.
    pub(super) height: usize,
    /// The row may be the one below the last.
    pub(super) cursor: Option<(RowId, Lane)>,
    pub(super) mark: Option<Point>,
    /// The group whose descendants are heavy, if the user has chosen one.
    pub(super) group: Option<Name>,
    pub(super) highlight: Option<Highlight>,
    pub(super) sliced: bool,
    pub(super) hidden: BTreeSet<Lane>,
    pub(super) folded: BTreeSet<Lane>,
    pub(super) extra_width: isize,
    pub(super) search: String,
    /// With a slice or hidden lanes: the rows that are left, and the lanes.
    filtered: Option<(Vec<RowId>, BTreeSet<Lane>)>,
}

impl View {
    /// Brings the view up to date with the chart, and with its own filters.
    pub(super) fn refresh(&mut self, drawn: Drawn<'_>) {
        let Drawn { chart, lanes } = drawn;
        self.mark.take_if(|mark| *mark >= chart.node_count());
        self.group
            .take_if(|group| *group >= chart.store().names.len());
        let highlight = self
            .highlight
            .take()
            .filter(|it| it.of < chart.node_count());
        self.highlight = highlight.map(|it| Highlight::new(chart, it.kin, it.of));
        self.sliced &= self.highlight.is_some();
        self.hidden.retain(|&lane| lane < lanes.count());
        self.cursor = self.cursor.map(|(row, lane)| {
            (
                row.min(lanes.rows.next_idx()),
                lane.min(Lane::new(lanes.count() - 1)),
            )
        });

        let slice = self.highlight.as_ref().filter(|_| self.sliced);
        self.filtered = (slice.is_some() || !self.hidden.is_empty()).then(|| {
            let is_kept = |&id: &RowId| {
                let (row, is_hidden) = (&lanes.rows[id], |lane: &Lane| self.hidden.contains(lane));
                let is_alone = row.kind == RowKind::Message || row.lanes[0] == row.lanes[1];
                !(is_alone && row.lanes.iter().any(is_hidden))
                    && slice.is_none_or(|slice| slice.has_row(drawn, id))
            };
            let rows: Vec<RowId> = lanes.rows.indices().filter(is_kept).collect();
            let mut gone = self.hidden.clone();
            if let Some(slice) = slice {
                let mut used = vec![false; lanes.count()];
                let messages = rows
                    .iter()
                    .map(|&id| &lanes.rows[id])
                    .filter(|row| row.kind == RowKind::Message);
                // A fork that only leads to other forks is in no lane of its own.
                let is_drawn =
                    |&point: &Point| chart.below(point).all(|edge| edge.label != Label::Fork);
                let of_points = slice
                    .points
                    .iter()
                    .filter(is_drawn)
                    .map(|point| lanes.lane_of(point));
                messages
                    .flat_map(|row| row.lanes)
                    .chain(of_points)
                    .for_each(|lane| used[lane.index()] = true);
                gone.extend(
                    (0..lanes.count())
                        .filter(|&lane| !used[lane])
                        .map(Lane::new),
                );
            }
            (rows, gone)
        });
    }

    pub(super) fn is_filtered(&self) -> bool {
        self.filtered.is_some()
    }

    /// The lines that can be scrolled through: the rows that are shown, and the one below them.
    pub(super) fn lines(&self, drawn: Drawn<'_>) -> usize {
        self.filtered
            .as_ref()
            .map_or(drawn.lanes.rows.len(), |(rows, _)| rows.len())
            + 1
    }

    pub(super) fn row_at(&self, drawn: Drawn<'_>, line: usize) -> RowId {
        let row = self
            .filtered
            .as_ref()
            .map_or(Some(RowId::new(line)), |(rows, _)| rows.get(line).copied());
        row.unwrap_or(drawn.lanes.rows.next_idx())
            .min(drawn.lanes.rows.next_idx())
    }

    fn line_of(&self, row: RowId) -> usize {
        self.filtered.as_ref().map_or(row.index(), |(rows, _)| {
            rows.partition_point(|&shown| shown < row)
        })
    }

    fn is_shown(&self, lane: Lane) -> bool {
        self.filtered
            .as_ref()
            .is_none_or(|(_, gone)| !gone.contains(&lane))
    }

    /// The lanes share `room` if they can, and scroll if they cannot.
    pub(super) fn columns(&self, lanes: usize, room: usize) -> Columns {
        let lanes = || (0..lanes).map(Lane::new);
        let folded = self
            .folded
            .iter()
            .filter(|&&lane| self.is_shown(lane))
            .count();
        let wide = lanes()
            .filter(|&lane| self.is_shown(lane))
            .count()
            .saturating_sub(folded)
            .max(1);
        let width = (room.saturating_sub(folded * FOLDED) / wide)
            .clamp(NARROWEST, WIDEST)
            .saturating_add_signed(self.extra_width);
        let width_of = |lane| {
            if self.folded.contains(&lane) {
                FOLDED
            } else {
                width.max(FOLDED + 1)
            }
        };
        Columns::new(lanes().map(|lane| {
            if self.is_shown(lane) {
                width_of(lane)
            } else {
                0
            }
        }))
    }

    pub(super) fn first_line(&self, drawn: Drawn<'_>) -> usize {
        self.top
            .unwrap_or(usize::MAX)
            .min(self.lines(drawn).saturating_sub(self.height))
    }

    /// Scrolls to `line`. At the bottom, the view follows the run again.
    pub(super) fn scroll_to(&mut self, drawn: Drawn<'_>, line: usize) {
        self.top = (line < self.lines(drawn).saturating_sub(self.height)).then_some(line);
    }

    pub(super) fn scroll(&mut self, drawn: Drawn<'_>, lines: isize) {
        self.scroll_to(drawn, self.first_line(drawn).saturating_add_signed(lines));
    }

    /// Selects the lane nearest to `lane` that is drawn in `row`, and brings it into view.
    pub(super) fn select(&mut self, drawn: Drawn<'_>, row: RowId, lane: Lane) {
        let line = self.line_of(row);
        let row = self.row_at(drawn, line);
        let is_there = |&other: &Lane| self.is_shown(other) && drawn.point_at(other, row).is_some();
        let near = (0..drawn.lanes.count())
            .flat_map(|far| [lane.index().checked_sub(far), Some(lane.index() + far)])
            .flatten();
        let lane = near
            .filter(|&lane| lane < drawn.lanes.count())
            .map(Lane::new)
            .find(is_there)
            .unwrap_or(lane);
        (self.cursor, self.holds_left) = (Some((row, lane)), false);
        let (first, height) = (self.first_line(drawn), self.height.max(1));
        if line + 1 < first || line > first + height {
            self.scroll_to(drawn, line.saturating_sub(height / 2));
        } else {
            self.scroll_to(drawn, first.clamp((line + 1).saturating_sub(height), line));
        }
    }

    /// Selects a row at the lane that acts in it: for a message, the receiver.
    pub(super) fn select_row(&mut self, drawn: Drawn<'_>, row: RowId) {
        let lane = self.cursor.map_or(Lane::new(0), |(_, lane)| lane);
        self.select(
            drawn,
            row,
            drawn.lanes.rows.get(row).map_or(lane, |row| {
                row.lanes[usize::from(row.kind == RowKind::Message)]
            }),
        );
    }

    /// Selects the last row on the screen, unless something is selected.
    pub(super) fn ensure_cursor(&mut self, drawn: Drawn<'_>) -> (RowId, Lane) {
        if self.cursor.is_none() {
            let last = (self.first_line(drawn) + self.height.max(1) - 1)
                .min(self.lines(drawn).saturating_sub(2));
            self.select_row(drawn, self.row_at(drawn, last));
        }
        self.cursor.expect("something was just selected")
    }

    pub(super) fn move_down(&mut self, drawn: Drawn<'_>, lines: isize) {
        let (row, lane) = self.ensure_cursor(drawn);
        let row = self.row_at(
            drawn,
            self.line_of(row)
                .saturating_add_signed(lines)
                .min(self.lines(drawn) - 1),
        );
        self.select(drawn, row, lane);
    }

    pub(super) fn move_across(&mut self, drawn: Drawn<'_>, by: isize) {
        let (row, lane) = self.ensure_cursor(drawn);
        let onwards = std::iter::successors(Some(lane.index()), |at| {
            at.checked_add_signed(by)
                .filter(|&at| at < drawn.lanes.count())
        });
        let next = onwards
            .skip(1)
            .map(Lane::new)
            .find(|&other| self.is_shown(other) && drawn.point_at(other, row).is_some());
        self.select(drawn, row, next.unwrap_or(lane));
    }

    pub(super) fn selected(&self, drawn: Drawn<'_>) -> Option<Point> {
        self.cursor
            .and_then(|(row, lane)| drawn.point_at(lane, row))
    }

    /// Selects the next row, going round, that has the text searched for in a label.
    pub(super) fn find(&mut self, drawn: Drawn<'_>, backwards: bool) -> bool {
        let (lines, wanted) = (self.lines(drawn), self.search.to_lowercase());
        let start = self.cursor.map_or(lines - 1, |(row, _)| self.line_of(row));
        let order = (1..=lines).map(|far| {
            if backwards {
                (start + lines - far) % lines
            } else {
                (start + far) % lines
            }
        });
        let has = |label: Option<String>| {
            label.is_some_and(|label| label.to_lowercase().contains(&wanted))
        };
        let found = order.map(|line| self.row_at(drawn, line)).find_map(|id| {
            let row = drawn.lanes.rows.get(id)?;
            if row.kind == RowKind::Titles || row.kind == RowKind::End {
                let lanes = (row.lanes[0].index()..=row.lanes[1].index()).map(Lane::new);
                return lanes
                    .into_iter()
                    .find(|&lane| has(drawn.label_beside(lane, id)))
                    .map(|lane| (id, lane));
            }
            has(words::row(drawn.chart, row)).then_some((id, row.lanes[1]))
        });
        found
            .inspect(|&(row, lane)| self.select(drawn, row, lane))
            .is_some()
    }
}
