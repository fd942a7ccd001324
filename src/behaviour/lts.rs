//! The transition system of a process, in three styles that all come from its commitments.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::space::{Instance, Move, Next, Space, tuples};
use super::story::Words;
use super::{Budget, compile};
use crate::base::progress::Doubt;
use crate::program::{Program, Rejected};
use crate::terms::{Names, RECEIVED};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Style {
    /// An input has a transition for each name that it may receive
    Early,
    /// An input leads to an abstraction, which is then given names
    Late,
    /// Each move is the process's step to a λ-term, and then the context's
    Structured,
}

pub(crate) struct State {
    pub(crate) text: String,
    /// It is an abstraction or a λ-term otherwise.
    pub(crate) is_process: bool,
}

pub(crate) struct Transition {
    pub(crate) from: usize,
    pub(crate) label: String,
    pub(crate) to: usize,
}

pub(crate) struct System {
    /// The first is the main process.
    pub(crate) states: Vec<State>,
    pub(crate) transitions: Vec<Transition>,
    /// Why it is only a part.
    pub(crate) doubt: Option<Doubt>,
}

struct Builder<'a> {
    space: Space<'a>,
    words: Words<'a>,
    style: Style,
    /// Each process, with its number among all states.
    processes: IndexMap<Box<[u32]>, (usize, Instance), FxBuildHasher>,
    system: System,
}

impl Builder<'_> {
    fn add(&mut self, text: String, is_process: bool) -> Result<usize, Doubt> {
        self.space.bytes += 60 + text.len();
        self.space.check(self.system.states.len() + 1)?;
        self.system.states.push(State { text, is_process });
        Ok(self.system.states.len() - 1)
    }

    fn process(&mut self, instance: Instance) -> Result<usize, Doubt> {
        let identity = self.space.identity(&instance)?;
        if let Some(&(known, _)) = self.processes.get(&identity) {
            return Ok(known);
        }
        self.space.bytes += 120 + 4 * identity.len();
        let number = self.add(self.words.state(&self.space, &instance), true)?;
        self.processes.insert(identity, (number, instance));
        Ok(number)
    }

    fn link(&mut self, from: usize, label: String, to: usize) -> Result<(), Doubt> {
        self.space.bytes += 100 + label.len();
        self.system.transitions.push(Transition { from, label, to });
        self.space.check(0)
    }

    /// The process's half of a move, if the style shows it. Gives the state that the rest starts from.
    fn half(&mut self, from: usize, label: String, text: String) -> Result<usize, Doubt> {
        let middle = self.add(text, false)?;
        self.link(from, label, middle).map(|()| middle)
    }

    fn expand(&mut self, from: usize, own: &Instance) -> Result<(), Doubt> {
        let (floor, moves, first) = (
            self.words.floor(),
            self.space.moves(own.state)?,
            self.system.transitions.len(),
        );
        let fresh = own
            .names
            .iter()
            .fold(floor, |fresh, name| fresh.max(name + 1));
        // A new name is the least that the process does not hold.
        let standard = |name: u32| match name.checked_sub(fresh) {
            Some(nth) => (floor..)
                .filter(|it| !own.names.contains(it))
                .nth(nth as usize)
                .unwrap_or(name),
            None => name,
        };
        let is_new = |name: u32| name >= floor && !own.names.contains(&name);
        for (at, step) in moves.all.iter().enumerate() {
            let Some((action, mut next)) = own.perform(step, fresh) else {
                self.input(from, own, at, step, fresh, &standard)?;
                continue;
            };
            let names: Names = action.names.iter().copied().map(standard).collect();
            next.names
                .iter_mut()
                .for_each(|name| *name = standard(*name));
            let (mut from, mut label) = (from, self.words.label(step.kind, &names, is_new));
            if self.style == Style::Structured {
                let (words, rest) = (&self.words, self.words.state(&self.space, &next));
                let (own_half, term, context) = match names.split_first() {
                    None => ("tau".to_owned(), format!("\\_. {rest}"), "1".to_owned()),
                    Some((&channel, sent)) => {
                        let (new, list) = (
                            words.restriction(sent.iter().copied().filter(|&it| is_new(it))),
                            words.list(sent.iter().copied()),
                        );
                        let rule = if step.triggers == 0 { "" } else { "Ab " };
                        (
                            format!("{}!", words.name(channel)),
                            format!("\\X. {new}({rest} | X({list}))"),
                            format!("{rule}{new}<{list}>"),
                        )
                    }
                };
                (from, label) = (self.half(from, own_half, term)?, context);
            }
            let to = self.process(next)?;
            self.link(from, label, to)?;
        }
        let mut seen = rustc_hash::FxHashSet::default();
        let made = self.system.transitions.split_off(first);
        self.system.transitions.extend(
            made.into_iter()
                .filter(|it| seen.insert((it.from, it.label.clone(), it.to))),
        );
        Ok(())
    }

    fn input(
        &mut self,
        mut from: usize,
        own: &Instance,
        at: usize,
        step: &Move,
        fresh: u32,
        standard: &dyn Fn(u32) -> u32,
    ) -> Result<(), Doubt> {
        let (Next::Abstraction(abstraction, _), Some((channel, length))) =
            (&step.next, own.port(step))
        else {
            return Ok(());
        };
        let is_split = self.style == Style::Structured || (self.style == Style::Late && length > 0);
        let variables = self.words.list((RECEIVED..).take(length));
        if is_split {
            let (channel, body) = (
                self.words.name(channel),
                self.words.process(&abstraction.next, own),
            );
            from = match self.style {
                Style::Late => self.half(
                    from,
                    format!("{channel}({variables})"),
                    format!("({variables}). {body}"),
                )?,
                _ => self.half(
                    from,
                    format!("{channel}?"),
                    format!("\\{}. {body}", if length == 0 { "_" } else { &variables }),
                )?,
            };
        }
        let floor = self.words.floor();
        let known = (0..floor)
            .chain(own.names.iter().copied().filter(|&name| name >= floor))
            .collect();
        for tuple in tuples(
            (0..length)
                .map(|at| at >= 64 || step.triggers >> at & 1 == 0)
                .collect(),
            known,
            fresh,
        ) {
            let tuple: Names = tuple.into_iter().map(standard).collect();
            let (list, next) = (
                self.words.list(tuple.iter().copied()),
                self.space.receive(own, at, &tuple)?,
            );
            let label = match self.style {
                _ if !is_split => format!("{}({list})", self.words.name(channel)),
                Style::Late => format!("{variables} := {list}"),
                _ => format!("{}({list})", if step.triggers == 0 { "" } else { "Tr " }),
            };
            let to = self.process(next)?;
            self.link(from, label, to)?;
        }
        Ok(())
    }
}

pub(crate) fn explore(
    program: &Program,
    style: Style,
    budget: Budget<'_>,
) -> Result<System, Rejected> {
    let (terms, [main]) = compile([program])?;
    let system = System {
        states: Vec::new(),
        transitions: Vec::new(),
        doubt: None,
    };
    let space = Space::new(&terms, false, budget);
    let mut builder = Builder {
        space,
        words: Words::new(&terms),
        style,
        processes: IndexMap::default(),
        system,
    };
    let ended = builder.space.start(&main).and_then(|start| {
        builder.process(start)?;
        let mut next = 0;
        while let Some((_, (number, instance))) = builder.processes.get_index(next) {
            builder.expand(*number, &instance.clone())?;
            next += 1;
        }
        Ok(())
    });
    Ok(System {
        doubt: ended.err(),
        ..builder.system
    })
}
