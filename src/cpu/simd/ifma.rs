//! AVX-512 IFMA, which multiplies *digits* of 52 bits, and the other steps that only its kernels take. The provided methods
//! emulate them, so that any processor can test those kernels.

use crate::lean::MapBoth;
use bytemuck::{Pod, bytes_of, bytes_of_mut};

pub const DIGIT_BITS: u32 = 52;
pub const DIGIT_MASK: u64 = (1 << DIGIT_BITS) - 1;

fn value<R: Pod>(register: &R, index: usize) -> u64 {
    bytemuck::pod_read_unaligned(&bytes_of(register)[8 * index..][..8])
}

#[inline(never)]
fn from_fn<R: Pod>(value: &dyn Fn(usize) -> u64) -> R {
    let mut register = R::zeroed();
    (0..).zip(bytes_of_mut(&mut register).as_chunks_mut().0).for_each(|(index, to)| *to = value(index).to_ne_bytes());
    register
}

#[inline(never)]
fn add_products<R: Pod>([sums, x, y]: [R; 3], shift: u32) -> R {
    from_fn(&|index| {
        let product = u128::from(value(&x, index) & DIGIT_MASK) * u128::from(value(&y, index) & DIGIT_MASK);
        value(&sums, index).wrapping_add((product >> shift) as u64 & DIGIT_MASK)
    })
}

/// Operations on a register of 64-bit values.
pub trait IfmaOps<R: Pod>: Copy {
    /// Adds the low digit of each product. Only the low 52 bits of `x` and `y` count.
    fn add_low(self, sums: R, x: R, y: R) -> R {
        add_products([sums, x, y], 0)
    }
    /// Adds the high digit.
    fn add_high(self, sums: R, x: R, y: R) -> R {
        add_products([sums, x, y], DIGIT_BITS)
    }
    fn shift_right_signed(self, x: R, bits: u32) -> R {
        from_fn(&|index| (value(&x, index) as i64 >> bits) as u64)
    }
    /// The even values and the odd values of two consecutive registers.
    fn unzip(self, x: R, y: R) -> [R; 2] {
        let len = size_of::<R>() / 8;
        [0, 1].map_both(|side| from_fn(&|index| value(&[x, y][2 * index / len], (2 * index + side) % len)))
    }
    /// Moves each value of `x` up by one place, and puts the last of `before` first.
    fn moved_up(self, before: R, x: R) -> R {
        from_fn(&|index| if index == 0 { value(&before, size_of::<R>() / 8 - 1) } else { value(&x, index - 1) })
    }
    /// Whether every value is below 2^52.
    fn are_digits(self, x: R) -> bool {
        (0..size_of::<R>() / 8).all(|index| value(&x, index) <= DIGIT_MASK)
    }
    /// The first digits of a little-endian number, and zeros past its end. The bits above a digit are unspecified.
    fn read_digits(self, bytes: &[u8]) -> R {
        from_fn(&|index| {
            let bit = index * DIGIT_BITS as usize;
            u64::from_le_bytes(std::array::from_fn(|at| bytes.get(bit / 8 + at).copied().unwrap_or(0))) >> (bit % 8)
        })
    }
    /// Writes values below 2^52 over the start of such a number, as far as it goes.
    fn write_digits(self, digits: R, bytes: &mut [u8]) {
        for (pair, bytes) in bytes.chunks_mut(13).enumerate().take(size_of::<R>() / 16) {
            let both = u128::from(value(&digits, 2 * pair)) | u128::from(value(&digits, 2 * pair + 1)) << DIGIT_BITS;
            bytes.copy_from_slice(&both.to_le_bytes()[..bytes.len()]);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Emulation;

impl<R: Pod> IfmaOps<R> for Emulation {}
