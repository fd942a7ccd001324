//! Whether a formula holds, with the moves that show it.

use std::rc::Rc;

use crate::behaviour::space::{Action, Instance};

/// The moves that a verdict rests on, first to last. Verdicts share their tails.
struct Trail {
    first: Action,
    rest: Option<Rc<Trail>>,
}

impl Drop for Trail {
    /// A long trail is dropped in a loop, and not by recursion.
    fn drop(&mut self) {
        while let Some(mut next) = self.rest.take().and_then(Rc::into_inner) {
            self.rest = next.rest.take();
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Verdict {
    /// Missing if a cap hid what would tell.
    pub(super) holds: Option<bool>,
    trail: Option<Rc<Trail>>,
    /// The process at the end of the trail.
    pub(super) end: Option<Instance>,
    /// Whether the trail is one of several that all come to this.
    pub(super) is_example: bool,
}

/// What settles a question that has several cases.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sought {
    /// One case that holds: for `or`, `some` and a diamond.
    Witness,
    /// One case that fails: for `and`, `all` and a box.
    Counterexample,
}

/// Goes through the verdicts of the cases. If none is what is sought, the result is the opposite,
/// or unknown if that of some case was.
pub(super) struct Cases {
    sought: Sought,
    pub(super) result: Verdict,
}

impl Verdict {
    pub(super) fn of(holds: bool) -> Verdict {
        Verdict {
            holds: Some(holds),
            ..Verdict::default()
        }
    }

    pub(super) fn unknown() -> Verdict {
        Verdict::default()
    }

    pub(super) fn negated(mut self) -> Verdict {
        self.holds = self.holds.map(|holds| !holds);
        self
    }

    /// This verdict of `next`, as one of a process that comes to `next` by `action`.
    pub(super) fn after(mut self, action: &Action, next: &Instance) -> Verdict {
        self.end.get_or_insert_with(|| next.clone());
        self.trail = Some(Rc::new(Trail {
            first: action.clone(),
            rest: self.trail,
        }));
        self
    }

    pub(super) fn has_moves(&self) -> bool {
        self.trail.is_some()
    }

    pub(super) fn moves(&self) -> impl Iterator<Item = &Action> {
        std::iter::successors(self.trail.as_deref(), |trail| trail.rest.as_deref())
            .map(|trail| &trail.first)
    }
}

impl Sought {
    pub(super) fn opposite(self) -> Sought {
        match self {
            Sought::Witness => Sought::Counterexample,
            Sought::Counterexample => Sought::Witness,
        }
    }

    /// The answer when there is no case at all.
    pub(super) fn vacuous(self) -> bool {
        self == Sought::Counterexample
    }

    fn is_met_by(self, verdict: &Verdict) -> bool {
        verdict.holds == Some(!self.vacuous())
    }
}

impl Cases {
    pub(super) fn new(sought: Sought) -> Cases {
        Cases {
            sought,
            result: Verdict::of(sought.vacuous()),
        }
    }

    /// Whether the moves of `verdict` would be the ones that the result shows.
    pub(super) fn would_show(&self, verdict: &Verdict) -> bool {
        self.sought.is_met_by(verdict) || (verdict.has_moves() && !self.result.has_moves())
    }

    pub(super) fn add(&mut self, verdict: Verdict) {
        debug_assert!(!self.is_settled());
        let is_ordinary = verdict.holds == Some(self.sought.vacuous());
        let lacks_an_example = self.result.holds.is_some() && !self.result.has_moves();
        if !is_ordinary || lacks_an_example {
            self.result = verdict;
        } else {
            self.result.is_example |= verdict.has_moves();
        }
    }

    pub(super) fn is_settled(&self) -> bool {
        self.sought.is_met_by(&self.result)
    }
}
