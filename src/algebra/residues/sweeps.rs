//! Work that takes one pass over the caller's own terms. They are used where they lie, a strip at a time, and only a strip
//! that is not reduced or not of the ring's width is copied.

use super::job::ModularJob;
use crate::error::Result;
use crate::lanes::{Modular, Words};
use crate::runtime::threads::{pieces, summarise};
use crate::runtime::thresholds::{HORNER_CHAINS, SCALAR_HORNER_CHAINS, SPARSE_DIVISOR_TERMS, STRIP_LEN};
use bytemuck::{cast_slice, cast_slice_mut, try_cast_slice, try_cast_slice_mut};

/// How each term of a result comes from those of two operands. In a sum, missing terms are zeros.
#[derive(Clone, Copy)]
pub enum Termwise {
    Add,
    Subtract,
    Multiply,
    /// By the one term of the second.
    Scale,
}

/// Writes the strip of a result that starts at an index, with two spare vectors to use.
type MakeStrip<'m, V> = dyn Fn(usize, &mut [V], &mut [Vec<V>; 2]) + Sync + 'm;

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
            let (mut spares, mut own) = (Default::default(), Vec::new());
            for (strip, out) in (first..).zip(out.chunks_mut(STRIP_LEN * width)) {
                if let (true, Ok(values)) = (width == R::WIDTH, try_cast_slice_mut(out)) {
                    make(strip * STRIP_LEN, values, &mut spares);
                    continue;
                }
                own.resize(out.len() / width, R::Value::default());
                make(strip * STRIP_LEN, &mut own, &mut spares);
                match (cast_slice::<_, u32>(&own), R::WIDTH, width) {
                    (words, 1, 2) => {
                        out.as_chunks_mut().0.iter_mut().zip(words).for_each(|(to, &word)| *to = [word, 0])
                    }
                    (words, ..) => {
                        out.chunks_exact_mut(width).zip(words.chunks_exact(R::WIDTH)).for_each(|(to, from)| {
                            (0..).zip(to).for_each(|(place, word)| *word = from.get(place).copied().unwrap_or(0))
                        })
                    }
                }
            }
        });
    }

    pub fn termwise(&self, operation: Termwise, [a, b]: [Words; 2], out: (&mut [u32], usize)) {
        let (ring, zero) = (self.ring, R::Value::default());
        let constant = matches!(operation, Termwise::Scale).then(|| ring.factor(ring.reduce_words(b.data, b.signed)));
        self.write_strips(out, &|first, out, [spare, other_spare]| {
            let x = self.strip(a, first, spare);
            let y = if constant.is_some() { x } else { self.strip(b, first, other_spare) };
            let ((both, rest), factor) = (out.split_at_mut(x.len().min(y.len())), constant.unwrap_or_default());
            for (index, term) in (both.len()..).zip(rest) {
                let [x, y] = [x, y].map(|terms| terms.get(index).copied().unwrap_or(zero));
                *term = if matches!(operation, Termwise::Add) { ring.add(x, y) } else { ring.sub(x, y) };
            }
            self.vectorize(
                #[inline(always)]
                || {
                    let all = both.iter_mut().zip(x).zip(y);
                    match operation {
                        Termwise::Add => all.for_each(|((term, &x), &y)| *term = ring.add(x, y)),
                        Termwise::Subtract => all.for_each(|((term, &x), &y)| *term = ring.sub(x, y)),
                        Termwise::Multiply => all.for_each(|((term, &x), &y)| *term = ring.mul(x, y)),
                        Termwise::Scale => all.for_each(|((term, &x), _)| *term = ring.times(factor, x)),
                    }
                },
            );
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
                self.vectorize(
                    #[inline(always)]
                    || {
                        // Only the highest row is short, and the chains are still zeros then.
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
        self.write_strips(out, &|first, values, [spare, _]| {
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
        let (copy, cut) = (|terms, out: &mut [u32]| self.copy_reduced(terms, out), degree.min(a.len()));
        copy(a.slice(cut..a.len()), quotient);
        copy(a.slice(0..cut), remainder);
        let [quotient, remainder] = [quotient, remainder].map(cast_slice_mut::<_, R::Value>);
        // By the monic divisor, whose quotient is the wanted one times the leading term.
        let low = Vec::from_iter(low.iter().map(|term| LowTerm { negated: ring.mul(inverse, term.negated), ..*term }));
        self.run_recurrence(quotient, &low, degree);
        for term in &low {
            self.add_multiple_of(&mut remainder[term.degree..], term.negated, quotient);
        }
        if inverse != ring.word(1) {
            let factor = ring.factor(inverse);
            self.each(
                quotient,
                STRIP_LEN,
                #[inline(always)]
                |ring, _, terms| terms.iter_mut().for_each(|term| *term = ring.times(factor, *term)),
            );
        }
        Ok(true)
    }

    /// As many terms as there are, and then zeros.
    fn copy_reduced(&self, terms: Words, out: &mut [u32]) {
        self.write_strips((out, R::WIDTH), &|first, out, [spare, _]| {
            super::copy_padded(self.strip(terms, first, spare), out)
        });
    }

    /// From the top down, adds to each term the multiples of those above it that a monic divisor calls for.
    fn run_recurrence(&self, terms: &mut [R::Value], low: &[LowTerm<R::Value>], degree: usize) {
        let (ring, Some(nearest)) = (self.ring, low.last()) else { return };
        let gap = degree - nearest.degree;
        if let ([only], 1) = (low, gap) {
            let (factor, mut above) = (ring.factor(only.negated), R::Value::default());
            for term in terms.iter_mut().rev() {
                above = ring.add(*term, ring.times(factor, above));
                *term = above;
            }
        } else if gap < HORNER_CHAINS {
            let factors = Vec::from_iter(low.iter().map(|term| (degree - term.degree, ring.factor(term.negated))));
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
