//! Text as people and programs write it.
//!
//! The bytes are [decoded](decode), any [title] is passed, and the rest is a [table], a [list] or an [expression].
//! Whatever has two readings is refused, with the flag that chooses one.

mod collector;
mod cursor;
mod decode;
mod digits;
mod expression;
mod list;
mod literal;
mod number;
mod parallel;
mod table;
mod title;

use collector::Collector;
pub(super) use collector::Origin;
use cursor::{Cursor, Fault, Parsed, fault};
pub use digits::{Digits, Radix};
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
    let (text, top_comment) = decode::decode(bytes).map_err(|error| error.at(name))?;
    let mut reader = Reader { origin, titles: Vec::new(), remarks: Remarks::default() };
    let place = |at: usize| format!("{name}, line {}", 1 + memchr::memchr_iter(b'\n', &text.as_bytes()[..at]).count());
    if let Some(at) = memchr::memchr(0, text.as_bytes()) {
        return Err(Error::bad_input("zero bytes show that this is damaged, or neither text nor .npy").at(place(at)));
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
    if out.len() == 0 && text.trim_ascii().is_empty() {
        remarks.notes.push(format!("{name} holds no numbers"));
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
        let is_title = |mut line: Cursor| {
            line.opening().is_none() && title::is_title(line.line()) && out.may_be_title(line.line())
        };
        let (titles, body) = title::leading_lines(cursor, is_title);
        if let Some(column) = layout.column {
            let is_bracketed = { body }.opening().is_some();
            if !is_bracketed && let Some(table) = Table::find(cursor, column, top_comment, out)? {
                table.read(out)?;
                (self.titles, self.remarks.used_column) = (table.titles, true);
                return Ok(());
            }
            if column.required {
                let header = titles.last().unwrap_or(&body);
                return Err(fault(header.at, format!("there is no column {}", excerpt(column.key))));
            }
        }
        self.titles = titles;
        self.read_body(body, out)
    }

    fn read_body(&mut self, body: Cursor<'a>, out: &mut impl Collector) -> Parsed<()> {
        let mut inside = body;
        let header = self.titles.last().map(Cursor::line);
        let list = match inside.opening() {
            Some(opening) => list::read_bracketed(inside, opening, out),
            None if out.take_lines(body) => Ok(()),
            None => list::read_bare(body, self.origin, header, out),
        };
        let Err(mut list_fault) = list else { return Ok(()) };

        let text = body.rest().trim_ascii();
        match out.take_expression(body) {
            Some(Ok(variable)) => {
                self.remarks.variable = Some(variable.into());
                return Ok(());
            }
            // The reading that got further is the one that was meant.
            Some(Err(fault))
                if (fault.at > list_fault.at
                    && !text.contains(['\n', ',', ';'])
                    && text.contains(char::is_alphabetic))
                    || (fault.at >= list_fault.at && (text.contains('^') || text.contains("**"))) =>
            {
                return Err(fault);
            }
            _ => {}
        }
        let first = Cursor { at: body.text.len() - body.rest().trim_ascii_start().len(), ..body };
        if let Error::BadInput(cause) = &mut list_fault.error
            && self.origin == Origin::File
            && cause.ends_with("is not a number")
            && inside.at == body.at
            && list_fault.at < first.at + first.line().len()
        {
            let has_cells = first.line().contains([',', ';', '\t']) && !first.on_last_line();
            if has_cells {
                cause.push_str("; for a table, pass --column");
            } else if list_fault.index == Some(0) || !first.on_last_line() {
                cause.push_str("; if the line is a title, put # before it or pass --skip-lines");
            }
        }
        Err(list_fault)
    }
}
