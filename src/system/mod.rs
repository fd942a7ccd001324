//! The outside world, for the command line and the debugger alike: files, the clipboard, the
//! built-in samples.

pub(crate) mod abstractions;
pub(crate) mod clipboard;
pub(crate) mod files;
pub(crate) mod samples;

use crate::render::cells::Charset;

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// Box drawing, in a UTF-8 locale.
pub(crate) fn charset() -> Charset {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .find_map(variable)
        .unwrap_or_default()
        .to_lowercase();
    if cfg!(windows) || locale.contains("utf-8") || locale.contains("utf8") {
        Charset::Unicode
    } else {
        Charset::Ascii
    }
}

/// Whether the terminal cannot move its cursor, as in an editor's shell window.
pub(crate) fn is_dumb_terminal() -> bool {
    variable("TERM").as_deref() == Some("dumb")
}

pub(crate) fn wants_colour() -> bool {
    variable("NO_COLOR").is_none() && !is_dumb_terminal()
}
