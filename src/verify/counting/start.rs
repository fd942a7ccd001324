//! The first marking: the main process, or the threads of the machine as it stands.

use super::abstraction::{Abstraction, Start, Stop};
use super::classes::{Birth, Class, ClassId};
use super::evaluation::MOST_PARTS;
use super::net::{Place, Produce};
use super::threads::{Env, Thread};
use crate::machine::{Name, ThreadId};
use crate::program::{Atom, Value};

impl Abstraction<'_> {
    pub(super) fn start(&mut self) -> Result<Produce, Stop> {
        let machine = self.machine;
        let mut produce = Produce::new();
        match self.precision.start {
            Start::Top => {
                self.give_classes(self.program.free.len())?;
                let main = self.program.main.expect("a machine runs the main process");
                self.settle(Thread::new(main, Env::default()), &mut produce)?;
            }
            Start::Present => {
                self.give_classes(machine.store.names.len())?;
                for (name, info) in machine.store.names.iter_enumerated() {
                    // One token at most: an overuse in the past is no violation to come.
                    if info.uses > 0 && machine.store.bound(name).is_some() {
                        produce.push((Place::Used(ClassId::from_raw(name.raw())), 1));
                    }
                }
                for thread in machine.live_threads().chain(machine.threads_at_endings()) {
                    let thread = self.import(thread)?;
                    self.settle(thread, &mut produce)?;
                }
            }
        }
        Ok(produce)
    }

    /// Gives each of the machine's first names a class of its own, with the same number.
    fn give_classes(&mut self, count: usize) -> Result<(), Stop> {
        let store = &self.machine.store;
        for name in (0..count).map(Name::new) {
            self.meter.spend(20)?;
            let info = &store.names[name];
            // A value that is no name is no group, whatever it is.
            let group = |var| {
                store
                    .name(Atom::Var(var), info.env)
                    .map_or(Value::FALSE, Value::from)
            };
            let groups = match info.origin {
                Atom::Var(var) => Env::of_type(self.program, var, group),
                Atom::Free(_) => Env::default(),
            };
            let class = self.classes.intern(Class {
                origin: info.origin,
                birth: Birth::Given(name.raw()),
                groups,
            });
            assert_eq!(class.raw(), name.raw());
        }
        Ok(())
    }

    /// It forgets the `begin` events that the thread has seen.
    fn import(&mut self, id: ThreadId) -> Result<Thread, Stop> {
        let store = &self.machine.store;
        let closure = self.machine.strand(id).closure;
        let held = |var| store.value(Atom::Var(var), closure.env);
        let mut env = Env::live_at(self.program, closure.node, held);
        for (var, value) in env.bindings_mut() {
            if store.values.parts(*value) > MOST_PARTS {
                return Err(Stop::Growth(self.program.vars[*var].span));
            }
            self.meter.spend(store.values.parts(*value))?;
            *value = self.values.import(&store.values, *value, |name| name);
        }
        let mut thread = Thread::new(closure.node, env);
        for group in self.machine.groups_round(id) {
            thread.enter_group(ClassId::from_raw(group.raw()));
        }
        Ok(thread)
    }
}
