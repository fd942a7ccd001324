//! The three views of a chart, and the choice among them.

use crate::base::text;
use crate::chart::{Kind, NamedChart};

/// The most lanes of a chart that is shown by threads unasked.
const MOST_THREAD_LANES: usize = 8;
/// The least distance between two lanes whose names stand on one line.
pub(crate) const NARROWEST_LANE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum View {
    /// A lane for each thread, and a row for every fork, call and restriction too
    Full,
    /// A lane for each thread, and a row for each step
    Threads,
    /// A lane for each role, so that a replicated server is one lane
    Roles,
}

impl View {
    pub(crate) fn word(self) -> &'static str {
        match self {
            View::Full => "full",
            View::Threads => "threads",
            View::Roles => "roles",
        }
    }

    /// Threads, while the whole run has few enough of them to fit in `room` cells. Else roles.
    pub(crate) fn fitting(named: NamedChart<'_>, room: usize) -> View {
        let lifelines = named.lifelines;
        let lanes = lifelines
            .all()
            .filter(|&line| lifelines[line].kind != Kind::SetUp);
        let widths: Vec<usize> = lanes
            .take(MOST_THREAD_LANES + 1)
            .map(|line| (text::width(&lifelines.name(line)) + 2).max(NARROWEST_LANE))
            .collect();
        if widths.len() <= MOST_THREAD_LANES && widths.iter().sum::<usize>() <= room {
            View::Threads
        } else {
            View::Roles
        }
    }
}
