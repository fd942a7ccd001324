//! Where the fields of each constructor lie among those of its whole `data` item.

use std::ops::Range;

use index_vec::{IndexVec, index_vec};

use crate::program::{ConstructorId, DataId, Program, ValueType};

pub(super) struct Fields {
    ranges: IndexVec<ConstructorId, Range<usize>>,
    counts: IndexVec<DataId, usize>,
}

impl Fields {
    pub(super) fn of(program: &Program) -> Fields {
        let mut counts = index_vec![0; program.data.len()];
        let mut ranges = IndexVec::new();
        for constructor in &program.constructors {
            let first = counts[constructor.data];
            counts[constructor.data] += constructor.fields.len();
            ranges.push(first..counts[constructor.data]);
        }
        Fields { ranges, counts }
    }

    /// Those of all the constructors of a type.
    pub(super) fn count(&self, ty: ValueType) -> usize {
        match ty {
            ValueType::Int => 0,
            ValueType::Data(data) => self.counts[data],
        }
    }

    pub(super) fn range(&self, constructor: ConstructorId) -> Range<usize> {
        self.ranges[constructor].clone()
    }
}
