//! Reads the ASCII that the generator writes and that charts are labelled with. It panics on
//! anything else.

use super::term::*;

pub fn process(text: &str) -> Term {
    whole(text, Parser::parallel)
}

pub fn ty(text: &str) -> Type {
    whole(text, Parser::ty)
}

/// A program of one item a line, but a printed state gives each thread a line.
pub fn source(text: &str) -> Source {
    let text = text.replace("\n ", " ").replace("\n)", ")");
    let mut source = Source {
        free: Vec::new(),
        definitions: Default::default(),
        main: Term::Nil,
    };
    for line in text
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with("group "))
    {
        if let Some(binder) = line.strip_prefix("free ") {
            source.free.push(whole(binder, Parser::binder));
        } else if let Some(header) = line.strip_prefix("abstract ") {
            let (constant, params) = whole(header, Parser::header);
            source
                .definitions
                .insert(constant, Definition { params, body: None });
        } else if let Some((header, body)) = line.split_once(":=") {
            let (constant, params) = whole(header, Parser::header);
            source.definitions.insert(
                constant,
                Definition {
                    params,
                    body: Some(process(body)),
                },
            );
        } else {
            source.main = process(line);
        }
    }
    source
}

/// The words of a text: names, constants, keywords and numbers.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !in_word(c)).filter(|word| !word.is_empty())
}

fn in_word(c: char) -> bool {
    c.is_alphanumeric() || "_'#".contains(c)
}

fn whole<'a, T>(text: &'a str, read: impl FnOnce(&mut Parser<'a>) -> T) -> T {
    let mut parser = Parser {
        text,
        rest: text.trim_start(),
    };
    let result = read(&mut parser);
    assert!(
        parser.rest.is_empty(),
        "`{}` is left over in `{text}`",
        parser.rest
    );
    result
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
}

impl Parser<'_> {
    fn eat(&mut self, sign: &str) -> bool {
        self.rest
            .strip_prefix(sign)
            .map(|rest| self.rest = rest.trim_start())
            .is_some()
    }

    fn expect(&mut self, sign: &str) {
        assert!(
            self.eat(sign),
            "no `{sign}` at `{}` in `{}`",
            self.rest,
            self.text
        );
    }

    fn word(&mut self) -> String {
        let (word, rest) = self
            .rest
            .split_at(self.rest.find(|c| !in_word(c)).unwrap_or(self.rest.len()));
        assert!(!word.is_empty(), "no word at `{rest}` in `{}`", self.text);
        self.rest = rest.trim_start();
        word.to_owned()
    }

    fn list<T>(&mut self, close: &str, item: fn(&mut Self) -> T) -> Vec<T> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() {
                self.expect(",");
            }
            items.push(item(self));
        }
        items
    }

    fn arguments<T>(&mut self, item: fn(&mut Self) -> T) -> Vec<T> {
        if self.eat("(") {
            self.list(")", item)
        } else {
            Vec::new()
        }
    }

    fn header(&mut self) -> (String, Vec<Binder>) {
        (self.word(), self.arguments(Self::binder))
    }

    fn uses(&mut self, sign: &str) -> Option<u8> {
        self.eat(sign).then(|| self.word().parse().unwrap_or(MANY))
    }

    fn ty(&mut self) -> Type {
        let (group, input, output) = (self.word(), self.uses("?"), self.uses("!"));
        let unwritten = if input.or(output).is_some() { 0 } else { MANY };
        self.expect("[");
        let payload = self.list("]", Self::ty);
        Type {
            group,
            input: input.unwrap_or(unwritten),
            output: output.unwrap_or(unwritten),
            payload,
        }
    }

    fn binder(&mut self) -> Binder {
        if self.eat("group ") {
            return Binder {
                name: self.word(),
                sort: Sort::Group,
            };
        }
        let name = self.word();
        let name = if name == "X" {
            TRIGGER.to_owned()
        } else {
            name
        };
        Binder {
            name,
            sort: if self.eat(":") {
                Sort::Typed(self.ty())
            } else {
                Sort::Bare
            },
        }
    }

    fn joined(
        &mut self,
        sign: &str,
        part: fn(&mut Self) -> Term,
        form: fn(Vec<Term>) -> Term,
    ) -> Term {
        let mut parts = vec![part(self)];
        while self.eat(sign) {
            parts.push(part(self));
        }
        if parts.len() == 1 {
            parts.remove(0)
        } else {
            form(parts)
        }
    }

    fn parallel(&mut self) -> Term {
        self.joined(
            "|",
            |this| this.joined("+", Self::tight, Term::Sum),
            Term::Par,
        )
    }

    fn continuation(&mut self) -> Box<Term> {
        Box::new(if self.eat(".") {
            self.tight()
        } else {
            Term::Nil
        })
    }

    fn tight(&mut self) -> Term {
        if self.eat("(new ") {
            let binders = self.list(")", Self::binder);
            return binders.into_iter().rfold(self.tight(), |body, binder| {
                Term::New(binder, Box::new(body))
            });
        } else if self.eat("(") {
            let inner = self.parallel();
            self.expect(")");
            return inner;
        } else if self.eat("[") {
            let (left, equal) = (self.word(), !self.eat("!"));
            self.expect("=");
            let right = self.word();
            self.expect("]");
            return Term::Match(Test { left, equal, right }, Box::new(self.tight()));
        } else if self.eat("!") {
            return Term::Replicate(Box::new(self.tight()));
        }
        let word = self.word();
        match word.as_str() {
            _ if self.eat("*") => Term::Copies(word.parse().unwrap(), Box::new(self.tight())),
            "0" => Term::Nil,
            "tau" => self.silent(),
            "X" => Term::Act(
                Prefix::Output(TRIGGER.to_owned(), Vec::new()),
                Box::new(Term::Nil),
            ),
            _ if word.starts_with(char::is_uppercase) => {
                Term::Call(word, self.arguments(Self::word))
            }
            _ if self.eat("<{") => self.process_message(word),
            _ if self.eat("<") => Term::Act(
                Prefix::Output(word, self.list(">", Self::word)),
                self.continuation(),
            ),
            _ => {
                self.expect("(");
                Term::Act(
                    Prefix::Input(word, self.list(")", Self::binder)),
                    self.continuation(),
                )
            }
        }
    }

    fn silent(&mut self) -> Term {
        if !self.eat("[") {
            return Term::Act(Prefix::Tau(None), self.continuation());
        }
        let (head, args) = (self.binder(), self.arguments(Self::word));
        self.expect("]");
        match head.sort {
            Sort::Bare => Term::Act(Prefix::Tau(Some((head.name, args))), self.continuation()),
            _ => Term::Mark(head, self.continuation()),
        }
    }

    /// `a<{P}>.Q` is `(new p)a<p>.(Q | !p().P)`.
    fn process_message(&mut self, channel: Name) -> Term {
        let (trigger, sent) = (fresh(), self.parallel());
        self.expect("}>");
        let server = Term::Act(Prefix::Input(trigger.clone(), Vec::new()), Box::new(sent));
        let after = Term::Par(vec![
            *self.continuation(),
            Term::Replicate(Box::new(server)),
        ]);
        let send = Term::Act(
            Prefix::Output(channel, vec![trigger.clone()]),
            Box::new(after),
        );
        Term::New(
            Binder {
                name: trigger,
                sort: Sort::Bare,
            },
            Box::new(send),
        )
    }
}

/// The name that stands for `X`, the generator's one process variable.
const TRIGGER: &str = "run_x";
