//! Explains a clash of types: where each end comes from, and the hops that join them.
//!
//! The unifier links the two sides of every equation that it solves. A path along those links is a
//! witness: a chain of sends, receipts, calls and terms that makes two types the same.

mod escape;
mod kinds;
mod mismatch;

use std::collections::VecDeque;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::parts::{BODY, Child, End, Equation, Kind, PartId, Site, Via};
use super::unifier::{Clash, Link, Unifier};
use super::wording::{excerpt, spelling};
use crate::program::{Action, Atom, NodeId, Program};
use crate::syntax::{Code, Diagnostic, Span};

/// The links that are followed for one error, and the calls within each other that are entered.
const FOLLOWED: usize = 50_000;
const ENTERED: usize = 24;
/// Of a witness with more hops, the middle is left out.
const SHOWN: usize = 12;
/// The links from a clash on which arguments are looked for.
const NEAR: usize = 2_000;

/// What tells one fault from another.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Fault {
    culprit: PartId,
    message: String,
    /// Two secrets of one group that take different ways out are two faults.
    way_out: Option<String>,
}

/// One step of a witness, as the source has it.
#[derive(PartialEq)]
struct Hop {
    span: Span,
    text: String,
    is_output: bool,
}

/// One explanation, as it is worked out.
struct Explanation<'a> {
    program: &'a Program,
    unifier: &'a Unifier,
    followed: usize,
    hops: Vec<Hop>,
}

/// The error for a `clash` in unifying `whole`, which the source asks for at `span`.
pub(super) fn explain(
    program: &Program,
    unifier: &Unifier,
    clash: &Clash,
    whole: Equation,
    span: Span,
) -> (Diagnostic, Fault) {
    let mut explanation = Explanation {
        program,
        unifier,
        followed: 0,
        hops: Vec::new(),
    };
    let (mut error, culprit) = match *clash {
        Clash::Escape(group) => {
            let path = explanation.way_out(group);
            let path = path.or_else(|| explanation.way_into_a_term(group));
            (
                explanation.escape(group, &path.unwrap_or_default(), span),
                group,
            )
        }
        Clash::Unequal(ends) if unifier.differ_in_kind(ends) => {
            explanation.kind_mismatch(ends, whole, span)
        }
        // If a secret group meets another on its way out, the way out is the real fault.
        Clash::Unequal(ends) => {
            if let Some(group) = explanation.secret_among(ends)
                && let Some(path) = explanation.way_out(group)
            {
                (explanation.escape(group, &path, span), group)
            } else {
                explanation.mismatch(ends, whole, span)
            }
        }
    };
    if let Clash::Unequal(ends) = *clash
        && error.code != Code::Escape
    {
        explanation.mark_arguments(&mut error, ends, whole);
    }
    let way_out = match error.labels.first() {
        Some((_, hop)) if error.code == Code::Escape => Some(hop.clone()),
        _ => None,
    };
    let fault = Fault {
        culprit,
        message: error.message.clone(),
        way_out,
    };
    (error, fault)
}

/// The arguments by which the types of a clash may have come to meet, the nearest first. Each is
/// given as its call and its position.
pub(super) fn arguments_near(
    unifier: &Unifier,
    clash: &Clash,
    whole: Equation,
) -> Vec<(NodeId, usize)> {
    let mut parts: IndexSet<PartId> = whole.iter().map(|end| end.part).collect();
    match *clash {
        Clash::Unequal(ends) => parts.extend(ends.map(|end| end.part)),
        Clash::Escape(group) => _ = parts.insert(group),
    }
    let mut arguments = Vec::new();
    let mut links_left = NEAR;
    let mut visited = 0;
    while let Some(&part) = parts.get_index(visited) {
        visited += 1;
        if let Site::Copy(original) = unifier.site(part) {
            parts.insert(original);
        }
        for link in unifier.links(part).take(links_left) {
            links_left -= 1;
            parts.insert(link.to.part);
            arguments.extend(argument_of(&link));
        }
    }
    arguments
}

/// The call and the position of the argument that a link passes, if it passes one.
fn argument_of(link: &Link) -> Option<(NodeId, usize)> {
    [link.leaves, link.to.via]
        .into_iter()
        .find_map(|via| match via {
            Via::Argument { call, position } => Some((call, position as usize)),
            Via::Itself | Via::Child { .. } | Via::Parameter(_) | Via::Named(_) => None,
        })
}

/// Whether a link leads from a child to its channel.
fn is_upward(link: &Link) -> bool {
    matches!((link.leaves, link.to.via), (Via::Child { .. }, Via::Itself))
}

impl Explanation<'_> {
    /// Marks the arguments by which the two sides got their types, in calls that have several, and so
    /// may have them in the wrong order.
    fn mark_arguments(&mut self, error: &mut Diagnostic, ends: Equation, whole: Equation) {
        for end in whole.into_iter().chain(ends) {
            let origin = self.unifier.content(end.part);
            let path = self.path(end.part, |link| !is_upward(link), |part| part == origin);
            for (call, position) in path
                .iter()
                .flatten()
                .filter_map(argument_of)
                .take(SHOWN / 4)
            {
                let has_several = self.program.nodes[call]
                    .as_call()
                    .is_some_and(|it| it.args.len() > 1);
                if let Some(hop) = self.argument_hop(call, position)
                    && has_several
                    && error.labels.iter().all(|&(place, _)| place != hop.span)
                {
                    error.labels.push((hop.span, hop.text));
                }
            }
        }
    }

    /// The deeper of two ends, if it is a created group.
    fn secret_among(&self, [one, other]: Equation) -> Option<PartId> {
        let unifier = self.unifier;
        let deeper = if unifier.level(one.part) > unifier.level(other.part) {
            one
        } else {
            other
        };
        let is_secret = unifier.is_group(deeper.part) && unifier.level(deeper.part) > BODY;
        is_secret.then(|| unifier.content(deeper.part))
    }

    /// A shortest path of `allowed` links from `start` to a part that `is_goal`, by a breadth-first
    /// search.
    fn path(
        &mut self,
        start: PartId,
        allowed: impl Fn(&Link) -> bool,
        is_goal: impl Fn(PartId) -> bool,
    ) -> Option<Vec<Link>> {
        // For each part that was reached, the part before it and the link from there.
        let mut came: FxHashMap<PartId, Option<(PartId, Link)>> =
            FxHashMap::from_iter([(start, None)]);
        let mut queue = VecDeque::from([start]);
        while let Some(part) = queue.pop_front() {
            if is_goal(part) {
                let back = std::iter::successors(came[&part], |(before, _)| came[before]);
                let mut path: Vec<Link> = back.map(|(_, link)| link).collect();
                path.reverse();
                return Some(path);
            }
            for link in self.unifier.links(part) {
                self.followed += 1;
                if self.followed > FOLLOWED {
                    return None;
                }
                if allowed(&link) && !came.contains_key(&link.to.part) {
                    came.insert(link.to.part, Some((part, link)));
                    queue.push_back(link.to.part);
                }
            }
        }
        None
    }

    /// Adds the hops of a `path` from `start`, which leaves its last part by `exit`. It lies within
    /// `depth` calls.
    fn follow(&mut self, start: End, path: &[Link], exit: Via, depth: usize) {
        let mut arrival = start;
        let mut rest = path;
        while let [link, ..] = rest {
            self.pass(arrival, link.leaves, depth);
            let length = self.within_terms(rest);
            arrival = rest[length.max(1) - 1].to;
            rest = &rest[length.max(1)..];
            if length > 0 {
                self.follow_term(link.leaves, arrival.via, depth);
            }
        }
        self.pass(arrival, exit, depth);
    }

    /// The term that `via` meets a field of.
    fn term_at(&self, via: Via) -> Option<PartId> {
        let Via::Child { parent, .. } = via else {
            return None;
        };
        matches!(self.unifier.kind(parent), Kind::Value(_)).then_some(parent)
    }

    /// How many of the first links of `path` go from a field to the same field of equal terms.
    fn within_terms(&self, path: &[Link]) -> usize {
        let class = |via| self.term_at(via).map(|term| self.unifier.root(term));
        let Some(first) = class(path[0].leaves) else {
            return 0;
        };
        let stays =
            |link: &&Link| class(link.leaves) == Some(first) && class(link.to.via) == Some(first);
        path.iter().take_while(stays).count()
    }

    /// Adds the hops by which a term gets from where a field is put in to where it is taken out.
    fn follow_term(&mut self, from: Via, to: Via, depth: usize) {
        if let Some((from, to)) = self.term_at(from).zip(self.term_at(to)) {
            self.follow_between(End::itself(from), End::itself(to), depth);
        }
    }

    /// Adds the hops that make two parts equal, and tells whether it has found them.
    fn follow_between(&mut self, from: End, to: End, depth: usize) -> bool {
        if depth >= ENTERED {
            return false;
        }
        let path = self.path(from.part, |link| !is_upward(link), |part| part == to.part);
        if let Some(path) = &path {
            self.follow(from, path, to.via, depth + 1);
        }
        path.is_some()
    }

    /// The hops so far, each with its number.
    fn numbered_hops(&mut self) -> Vec<Hop> {
        let mut hops = std::mem::take(&mut self.hops);
        for (hop, number) in hops.iter_mut().zip(1..) {
            hop.text = format!("{number}. {}", hop.text);
        }
        if hops.len() > SHOWN {
            hops.drain(SHOWN / 2..hops.len() - SHOWN / 2);
        }
        hops
    }

    /// Where a way through a call's copy of a part is, in the constant's own body.
    fn in_callee(&self, part: PartId, via: Via) -> Option<End> {
        let copied = |part| match self.unifier.site(part) {
            Site::Copy(original) => Some(original),
            _ => None,
        };
        copied(part)?;
        match via {
            Via::Itself => Some(End::itself(copied(part)?)),
            Via::Parameter(param) => Some(End::itself(param)),
            Via::Child { parent, index } => Some(self.unifier.child(copied(parent)?, index)),
            Via::Argument { .. } | Via::Named(_) => None,
        }
    }

    /// Adds the hops of a way through one part.
    fn pass(&mut self, arrival: End, leaves: Via, depth: usize) {
        if arrival.via == leaves {
            return;
        }
        if let Some(from) = self.in_callee(arrival.part, arrival.via)
            && let Some(to) = self.in_callee(arrival.part, leaves)
            && self.follow_between(from, to, depth)
        {
            return;
        }
        self.add_hop(arrival.part, arrival.via);
        if let Site::Name(name, _) = self.unifier.site(arrival.part)
            && self.hops.is_empty()
            && let Some(annotation) = self.program.annotation(name)
        {
            self.hops.push(Hop {
                span: self.program.declared_at(name).to(annotation.span),
                text: format!("`{}` gets this type", self.program.word(name)),
                is_output: false,
            });
        }
        self.add_hop(arrival.part, leaves);
    }

    fn add_hop(&mut self, part: PartId, via: Via) {
        let hop = match via {
            Via::Child { parent, index } if self.term_at(via).is_some() => {
                self.field_hop(parent, index)
            }
            Via::Named(node) => self.naming_hop(node, part),
            Via::Child { parent, index } => self.message_hop(parent, Child::at(index)),
            Via::Argument { call, position } => self.argument_hop(call, position as usize),
            Via::Itself | Via::Parameter(_) => None,
        };
        if hop.as_ref() != self.hops.last() {
            self.hops.extend(hop);
        }
    }

    fn field_hop(&self, term: PartId, index: u32) -> Option<Hop> {
        let unifier = self.unifier;
        let term = unifier.original(term);
        let Site::Field(span) = unifier.site(unifier.child(term, index).part) else {
            return None;
        };
        let (verb, whole) = match unifier.site(term) {
            Site::Built(whole) => ("put in", whole),
            Site::Opened(whole) => ("taken out of", whole),
            _ => return None,
        };
        let [field, whole] = [span, whole].map(|it| excerpt(self.program, it));
        Some(Hop {
            span,
            text: format!("`{field}` is {verb} `{whole}`"),
            is_output: false,
        })
    }

    fn naming_hop(&self, node: NodeId, variable: PartId) -> Option<Hop> {
        let program = self.program;
        let Site::Name(name, _) = self.unifier.site(variable) else {
            return None;
        };
        let value = excerpt(program, program.nodes[node].as_eval()?.expr.span);
        Some(Hop {
            span: program.declared_at(name),
            text: format!("`{}` stands for `{value}`", program.word(name)),
            is_output: false,
        })
    }

    fn message_hop(&self, channel: PartId, child: Child) -> Option<Hop> {
        let program = self.program;
        let Site::Prefix(id) = self.unifier.site(self.unifier.original(channel)) else {
            return None;
        };
        let (Child::Uses(position) | Child::Shape(position)) = child else {
            return None;
        };
        let action = program.nodes[id].as_action()?;
        let (name, verb, channel) = match action {
            Action::Output { channel, args } => (args[position].atom, "sent", channel),
            Action::Input { channel, vars } => (Atom::Var(vars[position]), "received", channel),
            Action::Tau { .. } => return None,
        };
        Some(Hop {
            span: program.spans[id],
            text: format!(
                "`{}` is {verb} on `{}`",
                spelling(program, name),
                spelling(program, channel.atom)
            ),
            is_output: matches!(action, Action::Output { .. }),
        })
    }

    fn argument_hop(&self, call: NodeId, position: usize) -> Option<Hop> {
        let program = self.program;
        let call = program.nodes[call].as_call()?;
        let arg = call.args[position];
        let name = spelling(program, arg.atom);
        let param = program.word(Atom::Var(program.defs[call.def].params[position]));
        let mut text = format!("`{name}` is passed to `{}`", program.def_name(call.def));
        if name != param {
            text += &format!(" as `{param}`");
        }
        Some(Hop {
            span: arg.span,
            text,
            is_output: false,
        })
    }
}
