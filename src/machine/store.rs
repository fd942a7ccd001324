//! Names and other values, and the environments that give them to variables.
//!
//! The tables only grow, so a process of any moment is a node and one number, and undo is
//! truncation.

use std::sync::Arc;

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::Point;
use super::snapshot::KeptTerms;
use super::spelling::Spellings;
use crate::base::limits;
use crate::program::{
    Atom, DefId, Focus, FreeKind, GroupSite, NodeId, Printed, Printer, Program, TypeId, Value,
    Values, VarId, VarKind, stem,
};
use crate::syntax::Span;

crate::base::ids! {
    /// A name at run time. The free names come first, with the numbers of their `FreeId`s.
    Name;
    /// A list of values. It is those of the slots in force, or the groups that a thread is
    /// inside.
    Env;
}

pub(crate) type Names = SmallVec<[Name; 4]>;

pub(crate) type Message = SmallVec<[Value; 4]>;

impl From<Name> for Value {
    #[inline]
    fn from(name: Name) -> Value {
        Value::name(name.raw())
    }
}

impl Name {
    /// The name that `value` is, unless it is an integer or a term.
    #[inline]
    pub(crate) fn of(value: Value) -> Option<Name> {
        value.name_number().map(Name::from_raw_unchecked)
    }
}

impl Env {
    pub(crate) const EMPTY: Env = Env::from_raw_unchecked(0);
}

/// A process: a node of the program, and the values of its variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Closure {
    pub(crate) node: NodeId,
    pub(crate) env: Env,
}

impl Closure {
    pub(super) fn closed(node: NodeId) -> Closure {
        let env = Env::EMPTY;
        Closure { node, env }
    }

    /// Another node with the same variables.
    #[inline]
    pub(super) fn at(self, node: NodeId) -> Closure {
        let env = self.env;
        Closure { node, env }
    }
}

/// The last value of a list. Lists share their older parts.
///
/// These are Myers's applicative random-access stacks: the lengths of the jumps are skew-binary, so
/// a push takes constant time, and any slot is a logarithmic walk away.
#[derive(Clone, Copy)]
struct Cell {
    value: Value,
    length: u32,
    rest: Env,
    jump: Env,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct NameInfo {
    pub(crate) origin: Atom,
    /// The bindings in force at its creation, where the groups of its declared type are found.
    pub(crate) env: Env,
    /// The group of its declared type.
    pub(crate) group: Option<Name>,
    /// The communications on it so far, which the usage monitor counts.
    pub(crate) uses: u32,
    /// The node that its `new` edge leads to.
    pub(crate) born: Point,
    /// Of a group, how many groups its creator was inside.
    pub(super) nesting: u32,
    /// How many names of its stem came before. A name in a template has no number.
    ordinal: u32,
    /// How many copies of replications would have to be made for it to exist.
    pub(super) template_depth: u32,
}

/// A cell refers only to older cells and names, and a name only to older ones, so any earlier size
/// is a sound store.
pub(crate) struct Store {
    pub(crate) program: Arc<Program>,
    cells: IndexVec<Env, Cell>,
    pub(crate) names: IndexVec<Name, NameInfo>,
    pub(crate) values: Values,
    pub(super) kept: KeptTerms,
    spellings: Spellings,
}

#[derive(Clone, Copy)]
pub(super) struct StoreSize {
    cells: Env,
    names: Name,
    values: u32,
}

impl Store {
    pub(super) fn new(program: Arc<Program>) -> Store {
        let empty_list = Cell {
            value: Value::FALSE,
            length: 0,
            rest: Env::EMPTY,
            jump: Env::EMPTY,
        };
        let mut store = Store {
            program: program.clone(),
            cells: IndexVec::from_vec(vec![empty_list]),
            names: IndexVec::new(),
            values: Values::default(),
            kept: KeptTerms::default(),
            spellings: Spellings::new(&program),
        };
        for free in program.free.indices() {
            store.add(Atom::Free(free), Env::EMPTY, Point::new(0));
        }
        store
    }

    pub(super) fn size(&self) -> StoreSize {
        StoreSize {
            cells: self.cells.next_idx(),
            names: self.names.next_idx(),
            values: self.values.len() as u32,
        }
    }

    pub(super) fn cell_count(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn truncate(&mut self, size: StoreSize) {
        self.cells.truncate(size.cells.index());
        self.values
            .truncate(size.values.max(self.kept.floor) as usize);
        for name in self.names.drain(size.names..) {
            if let Atom::Var(var) = name.origin
                && name.template_depth == 0
            {
                self.spellings.give_back_ordinal(var);
            }
        }
    }

    #[inline]
    pub(super) fn push(&mut self, rest: Env, value: impl Into<Value>) -> Env {
        let value = value.into();
        debug_assert!(Name::of(value).is_none_or(|name| name < self.names.next_idx()));
        let last = self.cells[rest];
        let middle = self.cells[last.jump];
        let first = self.cells[middle.jump];
        // Two jumps of one length make one jump over both.
        let jump = if last.length - middle.length == middle.length - first.length {
            middle.jump
        } else {
            rest
        };
        self.cells.push(Cell {
            value,
            length: last.length + 1,
            rest,
            jump,
        })
    }

    #[inline]
    fn slot(&self, env: Env, slot: u32) -> Option<Value> {
        let mut cell = &self.cells[env];
        while cell.length > slot + 1 {
            let jump = &self.cells[cell.jump];
            cell = if jump.length > slot {
                jump
            } else {
                &self.cells[cell.rest]
            };
        }
        (cell.length > slot).then_some(cell.value)
    }

    #[inline]
    pub(crate) fn value(&self, atom: Atom, env: Env) -> Value {
        match atom {
            Atom::Free(free) => Value::name(free.raw()),
            Atom::Var(var) => self
                .slot(env, self.program.vars[var].slot)
                .expect("a variable in scope has a slot"),
        }
    }

    /// The name that `atom` stands for, unless it stands for an integer or a term.
    #[inline]
    pub(crate) fn name(&self, atom: Atom, env: Env) -> Option<Name> {
        Name::of(self.value(atom, env))
    }

    /// The names that `value` is or has inside, from the left, and as often as they occur.
    #[inline]
    pub(crate) fn names_in(&self, value: Value) -> impl Iterator<Item = Name> {
        self.values.names(value).map(Name::from_raw_unchecked)
    }

    /// The names that are free in a process, also within its values. Some may come twice.
    pub(crate) fn free_names(&self, Closure { node, env }: Closure) -> impl Iterator<Item = Name> {
        let atoms = self.program.free_atoms(node);
        atoms.flat_map(move |atom| self.names_in(self.value(atom, env)))
    }

    pub(crate) fn length(&self, env: Env) -> u32 {
        self.cells[env].length
    }

    /// The values of a list, oldest first.
    pub(crate) fn list(&self, env: Env) -> Vec<Value> {
        let mut cell = self.cells[env];
        let mut values = Vec::with_capacity(cell.length as usize);
        while cell.length > 0 {
            values.push(cell.value);
            cell = self.cells[cell.rest];
        }
        values.reverse();
        values
    }

    /// The names in the values of a list, oldest first.
    pub(crate) fn names_of(&self, env: Env) -> impl Iterator<Item = Name> {
        let values = self.list(env).into_iter();
        values.flat_map(|value| self.names_in(value))
    }

    /// The outermost group of a scope.
    pub(crate) fn oldest(&self, scope: Env) -> Option<Name> {
        Name::of(self.slot(scope, 0)?)
    }

    /// The name that a restriction has just bound, or the innermost group of a scope.
    pub(crate) fn newest(&self, env: Env) -> Name {
        Name::of(self.cells[env].value).expect("a name was bound last")
    }

    /// Whether a thread with this `scope` descends from the end of the `group` edge of `group`.
    pub(crate) fn is_inside(&self, scope: Env, group: Name) -> bool {
        self.slot(scope, self.names[group].nesting) == Some(group.into())
    }

    fn add(&mut self, origin: Atom, env: Env, born: Point) -> Name {
        let name = NameInfo {
            origin,
            env,
            group: None,
            uses: 0,
            born,
            nesting: 0,
            ordinal: 0,
            template_depth: 0,
        };
        let name = self.names.push(name);
        let channel = self.declared(name).and_then(|ty| self.program.channel(ty));
        self.names[name].group = channel.and_then(|it| self.name(it.group.atom, env));
        name
    }

    /// A name as the binder `var` makes it, in a thread with the bindings `env` and inside the
    /// groups `scope`.
    pub(super) fn create(
        &mut self,
        var: VarId,
        env: Env,
        scope: Env,
        born: Point,
        template_depth: u32,
    ) -> Name {
        let name = self.add(Atom::Var(var), env, born);
        let info = &mut self.names[name];
        info.nesting = self.cells[scope].length;
        info.template_depth = template_depth;
        if template_depth == 0 {
            info.ordinal = self.spellings.take_ordinal(var);
        }
        name
    }

    pub(crate) fn declared(&self, name: Name) -> Option<TypeId> {
        let annotation = self.program.annotation(self.names[name].origin)?;
        Some(annotation.ty)
    }

    /// Where the source binds or declares `name`.
    pub(crate) fn span(&self, name: Name) -> Span {
        self.program.declared_at(self.names[name].origin)
    }

    /// The most communications that the declared type allows, if it sets a number.
    pub(crate) fn bound(&self, name: Name) -> Option<u32> {
        self.program.channel(self.declared(name)?)?.bound()
    }

    /// Whether the name exists only in a template.
    pub(crate) fn is_in_template(&self, name: Name) -> bool {
        self.names[name].template_depth > 0
    }

    fn free_kind(&self, name: Name) -> Option<FreeKind> {
        match self.names[name].origin {
            Atom::Free(free) => Some(self.program.free[free].kind),
            Atom::Var(_) => None,
        }
    }

    pub(crate) fn is_created_group(&self, name: Name) -> bool {
        match self.names[name].origin {
            Atom::Var(var) => matches!(self.program.vars[var].kind, VarKind::Group),
            Atom::Free(_) => false,
        }
    }

    pub(crate) fn is_group(&self, name: Name) -> bool {
        self.free_kind(name) == Some(FreeKind::Group) || self.is_created_group(name)
    }

    /// What a snapshot keeps of an integer or a term that stands where a type has a group.
    pub(super) fn no_group(&self) -> Name {
        let stand_in = self
            .program
            .no_group
            .expect("only data can be such a group");
        Name::from_raw(stand_in.raw())
    }

    pub(crate) fn is_unknown_group(&self, name: Name) -> bool {
        self.free_kind(name) == Some(FreeKind::UnknownGroup)
    }

    /// The created group that `name` is, or belongs to.
    #[inline]
    pub(crate) fn secret_of(&self, name: Name) -> Option<Name> {
        let group = self.names[name].group.unwrap_or(name);
        self.is_created_group(group).then_some(group)
    }

    /// Reads the group parameter `param` of `def` off the declared types of its arguments.
    /// If none of them tells it, the parameter's unknown group stands in.
    pub(super) fn read_group(
        &self,
        def: DefId,
        param: usize,
        argument: impl Fn(usize) -> Value,
    ) -> Name {
        let def = &self.program.defs[def];
        for site in &def.group_sites[param] {
            if let Some(name) = Name::of(argument(site.param))
                && let Some(group) = self.group_at(name, site)
                && !self.is_unknown_group(group)
            {
                return group;
            }
        }
        Name::from_raw(self.program.stand_in(def.groups[param]).raw())
    }

    /// The group at `site` in the declared type of `name`, if the type has such a part.
    fn group_at(&self, name: Name, site: &GroupSite) -> Option<Name> {
        let mut ty = self.declared(name)?;
        for &position in &site.path {
            ty = *self.program.channel(ty)?.payload.get(position as usize)?;
        }
        self.name(self.program.channel(ty)?.group.atom, self.names[name].env)
    }

    /// How `name` prints.
    pub(crate) fn text(&self, name: Name) -> String {
        let info = &self.names[name];
        let word = self.program.word(info.origin);
        match info.origin {
            Atom::Var(var) if info.template_depth == 0 => {
                self.spellings.text(word, var, info.ordinal)
            }
            Atom::Var(_) | Atom::Free(_) => word.to_owned(),
        }
    }

    /// The same, but `key` for `key#1` while no other name reads so.
    pub(crate) fn short_text(&self, name: Name) -> String {
        match self.names[name].origin {
            origin @ Atom::Var(var) if self.spellings.is_alone(var) => {
                stem(self.program.word(origin)).to_owned()
            }
            Atom::Var(_) | Atom::Free(_) => self.text(name),
        }
    }

    /// How `value` prints. A large one is cut short.
    pub(crate) fn value_text(&self, value: Value) -> String {
        self.value_text_within(value, limits::LABEL)
    }

    pub(crate) fn value_text_within(&self, value: Value, limit: usize) -> String {
        let name_text = |number| self.text(Name::from_raw(number));
        self.values.text(value, &self.program, limit, name_text)
    }

    /// Prints a phrase whose variables have their values in `env`.
    pub(crate) fn print<T>(&self, env: Env, phrase: impl FnOnce(Printer<'_>) -> T) -> T {
        self.print_within(env, limits::LABEL, phrase)
    }

    /// The same, with each value cut short after `limit` characters.
    fn print_within<T>(&self, env: Env, limit: usize, phrase: impl FnOnce(Printer<'_>) -> T) -> T {
        // The limit of a value's text is in bytes.
        let bytes = limit.saturating_mul(4);
        let outer = |var: VarId| {
            let value = self.slot(env, self.program.vars[var].slot)?;
            Some(self.value_text_within(value, bytes))
        };
        phrase(Printer::running(&self.program, &outer))
    }

    /// The process, cut after `limit` characters.
    pub(crate) fn process(&self, closure: Closure, limit: usize) -> Printed {
        self.print_within(closure.env, limit, |printer| {
            printer.process(closure.node, limit)
        })
    }

    /// The same, for a reader.
    pub(crate) fn focused(&self, closure: Closure, focus: &Focus, limit: usize) -> Printed {
        self.print_within(closure.env, limit, |printer| {
            printer.with_focus(focus).process(closure.node, limit)
        })
    }

    pub(crate) fn type_text(&self, name: Name) -> Option<String> {
        self.declared(name)
            .map(|ty| self.print(self.names[name].env, |printer| printer.ty(ty)))
    }
}
