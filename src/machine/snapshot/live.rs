//! Which threads of a machine can still act.

use super::{CodeId, Frame, Moulds, Snapshots};
use crate::machine::monitors::History;
use crate::machine::threads::Strand;
use crate::machine::{Machine, Name, Names, ThreadId};
use crate::state::budget::Work;
use crate::state::liveness::{Copies, Liveness, Wait};

/// A real thread, and any equal ones that were left out of the machine.
pub(super) struct Member {
    pub(super) thread: ThreadId,
    pub(super) count: u32,
    pub(super) code: CodeId,
    pub(super) moulds: Moulds,
    pub(super) names: Names,
    pub(super) history: History,
    pub(super) is_watched: bool,
}

impl Snapshots {
    /// The threads of the state, oldest first.
    pub(super) fn members(
        &mut self,
        machine: &Machine,
        frame: &Frame,
        work: &mut Work,
    ) -> Vec<Member> {
        let mut members = Vec::with_capacity(machine.census.real + frame.twins.len());
        let mut twins = frame.twins.iter().peekable();
        for (thread, entry) in machine.threads.iter_enumerated() {
            let mut count = u32::from(entry.is_alive && !machine.is_in_template(thread));
            // Those that were left out are still there when the second twin has gone.
            if let Some(twins) = twins.next_if(|twins| twins.second == thread) {
                count += twins.left_out;
            }
            if count > 0 {
                let strand = strand_to_save(machine, thread);
                let (code, values) = self.code_of(&machine.store, strand.closure);
                let (moulds, names) = self.take_apart(&machine.store, &values, work);
                members.push(Member {
                    thread,
                    count,
                    code,
                    moulds,
                    names,
                    history: strand.history,
                    is_watched: machine.is_worth_watching(thread),
                });
            }
        }
        debug_assert!(twins.next().is_none());
        for &thread in &machine.watched.threads {
            let position = position_of(machine.root(thread), &members);
            members[position].is_watched |= machine.is_worth_watching(thread);
        }
        members
    }

    /// Whether each member is live.
    pub(super) fn liveness(
        &mut self,
        machine: &Machine,
        frame: &Frame,
        members: &[Member],
        work: &mut Work,
    ) -> Vec<bool> {
        // The environment can hand back any name that it knows, so it is one more live thread.
        let environment = members.len();
        let mut liveness = Liveness::new(members.len() + 1);
        liveness.add_root(environment);
        for (number, member) in members.iter().enumerate() {
            let copies = if member.count > 1 {
                Copies::Several
            } else {
                Copies::One
            };
            if member.is_watched {
                liveness.add_root(number);
            }
            let offerer = Offerer { number, copies };
            offerer.add_offers(member.thread, machine, frame, &mut liveness, work);
        }
        if machine.templates.len() > 1 {
            add_templates(machine, frame, members, &mut liveness, work);
        }

        let store = &machine.store;
        let mut typed_names = rustc_hash::FxHashSet::default();
        let mut is_live = liveness.solve(|number, names| {
            match members.get(number) {
                Some(member) => names.extend(member.names.iter().map(|name| name.raw())),
                None => names.extend(machine.known_names().iter().map(|known| known.name.raw())),
            }
            // A call can read a group off a name's type, and then use it as a channel.
            let mut next = 0;
            while self.has_groups_as_names && next < names.len() {
                let name = Name::from_raw(names[next]);
                if store.names[name].group.is_some() && typed_names.insert(name) {
                    let groups = self.groups_in_type(store, name);
                    names.extend(groups.iter().map(|group| group.raw()));
                }
                next += 1;
            }
        });
        is_live.truncate(environment);
        is_live
    }
}

/// Of a thread that has ended, nothing matters but its call.
fn strand_to_save(machine: &Machine, thread: ThreadId) -> Strand {
    let mut strand = machine.strand(thread);
    if let Some(ending) = machine.program().ending_of(strand.closure.node)
        && machine.has_ended(thread)
    {
        strand.closure.node = ending;
        strand.history = History::EMPTY;
    }
    strand
}

fn position_of(thread: ThreadId, members: &[Member]) -> usize {
    let position = members.binary_search_by_key(&thread, |member| member.thread);
    position.expect("a real thread that is alive is a member")
}

/// A member, as `Liveness` knows it.
struct Offerer {
    number: usize,
    copies: Copies,
}

impl Offerer {
    /// Enters the offers of `thread`, which is the member or lies in its template.
    #[inline]
    fn add_offers(
        &self,
        thread: ThreadId,
        machine: &Machine,
        frame: &Frame,
        liveness: &mut Liveness,
        work: &mut Work,
    ) {
        for offer in machine.offers_of(thread) {
            work.add(3);
            let private_endpoint = machine.endpoint(offer).filter(|endpoint| {
                let channel = endpoint.port.channel;
                frame.constant(channel, machine.program()).is_none() && !machine.is_known(channel)
            });
            let Some(endpoint) = private_endpoint else {
                // A root holds the channels of its other offers, which is all that they could add.
                liveness.add_root(self.number);
                return;
            };
            liveness.add_wait(Wait {
                channel: endpoint.port.channel.raw(),
                length: endpoint.port.length,
                direction: endpoint.direction,
                thread: self.number as u32,
                copies: self.copies,
            });
        }
    }
}

/// Enters what the templates offer, as offers of their replications.
fn add_templates(
    machine: &Machine,
    frame: &Frame,
    members: &[Member],
    liveness: &mut Liveness,
    work: &mut Work,
) {
    for thread in machine.threads.indices() {
        if !machine.is_in_template(thread) {
            continue;
        }
        let offerer = Offerer {
            number: position_of(machine.root(thread), members),
            copies: Copies::Several,
        };
        offerer.add_offers(thread, machine, frame, liveness, work);
    }
}
