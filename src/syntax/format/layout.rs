//! The style: where each form may break its line, and how far the next line is indented.
//!
//! Every process is laid out with a `hang`, the indentation of the lines on which it goes on.

use super::page::{Main, Page, STEP, WIDTH};
use crate::syntax::Span;
use crate::syntax::ast::{Arg, Case, Form, Guard, Item, Level, Term};
use crate::syntax::items::opens;
use crate::syntax::lexer::{Keyword, Lexeme, Token};

/// The parts of a list are not lined up past this column.
const FAR_LIST: usize = 40;

/// What joins the parts of a phrase, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Joint {
    Where,
    Bar,
    Comma,
    Is,
    Operator(Level),
}

/// An `if`, with all the `else if`s that follow it.
#[derive(Clone, Copy)]
struct Cascade {
    start: usize,
    /// The indentation of each `else`.
    level: usize,
}

/// Writes all the `items`, whose tokens are `lexemes`.
pub(super) fn lay_out(page: &mut Page<'_>, items: &[Item], lexemes: &[Vec<Lexeme>]) {
    let mut previous = 0;
    for (item, lexemes) in items.iter().zip(lexemes) {
        let start = page.next();
        let end = start + lexemes.len();
        page.start_item(previous, end);
        page.item(item, end);
        assert_eq!(page.next(), end, "an item is written whole");
        previous = start;
    }
    page.start_item(previous, page.next());
}

impl Page<'_> {
    fn start(&self, span: Span) -> usize {
        self.pieces.position(span.start)
    }

    fn end(&self, span: Span) -> usize {
        self.pieces.position(span.end)
    }

    /// The end of what should share the first line of `term`. That is all of it, but for the arms of
    /// a last `case`.
    fn head_end(&self, term: &Term) -> usize {
        match &term.form {
            Form::Case(case) => self.end(case.head),
            Form::Chain(guards, Some(tail)) if !guards.iter().any(|(it, _)| is_if(it)) => {
                self.head_end(tail)
            }
            _ => self.end(term.span),
        }
    }

    /// The indentation of a block that opens on this line.
    fn deeper(&self, hang: usize) -> usize {
        hang.max(self.margin + STEP)
    }

    fn item(&mut self, item: &Item, end: usize) {
        match item {
            Item::Definition(_, body) => {
                self.phrase(self.start(body.span) - 1, &[]);
                self.write();
                self.body(body, STEP);
            }
            Item::Main(term) => {
                let is_too_long = self.unbroken_width(self.next()..end) > WIDTH;
                self.main = Some(Main {
                    span: term.span,
                    spread: is_too_long.then(|| past_restrictions(term).span),
                });
                self.term(term, STEP);
                self.main = None;
            }
            Item::Groups(_)
            | Item::Alias { .. }
            | Item::Free(_)
            | Item::Abstract(_)
            | Item::Rates(_)
            | Item::Data(..)
            | Item::Consts(_)
            | Item::Never(_)
            | Item::Idle(_) => {
                self.write();
                self.phrase(end, &[]);
            }
        }
    }

    /// What follows `:=`, `then` or `->`: on this line if it fits, or else on the next.
    fn body(&mut self, term: &Term, hang: usize) {
        self.break_to_fit(hang, self.head_end(term));
        self.term(term, hang);
    }

    fn term(&mut self, term: &Term, hang: usize) {
        match &term.form {
            Form::Nil => self.write(),
            Form::Call { args, .. } => self.phrase(self.end(term.span), args),
            Form::Brackets(inner) => self.bracketed(inner, hang),
            Form::Chain(guards, tail) => self.chain(term, guards, tail.as_deref(), hang),
            Form::Case(case) => self.case(case, hang),
            // A choice has one line, or one for each summand.
            Form::Choice(summands) => self.parts(summands, hang, |_| term.span),
            // So has a parallel of the main process, so that it shows who is inside a group.
            Form::Parallel(parts) if let Some(main) = self.main => {
                let is_spread = main.spread == Some(term.span);
                self.parts(
                    parts,
                    hang,
                    |_| if is_spread { main.span } else { term.span },
                );
            }
            // Elsewhere a line is filled with parts, but one that is broken shares none of its lines.
            Form::Parallel(parts) => {
                self.parts(parts, hang, |[left, right]| left.span.to(right.span));
            }
        }
    }

    /// The sign between two parts starts a line, unless all that is `around` them shares one.
    fn parts(&mut self, parts: &[Term], hang: usize, around: impl Fn(&[Term; 2]) -> Span) {
        self.term(&parts[0], hang + STEP);
        for pair @ [_, right] in parts.array_windows() {
            let whole = around(pair);
            self.break_with(hang, self.start(whole)..self.end(whole));
            let starts_line = self.next_column() == self.margin;
            self.write();
            if starts_line {
                self.set_margin();
            }
            self.term(right, hang + STEP);
        }
    }

    /// A process in round brackets, or in the braces of a message.
    fn bracketed(&mut self, inner: &Term, hang: usize) {
        let opener = self.next();
        let column = self.next_column();
        let margin = self.margin;
        let has_parts = matches!(inner.form, Form::Choice(_) | Form::Parallel(_));
        if self.breaks_before(opener + 1) {
            // (
            //   P
            // )
            let indent = self.deeper(if column == margin { 0 } else { hang });
            self.write();
            self.keep_break(indent);
            self.term(inner, indent);
            self.keep_break(indent - STEP);
        } else if has_parts && column == margin && self.spreads(self.pieces[opener].partner) {
            // ( P
            // | Q )
            self.pad_brackets();
            self.write();
            self.set_margin();
            self.term(inner, column);
            self.keep_break(column);
        } else {
            // a<>.(P
            //      | Q)
            self.write();
            self.set_margin();
            self.term(inner, column + 1);
        }
        self.write();
        self.margin = margin;
    }

    /// The arms have one line, or one each.
    fn case(&mut self, case: &Case, hang: usize) {
        let indent = self.deeper(hang);
        let opener = self.end(case.head);
        let closer = self.pieces[opener].partner;
        self.write();
        self.phrase(opener, &[]);
        self.write();
        for (_, body) in &case.arms {
            self.break_with(indent, opener..closer + 1);
            self.phrase(self.start(body.span) - 1, &[]);
            self.write();
            self.body(body, indent + STEP);
            if self.next_token() == Token::Sign(',') {
                self.write();
            }
        }
        self.keep_break(indent - STEP);
        self.write();
    }

    /// A line is filled with prefixes.
    fn chain(
        &mut self,
        chain: &Term,
        guards: &[(Guard, Span)],
        tail: Option<&Term>,
        mut hang: usize,
    ) {
        let end = self.end(chain.span);
        let head_end = tail.map_or(end, |tail| self.head_end(tail));
        let mut starts: Vec<usize> = guards.iter().map(|&(_, span)| self.start(span)).collect();
        starts.push(tail.map_or(end, |tail| self.start(tail.span)));
        let ends_in_brackets = tail.is_some_and(|it| matches!(it.form, Form::Brackets(_)));

        // How far the line should go on, once it has the guard or the tail at each position.
        let mut reaches = vec![head_end; starts.len()];
        for (at, (guard, _)) in guards.iter().enumerate().rev() {
            let precedes_brackets = ends_in_brackets && at + 1 == guards.len();
            reaches[at] = match guard {
                _ if is_if(guard) => end,
                _ if is_repetition(guard) => reaches[at + 1],
                Guard::New(_) | Guard::Match { .. } | Guard::Test(_) if !precedes_brackets => {
                    reaches[at + 1]
                }
                _ => starts[at + 1],
            };
        }

        let mut cascade = None;
        let mut continuation = self.deeper(hang);
        for (at, (guard, span)) in guards.iter().enumerate() {
            let following = guards.get(at + 1).map(|(guard, _)| guard);
            if is_if(guard) {
                let own = cascade.take().unwrap_or(Cascade {
                    start: self.next(),
                    level: continuation.min(self.next_column()),
                });
                self.conditional(guard, *span, own, end);
                hang = own.level + STEP;
                if matches!(guard, Guard::IfElse(..)) && following.is_some_and(is_if) {
                    cascade = Some(own);
                } else {
                    self.break_to_fit(hang, head_end.max(reaches[at + 1]));
                }
                continuation = self.deeper(hang);
                continue;
            }
            self.guard(guard, starts[at + 1], hang);
            if !is_repetition(guard) && self.next() < end {
                let indent = match guard {
                    _ if following.is_none() && ends_in_brackets => self.deeper(hang),
                    // These read as statements, one under the other.
                    Guard::Let(..) | Guard::Assert(_) => hang.max(self.margin),
                    _ => continuation,
                };
                self.break_to_fit(indent, reaches[at + 1]);
            }
        }
        if let Some(tail) = tail {
            self.term(tail, hang);
        }
    }

    /// `if e then`, or `if e then P else`, of a cascade that goes on up to `end`.
    fn conditional(&mut self, guard: &Guard, condition: Span, cascade: Cascade, end: usize) {
        self.write();
        self.phrase(self.end(condition), &[]);
        self.keep_break(cascade.level);
        self.write();
        if let Guard::IfElse(_, first) = guard {
            self.body(first, cascade.level + STEP);
            self.break_with(cascade.level, cascade.start..end);
            self.write();
        }
    }

    /// Any other guard, with its dot.
    fn guard(&mut self, guard: &Guard, end: usize, hang: usize) {
        match guard {
            Guard::Output(_, args) => self.phrase(end, args),
            Guard::Let(..) => {
                self.write();
                self.phrase(end - 1, &[]);
                self.keep_break(hang);
                self.write();
            }
            _ => self.phrase(end, &[]),
        }
    }

    /// Fills lines with the tokens up to `end`: a declaration, a prefix, a call or an expression.
    /// It holds no process but those among `args`.
    fn phrase(&mut self, end: usize, args: &[Arg]) {
        if self.next_token() == Token::New {
            self.write();
        }
        let margin = self.margin;
        let lined_up = |column| {
            if column > FAR_LIST.max(margin + 2 * STEP) {
                margin + 2 * STEP
            } else {
                column
            }
        };
        let first_column = lined_up(self.next_column());
        let mut operand_column = first_column;
        while self.next() < end {
            let Some(joint) = self.joint(self.next()) else {
                self.word_or_brackets(args);
                continue;
            };
            let reach = self.reach(joint, end);
            let indent = match joint {
                Joint::Where | Joint::Bar | Joint::Is => margin + STEP,
                Joint::Comma => first_column,
                Joint::Operator(_) => operand_column,
            };
            if matches!(joint, Joint::Comma | Joint::Is) {
                self.write();
                self.break_to_fit(indent, reach);
            } else {
                self.break_to_fit(indent, reach);
                self.write();
            }
            if !matches!(joint, Joint::Operator(_)) {
                operand_column = lined_up(self.next_column());
            }
        }
    }

    fn joint(&self, at: usize) -> Option<Joint> {
        Some(match self.pieces[at].token {
            Token::Keyword(Keyword::Where) => Joint::Where,
            Token::Sign('|') => Joint::Bar,
            Token::Sign(',') => Joint::Comma,
            Token::Sign('=') | Token::Defined => Joint::Is,
            Token::Operator(level, _) if self.pieces.is_infix(at) => Joint::Operator(level),
            _ => return None,
        })
    }

    /// The end of the part that the next token, a `joint`, adds to a phrase. It looks no further
    /// than a line could go.
    fn reach(&self, joint: Joint, end: usize) -> usize {
        let end = end.min(self.next() + 2 * WIDTH);
        let mut at = self.next() + 1;
        while at < end && self.joint(at).is_none_or(|other| other > joint) {
            at = self.pieces[at].partner + 1;
        }
        at
    }

    fn word_or_brackets(&mut self, args: &[Arg]) {
        let opener = self.next();
        let closer = self.pieces[opener].partner;
        let margin = self.margin;
        if !opens(self.next_token()) {
            return self.write();
        }
        if let Some(process) = self.process_at(opener + 1, args) {
            return self.bracketed(process, margin + STEP);
        }
        self.write();
        let is_block = closer > opener + 1 && self.breaks_before(opener + 1);
        if is_block {
            self.keep_break(margin + STEP);
        }
        self.phrase(closer, args);
        if is_block {
            self.keep_break(margin);
        }
        self.write();
        self.margin = margin;
    }

    /// The process among `args` that starts at `position`.
    fn process_at<'t>(&self, position: usize, args: &'t [Arg]) -> Option<&'t Term> {
        let start = |arg: &Arg| match arg {
            Arg::Word(word) => self.start(word.span),
            Arg::Expr(expr) => self.start(expr.span),
            Arg::Process(term) => self.start(term.span),
        };
        match &args[args.binary_search_by_key(&position, start).ok()?] {
            Arg::Process(term) => Some(term),
            Arg::Word(_) | Arg::Expr(_) => None,
        }
    }
}

/// What stands inside the outer restrictions and brackets of `term`.
fn past_restrictions(mut term: &Term) -> &Term {
    let is_restriction = |(guard, _): &(Guard, Span)| matches!(guard, Guard::New(_));
    loop {
        term = match &term.form {
            Form::Brackets(inner) => inner,
            Form::Chain(guards, Some(tail)) if guards.iter().all(is_restriction) => tail,
            _ => return term,
        };
    }
}

fn is_if(guard: &Guard) -> bool {
    matches!(guard, Guard::If(_) | Guard::IfElse(..))
}

fn is_repetition(guard: &Guard) -> bool {
    matches!(
        guard,
        Guard::Replicate | Guard::Copies(_) | Guard::NamedCopies(_)
    )
}
