//! The greatest common divisor of large integers, by Lehmer's method.
//!
//! num-bigint's own takes a step for each bit, where this takes one for each limb. The crates that have the method take
//! longer to compile than any other dependency but wgpu.

use crate::lean::MapBoth;
use num_bigint::BigUint;

/// Some steps of Euclid's algorithm, which take (x, y) to (a x - b y, d y - c x), in either order.
struct Steps {
    rows: [[u64; 2]; 2],
    is_odd: bool,
}

impl Steps {
    /// Those that hold for any integers with these leading bits, by Jebelean's condition. Cofactors stay below 2^63.
    fn of(mut x: u128, mut y: u128) -> Self {
        let ([mut a, mut b], [mut c, mut d], mut is_odd) = ([1u64, 0], [0, 1], false);
        while y >> 64 > 0 {
            // Most quotients are 1, and a division of 128 bits is slow.
            let quotient = if x - y < y { 1 } else { (x / y) as u64 };
            let rest = x - u128::from(quotient) * y;
            let [e, f] =
                [[a, c], [b, d]].map_both(|[old, new]| u128::from(old) + u128::from(quotient) * u128::from(new));
            let most = e.max(f);
            if most >> 63 > 0 || rest < most || y - rest < most + u128::from(c.max(d)) {
                break;
            }
            (x, y, a, b, c, d, is_odd) = (y, rest, c, d, e as u64, f as u64, !is_odd);
        }
        Self { rows: [[a, b], [c, d]], is_odd }
    }

    /// Both have as many limbs, and the larger is first, before and after.
    fn apply(&self, x: &mut [u64], y: &mut [u64]) {
        let ([[a, b], [c, d]], mut carries) = (self.rows, [0i128; 2]);
        let times = |factor: u64, limb: u64| (u128::from(factor) * u128::from(limb)) as i128;
        for (x, y) in x.iter_mut().zip(y) {
            let [first, second] = [times(a, *x) - times(b, *y), times(d, *y) - times(c, *x)];
            let sums = if self.is_odd {
                [carries[0] - first, carries[1] - second]
            } else {
                [carries[0] + first, carries[1] + second]
            };
            (*x, *y, carries) = (sums[0] as u64, sums[1] as u64, [sums[0] >> 64, sums[1] >> 64]);
        }
    }
}

/// The 128 bits of a number of three limbs or more that follow so many of its top limb.
fn leading(limbs: &[u64], skipped: u32) -> u128 {
    let top = &limbs[limbs.len() - 3..];
    (u128::from(top[2]) << 64 | u128::from(top[1])) << skipped | u128::from(top[0]) >> (64 - skipped)
}

pub fn gcd(x: &BigUint, y: &BigUint) -> BigUint {
    let (larger, smaller) = if x < y { (y, x) } else { (x, y) };
    if let (Ok(x), Ok(y)) = (u128::try_from(larger), u128::try_from(smaller)) {
        return match (u64::try_from(x), y as u64) {
            (Ok(x), y) => num_integer::gcd(x, y).into(),
            _ => num_integer::gcd(x, y).into(),
        };
    }
    let number = |limbs: &[u64]| BigUint::from_slice(bytemuck::cast_slice(limbs));
    let (mut x, mut y) = (larger.to_u64_digits(), smaller.to_u64_digits());
    while let [_, _, .., top] = x[..] {
        y.resize(x.len(), 0);
        let steps = Steps::of(leading(&x, top.leading_zeros()), leading(&y, top.leading_zeros()));
        if steps.rows[1][0] > 0 {
            steps.apply(&mut x, &mut y);
        } else if y.iter().all(|&limb| limb == 0) {
            return number(&x);
        } else {
            // The quotient is too large for a cofactor, or the leading bits cannot tell it.
            x = (number(&x) % number(&y)).to_u64_digits();
            std::mem::swap(&mut x, &mut y);
        }
        while x.pop_if(|limb| *limb == 0).is_some() {}
    }
    gcd(&number(&x), &number(&y))
}
