//! The rows of a move in the views of threads.

use super::{Event, Row, event_at, has_row};
use crate::chart::NamedChart;
use crate::machine::EdgeId;
use crate::render::View;

/// Adds `event` to the row before it if both are restrictions of one thread.
fn merge(named: NamedChart<'_>, last: Option<&mut Row>, event: &Event) -> bool {
    let (Some(Event::Restrictions(earlier)), Event::Restrictions(later)) =
        (last.map(|row| &mut row.event), event)
    else {
        return false;
    };
    let owner = |edge: EdgeId| named.lifelines.owner(named.chart.edge(edge).from);
    let violations = named.chart.violations_on(earlier.start..later.end);
    if owner(earlier.start) != owner(later.start) || !violations.is_empty() {
        return false;
    }
    earlier.end = later.end;
    true
}

/// The rows of the move at `position`.
pub(super) fn rows(named: NamedChart<'_>, view: View, position: usize) -> Vec<Row> {
    let chart = named.chart;
    let edges = chart.edges_of(position);
    let points = chart.points_of(position);
    let mut rows: Vec<Row> = Vec::new();
    if position == 0 && view != View::Full && !edges.is_empty() {
        rows.push(Row {
            event: Event::SetUp,
            position,
            edges,
            points,
        });
        return rows;
    }
    // Housekeeping that the user picked by hand is drawn in every view.
    let view = if chart.is_step(position) {
        view
    } else {
        View::Full
    };

    let mut next_edge = edges.start;
    let mut next_point = points.start;
    let mut has_stepped = false;
    while next_edge < edges.end {
        let (event, end) = event_at(chart, next_edge, edges.end);
        let made = chart.edges_in(next_edge..end).filter(|it| it.is_to_child());
        next_point += made.count();
        next_edge = end;

        let event = event.filter(|event| has_row(named, view, event));
        // Before the step, what has no row belongs to the next one, and after it to the last.
        if event.is_none() && !has_stepped {
            continue;
        }
        if let Some(event) = event
            && (view == View::Full || !merge(named, rows.last_mut(), &event))
        {
            has_stepped |= matches!(event, Event::Solo(_) | Event::Message(_));
            let first_edge = rows.last().map_or(edges.start, |last| last.edges.end);
            let first_point = rows.last().map_or(points.start, |last| last.points.end);
            rows.push(Row {
                event,
                position,
                edges: first_edge..next_edge,
                points: first_point..next_point,
            });
        }
        let last = rows.last_mut().expect("an event came before");
        last.edges.end = next_edge;
        last.points.end = next_point;
    }
    debug_assert!(rows.last().is_none_or(|last| last.points.end == points.end));
    rows
}
