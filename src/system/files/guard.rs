//! What may be written over. Nothing replaces a program, and only a session replaces a session.
//!
//! A file is known by what it holds, since people rename files and their tools reformat them.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use serde::Deserialize;

use super::Origin;
use super::reading::{SAMPLE_BYTES, is_json, read_from};
use super::replacing::behind_links;
use super::writing::descriptor_of;
use crate::session::saved;
use crate::syntax::{self, Code, Diagnostic};

const PICTURES: [&str; 6] = ["png", "jpg", "jpeg", "gif", "pdf", "eps"];
/// A file with one of these extensions counts as a program even if it cannot be parsed.
const PROGRAMS: [&str; 4] = ["pi", "mwb", "abc", "pifra"];

fn extension_of(path: &Path) -> String {
    let extension = path.extension().unwrap_or_default();
    extension.to_string_lossy().to_lowercase()
}

/// Whether writing to `path` would replace a file. A device or an open descriptor is only added to.
pub(crate) fn would_replace(path: &Path) -> bool {
    path.is_file() && descriptor_of(path).is_none()
}

fn start_of(path: &Path) -> Vec<u8> {
    let mut start = Vec::new();
    if let Ok(file) = File::open(path) {
        // What cannot be read is judged by its name alone.
        _ = file.take(SAMPLE_BYTES as u64).read_to_end(&mut start);
    }
    start
}

fn refusal(target: &Path, contents: &str) -> Diagnostic {
    let target = target.display();
    let message = format!("{target} holds {contents}, which this would replace");
    Diagnostic::new(Code::File, message).help("choose another name")
}

impl Origin {
    /// Refuses to write over a program, this one or any other, and to pass text off as a picture.
    pub(crate) fn guard(&self, target: &Path) -> Result<(), Diagnostic> {
        let extension = extension_of(target);
        if PICTURES.contains(&extension.as_str()) {
            let message = format!("pichart does not write .{extension} files");
            let help =
                format!("write a .dot for `dot -T{extension}`, or for a chart or a plot an .svg");
            return Err(Diagnostic::new(Code::File, message).help(help));
        }
        if !would_replace(target) {
            return Ok(());
        }
        let is_named_as_one = |path: &Path| PROGRAMS.contains(&extension_of(path).as_str());
        let is_precious = is_named_as_one(target)
            || behind_links(target).is_ok_and(|it| is_named_as_one(&it))
            || self.is_read_from(target)
            || holds_program(target);
        if is_precious && !holds_session(target) {
            return Err(refusal(target, "a program"));
        }
        Ok(())
    }

    fn is_read_from(&self, target: &Path) -> bool {
        let Some(target) = identity(target) else {
            return false;
        };
        let mut inputs = self.paths().filter_map(identity);
        inputs.any(|input| input == target)
    }
}

/// What all the paths to one file have in common, its hard links too.
#[cfg(unix)]
fn identity(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    let file = fs::metadata(path).ok()?;
    Some((file.dev(), file.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<std::path::PathBuf> {
    fs::canonicalize(path).ok()
}

/// Refuses to write an export over a saved session.
pub(crate) fn guard_session(target: &Path) -> Result<(), Diagnostic> {
    if holds_session(target) {
        return Err(refusal(target, "a session"));
    }
    Ok(())
}

fn holds_program(path: &Path) -> bool {
    let start = start_of(path);
    !is_json(&start) && syntax::looks_like_a_program(&syntax::decode_lossily(&start))
}

/// Whether `path` is a saved session, in any encoding and with its keys in any order.
pub(crate) fn holds_session(path: &Path) -> bool {
    #[derive(Deserialize)]
    struct Heading {
        format: Option<String>,
    }

    if !would_replace(path) || !is_json(&start_of(path)) {
        return false;
    }
    let Ok(bytes) = File::open(path).and_then(read_from) else {
        return false;
    };
    match serde_json::from_slice::<Heading>(&bytes) {
        Ok(heading) => heading.format.as_deref() == Some(saved::FORMAT),
        // A damaged session still holds its program, and may be mended by hand.
        Err(_) => String::from_utf8_lossy(&bytes).contains(saved::FORMAT),
    }
}
