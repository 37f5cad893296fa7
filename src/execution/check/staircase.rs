//! Evaluates the low terms of a product at a point, from the operands alone and in linear time.
//!
//! At a point r, let v_i = a_i r^i and u_j = b_j r^j. The terms below degree n add up to the sum of v_i u_j over all
//! i + j < n. The operands are cut into strips. A pair of strips that crosses this boundary needs a running sum of the
//! u_j. Any other pair needs only the total of each strip.

use crate::cpu::{InstructionSet, vectorized};
use crate::lanes::{Arithmetic, Field};
use crate::runtime::thresholds::STRIP_LEN;

/// For a strip each of `a` and `b`, of equal length, and the parts of the powers of a point in Montgomery form: for each
/// part of the v_i and each of the u_j, the sum above. Then the sums of the v_i and of the u_j.
pub fn strip<F: Field>(
    set: InstructionSet,
    field: F,
    [a, b]: [&[F::Value]; 2],
    powers: &[Vec<F::Value>],
) -> [[u64; 2]; 4] {
    let (zero, len, mut sums) = (F::Value::default(), b.len(), [[0; 2]; 4]);
    let [mut weighted, mut running] = [[[zero; STRIP_LEN]; 2]; 2];
    vectorized!(set, {
        for (part, powers) in powers.iter().enumerate() {
            let (weighted, running, powers) = (&mut weighted[part][..len], &mut running[part][..len], &powers[..len]);
            for index in 0..len {
                weighted[index] = field.unscaled_product(powers[index], a[..len][index]);
                running[index] = field.unscaled_product(powers[index], b[index]);
            }
            for index in 1..len {
                running[index] = field.add(running[index - 1], running[index]);
            }
            sums[3][part] = running[len - 1].into();
            running.reverse();
            sums[2][part] = total(field, weighted.iter().copied()).into();
        }
        for (v, u) in (0..powers.len()).flat_map(|v| (0..powers.len()).map(move |u| (v, u))) {
            let products =
                weighted[v][..len].iter().zip(&running[u][..len]).map(|(&v, &u)| field.unscaled_product(v, u));
            sums[v][u] = field.montgomery(total(field, products)).into();
        }
    });
    sums
}

/// Sums the words of the values apart, with no reduction until the end.
#[inline(always)]
fn total<F: Field>(field: F, values: impl Iterator<Item = F::Value>) -> F::Value {
    let (mut low, mut high) = (0u64, 0u64);
    for value in values {
        let value: u64 = value.into();
        (low, high) = (low.wrapping_add(value & u64::from(u32::MAX)), high.wrapping_add(value >> 32));
    }
    field.reduce_words(
        &bytemuck::cast::<_, [u32; 4]>(u128::from(low) + (u128::from(high) << 32))[..<F as Arithmetic>::WIDTH + 1],
        false,
    )
}
