//! Products with a very short operand, term by term.

use super::item::Item;
use super::packing::{Packed, Polynomial};
use super::simd::vectorized;
use crate::lanes::{Arithmetic, Modular, with_lane};
use crate::runtime::thresholds::{SCHOOLBOOK_TERMS, STRIP_LEN};
use bytemuck::{Zeroable, cast_slice_mut};

/// The terms from `skip` of a product in which one operand has at most [`SCHOOLBOOK_TERMS`].
pub fn multiply(item: &Item, skip: usize, out: &mut [u32]) {
    let (lane, [a, b]) = (item.lane, &item.polynomials(usize::MAX));
    let operands = if a.input.len >= b.input.len { [a, b] } else { [b, a] };
    with_lane!(*lane.lane, |floats| sum((lane, floats, None), operands, skip, out), |field| {
        sum((lane, field, Some(field.reduce_words(bytemuck::cast_slice(&[lane.factor]), false))), operands, skip, out);
    });
}

/// Every result is multiplied by `scale`, if there is one.
#[inline(never)]
fn sum<A: Arithmetic>(
    (lane, arithmetic, scale): (&Packed, A, Option<A::Value>),
    [long, short]: [&Polynomial; 2],
    skip: usize,
    out: &mut [u32],
) {
    let mut factors = [A::Value::zeroed(); SCHOOLBOOK_TERMS];
    let factors = &mut factors[..short.input.len];
    short.stored_terms(lane, 0, cast_slice_mut(factors));
    if let Some(scale) = scale {
        factors.iter_mut().for_each(|factor| *factor = arithmetic.mul(scale, *factor));
    }
    let out = cast_slice_mut::<_, A::Value>(out);
    vectorized!(lane.set, {
        let (arithmetic, mut window) = (arithmetic, [A::Value::zeroed(); STRIP_LEN]);
        let (overlap, step) = (factors.len() - 1, STRIP_LEN - 2 * SCHOOLBOOK_TERMS);
        for (index, sums) in out.chunks_mut(step).enumerate() {
            let window = &mut window[..sums.len() + overlap];
            long.stored_terms(lane, (skip + index * step) as isize - overlap as isize, cast_slice_mut(window));
            sums.fill(Zeroable::zeroed());
            for (shift, &factor) in factors.iter().enumerate() {
                for (sum, &term) in sums.iter_mut().zip(&window[overlap - shift..]) {
                    *sum = arithmetic.add(*sum, arithmetic.mul(factor, term));
                }
            }
        }
    });
}
