//! The moves of states: one at a time, and silent steps in any number.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::{Action, Instance, Instances, Move, Moves, Next, Space, StateId, symmetry, work};
use crate::base::progress::Inconclusive;
use crate::state::tuples::Place;
use crate::terms::{Commitment, Commitments, Form, Kind, Names, Scope, Significance, position};

/// An input of a state, and what it receives: names of the state, or new ones after those.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Reception {
    state: StateId,
    input: u32,
    form: Form,
    message: Names,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Extent {
    Complete,
    /// A cap kept some states out.
    Cut,
}

/// All that silent steps lead to from a state, in its own names. The state itself comes first.
pub(crate) struct Closure {
    pub(crate) members: Vec<Instance>,
    pub(crate) extent: Extent,
}

/// Which places of an input are worth trying with names that are not fresh. The environment sends
/// only fresh triggers for processes, as in normal bisimilarity.
pub(crate) fn significant_places(input: &Move, significance: &Significance) -> Vec<Place> {
    let mut places = vec![Place::OnlyFresh; input.length()];
    for (at, place) in places.iter_mut().enumerate() {
        if significance.of_place(input.term(), at) && !input.triggers.contains(at) {
            *place = Place::AnyName;
        }
    }
    places
}

impl Space<'_> {
    pub(crate) fn moves(&mut self, state: StateId) -> Result<Rc<Moves>, Inconclusive> {
        if let Some(moves) = &self.states[state].moves {
            let moves = moves.clone();
            self.spend(2 + moves.all.len())?;
            return Ok(moves);
        }
        let (found, scope) = self.commitments(state)?;
        let mut all = Vec::new();
        let mut seen = FxHashSet::default();
        for commitment in found.all {
            let step = self.move_of(commitment, scope)?;
            if let Next::Process(next) = &step.next {
                if !seen.insert((step.names.clone(), step.form, next.clone())) {
                    continue;
                }
                self.bytes += 4 * next.names.len();
            }
            all.push(step);
        }
        all.shrink_to_fit();

        let mut blocked = Vec::new();
        if self.rules.finds_near_misses {
            blocked.extend(found.blocked.iter().map(|&[a, b]| [a.min(b), a.max(b)]));
            blocked.sort_unstable();
            blocked.dedup();
        }
        self.bytes += 100 + size_of_val(&all[..]) + size_of_val(&blocked[..]);
        let moves = Rc::new(Moves { all, blocked });
        self.states[state].moves = Some(moves.clone());
        Ok(moves)
    }

    /// What the threads of a state can do, but for what symmetry makes the same.
    pub(crate) fn commitments(
        &mut self,
        state: StateId,
    ) -> Result<(Commitments, Scope), Inconclusive> {
        let (mut threads, scope) = self.threads(state);
        let spectators = symmetry::split_off_copies(&mut threads, scope);
        let mut found = self.rules.of_parallel(&threads, scope)?;
        self.spend(found.all.len() * spectators.len())?;
        for commitment in &mut found.all {
            commitment.next.extend_from_slice(&spectators);
        }
        Ok((found, scope))
    }

    /// A commitment of the threads of a state, as the environment sees it.
    pub(crate) fn move_of(
        &mut self,
        commitment: Commitment,
        scope: Scope,
    ) -> Result<Move, Inconclusive> {
        let Scope { public, end } = scope;
        let end = end + commitment.fresh.len() as u32;
        let kind = commitment.prefix.kind;
        let form = commitment.prefix.form;
        let triggers = commitment.prefix.triggers;
        // The restricted names that an output sends become public, after the state's own.
        let mut extruded = Names::new();
        let mut as_sent = |&name: &u32| {
            if name < public {
                name
            } else {
                public + position(&mut extruded, name)
            }
        };
        let names: Names = match kind {
            Kind::Tau => Names::new(),
            Kind::Output => commitment.prefix.names.iter().map(&mut as_sent).collect(),
            Kind::Input => commitment.prefix.names.clone(),
        };
        let next = if kind == Kind::Input {
            self.bytes += 150;
            for (thread, _) in &commitment.next {
                self.bytes += 56 + 4 * thread.names.len();
            }
            self.check(0)?;
            let commitment = Box::new(commitment);
            Next::Abstraction { commitment, end }
        } else {
            let public_name = |name: u32| {
                if name < public {
                    return Some(name);
                }
                let nth = extruded.iter().position(|&other| other == name)?;
                Some(public + nth as u32)
            };
            Next::Process(self.normalise(commitment.next, end, &public_name)?)
        };
        Ok(Move {
            kind,
            names,
            form,
            triggers,
            next,
        })
    }

    /// What follows when the `input` at this position among the moves of `instance` receives the
    /// message of `action`.
    pub(crate) fn receive(
        &mut self,
        instance: &Instance,
        input: usize,
        action: &Action,
    ) -> Result<Instance, Inconclusive> {
        let message = action.message();
        self.spend(work::renumbering(instance.names.len() + message.len()))?;
        // The names that the instance does not hold yet are added to it.
        let mut context = instance.clone();
        let own_names = message
            .iter()
            .map(|&name| position(&mut context.names, name));
        let reception = Reception {
            state: instance.state,
            input: input as u32,
            form: action.form,
            message: own_names.collect(),
        };
        if let Some(known) = self.received.get(&reception) {
            return Ok(context.lift(known));
        }

        let moves = self.moves(instance.state)?;
        let Next::Abstraction { commitment, end } = &moves.all[input].next else {
            unreachable!("only an input receives")
        };
        // The abstraction's restricted names follow its public ones, so the new names go past them.
        let public = instance.names.len() as u32;
        let new = *end..end + (context.names.len() as u32 - public);
        let past_restricted = |&name: &u32| match name.checked_sub(public) {
            Some(nth) => new.start + nth,
            None => name,
        };
        let message: Names = reception.message.iter().map(past_restricted).collect();
        let public_name = |name: u32| {
            if name < public {
                Some(name)
            } else if new.contains(&name) {
                Some(public + (name - new.start))
            } else {
                None
            }
        };
        let threads = commitment
            .received(action.form, &message, self.terms)
            .collect();
        let next = self.normalise(threads, new.end, &public_name)?;
        self.bytes += 120 + 4 * (next.names.len() + message.len());
        let lifted = context.lift(&next);
        self.received.insert(reception, next);
        Ok(lifted)
    }

    /// What one silent step can lead to.
    pub(crate) fn silent(&mut self, instance: &Instance) -> Result<Vec<Instance>, Inconclusive> {
        let mut found = Vec::new();
        for step in &self.moves(instance.state)?.all {
            if let (Kind::Tau, Next::Process(next)) = (step.kind, &step.next) {
                found.push(instance.lift(next));
            }
        }
        self.spend((1 + found.len()) * work::lookup(instance.names.len()))?;
        Ok(found)
    }

    /// Adds to `found` everything that `action` can lead to in one move.
    pub(crate) fn after(
        &mut self,
        instance: &Instance,
        action: &Action,
        found: &mut Vec<Instance>,
    ) -> Result<(), Inconclusive> {
        let moves = self.moves(instance.state)?;
        let port = action.port();
        for (at, step) in moves.all.iter().enumerate() {
            if step.kind != action.kind || instance.port(step) != port {
                continue;
            }
            self.spend(work::lookup(instance.names.len()))?;
            match instance.perform(step, action.fresh) {
                Some((own, next)) if own == *action => found.push(next),
                Some(_) => {}
                None => found.push(self.receive(instance, at, action)?),
            }
        }
        Ok(())
    }

    /// Adds to `set` what silent steps lead to from its first `cap` members, breadth first.
    pub(crate) fn close(
        &mut self,
        set: &mut Instances,
        cap: usize,
    ) -> Result<Extent, Inconclusive> {
        let mut next = 0;
        while let Some(member) = set.get_index(next).cloned() {
            if next >= cap {
                return Ok(Extent::Cut);
            }
            set.extend(self.silent(&member)?);
            next += 1;
        }
        Ok(Extent::Complete)
    }

    pub(crate) fn closure(
        &mut self,
        state: StateId,
        cap: usize,
    ) -> Result<Rc<Closure>, Inconclusive> {
        if let Some(known) = &self.states[state].closure
            && (known.extent == Extent::Complete || known.members.len() >= cap)
        {
            return Ok(known.clone());
        }
        let mut set = Instances::from_iter([self.itself(state)]);
        let extent = self.close(&mut set, cap)?;
        for member in &set {
            self.bytes += size_of::<Instance>() + 4 * member.names.len();
        }
        self.check(0)?;
        let closure = Rc::new(Closure {
            members: set.into_iter().collect(),
            extent,
        });
        self.states[state].closure = Some(closure.clone());
        Ok(closure)
    }
}
