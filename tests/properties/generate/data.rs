//! Programs with integers, terms and `never` items. Most of them are well-typed, and have few
//! states.
//!
//! Each variable has a type here, by which values are chosen and used. The types say nothing of
//! groups or multiplicities, so a program with secrets is well-typed only by luck.

use super::Dice;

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

#[derive(Clone, Debug, PartialEq)]
pub enum Ty {
    Int,
    Bool,
    Vote,
    Channel(Vec<Ty>),
    Option(Box<Ty>),
    Pair(Box<[Ty; 2]>),
    List(Box<Ty>),
    Request,
}

const SIGNAL: Ty = Ty::Channel(Vec::new());

impl Ty {
    /// With the types of their fields. An integer and a channel have none.
    pub fn constructors(&self) -> Vec<(&'static str, Vec<Ty>)> {
        match self {
            Ty::Int | Ty::Channel(_) => Vec::new(),
            Ty::Bool => vec![("False", vec![]), ("True", vec![])],
            Ty::Vote => vec![("No", vec![]), ("Yes", vec![]), ("Blank", vec![])],
            Ty::Option(ty) => vec![("None", vec![]), ("Some", vec![(**ty).clone()])],
            Ty::Pair(both) => vec![("Pair", both.to_vec())],
            Ty::List(ty) => vec![
                ("Nil", vec![]),
                ("Cons", vec![(**ty).clone(), self.clone()]),
            ],
            Ty::Request => vec![
                ("Get", vec![Ty::Channel(vec![Ty::Int])]),
                ("Put", vec![Ty::Int, SIGNAL]),
            ],
        }
    }

    fn word(&self) -> Option<&'static str> {
        Some(match self {
            Ty::Channel(_) => return None,
            Ty::Int => "int",
            Ty::Bool => "Bool",
            Ty::Vote => "Vote",
            Ty::Option(_) => "Option",
            Ty::Pair(_) => "Both",
            Ty::List(_) => "List",
            Ty::Request => "Request",
        })
    }

    /// Values that between them fix every field.
    fn samples(&self) -> Vec<String> {
        let mut samples = Vec::new();
        for (constructor, fields) in self.constructors() {
            let fields: Vec<Vec<String>> = fields.iter().map(Ty::samples).collect();
            for at in 0..fields.iter().map(Vec::len).max().unwrap_or(1) {
                let values: Vec<String> =
                    fields.iter().map(|it| it[at % it.len()].clone()).collect();
                samples.push(apply(constructor, &values));
            }
        }
        match self {
            Ty::Int => vec!["0".to_owned()],
            Ty::Channel(_) => vec!["a".to_owned()],
            _ => samples,
        }
    }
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

    /// It adds to `front` the restrictions for the names that are not at hand.
    fn value(&mut self, ty: &Ty, depth: usize, front: &mut String) -> String {
        if self.dice.chance(self.features.slips) {
            return self.dice.pick(&["1", "True", "a", "None"]).to_owned();
        }
        let is_channel = matches!(ty, Ty::Channel(_));
        if let Some((word, _)) = self.find(|it| it == ty)
            && self.dice.chance(if is_channel { 85 } else { 55 })
        {
            return word;
        }
        let less = depth.saturating_sub(1);
        match ty {
            Ty::Channel(_) => {
                let (word, _) = self.variable(ty.clone());
                *front += &format!("(new {word})");
                word
            }
            Ty::Int if depth > 0 && self.dice.chance(50) => self.arithmetic(less),
            Ty::Int => self.dice.pick(&["0", "1", "2", "limit", "-1"]).to_owned(),
            Ty::Bool if depth > 0 && self.dice.chance(50) => format!("({})", self.condition(less)),
            _ => {
                let constructors = ty.constructors();
                let (constructor, fields) = match ty {
                    Ty::List(_) if depth == 0 => constructors[0].clone(),
                    _ => self.dice.recent(&constructors),
                };
                apply(constructor, &self.values(&fields, less, front))
            }
        }
    }

    fn values(&mut self, types: &[Ty], depth: usize, front: &mut String) -> Vec<String> {
        types
            .iter()
            .map(|ty| self.value(ty, depth, front))
            .collect()
    }

    fn integer(&mut self, depth: usize) -> String {
        self.value(&Ty::Int, depth, &mut String::new())
    }

    /// The result is small, so that a loop has few states.
    fn arithmetic(&mut self, depth: usize) -> String {
        let [left, right] = [self.integer(depth), self.integer(0)];
        match self.dice.below(12) {
            0..=2 => format!("({left} + {right}) % 3"),
            3 | 4 => format!("({left} - 1) % limit"),
            5 => format!("(1 + {left} * {right}) % 3"),
            6 => format!("-({left})"),
            7 => format!("({left}) / -2"),
            8 if self.features.failures => {
                format!("({left}) {} ({right})", self.dice.pick(&["/", "%"]))
            }
            9 if self.features.failures => format!("({left}) * 4611686018427387904 % 3"),
            _ => left,
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let less = depth.saturating_sub(1);
        match self.dice.below(9) {
            0 if depth > 0 => {
                let operator = self.dice.pick(&["and", "or"]);
                format!(
                    "{} {operator} {}",
                    self.condition(less),
                    self.condition(less)
                )
            }
            1 if depth > 0 => format!("not {}", self.condition(less)),
            2 => self.value(&Ty::Bool, 0, &mut String::new()),
            3..=5 if !self.scope.is_empty() => {
                let (word, ty) = self.dice.recent(&self.scope);
                let mut front = String::new();
                let other = self.value(&ty, 1, &mut front);
                let other = if front.is_empty() { &other } else { &word };
                format!("{word} {} {other}", self.dice.pick(&["=", "!=", "!="]))
            }
            _ => {
                let operator = self.dice.pick(&["<=", ">=", "<", ">", "!="]);
                format!("{} {operator} {}", self.integer(1), self.integer(0))
            }
        }
    }

    /// Patterns that between them fit every value of `ty`, each with its variables.
    fn patterns(&mut self, ty: &Ty, depth: usize) -> Vec<(String, Vec<Variable>)> {
        let mut patterns = Vec::new();
        if *ty == Ty::Int && depth > 0 {
            patterns.push((self.dice.pick(&["0", "1", "-1"]).to_owned(), Vec::new()));
        }
        let mut constructors = if depth > 0 {
            ty.constructors()
        } else {
            Vec::new()
        };
        self.dice.shuffle(&mut constructors);
        let ends_with_a_catch = constructors.is_empty() || self.dice.chance(25);
        if ends_with_a_catch {
            constructors.truncate(1);
        }
        for (constructor, fields) in constructors {
            let mut rows = vec![(Vec::new(), Vec::new())];
            for field in &fields {
                let nesting = if rows.len() == 1 && self.dice.chance(30) {
                    depth - 1
                } else {
                    0
                };
                let inner = self.patterns(field, nesting);
                let longer =
                    rows.iter()
                        .flat_map(|(texts, bound): &(Vec<String>, Vec<Variable>)| {
                            let with = |(text, more): &(String, Vec<Variable>)| {
                                (
                                    [&texts[..], std::slice::from_ref(text)].concat(),
                                    [&bound[..], more].concat(),
                                )
                            };
                            inner.iter().map(with).collect::<Vec<_>>()
                        });
                rows = longer.collect();
            }
            patterns.extend(
                rows.into_iter()
                    .map(|(texts, bound)| (apply(constructor, &texts), bound)),
            );
        }
        if ends_with_a_catch {
            let variable = self.variable(ty.clone());
            patterns.push(if self.dice.chance(20) {
                ("_".to_owned(), Vec::new())
            } else {
                (variable.0.clone(), vec![variable])
            });
        }
        patterns
    }

    fn case(&mut self, (word, ty): &Variable, mut arm: impl FnMut(&mut Self) -> String) -> String {
        let mut patterns = self.patterns(ty, 2);
        if patterns.len() > 1 && self.dice.chance(3 * self.features.slips) {
            patterns.remove(self.dice.below(patterns.len()));
        }
        let arms = patterns.into_iter();
        let arms =
            arms.map(|(pattern, bound)| format!("{pattern} -> {}", self.with(&bound, &mut arm)));
        format!("case {word} {{ {} }}", arms.collect::<Vec<_>>().join(", "))
    }

    /// An `if`, a match, a `let` or a `case`, round what `body` gives.
    fn decision(&mut self, mut body: impl FnMut(&mut Self) -> String) -> String {
        let subject = self.find(|ty| !matches!(ty, Ty::Channel(_)));
        match (self.dice.below(8), subject) {
            (0, _) => format!("[{}]{}", self.condition(1), body(self)),
            (1, _) => format!("(if {} then {})", self.condition(1), body(self)),
            (2, _) => {
                let ty = self.ty(1);
                let mut front = String::new();
                let value = self.value(&ty, 2, &mut front);
                let variable = self.variable(ty);
                format!(
                    "{front}let {} = {value} in {}",
                    variable.0.clone(),
                    self.with(&[variable], body)
                )
            }
            (3..=5, Some(subject)) => self.case(&subject, body),
            _ => format!(
                "if {} then {} else {}",
                self.condition(1),
                body(self),
                body(self)
            ),
        }
    }

    fn output(&mut self, channel: &str, payload: &[Ty], depth: usize) -> String {
        let mut front = String::new();
        let args = self.values(payload, 2, &mut front).join(", ");
        format!("{front}{channel}<{args}>.{}", self.process(depth))
    }

    fn input(&mut self, channel: &str, payload: &[Ty], depth: usize) -> String {
        let bound: Vec<Variable> = payload.iter().map(|ty| self.variable(ty.clone())).collect();
        let mut binders = Vec::new();
        let mut pins = Vec::new();
        for (word, ty) in &bound {
            if self.features.open {
                pins.extend(
                    ty.samples()
                        .iter()
                        .map(|sample| format!("{word} = {sample}")),
                );
            }
            binders.push(match ty.word() {
                Some(_) if self.features.open => {
                    self.aliases.push(ty.clone());
                    format!("{word} : T{}", self.aliases.len() - 1)
                }
                Some(written) if self.dice.chance(15) => format!("{word} : {written}"),
                _ => word.clone(),
            });
        }
        let mut body = self.with(&bound, |it| match bound.last() {
            Some(received) if depth > 0 && it.dice.chance(70) => it.use_of(received, depth),
            _ => it.process(depth),
        });
        if !pins.is_empty() {
            body = format!("({body} | 0 * [{}]0)", pins.join(" or "));
        }
        format!("{channel}({}).{body}", binders.join(", "))
    }

    /// A sender and a receiver on a new channel.
    fn talk(&mut self, payload: Vec<Ty>, depth: usize) -> String {
        let (channel, _) = self.variable(SIGNAL);
        let sender = self.output(&channel, &payload, depth / 3);
        format!(
            "(new {channel})({sender} | {})",
            self.input(&channel, &payload, depth - 1)
        )
    }

    /// Opens `variable`, passes it on, sends on it or records it.
    fn use_of(&mut self, variable: &Variable, depth: usize) -> String {
        let (word, ty) = variable;
        let Some(less) = depth.checked_sub(1) else {
            return match ty {
                Ty::Channel(payload) => self.output(word, payload, 0),
                _ => self.process(0),
            };
        };
        let on_newest = |it: &mut Self| {
            let newest = it
                .dice
                .recent(&it.scope[it.scope.len().saturating_sub(2)..]);
            it.use_of(&newest, less)
        };
        let outlet = self.find(|it| *it == Ty::Channel(vec![ty.clone()]));
        match (self.dice.below(14), ty, outlet) {
            (0, ..) => format!(
                "({} | {})",
                self.use_of(variable, less),
                self.use_of(variable, less)
            ),
            (1, ..) => format!(
                "if {} then {} else {}",
                self.condition(0),
                self.use_of(variable, less),
                self.use_of(variable, less)
            ),
            (2, ..) => self.talk(vec![ty.clone()], depth),
            (3, ..) => {
                let (channel, _) = self.variable(SIGNAL);
                let wrapped = [Ty::Option(Box::new(ty.clone()))];
                format!(
                    "(new {channel})(Wrap({channel}, {word}) | {})",
                    self.input(&channel, &wrapped, less)
                )
            }
            (4, ..) => {
                let (channel, _) = self.variable(SIGNAL);
                let repeat = self.dice.pick(&["", "2 * "]);
                format!(
                    "(new {channel})(Twice({channel}, {word}) | {repeat}{})",
                    self.input(&channel, std::slice::from_ref(ty), less)
                )
            }
            (5 | 6, _, Some((outlet, _))) => format!("{outlet}<{word}>"),
            (7, Ty::List(item), _) => {
                let (channel, _) = self.variable(SIGNAL);
                format!(
                    "(new {channel})(Each({word}, {channel}) | 2 * {})",
                    self.input(&channel, std::slice::from_ref(item), less)
                )
            }
            (8..=10, Ty::Int, _) if self.features.failures => self.assertion(less),
            (_, Ty::Int, _) if self.dice.chance(50) => {
                format!("(Saw({word}) | {})", self.process(less))
            }
            (_, Ty::Channel(payload), _) => self.output(word, payload, less),
            _ => self.case(variable, on_newest),
        }
    }

    fn assertion(&mut self, depth: usize) -> String {
        format!(
            "assert [{} or {}] {}",
            self.condition(0),
            self.condition(0),
            self.process(depth)
        )
    }

    fn prefixed(&mut self, depth: usize) -> String {
        match (
            self.dice.below(9),
            self.find(|ty| matches!(ty, Ty::Channel(_))),
        ) {
            (0..=3, Some((channel, Ty::Channel(payload)))) => {
                self.output(&channel, &payload, depth)
            }
            (4..=7, Some((channel, Ty::Channel(payload)))) => self.input(&channel, &payload, depth),
            _ if self.dice.chance(30) => {
                format!("tau[paid({})].{}", self.integer(1), self.process(depth))
            }
            _ => format!("tau.{}", self.process(depth)),
        }
    }

    fn summand(&mut self, depth: usize) -> String {
        match self.dice.below(10) {
            0 | 1 => self.decision(|it| it.prefixed(depth)),
            2 if self.may_open => self.call(0),
            3 if !self.constants.is_empty() => format!("Any({}, a)", self.integer(0)),
            _ => self.prefixed(depth),
        }
    }

    fn waiting(&mut self, depth: usize) -> String {
        if self.dice.chance(50) {
            format!("({} + {})", self.summand(depth), self.summand(depth))
        } else {
            self.prefixed(depth)
        }
    }

    fn call(&mut self, at: usize) -> String {
        let (constant, params) = self.constants[at].clone();
        let mut front = String::new();
        let args = self.values(&params, 1, &mut front);
        front + &apply(constant, &args)
    }

    /// Whatever this gives binds as tightly as a prefix, and leaves no `if` without its `else`.
    fn process(&mut self, depth: usize) -> String {
        let Some(less) = depth.checked_sub(1) else {
            let mut front = String::new();
            return match self.dice.below(10) {
                _ if self.constants.is_empty() => "0".to_owned(),
                0..=2 => {
                    let at = self.dice.below(self.constants.len());
                    self.call(at)
                }
                3 => format!("Saw({})", self.integer(1)),
                4 => {
                    let args =
                        self.values(&[Ty::Option(Box::new(Ty::Vote)), SIGNAL], 1, &mut front);
                    front + &apply("Got", &args)
                }
                _ => "0".to_owned(),
            };
        };
        match self.dice.below(14) {
            0 => format!("({} | {})", self.process(less), self.process(less)),
            1 | 2 => self.decision(|it| it.process(less)),
            3 if self.features.failures => self.assertion(less),
            4 if self.features.replication && self.dice.chance(40) => {
                format!("!{}", self.prefixed(less))
            }
            5 => {
                let ty = self.ty(2);
                self.talk(vec![ty], depth)
            }
            6..=8 => {
                let variable = self.dice.recent(&self.scope);
                self.use_of(&variable, less)
            }
            9 => self.process(0),
            _ => self.waiting(less),
        }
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
