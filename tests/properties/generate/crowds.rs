//! Small systems of any number of threads, which make names, pass them round and compare them. Most
//! can go wrong in one way only, so that no other violation hides that one from a search.

use super::Dice;

#[derive(Clone, Copy, PartialEq)]
enum Concern {
    Never,
    Assertion,
    Fault,
    Groups,
    Usage,
    Events,
}

const CONCERNS: [Concern; 6] = [
    Concern::Never,
    Concern::Assertion,
    Concern::Fault,
    Concern::Groups,
    Concern::Usage,
    Concern::Events,
];

const NEVER: [&str; 16] = [
    "Got(x) | Got(x)",
    "Got(x) | Got(y) where x != y",
    "Got(x) | Hold(x)",
    "Got(desk)",
    "Got(Cons(x, _)) | Hold(x)",
    "Hold(_) | Hold(_)",
    "Hold(x) | Hold(x)",
    "Hold(x) | Hold(x) | Hold(x)",
    "Hold(x) | Hold(y) where x != y",
    "Pair(x, x)",
    "Pair(x, y) where x != y",
    "Pair(x, y) | Pair(x, z) where y != z",
    "Pair(x, y) | Pair(y, x)",
    "Pair(x, y) | Got(x) | Got(y) where x != y",
    "Pair(_, _) | Pair(_, _) | Pair(_, _)",
    "A(x, _) | B(_, x)",
];

const HEADING: &str = "group pub
free desk, bus
data List = Nil | Cons(head, tail)
abstract Got(x), Pair(x, y)
Hold(x) := x<> + tau
Either(x, y) := [x != y]x<y> + (new n)y<n>.n<x>
";

pub fn program(dice: &mut Dice) -> String {
    let mut concerns = vec![dice.pick(&[&CONCERNS[..], &[Concern::Never; 2]].concat())];
    if dice.chance(15) {
        concerns.push(dice.pick(&CONCERNS));
    }
    let mut text = HEADING.to_owned();
    let item = dice.pick(&NEVER);
    if concerns.contains(&Concern::Never) {
        text += &format!("never {item}\n");
    }
    if concerns.contains(&Concern::Groups) {
        text += "Mint[h](like : h[], out) := (new made : h[])out<made>\n";
    }
    let mut maker = Maker {
        has_data: concerns.contains(&Concern::Fault) || dice.chance(25),
        dice,
        concerns,
        item,
        scope: Scope::default(),
        count: 0,
    };
    for constant in ["A", "B"] {
        maker.scope = Scope::of(&["x", "y"]);
        text += &format!("{constant}(x, y) := {}\n", maker.choice(2));
    }
    if !maker.cares(Concern::Groups) && maker.dice.chance(20) {
        return text + &maker.duet();
    }
    maker.scope = Scope::of(&["desk", "hub"]);
    let parts: Vec<String> = (0..2 + maker.dice.below(2))
        .map(|position| maker.part(position))
        .collect();
    format!("{text}(new hub)({})\n", parts.join(" | "))
}

/// The variables, by what they are meant to hold.
#[derive(Clone, Default)]
struct Scope {
    names: Vec<String>,
    groups: Vec<String>,
    /// Each was made in a group.
    keys: Vec<String>,
    numbers: Vec<String>,
    lists: Vec<String>,
}

impl Scope {
    fn of(names: &[&str]) -> Scope {
        Scope {
            names: names.iter().map(|&name| name.to_owned()).collect(),
            ..Scope::default()
        }
    }
}

struct Maker<'a> {
    dice: &'a mut Dice,
    concerns: Vec<Concern>,
    item: &'static str,
    has_data: bool,
    scope: Scope,
    count: usize,
}

impl Maker<'_> {
    fn cares(&self, concern: Concern) -> bool {
        self.concerns.contains(&concern)
    }

    /// What `make` binds is in scope only there.
    fn scoped(&mut self, make: impl FnOnce(&mut Self) -> String) -> String {
        let outer = self.scope.clone();
        let text = make(self);
        self.scope = outer;
        text
    }

    fn bind(&mut self, kind: fn(&mut Scope) -> &mut Vec<String>) -> String {
        self.count += 1;
        let var = format!("v{}", self.count);
        kind(&mut self.scope).push(var.clone());
        var
    }

    fn name(&mut self) -> String {
        self.dice.recent(&self.scope.names)
    }

    fn channel(&mut self) -> String {
        if self.dice.chance(35) {
            return self.dice.pick(&self.scope.names[..2]);
        }
        self.name()
    }

    fn number(&mut self) -> String {
        if self.scope.numbers.is_empty() || self.dice.chance(25) {
            return self.dice.below(3).to_string();
        }
        let number = self.dice.recent(&self.scope.numbers);
        let next = self.dice.pick(&["#", "#", "(# + 1) % 3", "# + 7"]);
        next.replace('#', &number)
    }

    fn list(&mut self) -> String {
        let mut list = "Nil".to_owned();
        if !self.scope.lists.is_empty() && self.dice.chance(80) {
            list = self.dice.recent(&self.scope.lists);
        }
        if self.dice.chance(60) {
            list = format!("Cons({}, {list})", self.name());
        }
        list
    }

    fn condition(&mut self) -> String {
        let operator = self.dice.pick(&["=", "!="]);
        match self.dice.below(if self.has_data { 8 } else { 5 }) {
            0..=3 => format!("{} {operator} {}", self.name(), self.name()),
            4 => {
                let connective = self.dice.pick(&["or", "and", "and not"]);
                format!("({}) {connective} ({})", self.condition(), self.condition())
            }
            5 => format!("{} {operator} {}", self.list(), self.list()),
            6 => format!("{} {operator} {}", self.number(), self.number()),
            _ => format!("{} < {}", self.number(), self.dice.pick(&[2, 140])),
        }
    }

    /// A main process with just one check, on names that come of two executions of one `new`, or of
    /// one. Rounds that follow each other differ, unlike the copies of a replication.
    fn duet(&mut self) -> String {
        self.scope = Scope::of(&["x", "y"]);
        let check = self.check();
        let guard = self
            .dice
            .pick(&["", "", "[x != y]", "[x != desk]", "[x = y]"]);
        let meeting = format!("Meet(x, y) := tau.{guard}{check}\n");
        let annotation = if self.cares(Concern::Usage) {
            " : pub ?1 !1 []"
        } else {
            ""
        };
        let main = self.dice.pick(&[
            "Round(x) := tau.(new y#)([x != desk]Meet(x, y) | Round(y))\nRound(desk)",
            "Round(x) := tau.(new y#)([x != desk]Meet(y, y) | Round(y))\nRound(desk)",
            "Round := tau.(new y#)(bus<y> | Round)\nRound | bus(x).bus(y).Meet(x, y)",
            "!tau.(new y#)bus<y> | !bus(x).bus(y).Meet(x, y)",
            "!tau.(new x#, y#)bus<x, y> | !bus(x, y).Meet(x, y)",
            "tau.2 * (new y#)(bus<y> + bus(x).Meet(x, y))",
        ]);
        meeting + &main.replace('#', annotation) + "\n"
    }

    /// A client, which makes names and sends one off, or a server, which waits for one.
    fn part(&mut self, position: usize) -> String {
        let copies = self
            .dice
            .pick(&["!", "!", "!", "!", "!", "", "2 * ", "6 * "]);
        let shared = self.dice.pick(&["desk", "desk", "desk", "hub"]);
        let body = self.scoped(|it| {
            if position == 1 || (position > 1 && it.dice.chance(50)) {
                return it.input_on(shared, |it| it.process(3));
            }
            let lead = it.dice.pick(&["tau.", "tau.", ""]);
            let made = it.restrictions();
            let request = it.output_on(shared);
            match it.dice.below(3) {
                0 => format!("{lead}{made}{request}.{}", it.process(3)),
                1 => format!("{lead}{made}({request} | {})", it.process(3)),
                _ => format!("{lead}{made}{request}.{}", it.input(|it| it.process(2))),
            }
        });
        format!("{copies}{body}")
    }

    fn restrictions(&mut self) -> String {
        let mut text = String::new();
        let has_groups = self.cares(Concern::Groups);
        if has_groups && (self.scope.groups.is_empty() || self.dice.chance(25)) {
            text += &format!("(new group {})", self.bind(|it| &mut it.groups));
            text += self.dice.pick(&["", "", "tau.", "!tau."]);
        }
        for _ in 0..1 + self.dice.below(2) {
            let name = self.bind(|it| &mut it.names);
            let mut annotation = String::new();
            if has_groups && self.dice.chance(50) {
                annotation = format!(" : {}[]", self.dice.recent(&self.scope.groups));
                self.scope.keys.push(name.clone());
            } else if self.cares(Concern::Usage) && self.dice.chance(60) {
                let bounds = self.dice.pick(&["?1 !1", "?1 !1", "?1 !1", "?0 !1"]);
                annotation = format!(" : pub {bounds} []");
            }
            text += &format!("(new {name}{annotation})");
        }
        text
    }

    /// Whatever this gives binds as tightly as a prefix.
    fn process(&mut self, depth: usize) -> String {
        let Some(less) = depth.checked_sub(1) else {
            return self.ending();
        };
        self.scoped(|it| match it.dice.below(20) {
            0 => it.restrictions() + &it.choice(less),
            1 | 2 => format!(
                "{}({} | {})",
                it.restrictions(),
                it.output(),
                it.process(less)
            ),
            3 => format!("({} | {})", it.process(less), it.process(less)),
            4 => format!("[{}]{}", it.condition(), it.process(less)),
            5 => {
                let condition = it.condition();
                let [yes, no] = [it.process(less), it.process(less)];
                format!("(if {condition} then {yes} else {no})")
            }
            6..=8 => format!("({} | {})", it.check(), it.process(less)),
            9 | 10 => it.ending(),
            11 => format!("!{}", it.input(|it| it.process(less))),
            12 | 13 if it.has_data => it.case(less),
            14 if it.cares(Concern::Events) => {
                format!("tau[begin({})].{}", it.name(), it.process(depth))
            }
            _ => it.choice(less),
        })
    }

    fn case(&mut self, depth: usize) -> String {
        let list = self.list();
        let empty = self.process(depth);
        let [head, tail] = [self.bind(|it| &mut it.names), self.bind(|it| &mut it.lists)];
        let full = self.process(depth);
        if self.cares(Concern::Fault) && self.dice.chance(50) {
            let short = format!("Nil -> {empty}, Cons(_, Nil) -> 0");
            return format!("case {list} {{ {short}, Cons({head}, Cons(_, Nil)) -> 0 }}");
        }
        format!("case {list} {{ Nil -> {empty}, Cons({head}, {tail}) -> {full} }}")
    }

    fn ending(&mut self) -> String {
        match self.dice.below(8) {
            0 | 1 => self.call(),
            2 => self.output(),
            3 => "0".to_owned(),
            _ => self.check(),
        }
    }

    fn call(&mut self) -> String {
        let constant = self.dice.pick(&["A", "B"]);
        format!("{constant}({}, {})", self.name(), self.name())
    }

    /// Something that may go wrong.
    fn check(&mut self) -> String {
        match self.dice.pick(&self.concerns) {
            Concern::Never => self.watched_call(),
            Concern::Assertion => format!("(assert [{}] 0)", self.condition()),
            Concern::Fault => match self.dice.below(3) {
                0 => format!("[{}]bus<1 / 0>", self.condition()),
                1 => format!("(let it = 6 / ({} - 2) in 0)", self.number()),
                _ => self.scoped(|it| it.case(0)),
            },
            Concern::Groups => match self.dice.below(4) {
                0 if !self.scope.keys.is_empty() => {
                    format!(
                        "Mint({}, {})",
                        self.dice.pick(&self.scope.keys),
                        self.name()
                    )
                }
                1 => format!("(new late : {}[])0", self.name()),
                2 if !self.scope.groups.is_empty() && !self.has_data => {
                    format!("{}<{}>", self.name(), self.dice.pick(&self.scope.groups))
                }
                _ => self.output(),
            },
            Concern::Usage => {
                let channel = self.name();
                format!(
                    "({} | {})",
                    self.output_on(&channel),
                    self.input_on(&channel, |_| "0".to_owned())
                )
            }
            Concern::Events => {
                let begun = self.name();
                let ended = if self.dice.chance(60) {
                    begun.clone()
                } else {
                    self.name()
                };
                if self.dice.chance(30) {
                    return format!("tau[end({ended})]");
                }
                format!("tau[begin({begun})].tau[end({ended})]")
            }
        }
    }

    /// A call of one of the constants in the item.
    fn watched_call(&mut self) -> String {
        let calls: Vec<&str> = self.item.split(" | ").collect();
        let (constant, patterns) = self.dice.pick(&calls).split_once('(').unwrap();
        match constant {
            "Got" if patterns.starts_with("Cons") => format!("Got({})", self.list()),
            "Got" | "Hold" => format!("{constant}({})", self.name()),
            _ => format!("{constant}({}, {})", self.name(), self.name()),
        }
    }

    fn choice(&mut self, depth: usize) -> String {
        let first = self.prefixed(depth);
        let second = match self.dice.below(24) {
            0 | 1 => self.prefixed(depth),
            2 => format!("[{}]{}", self.condition(), self.prefixed(depth)),
            3 => self.scoped(|it| {
                let name = it.bind(|it| &mut it.names);
                format!("(new {name}){}", it.prefixed(depth))
            }),
            4 if !self.has_data => format!("Either({}, {})", self.name(), self.name()),
            _ => return first,
        };
        format!("({first} + {second})")
    }

    fn prefixed(&mut self, depth: usize) -> String {
        let prefix = match self.dice.below(10) {
            0..=3 => return self.input(|it| it.process(depth)),
            5 if self.cares(Concern::Events) => format!("tau[begin({})]", self.name()),
            4 => "tau".to_owned(),
            _ => self.output(),
        };
        format!("{prefix}.{}", self.process(depth))
    }

    fn output(&mut self) -> String {
        let channel = self.channel();
        self.output_on(&channel)
    }

    fn output_on(&mut self, channel: &str) -> String {
        let name = self.name();
        if self.has_data {
            return format!("{channel}<{name}, {}, {}>", self.number(), self.list());
        }
        format!("{channel}<{name}>")
    }

    fn input(&mut self, next: impl FnOnce(&mut Self) -> String) -> String {
        let channel = self.channel();
        self.input_on(&channel, next)
    }

    fn input_on(&mut self, channel: &str, next: impl FnOnce(&mut Self) -> String) -> String {
        self.scoped(|it| {
            let mut vars = vec![it.bind(|it| &mut it.names)];
            if it.has_data {
                vars.extend([it.bind(|it| &mut it.numbers), it.bind(|it| &mut it.lists)]);
            }
            format!("{channel}({}).{}", vars.join(", "), next(it))
        })
    }
}
