//! Usage constraints: how the uses of names add up in one recursion.
//!
//! The paper splits an environment between the parts of a process, as `E = E1 + E2`. Inference goes
//! the other way, and adds up what the parts use. For `x` in `x<>.x<> + x<>`, it makes a graph of
//! counts:
//!
//! ```text
//! !1 ─┬─ Sum (first summand) ──┬─ Max (the choice) ── Sum (all of x)
//! !1 ─┘                        │
//! !1 ─── Sum (second summand) ─┘
//! ```
//!
//! Each edge is a `Flow`. A sum is at least what flows into it added up, and any other count is at
//! least the largest of those. Under a replication one use counts as `w`.
//!
//! A term is counted as a name is, with the same number in both directions: how often it is opened.
//! Each opening hands out its fields anew, so to put a name in a term spends a product.

use std::ops::{Index, IndexMut};

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::parts::PartId;
use crate::program::{Atom, Channel, DefId, Multiplicity};
use crate::syntax::Span;

crate::base::ids! {
    /// A count in one `System`.
    CountId;
    /// A region of the recursion in hand. An outer region has a lower id than those inside it.
    RegionId;
    SystemId;
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Direction {
    Input,
    Output,
}

impl Direction {
    pub(super) const BOTH: [Direction; 2] = [Direction::Input, Direction::Output];
}

/// The `?i !o` of a type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Uses {
    pub(super) input: Multiplicity,
    pub(super) output: Multiplicity,
}

impl Uses {
    pub(super) const NONE: Uses = Uses::new(Multiplicity::Zero, Multiplicity::Zero);
    pub(super) const ONE_INPUT: Uses = Uses::new(Multiplicity::One, Multiplicity::Zero);
    pub(super) const ONE_OUTPUT: Uses = Uses::new(Multiplicity::Zero, Multiplicity::One);
    pub(super) const ONE_OPENING: Uses = Uses::new(Multiplicity::One, Multiplicity::One);
    pub(super) const UNLIMITED: Uses = Uses::new(Multiplicity::Many, Multiplicity::Many);

    const fn new(input: Multiplicity, output: Multiplicity) -> Uses {
        Uses { input, output }
    }

    pub(super) fn allowed_by(channel: &Channel) -> Uses {
        Uses::new(channel.input, channel.output)
    }

    /// The least that covers both.
    pub(super) fn join(self, other: Uses) -> Uses {
        Uses::new(self.input.max(other.input), self.output.max(other.output))
    }

    pub(super) fn exceeds(self, other: Uses) -> bool {
        self.input > other.input || self.output > other.output
    }
}

impl Index<Direction> for Uses {
    type Output = Multiplicity;

    fn index(&self, direction: Direction) -> &Multiplicity {
        match direction {
            Direction::Input => &self.input,
            Direction::Output => &self.output,
        }
    }
}

impl IndexMut<Direction> for Uses {
    fn index_mut(&mut self, direction: Direction) -> &mut Multiplicity {
        match direction {
            Direction::Input => &mut self.input,
            Direction::Output => &mut self.output,
        }
    }
}

/// The paper's `μ + 1`.
pub(super) fn one_more(multiplicity: Multiplicity) -> Multiplicity {
    match multiplicity {
        Multiplicity::Zero => Multiplicity::One,
        Multiplicity::One | Multiplicity::Many => Multiplicity::Many,
    }
}

pub(super) fn times(one: Multiplicity, other: Multiplicity) -> Multiplicity {
    match one.min(other) {
        Multiplicity::Zero => Multiplicity::Zero,
        Multiplicity::One | Multiplicity::Many => one.max(other),
    }
}

/// An unknown or a known pair of multiplicities.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Count {
    Sum,
    Max,
    Constant(Uses),
    /// The multiplicities of a name in a payload. Payloads that are unified share them.
    Payload(PartId),
    /// How often a term is opened, times what each opening may do with a field. Both flow into it,
    /// and neither is a `Payload`.
    Product {
        openings: CountId,
        field: CountId,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum UseKind {
    Channel,
    Sent,
    Passed(DefId),
    /// A free name that this constant uses.
    Called(DefId),
    Received,
    /// By the annotation of an input.
    Asked,
    /// Put in a term.
    Stored,
    /// A term, by a pattern that binds something in it.
    Opened,
    /// Out of a term, by a variable of a pattern.
    Taken,
    /// Given to another variable, by `let` or by a pattern.
    Named,
}

/// What the source does with a name. Only errors need it.
#[derive(Clone, Copy)]
pub(super) struct Use {
    pub(super) name: Atom,
    pub(super) span: Span,
    pub(super) kind: UseKind,
}

#[derive(Clone, Copy)]
pub(super) struct Flow {
    pub(super) from: CountId,
    pub(super) to: CountId,
    pub(super) cause: Option<Use>,
    /// The replication between a use and its name's binder.
    pub(super) replication: Option<Span>,
}

/// A payload in the type of a parameter, whose multiplicities pass both ways between a call and its
/// callee.
#[derive(Clone, Copy)]
pub(super) struct Port {
    /// The root of the callee's part.
    pub(super) callee: PartId,
    pub(super) caller: CountId,
}

/// A count of the callee's, and the count that is at least as high in the caller.
#[derive(Clone, Copy)]
pub(super) struct Charge {
    pub(super) callee: CountId,
    pub(super) caller: CountId,
}

/// A call of a constant of an earlier recursion, whose system is solved anew for each set of values
/// at its ports.
pub(super) struct Invocation {
    pub(super) callee: SystemId,
    pub(super) ports: Vec<Port>,
    /// What the callee spends of its parameters and of free names.
    pub(super) charges: Vec<Charge>,
}

/// A written type, and the count that it limits.
pub(super) struct Bound {
    pub(super) name: Atom,
    pub(super) count: CountId,
    pub(super) allowed: Uses,
    pub(super) span: Span,
}

/// The constraints of one recursion, or of the main process. It invokes only earlier systems.
#[derive(Default)]
pub(super) struct System {
    pub(super) counts: IndexVec<CountId, Count>,
    pub(super) flows: Vec<Flow>,
    pub(super) invocations: Vec<Invocation>,
    pub(super) bounds: Vec<Bound>,
}

/// A part of a body in which uses add up in a way of their own.
#[derive(Clone, Copy)]
struct Region {
    /// Missing for a whole body.
    parent: Option<RegionId>,
    is_choice: bool,
    /// The innermost replication around it, or itself.
    replication: Option<(RegionId, Span)>,
    /// The same for `0 * P`.
    no_copies: Option<RegionId>,
}

#[derive(Clone, Copy)]
pub(super) enum RegionKind {
    Summand,
    Choice,
    Replication(Span),
    NoCopies,
}

/// Where a name is bound, and the sum of its uses there.
#[derive(Clone, Copy)]
pub(super) struct Account {
    pub(super) region: RegionId,
    pub(super) total: CountId,
}

#[derive(Default)]
pub(super) struct Builder {
    pub(super) system: System,
    regions: IndexVec<RegionId, Region>,
    /// By the total of an account and a region: what is spent of it there. Made only where
    /// something is.
    subtotals: FxHashMap<(CountId, RegionId), CountId>,
    /// By their input and their output.
    constants: [[Option<CountId>; 3]; 3],
}

impl Builder {
    /// Gives the system, and starts another. There is one for each definition, so it keeps no spare
    /// room.
    pub(super) fn finish(&mut self) -> System {
        self.regions.clear();
        self.subtotals.clear();
        self.subtotals.shrink_to(64);
        self.constants = Default::default();
        System {
            counts: self.system.counts.raw.split_off(0).into(),
            flows: self.system.flows.split_off(0),
            invocations: self.system.invocations.split_off(0),
            bounds: self.system.bounds.split_off(0),
        }
    }

    pub(super) fn body(&mut self) -> RegionId {
        self.regions.push(Region {
            parent: None,
            is_choice: false,
            replication: None,
            no_copies: None,
        })
    }

    pub(super) fn enter(&mut self, parent: RegionId, kind: RegionKind) -> RegionId {
        let id = self.regions.next_idx();
        let mut region = Region {
            parent: Some(parent),
            is_choice: false,
            ..self.regions[parent]
        };
        match kind {
            RegionKind::Summand => {}
            RegionKind::Choice => region.is_choice = true,
            RegionKind::Replication(span) => region.replication = Some((id, span)),
            RegionKind::NoCopies => region.no_copies = Some(id),
        }
        self.regions.push(region)
    }

    pub(super) fn count(&mut self, count: Count) -> CountId {
        self.system.counts.push(count)
    }

    pub(super) fn constant(&mut self, uses: Uses) -> CountId {
        let known = &mut self.constants[uses.input as usize][uses.output as usize];
        *known.get_or_insert_with(|| self.system.counts.push(Count::Constant(uses)))
    }

    pub(super) fn flow(&mut self, from: CountId, to: CountId, cause: Option<Use>) {
        self.system.flows.push(Flow {
            from,
            to,
            cause,
            replication: None,
        });
    }

    /// What is spent of the value in a field, if its term is opened so often.
    pub(super) fn product(&mut self, openings: CountId, field_uses: PartId) -> CountId {
        let payload = self.count(Count::Payload(field_uses));
        let field = self.count(Count::Max);
        let product = self.count(Count::Product { openings, field });
        self.flow(payload, field, None);
        self.flow(field, product, None);
        self.flow(openings, product, None);
        product
    }

    /// Spends `amount` of an account, in a `region` within its scope.
    pub(super) fn spend(
        &mut self,
        account: Account,
        mut region: RegionId,
        amount: CountId,
        cause: Use,
    ) {
        debug_assert!(
            region >= account.region,
            "a use is within its binder's scope"
        );
        let is_within_scope = |inner: RegionId| inner > account.region;
        if self.regions[region].no_copies.is_some_and(is_within_scope) {
            return;
        }
        if let Some((replication, span)) = self.regions[region].replication
            && is_within_scope(replication)
        {
            self.system.flows.push(Flow {
                from: amount,
                to: account.total,
                cause: Some(cause),
                replication: Some(span),
            });
            return;
        }
        // Outwards, until it joins the way of an earlier use.
        let mut from = amount;
        let mut cause = Some(cause);
        while region != account.region
            && let Some(parent) = self.regions[region].parent
        {
            if let Some(&subtotal) = self.subtotals.get(&(account.total, region)) {
                self.flow(from, subtotal, cause);
                return;
            }
            let count = if self.regions[region].is_choice {
                Count::Max
            } else {
                Count::Sum
            };
            let subtotal = self.count(count);
            self.subtotals.insert((account.total, region), subtotal);
            self.flow(from, subtotal, cause.take());
            from = subtotal;
            region = parent;
        }
        self.flow(from, account.total, cause);
    }
}
