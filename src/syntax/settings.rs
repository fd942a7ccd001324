//! What a command line can say about a program, beside its text.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Settings {
    /// The values that stand in for those of `const` items, by name.
    #[serde(rename = "set", default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) consts: BTreeMap<String, i64>,
    /// The integers that an environment sends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) ints: Option<IntRange>,
    /// It follows from the command, and a session is always of a chart.
    #[serde(skip)]
    pub(crate) choices: Choices,
}

/// What a summand may be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Choices {
    /// It must lead to one prefix, since in a chart a choice is one thread.
    #[default]
    Guarded,
    /// It may also be a parallel or a replication. No machine can run such a program.
    Unguarded,
}

/// Both ends are included, and `first` is at most `last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) struct IntRange {
    pub(crate) first: i64,
    pub(crate) last: i64,
}

impl IntRange {
    /// It stops at `u64::MAX`.
    pub(crate) fn len(self) -> u64 {
        self.last.abs_diff(self.first).saturating_add(1)
    }
}

impl FromStr for IntRange {
    type Err = String;

    fn from_str(text: &str) -> Result<IntRange, String> {
        let ends = text.split_once("..").and_then(|(first, last)| {
            let last = last.strip_prefix('=').unwrap_or(last);
            Some((first.trim().parse().ok()?, last.trim().parse().ok()?))
        });
        match ends {
            Some((first, last)) if first <= last => Ok(IntRange { first, last }),
            Some((first, last)) => Err(format!("the range is empty; write `{last}..{first}`")),
            None => Err("write the least and the greatest integer, as in `0..3`".to_owned()),
        }
    }
}

impl fmt::Display for IntRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.first, self.last)
    }
}

impl From<IntRange> for String {
    fn from(range: IntRange) -> String {
        range.to_string()
    }
}

impl TryFrom<String> for IntRange {
    type Error = String;

    fn try_from(text: String) -> Result<IntRange, String> {
        text.parse()
    }
}

/// `n=5`.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub(crate) name: String,
    pub(crate) value: i64,
}

impl FromStr for Assignment {
    type Err = String;

    fn from_str(text: &str) -> Result<Assignment, String> {
        let Some((name, value)) = text.split_once('=') else {
            return Err("write the name of a `const` and an integer, as in `n=5`".to_owned());
        };
        let value = value.trim().parse();
        Ok(Assignment {
            name: super::normal_spelling(name.trim()).into_owned(),
            value: value.map_err(|_| "a `const` is an integer of 64 bits, as in `n=5`")?,
        })
    }
}
