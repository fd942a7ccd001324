//! Reads the ASCII that the generator writes and that charts are labelled with. It panics on
//! anything else.

use super::data::Expr;
use super::term::*;

pub fn process(text: &str) -> Term {
    whole(text, Parser::parallel)
}

pub fn expr(text: &str) -> Expr {
    whole(text, |it| it.operators(0))
}

pub fn ty(text: &str) -> Type {
    whole(text, Parser::ty)
}

/// A program of one item a line, but a printed state gives each thread a line.
pub fn source(text: &str) -> Source {
    let text = text.replace("\n ", " ").replace("\n)", ")");
    let text = with_consts_replaced(&text);
    let is_skipped = |line: &str| {
        ["group ", "const ", "data ", "type "]
            .iter()
            .any(|it| line.starts_with(it))
    };
    let mut source = Source {
        free: Vec::new(),
        definitions: Default::default(),
        nevers: Vec::new(),
        main: Term::Nil,
    };
    for line in text
        .lines()
        .filter(|line| !line.is_empty() && !is_skipped(line))
    {
        if let Some(binder) = line.strip_prefix("free ") {
            source.free.push(whole(binder, Parser::binder));
        } else if let Some(item) = line.strip_prefix("never ") {
            source.nevers.push(whole(item, Parser::never));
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

/// Each `const` is a number, and no binder is spelt like one.
fn with_consts_replaced(text: &str) -> String {
    let consts = text
        .lines()
        .filter_map(|line| line.strip_prefix("const ")?.split_once(" = "));
    let consts: Vec<(&str, &str)> = consts.collect();
    let piece = |piece: &str| {
        let found = consts
            .iter()
            .find(|(word, _)| words(piece).next() == Some(word));
        found.map_or(piece.to_owned(), |(word, value)| piece.replace(word, value))
    };
    text.split_inclusive(|c| !in_word(c)).map(piece).collect()
}

/// The binary operators, loosest first. `not` comes after `and`.
const OPERATORS: [&[&str]; 5] = [
    &["or"],
    &["and"],
    &["<=", ">=", "!=", "=", "<", ">"],
    &["+", "-"],
    &["*", "/", "%"],
];
const COMPARISONS: usize = 2;

/// The words of a text: names, constants, keywords and numbers.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !in_word(c)).filter(|word| !word.is_empty())
}

pub fn in_word(c: char) -> bool {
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

    /// A sign, or a whole word.
    fn token(&mut self, token: &str) -> bool {
        let after = self.rest.strip_prefix(token);
        let is_cut = token.ends_with(in_word) && after.is_some_and(|it| it.starts_with(in_word));
        !is_cut && self.eat(token)
    }

    /// An expression with no operators looser than those of `level`.
    fn operators(&mut self, level: usize) -> Expr {
        let Some(operators) = OPERATORS.get(level) else {
            return self.operand();
        };
        if level == COMPARISONS && self.token("not") {
            return Expr::unary("not", self.operators(level));
        }
        let mut left = self.operators(level + 1);
        while let Some(operator) = operators.iter().find(|it| self.token(it)) {
            left = Expr::Binary(
                Box::new(left),
                operator,
                Box::new(self.operators(level + 1)),
            );
        }
        left
    }

    fn operand(&mut self) -> Expr {
        if self.eat("-") {
            return Expr::unary("-", self.operand());
        } else if self.eat("(") {
            let inner = self.operators(0);
            self.expect(")");
            return inner;
        }
        let word = self.word();
        match word.parse() {
            Ok(number) => Expr::Int(number),
            Err(_) if word.starts_with(char::is_uppercase) => {
                Expr::Term(word, self.arguments(|it| it.operators(0)))
            }
            Err(_) => Expr::Word(word),
        }
    }

    fn expr(&mut self) -> Name {
        self.operators(0).to_string()
    }

    fn never(&mut self) -> Never {
        let mut calls = Vec::new();
        while calls.is_empty() || self.eat("|") {
            calls.push((self.word(), self.arguments(Self::expr)));
        }
        let condition = if self.token("where") {
            self.expr()
        } else {
            "True".to_owned()
        };
        Never { calls, condition }
    }

    /// An `if`, a `let`, a `case` or an `assert`, if one comes next.
    fn decision(&mut self) -> Option<Term> {
        let arm = |pattern: &str, body| (pattern.to_owned(), body);
        Some(if self.token("if") {
            let condition = self.expr();
            self.expect("then");
            let yes = self.tight();
            let no = if self.token("else") {
                self.tight()
            } else {
                Term::Nil
            };
            Term::Decide(
                Form::If,
                condition,
                vec![arm("True", yes), arm("False", no)],
            )
        } else if self.token("let") {
            let word = self.word();
            self.expect("=");
            let value = self.expr();
            self.expect("in");
            Term::Decide(Form::Let, value, vec![(word, self.tight())])
        } else if self.token("case") {
            let subject = self.expr();
            self.expect("{");
            let arms = self.list("}", |it| {
                let pattern = it.operand().to_string();
                it.expect("->");
                (pattern, it.parallel())
            });
            Term::Decide(Form::Case, subject, arms)
        } else if self.eat("assert [") {
            let condition = self.expr();
            self.expect("]");
            let has_body = self.rest.starts_with(|c| in_word(c) || "([!".contains(c));
            let body = if has_body && !self.rest.starts_with("else ") {
                self.tight()
            } else {
                Term::Nil
            };
            Term::Decide(Form::Assert, condition, vec![arm("True", body)])
        } else {
            return None;
        })
    }

    /// `[e]P`, after its first bracket.
    fn guarded(&mut self) -> Term {
        let condition = self.operators(0);
        self.expect("]");
        let body = self.tight();
        if let Expr::Binary(left, operator @ ("=" | "!="), right) = condition {
            let test = Test {
                left: left.to_string(),
                equal: operator == "=",
                right: right.to_string(),
            };
            return Term::Match(test, Box::new(body));
        }
        let arms = vec![("True".to_owned(), body), ("False".to_owned(), Term::Nil)];
        Term::Decide(Form::Test, condition.to_string(), arms)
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
            sort: if !self.eat(":") {
                Sort::Bare
            } else if self.rest.starts_with("int") || self.rest.starts_with(char::is_uppercase) {
                Sort::Value(self.word())
            } else {
                Sort::Typed(self.ty())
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
        if let Some(decision) = self.decision() {
            return decision;
        } else if self.eat("(new ") {
            let binders = self.list(")", Self::binder);
            return binders.into_iter().rfold(self.tight(), |body, binder| {
                Term::New(binder, Box::new(body))
            });
        } else if self.eat("(") {
            let inner = self.parallel();
            self.expect(")");
            return inner;
        } else if self.eat("[") {
            return self.guarded();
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
                Term::Call(word, self.arguments(Self::expr))
            }
            _ if self.eat("<{") => self.process_message(word),
            _ if self.eat("<") => Term::Act(
                Prefix::Output(
                    word,
                    self.list(">", |it| it.operators(COMPARISONS + 1).to_string()),
                ),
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
        let (head, args) = (self.binder(), self.arguments(Self::expr));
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
