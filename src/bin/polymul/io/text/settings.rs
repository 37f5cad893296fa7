//! Detects title lines and comments that are unsafe to skip, because they may contain a value or say how to interpret
//! the data.

use super::cursor::{Cursor, Parsed, fault};
use crate::io::error::excerpt;

/// No longer line is looked at.
const MAX_SETTING_BYTES: usize = 1 << 10;
const VALUES: &str = "zero one two three four five six seven eight nine ten half pi π eps yes nat oo zoo indeterminate";
const SCALES: &str = "scale scaled scaling multiplier multiplied multiply divided divide exponent offset units";
const SCALED: &str = "gives a scale or an offset for the values; save them in full, or apply it and remove the line";
const RADIX: &str = "gives another radix; write the values in decimal, or each with 0x, and remove the line";

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// Whether the words give a scale or an offset that changes something.
fn gives_scale(words: &[&str]) -> bool {
    words.iter().enumerate().any(|(index, &word)| {
        let value = words[index + 1..].iter().find(|word| !is_in("by factor of is", word)).unwrap_or(&"");
        let neutral = if is_in("offset exponent", word) { 0.0 } else { 1.0 };
        let is_number = || value.starts_with(|c: char| c.is_ascii_digit()) && value.parse() != Ok(neutral);
        (is_in(SCALES, word) && is_number()) || (is_in("in units", word) && is_in("thousands millions", value))
    })
}

fn stated_radix(words: &[&str]) -> Option<u32> {
    words.iter().enumerate().find_map(|(index, &word)| match word {
        "hex" | "hexadecimal" | "base16" => Some(16),
        "decimal" => Some(10),
        "octal" => Some(8),
        "binary" => Some(2),
        "radix" | "base" | "ibase" => words.get(index + 1)?.parse().ok().filter(|radix| (2..=64).contains(radix)),
        _ => None,
    })
}

fn words_of(lower_case: &str) -> Vec<&str> {
    let words = lower_case.split(|c: char| !(c.is_alphanumeric() || ".^".contains(c)));
    words.map(|word| word.trim_end_matches('.')).filter(|word| !word.is_empty()).collect()
}

/// Refuses a line of words that bears on the values in `body`, which are read in this radix.
pub(super) fn check_title(title: Cursor, body: Cursor, radix: u32) -> Parsed<()> {
    let line = title.line().trim();
    let lower = if line.len() <= MAX_SETTING_BYTES { line.to_lowercase() } else { String::new() };
    let (words, rest) = (words_of(&lower), body.rest());
    let has = |list: &str| words.iter().any(|word| is_in(list, word));
    let is_hex = |text: &str| text.bytes().all(|byte| byte.is_ascii_hexdigit() || b" \t\n,;".contains(&byte));
    // `a` and `c0,c1` are names.
    let is_name = |word: &&str| {
        word.len() == 1 || (words.len() > 1 && word[1..].parse::<u8>().is_ok() && word[..1] == words[0][..1])
    };
    let has_long_value = || rest.as_bytes().windows(2).any(|pair| pair.iter().all(u8::is_ascii_alphanumeric));
    let has_times_ten = lower.match_indices(['x', '×', '*']).any(|(at, sign)| {
        let after = lower[at + sign.len()..].trim_start();
        !lower[..at].ends_with(char::is_alphanumeric)
            && ["10^", "100", "1e", "10⁻", "10²", "10³"].iter().any(|ten| after.starts_with(ten))
    });
    let is_descending = has("descending decreasing") && has("powers power degree degrees order");
    let why = if is_in(VALUES, lower.trim_start_matches('-')) {
        "may be a value; write it in digits, or remove the line"
    } else if radix == 10 && is_hex(line.trim_end_matches('h')) && !words.iter().all(is_name) && is_hex(rest) {
        "may be hexadecimal data; if so, write 0x before every value, and if it is a title, remove it"
    } else if stated_radix(&words).is_some_and(|stated| stated != radix) && !rest.contains('.') && has_long_value() {
        RADIX
    } else if gives_scale(&words) || has_times_ten {
        SCALED
    } else if has("matrixmarket interleaved sparse pairs") && !has("of") {
        "says that what follows is no plain list; write out every coefficient, and remove the line"
    } else if (is_descending || (has("highest leading") && has("first")))
        && body.options.layout.descending == Some(false)
    {
        "says that the degrees run downwards; pass --descending"
    } else if line.strip_suffix('\\').is_some_and(|before| before.chars().next_back().is_none_or(|c| c.is_ascii())) {
        // After any other byte it may be the second half of a character in Shift JIS.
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

/// Watches the comments of a file for those that programs write to say what the values mean.
#[derive(Default)]
pub(super) struct Comments {
    has_name: bool,
    has_variable: bool,
}

impl Comments {
    /// Why the file cannot be read, if this comment shows that.
    pub fn refusal(&mut self, comment: &[u8]) -> Option<&'static str> {
        const OCTAVE: &str =
            "says that Octave saved no plain list here; use save -ascii -double or csvwrite on full(x)";
        let comment = str::from_utf8(comment).ok().filter(|comment| comment.len() <= MAX_SETTING_BYTES)?;
        let (key, value) = comment.split_once([':', '='])?;
        let (key, value) = (key.trim().to_lowercase(), value.trim().to_lowercase());
        let (words, setting) = (words_of(&value), format!("{key} {value}"));
        match key.as_str() {
            "name" if self.has_variable => return Some("starts a second variable; save each in a file of its own"),
            "name" => self.has_name = true,
            "ndims" if self.has_variable => return Some(OCTAVE),
            "type" if self.has_name && is_in("scalar matrix range bool cell struct string", words.last()?) => {
                self.has_variable = true;
                return words
                    .iter()
                    .any(|word| is_in("range complex sparse diagonal permutation cell struct string", word))
                    .then_some(OCTAVE);
            }
            "radix" | "base" => return stated_radix(&words_of(&setting)).filter(|&radix| radix != 10).map(|_| RADIX),
            "scale" | "scale factor" | "multiplier" if value.parse::<f64>().is_ok_and(|scale| scale != 1.0) => {
                return Some(SCALED);
            }
            _ => {}
        }
        None
    }
}
