//! Why the values for an input cannot be listed.

use crate::base::{limits, text};
use crate::program::{DataId, NodeId, Program};
use crate::syntax::{Code, Diagnostic};
use crate::types::wording::excerpt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Reason {
    NoIntegers,
    /// A term of this type may hold another.
    Recursive(DataId),
    /// The error at this position is about its type.
    Clash(u32),
    /// Its definition is called at several kinds of value.
    Varies,
    TooLarge,
    /// Its type is open, and it may be told from integers, for which there is no range.
    OpenToIntegers,
    /// Its type is open, and it may be told from terms that hold each other.
    OpenToAnyDepth,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Refusal {
    pub(crate) input: NodeId,
    /// Its position among the reasons of this program, so that a search can pass it on as a number.
    pub(crate) reason: u32,
}

impl Reason {
    /// Those that point to nothing in a program.
    pub(super) const PLAIN: [Reason; 5] = [
        Reason::NoIntegers,
        Reason::Varies,
        Reason::TooLarge,
        Reason::OpenToIntegers,
        Reason::OpenToAnyDepth,
    ];

    /// The message makes sense without the labels, for a line of the debugger. `errors` are the
    /// clashes of `program`.
    pub(super) fn explain(
        self,
        program: &Program,
        input: NodeId,
        errors: &[Diagnostic],
    ) -> Diagnostic {
        let span = program.spans[input];
        let (why, help) = match self {
            Reason::NoIntegers => (
                "it takes an integer, and `--ints` is not given".to_owned(),
                "say which integers to try, as in `--ints 0..3`",
            ),
            Reason::Recursive(data) => (
                format!(
                    "its type is recursive, as one `{}` may hold another",
                    &program.symbols[program.data[data].word]
                ),
                "receive the parts one by one, or make the channel private with `new`",
            ),
            Reason::Clash(error) => (
                format!(
                    "its type cannot be inferred, as {}",
                    errors[error as usize].message
                ),
                "mend what `pichart check` reports",
            ),
            Reason::Varies => (
                "its type cannot be inferred, as its definition is called with different kinds of value"
                    .to_owned(),
                "give each kind a definition of its own",
            ),
            Reason::OpenToIntegers => (
                "its type is open, so it may be an integer, which something here tells from a name, \
                 and `--ints` is not given"
                    .to_owned(),
                "say which integers to try, as in `--ints 0..3`, or write the type of its channel",
            ),
            Reason::OpenToAnyDepth => (
                "its type is open, and something here may look into terms of any depth".to_owned(),
                "write the type of its channel, as in `free a : g[int]`",
            ),
            Reason::TooLarge => (
                format!(
                    "a message could pass the limit of {}",
                    text::count(limits::MESSAGE, "part")
                ),
                "receive the parts one by one",
            ),
        };
        let message = format!(
            "the environment cannot feed `{}` (line {}): {why}",
            excerpt(program, span),
            program.source.line(span.start)
        );
        let mut error = Diagnostic::new(Code::Unsupported, message)
            .at(span, "it would have to send every value here")
            .help(help);
        if let Reason::Clash(clash) = self {
            let labels = errors[clash as usize].labels.iter();
            error
                .labels
                .extend(labels.filter(|(place, _)| *place != span).cloned());
        }
        error
    }
}
