//! Lets a search put threads into an empty machine and read them out again, so that it needs no rules of its own.

use super::steps::Turn;
use super::*;
use crate::program::VarId;

/// For a search, which wants states and no chart.
pub(crate) struct Unrecorded;

impl Recorder for Unrecorded {
    fn node(&mut self, _: Closure, _: Env) {}

    fn edge(&mut self, _: Point, _: Point, _: Label) {}
}

/// Threads on their way into a machine. One undo takes them all out again.
pub(crate) struct Loading<'a> {
    turn: Turn<'a, Unrecorded>,
    first: ThreadId,
}

impl Machine {
    /// A machine with no threads.
    pub(crate) fn empty(program: Arc<Program>, open: bool) -> Machine {
        let top = program.environment;
        let mut machine = Machine::new(program, top, open, &mut Unrecorded);
        machine.set_alive(ThreadId::new(0), false);
        machine.marks.push(machine.mark());
        machine
    }

    pub(crate) fn load(
        &mut self,
        fill: impl FnOnce(&mut Loading<'_>) -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        self.marks.push(self.mark());
        self.fuel = limits::WORK_PER_STEP;
        let (program, first) = (self.program().clone(), self.threads.next_idx());
        let mut loading = Loading {
            turn: Turn {
                machine: self,
                program: &program,
                recorder: &mut Unrecorded,
                sketching: None,
            },
            first,
        };
        let loaded =
            fill(&mut loading).and_then(|()| loading.turn.sketch_replications(loading.first));
        self.points += 1;
        loaded.inspect_err(|_| _ = self.undo())
    }

    pub(crate) fn offer_count(&self) -> usize {
        self.offers.len()
    }

    /// Takes the large choices out of the index for good, once their moves are listed.
    /// Otherwise each of their moves would take all their offers out, and its undo put them back.
    pub(crate) fn unindex_large(&mut self) {
        for thread in self
            .live_threads()
            .filter(|&it| self.offers_of(it).len() > 32)
            .collect::<Vec<_>>()
        {
            self.unindex_offers(thread);
            self.threads[thread].is_indexed = false;
        }
    }

    /// The `begin` events in `past`.
    pub(crate) fn begun(&self, past: Set) -> impl Iterator<Item = &[Piece]> {
        self.monitors
            .pasts
            .members(past)
            .map(|term| &self.monitors.terms[term as usize][..])
    }

    /// Every step among these offers, and of the environment with one of them. There may be too many to take them all.
    pub(crate) fn moves_among(&self, offers: &[OfferId]) -> impl Iterator<Item = Move> + use<> {
        let mut ports: Vec<_> = offers
            .iter()
            .map(|&offer| (self.port(offer), offer))
            .collect();
        ports.sort_unstable();
        let mut moves = Vec::new();
        for same in ports.chunk_by(|a, b| a.0.map(|it| it.0) == b.0.map(|it| it.0)) {
            let Some((port, _)) = same[0].0 else {
                moves.extend(
                    same.iter()
                        .map(|&(_, offer)| Move::Solo { offer, fine: false }),
                );
                continue;
            };
            let (senders, receivers) =
                same.split_at(same.partition_point(|it| it.0 == Some((port, false))));
            for (&(_, send), &(_, receive)) in senders
                .iter()
                .flat_map(|send| receivers.iter().map(move |receive| (send, receive)))
            {
                moves.extend(
                    self.ways(port.channel, send, receive)
                        .map(|shared| Move::Meet {
                            send,
                            receive,
                            shared,
                            fine: false,
                        }),
                );
            }
        }
        let opposed: Vec<_> = offers
            .iter()
            .filter(|_| self.is_open())
            .map(|&offer| (offer, self.opponent_choices(offer)))
            .collect();
        let opposed = opposed.into_iter().flat_map(|(offer, choices)| {
            (0..choices).map(move |choice| Move::Oppose {
                offer,
                choice,
                fine: false,
            })
        });
        moves.into_iter().chain(opposed)
    }
}

impl Loading<'_> {
    pub(crate) fn next_thread(&self) -> ThreadId {
        self.turn.machine.threads.next_idx()
    }

    /// A list of `length` slots, with these `values`. The rest are never read.
    fn env(&mut self, length: u32, values: impl Iterator<Item = (VarId, Name)>) -> Env {
        let mut slots: smallvec::SmallVec<[Name; 8]> =
            smallvec::smallvec![Name::new(0); length as usize];
        values.for_each(|(var, name)| slots[self.turn.program.vars[var].slot as usize] = name);
        self.list(slots)
    }

    fn list(&mut self, names: impl IntoIterator<Item = Name>) -> Env {
        names.into_iter().fold(Env::EMPTY, |env, name| {
            self.turn.machine.store.push(env, name)
        })
    }

    /// A name as `var` creates it, with these `groups` in its type.
    pub(crate) fn name(
        &mut self,
        var: VarId,
        groups: impl Iterator<Item = (VarId, Name)>,
        uses: u32,
    ) -> Name {
        let typed = self.turn.program.vars[var].annotation.is_some();
        let env = if typed {
            self.env(self.turn.program.vars[var].slot, groups)
        } else {
            Env::EMPTY
        };
        let machine = &mut *self.turn.machine;
        let name = machine
            .store
            .create(var, env, Env::EMPTY, machine.points, 0);
        machine.store.names[name].uses = uses;
        name
    }

    pub(crate) fn past(&mut self, terms: impl Iterator<Item = Vec<Piece>>) -> Set {
        let monitors = &mut self.turn.machine.monitors;
        terms.fold(Set::EMPTY, |past, term| {
            monitors
                .pasts
                .insert(past, monitors.terms.insert_full(term).0 as u32)
        })
    }

    pub(crate) fn teach(&mut self, name: Name, past: Set) {
        self.turn
            .machine
            .teach(name, past, self.turn.machine.points);
    }

    /// A thread at `node`, which has so many `slots`, inside the groups of `scope` from the outermost.
    pub(crate) fn thread(
        &mut self,
        (node, slots): (NodeId, u32),
        values: impl Iterator<Item = (VarId, Name)>,
        scope: &[Name],
        past: Set,
    ) -> Result<ThreadId, Limit> {
        let closure = Closure {
            node,
            env: self.env(slots, values),
        };
        scope
            .iter()
            .zip(0..)
            .for_each(|(&group, nesting)| self.turn.machine.store.names[group].nesting = nesting);
        let strand = Strand {
            closure,
            scope: self.list(scope.iter().copied()),
            past,
            at: self.turn.machine.points,
        };
        self.turn
            .rest(strand)
            .map(|()| self.turn.machine.threads.last_idx())
    }
}
