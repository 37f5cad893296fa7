//! Keeps `eval` to `--memory` by reading its polynomial in blocks.

use polymul::{Coefficient, Complex, Ring};

use super::{Job, MakeRing};
use crate::verbs::operation::Operation;
use polymul::files::{Element, Error, Operand, Result, progress};

/// A block has at least this many terms.
const MIN_BLOCK_TERMS: usize = 1 << 16;
/// A polynomial is read whole if the budget has room for this many copies of it.
const WHOLE_COPIES: u64 = 8;
/// The work on a block takes about this many copies of it.
const BLOCK_COPIES: usize = 4;
/// With a modulus and more points than this, all the points take each block together.
const FEW_POINTS: usize = 8;

/// As [`Operand::read`].
pub type Read<'a, T> = &'a dyn Fn(&Operand, usize, &mut [T], bool) -> Result<()>;

fn misfit(place: usize, type_name: &str) -> Error {
    Error::bad_input(format!("the value at point {place} does not fit {type_name}"))
}

impl Job<'_> {
    /// Whether the job is to evaluate a polynomial that should be read in blocks, if a term takes so many bytes.
    pub(super) fn evaluates_in_blocks(&self, term_bytes: usize) -> bool {
        let (Operation::Eval, [p, points]) = (&self.operation, &self.operands[..]) else { return false };
        let (budget, bytes) = (self.session.budget, (p.terms() as u64).saturating_mul(term_bytes as u64));
        let is_large = p.terms() > points.terms().max(MIN_BLOCK_TERMS) && bytes > budget.room() / WHOLE_COPIES;
        is_large && budget.given.is_some() && !self.flags.exact
    }

    /// For f32, real or complex. As in memory, the sums have the type `D` of twice the precision.
    pub(super) fn evaluate_singles<S: Element, D: Coefficient + Element + Into<Complex<f64>>>(
        &mut self,
        widen: fn(S) -> D,
    ) -> Result<&'static str> {
        let read = &|operand: &Operand, start, out: &mut [D], descending| {
            let mut terms = vec![S::default(); out.len()];
            operand.read(start, &mut terms, descending)?;
            out.iter_mut().zip(terms).for_each(|(to, from)| *to = widen(from));
            Ok(())
        };
        let values = self.evaluate_in_blocks(&|engine| Ok(engine.ring()), read)?;
        let narrow =
            |(place, value): (usize, D)| S::from_complex(value.into(), None).map_err(|_| misfit(place, S::NAME));
        self.write(vec![values.into_iter().enumerate().map(narrow).collect::<Result<_>>()?])
    }

    pub(super) fn evaluate_in_blocks<T: Coefficient + Element>(
        &mut self,
        ring: MakeRing<T>,
        read: Read<T>,
    ) -> Result<Vec<T>> {
        let (p, count, descending) = (&self.operands[0], self.operands[1].terms(), self.flags.descending);
        let len = count.max(MIN_BLOCK_TERMS);
        self.session.hold(self.held_bytes::<T>(BLOCK_COPIES * len, count)?)?;
        let (mut points, mut values, mut block) =
            (vec![T::zero(); count], vec![T::zero(); count], vec![T::zero(); len + 1]);
        read(&self.operands[1], 0, &mut points, false)?;
        let goes_together = self.flags.types.modulus.is_some() && count > FEW_POINTS;
        self.session.compute(|engine| {
            let ring: Ring<T> = ring(engine)?;
            block[len] = T::one();
            let strides = if goes_together { ring.evaluate(&block, &points)? } else { Vec::new() };
            let blocks = p.terms().div_ceil(len);
            for index in 0..blocks {
                progress::enter(index, blocks);
                let start = (blocks - 1 - index) * len;
                let terms = len.min(p.terms() - start);
                read(p, start, &mut block[..terms], descending)?;
                let of_block = if goes_together { ring.evaluate(&block[..terms], &points)? } else { Vec::new() };
                for (place, value) in values.iter_mut().enumerate() {
                    // Horner's rule goes on from the value of the higher blocks.
                    block[terms] = std::mem::take(value);
                    let next = match of_block.get(place) {
                        Some(low) => ring.evaluate(&[low.clone(), block[terms].clone()], &strides[place..=place]),
                        None => ring.evaluate(&block[..=terms], &points[place..=place]),
                    };
                    *value = match next {
                        Err(polymul::Error::Overflow { type_name, .. }) => return Err(misfit(place, type_name)),
                        next => next?.remove(0),
                    };
                }
            }
            Ok(values)
        })
    }
}
