//! Names, and the environments that give them to variables.
//!
//! Both tables only grow, so a process of any moment is a node and one number, and undo is
//! truncation.

use std::sync::Arc;

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::Point;
use super::spelling::Spellings;
use crate::program::{
    Atom, DefId, FreeKind, GroupSite, NodeId, Printed, Printer, Program, TypeId, VarId, VarKind,
};
use crate::syntax::Span;

crate::base::ids! {
    /// A name at run time. The free names come first, with the numbers of their `FreeId`s.
    Name;
    /// A list of names. It is the values of the slots in force, or the groups that a thread is
    /// inside.
    Env;
}

pub(crate) type Names = SmallVec<[Name; 4]>;

impl Env {
    pub(crate) const EMPTY: Env = Env::from_raw_unchecked(0);
}

/// A process: a node of the program, and the names of its variables.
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

/// The last name of a list. Lists share their older parts.
///
/// These are Myers's applicative random-access stacks: the lengths of the jumps are skew-binary, so
/// a push takes constant time, and any slot is a logarithmic walk away.
#[derive(Clone, Copy)]
struct Cell {
    name: Name,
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
    spellings: Spellings,
}

#[derive(Clone, Copy)]
pub(super) struct StoreSize {
    cells: Env,
    names: Name,
}

impl Store {
    pub(super) fn new(program: Arc<Program>) -> Store {
        let empty_list = Cell {
            name: Name::new(0),
            length: 0,
            rest: Env::EMPTY,
            jump: Env::EMPTY,
        };
        let mut store = Store {
            program: program.clone(),
            cells: IndexVec::from_vec(vec![empty_list]),
            names: IndexVec::new(),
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
        }
    }

    pub(super) fn cell_count(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn truncate(&mut self, size: StoreSize) {
        self.cells.truncate(size.cells.index());
        for name in self.names.drain(size.names..) {
            if let Atom::Var(var) = name.origin
                && name.template_depth == 0
            {
                self.spellings.give_back_ordinal(var);
            }
        }
    }

    #[inline]
    pub(super) fn push(&mut self, rest: Env, name: Name) -> Env {
        debug_assert!(name < self.names.next_idx() || name == Name::new(0));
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
            name,
            length: last.length + 1,
            rest,
            jump,
        })
    }

    #[inline]
    fn slot(&self, env: Env, slot: u32) -> Option<Name> {
        let mut cell = &self.cells[env];
        while cell.length > slot + 1 {
            let jump = &self.cells[cell.jump];
            cell = if jump.length > slot {
                jump
            } else {
                &self.cells[cell.rest]
            };
        }
        (cell.length > slot).then_some(cell.name)
    }

    #[inline]
    pub(crate) fn value(&self, atom: Atom, env: Env) -> Name {
        match atom {
            Atom::Free(free) => Name::from_raw(free.raw()),
            Atom::Var(var) => self
                .slot(env, self.program.vars[var].slot)
                .expect("a variable in scope has a slot"),
        }
    }

    pub(crate) fn length(&self, env: Env) -> u32 {
        self.cells[env].length
    }

    /// The names of a list, oldest first.
    pub(crate) fn list(&self, env: Env) -> Vec<Name> {
        let mut cell = self.cells[env];
        let mut names = Vec::with_capacity(cell.length as usize);
        while cell.length > 0 {
            names.push(cell.name);
            cell = self.cells[cell.rest];
        }
        names.reverse();
        names
    }

    /// The name that was bound first.
    pub(crate) fn oldest(&self, env: Env) -> Option<Name> {
        self.slot(env, 0)
    }

    /// The name that was bound last.
    pub(crate) fn newest(&self, env: Env) -> Name {
        self.cells[env].name
    }

    /// Whether a thread with this `scope` descends from the end of the `group` edge of `group`.
    pub(crate) fn is_inside(&self, scope: Env, group: Name) -> bool {
        self.slot(scope, self.names[group].nesting) == Some(group)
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
        self.names[name].group = self
            .declared(name)
            .map(|ty| self.value(self.program.channel(ty).expect("data").group.atom, env));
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
        self.program
            .channel(self.declared(name)?)
            .expect("data")
            .bound()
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
        argument: impl Fn(usize) -> Name,
    ) -> Name {
        let def = &self.program.defs[def];
        for site in &def.group_sites[param] {
            if let Some(group) = self.group_at(argument(site.param), site)
                && !self.is_unknown_group(group)
            {
                return group;
            }
        }
        let VarKind::GroupParam {
            unknown: Some(unknown),
        } = self.program.vars[def.groups[param]].kind
        else {
            unreachable!("each group parameter of a definition has a stand-in")
        };
        Name::from_raw(unknown.raw())
    }

    /// The group at `site` in the declared type of `name`, if the type has such a part.
    fn group_at(&self, name: Name, site: &GroupSite) -> Option<Name> {
        let mut ty = self.declared(name)?;
        for &position in &site.path {
            ty = *self
                .program
                .channel(ty)
                .expect("data")
                .payload
                .get(position as usize)?;
        }
        let group = self.program.channel(ty).expect("data").group.atom;
        Some(self.value(group, self.names[name].env))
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

    /// Prints a phrase whose variables have their names in `env`.
    pub(crate) fn print<T>(&self, env: Env, phrase: impl FnOnce(Printer<'_>) -> T) -> T {
        let outer = |var: VarId| {
            self.slot(env, self.program.vars[var].slot)
                .map(|name| self.text(name))
        };
        phrase(Printer::running(&self.program, &outer))
    }

    /// The process, cut after `limit` characters.
    pub(crate) fn process(&self, closure: Closure, limit: usize) -> Printed {
        self.print(closure.env, |printer| printer.process(closure.node, limit))
    }

    pub(crate) fn type_text(&self, name: Name) -> Option<String> {
        self.declared(name)
            .map(|ty| self.print(self.names[name].env, |printer| printer.ty(ty)))
    }
}
