//! Says, in the words of the program, why a goal is not proved.

use super::alarms::{Check, Suspicion};
use super::refinement::Findings;
use crate::base::progress::Inconclusive;
use crate::base::text;
use crate::program::{Atom, Node, Program};
use crate::syntax::Span;
use crate::verify::method::{Obstacle, Problem};

/// The columns of a quotation, and the `new`s that one reason names.
const QUOTATION: usize = 40;
const MOST_BLAMED: usize = 3;

const FIND_THE_RUN: &str = "look for such a run with `--by search`";
const BOUND_THE_THREADS: &str = "look for such a run among a few threads, with `3 * P` for `!P`; if \
     there is none, make the names that belong together in one `new`";
const SPELL_THE_GROUP: &str = "spell the group out at the call, as `A[g](...)`";
const BOUND_THE_DATA: &str = "keep numbers in a range, as with `% 4`, and lists short; an identifier \
     can be a name from `new`";

/// One for each goal under suspicion, or one for all if no net has finished.
pub(super) fn of(findings: &Findings, problem: Problem<'_>) -> Vec<Obstacle> {
    let wording = Wording {
        program: problem.start.program(),
        findings,
    };
    let limit = findings.limit.map(|limit| at_a_limit(limit, problem));
    if findings.limit == Some(Inconclusive::Interrupted) {
        return Vec::from_iter(limit);
    }
    let suspicions = findings.open.as_ref().unwrap_or(&findings.early);
    let mut obstacles = Vec::new();
    for &goal in problem.goals {
        let first = suspicions.iter().find(|it| it.check.goal() == goal);
        obstacles.extend(first.map(|suspicion| wording.obstacle(suspicion)));
    }
    obstacles.dedup_by(|one, other| one.reason == other.reason);
    if findings.open.is_none() {
        let growth = findings.growth.map(|span| Obstacle {
            reason: wording.growth(span),
            advice: Some(BOUND_THE_DATA.to_owned()),
        });
        obstacles.splice(0..0, growth.or(limit));
    } else if !obstacles.is_empty() {
        obstacles.extend(limit.map(|limit| Obstacle {
            reason: format!("{} before every finer net was tried", limit.reason),
            ..limit
        }));
    }
    obstacles
}

fn at_a_limit(limit: Inconclusive, problem: Problem<'_>) -> Obstacle {
    let advice = "raise `--max-states`, or give the model fewer kinds of thread and fewer values";
    Obstacle {
        reason: limit.reason(problem.budget.max_states),
        advice: (limit != Inconclusive::Interrupted).then(|| advice.to_owned()),
    }
}

struct Wording<'a> {
    program: &'a Program,
    findings: &'a Findings,
}

impl Wording<'_> {
    fn obstacle(&self, suspicion: &Suspicion) -> Obstacle {
        let danger = self.danger(suspicion.check);
        let blamed = self.blamed(suspicion);
        let (reason, advice) = match self.findings.growth {
            _ if matches!(suspicion.check, Check::Unwatched(..)) => (danger, SPELL_THE_GROUP),
            Some(span) if !self.findings.has_exact_data => (
                format!("{danger}, as {}", self.growth(span)),
                BOUND_THE_DATA,
            ),
            _ if blamed.is_empty() && self.findings.limit.is_some() => (
                format!("{danger}, as counting takes many threads for any number"),
                FIND_THE_RUN,
            ),
            _ if blamed.is_empty() => (danger, FIND_THE_RUN),
            _ => {
                let blamed = text::series(&blamed, "or");
                let cause = format!("counting cannot keep apart the names from {blamed}");
                (format!("{danger}, as {cause}"), BOUND_THE_THREADS)
            }
        };
        let advice = Some(advice.to_owned());
        Obstacle { reason, advice }
    }

    fn line(&self, span: Span) -> String {
        format!("on line {}", self.program.source.line(span.start))
    }

    /// The text at `span`, and its line.
    fn quoted(&self, span: Span) -> String {
        let words = self.program.source.text(span).split_whitespace();
        let quotation = Vec::from_iter(words).join(" ");
        let quotation = text::shorten(&quotation, QUOTATION, "...");
        format!("`{quotation}` {}", self.line(span))
    }

    fn growth(&self, span: Span) -> String {
        format!("{} takes too many values to count", self.quoted(span))
    }

    fn danger(&self, check: Check) -> String {
        let program = self.program;
        let name = |binder: Atom| {
            let line = self.line(program.declared_at(binder));
            format!("`{}` {line}", program.word(binder))
        };
        match check {
            Check::Never(item) => {
                format!(
                    "the `never` {} may fail",
                    self.line(program.nevers[item].span)
                )
            }
            Check::Condition(item) => {
                let line = self.line(program.nevers[item].span);
                format!("the condition of the `never` {line} may fault")
            }
            Check::Assertion(node) => {
                format!("the assertion {} may fail", self.line(program.spans[node]))
            }
            Check::Fault(node) => {
                let eval = Node::as_eval(&program.nodes[node]);
                let span = eval.map_or(program.spans[node], |eval| eval.expr.span);
                format!("{} may fault", self.quoted(span))
            }
            Check::End(node) => {
                let line = self.line(program.spans[node]);
                format!("the `end` {line} may have no `begin`")
            }
            Check::Secrecy(binder) => format!("{} may leak", name(binder)),
            Check::Creation(var) => {
                format!("{} may be created outside its group", name(Atom::Var(var)))
            }
            Check::Unwatched(var, _) => {
                format!(
                    "{} may be created in an unknown group",
                    name(Atom::Var(var))
                )
            }
            Check::Usage(binder) => format!("{} may be used too often", name(binder)),
        }
    }

    /// The `new`s whose names were merged: those that the threads at fault hold, or else any.
    fn blamed(&self, suspicion: &Suspicion) -> Vec<String> {
        let merged = self.findings.merged.iter().map(|&(binder, _)| binder);
        let held = merged
            .clone()
            .filter(|&it| suspicion.binders.contains(&Some(it)));
        let mut blamed: Vec<Atom> = held.collect();
        if blamed.is_empty() {
            blamed.extend(merged);
        }
        let mut words = Vec::new();
        for binder in blamed {
            let line = self.line(self.program.declared_at(binder));
            let word = format!("`new {}` {line}", self.program.word(binder));
            if words.len() < MOST_BLAMED && !words.contains(&word) {
                words.push(word);
            }
        }
        words
    }
}
