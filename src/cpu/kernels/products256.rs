//! Term-by-term products modulo an odd number below 2^256.

use super::digits::{Digits, EXTRA_BITS, digits_of};
use crate::cpu::simd::{InstructionSet, Simd, vectorized, with_ifma};
use crate::lanes::{Limbs, Montgomery, Odd256};

/// [`Montgomery::unscaled_product`] of each term and a reduced factor, of which there are as many or just one.
pub fn multiply_each(set: InstructionSet, scalar: &Odd256, factors: &[Limbs<4>], terms: &mut [Limbs<4>]) {
    let step = usize::from(factors.len() > 1);
    let done = with_ifma!(set, |simd| vectorized!(simd, {
        let (digits, count) = (Digits::new(simd, scalar), set.words() / 2);
        for (index, terms) in terms.chunks_exact_mut(count).enumerate() {
            let factors =
                if step == 0 { digits.splat(digits_of(factors[0])) } else { digits.load(&factors[index * count..], 0) };
            digits.store(digits.carried(digits.product(&digits.load(terms, EXTRA_BITS), &factors)), terms);
        }
        terms.len() / count * count
    }));
    let rest = terms.iter_mut().enumerate().skip(done.unwrap_or(0));
    #[cfg(target_arch = "x86_64")]
    if set.has_two_carries() && scalar.modulus.0[3] >> 63 == 0 {
        for (index, term) in rest {
            // SAFETY: the processor has BMI2 and ADX.
            *term = unsafe { with_two_carries(scalar, &factors[index * step], term) };
        }
        return;
    }
    rest.for_each(|(index, term)| *term = scalar.unscaled_product(factors[index * step], *term));
}

/// x y over the radix, for a reduced x and a modulus below 2^255. The sum is then below 2^65 times the modulus, so five
/// limbs hold it.
///
/// # Safety
/// The processor must have BMI2 and ADX.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn with_two_carries(scalar: &Odd256, x: &Limbs<4>, y: &Limbs<4>) -> Limbs<4> {
    let plus_multiple = |mut sum: [u64; 5], number: &Limbs<4>, limb: u64| {
        // SAFETY: the caller has found the instructions. They read the 32 bytes of the number, and write only the
        // registers that are named here.
        unsafe {
            std::arch::asm!(
                "xor {low:e}, {low:e}",
                "mulx {high}, {low}, [{number}]", "adox {0}, {low}", "adcx {1}, {high}",
                "mulx {high}, {low}, [{number} + 8]", "adox {1}, {low}", "adcx {2}, {high}",
                "mulx {high}, {low}, [{number} + 16]", "adox {2}, {low}", "adcx {3}, {high}",
                "mulx {high}, {low}, [{number} + 24]", "adox {3}, {low}", "adcx {4}, {high}",
                "mov {low:e}, 0", "adox {4}, {low}",
                inout(reg) sum[0], inout(reg) sum[1], inout(reg) sum[2], inout(reg) sum[3], inout(reg) sum[4],
                low = out(reg) _, high = out(reg) _, number = in(reg) number, in("rdx") limb,
                options(pure, readonly, nostack),
            );
        }
        sum
    };
    let sum = y.0.iter().fold([0; 4], |[a, b, c, d], &limb| {
        let sum = plus_multiple([a, b, c, d, 0], x, limb);
        let [_, high @ ..] = plus_multiple(sum, &scalar.modulus, sum[0].wrapping_mul(scalar.negated_inverse));
        high
    });
    Limbs::folded((Limbs(sum), false), scalar.modulus)
}
