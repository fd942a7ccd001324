//! Advice that depends on the whole program, and so is finished once all of it is resolved.

use rustc_hash::FxHashSet;

use super::*;
use crate::syntax::{Dialect, Mend};

/// An error whose advice is not complete, by its position among the diagnostics.
pub(super) struct Unfinished {
    pub(super) error: usize,
    pub(super) topic: Topic,
}

#[derive(Clone, Copy)]
pub(super) enum Topic {
    /// A definition uses a name that it was not given.
    Name(Symbol),
    /// A definition uses a group that it was not given.
    Group(Symbol),
    /// A call of this constant has an unknown word in its square brackets.
    Brackets(DefId),
}

/// Offers to declare a word only if nothing binds it. Textbooks let a restriction in the main
/// process capture the names of a definition; to declare such a name would silently make two of it.
pub(super) fn finish(program: &Program, unfinished: &[Unfinished], diagnostics: &mut [Diagnostic]) {
    if unfinished.is_empty() {
        return;
    }
    let is_written = |var: &&Var| !var.is_process && !matches!(var.kind, VarKind::Trigger);
    let bound: FxHashSet<Symbol> = program
        .vars
        .iter()
        .filter(is_written)
        .map(|var| var.word)
        .collect();
    let has_declarations = program.source.dialect != Some(Dialect::Mwb);
    for &Unfinished { error, topic } in unfinished {
        let Diagnostic { help, mends, .. } = &mut diagnostics[error];
        let help = help.get_or_insert_default();
        match topic {
            Topic::Name(word) | Topic::Group(word)
                if bound.contains(&word) || !has_declarations =>
            {
                *help += ", and pass it in each call";
            }
            Topic::Name(word) => {
                let declaration = format!("free {}", &program.symbols[word]);
                *help += &format!(", or declare it: `{declaration}`");
                mends.push(Mend::Declare(declaration));
            }
            Topic::Group(word) => {
                let word = &program.symbols[word];
                mends.push(Mend::Declare(format!("group {word}")));
                *help += &format!(
                    ", create a secret one with `(new group {word})`, or declare a public one with `group {word}`"
                );
            }
            Topic::Brackets(def) => {
                if let Some(advice) = program.round_brackets_advice(def) {
                    *help = advice;
                    mends.clear();
                }
            }
        }
    }
}

impl Program {
    /// Advice for a definition such as `A[x] := x<>`, whose square brackets were meant to hold
    /// names.
    /// Stargazer, for one, writes parameters so.
    pub(crate) fn round_brackets_advice(&self, id: DefId) -> Option<String> {
        /// A use that is further on than this is not looked for, since there may be many errors.
        const NODES_READ: usize = 200;
        let def = &self.defs[id];
        if def.groups.is_empty() || !def.params.is_empty() {
            return None;
        }
        let uses_group_as_name = |node: NodeId| {
            let mut mentions = self.nodes[node].mentions();
            mentions.any(|mention| self.is_group_parameter(mention.atom))
        };
        // Without a single type, a group would serve no purpose.
        if !self.types.is_empty()
            && !self
                .walk(def.body?)
                .take(NODES_READ)
                .any(uses_group_as_name)
        {
            return None;
        }
        let words: Vec<&str> = def
            .groups
            .iter()
            .map(|&var| self.word(Atom::Var(var)))
            .collect();
        Some(format!(
            "write `{}({})`, and round brackets in each call too: square ones are for groups",
            self.def_name(id),
            words.join(", ")
        ))
    }

    /// What to do about a missing main process.
    pub(super) fn main_process_advice(&self) -> String {
        let called: FxHashSet<DefId> = self
            .defs
            .iter()
            .flat_map(|def| &def.callees)
            .copied()
            .collect();
        let is_named_main = |&def: &DefId| self.def_name(def) == "Main";
        let mut defs = self.defs.indices().rev();
        let likeliest = (defs.clone().find(is_named_main))
            .or_else(|| defs.clone().find(|def| !called.contains(def)))
            .or_else(|| defs.next());
        let Some(def) = likeliest else {
            return "add a line with the process to run, such as `a<b> | a(x)`".to_owned();
        };
        let params = self.defs[def].params.iter();
        let args: Vec<&str> = params.map(|&var| self.word(Atom::Var(var))).collect();
        let mut call = self.def_name(def).to_owned();
        if !args.is_empty() {
            call += &format!("({})", args.join(", "));
        }
        if self.source.dialect == Some(Dialect::Mwb) {
            format!("lend the file with `--defs FILE`, and give the process: `-e '{call}'`")
        } else {
            format!("add a line with the process to run, such as `{call}`")
        }
    }
}
