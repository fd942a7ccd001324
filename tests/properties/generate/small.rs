//! Small processes without recursion, in pairs that differ in one place, and small recursive ones
//! without messages.

use super::Dice;

#[derive(Clone, Copy, Default)]
pub struct Allowed {
    pub matches: bool,
    pub mismatches: bool,
    /// Otherwise an output has no continuation, and is no summand.
    pub synchronous: bool,
}

pub const ALL: Allowed = Allowed {
    matches: true,
    mismatches: true,
    synchronous: true,
};

struct Small {
    dice: Dice,
    allowed: Allowed,
    scope: Vec<&'static str>,
    /// The prefixes that may still be made, and how many places come before the one that is
    /// changed.
    size: usize,
    change: Option<(usize, u64)>,
}

pub fn process(dice: &mut Dice, allowed: Allowed) -> String {
    pair(dice, allowed)[0].clone()
}

pub fn pair(dice: &mut Dice, allowed: Allowed) -> [String; 2] {
    pair_of_size(dice, allowed, 5)
}

/// Each has about `size` prefixes.
pub fn pair_of_size(dice: &mut Dice, allowed: Allowed, size: usize) -> [String; 2] {
    let (seed, change) = (
        dice.below(1 << 30) as u64,
        (dice.below(4), dice.below(1 << 30) as u64),
    );
    let mut pair = [None, Some(change)].map(|change| {
        Small {
            dice: Dice::new(seed),
            allowed,
            scope: vec!["b", "a"],
            size,
            change,
        }
        .process()
    });
    dice.shuffle(&mut pair);
    pair
}

impl Small {
    fn name(&mut self) -> &'static str {
        self.dice.recent(&self.scope)
    }

    fn test(&mut self) -> String {
        let sign = if self.allowed.mismatches && self.dice.chance(30) {
            "!="
        } else {
            "="
        };
        if self.allowed.matches {
            format!("[{} {sign} {}]", self.name(), self.name())
        } else {
            String::new()
        }
    }

    fn within(&mut self, bound: &[&'static str], body: fn(&mut Small) -> String) -> String {
        self.scope.extend(bound);
        let text = body(self);
        self.scope.truncate(self.scope.len() - bound.len());
        text
    }

    fn message(&mut self) -> String {
        let names: Vec<&str> = (0..self.dice.pick(&[0, 1, 1, 1, 2]))
            .map(|_| self.name())
            .collect();
        format!("{}<{}>", self.name(), names.join(", "))
    }

    fn process(&mut self) -> String {
        let text = match self.dice.below(12) {
            _ if self.size == 0 => "0".to_owned(),
            0 | 1 => format!("({} | {})", self.part(), self.process()),
            2 | 3 => format!("({} + {})", self.summand(), self.summand()),
            4 | 5 => {
                let name = self.dice.pick(&["u", "v"]);
                format!("(new {name}){}", self.within(&[name], Small::process))
            }
            6 => self.test() + &self.process(),
            7 => self.part(),
            _ => self.summand(),
        };
        let Some((_, seed)) = self
            .change
            .take_if(|(before, _)| before.checked_sub(1).map(|less| *before = less).is_none())
        else {
            return text;
        };
        let mut other = Small {
            dice: Dice::new(seed),
            scope: self.scope.clone(),
            size: 2,
            change: None,
            ..*self
        };
        match other.dice.below(8) {
            0 | 1 => format!("tau.{text}"),
            2 => format!("({text} | {}tau)", other.test()),
            3 => format!("(tau.{text} + {}tau.{text})", other.test()),
            4 => format!("(new w)(w<> | w().{text})"),
            5 => format!("({text} | {}{})", other.test(), other.part()),
            6 => format!("(tau.{text} + {})", other.summand()),
            _ => other.process(),
        }
    }

    fn part(&mut self) -> String {
        let left = self.size.saturating_sub(2);
        self.size = self.size.min(2);
        let text = if self.dice.chance(40) {
            self.message()
        } else {
            self.summand()
        };
        self.size += left;
        self.size = self.size.saturating_sub(1);
        text
    }

    fn summand(&mut self) -> String {
        self.size = self.size.saturating_sub(1);
        match self.dice.below(10) {
            0 => self.test() + &self.summand(),
            1 | 2 => format!("tau.{}", self.process()),
            3..=5 if self.allowed.synchronous => format!("{}.{}", self.message(), self.process()),
            _ => {
                let bound = self
                    .dice
                    .pick(&[&[][..], &["x"], &["x"], &["y"], &["y"], &["x", "y"]]);
                format!(
                    "{}({}).{}",
                    self.name(),
                    bound.join(", "),
                    self.within(bound, Small::process)
                )
            }
        }
    }
}

/// Four constants that call each other, and two processes made of them.
pub fn recursive(dice: &mut Dice) -> [String; 2] {
    let constants = ["A", "B", "C", "D"];
    let mut text = "free a, b\n".to_owned();
    for constant in constants {
        let mut summand = || {
            format!(
                "{}.{}",
                dice.pick(&["tau", "tau", "a<>", "a<>", "a()", "b<>"]),
                dice.pick(&["A", "B", "C", "D", "A", "B", "0"])
            )
        };
        let (first, second) = (summand(), summand());
        text += &format!(
            "{constant} := {first}{}\n",
            if dice.chance(50) {
                format!(" + {second}")
            } else {
                String::new()
            }
        );
    }
    [(); 2].map(|()| {
        format!(
            "{text}{}{}",
            dice.pick(&constants),
            if dice.chance(25) {
                format!(" | {}", dice.pick(&constants))
            } else {
                String::new()
            }
        )
    })
}
