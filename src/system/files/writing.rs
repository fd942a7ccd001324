//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::replacing::replace;
use super::{name_of, reason};
use crate::syntax::{Code, Diagnostic};

const STANDARD_OUTPUT: u32 = 1;
const STANDARD_ERROR: u32 = 2;

/// Of symbolic links that lead to each other, Linux follows so many.
pub(super) const MOST_LINKS: usize = 40;

/// The open descriptor that `path` names, as `/dev/stdout` and `/dev/fd/3` do.
///
/// Such a path leads on to whatever file the shell redirected to, which is not ours to replace.
/// So the links are followed one at a time.
pub(super) fn descriptor_of(path: &Path) -> Option<u32> {
    let mut path = std::path::absolute(path).ok()?;
    for _ in 0..MOST_LINKS {
        let folder = fs::canonicalize(path.parent()?).ok()?;
        // Linux makes /dev/fd a link into /proc. On macOS it is a folder of its own.
        let own_process = Path::new("/proc").join(std::process::id().to_string());
        if folder == Path::new("/dev/fd")
            || (folder.starts_with(own_process) && folder.ends_with("fd"))
        {
            return path.file_name()?.to_str()?.parse().ok();
        }
        path = folder.join(fs::read_link(&path).ok()?);
    }
    None
}

/// Whether `path` is `-`, `/dev/stdout` or another word for it.
pub(crate) fn is_standard_output(path: &Path) -> bool {
    path == "-" || descriptor_of(path) == Some(STANDARD_OUTPUT)
}

pub(crate) fn write_error(name: &str, error: &io::Error) -> Diagnostic {
    let help = match error.kind() {
        io::ErrorKind::NotFound => "create its folder first",
        io::ErrorKind::PermissionDenied => {
            "check the permissions of the file and its folder, or choose another place"
        }
        _ => "choose another place, or make room",
    };
    let message = format!("cannot write {name}: {}", reason(error));
    Diagnostic::new(Code::File, message).help(help)
}

/// Replaces a file, or adds to a device, a pipe or an open descriptor.
pub(crate) fn write(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Diagnostic> {
    let is_device = fs::metadata(path).is_ok_and(|old| !old.is_file());
    let descriptor = descriptor_of(path);
    let written = match descriptor {
        Some(STANDARD_OUTPUT) => fill(io::stdout().lock(), contents),
        Some(STANDARD_ERROR) => fill(io::stderr().lock(), contents),
        _ if is_device || descriptor.is_some() => append(path, contents),
        _ => replace(path, contents),
    };
    written.map_err(|error| write_error(&name_of(path), &error))
}

/// Puts `bytes` in place of what a file holds, by whatever path it is named.
pub(crate) fn rewrite(path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
    replace(path, |out| out.write_all(bytes)).map_err(|error| {
        let help = "check the permissions of the file, and that its disk has room";
        write_error(&name_of(path), &error).help(help)
    })
}

pub(super) fn fill(
    target: impl Write,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(target);
    contents(&mut out)?;
    out.flush()
}

fn append(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    fill(File::options().append(true).open(path)?, contents)
}
