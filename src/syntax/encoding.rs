//! Bytes to text, in the encodings that people's editors and shells save.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Code, Diagnostic, SourceFile};
use crate::base::limits;

/// The encoding of `bytes`, and the bytes without their byte-order mark.
fn detect(bytes: &[u8]) -> (&'static Encoding, &[u8]) {
    if let Some((encoding, mark_length)) = Encoding::for_bom(bytes) {
        return (encoding, &bytes[mark_length..]);
    }
    // Programs are mostly ASCII, so UTF-16 without a mark has a zero in most pairs.
    let has_zeros = bytes.contains(&0);
    let is_mostly_zero = |half: usize| {
        let halves = bytes.iter().skip(half).step_by(2);
        has_zeros && halves.filter(|&&byte| byte == 0).count() * 4 > bytes.len()
    };
    let encoding = if is_mostly_zero(1) {
        UTF_16LE
    } else if is_mostly_zero(0) {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    };
    (encoding, bytes)
}

/// The text of any bytes, with U+FFFD for what cannot be decoded.
pub(crate) fn decode_lossily(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, body) = detect(bytes);
    let (text, _is_damaged) = encoding.decode_without_bom_handling(body);
    text
}

/// The text of a program's file, and a note if its encoding had to be guessed.
pub(crate) fn decode(
    name: &str,
    bytes: &[u8],
) -> Result<(SourceFile, Option<Diagnostic>), Diagnostic> {
    if bytes.len() > limits::FILE_BYTES {
        let message = format!("{name} is larger than 16 MiB, the limit for a file");
        return Err(Diagnostic::new(Code::Limit, message));
    }
    let (encoding, body) = detect(bytes);
    let (text, is_damaged) = encoding.decode_without_bom_handling(body);
    // Any bytes at all are valid Windows-1252.
    let is_guess = encoding == WINDOWS_1252;
    if is_damaged || text.contains('\0') || (is_guess && has_many_controls(&text)) {
        let message =
            format!("{name} is not text: it is a binary file, or its encoding is damaged");
        return Err(Diagnostic::new(Code::File, message).help("give a .pi file, saved as UTF-8"));
    }
    let note = is_guess.then(|| {
        let message = format!("{name} is not UTF-8, so it was read as Windows-1252");
        Diagnostic::new(Code::Encoding, message)
            .help("if a letter looks wrong, save the file as UTF-8")
    });
    let file = SourceFile {
        name: name.to_owned(),
        text: text.into_owned(),
    };
    Ok((file, note))
}

/// `text` in the encoding of `original`, and with its byte-order mark if it has one.
pub(crate) fn encode_like(name: &str, text: &str, original: &[u8]) -> Result<Vec<u8>, Diagnostic> {
    let (encoding, body) = detect(original);
    let mut bytes = original[..original.len() - body.len()].to_vec();
    if encoding == UTF_16LE {
        bytes.extend(text.encode_utf16().flat_map(u16::to_le_bytes));
    } else if encoding == UTF_16BE {
        bytes.extend(text.encode_utf16().flat_map(u16::to_be_bytes));
    } else {
        let (encoded, ..) = encoding.encode(text);
        bytes.extend_from_slice(&encoded);
    }
    // Without a mark the encoding is a guess, which the new bytes must lead to as well.
    if !decode(name, &bytes).is_ok_and(|(file, _)| file.text == text) {
        let message = format!("{name} could not be read back once it was rewritten");
        let help = "save it as UTF-8, and keep it under 16 MiB";
        return Err(Diagnostic::new(Code::File, message).help(help));
    }
    Ok(bytes)
}

/// The line ending that `text` has most often.
pub(crate) fn line_ending(text: &str) -> &'static str {
    let pairs = text.matches("\r\n").count();
    let count = |ending: &&str| match *ending {
        "\r\n" => pairs,
        single => text.matches(single).count() - pairs,
    };
    // Of equals, the last is taken.
    let commonest = ["\r", "\r\n", "\n"].into_iter().max_by_key(count);
    commonest.expect("there are three")
}

fn has_many_controls(text: &str) -> bool {
    let is_odd = |c: &char| c.is_control() && !c.is_whitespace();
    text.chars().filter(is_odd).count() * 20 > text.len()
}
