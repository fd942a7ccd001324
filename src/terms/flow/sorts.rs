//! Which holders may have the same name: Milner's sorts, found by unification as in Steensgaard's
//! points-to analysis.
//!
//! An argument has the sort of its parameter, and two messages of one length on channels of one
//! sort have the same sorts, place by place. Within a closed program, holders of different sorts
//! never have the same name. The environment respects no sorts, so each sort also records how it
//! is exposed to it.

use index_vec::{IndexVec, index_vec};
use petgraph::unionfind::UnionFind;
use smallvec::SmallVec;

use super::FreeNames;
use super::uses::{Holder, Message, Uses};
use crate::terms::Kind;

/// A sort, as one of its holders.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Sort(Holder);

/// Invariant: a sort that is arbitrary or extruded is public.
#[derive(Clone, Copy, Default)]
pub(super) struct Exposure {
    /// It may have a name that the environment knows.
    pub(super) is_public: bool,
    /// It may have any name that the environment knows, whatever that name's own sort.
    pub(super) is_arbitrary: bool,
    /// It may have a restricted name that was sent out. To the environment, that is the same name
    /// as any that the other program sends out at the same point.
    pub(super) is_extruded: bool,
}

pub(super) struct Sorts {
    of_holder: IndexVec<Holder, Sort>,
    exposures: IndexVec<Holder, Exposure>,
}

struct Unifier<'a> {
    classes: UnionFind<usize>,
    /// For the root of each class, one message of each length on a channel of that class.
    samples: Vec<SmallVec<[&'a Message; 1]>>,
    pending: Vec<[Holder; 2]>,
}

impl<'a> Unifier<'a> {
    fn add_message(&mut self, root: usize, message: &'a Message) {
        let samples = &mut self.samples[root];
        match samples.iter().find(|it| it.length() == message.length()) {
            Some(sample) => {
                let places = sample.names.iter().zip(&message.names);
                self.pending.extend(places.map(|(&a, &b)| [a, b]));
            }
            None => samples.push(message),
        }
    }

    fn solve(&mut self) {
        while let Some(pair) = self.pending.pop() {
            let [a, b] = pair.map(|holder| self.classes.find_mut(holder.index()));
            if !self.classes.union(a, b) {
                continue;
            }
            let root = self.classes.find_mut(a);
            let absorbed = if root == a { b } else { a };
            for message in std::mem::take(&mut self.samples[absorbed]) {
                self.add_message(root, message);
            }
        }
    }
}

impl Sorts {
    pub(super) fn infer(uses: &Uses<'_>, free_names: FreeNames) -> Sorts {
        let holders = uses.words.len();
        let mut unifier = Unifier {
            classes: UnionFind::new(holders),
            samples: vec![SmallVec::new(); holders],
            pending: Vec::new(),
        };
        for message in &uses.messages {
            unifier.add_message(message.channel.index(), message);
        }
        for passing in &uses.passings {
            unifier.pending.push([passing.argument, passing.parameter]);
        }
        unifier.solve();
        let roots = unifier.classes.into_labeling().into_iter();
        let mut sorts = Sorts {
            of_holder: roots.map(|root| Sort(Holder::new(root))).collect(),
            exposures: index_vec![Exposure::default(); holders],
        };
        sorts.expose(uses, free_names);
        sorts
    }

    pub(super) fn of(&self, holder: Holder) -> Sort {
        self.of_holder[holder]
    }

    pub(super) fn exposure(&self, holder: Holder) -> Exposure {
        let Sort(root) = self.of(holder);
        self.exposures[root]
    }

    /// The environment knows the free names and all that is sent on a channel that it knows. It
    /// may send any of them to an input on such a channel.
    fn expose(&mut self, uses: &Uses<'_>, free_names: FreeNames) {
        let root = |holder: Holder| self.of_holder[holder].0;
        let mut messages_on: IndexVec<Holder, Vec<&Message>> =
            index_vec![Vec::new(); uses.words.len()];
        for message in &uses.messages {
            messages_on[root(message.channel)].push(message);
        }
        let mut has_restricted: IndexVec<Holder, bool> = index_vec![false; uses.words.len()];
        for &holder in &uses.restricted {
            has_restricted[root(holder)] = true;
        }

        let mut public: Vec<Holder> = uses.free.values().map(|&free| root(free)).collect();
        for &sort in &public {
            self.exposures[sort].is_arbitrary = free_names == FreeNames::MayBeIdentified;
        }
        while let Some(sort) = public.pop() {
            self.exposures[sort].is_public = true;
            for message in std::mem::take(&mut messages_on[sort]) {
                for carried in message.names.iter().copied().map(root) {
                    let exposure = &mut self.exposures[carried];
                    exposure.is_arbitrary |= message.kind == Kind::Input;
                    exposure.is_extruded |= message.kind == Kind::Output && has_restricted[carried];
                    public.push(carried);
                }
            }
        }
    }
}
