//! A position in the text, and the parse errors that refer to it.

use std::fmt::Display;

use super::element::Misfit;
use super::error::excerpt;
use super::{Error, ReadOptions};

/// An error with its byte offset. Lines are counted only once there is one.
#[derive(Debug)]
pub struct Fault {
    pub at: usize,
    /// Of the value in its list.
    pub index: Option<usize>,
    pub error: Error,
    pub kind: FaultKind,
}

/// What a reader that has other readings to try must know of a fault.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FaultKind {
    /// The text was understood, and is too large.
    Limit,
    /// A word with no likeness to a number.
    StrayWord,
    Other,
}

impl Fault {
    #[cold]
    pub fn of(at: usize, error: Error) -> Box<Self> {
        Box::new(Self { at, index: None, error, kind: FaultKind::Other })
    }

    pub fn beyond_limit(mut self: Box<Self>) -> Box<Self> {
        self.kind = FaultKind::Limit;
        self
    }
}

pub type Parsed<T> = Result<T, Box<Fault>>;

#[cold]
pub fn fault(at: usize, cause: impl Display) -> Box<Fault> {
    Fault::of(at, Error::bad_input(cause))
}

pub const EMPTY_CELL: &str = "a cell is empty; write 0 there if it means zero";

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    /// Holds no zero byte.
    pub text: &'a str,
    /// Always on a character boundary.
    pub at: usize,
    pub options: &'a ReadOptions<'a>,
    /// False if the text has no imaginary unit, which saves looking past each number for one.
    pub may_be_complex: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, options: &'a ReadOptions<'a>) -> Self {
        let may_be_complex = [b"ij", b"IJ"].iter().any(|&&[a, b]| memchr::memchr2(a, b, text.as_bytes()).is_some());
        Self { text, at: 0, options, may_be_complex }
    }

    /// Zero past the end.
    #[inline]
    pub fn byte(&self, at: usize) -> u8 {
        self.text.as_bytes().get(at).copied().unwrap_or(0)
    }

    #[inline]
    pub fn peek(&self) -> u8 {
        self.byte(self.at)
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// Up to the line's end.
    pub fn line(&self) -> &'a str {
        let rest = self.rest();
        &rest[..memchr::memchr(b'\n', rest.as_bytes()).unwrap_or(rest.len())]
    }

    pub fn skip_line(&mut self) {
        self.at += self.line().len();
        self.eat(b'\n');
    }

    /// Passes blank lines, and gives the next if there is one.
    pub fn filled_line(&mut self) -> Option<&'a str> {
        let blanks = &self.rest()[..self.rest().len() - self.rest().trim_ascii_start().len()];
        self.at +=
            if blanks.len() == self.rest().len() { blanks.len() } else { blanks.rfind('\n').map_or(0, |at| at + 1) };
        Some(self.line()).filter(|line| !line.is_empty())
    }

    /// Whether only blanks remain after this line.
    pub fn on_last_line(&self) -> bool {
        self.rest()[self.line().len()..].trim_ascii_start().is_empty()
    }

    #[inline]
    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == byte;
        self.at += usize::from(found);
        found
    }

    pub fn eat_str(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        self.at += if found { text.len() } else { 0 };
        found
    }

    /// Passes ASCII bytes of one kind, and says whether there were any.
    #[inline]
    pub fn eat_while(&mut self, wanted: impl Fn(u8) -> bool) -> bool {
        let start = self.at;
        while wanted(self.peek()) {
            self.at += 1;
        }
        self.at > start
    }

    #[inline]
    pub fn skip_spaces(&mut self) -> bool {
        self.eat_while(|byte| byte == b' ')
    }

    /// Line ends too.
    pub fn skip_blanks(&mut self) -> bool {
        self.eat_while(|byte| byte.is_ascii_whitespace())
    }

    /// Passes a sign if there is one, and says whether it was a minus.
    #[inline]
    pub fn sign(&mut self) -> bool {
        let byte = self.peek();
        self.at += usize::from((byte == b'-') | (byte == b'+'));
        byte == b'-'
    }

    pub fn name(&mut self) -> Option<&'a str> {
        let rest = self.rest();
        let len = rest.find(|c: char| !(c.is_alphabetic() || c.is_ascii_digit() || c == '_')).unwrap_or(rest.len());
        rest.starts_with(char::is_alphabetic).then(|| {
            self.at += len;
            &rest[..len]
        })
    }

    pub fn expect(&mut self, byte: u8) -> Parsed<()> {
        if self.eat(byte) { Ok(()) } else { Err(self.unexpected(&format!("`{}`", char::from(byte)))) }
    }

    #[cold]
    pub fn unexpected(&self, expected: &str) -> Box<Fault> {
        match self.rest().trim_ascii_start() {
            "" => fault(self.text.trim_ascii_end().len(), format!("the text ends where {expected} should follow")),
            _ => fault(self.at, format!("expected {expected} but found {}", excerpt(self.line().trim_end()))),
        }
    }

    /// A fault in the number that runs from `start` to here.
    #[cold]
    pub fn misfit(&self, start: usize, why: impl Display) -> Box<Fault> {
        fault(start, format!("{} {why}", excerpt(&self.text[start..self.at])))
    }

    /// Says as well as it can why the word at `start` is no number.
    #[cold]
    pub fn not_a_number(&self, start: usize) -> Box<Fault> {
        let rest = &self.text[start..];
        let decimal_comma = self.options.layout.decimal_comma;
        let quoted = rest.strip_prefix('"').and_then(|inner| inner.split_once('"')).map(|(inner, _)| inner);
        let ends = |c: char| c.is_ascii_whitespace() || matches!(c, ';' | ']' | '"') || (c == ',' && !decimal_comma);
        let word = quoted.unwrap_or_else(|| rest.split(ends).next().filter(|word| !word.is_empty()).unwrap_or(rest));
        self.explain(start, word)
    }

    #[cold]
    pub fn explain(&self, start: usize, word: &str) -> Box<Fault> {
        let numeric = word.chars().all(|c| c.is_ascii_digit() || c.is_whitespace() || "+-.,'_".contains(c))
            && word.contains(|c: char| c.is_ascii_digit());
        let lower = word.to_ascii_lowercase();
        let names_infinity = |part: &str| ["nan", "nanj", "inf", "infj", "infinity"].contains(&part);
        let why = if word.trim().is_empty() {
            return fault(start, EMPTY_CELL);
        } else if word.starts_with("...") || word.starts_with('…') {
            "stands for values that were left out; save the array with numpy.save or numpy.savetxt".into()
        } else if lower.split(|c: char| !c.is_ascii_alphabetic()).any(names_infinity) {
            Misfit::NotFinite.to_string()
        } else if numeric && self.options.layout.decimal_comma && word.contains('.') {
            "has a point, which with --decimal-comma may be a thousands mark; remove such marks".into()
        } else if numeric && !self.options.layout.decimal_comma && word.contains(',') {
            "has a comma; pass --decimal-comma if that is its decimal mark, and remove thousands marks".into()
        } else if numeric && word.contains(|c: char| c.is_whitespace() || "'_".contains(c)) {
            "is not a number; remove thousands marks".into()
        } else if word.len() > 2 && word.chars().all(|c| c.is_ascii_hexdigit()) {
            "is not a decimal number; write 0x before every value that is hexadecimal".into()
        } else {
            return Box::new(Fault {
                kind: FaultKind::StrayWord,
                ..*fault(start, format!("{} is not a number", excerpt(word)))
            });
        };
        fault(start, format!("{} {why}", excerpt(word)))
    }
}
