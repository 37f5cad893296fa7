//! A sum of terms in one variable: `4x^3+5x+7`, `x**2/2 - 1`, `(1 + 2*I)*t^2`, `Poly(x**2 + 1, x, domain='ZZ')`.

use super::cursor::{Cursor, Parsed, fault};
use super::literal::Literal;
use super::number::is_imaginary_unit;
use crate::io::error::excerpt;
use crate::io::limits::{MAX_DEGREE, MAX_NESTING};
use crate::io::values::{Scalar, Values};

/// A degree and its coefficient.
type Term = (usize, Scalar);

/// Whether a variable may come straight after its coefficient. `1O` and `2e` are more likely slips.
pub fn may_follow_a_number(variable: &str) -> bool {
    variable.chars().count() == 1 && !"OolIeEijJ".contains(variable)
}

/// The coefficients from degree 0 up, and the variable.
pub(super) fn read(mut cursor: Cursor<'_>) -> Parsed<(Values, &str)> {
    cursor.skip_blanks();
    cursor.skip_label();
    let (start, text) = (cursor.at, cursor.rest().trim_ascii_end());
    let mut parser = Parser { cursor, variable: first_raised_name(text), is_marked: text.contains(['^', '*']) };
    let is_sympy = parser.cursor.eat_str("Poly(");
    let mut terms = parser.sum(0)?;
    if is_sympy {
        parser.sympy_arguments()?;
    }
    parser.cursor.eat_while(|byte| byte == b';' || byte.is_ascii_whitespace());
    if parser.cursor.peek() != 0 {
        return Err(parser.cursor.unexpected("+ or -"));
    }
    // A lone word is more likely a header or a file's name, and `1-2` a slip.
    let is_evident = |variable: &&str| match variable.chars().count() {
        _ if text == *variable => "xXyztq".contains(*variable),
        1 => true,
        _ => parser.is_marked || is_sympy || text.contains(['+', ' ']),
    };
    let variable = parser.variable.filter(is_evident).ok_or_else(|| cursor.not_a_number(start))?;

    terms.sort_by_key(|&(degree, _)| degree);
    let mut values = Values::default();
    let mut terms = terms.into_iter().peekable();
    while let Some((degree, mut coefficient)) = terms.next() {
        while let Some((_, like)) = terms.next_if(|&(next, _)| next == degree) {
            coefficient = coefficient.plus(like);
        }
        (values.len()..degree).for_each(|_| values.push(Scalar::Small(0)));
        values.push(coefficient);
    }
    Ok((values, variable))
}

/// The name before the first power. This settles whether `i` is the variable or the imaginary unit.
fn first_raised_name(text: &str) -> Option<&str> {
    let before = text[..text.find('^').or_else(|| text.find("**"))?].trim_ascii_end();
    let name = &before[before.trim_end_matches(char::is_alphabetic).len()..];
    is_imaginary_unit(name).then_some(name)
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    variable: Option<&'a str>,
    /// Whether there is a `^` or `*`, which no list has.
    is_marked: bool,
}

/// The factors of one term. Each may appear once, which keeps the work linear.
#[derive(Default)]
struct Factors {
    coefficient: Option<Scalar>,
    degree: Option<usize>,
    denominator: Option<Scalar>,
    imaginary: bool,
}

impl<'a> Parser<'a> {
    fn sum(&mut self, depth: usize) -> Parsed<Vec<Term>> {
        if depth > MAX_NESTING {
            return Err(fault(self.cursor.at, format!("brackets are nested beyond the limit of {MAX_NESTING}")));
        }
        let mut terms = Vec::new();
        self.cursor.skip_blanks();
        let mut negative = self.cursor.sign();
        loop {
            self.cursor.skip_blanks();
            let first = terms.len();
            self.term(depth, &mut terms)?;
            if negative {
                for (_, coefficient) in &mut terms[first..] {
                    *coefficient = std::mem::replace(coefficient, Scalar::Small(0)).negated();
                }
            }
            let end = self.cursor.at;
            self.cursor.skip_blanks();
            let at = self.cursor.at;
            if !matches!(self.cursor.peek(), b'+' | b'-') {
                return Ok(terms);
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

    fn term(&mut self, depth: usize, terms: &mut Vec<Term>) -> Parsed<()> {
        let start = self.cursor.at;
        let mut factors = Factors::default();
        let mut joined = false;
        loop {
            let at = self.cursor.at;
            let repeated = if self.cursor.eat(b'(') {
                let inner = self.sum(depth + 1)?;
                self.cursor.expect(b')')?;
                if inner.iter().any(|&(degree, _)| degree > 0) {
                    let mut ahead = self.cursor;
                    ahead.skip_blanks();
                    if at > start || !matches!(ahead.peek(), b'+' | b'-' | b')' | b',' | b';' | 0) {
                        return Err(fault(at, "expand this product or power first, or leave it to `mul` and `pow`"));
                    }
                    terms.extend(inner);
                    return Ok(());
                }
                let constant = inner.into_iter().map(|(_, coefficient)| coefficient).reduce(Scalar::plus);
                std::mem::replace(&mut factors.coefficient, constant).is_some()
            } else if let Some(literal) = self.cursor.literal() {
                factors.coefficient.replace(literal.value(false, &self.cursor)?).is_some()
            } else {
                match self.cursor.name().ok_or_else(|| self.cursor.unexpected("a term"))? {
                    "Mod" => factors.coefficient.replace(self.cursor.residue(at)?).is_some(),
                    name if is_imaginary_unit(name) && self.variable != Some(name) => {
                        std::mem::replace(&mut factors.imaginary, true)
                    }
                    name if joined && !may_follow_a_number(name) && !self.is_marked => {
                        return Err(self.cursor.not_a_number(start));
                    }
                    name => factors.degree.replace(self.power(at, name)?).is_some(),
                }
            };
            if repeated || self.denominator(&mut factors)? {
                return Err(self.cursor.misfit(start, "is not a coefficient times one power; multiply it out"));
            }
            let mut ahead = self.cursor;
            ahead.skip_blanks();
            joined = !ahead.eat(b'*');
            if !joined {
                ahead.skip_blanks();
            } else if !(ahead.rest().starts_with(char::is_alphabetic) && (ahead.at == self.cursor.at || self.is_marked))
            {
                break;
            }
            self.cursor = ahead;
        }
        let degree = factors.degree.unwrap_or(0);
        terms.push((degree, self.coefficient(start, factors)?));
        Ok(())
    }

    /// Reads `/2` if it follows, and says whether the term had a denominator already.
    fn denominator(&mut self, factors: &mut Factors) -> Parsed<bool> {
        let mut ahead = self.cursor;
        ahead.skip_spaces();
        if !ahead.eat(b'/') {
            return Ok(false);
        }
        ahead.skip_blanks();
        let literal = ahead.literal().ok_or_else(|| ahead.unexpected("a number to divide by"))?;
        if ahead.rest().starts_with(char::is_alphabetic) {
            return Err(ahead.unexpected("`*`, to show what is divided,"));
        }
        self.cursor = ahead;
        Ok(factors.denominator.replace(literal.value(false, &ahead)?).is_some())
    }

    fn coefficient(&self, start: usize, factors: Factors) -> Parsed<Scalar> {
        let mut value = factors.coefficient.unwrap_or(Scalar::Small(1));
        if let Some(denominator) = factors.denominator {
            value = self.cursor.divide(start, value, &denominator)?;
        }
        match value {
            _ if !factors.imaginary => Ok(value),
            Scalar::Complex(z) => Ok(Scalar::Complex(num_complex::Complex::new(-z.im, z.re))),
            _ => self.cursor.with_imaginary(start, Scalar::Small(0), value),
        }
    }

    fn use_variable(&mut self, at: usize, name: &'a str) -> Parsed<()> {
        let variable = *self.variable.get_or_insert(name);
        if self.cursor.peek() == b'(' {
            return Err(fault(
                at,
                format!("{} is a function or a product, which cannot be read", excerpt(&format!("{name}(…)"))),
            ));
        }
        if name != variable {
            return Err(fault(at, format!("{} is a second variable beside {}", excerpt(name), excerpt(variable))));
        }
        Ok(())
    }

    /// The exponent of the variable `name`, which has just been passed.
    fn power(&mut self, at: usize, name: &'a str) -> Parsed<usize> {
        self.use_variable(at, name)?;
        let mut ahead = self.cursor;
        ahead.skip_blanks();
        if !(ahead.eat(b'^') || ahead.eat_str("**")) {
            return Ok(1);
        }
        ahead.skip_blanks();
        let closer = [(b'(', b')'), (b'{', b'}')].into_iter().find(|&(opener, _)| ahead.eat(opener));
        let exponent = ahead;
        let degree =
            ahead.literal().and_then(Literal::count).ok_or_else(|| exponent.unexpected("an exponent of 0, 1, 2, …"))?;
        if let Some((_, closer)) = closer {
            ahead.expect(closer)?;
        }
        self.cursor = ahead;
        if degree > MAX_DEGREE as u128 {
            return Err(ahead.misfit(at, format!("has an exponent above the limit of {MAX_DEGREE}")));
        }
        Ok(degree as usize)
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
