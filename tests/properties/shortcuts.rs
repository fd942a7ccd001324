//! Each method of `equiv` and `refines` by itself, on pairs that are nearly equal.
//!
//! A shortcut may fail to answer, but never give a wrong answer. So each test also counts the
//! answers, to be sure that the shortcut had its say, and that both verdicts were at stake.

use std::collections::BTreeMap;

use crate::bisimilarity::{are_bisimilar, equiv};
use crate::generate::Dice;
use crate::generate::relays::{self, Names};
use crate::generate::small::{self, ALL, Allowed};
use crate::reference::behaviour::{self, Equivalence};
use crate::reference::parse;
use crate::refinement::{MODELS, naive_failure};
use crate::transitions::Graph;
use crate::{ask, for_all};

/// How often each method gave each answer, and how often each verdict was the right one.
#[derive(Default, Debug)]
struct Tally {
    given: BTreeMap<(&'static str, Option<bool>), usize>,
    expected: BTreeMap<bool, usize>,
}

/// The verdict of `question`, a command with its flags, if it has one within a few states.
fn verdict([left, right]: &[String; 2], question: &str, method: &str) -> Option<bool> {
    let mut args: Vec<&str> = question.split_whitespace().collect();
    args.extend(["-e", left, "-e", right, "--method", method]);
    args.extend(["--max-states", "150"]);
    let answer = ask(&args);
    assert!(answer["states"].is_number(), "{answer}\n{args:#?}");
    let result = answer["result"].as_bool();
    let is_explained = answer["witness"]["reason"].is_string();
    assert_eq!(is_explained, result == Some(false), "{args:#?}");
    result
}

impl Tally {
    fn check(&mut self, pair: &[String; 2], question: &str, methods: &[&'static str], right: bool) {
        *self.expected.entry(right).or_default() += 1;
        for &method in methods {
            let given = verdict(pair, question, method);
            let [left, other] = pair;
            assert_ne!(given, Some(!right), "{question} {method}\n{left}\n{other}");
            *self.given.entry((method, given)).or_default() += 1;
        }
    }

    /// `method` must have given `verdict` in this `percent` of the cases where that was right.
    fn assert_found(&self, method: &'static str, verdict: bool, percent: usize) {
        let cases: usize = self.expected.values().sum();
        let is_common = |count: &usize| 20 * count >= cases;
        let expected = [false, true].map(|it| self.expected.get(&it).copied().unwrap_or(0));
        assert!(expected.iter().all(is_common), "{self:?}");
        let found = self.given.get(&(method, Some(verdict))).unwrap_or(&0);
        assert!(100 * found >= percent * self.expected[&verdict], "{self:?}");
    }
}

/// A pair of networks with their whole graphs, if those are small enough for the naive methods.
fn small_networks(dice: &mut Dice) -> Option<([String; 2], [Graph; 2])> {
    let names = dice.pick(&[Names::Closed, Names::Integers]);
    let pair = relays::pair(dice, names);
    let graphs = [Graph::within(&pair[0], 40)?, Graph::within(&pair[1], 40)?];
    Some((pair, graphs))
}

#[test]
fn networks_are_bisimilar_as_their_whole_graphs_are() {
    let mut tally = Tally::default();
    for_all(24, |dice| {
        let Some((pair, [left, right])) = small_networks(dice) else {
            return;
        };
        let weak = are_bisimilar(&left, &right, Graph::weakly);
        let methods = ["search", "minimise", "parts", "channels", "focus"];
        tally.check(&pair, "equiv --weak", &methods, weak);
        let strong = are_bisimilar(&left, &right, Graph::after);
        assert!(
            strong || verdict(&pair, "equiv", "parts").is_none(),
            "{pair:#?}"
        );
    });
    for verdict in [false, true] {
        tally.assert_found("search", verdict, 75);
        tally.assert_found("minimise", verdict, 90);
    }
    tally.assert_found("parts", true, 25);
}

#[test]
fn networks_refine_as_their_whole_graphs_do() {
    let mut tally = Tally::default();
    for_all(40, |dice| {
        let Some((pair, [spec, own])) = small_networks(dice) else {
            return;
        };
        let model = dice.pick(&MODELS);
        let refines = naive_failure(&spec, &own, model).is_none();
        let question = format!("refines --model {model}");
        tally.check(&pair, &question, &["search", "minimise", "parts"], refines);
    });
    for verdict in [false, true] {
        tally.assert_found("search", verdict, 75);
        tally.assert_found("minimise", verdict, 90);
    }
    tally.assert_found("parts", true, 25);
}

/// Fresh names keep graphs from being compared as text, so here the plain search is the judge.
#[test]
fn networks_that_pass_fresh_names_have_one_verdict_by_every_method() {
    let mut tally = Tally::default();
    for_all(40, |dice| {
        let pair = relays::pair(dice, Names::Open);
        let question = dice.pick(&[
            "equiv --weak",
            "equiv --weak --by late",
            "equiv --weak --by barbed",
            "equiv --weak --by open --distinct a,b,u,v",
            "refines --model failures",
            "refines",
        ]);
        if let Some(right) = verdict(&pair, question, "search") {
            tally.check(&pair, question, &["minimise", "parts", "channels"], right);
        }
    });
    tally.assert_found("minimise", false, 50);
    tally.assert_found("minimise", true, 50);
    tally.assert_found("parts", true, 30);
}

/// Weakly bisimilar ways to start a copy of `P` for each message on `g`.
const SERVERS: [&str; 7] = [
    "!g().P",
    "free a, b, g; S := g().(P | S); S",
    "!g().(new n)(n<> | n().P)",
    "(new k)(!g().k<> | !k().P)",
    "(new k)(!g().(tau.k<> + tau.tau.k<>) | !k().P)",
    "!tau.g().P",
    "(new k)(!k<> | !k().g().P)",
];

/// Two servers are equivalent just if what they start is, since nothing else uses `g`.
#[test]
fn servers_are_bisimilar_as_their_bodies_are() {
    let mut tally = Tally::default();
    let allowed = Allowed {
        mismatches: false,
        ..ALL
    };
    for_all(30, |dice| {
        let bodies = small::pair_of_size(dice, allowed, 3);
        let [left, right] = bodies.each_ref().map(|text| parse::process(text));
        let by = dice.pick(&["early", "late", "open"]);
        let weak = dice.chance(70);
        let ways = if weak { &SERVERS[..] } else { &SERVERS[..2] };
        let pair = bodies.map(|body| dice.pick(ways).replace('P', &format!("({body})")));
        let question = format!("equiv --by {by} {}", if weak { "--weak" } else { "" });
        let right = Equivalence { by, weak }.holds(&left, &right, &[]);
        tally.check(&pair, &question, &["parts", "channels", "focus"], right);
    });
    tally.assert_found("parts", true, 90);
    tally.assert_found("focus", false, 60);
}

/// A trace with one `g` is one of the body. Refusals and divergence carry over too, but for the
/// servers that diverge themselves.
#[test]
fn servers_refine_only_if_their_bodies_do() {
    let mut tally = Tally::default();
    for_all(30, |dice| {
        let bodies = small::pair_of_size(dice, ALL, 3);
        let [spec, own] = bodies.each_ref().map(|text| parse::process(text));
        let model = dice.pick(&MODELS);
        let ways = &SERVERS[..if model == "traces" { 7 } else { 5 }];
        let pair = bodies.map(|body| dice.pick(ways).replace('P', &format!("({body})")));
        let known = ["a", "b"].map(str::to_owned);
        let right = behaviour::refines(&[spec], &own, &known, model != "traces");
        let question = format!("refines --model {model}");
        tally.check(&pair, &question, &["parts", "channels", "focus"], right);
    });
    tally.assert_found("parts", true, 80);
    tally.assert_found("focus", false, 60);
}

/// Only the left side holds `c`.
#[test]
fn a_channel_that_one_side_lacks_is_a_difference_only_if_the_other_comes_to_use_it() {
    let mut tally = Tally::default();
    for_all(40, |dice| {
        let by = dice.pick(&["early", "barbed", "async"]);
        let allowed = Allowed {
            synchronous: by != "async",
            ..ALL
        };
        let [left, right] = small::pair_of_size(dice, allowed, 3);
        let extra = dice.pick(&["c<>", "c(x).c<x>", "[a = b]c<>", "a(x).[x = c]tau.x<>", "0"]);
        let guard = dice.pick(&["", "tau.", "a().", "(new w)w()."]);
        let pair = [format!("{left} | {guard}{extra}"), right];
        let question = format!("equiv --weak --by {by}");
        let Some(right) = verdict(&pair, &question, "search") else {
            return;
        };
        // The definition takes long to say yes of processes this large.
        if verdict(&pair, &question, "channels").is_some() {
            let [left, right] = pair.each_ref().map(|text| parse::process(text));
            assert!(
                !Equivalence { by, weak: true }.holds(&left, &right, &[]),
                "{pair:#?}"
            );
        }
        tally.check(&pair, &question, &["channels"], right);
    });
    tally.assert_found("channels", false, 25);
}

#[test]
fn a_parallel_as_a_summand_has_the_transitions_of_the_textbook() {
    let mut verdicts = BTreeMap::<bool, usize>::new();
    for_all(40, |dice| {
        let around = dice.pick(&[
            "(P | a<b>) + b()",
            "(new a)(P | a<b>) + tau",
            "(new a)((P | a(x).x<>) + a<a>)",
            "b(a).([a = b](P | tau) + [a = b]a<>)",
            "((a<> | b()) + P) | a()",
        ]);
        let allowed = Allowed {
            mismatches: false,
            ..ALL
        };
        let pair =
            small::pair_of_size(dice, allowed, 2).map(|it| around.replace('P', &format!("({it})")));
        let [left, right] = pair.each_ref().map(|text| parse::process(text));
        let by = dice.pick(&["early", "late", "open"]);
        let weak = dice.chance(50);
        let expected = Equivalence { by, weak }.holds(&left, &right, &[]);
        let flags = format!("--by {by} {}", if weak { "--weak" } else { "" });
        assert_eq!(equiv(&pair, &flags), expected, "{pair:#?} {flags}");
        *verdicts.entry(expected).or_default() += 1;
    });
    assert!(verdicts[&true] > 3 && verdicts[&false] > 3, "{verdicts:?}");
}
