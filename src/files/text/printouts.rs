//! Refuses what some programs print, where the numbers could be read but would give other values.

use crate::text::{Cursor, Parsed, excerpt, fault};

/// No longer line is looked at.
const MAX_SETTING_BYTES: usize = 1 << 10;

/// Refuses a title that is the first of a column of hexadecimal numbers, which are padded with zeros to one width, or
/// the first part of a number that goes on in the next line.
pub(super) fn check_title(title: Cursor, body: Cursor) -> Parsed<()> {
    let (line, values) = (title.line().trim(), || body.rest().split_ascii_whitespace());
    let is_alike = |word: &str| word.len() == line.len() && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    let why =
        if line.len() > 1 && is_alike(line) && values().all(is_alike) && values().any(|word| word.starts_with('0')) {
            "may be hexadecimal data; if so, write 0x before every value, and if it is a title, remove it"
        } else if line.strip_suffix('\\').is_some_and(|before| before.ends_with(|c: char| c.is_ascii_digit())) {
            "goes on in the next line; join the two"
        } else {
            return Ok(());
        };
    Err(fault(title.at, format!("{} {why}", excerpt(line))))
}

/// Refuses a first line of numbers that serves the lines below it: MATLAB's common factor, or raised exponents.
pub(super) fn check_first_line(mut cursor: Cursor) -> Parsed<()> {
    let Some(first) = cursor.filled_line().filter(|line| line.len() <= MAX_SETTING_BYTES) else { return Ok(()) };
    let at = cursor.at;
    cursor.skip_line();
    let Some(next) = cursor.filled_line() else { return Ok(()) };
    if first.trim().strip_suffix(" *").is_some_and(|factor| factor.parse::<f64>().is_ok()) && !next.contains(['x', '('])
    {
        return Err(fault(
            at,
            format!("{} is a common factor of the values, which are rounded; save them in full", excerpt(first.trim())),
        ));
    }
    if !first.bytes().all(|byte| byte.is_ascii_digit() || byte == b' ')
        || !next.contains(|c: char| c.is_alphabetic() && !"eEijIJ".contains(c))
    {
        return Ok(());
    }
    // Only `7` over `+ 5x` can be a sum. Exponents stand after a base, and leave a gap below them.
    let ends_base = |c: char| c.is_alphabetic() || c == ')';
    let column = first.len() - first.trim_start().len();
    let is_raised = column > 0
        && next.chars().nth(column - 1).is_some_and(ends_base)
        && next.chars().nth(column).is_none_or(|c| c == ' ');
    let has_gap = next.trim_end().rsplit("  ").skip(1).any(|before| before.ends_with(ends_base));
    let is_polynomial = next.contains(" + ") || next.contains(" - ") || next.trim().len() == 1;
    if is_raised || has_gap || (is_polynomial && !next.trim_start().starts_with(['+', '-'])) {
        return Err(fault(at, "this line seems to hold the exponents of the next; write them with ^, on one line"));
    }
    Ok(())
}

/// Watches the comments of a file for those of the form `name: value`. Octave's `save` says with them what it wrote.
#[derive(Default)]
pub(super) struct Comments {
    has_name: bool,
    has_variable: bool,
    /// The first in any other file whose value is a number, as a note with its offset.
    pub setting: Option<(usize, String)>,
}

impl Comments {
    /// Why the file cannot be read, if this comment shows that.
    pub fn refusal(&mut self, at: usize, comment: &[u8]) -> Option<&'static str> {
        const OCTAVE: &str =
            "says that Octave saved no plain list here; use save -ascii -double or csvwrite on full(x)";
        let comment = str::from_utf8(comment).ok().filter(|comment| comment.len() <= MAX_SETTING_BYTES)?;
        let (key, value) = comment.split_once([':', '=']).map(|(key, value)| (key.trim(), value.trim()))?;
        match key {
            "name" if self.has_variable => return Some("starts a second variable; save each in a file of its own"),
            "name" => self.has_name = true,
            "ndims" if self.has_variable => return Some(OCTAVE),
            "type"
                if self.has_name && ["scalar", "matrix", "range", "bool"].iter().any(|kind| value.ends_with(kind)) =>
            {
                self.has_variable = true;
                let is_plain =
                    matches!(value.trim_start_matches("float "), "scalar" | "matrix" | "bool") || value.contains("int");
                return (!is_plain).then_some(OCTAVE);
            }
            _ if !self.has_variable && self.setting.is_none() && value.parse::<f64>().is_ok() => {
                self.setting =
                    Some((at, format!("took {} as a comment, which changes no value", excerpt(comment.trim()))));
            }
            _ => {}
        }
        None
    }
}
