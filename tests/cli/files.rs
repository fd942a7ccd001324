//! Files as people save them, and text that must stay text.

use std::process::{Command, Stdio};

use crate::{pichart, piped};

/// The same program in each dialect, with its flags. Each has an error on line 3 once `0` becomes
/// `?`.
const PROGRAMS: [(&str, &[&str]); 3] = [
    ("P(café) :=\n\tcafé(x').\n  x'<café>. 0\nP(a)\n", &[]),
    (
        "P(café) =\n\tcafé(x).\n  x'<café>. 0\nP(a)\n",
        &["--from=pifra"],
    ),
    (
        "agent P(café) = \\\n\tcafé(x). \\\n  'x<café>. 0\n",
        &["--from=mwb"],
    ),
];

pub(crate) fn encodings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let wide = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    vec![
        ("a byte-order mark", format!("\u{feff}{text}").into()),
        ("UTF-16", wide("\u{feff}", u16::to_le_bytes)),
        ("big-endian UTF-16", wide("\u{feff}", u16::to_be_bytes)),
        ("unmarked UTF-16", wide("", u16::to_le_bytes)),
        (
            "Windows-1252",
            text.chars()
                .map(|c| if c == '\'' { 0x92 } else { c as u8 })
                .collect(),
        ),
    ]
}

fn variants(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let spellings = vec![
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("no-break spaces", text.replace(' ', "\u{a0}").into()),
        (
            "zero-width spaces",
            text.replace('\t', "\u{200b}")
                .replacen("caf", "c\u{200b}af", 2)
                .replace('\n', "\u{200b}\n")
                .into(),
        ),
        ("curly primes", text.replace('\'', "’").into()),
        ("two compositions", text.replacen('é', "e\u{301}", 1).into()),
        ("no final newline", text.trim_end().into()),
    ];
    [encodings(text), spellings].concat()
}

#[test]
fn every_way_of_saving_gives_the_result_and_the_places_of_the_clean_file() {
    for (text, flags) in PROGRAMS {
        let convert = |bytes: Vec<u8>| piped(bytes, &[&["convert", "-"], flags].concat());
        let clean = convert(text.into());
        assert!(clean.out.contains("P(café) := café(x"), "{clean:?}");
        for (way, bytes) in variants(text) {
            let outcome = convert(bytes);
            assert_eq!(
                (&outcome.out, outcome.err.contains("Windows-1252")),
                (&clean.out, way == "Windows-1252"),
                "{way} {flags:?} {}",
                outcome.err
            );
        }
        for (way, bytes) in variants(&text.replace('0', "?")) {
            let found = piped(bytes, &[&["check", "-", "--format=json"], flags].concat()).json();
            let error = found["diagnostics"]
                .as_array()
                .unwrap()
                .iter()
                .find(|it| it["severity"] == "error")
                .unwrap();
            assert_eq!(
                [&error["line"], &error["column"]],
                [3, 13],
                "{way} {flags:?}"
            );
        }
    }
}

#[test]
fn what_is_no_program_is_named_for_what_it_is() {
    for (outcome, why) in [
        (piped("", &["run", "-"]), "is empty"),
        (piped("A := tau", &["lts", "-"]), "has no main process"),
        (
            piped(*b"\x7fELF\x02\x01\x01\0\0\0\xff\xfe\x80", &["check", "-"]),
            "is not text",
        ),
        (pichart(&["check", "samples"]), "is a folder"),
        (
            pichart(&["verify", "missing.pi"]),
            "there is no file missing.pi",
        ),
        (pichart(&["debug", "handover"]), "use `pichart run FILE`"),
    ] {
        assert!(
            outcome.status == 2 && outcome.err.contains(why),
            "{why}: {outcome:?}"
        );
    }
}

#[cfg(unix)]
#[test]
fn a_comment_or_a_file_name_never_acts() {
    const HOSTILE: &str = "\x1b]0;title\x07\x1b[31m\u{202e}\u{9b}\"><script>&;";
    let folder = tempfile::tempdir().unwrap();
    let path = folder
        .path()
        .join(format!("{HOSTILE}.pi"))
        .display()
        .to_string();
    let commands = [
        "check",
        "run --format=unicode",
        "run --format=dot",
        "run --format=svg",
        "run --format=mermaid",
        "verify",
        "lts",
        "events",
        "simulate --until=1 --format=svg",
        "ask saw key",
        "--nonsense",
    ];
    for main in ["(new group g)(new key : g[])a<key> | a(x).tau@1", "a<"] {
        std::fs::write(&path, format!("{main} # {HOSTILE}")).unwrap();
        for command in commands {
            let words: Vec<&str> = command.split(' ').collect();
            let outcome = pichart(&[&words[..1], &[&path], &words[1..]].concat());
            let all = format!("{}{}", outcome.out, outcome.err);
            assert!(
                !all.is_empty() && !all.contains(['\x1b', '\x07', '\u{202e}', '\u{9b}']),
                "{command}: {all:?}"
            );
            assert!(
                !command.contains("svg") || !outcome.out.contains("<script"),
                "{command}"
            );
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_closed_pipe_and_a_full_disk_end_cleanly() {
    let commands: [&[&str]; 3] = [
        &["run", "handover", "--steps=5000"],
        &[
            "simulate",
            "repressilator",
            "--until=9",
            "--samples=9000",
            "--format=csv",
        ],
        &["lts", "-e", "3000 * a<>", "--format=dot"],
    ];
    for args in commands {
        let start = |out: Stdio| {
            Command::new(env!("CARGO_BIN_EXE_pichart"))
                .args(args)
                .stdout(out)
                .stderr(Stdio::piped())
                .spawn()
                .unwrap()
        };
        let mut child = start(Stdio::piped());
        drop(child.stdout.take());
        let closed = child.wait_with_output().unwrap();
        assert_eq!(
            (closed.status.code(), closed.stderr.len()),
            (Some(0), 0),
            "{args:?}"
        );
        let full = start(std::fs::File::create("/dev/full").unwrap().into())
            .wait_with_output()
            .unwrap();
        assert!(
            full.status.code() == Some(2)
                && String::from_utf8_lossy(&full.stderr).contains("no space left"),
            "{args:?}"
        );
    }
}
