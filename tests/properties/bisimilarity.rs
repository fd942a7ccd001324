//! `equiv` and `holds` against the textbook definitions, the hierarchy of equivalences, and the lectures' laws.

use std::collections::{BTreeMap, BTreeSet};

use crate::generate::small::{self, ALL, Allowed};
use crate::reference::behaviour::Equivalence;
use crate::reference::parse;
use crate::transitions::Graph;
use crate::{ask, seeds};

pub fn equiv([left, right]: &[String; 2], flags: &str) -> bool {
    let answer = ask(&[
        &["equiv", "-e", left, "-e", right],
        &flags.split_whitespace().collect::<Vec<_>>()[..],
    ]
    .concat());
    let result = answer["result"]
        .as_bool()
        .unwrap_or_else(|| panic!("{answer}\n{left}\n{right}\n{flags}"));
    assert_eq!(
        answer["witness"]["reason"].is_string(),
        !result,
        "{left}\n{right}\n{flags}"
    );
    if !result && ["--by early", "--by late"].contains(&flags.trim()) {
        let formula = answer["formula"].as_str().unwrap();
        let told =
            [left, right].map(|side| ask(&["holds", "-e", side, formula])["result"].as_bool());
        assert_eq!(
            told,
            [Some(true), Some(false)],
            "{left}\n{right}\n{formula}"
        );
    }
    result
}

/// Compares each of these equivalences, strong and weak, with its definition. Each must come out both ways.
fn agree(count: u64, allowed: Allowed, kinds: &[&str]) -> Vec<BTreeMap<(String, bool), bool>> {
    let verdicts = |mut dice| {
        let pair = small::pair(&mut dice, allowed);
        let [left, right] = pair.each_ref().map(|text| parse::process(text));
        let verdict = |(kind, weak): (&str, bool)| {
            let naive = Equivalence {
                by: kind.split(' ').next().unwrap(),
                weak,
            };
            let expected = if kind.ends_with("congruence") {
                naive.congruent(&left, &right)
            } else {
                naive.holds(&left, &right, &[])
            };
            let flags = format!("--by {kind} {}", if weak { "--weak" } else { "" });
            assert_eq!(equiv(&pair, &flags), expected, "{pair:#?} {flags}");
            ((kind.to_owned(), weak), expected)
        };
        kinds
            .iter()
            .flat_map(|&kind| [(kind, false), (kind, true)])
            .map(verdict)
            .collect::<BTreeMap<_, _>>()
    };
    let all: Vec<_> = seeds(count).map(verdicts).collect();
    assert_eq!(
        all.iter().flatten().collect::<BTreeSet<_>>().len(),
        4 * kinds.len(),
        "some verdict never came up"
    );
    all
}

#[test]
fn early_late_and_their_congruences_agree_with_their_definitions() {
    agree(
        30,
        ALL,
        &["early", "late", "early --congruence", "late --congruence"],
    );
}

#[test]
fn open_implies_late_implies_early_implies_barbed_and_strong_implies_weak() {
    let kinds = ["open", "late", "early", "barbed"];
    for verdicts in agree(
        30,
        Allowed {
            mismatches: false,
            ..ALL
        },
        &kinds,
    ) {
        let holds = |kind: &str, weak| verdicts[&(kind.to_owned(), weak)];
        assert!(kinds.windows(2).all(|it| {
            [false, true]
                .iter()
                .all(|&weak| holds(it[0], weak) <= holds(it[1], weak))
        }));
        assert!(
            kinds
                .iter()
                .all(|kind| holds(kind, false) <= holds(kind, true))
        );
    }
}

/// A replication anywhere, even a dead one, makes the game take shortcuts up to context and expansion.
#[test]
fn shortcuts_change_no_verdict() {
    for mut dice in seeds(30) {
        let pair = small::pair(
            &mut dice,
            Allowed {
                mismatches: false,
                ..ALL
            },
        );
        for flags in [
            "--by early",
            "--by late --weak",
            "--weak --congruence",
            "--by open",
            "--by open --weak",
        ] {
            let replicated = pair.each_ref().map(|side| format!("{side} | (new z)!z()"));
            assert_eq!(
                equiv(&replicated, flags),
                equiv(&pair, flags),
                "{pair:#?} {flags}"
            );
        }
    }
}

#[test]
fn asynchronous_bisimilarity_agrees_with_its_definition() {
    agree(
        40,
        Allowed {
            synchronous: false,
            ..ALL
        },
        &["async"],
    );
}

#[test]
fn recursive_processes_agree_with_a_plain_fixed_point() {
    let mut equivalent = 0;
    for mut dice in seeds(60) {
        let pair = small::recursive(&mut dice);
        let [left, right] = pair.each_ref().map(|text| Graph::of(text, "early"));
        for weak in [false, true] {
            let all = (0..left.moves.len())
                .flat_map(|one| (0..right.moves.len()).map(move |other| [one, other]));
            let mut related: BTreeSet<[usize; 2]> = all.collect();
            let answers = |graph: &Graph, state, label: &str| {
                if weak {
                    graph.weakly(state, label)
                } else {
                    graph.after(state, label)
                }
            };
            while let Some(&lost) = related.iter().find(|&&[one, other]| {
                let unanswered = |(label, next): &(String, usize)| {
                    !answers(&right, other, label)
                        .iter()
                        .any(|&it| related.contains(&[*next, it]))
                };
                let unasked = |(label, next): &(String, usize)| {
                    !answers(&left, one, label)
                        .iter()
                        .any(|&it| related.contains(&[it, *next]))
                };
                left.moves[one].iter().any(unanswered) || right.moves[other].iter().any(unasked)
            }) {
                related.remove(&lost);
            }
            assert_eq!(
                equiv(&pair, if weak { "--weak" } else { "--by early" }),
                related.contains(&[0, 0]),
                "{pair:#?}"
            );
            equivalent += usize::from(related.contains(&[0, 0]) && pair[0] != pair[1]);
        }
    }
    assert!(equivalent > 2);
}

#[test]
fn the_axioms_the_expansion_law_and_the_tau_laws_hold() {
    let strong = [
        ["a(x).P + a(x).P", "a(x).P"],
        ["a<b>.P + tau.Q", "tau.Q + a<b>.P"],
        ["P | (Q | 0)", "Q | P"],
        ["(new z)(a<b>.P + b(x).Q)", "a<b>.(new z)P + b(x).(new z)Q"],
        ["(new z)(z<b>.P + z(x).Q)", "0"],
        ["(new a)(P | c<>)", "(new a)P | c<>"],
        [
            "c(a).P | c<b>.Q",
            "c<b>.(c(a).P | Q) + c(z).((new k)(k<z> | k(a).P) | c<b>.Q) + tau.((new k)(k<b> | k(a).P) | Q)",
        ],
        [
            "c().P | c<>.Q",
            "c<>.(c().P | Q) + c().(P | c<>.Q) + tau.(P | Q)",
        ],
    ];
    let weak = [
        ["c<>.tau.P", "c<>.P"],
        ["c<>.P + tau.c<>.P", "tau.c<>.P"],
        ["c().(b<>.P + tau.Q)", "c().(b<>.P + tau.Q) + c().Q"],
    ];
    for mut dice in seeds(8) {
        let [p, q] = [(); 2].map(|()| small::process(&mut dice, ALL));
        let fill = |law: &[&str; 2]| {
            law.map(|side| {
                side.replace('P', &format!("({p})"))
                    .replace('Q', &format!("({q})"))
            })
        };
        for law in strong {
            // A substitution is written as a private message, which takes a silent step.
            let flags = if law[1].contains("new k") {
                "--by late --weak"
            } else {
                "--by late"
            };
            assert!(equiv(&fill(&law), flags), "{:#?}", fill(&law));
        }
        weak.iter().for_each(|law| {
            assert!(
                equiv(&fill(law), "--by late --weak --congruence"),
                "{:#?}",
                fill(law)
            )
        });
    }
}
