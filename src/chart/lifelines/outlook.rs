//! What a process will do before its first step, read off the program. A thread's role rests on
//! this alone, so it is known when the thread starts and never changes.

use smallvec::{SmallVec, smallvec};

use crate::chart::{Chart, Kind};
use crate::machine::{Env, Name};
use crate::program::{Action, Atom, Call, Eval, Event, Node, NodeId, Program, stem};

/// How many parts of nested parallels are looked at. Past them a name is less apt, never wrong.
const PARTS_READ: usize = 200;
/// In a role, in bytes.
const LONGEST_ARGUMENT: usize = 40;

/// The first thing in a process, past its restrictions and matches.
#[derive(Clone, Copy)]
pub(in crate::chart) enum Head<'a> {
    Nothing,
    /// A prefix or a choice.
    Action(NodeId),
    Call(&'a Call),
    /// An `if`, a `case` or a match on a condition: the values decide what comes first.
    Decision(&'a Eval),
    Fork([NodeId; 2]),
    Replication(NodeId),
}

pub(in crate::chart) fn head(program: &Program, mut node: NodeId) -> Head<'_> {
    loop {
        node = match &program.nodes[node] {
            Node::New(_, body)
            | Node::Mark(_, body)
            | Node::Read(_, body)
            | Node::Match { body, .. }
            | Node::Front { choice: body, .. } => *body,
            Node::Eval(eval) => match eval.branches[..] {
                [only] => only,
                _ => return Head::Decision(eval),
            },
            Node::Nil | Node::Environment => return Head::Nothing,
            Node::Prefix(..) | Node::Choice(_) => return Head::Action(node),
            Node::Call(call) => return Head::Call(call),
            Node::Par { children, .. } => return Head::Fork(*children),
            Node::Copies { halves, .. } => return halves.map_or(Head::Nothing, Head::Fork),
            Node::Replicate(body) => return Head::Replication(*body),
        };
    }
}

/// The head after the calls that housekeeping unfolds.
fn unfolded_head(program: &Program, node: NodeId) -> Head<'_> {
    let mut found = head(program, node);
    while let Head::Call(call) = found
        && let Some(body) = program.defs[call.def].body
        && !program.defs[call.def].unguarded
    {
        found = head(program, body);
        // A `case` with one arm does not stop this, and yet may be what a recursion goes through.
        if program.defs[call.def].loops {
            break;
        }
    }
    found
}

/// The parts of a fork that are no forks themselves.
pub(in crate::chart) fn parts(program: &Program, whole: Head<'_>) -> SmallVec<[NodeId; 4]> {
    let Head::Fork([left, right]) = whole else {
        return SmallVec::new();
    };
    let mut found = SmallVec::new();
    let mut stack: SmallVec<[NodeId; 4]> = smallvec![right, left];
    while found.len() < PARTS_READ
        && let Some(node) = stack.pop()
    {
        match head(program, node) {
            Head::Fork([left, right]) => stack.extend([right, left]),
            Head::Nothing
            | Head::Action(_)
            | Head::Call(_)
            | Head::Decision(_)
            | Head::Replication(_) => {
                found.push(node);
            }
        }
    }
    found
}

/// The branches of a decision that are no decisions themselves, from the right.
pub(in crate::chart) fn outcomes(program: &Program, decision: &Eval) -> SmallVec<[NodeId; 4]> {
    let mut found = SmallVec::new();
    let mut stack: SmallVec<[NodeId; 4]> =
        decision.branches.iter().take(PARTS_READ).copied().collect();
    while found.len() < PARTS_READ
        && let Some(node) = stack.pop()
    {
        match head(program, node) {
            Head::Decision(inner) => stack.extend(inner.branches.iter().take(PARTS_READ).copied()),
            _ => found.push(node),
        }
    }
    found
}

/// Whether the process acts itself, or forks and goes on acting in a part, on some branch.
fn acts(program: &Program, whole: Head<'_>) -> bool {
    let is_action = |node: NodeId| matches!(head(program, node), Head::Action(_));
    match whole {
        Head::Action(_) => true,
        Head::Fork(_) => parts(program, whole)
            .into_iter()
            .any(|part| match head(program, part) {
                Head::Decision(decision) => outcomes(program, decision).into_iter().any(is_action),
                _ => is_action(part),
            }),
        Head::Decision(decision) => {
            let mut outcomes = outcomes(program, decision).into_iter();
            outcomes.any(|outcome| acts(program, head(program, outcome)))
        }
        Head::Nothing | Head::Call(_) | Head::Replication(_) => false,
    }
}

/// The kind of a thread that starts at `node`. One that forks is ordinary if it goes on in a part.
///
/// A decision that no constant names is set-up, and so is a constant that only builds, as
/// `Ring(i) := if i = n then Node(i) else (Node(i) | Ring(i + 1))` does. The branch that is taken
/// then starts a thread of its own, with the name that suits it.
pub(super) fn kind(program: &Program, node: NodeId) -> Kind {
    let is_set_up = match unfolded_head(program, node) {
        Head::Replication(_) => return Kind::Replication,
        Head::Nothing | Head::Action(_) | Head::Call(_) => false,
        fork @ Head::Fork(_) => !acts(program, fork),
        Head::Decision(_) if matches!(head(program, node), Head::Decision(_)) => true,
        whole @ Head::Decision(decision) => {
            let builds = |&outcome: &NodeId| {
                matches!(head(program, outcome), Head::Fork(_) | Head::Replication(_))
            };
            !acts(program, whole) && outcomes(program, decision).iter().any(builds)
        }
    };
    if is_set_up {
        Kind::SetUp
    } else {
        Kind::Ordinary
    }
}

/// The role that the process at `node` takes from a call of its own, if it makes one.
pub(super) fn own_role(chart: &Chart, node: NodeId, env: Env) -> Option<String> {
    let program = chart.program();
    let call = match head(program, node) {
        Head::Call(call) => call,
        Head::Replication(body) => return own_role(chart, body, env),
        Head::Nothing | Head::Action(_) | Head::Decision(_) | Head::Fork(_) => return None,
    };
    if chart.rates().is_some() {
        return Some(with_free_arguments(chart, call, env));
    }
    // In `Pool := !Worker`, every thread that comes of it is a Worker.
    if let Head::Replication(body) = unfolded_head(program, node)
        && let Head::Call(inner) = head(program, body)
    {
        return Some(program.def_name(inner.def).to_owned());
    }
    Some(program.def_name(call.def).to_owned())
}

/// `Protein(a0)`, as the plot names it: a created name is `_`.
fn with_free_arguments(chart: &Chart, call: &Call, env: Env) -> String {
    let program = chart.program();
    let store = chart.store();
    let name_text = |number| match store.names[Name::from_raw(number)].origin {
        free @ Atom::Free(_) => program.word(free).to_owned(),
        Atom::Var(_) => "_".to_owned(),
    };
    let word = |atom: Atom| match atom {
        // Its binder lies between the start of the thread and the call.
        Atom::Var(var) if program.vars[var].slot >= store.length(env) => "_".to_owned(),
        _ => (store.values).text(store.value(atom, env), program, LONGEST_ARGUMENT, name_text),
    };
    let constant = program.def_name(call.def);
    if call.args.is_empty() {
        return constant.to_owned();
    }
    let words: Vec<String> = call.args.iter().map(|arg| word(arg.atom)).collect();
    format!("{constant}({})", words.join(", "))
}

/// A role for a thread that no constant names, from its first action: `send_x`, `recv_x`, an event.
pub(in crate::chart) fn action_role(program: &Program, node: NodeId) -> Option<String> {
    let first = match head(program, node) {
        Head::Action(first) => first,
        Head::Replication(body) => return action_role(program, body),
        Head::Call(call) => return Some(program.def_name(call.def).to_owned()),
        Head::Decision(decision) => {
            let mut from_the_left = outcomes(program, decision).into_iter().rev();
            return from_the_left.find_map(|outcome| action_role(program, outcome));
        }
        Head::Nothing | Head::Fork(_) => return None,
    };
    let Node::Prefix(action, _) = &program.nodes[first] else {
        let mut summands = program.nodes[first].children().iter();
        return summands.find_map(|&summand| action_role(program, summand));
    };
    Some(match &**action {
        Action::Output { channel, .. } => format!("send_{}", stem(program.word(channel.atom))),
        Action::Input { channel, .. } => format!("recv_{}", stem(program.word(channel.atom))),
        Action::Tau { event, .. } => match event.as_ref().and_then(Event::word) {
            Some(word) => stem(&program.symbols[word]).to_owned(),
            // A bare `tau` makes a poor name, since it is the label of the step too.
            None => "silent".to_owned(),
        },
    })
}
