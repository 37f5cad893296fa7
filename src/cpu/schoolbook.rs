//! Products with a very short operand, term by term.

use super::packing::{Packing, Polynomial, Value};
use super::simd::vectorized;
use super::tree::Kernel;
use crate::lanes::Arithmetic;
use crate::runtime::thresholds::{SCHOOLBOOK_TERMS, STRIP_LEN};
use bytemuck::Zeroable;

/// The terms from `skip` of a product in which one operand has at most [`SCHOOLBOOK_TERMS`].
pub fn multiply<L: Packing>(lane: L, [a, b]: [Polynomial; 2], skip: usize, out: &mut [Value<L>]) {
    let arithmetic = lane.arithmetic();
    let (long, short) = if a.input.len >= b.input.len { (a, b) } else { (b, a) };
    vectorized!(lane.tree().kernel, {
        let (mut factors, mut window) = ([Zeroable::zeroed(); SCHOOLBOOK_TERMS], [Zeroable::zeroed(); STRIP_LEN]);
        let factors = &mut factors[..short.input.len];
        short.stored_terms(lane, 0, factors);
        lane.finish(factors);
        let (overlap, step) = (factors.len() - 1, STRIP_LEN - 2 * SCHOOLBOOK_TERMS);
        for (index, sums) in out.chunks_mut(step).enumerate() {
            let window = &mut window[..sums.len() + overlap];
            long.stored_terms(lane, (skip + index * step) as isize - overlap as isize, window);
            sums.fill(Zeroable::zeroed());
            for (shift, &factor) in factors.iter().enumerate() {
                for (sum, &term) in sums.iter_mut().zip(&window[overlap - shift..]) {
                    *sum = arithmetic.add(*sum, arithmetic.mul(factor, term));
                }
            }
        }
    });
}
