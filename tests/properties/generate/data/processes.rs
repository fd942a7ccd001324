//! Processes that send, open and pass on the values in their scope.

use super::{Maker, SIGNAL, Ty, Variable, apply};

impl Maker<'_> {
    pub(super) fn case(
        &mut self,
        (word, ty): &Variable,
        mut arm: impl FnMut(&mut Self) -> String,
    ) -> String {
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
    pub(super) fn decision(&mut self, mut body: impl FnMut(&mut Self) -> String) -> String {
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

    pub(super) fn output(&mut self, channel: &str, payload: &[Ty], depth: usize) -> String {
        let mut front = String::new();
        let args = self.values(payload, 2, &mut front).join(", ");
        format!("{front}{channel}<{args}>.{}", self.process(depth))
    }

    pub(super) fn input(&mut self, channel: &str, payload: &[Ty], depth: usize) -> String {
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
    pub(super) fn talk(&mut self, payload: Vec<Ty>, depth: usize) -> String {
        let (channel, _) = self.variable(SIGNAL);
        let sender = self.output(&channel, &payload, depth / 3);
        format!(
            "(new {channel})({sender} | {})",
            self.input(&channel, &payload, depth - 1)
        )
    }

    /// Opens `variable`, passes it on, sends on it or records it.
    pub(super) fn use_of(&mut self, variable: &Variable, depth: usize) -> String {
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

    pub(super) fn assertion(&mut self, depth: usize) -> String {
        format!(
            "assert [{} or {}] {}",
            self.condition(0),
            self.condition(0),
            self.process(depth)
        )
    }

    pub(super) fn prefixed(&mut self, depth: usize) -> String {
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

    pub(super) fn summand(&mut self, depth: usize) -> String {
        match self.dice.below(10) {
            0 | 1 => self.decision(|it| it.prefixed(depth)),
            2 if self.may_open => self.call(0),
            3 if !self.constants.is_empty() => format!("Any({}, a)", self.integer(0)),
            _ => self.prefixed(depth),
        }
    }

    pub(super) fn waiting(&mut self, depth: usize) -> String {
        if self.dice.chance(50) {
            format!("({} + {})", self.summand(depth), self.summand(depth))
        } else {
            self.prefixed(depth)
        }
    }

    pub(super) fn call(&mut self, at: usize) -> String {
        let (constant, params) = self.constants[at].clone();
        let mut front = String::new();
        let args = self.values(&params, 1, &mut front);
        front + &apply(constant, &args)
    }

    /// Whatever this gives binds as tightly as a prefix, and leaves no `if` without its `else`.
    pub(super) fn process(&mut self, depth: usize) -> String {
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
}
