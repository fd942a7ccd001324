//! Splits values into a form and names, and puts them together again.

use smallvec::SmallVec;

use super::Table;
use crate::program::{ConstructorId, Value, Values, View};
use crate::terms::{Names, TermId, Terms, Thread, Threads};

/// What a form has in place of each name.
pub(super) const HOLE: Value = Value::name(0);

/// The bit that tells the id of a closure from that of any other term, and the bit of a closure
/// whose thread has no housekeeping left.
const CLOSURE: u32 = 1 << 31;
const WAITS: u32 = 1 << 30;

/// The work of looking a form up.
const FORM_WORK: usize = 12;

/// A list of values without its names.
///
/// Invariant: a list of nothing but names has the form `NAMES`, whatever its length. So two lists
/// are equal exactly if their forms and their names are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Form {
    /// One more than its position in the table.
    number: u32,
    length: u32,
}

impl Form {
    pub(crate) const NAMES: Form = Form {
        number: 0,
        length: 0,
    };

    /// The values of a list that has this form, and so many `names`.
    #[inline]
    pub(crate) fn length(self, names: usize) -> usize {
        if self == Form::NAMES {
            names
        } else {
            self.length as usize
        }
    }

    pub(crate) fn to_words(self) -> [u32; 2] {
        [self.number, self.length]
    }

    pub(crate) fn of_words([number, length]: [u32; 2]) -> Form {
        Form { number, length }
    }
}

/// Whether a word of an open thread is a name.
#[inline]
pub(crate) fn is_name(word: u32) -> bool {
    Value::of_word(word).name_number().is_some()
}

impl TermId {
    #[inline]
    pub(in crate::terms) fn is_closure(self) -> bool {
        self.raw() & CLOSURE != 0
    }

    /// Of a closure.
    #[inline]
    pub(in crate::terms) fn waits(self) -> bool {
        self.raw() & WAITS != 0
    }
}

/// `value` with `rename` of each of its names, from the left. It recurses no deeper than
/// `limits::NAMED_PARTS`.
fn with_names(
    values: &mut Values,
    value: Value,
    work: &mut usize,
    rename: &mut impl FnMut(u32) -> u32,
) -> Value {
    match values.view(value) {
        // An automaton may put a whole value in a hole, but never in one inside a term.
        View::Name(name) => Value::of_word(rename(name)),
        View::Term(constructor, fields) if values.has_names(value) => {
            *work += FORM_WORK;
            let mut fields = SmallVec::<[Value; 4]>::from_slice(fields);
            for field in &mut fields {
                *field = with_names(values, *field, work, rename);
            }
            let renamed = values.term(constructor, &fields);
            renamed.expect("a renaming is no larger")
        }
        View::Term(..) | View::Int(_) => value,
    }
}

impl Table {
    /// The form that has these values, whose names are all holes.
    pub(super) fn form(&mut self, skeletons: &[Value]) -> Form {
        if skeletons.iter().all(|&value| value == HOLE) {
            return Form::NAMES;
        }
        self.work += FORM_WORK + skeletons.len();
        let position = self.forms.get_index_of(skeletons).unwrap_or_else(|| {
            self.size += skeletons.len();
            self.forms.insert_full(skeletons.into()).0
        });
        Form {
            number: position as u32 + 1,
            length: skeletons.len() as u32,
        }
    }

    /// `Form::NAMES` has none, as it has no one length.
    fn skeletons(&self, form: Form) -> &[Value] {
        match form.number.checked_sub(1) {
            Some(position) => &self.forms[position as usize],
            None => &[],
        }
    }

    fn split(&mut self, words: &[u32]) -> (Form, Names) {
        let mut names = Names::new();
        let mut take = |name: u32| {
            names.push(name);
            HOLE.word()
        };
        let mut skeletons = SmallVec::<[Value; 8]>::new();
        for value in words.iter().copied().map(Value::of_word) {
            skeletons.push(with_names(
                &mut self.values,
                value,
                &mut self.work,
                &mut take,
            ));
        }
        (self.form(&skeletons), names)
    }

    fn fill(&mut self, form: Form, names: &[u32]) -> Names {
        let mut names = names.iter().copied();
        let mut next = |_| names.next().expect("there is a name for each hole");
        let mut words: Names = self.skeletons(form).iter().map(|it| it.word()).collect();
        for word in &mut words {
            let skeleton = Value::of_word(*word);
            *word = with_names(&mut self.values, skeleton, &mut self.work, &mut next).word();
        }
        words
    }

    fn closure(&self, id: TermId) -> (TermId, Form) {
        self.closures[(id.raw() & !(CLOSURE | WAITS)) as usize]
    }

    fn close(&mut self, term: TermId, form: Form, waits: bool) -> TermId {
        self.work += FORM_WORK;
        let (position, _) = self.closures.insert_full((term, form));
        TermId::from_raw(CLOSURE | if waits { WAITS } else { 0 } | position as u32)
    }
}

impl Terms {
    /// The form of some words, and the names in them.
    pub(crate) fn split(&self, words: &[u32]) -> (Form, Names) {
        if words.iter().copied().all(is_name) {
            return (Form::NAMES, Names::from_slice(words));
        }
        self.data.table().split(words)
    }

    /// The words that `split` gave this form and these names for.
    pub(crate) fn fill(&self, form: Form, names: &[u32]) -> Names {
        if form == Form::NAMES {
            return Names::from_slice(names);
        }
        self.data.table().fill(form, names)
    }

    /// For each of the so many `names` of a list of this form, the place of the value that has it.
    pub(crate) fn places_of_names(&self, form: Form, names: usize) -> Vec<usize> {
        if form == Form::NAMES {
            return (0..names).collect();
        }
        let table = self.data.table();
        let mut places = Vec::with_capacity(names);
        for (place, &skeleton) in table.skeletons(form).iter().enumerate() {
            places.extend(table.values.names(skeleton).map(|_| place));
        }
        places
    }

    /// A constructor in `form` that some program does not declare, and the position of that program.
    pub(crate) fn undeclared_in(&self, form: Form) -> Option<(ConstructorId, usize)> {
        let table = self.data.table();
        let mut parts = table.skeletons(form).to_vec();
        while let Some(part) = parts.pop() {
            if let View::Term(constructor, fields) = table.values.view(part) {
                let declaring = &self.data.constructors[constructor.index()];
                let mut programs = 0..self.data.sources.len();
                if let Some(program) = programs.find(|it| !declaring.contains(it)) {
                    return Some((constructor, program));
                }
                parts.extend(fields);
            }
        }
        None
    }

    /// Whether `form` has an integer or a term where `other` has a name.
    pub(crate) fn has_values_for_names(&self, form: Form, other: Form) -> bool {
        if other == Form::NAMES {
            return form != Form::NAMES;
        }
        let table = self.data.table();
        let pair = |(&own, &other): (&Value, &Value)| [own, other];
        let skeletons = table.skeletons(form).iter().zip(table.skeletons(other));
        let mut pairs: Vec<[Value; 2]> = skeletons.map(pair).collect();
        while let Some(parts) = pairs.pop() {
            match parts.map(|part| table.values.view(part)) {
                [View::Int(_) | View::Term(..), View::Name(_)] => return true,
                [View::Term(own, fields), View::Term(constructor, others)]
                    if own == constructor =>
                {
                    pairs.extend(fields.iter().zip(others).map(pair));
                }
                [_, _] => {}
            }
        }
        false
    }

    /// The term that a closure is made from, and the form of its words. Any other term is its own.
    #[inline]
    pub(crate) fn origin_of(&self, term: TermId) -> (TermId, Form) {
        if term.is_closure() {
            self.data.table().closure(term)
        } else {
            (term, Form::NAMES)
        }
    }

    /// `thread` at words, and with a term that is no closure.
    #[inline]
    pub(crate) fn open(&self, thread: Thread) -> Thread {
        if !thread.term.is_closure() {
            return thread;
        }
        let mut table = self.data.table();
        let (term, form) = table.closure(thread.term);
        let names = table.fill(form, &thread.names);
        Thread { term, names }
    }

    /// An open thread, with nothing but names in its list.
    #[inline]
    pub(crate) fn close(&self, thread: Thread) -> Thread {
        if !self.has_data() || thread.names.iter().copied().all(is_name) {
            return thread;
        }
        let mut table = self.data.table();
        let (form, names) = table.split(&thread.names);
        let term = table.close(thread.term, form, self.always_waits(thread.term));
        Thread { term, names }
    }

    /// Drops every value, form and closure but those of `threads`, which get new terms. Nothing
    /// else that holds one may be used afterwards.
    pub(crate) fn keep_only_data_of(&self, threads: &mut Threads) {
        let mut table = self.data.table();
        let old = std::mem::take(&mut *table);
        for (thread, _) in threads.iter_mut().filter(|(it, _)| it.term.is_closure()) {
            let (term, form) = old.closure(thread.term);
            let import = |&value: &Value| table.values.import(&old.values, value, |hole| hole);
            let skeletons: Vec<Value> = old.skeletons(form).iter().map(import).collect();
            let form = table.form(&skeletons);
            thread.term = table.close(term, form, thread.term.waits());
        }
        table.incidents = old.incidents;
    }
}
