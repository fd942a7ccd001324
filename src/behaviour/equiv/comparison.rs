//! Which equivalence is asked for, and the processes that it is not defined for.

use rustc_hash::FxHashSet;

use crate::base::text;
use crate::program::{Action, Atom, Node, NodeId, Program, VarKind};
use crate::syntax::{self, Code, Diagnostic};
use crate::terms::{Terms, reachable};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Equivalence {
    /// The answer to an input may depend on the names received
    Early,
    /// One answer to an input must do for all names
    Late,
    /// Names may turn out to be equal at any moment
    Open,
    /// Only silent steps, and which channels are ready
    Barbed,
    /// Inputs cannot be observed
    Async,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strength {
    Strong,
    /// Any number of silent steps may go with an answer.
    Weak,
}

/// What a "no" is to come with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Evidence {
    /// A play, and a formula if there is one.
    Usual,
    WithObserver,
}

pub(crate) struct Comparison {
    pub(crate) equivalence: Equivalence,
    pub(crate) strength: Strength,
    /// Whether it must hold under every substitution of free names.
    pub(crate) is_congruence: bool,
    /// Free names that are never identified.
    pub(crate) distinct: Vec<String>,
    pub(crate) evidence: Evidence,
}

impl Comparison {
    pub(crate) fn name(&self) -> String {
        let strength = match self.strength {
            Strength::Strong => "strong",
            Strength::Weak => "weak",
        };
        let equivalence = match self.equivalence {
            Equivalence::Early => "early",
            Equivalence::Late => "late",
            Equivalence::Open => "open",
            Equivalence::Barbed => "barbed",
            Equivalence::Async => "asynchronous",
        };
        let relation = if self.is_congruence {
            "congruence"
        } else {
            "bisimilarity"
        };
        format!("{strength} {equivalence} {relation}")
    }

    pub(super) fn refuse_flags(&self) -> Result<(), Diagnostic> {
        if self.is_congruence
            && matches!(self.equivalence, Equivalence::Barbed | Equivalence::Async)
        {
            let message = "`--congruence` closes early, late and open bisimilarity only";
            return Err(Diagnostic::new(Code::Call, message)
                .help("barbed congruence is early congruence: use `--by early --congruence`"));
        }
        let is_strong_early = self.equivalence == Equivalence::Early
            && self.strength == Strength::Strong
            && !self.is_congruence;
        if self.evidence == Evidence::WithObserver && !is_strong_early {
            let message = format!("there is no observer for {}", self.name());
            return Err(Diagnostic::new(Code::Call, message).help(
                "`--observer` and `--debug` are for strong early bisimilarity: \
                 leave out `--weak`, `--by` and `--congruence`",
            ));
        }
        Ok(())
    }

    pub(super) fn refuse_program(&self, program: &Program) -> Result<(), Diagnostic> {
        let unsupported = |message: &str| Diagnostic::new(Code::Unsupported, message);
        let is_async = self.equivalence == Equivalence::Async;
        let mut summands = Vec::new();
        for id in reachable(program) {
            let node = &program.nodes[id];
            // With data, only a run tells whether it is names that are compared.
            if self.equivalence == Equivalence::Open
                && !program.has_data
                && matches!(node, Node::Match { equal: false, .. })
            {
                return Err(unsupported("open bisimilarity is not defined for a mismatch")
                    .at(program.spans[id], "a mismatch")
                    .help("names that differ now may be found equal later; use `--by late --congruence`"));
            }
            if is_async
                && let Some(next) = after_output(node)
                && !is_only_servers(program, next)
            {
                return Err(unsupported(
                    "this process is not asynchronous: an output has a continuation",
                )
                .at(program.spans[id], "something waits for this")
                .help("write `a<b> | P`, or use `--by early`"));
            }
            if is_async && let Node::Choice(parts) = node {
                summands.extend(parts);
            }
            if self.strength == Strength::Strong
                && let Some(span) = program.process_message(id)
            {
                return Err(
                    unsupported("a strong equivalence cannot compare process messages")
                        .at(span, "a process as a message")
                        .help("add `--weak`, which then decides normal bisimilarity"),
                );
            }
        }
        match first_output(program, summands) {
            Some(id) => Err(unsupported(
                "this process is not asynchronous: an output is a summand",
            )
            .at(program.spans[id], "in a choice")
            .help("write `tau.a<b>`, or use `--by early`")),
            None => Ok(()),
        }
    }

    /// Every two of the distinct names, the lesser first.
    pub(super) fn distinction(
        &self,
        terms: &Terms,
        programs: [&Program; 2],
    ) -> Result<Vec<[u32; 2]>, Diagnostic> {
        let mut written: Vec<&str> = Vec::new();
        for program in programs {
            written.extend(program.free.iter().map(|free| &program.symbols[free.word]));
        }
        let mut names = Vec::new();
        for given in &self.distinct {
            let word = syntax::normal_spelling(given.trim());
            if !written.contains(&&*word) {
                let help = match text::nearest(&word, written) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => "list free names, as in `--distinct a,b`".to_owned(),
                };
                let message =
                    format!("`--distinct` lists `{word}`, which is free in neither process");
                return Err(Diagnostic::new(Code::Call, message).help(help));
            }
            // A name that is declared and never used has no number, and needs none.
            if let Some(name) = terms.free.get_index_of(&*word) {
                names.push(name as u32);
            }
        }
        let mut pairs = Vec::new();
        for &lesser in &names {
            let greater = names.iter().filter(|&&other| other > lesser);
            pairs.extend(greater.map(|&other| [lesser, other]));
        }
        Ok(pairs)
    }
}

/// The continuation of `node`, if it is an output.
fn after_output(node: &Node) -> Option<NodeId> {
    let Node::Prefix(action, next) = node else {
        return None;
    };
    matches!(**action, Action::Output { .. }).then_some(*next)
}

/// An output that one of `summands` starts with.
fn first_output(program: &Program, mut summands: Vec<NodeId>) -> Option<NodeId> {
    let mut opened = FxHashSet::default();
    while let Some(id) = summands.pop() {
        let node = &program.nodes[id];
        if after_output(node).is_some() {
            return Some(id);
        }
        if let Node::Call(call) = node {
            if opened.insert(call.def) {
                summands.extend(program.defs[call.def].body);
            }
        } else if !matches!(node, Node::Prefix(..)) {
            summands.extend(node.children());
        }
    }
    None
}

/// Whether `id` is `0` beside the processes that an output has sent. Those cannot start before it
/// is received.
fn is_only_servers(program: &Program, mut id: NodeId) -> bool {
    while let Node::Par {
        children: [rest, server],
        ..
    } = program.nodes[id]
        && is_server(program, server)
    {
        id = rest;
    }
    matches!(program.nodes[id], Node::Nil)
}

/// Whether `id` is the `!t().P` that the trigger encoding makes of a process message.
fn is_server(program: &Program, id: NodeId) -> bool {
    if let Node::Replicate(body) = program.nodes[id]
        && let Node::Prefix(action, _) = &program.nodes[body]
        && let Action::Input { channel, .. } = &**action
        && let Atom::Var(var) = channel.atom
    {
        return matches!(program.vars[var].kind, VarKind::Trigger);
    }
    false
}
