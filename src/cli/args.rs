//! The command line's grammar. Its names and flags are a contract.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::builder::{BoolValueParser, TypedValueParser};
use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};

use super::analysis_args::*;
use crate::machine::Mode;
use crate::render::{Format, Labels, View};
use crate::syntax::{Assignment, Dialect, IntRange};

/// A terminal debugger and type checker for the π-calculus
#[derive(Parser)]
#[command(name = "pichart", version, args_conflicts_with_subcommands = true)]
#[command(
    after_help = "With no command, opens FILE in the debugger. With no FILE either, lists the samples.\n\n\
    Exit status: 0 all is well, 1 a finding, 2 unusable input, 3 undecided.\n\nExample:\n  pichart key-service-leak"
)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) command: Option<Command>,
    #[command(flatten)]
    pub(super) debug: Debug,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Step through a program or a saved session
    #[command(after_help = "Example:\n  pichart debug key-service-leak")]
    Debug(Debug),
    /// Parse a program and check its types
    #[command(
        after_help = "Example:\n  pichart check --types -e '(new group g)(new key : g[], box)(box<key> | box(k))'"
    )]
    Check(Check),
    /// Take one run, and print its chart
    #[command(
        after_help = "Example:\n  pichart run stateful-server --seed 2 --format dot -o run.dot"
    )]
    Run(Run),
    /// Ask a question about the chart of a run
    #[command(override_usage = "pichart ask [OPTIONS] <FILE | -e TEXT> <QUESTION>...")]
    #[command(
        after_help = "Questions, where A, B and SENDER are node ids of `run --format json`:\n  \
        saw NAME            who saw a name, or a group and its names, and by which hops\n  \
        ancestor A B        B descends from A\n  \
        causes A B          A leads to B along threads and messages\n  \
        enables A B         the same, with messages also followed backwards\n  \
        answered SENDER     the message from SENDER got an answer\n  \
        only-talked-to A B  the descendants of A sent only to those of B\n  \
        never-sent A B      no name created under A was sent from there to a descendant of B\n\n\
        Example:\n  pichart ask secret-kept saw key"
    )]
    Ask(Ask),
    /// Check every run, and show a shortest one that goes wrong
    #[command(after_help = "Example:\n  pichart verify key-service-leak --debug")]
    Verify(Verify),
    /// Run a program by its rates, and plot the populations
    #[command(
        after_help = "Example:\n  pichart simulate repressilator --until 100000 --plot 'Protein(a0)' --plot 'Protein(a1)'"
    )]
    Simulate(Simulate),
    /// Join the parts of an ensemble that `simulate --first-run` made
    #[command(after_help = "Example:\n  pichart pool part-*.json --format csv")]
    Pool(Pool),
    /// Print the transition system of a process
    #[command(after_help = "Example:\n  pichart lts -e '(new n)a<n> | a(x).x<>' --style late")]
    Lts(Lts),
    /// Decide whether two processes are bisimilar, and if not say why
    #[command(override_usage = "pichart equiv [OPTIONS] <LEFT | -e TEXT> <RIGHT | -e TEXT>")]
    #[command(
        after_help = "Example:\n  pichart equiv --defs buffers -e 'Chain(i, o)' -e 'Queue(i, o)' --weak"
    )]
    Equiv(Equiv),
    /// Check a formula of modal logic
    #[command(override_usage = "pichart holds [OPTIONS] <FILE | -e TEXT> <FORMULA>")]
    #[command(after_help = "Formulas:\n  \
        true  false  not F  F and G  F or G  x = y  x != y\n  \
        <tau> F  <a!> F  <a?> F      some such move leads to F\n  \
        [tau] F  [a!] F  [a?] F      every such move does\n  \
        <<a!>> F  [[a!]] F  ...      the same, with any silent steps around the move\n  \
        sent x. F                    x is the next name that the output sends\n  \
        all x. F  some x. F          for every, or some, next name x that the input receives\n  \
        <-> F  [-] F                 some, or every, whole move of any kind leads to F\n  \
        always F                     F holds in every state that can be reached\n  \
        possibly F                   F holds in some state that can be reached\n  \
        eventually F                 every run comes to a state where F holds\n  \
        max X. F  min X. F           the greatest, or least, solution of X = F\n  \
        x < y + 1  sent Get(r). F    with data: any comparison, and a pattern for a variable\n\n\
        Take each name of a message with `sent`, `all` or `some` before the next move.\n\n\
        Example:\n  pichart holds -e 'a(x).x<>' '<a?> all x. <x!> true'")]
    Holds(Holds),
    /// Decide whether an implementation refines a specification, as in CSP
    #[command(override_usage = "pichart refines [OPTIONS] <SPEC | -e TEXT> <IMPL | -e TEXT>")]
    #[command(
        after_help = "Example:\n  pichart refines -e 'a<> + b<>' -e 'tau.a<> + tau.b<>' --model failures"
    )]
    Refines(Refines),
    /// Print the event structure of a process: its causes, conflicts and extrusions
    #[command(after_help = "Example:\n  pichart events parallel-extrusion --format dot")]
    Events(Events),
    /// Print another tool's model in this language
    #[command(
        after_help = "Example:\n  pichart convert --from mwb -e \"agent B(i,o) = i(x).'o<x>.B(i,o)\""
    )]
    Convert(Convert),
    /// Lay out programs in the standard style
    #[command(after_help = "Example:\n  echo 'Echo(a):=a(x).a<x>|Echo(a)' | pichart fmt -")]
    Fmt(super::format::Format),
    /// Serve an editor, by the Language Server Protocol on standard input and output
    #[command(
        after_help = "The editor starts it, for files that end in .pi.\n\nExample:\n  pichart lsp"
    )]
    Lsp(super::lsp::Lsp),
    /// List the built-in samples, or print one
    #[command(
        after_help = "A sample's name can stand wherever a file does.\n\nExample:\n  pichart samples key-service-leak > leak.pi"
    )]
    Samples { name: Option<String> },
    /// Print completions for a shell
    #[command(after_help = "Example:\n  source <(pichart completions bash)")]
    Completions { shell: clap_complete::Shell },
    #[command(name = crate::system::clipboard::HOLD, hide = true)]
    HoldClipboard,
}

fn open_flag() -> impl TypedValueParser<Value = Mode> {
    BoolValueParser::new().map(|is_given| if is_given { Mode::Open } else { Mode::Closed })
}

#[derive(Args)]
pub(super) struct Input {
    /// A .pi file, a saved session, the name of a sample, or - for standard input
    pub(super) file: Option<PathBuf>,
    /// The program itself, in place of FILE
    #[arg(short = 'e', value_name = "TEXT")]
    pub(super) text: Option<String>,
    #[command(flatten)]
    pub(super) reading: Reading,
}

#[derive(Args)]
pub(super) struct Reading {
    /// A file that lends its declarations and definitions
    #[arg(long, value_name = "FILE")]
    pub(super) defs: Option<PathBuf>,
    /// Read another tool's syntax
    #[arg(long, value_name = "TOOL")]
    pub(super) from: Option<Dialect>,
    /// Give a `const` another value
    #[arg(long, value_name = "NAME=N", value_delimiter = ',')]
    pub(super) set: Vec<Assignment>,
    /// The integers that an environment sends, both ends included
    #[arg(long, value_name = "A..B", allow_hyphen_values = true)]
    pub(super) ints: Option<IntRange>,
}

#[derive(Args)]
pub(super) struct Output {
    /// Write the result to a file, whose extension picks the format unless --format does
    #[arg(short = 'o', long = "output", value_name = "PATH")]
    pub(super) path: Option<PathBuf>,
    /// Put the result on the clipboard too
    #[arg(long)]
    pub(super) copy: bool,
}

#[derive(Args, Default)]
pub(super) struct Drawing {
    /// Which lanes and rows to draw [default: parties]
    #[arg(long)]
    pub(super) view: Option<View>,
    /// How to spell messages [default: full, but brief on a screen that is too narrow]
    #[arg(long)]
    pub(super) labels: Option<Labels>,
}

#[derive(Args)]
pub(super) struct Debug {
    #[command(flatten)]
    pub(super) input: Input,
    #[command(flatten)]
    pub(super) drawing: Drawing,
    /// Draw with ASCII characters only
    #[arg(long)]
    pub(super) ascii: bool,
    /// Give the environment a lane, and play it
    #[arg(long = "open", action = ArgAction::SetTrue, value_parser = open_flag())]
    pub(super) mode: Mode,
    /// The seed of random steps [default: 1]
    #[arg(long, value_name = "S")]
    pub(super) seed: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Style {
    Text,
    Json,
}

#[derive(Args)]
pub(super) struct Check {
    #[command(flatten)]
    pub(super) input: Input,
    /// Print the type of every free name, parameter and restriction
    #[arg(long)]
    pub(super) types: bool,
    /// How to write the result
    #[arg(long, default_value = "text")]
    pub(super) format: Style,
    #[command(flatten)]
    pub(super) output: Output,
}

#[derive(Args)]
pub(super) struct Steps {
    /// Go on at random until the run has this many steps [default: 200, or none after picks or a
    /// session]
    #[arg(long, value_name = "N")]
    pub(super) steps: Option<usize>,
    /// The seed of random steps [default: 1]
    #[arg(long, value_name = "S")]
    pub(super) seed: Option<u64>,
    /// The steps to take first, numbered from 1 as the debugger lists them
    #[arg(long, value_name = "1,3,2", value_delimiter = ',')]
    pub(super) pick: Vec<u64>,
    /// Let the environment take outputs and feed inputs too
    #[arg(long = "open", action = ArgAction::SetTrue, value_parser = open_flag())]
    pub(super) mode: Mode,
    /// Save the run as a session, for the debugger or for `run`
    #[arg(long, value_name = "SESSION")]
    pub(super) save: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    pub(super) input: Input,
    #[command(flatten)]
    pub(super) steps: Steps,
    /// How to write the chart
    #[arg(long, default_value = "text")]
    pub(super) format: Format,
    #[command(flatten)]
    pub(super) drawing: Drawing,
    #[command(flatten)]
    pub(super) output: Output,
}

#[derive(Args)]
pub(super) struct Ask {
    #[command(flatten)]
    pub(super) input: Input,
    /// One of the questions below
    pub(super) question: Vec<String>,
    #[command(flatten)]
    pub(super) steps: Steps,
    /// The view whose names the answer uses
    #[arg(long, default_value = "parties")]
    pub(super) view: View,
    /// How to write the answer
    #[arg(long, default_value = "text")]
    pub(super) format: Style,
    #[command(flatten)]
    pub(super) output: Output,
}

#[derive(Args)]
pub(super) struct Verify {
    #[command(flatten)]
    pub(super) input: Input,
    /// Look for deadlocks too
    #[arg(long)]
    pub(super) deadlock: bool,
    /// Constants, such as servers, at whose heads a thread does not count as waiting
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub(super) idle: Vec<String>,
    /// Check against every opponent that knows the free names
    #[arg(long = "open", action = ArgAction::SetTrue, value_parser = open_flag())]
    pub(super) mode: Mode,
    /// The one method to use [default: whichever decides first]
    #[arg(long, value_name = "METHOD")]
    pub(super) by: Option<crate::verify::Method>,
    #[command(flatten)]
    pub(super) search: Search,
    /// The threads to search with; the result is the same [default: one for each core]
    #[arg(long, value_name = "N")]
    pub(super) threads: Option<NonZeroUsize>,
    /// Save the counterexample as a session
    #[arg(long, value_name = "SESSION")]
    pub(super) save: Option<PathBuf>,
    /// Open the counterexample in the debugger
    #[arg(long)]
    pub(super) debug: bool,
    /// How to write the counterexample
    #[arg(long, default_value = "text")]
    pub(super) format: Format,
    #[command(flatten)]
    pub(super) drawing: Drawing,
    #[command(flatten)]
    pub(super) output: Output,
}
