//! Linear-time operations on the elements of an extension field.

use crate::algebra::residues::{Linear, beyond_characteristic};
use crate::algebra::slices::trimmed_len;
use crate::lanes::{Arithmetic, ExtensionField, Modular};
use crate::lowering::Rules;
use crate::runtime::threads::{pieces, try_each};
use crate::runtime::thresholds::INVERSION_STRIP_LEN;
use crate::stop::Result;

pub struct Elements<'a> {
    pub rules: &'a Rules,
    pub field: &'a ExtensionField,
}

impl Elements<'_> {
    fn negated(&self, term: &[u32]) -> Vec<u32> {
        let mut negated = vec![0; term.len()];
        self.field.add(&mut negated, term, true);
        negated
    }

    fn one(&self) -> Vec<u32> {
        let mut one = vec![0; self.field.width()];
        one[0] = 1;
        one
    }

    /// Each quotient is multiplied by the divisors before it, and then by 1 over those up to it.
    fn divide_strip(&self, quotients: &mut [u32], divisors: &[u32]) -> Result<()> {
        let (field, width, scratch) = (self.field, self.field.width(), &mut Vec::new());
        let mut step = |chain: &mut [u32], (quotient, divisor): (&mut [u32], &[u32])| {
            field.multiply(quotient, chain, scratch);
            field.multiply(chain, divisor, scratch);
        };
        let mut chain = self.one();
        quotients.chunks_mut(width).zip(divisors.chunks(width)).for_each(|pair| step(&mut chain, pair));
        let culprit = |error| divisors.chunks(width).find_map(|divisor| field.inverse(divisor).err()).unwrap_or(error);
        chain = field.inverse(&chain).map_err(culprit)?;
        quotients.chunks_mut(width).zip(divisors.chunks(width)).rev().for_each(|pair| step(&mut chain, pair));
        Ok(())
    }
}

impl Linear for Elements<'_> {
    fn add(&self, sums: &mut [u32], terms: &[u32], subtract: bool) {
        let len = sums.len().min(terms.len());
        pieces(&mut sums[..len], self.field.width(), |first, sums| {
            self.field.add(sums, &terms[first * self.field.width()..], subtract)
        });
    }

    fn add_multiple(&self, sums: &mut [u32], factor: &[u32], terms: &[u32]) {
        let width = self.field.width();
        pieces(sums, width, |first, sums| {
            let (mut product, scratch) = (vec![0; width], &mut Vec::new());
            for (sum, term) in sums.chunks_exact_mut(width).zip(terms[first * width..].chunks_exact(width)) {
                product.copy_from_slice(term);
                self.field.multiply(&mut product, &factor[..width], scratch);
                self.field.add(sum, &product, false);
            }
        });
    }

    fn multiply(&self, terms: &mut [u32], factors: &[u32]) {
        let width = self.field.width();
        pieces(terms, width, |first, terms| {
            let (factors, scratch) = (factors.get(first * width..).unwrap_or_default(), &mut Vec::new());
            terms
                .chunks_exact_mut(width)
                .zip(factors.chunks_exact(width))
                .for_each(|(term, factor)| self.field.multiply(term, factor, scratch));
        });
    }

    fn divide(&self, terms: &mut [u32], divisors: &[u32]) -> Result<()> {
        let strip = INVERSION_STRIP_LEN * self.field.width();
        try_each(terms, strip, &|index, terms| self.divide_strip(terms, &divisors[index * strip..][..terms.len()]))
    }

    fn weigh(&self, terms: &mut [u32], first: usize, divide: bool) -> Result<()> {
        let (field, base, width) = (self.field, self.field.base, self.field.width());
        try_each(terms, INVERSION_STRIP_LEN * width, &|strip, terms| {
            let (first, mut numbers) = (first + strip * INVERSION_STRIP_LEN, vec![0; terms.len()]);
            for (number, term) in (first..).zip(numbers.chunks_exact_mut(width)) {
                let residue = base.mul(base.word(1), number as u64);
                if divide && residue == 0 {
                    return Err(beyond_characteristic(number, self.rules));
                }
                field.store([residue].into_iter(), term);
            }
            if divide {
                return self.divide_strip(terms, &numbers);
            }
            self.multiply(terms, &numbers);
            Ok(())
        })
    }

    fn running_products(&self, terms: &mut [u32]) {
        let (mut product, scratch) = (self.one(), &mut Vec::new());
        for term in terms.chunks_exact_mut(self.field.width()) {
            self.field.multiply(&mut product, term, scratch);
            term.copy_from_slice(&product);
        }
    }

    fn long_division(&self, rest: &mut [u32], divisor: &[u32]) -> Result<()> {
        let width = self.field.width();
        let (low, leading) = divisor.split_at(divisor.len() - width);
        let inverse = self.field.inverse(leading)?;
        for end in (low.len()..rest.len()).step_by(width).rev() {
            let (below, quotient) = rest[..end + width].split_at_mut(end);
            self.multiply(quotient, &inverse);
            self.add_multiple(&mut below[end - low.len()..], &self.negated(quotient), low);
        }
        Ok(())
    }

    fn euclid(&self, pair: [&[u32]; 2], least: usize) -> Result<[Vec<u32>; 4]> {
        let width = self.field.width();
        // A polynomial, and what it takes of each of the pair.
        let (mut upper, mut lower) =
            ([pair[0].to_vec(), self.one(), Vec::new()], [pair[1].to_vec(), Vec::new(), self.one()]);
        while lower[0].len() > least * width {
            let inverse = self.negated(&self.field.inverse(&lower[0][lower[0].len() - width..])?);
            while let Some(shift) = upper[0].len().checked_sub(lower[0].len()) {
                let mut factor = upper[0][upper[0].len() - width..].to_vec();
                self.multiply(&mut factor, &inverse);
                for (sums, terms) in upper.iter_mut().zip(&lower).filter(|pair| !pair.1.is_empty()) {
                    sums.resize(sums.len().max(shift + terms.len()), 0);
                    self.add_multiple(&mut sums[shift..][..terms.len()], &factor, terms);
                }
                upper[0].truncate(trimmed_len(&upper[0]).next_multiple_of(width));
            }
            std::mem::swap(&mut upper, &mut lower);
        }
        let ([_, w, x], [_, y, z]) = (upper, lower);
        Ok([w, x, y, z])
    }
}
