//! Reads a text file or an inline operand.
//!
//! The bytes are [decoded](mod@decode), any [title] is skipped, and the rest is a [table], or else a list or an expression,
//! which the library's grammar reads. The text is refused unless every character is either understood or known to carry
//! no value. Whatever is skipped and may have had a meaning gets a note.

mod decode;
mod digits;
mod parallel;
mod printouts;
mod table;
mod title;

use crate::lean::Collected;
use crate::text::{self, Collector, Cursor, Fault, Origin, Parsed, excerpt, fault};
use decode::Decoded;
pub(super) use decode::decode;
pub use digits::{Digits, Radix};
pub(super) use parallel::read_lines;
use table::Table;

use super::formats::Binary;
use super::{Error, ReadOptions, Result};

/// What was learnt besides the values.
#[derive(Debug, Default)]
pub struct Remarks {
    /// The variable, if the text is an expression.
    pub(super) variable: Option<String>,
    /// Whether the degrees run downwards, if the text says.
    pub(super) descending: Option<bool>,
    pub used_column: bool,
    /// For the user: what was skipped, and which reading was taken where there were two.
    pub notes: Vec<String>,
}

pub(super) fn read<C: Collector>(
    name: &str,
    bytes: Vec<u8>,
    options: &ReadOptions,
    reader: Reader<C>,
) -> Result<(C, Remarks)> {
    // A title may start as a binary format does, so that only explains a text that cannot be read.
    let binary = Binary::of(name.as_ref(), &bytes).filter(|_| reader.origin == Origin::File);
    if bytes.is_empty() && (binary.is_some() || name.to_ascii_lowercase().ends_with(".npy")) {
        return Err(Error::bad_input("the file has no bytes, so it was cut short").at(name));
    }
    if options.room < u64::MAX && reader.origin == Origin::File && bytes_to_read(&bytes) > options.room {
        return Err(Error::over_budget_in_reading(bytes_to_read(&bytes)));
    }
    read_decoded(name, bytes, options, reader).map_err(|error| match (binary, error) {
        (Some(Binary { name: format, converter, .. }), Error::BadInput(_)) => {
            Error::bad_input(format!("this is {format}, where text or .npy is needed; convert it with {converter}"))
                .at(name)
        }
        (_, error) => error,
    })
}

/// About the most memory that a text and its values take while it is read.
fn bytes_to_read(text: &[u8]) -> u64 {
    const VALUE_BYTES: u64 = 16;
    const FRACTION_BYTES: u64 = 128;
    let numbers = text.windows(2).filter(|pair| pair[0].is_ascii_digit() && pair[1] <= b',').count() as u64;
    let fractions = if text.contains(&b'/') { numbers } else { 0 };
    text.len() as u64 * 3 / 2 + numbers * VALUE_BYTES + fractions * FRACTION_BYTES
}

fn read_decoded<C: Collector>(
    name: &str,
    bytes: Vec<u8>,
    options: &ReadOptions,
    mut reader: Reader<C>,
) -> Result<(C, Remarks)> {
    let Decoded { text, top_comment, setting } = decode(name, bytes)?;
    let origin = reader.origin;
    let place = |at: usize| if origin == Origin::File { decode::place(name, text.as_bytes(), at) } else { name.into() };
    if let Some(at) = memchr::memchr(0, text.as_bytes()) {
        let cause =
            "zero bytes show that this is damaged, or binary; convert raw samples with numpy.fromfile and numpy.save";
        return Err(Error::bad_input(cause).at(place(at)));
    }
    let text::Remarks { variable, descending, notes } =
        reader.read(Cursor::new(&text, options), &top_comment).map_err(|fault| {
            let Fault { at, index, error, .. } = *fault;
            let index = index.map(|index| format!(", index {index}")).unwrap_or_default();
            Error::from(error).at(match origin {
                Origin::File => place(at) + &index,
                Origin::Inline => format!("{name} is no file, and cannot be read as an operand{index}"),
            })
        })?;
    let notes = setting.into_iter().chain(reader.notes).chain(notes).map(|(at, note)| format!("{}: {note}", place(at)));
    Ok((reader.out, Remarks { variable, descending, used_column: reader.used_column, notes: notes.collected() }))
}

pub(super) struct Reader<C> {
    origin: Origin,
    out: C,
    /// Reads all that is left if there is a quicker way than value by value.
    at_once: fn(Cursor) -> Option<C>,
    used_column: bool,
    notes: Vec<(usize, String)>,
}

impl<C: Collector> Reader<C> {
    pub fn new(origin: Origin, out: C, at_once: fn(Cursor) -> Option<C>) -> Self {
        Self { origin, out, at_once, used_column: false, notes: Vec::new() }
    }

    fn read(&mut self, mut cursor: Cursor, top_comment: &str) -> Parsed<text::Remarks> {
        let layout = cursor.options.layout;
        if self.origin == Origin::Inline {
            return self.read_body(cursor, None);
        }
        for _ in 0..layout.skip_lines.min(cursor.text.len()) {
            cursor.skip_line();
        }
        let is_title = |mut line: Cursor| line.opening().is_none() && title::is_title(line.line(), self.out.radix());
        let (titles, body) = title::leading_lines(cursor, is_title);
        if let Some(column) = layout.column {
            let is_bracketed = { body }.opening().is_some();
            if !is_bracketed && let Some(table) = Table::find(cursor, column, top_comment, &self.out)? {
                self.skip(&table.titles, body)?;
                self.used_column = true;
                return table.read(&mut self.out).map(|()| text::Remarks::default());
            }
            if column.required {
                let header = titles.last().unwrap_or(&body);
                return Err(fault(header.at, format!("there is no column {}", excerpt(column.key))));
            }
        }
        self.skip(&titles, body)?;
        self.read_body(body, titles.last().map(Cursor::line))
    }

    fn skip(&mut self, titles: &[Cursor], body: Cursor) -> Parsed<()> {
        for title in titles.iter().filter(|title| title.line().contains(char::is_alphanumeric)) {
            printouts::check_title(*title, body)?;
            self.notes.push((title.at, format!("took {} as a title", excerpt(title.line().trim()))));
        }
        Ok(())
    }

    fn read_body(&mut self, body: Cursor, header: Option<&str>) -> Parsed<text::Remarks> {
        if body.rest().trim_ascii_start().is_empty() {
            self.notes.push((body.text.trim_ascii_end().len(), "there are no numbers, so the operand is empty".into()));
            return Ok(text::Remarks::default());
        }
        printouts::check_first_line(body)?;
        if let Some(values) = (self.at_once)(body) {
            self.out = values;
            return Ok(text::Remarks::default());
        }
        let remarks = text::read_body(body, self.origin, header, &mut self.out)?;
        let continues = body.rest().trim_ascii_start().starts_with(['+', '-']);
        if remarks.variable.is_some() && remarks.variable.as_deref() == header.map(str::trim) && continues {
            return Err(fault(body.at - 1, "this may be a title or the first term; remove it, or join the lines"));
        }
        Ok(remarks)
    }
}
