//! Reads one operand, which is either a list or an expression.

use super::collector::{Collector, Origin};
use super::cursor::{Cursor, FaultKind, Parsed};
use super::remarks::Remarks;
use super::{Error, ReadOptions, Result, Values, excerpt, expression, list, simplify};
use crate::lean::Collected;

/// Reads an operand that was typed, rather than saved in a file.
pub fn read_typed(text: &str, options: &ReadOptions) -> Result<(Values, Remarks)> {
    let (text, mut values) = (simplify(text).replace('\0', "\u{fffd}"), Values::default());
    if text.trim_ascii().is_empty() {
        return Err(Error::bad_input("an operand is blank; write [] for an empty one"));
    }
    let remarks = read_body(Cursor::new(&text, options), Origin::Inline, None, &mut values);
    remarks.map(|remarks| (values, remarks)).map_err(|fault| fault.error)
}

/// Reads all that follows the cursor, which is not blank. `header` is the line above it, if any.
pub fn read_body(body: Cursor, origin: Origin, header: Option<&str>, out: &mut impl Collector) -> Parsed<Remarks> {
    let (mut inside, text) = (body, body.rest().trim_ascii());
    let opening = inside.opening();
    let list = match opening {
        Some(opening) => list::read_bracketed(inside, opening, out),
        None => list::read_bare(body, origin, header, out),
    };
    let Err(mut list_fault) = list else {
        let doubts = [doubt_digit_string(body, text), doubt_length(text, out.len())];
        let notes = doubts.into_iter().flatten().filter(|_| opening.is_none());
        let at = body.text.len() - body.rest().trim_ascii_start().len();
        let (descending, notes) =
            (opening.and_then(|opening| opening.descending), notes.map(|note| (at, note)).collected());
        return Ok(Remarks { variable: None, descending, notes });
    };
    let is_one_item = !text.contains(['\n', ',', ';']);
    match out.take_expression(body) {
        Ok(remarks) => return Ok(remarks),
        // The reading that got further is the one that was meant.
        Err(fault) if !matches!(fault.error, Error::BadInput(_)) => return Err(fault),
        Err(fault) if (fault.at >= list_fault.at || is_one_item) && (text.contains('^') || text.contains("**")) => {
            return Err(fault);
        }
        Err(fault)
            if !text.contains('\n')
                && expression::is_marked(text)
                && inside.at <= fault.at + 1
                && fault.at >= list_fault.at =>
        {
            return Err(fault);
        }
        Err(fault) if fault.at > list_fault.at && is_one_item && text.contains(char::is_alphabetic) => {
            return Err(fault);
        }
        Err(_) => {}
    }
    let mut first = body;
    let line = first.filled_line().unwrap_or_default();
    if let Error::BadInput(cause) = &mut list_fault.error
        && list_fault.kind == FaultKind::StrayWord
        && opening.is_none()
        && list_fault.at < first.at + line.len()
        && !first.on_last_line()
    {
        let is_row = line.contains([',', ';', '\t']);
        cause.push_str(if is_row {
            "; for a table, pass --column"
        } else {
            ", and is no title, since it may hold a value"
        });
    }
    Err(list_fault)
}

/// Modulo 2 or 3, `1101` may be a whole polynomial rather than one coefficient, and so may `0xd`.
fn doubt_digit_string(body: Cursor, text: &str) -> Option<String> {
    let (modulus, layout) = (body.options.modulus?.narrow?, body.options.layout);
    let radix = u32::try_from(modulus).ok().filter(|radix| (2..=3).contains(radix) && layout.descending.is_some())?;
    let word = text.split_whitespace().next()?.trim_matches(['"', '\'']);
    let is_string = word.starts_with("0x") || (word.len() > 1 && word.chars().all(|digit| digit.is_digit(radix)));
    is_string.then(|| {
        let advice = "if it is a string of them, part them as in 1,0,1,1, with --descending if the highest comes first";
        format!("took {} as one coefficient; {advice}", excerpt(word))
    })
}

/// FLINT prints a polynomial's length, and perhaps its modulus, and then two spaces: `3  5 0 7` or `3 17  5 0 7`.
fn doubt_length(text: &str, values: usize) -> Option<String> {
    const MAX_HEAD_BYTES: usize = 100;
    let head = &text[..text.as_bytes().windows(2).take(MAX_HEAD_BYTES).position(|pair| pair == b"  ")?];
    let (words, first) = (head.split(' ').count(), head.split(' ').next()?.parse::<usize>().ok()?);
    let is_length = words <= 2 && first.checked_add(words) == Some(values) && !text[head.len() + 2..].contains("  ");
    is_length.then(|| {
        format!("took {} as a part of the list; if it gives the length, as FLINT prints it, remove it", excerpt(head))
    })
}
