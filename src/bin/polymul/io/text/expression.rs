//! The grammar of expressions in one variable:
//!
//! ```text
//! sum     = [sign] product { sign ["-"] product }
//! product = power { ["*" | "/"] power }
//! power   = atom [ superscripts | ("^" | "**") [sign] power ]
//! atom    = number | name | "(" sum ")" | "Mod(" integer "," integer ")"
//! ```
//!
//! When multiplication is implicit, the second factor must start with a name or a bracket. Directly after a divisor it
//! is refused as ambiguous, as in `1/2x`.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::cursor::{Cursor, Parsed, fault};
use super::number::is_imaginary_unit;
use super::terms::{Product, Sum};
use crate::io::error::excerpt;
use crate::io::limits::{MAX_DEGREE, MAX_EXPONENT_BITS, MAX_EXPRESSION_BITS, MAX_FLAG_BITS, MAX_NESTING};
use crate::io::values::{Scalar, Values};
use crate::io::{ReadOptions, Want};

pub(super) const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
const TIMES: [&str; 4] = ["*", "·", "⋅", "×"];
const NEGATIVE_POWER: &str =
    "which no polynomial has; multiply through by a power of the variable, or see `divrem` and `inv-series`";

/// Whether a variable may come straight after its coefficient. `1O` and `2e` are more likely slips.
pub fn may_follow_a_number(variable: &str) -> bool {
    variable.chars().count() == 1 && !"OolIeEijJ".contains(variable)
}

/// Whether there is a sign of a product or a power, which no list has.
pub(super) fn is_marked(text: &str) -> bool {
    let is_mark = |c: char| "^*·⋅×".contains(c) || SUPERSCRIPTS.contains(&c);
    text.contains(is_mark) || (text.contains('(') && text.contains(char::is_alphabetic))
}

/// The value of a flag, such as `119*2^23+1`. Blanks and underscores are passed over.
pub fn integer(text: &str) -> Option<BigInt> {
    let (text, options) = (text.replace([' ', '_'], ""), ReadOptions::plain(Want::Integer));
    let mut parser = Parser { cursor: Cursor::new(&text, &options), variable: None, is_marked: true, depth: 0 };
    let sum = parser.sum().ok().filter(|_| parser.cursor.at == text.len() && parser.variable.is_none())?;
    sum.evaluate(&parser.cursor, MAX_FLAG_BITS).ok()?.get(0).to_big()
}

/// The coefficients from degree 0 up, and the variable if there is one.
pub(super) fn read(mut cursor: Cursor<'_>) -> Parsed<(Values, Option<&str>)> {
    cursor.skip_blanks();
    cursor.skip_label();
    let (start, text) = (cursor.at, cursor.rest().trim_ascii_end());
    let is_marked = is_marked(text) || text.contains(" + ") || text.contains(" - ");
    let mut parser = Parser { cursor, variable: first_raised_name(text), is_marked, depth: 0 };
    let is_sympy = parser.cursor.eat_str("Poly(");
    let sum = parser.sum()?;
    if is_sympy {
        parser.sympy_arguments()?;
    }
    parser.cursor.eat_while(|byte| byte == b';' || byte.is_ascii_whitespace());
    match parser.cursor.peek() {
        0 => {}
        b'=' => return Err(fault(parser.cursor.at, "this is an equation; give its polynomial alone")),
        _ => return Err(parser.cursor.unexpected("+ or -")),
    }
    // A lone word is more likely a header or a file's name, `1-2` a slip, and `2^3 -1` a list.
    let is_evident = match parser.variable {
        Some(variable) if text == variable => "xXyztq".contains(variable),
        Some(variable) => variable.chars().count() == 1 || is_marked || text.contains(['+', ' ']),
        None => {
            let is_list = text.contains('\n')
                || text.split([' ', '\t']).skip(1).any(|word| word.len() > 1 && word.starts_with(['+', '-']));
            !is_list && (is_marked || text.contains('+'))
        }
    };
    if !is_evident {
        return Err(cursor.not_a_number(start));
    }
    Ok((sum.evaluate(&cursor, MAX_EXPRESSION_BITS)?, parser.variable))
}

/// `i` is the imaginary unit, unless it is the first thing that is raised to a power.
fn first_raised_name(text: &str) -> Option<&str> {
    let before = text[..text.find('^').or_else(|| text.find("**"))?].trim_ascii_end();
    let name = &before[before.trim_end_matches(char::is_alphabetic).len()..];
    is_imaginary_unit(name).then_some(name)
}

enum Atom {
    Number(Scalar),
    ImaginaryUnit,
    Variable,
    Bracket(Sum),
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    variable: Option<&'a str>,
    is_marked: bool,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn sum(&mut self) -> Parsed<Sum> {
        let mut sum = Sum::default();
        self.cursor.skip_blanks();
        let mut negative = self.cursor.sign();
        loop {
            self.cursor.skip_blanks();
            let product = self.product(negative)?;
            sum.add(product, &self.cursor)?;
            let end = self.cursor.at;
            self.cursor.skip_blanks();
            let at = self.cursor.at;
            if !matches!(self.cursor.peek(), b'+' | b'-') {
                return Ok(sum);
            }
            // `12x`, `-3` and `-4`, on a line each, are a list with a slip in it.
            if !self.is_marked && self.cursor.text[end..at].contains('\n') && self.cursor.byte(at + 1) != b' ' {
                return Err(self.cursor.unexpected("the end of the expression"));
            }
            negative = self.cursor.sign();
            self.cursor.skip_blanks();
            negative ^= self.cursor.eat(b'-');
        }
    }

    fn product(&mut self, negative: bool) -> Parsed<Product> {
        let (start, mut divides, mut is_joined) = (self.cursor.at, false, false);
        let mut product = Product { start, negative, ..Product::default() };
        loop {
            let at = self.cursor.at;
            let atom = self.atom(is_joined.then_some(start))?;
            let exponent = self.exponent()?;
            let (is_divisor, count) = (divides ^ (exponent < 0), exponent.unsigned_abs());
            match atom {
                Atom::Variable if exponent < 0 => {
                    return Err(self.cursor.misfit(at, format!("has a negative exponent, {NEGATIVE_POWER}")));
                }
                Atom::Variable if !divides => product.degree = product.degree.saturating_add(count),
                Atom::Number(value) => product.take_number(value, count, is_divisor),
                Atom::ImaginaryUnit if count == 1 && !is_divisor && !product.imaginary => product.imaginary = true,
                Atom::ImaginaryUnit => {
                    let unit = self.cursor.with_imaginary(at, Scalar::Small(0), Scalar::Small(1))?;
                    product.take_number(unit, count, is_divisor);
                }
                Atom::Bracket(sum) if !is_divisor || sum.is_constant() => product.take(sum, count, is_divisor),
                _ => {
                    return Err(self
                        .cursor
                        .misfit(start, format!("has the variable in a denominator, {NEGATIVE_POWER}")));
                }
            }
            if product.degree > MAX_DEGREE as u64 {
                return Err(self.cursor.misfit(start, format!("has an exponent above the limit of {MAX_DEGREE}")));
            }
            let mut ahead = self.cursor;
            let is_tight = !ahead.skip_blanks();
            let was_divisor = std::mem::replace(&mut divides, ahead.eat(b'/'));
            is_joined = !divides && !TIMES.iter().any(|sign| ahead.eat_str(sign));
            if !is_joined {
                ahead.skip_blanks();
                product.negative ^= ahead.sign();
            } else if !(ahead.rest().starts_with(|c: char| c == '(' || c.is_alphabetic())
                && (is_tight || self.is_marked))
            {
                return Ok(product);
            } else if was_divisor && (is_tight || ahead.peek() == b'(') {
                return Err(ahead.unexpected("`*`, to show what is divided,"));
            }
            self.cursor = ahead;
        }
    }

    /// `joined` is the start of the product, if no operator came before.
    fn atom(&mut self, joined: Option<usize>) -> Parsed<Atom> {
        let at = self.cursor.at;
        if self.cursor.eat(b'(') {
            return self.bracket(b')');
        } else if let Some(literal) = self.cursor.any_literal() {
            return literal.value(false, &self.cursor).map(Atom::Number);
        }
        match self.cursor.name().ok_or_else(|| self.cursor.unexpected("a term"))? {
            "Mod" => self.cursor.residue(at).map(Atom::Number),
            name if is_imaginary_unit(name) && self.variable != Some(name) => Ok(Atom::ImaginaryUnit),
            name => match joined.filter(|_| !may_follow_a_number(name) && !self.is_marked) {
                Some(start) => Err(self.cursor.not_a_number(start)),
                None => self.use_variable(at, name).map(|()| Atom::Variable),
            },
        }
    }

    fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        let refusal =
            || fault(self.cursor.at, format!("brackets and exponents are nested beyond the limit of {MAX_NESTING}"));
        (self.depth <= MAX_NESTING).then_some(()).ok_or_else(refusal)
    }

    fn bracket(&mut self, closer: u8) -> Parsed<Atom> {
        self.descend()?;
        let sum = self.sum()?;
        self.depth -= 1;
        self.cursor.expect(closer).map(|()| sum.into_number().map_or_else(Atom::Bracket, Atom::Number))
    }

    /// 1 if there is none.
    fn exponent(&mut self) -> Parsed<i64> {
        let (start, mut ahead) = (self.cursor.at, self.cursor);
        let raised = ahead.rest().strip_prefix('⁻').unwrap_or(ahead.rest());
        let digits = raised.chars().map_while(|c| SUPERSCRIPTS.iter().position(|&digit| digit == c));
        if let Some(count) =
            digits.map(|digit| digit as i64).reduce(|high, digit| high.saturating_mul(10).saturating_add(digit))
        {
            self.cursor.at = ahead.text.len() - raised.trim_start_matches(SUPERSCRIPTS).len();
            return Ok(if ahead.eat_str("⁻") { -count } else { count });
        }
        ahead.skip_blanks();
        if !(ahead.eat(b'^') || ahead.eat_str("**")) {
            return Ok(1);
        }
        ahead.skip_blanks();
        let (negative, options) = (ahead.sign(), ReadOptions::plain(Want::Integer));
        let mut inner = Parser { cursor: Cursor { options: &options, ..ahead }, variable: None, ..*self };
        inner.descend()?;
        let value = inner.whole_power();
        self.cursor.at = inner.cursor.at;
        match value.map(|value| value.and_then(|value| value.checked_mul(if negative { -1 } else { 1 }))) {
            Ok(Some(value)) => Ok(value),
            Ok(None) => Err(self.cursor.misfit(start, "is an exponent beyond the limit of 2^63")),
            Err(fault) if fault.error.to_string().contains("limit") => Err(fault),
            Err(_) => {
                Err(ahead.unexpected("a whole number as the exponent (for a root of x, substitute a power for x)"))
            }
        }
    }

    /// The value of an exponent, if it fits.
    fn whole_power(&mut self) -> Parsed<Option<i64>> {
        let (mut product, mut sum) = (Product { start: self.cursor.at, ..Product::default() }, Sum::default());
        let atom = if self.cursor.eat(b'{') { self.bracket(b'}') } else { self.atom(None) }?;
        match (atom, self.exponent()?) {
            (Atom::Number(Scalar::Small(value)), 1) => return Ok(Some(value)),
            (Atom::Number(value), count) => product.take_number(value, count.unsigned_abs(), count < 0),
            (Atom::Bracket(inner), count) if inner.is_constant() => {
                product.take(inner, count.unsigned_abs(), count < 0)
            }
            _ => return Err(self.cursor.not_a_number(product.start)),
        }
        sum.add(product, &self.cursor)?;
        Ok(sum.evaluate(&self.cursor, MAX_EXPONENT_BITS)?.get(0).to_big().and_then(|value| value.to_i64()))
    }

    fn use_variable(&mut self, at: usize, name: &'a str) -> Parsed<()> {
        // In x(x+1) the bracket is a factor.
        let argument = self.cursor.rest().strip_prefix('(').filter(|_| self.variable != Some(name));
        let is_call = argument.is_some_and(|inner| {
            name.chars().count() > 1 || !inner.split(')').take(1).any(|inner| inner.contains(name))
        });
        let why = match name {
            "O" | "o" | "Order" if is_call => {
                "(…) is an order term; remove it, and cut the result with --range 0..N".into()
            }
            _ if is_call && self.cursor.byte(self.cursor.at + 1) == b'[' => {
                "(…) is a list of an unknown kind; give the coefficients of the powers of x".into()
            }
            _ if is_call => "(…) is a function; write out its value, or the terms of its series".into(),
            "pi" | "Pi" | "π" | "inf" | "Inf" | "nan" | "NaN" | "oo" => {
                " is no variable; write a finite number in digits".into()
            }
            _ => match *self.variable.get_or_insert(name) {
                variable if variable == name => return Ok(()),
                variable => format!(
                    " is a second variable beside {variable}; put a number for it, or a power of {variable} above every degree"
                ),
            },
        };
        Err(fault(at, excerpt(name) + &why))
    }

    /// The `, x, domain='ZZ')` or `, x, modulus=7)` that ends SymPy's `Poly`.
    fn sympy_arguments(&mut self) -> Parsed<()> {
        while self.cursor.eat(b',') {
            self.cursor.skip_blanks();
            let at = self.cursor.at;
            if self.cursor.eat_str("modulus=") {
                self.cursor.stated_modulus(at)?;
            } else if self.cursor.eat_str("domain='") {
                self.cursor.name();
                self.cursor.expect(b'\'')?;
            } else {
                let name = self.cursor.name().ok_or_else(|| self.cursor.unexpected("the variable"))?;
                self.use_variable(at, name)?;
            }
        }
        self.cursor.expect(b')')
    }
}
