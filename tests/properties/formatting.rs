//! `pichart fmt` changes the layout of a file, and nothing else.

use std::path::Path;

use crate::generate::written;
use crate::{for_all, load};

/// The exit status of `pichart fmt`.
fn fmt(path: &Path) -> i32 {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_pichart"));
    let output = command.arg("fmt").arg(path).output().unwrap();
    output.status.code().unwrap()
}

/// The status, and what a file that held `bytes` holds afterwards.
fn rewritten(bytes: &[u8]) -> (i32, Vec<u8>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.pi");
    std::fs::write(&path, bytes).unwrap();
    let status = fmt(&path);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    (status, std::fs::read(path).unwrap())
}

pub(crate) fn formatted(text: &str) -> String {
    let (status, bytes) = rewritten(text.as_bytes());
    assert_eq!(status, 0, "{text}");
    String::from_utf8(bytes).unwrap()
}

/// A line as its code and its comment.
fn split(line: &str) -> (&str, &str) {
    let starts = [line.find('#'), line.find("//")];
    line.split_at(starts.into_iter().flatten().min().unwrap_or(line.len()))
}

fn signs_and_letters(text: &str) -> String {
    let code = text.lines().flat_map(|line| split(line).0.chars());
    code.filter(|c| !c.is_whitespace()).collect()
}

#[test]
fn formatting_keeps_the_meaning_and_the_comments_and_is_done_at_once() {
    for_all(120, |dice| {
        let written = written::program(dice);
        let text = &written.text;
        let once = formatted(text);
        let both = format!("{text}\nbecame\n{once}");
        assert_eq!(load(&once).to_string(), load(text).to_string(), "{both}");
        assert_eq!(signs_and_letters(&once), signs_and_letters(text), "{both}");
        let comments = once.lines().map(|line| split(line).1);
        let comments: Vec<&str> = comments.filter(|it| !it.is_empty()).collect();
        assert_eq!(comments, written.comments, "{both}");
        assert!(once.lines().all(|it| it == it.trim_end()), "{both}");
        let twice = formatted(&once);
        assert!(twice == once, "{both}\nand then\n{twice}");
    });
}

#[test]
fn a_line_is_too_long_only_if_it_is_deeply_indented() {
    for_all(50, |dice| {
        let once = formatted(&written::program(dice).text);
        for line in once.lines() {
            let code = split(line).0.trim_end();
            let indent = code.len() - code.trim_start().len();
            assert!(
                code.chars().count() <= 80 || indent > 20,
                "{line}\nin\n{once}"
            );
        }
    });
}

#[test]
fn a_file_keeps_its_encoding_and_its_line_endings() {
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| {
            let marked = format!("\u{feff}{text}");
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect()
        },
        |text| encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
    ];
    for_all(40, |dice| {
        let mut text = written::program(dice).text + "# café\n";
        for (foreign, western) in [("𝑥", "é"), ("ν", "new "), ("≠", "!="), ("열쇠", "€")]
        {
            text = text.replace(foreign, western);
        }
        text = text.replace("τtick", "tau").replace("τ_tick", "tau");
        let encode = dice.pick(&encodings);
        let ending = dice.pick(&["\n", "\r\n", "\r"]);
        let saved = |text: &str| encode(&text.replace('\n', ending));
        assert!(
            rewritten(&saved(&text)) == (0, saved(&formatted(&text))),
            "{text}"
        );
    });
}

#[test]
fn a_damaged_file_is_formatted_or_left_alone() {
    let mut refused = 0;
    for_all(100, |dice| {
        let mut text: Vec<char> = written::program(dice).text.chars().collect();
        let at = dice.below(text.len());
        let slip = dice.pick(&["", "\n", "(", ")", ";", ".", "-", "#", " else ", "\"", "%"]);
        text.splice(at..text.len().min(at + dice.below(3)), slip.chars());
        let text = String::from_iter(text);
        let (status, after) = rewritten(text.as_bytes());
        let after = String::from_utf8(after).unwrap();
        let meaning = |text: &str| pichart::Program::parse(text).map(|it| it.to_string());
        if status == 0 {
            assert_eq!(meaning(&after).ok(), meaning(&text).ok(), "{text}");
            assert_eq!(formatted(&after), after, "{text}");
        } else {
            assert_eq!((status, &after), (2, &text));
            assert!(meaning(&text).is_err(), "{text}");
            refused += 1;
        }
    });
    assert!(refused > 25);
}

#[test]
fn page_breaks_stay_and_change_no_meaning() {
    for_all(60, |dice| {
        let mut text = written::program(dice).text;
        for _ in 0..3 {
            let blanks: Vec<usize> = text.match_indices([' ', '\n']).map(|it| it.0).collect();
            text.insert(dice.pick(&blanks) + dice.below(2), '\u{c}');
        }
        let (status, after) = rewritten(text.as_bytes());
        let after = String::from_utf8(after).unwrap();
        if status != 0 {
            return assert_eq!(after, text);
        }
        assert_eq!(after.matches('\u{c}').count(), 3, "{text}");
        assert_eq!(load(&after).to_string(), load(&text).to_string(), "{text}");
        assert_eq!(formatted(&after), after, "{text:?}");
    });
}
