//! Tells which URIs name one file.
//!
//! Clients differ in what they escape, and many send what RFC 3986 forbids, such as a raw `[` or a
//! space. So a URI is never parsed or refused: it is kept as text, and goes back as it came.

use percent_encoding::percent_decode_str;

/// What all the spellings of one URI have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Identity {
    scheme: String,
    host: Vec<u8>,
    /// A file's name need not be UTF-8.
    path: Vec<u8>,
}

impl Identity {
    pub(super) fn of(uri: &str) -> Identity {
        let (scheme, rest) = uri.split_once(':').unwrap_or(("", uri));
        let scheme = scheme.to_ascii_lowercase();
        let rest: Vec<u8> = percent_decode_str(rest).collect();
        let (host, path) = match &*scheme {
            "file" => host_and_path(&rest),
            _ => (Vec::new(), rest),
        };
        Identity { scheme, host, path }
    }
}

/// Reads what follows `file:`, in the forms that RFC 8089 lists.
fn host_and_path(rest: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let slashes = rest.iter().take_while(|&&byte| byte == b'/').count();
    let rest = &rest[slashes..];
    if let [drive, b':', path @ ..] = rest
        && drive.is_ascii_alphabetic()
        && matches!(path.first(), Some(b'/' | b'\\'))
    {
        let forward = |&byte: &u8| if byte == b'\\' { b'/' } else { byte };
        let start = [drive.to_ascii_lowercase(), b':'].into_iter();
        return (Vec::new(), start.chain(path.iter().map(forward)).collect());
    }
    if matches!(slashes, 0 | 1 | 3) {
        return (Vec::new(), rest.to_vec());
    }
    let mut parts = rest.splitn(2, |&byte| byte == b'/');
    let host = parts.next().unwrap_or_default().to_ascii_lowercase();
    let path = parts.next().unwrap_or_default();
    match &host[..] {
        b"localhost" => host_and_path(path),
        _ => (host, path.to_vec()),
    }
}
