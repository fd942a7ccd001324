//! Classes of names. Each name of a run gets a class as it is made, and keeps it.
//!
//! So names of two classes differ. Names of one class are equal only if the class is *single*: no
//! run makes two names in it. That is so of a name that is there at the start, and of those of the
//! chosen execution. Any other class is *trusted* to be single until the net, which counts the
//! names made in it, shows that it is *crowded*. If anything rested on that trust, the net is then
//! built again.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::abstraction::{Abstraction, Detail, Stop};
use super::summaries::Form;
use super::threads::{Env, Thread};
use crate::program::{Atom, Channel, DefId, FreeKind, NodeId, Program, Value, VarId, VarKind};

crate::base::ids! {
    /// The free names come first, with the numbers of their `FreeId`s.
    ClassId;
}

impl From<ClassId> for Value {
    fn from(class: ClassId) -> Value {
        Value::name(class.raw())
    }
}

/// How far a name is from the chosen execution: 1 if its maker held a name of that execution, 2 if
/// it held a name at 1, and so on.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Distance(u8);

impl Distance {
    pub(super) const CHOSEN: Distance = Distance(0);
    const FAR: Distance = Distance(4);

    fn next(self) -> Distance {
        Distance(self.0 + 1).min(Distance::FAR)
    }
}

/// A class is named by a context only if its own contexts lie no deeper than this.
const CONTEXT_DEPTH: u8 = 2;

/// One execution of a `new`, as far as the net tells it from others.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Execution {
    pub(super) site: NodeId,
    pub(super) distance: Distance,
    /// The values that the maker held, if the precision asks for them.
    context: Box<[Value]>,
    /// How deep contexts lie in each other here.
    depth: u8,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Birth {
    /// The machine's name with this number.
    Given(u32),
    Made(Execution),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Class {
    pub(super) origin: Atom,
    pub(super) birth: Birth,
    /// The values of the variables in its declared type.
    pub(super) groups: Env,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Size {
    Single,
    /// No second name has been made so far, and nothing rests on that.
    Unknown,
    Trusted,
    Crowded,
}

#[derive(Default)]
pub(super) struct Classes(IndexMap<Class, Size, FxBuildHasher>);

impl std::ops::Index<ClassId> for Classes {
    type Output = Class;

    fn index(&self, class: ClassId) -> &Class {
        let (class, _) = self.0.get_index(class.index()).expect("it is interned");
        class
    }
}

impl Class {
    pub(super) fn execution(&self) -> Option<&Execution> {
        match &self.birth {
            Birth::Given(_) => None,
            Birth::Made(execution) => Some(execution),
        }
    }

    pub(super) fn distance(&self) -> Distance {
        self.execution().map_or(Distance::FAR, |it| it.distance)
    }

    pub(super) fn declared<'a>(&self, program: &'a Program) -> Option<&'a Channel> {
        program.channel(program.annotation(self.origin)?.ty)
    }

    pub(super) fn is_created_group(&self, program: &Program) -> bool {
        matches!(program.var_kind(self.origin), Some(VarKind::Group))
    }
}

impl Classes {
    pub(super) fn intern(&mut self, class: Class) -> ClassId {
        let size = match class.execution() {
            Some(execution) if execution.distance != Distance::CHOSEN => Size::Unknown,
            Some(_) | None => Size::Single,
        };
        let entry = self.0.entry(class);
        let id = ClassId::new(entry.index());
        entry.or_insert(size);
        id
    }

    pub(super) fn bytes(&self) -> usize {
        self.0.len() * 2 * size_of::<Class>()
    }

    pub(super) fn is_crowded(&self, class: ClassId) -> bool {
        self.0[class.index()] == Size::Crowded
    }

    /// Whether the net must count the names that are made in `class`.
    pub(super) fn is_counted(&self, class: ClassId) -> bool {
        matches!(self.0[class.index()], Size::Unknown | Size::Trusted)
    }

    /// Whether `class` may be taken for one name. The caller is then known to rely on that.
    pub(super) fn trust(&mut self, class: ClassId) -> bool {
        let size = &mut self.0[class.index()];
        if *size == Size::Unknown {
            *size = Size::Trusted;
        }
        *size != Size::Crowded
    }

    /// Notes that a marking has two names of `class`.
    pub(super) fn crowd(&mut self, class: ClassId) -> Result<(), Stop> {
        match std::mem::replace(&mut self.0[class.index()], Size::Crowded) {
            Size::Single => unreachable!("the names of a single class are not counted"),
            Size::Trusted => Err(Stop::Mistaken),
            Size::Unknown | Size::Crowded => Ok(()),
        }
    }

    pub(super) fn forget_trust(&mut self) {
        for size in self.0.values_mut().filter(|it| **it == Size::Trusted) {
            *size = Size::Unknown;
        }
    }

    pub(super) fn crowded(&self) -> impl Iterator<Item = &Class> {
        let crowded = self.0.iter().filter(|(_, size)| **size == Size::Crowded);
        crowded.map(|(class, _)| class)
    }
}

impl Abstraction<'_> {
    pub(super) fn class_of(&self, value: Value) -> Option<ClassId> {
        let Form::Name(class) = self.form(value) else {
            return None;
        };
        Some(class)
    }

    /// The execution of the `new` at which `maker` stands, if it is the chosen one.
    pub(super) fn chosen_execution(maker: &Thread) -> Execution {
        Execution {
            site: maker.node,
            distance: Distance::CHOSEN,
            context: Box::default(),
            depth: 1,
        }
    }

    /// The same, if it is not.
    pub(super) fn other_execution(&mut self, maker: &Thread) -> Result<Execution, Stop> {
        let mut execution = Execution {
            site: maker.node,
            distance: Distance::FAR,
            context: Box::default(),
            depth: 1,
        };
        if self.precision.detail >= Detail::Near {
            execution.distance = self.distance_of(maker).next();
        }
        if self.precision.detail == Detail::Context {
            let mut held = self.live_part(maker);
            self.summarise(&mut held)?;
            let context = held.values().map(|it| self.as_context(it, &mut execution));
            execution.context = context.collect();
        }
        Ok(execution)
    }

    fn distance_of(&self, thread: &Thread) -> Distance {
        let held = thread.env.values().flat_map(|it| self.values.names(it));
        let classes = held.filter_map(|number| self.class_of(Value::name(number)));
        let classes = classes.chain(thread.scope.iter().copied());
        let distances = classes.map(|class| self.classes[class].distance());
        distances.min().unwrap_or(Distance::FAR)
    }

    /// `value` as part of the context of `execution`. A name there loses its own context if that
    /// could make contexts grow for ever.
    fn as_context(&mut self, value: Value, execution: &mut Execution) -> Value {
        self.rename(value, &mut |this, class| {
            let Birth::Made(inner) = &this.classes[class].birth else {
                return class;
            };
            if inner.depth <= CONTEXT_DEPTH && inner.site != execution.site {
                execution.depth = execution.depth.max(inner.depth + 1);
                return class;
            }
            let birth = Birth::Made(Execution {
                context: Box::default(),
                depth: 1,
                ..*inner
            });
            this.classes.intern(Class {
                origin: this.classes[class].origin,
                birth,
                groups: Env::default(),
            })
        })
    }

    fn rename(
        &mut self,
        value: Value,
        renamed: &mut impl FnMut(&mut Self, ClassId) -> ClassId,
    ) -> Value {
        match self.form(value) {
            Form::Name(class) => renamed(self, class).into(),
            Form::Term(constructor, mut fields) => {
                for field in &mut fields {
                    *field = self.rename(*field, renamed);
                }
                self.term_no_larger(constructor, &fields)
            }
            Form::Int(_) | Form::AnyInt | Form::Summary(_) => value,
        }
    }

    /// The class of the name that `execution` makes for `var`, in a thread with `env`.
    pub(super) fn class_made(&mut self, var: VarId, execution: &Execution, env: &Env) -> ClassId {
        let groups = Env::of_type(self.program, var, |group| env.value(Atom::Var(group)));
        self.classes.intern(Class {
            origin: Atom::Var(var),
            birth: Birth::Made(execution.clone()),
            groups,
        })
    }

    /// Whether `value` is a name of an execution of the focus, and not of the chosen one.
    pub(super) fn is_of_another_execution(&self, value: Value) -> bool {
        let class = self.class_of(value);
        let execution = class.and_then(|class| self.classes[class].execution());
        execution.is_some_and(|it| {
            Some(it.site) == self.precision.focus && it.distance != Distance::CHOSEN
        })
    }

    /// The created group that the names of `class` are, or belong to.
    pub(super) fn secret_of(&self, class: ClassId) -> Option<ClassId> {
        let group = self.group_at(class, &[]).and_then(|it| self.class_of(it));
        let group = group.unwrap_or(class);
        let is_created = self.classes[group].is_created_group(self.program);
        is_created.then_some(group)
    }

    fn is_unknown_group(&self, class: ClassId) -> bool {
        match self.classes[class].origin {
            Atom::Free(free) => self.program.free[free].kind == FreeKind::UnknownGroup,
            Atom::Var(_) => false,
        }
    }

    /// Whether the names of `class` belong to a group that no call could tell.
    pub(super) fn is_unwatched(&self, class: ClassId) -> bool {
        let group = self.group_at(class, &[]).and_then(|it| self.class_of(it));
        group.is_some_and(|group| self.is_unknown_group(group))
    }

    /// The group in the declared type of `class`, down `path` through the payloads.
    fn group_at(&self, class: ClassId, path: &[u32]) -> Option<Value> {
        let class = &self.classes[class];
        let mut channel = class.declared(self.program)?;
        for &position in path {
            let payload = channel.payload.get(position as usize)?;
            channel = self.program.channel(*payload)?;
        }
        Some(class.groups.value(channel.group.atom))
    }

    /// Reads the group parameter `param` of `def` off the declared types of `args`, as the machine
    /// does.
    pub(super) fn read_group(&self, def: DefId, param: usize, args: &[Value]) -> Value {
        let program = self.program;
        let def = &program.defs[def];
        let is_known = |&class: &ClassId| !self.is_unknown_group(class);
        let mut shown = def.group_sites[param].iter().filter_map(|site| {
            let argument = self.class_of(args[site.param])?;
            self.class_of(self.group_at(argument, &site.path)?)
        });
        let stand_in = Value::name(program.stand_in(def.groups[param]).raw());
        shown.find(is_known).map_or(stand_in, Value::from)
    }
}
