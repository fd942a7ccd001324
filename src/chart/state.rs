//! The bottom of a chart as a program that can be read back: the paper's unloading.

use std::collections::BTreeSet;

use super::*;
use crate::program::{Atom, Free, FreeId, FreeKind, Node};

impl Chart {
    /// The node that best names the thread at `point`: the call that was unfolded to it, or else itself.
    pub(crate) fn folded(&self, point: Point) -> Point {
        self.above(point)
            .filter(|edge| edge.label == Label::Unfold)
            .map_or(point, |edge| edge.from)
    }

    /// The declarations, and then the live threads inside restrictions of the created names that they hold.
    pub(crate) fn state(&self) -> String {
        let (store, program) = (self.store(), self.program());
        let closures = self.machine.live_threads().map(|thread| {
            let closure = self
                .vertex(self.folded(self.machine.strand(thread).at))
                .closure;
            match program.nodes[closure.node] {
                // No source may hold a mark, and the restriction in front makes it again.
                Node::Mark(_, node) => Closure { node, ..closure },
                _ => closure,
            }
        });
        let closures: Vec<Closure> = closures.collect();
        let names_in = |closure: &Closure| {
            let env = closure.env;
            program
                .free_atoms(closure.node)
                .map(move |atom| store.value(atom, env))
        };
        let mut held: BTreeSet<Name> = closures.iter().flat_map(names_in).collect();
        let mut fresh: Vec<Name> = held.iter().copied().collect();
        while let Some(name) = fresh.pop() {
            let (mut groups, info) = (Vec::new(), store.names[name]);
            if let Atom::Var(var) = info.origin {
                program.groups_of(var, &mut groups);
            }
            fresh.extend(
                groups
                    .into_iter()
                    .map(|group| store.value(group, info.env))
                    .filter(|&group| held.insert(group)),
            );
        }

        // A rate for a word that no longer occurs would be an error.
        let roots = closures
            .iter()
            .map(|closure| closure.node)
            .chain(program.defs.iter().filter_map(|def| def.body));
        let mut words = program.event_words(roots);
        let occurs = |&(id, free): &(FreeId, &Free)| {
            free.kind == FreeKind::Declared || held.contains(&Name::new(id.index()))
        };
        words.extend(
            program
                .free
                .iter_enumerated()
                .filter(occurs)
                .map(|(_, free)| free.word),
        );
        let mut text = program.declarations(|word| words.contains(&word));

        let unknown = held.iter().filter(|&&name| store.is_unknown_group(name));
        text.extend(
            unknown
                .map(|&group| format!("group {}\n", store.text(group)))
                .collect::<BTreeSet<_>>(),
        );
        let binders: Vec<String> = held.iter().filter_map(|&name| self.binder(name)).collect();
        let parts: Vec<String> = closures
            .iter()
            .map(|&closure| store.process(closure, usize::MAX).0)
            .collect();
        let threads = if parts.is_empty() {
            "0".to_owned()
        } else {
            parts.join("\n  | ")
        };
        text + &if binders.is_empty() {
            threads + "\n"
        } else {
            format!("(new {})(\n    {threads}\n)\n", binders.join(", "))
        }
    }

    fn binder(&self, name: Name) -> Option<String> {
        let store = self.store();
        let Atom::Var(var) = store.names[name].origin else {
            return None;
        };
        let keyword = if store.is_created_group(name) {
            "group "
        } else {
            ""
        };
        let ty = store
            .type_text(name)
            .map(|ty| format!(" : {ty}"))
            .unwrap_or_default();
        let rate = self.program().vars[var]
            .rate
            .map(|rate| format!(" @ {rate:?}"))
            .unwrap_or_default();
        Some(format!("{keyword}{}{ty}{rate}", store.text(name)))
    }
}
