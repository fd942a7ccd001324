//! Completions, as real shells make them when Tab is pressed.

#[allow(dead_code)]
#[path = "../debugger/pty.rs"]
mod pty;

use std::fs;
use std::path::Path;

use portable_pty::CommandBuilder;

use crate::pichart;
use pty::Pty;

/// What is typed, with its tabs, and the arguments that the command then gets.
const CASES: &[(&str, &str)] = &[
    ("veri\t", "[verify]"),
    ("hol\t", "[holds]"),
    ("two\t", "[two words.pi]"),
    ("check --ty\t", "[check][--types]"),
    ("check two\t", "[check][two words.pi]"),
    ("check --defs two\t", "[check][--defs][two words.pi]"),
    ("check --defs mod\tin\t", "[check][--defs][models/inner.pi]"),
    ("check models/\t", "[check][models/inner.pi]"),
    ("run x --format merm\t", "[run][x][--format][mermaid]"),
    ("run x -o two\t", "[run][x][-o][two words.pi]"),
    ("equiv x two\t", "[equiv][x][two words.pi]"),
    ("completions z\t", "[completions][zsh]"),
];

/// Starts a shell in which `pichart` prints its arguments, and tries each case.
fn completes_in(shell: &str, flags: &[&str], setup: &str) {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    fs::create_dir(folder.path().join("models")).unwrap();
    write("models/inner.pi", "");
    write("two words.pi", "");
    write("script", &pichart(&["completions", shell]).out);
    write("setup", setup);
    let mut pty = Pty::start(command(shell, flags, folder.path()), 200, 100);
    pty.send("source ./setup\r").wait_for("is set up");
    for (number, (typed, expected)) in CASES.iter().enumerate() {
        let end = format!("[end{number}]");
        pty.send(&format!("pichart {typed} end{number}\r"))
            .wait_for(&end);
        let screen = pty.parser.screen().contents();
        assert!(
            screen.contains(&format!("{expected}{end}")),
            "{typed:?}:\n{screen}"
        );
    }
}

fn command(shell: &str, flags: &[&str], folder: &Path) -> CommandBuilder {
    let mut command = CommandBuilder::new(shell);
    command.args(flags);
    command.cwd(folder);
    command.env("HOME", folder);
    command.env("TERM", "xterm");
    command
}

#[test]
fn in_bash() {
    let setup = r#"pichart() { printf '[%s]' "$@"; echo; }; source ./script; echo is set up"#;
    completes_in("bash", &["--norc"], setup);
}

#[test]
#[ignore = "needs zsh"]
fn in_zsh() {
    let setup = r#"pichart() { printf '[%s]' "$@"; echo; }
        autoload compinit; compinit -u -D; source ./script; echo is set up"#;
    completes_in("zsh", &["-f"], setup);
}

#[test]
#[ignore = "needs fish"]
fn in_fish() {
    let setup = "function pichart; printf '[%s]' $argv; echo; end; source ./script; echo is set up";
    completes_in("fish", &["--no-config"], setup);
}

#[test]
fn no_shell_is_told_of_the_hidden_command() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = pichart(&["completions", shell]).out;
        assert!(
            script.contains("holds") && !script.contains("hold-clipboard"),
            "{shell}"
        );
    }
}
