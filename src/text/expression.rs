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

use crate::lean::Collected;
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::cursor::{Cursor, FaultKind, Parsed, fault};
use super::limits::{MAX_DEGREE, MAX_EXPONENT_BITS, MAX_EXPRESSION_BITS, MAX_FLAG_BITS};
use super::limits::{MAX_FRACTION_EXPRESSION_BITS, MAX_NESTING};
use super::number::is_imaginary_unit;
use super::remarks::Remarks;
use super::terms::{Product, Sum};
use super::values::{Scalar, Values};
use super::variable::{Variable, may_follow_a_number};
use super::{Modulus, ReadOptions, SUPERSCRIPTS, Want};

const TIMES: [&str; 4] = ["*", "·", "⋅", "×"];
const NEGATIVE_POWER: &str =
    "which no polynomial has; multiply through by a power of the variable, or see `divrem` and `inv-series`";
const JOINED_LINES: &str =
    "took this line as more of the expression above; if it is another, give it as another operand";

/// Whether there is a sign of a product or a power, which no list has.
pub fn is_marked(text: &str) -> bool {
    let is_mark = |c: char| "^*·⋅×".contains(c) || SUPERSCRIPTS.contains(&c);
    text.contains(is_mark) || (text.contains('(') && text.contains(char::is_alphabetic))
}

/// The value of a flag, such as `119*2^23+1`, perhaps as a residue. Blanks and underscores are passed over.
pub fn integer(text: &str, modulus: Option<&Modulus>) -> Option<BigInt> {
    let (text, options) = (text.replace([' ', '_'], ""), ReadOptions { modulus, ..ReadOptions::plain(Want::Integer) });
    let mut parser = Parser::new(Cursor::new(&text, &options), true);
    let sum = parser.sum().ok().filter(|_| parser.cursor.at == text.len() && parser.variable.name.is_none())?;
    sum.evaluate(&parser.cursor, MAX_FLAG_BITS).ok()?.get(0).to_big()
}

/// The coefficients from degree 0 up.
pub fn read(mut cursor: Cursor<'_>) -> Parsed<(Values, Remarks)> {
    cursor.skip_blanks();
    cursor.skip_label();
    let (start, text) = (cursor.at, cursor.rest().trim_ascii_end());
    let is_marked = is_marked(text) || text.contains(" + ") || text.contains(" - ");
    let mut parser = Parser { variable: Variable::of(text, start), ..Parser::new(cursor, is_marked) };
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
    let is_evident = match parser.variable.name {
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
    if cursor.options.want == Want::Any && text.contains('/') && sum.bits(&cursor) > MAX_FRACTION_EXPRESSION_BITS as f64
    {
        let options = ReadOptions { want: Want::Double, ..*cursor.options };
        let (values, mut remarks) = read(Cursor { options: &options, ..cursor })?;
        let note = "this is so large that its fractions were rounded to f64 first; --type rational keeps them exact";
        remarks.notes.push((start, note.into()));
        return Ok((values, remarks));
    }
    let joined = parser.joined_lines.map(|at| (at, JOINED_LINES.into()));
    let notes = joined.into_iter().chain(parser.variable.doubt(text, &cursor)?).collected();
    let remarks = Remarks { variable: parser.variable.name.map(String::from), descending: Some(false), notes };
    Ok((sum.evaluate(&cursor, MAX_EXPRESSION_BITS)?, remarks))
}

enum Atom {
    Number(Scalar),
    ImaginaryUnit,
    Variable,
    Bracket(Sum),
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    variable: Variable<'a>,
    is_marked: bool,
    depth: usize,
    /// The start of the first line that could also be an expression of its own.
    joined_lines: Option<usize>,
}

impl<'a> Parser<'a> {
    fn new(cursor: Cursor<'a>, is_marked: bool) -> Self {
        Self { cursor, variable: Variable::default(), is_marked, depth: 0, joined_lines: None }
    }

    /// Whether a line ends in these blanks, with no operator or bracket left open. Notes that if so.
    fn joins_lines(&mut self, blanks: std::ops::Range<usize>) -> bool {
        let joins = self.depth == 0 && self.cursor.text[blanks.clone()].contains('\n');
        self.joined_lines = self.joined_lines.or(joins.then_some(blanks.end));
        joins
    }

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
            if self.joins_lines(end..at) && !self.is_marked && self.cursor.byte(at + 1) != b' ' {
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
            let end = self.cursor.at;
            let (atom, exponent) = self.power_of(atom)?;
            self.variable.is_raised |= matches!(atom, Atom::Variable) && self.cursor.at > end;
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
                return Err(self
                    .cursor
                    .misfit(start, format!("has an exponent above the limit of {MAX_DEGREE}"))
                    .beyond_limit());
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
            } else if self.joins_lines(self.cursor.at..ahead.at)
                && (product.degree > 0 || self.cursor.text[start..self.cursor.at] == *"1")
            {
                // No program breaks a term after its power, or writes the coefficient 1.
                return Err(fault(
                    ahead.at,
                    "this line seems to be a second expression; give it as another operand, or start the line with `*`",
                ));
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
            self.variable.see_number(at, &self.cursor);
            return literal.value(false, &self.cursor).map(Atom::Number);
        }
        match self.cursor.name().ok_or_else(|| self.cursor.unexpected("a term"))? {
            "Mod" => self.cursor.residue(at).map(Atom::Number),
            name if is_imaginary_unit(name) && self.variable.name != Some(name) => Ok(Atom::ImaginaryUnit),
            name => match joined.filter(|_| !may_follow_a_number(name) && !self.is_marked) {
                Some(start) => Err(self.cursor.not_a_number(start)),
                None => self.variable.see_name(name, &self.cursor).map(|()| Atom::Variable),
            },
        }
    }

    fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        let refusal = || {
            fault(self.cursor.at, format!("brackets and exponents are nested beyond the limit of {MAX_NESTING}"))
                .beyond_limit()
        };
        (self.depth <= MAX_NESTING).then_some(()).ok_or_else(refusal)
    }

    fn bracket(&mut self, closer: u8) -> Parsed<Atom> {
        self.descend()?;
        let sum = self.sum()?;
        self.depth -= 1;
        self.cursor.expect(closer).map(|()| sum.into_number().map_or_else(Atom::Bracket, Atom::Number))
    }

    /// Reads any exponent after an atom. Only a residue may have one beyond 2^63, and that power is computed at once.
    fn power_of(&mut self, atom: Atom) -> Parsed<(Atom, i64)> {
        let start = self.cursor.at;
        let exponent = self.exponent()?;
        let base = if let Atom::Number(base) = &atom { base.to_big() } else { None };
        match (exponent.to_i64(), base.zip(self.cursor.options.modulus)) {
            (Some(exponent), _) => Ok((atom, exponent)),
            (_, Some((base, modulus))) if exponent.is_positive() && modulus.value.bits() <= 2 * MAX_EXPONENT_BITS => {
                Ok((Atom::Number(Scalar::from_big(base.modpow(&exponent, &modulus.value))), 1))
            }
            _ => Err(self.cursor.misfit(start, "is an exponent beyond the limit of 2^63").beyond_limit()),
        }
    }

    /// 1 if there is none.
    fn exponent(&mut self) -> Parsed<BigInt> {
        let mut ahead = self.cursor;
        let raised = ahead.rest().strip_prefix('⁻').unwrap_or(ahead.rest());
        let digits = raised.chars().map_while(|c| SUPERSCRIPTS.iter().position(|&digit| digit == c));
        if let Some(count) =
            digits.map(|digit| digit as i64).reduce(|high, digit| high.saturating_mul(10).saturating_add(digit))
        {
            self.cursor.at = ahead.text.len() - raised.trim_start_matches(SUPERSCRIPTS).len();
            return Ok(if ahead.eat_str("⁻") { -count } else { count }.into());
        }
        ahead.skip_blanks();
        if !(ahead.eat(b'^') || ahead.eat_str("**")) {
            return Ok(1.into());
        }
        ahead.skip_blanks();
        let (negative, options) = (ahead.sign(), ReadOptions::plain(Want::Integer));
        let mut inner =
            Parser { depth: self.depth, ..Parser::new(Cursor { options: &options, ..ahead }, self.is_marked) };
        inner.descend()?;
        let value = inner.whole_power();
        self.cursor.at = inner.cursor.at;
        match value {
            Ok(value) => Ok(if negative { -value } else { value }),
            Err(fault) if fault.kind == FaultKind::Limit => Err(fault),
            Err(_) => {
                Err(ahead.unexpected("a whole number as the exponent (for a root of x, substitute a power for x)"))
            }
        }
    }

    /// The value of an exponent.
    fn whole_power(&mut self) -> Parsed<BigInt> {
        let start = self.cursor.at;
        let (mut product, mut sum) = (Product { start, ..Product::default() }, Sum::default());
        let atom = if self.cursor.eat(b'{') { self.bracket(b'}') } else { self.atom(None) }?;
        match self.power_of(atom)? {
            (Atom::Number(Scalar::Small(value)), 1) => return Ok(value.into()),
            (Atom::Number(value), count) => product.take_number(value, count.unsigned_abs(), count < 0),
            (Atom::Bracket(inner), count) if inner.is_constant() => {
                product.take(inner, count.unsigned_abs(), count < 0)
            }
            _ => return Err(self.cursor.not_a_number(product.start)),
        }
        sum.add(product, &self.cursor)?;
        let value = sum.evaluate(&self.cursor, MAX_EXPONENT_BITS)?.get(0).to_big();
        value.ok_or_else(|| self.cursor.not_a_number(start))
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
                self.variable.see_name(name, &self.cursor)?;
            }
        }
        self.cursor.expect(b')')
    }
}
