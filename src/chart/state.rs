//! The bottom of a chart as a process, which the paper calls its unloading.
//!
//! A restriction stands where a book would put it: round the threads that descend from it, and
//! round those that the name has since been extruded to.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::{Chart, Edge, LifelineId, NamedChart, Who};
use crate::machine::{Closure, Label, Name, Point};
use crate::program::{Atom, FreeKind, Node};

/// Past this many threads or names, every restriction goes in front.
const NESTED_THREADS: usize = 64;
const NESTED_NAMES: usize = 256;

#[derive(Debug, PartialEq)]
pub(crate) enum Term {
    Thread(LifelineId),
    Restriction(Vec<Name>, Box<Term>),
    /// Of none, or of two or more.
    Parallel(Vec<Term>),
}

impl Term {
    fn parallel(mut parts: Vec<Term>) -> Term {
        match parts.len() {
            1 => parts.remove(0),
            _ => Term::Parallel(parts),
        }
    }

    fn restricted(self, mut names: Vec<Name>) -> Term {
        // A group is older than the names whose types mention it.
        names.sort_unstable();
        if names.is_empty() {
            self
        } else {
            Term::Restriction(names, Box::new(self))
        }
    }
}

/// A created name, and a bit for each thread that its restriction must cover.
#[derive(Clone, Copy)]
struct Scope {
    name: Name,
    threads: u64,
}

/// The threads of `among`, in parts that no scope joins, by their first threads.
fn independent_parts(mut among: u64, scopes: &[Scope]) -> Vec<u64> {
    let mut parts = Vec::new();
    while among != 0 {
        let mut part = 1 << among.trailing_zeros();
        while let Some(scope) = scopes
            .iter()
            .find(|it| it.threads & part != 0 && it.threads & !part != 0)
        {
            part |= scope.threads;
        }
        parts.push(part);
        among &= !part;
    }
    parts
}

/// The term of the threads of `among`. `scopes` lie within those, and the widest comes first.
fn nest(threads: &[LifelineId], among: u64, scopes: &[Scope]) -> Term {
    let parts = independent_parts(among, scopes).into_iter().map(|part| {
        let is_within = |scope: &&Scope| scope.threads & part != 0;
        let within: Vec<Scope> = scopes.iter().filter(is_within).copied().collect();
        let names = |scopes: &[Scope]| scopes.iter().map(|scope| scope.name).collect();
        if part.is_power_of_two() {
            let thread = threads[part.trailing_zeros() as usize];
            return Term::Thread(thread).restricted(names(&within));
        }
        // Scopes that overlap cannot nest, so the widest are widened until the rest fall apart.
        let mut outer = 1;
        while independent_parts(part, &within[outer..]).len() == 1 {
            outer += 1;
        }
        nest(threads, part, &within[outer..]).restricted(names(&within[..outer]))
    });
    Term::parallel(parts.collect())
}

impl Chart {
    /// The process of the thread at `point`: the call that has just been unfolded, if one has.
    /// Decisions may lie between, since the call would make them again in the same way.
    pub(crate) fn folded(&self, point: Point) -> Closure {
        let mut top = point;
        while let Some(edge) = self.above(top) {
            match edge.label {
                Label::Unfold => return self.closure(edge.from),
                Label::Match if self.node(edge.from).as_eval().is_some() => top = edge.from,
                _ => break,
            }
        }
        self.unmarked(point)
    }

    /// No source may hold a mark, and the restriction in front makes it again.
    pub(crate) fn unmarked(&self, point: Point) -> Closure {
        let closure = self.closure(point);
        match self.program().nodes[closure.node] {
            Node::Mark(_, node) => Closure { node, ..closure },
            _ => closure,
        }
    }

    /// The names that are free in `closure`, and the groups of their types.
    fn held_by(&self, closure: Closure) -> BTreeSet<Name> {
        let store = self.store();
        let mut unread: Vec<Name> = store.free_names(closure).collect();
        let mut held = BTreeSet::new();
        while let Some(name) = unread.pop() {
            let info = store.names[name];
            if held.insert(name)
                && let Atom::Var(var) = info.origin
            {
                let mut groups = Vec::new();
                self.program().groups_of(var, &mut groups);
                unread.extend(
                    groups
                        .iter()
                        .filter_map(|&group| store.name(group, info.env)),
                );
            }
        }
        held
    }

    pub(crate) fn is_created(&self, name: Name) -> bool {
        matches!(self.store().names[name].origin, Atom::Var(_))
    }

    /// `(new group g#1, key#1 : g#1[])`.
    pub(crate) fn restriction(&self, names: &[Name]) -> String {
        let binders: Vec<String> = names.iter().map(|&name| self.binder(name)).collect();
        format!("(new {})", binders.join(", "))
    }

    pub(crate) fn binder(&self, name: Name) -> String {
        let store = self.store();
        let mut binder = store.text(name);
        if store.is_created_group(name) {
            binder.insert_str(0, "group ");
        }
        if let Some(ty) = store.type_text(name) {
            binder += &format!(" : {ty}");
        }
        if let Atom::Var(var) = store.names[name].origin
            && let Some(rate) = self.program().vars[var].rate
        {
            binder += &format!(" @ {rate:?}");
        }
        binder
    }

    /// Whether `closure` needs brackets after a restriction.
    pub(crate) fn is_loose(&self, closure: Closure) -> bool {
        matches!(
            self.program().nodes[closure.node],
            Node::Choice(_) | Node::Par { .. } | Node::Front { .. }
        )
    }

    /// `group g#0`, for each unknown group among `held`. Without it the state would not parse.
    fn unknown_groups(&self, held: &BTreeSet<Name>) -> BTreeSet<String> {
        let store = self.store();
        let unknown = held.iter().filter(|&&name| store.is_unknown_group(name));
        unknown
            .map(|&it| format!("group {}", store.text(it)))
            .collect()
    }

    /// The declarations, and then the live threads inside the restrictions of all that they hold.
    pub(crate) fn state(&self) -> String {
        let program = self.program();
        let threads = self.machine.live_threads();
        let closures: Vec<Closure> = threads
            .map(|thread| self.folded(self.machine.strand(thread).point))
            .collect();
        let held: BTreeSet<Name> = closures.iter().flat_map(|&it| self.held_by(it)).collect();

        // A rate for a word that no longer occurs would be an error.
        let bodies = program.defs.iter().filter_map(|def| def.body);
        let mut words = program.event_words(closures.iter().map(|it| it.node).chain(bodies));
        for (id, free) in program.free.iter_enumerated() {
            if free.kind == FreeKind::Declared || held.contains(&Name::new(id.index())) {
                words.insert(free.word);
            }
        }
        let mut text = program.declarations(|word| words.contains(&word));
        for declaration in self.unknown_groups(&held) {
            text += &format!("{declaration}\n");
        }

        let print = |&closure: &Closure| self.store().process(closure, usize::MAX).text;
        let parts: Vec<String> = closures.iter().map(print).collect();
        let threads = match parts.len() {
            0 => "0".to_owned(),
            _ => parts.join("\n  | "),
        };
        let created: Vec<Name> = held.into_iter().filter(|&it| self.is_created(it)).collect();
        if created.is_empty() {
            format!("{text}{threads}\n")
        } else {
            format!("{text}{}(\n    {threads}\n)\n", self.restriction(&created))
        }
    }
}

impl NamedChart<'_> {
    /// The term of these live threads. A name that the environment `knows` is free in it.
    pub(crate) fn term(self, threads: &[LifelineId], knows: &dyn Fn(Name) -> bool) -> Term {
        let mut threads = threads.to_vec();
        threads.sort_by_key(|&line| self.order(Who::Thread(line)));
        let nodes: Vec<Point> = threads.iter().map(|&it| self.lifelines.last(it)).collect();
        let held: Vec<BTreeSet<Name>> = nodes
            .iter()
            .map(|&node| self.chart.held_by(self.chart.folded(node)))
            .collect();
        let all = held.iter().flatten().copied();
        // A group keeps its binder in any case, or the types that mention it would not parse.
        let is_restricted = |&name: &Name| {
            self.chart.is_created(name) && (!knows(name) || self.chart.store().is_group(name))
        };
        let created: BTreeSet<Name> = all.filter(is_restricted).collect();

        if threads.len() > NESTED_THREADS || created.len() > NESTED_NAMES || threads.is_empty() {
            let parts = threads.into_iter().map(Term::Thread).collect();
            return Term::parallel(parts).restricted(created.into_iter().collect());
        }
        let mut scopes: Vec<Scope> = Vec::new();
        for name in created {
            let born = self.chart.store().names[name].born;
            let is_covered =
                |&at: &usize| held[at].contains(&name) || self.descends_from(nodes[at], born);
            let covered = (0..threads.len()).filter(is_covered);
            let threads = covered.fold(0, |bits, at| bits | 1 << at);
            scopes.push(Scope { name, threads });
        }
        self.widen_groups(&mut scopes);
        scopes.sort_by_key(|scope| (Reverse(scope.threads.count_ones()), scope.name));
        nest(&threads, u64::MAX >> (64 - threads.len()), &scopes)
    }

    /// A group must be in force wherever a name whose type mentions it is restricted.
    fn widen_groups(self, scopes: &mut [Scope]) {
        let store = self.chart.store();
        for at in (0..scopes.len()).rev() {
            let Scope { name, threads } = scopes[at];
            let mut groups = Vec::new();
            if let Atom::Var(var) = store.names[name].origin {
                self.chart.program().groups_of(var, &mut groups);
            }
            for atom in groups {
                let group = store.name(atom, store.names[name].env);
                if let Some(scope) = scopes.iter_mut().find(|scope| Some(scope.name) == group) {
                    scope.threads |= threads;
                }
            }
        }
    }

    /// The whole state on one line, as a process that reads back beside the program's definitions.
    pub(crate) fn state_in_a_line(self, knows: &dyn Fn(Name) -> bool) -> String {
        let threads: Vec<LifelineId> = self.threads().collect();
        let closure = |line: LifelineId| self.chart.folded(self.lifelines.last(line));
        let held = threads
            .iter()
            .flat_map(|&it| self.chart.held_by(closure(it)));
        let mut text = String::new();
        for declaration in self.chart.unknown_groups(&held.collect()) {
            text += &format!("{declaration}; ");
        }
        text + &self.print(&self.term(&threads, knows))
    }

    fn print(self, term: &Term) -> String {
        let closure = |line: LifelineId| self.chart.folded(self.lifelines.last(line));
        match term {
            Term::Thread(line) => self.chart.store().process(closure(*line), usize::MAX).text,
            Term::Parallel(parts) if parts.is_empty() => "0".to_owned(),
            Term::Parallel(parts) => {
                let parts: Vec<String> = parts.iter().map(|part| self.print(part)).collect();
                parts.join(" | ")
            }
            Term::Restriction(names, body) => {
                let restriction = self.chart.restriction(names);
                match **body {
                    Term::Thread(line) if !self.chart.is_loose(closure(line)) => {
                        restriction + &self.print(body)
                    }
                    _ => format!("{restriction}({})", self.print(body)),
                }
            }
        }
    }

    /// The created names that `message` takes to a thread outside their scope.
    pub(crate) fn extruded(self, message: Edge) -> Vec<Name> {
        let Label::Message(send) = message.label else {
            return Vec::new();
        };
        let mut names = Vec::new();
        if self.is_environment(self.lifelines.owner(message.from)) {
            return names;
        }
        for name in self.chart.machine().names_sent(send) {
            let born = self.chart.store().names[name].born;
            let is_in_scope =
                self.descends_from(message.to, born) || self.chart.is_free_in(name, message.to);
            if self.chart.is_created(name) && !is_in_scope && !names.contains(&name) {
                names.push(name);
            }
        }
        names
    }
}
