//! The correspondence monitor, after Woo and Lam: each `tau[end(t)]` is caused by some
//! `tau[begin(t)]`.
//!
//! Each thread carries its *causal history*: the set of `begin` events that cause it. A fork hands
//! it on, and a message adds the sender's to the receiver's. So
//! `tau[begin(a)].c<> | c().tau[end(a)]` is sound. With the directions swapped it is not: the
//! sender waits for the receiver, but learns nothing from it.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::{Context, Happening, Monitor, ViolationKind};
use crate::base::sets::{Set, Sets};
use crate::machine::snapshot::{GraphReader, GraphWriter};
use crate::machine::{EdgeId, Env, Machine, Name, Names, Store};
use crate::program::{ConstructorId, Event, Program, Value, View};
use crate::state::graph::{Args, Hyperedge};
use crate::syntax::Symbol;

/// A piece of an event's arguments, in prefix order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::machine) enum Piece {
    /// The next of the term's names.
    Name,
    /// A word, with its number of arguments.
    Apply(Symbol, usize),
    Int(i64),
    Constructor(ConstructorId),
}

/// The arguments of an event. The names are kept apart, so that a snapshot can rename them.
#[derive(Default, PartialEq, Eq, Hash)]
struct Term {
    pattern: Vec<Piece>,
    names: Names,
}

impl Term {
    fn of(args: &[Event], env: Env, store: &Store) -> Term {
        let mut term = Term::default();
        let mut unvisited: Vec<&Event> = args.iter().rev().collect();
        while let Some(event) = unvisited.pop() {
            match event {
                Event::Name(atom) => term.add(store.value(*atom, env), store),
                Event::Word(word) => term.pattern.push(Piece::Apply(*word, 0)),
                Event::Apply(word, args) => {
                    term.pattern.push(Piece::Apply(*word, args.len()));
                    unvisited.extend(args.iter().rev());
                }
            }
        }
        term
    }

    fn add(&mut self, value: Value, store: &Store) {
        let mut unvisited: SmallVec<[Value; 4]> = smallvec![value];
        while let Some(value) = unvisited.pop() {
            self.pattern.push(match store.values.view(value) {
                View::Name(name) => {
                    self.names.push(Name::from_raw(name));
                    Piece::Name
                }
                View::Int(number) => Piece::Int(number),
                View::Term(constructor, fields) => {
                    unvisited.extend(fields.iter().rev().copied());
                    Piece::Constructor(constructor)
                }
            });
        }
    }
}

/// The two tables only give numbers to values, so an undo leaves them alone.
pub(in crate::machine) struct Correspondence {
    /// The words `begin` and `end`. Without an `end`, no `begin` needs remembering.
    begin: Option<Symbol>,
    end: Option<Symbol>,
    terms: IndexSet<Term, FxBuildHasher>,
    /// Sets of positions in `terms`.
    pasts: Sets,
    /// How often an event has been added to a set.
    additions: usize,
}

/// A causal history in a snapshot, without the events that have a dead name, which no `end` can
/// match.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct PastRecord {
    /// The labels of the events whose names are all constants. Those names are among the arguments.
    ground: Box<[u32]>,
    /// Whether there are other events. They have no fixed order, so they are a bundle, which is the
    /// last argument.
    has_bundle: bool,
}

impl Correspondence {
    pub(super) fn new(program: &Program) -> Correspondence {
        let end = program.symbols.get("end");
        Correspondence {
            begin: end.and(program.symbols.get("begin")),
            end,
            terms: IndexSet::default(),
            pasts: Sets::default(),
            additions: 0,
        }
    }

    /// About how many entries its tables have: each addition copies a path of a tree.
    pub(in crate::machine) fn size(&self) -> usize {
        8 * self.additions
    }

    /// The history of something that both cause.
    #[inline]
    pub(in crate::machine) fn join(&mut self, one: Set, other: Set) -> Set {
        self.pasts.union(one, other)
    }

    /// The events of `past` that a snapshot keeps, as numbers that can only be compared.
    pub(in crate::machine) fn live_events(
        &self,
        past: Set,
        writer: &GraphWriter<'_>,
    ) -> FxHashSet<u32> {
        let is_live = |&event: &u32| {
            let names = &self.terms[event as usize].names;
            names.iter().all(|&name| writer.if_live(name).is_some())
        };
        self.pasts.members(past).filter(is_live).collect()
    }

    fn add(&mut self, past: Set, term: Term) -> Set {
        self.additions += 1;
        let (event, _) = self.terms.insert_full(term);
        self.pasts.insert(past, event as u32)
    }

    fn contains(&self, past: Set, term: &Term) -> bool {
        let event = self.terms.get_index_of(term);
        event.is_some_and(|event| self.pasts.contains(past, event as u32))
    }

    fn load_event(&mut self, past: Set, label: u32, reader: &mut GraphReader<'_>) -> Set {
        let pattern = reader.pattern(label).to_vec();
        let mut names = Names::new();
        for &piece in &pattern {
            if piece == Piece::Name {
                names.push(reader.next_name());
            }
        }
        self.add(past, Term { pattern, names })
    }
}

impl Monitor for Correspondence {
    type Carried = Set;
    type CarriedRecord = PastRecord;
    type NameRecord = ();

    #[inline(always)]
    fn watch(&mut self, happening: Happening<'_>, past: &mut Set, context: &mut Context<'_>) {
        match happening {
            Happening::Communication { sender, .. } => *past = self.join(*past, sender.past),
            Happening::Event { offer, event, env } => {
                let Event::Apply(word, args) = event else {
                    return;
                };
                if self.begin == Some(*word) {
                    *past = self.add(*past, Term::of(args, env, context.store));
                } else if self.end == Some(*word)
                    && !self.contains(*past, &Term::of(args, env, context.store))
                {
                    context.violate(ViolationKind::Correspondence(offer));
                }
            }
            Happening::GroupCreation(_) | Happening::TypedRestriction(_) => {}
        }
    }

    fn undo(&mut self, _: EdgeId, _: &mut Store) {}

    #[inline]
    fn save_carried(
        &self,
        past: Set,
        _: &Store,
        writer: &mut GraphWriter<'_>,
        args: &mut Args,
    ) -> PastRecord {
        if past == Set::EMPTY {
            return PastRecord::default();
        }
        let mut events = Vec::new();
        for event in self.pasts.members(past) {
            let term = &self.terms[event as usize];
            writer.count_work(25 + term.pattern.len());
            let names: Option<Args> = term.names.iter().map(|&it| writer.if_live(it)).collect();
            if let Some(names) = names {
                let label = writer.pattern_label(&term.pattern);
                events.push(Hyperedge::single(label, names));
            }
        }
        events.sort_unstable();
        let (ground, others): (Vec<_>, Vec<_>) = events.into_iter().partition(Hyperedge::is_ground);
        for event in &ground {
            args.extend_from_slice(&event.args);
        }
        let has_bundle = !others.is_empty();
        if has_bundle {
            args.push(writer.bundle(others));
        }
        PastRecord {
            ground: ground.iter().map(|event| event.label).collect(),
            has_bundle,
        }
    }

    fn load_carried(
        &mut self,
        record: &PastRecord,
        _: &mut Store,
        reader: &mut GraphReader<'_>,
    ) -> Set {
        let mut past = Set::EMPTY;
        for &label in &record.ground {
            past = self.load_event(past, label, reader);
        }
        if record.has_bundle {
            for (label, mut names) in reader.next_bundle() {
                past = self.load_event(past, label, &mut names);
            }
        }
        past
    }

    fn follows_name(&self, _: Name, _: &Store) -> bool {
        false
    }

    fn save_name(&self, _: Name, _: &Machine) {}

    fn load_name(&mut self, _: Name, (): &(), _: EdgeId, _: &mut Store) {}
}
