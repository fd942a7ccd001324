//! The values that an environment may send to each input: all those of its inferred type.
//!
//! Only the outline of a type matters here, since an environment may send any name that it has
//! wherever a name is expected. So an escape or an overuse stands in no way.
//!
//! | File | Its job |
//! | --- | --- |
//! | `domains` | sets of values, which are counted and numbered without being listed |
//! | `reading` | from inferred types to domains, through the calls of polymorphic definitions |
//! | `refusal` | why some input has no domain |

mod domains;
mod reading;
mod refusal;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub(crate) use domains::{Domain, DomainId, Domains, Form, Piece, TupleId};
use reading::Reader;
use refusal::Reason;
pub(crate) use refusal::Refusal;

use super::rules::{self, Purpose};
use crate::program::{Action, Atom, NodeId, Program};
use crate::syntax::{Code, Diagnostic};

/// What the type of an input says. Two inputs that read alike get the same messages if they agree
/// on this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Expectation {
    tuple: Result<TupleId, Reason>,
    /// Whether the calls of its definition give it different types. Then its channel decides.
    varies: bool,
}

impl Expectation {
    pub(crate) fn varies(self) -> bool {
        self.varies
    }
}

#[derive(Default)]
pub(crate) struct Inputs {
    pub(crate) domains: Domains,
    /// Empty if the types could not be inferred at all.
    of_input: FxHashMap<NodeId, Expectation>,
    /// What the free and the restricted names carry. It is empty unless some input varies.
    of_channel: FxHashMap<Atom, Expectation>,
    reasons: IndexSet<Reason, FxBuildHasher>,
    /// The type errors that refusals point to.
    errors: Vec<Diagnostic>,
    misses_an_arm: bool,
}

impl Inputs {
    /// For a program without data, every place of every input is a name.
    pub(crate) fn of(program: &Program) -> Inputs {
        let mut domains = Domains::new(program.source.settings.ints);
        let inputs = program.nodes.iter_enumerated().filter_map(|(id, node)| {
            let Action::Input { vars, .. } = node.as_action()? else {
                return None;
            };
            Some((id, vars))
        });
        if !program.has_data {
            let mut names = |length| Expectation {
                tuple: Ok(domains.names(length)),
                varies: false,
            };
            let of_input = inputs.map(|(id, vars)| (id, names(vars.len()))).collect();
            return Inputs {
                domains,
                of_input,
                ..Inputs::default()
            };
        }
        let typing = match rules::apply(program, Purpose::Outline) {
            Ok(typing) => typing,
            Err(limit) => {
                return Inputs {
                    errors: vec![limit],
                    reasons: IndexSet::from_iter([Reason::Clash(0)]),
                    ..Inputs::default()
                };
            }
        };
        let mut reader = Reader::new(program, &typing, &mut domains);
        let of_input: FxHashMap<NodeId, Expectation> =
            inputs.map(|(id, vars)| (id, reader.input(vars))).collect();
        let mut of_channel = FxHashMap::default();
        if of_input.values().any(|it| it.varies) {
            of_channel = reader.channels();
        }
        let all = of_input.values().chain(of_channel.values());
        let mut reasons: IndexSet<_, _> = all.filter_map(|it| it.tuple.err()).collect();
        reasons.insert(Reason::NoIntegers);
        reasons.sort_unstable();
        Inputs {
            domains,
            of_input,
            of_channel,
            reasons,
            misses_an_arm: typing.errors.iter().any(|it| it.code == Code::MissingArm),
            errors: typing
                .log
                .clashes
                .into_iter()
                .map(|(_, error)| error)
                .collect(),
        }
    }

    /// Whether the program by itself uses every value as what it is, and has an arm for each.
    pub(crate) fn kinds_agree(&self) -> bool {
        self.errors.is_empty() && !self.misses_an_arm
    }

    pub(crate) fn expectation(&self, input: NodeId) -> Expectation {
        let uninferred = Expectation {
            tuple: Err(Reason::Clash(0)),
            varies: false,
        };
        self.of_input.get(&input).copied().unwrap_or(uninferred)
    }

    /// What `message` makes of a channel with this origin, unless it makes nothing of it.
    pub(crate) fn told_by(&self, origin: Atom) -> Option<Expectation> {
        self.of_channel.get(&origin).copied()
    }

    /// The messages for the prefix `input`. `origin` is the free name that its channel is, or the
    /// variable of the restriction that made it, if that is known.
    pub(crate) fn message(
        &self,
        program: &Program,
        input: NodeId,
        origin: Option<Atom>,
    ) -> Result<TupleId, Refusal> {
        let own = self.expectation(input);
        let length = program.nodes[input].binders().count();
        let told = origin
            .and_then(|it| self.told_by(it))
            .filter(|_| own.varies);
        let tuple = match told.map(|it| it.tuple) {
            Some(Ok(tuple)) if self.domains.places(tuple).len() == length => Ok(tuple),
            Some(Err(reason)) if own.tuple.is_err() => Err(reason),
            Some(_) | None => own.tuple,
        };
        let refuse = |reason: Reason| Refusal {
            input,
            reason: self.reasons.get_index_of(&reason).expect("all are listed") as u32,
        };
        let tuple = tuple.map_err(refuse)?;
        if self.domains.lacks_integers(tuple) {
            return Err(refuse(Reason::NoIntegers));
        }
        Ok(tuple)
    }
}
