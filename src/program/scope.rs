//! The resolver's state: what each word stands for, and the errors when it stands for nothing.

use rustc_hash::{FxHashMap, FxHashSet};

use super::advice::{Topic, Unfinished};
use super::annotations::Instances;
use super::outline::Notes;
use super::*;
use crate::base::text;
use crate::syntax::ast::Word;

/// Looking for a near miss reads every word, so only the first errors get one.
const SUGGESTIONS: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Within {
    Declaration,
    Definition(DefId),
    Main,
    Never,
}

/// Builds a `Program`, item by item.
///
/// After an error it goes on with a stand-in, so that it finds the other errors too. Such a program
/// is never run.
pub(super) struct Resolver {
    pub(super) program: Program,
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) unfinished: Vec<Unfinished>,
    pub(super) within: Within,
    pub(super) free: FxHashMap<Symbol, FreeId>,
    pub(super) defs: FxHashMap<Symbol, DefId>,
    pub(super) aliases: FxHashMap<Symbol, AliasId>,
    pub(super) data: FxHashMap<Symbol, DataId>,
    pub(super) constructors: FxHashMap<Symbol, ConstructorId>,
    pub(super) consts: FxHashMap<Symbol, ConstId>,
    pub(super) event_words: FxHashSet<Symbol>,
    pub(super) instances: Instances,
    /// Restrictions whose scope ended at a `|` or `+` to the left, in the brackets that are open.
    pub(super) ended: FxHashMap<Symbol, Span>,
    /// Words that have had their error in this item.
    pub(super) excused: FxHashSet<Symbol>,
    /// Words that an item which could not be read may declare.
    pub(super) doubtful: FxHashSet<Symbol>,
    /// Only for an `Outline`.
    pub(super) notes: Option<Box<Notes>>,
    /// The innermost binder in force for each word.
    bound: FxHashMap<Symbol, VarId>,
    /// What each binder in force hides.
    hidden: Vec<(Symbol, Option<VarId>)>,
}

impl Resolver {
    pub(super) fn new(
        program: Program,
        doubtful: Vec<Symbol>,
        diagnostics: Vec<Diagnostic>,
    ) -> Resolver {
        Resolver {
            program,
            diagnostics,
            unfinished: Vec::new(),
            within: Within::Declaration,
            free: FxHashMap::default(),
            defs: FxHashMap::default(),
            aliases: FxHashMap::default(),
            data: FxHashMap::default(),
            constructors: FxHashMap::default(),
            consts: FxHashMap::default(),
            event_words: FxHashSet::default(),
            instances: Instances::default(),
            ended: FxHashMap::default(),
            excused: FxHashSet::default(),
            doubtful: doubtful.into_iter().collect(),
            notes: None,
            bound: FxHashMap::default(),
            hidden: Vec::new(),
        }
    }

    pub(super) fn spelling(&self, word: Word) -> &str {
        &self.program.symbols[word.symbol]
    }

    pub(super) fn node(&mut self, node: Node, span: Span) -> NodeId {
        self.program.spans.push(span);
        self.program.nodes.push(node)
    }

    pub(super) fn var(&mut self, word: Symbol, span: Span, kind: VarKind) -> VarId {
        self.program.vars.push(Var {
            word,
            span,
            kind,
            annotation: None,
            rate: None,
            is_process: false,
            slot: 0,
        })
    }

    /// Makes the variable of a binder. A process variable becomes the name of its trigger.
    pub(super) fn binder(&mut self, word: Word, kind: VarKind) -> VarId {
        let mut symbol = word.symbol;
        if word.upper {
            let lower = self.spelling(word).to_lowercase();
            let trigger = if syntax::is_name(&lower) { &lower } else { "x" };
            symbol = self.program.symbols.intern(trigger);
        }
        let var = self.var(symbol, word.span, kind);
        self.program.vars[var].is_process = word.upper;
        self.note(word, Referent::Atom(Atom::Var(var)));
        var
    }

    pub(super) fn bind(&mut self, word: Word, var: VarId) {
        self.note_binding(var);
        let hidden = self.bound.insert(word.symbol, var);
        self.hidden.push((word.symbol, hidden));
    }

    /// The binder that came into force last.
    pub(super) fn innermost(&self) -> Option<VarId> {
        let (word, _) = self.hidden.last()?;
        Some(self.bound[word])
    }

    pub(super) fn depth(&self) -> usize {
        self.hidden.len()
    }

    /// Ends the scope of the binders made since `depth`.
    pub(super) fn unbind(&mut self, depth: usize) {
        for (symbol, hidden) in self.hidden.drain(depth..).rev() {
            match hidden {
                Some(var) => self.bound.insert(symbol, var),
                None => self.bound.remove(&symbol),
            };
        }
    }

    pub(super) fn bound(&self, word: Word) -> Option<VarId> {
        self.bound.get(&word.symbol).copied()
    }

    pub(super) fn distinct(&mut self, binders: impl Iterator<Item = Word>) {
        let mut seen = FxHashMap::default();
        for word in binders {
            if let Some(first) = seen.insert(word.symbol, word.span)
                && self.spelling(word) != "_"
            {
                self.repeated(
                    word,
                    first,
                    "bound twice in one list",
                    "rename one; to compare two names, use `[x = y]`",
                );
            }
        }
    }

    pub(super) fn repeated(&mut self, word: Word, first: Span, fault: &str, help: &str) {
        let error = Diagnostic::new(
            Code::Repeated,
            format!("`{}` is {fault}", self.spelling(word)),
        );
        self.diagnostics.push(
            error
                .at(word.span, "again here")
                .at(first, "first here")
                .help(help),
        );
    }

    /// Reports `word` as unknown, once in an item. `candidates` are the words that it may be a slip
    /// for.
    pub(super) fn unknown(
        &mut self,
        word: Word,
        error: Diagnostic,
        candidates: impl Fn(&Self) -> Vec<Symbol>,
    ) {
        self.note_scope(word);
        if self.doubtful.contains(&word.symbol) || !self.excused.insert(word.symbol) {
            return;
        }
        let mend = error.help.clone().unwrap_or_default();
        let symbols = &self.program.symbols;
        let candidates = if self.diagnostics.len() < SUGGESTIONS {
            candidates(self)
        } else {
            Vec::new()
        };
        let error = if let Some(&restriction) = self.ended.get(&word.symbol) {
            let help = format!(
                "to widen that scope, put brackets around all that it should cover; otherwise {mend}"
            );
            error
                .at(
                    restriction,
                    "the scope of this one ends at the next `|` or `+`",
                )
                .help(help)
        } else if let Some(near) = text::nearest(
            self.spelling(word),
            candidates.iter().map(|&other| &symbols[other]),
        ) {
            let mut error = error.mend(near);
            error.mends.rotate_right(1);
            error.help(format!("did you mean `{near}`? If not, {mend}"))
        } else {
            error
        };
        self.diagnostics.push(error);
    }

    /// The words in scope whose atoms `is_wanted` accepts.
    fn words_in_scope(&self, is_wanted: impl Fn(Atom) -> bool) -> Vec<Symbol> {
        let mut words = Vec::new();
        for (&word, &var) in &self.bound {
            if is_wanted(Atom::Var(var)) {
                words.push(word);
            }
        }
        for (id, free) in self.program.free.iter_enumerated() {
            if matches!(free.kind, FreeKind::Declared | FreeKind::Group)
                && is_wanted(Atom::Free(id))
            {
                words.push(free.word);
            }
        }
        words
    }

    /// What a binder or a declaration makes of `word`.
    pub(super) fn declared(&self, word: Word) -> Option<Atom> {
        if let Some(var) = self.bound(word) {
            return Some(Atom::Var(var));
        }
        let free = *self.free.get(&word.symbol)?;
        (self.program.free[free].kind != FreeKind::Undeclared).then_some(Atom::Free(free))
    }

    /// Has `advice::finish` complete the advice of the errors from position `first` on.
    pub(super) fn finish_later(&mut self, first: usize, topic: Topic) {
        for error in first..self.diagnostics.len() {
            self.unfinished.push(Unfinished { error, topic });
        }
    }

    /// The free name of this spelling that nothing declares.
    fn undeclared(&mut self, word: Word) -> Atom {
        let free = Free {
            word: word.symbol,
            span: word.span,
            kind: FreeKind::Undeclared,
            annotation: None,
        };
        let entry = self.free.entry(word.symbol);
        Atom::Free(*entry.or_insert_with(|| self.program.free.push(free)))
    }

    pub(super) fn name(&mut self, word: Word) -> Mention {
        let atom = self
            .declared(word)
            .unwrap_or_else(|| self.undeclared_name(word));
        self.note(word, Referent::Atom(atom));
        Mention {
            atom,
            span: word.span,
        }
    }

    /// Only the main process may use a name without declaring it.
    fn undeclared_name(&mut self, word: Word) -> Atom {
        let name = self.spelling(word).to_owned();
        let is_main = self.within == Within::Main;
        if word.upper {
            let message = format!("`{name}` is not a name, and no input binds it");
            let help = format!(
                "to pass a process, put it in braces: `{{{name}}}`; a name starts in lower case"
            );
            let error = Diagnostic::new(Code::Undefined, message)
                .at(word.span, "not bound")
                .help(help);
            self.unknown(word, error, |_| Vec::new());
        } else if let Some(meant) = self.truth_meant(word)
            && !is_main
            && self.program.source.dialect.is_none()
        {
            let error = Diagnostic::new(Code::Undeclared, format!("`{name}` is not in scope"))
                .at(word.span, "a constructor starts with an upper-case letter")
                .write(meant);
            self.diagnostics.push(error);
        } else if self.within == Within::Never {
            let error = Diagnostic::new(Code::Undeclared, format!("`{name}` is not in scope"))
                .at(word.span, "no call of this item has it")
                .help(format!(
                    "use it as an argument of a call, or declare it: `free {name}`"
                ));
            self.unknown(word, error, |this| this.words_in_scope(|_| true));
        } else if self.program.source.dialect == Some(Dialect::Pifra) {
            // pifra's free names are global, and need no declaration.
            if let (Atom::Free(free), Within::Definition(_)) = (self.undeclared(word), self.within)
            {
                self.program.free[free].kind = FreeKind::Declared;
            }
        } else if let Within::Definition(def) = self.within {
            let constant = self.program.def_name(def);
            let message = format!("`{constant}` uses `{name}`, which is not in scope");
            let error = Diagnostic::new(Code::Undeclared, message)
                .at(word.span, "neither a parameter nor a declared free name")
                .help(format!("add `{name}` to the parameters of `{constant}`"));
            let first = self.diagnostics.len();
            self.unknown(word, error, |this| {
                let mut words = this.words_in_scope(|it| !this.program.is_group(it));
                words.extend(this.consts.keys());
                words
            });
            self.finish_later(first, Topic::Name(word.symbol));
        } else if let Some(restriction) = self.ended.remove(&word.symbol) {
            let message = format!("this `{name}` is free: it is not the restricted one");
            let help = format!(
                "to share it, write `(new {name})(P | Q)`; if two names are meant, declare `free {name}`"
            );
            let warning = Diagnostic::new(Code::ScopeEnds, message)
                .at(word.span, "outside that scope")
                .at(
                    restriction,
                    "the scope of this one ends at the next `|` or `+`",
                );
            self.diagnostics.push(warning.help(help));
        }
        self.undeclared(word)
    }

    pub(super) fn group(&mut self, word: Word) -> Mention {
        let atom = self
            .declared(word)
            .unwrap_or_else(|| self.undeclared_group(word));
        self.note(word, Referent::Atom(atom));
        Mention {
            atom,
            span: word.span,
        }
    }

    fn undeclared_group(&mut self, word: Word) -> Atom {
        let group = self.spelling(word);
        let declare = format!("declare a public one with `group {group}`");
        let help = match self.within {
            Within::Definition(def) => {
                format!(
                    "take it as a group parameter, as in `{}[{group}]`",
                    self.program.def_name(def)
                )
            }
            Within::Main => format!("create a secret one with `(new group {group})`, or {declare}"),
            Within::Declaration | Within::Never => declare,
        };
        let mut error = Diagnostic::new(
            Code::Undeclared,
            format!("there is no group `{group}` here"),
        )
        .at(word.span, "unknown group")
        .help(help);
        if !matches!(self.within, Within::Definition(_)) {
            error = error.declare(format!("group {group}"));
        }
        let first = self.diagnostics.len();
        self.unknown(word, error, |this| {
            this.words_in_scope(|it| this.program.is_group(it))
        });
        if let Within::Definition(_) = self.within {
            self.finish_later(first, Topic::Group(word.symbol));
        }
        self.undeclared(word)
    }

    /// Whether `word` got as many `things` as it takes. If not, says so.
    pub(super) fn count_fits(
        &mut self,
        word: Word,
        declared: Span,
        things: &str,
        takes: usize,
        given: usize,
    ) -> bool {
        if takes != given {
            let message = format!(
                "`{}` takes {}, but is given {given}",
                self.spelling(word),
                text::count(takes, things)
            );
            let mend = if given < takes { "add" } else { "remove" };
            let error = Diagnostic::new(Code::ArgumentCount, message)
                .at(word.span, format!("given {given}"))
                .at(declared, format!("takes {takes}"))
                .help(format!(
                    "{mend} {} here, or change its declaration",
                    text::count(takes.abs_diff(given), things)
                ));
            self.diagnostics.push(error);
        }
        takes == given
    }
}
