//! The carry-less multipliers of each processor, and products in GF(2^64) on them.

use crate::cpu::simd::InstructionSet;
use crate::lanes::carryless_product;
use bytemuck::{Pod, Zeroable, cast};

/// Four elements of GF(2^64), which is GF(2)[y] / (y^64 + y^4 + y^3 + y + 1).
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Quad(pub [u64; 4]);

/// Holding one proves that the processor has its instructions.
pub trait Carryless: Copy + Send + Sync {
    /// 128 bits, in the register that products arrive in.
    type Wide: Pod;
    /// Whether it multiplies a whole [`Quad`] at once.
    const IS_VECTOR: bool = false;

    /// Runs `work`, which must be `#[inline(always)]`, with the instructions enabled.
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;
    /// `sum` plus the product of x and y as polynomials.
    fn add_product(self, sum: Self::Wide, x: u64, y: u64) -> Self::Wide;

    #[inline(always)]
    fn times(self, mut x: Quad, y: Quad) -> Quad {
        for index in 0..4 {
            let [low, high]: [u64; 2] = cast(self.add_product(Zeroable::zeroed(), x.0[index], y.0[index]));
            // y^64 is (1 + y)(1 + y^3), by which the top bits of `high` spill over once more.
            let folded = high ^ high >> 60 ^ high >> 61;
            let doubled = folded ^ folded << 1;
            x.0[index] = low ^ doubled ^ doubled << 3;
        }
        x
    }

    #[inline(always)]
    fn plus(self, Quad(x): Quad, Quad(y): Quad) -> Quad {
        Quad([x[0] ^ y[0], x[1] ^ y[1], x[2] ^ y[2], x[3] ^ y[3]])
    }

    #[inline(always)]
    fn transposed(self, rows: [Quad; 4]) -> [Quad; 4] {
        let column = |at: usize| Quad([rows[0].0[at], rows[1].0[at], rows[2].0[at], rows[3].0[at]]);
        [column(0), column(1), column(2), column(3)]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Portable;

impl Carryless for Portable {
    type Wide = u128;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(never)]
    fn add_product(self, sum: u128, x: u64, y: u64) -> u128 {
        sum ^ carryless_product(x, y)
    }
}

#[cfg(target_arch = "x86_64")]
pub mod native {
    use super::{Carryless, Quad, cast};
    use crate::cpu::simd::{on_registers, token};
    use std::arch::x86_64::*;

    token!(Scalar: "pclmulqdq" "sse4.1");

    impl Carryless for Scalar {
        type Wide = __m128i;
        #[inline(always)]
        fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
            self.enabled(work)
        }
        on_registers! {
            fn add_product(self, sum: __m128i, x: u64, y: u64) -> __m128i {
                _mm_xor_si128(sum, _mm_clmulepi64_si128::<0>(_mm_cvtsi64_si128(x as i64), _mm_cvtsi64_si128(y as i64)))
            }
        }
    }

    token!(Vector: "pclmulqdq" "avx2" "vpclmulqdq");

    impl Carryless for Vector {
        type Wide = __m128i;
        const IS_VECTOR: bool = true;
        #[inline(always)]
        fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
            self.enabled(work)
        }
        #[inline(always)]
        fn add_product(self, sum: __m128i, x: u64, y: u64) -> __m128i {
            Scalar(()).add_product(sum, x, y)
        }
        on_registers! {
            fn times(self, x: Quad, y: Quad) -> Quad {
                let even = _mm256_clmulepi64_epi128::<0>(cast(x), cast(y));
                let odd = _mm256_clmulepi64_epi128::<0x11>(cast(x), cast(y));
                let (low, high) = (_mm256_unpacklo_epi64(even, odd), _mm256_unpackhi_epi64(even, odd));
                let spilt = _mm256_xor_si256(_mm256_srli_epi64::<60>(high), _mm256_srli_epi64::<61>(high));
                let folded = _mm256_xor_si256(high, spilt);
                let doubled = _mm256_xor_si256(folded, _mm256_add_epi64(folded, folded));
                cast(_mm256_xor_si256(_mm256_xor_si256(low, doubled), _mm256_slli_epi64::<3>(doubled)))
            }
            fn plus(self, x: Quad, y: Quad) -> Quad {
                cast(_mm256_xor_si256(cast(x), cast(y)))
            }
            fn transposed(self, rows: [Quad; 4]) -> [Quad; 4] {
                let [a, b, c, d]: [__m256i; 4] = cast(rows);
                let even = [_mm256_unpacklo_epi64(a, b), _mm256_unpacklo_epi64(c, d)];
                let odd = [_mm256_unpackhi_epi64(a, b), _mm256_unpackhi_epi64(c, d)];
                cast([
                    _mm256_permute2x128_si256::<0x20>(even[0], even[1]),
                    _mm256_permute2x128_si256::<0x20>(odd[0], odd[1]),
                    _mm256_permute2x128_si256::<0x31>(even[0], even[1]),
                    _mm256_permute2x128_si256::<0x31>(odd[0], odd[1]),
                ])
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
pub mod native {
    use super::{Carryless, cast};
    use crate::cpu::simd::{on_registers, token};
    use std::arch::aarch64::*;

    token!(Scalar: "neon" "aes");

    impl Carryless for Scalar {
        type Wide = uint64x2_t;
        #[inline(always)]
        fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
            self.enabled(work)
        }
        on_registers! {
            fn add_product(self, sum: uint64x2_t, x: u64, y: u64) -> uint64x2_t {
                veorq_u64(sum, cast(vmull_p64(x, y)))
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Multiplier {
    Portable(Portable),
    /// PCLMULQDQ or PMULL.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    Scalar(native::Scalar),
    /// VPCLMULQDQ.
    #[cfg(target_arch = "x86_64")]
    Vector(native::Vector),
}

impl Multiplier {
    /// Those that this processor has, the best last.
    pub fn available() -> impl Iterator<Item = Self> {
        [
            Some(Self::Portable(Portable)),
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            native::Scalar::detect().map(Self::Scalar),
            #[cfg(target_arch = "x86_64")]
            native::Vector::detect().map(Self::Vector),
        ]
        .into_iter()
        .flatten()
    }

    /// The best, unless an engine has been told to do without the processor's instructions.
    pub fn beside(set: InstructionSet) -> Self {
        let is_forced = matches!(set, InstructionSet::Baseline(..)) && InstructionSet::available().count() > 1;
        Self::available().last().filter(|_| !is_forced).unwrap_or(Self::Portable(Portable))
    }
}
