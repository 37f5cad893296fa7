//! A list: one row, one column, or anything in brackets.

use super::collector::{Collector, Origin};
use super::cursor::{Cursor, EMPTY_CELL, Fault, Parsed, fault};
use super::error::excerpt;
use super::number::Setting;
use crate::lean::{Collected, MapBoth};

/// Functions that programs print around a list, and whether its degrees run downwards if they say.
const WRAPPERS: [(&str, Option<bool>); 7] = [
    ("array(", None),
    ("tensor(", None),
    ("vector(", None),
    ("Vec(", None),
    ("Vecsmall(", None),
    ("Polynomial(", Some(false)),
    ("poly1d(", Some(true)),
];
/// The longest `name =` before a list or an expression.
const MAX_LABEL_BYTES: usize = 64;

#[derive(Clone, Copy)]
pub struct Opening {
    closer: u8,
    wrapped: bool,
    pub descending: Option<bool>,
}

impl Cursor<'_> {
    /// Passes `p =`, `p(x) =`, PARI's `%1 =` or IPython's `Out[1]:`.
    pub fn skip_label(&mut self) {
        let len = self
            .rest()
            .bytes()
            .take(MAX_LABEL_BYTES)
            .take_while(|&byte| byte != b'\n')
            .position(|byte| b"=:".contains(&byte));
        let Some(len) = len else { return };
        let label = self.rest()[..len].trim_end();
        if label.starts_with(|c: char| c.is_alphabetic() || c == '%')
            && label.chars().all(|c| c.is_alphanumeric() || "%_()[]".contains(c))
        {
            self.at += len + 1;
            self.eat(b'=');
            self.skip_spaces();
        }
    }

    /// Passes the start of a bracketed list, if there is one.
    pub fn opening(&mut self) -> Option<Opening> {
        let mut ahead = *self;
        ahead.skip_blanks();
        ahead.skip_label();
        let has_module = (ahead.eat_str("np.") || ahead.eat_str("numpy.")) | ahead.eat_str("polynomial.");
        let wrapper = WRAPPERS.iter().find(|wrapper| ahead.eat_str(wrapper.0));
        let closer = match ahead.peek() {
            _ if has_module && wrapper.is_none() => return None,
            b'[' => b']',
            b'{' => b'}',
            b'(' if !ahead.holds_one_item_in_parentheses() => b')',
            _ => return None,
        };
        self.at = ahead.at + 1;
        Some(Opening { closer, wrapped: wrapper.is_some(), descending: wrapper.and_then(|wrapper| wrapper.1) })
    }

    /// True for `(1+2j)`, and false for a tuple.
    fn holds_one_item_in_parentheses(&self) -> bool {
        let inner = self.rest()[1..].split(')').next().unwrap_or_default();
        let is_tuple = if self.options.layout.decimal_comma { inner.contains([';', ' ']) } else { inner.contains(',') };
        !(inner.is_empty() || inner.starts_with('(') || inner.starts_with("np.") || is_tuple)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Separator {
    Blank,
    /// With a digit on each side, where it could be part of a number.
    TightComma,
    Comma,
    Semicolon,
}

/// What lies between two values.
#[derive(Default)]
struct Gap {
    start: usize,
    /// A comma or semicolon, or zero.
    mark: u8,
    tabs: usize,
    breaks_line: bool,
    mark_starts_line: bool,
}

impl Gap {
    #[inline(always)]
    fn read(cursor: &mut Cursor) -> Self {
        let mut gap = Self { start: cursor.at, ..Self::default() };
        loop {
            match cursor.peek() {
                b' ' | b'\x0c' => {}
                b'\t' => gap.tabs += 1,
                b'\n' => (gap.breaks_line, gap.tabs) = (true, 0),
                mark @ (b',' | b';') if gap.mark == 0 => (gap.mark, gap.mark_starts_line) = (mark, gap.breaks_line),
                _ => return gap,
            }
            cursor.at += 1;
        }
    }
}

/// What the separators so far say about the arrangement of the values.
#[derive(Default)]
struct Shape {
    /// The kind and place of the first separator within a line.
    in_line: Option<(Separator, usize)>,
    has_marked_break: bool,
    has_bare_break: bool,
    starts_with_tab: bool,
}

impl Shape {
    /// Notes the gap that ends at the cursor, and refuses it if it leaves any doubt.
    #[inline(always)]
    fn note(&mut self, gap: &Gap, cursor: &Cursor, bracketed: bool) -> Parsed<()> {
        if gap.breaks_line {
            if gap.mark_starts_line && !bracketed {
                return Err(fault(gap.start + cursor.text[gap.start..].find([',', ';']).unwrap_or(0), EMPTY_CELL));
            }
            *(if gap.mark == 0 { &mut self.has_bare_break } else { &mut self.has_marked_break }) = true;
        } else {
            let is_digit = |at| cursor.byte(at).is_ascii_digit();
            let separator = match gap.mark {
                b';' => Separator::Semicolon,
                b',' if cursor.at == gap.start + 1 && is_digit(gap.start - 1) && is_digit(cursor.at) => {
                    Separator::TightComma
                }
                // Before a sign or a quote, a comma says nothing about whether others have a space after them.
                b',' if cursor.at == gap.start + 1 => {
                    self.in_line.map_or(Separator::TightComma, |(first, _)| match first {
                        Separator::Comma => Separator::Comma,
                        _ => Separator::TightComma,
                    })
                }
                b',' => Separator::Comma,
                _ if !bracketed && gap.tabs > usize::from(!self.starts_with_tab) => {
                    return Err(fault(gap.start, EMPTY_CELL));
                }
                _ => Separator::Blank,
            };
            let (first, first_at) = *self.in_line.get_or_insert((separator, gap.start));
            if separator == Separator::TightComma && !bracketed && cursor.peek() == b'0' && is_digit(cursor.at + 1) {
                return Err(doubtful_comma(cursor, gap.start));
            }
            if first != separator {
                return Err(match (first, separator) {
                    (Separator::TightComma, _) => doubtful_comma(cursor, first_at),
                    (_, Separator::TightComma) => doubtful_comma(cursor, gap.start),
                    _ => fault(
                        gap.start,
                        "the separator changes here; remove any thousands marks, or if each number is a value, pass --flat",
                    ),
                });
            }
        }
        Ok(())
    }
}

/// The characters around a comma, as far as they could be one number.
fn number_around<'a>(cursor: &Cursor<'a>, comma: usize) -> &'a str {
    let in_number = |c: char| c.is_ascii_digit() || ",.-".contains(c);
    let start = cursor.text[..comma].trim_end_matches(in_number).len();
    let end = cursor.text.len() - cursor.text[comma..].trim_start_matches(in_number).len();
    cursor.text[start..end].trim_end_matches(',')
}

#[cold]
fn doubtful_comma(cursor: &Cursor, comma: usize) -> Box<Fault> {
    let number = excerpt(number_around(cursor, comma));
    fault(
        comma,
        format!(
            "the comma in {number} may be a decimal mark (pass --decimal-comma), a thousands mark (remove it), or \
             stand between the columns of a table (pass --column) or the values of a list (pass --flat)"
        ),
    )
}

/// Whether the text is also one number, such as `1,5` or `1,234,567.8`.
pub fn is_one_number(text: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let Some((head, tail)) = text.trim_start_matches(['-', '+']).split_once(',') else { return false };
    let (groups, fraction) = tail.split_once('.').unwrap_or((tail, "0"));
    let in_thousands = head.len() <= 3 && groups.split(',').all(|group| group.len() == 3 && is_digits(group));
    is_digits(head) && (is_digits(tail) || (in_thousands && is_digits(fraction)))
}

/// Reads one value, in quotes or not, which must end at a separator.
#[inline(always)]
fn read_value(cursor: &mut Cursor, closer: u8, out: &mut impl Collector) -> Parsed<()> {
    let (start, first) = (cursor.at, cursor.peek());
    match first {
        b'"' | b'\'' => {
            cursor.at += 1;
            cursor.skip_spaces();
            if cursor.peek() == first {
                return Err(fault(start, EMPTY_CELL));
            }
            out.take(cursor, Setting::Alone)?;
            cursor.skip_spaces();
            if !cursor.eat(first) {
                return Err(cursor.not_a_number(start));
            }
        }
        b',' | b';' => return Err(fault(start, EMPTY_CELL)),
        b'[' | b'{' => return Err(fault(start, "lists within a list cannot be read; give one row")),
        _ => out.take(cursor, if closer == 0 { Setting::Bare } else { Setting::Bracketed })?,
    }
    match cursor.peek() {
        b',' if cursor.options.layout.decimal_comma
            && cursor.byte(cursor.at + 1).is_ascii_digit()
            && cursor.byte(cursor.at - 1).is_ascii_digit() =>
        {
            Err(cursor.not_a_number(start))
        }
        b' ' | b'\t' | b'\n' | b'\x0c' | b',' | b';' | 0 => Ok(()),
        next if next == closer => Ok(()),
        _ => Err(cursor.not_a_number(start)),
    }
}

/// Reads values up to `closer`, which is zero for the end of the text. Says too whether a separator came last.
fn read_values(cursor: &mut Cursor, closer: u8, out: &mut impl Collector) -> Parsed<(Shape, bool)> {
    let flat = cursor.options.layout.flat;
    let mut gap = Gap::read(cursor);
    if gap.mark != 0 {
        return Err(fault(gap.start + cursor.text[gap.start..].find([',', ';']).unwrap_or(0), EMPTY_CELL));
    }
    let mut shape = Shape { starts_with_tab: gap.tabs > 0, ..Shape::default() };
    while cursor.peek() != closer && cursor.peek() != 0 {
        let index = out.len();
        if index > 0 && !flat {
            shape.note(&gap, cursor, closer != 0)?;
        }
        read_value(cursor, closer, out).map_err(|mut fault| {
            fault.index = Some(index);
            fault
        })?;
        gap = Gap::read(cursor);
    }
    Ok((shape, gap.mark != 0))
}

pub fn read_bracketed(mut cursor: Cursor, opening: Opening, out: &mut impl Collector) -> Parsed<()> {
    let (shape, _) = read_values(&mut cursor, opening.closer, out)?;
    cursor.expect(opening.closer)?;
    if let Some((separator, at)) = shape.in_line {
        // MATLAB ends the rows of a matrix with semicolons, and a list with commas has one at each line's end too.
        if if separator == Separator::Blank { shape.has_marked_break } else { shape.has_bare_break } {
            return Err(fault(at, "the brackets hold rows and columns; give one row, or pass --flat"));
        }
    }
    if opening.wrapped {
        cursor.skip_keyword_arguments()?;
        cursor.expect(b')')?;
    }
    // PARI marks a column with a tilde.
    cursor.eat_while(|byte| b"~;".contains(&byte) || byte.is_ascii_whitespace());
    if cursor.peek() == 0 { Ok(()) } else { Err(cursor.unexpected("nothing after the list")) }
}

impl Cursor<'_> {
    /// Passes such as `, shape=(3,), dtype=int8`.
    fn skip_keyword_arguments(&mut self) -> Parsed<()> {
        let (start, mut intervals) = (self.at, [(); 2].map_both(|()| vec![Some(-1.0), Some(1.0)]));
        loop {
            let mut ahead = *self;
            let has_comma = ahead.eat(b',');
            ahead.skip_blanks();
            let Some(name) = ahead.name().filter(|_| has_comma && ahead.eat(b'=')) else { break };
            let value = ahead.at;
            if ahead.eat(b'(') || (matches!(name, "domain" | "window") && ahead.eat(b'[')) {
                ahead.eat_while(|byte| byte.is_ascii_digit() || b", .e+-".contains(&byte));
                if let "domain" | "window" = name {
                    let ends = ahead.text[value + 1..ahead.at].split(',').map(|end| end.trim().parse::<f64>().ok());
                    intervals[usize::from(name == "window")] = ends.collected();
                }
                let _closed = ahead.eat(b')') || ahead.eat(b']');
            }
            ahead.eat_while(|byte| byte.is_ascii_alphanumeric() || b"._'<>".contains(&byte));
            *self = ahead;
        }
        let cause = "the domain and the window differ, so these are no coefficients of x; print p.convert()";
        if intervals[0] == intervals[1] { Ok(()) } else { Err(fault(start, cause)) }
    }
}

/// Whether the first row is shorter than the second, which no wrapped list's is by half.
fn is_ragged(body: &str) -> bool {
    let mut widths = body.lines().map(|line| line.split([' ', '\t', ',', ';']).filter(|cell| !cell.is_empty()).count());
    widths.next().zip(widths.find(|&width| width > 0)).is_some_and(|(first, second)| 3 * first <= 2 * second)
}

/// Reads a list with no brackets. `header` is the line above it, if any.
pub fn read_bare<C: Collector>(mut cursor: Cursor, origin: Origin, header: Option<&str>, out: &mut C) -> Parsed<()> {
    cursor.filled_line();
    let body = cursor.rest().trim_ascii();
    let (shape, ends_with_mark) = read_values(&mut cursor, 0, out)?;
    let Some((separator, at)) = shape.in_line else { return Ok(()) };
    let has_rows = shape.has_bare_break || (shape.has_marked_break && ends_with_mark);
    let is_tight = separator == Separator::TightComma && !cursor.options.layout.decimal_comma;
    let names_its_values = |header: &str| {
        let names =
            || header.split([',', ';', '\t']).map(|name| name.trim().trim_matches('"')).filter(|name| !name.is_empty());
        names().count() == out.len() && !names().all(|name| name.ends_with(|c: char| c.is_ascii_digit()))
    };
    let by_number = cursor.options.layout.column.and_then(|column| column.key.parse::<usize>().ok());

    let rows_may_be_numbers = has_rows && cursor.options.layout.column.is_none();
    if is_tight && (rows_may_be_numbers || (origin == Origin::File && is_one_number(body))) {
        Err(doubtful_comma(&cursor, at))
    } else if has_rows || header.is_some_and(names_its_values) {
        Err(fault(
            at,
            match cursor.options.layout.column {
                Some(column) => format!("this is a table with no column {}", excerpt(column.key)),
                None if is_ragged(body) => {
                    "the rows differ in length; give the coefficients alone, without their number, as one row".into()
                }
                None => "this is a table; choose a column with --column, or if it is one list, pass --flat".into(),
            },
        ))
    } else if origin == Origin::File && by_number.is_some_and(|number| number <= out.len()) {
        Err(fault(
            at,
            "this may be a list or a table of one row; give --column once for each operand, with - for a list",
        ))
    } else if C::ONE_PER_LINE {
        Err(fault(at, "a line holds more than one integer; remove thousands marks, or pass --flat"))
    } else {
        Ok(())
    }
}
