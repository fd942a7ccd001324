//! Programs with integers, terms and `never` items. Most of them are well-typed, and have few
//! states.
//!
//! Each variable has a type here, by which values are chosen and used. The types say nothing of
//! groups or multiplicities, so a program with secrets is well-typed only by luck.

mod processes;
mod types;
mod values;

use super::Dice;
use types::SIGNAL;
pub use types::Ty;

#[derive(Clone, Copy, Default)]
pub struct Features {
    /// The chance in a hundred that a value is of the wrong kind, or that an arm is left out.
    pub slips: usize,
    /// Assertions, and divisions that may be by zero.
    pub failures: bool,
    pub nevers: bool,
    /// Names of created groups, and names with a bound.
    pub secrets: bool,
    pub replication: bool,
    /// No recursive type, and each input says its type in full. See `Generated::aliases`.
    pub open: bool,
}

impl Features {
    /// All that a well-typed program can violate.
    pub const CLAIMS: Features = Features {
        slips: 0,
        failures: true,
        nevers: true,
        secrets: false,
        replication: true,
        open: false,
    };
}

const DECLARATIONS: &str = "\
const limit = 2
data Vote = No | Yes | Blank
data Option = None | Some(value)
data Both = Pair(left, right)
data List = Nil | Cons(head, tail)
data Request = Get(reply) | Put(value, ack)
group pub
free a
free b
free c
abstract Saw(x)
abstract Got(x, y)
Any(i, to) := if i < limit and i > -3 then (to<i> + Any(i + 1, to))
Each(list, to) := case list { Nil -> 0, Cons(head, tail) -> (to<head> | Each(tail, to)) }
Down(i, to) := [i > 0 and i < 3](to<i> | Down(i - 1, to))
Twice(to, v) := to<v>.to<v>
Wrap(to, v) := to<Some(v)>
Cell(get, set, v) := get<v> + set(x).Cell(get, set, x)
";

/// The first prefixes of these are what `never` items watch. The first may stand as a summand.
const CONSTANTS: [&str; 3] = ["A", "B", "C"];

pub struct Generated {
    /// One item a line, with the main process last.
    pub text: String,
    /// With `Features::open`, the types that the aliases `T0`, `T1` and so on stand for.
    pub aliases: Vec<Ty>,
}

pub fn program(dice: &mut Dice, features: Features) -> String {
    generate(dice, features).text
}

pub fn generate(dice: &mut Dice, features: Features) -> Generated {
    let mut maker = Maker::new(dice, features);
    let mut text = DECLARATIONS.to_owned();
    for constant in CONSTANTS {
        let params = (0..1 + maker.dice.below(2)).map(|_| maker.ty(1)).collect();
        maker.constants.push((constant, params));
    }
    for at in 0..CONSTANTS.len() {
        text += &maker.definition(at);
    }
    if features.nevers {
        for _ in 0..1 + maker.dice.below(2) {
            text += &maker.never();
        }
    }
    let parts: Vec<String> = (0..2 + maker.dice.below(2)).map(|_| maker.part()).collect();
    maker.finish(text, &parts.join(" | "))
}

/// One name that is a secret or has a bound, and two threads that carry it about inside terms.
pub fn courier(dice: &mut Dice) -> String {
    let features = Features {
        replication: true,
        ..Features::default()
    };
    let mut maker = Maker::new(dice, features);
    maker.scope.clear();
    let ty = maker.holder();
    maker
        .scope
        .push(("c".to_owned(), Ty::Channel(vec![ty.clone()])));
    let body = |it: &mut Maker| {
        it.with(&[("key".to_owned(), SIGNAL)], |it| {
            let ty = it.holder();
            it.talk(vec![ty], 4)
        })
    };
    let main = if maker.dice.chance(50) {
        format!(
            "(new key : pub ?w !1 [])(!key() | {}) | {}",
            body(&mut maker),
            maker.input("c", &[ty], 2)
        )
    } else {
        format!("(new group g)(new key : g[]){} | !c(_)", body(&mut maker))
    };
    maker.finish(DECLARATIONS.to_owned(), &main).text
}

pub fn apply(word: &str, args: &[String]) -> String {
    if args.is_empty() {
        word.to_owned()
    } else {
        format!("{word}({})", args.join(", "))
    }
}

type Variable = (String, Ty);

struct Maker<'a> {
    dice: &'a mut Dice,
    features: Features,
    count: usize,
    scope: Vec<Variable>,
    constants: Vec<(&'static str, Vec<Ty>)>,
    /// Whether a summand may call the first constant.
    may_open: bool,
    aliases: Vec<Ty>,
}

impl Maker<'_> {
    fn new(dice: &mut Dice, features: Features) -> Maker<'_> {
        let mut maker = Maker {
            dice,
            features,
            count: 0,
            scope: Vec::new(),
            constants: Vec::new(),
            may_open: false,
            aliases: Vec::new(),
        };
        for (name, carried) in [("c", maker.ty(2)), ("b", Ty::Request), ("a", Ty::Int)] {
            maker
                .scope
                .push((name.to_owned(), Ty::Channel(vec![carried])));
        }
        maker
    }

    fn finish(self, mut text: String, main: &str) -> Generated {
        for (number, ty) in self.aliases.iter().enumerate() {
            text += &format!(
                "type T{number} = {}\n",
                ty.word().expect("a name has no alias")
            );
        }
        Generated {
            text: text + main + "\n",
            aliases: self.aliases,
        }
    }

    fn ty(&mut self, depth: usize) -> Ty {
        let Some(less) = depth.checked_sub(1) else {
            return self
                .dice
                .pick(&[Ty::Int, Ty::Int, Ty::Bool, Ty::Vote, SIGNAL]);
        };
        match self.dice.below(10) {
            0..=3 => self.ty(0),
            4 => Ty::Request,
            5 => Ty::Option(Box::new(self.ty(less))),
            6 => Ty::Pair(Box::new([self.ty(less), self.ty(0)])),
            7 if !self.features.open => Ty::List(Box::new(self.ty(less))),
            _ => Ty::Channel(vec![self.ty(less)]),
        }
    }

    /// A type whose values may have a `SIGNAL` in them.
    fn holder(&mut self) -> Ty {
        let inner = Box::new(if self.dice.chance(25) {
            self.holder()
        } else {
            SIGNAL
        });
        match self.dice.below(4) {
            0 => Ty::Option(inner),
            1 => Ty::List(inner),
            2 => Ty::Pair(Box::new([*inner, Ty::Bool])),
            _ => Ty::Request,
        }
    }

    fn variable(&mut self, ty: Ty) -> Variable {
        self.count += 1;
        (format!("x{}", self.count), ty)
    }

    fn with(&mut self, bound: &[Variable], body: impl FnOnce(&mut Self) -> String) -> String {
        let depth = self.scope.len();
        self.scope.extend_from_slice(bound);
        let text = body(self);
        self.scope.truncate(depth);
        text
    }

    fn find(&mut self, fits: impl Fn(&Ty) -> bool) -> Option<Variable> {
        let found: Vec<Variable> = self
            .scope
            .iter()
            .filter(|it| fits(&it.1))
            .cloned()
            .collect();
        (!found.is_empty()).then(|| self.dice.recent(&found))
    }

    /// A part of the main process.
    fn part(&mut self) -> String {
        match self.dice.below(14) {
            0..=2 => {
                let at = self.dice.below(self.constants.len());
                format!("{}{}", self.dice.pick(&["", "", "limit * "]), self.call(at))
            }
            3 if self.features.replication => {
                let at = self.dice.below(self.constants.len());
                format!("!{}", self.call(at))
            }
            4 => format!("Down({}, a)", self.integer(0)),
            5 if !self.features.open => {
                let ty = [self.ty(1)];
                let mut front = String::new();
                let first = self.value(&ty[0], 1, &mut front);
                let users = format!(
                    "{} | {}",
                    self.output("set", &ty, 0),
                    self.input("get", &ty, 2)
                );
                format!("{front}(new get, set)(Cell(get, set, {first}) | {users})")
            }
            6..=9 if self.features.secrets => {
                let opening = self.dice.pick(&[
                    "(new group g)(new key : g[])(",
                    "(new key : pub ?w !1 [])(!key() | ",
                ]);
                let payload = vec![self.holder()];
                let body = self.with(&[("key".to_owned(), SIGNAL)], |it| it.talk(payload, 3));
                format!("{opening}{body})")
            }
            _ => {
                let (channel, Ty::Channel(payload)) = self.dice.pick(&self.scope) else {
                    unreachable!("only the free names are in scope")
                };
                format!(
                    "{} | {}",
                    self.output(&channel, &payload, 1),
                    self.input(&channel, &payload, 2)
                )
            }
        }
    }

    fn definition(&mut self, at: usize) -> String {
        let (constant, types) = self.constants[at].clone();
        let params: Vec<Variable> = types.into_iter().map(|ty| self.variable(ty)).collect();
        let body = self.with(&params, |it| match it.dice.below(6) {
            0 | 1 => it.decision(|it| it.waiting(1)),
            2 if at > 0 && it.features.failures => {
                format!("assert [True or {}] {}", it.condition(0), it.waiting(1))
            }
            _ => it.waiting(1),
        });
        self.may_open = true;
        let words: Vec<String> = params.into_iter().map(|(word, _)| word).collect();
        format!("{} := {body}\n", apply(constant, &words))
    }

    fn never(&mut self) -> String {
        let outer = std::mem::take(&mut self.scope);
        let mut watched = self.constants.clone();
        watched.push(("Got", vec![Ty::Option(Box::new(Ty::Vote)), SIGNAL]));
        watched.extend(vec![("Saw", vec![Ty::Int]); 2]);
        let mut calls = Vec::new();
        let mut call = self.dice.pick(&watched);
        for _ in 0..self.dice.pick(&[1, 2, 2, 2, 3]) {
            let args: Vec<String> = call.1.iter().map(|ty| self.watched_argument(ty)).collect();
            calls.push(apply(call.0, &args));
            if self.dice.chance(50) {
                call = self.dice.pick(&watched);
            }
        }
        let mut item = format!("never {}", calls.join(" | "));
        if !self.scope.is_empty() && self.dice.chance(60) {
            item += &format!(" where {}", self.condition(1));
        }
        self.scope = outer;
        item + "\n"
    }

    /// It adds its new variables to the scope.
    fn watched_argument(&mut self, ty: &Ty) -> String {
        match (self.dice.below(6), self.find(|it| it == ty)) {
            (0 | 1, Some((earlier, _))) => earlier,
            (2, _) if *ty == Ty::Int => "limit".to_owned(),
            (2, _) if *ty == Ty::Channel(vec![Ty::Int]) => "a".to_owned(),
            (choice, _) => {
                let patterns = self.patterns(ty, if choice == 3 { 2 } else { 0 });
                let (pattern, bound) = self.dice.pick(&patterns);
                self.scope.extend(bound);
                pattern
            }
        }
    }
}
