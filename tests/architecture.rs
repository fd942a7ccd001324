//! A module of `src/` uses only the modules before it.

use std::path::{Path, PathBuf};

const LAYERS: [&str; 18] = [
    "base",
    "syntax",
    "program",
    "types",
    "state",
    "machine",
    "chart",
    "terms",
    "verify",
    "simulate",
    "behaviour",
    "render",
    "library",
    "session",
    "editor",
    "system",
    "tui",
    "cli",
];

/// The Rust files at or under `path`.
fn files(path: &Path) -> Vec<PathBuf> {
    if let Ok(entries) = std::fs::read_dir(path) {
        let paths = entries.map(|entry| entry.unwrap().path());
        paths.flat_map(|path| files(&path)).collect()
    } else if path.extension().is_some_and(|it| it == "rs") {
        vec![path.to_owned()]
    } else {
        Vec::new()
    }
}

/// The first word of each path that starts at the root, from a module `depth` levels below it.
fn roots(code: &str, depth: usize) -> Vec<String> {
    let code: String = code
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect();
    let word = |text: &str| {
        text.trim_start()
            .chars()
            .take_while(|&c| c.is_alphanumeric() || c == '_')
            .collect()
    };
    let mut found = Vec::new();
    for rest in code
        .split("crate::")
        .skip(1)
        .chain(code.split(&"super::".repeat(depth)).skip(1))
    {
        found.push(word(rest));
        // In `crate::{a::b, c}`, a path starts after the brace and after each comma directly inside
        // it.
        let mut braces = 0;
        for (at, c) in rest.char_indices() {
            braces += i32::from(c == '{') - i32::from(c == '}');
            match (braces, c) {
                (..=0, _) => break,
                (1, '{' | ',') => found.push(word(&rest[at + 1..])),
                _ => {}
            }
        }
    }
    found.retain(|word: &String| !word.is_empty());
    found
}

#[test]
fn paths_are_found_in_every_form() {
    let code = "use crate::{tui::{a, b}, cli};\n// crate::chart\nfn f() { crate::base::g(super::super::types::X) }";
    assert_eq!(roots(code, 2), ["tui", "cli", "base", "types"]);
}

#[test]
fn a_module_uses_only_those_before_it() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let layer = |name: &str| LAYERS.iter().position(|&layer| layer == name);
    for file in files(&src) {
        let module = file.strip_prefix(&src).unwrap().with_extension("");
        let path: Vec<&str> = module
            .iter()
            .map(|part| part.to_str().unwrap())
            .filter(|&part| part != "mod")
            .collect();
        if path == ["lib"] || path == ["main"] {
            continue;
        }
        let own =
            layer(path[0]).unwrap_or_else(|| panic!("give `{}` its place in LAYERS", path[0]));
        for used in roots(&std::fs::read_to_string(&file).unwrap(), path.len()) {
            assert!(
                layer(&used).is_none_or(|used| used <= own),
                "{} uses the later `{used}`",
                file.display()
            );
        }
    }
}
