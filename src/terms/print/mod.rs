//! Prints terms in the language's notation. A parameter that is never used prints as `_`.

mod data;

use super::{Constant, Kind, Names, Prefix, Term, Terms, Thread, Threads, name_at};
use crate::program::Level;
use data::Argument;

/// What is still to be printed. The printer keeps its own stack, since a chain of prefixes can be
/// long.
enum Task {
    Process {
        thread: Thread,
        /// The first name that it may bind.
        first_bound: u32,
        position: Position,
    },
    Text(&'static str),
    /// Text that was made on the way, such as the pattern of an arm.
    Made(String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Top,
    /// Under an operator, where a choice or a parallel needs brackets.
    Operand,
}

struct Printer<'a> {
    terms: &'a Terms,
    write_name: &'a dyn Fn(u32, &mut String),
    text: String,
    tasks: Vec<Task>,
    /// Those that have been met, each to be printed where its variable stands.
    arguments: Vec<Argument>,
    limit: usize,
}

impl Terms {
    /// `threads` in parallel, cut after about `limit` bytes. Their binders take the names from
    /// `first_bound` on.
    pub(crate) fn print(
        &self,
        threads: &Threads,
        first_bound: u32,
        write_name: &dyn Fn(u32, &mut String),
        limit: usize,
    ) -> String {
        if threads.is_empty() {
            return "0".to_owned();
        }
        let mut printer = Printer {
            terms: self,
            write_name,
            text: String::new(),
            tasks: Vec::new(),
            arguments: Vec::new(),
            limit,
        };
        for (at, (thread, count)) in threads.iter().enumerate() {
            if at > 0 {
                printer.text += " | ";
            }
            let mut position = Position::Top;
            if *count > 1 {
                printer.text += &format!("{count} * ");
                position = Position::Operand;
            }
            printer.tasks.push(Task::Process {
                thread: thread.clone(),
                first_bound,
                position,
            });
            while let Some(task) = printer.tasks.pop() {
                if printer.text.len() > limit {
                    return printer.text + "...";
                }
                match task {
                    Task::Text(text) => printer.text += text,
                    Task::Made(text) => printer.text += &text,
                    Task::Process {
                        thread,
                        first_bound,
                        position,
                    } => printer.process(&self.open(thread), first_bound, position),
                }
            }
        }
        printer.text
    }
}

impl Printer<'_> {
    /// A name, a value or an argument, at a place that no comparison may stand in without brackets.
    fn name(&mut self, word: u32) {
        self.word(word, Level::Sum);
    }

    fn list(&mut self, open: &str, names: &[u32], close: &str) {
        self.text += open;
        for (at, &name) in names.iter().enumerate() {
            if at > 0 {
                self.text += ", ";
            }
            self.name(name);
        }
        self.text += close;
    }

    /// Prints the top of an open `thread`, and leaves its parts as tasks.
    fn process(&mut self, thread: &Thread, first_bound: u32, position: Position) {
        let names = &thread.names;
        let operand = |part: &Thread, binders: usize| Task::Process {
            thread: part.at(names, first_bound),
            first_bound: first_bound + binders as u32,
            position: Position::Operand,
        };
        match &self.terms[thread.term] {
            Term::Nil => self.text += "0",
            Term::Par(parts) => self.series(parts.iter().map(|it| operand(it, 0)), " | ", position),
            Term::Choice(parts) => {
                self.series(parts.iter().map(|it| operand(it, 0)), " + ", position);
            }
            Term::New(origins, body) => {
                let restricted: Names = (first_bound..).take(origins.len()).collect();
                self.list("(new ", &restricted, ")");
                self.tasks.push(operand(body, origins.len()));
            }
            Term::Match {
                names: [left, right],
                equal,
                body,
            } => {
                self.text += "[";
                self.name(names[*left as usize]);
                self.text += if *equal { " = " } else { " != " };
                self.name(names[*right as usize]);
                self.text += "]";
                self.tasks.push(operand(body, 0));
            }
            Term::Eval(id, branches) => {
                let computation = self.terms.computation(*id);
                self.computation(computation, branches, names, first_bound, position);
            }
            Term::Closure => unreachable!("the thread is open"),
            Term::Copies(count, body) => {
                self.text += &format!("{count} * ");
                self.tasks.push(operand(body, 0));
            }
            Term::Replicate(body) => {
                self.text += "!";
                self.tasks.push(operand(body, 0));
            }
            Term::Call(constant) => {
                let constant = &self.terms.constants[*constant];
                match &constant.stands_for {
                    Some(process) => self.tasks.push(operand(process, 0)),
                    None => self.call(constant, names),
                }
            }
            Term::Prefix(prefix, next) => {
                self.prefix(prefix, names, first_bound);
                if self.terms[next.term] != Term::Nil {
                    let binders = match prefix.kind {
                        Kind::Input => prefix.names.len() - 1,
                        Kind::Output | Kind::Tau => 0,
                    };
                    self.text += ".";
                    self.tasks.push(operand(next, binders));
                }
            }
        }
    }

    fn series(
        &mut self,
        operands: impl DoubleEndedIterator<Item = Task>,
        sign: &'static str,
        position: Position,
    ) {
        let (open, close) = match position {
            Position::Top => ("", ""),
            Position::Operand => ("(", ")"),
        };
        self.text += open;
        self.tasks.push(Task::Text(close));
        for (at, operand) in operands.rev().enumerate() {
            if at > 0 {
                self.tasks.push(Task::Text(sign));
            }
            self.tasks.push(operand);
        }
    }

    fn call(&mut self, constant: &Constant, names: &[u32]) {
        self.text += &constant.word;
        let mut next_name = 0;
        for (at, &is_kept) in constant.kept.iter().enumerate() {
            self.text += if at == 0 { "(" } else { ", " };
            if is_kept {
                self.name(names[next_name]);
                next_name += 1;
            } else {
                self.text += "_";
            }
        }
        if !constant.kept.is_empty() {
            self.text += ")";
        }
    }

    fn prefix(&mut self, prefix: &Prefix, names: &[u32], first_bound: u32) {
        let (open, close) = match prefix.kind {
            Kind::Tau => {
                self.text += "tau";
                return;
            }
            Kind::Output => ("<", ">"),
            Kind::Input => ("(", ")"),
        };
        let rename = |&name: &u32| name_at(name, names, first_bound);
        let own: Names = prefix.names.iter().map(rename).collect();
        self.name(own[0]);
        self.list(open, &own[1..], close);
    }
}
