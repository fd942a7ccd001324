//! Open mode: the environment stands for every opponent, and is inside no group.
//!
//! It takes any output and feeds any input on a channel that it knows. It may be many threads,
//! so each of its actions is a node of its own, caused only by the lessons that the action uses.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::steps::Turn;
use super::*;

/// The environment's first node. Each of its actions is a child of it.
pub(crate) const ENVIRONMENT: Point = Point::from_raw_unchecked(1);

/// One way in which the environment came to know a name.
#[derive(Clone, Copy)]
pub(crate) struct Lesson {
    pub(crate) name: Name,
    pub(crate) past: Set,
    at: Point,
}

#[derive(Default)]
pub(super) struct Opponent {
    lessons: Vec<Lesson>,
    of_name: FxHashMap<Name, SmallVec<[usize; 1]>>,
}

impl Opponent {
    pub(super) fn truncate(&mut self, points: Point) {
        while let Some(lesson) = self.lessons.pop_if(|last| last.at >= points) {
            self.of_name.entry(lesson.name).or_default().pop();
        }
    }

    fn lessons_of(&self, name: Name) -> &[usize] {
        self.of_name.get(&name).map_or(&[], |lessons| lessons)
    }
}

/// `tuples[left][made]` counts the ways to fill `left` places from `known` names and `made` fresh ones, or new ones.
fn tuples(length: usize, known: u64) -> Vec<Vec<u64>> {
    let mut table = vec![vec![1_u64; length + 1]];
    for left in 1..=length {
        let shorter = &table[left - 1];
        let count = |made: usize| {
            (known + made as u64)
                .saturating_mul(shorter[made])
                .saturating_add(shorter[made + 1])
        };
        table.push((0..=length - left).map(count).collect());
    }
    table
}

/// Longer tuples have more fillings than can be counted, and only the first of them are offered.
const COUNTED_PLACES: usize = 24;
const MOST_CHOICES: u64 = 1 << 40;

impl Machine {
    pub(crate) fn is_open(&self) -> bool {
        self.opponent.is_some()
    }

    pub(crate) fn lessons(&self) -> &[Lesson] {
        self.opponent
            .as_ref()
            .map_or(&[], |opponent| &opponent.lessons)
    }

    pub(crate) fn is_known(&self, name: Name) -> bool {
        self.opponent
            .as_ref()
            .is_some_and(|opponent| !opponent.lessons_of(name).is_empty())
    }

    /// Teaches `name`, unless the environment already knows it with no more causes than these.
    pub(super) fn teach(&mut self, name: Name, past: Set, at: Point) {
        let Some(opponent) = &mut self.opponent else {
            return;
        };
        let pasts = &mut self.monitors.pasts;
        if !opponent
            .lessons_of(name)
            .iter()
            .any(|&old| pasts.union(opponent.lessons[old].past, past) == past)
        {
            opponent
                .of_name
                .entry(name)
                .or_default()
                .push(opponent.lessons.len());
            opponent.lessons.push(Lesson { name, past, at });
        }
    }

    /// In how many ways the environment can meet `offer`.
    pub(crate) fn opponent_choices(&self, offer: OfferId) -> u64 {
        let (Some(opponent), Some((port, input))) = (&self.opponent, self.port(offer)) else {
            return 0;
        };
        let places = if input {
            (port.length as usize).min(COUNTED_PLACES)
        } else {
            0
        };
        let fillings = tuples(places, opponent.lessons.len() as u64)[places][0];
        fillings
            .saturating_mul(opponent.lessons_of(port.channel).len() as u64)
            .min(MOST_CHOICES)
    }

    /// The names on an action of the environment's: its channel, and then what it sends.
    pub(super) fn opponent_names(&self, offer: OfferId) -> Option<Vec<Name>> {
        let Closure { node, env } = self.offers[offer].closure;
        (node == self.program().environment).then(|| self.store.list(env))
    }
}

impl<R: Recorder> Turn<'_, R> {
    /// Adds the environment's first node, which knows the free names.
    pub(super) fn open(&mut self) {
        self.machine.opponent = Some(Opponent::default());
        self.recorder.node(
            Closure {
                node: self.program.environment,
                env: Env::EMPTY,
            },
            Env::EMPTY,
        );
        self.machine.points += 1;
        for (free, _) in self
            .program
            .free
            .iter_enumerated()
            .filter(|(_, free)| free.is_written())
        {
            self.machine
                .teach(Name::new(free.index()), Set::EMPTY, ENVIRONMENT);
        }
    }

    /// Decodes `choice`: the lesson of the channel, and for each place a lesson or the number of a fresh name.
    fn decode(&self, offer: OfferId, mut choice: u64) -> Vec<Result<Lesson, usize>> {
        let opponent = self
            .machine
            .opponent
            .as_ref()
            .expect("the environment acts only in open mode");
        let (port, input) = self
            .machine
            .port(offer)
            .expect("the environment meets only inputs and outputs");
        let (length, known) = (
            if input { port.length as usize } else { 0 },
            opponent.lessons.len() as u64,
        );
        let (channels, table) = (
            opponent.lessons_of(port.channel),
            tuples(length.min(COUNTED_PLACES), known),
        );
        let mut uses = vec![Ok(
            opponent.lessons[channels[(choice % channels.len() as u64) as usize]]
        )];
        choice /= channels.len() as u64;
        let mut made = 0;
        for left in (0..length).rev() {
            let each = table
                .get(left)
                .and_then(|row| row.get(made))
                .copied()
                .unwrap_or(u64::MAX);
            let digit = (choice / each).min(known + made as u64);
            choice -= digit * each;
            uses.push(
                opponent
                    .lessons
                    .get(digit as usize)
                    .copied()
                    .ok_or((digit.saturating_sub(known)) as usize),
            );
            made += usize::from(digit == known + made as u64);
        }
        uses
    }

    /// The environment takes the output `offer`, or feeds that input.
    pub(super) fn oppose(&mut self, offer: OfferId, choice: u64, fine: bool) -> Result<(), Limit> {
        let uses = self.decode(offer, choice);
        let offer = self.realise(offer)?;
        let closure = Closure {
            node: self.program.environment,
            env: Env::EMPTY,
        };
        let mut strand = self.child(
            Strand {
                closure,
                scope: Env::EMPTY,
                past: Set::EMPTY,
                at: ENVIRONMENT,
            },
            closure,
            Label::Act,
        )?;
        // A fresh name's own past is empty, whatever else the action that made it knew.
        let teachers = uses
            .iter()
            .flatten()
            .filter(|lesson| self.machine.store.names[lesson.name].born < lesson.at);
        for teacher in teachers
            .map(|lesson| lesson.at)
            .filter(|&at| at != ENVIRONMENT)
            .collect::<BTreeSet<_>>()
        {
            self.record(teacher, strand.at, Label::Taught);
        }
        strand.past = uses.iter().flatten().fold(strand.past, |past, lesson| {
            self.machine.monitors.pasts.union(past, lesson.past)
        });

        let (mut fresh, mut env) = (Vec::new(), Env::EMPTY);
        for used in uses {
            if used.is_err_and(|number| number == fresh.len()) {
                let name = self.machine.store.create(
                    self.program.invented,
                    Env::EMPTY,
                    Env::EMPTY,
                    self.machine.points,
                    0,
                );
                let env = self.machine.store.push(Env::EMPTY, name);
                strand = self.child(strand, Closure { env, ..closure }, Label::New)?;
                self.machine.teach(name, Set::EMPTY, strand.at);
                fresh.push(name);
            }
            env = self.machine.store.push(
                env,
                used.map_or_else(|number| fresh[number], |lesson| lesson.name),
            );
        }
        // The action is a thread that never waits, with the one offer that it makes at once.
        let (thread, first_offer) = (
            self.machine.threads.next_idx(),
            self.machine.offers.next_idx(),
        );
        self.machine.threads.push(Thread {
            strand,
            sketch: REAL,
            first_offer,
            alive: false,
            is_indexed: true,
        });
        self.machine.offers.push(Offer {
            thread,
            closure: Closure { env, ..closure },
            place: index::Place::NONE,
        });
        if self.machine.port(offer).is_some_and(|(_, input)| input) {
            self.exchange(first_offer, offer, fine)
        } else {
            self.exchange(offer, first_offer, fine)
        }
    }
}
