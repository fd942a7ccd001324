//! A position of the game: a part of the formula, asked of a process.

use smallvec::SmallVec;

use super::game::Player;
use super::parts::{Operand, PartId, Parts, VariableId};
use crate::behaviour::space::{Instance, StateId};
use crate::terms::{Names, position};

#[derive(Clone)]
pub(super) struct Position {
    pub(super) part: PartId,
    /// The values of the variables that are live at `part`, outermost first.
    pub(super) bindings: SmallVec<[Binding; 2]>,
    /// In the middle of an output, what follows it. In the middle of an input, what offers it.
    pub(super) process: Instance,
    pub(super) message: Option<Message>,
    /// After a weak move, the player who may take silent steps before the play goes on.
    pub(super) drifter: Option<Player>,
}

#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub(super) variable: VariableId,
    pub(super) name: u32,
}

/// A formula takes a message one name at a time, so there are positions in the middle of one: the
/// concretions and abstractions of the calculus.
#[derive(Clone)]
pub(super) struct Message {
    /// The modality that started it.
    pub(super) modality: PartId,
    /// Of an input, its position among the moves of the process.
    pub(super) input: Option<usize>,
    /// What an output has still to give, or what an input has got so far.
    pub(super) names: Names,
}

/// The word of a key for something that the position lacks.
const ABSENT: u32 = u32::MAX;

impl Position {
    pub(super) fn start(process: Instance) -> Position {
        Position {
            part: PartId::new(0),
            bindings: SmallVec::new(),
            process,
            message: None,
            drifter: None,
        }
    }

    pub(super) fn value(&self, operand: Operand) -> u32 {
        match operand {
            Operand::Free(name) => name,
            Operand::Bound(variable) => {
                let binding = self.bindings.iter().find(|it| it.variable == variable);
                binding.expect("a variable that is read is live").name
            }
        }
    }

    /// Goes on to `part`, and forgets the variables that nothing reads from there.
    pub(super) fn go_to(&mut self, part: PartId, parts: &Parts) {
        let live = parts.live(part);
        self.part = part;
        self.bindings
            .retain(|it| live.binary_search(&it.variable).is_ok());
        debug_assert_eq!(self.bindings.len(), live.len());
    }

    /// Goes on to the body of this quantifier, with `name` for its variable.
    pub(super) fn bind(&mut self, name: u32, parts: &Parts) {
        let variable = self.part.variable();
        self.bindings.push(Binding { variable, name });
        self.go_to(self.part.body(), parts);
    }

    /// Those of the process, the variables and the message. Some may come twice.
    pub(super) fn names(&self) -> impl Iterator<Item = u32> {
        let of_message = self.message.iter().flat_map(|it| &it.names);
        let bound = self.bindings.iter().map(|it| &it.name);
        let all = self.process.names.iter().chain(bound).chain(of_message);
        all.copied()
    }

    /// What two positions share if they differ only by a renaming of the names that the formula
    /// does not mention. Such a renaming changes no verdict, and without it a process that keeps
    /// making names would have no end of positions. Those names are numbered from `first_other`.
    pub(super) fn key(&self, parts: &Parts, first_other: u32) -> Vec<u32> {
        let message = self.message.as_ref();
        let input = message.and_then(|it| it.input);
        let mut key = Vec::with_capacity(5 + self.names().count());
        key.extend([
            self.part.raw(),
            self.process.state.raw(),
            self.drifter.map_or(ABSENT, |player| player as u32),
            message.map_or(ABSENT, |it| it.modality.raw()),
            input.map_or(ABSENT, |at| at as u32),
        ]);
        let mut others = Names::new();
        key.extend(self.names().map(|name| {
            if parts.free.binary_search(&name).is_ok() {
                name
            } else {
                first_other + position(&mut others, name)
            }
        }));
        key
    }

    /// The position that `key` stands for. `public` tells how many names a state has.
    pub(super) fn of_key(key: &[u32], parts: &Parts, public: impl Fn(StateId) -> u32) -> Position {
        let [part, state, drifter, modality, input, ref names @ ..] = *key else {
            unreachable!("a key starts with five words")
        };
        let present = |word: u32| (word != ABSENT).then_some(word as usize);
        let part = PartId::from_raw(part);
        let state = StateId::from_raw(state);
        let (of_process, names) = names.split_at(public(state) as usize);
        let (bound, of_message) = names.split_at(parts.live(part).len());
        let bindings = parts.live(part).iter().zip(bound);
        Position {
            part,
            bindings: bindings
                .map(|(&variable, &name)| Binding { variable, name })
                .collect(),
            process: Instance {
                state,
                names: Names::from_slice(of_process),
            },
            message: present(modality).map(|modality| Message {
                modality: PartId::new(modality),
                input: present(input),
                names: Names::from_slice(of_message),
            }),
            drifter: present(drifter).map(|player| Player::BOTH[player]),
        }
    }
}
