//! Linear-time operations on residues, which need no polynomial product. They take residues as words.

use super::job::ModularJob;
use crate::lanes::Modular;
use crate::lean::vec_of;
use crate::lowering::Rules;
use crate::runtime::threads::try_each;
use crate::runtime::thresholds::{INVERSION_CHAINS, INVERSION_STRIP_LEN, STRIP_LEN};
use crate::stop::{Result, Stop};
use bytemuck::{cast_slice, cast_slice_mut};

/// Hides the type of a residue, so that what is built on it is compiled once.
pub trait Linear: Sync {
    /// Adds or subtracts terms, as far as both slices go.
    fn add(&self, sums: &mut [u32], terms: &[u32], subtract: bool);
    /// Adds a multiple of as many terms.
    fn add_multiple(&self, sums: &mut [u32], factor: &[u32], terms: &[u32]);
    /// Term by term.
    fn multiply(&self, terms: &mut [u32], factors: &[u32]);
    fn divide(&self, terms: &mut [u32], divisors: &[u32]) -> Result<()>;
    /// Multiplies or divides by the numbers from `first` on.
    fn weigh(&self, terms: &mut [u32], first: usize, divide: bool) -> Result<()>;
    /// Replaces each term by the product of those up to it.
    fn running_products(&self, terms: &mut [u32]);
    /// Leaves the remainder in the low terms of `rest`, and the quotient in the others.
    fn long_division(&self, rest: &mut [u32], divisor: &[u32]) -> Result<()>;
    /// The rows of the matrix of Euclid's steps on a pair, as long as the second has more than `least` terms.
    fn euclid(&self, pair: [&[u32]; 2], least: usize) -> Result<[Vec<u32>; 4]>;
}

#[inline(always)]
fn add_multiple<R: Modular>(ring: R, sums: &mut [R::Value], factor: R::Value, terms: &[R::Value]) {
    let factor = ring.factor(factor);
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum = ring.add(*sum, ring.times(factor, term));
    }
}

impl<R: Modular> ModularJob<'_, R> {
    /// The inverse of each value.
    pub fn invert(&self, values: &[R::Value], inverses: &mut [R::Value]) -> Result<()> {
        try_each(inverses, INVERSION_STRIP_LEN, &|strip, inverses| {
            self.divide_strip(inverses, &values[strip * INVERSION_STRIP_LEN..][..inverses.len()], true)
        })
    }

    /// With `are_ones`, the dividends are ones whatever `quotients` holds. An error names the first divisor that has no inverse.
    fn divide_strip(&self, quotients: &mut [R::Value], divisors: &[R::Value], are_ones: bool) -> Result<()> {
        let culprit = |error| divisors.iter().find_map(|&divisor| self.inverse(divisor).err()).unwrap_or(error);
        self.divide_in_chains(quotients, divisors, are_ones).map_err(culprit)
    }

    /// With one inversion, of the product of all the divisors.
    fn divide_in_chains(&self, quotients: &mut [R::Value], divisors: &[R::Value], are_ones: bool) -> Result<()> {
        let (ring, one) = (self.ring, self.ring.word(1));
        // Each quotient is multiplied by the divisors before it in its chain, and then by 1 over those up to it. The
        // units that `times` divides by cancel, but for one in the first product of a quotient, which ones do without.
        let row = |quotients: &mut [R::Value], divisors: &[R::Value], chains: &mut [R::Value], are_ones: bool| {
            let chains = &mut chains[..quotients.len()];
            if are_ones {
                quotients.copy_from_slice(chains)
            } else {
                self.times_each(chains, quotients)
            }
            self.times_each(divisors, chains);
        };
        let (width, mut chains) =
            (INVERSION_CHAINS.min(quotients.len().div_ceil(INVERSION_CHAINS)), [one; INVERSION_CHAINS]);
        let chains = &mut chains[..width];
        quotients.chunks_mut(width).zip(divisors.chunks(width)).for_each(|(x, y)| row(x, y, chains, are_ones));
        if let [product] = chains {
            *product = self.inverse(*product)?;
        } else {
            let products = chains.to_vec();
            self.divide_in_chains(chains, &products, true)?;
        }
        chains.iter_mut().filter(|_| !are_ones).for_each(|chain| *chain = ring.factor(*chain));
        quotients.chunks_mut(width).zip(divisors.chunks(width)).rev().for_each(|(x, y)| row(x, y, chains, false));
        Ok(())
    }

    fn beyond_characteristic(&self, numbers: std::ops::Range<usize>) -> Option<Stop> {
        let number = numbers.into_iter().find(|&number| self.inverse(self.residue(number)).is_err())?;
        Some(beyond_characteristic(number, self.rules))
    }
}

pub fn beyond_characteristic(number: usize, rules: &Rules) -> Stop {
    let modulus = rules.big_modulus();
    Stop::invalid(format!(
        "term {number} of this series is divided by {number}, which has no inverse modulo {modulus}; ask for at most {number} terms"
    ))
}

impl<R: Modular> Linear for ModularJob<'_, R> {
    fn add(&self, sums: &mut [u32], terms: &[u32], subtract: bool) {
        self.accumulate(cast_slice_mut(sums), cast_slice(terms), subtract);
    }

    fn add_multiple(&self, sums: &mut [u32], factor: &[u32], terms: &[u32]) {
        let (factor, terms) = (R::value(factor), cast_slice(terms));
        self.each(
            cast_slice_mut(sums),
            STRIP_LEN,
            #[inline(always)]
            |ring, strip, sums| add_multiple(ring, sums, factor, &terms[strip * STRIP_LEN..]),
        );
    }

    fn multiply(&self, terms: &mut [u32], factors: &[u32]) {
        let factors: &[R::Value] = cast_slice(factors);
        self.each(
            cast_slice_mut(terms),
            STRIP_LEN,
            #[inline(always)]
            |ring, strip, terms| {
                for (term, &factor) in terms.iter_mut().zip(&factors[strip * STRIP_LEN..]) {
                    *term = ring.mul(factor, *term);
                }
            },
        );
    }

    fn divide(&self, terms: &mut [u32], divisors: &[u32]) -> Result<()> {
        try_each(cast_slice_mut(terms), INVERSION_STRIP_LEN, &|strip, terms: &mut [R::Value]| {
            self.divide_strip(terms, &cast_slice(divisors)[strip * INVERSION_STRIP_LEN..][..terms.len()], false)
        })
    }

    fn weigh(&self, terms: &mut [u32], first: usize, divide: bool) -> Result<()> {
        try_each(cast_slice_mut(terms), INVERSION_STRIP_LEN, &|strip, terms: &mut [R::Value]| {
            let first = first + strip * INVERSION_STRIP_LEN;
            let mut numbers = vec![self.residue(first); terms.len()];
            self.each(
                &mut numbers,
                INVERSION_STRIP_LEN,
                #[inline(always)]
                |ring, _, numbers| {
                    for (index, number) in numbers.iter_mut().enumerate() {
                        *number = ring.add(*number, ring.word(index as u32));
                    }
                },
            );
            if !divide {
                self.multiply(cast_slice_mut(terms), cast_slice(&numbers));
                return Ok(());
            }
            let outcome = self.divide_strip(terms, &numbers, false);
            outcome.map_err(|error| self.beyond_characteristic(first..first + terms.len()).unwrap_or(error))
        })
    }

    fn running_products(&self, terms: &mut [u32]) {
        let terms: &mut [R::Value] = cast_slice_mut(terms);
        // Each product waits for the one before, so a few strips go side by side.
        self.each(terms, 4 * STRIP_LEN, |ring, _, strips| {
            for index in 1..STRIP_LEN.min(strips.len()) {
                for at in (index..strips.len()).step_by(STRIP_LEN) {
                    strips[at] = ring.mul(strips[at], strips[at - 1]);
                }
            }
        });
        let so_far = |product: &mut R::Value, strip: &[R::Value]| {
            Some(std::mem::replace(product, self.ring.mul(strip[strip.len() - 1], *product)))
        };
        let before = vec_of(terms.chunks(STRIP_LEN).scan(self.ring.word(1), so_far));
        self.each(
            terms,
            STRIP_LEN,
            #[inline(always)]
            |ring, strip, terms| {
                let factor = before[strip];
                for term in terms {
                    *term = ring.mul(factor, *term);
                }
            },
        );
    }

    fn long_division(&self, rest: &mut [u32], divisor: &[u32]) -> Result<()> {
        let (width, low) = (R::WIDTH, &divisor[..divisor.len() - R::WIDTH]);
        let inverse = self.inverse(R::value(&divisor[low.len()..]))?;
        for end in (low.len()..rest.len()).step_by(width).rev() {
            let quotient = [self.ring.mul(inverse, R::value(&rest[end..]))];
            rest[end..][..width].copy_from_slice(cast_slice(&quotient));
            let negated = [self.ring.sub(R::Value::default(), quotient[0])];
            self.add_multiple(&mut rest[end - low.len()..end], cast_slice(&negated), low);
        }
        Ok(())
    }

    fn euclid(&self, pair: [&[u32]; 2], least: usize) -> Result<[Vec<u32>; 4]> {
        let (ring, zero, one) = (self.ring, R::Value::default(), vec![self.ring.word(1)]);
        // A polynomial, and what it takes of each of the pair.
        let mut upper = [cast_slice(pair[0]).to_vec(), one.clone(), Vec::new()];
        let mut lower = [cast_slice(pair[1]).to_vec(), Vec::new(), one];
        while lower[0].len() > least {
            let inverse = ring.sub(zero, self.inverse(lower[0][lower[0].len() - 1])?);
            while let Some(shift) = upper[0].len().checked_sub(lower[0].len()) {
                let factor = ring.mul(inverse, upper[0][upper[0].len() - 1]);
                self.vectorize(
                    #[inline(always)]
                    || {
                        for (sums, terms) in upper.iter_mut().zip(&lower).filter(|pair| !pair.1.is_empty()) {
                            sums.resize(sums.len().max(shift + terms.len()), zero);
                            add_multiple(ring, &mut sums[shift..], factor, terms);
                        }
                    },
                );
                while upper[0].pop_if(|last| *last == zero).is_some() {}
            }
            std::mem::swap(&mut upper, &mut lower);
        }
        Ok([&upper[1], &upper[2], &lower[1], &lower[2]].map(|terms| cast_slice(terms).to_vec()))
    }
}
