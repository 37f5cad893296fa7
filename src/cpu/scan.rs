//! One read of an operand, to learn how large its values are.

use super::simd::{InstructionSet, vectorized};
use crate::lanes::{Real, Words, fill_word};
use crate::plan::Magnitude;
use crate::runtime::threads::summarise;

/// Independent sums, which fill two of the widest registers.
const SUMS: usize = 16;

/// Bits in the widest value, less its sign, and whether any is negative.
pub fn extent(set: InstructionSet, words: Words) -> (u64, bool) {
    let piece = |_, data: &[u32]| {
        if let (4, Ok(values)) = (words.width, bytemuck::try_cast_slice::<u32, u128>(data)) {
            let fill = |value: u128| if words.signed { (value as i128 >> 127) as u128 } else { 0 };
            let (bits, signs) =
                vectorized!(set, values.iter().fold((0, 0), |(x, s), &v| (x | v ^ fill(v), s | fill(v))));
            return (u64::from(u128::BITS - bits.leading_zeros()), signs != 0);
        }
        data.chunks_exact(words.width).fold((0, false), |(bits, negative), integer| {
            let fill = fill_word(integer, words.signed);
            let top = integer.iter().rposition(|&word| word != fill);
            let own = top.map_or(0, |top| 32 * top as u64 + u64::from((integer[top] ^ fill).ilog2()) + 1);
            (own.max(bits), negative || fill != 0)
        })
    };
    summarise(words.data, words.width, piece, |x, y| (x.0.max(y.0), x.1 || y.1))
}

/// Copies the low words of each integer, and says whether they hold all of it when read as `signed` or not.
pub fn narrow(set: InstructionSet, integers: Words, (width, signed): (usize, bool), out: &mut [u32]) -> bool {
    #[inline(always)]
    fn copy(integers: Words, (width, signed): (usize, bool), out: &mut [u32]) -> bool {
        let mut lost = 0;
        for index in 0..out.len() / width {
            let from = &integers.data[index * integers.width..][..integers.width];
            let (low, high) = from.split_at(width);
            let fill = fill_word(low, signed);
            out[index * width..][..width].copy_from_slice(low);
            lost |= high.iter().fold(fill ^ fill_word(from, integers.signed), |lost, word| lost | word ^ fill);
        }
        lost == 0
    }
    // 128-bit integers get code of their own, with the loops unrolled.
    match (integers.width, width) {
        (4, 1) => vectorized!(set, copy(Words { width: 4, ..integers }, (1, signed), out)),
        (4, 2) => vectorized!(set, copy(Words { width: 4, ..integers }, (2, signed), out)),
        _ => copy(integers, (width, signed), out),
    }
}

#[derive(Clone, Copy)]
struct Spread {
    least: f64,
    most: f64,
    squares: f64,
}

impl Spread {
    fn join(self, other: Self) -> Self {
        Self {
            least: self.least.min(other.least),
            most: self.most.max(other.most),
            squares: self.squares + other.squares,
        }
    }

    #[inline(always)]
    fn of<T: Copy>(values: &[T], float: impl Fn(T) -> f64) -> Self {
        let (mut least, mut most, mut squares) = ([0.0; SUMS], [0.0; SUMS], [0.0; SUMS]);
        let mut take = |index: usize, value: f64| {
            least[index] = if value < least[index] { value } else { least[index] };
            most[index] = if value > most[index] { value } else { most[index] };
            squares[index] += value * value;
        };
        let (groups, rest) = values.as_chunks::<SUMS>();
        for group in groups {
            for (index, &value) in group.iter().enumerate() {
                take(index, float(value));
            }
        }
        let zero = Self { least: 0.0, most: 0.0, squares: 0.0 };
        let mut all = zero;
        for &value in rest {
            all = all.join(Self::single(float(value)));
        }
        for index in 0..SUMS {
            all.least = if least[index] < all.least { least[index] } else { all.least };
            all.most = if most[index] > all.most { most[index] } else { all.most };
            all.squares += squares[index];
        }
        all
    }

    #[inline(always)]
    fn single(value: f64) -> Self {
        Self { least: value.min(0.0), most: value.max(0.0), squares: value * value }
    }
}

/// Integers wider than two words are judged by their top two, so they should be no wider than they need.
pub fn magnitude(set: InstructionSet, words: Words) -> Magnitude {
    let joined = |[low, high]: [u32; 2]| u64::from(high) << 32 | u64::from(low);
    let piece = |_, data: &[u32]| {
        vectorized!(
            set,
            match (words.width, words.signed) {
                (1, false) => Spread::of(data, f64::from),
                (1, true) => Spread::of(data, |word| f64::from(word as i32)),
                (2, false) => Spread::of(data.as_chunks().0, |pair| joined(pair) as f64),
                (2, true) => Spread::of(data.as_chunks().0, |[low, high]| f64::from(high as i32) * 2f64.powi(32)
                    + f64::from(low)),
                (width, signed) => data.chunks_exact(width).fold(Spread::single(0.0), |all, integer| {
                    let top = joined([integer[width - 2], integer[width - 1]]);
                    let top = if signed { top as i64 as f64 } else { top as f64 };
                    // The lower words add less than one.
                    all.join(Spread::single(if top < 0.0 { top } else { top + 1.0 }))
                }),
            }
        )
    };
    let spread = summarise(words.data, words.width, piece, Spread::join);
    let dropped_bits = 32.0 * words.width.saturating_sub(2) as f64;
    Magnitude {
        negative: spread.least < 0.0,
        log_max: spread.most.max(-spread.least).log2() + dropped_bits,
        log_norm: spread.squares.log2() / 2.0 + dropped_bits,
    }
}

/// How large some floats are.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Size {
    /// Not finite if any of them is not.
    pub largest: f64,
    /// The square of their 2-norm over the largest.
    relative_squares: f64,
}

impl Size {
    /// The base-2 logarithm of the 2-norm.
    pub fn log_norm(self) -> f64 {
        self.largest.log2() + self.relative_squares.log2() / 2.0
    }

    /// For floats of moderate size.
    pub fn norm(self) -> f64 {
        self.largest * self.relative_squares.sqrt()
    }

    /// By the 2-norm.
    pub fn exceeds(self, other: Self) -> bool {
        self.largest > other.largest * (other.relative_squares / self.relative_squares).sqrt()
    }

    /// Of two runs of floats together.
    pub fn join(self, other: Self) -> Self {
        let (high, low) = if self.largest >= other.largest { (self, other) } else { (other, self) };
        let added = if low.largest > 0.0 { low.relative_squares * (low.largest / high.largest).powi(2) } else { 0.0 };
        Self { relative_squares: high.relative_squares + added, ..high }
    }
}

pub fn size<F: Real>(set: InstructionSet, floats: &[F]) -> Size {
    const WIDE_SUMS: usize = 2 * SUMS;
    let piece = |_, floats: &[F]| {
        let larger = |most: F, float: F| if float.abs() > most { float.abs() } else { most };
        let (largest, squares) = vectorized!(set, {
            let ((groups, rest), [mut most, mut squares]) =
                (floats.as_chunks::<WIDE_SUMS>(), [[F::zero(); WIDE_SUMS]; 2]);
            for group in groups {
                for at in 0..WIDE_SUMS {
                    (most[at], squares[at]) = (larger(most[at], group[at]), squares[at] + group[at] * group[at]);
                }
            }
            let used = if groups.is_empty() { 0 } else { WIDE_SUMS };
            let largest = most[..used].iter().chain(rest).fold(F::zero(), |most, &float| larger(most, float));
            (largest, rest.iter().fold(squares[..used].iter().fold(F::zero(), |x, &y| x + y), |sum, &x| sum + x * x))
        });
        if squares.is_nan() || !largest.is_finite() {
            return Size { largest: f64::INFINITY, relative_squares: 1.0 };
        }
        let relative_squares = match () {
            () if largest.is_zero() => 0.0,
            () if squares.is_finite() && (largest * largest * F::epsilon()).is_normal() => {
                (squares / largest / largest).widen()
            }
            () => floats.iter().map(|&float| (float / largest).widen().powi(2)).sum(),
        };
        Size { largest: largest.widen(), relative_squares }
    };
    summarise(floats, 1, piece, Size::join)
}

/// Whether unsigned integers are all at most `largest`, which has at least as many words.
pub fn are_within(set: InstructionSet, integers: Words, largest: &[u32]) -> bool {
    if integers.width > 2 {
        return integers.iter().all(|words| words.iter().rev().le(largest[..integers.width].iter().rev()));
    }
    let largest = bytemuck::cast::<_, u64>([largest[0], largest.get(1).copied().unwrap_or(0)]);
    vectorized!(
        set,
        match integers.width {
            1 => u64::from(integers.data.iter().fold(0, |most, &word| word.max(most))) <= largest,
            _ => !integers
                .data
                .as_chunks::<2>()
                .0
                .iter()
                .fold(false, |any, &pair| any | (bytemuck::cast::<_, u64>(pair) > largest)),
        }
    )
}
