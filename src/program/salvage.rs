//! The part of a faulty source that is a program, so that its types can still be worked out.
//!
//! A definition at fault becomes an abstract constant, and any other item at fault is left out,
//! until no fault remains. Both only take constraints away. So a type error of what is left is one
//! of the whole, however its faults are mended.

use rustc_hash::FxHashSet;

use super::scope::Resolver;
use super::*;
use crate::syntax::ast::Item;
use crate::syntax::{Recovered, RecoveredItem};

/// To leave an item out can put others at fault. A longer chain of that is given up.
const ROUNDS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Guesses {
    Refused,
    /// Repaired items stay, and so do the resolver's stand-ins for unknown words. More names get a
    /// type, but a type error means nothing.
    Accepted,
}

/// How much of an item is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Share {
    All,
    Header,
    Nothing,
}

impl Share {
    fn less(self) -> Share {
        match self {
            Share::All => Share::Header,
            Share::Header | Share::Nothing => Share::Nothing,
        }
    }

    fn of(self, item: &RecoveredItem) -> Option<Item> {
        match (self, item.tree()?) {
            (Share::All, tree) => Some(tree),
            (Share::Header, Item::Definition(header, _)) => Some(Item::Abstract(vec![header])),
            (Share::Header | Share::Nothing, _) => None,
        }
    }
}

impl Program {
    pub(crate) fn salvage(
        source: &Arc<Source>,
        recovered: &Recovered,
        guesses: Guesses,
    ) -> Option<Program> {
        let first_share = |item: &RecoveredItem| {
            if item.is_whole || guesses == Guesses::Accepted {
                Share::All
            } else {
                Share::Header
            }
        };
        let mut shares: Vec<Share> = recovered.items.iter().map(first_share).collect();
        for _ in 0..ROUNDS {
            let (program, faults) = resolve_shares(source, recovered, &shares, guesses);
            if faults.is_empty() {
                return Some(program);
            }
            let at_fault = faults.iter().map(|it| recovered.position_at(it.start));
            for position in at_fault.collect::<Option<FxHashSet<usize>>>()? {
                shares[position] = shares[position].less();
            }
        }
        None
    }
}

/// The program of so much of each item, and the places of its faults.
fn resolve_shares(
    source: &Arc<Source>,
    recovered: &Recovered,
    shares: &[Share],
    guesses: Guesses,
) -> (Program, Vec<Span>) {
    let mut trees = Vec::new();
    let mut lost_words = FxHashSet::default();
    for (item, share) in recovered.items.iter().zip(shares) {
        match share.of(item) {
            Some(tree) => trees.push(tree),
            None => lost_words.extend(item.declared.iter().copied()),
        }
    }
    let empty = Program::empty(source.clone(), recovered.symbols.clone());
    let mut resolver = Resolver::new(empty, Vec::new(), Vec::new());
    resolver.read_items(trees);
    if guesses == Guesses::Accepted {
        let has_stand_in = |code| {
            matches!(
                code,
                Code::Undefined | Code::Undeclared | Code::ArgumentCount
            )
        };
        resolver.diagnostics.retain(|it| !has_stand_in(it.code));
    }
    let (program, diagnostics) = resolver.finish();

    let errors = diagnostics.iter().filter(|it| it.is_error());
    let mut faults: Vec<Span> = errors.map(|it| it.span().unwrap_or_default()).collect();
    if guesses == Guesses::Refused {
        // Without its declaration, a `const` would pass as a free name or as a pattern's variable.
        let free = program.free.iter();
        let undeclared = free.filter(|it| it.kind == FreeKind::Undeclared);
        let lost = undeclared.filter(|it| lost_words.contains(&it.word));
        faults.extend(lost.map(|it| it.span));
        for never in &program.nevers {
            let is_lost = |&var: &VarId| lost_words.contains(&program.vars[var].word);
            faults.extend(never.vars.iter().any(is_lost).then_some(never.span));
        }
    }
    (program, faults)
}
