//! Every chart is made of primitive charts, with one top node and fresh names.

use std::collections::{BTreeMap, BTreeSet};

use crate::chart::{Chart, Edge};
use crate::generate::data::{self, Features};
use crate::generate::{Dice, wild};
use crate::reference::data::{Failure, evaluate_all};
use crate::reference::term::*;
use crate::reference::{normal, parse, reduce};
use crate::{for_all, random_run};

/// The evaluation of arguments leaves no trace in a chart.
fn evaluated(term: &Term) -> Result<Term, Failure> {
    Ok(match term {
        Term::Act(prefix, next) => Term::Act(reduce::reached(prefix)?, next.clone()),
        Term::Call(constant, args) => Term::Call(constant.clone(), evaluate_all(args)?),
        _ => term.clone(),
    })
}

struct Audit<'a> {
    text: &'a str,
    source: Source,
    chart: Chart,
}

impl Audit<'_> {
    fn label(&self, node: usize) -> Term {
        normal::opened(
            &self.source,
            &parse::process(&self.chart.nodes[node].process),
        )
    }

    /// The parts of a parallel, whichever way it is bracketed.
    fn parts(&self, term: &Term) -> Vec<String> {
        match term {
            Term::Par(parts) => parts.iter().flat_map(|part| self.parts(part)).collect(),
            Term::Copies(count, body) => (0..*count).flat_map(|_| self.parts(body)).collect(),
            _ => vec![normal::text(
                &self.source,
                &evaluated(term).unwrap_or(term.clone()),
            )],
        }
    }

    /// The violation that a thread with this label makes before it does anything else.
    fn failure(&self, label: &Term) -> Option<Failure> {
        match label {
            Term::Match(..) | Term::Decide(..) => reduce::decide(label).err(),
            Term::Sum(_) => reduce::try_summands(&self.source, label).err(),
            _ => evaluated(label).err(),
        }
    }

    /// The kind of failure that the chart has at `edge`.
    fn marked_failure(&self, edge: &Edge) -> Option<&str> {
        let mut violations = self.chart.violations.iter();
        let found = violations.find(|it| {
            std::ptr::eq(&self.chart.edges[it.edge], edge)
                && ["assertion", "fault"].contains(&&*it.kind)
        });
        found.map(|it| &*it.kind)
    }

    fn leads_to(&self, edge: &Edge, kind: &str, term: &Term) -> bool {
        edge.kind == kind && self.parts(&self.label(edge.to)) == self.parts(term)
    }

    /// Which primitive chart has this node at its top, if any does.
    fn primitive(&self, node: usize) -> Option<&'static str> {
        let label = self.label(node);
        let below = self.chart.below(node);
        let touches = |edge: &&Edge| edge.is_message() && (edge.from == node || edge.to == node);
        let messages: Vec<&Edge> = self.chart.edges.iter().filter(touches).collect();
        // Once a call is opened, an argument that its body does not use is gone.
        let unopened = parse::process(&self.chart.nodes[node].process);
        if let Some(failure) = self.failure(&unopened) {
            let [edge] = below[..] else { return None };
            let is_marked = self.marked_failure(edge) == Some(failure.kind());
            return (is_marked && self.leads_to(edge, "next", &Term::Nil)).then_some("failure");
        }
        let (name, fits) = match (&label, &below[..], &messages[..]) {
            (_, [], []) => ("bottom", self.is_settled(&label)),
            (Term::Par(_) | Term::Copies(..), [left, right], []) => {
                let parts = [
                    self.parts(&self.label(left.to)),
                    self.parts(&self.label(right.to)),
                ]
                .concat();
                (
                    "fork",
                    left.kind == "next" && right.kind == "next" && parts == self.parts(&label),
                )
            }
            (Term::Replicate(body), [left, right], []) => {
                let fits = |copy, rest| {
                    self.leads_to(copy, "next", body) && self.leads_to(rest, "next", &label)
                };
                ("copy", fits(left, right) || fits(right, left))
            }
            (Term::New(binder, body), [edge], []) => {
                let body =
                    body.substitute(&Renaming::from([(binder.name.clone(), edge.name.clone())]));
                let mark = Binder {
                    name: edge.name.clone(),
                    ..binder.clone()
                };
                let child = if mark.sort == Sort::Bare {
                    body
                } else {
                    Term::Mark(mark, Box::new(body))
                };
                ("restriction", self.leads_to(edge, "new", &child))
            }
            (
                Term::Mark(
                    Binder {
                        name,
                        sort: Sort::Typed(ty),
                    },
                    body,
                ),
                [edge],
                [],
            ) => {
                let told = (&edge.name, &parse::ty(&edge.ty), &edge.group, edge.bound);
                (
                    "type",
                    self.leads_to(edge, "type", body) && told == (name, ty, &ty.group, ty.bound()),
                )
            }
            (Term::Mark(mark, body), [edge], []) => (
                "group",
                self.leads_to(edge, "group", body) && edge.name == mark.name,
            ),
            (Term::Match(..), [edge], []) => (
                "match",
                self.leads_to(edge, "next", &reduce::decide(&label).ok()?),
            ),
            (Term::Decide(..), [edge], []) => (
                "decision",
                self.leads_to(edge, "next", &reduce::decide(&label).ok()?),
            ),
            (Term::Call(constant, args), [edge], []) => {
                let counted = edge.step.is_some() == self.source.is_unguarded(constant);
                (
                    "unfolding",
                    counted && self.leads_to(edge, "next", &self.source.unfold(constant, args)?),
                )
            }
            (Term::Act(..) | Term::Sum(_), [edge], [] | [_]) => {
                let summands = reduce::summands(&self.source, &label);
                let message = messages.first().copied();
                let fits = summands
                    .iter()
                    .any(|summand| self.fires(summand, edge, message));
                (
                    if message.is_some() { "message" } else { "tau" },
                    fits && message.unwrap_or(edge).step.is_some(),
                )
            }
            _ => return None,
        };
        fits.then_some(name)
    }

    /// Housekeeping is eager, so none is left to do at the bottom.
    fn is_settled(&self, label: &Term) -> bool {
        match label {
            Term::Nil | Term::Act(..) | Term::Sum(_) | Term::Replicate(_) => true,
            Term::Match(..) => reduce::decide(label) == Ok(Term::Nil),
            Term::Call(constant, args) => {
                self.source.is_unguarded(constant) || self.source.unfold(constant, args).is_none()
            }
            _ => false,
        }
    }

    fn fires(&self, summand: &Term, edge: &Edge, message: Option<&Edge>) -> bool {
        match (summand, message) {
            (Term::Act(Prefix::Tau(None), next), None) => self.leads_to(edge, "next", next),
            (Term::Act(tau @ Prefix::Tau(_), next), None) => {
                tau.to_string() == format!("tau[{}]", edge.term)
                    && self.leads_to(edge, "event", next)
            }
            (Term::Act(Prefix::Output(channel, args), next), Some(message)) => {
                (message.from, &message.channel, &message.names) == (edge.from, channel, args)
                    && message.to != edge.from
                    && self.leads_to(edge, "next", next)
            }
            (Term::Act(Prefix::Input(channel, binders), next), Some(message)) => {
                (message.to, &message.channel, message.names.len())
                    == (edge.from, channel, binders.len())
                    && self.leads_to(
                        edge,
                        "next",
                        &next.substitute(&bind(binders, &message.names)),
                    )
            }
            _ => false,
        }
    }

    /// Replays the edges: each starts at a node that exists, and each created name is new when it
    /// is made.
    fn grows_from_the_top(&self) {
        let text = self.text;
        assert_eq!(
            self.parts(&self.label(0)),
            self.parts(&self.source.main),
            "{text}"
        );
        let mut nodes = BTreeSet::from([0]);
        let mut created = BTreeSet::new();
        for edge in &self.chart.edges {
            assert!(
                nodes.contains(&edge.from),
                "{edge:?} starts nowhere in\n{text}"
            );
            assert_eq!(
                nodes.insert(edge.to),
                !edge.is_message(),
                "{edge:?} in\n{text}"
            );
            if edge.kind == "new" {
                assert!(
                    is_created(&edge.name) && created.insert(&*edge.name),
                    "{edge:?} is not fresh in\n{text}"
                );
            }
            let mut names =
                parse::words(&self.chart.nodes[edge.to].process).filter(|word| is_created(word));
            assert!(
                names.all(|name| created.contains(name)),
                "{edge:?} leads to a name not yet made in\n{text}"
            );
        }
        assert_eq!(nodes.len(), self.chart.nodes.len(), "{text}");
    }
}

/// Audits a run of each of so many programs, and counts the primitive charts.
fn audit(count: u64, program: impl Fn(&mut Dice) -> String) -> BTreeMap<&'static str, usize> {
    let mut seen = BTreeMap::new();
    for_all(count, |dice| {
        let text = &program(dice);
        let run = random_run(text, dice, 8);
        let audit = Audit {
            text,
            source: parse::source(text),
            chart: Chart::of(&run),
        };
        audit.grows_from_the_top();
        assert!(
            audit
                .chart
                .edges
                .iter()
                .filter_map(|edge| edge.step)
                .eq(1..=run.steps()),
            "{text}"
        );
        for node in &audit.chart.nodes {
            let primitive = audit.primitive(node.id).unwrap_or_else(|| {
                let below = audit.chart.below(node.id);
                let children: Vec<_> = below
                    .iter()
                    .map(|edge| (edge, &audit.chart.nodes[edge.to].process))
                    .collect();
                panic!(
                    "no primitive chart takes `{}` to {children:#?} in\n{text}",
                    node.process
                )
            });
            *seen.entry(primitive).or_insert(0) += 1;
        }
    });
    seen
}

#[test]
fn every_run_with_data_is_built_from_primitive_charts() {
    let features = Features {
        nevers: false,
        ..Features::CLAIMS
    };
    // A summand that is shown as a call does not show the names that were made for it.
    let hides_names = |text: &String| {
        let source = parse::source(text);
        let choice = Term::Sum(source.definitions["A"].body.iter().cloned().collect());
        matches!(normal::opened(&source, &choice), Term::New(..))
    };
    let program =
        |dice: &mut Dice| Some(data::program(dice, features)).filter(|it| !hides_names(it));
    let seen = audit(200, |dice| program(dice).unwrap_or("0".to_owned()));
    for primitive in ["decision", "failure", "message", "unfolding"] {
        assert!(
            seen.get(primitive) >= Some(&10),
            "too few of {primitive}: {seen:?}"
        );
    }
}

#[test]
fn every_run_is_built_from_primitive_charts() {
    let seen = audit(400, wild::program);
    assert!(
        seen.len() == 10 && seen.values().all(|&count| count >= 50),
        "some are hardly tested: {seen:?}"
    );
}
