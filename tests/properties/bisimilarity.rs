//! `equiv` and `holds` against the textbook definitions, the hierarchy of equivalences, and the
//! lectures' laws.

use std::collections::{BTreeMap, BTreeSet};

use crate::generate::small::{self, ALL, Allowed};
use crate::reference::behaviour::Equivalence;
use crate::reference::parse;
use crate::transitions::Graph;
use crate::{Dice, ask, for_all};

pub fn equiv([left, right]: &[String; 2], flags: &str) -> bool {
    let mut args = vec!["equiv", "-e", left, "-e", right];
    args.extend(flags.split_whitespace());
    let answer = ask(&args);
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

/// Compares each of these equivalences, strong and weak, with its definition. Each must come out
/// both ways.
fn agree(count: u64, allowed: Allowed, kinds: &[&str]) -> Vec<BTreeMap<(String, bool), bool>> {
    let verdicts = |dice: &mut Dice| {
        let pair = small::pair(dice, allowed);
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
    let mut all = Vec::new();
    for_all(count, |dice| all.push(verdicts(dice)));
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

/// Each relation, and those next to it that it implies.
const FINER_AND_COARSER: [[&str; 2]; 13] = [
    ["--by open --congruence", "--by open"],
    ["--by open", "--by late --congruence"],
    ["--by open", "--by open --weak --congruence"],
    ["--by late --congruence", "--by late"],
    ["--by late --congruence", "--by early --congruence"],
    ["--by late --congruence", "--by late --weak --congruence"],
    ["--by early --congruence", "--by early"],
    ["--by early --congruence", "--by early --weak --congruence"],
    ["--by open --weak --congruence", "--by open --weak"],
    [
        "--by open --weak --congruence",
        "--by late --weak --congruence",
    ],
    ["--by late --weak --congruence", "--by late --weak"],
    [
        "--by late --weak --congruence",
        "--by early --weak --congruence",
    ],
    ["--by early --weak --congruence", "--by early --weak"],
];

/// Two processes that differ in little but a first silent step, which may need `a` to be `b`.
fn pair_with_a_first_step(dice: &mut Dice, allowed: Allowed) -> [String; 2] {
    const STARTS: [&str; 8] = [
        "$",
        "tau.$",
        "tau.tau.$",
        "[a = b]$",
        "[a = b]tau.$",
        "[a = b]tau.tau.$",
        "[a = b](new w)(w<> | w().$)",
        "$ | [a = b]tau",
    ];
    let process = format!("({})", small::pair_of_size(dice, allowed, 2)[0]);
    [(); 2].map(|()| dice.pick(&STARTS).replace('$', &process))
}

#[test]
fn a_congruence_implies_the_coarser_relations_and_survives_a_choice() {
    let allowed = Allowed {
        mismatches: false,
        ..ALL
    };
    let mut seen = BTreeSet::new();
    for_all(40, |dice| {
        let pair = match dice.chance(70) {
            true => pair_with_a_first_step(dice, allowed),
            false => small::pair(dice, allowed),
        };
        let relations = BTreeSet::from_iter(FINER_AND_COARSER.concat());
        let verdict = |flags| (flags, equiv(&pair, flags));
        let holds: BTreeMap<&str, bool> = relations.into_iter().map(verdict).collect();
        for [finer, coarser] in FINER_AND_COARSER {
            assert!(
                holds[finer] <= holds[coarser],
                "{pair:#?}\n{finer}, but not {coarser}"
            );
        }
        let in_a_choice = pair.each_ref().map(|side| format!("({side}) + other<>"));
        for by in ["early", "late", "open"] {
            if holds[&*format!("--by {by} --weak --congruence")] {
                assert!(
                    equiv(&in_a_choice, &format!("--by {by} --weak")),
                    "{pair:#?} {by}"
                );
            }
        }
        seen.extend(holds);
    });
    assert_eq!(seen.len(), 2 * 12, "some verdict never came up");
}

/// A replication anywhere, even a dead one, makes the game work up to context and expansion.
#[test]
fn up_to_techniques_change_no_verdict() {
    for_all(30, |dice| {
        let pair = small::pair(
            dice,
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
    });
}

/// The ways for a process to come by a channel, each as what is written before and after the rest.
fn ways_to_a_channel(name: &str) -> [(String, String, &'static str); 5] {
    let named = |before: &str, after| (name.to_owned(), before.replace('#', name), after);
    [
        ("c".to_owned(), String::new(), ""),
        ("b".to_owned(), String::new(), ""),
        named("a(#).", ""),
        named("(new #)a<#>.", ""),
        named("(new p)(p<c> | p(#).", ")"),
    ]
}

/// Pairs that differ only if the name received as `x` is `b`, and the channels `s` and `r` are one.
/// Then `x` is compared, though it is only ever sent on `s`. That message has two names, so that no
/// other input could be taken for the one on `r`.
pub fn pairs_that_need_a_known_name() -> Vec<[String; 2]> {
    let mut pairs = Vec::new();
    for (s, before_s, after_s) in ways_to_a_channel("s") {
        for (r, before_r, after_r) in ways_to_a_channel("r") {
            let receiver = format!("{r}(y, z).[y = b]b<>");
            let meeting = format!("{s}<x, x> | {receiver}");
            let expansion = format!(
                "{s}<x, x>.{receiver} + {r}(y, z).({s}<x, x> | [y = b]b<>) + [{s} = {r}]tau"
            );
            let whole = |body| format!("{before_s}{before_r}b(x).({body}){after_r}{after_s}");
            pairs.push([meeting, expansion].map(whole));
        }
    }
    pairs
}

#[test]
fn a_received_name_is_followed_through_channels_that_are_passed_or_identified() {
    let mut verdicts = BTreeSet::new();
    for pair in pairs_that_need_a_known_name() {
        let [left, right] = pair.each_ref().map(|text| parse::process(text));
        let naive = Equivalence {
            by: "early",
            weak: false,
        };
        let plain = naive.holds(&left, &right, &[]);
        assert_eq!(equiv(&pair, "--by early"), plain, "{pair:#?}");
        // The identity is one of the substitutions.
        let congruent = plain && naive.congruent(&left, &right);
        assert_eq!(equiv(&pair, "--congruence"), congruent, "{pair:#?}");
        verdicts.insert((plain, congruent));
    }
    assert_eq!(verdicts.len(), 3, "some verdict never came up");
}

/// The input that does nothing has no answer when it receives `b`, though it never looks at that.
#[test]
fn an_input_is_tried_with_the_names_that_an_answer_to_it_could_tell_apart() {
    for [left, right] in [
        ["c(x) + c(x).[x = b]tau", "c(x).[x = b]tau"],
        [
            "a(k).([k = c]k(x) + c(x).[x = b]tau)",
            "a(k).c(x).[x = b]tau",
        ],
        [
            "a(r).((new k)[r = c]r<k>.k(x) + (new k)c<k>.k(x).[x = b]tau)",
            "a(r).(new k)c<k>.k(x).[x = b]tau",
        ],
    ] {
        assert!(
            !equiv(&[left, right].map(str::to_owned), "--by early"),
            "{left}"
        );
    }
}

/// Only one or two of equal components are asked for their moves. Here the other side's all differ.
#[test]
fn equal_components_do_all_that_unequal_ones_do() {
    for (around, first, second) in [
        ("", "u<>", "u().a<>"),
        ("", "a<u>", "u().b<>"),
        ("", "c<u> + c(x).x<>", "u().b<>"),
        ("(new c)", "c<u> + c(x).x<>", "u().b<>"),
        ("(new c)", "c<>.u<> + c().a<>", "u().b<>"),
    ] {
        let component =
            |copies: usize| format!("(new u)({first} | {})", vec![second; copies].join(" + "));
        let system =
            |copies: [usize; 4]| format!("{around}({})", copies.map(component).join(" | "));
        let pair = [system([1, 1, 1, 1]), system([1, 2, 3, 4])];
        for flags in ["--by early", "--by open"] {
            assert!(equiv(&pair, flags), "{pair:#?} {flags}");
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

/// Whether the first states are bisimilar: all pairs, less those that fail, until none does.
pub fn are_bisimilar(
    left: &Graph,
    right: &Graph,
    answers: fn(&Graph, usize, &str) -> BTreeSet<usize>,
) -> bool {
    let mut related = BTreeSet::new();
    for one in 0..left.moves.len() {
        related.extend((0..right.moves.len()).map(|other| [one, other]));
    }
    loop {
        let before = related.clone();
        related.retain(|&[one, other]| {
            let right_answers = left.moves[one].iter().all(|(label, next)| {
                let replies = answers(right, other, label);
                replies
                    .iter()
                    .any(|&reply| before.contains(&[*next, reply]))
            });
            let left_answers = right.moves[other].iter().all(|(label, next)| {
                let replies = answers(left, one, label);
                replies
                    .iter()
                    .any(|&reply| before.contains(&[reply, *next]))
            });
            right_answers && left_answers
        });
        if related == before {
            return related.contains(&[0, 0]);
        }
    }
}

#[test]
fn recursive_processes_agree_with_a_plain_fixed_point() {
    let mut equivalent = 0;
    for_all(60, |dice| {
        let pair = small::recursive(dice);
        let [left, right] = pair.each_ref().map(|text| Graph::of(text, "early"));
        for (flags, expected) in [
            ("--by early", are_bisimilar(&left, &right, Graph::after)),
            ("--weak", are_bisimilar(&left, &right, Graph::weakly)),
        ] {
            assert_eq!(equiv(&pair, flags), expected, "{pair:#?} {flags}");
            equivalent += usize::from(expected && pair[0] != pair[1]);
        }
    });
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
    for_all(8, |dice| {
        let [p, q] = [(); 2].map(|()| small::process(dice, ALL));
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
        for law in weak {
            let pair = fill(&law);
            assert!(equiv(&pair, "--by late --weak --congruence"), "{pair:#?}");
        }
    });
}
