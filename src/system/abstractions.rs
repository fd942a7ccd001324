//! Two Workbench agents without arguments, as ABC's `eq P Q` compares them.
//!
//! Such an agent is an abstraction: `agent P(a,b) = ...` is `(\a,b)...`. Two abstractions are
//! equivalent if they take as many names, and are equivalent whichever names they are given, equal
//! ones too.

use std::path::Path;

use super::files::{Origin, Text};
use crate::program::{Atom, Program};
use crate::syntax::{Choices, Dialect, Settings};

/// How to give both agents the same names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arguments {
    /// As free names. It suits an equivalence that identifies those itself, or that has no inputs.
    Free,
    /// By an input in front, so that the environment tries every choice.
    Received,
}

/// The parameters of the agent that `text` names, if that is all it does.
fn parameters<'a>(program: &'a Program, text: &Text) -> Option<(&'a str, Vec<&'a str>)> {
    let Text::Given(file) = text else {
        return None;
    };
    let def = program
        .defs
        .indices()
        .find(|&def| program.def_name(def) == file.text.trim())?;
    let words = program.defs[def]
        .params
        .iter()
        .map(|&param| program.word(Atom::Var(param)));
    Some((program.def_name(def), words.collect()))
}

/// The two `texts` as processes, if both are just agents of the Workbench file `defs`. Any others
/// are left as they are.
pub(crate) fn applied(texts: [Text; 2], defs: &Path, arguments: Arguments) -> [Text; 2] {
    let origin = Origin {
        main: Text::given("0"),
        defs: Some(defs.to_owned()),
        dialect: Some(Dialect::Mwb),
        settings: Settings {
            choices: Choices::Unguarded,
            ..Settings::default()
        },
    };
    // An error is reported when the two sides are loaded.
    let Ok(loaded) = origin.load() else {
        return texts;
    };
    let agents = texts
        .each_ref()
        .map(|text| parameters(loaded.program(), text));
    let [Some((left, left_words)), Some((right, right_words))] = agents else {
        return texts;
    };
    if left_words.len() != right_words.len() {
        return [(left, left_words), (right, right_words)]
            .map(|(agent, words)| apply(agent, &words, Arguments::Received));
    }
    if left_words.is_empty() {
        return texts;
    }
    [left, right].map(|agent| apply(agent, &left_words, arguments))
}

fn apply(agent: &str, words: &[&str], arguments: Arguments) -> Text {
    // A word that was respelt as it was read has a prime, and this syntax cannot write one.
    let names = if words.iter().any(|word| word.contains('\'')) {
        let numbered: Vec<String> = (1..=words.len())
            .map(|number| format!("x{number}"))
            .collect();
        numbered.join(",")
    } else {
        words.join(",")
    };
    Text::given(&match arguments {
        Arguments::Free => format!("{agent}({names})"),
        // The channel tells the number of names, even to an equivalence that sees only which
        // channels are ready.
        Arguments::Received => format!("takes{}({names}).{agent}({names})", words.len()),
    })
}
