//! Turns a file's bytes into plain text: UTF-8, `\n` line ends, ASCII signs, and blanks in place of comments.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use memchr::{memchr, memrchr};

use crate::text::{excerpt, simplify};

use super::printouts::Comments;
use crate::files::{Error, Result};

/// The start of a file that tells text from other data.
const SAMPLE_BYTES: usize = 1 << 10;

pub struct Decoded {
    pub text: String,
    /// The last comment above all else, which may name the columns.
    pub top_comment: String,
    /// A note on a comment that may have been meant to change the values, with its offset.
    pub setting: Option<(usize, String)>,
}

pub fn decode(name: &str, bytes: Vec<u8>) -> Result<Decoded> {
    let refusal = |cause: &str| Error::bad_input(cause).at(name);
    if bytes.starts_with(b"\x93") && b"\x93NUM".starts_with(&bytes[..bytes.len().min(4)]) {
        return Err(refusal("this is a truncated or damaged .npy file"));
    }
    let mut bytes = match utf_16(&bytes) {
        Some(encoding) => {
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
            simplify(&text.ok_or_else(|| refusal("the UTF-16 text is truncated or damaged"))?).into_bytes()
        }
        None if bytes.is_ascii() => bytes,
        None => simplify(&utf_8_or_legacy(&bytes)).into_bytes(),
    };
    unify_line_ends(&mut bytes);
    let top_comment = String::from_utf8_lossy(last_top_comment(&bytes)).into_owned();
    let setting = blank_comments(name, &mut bytes)?.setting;
    blank_fences(&mut bytes);
    Ok(Decoded { text: String::from_utf8(bytes).map_err(Error::bad_input)?, top_comment, setting })
}

fn last_top_comment(mut bytes: &[u8]) -> &[u8] {
    let mut comment = &[][..];
    while let Some(rest) = bytes.trim_ascii_start().strip_prefix(b"#") {
        (comment, bytes) = rest.split_at(memchr(b'\n', rest).unwrap_or(rest.len()));
    }
    comment
}

/// With no byte-order mark, the zero halves of ASCII characters tell.
fn utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return (encoding != UTF_8).then_some(encoding);
    }
    let units = &bytes.as_chunks::<2>().0[..SAMPLE_BYTES.min(bytes.len()) / 2];
    let mostly_zero = |half: usize| 2 * units.iter().filter(|unit| unit[half] == 0).count() > units.len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(half, _)| mostly_zero(half)).map(|(_, encoding)| encoding)
}

/// Digits are ASCII in every legacy code page, so a wrong guess at the page can garble only a title.
fn utf_8_or_legacy(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text.into()
}

fn unify_line_ends(bytes: &mut [u8]) {
    let Some(first) = memchr(b'\r', bytes) else { return };
    for at in first..bytes.len() {
        if bytes[at] == b'\r' {
            bytes[at] = if bytes.get(at + 1) == Some(&b'\n') { b' ' } else { b'\n' };
        }
    }
}

/// A comment starts at a `#` that begins a line or follows a blank, outside double quotes.
fn blank_comments(name: &str, bytes: &mut [u8]) -> Result<Comments> {
    let (mut from, mut comments) = (0, Comments::default());
    while let Some(hash) = memchr(b'#', &bytes[from..]).map(|offset| from + offset) {
        let start = memrchr(b'\n', &bytes[..hash]).map_or(0, |newline| newline + 1);
        from = memchr(b'\n', &bytes[hash..]).map_or(bytes.len(), |offset| hash + offset);
        let line = &mut bytes[start..from];
        let mut quoted = false;
        let comment = (0..line.len()).find(|&at| {
            quoted ^= line[at] == b'"';
            line[at] == b'#'
                && !quoted
                && (at == 0 || line[at - 1].is_ascii_whitespace())
                && !is_spreadsheet_error(&line[at + 1..])
        });
        if let Some(comment) = comment {
            if let Some(why) = comments.refusal(hash, &line[comment + 1..]) {
                let cause = format!("{} {why}", excerpt(String::from_utf8_lossy(&line[comment..]).trim()));
                return Err(Error::bad_input(cause).at(place(name, bytes, hash)));
            }
            // Zero bytes stay, to be refused: they may be all that is left of the lines that followed.
            line[comment..].iter_mut().filter(|byte| **byte != 0).for_each(|byte| *byte = b' ');
        }
    }
    Ok(comments)
}

pub(super) fn place(name: &str, bytes: &[u8], at: usize) -> String {
    format!("{name}, line {}", 1 + memchr::memchr_iter(b'\n', &bytes[..at]).count())
}

/// Text copied from Markdown keeps the first and last lines of its code block.
fn blank_fences(bytes: &mut [u8]) {
    const FENCE: &[u8] = b"```";
    let start = bytes.len() - bytes.trim_ascii_start().len();
    let end = bytes.trim_ascii_end().len();
    let Some(inner) = bytes[start..end.max(start)].strip_prefix(FENCE).and_then(|rest| rest.strip_suffix(FENCE)) else {
        return;
    };
    let language = inner.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    if inner[language..].starts_with(b"\n") || inner[language..].starts_with(b" \n") {
        bytes[start..start + FENCE.len() + language].fill(b' ');
        bytes[end - FENCE.len()..end].fill(b' ');
    }
}

/// `#N/A`, `#DIV/0!` and their like stand where a value should be, so they must not pass for comments.
fn is_spreadsheet_error(after_hash: &[u8]) -> bool {
    let len = after_hash.iter().take_while(|&&byte| matches!(byte, b'A'..=b'Z' | b'0' | b'/' | b'!' | b'?')).count();
    let ends_there = after_hash.get(len).is_none_or(|byte| !byte.is_ascii_alphanumeric());
    ends_there && matches!(&after_hash[..len], b"N/A" | b"NV" | b"N/D" | [b'A'..=b'Z', _, .., b'!' | b'?'])
}
