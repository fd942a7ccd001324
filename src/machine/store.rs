//! Names, and the environments that give them to variables.
//!
//! Both tables only grow, so a process of any moment is a node and one number, and undo is truncation.

use std::sync::Arc;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::Point;
use crate::program::*;
use crate::syntax::Symbol;

crate::base::ids! {
    /// A name at run time. The free names come first, with the numbers of their `FreeId`s.
    Name;
    /// A list of names. It is the values of the slots in force, or the groups that a thread is inside.
    Env;
}

impl Env {
    pub(crate) const EMPTY: Env = Env::from_raw_unchecked(0);
}

/// A process: a node of the program, and the names of its variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Closure {
    pub(crate) node: NodeId,
    pub(crate) env: Env,
}

/// The last name of a list. The jumps are skew-binary, so any slot is a logarithmic walk away.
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
    /// Where the groups of its declared type are found.
    pub(crate) env: Env,
    /// The group of its declared type.
    pub(crate) group: Option<Name>,
    pub(crate) uses: u32,
    /// The node that its `new` edge leads to.
    pub(crate) born: Point,
    /// Of a group, how many groups its creator was inside.
    pub(super) nesting: u32,
    /// How many names of its stem came before. A sketched name has no number.
    ordinal: u32,
    /// How many copies of replications would have to be made for it to exist.
    pub(super) sketch_depth: u32,
}

pub(crate) struct Store {
    pub(crate) program: Arc<Program>,
    cells: IndexVec<Env, Cell>,
    pub(crate) names: IndexVec<Name, NameInfo>,
    stem_of: IndexVec<VarId, usize>,
    stems: Vec<Stem>,
}

/// The names that print alike, but for their counts.
#[derive(Default)]
struct Stem {
    made: u32,
    /// The counts that the source uses, in rising order.
    taken: Vec<u64>,
}

impl Store {
    pub(super) fn new(program: Arc<Program>) -> Store {
        let mut numbers: FxHashMap<&str, usize> = FxHashMap::default();
        let stem_of = program.vars.iter().map(|var| {
            let next = numbers.len();
            *numbers
                .entry(stem(&program.symbols[var.word]))
                .or_insert(next)
        });
        let stem_of = stem_of.collect();
        let mut stems: Vec<Stem> = numbers.iter().map(|_| Stem::default()).collect();
        for word in (0..program.symbols.len()).map(|symbol| &program.symbols[Symbol::new(symbol)]) {
            if let Some((stem, count)) = word
                .split_once('#')
                .filter(|(_, count)| !count.starts_with('0'))
                && let (Some(&stem), Ok(count)) = (numbers.get(stem), count.parse())
            {
                stems[stem].taken.push(count);
            }
        }
        stems.iter_mut().for_each(|stem| stem.taken.sort_unstable());
        let root = Cell {
            name: Name::new(0),
            length: 0,
            rest: Env::EMPTY,
            jump: Env::EMPTY,
        };
        let cells = IndexVec::from_vec(vec![root]);
        let mut store = Store {
            program: program.clone(),
            cells,
            names: IndexVec::new(),
            stem_of,
            stems,
        };
        program
            .free
            .indices()
            .for_each(|free| _ = store.add(Atom::Free(free), Env::EMPTY, Point::new(0)));
        store
    }

    pub(super) fn size(&self) -> (Env, Name) {
        (self.cells.next_idx(), self.names.next_idx())
    }

    pub(super) fn truncate(&mut self, (cells, names): (Env, Name)) {
        self.cells.truncate(cells.index());
        for name in self.names.drain(names..) {
            if let (Atom::Var(var), 0) = (name.origin, name.sketch_depth) {
                self.stems[self.stem_of[var]].made -= 1;
            }
        }
    }

    #[inline]
    pub(super) fn push(&mut self, rest: Env, name: Name) -> Env {
        let last = self.cells[rest];
        let middle = self.cells[last.jump];
        let even = last.length - middle.length == middle.length - self.cells[middle.jump].length;
        self.cells.push(Cell {
            name,
            length: last.length + 1,
            rest,
            jump: if even { middle.jump } else { rest },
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
        let cells =
            std::iter::successors(Some(self.cells[env]), |cell| Some(self.cells[cell.rest]));
        let mut names: Vec<Name> = cells
            .take(self.length(env) as usize)
            .map(|cell| cell.name)
            .collect();
        names.reverse();
        names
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
            sketch_depth: 0,
        };
        let name = self.names.push(name);
        self.names[name].group = self
            .declared(name)
            .map(|ty| self.value(self.program.channel(ty).group.atom, env));
        name
    }

    pub(super) fn create(
        &mut self,
        var: VarId,
        env: Env,
        scope: Env,
        born: Point,
        sketch_depth: u32,
    ) -> Name {
        let name = self.add(Atom::Var(var), env, born);
        let (info, stem) = (&mut self.names[name], &mut self.stems[self.stem_of[var]]);
        (info.nesting, info.ordinal, info.sketch_depth) =
            (self.cells[scope].length, stem.made, sketch_depth);
        stem.made += u32::from(sketch_depth == 0);
        name
    }

    pub(crate) fn declared(&self, name: Name) -> Option<TypeId> {
        let annotation = match self.names[name].origin {
            Atom::Var(var) => self.program.vars[var].annotation,
            Atom::Free(free) => self.program.free[free].annotation,
        };
        annotation.map(|annotation| annotation.ty)
    }

    /// Where the source binds or declares `name`.
    pub(crate) fn span(&self, name: Name) -> crate::syntax::Span {
        self.program.declared_at(self.names[name].origin)
    }

    /// The most communications that the declared type allows, if it sets a number.
    pub(crate) fn bound(&self, name: Name) -> Option<u32> {
        self.program.channel(self.declared(name)?).bound()
    }

    pub(crate) fn is_sketched(&self, name: Name) -> bool {
        self.names[name].sketch_depth > 0
    }

    pub(crate) fn is_created_group(&self, name: Name) -> bool {
        matches!(self.names[name].origin, Atom::Var(var) if matches!(self.program.vars[var].kind, VarKind::Group))
    }

    pub(crate) fn is_group(&self, name: Name) -> bool {
        let is_free_group = matches!(self.names[name].origin, Atom::Free(free) if self.program.free[free].kind == FreeKind::Group);
        is_free_group || self.is_created_group(name)
    }

    pub(crate) fn is_unknown_group(&self, name: Name) -> bool {
        matches!(self.names[name].origin, Atom::Free(free) if self.program.free[free].kind == FreeKind::UnknownGroup)
    }

    /// The created group that `name` is, or belongs to.
    pub(crate) fn secret_of(&self, name: Name) -> Option<Name> {
        Some(self.names[name].group.unwrap_or(name)).filter(|&group| self.is_created_group(group))
    }

    /// Reads the group parameter `param` of `def` off the declared types of its arguments.
    pub(super) fn read_group(&self, def: DefId, param: usize, arg: impl Fn(usize) -> Name) -> Name {
        let (program, def) = (&self.program, &self.program.defs[def]);
        let mut found = def.group_sites[param].iter().filter_map(|site| {
            let name = arg(site.param);
            let part = |ty, &index: &u32| program.channel(ty).payload.get(index as usize).copied();
            let ty = site.path.iter().try_fold(self.declared(name)?, part)?;
            Some(self.value(program.channel(ty).group.atom, self.names[name].env))
        });
        let unknown = || match program.vars[def.groups[param]].kind {
            VarKind::GroupParam {
                unknown: Some(free),
            } => Name::from_raw(free.raw()),
            _ => unreachable!("each group parameter of a definition has a stand-in"),
        };
        found
            .find(|&group| !self.is_unknown_group(group))
            .unwrap_or_else(unknown)
    }

    /// How `name` prints: a created one gets the first counts that the source leaves unused.
    pub(crate) fn text(&self, name: Name) -> String {
        let NameInfo {
            origin,
            ordinal,
            sketch_depth,
            ..
        } = self.names[name];
        let word = self.program.word(origin);
        let (Atom::Var(var), 0) = (origin, sketch_depth) else {
            return word.to_owned();
        };
        let taken = &self.stems[self.stem_of[var]].taken;
        let (mut skipped, mut most) = (0, taken.len());
        while skipped < most {
            let middle = (skipped + most) / 2;
            let unused_below = taken[middle] - 1 - middle as u64;
            if unused_below <= u64::from(ordinal) {
                skipped = middle + 1
            } else {
                most = middle
            }
        }
        format!("{}#{}", stem(word), u64::from(ordinal) + 1 + skipped as u64)
    }

    /// Prints a phrase whose variables have their names in `env`.
    pub(crate) fn print<T>(&self, env: Env, phrase: impl FnOnce(Printer<'_>) -> T) -> T {
        let outer = |var: VarId| {
            self.slot(env, self.program.vars[var].slot)
                .map(|name| self.text(name))
        };
        phrase(Printer::running(&self.program, &outer))
    }

    /// The process, cut after `limit` characters, and whether it was cut.
    pub(crate) fn process(&self, closure: Closure, limit: usize) -> (String, bool) {
        self.print(closure.env, |printer| printer.process(closure.node, limit))
    }

    pub(crate) fn type_text(&self, name: Name) -> Option<String> {
        self.declared(name)
            .map(|ty| self.print(self.names[name].env, |printer| printer.ty(ty)))
    }
}
