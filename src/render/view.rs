//! The four views of a chart, and the two spellings of its labels.

use crate::chart::Naming;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum View {
    /// A lane for each party, with its state and its messages in flight
    #[default]
    Parties,
    /// A lane for each thread, and a row for each step
    Threads,
    /// A lane for each role, so that a replicated server is one lane
    Roles,
    /// A lane for each thread, and a row for every fork, call and restriction too
    Full,
}

impl View {
    pub(crate) fn word(self) -> &'static str {
        match self {
            View::Parties => "parties",
            View::Threads => "threads",
            View::Roles => "roles",
            View::Full => "full",
        }
    }

    pub(crate) fn naming(self) -> Naming {
        match self {
            View::Parties => Naming::Parties,
            View::Threads | View::Roles | View::Full => Naming::Threads,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Labels {
    /// `Get(7)`: without the channels that only route a message
    Brief,
    /// `<Get(7, reply#1)> on db#1`
    #[default]
    Full,
}
