//! Classes of values that may meet, found by unification as in Steensgaard's points-to analysis.
//!
//! A class is like a type, but nothing clashes: it has every kind of value that any of its members
//! is built as or tested for. In
//!
//! ```text
//! never A(x) | B(x)
//! a(y).A(y) | B(1) | B(Stop) | c(z).d<z>
//! ```
//!
//! the class of `y` has the integers and `Stop`, and is compared. Nothing looks at that of `z`. A
//! value of a kind that its class lacks fits no pattern and equals nothing that the program builds,
//! so it does what a fresh name does.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;

use crate::program::ConstructorId;

crate::base::ids! { ClassId; }

/// Some classes, by their roots.
pub(super) type ClassSet = BTreeSet<ClassId>;

/// How closely something may look at a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Look {
    /// It is only handed on, or used as a channel.
    #[default]
    Never,
    /// An operator needs one kind, and faults on any other.
    AsOperand,
    /// A pattern asks for its kind.
    AtItsKind,
    /// It is compared, with all that is in it.
    AtAllOfIt,
}

#[derive(Clone, Default)]
pub(super) struct Class {
    pub(super) look: Look,
    pub(super) has_integers: bool,
    /// The classes of the fields of each constructor that it has.
    pub(super) terms: BTreeMap<ConstructorId, Vec<ClassId>>,
    /// What its names carry, place by place.
    pub(super) carried: Vec<ClassId>,
}

#[derive(Clone)]
pub(super) struct Classes {
    roots: UnionFind<usize>,
    /// Only those of the roots count.
    classes: IndexVec<ClassId, Class>,
}

impl Classes {
    pub(super) fn new() -> Classes {
        Classes {
            roots: UnionFind::new_empty(),
            classes: IndexVec::new(),
        }
    }

    pub(super) fn add(&mut self) -> ClassId {
        self.roots.new_set();
        self.classes.push(Class::default())
    }

    pub(super) fn len(&self) -> usize {
        self.classes.len()
    }

    pub(super) fn root(&self, class: ClassId) -> ClassId {
        ClassId::new(self.roots.find(class.index()))
    }

    pub(super) fn get(&self, class: ClassId) -> &Class {
        &self.classes[self.root(class)]
    }

    fn get_mut(&mut self, class: ClassId) -> &mut Class {
        let root = self.root(class);
        &mut self.classes[root]
    }

    pub(super) fn look_at(&mut self, class: ClassId, look: Look) {
        let class = self.get_mut(class);
        class.look = class.look.max(look);
    }

    pub(super) fn add_integers(&mut self, class: ClassId) {
        self.get_mut(class).has_integers = true;
    }

    /// Gives `class` the constructor, and tells the classes of its so many fields.
    pub(super) fn add_term(
        &mut self,
        class: ClassId,
        constructor: ConstructorId,
        fields: usize,
    ) -> Vec<ClassId> {
        if let Some(known) = self.get(class).terms.get(&constructor) {
            return known.clone();
        }
        let fields: Vec<ClassId> = (0..fields).map(|_| self.add()).collect();
        self.get_mut(class)
            .terms
            .insert(constructor, fields.clone());
        fields
    }

    /// The class of one place of the messages on `channel`.
    pub(super) fn add_place(&mut self, channel: ClassId, place: usize) -> ClassId {
        while self.get(channel).carried.len() <= place {
            let carried = self.add();
            self.get_mut(channel).carried.push(carried);
        }
        self.get(channel).carried[place]
    }

    pub(super) fn unify(&mut self, one: ClassId, other: ClassId) {
        let mut pending = vec![(one, other)];
        while let Some((one, other)) = pending.pop() {
            let [one, other] = [one, other].map(|it| self.root(it));
            if !self.roots.union(one.index(), other.index()) {
                continue;
            }
            let root = self.root(one);
            let absorbed = if root == one { other } else { one };
            let absorbed = std::mem::take(&mut self.classes[absorbed]);
            let class = &mut self.classes[root];
            class.look = class.look.max(absorbed.look);
            class.has_integers |= absorbed.has_integers;
            for (constructor, fields) in absorbed.terms {
                let own = class.terms.entry(constructor);
                let own = own.or_insert_with(|| fields.clone());
                pending.extend(own.iter().copied().zip(fields));
            }
            let shared = class.carried.len().min(absorbed.carried.len());
            class.carried.extend(&absorbed.carried[shared..]);
            pending.extend(
                class
                    .carried
                    .iter()
                    .copied()
                    .zip(absorbed.carried)
                    .take(shared),
            );
        }
    }

    /// The coarser classes in which the two sides of each comparison are one, under the same ids.
    /// Any two names may be compared, so these say nothing of what a name carries.
    pub(super) fn compared(&self, comparisons: &[[ClassId; 2]]) -> Classes {
        let mut coarser = self.clone();
        for class in &mut coarser.classes {
            class.carried.clear();
        }
        coarser.compare(comparisons);
        coarser
    }

    /// Adds more comparisons to such classes.
    pub(super) fn compare(&mut self, comparisons: &[[ClassId; 2]]) {
        for &[left, right] in comparisons {
            self.unify(left, right);
        }
        for class in self.with_fields(comparisons.iter().map(|&[left, _]| left)) {
            self.look_at(class, Look::AtAllOfIt);
        }
    }

    /// Some classes, and those of all the parts of their values.
    pub(super) fn with_fields(&self, classes: impl IntoIterator<Item = ClassId>) -> ClassSet {
        self.closure(classes, |class| {
            self.get(class).terms.values().flatten().copied()
        })
    }

    /// Some classes, and all that `next` leads to from them.
    pub(super) fn closure<Next: IntoIterator<Item = ClassId>>(
        &self,
        classes: impl IntoIterator<Item = ClassId>,
        next: impl Fn(ClassId) -> Next,
    ) -> ClassSet {
        let mut pending = Vec::from_iter(classes);
        let mut found = ClassSet::new();
        while let Some(class) = pending.pop() {
            let root = self.root(class);
            if found.insert(root) {
                pending.extend(next(root));
            }
        }
        found
    }

    /// Those of one field of the values of `classes`.
    pub(super) fn of_field(
        &self,
        classes: &ClassSet,
        constructor: ConstructorId,
        field: usize,
    ) -> ClassSet {
        let terms = classes.iter().map(|&class| &self.get(class).terms);
        let fields = terms.filter_map(|terms| terms.get(&constructor));
        fields.map(|fields| self.root(fields[field])).collect()
    }

    pub(super) fn closest_look(&self, classes: &ClassSet) -> Look {
        let looks = classes.iter().map(|&class| self.get(class).look);
        looks.max().unwrap_or_default()
    }
}
