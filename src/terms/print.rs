//! Prints terms in the language's notation. A parameter that is never used prints as `_`.

use std::fmt::Write;

use super::*;

enum Task {
    /// A process, whether it needs brackets unless it is guarded, and the first name that it may bind.
    Thread(Thread, bool, u32),
    Text(&'static str),
}

impl Terms {
    /// `threads` in parallel, cut after about `limit` bytes. The names from `bound` on are for their binders.
    pub(crate) fn print(
        &self,
        threads: &Threads,
        bound: u32,
        word: &dyn Fn(u32, &mut String),
        limit: usize,
    ) -> String {
        let list = |text: &mut String, [open, close]: [&str; 2], names: &[u32]| {
            *text += open;
            for (at, &name) in names.iter().enumerate() {
                *text += if at == 0 { "" } else { ", " };
                word(name, text);
            }
            *text += close;
        };
        let mut text = String::new();
        for (thread, count) in threads {
            text += if text.is_empty() { "" } else { " | " };
            text += &if *count == 1 {
                String::new()
            } else {
                format!("{count} * ")
            };
            let mut tasks = vec![Task::Thread(thread.clone(), *count > 1, bound)];
            while let Some(task) = tasks.pop() {
                if text.len() > limit {
                    return text + "...";
                }
                let (Thread { term, names }, is_guarded, bound) = match task {
                    Task::Thread(thread, is_guarded, bound) => (thread, is_guarded, bound),
                    Task::Text(more) => {
                        text += more;
                        continue;
                    }
                };
                let below = |part: &Thread, binds: usize| {
                    Task::Thread(part.at(&names, bound), true, bound + binds as u32)
                };
                match &self[term] {
                    Term::Nil => text += "0",
                    Term::Par(parts) | Term::Choice(parts) => {
                        text += if is_guarded { "(" } else { "" };
                        tasks.push(Task::Text(if is_guarded { ")" } else { "" }));
                        let sign = if matches!(self[term], Term::Par(_)) {
                            " | "
                        } else {
                            " + "
                        };
                        tasks.extend(
                            parts
                                .iter()
                                .rev()
                                .flat_map(|part| [below(part, 0), Task::Text(sign)]),
                        );
                        tasks.pop();
                    }
                    Term::New(origins, body) => {
                        list(
                            &mut text,
                            ["(new ", ")"],
                            &(bound..).take(origins.len()).collect::<Names>(),
                        );
                        tasks.push(below(body, origins.len()));
                    }
                    Term::Match {
                        names: pair,
                        equal,
                        body,
                    } => {
                        text += "[";
                        word(names[pair[0] as usize], &mut text);
                        text += if *equal { " = " } else { " != " };
                        word(names[pair[1] as usize], &mut text);
                        text += "]";
                        tasks.push(below(body, 0));
                    }
                    Term::Copies(count, body) => {
                        _ = write!(text, "{count} * ");
                        tasks.push(below(body, 0));
                    }
                    Term::Replicate(body) => {
                        text += "!";
                        tasks.push(below(body, 0));
                    }
                    Term::Call(constant) => {
                        let (constant, mut names) = (&self.constants[*constant], names.iter());
                        text += &constant.word;
                        for (at, &kept) in constant.kept.iter().enumerate() {
                            text += if at == 0 { "(" } else { ", " };
                            match kept.then(|| names.next()).flatten() {
                                Some(&name) => word(name, &mut text),
                                None => text += "_",
                            }
                        }
                        text += if constant.kept.is_empty() { "" } else { ")" };
                    }
                    Term::Prefix(prefix, next) => {
                        let own: Names = prefix
                            .names
                            .iter()
                            .map(|&name| name_at(name, &names, bound))
                            .collect();
                        match prefix.kind {
                            Kind::Tau => text += "tau",
                            kind => {
                                word(own[0], &mut text);
                                let brackets = if kind == Kind::Output {
                                    ["<", ">"]
                                } else {
                                    ["(", ")"]
                                };
                                list(&mut text, brackets, &own[1..]);
                            }
                        }
                        if self[next.term] != Term::Nil {
                            text += ".";
                            tasks.push(below(
                                next,
                                if prefix.kind == Kind::Input {
                                    own.len() - 1
                                } else {
                                    0
                                },
                            ));
                        }
                    }
                }
            }
        }
        if text.is_empty() {
            "0".to_owned()
        } else {
            text
        }
    }
}
