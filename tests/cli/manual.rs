//! The manual's commands print what it shows, its programs work, and its links lead somewhere.
//!
//! `PICHART_REWRITE=1 cargo test --test cli manual` writes the present outputs into it.

use std::path::{Path, PathBuf};

use crate::{chart, pichart, piped};

const MANUAL: &str = include_str!("../../docs/language.md");

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let paths = root
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root.join("README.md")]);
    paths
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

/// The programs of a page.
fn programs(page: &str) -> impl Iterator<Item = &str> {
    let blocks = page.split("```pi\n").skip(1);
    blocks.map(|rest| rest.split_once("```").unwrap().0)
}

/// A program whose first line is `# shop.pi` is that file, for the commands of its page.
fn file_name(program: &str) -> Option<&str> {
    let name = program.lines().next()?.strip_prefix("# ")?;
    name.ends_with(".pi").then_some(name)
}

/// What a shell in `folder` prints for `command`, after that command's own line.
#[cfg(unix)]
fn transcript(command: &str, folder: &Path) -> String {
    let binaries = Path::new(env!("CARGO_BIN_EXE_pichart"))
        .parent()
        .unwrap()
        .display();
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &format!("exec 2>&1; {command}")]).env(
        "PATH",
        format!("{binaries}:{}", std::env::var("PATH").unwrap()),
    );
    let output = shell
        .env("LC_ALL", "C.UTF-8")
        .current_dir(folder)
        .output()
        .unwrap()
        .stdout;
    let lines: String = String::from_utf8(output)
        .unwrap()
        .trim_end()
        .lines()
        .map(|line| format!("{}\n", line.trim_end()))
        .collect();
    format!("$ {command}\n{lines}")
}

#[cfg(unix)]
#[test]
fn the_commands_print_what_is_shown() {
    for (path, page) in pages() {
        let (folder, mut blocks) = (tempfile::tempdir().unwrap(), page.split("```console\n"));
        for program in programs(&page) {
            if let Some(name) = file_name(program) {
                std::fs::write(folder.path().join(name), program).unwrap();
            }
        }
        let mut rewritten = blocks.next().unwrap().to_owned();
        for (shown, rest) in blocks.map(|block| block.split_once("```").unwrap()) {
            let printed: String = shown
                .lines()
                .filter_map(|line| line.strip_prefix("$ "))
                .map(|it| transcript(it, folder.path()))
                .collect();
            assert!(
                printed == shown || std::env::var_os("PICHART_REWRITE").is_some(),
                "{path:?} shows\n{shown}\nand not\n{printed}"
            );
            rewritten += &format!("```console\n{printed}```{rest}");
        }
        if rewritten != page {
            std::fs::write(path, rewritten).unwrap();
        }
    }
}

#[cfg(unix)]
#[test]
fn every_commands_help_has_an_example_that_works() {
    let (help, folder) = (pichart(&["--help"]).out, tempfile::tempdir().unwrap());
    transcript(
        "pichart simulate repressilator --until 9 -o part-0.json",
        folder.path(),
    );
    let commands = help
        .split("Commands:\n")
        .nth(1)
        .unwrap()
        .lines()
        .map_while(|line| line.split_whitespace().next());
    for command in commands.filter(|&command| command != "help") {
        let help = pichart(&[command, "--help"]).out;
        let example = help.split_once("Example:\n").unwrap().1.trim();
        let printed = transcript(&example.replace("source <(", "("), folder.path());
        assert!(
            !printed.contains("error")
                || printed.contains("needs a terminal")
                || command == "completions",
            "{printed}"
        );
    }
}

#[test]
fn the_programs_check_and_run() {
    let pages = pages();
    let programs: Vec<&str> = pages.iter().flat_map(|(_, page)| programs(page)).collect();
    assert!(!programs.is_empty());
    for program in programs {
        // The commands of its page show what is wrong with a program that has a name.
        let worst = i32::from(file_name(program).is_some());
        for command in ["check", "run"] {
            let outcome = piped(program, &[command, "-"]);
            assert!(outcome.status <= worst, "{command} {program}: {outcome:?}");
            assert!(!outcome.err.contains("warning["), "{program}: {outcome:?}");
        }
    }
}

#[test]
fn links_and_named_files_exist() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for (path, page) in pages() {
        let links = page
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next());
        // A package is made without the pictures.
        for link in links.filter(|link| {
            link.contains('.')
                && *link != "..."
                && (!link.contains("screenshots") || root.join("screenshots").exists())
        }) {
            assert!(
                path.with_file_name(link).exists(),
                "{path:?} links to {link}"
            );
        }
        for file in page
            .split('`')
            .filter(|word| word.ends_with(".rs") && !word.contains(' '))
        {
            assert!(
                ["", "src", "tests"]
                    .iter()
                    .any(|folder| root.join(folder).join(file).exists()),
                "{path:?} names {file}"
            );
        }
    }
}

#[test]
fn a_choice_is_shown_opened() {
    let chart = chart(
        "Listen(a) := a(x).x<>; Listen(a) + (new n)b<n>.n() + [a = b]tau",
        &[],
    );
    assert!(MANUAL.contains(&format!(
        "shows that choice as `{}`",
        chart["nodes"][0]["process"].as_str().unwrap()
    )));
}

#[test]
fn each_example_of_a_violation_has_that_violation() {
    for kind in [
        "usage",
        "secrecy",
        "creation",
        "correspondence",
        "assertion",
        "never",
        "fault",
    ] {
        let row = MANUAL
            .lines()
            .find(|line| line.starts_with(&format!("| `{kind}` |")))
            .unwrap();
        let example = row.rsplit('`').nth(1).unwrap().replace("\\|", "|");
        let chart = &piped(example, &["verify", "-", "--format=json"]).json()["chart"];
        assert!(
            chart["violations"]
                .as_array()
                .unwrap()
                .iter()
                .any(|violation| violation["kind"] == kind),
            "{row}"
        );
    }
}
