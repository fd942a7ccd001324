//! Expressions and patterns of a given type.

use super::{Maker, Ty, Variable, apply};

impl Maker<'_> {
    /// It adds to `front` the restrictions for the names that are not at hand.
    pub(super) fn value(&mut self, ty: &Ty, depth: usize, front: &mut String) -> String {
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

    pub(super) fn values(&mut self, types: &[Ty], depth: usize, front: &mut String) -> Vec<String> {
        types
            .iter()
            .map(|ty| self.value(ty, depth, front))
            .collect()
    }

    pub(super) fn integer(&mut self, depth: usize) -> String {
        self.value(&Ty::Int, depth, &mut String::new())
    }

    /// The result is small, so that a loop has few states.
    pub(super) fn arithmetic(&mut self, depth: usize) -> String {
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

    pub(super) fn condition(&mut self, depth: usize) -> String {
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
    pub(super) fn patterns(&mut self, ty: &Ty, depth: usize) -> Vec<(String, Vec<Variable>)> {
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
}
