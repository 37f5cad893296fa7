//! The few operations on registers that the kernels use.

use bytemuck::Pod;

/// The most [`Simd::WORDS`].
pub const MAX_WORDS: usize = 16;

/// Operations on one vector register. Integer ones wrap.
pub trait Simd: Copy + Send + Sync + 'static {
    type Register: Pod + Send + Sync;
    /// 32-bit words in a register.
    const WORDS: usize = size_of::<Self::Register>() / 4;

    /// Runs `work`, which must be `#[inline(always)]`, with this instruction set enabled.
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;

    fn splat(self, value: u32) -> Self::Register;
    fn splat_u64(self, value: u64) -> Self::Register;
    fn add(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn sub(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn min(self, x: Self::Register, y: Self::Register) -> Self::Register;
    /// `values` where x is below y, and zero elsewhere.
    fn where_below(self, x: Self::Register, y: Self::Register, values: Self::Register) -> Self::Register;
    fn mul_low(self, x: Self::Register, y: Self::Register) -> Self::Register;
    /// The 64-bit products of the even words.
    fn mul_even(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn add_u64(self, x: Self::Register, y: Self::Register) -> Self::Register;
    /// Moves the odd words to the even places; what the odd places then hold is unspecified.
    fn odd_words(self, x: Self::Register) -> Self::Register;
    /// The high words of the 64-bit values of `even` in the even places, and those of `odd` in the odd ones.
    fn high_words(self, even: Self::Register, odd: Self::Register) -> Self::Register;
    /// The same for their low words.
    fn low_words(self, even: Self::Register, odd: Self::Register) -> Self::Register;
    /// Each 64-bit value's low word and its high word, as 64-bit values.
    fn split_u64(self, x: Self::Register) -> [Self::Register; 2];
    /// The even words and the odd words of two consecutive registers.
    fn unzip(self, x: Self::Register, y: Self::Register) -> [Self::Register; 2];
    /// Undoes [`Self::unzip`].
    fn zip(self, even: Self::Register, odd: Self::Register) -> [Self::Register; 2];

    fn f32s(self) -> impl FloatOps<Self::Register>;
    fn f64s(self) -> impl FloatOps<Self::Register>;
}

/// Operations on a register of floats of one width.
pub trait FloatOps<R>: Copy {
    fn add(self, x: R, y: R) -> R;
    fn sub(self, x: R, y: R) -> R;
    fn mul(self, x: R, y: R) -> R;
    /// z + x y
    fn mul_add(self, x: R, y: R, z: R) -> R;
    /// z - x y
    fn mul_sub(self, x: R, y: R, z: R) -> R;
}

/// A register's worth of values from the start of `values`, at any alignment.
#[inline(always)]
pub fn load<R: Pod, T: Pod>(values: &[T]) -> R {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..size_of::<R>() / size_of::<T>()]))
}

/// Writes a register over the start of `values`, at any alignment.
#[inline(always)]
pub fn store<R: Pod, T: Pod>(values: &mut [T], register: R) {
    bytemuck::cast_slice_mut(&mut values[..size_of::<R>() / size_of::<T>()])
        .copy_from_slice(bytemuck::bytes_of(&register));
}
