//! Networks of small threads that each use few of many channels, so that a reduction has much to
//! leave out, and that go wrong seldom and late.
//!
//! A message is empty, a name, or an integer with a term.

use super::Dice;

/// Whether a program may have data, assertions and `never`.
#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Names,
    Data,
}

const CONSTANTS: [&str; 4] = ["A", "B", "C", "D"];

/// A step that changes nothing. A test may look for it, or put something in its place.
pub const PROBE: &str = "tau[probe]";

const NEVER: [&str; 8] = [
    "A(_, _) | B(_, _)",
    "C(_, _) | C(_, _)",
    "D(x, _) | Done(x)",
    "Held(_) | Held(_)",
    "Held(_) | Done(_)",
    "Held(x) | Held(y) where x != y",
    "Held(x) | A(x, _)",
    "Done(x) | Done(x) | Held(_)",
];

/// One item a line, with the main process last.
pub fn program(dice: &mut Dice, dialect: Dialect) -> String {
    let mut text = "group pub\nfree a, b\nfree once : pub ?1 !1 []\nabstract Done(x)\n".to_owned();
    text += "Held(x) := x<> + tau\n";
    if dialect == Dialect::Data {
        text += "data Parcel = Empty | Box(name)\n";
        for _ in 0..dice.below(3) {
            text += &format!("never {}\n", dice.pick(&NEVER));
        }
    }
    let mut maker = Maker {
        has_events: dice.chance(15),
        usual_length: dice.below(if dialect == Dialect::Data { 3 } else { 2 }),
        dice,
        dialect,
        names: Vec::new(),
        numbers: Vec::new(),
        count: 0,
    };
    for constant in CONSTANTS {
        text += &format!("{constant}(x, y) := {}\n", maker.body(constant));
    }
    let parts: Vec<String> = (0..4 + maker.dice.below(3)).map(|_| maker.part()).collect();
    let restricted = maker.dice.pick(&["", "(new p, q)", "(new p, q, r)"]);
    format!("{text}{restricted}({})\n", parts.join(" | "))
}

struct Maker<'a> {
    dice: &'a mut Dice,
    dialect: Dialect,
    has_events: bool,
    usual_length: usize,
    /// The variables in scope, by what they hold.
    names: Vec<String>,
    numbers: Vec<String>,
    count: usize,
}

impl Maker<'_> {
    fn name(&mut self) -> String {
        if self.dice.chance(8) {
            return self.dice.pick(&["a", "b"]).to_owned();
        }
        self.dice.recent(&self.names)
    }

    fn number(&mut self) -> String {
        if self.numbers.is_empty() || self.dice.chance(30) {
            return self.dice.below(3).to_string();
        }
        let number = self.dice.recent(&self.numbers);
        self.dice.pick(&[format!("({number} + 1) % 3"), number])
    }

    fn fresh(&mut self) -> String {
        self.count += 1;
        format!("v{}", self.count)
    }

    fn with_name(&mut self, make: impl FnOnce(&mut Self, &str) -> String) -> String {
        let name = self.fresh();
        self.names.push(name.clone());
        let text = make(self, &name);
        self.names.pop();
        text
    }

    fn has_data(&mut self, percent: usize) -> bool {
        self.dialect == Dialect::Data && self.dice.chance(percent)
    }

    /// Many are servers, or fall just short of being one.
    fn body(&mut self, constant: &str) -> String {
        self.names = vec!["y".to_owned(), "x".to_owned()];
        let again = format!("{constant}(x, y)");
        let serving = |it: &mut Self, call: &str| {
            it.prefixed(|it| {
                if it.has_data(30) {
                    let other = it.dice.pick(&[call, call, "0"]);
                    let condition = it.condition();
                    format!(
                        "(if {condition} then ({call} | {}) else {other})",
                        it.process(1)
                    )
                } else {
                    format!("({call} | {})", it.process(1))
                }
            })
        };
        match self.dice.below(10) {
            0 | 1 => serving(self, &again),
            2 => serving(self, &format!("{constant}(y, x)")),
            3 => format!("{} + {}", serving(self, &again), self.guarded(1)),
            4 => format!("tau.{again} + {}", self.guarded(1)),
            5 => self.prefixed(|it| it.prefixed(|_| again)),
            6 => format!(
                "tau.{}",
                self.dice.pick(&[again.clone(), format!("tau.{again}")])
            ),
            _ => self.guarded(2),
        }
    }

    fn part(&mut self) -> String {
        let mut channels = ["p", "q", "r", "a"].map(str::to_owned);
        self.dice.shuffle(&mut channels);
        self.names = channels[..2].to_vec();
        match self.dice.below(20) {
            0..=3 => self.call(),
            10..=13 => self.output(),
            14 | 15 => self.input(|_| PROBE.to_owned()),
            4 | 5 => format!("!{}", self.input(|it| it.process(1))),
            6 => {
                let [one, other] = [self.input(|it| it.process(0)), self.guarded(0)];
                self.dice.pick(&[
                    format!("!({one} | {other})"),
                    format!("!!{one}"),
                    format!("!({one} + {other})"),
                    format!("!{other}"),
                ])
            }
            7 => format!("2 * {}", self.guarded(1)),
            8 => self.with_name(|it, key| {
                format!(
                    "(new group g)(new {key} : g[])({} | {})",
                    it.guarded(1),
                    it.guarded(1)
                )
            }),
            9 => format!(
                "({} | !once())",
                self.prefixed(|it| it.prefixed(|_| "once<>".to_owned()))
            ),
            _ => self.guarded(2),
        }
    }

    fn call(&mut self) -> String {
        let constant = self.dice.pick(&CONSTANTS);
        format!("{constant}({}, {})", self.name(), self.name())
    }

    fn condition(&mut self) -> String {
        let operator = self.dice.pick(&["=", "!="]);
        if self.numbers.is_empty() {
            format!("{} {operator} {}", self.name(), self.name())
        } else {
            format!("{} {operator} {}", self.number(), self.number())
        }
    }

    /// Whatever this gives binds as tightly as a prefix.
    fn process(&mut self, depth: usize) -> String {
        let Some(less) = depth.checked_sub(1) else {
            return match self.dice.below(12) {
                0..=2 => self.call(),
                3 | 4 => self.output(),
                5 => format!("Held({})", self.name()),
                6 => format!("Done({})", self.name()),
                7 | 9 => PROBE.to_owned(),
                8 if self.dice.chance(40) => "once<>".to_owned(),
                _ => "0".to_owned(),
            };
        };
        match self.dice.below(16) {
            0 | 1 => format!("({} | {})", self.process(less), self.process(less)),
            2 | 3 => self.with_name(|it, name| {
                let ty = it.dice.pick(&["", "", " : pub ?1 !1 []"]);
                format!(
                    "(new {name}{ty})({} | {})",
                    it.guarded(less),
                    it.process(less)
                )
            }),
            4 => format!("[{}]{}", self.condition(), self.process(less)),
            5 | 6 => self.process(0),
            7 if self.has_data(60) => {
                let name = self.name();
                self.with_name(|it, alias| {
                    format!("(let {alias} = {name} in {})", it.guarded(less))
                })
            }
            8 if self.has_data(60) => {
                let condition = self.condition();
                format!(
                    "(if {condition} then {} else {})",
                    self.process(less),
                    self.process(less)
                )
            }
            9 if !self.numbers.is_empty() => {
                let number = self.number();
                let check = self
                    .dice
                    .pick(&["2", "4 / (2 - 0)", "4 / (2 - #)"])
                    .replace('#', &number);
                format!("(assert [{number} != {check}] {})", self.process(less))
            }
            _ => self.guarded(less),
        }
    }

    /// A prefix, or a choice of two.
    fn guarded(&mut self, depth: usize) -> String {
        let first = self.prefixed(|it| it.process(depth));
        if self.dice.chance(25) {
            return format!("({first} + {})", self.prefixed(|it| it.process(depth)));
        }
        first
    }

    /// Most messages of one program have one length, so that its threads can talk.
    fn length(&mut self) -> usize {
        if self.dice.chance(10) {
            return self.dice.below(2);
        }
        self.usual_length
    }

    fn prefixed(&mut self, next: impl FnOnce(&mut Self) -> String) -> String {
        let prefix = match self.dice.below(12) {
            0..=3 => return self.input(next),
            4 | 5 => "tau".to_owned(),
            6 | 7 if self.has_events => {
                let word = self.dice.pick(&["begin", "begin", "end"]);
                format!("tau[{word}(a)]")
            }
            _ => self.output(),
        };
        format!("{prefix}.{}", next(self))
    }

    fn output(&mut self) -> String {
        let [channel, name] = [self.name(), self.name()];
        match self.length() {
            0 => format!("{channel}<>"),
            1 => format!("{channel}<{name}>"),
            _ if self.dice.chance(20) => format!("{channel}<{}, Empty>", self.number()),
            _ => format!("{channel}<{}, Box({name})>", self.number()),
        }
    }

    fn input(&mut self, next: impl FnOnce(&mut Self) -> String) -> String {
        let channel = self.name();
        match self.length() {
            0 => format!("{channel}().{}", next(self)),
            1 => self.with_name(|it, name| format!("{channel}({name}).{}", next(it))),
            _ => {
                let [number, parcel] = [self.fresh(), self.fresh()];
                self.numbers.push(number.clone());
                let full = self.with_name(|it, name| format!("Box({name}) -> {}", next(it)));
                let empty = self.process(0);
                self.numbers.pop();
                format!(
                    "{channel}({number}, {parcel}).case {parcel} {{ {full}, Empty -> {empty} }}"
                )
            }
        }
    }
}
