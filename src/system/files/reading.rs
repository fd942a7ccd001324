//! A path to bytes: from a file, from standard input or from a built-in sample.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::OnceLock;

use super::{name_of, reason};
use crate::base::limits;
use crate::syntax::{self, Code, Diagnostic};
use crate::system::samples::Sample;

/// A session of ten million steps fits, in UTF-8.
const JSON_BYTES: u64 = 2 << 30;

/// The start of a file that is enough to tell what it holds.
pub(super) const SAMPLE_BYTES: usize = 64 << 10;

/// Whether a file that starts with `bytes` is JSON, in any encoding. No program starts with a
/// brace, but one may start with the comment `{- ... -}` by mistake.
pub(super) fn is_json(bytes: &[u8]) -> bool {
    let start = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let text = syntax::decode_lossily(start);
    let after_brace = text.trim_start().strip_prefix('{');
    after_brace.is_some_and(|rest| !rest.starts_with('-'))
}

/// Reads no more than is needed to see that a program is past its limit.
///
/// JSON comes back as UTF-8 without a byte-order mark, which is all that its readers take.
/// Windows PowerShell, for one, saves what `>` redirects as UTF-16.
pub(super) fn read_from(mut input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let past_the_limit = limits::FILE_BYTES as u64 + 1;
    input
        .by_ref()
        .take(past_the_limit)
        .read_to_end(&mut bytes)?;
    if !is_json(&bytes) {
        return Ok(bytes);
    }
    if bytes.len() > limits::FILE_BYTES {
        input.take(JSON_BYTES).read_to_end(&mut bytes)?;
    }
    match syntax::decode_lossily(&bytes) {
        Cow::Borrowed(text) if text.len() == bytes.len() => Ok(bytes),
        text => Ok(text.into_owned().into_bytes()),
    }
}

/// Standard input is kept, since it may lend its definitions to two programs.
fn read_standard_input() -> io::Result<Vec<u8>> {
    static INPUT: OnceLock<Result<Vec<u8>, io::ErrorKind>> = OnceLock::new();
    let input = INPUT.get_or_init(|| read_from(io::stdin().lock()).map_err(|error| error.kind()));
    input.clone().map_err(io::Error::from)
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let result = if path == "-" {
        read_standard_input()
    } else {
        File::open(path).and_then(read_from)
    };
    let error = match result {
        Ok(bytes) => return Ok(bytes),
        Err(error) => error,
    };
    let name = name_of(path);
    let refusal = |message: String, help: &str| Diagnostic::new(Code::File, message).help(help);
    if error.kind() == io::ErrorKind::NotFound {
        if let Some(sample) = Sample::named(&name) {
            return Ok(sample.text.into());
        }
        let help = if name.contains(['(', '<', '|']) {
            "to give a process and not a file, put `-e` before it"
        } else {
            "check the path, or run `pichart samples` for the built-in ones"
        };
        Err(refusal(format!("there is no file {name}"), help))
    } else if path.is_dir() {
        Err(refusal(
            format!("{name} is a folder"),
            "give a .pi file in it",
        ))
    } else {
        Err(refusal(
            format!("cannot read {name}: {}", reason(&error)),
            "check the path and its permissions",
        ))
    }
}
