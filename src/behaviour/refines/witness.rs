//! Puts a counterexample in words.

use indexmap::IndexSet;

use super::normal_form::{Acceptance, Offer};
use super::search::{Arrival, Counterexample, Fault, Search};
use crate::base::text;
use crate::behaviour::alphabet;
use crate::behaviour::naming::Naming;
use crate::behaviour::space::{Action, Instance, Space, above};
use crate::behaviour::{Explanation, Row};
use crate::terms::{Kind, Names, name_at};

/// The acceptances of the specification that are listed.
const ACCEPTANCES: usize = 8;

/// Follows a trace. Each pair numbers its names anew, and this gives every name one number for the
/// whole trace.
struct Trace<'a> {
    naming: &'a Naming<'a>,
    /// The trace's name for each of the current pair's.
    names: Names,
    /// The first name that the trace has not used.
    fresh: u32,
    rows: Vec<Row>,
}

impl Trace<'_> {
    fn translate(&self, names: &[u32]) -> Names {
        let translate = |&name: &u32| name_at(name, &self.names, self.fresh);
        names.iter().map(translate).collect()
    }

    /// Adds a row for an action of the current pair, if it is visible. Gives it in the trace's
    /// names.
    fn show(&mut self, action: &Action) -> Action {
        let shown = Action {
            kind: action.kind,
            names: self.translate(&action.names),
            form: action.form,
            fresh: self.fresh,
        };
        if action.kind != Kind::Tau {
            self.rows.push(self.naming.row(0, &shown));
        }
        shown
    }

    fn follow(&mut self, arrival: &Arrival) {
        let shown = self.show(&arrival.action);
        self.names = self.translate(&arrival.names);
        self.fresh = above(&shown.names, self.fresh);
    }

    /// As in `{i?, o!}`.
    fn offers<'o>(&self, offers: impl IntoIterator<Item = &'o Offer>) -> String {
        let mut words = Vec::new();
        for offer in offers {
            let channel = self.naming.name(self.names[offer.channel as usize]);
            let sign = if offer.kind == Kind::Output { '!' } else { '?' };
            words.push(format!("{channel}{sign}"));
        }
        format!("{{{}}}", words.join(", "))
    }

    /// How `accepted` falls short of each acceptance of the specification.
    fn shortfall(&self, accepted: &Acceptance, of_spec: &[Acceptance]) -> String {
        if of_spec.is_empty() {
            return "The specification never comes to rest there".to_owned();
        }
        let wanted = of_spec.iter().flatten();
        let refused: IndexSet<&Offer> = wanted.filter(|it| !accepted.contains(it)).collect();
        let listed = of_spec.iter().take(ACCEPTANCES);
        let listed: Vec<String> = listed.map(|offers| self.offers(offers)).collect();
        format!(
            "It refuses {}, but the specification accepts at least {}",
            self.offers(refused),
            text::series(&listed, "or")
        )
    }
}

pub(super) fn explain(search: &Search<'_, '_>, found: &Counterexample) -> Explanation {
    let naming = Naming::new(search.space.terms);
    let last = &search.arrivals[found.pair];
    let parent = |arrival: &&Arrival| arrival.parent.map(|id| &search.arrivals[id]);
    let mut path: Vec<&Arrival> = std::iter::successors(Some(last), parent).collect();
    let first = path.pop().expect("a path has a start");
    let mut trace = Trace {
        naming: &naming,
        names: first.names.clone(),
        fresh: naming.first_fresh(),
        rows: Vec::new(),
    };
    for arrival in path.into_iter().rev() {
        trace.follow(arrival);
    }

    let pair = &search.pairs[found.pair.index()];
    let when = if trace.rows.is_empty() {
        "At the start"
    } else {
        "After this trace"
    };
    let reason = match &found.fault {
        Fault::Trace(action) => format!(
            "The implementation has this trace, and the specification cannot end it with {}.",
            naming.action(&trace.show(action))
        ),
        Fault::Divergence => format!(
            "{when}, the implementation can diverge: it can take silent steps for ever. \
             The specification cannot."
        ),
        Fault::Refusal(accepted) => format!(
            "{when}, the implementation can come to rest accepting only {}. {}.",
            trace.offers(accepted),
            trace.shortfall(accepted, &search.normal_form.nodes[pair.spec].acceptances)
        ),
    };
    let end = Instance {
        state: pair.process.state,
        names: trace.translate(&pair.process.names),
    };
    Explanation {
        lanes: vec!["Implementation"],
        moves: trace.rows,
        reason,
        states: vec![naming.state(search.space, &end)],
    }
}

/// Of a trace that ends on a channel which the specification can never use.
pub(super) fn explain_foreign(space: &Space<'_>, trace: &alphabet::Trace) -> Explanation {
    let naming = Naming::new(space.terms);
    let actions = trace.before.iter().chain([&trace.last]);
    let visible = actions.filter(|action| action.kind != Kind::Tau);
    Explanation {
        lanes: vec!["Implementation"],
        moves: visible.map(|action| naming.row(0, action)).collect(),
        reason: format!(
            "The implementation has this trace, and the specification {}.",
            trace.lack(&naming)
        ),
        states: vec![naming.state(space, &trace.process)],
    }
}
