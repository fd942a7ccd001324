//! What a molecule waits for, and what it may come to offer, on the channels that it can share.
//!
//! Its other names are its own until it takes a step, so they need no looking after.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::prospects::{Prospects, Use};
use super::servers;
use crate::machine::snapshot::Frame;
use crate::machine::{Machine, OfferId, ThreadId};
use crate::program::{Atom, Node, NodeId, Program};
use crate::state::budget::Work;
use crate::state::liveness::Direction;

crate::base::ids! {
    /// A free or pinned channel, with a direction.
    Gate;
}

fn gate(constant: usize, direction: Direction) -> Gate {
    Gate::new(2 * constant + usize::from(direction == Direction::Input))
}

#[derive(Default)]
pub(in crate::verify) struct Footprint {
    /// Where a partner for one of its present offers would stand.
    pub(super) awaits: Vec<Gate>,
    /// Where it may come to stand, or a thread that it starts or gives a name to. The offers that a
    /// server has now are left out.
    pub(super) may_offer: Vec<Gate>,
    /// Whether all its threads that can act are servers.
    pub(super) only_serves: bool,
    /// Whether a step of its may take a thread away from a call that a `never` names.
    pub(super) is_watched: bool,
}

impl Footprint {
    /// That of a flag, which never acts.
    pub(in crate::verify) const NONE: &Footprint = &Footprint {
        awaits: Vec::new(),
        may_offer: Vec::new(),
        only_serves: true,
        is_watched: false,
    };

    pub(in crate::verify) fn bytes(&self) -> usize {
        size_of::<Footprint>() + size_of_val(&*self.awaits) + size_of_val(&*self.may_offer)
    }
}

/// How a thread fares in its own steps.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Consumed,
    /// A server, which stands at this node.
    Server(NodeId),
}

/// Works out the footprints of the molecules of one program.
pub(in crate::verify) struct Surveyor {
    program: Arc<Program>,
    prospects: Prospects,
    renewals: FxHashMap<NodeId, Vec<NodeId>>,
    /// The uses of the atoms that are free at an offer's node.
    uses: FxHashMap<(NodeId, Role), Vec<Use>>,
}

impl Surveyor {
    /// Gives nothing if the future of this machine's threads cannot be told.
    pub(in crate::verify) fn new(start: &Machine) -> Option<Surveyor> {
        let program = start.program().clone();
        if start.is_open() || program.has_groups_as_names() {
            return None;
        }
        Some(Surveyor {
            prospects: Prospects::new(program.clone()),
            renewals: servers::renewals(&program),
            uses: FxHashMap::default(),
            program,
        })
    }

    /// The footprint of the one molecule that `machine` holds, whose offers these are.
    pub(in crate::verify) fn footprint(
        &mut self,
        machine: &Machine,
        frame: &Frame,
        offers: &[OfferId],
        work: &mut Work,
    ) -> Footprint {
        let mut footprint = Footprint {
            only_serves: true,
            ..Footprint::default()
        };
        let mut offers = offers.to_vec();
        offers.sort_unstable_by_key(|&offer| (machine.owner(offer), offer));
        for of_thread in offers.chunk_by(|&a, &b| machine.owner(a) == machine.owner(b)) {
            let thread = machine.owner(of_thread[0]);
            let role = self.role(machine, thread, of_thread);
            if role == Role::Consumed {
                footprint.only_serves = false;
                footprint.is_watched |= machine.is_watched(thread);
            }
            for &offer in of_thread {
                self.add_offer(machine, frame, offer, role, &mut footprint, work);
            }
        }
        for gates in [&mut footprint.awaits, &mut footprint.may_offer] {
            gates.sort_unstable();
            gates.dedup();
        }
        footprint
    }

    fn role(&self, machine: &Machine, thread: ThreadId, offers: &[OfferId]) -> Role {
        let node = machine.strand(thread).closure.node;
        let is_server = if machine.is_replication(thread) {
            // A step of `!(a() | b())` or of `!!a()` leaves the rest of its copy behind.
            let inner = machine.offer(offers[0]).thread;
            let is_alone = offers.iter().all(|&it| machine.offer(it).thread == inner);
            is_alone && machine.template_depth(inner) == 1
        } else {
            self.renewals.contains_key(&node)
        };
        if is_server {
            Role::Server(node)
        } else {
            Role::Consumed
        }
    }

    fn add_offer(
        &mut self,
        machine: &Machine,
        frame: &Frame,
        offer: OfferId,
        role: Role,
        footprint: &mut Footprint,
        work: &mut Work,
    ) {
        let program = machine.program();
        if let Some(endpoint) = machine.endpoint(offer)
            && let Some(constant) = frame.constant(endpoint.port.channel, program)
        {
            let opposite = match endpoint.direction {
                Direction::Output => Direction::Input,
                Direction::Input => Direction::Output,
            };
            footprint.awaits.push(gate(constant, opposite));
        }
        let closure = machine.offer(offer).closure;
        let uses = self.uses_at(closure.node, role, work);
        work.add(10);
        for &(atom, direction) in uses {
            let value = machine.store.value(atom, closure.env);
            work.add(4 * machine.store.values.parts(value));
            for name in machine.store.names_in(value) {
                let constant = frame.constant(name, program);
                footprint
                    .may_offer
                    .extend(constant.map(|it| gate(it, direction)));
            }
        }
    }

    fn uses_at(&mut self, offer: NodeId, role: Role, work: &mut Work) -> &[Use] {
        self.uses.entry((offer, role)).or_insert_with(|| {
            let mut uses = match (role, &self.program.nodes[offer]) {
                (Role::Server(server), Node::Prefix(..)) => {
                    let renewals = self.renewals.get(&server).map_or(&[][..], Vec::as_slice);
                    self.prospects.after_prefix(offer, renewals, work)
                }
                _ => self.prospects.of_process(offer, &[], work),
            };
            let free: FxHashSet<Atom> = self.program.free_atoms(offer).collect();
            uses.retain(|(atom, _)| matches!(atom, Atom::Free(_)) || free.contains(atom));
            uses
        })
    }
}
