//! The moves that explain an answer. The JSON has them as its `witness`.

use serde::Serialize;

use crate::terms::Kind;

#[derive(Serialize)]
pub(crate) struct Explanation {
    /// What each process is called.
    pub(crate) lanes: Vec<&'static str>,
    pub(crate) moves: Vec<Row>,
    /// What the moves come to.
    pub(crate) reason: String,
    /// The process on each lane at the end.
    pub(crate) states: Vec<String>,
}

/// One move of one process.
#[derive(Clone, Serialize)]
pub(crate) struct Row {
    /// Its position in `Explanation::lanes`.
    pub(crate) lane: usize,
    pub(crate) kind: RowKind,
    pub(crate) action: String,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum RowKind {
    Output,
    Input,
    Tau,
    /// What is no move, such as that two names are taken to be one.
    Note,
    /// The moves after this row can be repeated for ever.
    Loop,
}

impl From<Kind> for RowKind {
    fn from(kind: Kind) -> RowKind {
        match kind {
            Kind::Tau => RowKind::Tau,
            Kind::Output => RowKind::Output,
            Kind::Input => RowKind::Input,
        }
    }
}

impl Row {
    pub(super) fn note(lane: usize, words: impl Into<String>) -> Row {
        Row {
            lane,
            kind: RowKind::Note,
            action: words.into(),
        }
    }
}
