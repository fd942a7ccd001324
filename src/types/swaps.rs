//! Finds the call whose arguments are in the wrong order.
//!
//! Such a call often fits by itself, and the types clash at some later use. So the program is typed
//! again with two arguments exchanged, for each call near a clash.
//! This only rewords errors: a program that has one keeps one.

use std::cmp::Reverse;

use indexmap::IndexSet;

use super::rules::{self, Purpose, Typing};
use super::wording::{excerpt, spelling};
use crate::program::{Atom, Call, NodeId, Program};
use crate::syntax::{Code, Diagnostic, Span};

/// A program with more clashes has other troubles.
pub(super) const CLASHES: usize = 20;

/// The exchanges that are tried, and the parts of types that may be made in trying them.
const TRIALS: usize = 64;
const PARTS: usize = 500_000;

/// Two positions in the arguments of a call, the earlier first.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Swap {
    pub(super) call: NodeId,
    pub(super) positions: [usize; 2],
}

/// A swap that causes no error, with the positions of those that it ends.
struct Remedy {
    swap: Swap,
    ended: Vec<usize>,
}

/// The errors of `typing`. Those that one swap would end become one, at its call.
pub(super) fn blame(program: &Program, purpose: Purpose, typing: &Typing) -> Vec<Diagnostic> {
    let mut remedies = remedies(program, purpose, typing);
    remedies.sort_by_key(|it| Reverse((it.ended.len(), it.swap.namesakes(program))));
    let mut errors: Vec<_> = typing.errors.iter().cloned().map(Some).collect();
    let mut blamed = Vec::new();
    for best in &remedies {
        if best.ended.iter().any(|&at| errors[at].is_none()) {
            continue;
        }
        // A leak stays an error of its own, which its hops explain.
        let mut ended = best.ended.iter();
        if let Some(&at) = ended.find(|&&at| typing.errors[at].code == Code::Escape) {
            let leak = errors[at].take().expect("it has not been blamed");
            blamed.push(best.swap.add_to(program, leak));
            continue;
        }
        let ended = best.ended.iter().filter_map(|&at| errors[at].take());
        let first = ended.min_by_key(Diagnostic::span).expect("it ends one");
        let mut error = best.swap.explain(program, first);
        // Of two calls that disagree, either may be the wrong one.
        let mut marked = vec![best.swap.call];
        for rival in remedies.iter().filter(|it| it.ended == best.ended) {
            if !marked.contains(&rival.swap.call) {
                marked.push(rival.swap.call);
                let label = rival.swap.label(program, &mut error);
                error.labels.push(label);
            }
        }
        blamed.push(error);
    }
    errors.into_iter().flatten().chain(blamed).collect()
}

fn remedies(program: &Program, purpose: Purpose, typing: &Typing) -> Vec<Remedy> {
    let is_same =
        |one: &Diagnostic, other: &Diagnostic| one.code == other.code && one.span() == other.span();
    let mut remedies = Vec::new();
    let mut parts_left = PARTS;
    for swap in candidates(program, typing) {
        let Ok(trial) = rules::try_swap(program, purpose, swap, typing.clashes) else {
            break;
        };
        let is_old = |new| typing.errors.iter().any(|old| is_same(old, new));
        if trial.clashes < typing.clashes && trial.errors.iter().all(is_old) {
            let is_ended = |&at: &usize| {
                let old = &typing.errors[at];
                !trial.errors.iter().any(|new| is_same(old, new))
            };
            let ended: Vec<usize> = (0..typing.errors.len()).filter(is_ended).collect();
            if !ended.is_empty() {
                remedies.push(Remedy { swap, ended });
            }
        }
        match parts_left.checked_sub(trial.unifier.len()) {
            Some(left) => parts_left = left,
            None => break,
        }
    }
    remedies
}

/// The swaps that move a suspect, the likeliest first.
fn candidates(program: &Program, typing: &Typing) -> IndexSet<Swap> {
    let mut swaps = IndexSet::new();
    if typing.clashes > CLASHES {
        return swaps;
    }
    for &(call, suspect) in &typing.suspects {
        for other in 0..call_at(program, call).args.len() {
            let positions = [suspect.min(other), suspect.max(other)];
            let swap = Swap { call, positions };
            if swap.can_be_written(program) {
                swaps.insert(swap);
            }
        }
    }
    let has_two_suspects = |swap: &Swap| {
        let is_suspect = |&at: &usize| typing.suspects.contains(&(swap.call, at));
        swap.positions.iter().all(is_suspect)
    };
    swaps.sort_by_cached_key(|swap| Reverse((swap.namesakes(program), has_two_suspects(swap))));
    swaps.truncate(TRIALS);
    swaps
}

fn call_at(program: &Program, id: NodeId) -> &Call {
    program.nodes[id].as_call().expect("it has arguments")
}

impl Swap {
    fn places(self, program: &Program) -> [Span; 2] {
        let call = call_at(program, self.call);
        self.positions.map(|at| call.args[at].span)
    }

    /// A dialect may add arguments that the source does not have.
    fn can_be_written(self, program: &Program) -> bool {
        let [first, second] = self.places(program);
        first.end < second.start && program.spans[self.call].contains(first.to(second))
    }

    /// How many of the two arguments are spelt like the other's parameter.
    fn namesakes(self, program: &Program) -> usize {
        let call = call_at(program, self.call);
        let params = &program.defs[call.def].params;
        let is_namesake = |(arg, param): &(usize, usize)| {
            spelling(program, call.args[*arg].atom) == program.word(Atom::Var(params[*param]))
        };
        let [first, second] = self.positions;
        let crossed = [(first, second), (second, first)];
        crossed.into_iter().filter(is_namesake).count()
    }

    fn arguments_in_words(self, program: &Program) -> String {
        let [first, second] = self.places(program).map(|it| excerpt(program, it));
        format!("`{first}` and `{second}`")
    }

    /// The label for this call, which takes the place of those that `error` has within it.
    fn label(self, program: &Program, error: &mut Diagnostic) -> (Span, String) {
        let whole = program.spans[self.call];
        error.labels.retain(|&(place, _)| !whole.contains(place));
        let arguments = self.arguments_in_words(program);
        (whole, format!("{arguments} may be swapped here"))
    }

    /// `error`, with this call among its places.
    fn add_to(self, program: &Program, mut error: Diagnostic) -> Diagnostic {
        let whole = program.spans[self.call];
        if error
            .labels
            .iter()
            .all(|&(place, _)| !whole.contains(place))
        {
            let label = self.label(program, &mut error);
            error.labels.push(label);
        }
        error
    }

    /// `error`, with this call for its place.
    fn explain(self, program: &Program, mut error: Diagnostic) -> Diagnostic {
        let def = call_at(program, self.call).def;
        let params = &program.defs[def].params;
        let [one, other] = self.positions.map(|at| program.word(Atom::Var(params[at])));
        let constant = program.def_name(def);
        let arguments = self.arguments_in_words(program);

        let label = self.label(program, &mut error);
        error.labels.insert(0, label);

        let [first, second] = self.places(program);
        let between = Span::new(first.end, second.start);
        let exchanged = [second, between, first].map(|it| program.source.text(it));
        let help = format!(
            "`{constant}` takes `{one}` before `{other}`, and these types fit if you exchange {arguments}"
        );
        let help = match &error.help {
            Some(otherwise) => format!("{help}; otherwise, {otherwise}"),
            None => help,
        };
        error
            .help(help)
            .mend_at(vec![first.to(second)], exchanged.concat())
    }
}
