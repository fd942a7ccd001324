//! Turns a file's agents into definitions: the last of each name, with ABC's implicit parameters
//! written out.
//!
//! After `push a`, `agent P = a.P` means `P(a) := a().P(a)`, until `pop`.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::syntax::ast::{Arg, Binder, Form, Item, Term, Word};
use crate::syntax::{Code, Diagnostic, Parsed, Symbol, Symbols};

/// The parameters and arguments that `push` may add to a program, in all.
const ADDED_NAMES: usize = 2_000_000;

/// The stack of implicit parameters. Nothing is removed, so that each agent can keep the stack that
/// it saw.
#[derive(Default)]
pub(super) struct Implicit {
    /// Each pushed name, with the stack below it.
    entries: Vec<(Word, Stack)>,
    now: Stack,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Stack {
    /// A position in `Implicit::entries`.
    top: Option<usize>,
    depth: usize,
}

impl Implicit {
    pub(super) fn now(&self) -> Stack {
        self.now
    }

    pub(super) fn push(&mut self, name: Word) {
        self.entries.push((name, self.now));
        self.now = Stack {
            top: Some(self.entries.len() - 1),
            depth: self.now.depth + 1,
        };
    }

    pub(super) fn pop(&mut self, count: usize) {
        for _ in 0..count {
            let Some(top) = self.now.top else { return };
            (_, self.now) = self.entries[top];
        }
    }

    /// The names of `stack`, in the order in which they were pushed.
    fn names(&self, mut stack: Stack) -> Vec<Word> {
        let mut names = Vec::with_capacity(stack.depth);
        while let Some(top) = stack.top {
            let (name, below) = self.entries[top];
            names.push(name);
            stack = below;
        }
        names.reverse();
        names
    }
}

/// A definition or the main process, with the implicit parameters that were in force.
pub(super) struct Agent {
    pub(super) item: Item,
    pub(super) implicit: Stack,
}

struct Signature {
    /// The position of the definition that counts, among all the agents.
    position: usize,
    name: Word,
    implicit: Stack,
    /// All its parameters, the implicit ones too.
    arity: usize,
}

struct Expander<'a> {
    implicit: &'a Implicit,
    signatures: FxHashMap<Symbol, Signature>,
    added: usize,
}

pub(super) fn add_items(agents: Vec<Agent>, implicit: &Implicit, parsed: &mut Parsed) {
    let mut expander = Expander {
        implicit,
        signatures: signatures(&agents, parsed),
        added: 0,
    };
    for (position, mut agent) in agents.into_iter().enumerate() {
        if let Item::Definition(header, _) = &mut agent.item {
            if expander.signatures[&header.name.symbol].position != position {
                continue;
            }
            let implicit = Binder::plain(expander.names(agent.implicit));
            header.params.splice(..0, implicit);
            rename_hidden(&mut header.params, &mut parsed.symbols);
        }
        if let Item::Definition(_, body) | Item::Main(body) = &mut agent.item {
            expander.complete_calls(body, agent.implicit);
        }
        parsed.items.push(agent.item);
    }
    if expander.added > ADDED_NAMES {
        let error = Diagnostic::limit(ADDED_NAMES, "implicit parameters and arguments");
        parsed.diagnostics.push(error.help("push fewer names"));
        parsed.items.clear();
    }
}

fn signatures(agents: &[Agent], parsed: &mut Parsed) -> FxHashMap<Symbol, Signature> {
    let mut signatures = FxHashMap::default();
    for (position, agent) in agents.iter().enumerate() {
        let Item::Definition(header, _) = &agent.item else {
            continue;
        };
        let signature = Signature {
            position,
            name: header.name,
            implicit: agent.implicit,
            arity: agent.implicit.depth + header.params.len(),
        };
        if let Some(earlier) = signatures.insert(header.name.symbol, signature) {
            let word = &parsed.symbols[header.name.symbol];
            let warning = Diagnostic::new(Code::Redefined, format!("`{word}` is defined again"))
                .at(header.name.span, "every call gets this one")
                .at(earlier.name.span, "this one is dropped")
                .help("remove the earlier one, or rename one of them");
            parsed.diagnostics.push(warning);
        }
    }
    signatures
}

/// In `agent Q(a) = (\a)P` the second `a` hides the first, which gets a spelling that no word of
/// this syntax has.
fn rename_hidden(params: &mut [Binder], symbols: &mut Symbols) {
    let mut later = FxHashSet::default();
    for (position, param) in params.iter_mut().enumerate().rev() {
        let symbol = &mut param.name.symbol;
        if !later.insert(*symbol) {
            *symbol = symbols.intern(&format!("{}'{}", &symbols[*symbol], position + 1));
        }
    }
}

impl Expander<'_> {
    /// The names of `stack`, or none once the limit is passed.
    fn names(&mut self, stack: Stack) -> Vec<Word> {
        self.added = self.added.saturating_add(stack.depth);
        if self.added > ADDED_NAMES {
            return Vec::new();
        }
        self.implicit.names(stack)
    }

    /// Gives each call in `term` the implicit arguments that it lacks: the `caller`'s, or else the
    /// callee's own.
    fn complete_calls(&mut self, term: &mut Term, caller: Stack) {
        match &mut term.form {
            Form::Nil | Form::Chain(_, None) => {}
            Form::Case(_) => unreachable!("the dialect has no data"),
            Form::Brackets(inner) | Form::Chain(_, Some(inner)) => {
                self.complete_calls(inner, caller)
            }
            Form::Choice(parts) | Form::Parallel(parts) => {
                for part in parts {
                    self.complete_calls(part, caller);
                }
            }
            Form::Call { name, args, .. } => {
                let Some(callee) = self.signatures.get(&name.symbol) else {
                    return;
                };
                let fills_the_gap = |stack: &Stack| args.len() + stack.depth == callee.arity;
                if let Some(stack) = [caller, callee.implicit].into_iter().find(fills_the_gap) {
                    let span = name.span;
                    let names = self.names(stack).into_iter();
                    args.splice(..0, names.map(|word| Arg::Word(Word { span, ..word })));
                }
            }
        }
    }
}
