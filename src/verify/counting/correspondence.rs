//! The `begin` events that are sure to cause a thread.
//!
//! An event is remembered only if each of its values is definite. Then an `end` that reads the same in
//! the net is the same in the run. To forget an event can only add alarms.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::abstraction::{Abstraction, Stop};
use super::alarms::Check;
use super::threads::{Env, Thread};
use crate::machine::Property;
use crate::program::{Event, Value};
use crate::syntax::Symbol;

/// A piece of an event's arguments, in prefix order.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Piece {
    Value(Value),
    /// A word, with its number of arguments.
    Word(Symbol, usize),
}

pub(super) type Events = IndexSet<Vec<Piece>, FxBuildHasher>;

/// Positions in the `Events`, in order.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Past(SmallVec<[u32; 2]>);

impl Past {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    fn add(&mut self, event: u32) {
        if let Err(position) = self.0.binary_search(&event) {
            self.0.insert(position, event);
        }
    }

    pub(super) fn join(&mut self, other: &Past) {
        for &event in &other.0 {
            self.add(event);
        }
    }
}

impl Abstraction<'_> {
    /// `thread` stands at the `tau` that has `event`.
    pub(super) fn watch_event(&mut self, thread: &mut Thread, event: &Event) -> Result<(), Stop> {
        let Event::Apply(word, args) = event else {
            return Ok(());
        };
        if !self.alarms.wants(Property::Correspondence) {
            return Ok(());
        }
        let word = &self.program.symbols[*word];
        if word == "begin" {
            if let Some(event) = self.definite_event(args, &thread.env) {
                thread.past.add(event);
            }
        } else if word == "end" {
            let event = self.definite_event(args, &thread.env);
            if !event.is_some_and(|event| thread.past.0.contains(&event)) {
                self.raise(Check::End(thread.node), &[], &[thread])?;
            }
        }
        Ok(())
    }

    fn definite_event(&mut self, args: &[Event], env: &Env) -> Option<u32> {
        let mut pieces = Vec::new();
        let mut unvisited: Vec<&Event> = args.iter().rev().collect();
        while let Some(event) = unvisited.pop() {
            self.meter.work.add(5);
            pieces.push(match event {
                Event::Name(atom) => {
                    let value = env.value(*atom);
                    self.is_definite(value).then_some(Piece::Value(value))?
                }
                Event::Word(word) => Piece::Word(*word, 0),
                Event::Apply(word, args) => {
                    unvisited.extend(args.iter().rev());
                    Piece::Word(*word, args.len())
                }
            });
        }
        let (position, _) = self.events.insert_full(pieces);
        Some(position as u32)
    }
}
