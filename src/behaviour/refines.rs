//! CSP refinement, after Roscoe's "CSP is expressive enough for π": standardised fresh names, and refusals of channels.
//!
//! The specification is normalised on the fly: one of its nodes is all the states that a trace can lead to.
//! The search goes by the length of the trace, so the first failure has a shortest one.

use std::rc::Rc;

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::attacks::open_places;
use super::equiv::FIRST_CAP;
use super::space::{Action, Instance, Space, StateId, tuples};
use super::story::{Row, Story, Words};
use super::{Answer, Budget, compile};
use crate::base::progress::Doubt;
use crate::base::text;
use crate::program::{Program, Rejected};
use crate::terms::{Kind, Names, Significance, position};

crate::base::ids! { SpecId; }

/// Past this cap, a failure is reported even if a shorter one may lie behind more `tau`s.
const PATIENCE: usize = 200_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Model {
    /// What can happen
    Traces,
    /// That, and what can be refused
    Failures,
    /// That, and endless silent steps
    FailuresDivergences,
}

/// The channels that a stable state accepts, each with its direction, sorted.
type Acceptance = Vec<(u32, Kind)>;

/// A node of the normal form.
struct Spec {
    names: u32,
    acceptances: Vec<Acceptance>,
    diverges: bool,
    /// A cap hid some of its states, so a failure against it proves nothing.
    is_cut: bool,
}

/// A node of the specification, and a state of the implementation in that node's names and then its own.
type Pair = (SpecId, Instance);

/// How a pair was reached: from which, by what, and what its names were there.
struct Arrival {
    parent: usize,
    action: Action,
    names: Names,
}

enum Fault {
    Trace(Action),
    Refusal(Acceptance),
    Divergence,
}

struct Search<'s, 'a> {
    space: &'s mut Space<'a>,
    significance: &'s Significance,
    model: Model,
    cap: usize,
    members: IndexSet<(Rc<[Instance]>, bool), FxBuildHasher>,
    specs: IndexVec<SpecId, Spec>,
    after: FxHashMap<(SpecId, Action), (SpecId, Names)>,
    diverges: FxHashMap<StateId, bool>,
    pairs: IndexSet<Pair, FxBuildHasher>,
    arrivals: Vec<Arrival>,
    is_cut: bool,
}

impl Search<'_, '_> {
    fn acceptance(&mut self, instance: &Instance) -> Result<Option<Acceptance>, Doubt> {
        let moves = self.space.moves(instance.state)?;
        let accepted: Option<Acceptance> = moves
            .all
            .iter()
            .map(|it| Some((instance.port(it)?.0, it.kind)))
            .collect();
        Ok(accepted.map(|mut accepted| {
            accepted.sort_unstable();
            accepted.dedup();
            accepted
        }))
    }

    /// Whether `tau`s can lead round a cycle from `start`, unless the cap hides it.
    fn diverges(&mut self, start: StateId) -> Result<Option<bool>, Doubt> {
        let (mut path, mut stack, mut seen) = (
            IndexSet::<StateId, FxBuildHasher>::default(),
            vec![(start, false)],
            0,
        );
        while let Some((state, is_done)) = stack.pop() {
            let known = self.diverges.get(&state).copied();
            if is_done {
                self.diverges.extend(path.pop().map(|state| (state, false)));
            } else if known == Some(true) || path.contains(&state) {
                self.diverges
                    .extend(path.into_iter().map(|state| (state, true)));
                return Ok(Some(true));
            } else if known.is_none() {
                seen += 1;
                if seen > self.cap {
                    return Ok(None);
                }
                path.insert(state);
                stack.push((state, true));
                let next = self.space.silent(&Instance {
                    state,
                    names: (0..self.space.public(state)).collect(),
                })?;
                // A step back onto the path comes first, so that growth beside it cannot hide the cycle.
                let (back, on): (Vec<_>, Vec<_>) =
                    next.into_iter().partition(|it| path.contains(&it.state));
                stack.extend(on.into_iter().chain(back).map(|it| (it.state, false)));
            }
        }
        Ok(Some(false))
    }

    /// The node of `kernel` and all that its `tau`s lead to, and which of their names are the node's.
    fn normalise(
        &mut self,
        kernel: Vec<Instance>,
        mut is_cut: bool,
    ) -> Result<(SpecId, Names), Doubt> {
        let mut set: IndexSet<Instance, FxBuildHasher> = kernel.iter().cloned().collect();
        is_cut |= !self.space.close(&mut set, self.cap + kernel.len())?;
        let (mut members, mut names): (Vec<Instance>, _) =
            (set.into_iter().collect(), Names::new());
        members.sort_unstable();
        members
            .iter_mut()
            .flat_map(|member| &mut member.names)
            .for_each(|name| *name = position(&mut names, *name));
        members.sort_unstable();
        let members: Rc<[Instance]> = members.into();
        let (id, is_new) = self.members.insert_full((members.clone(), is_cut));
        if is_new {
            self.space.bytes += 150
                + members
                    .iter()
                    .map(|it| 48 + 4 * it.names.len())
                    .sum::<usize>();
            let mut spec = Spec {
                names: names.len() as u32,
                acceptances: Vec::new(),
                diverges: false,
                is_cut,
            };
            for member in members
                .iter()
                .filter(|_| self.model != Model::Traces)
                .collect::<Vec<_>>()
            {
                spec.acceptances.extend(self.acceptance(member)?);
            }
            spec.acceptances.sort_unstable();
            spec.acceptances.dedup();
            for member in kernel
                .iter()
                .filter(|_| self.model == Model::FailuresDivergences)
                .collect::<Vec<_>>()
            {
                let diverges = self.diverges(member.state)?;
                spec.diverges |= diverges == Some(true);
                spec.is_cut |= diverges.is_none();
            }
            self.specs.push(spec);
        }
        Ok((SpecId::new(id), names))
    }

    /// The node after `action`, whose names are those of a pair with `spec`.
    fn follow(&mut self, spec: SpecId, action: &Action) -> Result<(SpecId, Names), Doubt> {
        let mut context: Names = (0..self.specs[spec].names).collect();
        let (fresh, is_output) = (context.len() as u32, action.kind == Kind::Output);
        // A name that only the implementation still holds is no fresh name for the specification to send.
        if is_output
            && action
                .names
                .iter()
                .any(|name| (fresh..action.fresh).contains(name))
        {
            return self.normalise(Vec::new(), self.specs[spec].is_cut);
        }
        let key = (
            spec,
            Action {
                kind: action.kind,
                names: action
                    .names
                    .iter()
                    .map(|&it| position(&mut context, it))
                    .collect(),
                fresh,
            },
        );
        if !self.after.contains_key(&key) {
            let mut kernel = Vec::new();
            self.members[spec.index()]
                .0
                .clone()
                .iter()
                .try_for_each(|member| self.space.after(member, &key.1, &mut kernel))?;
            let next = self.normalise(kernel, self.specs[spec].is_cut)?;
            self.space.bytes += 130;
            self.after.insert(key.clone(), next);
        }
        let (next, names) = &self.after[&key];
        Ok((
            *next,
            names.iter().map(|&name| context[name as usize]).collect(),
        ))
    }

    /// Adds a pair, unless it is known. `names` are those of the node `spec`.
    fn reach(
        &mut self,
        parent: usize,
        action: Action,
        (spec, mut names): (SpecId, Names),
        mut next: Instance,
    ) -> Result<Option<usize>, Doubt> {
        next.names
            .iter_mut()
            .for_each(|name| *name = position(&mut names, *name));
        let (pair, is_new) = self.pairs.insert_full((spec, next));
        if is_new {
            self.space.bytes += 200 + 8 * names.len();
            self.arrivals.push(Arrival {
                parent,
                action,
                names,
            });
            self.space.check(self.pairs.len())?;
        }
        Ok(is_new.then_some(pair))
    }

    /// What is wrong with a pair itself.
    fn judge(&mut self, (spec, own): &Pair) -> Result<Option<Fault>, Doubt> {
        if self.model == Model::FailuresDivergences {
            match self.diverges(own.state)? {
                Some(true) => return Ok(Some(Fault::Divergence)),
                Some(false) => {}
                None => self.is_cut = true,
            }
        }
        let accepted = if self.model == Model::Traces {
            None
        } else {
            self.acceptance(own)?
        };
        let is_allowed = |accepted: &Acceptance| {
            self.specs[*spec]
                .acceptances
                .iter()
                .any(|least| least.iter().all(|it| accepted.binary_search(it).is_ok()))
        };
        Ok(accepted
            .filter(|accepted| !is_allowed(accepted))
            .map(Fault::Refusal))
    }

    /// The visible moves of a pair's implementation.
    fn visible(&mut self, at: usize) -> Result<Vec<(Action, Instance)>, Doubt> {
        let (own, fresh) = (
            self.pairs[at].1.clone(),
            self.arrivals[at].names.len() as u32,
        );
        let (moves, mut found) = (self.space.moves(own.state)?, Vec::new());
        for (input, step) in moves
            .all
            .iter()
            .enumerate()
            .filter(|(_, it)| it.kind != Kind::Tau)
        {
            found.extend(own.perform(step, fresh));
            if step.kind == Kind::Input {
                let mut tuples = tuples(
                    open_places(step, self.significance),
                    (0..fresh).collect(),
                    fresh,
                );
                for tuple in tuples.by_ref().take(self.cap) {
                    let next = self.space.receive(&own, input, &tuple)?;
                    let names = std::iter::once(own.outer(step.names[0], 0))
                        .chain(tuple)
                        .collect();
                    found.push((
                        Action {
                            kind: Kind::Input,
                            names,
                            fresh,
                        },
                        next,
                    ));
                }
                self.is_cut |= tuples.next().is_some();
            }
        }
        Ok(found)
    }

    fn run(&mut self, [spec, start]: &[Instance; 2]) -> Result<Option<(usize, Fault)>, Doubt> {
        let (tau, spec) = (
            Action {
                kind: Kind::Tau,
                names: Names::new(),
                fresh: 0,
            },
            self.normalise(vec![spec.clone()], false)?,
        );
        let mut level = Vec::from_iter(self.reach(0, tau.clone(), spec, start.clone())?);
        while !level.is_empty() {
            let (mut next, most) = (0, self.cap.saturating_add(2 * level.len()));
            while let Some(&at) = level.get(next) {
                next += 1;
                let pair = self.pairs[at].clone();
                if self.specs[pair.0].diverges {
                    continue;
                }
                match self.judge(&pair)? {
                    Some(_) if self.specs[pair.0].is_cut => self.is_cut = true,
                    Some(fault) => return Ok(Some((at, fault))),
                    None => {}
                }
                for silent in self.space.silent(&pair.1)? {
                    self.is_cut |= next > most;
                    if next <= most {
                        level.extend(self.reach(
                            at,
                            tau.clone(),
                            (pair.0, (0..self.specs[pair.0].names).collect()),
                            silent,
                        )?);
                    }
                }
            }
            for at in std::mem::take(&mut level) {
                let spec = self.pairs[at].0;
                for (action, own) in if self.specs[spec].diverges {
                    Vec::new()
                } else {
                    self.visible(at)?
                } {
                    let after = self.follow(spec, &action)?;
                    match (
                        self.members[after.0.index()].0.is_empty(),
                        self.specs[after.0].is_cut,
                    ) {
                        (true, true) => self.is_cut = true,
                        (true, false) => return Ok(Some((at, Fault::Trace(action)))),
                        (false, _) => level.extend(self.reach(at, action, after, own)?),
                    }
                }
            }
        }
        Ok(None)
    }

    fn story(&self, at: usize, fault: &Fault, words: &Words<'_>) -> Story {
        let mut path: Vec<usize> =
            std::iter::successors(Some(at), |&at| (at > 0).then(|| self.arrivals[at].parent))
                .collect();
        path.pop();
        let (mut context, mut fresh, mut moves) =
            (self.arrivals[0].names.clone(), words.floor(), Vec::new());
        let mut show = |action: &Action, context: &Names, moves: &mut Vec<Row>| {
            let (outer, first) = (
                Instance {
                    state: StateId::new(0),
                    names: context.clone(),
                },
                fresh,
            );
            let action = Action {
                names: action
                    .names
                    .iter()
                    .map(|&name| outer.outer(name, first))
                    .collect(),
                fresh: first,
                ..*action
            };
            fresh = action
                .names
                .iter()
                .fold(first, |fresh, name| fresh.max(name + 1));
            moves.extend((action.kind != Kind::Tau).then(|| words.row(0, &action)));
            (outer, first, action)
        };
        for arrival in path.into_iter().rev().map(|at| &self.arrivals[at]) {
            let (outer, first, _) = show(&arrival.action, &context, &mut moves);
            context = arrival
                .names
                .iter()
                .map(|&name| outer.outer(name, first))
                .collect();
        }
        let list = |accepted: &Acceptance| {
            let each = accepted.iter().map(|&(name, kind)| {
                words.name(context[name as usize]) + if kind == Kind::Output { "!" } else { "?" }
            });
            format!("{{{}}}", each.collect::<Vec<_>>().join(", "))
        };
        let (spec, own) = &self.pairs[at];
        let when = if moves.is_empty() {
            "At the start"
        } else {
            "After this trace"
        };
        let reason = match fault {
            Fault::Trace(action) => {
                let action = words.action(&show(action, &context, &mut moves).2);
                format!(
                    "The implementation has this trace, and the specification cannot end it with {action}."
                )
            }
            Fault::Divergence => format!(
                "{when}, the implementation can diverge: it can take silent steps for ever. The specification cannot."
            ),
            Fault::Refusal(accepted) => {
                let all = &self.specs[*spec].acceptances;
                let refused: IndexSet<_> = all
                    .iter()
                    .flatten()
                    .filter(|it| !accepted.contains(it))
                    .copied()
                    .collect();
                let demand =
                    match text::series(&all.iter().take(8).map(list).collect::<Vec<_>>(), "or") {
                        _ if all.is_empty() => {
                            "The specification never comes to rest there".to_owned()
                        }
                        sets => format!(
                            "It refuses {}, but the specification accepts at least {sets}",
                            list(&refused.into_iter().collect())
                        ),
                    };
                format!(
                    "{when}, the implementation can come to rest accepting only {}. {demand}.",
                    list(accepted)
                )
            }
        };
        let own = Instance {
            state: own.state,
            names: own
                .names
                .iter()
                .map(|&name| context[name as usize])
                .collect(),
        };
        Story {
            lanes: vec!["Implementation"],
            moves,
            reason,
            states: vec![words.state(self.space, &own)],
        }
    }
}

/// Whether the second program refines the first.
pub(crate) fn refines(
    programs: [&Program; 2],
    model: Model,
    budget: Budget<'_>,
) -> Result<Answer, Rejected> {
    let (terms, mains) = compile(programs)?;
    let (mut space, significance) = (
        Space::new(&terms, false, budget),
        Significance::of(&programs),
    );
    let (mut witness, mut pairs) = (None, 0);
    let mut decide = || {
        let starts = [space.start(&mains[0])?, space.start(&mains[1])?];
        let mut cap = FIRST_CAP;
        if starts[0] == starts[1] {
            return Ok(());
        }
        loop {
            let mut search = Search {
                space: &mut space,
                significance: &significance,
                model,
                cap,
                members: IndexSet::default(),
                specs: IndexVec::new(),
                after: FxHashMap::default(),
                diverges: FxHashMap::default(),
                pairs: IndexSet::default(),
                arrivals: Vec::new(),
                is_cut: false,
            };
            let found = search
                .run(&starts)
                .inspect_err(|_| pairs = search.pairs.len())?;
            pairs = search.pairs.len();
            witness = found
                .map(|(at, fault)| search.story(at, &fault, &Words::new(&terms)))
                .or(witness.take());
            if !search.is_cut || (witness.is_some() && cap.saturating_mul(16) > PATIENCE) {
                return Ok(());
            }
            cap = Some(cap.saturating_mul(16))
                .filter(|_| cap <= budget.max_states)
                .ok_or(Doubt::Growth)?;
        }
    };
    let ended = decide();
    let result = if witness.is_some() {
        Ok(false)
    } else {
        ended.map(|()| true)
    };
    Ok(Answer {
        result,
        states: pairs.max(space.len()),
        witness,
        formula: None,
    })
}
