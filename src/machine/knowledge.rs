//! The attacker's knowledge, in the manner of Dolev and Yao: the names that the environment has,
//! and how it got each.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Mode;
use super::{Machine, Name, Point};
use crate::base::sets::Set;
use crate::base::with_deep_stack;
use crate::program::Program;
use crate::types::inputs::Inputs;

/// One way in which the environment came to know a name.
#[derive(Clone, Copy)]
pub(crate) struct KnownName {
    pub(crate) name: Name,
    /// The causal history of the message that told it, which any use of the name inherits.
    pub(super) past: Set,
    /// The node at which it was learnt.
    pub(super) point: Point,
}

/// The entries are in the order of their nodes. A name has several if it was learnt again with
/// fewer or other causes, since using that copy may break a correspondence that the first would
/// keep.
pub(super) struct Knowledge {
    pub(super) entries: Vec<KnownName>,
    positions: FxHashMap<Name, SmallVec<[usize; 1]>>,
    /// The values that each input takes. Without data they are all names.
    pub(super) inputs: Option<Arc<Inputs>>,
}

impl Knowledge {
    pub(super) fn new(program: &Program) -> Knowledge {
        let infer = || Arc::new(with_deep_stack(|| Inputs::of(program)));
        Knowledge {
            entries: Vec::new(),
            positions: FxHashMap::default(),
            inputs: program.has_data.then(infer),
        }
    }

    /// Where `entries` has the name.
    pub(super) fn positions_of(&self, name: Name) -> &[usize] {
        self.positions.get(&name).map_or(&[], |positions| positions)
    }

    pub(super) fn has(&self, name: Name) -> bool {
        !self.positions_of(name).is_empty()
    }

    /// Forgets what was learnt at `point` or later.
    pub(super) fn forget_from(&mut self, point: Point) {
        while let Some(last) = self.entries.pop_if(|last| last.point >= point) {
            let position = self.positions.entry(last.name).or_default().pop();
            debug_assert_eq!(position, Some(self.entries.len()));
        }
    }
}

impl Machine {
    pub(crate) fn mode(&self) -> Mode {
        if self.is_open() {
            Mode::Open
        } else {
            Mode::Closed
        }
    }

    pub(crate) fn is_open(&self) -> bool {
        self.knowledge.is_some()
    }

    /// The types of the inputs, if they decide what an environment sends.
    pub(super) fn inputs(&self) -> Option<&Arc<Inputs>> {
        self.knowledge.as_ref()?.inputs.as_ref()
    }

    /// All that the environment knows, oldest first.
    pub(crate) fn known_names(&self) -> &[KnownName] {
        match &self.knowledge {
            Some(knowledge) => &knowledge.entries,
            None => &[],
        }
    }

    pub(crate) fn is_known(&self, name: Name) -> bool {
        self.knowledge.as_ref().is_some_and(|it| it.has(name))
    }

    /// Tells the environment `name`, unless it already knows it with no more causes than these.
    pub(super) fn learn(&mut self, name: Name, past: Set, point: Point) {
        let Some(knowledge) = &mut self.knowledge else {
            return;
        };
        for &position in knowledge.positions_of(name) {
            let earlier = knowledge.entries[position].past;
            if self.monitors.correspondence.join(earlier, past) == past {
                return;
            }
        }
        debug_assert!(
            knowledge
                .entries
                .last()
                .is_none_or(|last| last.point <= point)
        );
        let positions = knowledge.positions.entry(name).or_default();
        positions.push(knowledge.entries.len());
        knowledge.entries.push(KnownName { name, past, point });
    }
}
