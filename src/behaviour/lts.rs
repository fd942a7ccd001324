//! The transition system of a process, in three styles that all come from its commitments.
//!
//! | Style | `a(x).P` has | `a<b>.P` has |
//! | --- | --- | --- |
//! | early | `a(b)` to `{b/x}P`, for each `b` | `a<b>` to `P` |
//! | late | `a(y)` to `(y).P`, and from there `y := b` | the same |
//! | structured | `a?` to `\y. P`, and from there `(b)` | `a!` to `\X. (P \| X(b))`, and from there `<b>` |
//!
//! The last follows the paper on structured transitions, which splits each move into the process's
//! part and the context's.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::naming::Naming;
use super::space::{Action, Identity, Instance, Move, Next, Space, above, work};
use super::survey::{Reach, Survey};
use super::{Budget, Warning, compile};
use crate::base::progress::Inconclusive;
use crate::program::{Program, Rejected};
use crate::state::tuples::Place;
use crate::terms::{FreeNames, Names, RECEIVED, Thread};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Style {
    /// An input has a transition for each name that it may receive
    Early,
    /// An input leads to an abstraction, which is then given names
    Late,
    /// Each move is the process's step to a λ-term, and then the context's
    Structured,
}

#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum StateKind {
    Process,
    /// Half way through a move: an abstraction, or a λ-term of the structured style.
    Abstraction,
}

pub(crate) struct State {
    pub(crate) text: String,
    pub(crate) kind: StateKind,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Transition {
    pub(crate) from: usize,
    pub(crate) label: String,
    pub(crate) to: usize,
}

#[derive(Default)]
pub(crate) struct System {
    /// The first is the main process.
    pub(crate) states: Vec<State>,
    pub(crate) transitions: Vec<Transition>,
    /// Why it is only a part.
    pub(crate) inconclusive: Option<Inconclusive>,
    /// The limit of data that is to blame for that.
    pub(crate) limit: Option<Warning>,
}

#[derive(Clone)]
struct Process {
    /// Its position among all states.
    number: usize,
    instance: Instance,
}

/// The standard choice of new names for the moves of one process: the least that it does not hold.
/// That keeps the system finite where a process forgets names as fast as it learns them.
struct NewNames<'a> {
    held: &'a [u32],
    /// The first name that is not free in the program.
    floor: u32,
    /// The moves number their new names from this one, which is above all that are held.
    provisional: u32,
}

struct Builder<'a> {
    space: Space<'a>,
    naming: Naming<'a>,
    style: Style,
    /// In the order in which they were met, which is the order in which they are expanded.
    processes: IndexMap<Identity, Process, FxBuildHasher>,
    system: System,
}

impl NewNames<'_> {
    fn is_new(&self, name: u32) -> bool {
        name >= self.floor && !self.held.contains(&name)
    }

    fn standardise(&self, names: &mut [u32]) {
        for name in names {
            if let Some(nth) = name.checked_sub(self.provisional) {
                let mut unheld = (self.floor..).filter(|&name| self.is_new(name));
                *name = unheld.nth(nth as usize).expect("there is no end to names");
            }
        }
    }

    /// The names that an input may receive, other than new ones.
    fn known(&self) -> Names {
        let learnt = self.held.iter().copied().filter(|&name| name >= self.floor);
        (0..self.floor).chain(learnt).collect()
    }
}

impl Builder<'_> {
    fn build(&mut self, main: &Thread) -> Result<(), Inconclusive> {
        let start = self.space.start(main)?;
        self.add_process(start)?;
        let mut next = 0;
        while let Some((_, process)) = self.processes.get_index(next) {
            self.expand(&process.clone())?;
            next += 1;
        }
        Ok(())
    }

    fn add_state(&mut self, text: String, kind: StateKind) -> Result<usize, Inconclusive> {
        let number = self.system.states.len();
        self.space.bytes += 60 + text.len();
        self.space.spend(work::text(text.len()))?;
        self.space.check(number + 1)?;
        self.system.states.push(State { text, kind });
        Ok(number)
    }

    fn add_process(&mut self, instance: Instance) -> Result<usize, Inconclusive> {
        let identity = self.space.identity(&instance)?;
        if let Some(known) = self.processes.get(&identity) {
            return Ok(known.number);
        }
        self.space.bytes += 120 + identity.bytes();
        let text = self.naming.state(&self.space, &instance);
        let number = self.add_state(text, StateKind::Process)?;
        self.processes
            .insert(identity, Process { number, instance });
        Ok(number)
    }

    fn add_transition(
        &mut self,
        from: usize,
        label: String,
        to: usize,
    ) -> Result<(), Inconclusive> {
        self.space.bytes += 100 + label.len();
        self.space.spend(work::text(label.len()))?;
        self.system.transitions.push(Transition { from, label, to });
        self.space.check(0)
    }

    /// The process's half of a move. Gives the state that the context's half starts from.
    fn add_half(
        &mut self,
        from: usize,
        label: String,
        text: String,
    ) -> Result<usize, Inconclusive> {
        let middle = self.add_state(text, StateKind::Abstraction)?;
        self.add_transition(from, label, middle)?;
        Ok(middle)
    }

    fn expand(&mut self, process: &Process) -> Result<(), Inconclusive> {
        let held = &process.instance.names;
        let floor = self.naming.first_fresh();
        let new_names = NewNames {
            held,
            floor,
            provisional: above(held, floor),
        };
        let first_transition = self.system.transitions.len();
        let moves = self.space.moves(process.instance.state)?;
        for (at, step) in moves.all.iter().enumerate() {
            match process.instance.perform(step, new_names.provisional) {
                Some((action, next)) => self.add_step(process, step, action, next, &new_names)?,
                None => self.add_input(process, step, at, &new_names)?,
            }
        }
        // Equal threads, and symmetric names, can give one transition twice.
        let made = self.system.transitions.split_off(first_transition);
        let mut seen = FxHashSet::default();
        for transition in made {
            if seen.insert(transition.clone()) {
                self.system.transitions.push(transition);
            }
        }
        Ok(())
    }

    /// Adds a silent step or an output.
    fn add_step(
        &mut self,
        process: &Process,
        step: &Move,
        mut action: Action,
        mut next: Instance,
        new_names: &NewNames<'_>,
    ) -> Result<(), Inconclusive> {
        self.space.spend(work::renumbering(next.names.len()))?;
        new_names.standardise(&mut action.names);
        new_names.standardise(&mut next.names);
        let is_new = |name: u32| new_names.is_new(name);
        if self.style != Style::Structured {
            let label = self.naming.label(action.kind, &action, is_new);
            let to = self.add_process(next)?;
            return self.add_transition(process.number, label, to);
        }

        let rest = self.naming.state(&self.space, &next);
        let (own_label, lambda, context_label) = match action.port() {
            None => ("tau".to_owned(), format!("\\_. {rest}"), "1".to_owned()),
            Some(port) => {
                let message = action.message().iter().copied();
                let new = self.naming.restriction(message.filter(|&it| is_new(it)));
                let sent = self.naming.message(action.form, action.message());
                let rule = if step.triggers.is_empty() { "" } else { "Ab " };
                (
                    format!("{}!", self.naming.name(port.channel)),
                    format!("\\X. {new}({rest} | X({sent}))"),
                    format!("{rule}{new}<{sent}>"),
                )
            }
        };
        let middle = self.add_half(process.number, own_label, lambda)?;
        let to = self.add_process(next)?;
        self.add_transition(middle, context_label, to)
    }

    /// Adds the input `step`, which is at this position among the moves, with all that it may
    /// receive.
    fn add_input(
        &mut self,
        process: &Process,
        step: &Move,
        at: usize,
        new_names: &NewNames<'_>,
    ) -> Result<(), Inconclusive> {
        let Next::Abstraction { commitment, .. } = &step.next else {
            unreachable!("an input leads to an abstraction")
        };
        let own = &process.instance;
        let channel = self.naming.name(own.outer(step.names[0], 0));
        let variables = self.naming.list((RECEIVED..).take(step.length()));
        // With no name to wait for, a late input is an early one.
        let style = match self.style {
            Style::Late if step.length() == 0 => Style::Early,
            style => style,
        };
        let body = || self.naming.process(commitment.next.clone(), own);
        let from = match style {
            Style::Early => process.number,
            Style::Late => {
                let abstraction = format!("({variables}). {}", body());
                self.add_half(
                    process.number,
                    format!("{channel}({variables})"),
                    abstraction,
                )?
            }
            Style::Structured => {
                let binders = if step.length() == 0 { "_" } else { &variables };
                let lambda = format!("\\{binders}. {}", body());
                self.add_half(process.number, format!("{channel}?"), lambda)?
            }
        };

        // The environment sends only a fresh trigger for a process.
        let places = (0..step.length()).map(|place| {
            if step.triggers.contains(place) {
                Place::OnlyFresh
            } else {
                Place::AnyName
            }
        });
        let known = new_names.known();
        self.space.spend(known.len())?;
        let messages = self
            .space
            .messages(step, places.collect(), known, new_names.provisional)?;
        for (form, mut message) in messages {
            new_names.standardise(&mut message);
            let names = self.naming.message(form, &message);
            let label = match style {
                Style::Early => format!("{channel}({names})"),
                Style::Late => format!("{variables} := {names}"),
                Style::Structured if step.triggers.is_empty() => format!("({names})"),
                Style::Structured => format!("Tr ({names})"),
            };
            let action = Action::input(own.outer(step.names[0], 0), form, &message, 0);
            let next = self.space.receive(own, at, &action)?;
            let to = self.add_process(next)?;
            self.add_transition(from, label, to)?;
        }
        Ok(())
    }
}

pub(crate) fn explore(
    program: &Program,
    style: Style,
    budget: Budget<'_>,
) -> Result<System, Rejected> {
    let (terms, mains) = compile([program], None, FreeNames::Distinct)?;
    let survey = Survey::of([program], &terms, &mains, Reach::AnyMove, budget)?;
    terms.refuse_gaps()?;
    let mut builder = Builder {
        space: Space::new(&terms, FreeNames::Distinct, budget),
        naming: Naming::new(&terms),
        style,
        processes: IndexMap::default(),
        system: System::default(),
    };
    builder.system.inconclusive = builder.build(&mains[0]).err();
    builder.system.limit = survey.review(&terms, builder.system.inconclusive)?;
    terms.refuse_gaps()?;
    Ok(builder.system)
}
