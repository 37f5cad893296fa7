//! Turns a file's bytes into plain text: UTF-8, `\n` line ends, ASCII signs, and blanks in place of comments.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use memchr::{memchr, memrchr};

use crate::io::{Error, Result};

const SIGNATURES: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "a zip archive, such as .npz or .xlsx; save one array as .npy, or the sheet as CSV"),
    (b"\x1f\x8b", "compressed with gzip; unpack it first"),
    (b"\xfd7zXZ", "compressed with xz; unpack it first"),
    (b"\xff\xfe\0\0", "UTF-32; save it as UTF-8"),
    (b"\x93NUM", "a truncated or damaged .npy file"),
];

/// Gives the text, and the last comment above all else in it, which may name the columns.
pub(super) fn decode(bytes: Vec<u8>) -> Result<(String, String)> {
    if let Some((_, what)) = SIGNATURES.iter().find(|(signature, _)| bytes.starts_with(signature)) {
        return Err(Error::bad_input(format!("this is {what}")));
    }
    let mut bytes = match utf_16(&bytes) {
        Some(encoding) => {
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
            simplify(&text.ok_or_else(|| Error::bad_input("the UTF-16 text is truncated or damaged"))?)
        }
        None if bytes.is_ascii() => bytes,
        None => simplify(&utf_8_or_legacy(&bytes)),
    };
    unify_line_ends(&mut bytes);
    let top_comment = String::from_utf8_lossy(last_top_comment(&bytes)).into_owned();
    blank_comments(&mut bytes);
    blank_fences(&mut bytes);
    Ok((String::from_utf8(bytes).map_err(Error::bad_input)?, top_comment))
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
    const SAMPLE_UNITS: usize = 512;
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return (encoding != UTF_8).then_some(encoding);
    }
    let units = &bytes.as_chunks::<2>().0[..SAMPLE_UNITS.min(bytes.len() / 2)];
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

/// Replaces typeset signs, quotes and spaces.
fn simplify(mut text: &str) -> Vec<u8> {
    let mut plain = Vec::with_capacity(text.len());
    loop {
        let (ascii, rest) = text.split_at(Encoding::ascii_valid_up_to(text.as_bytes()));
        plain.extend_from_slice(ascii.as_bytes());
        let Some(character) = rest.chars().next() else { return plain };
        let (original, rest) = rest.split_at(character.len_utf8());
        let between_digits =
            plain.last().is_some_and(u8::is_ascii_digit) && rest.starts_with(|next: char| next.is_ascii_digit());
        plain.extend_from_slice(match character {
            '\u{2212}' | '\u{2010}'..='\u{2013}' | '\u{fe63}' | '\u{ff0d}' => b"-",
            '“' | '”' | '„' => b"\"",
            '‘' | '’' => b"'",
            '\u{85}' | '\u{2028}' | '\u{2029}' => b"\n",
            // There it may be a thousands mark, so it stays, to be refused.
            _ if between_digits => original.as_bytes(),
            '\u{feff}' => b"",
            _ if character.is_whitespace() => b" ",
            _ => original.as_bytes(),
        });
        text = rest;
    }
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
fn blank_comments(bytes: &mut [u8]) {
    let mut from = 0;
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
            // Zero bytes stay, to be refused: they may be all that is left of the lines that followed.
            line[comment..].iter_mut().filter(|byte| **byte != 0).for_each(|byte| *byte = b' ');
        }
    }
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
