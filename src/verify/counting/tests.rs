use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::*;
use crate::base::progress::Progress;
use crate::chart::Chart;
use crate::machine::{Generator, Housekeeping, Mode};
use crate::program::Program;
use crate::state::budget::Budget;
use crate::syntax::Source;
use crate::verify::{Options, Report, Verdict};

const HEADING: &str =
    "group pub; data List = Nil | Cons(head, tail); abstract Got(x), Pair(x, y)\n";

fn start(text: &str) -> Chart {
    let source = Source::single("test", &format!("{HEADING}{text}"));
    let Ok((program, _)) = Program::load(source) else {
        panic!("this is no program: {text}")
    };
    Chart::start(Arc::new(program), Mode::Closed).ok().unwrap()
}

fn options(method: Method) -> Options {
    Options {
        method: Some(method),
        max_states: 5_000,
        threads: 1,
        ..Options::default()
    }
}

fn verify(chart: &mut Chart, method: Method) -> Report {
    let known = chart.machine().violations().len();
    crate::verify::verify(chart, known, &options(method), &Progress::default())
}

fn take(chart: &mut Chart, pick: u64) {
    let step = chart.pick(pick, Housekeeping::Automatic).unwrap();
    chart.take(step).ok().unwrap();
}

#[test]
fn a_proof_may_start_where_the_danger_is_past() {
    let mut chart = start(
        "never Got(x) | Got(x)
        (new group g)(new key : g[], box)(tau.!tau.(new a)(Got(a) | box<key>) + tau.2 * Got(key)
          | !box(k))",
    );
    assert!(matches!(
        verify(&mut chart, Method::Counting).verdict,
        Verdict::Undecided
    ));
    take(&mut chart, 1);
    assert!(matches!(
        verify(&mut chart, Method::Counting).verdict,
        Verdict::Holds
    ));
    chart.undo();
    take(&mut chart, 2);
    assert!(!matches!(
        verify(&mut chart, Method::Counting).verdict,
        Verdict::Holds
    ));
}

#[test]
fn from_the_middle_of_a_run_counting_agrees_with_search() {
    let mut verdicts = [0, 0];
    for text in [
        "2 * tau.(new a : pub ?1 !1 [])(a<> | tau.a<> + tau | a().a())",
        "2 * tau.(new group g)(new key : g[], box)(box<key> + tau.net<key> | box(k)) | net(x)",
        "(new group g)(c<g> + tau) | c(h).tau.(new key : h[])0",
        "2 * tau.(new a)c<Cons(a, Nil)> | c(x).(c(y).assert [x = y] + tau)",
        "never Pair(x, y) | Got(y); (new a, b)(tau.Pair(a, b) + tau.Pair(b, a) | tau.Got(b) + tau)",
    ] {
        let mut chart = start(text);
        let mut generator = Generator::new(1);
        for _ in 0..6 {
            while let Some(step) = chart.machine().random_move(&mut generator) {
                chart.take(step).ok().unwrap();
                let holds = |report: Report| matches!(report.verdict, Verdict::Holds);
                let by_search = holds(verify(&mut chart, Method::Search));
                assert_eq!(
                    holds(verify(&mut chart, Method::Counting)),
                    by_search,
                    "{text}"
                );
                verdicts[usize::from(by_search)] += 1;
            }
            while chart.machine().steps() > 0 {
                chart.undo();
            }
        }
    }
    assert!(verdicts.iter().all(|&count| count > 20), "{verdicts:?}");
}

#[test]
fn an_undecided_verdict_names_what_was_not_kept_apart() {
    for [text, reason, advice] in [
        [
            "never Pair(x, y) where x != y\n!tau.(new word)(c<word> | c(x).Pair(word, x))",
            "the `never` on line 2 may fail, as counting cannot keep apart the names from `new word` \
             on line 3",
            "`3 * P` for `!P`",
        ],
        [
            "Count(served) := tau.Count(served + 1); Count(0)",
            "`served + 1` on line 2 may fault, as `served` on line 2 takes too many values to count",
            "keep numbers in a range",
        ],
        [
            "(new group g)(new key : g[])net<key> | !net(x)",
            "`key` on line 2 may leak",
            "`--by search`",
        ],
    ] {
        let report = verify(&mut start(text), Method::Counting);
        let sentence = report.sentence(&options(Method::Counting));
        assert_eq!(sentence, format!("undecided: {reason}"));
        assert!(
            report.remarks().iter().any(|it| it.contains(advice)),
            "{text}"
        );
    }
}

#[test]
fn a_limit_of_work_or_an_interruption_proves_nothing() {
    let chart = start("never Got(x) | Got(x); !tau.(new a)Got(a)");
    let progress = Progress::default();
    let problem = Problem {
        start: chart.machine(),
        goals: &[Finding::Violation(Property::Never)],
        budget: Budget {
            max_states: 1_000,
            progress: &progress,
        },
    };
    let mut enough = Work::up_to(u64::MAX);
    assert_eq!(prove(problem, &mut enough).proved, problem.goals);
    for limit in (0..enough.spent() - 50).step_by(50) {
        let mut work = Work::up_to(limit);
        let attempt = prove(problem, &mut work);
        assert!(attempt.proved.is_empty() && !attempt.obstacles.is_empty());
        assert!(work.check().is_err());
    }
    progress.stop.store(true, Ordering::Relaxed);
    let attempt = prove(problem, &mut Work::up_to(u64::MAX));
    assert!(attempt.proved.is_empty());
    assert!(attempt.obstacles[0].reason.contains("interrupted"));
}
