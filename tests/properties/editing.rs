//! The language server knows what each word stands for, and keeps that when it renames one.

use std::ops::Range;

use serde_json::json;

use crate::client::Client;
use crate::formatting::formatted;
use crate::generate::written::{self, NAMES, Word, Written};
use crate::{for_all, load};

fn places_of(written: &Written, word: &Word) -> Vec<Range<usize>> {
    let same = written.words.iter().filter(|it| it.meaning == word.meaning);
    same.map(|it| it.bytes.clone()).collect()
}

#[test]
fn references_definitions_and_completions_follow_the_scopes() {
    let mut client = Client::start();
    for_all(25, |dice| {
        let written = written::program(dice);
        let text = &written.text;
        client.write(text);
        for _ in 0..8 {
            let word = &written.words[dice.below(written.words.len())];
            let offset = word.bytes.start;
            let places = places_of(&written, word);
            assert_eq!(client.references(offset), places, "at {offset} of\n{text}");

            let declares = |it: &&Word| it.meaning == word.meaning && it.is_declaration;
            let declaration = written.words.iter().find(declares).unwrap();
            let found = client.ask("definition", offset, json!({}));
            assert_eq!(client.bytes(&found["range"]), declaration.bytes, "{text}");

            let spelling = text[word.bytes.clone()].to_owned();
            let is_offered = word.is_declaration || client.completions(offset).contains(&spelling);
            assert!(is_offered, "{spelling} at {offset} of\n{text}");
        }
    });
}

#[test]
fn a_renaming_is_made_exactly_when_it_captures_nothing() {
    let mut client = Client::start();
    let mut outcomes = [0; 2];
    for_all(60, |dice| {
        let written = written::program(dice);
        let text = &written.text;
        client.write(text);
        for _ in 0..4 {
            let word = &written.words[dice.below(written.words.len())];
            let old = &text[word.bytes.clone()];
            let new = match (old.starts_with(char::is_uppercase), dice.chance(75)) {
                (true, _) => "Fresh",
                (false, true) => dice.pick(&NAMES),
                (false, false) => "fresh",
            };
            let mut expected = text.clone();
            for place in places_of(&written, word).into_iter().rev() {
                expected.replace_range(place, new);
            }
            let is_safe = written.may_rename(word.meaning, new);
            let renamed = client.rename(word.bytes.start, new);
            let case = format!("{old} to {new} at {} of\n{text}", word.bytes.start);
            assert_eq!(
                renamed.as_ref().ok(),
                is_safe.then_some(&expected),
                "{renamed:?}, {case}"
            );
            if is_safe {
                assert_eq!(load(&expected).check().is_ok(), load(text).check().is_ok());
            }
            outcomes[usize::from(is_safe)] += 1;
        }
    });
    assert!(outcomes.iter().all(|&count| count > 20), "{outcomes:?}");
}

#[test]
fn every_request_is_answered_whatever_is_being_typed() {
    let slips = [
        "",
        "(",
        ")",
        "<",
        ">",
        "{",
        "}",
        ";",
        ".",
        ",",
        ":",
        ":=",
        "\n",
        "#",
        " if ",
        " Missing ",
        " unknown ",
        " + ",
        " | ",
        "\nIdle := ",
        "\ntype Box = Box\n",
        "\nfree ",
        "\nconst size = ",
    ];
    let mut client = Client::start();
    for_all(60, |dice| {
        let mut text: Vec<char> = written::program(dice).text.chars().collect();
        let mut at = 0;
        for _ in 0..1 + dice.below(3) {
            at = dice.below(text.len());
            let cut = at..text.len().min(at + dice.pick(&[0, 1, 3, 20]));
            text.splice(cut, dice.pick(&slips).chars());
        }
        let offset = text[..at].iter().map(|c| c.len_utf8()).sum();
        let text = String::from_iter(text);
        let diagnostics = client.write(&text);
        let is_sound = pichart::Program::parse(&text).is_ok_and(|it| it.check().is_ok());
        let has_errors = diagnostics.iter().any(|it| it["severity"] == 1);
        assert_eq!(has_errors, !is_sound, "{text}");

        client.completions(offset);
        client.ask("documentSymbol", 0, json!({}));
        let anywhere = text.floor_char_boundary(dice.below(text.len()));
        for offset in [offset, anywhere, text.find("net").unwrap_or(0)] {
            client.ask("hover", offset, json!({}));
            let places = client.references(offset);
            if let Ok(renamed) = client.rename(offset, "fresh") {
                assert_eq!(renamed.matches("fresh").count(), places.len(), "{text}");
            }
        }
    });
}

#[test]
fn a_broken_definition_leaves_the_words_of_the_others_as_they_were() {
    let mut client = Client::start();
    for_all(40, |dice| {
        let written = written::program(dice);
        let broken = dice.pick(&["B(x) := x<(", "B := if", "B(", "B := case net { Nil -> 0 0"]);
        let text = format!("{}\n{broken}", written.text);
        client.write(&text);
        let word = &written.words[dice.below(written.words.len())];
        let mut found = client.references(word.bytes.start);
        found.retain(|place| place.start < written.text.len());
        assert_eq!(found, places_of(&written, word), "{text}");
    });
}

#[test]
fn the_edits_of_formatting_give_what_fmt_does_and_spare_the_tidy_lines() {
    let mut client = Client::start();
    for_all(40, |dice| {
        let untidy = written::program(dice).text;
        client.write(&untidy);
        let edits = client.ask("formatting", 0, json!({}));
        let tidy = client.edited(&edits);
        assert_eq!(tidy, formatted(&untidy));

        let mut lines: Vec<String> = tidy.lines().map(str::to_owned).collect();
        let mut spoilt = Vec::new();
        for (row, line) in lines.iter_mut().enumerate() {
            if !line.is_empty() && dice.chance(30) {
                line.push(' ');
                spoilt.push(row);
            }
        }
        client.write(&(lines.join("\n") + "\n"));
        let edits = client.ask("formatting", 0, json!({}));
        for end in ["start", "end"] {
            let edits = edits.as_array().unwrap().iter();
            let rows: Vec<_> = edits.map(|it| it["range"][end]["line"].clone()).collect();
            assert_eq!(rows, spoilt, "{tidy}");
        }
    });
}
