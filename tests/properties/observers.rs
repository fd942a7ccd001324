//! Whatever strong early bisimilarity tells apart, its observer does by barbs alone.

use crate::generate::small::{self, ALL};
use crate::reference::behaviour::Equivalence;
use crate::reference::parse;
use crate::{ask, for_all};

/// The two processes beside their observer, if they have one, once `--by barbed` has confirmed it.
fn observed([left, right]: &[String; 2]) -> Option<[String; 2]> {
    let answer = ask(&["equiv", "-e", left, "-e", right, "--observer"]);
    let observer = answer["observer"].as_str();
    assert_eq!(answer["result"], observer.is_none(), "{left}\n{right}");
    let observer = observer?;
    let [left, right] = [left, right].map(|side| format!("{side} | {observer}"));
    let barbed = ask(&["equiv", "-e", &left, "-e", &right, "--by=barbed"]);
    assert_eq!(barbed["result"], false, "{left}\n{right}");
    Some([left, right])
}

#[test]
fn barbed_bisimilarity_confirms_every_observer() {
    let barbed = Equivalence {
        by: "barbed",
        weak: false,
    };
    let mut found = 0;
    for_all(70, |dice| {
        // The prefix hides the difference from barbs, and brings a name that is not free.
        let before = dice.pick(&["c<>.", "c(a).", "(new a)c<a>.", "c(a, b)."]);
        let pair = small::pair(dice, ALL).map(|side| format!("{before}({side})"));
        if let Some(beside) = observed(&pair) {
            let [left, right] = beside.each_ref().map(|text| parse::process(text));
            assert!(!barbed.holds(&left, &right, &[]), "{beside:#?}");
            found += 1;
        }
    });
    assert!(found > 10);
}

#[test]
fn recursive_processes_have_observers() {
    let mut found = 0;
    for_all(25, |dice| {
        found += usize::from(observed(&small::recursive(dice)).is_some());
    });
    assert!(found > 5);
}

#[test]
fn an_observer_compares_names_and_shares_no_flag_with_the_processes() {
    for pair in [
        ["a<b>", "a<c>"],
        ["(new k)a<k>", "a<b> + a<a>"],
        ["(new k)a<k, k>", "(new k, l)a<k, l>"],
        ["(new k, l)a<k, l>", "(new k)a<k, k>"],
        ["a(x).(new k)b<k>", "a(x).b<x>"],
        ["a<b>.c<> + a<c>", "a<b> + a<c>.c<>"],
        ["c<>.(tau.a<> + a<>)", "c<>.a<>"],
        ["ok1<> + a<>.a<n1> + x1()", "ok1<> + a<>.a<x1> + x1()"],
        ["!a(x).b<x>", "B(a, b) := a(x).b<x>.B(a, b); B(a, b)"],
    ] {
        assert!(observed(&pair.map(str::to_owned)).is_some(), "{pair:?}");
    }
}
