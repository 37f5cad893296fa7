//! Parses text input, in the forms that people and programs commonly write.
//!
//! The bytes are [decoded](decode), any [title] is skipped, and the rest is parsed as a [table], a [list] or an
//! [expression]. The text is refused unless every character is either understood or known to carry no value.
//! [`settings`] detects lines that look safe to skip but are not.

mod collector;
mod cursor;
mod decode;
mod digits;
mod expression;
mod list;
mod literal;
mod number;
mod parallel;
mod settings;
mod table;
mod terms;
mod title;

use collector::Collector;
pub(super) use collector::Origin;
use cursor::{Cursor, Fault, Parsed, fault};
use decode::Decoded;
pub use digits::{Digits, Radix};
pub use expression::integer;
pub(super) use expression::may_follow_a_number;
use table::Table;

use super::error::excerpt;
use super::values::Values;
use super::{Error, ReadOptions, Result};

/// What was learnt besides the values.
#[derive(Debug, Default)]
pub struct Remarks {
    /// The variable, if the text is an expression.
    pub(super) variable: Option<String>,
    /// Whether the degrees run downwards, if the text says.
    pub(super) descending: Option<bool>,
    pub used_column: bool,
    /// What the user may want to know: a second title or one with a digit was passed over, or the file is empty.
    pub notes: Vec<String>,
}

pub(super) fn read_values(
    name: &str,
    bytes: Vec<u8>,
    origin: Origin,
    options: &ReadOptions,
) -> Result<(Values, Remarks)> {
    read(name, bytes, origin, options, Values::default())
}

pub(super) fn read_digits(
    name: &str,
    bytes: Vec<u8>,
    origin: Origin,
    radix: Radix,
    options: &ReadOptions,
) -> Result<(Digits, Remarks)> {
    read(name, bytes, origin, options, Digits::new(radix))
}

fn read<C: Collector>(
    name: &str,
    bytes: Vec<u8>,
    origin: Origin,
    options: &ReadOptions,
    mut out: C,
) -> Result<(C, Remarks)> {
    let Decoded { text, top_comment, is_blank } = decode::decode(name, bytes)?;
    let mut reader = Reader { origin, titles: Vec::new(), remarks: Remarks::default() };
    let place = |at: usize| decode::place(name, text.as_bytes(), at);
    if let Some(at) = memchr::memchr(0, text.as_bytes()) {
        let cause =
            "zero bytes show that this is damaged, or binary; convert raw samples with numpy.fromfile and numpy.save";
        return Err(Error::bad_input(cause).at(place(at)));
    } else if is_blank {
        return Ok((out, Remarks { notes: vec![format!("{name} holds no numbers")], ..Remarks::default() }));
    }
    if let Err(fault) = reader.read(Cursor::new(&text, options), &top_comment, &mut out) {
        let Fault { at, index, error } = *fault;
        let index = index.map(|index| format!(", index {index}")).unwrap_or_default();
        return Err(match origin {
            Origin::File => error.at(place(at) + &index),
            Origin::Inline => error.at(format!("{name} is no file, and cannot be read as an operand{index}")),
        });
    }
    let Reader { titles, mut remarks, .. } = reader;
    let is_doubtful =
        |index: usize, line: &str| line.contains(|c: char| c.is_ascii_digit() || (index > 0 && c.is_alphabetic()));
    for (_, title) in titles.iter().enumerate().filter(|(index, title)| is_doubtful(*index, title.line())) {
        remarks.notes.push(format!("{}: took {} as a title", place(title.at), excerpt(title.line().trim())));
    }
    Ok((out, remarks))
}

struct Reader<'a> {
    origin: Origin,
    titles: Vec<Cursor<'a>>,
    remarks: Remarks,
}

impl<'a> Reader<'a> {
    fn read(&mut self, mut cursor: Cursor<'a>, top_comment: &str, out: &mut impl Collector) -> Parsed<()> {
        let layout = cursor.options.layout;
        if self.origin == Origin::Inline {
            return self.read_body(cursor, out);
        }
        for _ in 0..layout.skip_lines.min(cursor.text.len()) {
            cursor.skip_line();
        }
        let is_title = |mut line: Cursor| line.opening().is_none() && title::is_title(line.line(), out.radix());
        let (titles, body) = title::leading_lines(cursor, is_title);
        if let Some(column) = layout.column {
            let is_bracketed = { body }.opening().is_some();
            if !is_bracketed && let Some(table) = Table::find(cursor, column, top_comment, out)? {
                // A header may name a column anything.
                let is_header = |line: &&Cursor| line.line().contains([',', ';', '\t']) && !line.line().contains('=');
                for &title in table.titles.iter().filter(|line| !is_header(line)) {
                    settings::check_title(title, body, out.radix())?;
                }
                table.read(out)?;
                (self.titles, self.remarks.used_column) = (table.titles, true);
                return Ok(());
            }
            if column.required {
                let header = titles.last().unwrap_or(&body);
                return Err(fault(header.at, format!("there is no column {}", excerpt(column.key))));
            }
        }
        titles.iter().try_for_each(|&title| settings::check_title(title, body, out.radix()))?;
        self.titles = titles;
        self.read_body(body, out)
    }

    fn read_body(&mut self, body: Cursor<'a>, out: &mut impl Collector) -> Parsed<()> {
        let (mut inside, text) = (body, body.rest().trim_ascii());
        if text.is_empty() {
            return Err(fault(body.text.trim_ascii_end().len(), "no numbers are left; write [] for an empty operand"));
        }
        settings::check_first_line(body)?;
        let (header, opening) = (self.titles.last().map(Cursor::line), inside.opening());
        let list = match opening {
            Some(opening) => list::read_bracketed(inside, opening, out),
            None if out.take_lines(body) => Ok(()),
            None => list::read_bare(body, self.origin, header, out),
        };
        let Err(mut list_fault) = list else {
            self.remarks.descending = opening.and_then(|opening| opening.descending);
            return if opening.is_none() { check_digit_string(body, text) } else { Ok(()) };
        };
        let is_one_item = !text.contains(['\n', ',', ';']);
        match out.take_expression(body) {
            Ok(variable) if variable.is_some() && variable == header.map(str::trim) && text.starts_with(['+', '-']) => {
                return Err(fault(body.at - 1, "this may be a title or the first term; remove it, or join the lines"));
            }
            Ok(variable) => {
                (self.remarks.variable, self.remarks.descending) = (variable.map(String::from), Some(false));
                return Ok(());
            }
            // The reading that got further is the one that was meant.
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
            && cause.ends_with("is not a number")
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
}

/// Modulo 2 or 3, `1101` and `0xd` are more likely whole polynomials than one coefficient.
fn check_digit_string(body: Cursor, text: &str) -> Parsed<()> {
    let modulus =
        body.options.modulus.and_then(|modulus| modulus.narrow).filter(|_| body.options.layout.descending.is_some());
    let Some(modulus @ 2..=3) = modulus else { return Ok(()) };
    let shortest = if modulus == 2 && !text.contains(char::is_whitespace) { 2 } else { 4 };
    let is_digits = |word: &str| word.len() >= shortest && word.chars().all(|digit| digit.is_digit(modulus as u32));
    let is_word = |word: &str| {
        is_digits(word.trim_matches(['"', '\''])) || (word == text && modulus == 2 && word.starts_with("0x"))
    };
    if !text.split_whitespace().all(is_word) {
        return Ok(());
    }
    let cause =
        "may be a string of coefficients; part them, as in 1,0,1,1, with --descending if the highest comes first";
    Err(fault(body.text.len() - body.rest().trim_ascii_start().len(), format!("{} {cause}", excerpt(text))))
}
