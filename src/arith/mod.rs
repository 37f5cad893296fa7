//! Arithmetic on single values, shared by the planner and every back end but the reference.

mod float;
mod modulus;
mod prime;
mod words;

pub use float::{Real, Sample, decompose, exponent_of, times_power_of_two, unit_root};
pub use modulus::Modulus;
pub use prime::{Factor, Prime};
pub use words::{Words, add_words, fill_word, needed_words, negate_words};

/// The arithmetic of a lane: a prime field, or floats.
pub trait Arithmetic: Copy + Send + Sync {
    type Value: bytemuck::Pod + Send + Sync;
    fn add(self, x: Self::Value, y: Self::Value) -> Self::Value;
    fn sub(self, x: Self::Value, y: Self::Value) -> Self::Value;
    fn mul(self, x: Self::Value, y: Self::Value) -> Self::Value;
    fn half(self, x: Self::Value) -> Self::Value;
}

/// Ordinary float arithmetic on `S`.
#[derive(Clone, Copy, Default)]
pub struct Floats<S>(std::marker::PhantomData<S>);

impl<S: Sample> Arithmetic for Floats<S> {
    type Value = S;
    #[inline(always)]
    fn add(self, x: S, y: S) -> S {
        x + y
    }
    #[inline(always)]
    fn sub(self, x: S, y: S) -> S {
        x - y
    }
    #[inline(always)]
    fn mul(self, x: S, y: S) -> S {
        x * y
    }
    #[inline(always)]
    fn half(self, x: S) -> S {
        x * S::Real::nearest(0.5)
    }
}

/// A node of the tree in which x^n - 1 splits into factors. Node 0 is x^n - 1, and node k, x^n - w, splits into nodes
/// 2k and 2k + 1, x^(n/2) - sqrt(w) and x^(n/2) + sqrt(w). So node 1 is x^n + 1 and node 2 is x^n - i.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node(pub usize);

impl Node {
    pub const CYCLIC: Self = Self(0);
    pub const NEGACYCLIC: Self = Self(1);
    /// A real polynomial modulo x^2n + 1 is a complex one modulo x^n - i, with its upper half as the imaginary parts.
    pub const RIGHT_ANGLE: Self = Self(2);

    /// The node's w is a root of unity of order 2 to this power.
    pub fn log_order(self) -> u32 {
        usize::BITS - self.0.leading_zeros()
    }

    /// The node's w is the primitive root of that order, to this power.
    pub fn exponent(self) -> u64 {
        self.0.reverse_bits().checked_shr(self.0.leading_zeros()).unwrap_or(0) as u64
    }

    /// The node's w as a complex number.
    pub fn complex_root(self) -> num_complex::Complex<f64> {
        unit_root(self.exponent(), 1 << self.log_order())
    }

    /// The `index`th of the `count` nodes, a power of two, into which this one splits.
    pub fn descendant(self, count: usize, index: usize) -> Self {
        Self(self.0 * count + index)
    }
}
