//! AVX2, and AVX-512 with and without IFMA. Holding the token of one proves that the processor has its instructions.

use super::operations::{on_registers, token};
use super::{DIGIT_BITS, DIGIT_MASK, FloatOps, IfmaOps, Simd};
use bytemuck::cast;
use std::arch::x86_64::*;
use std::mem::transmute;

/// Shuffles each four words to 1, 1, 3, 3.
const ODD_WORDS: i32 = 0b11_11_01_01;
/// And to 0, 0, 2, 2.
const EVEN_WORDS: i32 = 0b10_10_00_00;
/// And to 1, 0, 3, 2.
const SWAPPED_WORDS: i32 = 0b10_11_00_01;

token!(Avx2: "avx2" "fma" "bmi1" "bmi2" "lzcnt" "popcnt");
token!(Avx512: "avx2" "fma" "bmi1" "bmi2" "lzcnt" "popcnt" "avx512f" "avx512bw" "avx512cd" "avx512dq" "avx512vl");
token!(Ifma: "avx2" "fma" "bmi1" "bmi2" "lzcnt" "popcnt" "avx512f" "avx512bw" "avx512cd" "avx512dq" "avx512vl"
    "avx512ifma" "avx512vbmi");

/// Methods that are one instruction each, on integers or on floats of the given type.
macro_rules! instructions {
    ($register:ty as $operand:ty: $($name:ident($($argument:ident),*) = $instruction:ident;)*) => {
        on_registers! {$(
            #[allow(clippy::useless_transmute, reason = "integers need none, but floats do")]
            fn $name(self, $($argument: $register),*) -> $register {
                transmute::<$operand, $register>($instruction($(transmute::<$register, $operand>($argument)),*))
            }
        )*}
    };
}

macro_rules! float_ops {
    ($name:ident($token:ty, $register:ty as $floats:ty): $add:ident $sub:ident $mul:ident $fma:ident $fnma:ident) => {
        #[derive(Clone, Copy)]
        struct $name($token);

        impl FloatOps<$register> for $name {
            instructions! { $register as $floats:
                add(x, y) = $add;
                sub(x, y) = $sub;
                mul(x, y) = $mul;
                mul_add(x, y, z) = $fma;
                mul_sub(x, y, z) = $fnma;
            }
        }
    };
}

float_ops!(F32x8(Avx2, __m256i as __m256): _mm256_add_ps _mm256_sub_ps _mm256_mul_ps _mm256_fmadd_ps _mm256_fnmadd_ps);
float_ops!(F64x4(Avx2, __m256i as __m256d): _mm256_add_pd _mm256_sub_pd _mm256_mul_pd _mm256_fmadd_pd _mm256_fnmadd_pd);
float_ops!(F32x16(Avx512, __m512i as __m512): _mm512_add_ps _mm512_sub_ps _mm512_mul_ps _mm512_fmadd_ps _mm512_fnmadd_ps);
float_ops!(F64x8(Avx512, __m512i as __m512d): _mm512_add_pd _mm512_sub_pd _mm512_mul_pd _mm512_fmadd_pd _mm512_fnmadd_pd);

/// Hides how a register is used. Seeing that only the low words of some products count, the compiler would make them with
/// the 64-bit multiplication, which takes three times as long on Intel's processors.
#[inline]
#[target_feature(enable = "avx512f")]
fn opaque(mut register: __m512i) -> __m512i {
    // SAFETY: there is no instruction.
    unsafe { std::arch::asm!("/* {0} */", inout(zmm_reg) register, options(pure, nomem, nostack, preserves_flags)) };
    register
}

impl Avx2 {
    on_registers! {
        /// The low halves of two registers, and their high halves.
        fn halves(self, x: __m256i, y: __m256i) -> [__m256i; 2] {
            [_mm256_permute2x128_si256::<0x20>(x, y), _mm256_permute2x128_si256::<0x31>(x, y)]
        }
    }
}

impl Simd for Avx2 {
    type Register = __m256i;

    instructions! { __m256i as __m256i:
        add(x, y) = _mm256_add_epi32;
        sub(x, y) = _mm256_sub_epi32;
        min(x, y) = _mm256_min_epu32;
        mul_low(x, y) = _mm256_mullo_epi32;
        mul_even(x, y) = _mm256_mul_epu32;
        add_u64(x, y) = _mm256_add_epi64;
        sub_u64(x, y) = _mm256_sub_epi64;
        and(x, y) = _mm256_and_si256;
    }
    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.enabled(work)
    }
    on_registers! {
        fn splat(self, value: u32) -> __m256i {
            _mm256_set1_epi32(value as i32)
        }
        fn splat_u64(self, value: u64) -> __m256i {
            _mm256_set1_epi64x(value as i64)
        }
        fn where_below(self, x: __m256i, y: __m256i, values: __m256i) -> __m256i {
            _mm256_andnot_si256(_mm256_cmpeq_epi32(self.min(x, y), y), values)
        }
        fn odd_words(self, x: __m256i) -> __m256i {
            _mm256_shuffle_epi32::<ODD_WORDS>(x)
        }
        fn high_words(self, even: __m256i, odd: __m256i) -> __m256i {
            _mm256_blend_epi32::<0b1010_1010>(self.odd_words(even), odd)
        }
        fn low_words(self, even: __m256i, odd: __m256i) -> __m256i {
            _mm256_blend_epi32::<0b1010_1010>(even, _mm256_shuffle_epi32::<EVEN_WORDS>(odd))
        }
        fn unzip(self, x: __m256i, y: __m256i) -> [__m256i; 2] {
            let order = cast([0, 2, 4, 6, 1, 3, 5, 7]);
            let (x, y) = (_mm256_permutevar8x32_epi32(x, order), _mm256_permutevar8x32_epi32(y, order));
            self.halves(x, y)
        }
        fn zip(self, even: __m256i, odd: __m256i) -> [__m256i; 2] {
            let (x, y) = (_mm256_unpacklo_epi32(even, odd), _mm256_unpackhi_epi32(even, odd));
            self.halves(x, y)
        }
        fn zip_u64(self, even: __m256i, odd: __m256i) -> [__m256i; 2] {
            self.halves(_mm256_unpacklo_epi64(even, odd), _mm256_unpackhi_epi64(even, odd))
        }
        fn shift_left(self, x: __m256i, bits: u32) -> __m256i {
            _mm256_sll_epi32(x, _mm_cvtsi32_si128(bits as i32))
        }
        fn shift_right(self, x: __m256i, bits: u32) -> __m256i {
            _mm256_srl_epi32(x, _mm_cvtsi32_si128(bits as i32))
        }
        fn shift_right_signed(self, x: __m256i, bits: u32) -> __m256i {
            _mm256_sra_epi32(x, _mm_cvtsi32_si128(bits as i32))
        }
        fn shift_left_u64(self, x: __m256i, bits: u32) -> __m256i {
            _mm256_sll_epi64(x, _mm_cvtsi32_si128(bits as i32))
        }
        fn shift_right_u64(self, x: __m256i, bits: u32) -> __m256i {
            _mm256_srl_epi64(x, _mm_cvtsi32_si128(bits as i32))
        }
        fn swap_words(self, x: __m256i) -> __m256i {
            _mm256_shuffle_epi32::<SWAPPED_WORDS>(x)
        }
        fn where_below_u64(self, x: __m256i, y: __m256i, values: __m256i) -> __m256i {
            let top = self.splat_u64(1 << 63);
            self.and(_mm256_cmpgt_epi64(_mm256_xor_si256(y, top), _mm256_xor_si256(x, top)), values)
        }
        fn by_sign_u64(self, signs: __m256i, negative: __m256i, otherwise: __m256i) -> __m256i {
            cast(_mm256_blendv_pd(cast(otherwise), cast(negative), cast(signs)))
        }
        /// Within the halves of the registers first, where shuffles are cheapest.
        fn transpose(self, rows: &mut [__m256i]) {
            let half = rows.len() / 2;
            for side in [0, half] {
                let rows = &mut rows[side..][..half];
                if let [a, b, c, d] = rows {
                    let (low, high) = (_mm256_unpacklo_epi32(*a, *b), _mm256_unpackhi_epi32(*a, *b));
                    (*a, *b) = (low, _mm256_unpacklo_epi32(*c, *d));
                    (*c, *d) = (high, _mm256_unpackhi_epi32(*c, *d));
                }
                for pair in 0..half / 2 {
                    let (x, y) = (rows[2 * pair], rows[2 * pair + 1]);
                    rows[2 * pair] = _mm256_unpacklo_epi64(x, y);
                    rows[2 * pair + 1] = _mm256_unpackhi_epi64(x, y);
                }
            }
            for row in 0..half {
                [rows[row], rows[half + row]] = self.halves(rows[row], rows[half + row]);
            }
        }
    }
    #[inline(always)]
    fn f32s(self) -> impl FloatOps<__m256i> {
        F32x8(self)
    }
    #[inline(always)]
    fn f64s(self) -> impl FloatOps<__m256i> {
        F64x4(self)
    }
}

/// For a token that has all the features of [`Avx512`].
macro_rules! simd_on_avx512 {
    ($token:ty { $($more:tt)* }) => { impl Simd for $token {
        type Register = __m512i;

        instructions! { __m512i as __m512i:
            add(x, y) = _mm512_add_epi32;
            sub(x, y) = _mm512_sub_epi32;
            min(x, y) = _mm512_min_epu32;
            mul_low(x, y) = _mm512_mullo_epi32;
            mul_even(x, y) = _mm512_mul_epu32;
            add_u64(x, y) = _mm512_add_epi64;
            sub_u64(x, y) = _mm512_sub_epi64;
            and(x, y) = _mm512_and_si512;
            mul_low_u64(x, y) = _mm512_mullo_epi64;
        }
        #[inline(always)]
        fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
            self.enabled(work)
        }
        on_registers! {
            fn splat(self, value: u32) -> __m512i {
                _mm512_set1_epi32(value as i32)
            }
            fn splat_u64(self, value: u64) -> __m512i {
                _mm512_set1_epi64(value as i64)
            }
            fn mul_even_twice(self, x: __m512i, first: __m512i, second: __m512i) -> __m512i {
                self.mul_even(opaque(self.mul_even(x, first)), second)
            }
            fn where_below(self, x: __m512i, y: __m512i, values: __m512i) -> __m512i {
                _mm512_maskz_mov_epi32(_mm512_cmplt_epu32_mask(x, y), values)
            }
            fn odd_words(self, x: __m512i) -> __m512i {
                _mm512_shuffle_epi32::<ODD_WORDS>(x)
            }
            fn high_words(self, even: __m512i, odd: __m512i) -> __m512i {
                _mm512_mask_shuffle_epi32::<ODD_WORDS>(odd, 0x5555, even)
            }
            fn low_words(self, even: __m512i, odd: __m512i) -> __m512i {
                _mm512_mask_shuffle_epi32::<EVEN_WORDS>(even, 0xaaaa, odd)
            }
            fn unzip(self, x: __m512i, y: __m512i) -> [__m512i; 2] {
                let even = cast([0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30]);
                let odd = self.add(even, self.splat(1));
                [_mm512_permutex2var_epi32(x, even, y), _mm512_permutex2var_epi32(x, odd, y)]
            }
            fn zip(self, even: __m512i, odd: __m512i) -> [__m512i; 2] {
                let low = cast([0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23]);
                let high = self.add(low, self.splat(8));
                [_mm512_permutex2var_epi32(even, low, odd), _mm512_permutex2var_epi32(even, high, odd)]
            }
            fn zip_u64(self, even: __m512i, odd: __m512i) -> [__m512i; 2] {
                let (low, high) = (cast([0u64, 8, 1, 9, 2, 10, 3, 11]), cast([4u64, 12, 5, 13, 6, 14, 7, 15]));
                [_mm512_permutex2var_epi64(even, low, odd), _mm512_permutex2var_epi64(even, high, odd)]
            }
            fn shift_left(self, x: __m512i, bits: u32) -> __m512i {
                _mm512_sll_epi32(x, _mm_cvtsi32_si128(bits as i32))
            }
            fn shift_right(self, x: __m512i, bits: u32) -> __m512i {
                _mm512_srl_epi32(x, _mm_cvtsi32_si128(bits as i32))
            }
            fn shift_right_signed(self, x: __m512i, bits: u32) -> __m512i {
                _mm512_sra_epi32(x, _mm_cvtsi32_si128(bits as i32))
            }
            fn shift_left_u64(self, x: __m512i, bits: u32) -> __m512i {
                _mm512_sll_epi64(x, _mm_cvtsi32_si128(bits as i32))
            }
            fn shift_right_u64(self, x: __m512i, bits: u32) -> __m512i {
                _mm512_srl_epi64(x, _mm_cvtsi32_si128(bits as i32))
            }
            fn swap_words(self, x: __m512i) -> __m512i {
                _mm512_shuffle_epi32::<SWAPPED_WORDS>(x)
            }
            fn where_below_u64(self, x: __m512i, y: __m512i, values: __m512i) -> __m512i {
                _mm512_maskz_mov_epi64(_mm512_cmplt_epu64_mask(x, y), values)
            }
            fn by_sign_u64(self, signs: __m512i, negative: __m512i, otherwise: __m512i) -> __m512i {
                _mm512_mask_mov_epi64(otherwise, _mm512_cmplt_epi64_mask(signs, self.splat(0)), negative)
            }
            fn fold_u64(self, values: __m512i, limit: __m512i) -> __m512i {
                _mm512_min_epu64(values, self.sub_u64(values, limit))
            }
        }
        #[inline(always)]
        fn mul_low_difference_u64(self, [x, y]: [__m512i; 2], [z, w]: [__m512i; 2]) -> __m512i {
            self.sub_u64(self.mul_low_u64(x, y), self.mul_low_u64(z, w))
        }
        #[inline(always)]
        fn f32s(self) -> impl FloatOps<__m512i> {
            F32x16(Avx512(()))
        }
        #[inline(always)]
        fn f64s(self) -> impl FloatOps<__m512i> {
            F64x8(Avx512(()))
        }
        $($more)*
    }};
}

simd_on_avx512!(Avx512 {});
simd_on_avx512!(Ifma {
    #[inline(always)]
    fn ifma(self) -> impl IfmaOps<__m512i> {
        self
    }
});

/// The bytes that hold a register of digits.
const DIGIT_BYTES: usize = DIGIT_BITS as usize;

/// For each byte of a register, the byte of a number that it takes: odd digits start half a byte later.
const SPREAD: [u8; 64] = {
    let (mut places, mut at) = ([0; 64], 0);
    while at < 64 {
        places[at] = (at / 8 * 13 / 2 + at % 8) as u8;
        at += 1;
    }
    places
};

/// The reverse, from the even digits and from the odd ones. The last byte of a digit is zero.
const JOINED: [[u8; 64]; 2] = {
    let (mut places, mut at) = ([[7; 64]; 2], 0);
    while at < DIGIT_BYTES {
        let (pair, within) = ((at / 13 * 16) as u8, (at % 13) as u8);
        if within <= 6 {
            places[0][at] = pair + within;
        }
        if within >= 6 {
            places[1][at] = pair + within + 2;
        }
        at += 1;
    }
    places
};

const HALF_BYTES: [u64; 8] = [0, 4, 0, 4, 0, 4, 0, 4];

impl IfmaOps<__m512i> for Ifma {
    instructions! { __m512i as __m512i:
        add_low(sums, x, y) = _mm512_madd52lo_epu64;
        add_high(sums, x, y) = _mm512_madd52hi_epu64;
    }
    on_registers! {
        fn shift_right_signed(self, x: __m512i, bits: u32) -> __m512i {
            _mm512_sra_epi64(x, _mm_cvtsi32_si128(bits as i32))
        }
        fn unzip(self, x: __m512i, y: __m512i) -> [__m512i; 2] {
            let (even, odd) = (cast([0u64, 2, 4, 6, 8, 10, 12, 14]), cast([1u64, 3, 5, 7, 9, 11, 13, 15]));
            [_mm512_permutex2var_epi64(x, even, y), _mm512_permutex2var_epi64(x, odd, y)]
        }
        fn moved_up(self, before: __m512i, x: __m512i) -> __m512i {
            _mm512_alignr_epi64::<7>(x, before)
        }
        fn are_digits(self, x: __m512i) -> bool {
            _mm512_test_epi64_mask(x, self.splat_u64(!DIGIT_MASK)) == 0
        }
    }
    #[inline(always)]
    fn read_digits(self, bytes: &[u8]) -> __m512i {
        let mask = (1 << bytes.len().min(DIGIT_BYTES)) - 1;
        // SAFETY: the token proves that the processor has the instructions, and the mask keeps the load within the slice.
        unsafe {
            let bytes = _mm512_maskz_loadu_epi8(mask, bytes.as_ptr().cast());
            _mm512_srlv_epi64(_mm512_permutexvar_epi8(cast(SPREAD), bytes), cast(HALF_BYTES))
        }
    }
    #[inline(always)]
    fn write_digits(self, digits: __m512i, bytes: &mut [u8]) {
        let mask = (1 << bytes.len().min(DIGIT_BYTES)) - 1;
        // SAFETY: the same holds of this store.
        unsafe {
            let shifted = _mm512_sllv_epi64(digits, cast(HALF_BYTES));
            let even = _mm512_permutexvar_epi8(cast(JOINED[0]), shifted);
            let joined = _mm512_or_si512(even, _mm512_permutexvar_epi8(cast(JOINED[1]), shifted));
            _mm512_mask_storeu_epi8(bytes.as_mut_ptr().cast(), mask, joined);
        }
    }
}
