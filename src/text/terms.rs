//! A parsed expression: bounds the size of its result, and evaluates it.

use crate::lean::{Collected, MapBoth};
use num_bigint::BigInt;
use num_complex::Complex64;

use super::cursor::{Cursor, Fault, Parsed, fault};
use super::element::Misfit;
use super::limits::{COEFFICIENT_BITS, MAX_DEGREE};
use super::values::{Scalar, Values};
use super::{Error, Power, Want};

/// A coefficient times a power of the variable, and any factors and divisors that take real work.
#[derive(Default)]
pub struct Product {
    pub start: usize,
    pub end: usize,
    pub negative: bool,
    pub imaginary: bool,
    pub degree: u64,
    /// The first number to multiply by, and to divide by.
    pub numbers: [Option<Scalar>; 2],
    /// Likewise for all else, with exponents.
    pub powers: [Vec<(Sum, u64)>; 2],
}

#[derive(Default)]
pub struct Sum {
    /// Each a degree and its coefficient.
    terms: Vec<(usize, Scalar)>,
    /// Without numbers of their own.
    products: Vec<Product>,
}

/// Bounds on a polynomial's degree and on the logarithm of its 1-norm. Floats do not grow.
#[derive(Clone, Copy, Default)]
struct Size {
    degree: f64,
    log: f64,
    is_float: bool,
}

impl Product {
    pub fn take(&mut self, sum: Sum, exponent: u64, is_divisor: bool) {
        self.powers[usize::from(is_divisor)].push((sum, exponent));
    }

    pub fn take_number(&mut self, value: Scalar, exponent: u64, is_divisor: bool) {
        match &mut self.numbers[usize::from(is_divisor)] {
            first @ None if exponent == 1 => *first = Some(value),
            _ => self.take(Sum::of(value), exponent, is_divisor),
        }
    }

    /// Adds the bits of each product on the way to `work`.
    fn size(&self, cursor: &Cursor, work: &mut f64) -> Size {
        let widest = cursor.options.modulus.map_or(f64::INFINITY, |modulus| modulus.value.bits() as f64);
        let [size, divisor] = self.powers.each_ref().map_both(|powers| {
            let size = powers.iter().fold(Size::default(), |all, (sum, exponent)| {
                let (own, times) = (sum.size(cursor, work), *exponent as f64);
                Size {
                    degree: all.degree + own.degree * times,
                    log: all.log + own.log * times,
                    is_float: all.is_float || own.is_float,
                }
            });
            // An integer power among floats is worked out in floats.
            *work += (size.degree + 1.0) * (COEFFICIENT_BITS + if size.is_float { 0.0 } else { size.log.min(widest) });
            size
        });
        let is_divided = !self.powers[1].is_empty() && matches!(cursor.options.want, Want::Single | Want::Double);
        let is_float = size.is_float || divisor.is_float || is_divided;
        Size {
            degree: size.degree + self.degree as f64,
            log: (size.log + if cursor.options.want.keeps_fractions() { divisor.log } else { 0.0 }).min(widest),
            is_float,
        }
    }

    fn multiply(powers: Vec<(Sum, u64)>, start: usize, cursor: &Cursor) -> Parsed<Values> {
        let mut powers = powers
            .into_iter()
            .map(|(sum, exponent)| Ok((sum.values(cursor)?, exponent)))
            .collected::<Parsed<Vec<_>>>()?;
        if let [(_, 1)] = powers[..] {
            return Ok(powers.remove(0).0);
        }
        fn each<T>(powers: &[(Values, u64)], convert: fn(Scalar) -> Option<T>) -> Option<Vec<Power<T>>> {
            let terms =
                |values: &Values| (0..values.len()).map(|index| convert(values.get(index))).collect::<Option<_>>();
            powers.iter().map(|(values, exponent)| Some((terms(values)?, *exponent))).collect()
        }
        let (algebra, modulus) = (cursor.options.algebra, cursor.options.modulus.map(|modulus| &modulus.value));
        let product = if let Some(integers) = each::<BigInt>(&powers, |term| term.to_big()) {
            algebra.multiply_integers(&integers, modulus).map(Values::Big)
        } else if let Some(fractions) = each(&powers, |term| term.to_fraction()) {
            algebra.multiply_fractions(&fractions).map(Values::Fractions)
        } else {
            let too_large = || fault(start, format!("a factor {}", Misfit::OutOfRange("f64")));
            if powers.iter().any(|(values, _)| values.kind().complex) {
                let floats = each(&powers, |term| Some(term.to_complex()).filter(|term| term.is_finite()));
                algebra.multiply_complex(&floats.ok_or_else(too_large)?).map(Values::Complex)
            } else {
                let floats = each(&powers, |term| Some(term.to_complex().re).filter(|term| term.is_finite()));
                algebra.multiply_reals(&floats.ok_or_else(too_large)?).map(Values::Real)
            }
        };
        product.map_err(|error| Fault::of(start, error))
    }
}

impl Sum {
    fn of(number: Scalar) -> Self {
        Self { terms: vec![(0, number)], products: Vec::new() }
    }

    /// The cursor is at the product's end.
    pub fn add(&mut self, mut product: Product, cursor: &Cursor) -> Parsed<()> {
        let ([numerator, denominator], start) = (std::mem::take(&mut product.numbers), product.start);
        let (mut value, is_plain) = (numerator.unwrap_or(Scalar::Small(1)), product.powers.iter().all(Vec::is_empty));
        match denominator {
            Some(denominator) if is_plain => value = cursor.divide(start, value, &denominator)?,
            Some(denominator) => product.take(Self::of(denominator), 1, true),
            None => {}
        }
        value = match value {
            _ if !product.imaginary => value,
            Scalar::Complex(z) => Scalar::Complex(Complex64::new(-z.im, z.re)),
            _ => cursor.with_imaginary(start, Scalar::Small(0), value)?,
        };
        value = if product.negative { value.negated() } else { value };
        if is_plain {
            self.terms.push((product.degree as usize, value));
            return Ok(());
        } else if value != Scalar::Small(1) || product.powers[0].is_empty() {
            product.take(Self::of(value), 1, false);
        }
        self.products.push(Product { end: cursor.at, ..product });
        Ok(())
    }

    pub fn is_constant(&self) -> bool {
        let is_constant =
            |product: &Product| product.degree == 0 && product.powers[0].iter().all(|power| power.0.is_constant());
        self.terms.iter().all(|term| term.0 == 0) && self.products.iter().all(is_constant)
    }

    /// The value, if that takes sums of numbers alone.
    pub fn into_number(self) -> Result<Scalar, Self> {
        if !(self.products.is_empty() && self.is_constant()) {
            return Err(self);
        }
        Ok(self.terms.into_iter().map(|term| term.1).reduce(Scalar::plus).unwrap_or(Scalar::Small(0)))
    }

    fn size(&self, cursor: &Cursor, work: &mut f64) -> Size {
        let terms = self.terms.iter().map(|(degree, value)| {
            let log = match value {
                Scalar::Big(value) => value.bits() as f64,
                Scalar::Fraction(value) => (value.numer().bits() + value.denom().bits()) as f64,
                _ => value.to_complex().norm().log2(),
            };
            Size { degree: *degree as f64, log: log.clamp(-64.0, f64::MAX), is_float: value.is_float() }
        });
        let sum = terms.chain(self.products.iter().map(|product| product.size(cursor, work))).reduce(|x, y| Size {
            degree: x.degree.max(y.degree),
            log: x.log.max(y.log) + (1.0 + (-(x.log - y.log).abs()).exp2()).log2(),
            is_float: x.is_float || y.is_float,
        });
        // A factor's zeros take room even if its exponent is 0.
        let size = sum.unwrap_or_default();
        *work += size.degree * COEFFICIENT_BITS / 4.0;
        Size { log: size.log.max(0.0), ..size }
    }

    /// A bound on the bits that the products on the way take.
    pub fn bits(&self, cursor: &Cursor) -> f64 {
        let mut work = 0.0;
        self.products.iter().for_each(|product| _ = product.size(cursor, &mut work));
        work
    }

    /// Refuses before any work if the products on the way could take more than `max_bits`.
    pub fn evaluate(self, cursor: &Cursor, max_bits: u64) -> Parsed<Values> {
        let mut work = 0.0;
        for product in &self.products {
            if product.size(cursor, &mut work).degree > MAX_DEGREE as f64 {
                return Err(
                    fault(product.start, format!("this has a degree above the limit of {MAX_DEGREE}")).beyond_limit()
                );
            } else if work.is_nan() || work > max_bits as f64 {
                let cause = format!("this may take {work:.1e} bits, above the limit of 2^{}", max_bits.ilog2());
                return Err(fault(product.start, cause).beyond_limit());
            }
        }
        // Its zeros take room too.
        let degree = self.size(cursor, &mut 0.0).degree;
        let bytes = (work / 8.0 + degree * (size_of::<Scalar>() / 2) as f64) as u64;
        if bytes > cursor.options.room {
            return Err(Fault::of(cursor.at, Error::Memory(bytes)));
        }
        self.values(cursor)
    }

    fn values(self, cursor: &Cursor) -> Parsed<Values> {
        let mut terms = self.terms;
        for Product { start, end, degree, powers: [factors, divisors], .. } in self.products {
            let (product, near) = (Product::multiply(factors, start, cursor)?, Cursor { at: end, ..*cursor });
            let divisor = (!divisors.is_empty()).then(|| Product::multiply(divisors, start, cursor)).transpose()?;
            for index in 0..product.len() {
                let term = match product.get(index) {
                    Scalar::Big(value) => Scalar::from_big(value),
                    other => other,
                };
                let term = if let Some(divisor) = &divisor { near.divide(start, term, &divisor.get(0))? } else { term };
                terms.push((degree as usize + index, term));
            }
        }
        terms.sort_by_key(|&(degree, _)| degree);
        let (mut values, mut terms) = (Values::default(), terms.into_iter().peekable());
        while let Some((degree, mut coefficient)) = terms.next() {
            while let Some((_, like)) = terms.next_if(|&(next, _)| next == degree) {
                coefficient = coefficient.plus(like);
            }
            match &mut values {
                Values::Small(integers) => integers.resize(degree, 0),
                values => (values.len()..degree).for_each(|_| values.push(Scalar::Small(0))),
            }
            values.push(coefficient);
        }
        Ok(values)
    }
}
