//! Gives each canonical form a small number, and counts the memory that this takes.

use std::marker::PhantomData;

use index_vec::Idx;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// What a form takes beside its words: a pointer, a hash, a slot of the table, and the allocator's
/// header.
const BYTES_PER_FORM: usize = 56;

/// Forms are numbered from 0 as they come. They are compared whole, so no collision can merge two.
pub(crate) struct Interner<Id> {
    forms: IndexSet<Box<[u32]>, FxBuildHasher>,
    words: usize,
    id: PhantomData<Id>,
}

pub(crate) struct Interned<Id> {
    pub(crate) id: Id,
    pub(crate) is_new: bool,
}

impl<Id> Default for Interner<Id> {
    fn default() -> Interner<Id> {
        Interner {
            forms: IndexSet::default(),
            words: 0,
            id: PhantomData,
        }
    }
}

impl<Id: Idx> Interner<Id> {
    pub(crate) fn intern(&mut self, form: Vec<u32>) -> Interned<Id> {
        let words = form.len();
        let (number, is_new) = self.forms.insert_full(form.into());
        if is_new {
            self.words += words;
        }
        Interned {
            id: Id::from_usize(number),
            is_new,
        }
    }

    pub(crate) fn form(&self, id: Id) -> &[u32] {
        &self.forms[id.index()]
    }

    pub(crate) fn len(&self) -> usize {
        self.forms.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.words * size_of::<u32>() + self.len() * BYTES_PER_FORM
    }
}
