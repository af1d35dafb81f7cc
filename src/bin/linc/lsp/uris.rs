//! URIs and paths. A URI stays the string that the editor sent: editors differ in what they escape, and some
//! leave characters that a strict parser refuses.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

/// What is escaped in a name, and in a path.
const NAME: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const PATH: &AsciiSet = &NAME.remove(b'/').remove(b':');

/// The file of a URI. Any other document gets a name in the working directory, where its includes are sought.
pub fn path(uri: &str) -> PathBuf {
    local(uri).unwrap_or_else(|| percent_encode(uri.as_bytes(), NAME).to_string().into())
}

fn local(uri: &str) -> Option<PathBuf> {
    let (_, rest) = uri.split_once(':').filter(|it| it.0.eq_ignore_ascii_case("file"))?;
    let (host, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find('/')?),
        None => ("", rest),
    };
    let host = if host.eq_ignore_ascii_case("localhost") { "" } else { host };
    from_parts(host, percent_decode_str(path).collect())
}

#[cfg(unix)]
fn from_parts(host: &str, path: Vec<u8>) -> Option<PathBuf> {
    use std::os::unix::ffi::OsStringExt;
    host.is_empty().then(|| std::ffi::OsString::from_vec(path).into())
}

#[cfg(not(unix))]
fn from_parts(host: &str, path: Vec<u8>) -> Option<PathBuf> {
    let path = String::from_utf8(path).ok()?;
    Some(match host {
        "" => path.trim_start_matches('/').into(),
        _ => format!("//{host}{path}").into(),
    })
}

/// The URI of an absolute path.
pub fn of(path: &Path) -> String {
    if cfg!(unix) {
        return format!("file://{}", percent_encode(path.as_os_str().as_encoded_bytes(), PATH));
    }
    let path = path.to_string_lossy().replace('\\', "/");
    let path = match path.strip_prefix("//?/UNC/") {
        Some(shared) => shared.to_owned(),
        None => format!("/{}", path.trim_start_matches("//?/")),
    };
    format!("file://{}", percent_encode(path.as_bytes(), PATH))
}
