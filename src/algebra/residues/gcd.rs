//! The greatest common divisor by the half-gcd algorithm. The steps of Euclid's algorithm are accumulated in a matrix.
//! The steps that lower the degree by k depend only on the top 2k + 1 terms.

use super::functions::placed;
use super::host::{Residues, fill};
use super::terms::Terms;
use crate::algebra::functions::{Constant, Polynomials, Prepared, division};
use crate::lean::{Collected, MapBoth};
use crate::runtime::threads::{alone, try_each};
use crate::runtime::thresholds::{EUCLID_DEGREES, PARALLEL_MATRIX_BYTES, SHORT_FACTOR_TERMS};
use crate::stop::Result;

/// No polynomial here ends in a zero.
type Pair<'a> = [Terms<'a>; 2];
/// By columns, each of which changes as a pair does.
type Matrix<'a> = [Pair<'a>; 2];

impl<'a> Residues<'a> {
    fn identity(self) -> Result<Matrix<'a>> {
        let one = self.trimmed(&self.one()?);
        Ok([[one.clone(), Terms::default()], [Terms::default(), one]])
    }

    /// One of Euclid's steps, on a pair whose second is not zero, and the same on some more columns.
    fn step(self, [a, b]: Pair<'a>, columns: &mut [Pair<'a>]) -> Result<Pair<'a>> {
        let (len, degree) = (self.len(&a), self.len(&b) - 1);
        let [quotient, remainder] = if len <= degree + SHORT_FACTOR_TERMS && self.job_for(len).stays_on_host() {
            let mut rest = self.padded(&a, len)?;
            self.linear.long_division(&mut rest, &b)?;
            let rest = rest.into();
            [self.window(&rest, degree..len.max(degree))?, self.window(&rest, 0..degree)?]
        } else {
            division::divide(self, (&a, len), (&b, degree))?
        };
        for [upper, lower] in columns {
            let next = self.sum(upper, (&self.product([&quotient, lower], 0..usize::MAX)?, 0), true)?;
            *upper = std::mem::replace(lower, self.trimmed(&next));
        }
        Ok([b, self.trimmed(&remainder)])
    }

    /// The matrix times each column, which is known to give at most `len` terms. Each entry is transformed once.
    fn times(self, matrix: &Matrix<'a>, columns: &mut [Pair<'a>], len: usize) -> Result<()> {
        let (size, ring) = (len.next_power_of_two(), self.part(1, 2 * columns.len()));
        let entries = matrix.iter().chain(&*columns).flatten().map(|entry| ring.prepare(entry, size));
        let entries: Vec<Prepared<Self>> = entries.collected::<Result<_>>()?;
        let pairs = |index: usize| [0, 1].map_both(|inner| [2 * inner + index % 2, 4 + index / 2 * 2 + inner]);
        let results = columns.as_flattened_mut();
        let Some(domain) = &ring.domain(size) else {
            return results.iter_mut().enumerate().try_for_each(|(index, result)| {
                let [x, y] =
                    pairs(index).map_both(|pair| ring.part(1, 2).cyclic(pair.map_both(|at| &entries[at]), 0..len));
                ring.sum(&x?, (&y?, 0), false).map(|sum| *result = ring.trimmed(&sum))
            });
        };
        let mut work = || {
            let mut spectra = vec![&[][..]; entries.len()];
            try_each(&mut spectra, 1, &|index, slot| {
                ring.spectrum(domain, &entries[index]).map(|found| slot[0] = found)
            })?;
            try_each(results, 1, &|index, result| {
                let sum = ring.sum_of_products(
                    domain,
                    &pairs(index).map_both(|pair| pair.map_both(|at| spectra[at])),
                    0..len,
                );
                sum.map(|sum| result[0] = ring.trimmed(&sum))
            })
        };
        if 4 * size * self.width >= PARALLEL_MATRIX_BYTES { work() } else { alone(work) }
    }

    /// Takes a pair through the steps of a matrix, whose last entry has the degree by which they lower it.
    fn advance(self, matrix: &Matrix<'a>, mut pair: Pair<'a>) -> Result<Pair<'a>> {
        let len = self.len(&pair[0]) + 1 - self.len(&matrix[1][1]);
        self.times(matrix, std::slice::from_mut(&mut pair), len).map(|()| pair)
    }

    /// The steps of `earlier`, and then those of `later`.
    fn compose(self, later: &Matrix<'a>, earlier: &mut [Pair<'a>]) -> Result<()> {
        let longest = earlier.iter().flatten().map(|entry| self.len(entry)).max();
        longest.map_or(Ok(()), |len| self.times(later, earlier, len + self.len(&later[1][1]) - 1))
    }

    /// All the steps that lower the degree of the first, which is the greater, by at most `k`. None if there are none.
    fn half_gcd(self, [a, b]: &Pair<'a>, k: usize) -> Result<Option<Matrix<'a>>> {
        let dropped = self.len(a).saturating_sub(2 * k + 1);
        let pair = [self.window(a, dropped..usize::MAX)?, self.window(b, dropped..usize::MAX)?];
        // A step is taken while the second has more terms than this.
        let least = self.len(&pair[0]).saturating_sub(k + 1);
        if self.len(&pair[1]) <= least {
            return self.finish().map(|()| None);
        } else if k < EUCLID_DEGREES && self.job_for(k).stays_on_host() {
            let entries = self.linear.euclid([&pair[0], &pair[1]], least)?;
            let [w, x, y, z] = entries.map(|words| self.padded(&words, words.len() / self.width).map(Terms::from));
            return self.finish().and(Ok(Some([[w?, y?], [x?, z?]])));
        }
        // With one step between them, halves of 2^j - 1 degrees fill their transforms.
        let (half, levels) = ((k + 1).next_power_of_two() / 2 - 1, k.ilog2() as usize + 1);
        let (halves, own) = (self.part(levels - 1, 2 * levels), self.part(1, 2 * levels));
        let (mut matrix, pair) = match halves.half_gcd(&pair, half)? {
            Some(matrix) => own.advance(&matrix, pair).map(|pair| (matrix, pair))?,
            None => (self.identity()?, pair),
        };
        if self.len(&pair[1]) > least {
            let pair = own.part(0, 1).step(pair, &mut matrix)?;
            if let Some(later) = halves.half_gcd(&pair, self.len(&pair[0]) - 1 - least)? {
                own.compose(&later, &mut matrix)?;
            }
        }
        Ok(Some(matrix))
    }
}

/// The monic divisor and, if `out` has three parts of `len` terms, what it takes of each operand.
pub fn gcd(ring: Residues, operands: [&[u32]; 2], len: usize, out: &mut [u32]) -> Result<()> {
    placed(ring, len, [4 * (len.ilog2() as usize + 1), 8], &mut |ring, _| {
        let mut pair = operands.map_both(|terms| ring.trimmed(&Terms::Lent(terms)));
        let mut cofactors = if out.len() > len * ring.width { ring.identity()?.to_vec() } else { Vec::new() };
        while !pair[1].is_empty() {
            let ring = ring.part(ring.len(&pair[1]), 2 * len);
            pair = ring.part(1, 16).step(pair, &mut cofactors)?;
            if let Some(matrix) = ring.part(13, 16).half_gcd(&pair, (ring.len(&pair[0]) - 1) / 2)? {
                pair = ring.part(1, 16).advance(&matrix, pair)?;
                ring.part(1, 16).compose(&matrix, &mut cofactors)?;
            }
        }
        out.fill(0);
        let Some(degree) = ring.len(&pair[0]).checked_sub(1) else { return Ok(()) };
        let scale = ring.constant(Constant::Reciprocal, &ring.window(&pair[0], degree..degree + 1)?)?;
        for ([upper, _], out) in std::iter::once(&pair).chain(&cofactors).zip(out.chunks_mut(len * ring.width)) {
            fill(&ring.part(0, 1).product([upper, &scale], 0..len)?, out);
        }
        Ok(())
    })
}
