//! Names and binders in printed text, and the renaming that keeps a binder from capturing a name.
//!
//! With the free name `x` for `a`, the process `b(x).a<x>` prints as `b(x').x<x'>`.

use rustc_hash::FxHashSet;

use super::*;

/// What a variable stands for.
#[derive(Clone)]
pub(super) enum Value {
    Name(String),
    /// A position in `Printer::binders`.
    Binder(usize),
}

pub(super) enum Piece {
    Text(String),
    Name(Value),
    OutputChannel(Value),
}

pub(super) struct Binder<'a> {
    word: &'a str,
    /// Whether its scope has another name with its word, so that it needs a new one.
    captures: bool,
}

impl Printer<'_> {
    pub(super) fn value(&self, atom: Atom, frame: u32) -> Value {
        if let Atom::Var(var) = atom {
            if let Some(known) = self.values.get(&(frame, var)) {
                return known.clone();
            }
            if let Some(name) = (self.outer)(var) {
                return Value::Name(name);
            }
        }
        Value::Name(self.program.word(atom).to_owned())
    }

    pub(super) fn name(&mut self, atom: Atom, frame: u32) {
        let value = self.mention(atom, frame);
        self.pieces.push(Piece::Name(value));
    }

    pub(super) fn output_channel(&mut self, atom: Atom, frame: u32) {
        if matches!(atom, Atom::Var(var) if self.arguments.contains_key(&(frame, var))) {
            return self.argument(atom, Binding::Operand, frame);
        }
        let value = self.mention(atom, frame);
        self.pieces.push(Piece::OutputChannel(value));
    }

    /// The value of `atom`. The binders in force that would capture it are marked for renaming.
    fn mention(&mut self, atom: Atom, frame: u32) -> Value {
        let value = self.value(atom, frame);
        let (word, meant) = match &value {
            Value::Name(name) => (name.as_str(), None),
            Value::Binder(binder) => (self.binders[*binder].word, Some(*binder)),
        };
        self.length += word.chars().count();
        // A binder that is renamed gets a word of its own, which nothing can capture.
        let keeps_its_word = meant.is_none_or(|binder| !self.binders[binder].captures);
        if keeps_its_word && let Some(in_force) = self.in_force.get_mut(word) {
            while let Some(nearer) = in_force.pop_if(|top| Some(*top) != meant) {
                self.binders[nearer].captures = true;
            }
        }
        value
    }

    /// Writes binders that take effect together, and keeps them in force until the tasks pushed
    /// after this are done.
    pub(super) fn bind(&mut self, brackets: [&str; 2], vars: &[VarId], frame: u32) {
        self.text(brackets[0]);
        let first = self.write_binders(vars, frame);
        self.text(brackets[1]);
        self.put_in_force(first, vars, frame);
    }

    /// Gives the position of the first in `Printer::binders`.
    pub(super) fn write_binders(&mut self, vars: &[VarId], frame: u32) -> usize {
        let first = self.binders.len();
        self.list(["", ""], vars, |this, &var| this.binder(var, frame));
        first
    }

    /// Starts the scope of the binders from the position `first` on, which are those of `vars`.
    pub(super) fn put_in_force(&mut self, first: usize, vars: &[VarId], frame: u32) {
        for (binder, &var) in (first..).zip(vars) {
            if self.binders[binder].word == "_" {
                continue;
            }
            self.values.insert((frame, var), Value::Binder(binder));
            let in_force = self.in_force.entry(self.binders[binder].word).or_default();
            // `a(x, X)` has two binders with one word.
            if in_force.last().is_some_and(|&other| other >= first) {
                self.binders[binder].captures = true;
            } else {
                in_force.push(binder);
            }
            self.tasks.push(Task::Close(binder));
        }
    }

    fn binder(&mut self, var: VarId, frame: u32) {
        let word = self.program.word(Atom::Var(var));
        if matches!(self.program.vars[var].kind, VarKind::Group) {
            self.text("group ");
        }
        self.length += word.chars().count();
        self.pieces
            .push(Piece::Name(Value::Binder(self.binders.len())));
        self.binders.push(Binder {
            word,
            captures: false,
        });
        self.annotation(var, frame);
        if let Some(rate) = self.program.vars[var].rate {
            self.text(&format!(" @ {rate:?}"));
        }
    }

    pub(super) fn end_scope(&mut self, binder: usize) {
        if let Some(in_force) = self.in_force.get_mut(self.binders[binder].word) {
            // One that captures has left already.
            in_force.pop_if(|top| *top == binder);
        }
    }

    /// The word of each binder. One that captures gets the first of `x'`, `x'2`, … that occurs
    /// nowhere else.
    fn binder_words(&self) -> Vec<String> {
        let mut words: Vec<String> = self.binders.iter().map(|it| it.word.to_owned()).collect();
        if !self.binders.iter().any(|binder| binder.captures) {
            return words;
        }
        let mut taken: FxHashSet<String> = words.iter().cloned().collect();
        for piece in &self.pieces {
            if let Piece::Name(Value::Name(name)) | Piece::OutputChannel(Value::Name(name)) = piece
            {
                taken.insert(name.clone());
            }
        }
        let mut tried: FxHashMap<&str, usize> = FxHashMap::default();
        for (word, binder) in words.iter_mut().zip(&self.binders) {
            if !binder.captures {
                continue;
            }
            let stem = stem(binder.word);
            let tries = tried.entry(binder.word).or_default();
            while !taken.insert(word.clone()) {
                *tries += 1;
                *word = match *tries {
                    1 => format!("{stem}'"),
                    tries => format!("{stem}'{tries}"),
                };
            }
        }
        words
    }

    /// The second pass, which joins the pieces.
    pub(super) fn finish(self) -> String {
        let words = self.binder_words();
        let mut text = String::with_capacity(self.length);
        for piece in &self.pieces {
            let word = match piece {
                Piece::Text(text) => text,
                Piece::Name(value) | Piece::OutputChannel(value) => match value {
                    Value::Name(name) => name,
                    Value::Binder(binder) => &words[*binder],
                },
            };
            if matches!(piece, Piece::OutputChannel(_)) && syntax::has_bar(word) {
                // Reading drops one bar from an output's channel, so this one gets a bar to spare.
                let suffix = word.find(|c: char| c == '\'' || c == '#' || c.is_ascii_digit());
                let (letter, rest) = word.split_at(suffix.unwrap_or(word.len()));
                text.extend([letter, "\u{304}", rest]);
            } else {
                text.push_str(word);
            }
        }
        text
    }
}
