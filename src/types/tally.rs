//! How the uses of names add up in one recursion: a graph of sums and maxima.
//!
//! Counting stops at two, which stands for `w`. So a replication is a sum that takes its body twice.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::parts::PartId;
use crate::program::{Atom, Channel, DefId, Multiplicity};
use crate::syntax::Span;

crate::base::ids! { CountId; PlaceId; TallyId; }

/// Inputs and outputs.
pub(super) type Uses = [u8; 2];

pub(super) const MANY: u8 = Multiplicity::Many as u8;

pub(super) fn allowed_by(channel: &Channel) -> Uses {
    [channel.input as u8, channel.output as u8]
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Count {
    Sum,
    Max,
    Constant(Uses),
    /// The multiplicities in a payload.
    Payload(PartId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum How {
    Channel,
    Sent,
    Passed(DefId),
    /// A free name that this constant uses.
    Called(DefId),
    Received,
    /// By the annotation of an input.
    Asked,
}

/// What the source does with a name.
#[derive(Clone, Copy)]
pub(super) struct Use {
    pub(super) name: Atom,
    pub(super) span: Span,
    pub(super) how: How,
}

#[derive(Clone, Copy)]
pub(super) struct Flow {
    pub(super) from: CountId,
    pub(super) to: CountId,
    pub(super) by: Option<Use>,
    /// The replication between a use and its name's binder.
    pub(super) repeated: Option<Span>,
}

/// A call of a constant of an earlier recursion, whose tally is solved anew for each set of values at its ports.
pub(super) struct Invocation {
    pub(super) callee: TallyId,
    /// The payloads in the parameters' types: the callee's, and the caller's count.
    pub(super) ports: Vec<(PartId, CountId)>,
    /// What the callee spends of its parameters and of free names: its count, and the caller's.
    pub(super) spends: Vec<(CountId, CountId)>,
}

/// A written type, and the count that it limits.
pub(super) struct Bound {
    pub(super) name: Atom,
    pub(super) count: CountId,
    pub(super) allowed: Uses,
    pub(super) span: Span,
}

#[derive(Default)]
pub(super) struct Tally {
    pub(super) counts: IndexVec<CountId, Count>,
    pub(super) flows: Vec<Flow>,
    pub(super) invocations: Vec<Invocation>,
    pub(super) bounds: Vec<Bound>,
}

/// A choice, a summand, a replication or a body.
#[derive(Clone, Copy)]
struct Place {
    parent: Option<PlaceId>,
    is_choice: bool,
    /// The innermost replication around it, and the innermost `0 * P`. An outer place has a lower id.
    repeated: Option<(PlaceId, Span)>,
    never: Option<PlaceId>,
}

#[derive(Clone, Copy)]
pub(super) enum Inside {
    Summand,
    Choice,
    Replication(Span),
    NoCopies,
}

/// Where a name is bound, and the sum of its uses there.
#[derive(Clone, Copy)]
pub(super) struct Account {
    pub(super) place: PlaceId,
    pub(super) total: CountId,
}

#[derive(Default)]
pub(super) struct Builder {
    pub(super) tally: Tally,
    places: IndexVec<PlaceId, Place>,
    subtotals: FxHashMap<(CountId, PlaceId), CountId>,
    constants: [Option<CountId>; 9],
}

impl Builder {
    /// Gives the tally, and starts another. There is one for each definition, so it keeps no spare room.
    pub(super) fn finish(&mut self) -> Tally {
        let Tally {
            counts,
            flows,
            invocations,
            bounds,
        } = &mut self.tally;
        self.places.clear();
        self.subtotals.clear();
        self.subtotals.shrink_to(64);
        self.constants = Default::default();
        Tally {
            counts: counts.raw.split_off(0).into(),
            flows: flows.split_off(0),
            invocations: invocations.split_off(0),
            bounds: bounds.split_off(0),
        }
    }

    pub(super) fn body(&mut self) -> PlaceId {
        self.places.push(Place {
            parent: None,
            is_choice: false,
            repeated: None,
            never: None,
        })
    }

    pub(super) fn enter(&mut self, parent: PlaceId, inside: Inside) -> PlaceId {
        let (id, mut place) = (self.places.next_idx(), self.places[parent]);
        (place.parent, place.is_choice) = (Some(parent), matches!(inside, Inside::Choice));
        match inside {
            Inside::Replication(span) => place.repeated = Some((id, span)),
            Inside::NoCopies => place.never = Some(id),
            Inside::Summand | Inside::Choice => {}
        }
        self.places.push(place)
    }

    pub(super) fn count(&mut self, count: Count) -> CountId {
        self.tally.counts.push(count)
    }

    pub(super) fn constant(&mut self, uses: Uses) -> CountId {
        let known = &mut self.constants[usize::from(uses[0] * 3 + uses[1])];
        *known.get_or_insert_with(|| self.tally.counts.push(Count::Constant(uses)))
    }

    pub(super) fn flow(&mut self, from: CountId, to: CountId, by: Option<Use>) {
        self.tally.flows.push(Flow {
            from,
            to,
            by,
            repeated: None,
        });
    }

    /// Spends `amount` of an account, at a `place` within its scope.
    pub(super) fn spend(&mut self, account: Account, mut place: PlaceId, amount: CountId, by: Use) {
        let Place {
            repeated, never, ..
        } = self.places[place];
        if never > Some(account.place) {
            return;
        }
        if let Some((_, span)) = repeated.filter(|&(replication, _)| replication > account.place) {
            return self.tally.flows.push(Flow {
                from: amount,
                to: account.total,
                by: Some(by),
                repeated: Some(span),
            });
        }
        let (mut from, mut by) = (amount, Some(by));
        while let Place {
            parent: Some(parent),
            is_choice,
            ..
        } = self.places[place]
            && place != account.place
        {
            if let Some(&subtotal) = self.subtotals.get(&(account.total, place)) {
                return self.flow(from, subtotal, by);
            }
            let subtotal = self.count(if is_choice { Count::Max } else { Count::Sum });
            self.subtotals.insert((account.total, place), subtotal);
            self.flow(from, subtotal, by.take());
            (from, place) = (subtotal, parent);
        }
        self.flow(from, account.total, by);
    }
}
