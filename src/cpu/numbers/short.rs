//! Chooses the method.

use super::rows::Rows;
use super::{digits, karatsuba};
use crate::cpu::simd::{InstructionSet, with_ifma};
use crate::runtime::thresholds::{LONG_NUMBER_LIMBS, LONG_NUMBER_STEPS, SCALAR_LIMBS, SCHOOLBOOK_LIMB_STEPS};

/// Says whether that is faster than transforms, and does nothing if not. `product` is as long as both numbers together.
#[inline]
pub fn multiply(set: InstructionSet, short: &[u64], long: &[u64], product: &mut [u64]) -> bool {
    // This keeps the shorter number to twice as many limbs.
    let steps = SCHOOLBOOK_LIMB_STEPS[usize::from(set.has_ifma())];
    let steps = if product.len() > LONG_NUMBER_LIMBS { LONG_NUMBER_STEPS } else { steps } as u64;
    if (short.len() as u64).saturating_mul(long.len() as u64) > steps * product.len() as u64 {
        return false;
    }
    if short.len() <= SCALAR_LIMBS || with_ifma!(set, |simd| digits::multiply(simd, short, long, product)).is_none() {
        karatsuba::multiply(Rows::new(set), short, long, product);
    }
    true
}
