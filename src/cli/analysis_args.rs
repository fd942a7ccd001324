//! The arguments of the commands that draw no chart. Their names and flags are a contract.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::args::{Input, Output, Reading, Style};
use crate::behaviour::{Equivalence, Method, Model, lts};

#[derive(Args)]
pub(super) struct Search {
    /// Say undecided after this many states
    #[arg(long, value_name = "N", default_value = "5000000")]
    pub(super) max_states: NonZeroUsize,
}

#[derive(Args)]
pub(super) struct Pair {
    /// Each of the two: a .pi file, the name of a sample, or - for standard input
    #[arg(value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    /// A program itself, in place of a FILE
    #[arg(short = 'e', value_name = "TEXT")]
    pub(super) texts: Vec<String>,
    /// How to look for the answer
    #[arg(long, default_value = "auto")]
    pub(super) method: Method,
    #[command(flatten)]
    pub(super) reading: Reading,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Plot {
    /// A plot on a terminal, and a table anywhere else
    Text,
    /// A plot in characters
    #[value(name = "plot")]
    Cells,
    Table,
    Csv,
    Json,
    Svg,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Graph {
    Text,
    Dot,
    /// Aldebaran's format, as mCRL2 reads it: the silent label is tau
    Aut,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Drawing {
    Text,
    Dot,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Verdict {
    Text,
    Unicode,
    Json,
}

#[derive(Args)]
pub(super) struct Simulate {
    #[command(flatten)]
    pub(super) input: Input,
    /// The time at which a run ends
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    pub(super) until: f64,
    /// Sample the populations at K + 1 even times, from 0 to T
    #[arg(long, value_name = "K", default_value = "100")]
    pub(super) samples: NonZeroUsize,
    /// Give the mean and the deviation over this many runs
    #[arg(long, value_name = "R", default_value = "1")]
    pub(super) runs: NonZeroU64,
    /// The number of the first run, to split an ensemble into parts for `pool`
    #[arg(long, value_name = "I", default_value = "0")]
    pub(super) first_run: u64,
    /// With a run's number, it fixes that run
    #[arg(long, value_name = "S", default_value = "1")]
    pub(super) seed: u64,
    /// A series to keep: 'A', 'A(b)', or 'A(_)' for any created name [default: all that occur]
    #[arg(long, value_name = "CALL")]
    pub(super) plot: Vec<String>,
    /// The threads to run on; the result is the same [default: one for each core]
    #[arg(long, value_name = "N")]
    pub(super) threads: Option<NonZeroUsize>,
    /// Save the first run as a session, to read its chart in the debugger
    #[arg(long, value_name = "SESSION")]
    pub(super) save: Option<PathBuf>,
    /// How to write the result
    #[arg(long, default_value = "text")]
    pub(super) format: Plot,
    #[command(flatten)]
    pub(super) output: Output,
}

#[derive(Args)]
pub(super) struct Pool {
    /// Results of `simulate --format json`
    #[arg(value_name = "PART", required = true)]
    pub(super) parts: Vec<PathBuf>,
    /// How to write the result
    #[arg(long, default_value = "text")]
    pub(super) format: Plot,
    #[command(flatten)]
    pub(super) output: Output,
}

#[derive(Args)]
pub(super) struct Lts {
    #[command(flatten)]
    pub(super) input: Input,
    /// How to show inputs and outputs
    #[arg(long, default_value = "early")]
    pub(super) style: lts::Style,
    #[command(flatten)]
    pub(super) search: Search,
    /// How to write the result
    #[arg(long, default_value = "text")]
    pub(super) format: Graph,
    #[command(flatten)]
    pub(super) output: Output,
}

#[derive(Args)]
pub(super) struct Equiv {
    #[command(flatten)]
    pub(super) pair: Pair,
    /// Which bisimilarity
    #[arg(long, default_value = "early")]
    pub(super) by: Equivalence,
    /// Ignore silent steps
    #[arg(long)]
    pub(super) weak: bool,
    /// Ask it under every substitution of free names
    #[arg(long)]
    pub(super) congruence: bool,
    /// Free names that are never identified, by `--by open` or `--congruence`
    #[arg(long, value_name = "a,b", value_delimiter = ',')]
    pub(super) distinct: Vec<String>,
    /// For a "no" of strong early bisimilarity, give a process that tells the two apart
    #[arg(long)]
    pub(super) observer: bool,
    /// Open the side that shows the difference in the debugger, beside that observer
    #[arg(long)]
    pub(super) debug: bool,
    #[command(flatten)]
    pub(super) search: Search,
    /// How to write the answer
    #[arg(long, default_value = "text")]
    pub(super) format: Verdict,
    #[command(flatten)]
    pub(super) output: Output,
}

#[derive(Args)]
pub(super) struct Holds {
    #[command(flatten)]
    pub(super) input: Input,
    /// A formula, made of the forms below
    pub(super) formula: Option<String>,
    #[command(flatten)]
    pub(super) search: Search,
    /// How to write the answer
    #[arg(long, default_value = "text")]
    pub(super) format: Verdict,
    #[command(flatten)]
    pub(super) output: Output,
}

#[derive(Args)]
pub(super) struct Refines {
    #[command(flatten)]
    pub(super) pair: Pair,
    /// What of the implementation must be allowed by the specification
    #[arg(long, default_value = "failures-divergences")]
    pub(super) model: Model,
    #[command(flatten)]
    pub(super) search: Search,
    /// How to write the answer
    #[arg(long, default_value = "text")]
    pub(super) format: Verdict,
    #[command(flatten)]
    pub(super) output: Output,
}

#[derive(Args)]
pub(super) struct Events {
    #[command(flatten)]
    pub(super) input: Input,
    /// Unfold each recursion and replication this many times
    #[arg(long, value_name = "K", default_value = "2")]
    pub(super) depth: usize,
    /// How to write the result
    #[arg(long, default_value = "text")]
    pub(super) format: Drawing,
    #[command(flatten)]
    pub(super) output: Output,
}

#[derive(Args)]
pub(super) struct Convert {
    #[command(flatten)]
    pub(super) input: Input,
    /// How to write the program
    #[arg(long, default_value = "text")]
    pub(super) format: Style,
    #[command(flatten)]
    pub(super) output: Output,
}
