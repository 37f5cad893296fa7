//! The traits for arithmetic on single values, which code that is generic over lanes relies on.

use super::{Node, Words, fill_word};
use bytemuck::Pod;

/// A ring, on reduced values.
pub trait Arithmetic: Copy + Send + Sync + 'static {
    type Value: Pod + Default + PartialEq + Send + Sync;
    /// 32-bit words in a value.
    const WIDTH: usize = size_of::<Self::Value>() / 4;

    fn add(self, x: Self::Value, y: Self::Value) -> Self::Value;
    fn sub(self, x: Self::Value, y: Self::Value) -> Self::Value;
    /// Cheapest if `x` is the factor that a loop keeps.
    fn mul(self, x: Self::Value, y: Self::Value) -> Self::Value;

    fn words(values: &[Self::Value]) -> Words<'_> {
        Words::unsigned(bytemuck::cast_slice(values), Self::WIDTH)
    }
}

/// A ring that has transforms.
pub trait Roots: Arithmetic {
    fn half(self, x: Self::Value) -> Self::Value;
    /// The w of the node's x^n - w.
    fn node_root(self, node: Node) -> Self::Value;
}

/// The residues modulo an integer.
pub trait Modular: Arithmetic {
    /// Whether values are too wide for a loop over them to gain anything from vector instructions.
    const IS_SCALAR: bool = false;

    /// The modulus less one.
    fn largest(self) -> Self::Value;
    /// The residue of any word.
    fn word(self, word: u32) -> Self::Value;

    fn is_reduced(self, value: Self::Value) -> bool;

    /// A value in the form in which [`Self::times`] multiplies by it. That is the value times a unit of the ring.
    #[inline(always)]
    fn factor(self, value: Self::Value) -> Self::Value {
        value
    }

    #[inline(always)]
    fn times(self, factor: Self::Value, value: Self::Value) -> Self::Value {
        self.mul(factor, value)
    }

    /// The residue of a little-endian integer, in two's complement if `signed`.
    #[inline]
    fn reduce_words(self, words: &[u32], signed: bool) -> Self::Value {
        let (shift, top) = (self.add(self.word(u32::MAX), self.word(1)), self.word(fill_word(words, signed) & 1));
        let append = |high, &word| self.add(self.mul(shift, high), self.word(word));
        words.iter().rev().fold(self.sub(Self::Value::default(), top), append)
    }

    fn pow(self, base: Self::Value, exponent: u64) -> Self::Value {
        self.pow_words(base, &bytemuck::cast::<_, [u32; 2]>(exponent))
    }

    fn pow_words(self, base: Self::Value, exponent: &[u32]) -> Self::Value {
        let bits =
            exponent.iter().rposition(|&word| word != 0).map_or(0, |top| 32 * top + exponent[top].ilog2() as usize + 1);
        (0..bits).rev().fold(self.word(1), |power, bit| {
            let square = self.mul(power, power);
            if exponent[bit / 32] >> (bit % 32) & 1 == 1 { self.mul(base, square) } else { square }
        })
    }

    /// The modulus must be prime.
    fn invert(self, value: Self::Value) -> Self::Value {
        self.pow_words(value, bytemuck::cast_slice(&[self.sub(self.largest(), self.word(1))]))
    }

    /// 1 / `divisor`, if that divides the modulus less one: so many times their quotient is -1.
    fn reciprocal(self, divisor: usize) -> Self::Value {
        let (mut quotient, mut rest) = ([self.largest()], 0u128);
        for word in bytemuck::cast_slice_mut::<_, u32>(&mut quotient).iter_mut().rev() {
            rest = rest << 32 | u128::from(*word);
            (*word, rest) = ((rest / divisor as u128) as u32, rest % divisor as u128);
        }
        self.sub(Self::Value::default(), quotient[0])
    }

    /// The value with these low words.
    #[inline(always)]
    fn value(words: &[u32]) -> Self::Value {
        let (mut value, len) = ([Self::Value::default()], words.len().min(Self::WIDTH));
        bytemuck::cast_slice_mut(&mut value)[..len].copy_from_slice(&words[..len]);
        value[0]
    }
}

/// The residues modulo an odd integer. Their *radix* is 2 to the power of the bits in a value.
pub trait Montgomery: Modular {
    /// The value times the radix: its Montgomery form.
    fn montgomery(self, x: Self::Value) -> Self::Value;
    /// x y over the radix.
    fn unscaled_product(self, x: Self::Value, y: Self::Value) -> Self::Value;
}

/// The residues modulo an odd prime of one word or two.
pub trait Field: Montgomery<Value: Into<u64>> + PartialEq + std::fmt::Debug {
    /// The prime is below 2 to this power.
    const BITS: u32;

    /// `root` has the greatest order that is a power of two.
    fn with_root(prime: u64, root: u64) -> Self;
    /// That root.
    fn root(self) -> Self::Value;
    fn half_of(self, x: Self::Value) -> Self::Value;

    #[inline(always)]
    fn prime(self) -> u64 {
        self.largest().into().wrapping_add(1)
    }

    /// Roots of unity exist up to order 2 to this power.
    #[inline]
    fn max_log_order(self) -> u32 {
        self.largest().into().trailing_zeros()
    }

    /// value / 2^`log`, for a `log` below the bits in a value.
    #[inline]
    fn shift_down(self, value: Self::Value, log: u32) -> Self::Value {
        (0..log).fold(value, |value, _| self.half_of(value))
    }

    /// The primitive root of order 2^`log_order`; each is the square of the next.
    fn root_of_order(self, log_order: u32) -> Self::Value {
        (log_order..self.max_log_order()).fold(self.root(), |root, _| self.mul(root, root))
    }
}

impl<F: Field> Roots for F {
    #[inline(always)]
    fn half(self, x: Self::Value) -> Self::Value {
        self.half_of(x)
    }

    fn node_root(self, node: Node) -> Self::Value {
        self.pow(self.root_of_order(node.log_order()), node.exponent())
    }
}

/// The inverse of an odd number modulo 2^64. Newton's iteration doubles the correct low bits, of which it has three.
pub fn inverse_of_odd(odd: u64) -> u64 {
    (0..5).fold(odd, |x, _| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x))))
}
