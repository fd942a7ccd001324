//! Taking a move: the primitive charts for a communication, a `tau` and a copy of a replication.

use smallvec::SmallVec;

use super::*;

/// One move in progress.
pub(super) struct Turn<'a, R> {
    pub(super) machine: &'a mut Machine,
    pub(super) program: &'a Program,
    pub(super) recorder: &'a mut R,
    /// While a copy is being sketched, the place of its next thread. Nothing is recorded then.
    pub(super) sketching: Option<Sketch>,
}

impl<R: Recorder> Turn<'_, R> {
    pub(super) fn start(&mut self, mut top: Strand, open: bool) {
        top.closure = self.settle(top.closure);
        self.recorder.node(top.closure, top.scope);
        self.machine.points += 1;
        self.rest(top).expect("one thread is within the limits");
        if open {
            self.open();
        }
    }

    pub(super) fn record(&mut self, from: Point, to: Point, label: Label) {
        self.recorder.edge(from, to, label);
        self.machine.edges += 1;
    }

    pub(super) fn take(&mut self, step: Move) -> Result<(), Limit> {
        match step {
            Move::Solo { offer, fine } => self.solo(offer, fine),
            Move::Meet {
                send,
                receive,
                shared,
                fine,
            } => self.meet(send, receive, shared as usize, fine),
            Move::Oppose {
                offer,
                choice,
                fine,
            } => self.oppose(offer, choice, fine),
            Move::Housekeep(thread) if self.machine.is_replication(thread) => {
                self.copy(thread, true).map(drop)
            }
            Move::Housekeep(thread) => {
                let strand = self.end(thread);
                self.primitive(strand)?
                    .into_iter()
                    .try_for_each(|child| self.go_on(child, true))
            }
            Move::Tidy => {
                // Sketching can be refused, so that of a replication at the top waits for the first move.
                if self.machine.marks.len() == 1 {
                    self.sketch_replications(ThreadId::new(0))?;
                }
                self.machine
                    .untidy
                    .clone()
                    .into_iter()
                    .try_for_each(|thread| {
                        let strand = self.end(thread);
                        self.go_on(strand, false)
                    })
            }
        }
    }

    fn end(&mut self, thread: ThreadId) -> Strand {
        // An action of the environment's never waited.
        if self.machine.threads[thread].alive {
            self.machine.set_alive(thread, false);
            self.machine.trail.push(Change::Ended(thread));
        }
        self.machine.strand(thread)
    }

    /// Makes a copy of a replication, and gives the first thread of the copy.
    fn copy(&mut self, replication: ThreadId, fine: bool) -> Result<ThreadId, Limit> {
        let strand = self.machine.strand(replication);
        let body = self.program.nodes[strand.closure.node].children()[0];
        let copy = self.child(
            strand,
            Closure {
                node: body,
                ..strand.closure
            },
            Label::Fork,
        )?;
        self.machine.threads[replication].strand =
            self.child(strand, strand.closure, Label::Fork)?;
        self.machine.trail.push(Change::Copied(replication));
        self.machine.former_nodes.push(strand.at);
        let first = self.machine.threads.next_idx();
        self.go_on(copy, fine)?;
        Ok(first)
    }

    /// The real thread that `offer` lies in, and the way down to the offer: a thread of each copy, then a summand.
    fn way_to(&self, offer: OfferId) -> (ThreadId, SmallVec<[u32; 4]>, usize) {
        let (machine, (thread, summand)) = (&self.machine, self.machine.place_of(offer));
        let sketched = machine
            .lineage(thread)
            .filter(|&at| machine.is_sketched(at));
        let mut path: SmallVec<[u32; 4]> = sketched.map(|at| machine.sketch(at).ordinal).collect();
        path.reverse();
        (machine.root(thread), path, summand)
    }

    fn descend(
        &mut self,
        mut thread: ThreadId,
        path: &[u32],
        summand: usize,
    ) -> Result<OfferId, Limit> {
        for &ordinal in path {
            thread = self.copy(thread, false)? + ordinal as usize;
        }
        Ok(self.machine.threads[thread].first_offer + summand)
    }

    /// Makes the copies that a sketched offer needs, and gives the real one.
    pub(super) fn realise(&mut self, offer: OfferId) -> Result<OfferId, Limit> {
        let (root, path, summand) = self.way_to(offer);
        self.descend(root, &path, summand)
    }

    fn solo(&mut self, offer: OfferId, fine: bool) -> Result<(), Limit> {
        let offer = self.realise(offer)?;
        let Offer {
            thread, closure, ..
        } = self.machine.offers[offer];
        let mut strand = self.end(thread);
        self.machine.steps += 1;
        let next = match &self.program.nodes[closure.node] {
            Node::Call(call) => {
                let body = self.enter(call, closure.env);
                self.child(strand, body, Label::Recur)?
            }
            node => {
                strand.past = self.machine.watch_event(offer, strand.past);
                self.child(
                    strand,
                    Closure {
                        node: node.children()[0],
                        ..closure
                    },
                    Label::Tau(offer),
                )?
            }
        };
        self.go_on(next, fine)
    }

    fn meet(
        &mut self,
        send: OfferId,
        receive: OfferId,
        shared: usize,
        fine: bool,
    ) -> Result<(), Limit> {
        if [send, receive]
            .iter()
            .all(|&offer| !self.machine.is_sketched(self.machine.offers[offer].thread))
        {
            return self.exchange(send, receive, fine);
        }
        let (mut sender, send_path, send_summand) = self.way_to(send);
        let (mut receiver, receive_path, receive_summand) = self.way_to(receive);
        for level in 0..shared {
            let first = self.copy(sender, false)?;
            (sender, receiver) = (
                first + send_path[level] as usize,
                first + receive_path[level] as usize,
            );
        }
        let send = self.descend(sender, &send_path[shared..], send_summand)?;
        let receive = self.descend(receiver, &receive_path[shared..], receive_summand)?;
        self.exchange(send, receive, fine)
    }

    /// The primitive chart of a communication between two real offers.
    pub(super) fn exchange(
        &mut self,
        send: OfferId,
        receive: OfferId,
        fine: bool,
    ) -> Result<(), Limit> {
        let [output, input] = [send, receive].map(|offer| self.machine.offers[offer]);
        let (sender, mut receiver) = (self.end(output.thread), self.end(input.thread));
        let names = self.machine.sent(send);
        self.machine.steps += 1;
        receiver.past = self.machine.watch_message(send, &names, &sender, &receiver);
        self.record(sender.at, receiver.at, Label::Message(send));

        let next = |Closure { node, .. }| {
            self.program.nodes[node]
                .children()
                .first()
                .copied()
                .unwrap_or(node)
        };
        let (after_output, after_input) = (next(output.closure), next(input.closure));
        let env = names.iter().fold(input.closure.env, |env, &name| {
            self.machine.store.push(env, name)
        });
        let sender = self.child(
            sender,
            Closure {
                node: after_output,
                ..output.closure
            },
            Label::After(send),
        )?;
        let receiver = self.child(
            receiver,
            Closure {
                node: after_input,
                env,
            },
            Label::After(receive),
        )?;
        if after_output != self.program.environment {
            self.go_on(sender, fine)?;
        }
        if after_input != self.program.environment {
            return self.go_on(receiver, fine);
        }
        names
            .into_iter()
            .for_each(|name| self.machine.teach(name, receiver.past, receiver.at));
        Ok(())
    }
}
