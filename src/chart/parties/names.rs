//! What a party is called: `Db`, `Cache(1)` or `Acceptor#2`.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Parties, Party, PartyId};
use crate::chart::{Chart, Kind};
use crate::machine::{Name, Point};
use crate::program::{Value, View};

/// Whether one argument of a constant tells apart the parties that are named after it.
#[derive(Debug, Default, PartialEq)]
struct Argument {
    /// Those of the parties before the one that spoilt it.
    values: IndexSet<Value, FxBuildHasher>,
    /// The number of the first party whose value is another's too, or is no plain one.
    spoilt_by: Option<u32>,
}

/// That, for each argument.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Arguments(Vec<Argument>);

impl Arguments {
    /// Counts the party with this `number`, whose first call is at `head`.
    pub(super) fn join(&mut self, chart: &Chart, head: Point, number: u32) {
        if number == 1 {
            let count = chart.node(head).arguments().count();
            self.0.resize_with(count, Argument::default);
        }
        for (position, argument) in self.0.iter_mut().enumerate() {
            if argument.spoilt_by.is_some() {
                continue;
            }
            let value = plain_argument(chart, head, position);
            if !value.is_some_and(|value| argument.values.insert(value)) {
                argument.spoilt_by = Some(number);
            }
        }
    }

    /// Takes back the last `join`.
    pub(super) fn leave(&mut self, number: u32) {
        for argument in &mut self.0 {
            match argument.spoilt_by {
                Some(spoiler) if spoiler == number => argument.spoilt_by = None,
                Some(_) => {}
                None => _ = argument.values.pop(),
            }
        }
        if number == 1 {
            self.0.clear();
        }
    }
}

/// An argument of the call at `head`, if it is an integer, a bare constructor or a free name.
fn plain_argument(chart: &Chart, head: Point, position: usize) -> Option<Value> {
    let store = chart.store();
    let argument = chart.node(head).arguments().nth(position)?;
    let value = store.value(argument.atom, chart.closure(head).env);
    let is_plain = match store.values.view(value) {
        View::Int(_) => true,
        View::Term(_, fields) => fields.is_empty(),
        View::Name(number) => !chart.is_created(Name::from_raw(number)),
    };
    is_plain.then_some(value)
}

impl Parties {
    /// The position of the argument that is part of the party's name, if one is.
    pub(crate) fn naming_argument(&self, party: PartyId) -> Option<usize> {
        let Party { role, kind, .. } = self[party];
        if kind != Kind::Ordinary || self.roles.count(role, kind) == 1 {
            return None;
        }
        let mut arguments = self.arguments[role].0.iter();
        arguments.position(|argument| argument.spoilt_by.is_none())
    }

    /// `(1)` or `#2`; or nothing for the only party of its role.
    pub(crate) fn tag(&self, chart: &Chart, id: PartyId) -> String {
        let party = self[id];
        let position = self.naming_argument(id);
        match position.and_then(|position| plain_argument(chart, party.head, position)) {
            Some(value) => format!("({})", chart.store().value_text(value)),
            None if self.roles.count(party.role, party.kind) == 1 => String::new(),
            None => format!("#{}", party.number),
        }
    }

    pub(crate) fn name(&self, chart: &Chart, party: PartyId) -> String {
        let Party { role, kind, .. } = self[party];
        kind.name(self.roles.text(role), &self.tag(chart, party))
    }
}
