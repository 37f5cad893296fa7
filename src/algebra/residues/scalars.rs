//! Powers and roots of one residue, or of one element of an extension field, which is given as the integer of its words.

use crate::algebra::functions::Constant;
use crate::lanes::{ExtensionField, Modulus};
use crate::lean::Collected;
use crate::lowering::Rules;
use crate::runtime::thresholds::NON_SQUARE_TRIALS;
use crate::stop::{Result, Stop};
use num_bigint::BigUint;
use num_traits::{One, Pow};

pub struct Scalars<'a> {
    rules: &'a Rules,
    modulus: BigUint,
}

fn words(field: &ExtensionField, value: &BigUint) -> Vec<u32> {
    value.iter_u32_digits().chain(std::iter::repeat(0)).take(field.width()).collected()
}

/// The integer whose power of this degree it is, if there is one.
pub fn whole_root(power: &BigUint, degree: &BigUint) -> Option<BigUint> {
    if power.bits() <= 1 {
        return Some(power.clone());
    }
    let degree = u32::try_from(degree).ok().filter(|&degree| u64::from(degree) < power.bits())?;
    Some(power.nth_root(degree)).filter(|root| Pow::pow(root, degree) == *power)
}

/// The rules of the prime whose power a modulus is, and the exponent. A ring without a modulus is its own answer.
pub fn prime_below(rules: &Rules) -> Result<(Rules, u64)> {
    if rules.field.is_some() || !rules.has_modulus() || rules.has_prime_modulus() {
        return Ok((rules.clone(), 1));
    }
    let (mut base, mut exponent, mut degree) = (rules.big_modulus(), 1, 2u64);
    while degree < base.bits() {
        match whole_root(&base, &degree.into()) {
            Some(root) => (base, exponent) = (root, exponent * degree),
            None => degree += 1,
        }
    }
    let below = match u64::try_from(&base) {
        Ok(narrow) => Rules::modulo(Modulus::new(narrow.into())?),
        Err(_) => Rules::modulo_wide(&base),
    };
    let refusal = || {
        format!(
            "an inverse modulo a polynomial needs a prime or a prime power, and the composite modulus {} is neither",
            rules.big_modulus()
        )
    };
    below.has_prime_modulus().then_some((below, exponent)).ok_or_else(|| Stop::invalid(refusal()))
}

impl<'a> Scalars<'a> {
    pub fn new(rules: &'a Rules) -> Self {
        Self { rules, modulus: rules.big_modulus() }
    }

    pub fn mul(&self, x: &BigUint, y: &BigUint) -> BigUint {
        let Some(field) = &self.rules.field else { return x * y % &self.modulus };
        let mut product = words(field, x);
        field.multiply(&mut product, &words(field, y), &mut Vec::new());
        BigUint::new(product)
    }

    pub fn pow(&self, base: &BigUint, exponent: &BigUint) -> BigUint {
        if self.rules.field.is_none() {
            return base.modpow(exponent, &self.modulus);
        }
        (0..exponent.bits()).rev().fold(BigUint::one(), |power, bit| {
            let square = self.mul(&power, &power);
            if exponent.bit(bit) { self.mul(&square, base) } else { square }
        })
    }

    pub fn inverse(&self, value: &BigUint) -> Option<BigUint> {
        match &self.rules.field {
            Some(field) => field.inverse(&words(field, value)).ok().map(BigUint::new),
            None => value.modinv(&self.modulus),
        }
    }

    /// How many elements have inverses, if this is a field or is taken for one.
    fn units(&self) -> Option<BigUint> {
        let degree = self.rules.field.as_ref().map(|field| field.degree());
        degree
            .or_else(|| self.rules.has_prime_modulus().then_some(1))
            .map(|degree| Pow::pow(&self.modulus, degree) - 1u8)
    }

    /// That of the integer, if it has one and is a residue. Otherwise it must be a square root, or the only root.
    pub fn root(&self, power: BigUint, degree: &BigUint) -> Result<BigUint> {
        if *degree == 2u8.into() && self.modulus.bit(0) {
            return self.square_root(power);
        }
        let only = || Some(self.pow(&power, &degree.modinv(&self.units()?)?));
        let root = whole_root(&power, degree).filter(|_| power < self.modulus).or_else(only);
        root.filter(|root| self.pow(root, degree) == power).ok_or_else(|| {
            Stop::invalid(format!("the lowest term has no single root of degree {degree} in this ring; divide the series by that term first"))
        })
    }

    /// The lesser of the two, by the method of Tonelli and Shanks. Outside a field, only that of a square integer.
    pub fn square_root(&self, square: BigUint) -> Result<BigUint> {
        let p = &self.modulus;
        if let Some(whole) = whole_root(&square, &2u8.into()).filter(|_| square < *p) {
            return Ok(whole);
        }
        let units = self.units().ok_or_else(|| {
            Stop::invalid(format!("the square root of {square} needs a prime modulus, which {p} is not"))
        })?;
        let (minus_one, twos, mut rng) = (p - 1u8, units.trailing_zeros().unwrap_or(0), fastrand::Rng::with_seed(1));
        let candidate = |index: usize| match &self.rules.field {
            Some(field) => {
                let mut term = vec![0; field.width()];
                field.store((0..field.degree()).map(|_| rng.u64(..field.base.value() as u64)), &mut term);
                BigUint::new(term)
            }
            None => index.into(),
        };
        let trials = if self.rules.field.is_some() { NON_SQUARE_TRIALS } else { usize::MAX };
        let root = || {
            self.pow(&square, &(&units >> 1)).is_one().then_some(())?;
            let other = (2..trials).map(candidate).find(|value| self.pow(value, &(&units >> 1)) == minus_one)?;
            let (odd, mut order) = (&units >> twos, twos);
            // root^2 = square rest, where the order of `rest` falls with each step and is below that of `unit`, 2^order.
            let (mut unit, mut root, mut rest) =
                (self.pow(&other, &odd), self.pow(&square, &((&odd + 1u8) >> 1)), self.pow(&square, &odd));
            while !rest.is_one() {
                let squares = std::iter::successors(Some(rest.clone()), |x| Some(self.mul(x, x)));
                // Only a field polynomial that is reducible can keep the order from falling.
                let log = squares.take(order as usize).position(|x| x.is_one())? as u64;
                let factor = self.pow(&unit, &(BigUint::one() << (order - log - 1)));
                (unit, order) = (self.mul(&factor, &factor), log);
                (root, rest) = (self.mul(&root, &factor), self.mul(&rest, &unit));
            }
            Some(self.mul(&root, &minus_one).min(root))
        };
        root().ok_or_else(|| Constant::Sqrt.refusal())
    }
}
