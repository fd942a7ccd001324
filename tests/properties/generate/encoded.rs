//! Small processes with data, in pairs that differ in one place, each with a twin without data.
//!
//! The integers are 0 and 1. The twin has a channel for each value of each channel, so an input
//! becomes a choice, and everything is computed while the twin is written.

use super::Dice;

/// The channels that carry integers, and those that carry a `Parcel`. `p` and `q` are private.
const OF_INTEGERS: [&str; 3] = ["i", "p", "j"];
const OF_PARCELS: [&str; 2] = ["t", "q"];

/// The variables are counted from the outermost.
#[derive(Clone)]
enum Expr {
    Int(i64),
    Variable(usize),
    Sum(Box<[Expr; 2]>),
    Product(Box<[Expr; 2]>),
}

#[derive(Clone)]
enum Process {
    Nil,
    Par(Box<[Process; 2]>),
    Choice(Box<[Process; 2]>),
    Tau(Box<Process>),
    /// On a name, with no message.
    Signal(String, Box<Process>),
    Send(&'static str, Expr, Box<Process>),
    Receive(&'static str, Box<Process>),
    /// `Empty`, or `Full` of a name and an integer. The name `k` is new.
    Post(&'static str, Option<(String, Expr)>, Box<Process>),
    Open(&'static str, Box<[Process; 2]>),
    IfLess([Expr; 2], Box<[Process; 2]>),
    Let(Expr, Box<Process>),
    Match([String; 2], Box<Process>),
}

#[derive(Clone, Default)]
struct Scope {
    integers: usize,
    names: Vec<String>,
}

struct Generator {
    dice: Dice,
    /// How many places come before the one that is changed, and the seed of the change.
    change: Option<(usize, u64)>,
}

pub struct Twins {
    pub with_data: String,
    pub encoded: String,
}

impl Scope {
    fn with_integer(&self) -> Scope {
        Scope {
            integers: self.integers + 1,
            names: self.names.clone(),
        }
    }

    fn with_name(&self, name: String) -> Scope {
        let mut inner = self.clone();
        inner.names.push(name);
        inner
    }
}

impl Generator {
    fn expr(&mut self, scope: &Scope, size: usize) -> Expr {
        let operands = |this: &mut Self| Box::new([(); 2].map(|()| this.expr(scope, 0)));
        match self.dice.below(8) {
            0 if size > 0 => Expr::Sum(operands(self)),
            1 if size > 0 => Expr::Product(operands(self)),
            3.. if scope.integers > 0 => Expr::Variable(self.dice.below(scope.integers)),
            _ => Expr::Int(self.dice.below(2) as i64),
        }
    }

    fn prefixed(&mut self, scope: &Scope, size: usize) -> Process {
        let size = size.saturating_sub(1);
        let integers = self.dice.pick(&OF_INTEGERS);
        let parcels = self.dice.pick(&OF_PARCELS);
        let name = self.dice.recent(&scope.names);
        let value = self.expr(scope, 1);
        match self.dice.below(10) {
            0 => Process::Tau(Box::new(self.process(scope, size))),
            1 => Process::Signal(name, Box::new(self.process(scope, size))),
            2 | 3 => Process::Send(integers, value, Box::new(self.process(scope, size))),
            4 | 5 => Process::Receive(
                integers,
                Box::new(self.process(&scope.with_integer(), size)),
            ),
            6 if self.dice.chance(30) => {
                Process::Post(parcels, None, Box::new(self.process(scope, size)))
            }
            6 => Process::Post(
                parcels,
                Some((name, value)),
                Box::new(self.process(scope, size)),
            ),
            7 => {
                let next = self.process(&scope.with_name("k".to_owned()), size);
                Process::Post(parcels, Some(("k".to_owned(), value)), Box::new(next))
            }
            _ => {
                let full = scope
                    .with_integer()
                    .with_name(format!("r{}", scope.integers));
                let arms = [self.process(scope, size / 2), self.process(&full, size)];
                Process::Open(parcels, Box::new(arms))
            }
        }
    }

    fn process(&mut self, scope: &Scope, size: usize) -> Process {
        let half = size.div_ceil(2);
        let process = match self.dice.below(12) {
            _ if size == 0 => Process::Nil,
            0..=2 => Process::Par(Box::new([(); 2].map(|()| self.prefixed(scope, half)))),
            3 => Process::Choice(Box::new([(); 2].map(|()| self.prefixed(scope, half)))),
            4 | 5 if scope.integers > 0 => {
                let sides = [(); 2].map(|()| self.expr(scope, 1));
                Process::IfLess(
                    sides,
                    Box::new([(); 2].map(|()| self.prefixed(scope, half))),
                )
            }
            6 => {
                let value = self.expr(scope, 1);
                Process::Let(value, Box::new(self.prefixed(&scope.with_integer(), size)))
            }
            7 => {
                let names = [(); 2].map(|()| self.dice.recent(&scope.names));
                Process::Match(names, Box::new(self.prefixed(scope, size)))
            }
            _ => self.prefixed(scope, size),
        };
        match &mut self.change {
            Some((before @ 1.., _)) => *before -= 1,
            Some((_, seed)) => {
                let mut other = Generator {
                    dice: Dice::new(*seed),
                    change: None,
                };
                self.change = None;
                return other.changed(process, scope);
            }
            None => {}
        }
        process
    }

    fn changed(&mut self, process: Process, scope: &Scope) -> Process {
        let sides = [(); 2].map(|()| self.expr(scope, 1));
        match self.dice.below(5) {
            0 => Process::Tau(Box::new(process)),
            1 => Process::IfLess(sides, Box::new([process.clone(), process])),
            2 | 3 => Process::IfLess(sides, Box::new([self.prefixed(scope, 1), process])),
            _ => self.process(scope, 1),
        }
    }
}

impl Expr {
    fn text(&self) -> String {
        match self {
            Expr::Int(number) => number.to_string(),
            Expr::Variable(at) => format!("x{at}"),
            Expr::Sum(both) => format!("({} + {}) % 2", both[0].text(), both[1].text()),
            Expr::Product(both) => format!("{} * {}", both[0].text(), both[1].text()),
        }
    }

    fn value(&self, values: &[i64]) -> i64 {
        match self {
            Expr::Int(number) => *number,
            Expr::Variable(at) => values[*at],
            Expr::Sum(both) => (both[0].value(values) + both[1].value(values)) % 2,
            Expr::Product(both) => both[0].value(values) * both[1].value(values),
        }
    }
}

fn restriction(name: &str) -> &str {
    if name == "k" { "(new k)" } else { "" }
}

impl Process {
    /// So many integer variables are in scope.
    fn text(&self, depth: usize) -> String {
        let text = |process: &Process| process.text(depth);
        let inner = |process: &Process| process.text(depth + 1);
        match self {
            Process::Nil => "0".to_owned(),
            Process::Par(both) => format!("({} | {})", text(&both[0]), text(&both[1])),
            Process::Choice(both) => format!("({} + {})", text(&both[0]), text(&both[1])),
            Process::Tau(next) => format!("tau.{}", text(next)),
            Process::Signal(name, next) => format!("{name}<>.{}", text(next)),
            Process::Send(channel, value, next) => {
                format!("{channel}<{}>.{}", value.text(), text(next))
            }
            Process::Receive(channel, next) => format!("{channel}(x{depth}).{}", inner(next)),
            Process::Post(channel, None, next) => format!("{channel}<Empty>.{}", text(next)),
            Process::Post(channel, Some((name, value)), next) => {
                let parcel = format!("Full({name}, {})", value.text());
                format!("{}{channel}<{parcel}>.{}", restriction(name), text(next))
            }
            Process::Open(channel, arms) => format!(
                "{channel}(m).case m {{ Empty -> {}, Full(r{depth}, x{depth}) -> {} }}",
                text(&arms[0]),
                inner(&arms[1])
            ),
            Process::IfLess([left, right], both) => {
                let [yes, no] = both.each_ref().map(text);
                format!(
                    "(if {} < {} then {yes} else {no})",
                    left.text(),
                    right.text()
                )
            }
            Process::Let(value, body) => {
                format!("let x{depth} = {} in {}", value.text(), inner(body))
            }
            Process::Match([left, right], body) => format!("[{left} = {right}]{}", text(body)),
        }
    }

    /// Each of its messages has one name, as with data, so that none can meet a signal.
    fn encoded(&self, values: &[i64]) -> String {
        let text = |process: &Process| process.encoded(values);
        let with = |value: i64, process: &Process| process.encoded(&[values, &[value]].concat());
        match self {
            Process::Nil => "0".to_owned(),
            Process::Par(both) => format!("({} | {})", text(&both[0]), text(&both[1])),
            Process::Choice(both) => format!("({} + {})", text(&both[0]), text(&both[1])),
            Process::Tau(next) => format!("tau.{}", text(next)),
            Process::Signal(name, next) => format!("{name}<>.{}", text(next)),
            Process::Send(channel, value, next) => {
                format!("{channel}{}<a>.{}", value.value(values), text(next))
            }
            Process::Receive(channel, next) => {
                format!(
                    "({channel}0(u).{} + {channel}1(u).{})",
                    with(0, next),
                    with(1, next)
                )
            }
            Process::Post(channel, None, next) => format!("{channel}e<a>.{}", text(next)),
            Process::Post(channel, Some((name, value)), next) => {
                let value = value.value(values);
                format!(
                    "{}{channel}{value}<{name}>.{}",
                    restriction(name),
                    text(next)
                )
            }
            Process::Open(channel, arms) => {
                let full =
                    |it: i64| format!("{channel}{it}(r{}).{}", values.len(), with(it, &arms[1]));
                format!(
                    "({channel}e(u).{} + {} + {})",
                    text(&arms[0]),
                    full(0),
                    full(1)
                )
            }
            Process::IfLess([left, right], both) => {
                text(&both[usize::from(left.value(values) >= right.value(values))])
            }
            Process::Let(value, body) => with(value.value(values), body),
            Process::Match([left, right], body) => format!("[{left} = {right}]{}", text(body)),
        }
    }
}

/// Each is two processes in parallel, which talk on public and on private channels.
pub fn pair(dice: &mut Dice) -> [Twins; 2] {
    let seed = dice.below(1 << 30) as u64;
    let change = (dice.below(6), dice.below(1 << 30) as u64);
    let mut pair = [None, Some(change)].map(|change| {
        let dice = Dice::new(seed);
        let mut generator = Generator { dice, change };
        let scope = Scope::default()
            .with_name("b".to_owned())
            .with_name("a".to_owned());
        let parts = [3, 2].map(|size| generator.prefixed(&scope, size));
        let process = Process::Par(Box::new(parts));
        // The replication never acts. It fixes the types, and makes the games work up to context.
        let typing = "(new z)!z().(i<0> | j<0> | t<Full(a, 0)>)";
        Twins {
            with_data: format!(
                "data Parcel = Empty | Full(name, number)\n(new p, q){} | {typing}",
                process.text(0)
            ),
            encoded: format!("(new p0, p1, qe, q0, q1){}", process.encoded(&[])),
        }
    });
    dice.shuffle(&mut pair);
    pair
}
