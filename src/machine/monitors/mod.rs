//! The monitors, which check the paper's Theorem 4 and its correspondence assertions at each edge
//! as it is made.
//!
//! No monitor searches the chart. What one needs of the past is either carried by each thread, or
//! remembered of each name. That memory is part of a state: a search that forgot it would merge
//! states with different futures, and could say "holds" of a program that goes wrong.
//!
//! So a [`Monitor`] has no method with a default, and each function that goes through [`Monitors`]
//! names every field, with no `..`. A new monitor does not compile until it is watched, undone,
//! saved and loaded.

mod correspondence;
mod creation;
mod never;
mod secrecy;
mod usage;

use std::hash::Hash;

pub(super) use correspondence::Piece;
pub(crate) use never::{Breach, BreachId, Culprit};
pub(super) use never::{Breaches, Watched};

use super::knowledge::Knowledge;
use super::snapshot::{GraphReader, GraphWriter};
use super::{Closure, EdgeId, Env, Machine, Name, OfferId, Store};
use crate::base::sets::Set;
use crate::program::{Event, Fault, Program, Value};
use crate::state::graph::Args;
use correspondence::Correspondence;
use creation::Creation;
use secrecy::Secrecy;
use usage::Usage;

/// What a monitor watches over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Property {
    Usage,
    Creation,
    Secrecy,
    Correspondence,
    Assertion,
    Fault,
    Never,
}

impl Property {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Property::Usage => "usage",
            Property::Creation => "creation",
            Property::Secrecy => "secrecy",
            Property::Correspondence => "correspondence",
            Property::Assertion => "assertion",
            Property::Fault => "fault",
            Property::Never => "never",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ViolationKind {
    /// The communication with this number, from 1, is beyond the name's bound.
    Usage(Name, u32),
    Creation(Name),
    Secrecy(Name),
    Correspondence(OfferId),
    /// With the `assert`, and the values of its variables.
    Assertion(Closure),
    /// With the node that has the fault.
    Fault(Closure, Fault),
    /// Of a `never` item. The property is `Never`, or `Fault` if its condition faults.
    Breach(Property, BreachId),
}

impl ViolationKind {
    pub(crate) fn property(self) -> Property {
        match self {
            ViolationKind::Usage(..) => Property::Usage,
            ViolationKind::Creation(_) => Property::Creation,
            ViolationKind::Secrecy(_) => Property::Secrecy,
            ViolationKind::Correspondence(_) => Property::Correspondence,
            ViolationKind::Assertion(_) => Property::Assertion,
            ViolationKind::Fault(..) => Property::Fault,
            ViolationKind::Breach(property, _) => property,
        }
    }

    pub(crate) fn word(self) -> &'static str {
        self.property().word()
    }

    pub(crate) fn name(self) -> Option<Name> {
        match self {
            ViolationKind::Usage(name, _)
            | ViolationKind::Creation(name)
            | ViolationKind::Secrecy(name) => Some(name),
            ViolationKind::Correspondence(_)
            | ViolationKind::Assertion(_)
            | ViolationKind::Fault(..)
            | ViolationKind::Breach(..) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Violation {
    pub(crate) kind: ViolationKind,
    pub(crate) edge: EdgeId,
}

/// What a thread carries for the monitors. A fork hands it to both children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct History {
    /// The groups that it is inside, from the outermost.
    pub(super) scope: Env,
    /// Its causal history: the `begin` events that cause it.
    pub(super) past: Set,
}

impl History {
    pub(super) const EMPTY: History = History {
        scope: Env::EMPTY,
        past: Set::EMPTY,
    };
}

/// What one thread is about to do. The monitors hear of it just before its edge is made.
#[derive(Clone, Copy)]
pub(super) enum Happening<'a> {
    /// This is the only happening that a template has too.
    GroupCreation(Name),
    TypedRestriction(Name),
    /// The thread is the receiver.
    Communication {
        channel: Name,
        message: &'a [Value],
        sender: History,
    },
    /// A `tau` with an event, whose names are bound in `env`.
    Event {
        offer: OfferId,
        event: &'a Event,
        env: Env,
    },
}

/// What a monitor may use as it watches.
struct Context<'a> {
    store: &'a mut Store,
    knowledge: Option<&'a Knowledge>,
    /// The history of the thread before this happening.
    thread: History,
    /// The edge that is about to be made.
    edge: EdgeId,
    violations: &'a mut Vec<Violation>,
}

impl Context<'_> {
    fn violate(&mut self, kind: ViolationKind) {
        let edge = self.edge;
        self.violations.push(Violation { kind, edge });
    }
}

/// A record holds no [`Name`], since a snapshot renames them. The names go among the arguments of
/// the edge.
trait Monitor {
    /// Its part of a [`History`].
    type Carried: Copy;
    type CarriedRecord: Eq + Hash;
    /// What it remembers of a name. The default is that of a name which has just been made.
    type NameRecord: Default + Eq + Hash;

    fn watch(
        &mut self,
        happening: Happening<'_>,
        carried: &mut Self::Carried,
        context: &mut Context<'_>,
    );

    /// Forgets what it saw at the edge `first` and later.
    fn undo(&mut self, first: EdgeId, store: &mut Store);

    /// Appends to `args` the names that the record is about.
    fn save_carried(
        &self,
        carried: Self::Carried,
        store: &Store,
        writer: &mut GraphWriter<'_>,
        args: &mut Args,
    ) -> Self::CarriedRecord;

    /// Takes from `reader` just the arguments that `save_carried` appended.
    fn load_carried(
        &mut self,
        record: &Self::CarriedRecord,
        store: &mut Store,
        reader: &mut GraphReader<'_>,
    ) -> Self::Carried;

    /// Whether the name's record can ever be other than the default.
    fn follows_name(&self, name: Name, store: &Store) -> bool;

    fn save_name(&self, name: Name, machine: &Machine) -> Self::NameRecord;

    /// An undo from `edge` takes this back.
    fn load_name(&mut self, name: Name, record: &Self::NameRecord, edge: EdgeId, store: &mut Store);
}

/// A [`History`] in a snapshot.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct HistoryRecord {
    usage: <Usage as Monitor>::CarriedRecord,
    creation: <Creation as Monitor>::CarriedRecord,
    secrecy: <Secrecy as Monitor>::CarriedRecord,
    correspondence: <Correspondence as Monitor>::CarriedRecord,
}

/// All that the monitors remember of one name.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct NameRecord {
    usage: <Usage as Monitor>::NameRecord,
    creation: <Creation as Monitor>::NameRecord,
    secrecy: <Secrecy as Monitor>::NameRecord,
    correspondence: <Correspondence as Monitor>::NameRecord,
}

impl NameRecord {
    /// Whether the name has had the one communication that its type allows.
    pub(super) fn is_spent(&self) -> bool {
        self.usage > 0
    }
}

/// Within one edge, violations come in the order of these fields.
pub(super) struct Monitors {
    usage: Usage,
    creation: Creation,
    secrecy: Secrecy,
    pub(super) correspondence: Correspondence,
}

impl Monitors {
    pub(super) fn new(program: &Program) -> Monitors {
        Monitors {
            usage: Usage::default(),
            creation: Creation::default(),
            secrecy: Secrecy,
            correspondence: Correspondence::new(program),
        }
    }

    pub(super) fn undo(&mut self, first: EdgeId, store: &mut Store) {
        let Monitors {
            usage,
            creation,
            secrecy,
            correspondence,
        } = self;
        usage.undo(first, store);
        creation.undo(first, store);
        secrecy.undo(first, store);
        correspondence.undo(first, store);
    }
}

impl Machine {
    /// In the order of their edges.
    pub(crate) fn violations(&self) -> &[Violation] {
        &self.violations
    }

    /// The names that were created in an unknown group, so that no monitor can keep their secret.
    pub(crate) fn unwatched(&self) -> impl Iterator<Item = Name> {
        self.monitors.creation.unwatched()
    }

    /// Shows the monitors what a thread is about to do, and brings its `history` up to date.
    #[inline(always)]
    pub(super) fn watch(&mut self, happening: Happening<'_>, history: &mut History) {
        let Monitors {
            usage,
            creation,
            secrecy,
            correspondence,
        } = &mut self.monitors;
        let context = &mut Context {
            store: &mut self.store,
            knowledge: self.knowledge.as_ref(),
            thread: *history,
            edge: self.edges,
            violations: &mut self.violations,
        };
        let History { scope, past } = history;
        usage.watch(happening, &mut (), context);
        creation.watch(happening, &mut (), context);
        secrecy.watch(happening, scope, context);
        correspondence.watch(happening, past, context);
    }

    #[inline]
    pub(super) fn save_history(
        &self,
        History { scope, past }: History,
        writer: &mut GraphWriter<'_>,
        args: &mut Args,
    ) -> HistoryRecord {
        let Monitors {
            usage,
            creation,
            secrecy,
            correspondence,
        } = &self.monitors;
        let store = &self.store;
        HistoryRecord {
            usage: usage.save_carried((), store, writer, args),
            creation: creation.save_carried((), store, writer, args),
            secrecy: secrecy.save_carried(scope, store, writer, args),
            correspondence: correspondence.save_carried(past, store, writer, args),
        }
    }

    pub(super) fn load_history(
        &mut self,
        record: &HistoryRecord,
        mut reader: GraphReader<'_>,
    ) -> History {
        let Monitors {
            usage,
            creation,
            secrecy,
            correspondence,
        } = &mut self.monitors;
        let store = &mut self.store;
        let () = usage.load_carried(&record.usage, store, &mut reader);
        let () = creation.load_carried(&record.creation, store, &mut reader);
        let scope = secrecy.load_carried(&record.secrecy, store, &mut reader);
        let past = correspondence.load_carried(&record.correspondence, store, &mut reader);
        debug_assert!(reader.is_finished(), "a monitor saved more than it loads");
        History { scope, past }
    }

    /// Whether some monitor may come to remember something of the name.
    pub(crate) fn is_followed(&self, name: Name) -> bool {
        let Monitors {
            usage,
            creation,
            secrecy,
            correspondence,
        } = &self.monitors;
        let store = &self.store;
        usage.follows_name(name, store)
            || creation.follows_name(name, store)
            || secrecy.follows_name(name, store)
            || correspondence.follows_name(name, store)
    }

    pub(super) fn save_name(&self, name: Name) -> NameRecord {
        let Monitors {
            usage,
            creation,
            secrecy,
            correspondence,
        } = &self.monitors;
        let record = NameRecord {
            usage: usage.save_name(name, self),
            creation: creation.save_name(name, self),
            secrecy: secrecy.save_name(name, self),
            correspondence: correspondence.save_name(name, self),
        };
        debug_assert!(self.is_followed(name) || record == NameRecord::default());
        record
    }

    pub(super) fn load_name(&mut self, name: Name, record: &NameRecord) {
        let Monitors {
            usage,
            creation,
            secrecy,
            correspondence,
        } = &mut self.monitors;
        let store = &mut self.store;
        usage.load_name(name, &record.usage, self.edges, store);
        creation.load_name(name, &record.creation, self.edges, store);
        secrecy.load_name(name, &record.secrecy, self.edges, store);
        correspondence.load_name(name, &record.correspondence, self.edges, store);
    }
}
