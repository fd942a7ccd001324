//! Programs that obey the rules of scope and nothing else. They use few words, so that names clash
//! and shadow.

use super::Dice;

/// `Offer` and `Either` may stand as summands; the other constants may recurse, with a prefix or
/// without.
const CONSTANTS: [(&str, &[&str]); 5] = [
    ("Offer", &["x"]),
    ("Either", &["y", "x"]),
    ("A", &["x", "y"]),
    ("B", &["b"]),
    ("C", &[]),
];

const DECLARATIONS: &str =
    "group pub\nfree a\nfree b\nfree once : pub ?1 !1 [pub[]]\nabstract Done(x)\n";

/// One item a line, with the main process last.
pub fn program(dice: &mut Dice) -> String {
    let mut text = DECLARATIONS.to_owned();
    let mut wild = Wild {
        dice,
        scope: Vec::new(),
        openable: 0,
    };
    for (at, (constant, params)) in CONSTANTS.into_iter().enumerate() {
        wild.scope = [&["b", "a"], params].concat();
        wild.openable = at.min(2);
        let body = if at < 2 {
            wild.summand(2)
        } else {
            wild.process(2)
        };
        text += &format!("{} := {body}\n", call(constant, params));
    }
    wild.scope = vec!["once", "b", "a"];
    let parts: Vec<String> = (0..3 + wild.dice.below(2)).map(|_| wild.part()).collect();
    text + &parts.join(" | ") + "\n"
}

/// Two threads and definitions that do nothing: small enough to be well-typed by luck.
pub fn small_program(dice: &mut Dice) -> String {
    let definitions = CONSTANTS
        .map(|(constant, params)| format!("{} := 0\n", call(constant, params)))
        .concat();
    let mut wild = Wild {
        dice,
        scope: vec!["once", "b", "a"],
        openable: 2,
    };
    format!(
        "{DECLARATIONS}{definitions}{} | {}\n",
        wild.part(),
        wild.part()
    )
}

fn call(constant: &str, args: &[&str]) -> String {
    if args.is_empty() {
        constant.to_owned()
    } else {
        format!("{constant}({})", args.join(", "))
    }
}

struct Wild<'a> {
    dice: &'a mut Dice,
    /// Names, groups and the process variable `X`.
    scope: Vec<&'static str>,
    /// How many of the constants a summand may call. Only earlier ones, so that opening ends.
    openable: usize,
}

impl Wild<'_> {
    fn name(&mut self) -> &'static str {
        let names: Vec<_> = self
            .scope
            .iter()
            .copied()
            .filter(|&word| word != "X")
            .collect();
        self.dice.recent(&names)
    }

    fn channel(&mut self) -> &'static str {
        if self.dice.chance(45) {
            "a"
        } else {
            self.name()
        }
    }

    fn names(&mut self, count: usize) -> Vec<&'static str> {
        (0..count).map(|_| self.name()).collect()
    }

    fn within(&mut self, bound: &[&'static str], body: impl FnOnce(&mut Self) -> String) -> String {
        self.scope.extend(bound);
        let text = body(self);
        self.scope.truncate(self.scope.len() - bound.len());
        text
    }

    /// `g` is bound by group creation and by input, so a type can name a group that was received.
    fn ty(&mut self) -> String {
        let group = if self.scope.contains(&"g") {
            "g"
        } else {
            "pub"
        };
        format!(
            "{group} {}[]",
            self.dice.pick(&["", "?1 !1 ", "?w !1 ", "!1 ", "?w !w "])
        )
    }

    fn restriction(&mut self, body: impl FnOnce(&mut Self) -> String) -> String {
        let name = self.dice.pick(&["x", "y", "x'", "b"]);
        let ty = if self.dice.chance(60) {
            format!(" : {}", self.ty())
        } else {
            String::new()
        };
        format!("(new {name}{ty}){}", self.within(&[name], body))
    }

    fn test(&mut self) -> String {
        format!(
            "[{} {} {}]",
            self.name(),
            self.dice.pick(&["=", "!=", "!="]),
            self.name()
        )
    }

    fn call(&mut self, constants: usize) -> String {
        let (constant, params) = self.dice.pick(&CONSTANTS[..constants]);
        call(constant, &self.names(params.len()))
    }

    /// A part of the main process. Some are shaped to leak a group, overuse a channel, or talk
    /// within a copy.
    fn part(&mut self) -> String {
        match self.dice.below(12) {
            0 => format!(
                "(new group g){}",
                self.within(&["g"], |it| it.restriction(|it| it.process(3)))
            ),
            1 => format!(
                "(new group g)a<g>.{}",
                self.within(&["g"], |it| it.process(2))
            ),
            2 => format!(
                "a(g).{}",
                self.within(&["g"], |it| it.restriction(|it| it.process(2)))
            ),
            3 => self.restriction(|it| {
                let [channel, sent] = [it.scope[it.scope.len() - 1], it.name()];
                let channel = it.dice.pick(&[channel, channel, "once"]);
                let repeat = it.dice.pick(&["", "!", "2 * "]);
                format!(
                    "({repeat}{channel}<{sent}>.{} | !{channel}(y))",
                    it.process(1)
                )
            }),
            4 => format!(
                "!{}",
                self.restriction(|it| format!("({} | {})", it.prefixed(1), it.prefixed(1)))
            ),
            _ => self.process(3),
        }
    }

    /// Whatever this gives binds as tightly as a prefix.
    fn process(&mut self, depth: usize) -> String {
        let Some(less) = depth.checked_sub(1) else {
            return match self.dice.below(6) {
                _ if self.scope.contains(&"X") => "X".to_owned(),
                0 | 1 => self.call(CONSTANTS.len()),
                2 => format!("Done({})", self.name()),
                3 => format!("{}<{}>", self.channel(), self.name()),
                _ => "0".to_owned(),
            };
        };
        match self.dice.below(24) {
            0..=2 => format!("({} | {})", self.process(less), self.process(less)),
            3..=5 => format!("({} + {})", self.summand(depth), self.summand(depth)),
            6 | 7 => self.restriction(|it| it.process(less)),
            8 => format!(
                "(new group g){}",
                self.within(&["g"], |it| it.restriction(|it| it.process(less)))
            ),
            9 | 10 => format!("!{}", self.process(less)),
            11 => format!("{} * {}", 2 + self.dice.below(2), self.process(less)),
            12 => self.test() + &self.process(less),
            13 => self.process(0),
            _ => self.prefixed(less),
        }
    }

    fn summand(&mut self, depth: usize) -> String {
        match self.dice.below(14) {
            0 | 1 if self.openable > 0 => self.call(self.openable),
            2 | 3 => self.restriction(|it| it.summand(depth)),
            4 => self.test() + &self.summand(depth),
            5 if depth > 1 => format!(
                "({} + {})",
                self.summand(depth - 1),
                self.summand(depth - 1)
            ),
            6 if self.dice.chance(30) => "0".to_owned(),
            _ => self.prefixed(depth - 1),
        }
    }

    fn prefixed(&mut self, depth: usize) -> String {
        let length = self.dice.pick(&[0, 1, 1, 1, 1, 1, 2]);
        let (prefix, bound) = match self.dice.below(20) {
            0..=6 => (
                format!("{}<{}>", self.channel(), self.names(length).join(", ")),
                Vec::new(),
            ),
            7..=13 => {
                let mut bound = vec!["x", "y", "b"];
                self.dice.shuffle(&mut bound);
                bound.truncate(length);
                (format!("{}({})", self.channel(), bound.join(", ")), bound)
            }
            14 => (
                format!("{}<{{{}}}>", self.channel(), self.process(depth)),
                Vec::new(),
            ),
            15 => (format!("{}(X)", self.channel()), vec!["X"]),
            16 => (
                self.dice.pick(&["tau", "tau[tick]", "tau[end]"]).to_owned(),
                Vec::new(),
            ),
            17 | 18 => (format!("tau[begin({})]", self.channel()), Vec::new()),
            _ => (format!("tau[end({})]", self.channel()), Vec::new()),
        };
        format!("{prefix}.{}", self.within(&bound, |it| it.process(depth)))
    }
}
