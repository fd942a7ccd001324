//! Symmetry reduction among the parts of one state.
//!
//! In `1000 * (new y)(y<> | y())`, each copy has a name of its own, so no two threads are equal.
//! Yet exchanging two copies changes nothing, and every copy's step leads to the same state. It is
//! enough to ask one copy what it can do, or two if copies could talk to each other.

use std::hash::BuildHasher;

use petgraph::unionfind::UnionFind;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::terms::{Scope, TermId, Thread, Threads};

/// One word of the description of a component.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Word {
    Thread {
        term: TermId,
        count: u64,
    },
    /// A name that only this component has, numbered by first occurrence.
    Own(u32),
    Shared(u32),
}

/// Threads that are tied together by names which no other thread has. Two components with the same
/// description can be exchanged.
#[derive(Clone, Default)]
struct Component {
    description: SmallVec<[Word; 4]>,
    own_names: u32,
}

/// Takes out of `threads` the components whose moves those that stay have too, and gives them.
pub(super) fn split_off_copies(threads: &mut Threads, scope: Scope) -> Threads {
    let Some(has_twin) = names_with_twins(threads, scope) else {
        return Threads::new();
    };
    // The position among the restricted names of one that may belong to a single component.
    let own = |name: u32| {
        let at = name.checked_sub(scope.public)? as usize;
        has_twin[at].then_some(at)
    };
    let first_own = |thread: &Thread| thread.names.iter().copied().find_map(own);

    let mut ties = UnionFind::<usize>::new(has_twin.len());
    for (thread, _) in threads.iter() {
        let Some(first) = first_own(thread) else {
            continue;
        };
        for other in thread.names.iter().copied().filter_map(own) {
            ties.union(first, other);
        }
    }
    let component_of = ties.into_labeling();

    let mut components = vec![Component::default(); has_twin.len()];
    let mut numbers: Vec<Option<u32>> = vec![None; has_twin.len()];
    for (thread, count) in threads.iter() {
        let Some(first) = first_own(thread) else {
            continue;
        };
        let component = &mut components[component_of[first]];
        component.description.push(Word::Thread {
            term: thread.term,
            count: *count,
        });
        for &name in &thread.names {
            let word = match own(name) {
                Some(at) => Word::Own(*numbers[at].get_or_insert_with(|| {
                    component.own_names += 1;
                    component.own_names
                })),
                None => Word::Shared(name),
            };
            component.description.push(word);
        }
    }

    let mut copies: FxHashMap<&[Word], usize> = FxHashMap::default();
    let mut is_spare = Vec::with_capacity(components.len());
    for Component { description, .. } in &components {
        // A step takes two threads at most, and they must share its channel.
        let shares_a_name = description
            .iter()
            .any(|word| matches!(word, Word::Shared(_)));
        let needed = if shares_a_name { 2 } else { 1 };
        let seen = copies.entry(description).or_default();
        *seen += 1;
        is_spare.push(*seen > needed);
    }
    let is_spectator = |(thread, _): &mut (Thread, u64)| {
        first_own(thread).is_some_and(|first| is_spare[component_of[first]])
    };
    threads.extract_if(.., is_spectator).collect()
}

/// For each restricted name, whether another occurs in the same places of the same terms; or
/// nothing if none does. A name without a twin, such as a server's, is shared by the components
/// and does not tie them into one. A collision of hashes only makes components larger.
fn names_with_twins(threads: &Threads, scope: Scope) -> Option<Vec<bool>> {
    let restricted = (scope.end - scope.public) as usize;
    if restricted < 2 {
        return None;
    }
    let mut signatures = vec![0_u64; restricted];
    for (thread, count) in threads {
        for (place, name) in thread.names.iter().enumerate() {
            if let Some(at) = name.checked_sub(scope.public) {
                let occurrence = FxBuildHasher.hash_one((thread.term, place, count));
                let signature = &mut signatures[at as usize];
                *signature = signature.wrapping_add(occurrence);
            }
        }
    }
    let mut names_with: FxHashMap<u64, usize> = FxHashMap::default();
    for &signature in &signatures {
        *names_with.entry(signature).or_default() += 1;
    }
    if names_with.len() == restricted {
        return None;
    }
    Some(signatures.iter().map(|it| names_with[it] > 1).collect())
}
