//! Term-by-term work modulo an odd prime below 2^32, in one loop that reads the operands and writes the result. Separate
//! loops would each wait for memory in turn.

use super::field::SimdField;
use crate::cpu::prefetch::fetch_later;
use crate::cpu::simd::{InstructionSet, MAX_WORDS, Simd, load, store, vectorized, with_simd};
use crate::lanes::kinds::Below32;
use crate::lanes::{Field, Montgomery, Prime32};
use crate::runtime::thresholds::{CLEARED_LEN, STRIP_LEN};
use bytemuck::bytes_of;

/// How each term of a result comes from those of two operands. In a sum, missing terms are zeros.
#[derive(Clone, Copy, PartialEq)]
pub enum Termwise {
    Add,
    Subtract,
    Multiply,
    /// By the one term of the second.
    Scale,
}

pub struct WordSweep<'a> {
    field: Below32,
    operation: Termwise,
    operands: [&'a [u32]; 2],
    /// What the first operand of a product is multiplied by: the constant, or the radix that the product divides by.
    factor: [u32; 2],
}

impl<'a> WordSweep<'a> {
    /// The operands are any unsigned words.
    pub fn new(prime: u64, operation: Termwise, [a, b]: [&'a [u32]; 2]) -> Self {
        let (field, is_scaled) = (Below32(Prime32::with_root(prime, 0)), operation == Termwise::Scale);
        let factor = SimdField::factor(field, if is_scaled { b[0] } else { field.montgomery(1) });
        Self { field, operation, operands: [a, if is_scaled { a } else { b }], factor }
    }

    /// Writes the terms from `first` on. Fails unless they fill whole registers, both operands have them, and those of a
    /// sum are reduced.
    pub fn run(&self, set: InstructionSet, first: usize, out: &mut [u32]) -> bool {
        let (range, [a, b]) = (first..first + out.len(), self.operands);
        match (a.get(range.clone()), b.get(range)) {
            (Some(a), Some(b)) if out.len().is_multiple_of(MAX_WORDS) => {
                with_simd!(set, |simd| vectorized!(simd, self.on_registers(simd, [a, b], out)))
            }
            _ => false,
        }
    }

    #[inline(always)]
    fn on_registers<S: Simd>(&self, simd: S, [a, b]: [&[u32]; 2], out: &mut [u32]) -> bool {
        let (field, zero, factor) = (self.field, simd.splat(0), Below32::splat(simd, self.factor));
        let (largest, mut excess) = (simd.splat(field.p - 1), zero);
        let operands = a.as_chunks::<MAX_WORDS>().0.iter().zip(b.as_chunks::<MAX_WORDS>().0);
        for (out, (a, b)) in out.as_chunks_mut::<MAX_WORDS>().0.iter_mut().zip(operands) {
            // The piece of a new result that is cleared next.
            fetch_later(&out[..1], CLEARED_LEN);
            fetch_later(&a[..1], 2 * STRIP_LEN);
            fetch_later(&b[..1], 2 * STRIP_LEN);
            for at in (0..MAX_WORDS / S::WORDS).map(|index| index * S::WORDS) {
                let (x, y) = (load(&a[at..]), load(&b[at..]));
                let result = match self.operation {
                    Termwise::Scale => field.scaled(simd, x, factor),
                    Termwise::Multiply => field.product(simd, field.scaled(simd, x, factor), y),
                    Termwise::Add | Termwise::Subtract => {
                        let over = simd.where_below(largest, x, simd.splat(1));
                        excess = simd.add(excess, simd.add(over, simd.where_below(largest, y, simd.splat(1))));
                        field.sum(simd, x, if self.operation == Termwise::Add { y } else { field.negated(simd, y) })
                    }
                };
                store(&mut out[at..], result);
            }
        }
        bytes_of(&excess) == bytes_of(&zero)
    }
}
