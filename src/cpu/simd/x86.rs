//! AVX2 and AVX-512. Holding one of pulp's tokens proves that the processor has the instructions.

use super::{FloatOps, Simd};
use pulp::cast;
use pulp::x86::{V3, V4};
use std::arch::x86_64::{__m256i, __m512i};

/// Shuffles each four words to 1, 1, 3, 3.
const ODD_WORDS: i32 = 0b11_11_01_01;
/// And to 0, 0, 2, 2.
const EVEN_WORDS: i32 = 0b10_10_00_00;
/// And to 1, 0, 3, 2.
const SWAPPED_WORDS: i32 = 0b10_11_00_01;

/// Methods that are one instruction each.
macro_rules! instructions {
    ($register:ty: $($name:ident($($argument:ident),*) = $($path:tt).+;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $register),*) -> $register {
            cast(self.$($path).+($(cast($argument)),*))
        }
    )*};
}

macro_rules! float_ops {
    ($name:ident($token:ty, $register:ty): $plain:ident $add:ident $sub:ident $mul:ident, $fused:ident $fma:ident $fnma:ident) => {
        #[derive(Clone, Copy)]
        struct $name($token);

        impl FloatOps<$register> for $name {
            instructions! { $register:
                add(x, y) = 0 .$plain.$add;
                sub(x, y) = 0 .$plain.$sub;
                mul(x, y) = 0 .$plain.$mul;
                mul_add(x, y, z) = 0 .$fused.$fma;
                mul_sub(x, y, z) = 0 .$fused.$fnma;
            }
        }
    };
}

float_ops!(F32x8(V3, __m256i): avx _mm256_add_ps _mm256_sub_ps _mm256_mul_ps, fma _mm256_fmadd_ps _mm256_fnmadd_ps);
float_ops!(F64x4(V3, __m256i): avx _mm256_add_pd _mm256_sub_pd _mm256_mul_pd, fma _mm256_fmadd_pd _mm256_fnmadd_pd);
float_ops!(F32x16(V4, __m512i): avx512f _mm512_add_ps _mm512_sub_ps _mm512_mul_ps, avx512f _mm512_fmadd_ps _mm512_fnmadd_ps);
float_ops!(F64x8(V4, __m512i): avx512f _mm512_add_pd _mm512_sub_pd _mm512_mul_pd, avx512f _mm512_fmadd_pd _mm512_fnmadd_pd);

/// The low halves of two registers, and their high halves.
#[inline(always)]
fn halves(simd: V3, x: __m256i, y: __m256i) -> [__m256i; 2] {
    [simd.avx2._mm256_permute2x128_si256::<0x20>(x, y), simd.avx2._mm256_permute2x128_si256::<0x31>(x, y)]
}

impl Simd for V3 {
    type Register = __m256i;

    instructions! { __m256i:
        add(x, y) = avx2._mm256_add_epi32;
        sub(x, y) = avx2._mm256_sub_epi32;
        min(x, y) = avx2._mm256_min_epu32;
        mul_low(x, y) = avx2._mm256_mullo_epi32;
        mul_even(x, y) = avx2._mm256_mul_epu32;
        add_u64(x, y) = avx2._mm256_add_epi64;
        sub_u64(x, y) = avx2._mm256_sub_epi64;
        and(x, y) = avx2._mm256_and_si256;
    }
    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        V3::vectorize(self, work)
    }
    #[inline(always)]
    fn splat(self, value: u32) -> __m256i {
        self.avx._mm256_set1_epi32(value as i32)
    }
    #[inline(always)]
    fn splat_u64(self, value: u64) -> __m256i {
        self.avx._mm256_set1_epi64x(value as i64)
    }
    #[inline(always)]
    fn where_below(self, x: __m256i, y: __m256i, values: __m256i) -> __m256i {
        self.avx2._mm256_andnot_si256(self.avx2._mm256_cmpeq_epi32(self.min(x, y), y), values)
    }
    #[inline(always)]
    fn odd_words(self, x: __m256i) -> __m256i {
        self.avx2._mm256_shuffle_epi32::<ODD_WORDS>(x)
    }
    #[inline(always)]
    fn high_words(self, even: __m256i, odd: __m256i) -> __m256i {
        self.avx2._mm256_blend_epi32::<0b1010_1010>(self.odd_words(even), odd)
    }
    #[inline(always)]
    fn low_words(self, even: __m256i, odd: __m256i) -> __m256i {
        self.avx2._mm256_blend_epi32::<0b1010_1010>(even, self.avx2._mm256_shuffle_epi32::<EVEN_WORDS>(odd))
    }
    #[inline(always)]
    fn split_u64(self, x: __m256i) -> [__m256i; 2] {
        [self.avx2._mm256_and_si256(x, self.splat_u64(u32::MAX.into())), self.avx2._mm256_srli_epi64::<32>(x)]
    }
    #[inline(always)]
    fn unzip(self, x: __m256i, y: __m256i) -> [__m256i; 2] {
        let (avx2, order) = (self.avx2, cast([0, 2, 4, 6, 1, 3, 5, 7]));
        let (x, y) = (avx2._mm256_permutevar8x32_epi32(x, order), avx2._mm256_permutevar8x32_epi32(y, order));
        halves(self, x, y)
    }
    #[inline(always)]
    fn zip(self, even: __m256i, odd: __m256i) -> [__m256i; 2] {
        let avx2 = self.avx2;
        let (x, y) = (avx2._mm256_unpacklo_epi32(even, odd), avx2._mm256_unpackhi_epi32(even, odd));
        halves(self, x, y)
    }
    #[inline(always)]
    fn zip_u64(self, even: __m256i, odd: __m256i) -> [__m256i; 2] {
        halves(self, self.avx2._mm256_unpacklo_epi64(even, odd), self.avx2._mm256_unpackhi_epi64(even, odd))
    }
    #[inline(always)]
    fn shift_left(self, x: __m256i, bits: u32) -> __m256i {
        self.avx2._mm256_sll_epi32(x, cast([u64::from(bits), 0]))
    }
    #[inline(always)]
    fn shift_right(self, x: __m256i, bits: u32) -> __m256i {
        self.avx2._mm256_srl_epi32(x, cast([u64::from(bits), 0]))
    }
    #[inline(always)]
    fn shift_right_signed(self, x: __m256i, bits: u32) -> __m256i {
        self.avx2._mm256_sra_epi32(x, cast([u64::from(bits), 0]))
    }
    #[inline(always)]
    fn shift_left_u64(self, x: __m256i, bits: u32) -> __m256i {
        self.avx2._mm256_sll_epi64(x, cast([u64::from(bits), 0]))
    }
    #[inline(always)]
    fn shift_right_u64(self, x: __m256i, bits: u32) -> __m256i {
        self.avx2._mm256_srl_epi64(x, cast([u64::from(bits), 0]))
    }
    #[inline(always)]
    fn swap_words(self, x: __m256i) -> __m256i {
        self.avx2._mm256_shuffle_epi32::<SWAPPED_WORDS>(x)
    }
    #[inline(always)]
    fn where_below_u64(self, x: __m256i, y: __m256i, values: __m256i) -> __m256i {
        let (avx2, top) = (self.avx2, self.splat_u64(1 << 63));
        self.and(avx2._mm256_cmpgt_epi64(avx2._mm256_xor_si256(y, top), avx2._mm256_xor_si256(x, top)), values)
    }
    #[inline(always)]
    fn by_sign_u64(self, signs: __m256i, negative: __m256i, otherwise: __m256i) -> __m256i {
        cast(self.avx._mm256_blendv_pd(cast(otherwise), cast(negative), cast(signs)))
    }
    /// Within the halves of the registers first, where shuffles are cheapest.
    #[inline(always)]
    fn transpose(self, rows: &mut [__m256i]) {
        let (avx2, half) = (self.avx2, rows.len() / 2);
        for side in [0, half] {
            let rows = &mut rows[side..][..half];
            if let [a, b, c, d] = rows {
                let (low, high) = (avx2._mm256_unpacklo_epi32(*a, *b), avx2._mm256_unpackhi_epi32(*a, *b));
                (*a, *b) = (low, avx2._mm256_unpacklo_epi32(*c, *d));
                (*c, *d) = (high, avx2._mm256_unpackhi_epi32(*c, *d));
            }
            for pair in 0..half / 2 {
                let (x, y) = (rows[2 * pair], rows[2 * pair + 1]);
                rows[2 * pair] = avx2._mm256_unpacklo_epi64(x, y);
                rows[2 * pair + 1] = avx2._mm256_unpackhi_epi64(x, y);
            }
        }
        for row in 0..half {
            [rows[row], rows[half + row]] = halves(self, rows[row], rows[half + row]);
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

impl Simd for V4 {
    type Register = __m512i;

    instructions! { __m512i:
        add(x, y) = avx512f._mm512_add_epi32;
        sub(x, y) = avx512f._mm512_sub_epi32;
        min(x, y) = avx512f._mm512_min_epu32;
        mul_low(x, y) = avx512f._mm512_mullo_epi32;
        mul_even(x, y) = avx512f._mm512_mul_epu32;
        add_u64(x, y) = avx512f._mm512_add_epi64;
        sub_u64(x, y) = avx512f._mm512_sub_epi64;
        and(x, y) = avx512f._mm512_and_si512;
    }
    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        V4::vectorize(self, work)
    }
    #[inline(always)]
    fn splat(self, value: u32) -> __m512i {
        self.avx512f._mm512_set1_epi32(value as i32)
    }
    #[inline(always)]
    fn splat_u64(self, value: u64) -> __m512i {
        self.avx512f._mm512_set1_epi64(value as i64)
    }
    #[inline(always)]
    fn where_below(self, x: __m512i, y: __m512i, values: __m512i) -> __m512i {
        self.avx512f._mm512_maskz_mov_epi32(self.avx512f._mm512_cmplt_epu32_mask(x, y), values)
    }
    #[inline(always)]
    fn odd_words(self, x: __m512i) -> __m512i {
        self.avx512f._mm512_shuffle_epi32::<ODD_WORDS>(x)
    }
    #[inline(always)]
    fn high_words(self, even: __m512i, odd: __m512i) -> __m512i {
        self.avx512f._mm512_mask_shuffle_epi32::<ODD_WORDS>(odd, 0x5555, even)
    }
    #[inline(always)]
    fn low_words(self, even: __m512i, odd: __m512i) -> __m512i {
        self.avx512f._mm512_mask_shuffle_epi32::<EVEN_WORDS>(even, 0xaaaa, odd)
    }
    #[inline(always)]
    fn split_u64(self, x: __m512i) -> [__m512i; 2] {
        [self.avx512f._mm512_and_si512(x, self.splat_u64(u32::MAX.into())), self.avx512f._mm512_srli_epi64::<32>(x)]
    }
    #[inline(always)]
    fn unzip(self, x: __m512i, y: __m512i) -> [__m512i; 2] {
        let even = cast([0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30]);
        let odd = self.add(even, self.splat(1));
        [self.avx512f._mm512_permutex2var_epi32(x, even, y), self.avx512f._mm512_permutex2var_epi32(x, odd, y)]
    }
    #[inline(always)]
    fn zip(self, even: __m512i, odd: __m512i) -> [__m512i; 2] {
        let low = cast([0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23]);
        let high = self.add(low, self.splat(8));
        [
            self.avx512f._mm512_permutex2var_epi32(even, low, odd),
            self.avx512f._mm512_permutex2var_epi32(even, high, odd),
        ]
    }
    #[inline(always)]
    fn zip_u64(self, even: __m512i, odd: __m512i) -> [__m512i; 2] {
        let (low, high) = (cast([0u64, 8, 1, 9, 2, 10, 3, 11]), cast([4u64, 12, 5, 13, 6, 14, 7, 15]));
        [
            self.avx512f._mm512_permutex2var_epi64(even, low, odd),
            self.avx512f._mm512_permutex2var_epi64(even, high, odd),
        ]
    }
    #[inline(always)]
    fn shift_left(self, x: __m512i, bits: u32) -> __m512i {
        self.avx512f._mm512_sll_epi32(x, cast([u64::from(bits), 0]))
    }
    #[inline(always)]
    fn shift_right(self, x: __m512i, bits: u32) -> __m512i {
        self.avx512f._mm512_srl_epi32(x, cast([u64::from(bits), 0]))
    }
    #[inline(always)]
    fn shift_right_signed(self, x: __m512i, bits: u32) -> __m512i {
        self.avx512f._mm512_sra_epi32(x, cast([u64::from(bits), 0]))
    }
    #[inline(always)]
    fn shift_left_u64(self, x: __m512i, bits: u32) -> __m512i {
        self.avx512f._mm512_sll_epi64(x, cast([u64::from(bits), 0]))
    }
    #[inline(always)]
    fn shift_right_u64(self, x: __m512i, bits: u32) -> __m512i {
        self.avx512f._mm512_srl_epi64(x, cast([u64::from(bits), 0]))
    }
    #[inline(always)]
    fn swap_words(self, x: __m512i) -> __m512i {
        self.avx512f._mm512_shuffle_epi32::<SWAPPED_WORDS>(x)
    }
    #[inline(always)]
    fn where_below_u64(self, x: __m512i, y: __m512i, values: __m512i) -> __m512i {
        self.avx512f._mm512_maskz_mov_epi64(self.avx512f._mm512_cmplt_epu64_mask(x, y), values)
    }
    #[inline(always)]
    fn by_sign_u64(self, signs: __m512i, negative: __m512i, otherwise: __m512i) -> __m512i {
        self.avx512f._mm512_mask_mov_epi64(
            otherwise,
            self.avx512f._mm512_cmplt_epi64_mask(signs, self.splat(0)),
            negative,
        )
    }
    #[inline(always)]
    fn f32s(self) -> impl FloatOps<__m512i> {
        F32x16(self)
    }
    #[inline(always)]
    fn f64s(self) -> impl FloatOps<__m512i> {
        F64x8(self)
    }
}
