//! One value of a list: `-3`, `1/2`, `1.5-2i`, `(1+2j)`, `1 + 2*I`, `np.float64(1.5)` or `Mod(3, 7)`.

use num_complex::Complex64;
use num_traits::Zero;

use super::Want;
use super::cursor::{Cursor, Parsed, fault};
use super::element::Misfit;
use super::literal::Literal;
use super::values::Scalar;

/// The most bits in the parts of a fraction that is to give an integer. Division takes more than linear time.
const MAX_FRACTION_BITS: u64 = 1 << 16;

/// What `1. -2.j` is: one complex number or two.
#[derive(Clone, Copy, PartialEq)]
pub enum Setting {
    /// In a cell, quotes or parentheses, where there is one value.
    Alone,
    /// In a bracketed list, where NumPy pads a real part after its point.
    Bracketed,
    Bare,
}

/// A real or imaginary part without its sign.
#[derive(Clone, Copy)]
struct Part<'a> {
    /// None for a lone imaginary unit.
    numerator: Option<Literal<'a>>,
    denominator: Option<Literal<'a>>,
    imaginary: bool,
}

pub fn is_imaginary_unit(name: &str) -> bool {
    matches!(name, "i" | "j" | "I" | "J" | "im")
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub fn number(&mut self, setting: Setting) -> Parsed<Scalar> {
        let start = self.at;
        let negative = self.sign();
        // Nearly every number is real, and is seen to be from the byte or two after it.
        if let Some(literal) = self.literal() {
            let ends = match self.peek() {
                b'\n' | b',' | b';' | b'\t' | b']' | 0 => true,
                b' ' => !(self.may_be_complex && self.imaginary_part_follows()),
                _ => false,
            };
            if ends {
                return literal.value(negative, self);
            }
        }
        self.at = start;
        self.dressed_number(setting)
    }

    #[inline]
    fn imaginary_part_follows(mut self) -> bool {
        self.skip_spaces();
        matches!(self.peek(), b'+' | b'-') && self.imaginary_part().is_some()
    }

    #[inline(never)]
    fn dressed_number(&mut self, setting: Setting) -> Parsed<Scalar> {
        let start = self.at;
        if self.peek() == b'M' && self.eat_str("Mod") {
            return self.residue(start);
        }
        let typed = self.peek() == b'n' && self.eat_str("np.") && self.name().is_some();
        if !self.eat(b'(') {
            self.at = start;
            return self.complex(start, setting).map(|(value, _)| value);
        }
        self.skip_spaces();
        let (value, imaginary) = self.complex(start, Setting::Alone)?;
        self.skip_spaces();
        // An accountant's (5) is negative, so only a complex number may stand in bare parentheses.
        if self.eat(b')') && (typed || imaginary) { Ok(value) } else { Err(self.not_a_number(start)) }
    }

    /// The value, and whether it was written with an imaginary part.
    fn complex(&mut self, start: usize, setting: Setting) -> Parsed<(Scalar, bool)> {
        let negative = self.sign();
        let first = self.part().ok_or_else(|| self.not_a_number(start))?;
        let value = self.part_value(start, first, negative)?;
        if first.imaginary {
            return Ok((self.with_imaginary(start, Scalar::Small(0), value)?, true));
        }
        let mut ahead = *self;
        let spaced_before = ahead.skip_spaces();
        let spaced_after = ahead.byte(ahead.at + 1) == b' ';
        let Some((second, negative)) = ahead.imaginary_part() else { return Ok((value, false)) };
        self.at = ahead.at;
        let padded = setting == Setting::Bracketed && first.numerator.is_some_and(Literal::has_point);
        if spaced_before && !spaced_after && setting != Setting::Alone && !padded {
            return Err(self.misfit(start, "may be one number or two; remove the space, or put a comma there"));
        }
        let imaginary = self.part_value(start, second, negative)?;
        Ok((self.with_imaginary(start, value, imaginary)?, true))
    }

    /// A sign and an imaginary part, and whether the sign is a minus.
    fn imaginary_part(&mut self) -> Option<(Part<'a>, bool)> {
        let start = self.at;
        // Older versions of numpy.savetxt write `1+-2j`.
        let negative = self.sign() || self.eat(b'-');
        let signed = self.at > start;
        self.skip_spaces();
        self.part().filter(|part| signed && part.imaginary).map(|part| (part, negative))
    }

    fn part(&mut self) -> Option<Part<'a>> {
        let numerator = self.any_literal();
        let mut denominator = numerator.and_then(|_| self.denominator());
        let starred = numerator.is_some() && self.peek() == b'*';
        let unit = self.at + usize::from(starred);
        let end = unit + 1 + usize::from(self.byte(unit) == b'i' && self.byte(unit + 1) == b'm');
        let imaginary = matches!(self.byte(unit), b'i' | b'j' | b'I' | b'J') && !self.byte(end).is_ascii_alphanumeric();
        if imaginary {
            self.at = end;
            denominator = denominator.or_else(|| self.denominator());
        }
        (numerator.is_some() || imaginary).then_some(Part { numerator, denominator, imaginary })
    }

    fn denominator(&mut self) -> Option<Literal<'a>> {
        let mut ahead = *self;
        let denominator = ahead.eat(b'/').then(|| ahead.literal())??;
        self.at = ahead.at;
        Some(denominator)
    }

    fn part_value(&self, start: usize, part: Part, negative: bool) -> Parsed<Scalar> {
        let numerator = match part.numerator {
            Some(literal) => literal.value(negative, self)?,
            None => Scalar::Small(if negative { -1 } else { 1 }),
        };
        match part.denominator {
            Some(denominator) => self.divide(start, numerator, &denominator.value(false, self)?),
            None => Ok(numerator),
        }
    }

    pub fn with_imaginary(&self, start: usize, real: Scalar, imaginary: Scalar) -> Parsed<Scalar> {
        match self.options.want {
            Want::Integer if imaginary.is_zero() => Ok(real),
            Want::Integer => Err(self.misfit(start, Misfit::NotInteger)),
            _ => Ok(Scalar::Complex(Complex64::new(real.to_complex().re, imaginary.to_complex().re))),
        }
    }

    /// A fraction: a residue with a modulus, exact where that is wanted, and otherwise a float.
    pub fn divide(&self, start: usize, numerator: Scalar, denominator: &Scalar) -> Parsed<Scalar> {
        if denominator.is_zero() {
            return Err(self.misfit(start, "divides by zero"));
        }
        if self.options.want.keeps_fractions()
            && let (Some(x), Some(y)) = (numerator.to_fraction(), denominator.to_fraction())
        {
            return Ok(Scalar::fraction(x.numer() * y.denom(), x.denom() * y.numer()));
        }
        if self.options.want == Want::Integer
            && let (Some(numerator), Some(denominator)) = (numerator.to_big(), denominator.to_big())
        {
            let quotient = match self.options.modulus.map(|modulus| &modulus.value) {
                Some(modulus) => match denominator.modinv(modulus) {
                    Some(inverse) => numerator * inverse % modulus,
                    None => return Err(self.misfit(start, format!("has no value modulo {modulus}"))),
                },
                None if numerator.bits().max(denominator.bits()) > MAX_FRACTION_BITS => {
                    return Err(self.misfit(start, format!("is a fraction of more than {MAX_FRACTION_BITS} bits")));
                }
                None if (&numerator % &denominator).is_zero() => numerator / denominator,
                None => return Err(self.misfit(start, Misfit::NotInteger)),
            };
            return Ok(Scalar::from_big(quotient));
        }
        let (dividend, divisor) = (numerator.to_complex(), denominator.to_complex());
        let quotient = if divisor.im == 0.0 { dividend.unscale(divisor.re) } else { dividend.fdiv(divisor) };
        match (numerator, denominator) {
            _ if !(quotient.is_finite() && divisor.is_finite()) => Err(self.misfit(start, Misfit::OutOfRange("f64"))),
            (Scalar::Complex(_), _) | (_, Scalar::Complex(_)) => Ok(Scalar::Complex(quotient)),
            _ => Ok(Scalar::Real(quotient.re)),
        }
    }

    /// The `(3, 7)` of PARI's `Mod(3, 7)`.
    pub fn residue(&mut self, start: usize) -> Parsed<Scalar> {
        self.expect(b'(')?;
        self.skip_blanks();
        let negative = self.sign();
        let value = self.literal().ok_or_else(|| self.unexpected("an integer"))?.value(negative, self)?;
        self.expect(b',')?;
        self.skip_blanks();
        self.stated_modulus(start)?;
        self.expect(b')')?;
        Ok(value)
    }

    /// A modulus that the text states must be the one in use.
    pub fn stated_modulus(&mut self, start: usize) -> Parsed<()> {
        let stated = self.literal().and_then(Literal::plain).ok_or_else(|| self.unexpected("a modulus"))?;
        match self.options.modulus {
            Some(modulus) if modulus.digits == stated => Ok(()),
            _ => Err(fault(start, format!("these are residues modulo {stated}; pass --mod {stated}"))),
        }
    }
}
