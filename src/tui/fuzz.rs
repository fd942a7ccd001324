//! Seeded fuzzing of every reader: the three syntaxes, formulas, the command line and saved
//! sessions.
//!
//! It stands here because the debugger's command line is the last of them to be in scope.
//! `PICHART_ROUNDS=500 cargo test --lib fuzz` runs for some minutes.

use std::sync::Arc;

use super::app::App;
use super::commands::{self, Command};
use super::tests::{OPTIONS, User};
use super::*;
use crate::base::progress::Progress;
use crate::behaviour::{self, Budget};
use crate::machine::Generator;
use crate::program::Program;
use crate::render::diagnostics::{self, Look};
use crate::session::Session;
use crate::syntax::{self, Dialect, Source};
use crate::types;

const PIECES: &str = "( ) [ ] < > { } . , : := = != | + * ! ? @ ' $ ^ \\ (* *) # // ; \n \r \t 0 1 -1 1e999 99999999999999999999 \
    new group type free rate abstract tau agent t w a x X A ν τ 〈 ω \u{304} \u{200b} \u{202e} \x1b 열쇠 \" null not sent all and";

/// Mutants of `seeds`: pieces put in, and stretches cut out, repeated or taken from another.
fn mutants(seeds: Vec<String>, count: usize) -> impl Iterator<Item = String> {
    let rounds =
        std::env::var("PICHART_ROUNDS").map_or(1, |rounds| rounds.parse().expect("a whole number"));
    let (pieces, mut generator): (Vec<&str>, _) =
        (PIECES.split(' ').chain([" "]).collect(), Generator::new(1));
    let mut below = move |limit: usize| generator.below(limit as u64) as usize;
    (0..count * rounds).map(move |_| {
        let mut text: Vec<char> = seeds[below(seeds.len())].chars().collect();
        for _ in 0..1 + below(3) {
            let (at, other): (_, Vec<char>) = (
                below(text.len() + 1),
                seeds[below(seeds.len())].chars().collect(),
            );
            let new: Vec<char> = match below(4) {
                0 => Vec::new(),
                1 => other
                    .iter()
                    .copied()
                    .skip(below(other.len()))
                    .take(below(20))
                    .collect(),
                _ => pieces[below(pieces.len())].chars().collect(),
            };
            text.splice(at..text.len().min(at + below(3) * below(4)), new);
        }
        text.into_iter().collect()
    })
}

/// Names the input if what follows panics.
struct Blame<'a>(&'a str);

impl Drop for Blame<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the input was {:?}", self.0);
        }
    }
}

fn show(source: Option<&Source>, found: &[Diagnostic]) {
    let drawn = diagnostics::render(
        source,
        found,
        Look {
            charset: Charset::Unicode,
            colour: false,
            width: 80,
            source_lines: crate::render::diagnostics::SourceLines::Wrapped,
        },
    );
    assert!(found.is_empty() == drawn.is_empty() && !drawn.contains(['\x1b', '\u{202e}']));
}

/// A text is rejected with a message, or else it is checked, prints as itself, and can be explored.
fn read_programs(dialect: Option<Dialect>, seeds: Vec<String>) {
    let mut accepted = 0;
    for text in mutants(seeds, 1_500) {
        let _blame = Blame(&text);
        let program = match Program::load(Source::single("fuzz", &text).in_dialect(dialect)) {
            Ok((program, _)) => Arc::new(program),
            Err(rejected) => {
                show(rejected.source.as_deref(), &rejected.diagnostics);
                continue;
            }
        };
        accepted += 1;
        show(Some(&program.source), &types::check(&program));
        types::infer(&program)
            .iter()
            .for_each(|(inferred, _)| _ = inferred.listing(&program));
        let printed = program.to_string();
        assert_eq!(
            Program::load(Source::single("printed", &printed))
                .ok()
                .map(|it| it.0.to_string()),
            Some(printed)
        );
        Session::new(program.clone(), Mode::Closed, 1)
            .iter_mut()
            .for_each(|session| _ = session.advance(5, f64::INFINITY));
        _ = behaviour::lts::explore(
            &program,
            behaviour::lts::Style::Structured,
            Budget {
                max_states: 12,
                progress: &Progress::default(),
            },
        );
    }
    assert!(accepted > 20, "only {accepted} mutants were programs");
}

fn owned(texts: &[&str]) -> Vec<String> {
    texts.iter().map(|&text| text.to_owned()).collect()
}

#[test]
fn the_native_parser() {
    let bare = |text: &str| {
        text.lines()
            .filter(|line| !line.starts_with('#'))
            .collect::<Vec<_>>()
            .join("\n")
    };
    let small = owned(&[
        "(νgrp g)(νx : g ?1 !ω [])(ā〈x〉 ‖ τ_e.a(X).X)",
        "type T[h] = h[T[h]]; A[h](x : T[h]) := x<x>.A(x) + [x != x]0; 2 * !a<{0}>",
    ]);
    read_programs(
        None,
        SAMPLES
            .iter()
            .map(|sample| bare(sample.text))
            .chain(small)
            .collect(),
    );
}

#[test]
fn the_pifra_parser() {
    read_programs(
        Some(Dialect::Pifra),
        owned(&[
            "P(a,b) = a(x).[x=b]$n.b'<n>.P(a,n) + g<a>.0 | Q\nQ = 0\n(P(_1,2) | Q)",
            "a(x).[x!=a]0",
        ]),
    );
}

#[test]
fn the_mwb_parser() {
    read_programs(
        Some(Dialect::Mwb),
        owned(&[
            "agent P(a,b) = (^n)a(x,y).[x=y]'b<n>.P a n + t.Q<a>\n(* c *)agent Q = (\\a)(a | \\\n'a)\neq P Q",
        ]),
    );
}

#[test]
fn the_formula_parser() {
    let program = Program::load(Source::single(
        "fuzz",
        "a(x, y).[x = y]tau | (new n)b<n, a>.!n()",
    ))
    .ok()
    .unwrap()
    .0;
    let seeds = owned(&[
        "<a?> all x. some y. (x != y or <<tau>> true)",
        "not [b!] sent z. sent w. ([[z?]] false and w = a)",
        "always max X. min Y. (<b!> sent z. eventually X or not [-] not Y)",
        "<b!> sent _. sent z. (z != True or (z + 1) * -2 <= 3 % 0)",
    ]);
    let decided = mutants(seeds, 3_000).filter(|text| {
        let (_blame, source) = (
            Blame(text),
            std::sync::Arc::new(Source::single("fuzz", text)),
        );
        let formula =
            syntax::formula::parse(&source).map_err(|error| show(Some(&source), &[error]));
        formula.is_ok_and(|it| {
            behaviour::holds(
                &program,
                &it,
                Budget {
                    max_states: 200,
                    progress: &Progress::default(),
                },
            )
            .is_ok()
        })
    });
    assert!(decided.count() > 20);
}

#[test]
fn the_loader_of_sessions() {
    let seeds = owned(&[
        include_str!("../../tests/cases/sessions/v1-branches.json"),
        include_str!("../../tests/cases/sessions/v1-open.json"),
        include_str!("../../tests/cases/sessions/v1-timed.json"),
    ]);
    // Most damage to the text is caught by the JSON parser, so the numbers are changed too.
    let mut generator = Generator::new(2);
    let renumbered = |text: &String| {
        text.chars()
            .map(|c| {
                if c.is_ascii_digit() && generator.below(25) == 0 {
                    (b'0' + generator.below(10) as u8) as char
                } else {
                    c
                }
            })
            .collect()
    };
    let seeds: Vec<String> = seeds.iter().cycle().take(600).map(renumbered).collect();
    let opened = seeds
        .clone()
        .into_iter()
        .chain(mutants(seeds, 900))
        .filter(|text| {
            let _blame = Blame(text);
            let session =
                Session::open("fuzz", text.as_bytes()).map_err(|error| show(None, &[error]));
            let app = session.ok().and_then(|it| {
                App::new(Origin::file("fuzz"), Loaded::Session(Box::new(it)), OPTIONS).ok()
            });
            app.is_some_and(|app| {
                !User {
                    app,
                    size: (80, 24),
                }
                .types("Tqur")
                .contains('\x1b')
            })
        });
    assert!(opened.count() > 20);
}

#[test]
fn the_command_line() {
    let outward = [
        Command::CopyText,
        Command::CopyDot,
        Command::CopyState,
        Command::Copy,
        Command::Export,
        Command::Save,
        Command::Open,
    ];
    let endless = [Command::Continue, Command::Until, Command::Verify];
    let arguments = [
        "key",
        "saw key",
        "causes 1 2",
        "never-sent 3 9",
        "line 8",
        "sent secret",
        "call Vault",
        "2",
    ];
    let seeds = commands::entries().flat_map(|entry| {
        arguments.map(|it| {
            if entry.takes_argument() {
                format!("{} {it}", entry.name())
            } else {
                entry.name().to_owned()
            }
        })
    });
    let (mut user, mut understood) = (User::leak(), 0);
    for line in mutants(seeds.filter(|line| !line.is_empty()).collect(), 3_000) {
        let _blame = Blame(&line);
        let mut typed = prompt::Prompt::new(line.clone());
        typed.hint(user.app.session.chart().program());
        typed.complete(user.app.session.chart().program());
        if let Some((entry, argument)) = prompt::parse(&line)
            .ok()
            .filter(|(it, _)| !outward.contains(&it.command) && !endless.contains(&it.command))
        {
            user.app.execute(entry.command, argument);
            assert!(!user.screen().contains(['\x1b', '\u{202e}']));
            understood += 1;
        }
    }
    assert!(understood > 100);
}
