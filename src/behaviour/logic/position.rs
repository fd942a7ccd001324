//! A position of the game: a part of the formula, asked of a process.

use super::game::Player;
use super::parts::{Part, PartId, Parts};
use crate::behaviour::space::{Instance, Space, StateId};
use crate::program::{Atom, Bindings, Value};
use crate::terms::{Form, Names, Terms, position};

#[derive(Clone)]
pub(super) struct Position {
    pub(super) part: PartId,
    /// The values of the variables that are live at `part`, outermost first.
    pub(super) bindings: Bindings,
    /// In the middle of an output, what follows it. In the middle of an input, what offers it.
    pub(super) process: Instance,
    pub(super) message: Option<Message>,
    /// After a weak move, the player who may take silent steps before the play goes on.
    pub(super) drifter: Option<Player>,
}

/// A formula takes a message one value at a time, so there are positions in the middle of one: the
/// concretions and abstractions of the calculus.
#[derive(Clone)]
pub(super) struct Message {
    /// The modality that started it.
    pub(super) modality: PartId,
    /// Of an input, its position among the moves of the process.
    pub(super) input: Option<usize>,
    /// What an output has still to give, or what an input has got so far.
    pub(super) words: Names,
}

/// The word of a key for something that the position lacks.
const ABSENT: u32 = u32::MAX;

impl Position {
    pub(super) fn start(process: Instance) -> Position {
        Position {
            part: PartId::new(0),
            bindings: Bindings::new(),
            process,
            message: None,
            drifter: None,
        }
    }

    pub(super) fn value(&self, atom: Atom) -> Value {
        match atom {
            Atom::Free(name) => Value::name(name.raw()),
            Atom::Var(variable) => {
                let binding = self.bindings.iter().find(|(bound, _)| *bound == variable);
                binding.expect("a variable that is read is live").1
            }
        }
    }

    /// Goes on to `part`, and forgets the variables that nothing reads from there.
    pub(super) fn go_to(&mut self, part: PartId, parts: &Parts) {
        let live = parts.live(part);
        self.part = part;
        self.bindings
            .retain(|(variable, _)| live.binary_search(variable).is_ok());
        debug_assert_eq!(self.bindings.len(), live.len());
    }

    /// Goes on to the body of this quantifier, if `word` fits its pattern, and tells whether it did.
    pub(super) fn bind(&mut self, word: u32, parts: &Parts, terms: &Terms) -> bool {
        let (Part::Sent { pattern, .. } | Part::Received { pattern, .. }) = &parts[self.part]
        else {
            unreachable!("only a quantifier binds")
        };
        let value = Value::of_word(word);
        let fits = terms.with_values(|values| values.fits(value, pattern, &mut self.bindings));
        if fits {
            self.go_to(self.part.body(), parts);
        }
        fits
    }

    /// The form of the values of the variables and the message, and all the names of the position:
    /// first those of the process. Some may come twice.
    pub(super) fn contents(&self, terms: &Terms) -> (Form, Names) {
        let mut words: Names = self.bindings.iter().map(|(_, it)| it.word()).collect();
        words.extend(self.message.iter().flat_map(|it| it.words.iter().copied()));
        let (form, mut names) = terms.split(&words);
        names.insert_from_slice(0, &self.process.names);
        (form, names)
    }

    /// What two positions share if they differ only by a renaming of the names that the formula
    /// does not mention. Such a renaming changes no verdict, and without it a process that keeps
    /// making names would have no end of positions.
    pub(super) fn key(&self, parts: &Parts, terms: &Terms) -> Vec<u32> {
        let message = self.message.as_ref();
        let input = message.and_then(|it| it.input);
        let (form, names) = self.contents(terms);
        let mut key = Vec::with_capacity(7 + names.len());
        key.extend([
            self.part.raw(),
            self.process.state.raw(),
            self.drifter.map_or(ABSENT, |player| player as u32),
            message.map_or(ABSENT, |it| it.modality.raw()),
            input.map_or(ABSENT, |at| at as u32),
        ]);
        key.extend(form.to_words());
        let mut others = Names::new();
        key.extend(names.into_iter().map(|name| {
            if parts.free.binary_search(&name).is_ok() {
                name
            } else {
                terms.free.len() as u32 + position(&mut others, name)
            }
        }));
        key
    }

    pub(super) fn of_key(key: &[u32], parts: &Parts, space: &Space<'_>) -> Position {
        let head = key.split_first_chunk().expect("a key has its head");
        let (&[part, state, drifter, modality, input, form @ ..], names): (&[u32; 7], _) = head;
        let present = |word: u32| (word != ABSENT).then_some(word as usize);
        let part = PartId::from_raw(part);
        let state = StateId::from_raw(state);
        let (of_process, names) = names.split_at(space.public(state) as usize);
        let words = space.terms.fill(Form::of_words(form), names);
        let (bound, of_message) = words.split_at(parts.live(part).len());
        let values = bound.iter().copied().map(Value::of_word);
        Position {
            part,
            bindings: parts.live(part).iter().copied().zip(values).collect(),
            process: Instance {
                state,
                names: Names::from_slice(of_process),
            },
            message: present(modality).map(|modality| Message {
                modality: PartId::new(modality),
                input: present(input),
                words: Names::from_slice(of_message),
            }),
            drifter: present(drifter).map(|player| Player::BOTH[player]),
        }
    }
}
