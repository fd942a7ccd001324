//! Tells a clash of types as a story: where each end comes from, and the hops that join them.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::parts::{Clash, Equation, Kind, Level, Link, PartId, Parts, Site, Via};
use crate::base::text;
use crate::program::{Action, Atom, Multiplicity, Node, Program, VarKind};
use crate::syntax::{Code, Diagnostic, Span};

/// The links that are followed for one error, the calls that are entered, and the hops that are shown.
const FOLLOWED: usize = 50_000;
const ENTERED: usize = 24;
const SHOWN: usize = 12;

type End = (PartId, Via);

/// Remembers what has been told, so that one fault gives one error.
#[derive(Default)]
pub(super) struct Teller {
    told: FxHashSet<(Code, PartId, String)>,
}

struct Story<'a> {
    program: &'a Program,
    parts: &'a Parts,
    followed: usize,
    hops: Vec<(Span, String)>,
}

impl Teller {
    /// The error for a `clash` in unifying `whole`, which the source asks for at `span`.
    pub(super) fn tell(
        &mut self,
        program: &Program,
        parts: &Parts,
        clash: &Clash,
        whole: Equation,
        span: Span,
    ) -> Option<Diagnostic> {
        let mut story = Story {
            program,
            parts,
            followed: 0,
            hops: Vec::new(),
        };
        let (error, culprit) = match *clash {
            Clash::Escape(group) => {
                let path = story.way_out(group);
                (story.escape(group, path, span), group)
            }
            Clash::Unequal(ends @ [(a, _), (b, _)]) => {
                let deeper = parts.content(if parts.level(a) > parts.level(b) {
                    a
                } else {
                    b
                });
                let is_secret =
                    matches!(parts.kind(deeper), Kind::Group { .. }) && parts.level(deeper) > 1;
                match is_secret.then(|| story.way_out(deeper)).flatten() {
                    Some(path) => (story.escape(deeper, Some(path), span), deeper),
                    None => story.mismatch(ends, whole, span),
                }
            }
        };
        // Two secrets of one group that take different ways out are two faults.
        let way = error
            .labels
            .first()
            .filter(|_| error.code == Code::Escape)
            .map(|(_, hop)| hop.as_str());
        self.told
            .insert((error.code, culprit, format!("{}{way:?}", error.message)))
            .then_some(error)
    }
}

fn is_upward(link: &Link) -> bool {
    matches!((link.leaves, link.arrives), (Via::Child(..), Via::Itself))
}

impl Story<'_> {
    /// A shortest path of `allowed` links from `start` to a part that `is_goal`.
    fn path(
        &mut self,
        start: PartId,
        allowed: impl Fn(&Link) -> bool,
        is_goal: impl Fn(PartId) -> bool,
    ) -> Option<Vec<Link>> {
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
            for link in self.parts.links(part) {
                self.followed += 1;
                if self.followed > FOLLOWED {
                    return None;
                }
                if allowed(&link) && !came.contains_key(&link.to) {
                    came.insert(link.to, Some((part, link)));
                    queue.push_back(link.to);
                }
            }
        }
        None
    }

    /// How `group` gets into the type of a name that is bound outside its scope.
    fn way_out(&mut self, group: PartId) -> Option<Vec<Link>> {
        let (parts, level) = (self.parts, self.parts.level(group));
        let is_outside = |other: Level| other < level;
        // Unrelated names share the written types of outer scopes.
        let allowed = |link: &Link| !matches!(parts.site(link.to), Site::Written(_, other) if is_outside(other));
        // A received name came on some channel, and that channel is the way out.
        let vars = &self.program.vars;
        let is_received =
            |name| matches!(name, Atom::Var(var) if matches!(vars[var].kind, VarKind::Input));
        let is_goal = |part| match (parts.site(part), parts.kind(part)) {
            (_, Kind::Group { .. }) => false,
            (Site::Name(name, other), _) => is_outside(other) && !is_received(name),
            _ => false,
        };
        self.path(group, allowed, is_goal)
    }

    /// Tells a `path` from `start`, which leaves its last part by `exit`.
    fn follow(&mut self, mut start: End, path: &[Link], exit: Via, depth: usize) {
        for link in path {
            self.pass(start, link.leaves, depth);
            start = (link.to, link.arrives);
        }
        self.pass(start, exit, depth);
    }

    /// Where a way through a call's copy of a part is, in the constant's own body.
    fn inside(&self, part: PartId, via: Via) -> Option<End> {
        let copied = |part| {
            if let Site::Copy(original) = self.parts.site(part) {
                Some(original)
            } else {
                None
            }
        };
        match via {
            Via::Itself => Some((copied(part)?, Via::Itself)),
            Via::Parameter(param) => Some((param, Via::Itself)),
            Via::Child(parent, at) => {
                copied(parent).map(|it| (self.parts.children(it)[at as usize], Via::Child(it, at)))
            }
            Via::Argument(..) => None,
        }
    }

    fn pass(&mut self, (part, arrives): End, leaves: Via, depth: usize) {
        if arrives == leaves {
            return;
        }
        if let (Site::Copy(_), Some(from), Some(to)) = (
            self.parts.site(part),
            self.inside(part, arrives),
            self.inside(part, leaves),
        ) && depth < ENTERED
            && let Some(path) = self.path(from.0, |link| !is_upward(link), |part| part == to.0)
        {
            return self.follow(from, &path, to.1, depth + 1);
        }
        self.hop(arrives);
        if let Site::Name(name, _) = self.parts.site(part)
            && self.hops.is_empty()
            && let Some(annotation) = self.program.annotation(name)
        {
            let span = self.program.declared_at(name).to(annotation.span);
            self.hops.push((
                span,
                format!("`{}` gets this type", self.program.word(name)),
            ));
        }
        self.hop(leaves);
    }

    fn hop(&mut self, via: Via) {
        let program = self.program;
        let hop = match via {
            Via::Child(parent, at @ 1..) => {
                let Site::Prefix(id) = self.parts.site(self.parts.original(parent)) else {
                    return;
                };
                let (Node::Prefix(action, _), at) = (&program.nodes[id], (at as usize - 1) / 2)
                else {
                    return;
                };
                let deed = match &**action {
                    Action::Output { channel, args } => {
                        format!(
                            "`{}` is sent on `{}`",
                            program.word(args[at].atom),
                            program.word(channel.atom)
                        )
                    }
                    Action::Input { channel, vars } => {
                        let name = program.word(Atom::Var(vars[at]));
                        format!("`{name}` is received on `{}`", program.word(channel.atom))
                    }
                    Action::Tau { .. } => return,
                };
                (program.spans[id], deed)
            }
            Via::Argument(id, at) => {
                let Node::Call(call) = &program.nodes[id] else {
                    return;
                };
                let (arg, param) = (
                    call.args[at as usize],
                    program.defs[call.def].params[at as usize],
                );
                let (name, param) = (program.word(arg.atom), program.word(Atom::Var(param)));
                let renamed = if name == param {
                    String::new()
                } else {
                    format!(" as `{param}`")
                };
                (
                    arg.span,
                    format!(
                        "`{name}` is passed to `{}`{renamed}",
                        program.def_name(call.def)
                    ),
                )
            }
            _ => return,
        };
        if self.hops.last() != Some(&hop) {
            self.hops.push(hop);
        }
    }

    fn group_word(&self, group: PartId) -> &str {
        if let Kind::Group { atom, .. } = self.parts.kind(group) {
            self.program.word(atom)
        } else {
            ""
        }
    }

    fn escape(&mut self, group: PartId, path: Option<Vec<Link>>, span: Span) -> Diagnostic {
        let path = path.unwrap_or_default();
        self.follow((group, Via::Itself), &path, Via::Itself, 0);
        let (program, mut hops) = (self.program, std::mem::take(&mut self.hops));
        let Kind::Group { atom, .. } = self.parts.kind(group) else {
            unreachable!("only a group escapes")
        };
        let word = program.word(atom);
        let outside = path.last().and_then(|link| match self.parts.site(link.to) {
            Site::Name(name, _) => Some(name),
            _ => None,
        });
        let through = outside
            .map(|name| format!(" through `{}`", program.word(name)))
            .unwrap_or_default();
        let mut error = Diagnostic::new(
            Code::Escape,
            format!("a secret of group `{word}` can escape{through}"),
        );
        let mut numbered: Vec<(Span, String)> = hops
            .drain(..)
            .zip(1..)
            .map(|(it, n)| (it.0, format!("{n}. {}", it.1)))
            .collect();
        if numbered.len() > SHOWN {
            numbered.drain(SHOWN / 2..numbered.len() - SHOWN / 2);
        }
        // The place of the error is the last hop that sends, since that is where to mend it.
        match numbered
            .iter()
            .rposition(|(_, hop)| hop.contains("` is sent on `"))
            .or(numbered.len().checked_sub(1))
        {
            Some(at) if numbered.len() > 1 || numbered[at].0 == span => {
                error.labels.push(numbered.remove(at))
            }
            _ => error.labels.push((span, "it gets out here".to_owned())),
        }
        error.labels.extend(numbered);
        let is_created =
            matches!(atom, Atom::Var(var) if matches!(program.vars[var].kind, VarKind::Group));
        let origin = if is_created {
            "is created here"
        } else {
            "stands for any group, a secret one too"
        };
        error = error.at(program.declared_at(atom), format!("`{word}` {origin}"));
        let Some(name) = outside else {
            return error.help(format!("keep the names of `{word}` within its scope"));
        };
        let (outer, kind) = (
            program.word(name),
            if let Atom::Var(var) = name {
                Some(&program.vars[var].kind)
            } else {
                None
            },
        );
        let bound = if kind.is_some() {
            "is bound"
        } else {
            "is free, so it is"
        };
        let mend = match kind {
            Some(VarKind::Param) if is_created => {
                format!(
                    "do not hand it out; or, if `{outer}` only goes round a recursion, annotate every parameter"
                )
            }
            _ => format!(
                "do not send it there, or use a channel that is made within the scope of `{word}`"
            ),
        };
        error
            .at(
                program.declared_at(name),
                format!("`{outer}` {bound} outside the scope of `{word}`"),
            )
            .help(mend)
    }

    /// Where the source gives a channel its shape.
    fn source_of(&self, channel: PartId) -> Option<Span> {
        match self.parts.site(self.parts.original(channel)) {
            Site::Prefix(id) => Some(self.program.spans[id]),
            Site::Written(ty, _) => Some(self.program.channel(ty).span),
            _ => None,
        }
    }

    /// One end of a mismatch: the part to blame, its place, and what it has.
    fn end(&self, (part, via): End) -> (PartId, Option<Span>, String) {
        let content = self.parts.content(part);
        match (self.parts.kind(part), via) {
            (Kind::Channel { length, .. }, _) => (
                self.parts.original(content),
                self.source_of(content),
                text::count(length / 2, "name"),
            ),
            (Kind::Fixed { uses, ty, .. }, _) => {
                let [input, output] = uses.map(|it| {
                    [Multiplicity::Zero, Multiplicity::One, Multiplicity::Many][usize::from(it)]
                });
                (
                    content,
                    Some(self.program.channel(ty).span),
                    format!("`?{input} !{output}`"),
                )
            }
            (Kind::Group { .. }, Via::Child(parent, _))
                if self.parts.children(parent)[0] == content =>
            {
                (
                    self.parts.original(parent),
                    self.source_of(parent),
                    format!("`{}`", self.group_word(part)),
                )
            }
            (kind, _) => {
                let declared = if let Kind::Group { atom, .. } = kind {
                    Some(self.program.declared_at(atom))
                } else {
                    None
                };
                (content, declared, format!("`{}`", self.group_word(part)))
            }
        }
    }

    fn mismatch(&mut self, ends: Equation, whole: Equation, span: Span) -> (Diagnostic, PartId) {
        let name = whole
            .iter()
            .rev()
            .find_map(|&(part, _)| match self.parts.site(part) {
                Site::Name(name, _) if !matches!(self.parts.kind(part), Kind::Group { .. }) => {
                    Some(self.program.word(name))
                }
                _ => None,
            });
        let depth_is_outer = |part: PartId| {
            whole
                .iter()
                .any(|&(outer, _)| self.parts.root(outer) == self.parts.root(part))
        };
        let is_outer = match (self.parts.kind(ends[0].0), ends[0].1) {
            (Kind::Group { .. }, Via::Child(parent, _)) => depth_is_outer(parent),
            _ => ends == whole,
        };
        let subject = match name {
            Some(name) if is_outer => format!("`{name}`"),
            Some(name) => format!("a name that `{name}` carries"),
            None => "this".to_owned(),
        };
        let [one, other] = ends.map(|end| self.end(end));
        let (a, b) = (&one.2, &other.2);
        let (code, message, verb, help) = match self.parts.kind(ends[0].0) {
            Kind::Channel { .. } => (
                Code::LengthMismatch,
                format!("{subject} carries {a} in one place and {b} in another"),
                "carries",
                "an output and an input of different lengths never meet: give both the same number of names",
            ),
            Kind::Fixed { .. } => (
                Code::MultiplicityMismatch,
                format!("{subject} has the multiplicities {a} in one place and {b} in another"),
                "has",
                "only the outermost multiplicities of two types may differ: make the payloads equal",
            ),
            _ => (
                Code::GroupMismatch,
                match a == b {
                    true => format!("{subject} is in two different groups, both called {a}"),
                    false => format!("{subject} is in group {a} in one place and {b} in another"),
                },
                "group",
                "all that one channel carries in one position is of one group: change a type, or use two channels",
            ),
        };
        let mut error = Diagnostic::new(code, message).help(help);
        for (_, place, has) in [&other, &one] {
            error
                .labels
                .extend(place.map(|place| (place, format!("{verb} {has}"))));
        }
        match error.labels.iter().position(|&(place, _)| place == span) {
            Some(at) => error.labels.swap(0, at),
            None => error
                .labels
                .insert(0, (span, "the two meet here".to_owned())),
        }
        (error, one.0.min(other.0))
    }
}
