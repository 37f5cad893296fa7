//! Work that takes one pass over the caller's own terms. They are used where they lie, a strip at a time, and only a strip
//! that is not reduced or not of the ring's width is copied.

use super::job::ModularJob;
use crate::cpu::{Termwise, WordSweep, fetch_later, lift};
use crate::lanes::{Arithmetic, Modular, Odd256, Words};
use crate::lean::{MapBoth, vec_of};
use crate::runtime::threads::{each, pieces, summarise};
use crate::runtime::thresholds::{
    HORNER_BLOCK_LEN, HORNER_BLOCKS, HORNER_CHAINS, SCALAR_HORNER_CHAINS, SPARSE_DIVISOR_TERMS, STRIP_LEN,
};
use crate::stop::Result;
use bytemuck::{cast_slice, cast_slice_mut, try_cast_slice, try_cast_slice_mut};

/// Writes the strip of a result that starts at an index, with a spare vector to use.
type MakeStrip<'m, V> = dyn Fn(usize, &mut [V], &mut Vec<V>) + Sync + 'm;

/// A term of a divisor below its leading one.
struct LowTerm<V> {
    degree: usize,
    negated: V,
}

impl<R: Modular> ModularJob<'_, R> {
    /// The residues of at most a strip of terms from `first` on. `spare` grows as it must.
    #[inline(never)]
    fn strip<'t>(&self, terms: Words<'t>, first: usize, spare: &'t mut Vec<R::Value>) -> &'t [R::Value] {
        let terms = terms.slice(first.min(terms.len())..(first + STRIP_LEN).min(terms.len()));
        fetch_later(terms.data, 2 * terms.data.len());
        // Taken as unsigned, a negative term must be too large to pass for a residue.
        let hides_signs = terms.signed && R::words(&[self.ring.largest()]).data[R::WIDTH - 1] >> 31 == 1;
        if let (true, Ok(values)) = (terms.width == R::WIDTH && !hides_signs, try_cast_slice(terms.data)) {
            let mut are_reduced = true;
            self.vectorize(
                #[inline(always)]
                || are_reduced = values.iter().fold(true, |all, &value| all & self.ring.is_reduced(value)),
            );
            if are_reduced {
                return values;
            }
        }
        spare.resize(terms.len(), R::Value::default());
        self.reduce_into(terms, spare);
        spare
    }

    /// Has `make` write each strip of a result whose terms have `width` words.
    fn write_strips(&self, (out, width): (&mut [u32], usize), make: &MakeStrip<R::Value>) {
        pieces(out, STRIP_LEN * width, |first, out| {
            let (mut spare, mut own) = (Default::default(), Vec::new());
            for (strip, out) in (first..).zip(out.chunks_mut(STRIP_LEN * width)) {
                if let (true, Ok(values)) = (width == R::WIDTH, try_cast_slice_mut(out)) {
                    make(strip * STRIP_LEN, values, &mut spare);
                    continue;
                }
                own.resize(out.len() / width, R::Value::default());
                make(strip * STRIP_LEN, &mut own, &mut spare);
                lift::widen(self.job.cpu().set, R::words(&own), width, out);
            }
        });
    }

    pub fn termwise(&self, operation: Termwise, [a, b]: [Words; 2], out: (&mut [u32], usize)) {
        let ring = self.ring;
        let constant = match operation {
            Termwise::Scale => ring.factor(ring.reduce_words(b.data, b.signed)),
            _ => ring.factor(ring.factor(ring.word(1))),
        };
        let are_words = R::WIDTH == 1 && [a, b].iter().all(|terms| terms.width == 1 && !terms.signed);
        let prime = self.rules.prime.filter(|_| are_words && out.0.len() >= STRIP_LEN);
        let sweep = prime.map(|prime| WordSweep::new(prime.value(), operation, [a.data, b.data]));
        self.write_strips(out, &|first, out, spare| {
            if sweep.as_ref().is_some_and(|sweep| sweep.run(self.job.cpu().set, first, cast_slice_mut(out))) {
                return;
            }
            super::copy_padded(self.strip(a, first, spare), out);
            match operation {
                Termwise::Add | Termwise::Subtract => {
                    self.accumulate(out, self.strip(b, first, spare), matches!(operation, Termwise::Subtract));
                }
                Termwise::Scale => self.times_each(&[constant], out),
                Termwise::Multiply => {
                    self.times_each(self.strip(b, first, spare), out);
                    // That has divided by the ring's unit.
                    if constant != ring.word(1) {
                        self.times_each(&[constant], out);
                    }
                }
            }
        });
    }

    /// Horner's rule in several chains, since each of its steps waits for the one before.
    fn value_at(&self, p: Words, point: R::Value) -> R::Value {
        let (ring, count) = (self.ring, if R::IS_SCALAR { SCALAR_HORNER_CHAINS } else { HORNER_CHAINS });
        let stride = ring.factor(ring.pow(point, count as u64));
        let piece = |strip: usize, data: &[u32]| {
            let (terms, mut spare, mut chains) =
                (Words { data, ..p }, Vec::new(), [R::Value::default(); HORNER_CHAINS]);
            for first in (0..terms.len()).step_by(STRIP_LEN).rev() {
                let terms = self.strip(terms, first, &mut spare);
                // Only the highest row is short, and the chains are still zeros then.
                if R::IS_SCALAR {
                    for row in terms.chunks(count).rev() {
                        self.times_each(&[stride], &mut chains[..count]);
                        chains.iter_mut().zip(row).for_each(|(chain, &term)| *chain = ring.add(*chain, term));
                    }
                    continue;
                }
                self.vectorize(
                    #[inline(always)]
                    || {
                        for row in terms.chunks(count).rev() {
                            for (chain, &term) in chains.iter_mut().zip(row) {
                                *chain = ring.add(ring.times(stride, *chain), term);
                            }
                        }
                    },
                );
            }
            let step = |high, &chain| ring.add(ring.mul(point, high), chain);
            let value = chains[..count].iter().rev().fold(R::Value::default(), step);
            ring.mul(ring.pow(point, (strip * STRIP_LEN) as u64), value)
        };
        summarise(p.data, STRIP_LEN * p.width, piece, |x, y| ring.add(x, y))
    }

    /// One pass for each of at most a strip of points.
    pub fn evaluate_few(&self, [p, points]: [Words; 2], out: (&mut [u32], usize)) {
        self.write_strips(out, &|first, values, spare| {
            values.iter_mut().zip(self.strip(points, first, spare)).for_each(|(to, &x)| *to = self.value_at(p, x));
        });
    }

    /// The terms of a reduced divisor below its leading one that are not zero, if they are few.
    fn low_terms(&self, divisor: Words) -> Option<Vec<LowTerm<R::Value>>> {
        let (ring, low) = (self.ring, &divisor.data[..divisor.data.len() - divisor.width]);
        let mut terms = Vec::new();
        for (strip, words) in low.chunks(STRIP_LEN * divisor.width).enumerate() {
            if words.iter().fold(0, |any, word| any | word) == 0 {
                continue;
            }
            for (degree, term) in (strip * STRIP_LEN..).zip(words.chunks(divisor.width)) {
                let negated = ring.sub(R::Value::default(), R::value(term));
                terms.extend((negated != R::Value::default()).then_some(LowTerm { degree, negated }));
                if terms.len() >= SPARSE_DIVISOR_TERMS {
                    return None;
                }
            }
        }
        Some(terms)
    }

    /// The quotient and then the remainder, by long division. Says whether the divisor has few enough terms for that.
    pub fn divide_sparse(&mut self, [a, b]: [Words; 2], (out, width): (&mut [u32], usize)) -> Result<bool> {
        let Some(low) = self.low_terms(b) else { return Ok(false) };
        let (ring, degree) = (self.ring, b.len() - 1);
        let inverse = self.inverse(R::value(b.slice(degree..degree + 1).data))?;
        if width != R::WIDTH || try_cast_slice::<_, R::Value>(out).is_err() {
            let mut residues = self.buffer(out.len() / width)?;
            self.divide_sparse([a, b], (cast_slice_mut(&mut residues), R::WIDTH))?;
            self.termwise(Termwise::Add, [R::words(&residues), R::words(&[])], (out, width));
            return Ok(true);
        }
        let (quotient, remainder) = out.split_at_mut(out.len() - degree * width);
        let cut = degree.min(a.len());
        self.copy_reduced(a.slice(cut..a.len()), quotient);
        self.copy_reduced(a.slice(0..cut), remainder);
        let [quotient, remainder] = [quotient, remainder].map_both(cast_slice_mut::<_, R::Value>);
        // By the monic divisor, whose quotient is the wanted one times the leading term.
        let low = vec_of(low.iter().map(|term| LowTerm { negated: ring.mul(inverse, term.negated), ..*term }));
        self.run_recurrence(quotient, &low, degree);
        for term in &low {
            self.add_multiple_of(&mut remainder[term.degree..], term.negated, quotient);
        }
        if inverse != ring.word(1) {
            pieces(quotient, 1, |_, terms| self.times_each(&[ring.factor(inverse)], terms));
        }
        Ok(true)
    }

    /// As many terms as there are, and then zeros.
    fn copy_reduced(&self, terms: Words, out: &mut [u32]) {
        self.write_strips((out, R::WIDTH), &|first, out, spare| {
            super::copy_padded(self.strip(terms, first, spare), out)
        });
    }

    /// From the top down, adds to each term the multiples of those above it that a monic divisor calls for.
    fn run_recurrence(&self, terms: &mut [R::Value], low: &[LowTerm<R::Value>], degree: usize) {
        let (ring, Some(nearest)) = (self.ring, low.last()) else { return };
        let gap = degree - nearest.degree;
        if let ([only], 1) = (low, gap) {
            self.run_horner(terms, only.negated);
        } else if gap < HORNER_CHAINS {
            let factors = vec_of(low.iter().map(|term| (degree - term.degree, ring.factor(term.negated))));
            for index in (0..terms.len()).rev() {
                let above =
                    factors.iter().filter_map(|&(far, factor)| Some(ring.times(factor, *terms.get(index + far)?)));
                terms[index] = above.fold(terms[index], |sum, product| ring.add(sum, product));
            }
        } else {
            // No term of a block depends on another.
            for start in (0..terms.len()).step_by(gap).rev() {
                let Some((block, above)) = terms[start..].split_at_mut_checked(gap) else { continue };
                for term in low {
                    self.add_multiple_of(block, term.negated, above.get(nearest.degree - term.degree..).unwrap_or(&[]));
                }
            }
        }
    }

    /// Replaces each term by the value at a point of those from it on. Each step waits for the one before, so blocks go side
    /// by side, each from the value of all that lie above it.
    fn run_horner(&self, terms: &mut [R::Value], point: R::Value) {
        const GROUP_LEN: usize = HORNER_BLOCKS * HORNER_BLOCK_LEN;
        let (ring, factor, mut above) = (self.ring, self.ring.factor(point), R::Value::default());
        // Finding those values first doubles the products, which only SIMD repays.
        let has_simd = !R::IS_SCALAR || (R::WIDTH == Odd256::WIDTH && self.job.cpu().set.has_ifma());
        let groups = if has_simd { terms.len() / GROUP_LEN } else { 0 };
        let (blocks, top) = terms.split_at_mut(groups * GROUP_LEN);
        for term in top.iter_mut().rev() {
            above = ring.add(*term, ring.times(factor, above));
            *term = above;
        }
        if groups == 0 {
            return;
        }
        let (mut values, leap) = (vec![above; groups * HORNER_BLOCKS], ring.pow(point, HORNER_BLOCK_LEN as u64));
        each(&mut values, 1, &|index, value| {
            value[0] = self.value_at(R::words(&blocks[index * HORNER_BLOCK_LEN..][..HORNER_BLOCK_LEN]), point);
        });
        for value in values.iter_mut().rev() {
            (*value, above) = (above, ring.add(*value, ring.mul(leap, above)));
        }
        each(blocks, GROUP_LEN, &|group, terms| {
            let mut chains: [_; HORNER_BLOCKS] = std::array::from_fn(|block| values[group * HORNER_BLOCKS + block]);
            for index in (0..HORNER_BLOCK_LEN).rev() {
                if R::IS_SCALAR {
                    self.times_each(&[factor], &mut chains);
                }
                for (chain, block) in chains.iter_mut().zip(terms[..GROUP_LEN].as_chunks_mut::<HORNER_BLOCK_LEN>().0) {
                    *chain = ring.add(block[index], if R::IS_SCALAR { *chain } else { ring.times(factor, *chain) });
                    block[index] = *chain;
                }
            }
        });
    }

    /// As far as both slices go.
    fn add_multiple_of(&self, sums: &mut [R::Value], multiplier: R::Value, terms: &[R::Value]) {
        let (ring, len) = (self.ring, sums.len().min(terms.len()));
        if multiplier == ring.word(1) || multiplier == ring.largest() {
            self.accumulate(sums, terms, multiplier != ring.word(1));
        } else {
            super::Linear::add_multiple(
                self,
                cast_slice_mut(&mut sums[..len]),
                cast_slice(&[multiplier]),
                cast_slice(terms),
            );
        }
    }
}
