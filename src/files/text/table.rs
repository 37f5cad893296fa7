//! One column of a table.

use crate::lean::Collected;
use std::ops::Range;

use crate::text::{Collector, Column, Cursor, EMPTY_CELL, Parsed, Setting, excerpt, fault, is_one_number};

use super::title::{is_title, leading_lines};

/// First words of a row that sums up the table and is no part of it.
const SUMMARIES: [&str; 5] = ["total", "totals", "sum", "mean", "average"];

/// A space stands for any run of blanks.
fn delimiter_of(cursor: &Cursor) -> u8 {
    let line = cursor.line();
    let unquoted = || line.split('"').step_by(2);
    let holds = |delimiter: u8| unquoted().any(|part| part.as_bytes().contains(&delimiter));
    let only_decimal_marks = cursor.options.layout.decimal_comma
        && !line.contains('"')
        && line.split(',').skip(1).all(|after| after.starts_with(|c: char| c.is_ascii_digit()));
    [b'\t', b';', b','].into_iter().find(|&byte| holds(byte) && !(byte == b',' && only_decimal_marks)).unwrap_or(b' ')
}

/// The cells of one row, without their quotes and padding.
#[derive(Default)]
struct Row {
    start: usize,
    cells: Vec<Range<usize>>,
}

impl Row {
    /// The row at the cursor, split by its own delimiter.
    fn at(mut cursor: Cursor) -> Parsed<Self> {
        let (mut row, delimiter) = (Self::default(), delimiter_of(&cursor));
        row.read(&mut cursor, delimiter)?;
        Ok(row)
    }

    fn read(&mut self, cursor: &mut Cursor, delimiter: u8) -> Parsed<()> {
        let is_padding = |byte| byte == b' ' || (byte == b'\t' && delimiter != b'\t');
        let ends_cell = |byte| byte == delimiter || byte == b'\n' || byte == 0 || (delimiter == b' ' && byte == b'\t');
        self.start = cursor.at;
        self.cells.clear();
        loop {
            cursor.eat_while(is_padding);
            let start = cursor.at;
            let (start, end) = if cursor.eat(b'"') {
                // Two quotes in a row stand for one.
                while (cursor.eat_while(|byte| byte != b'"' && byte != 0), cursor.eat_str("\"\"")).1 {}
                let end = cursor.at;
                if !cursor.eat(b'"') {
                    return Err(fault(start, "a quote is never closed"));
                }
                cursor.eat_while(|byte| is_padding(byte) && delimiter != b' ');
                (start + 1, end)
            } else {
                let rest = cursor.rest().as_bytes();
                let blank = if delimiter == b' ' { b'\t' } else { delimiter };
                cursor.at += memchr::memchr3(delimiter, blank, b'\n', rest).unwrap_or(rest.len());
                (start, cursor.at)
            };
            if !ends_cell(cursor.peek()) {
                return Err(cursor.unexpected("the end of the cell"));
            }
            let cell = cursor.text[start..end].trim_ascii_end();
            self.cells.push(start + cell.len() - cell.trim_ascii_start().len()..start + cell.len());
            if delimiter == b' ' {
                cursor.eat_while(is_padding);
            }
            if cursor.eat(b'\n') || cursor.peek() == 0 {
                return Ok(());
            }
            cursor.eat(delimiter);
        }
    }

    /// Up to the last cell that is not empty.
    fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    fn texts<'a>(&self, text: &'a str) -> impl Iterator<Item = &'a str> {
        self.cells.iter().map(move |cell| &text[cell.clone()])
    }

    /// Exact matches if there are any, and else loose ones.
    fn columns_named(&self, text: &str, name: &str) -> Vec<usize> {
        let is_exact = self.texts(text).any(|cell| cell == name);
        let matches = |cell| if is_exact { cell == name } else { same_name(cell, name) };
        self.texts(text).enumerate().filter(|&(_, cell)| matches(cell)).map(|(column, _)| column).collected()
    }

    fn is_summary(&self, text: &str) -> bool {
        self.texts(text).any(|cell| SUMMARIES.iter().any(|word| cell.trim_end_matches(':').eq_ignore_ascii_case(word)))
    }
}

pub(super) struct Table<'a> {
    /// The lines above the header, or above the first row if the column is chosen by number.
    pub titles: Vec<Cursor<'a>>,
    body: Cursor<'a>,
    delimiter: u8,
    column: usize,
    /// The header, or else the first row.
    model: Row,
}

/// Names match whatever their case and however their words are joined.
fn same_name(a: &str, b: &str) -> bool {
    let folded = |name| str::chars(name).filter(|c| !" _-".contains(*c)).flat_map(char::to_lowercase);
    folded(a).eq(folded(b))
}

fn first_line(mut cursor: Cursor) -> Cursor {
    cursor.filled_line();
    cursor
}

impl<'a> Table<'a> {
    /// Gives nothing if the text has no such column.
    pub fn find(cursor: Cursor<'a>, column: Column, top_comment: &str, out: &impl Collector) -> Parsed<Option<Self>> {
        match column.key.parse::<usize>() {
            Ok(0) => Err(fault(cursor.at, "--column counts from 1")),
            Ok(number) => Self::by_number(cursor, number - 1, column.required, out),
            Err(_) => {
                Ok(Self::by_name(cursor, column.key)?.or_else(|| Self::by_comment(cursor, top_comment, column.key)))
            }
        }
    }

    /// numpy.savetxt writes its header as a comment.
    fn by_comment(cursor: Cursor<'a>, comment: &str, name: &str) -> Option<Self> {
        let body = first_line(cursor);
        let (names, model) = (Row::at(Cursor::new(comment, cursor.options)).ok()?, Row::at(body).ok()?);
        let [column] = names.columns_named(comment, name)[..] else { return None };
        let fits = names.width() == model.width() && !body.on_last_line();
        fits.then(|| Self { titles: Vec::new(), body, delimiter: delimiter_of(&body), column, model })
    }

    fn by_name(cursor: Cursor<'a>, name: &str) -> Parsed<Option<Self>> {
        let has_name = |line| Row::at(line).is_ok_and(|row| !row.columns_named(cursor.text, name).is_empty());
        // A title can mention the name too, so the header is the last line above the numbers that has it.
        let (mut titles, after) = leading_lines(cursor, |line| is_title(line.line(), 10));
        titles.push(first_line(after));
        let Some(header) = titles.iter().rposition(|&line| has_name(line)) else { return Ok(None) };
        let mut body = titles[header];
        titles.truncate(header);

        let (mut model, delimiter) = (Row::default(), delimiter_of(&body));
        model.read(&mut body, delimiter)?;
        match model.columns_named(cursor.text, name)[..] {
            [column] => Ok(Some(Self { titles, body, delimiter, column, model })),
            _ => {
                Err(fault(model.start, format!("several columns are named {}; give --column a number", excerpt(name))))
            }
        }
    }

    fn by_number(cursor: Cursor<'a>, column: usize, required: bool, out: &impl Collector) -> Parsed<Option<Self>> {
        let is_heading = |line: Cursor| {
            let cell = Row::at(line).ok().and_then(|row| row.texts(cursor.text).nth(column));
            is_title(line.line(), out.radix())
                && cell.is_none_or(|cell| {
                    cell.trim_start_matches(['-', '+', '.']).chars().next().is_none_or(|c| !c.is_ascii_digit())
                })
        };
        let (titles, body) = leading_lines(cursor, is_heading);
        let body = first_line(body);
        let (first, delimiter) = (Row::at(body)?, delimiter_of(&body));
        let is_full = |row: &Row| row.width() > 1 && row.cells[1..row.width()].iter().all(|cell| !cell.is_empty());
        let header = titles.iter().enumerate().find_map(|(index, &line)| {
            let is_last = index + 1 == titles.len();
            let row = Row::at(line)
                .ok()
                .filter(|row| delimiter != b' ' && delimiter_of(&line) == delimiter && is_full(row))?;
            (is_last || row.width() >= first.width()).then_some((row, titles.get(index + 1)))
        });
        let model = match header {
            Some((_, Some(next))) => {
                return Err(fault(
                    next.at,
                    "this row under the header has no number in the column; pass --skip-lines if it is no data",
                ));
            }
            Some((header, None)) => header,
            None if body.on_last_line() && !required && (column > 0 || first.width() > 1) => return Ok(None),
            None => Row::at(body)?,
        };
        if column >= model.cells.len() || (!required && column > 0 && model.width() < 2) {
            return Ok(None);
        }
        let is_numeric = |word: &str| word.parse::<f64>().is_ok();
        let has_spaced_numbers =
            first.texts(cursor.text).any(|cell| cell.contains(' ') && cell.split_whitespace().all(is_numeric));
        let is_under_one_name = column == 0
            && titles.last().is_some_and(|title| !title.line().contains(','))
            && is_one_number(body.line().trim());
        if delimiter == b',' && (has_spaced_numbers || is_under_one_name) {
            return Err(fault(first.start, "the commas may be decimal marks; if so, pass --decimal-comma"));
        }
        if titles.is_empty() && column > 0 && first.cells[0].is_empty() && first.texts(cursor.text).nth(1) == Some("0")
        {
            return Err(fault(
                first.start,
                "this row may be a header of column numbers, as pandas writes; if so, pass --skip-lines 1",
            ));
        }
        Ok(Some(Self { titles, body, delimiter, column, model }))
    }

    pub fn read(&self, out: &mut impl Collector) -> Parsed<()> {
        let (mut cursor, mut row, mut last) = (self.body, Row::default(), Row::default());
        let mut first_empty_row = None;
        while cursor.peek() != 0 {
            row.read(&mut cursor, self.delimiter)?;
            // Rows of bare separators are padding at the end, and missing values anywhere else.
            if row.width() == 0 {
                let is_blank = cursor.text[row.start..cursor.at].bytes().all(|byte| byte == b' ' || byte == b'\n');
                first_empty_row = first_empty_row.or((!is_blank).then_some(row.start));
                continue;
            }
            if let Some(at) = first_empty_row {
                return Err(fault(at, EMPTY_CELL));
            }
            if row.cells.len() < self.model.width().max(self.column + 1) || row.width() > self.model.cells.len() {
                let (found, expected) = (row.width(), self.model.width());
                return Err(fault(
                    row.start,
                    format!("the table has {expected} cells in a row, and this row has {found}"),
                ));
            }
            let index = out.len();
            self.read_cell(row.cells[self.column].clone(), out).map_err(|mut fault| {
                fault.index = Some(index);
                fault
            })?;
            std::mem::swap(&mut row, &mut last);
        }
        match out.len() {
            0 => Err(fault(self.model.start, "the table has no rows")),
            _ if last.is_summary(cursor.text) => {
                Err(fault(last.start, "this row seems to sum up the others; remove it, or put # before it"))
            }
            _ => Ok(()),
        }
    }

    fn read_cell(&self, cell: Range<usize>, out: &mut impl Collector) -> Parsed<()> {
        let mut cursor = Cursor { text: &self.body.text[..cell.end], at: cell.start, ..self.body };
        out.take(&mut cursor, Setting::Alone)?;
        if cursor.at == cell.end { Ok(()) } else { Err(cursor.explain(cell.start, &cursor.text[cell])) }
    }
}
