//! Values in 32 bits: names, integers and terms.
//!
//! A name or a small integer is its own number. Any other value is interned, so two values of one
//! table are equal exactly if their numbers are, and a term shares its fields with others.

use indexmap::{Equivalent, IndexMap};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::{SmallVec, smallvec};

use super::ConstructorId;
use crate::base::limits;
use crate::program::Program;

/// The two highest bits tell the kind, and the others the name, the integer, the constructor
/// without fields, or the position in a [`Values`].
///
/// What a name's number means is up to the owner of the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Value(u32);

const PAYLOAD_BITS: u32 = 30;
const PAYLOAD: u32 = (1 << PAYLOAD_BITS) - 1;
const NAME: u32 = 0;
const SMALL_INT: u32 = 1;
const CONSTANT: u32 = 2;
const INTERNED: u32 = 3;
/// A small integer is kept with this added.
const BIAS: i64 = 1 << (PAYLOAD_BITS - 1);

impl Value {
    /// The constructors of `Bool` are the first two of every program.
    pub(crate) const FALSE: Value = Value::tagged(CONSTANT, 0);
    pub(crate) const TRUE: Value = Value::tagged(CONSTANT, 1);

    const fn tagged(tag: u32, payload: u32) -> Value {
        debug_assert!(payload <= PAYLOAD);
        Value(tag << PAYLOAD_BITS | payload)
    }

    #[inline]
    pub(crate) const fn name(number: u32) -> Value {
        Value::tagged(NAME, number)
    }

    /// Its number, for a list that is mostly of names. That of a name is the name's own.
    #[inline]
    pub(crate) const fn word(self) -> u32 {
        self.0
    }

    #[inline]
    pub(crate) const fn of_word(word: u32) -> Value {
        Value(word)
    }

    pub(crate) fn truth(holds: bool) -> Value {
        if holds { Value::TRUE } else { Value::FALSE }
    }

    #[inline]
    pub(crate) fn name_number(self) -> Option<u32> {
        (self.tag() == NAME).then_some(self.0)
    }

    /// Whether it is an integer or a term that means the same in every table.
    #[inline]
    pub(crate) fn is_immediate(self) -> bool {
        matches!(self.tag(), SMALL_INT | CONSTANT)
    }

    #[inline]
    fn tag(self) -> u32 {
        self.0 >> PAYLOAD_BITS
    }

    fn payload(self) -> u32 {
        self.0 & PAYLOAD
    }
}

/// The outermost part of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum View<'a> {
    Name(u32),
    Int(i64),
    Term(ConstructorId, &'a [Value]),
}

/// A term would have more parts than [`limits::VALUE_PARTS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TooLarge;

#[derive(Clone, PartialEq, Eq)]
enum Entry {
    Int(i64),
    Term(ConstructorId, Box<[Value]>),
}

impl Entry {
    fn view(&self) -> View<'_> {
        match self {
            Entry::Int(number) => View::Int(*number),
            Entry::Term(constructor, fields) => View::Term(*constructor, fields),
        }
    }
}

impl std::hash::Hash for Entry {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.view().hash(state);
    }
}

impl Equivalent<Entry> for View<'_> {
    fn equivalent(&self, entry: &Entry) -> bool {
        *self == entry.view()
    }
}

/// What is known of a value without going through it.
#[derive(Clone, Copy)]
struct Measure {
    /// As it would be written out.
    parts: u32,
    has_names: bool,
}

/// The large integers, and the terms that have fields.
///
/// An entry refers only to older ones, so the table may be cut back to any earlier length. A list
/// may be as deep as it is long, so nothing here recurses.
#[derive(Clone, Default)]
pub(crate) struct Values {
    entries: IndexMap<Entry, Measure, FxBuildHasher>,
}

/// A term with more parts than this, and no names, is worth copying only once.
const LARGE: usize = 16;

/// Such terms of one table, each with its copy in another.
pub(crate) type TermCopies = FxHashMap<Value, Value>;

/// What `Values::import_sharing` has made.
pub(crate) struct Import {
    pub(crate) value: Value,
    /// The parts that it went through.
    pub(crate) parts_copied: usize,
    /// The large terms without names that it has copied, each with its copy.
    pub(crate) new_copies: Vec<(Value, Value)>,
}

impl Values {
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn truncate(&mut self, length: usize) {
        while self.entries.len() > length {
            self.entries.pop();
        }
    }

    /// About what the table takes.
    pub(crate) fn bytes(&self) -> usize {
        self.entries.len() * 2 * size_of::<(Entry, Measure)>()
    }

    fn intern(&mut self, view: View<'_>, measure: Measure) -> Value {
        let position = self.entries.get_index_of(&view).unwrap_or_else(|| {
            let entry = match view {
                View::Int(number) => Entry::Int(number),
                View::Term(constructor, fields) => Entry::Term(constructor, fields.into()),
                View::Name(_) => unreachable!("a name is its own number"),
            };
            self.entries.insert_full(entry, measure).0
        });
        Value::tagged(INTERNED, position as u32)
    }

    #[inline]
    pub(crate) fn int(&mut self, number: i64) -> Value {
        if (-BIAS..BIAS).contains(&number) {
            return Value::tagged(SMALL_INT, (number + BIAS) as u32);
        }
        let measure = Measure {
            parts: 1,
            has_names: false,
        };
        self.intern(View::Int(number), measure)
    }

    pub(crate) fn term(
        &mut self,
        constructor: ConstructorId,
        fields: &[Value],
    ) -> Result<Value, TooLarge> {
        if fields.is_empty() {
            return Ok(Value::tagged(CONSTANT, constructor.raw()));
        }
        let parts = 1 + fields.iter().map(|&it| self.parts(it)).sum::<usize>();
        if parts > limits::VALUE_PARTS {
            return Err(TooLarge);
        }
        let measure = Measure {
            parts: parts as u32,
            has_names: fields.iter().any(|&field| self.has_names(field)),
        };
        Ok(self.intern(View::Term(constructor, fields), measure))
    }

    fn entry(&self, value: Value) -> (&Entry, &Measure) {
        let entry = self.entries.get_index(value.payload() as usize);
        entry.expect("a value is read in the table that made it")
    }

    #[inline]
    pub(crate) fn view(&self, value: Value) -> View<'_> {
        match value.tag() {
            NAME => View::Name(value.0),
            SMALL_INT => View::Int(i64::from(value.payload()) - BIAS),
            CONSTANT => View::Term(ConstructorId::from_raw(value.payload()), &[]),
            _ => self.entry(value).0.view(),
        }
    }

    /// Its constructors, integers and names, as it would be written out.
    pub(crate) fn parts(&self, value: Value) -> usize {
        match value.tag() {
            INTERNED => self.entry(value).1.parts as usize,
            _ => 1,
        }
    }

    #[inline]
    pub(crate) fn has_names(&self, value: Value) -> bool {
        match value.tag() {
            INTERNED => self.entry(value).1.has_names,
            tag => tag == NAME,
        }
    }

    /// The numbers of the names in `value`, from the left, and as often as they occur.
    #[inline]
    pub(crate) fn names(&self, value: Value) -> impl Iterator<Item = u32> {
        let mut next = Some(value);
        let mut later: Vec<Value> = Vec::new();
        std::iter::from_fn(move || {
            loop {
                let value = next.take().or_else(|| later.pop())?;
                if let Some(name) = value.name_number() {
                    return Some(name);
                }
                if self.has_names(value)
                    && let View::Term(_, fields) = self.view(value)
                {
                    later.extend(fields.iter().rev());
                }
            }
        })
    }

    /// Makes here the `value` of the table `from`. `rename` is asked for each of its names, from
    /// the left.
    pub(crate) fn import(
        &mut self,
        from: &Values,
        value: Value,
        mut rename: impl FnMut(u32) -> u32,
    ) -> Value {
        let import = self.import_sharing(from, value, &TermCopies::default(), &mut rename);
        import.value
    }

    /// The same, without going through the terms that have `known` copies here.
    #[inline]
    pub(crate) fn import_sharing(
        &mut self,
        from: &Values,
        value: Value,
        known: &TermCopies,
        rename: &mut dyn FnMut(u32) -> u32,
    ) -> Import {
        let value = match value.tag() {
            NAME => Value::name(rename(value.0)),
            INTERNED => return self.import_interned(from, value, known, rename),
            _ => value,
        };
        Import {
            value,
            parts_copied: 1,
            new_copies: Vec::new(),
        }
    }

    fn import_interned(
        &mut self,
        from: &Values,
        value: Value,
        known: &TermCopies,
        rename: &mut dyn FnMut(u32) -> u32,
    ) -> Import {
        enum Task {
            Visit(Value),
            Build(Value, ConstructorId, usize),
        }
        let is_shared = |term: Value| from.parts(term) > LARGE && !from.has_names(term);
        let mut import = Import {
            value,
            parts_copied: 0,
            new_copies: Vec::new(),
        };
        let mut tasks: SmallVec<[Task; 8]> = smallvec![Task::Visit(value)];
        let mut made: SmallVec<[Value; 8]> = SmallVec::new();
        while let Some(task) = tasks.pop() {
            match task {
                Task::Visit(part) => {
                    import.parts_copied += 1;
                    match from.view(part) {
                        View::Name(name) => made.push(Value::name(rename(name))),
                        View::Int(number) => made.push(self.int(number)),
                        View::Term(..) if let Some(&copy) = known.get(&part) => made.push(copy),
                        View::Term(constructor, fields) => {
                            tasks.push(Task::Build(part, constructor, fields.len()));
                            tasks.extend(fields.iter().rev().map(|&field| Task::Visit(field)));
                        }
                    }
                }
                Task::Build(original, constructor, count) => {
                    let first = made.len() - count;
                    let copy = self.term(constructor, &made[first..]);
                    let copy = copy.expect("a copy is no larger");
                    made.truncate(first);
                    made.push(copy);
                    if is_shared(original) {
                        import.new_copies.push((original, copy));
                    }
                }
            }
        }
        import.value = made[0];
        import
    }

    /// The value as a program would write it. It stops soon after `limit` bytes.
    pub(crate) fn text(
        &self,
        value: Value,
        program: &Program,
        limit: usize,
        name_text: impl Fn(u32) -> String,
    ) -> String {
        self.text_with(value, |id| program.constructor_name(id), limit, name_text)
    }

    /// The same, for constructors that are not numbered as one program has them.
    pub(crate) fn text_with<'a>(
        &self,
        value: Value,
        constructor_name: impl Fn(ConstructorId) -> &'a str,
        limit: usize,
        name_text: impl Fn(u32) -> String,
    ) -> String {
        enum Task {
            Value(Value),
            Text(&'static str),
        }
        if let Some(name) = value.name_number() {
            return name_text(name);
        }
        let mut text = String::new();
        let mut tasks = vec![Task::Value(value)];
        while let Some(task) = tasks.pop() {
            if text.len() > limit {
                text.push_str("...");
                break;
            }
            match task {
                Task::Text(part) => text.push_str(part),
                Task::Value(part) => match self.view(part) {
                    View::Name(name) => text.push_str(&name_text(name)),
                    View::Int(number) => text.push_str(&number.to_string()),
                    View::Term(constructor, fields) => {
                        text.push_str(constructor_name(constructor));
                        if !fields.is_empty() {
                            tasks.push(Task::Text(")"));
                        }
                        for (position, &field) in fields.iter().enumerate().rev() {
                            let lead = if position == 0 { "(" } else { ", " };
                            tasks.extend([Task::Value(field), Task::Text(lead)]);
                        }
                    }
                },
            }
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAIR: ConstructorId = ConstructorId::from_raw_unchecked(2);

    #[test]
    fn every_integer_reads_back_and_has_one_number() {
        let mut values = Values::default();
        for number in [0, -1, BIAS - 1, BIAS, -BIAS, -BIAS - 1, i64::MIN, i64::MAX] {
            let value = values.int(number);
            assert_eq!(values.view(value), View::Int(number));
            assert_eq!(values.int(number), value);
        }
    }

    #[test]
    fn a_term_that_doubles_meets_the_limit_in_a_small_table() {
        let mut values = Values::default();
        let mut term = Value::name(7);
        while let Ok(larger) = values.term(PAIR, &[term, term]) {
            term = larger;
        }
        assert_eq!(values.len(), 18);
        assert_eq!(values.names(term).count(), 1 << 18);
    }

    #[test]
    fn a_long_list_is_imported_with_its_names_in_order() {
        let mut from = Values::default();
        let mut list = Value::FALSE;
        for name in (0..100_000).rev() {
            list = from.term(PAIR, &[Value::name(name), list]).unwrap();
        }
        let mut to = Values::default();
        let copy = to.import(&from, list, |name| name + 1);
        assert!(to.names(copy).eq(1..=100_000));
    }
}
