//! Checks what a GPU returns.
//!
//! The quick check evaluates both sides of a b = c at random points. For a part of a product it needs the value of the
//! terms of a b below some degree t, which a running sum gives in linear time: with G_j = G_(j-1) / r + b_j, the terms
//! that involve a_(t-1-j) come to r^(t-1) a_(t-1-j) G_j.

mod fingerprint;
mod floats;
mod integers;
mod spots;
mod transforms;

pub use fingerprint::{Fingerprint, Sampler};
pub use floats::{CircleProbe, Points, error_bound, floats};
pub use integers::{FieldProbe, Residues, integers};
pub use transforms::{complex_transforms, prime_transforms};

use crate::plan::{Keep, Shape};
use std::ops::Range;

/// Seeded by the system, so that an application which seeds `fastrand` does not fix the points.
fn fresh_points() -> fastrand::Rng {
    use std::hash::{BuildHasher, RandomState};
    fastrand::Rng::with_seed(RandomState::new().hash_one(()))
}

/// Some random points of a field.
pub trait Probe {
    /// A polynomial.
    type Terms<'a>: Copy;
    /// One element for each point.
    type Values: Copy;

    fn slice(terms: Self::Terms<'_>, range: Range<usize>) -> Self::Terms<'_>;
    fn evaluate(&self, terms: Self::Terms<'_>) -> Self::Values;
    fn power(&self, exponent: usize) -> Self::Values;
    /// The sum of a_(n-1-j) G_j over the n terms of `b`, where `a` is padded with zeros to that length.
    fn staircase(&self, a: Self::Terms<'_>, b: Self::Terms<'_>) -> Self::Values;
    fn wrap_root(&self, node: crate::arith::Node) -> Self::Values;
    fn zero(&self) -> Self::Values;
    fn add(&self, x: Self::Values, y: Self::Values) -> Self::Values;
    fn sub(&self, x: Self::Values, y: Self::Values) -> Self::Values;
    fn mul(&self, x: Self::Values, y: Self::Values) -> Self::Values;

    /// Zero if `kept`, the value of a result, is right for operands with the values `at`. A wrap must be no shorter
    /// than either operand.
    fn discrepancy(
        &self,
        shape: &Shape,
        operands: [Self::Terms<'_>; 2],
        at: [Self::Values; 2],
        kept: Self::Values,
    ) -> Self::Values {
        let (long, short) = if shape.a_len >= shape.b_len { (0, 1) } else { (1, 0) };
        let (long_len, short_len) = (shape.a_len.max(shape.b_len), shape.a_len.min(shape.b_len));
        let whole = self.mul(at[0], at[1]);
        let below = |degree: usize| match degree {
            0 => self.zero(),
            _ if degree >= shape.full_len() => whole,
            _ => {
                // Terms of the longer operand below `cut` keep all their products.
                let cut = degree.saturating_sub(short_len);
                let steps = self.staircase(
                    Self::slice(operands[long], cut..degree.min(long_len)),
                    Self::slice(operands[short], 0..degree - cut),
                );
                let head = self.mul(self.evaluate(Self::slice(operands[long], 0..cut)), at[short]);
                self.add(head, self.mul(self.power(degree - 1), steps))
            }
        };
        match shape.keep {
            Keep::Window { start, len } => {
                self.sub(self.mul(self.power(start), kept), self.sub(below(start + len), below(start)))
            }
            Keep::Wrap { len, node } => {
                let low = below(len);
                self.sub(
                    self.mul(self.power(len), self.sub(kept, low)),
                    self.mul(self.wrap_root(node), self.sub(whole, low)),
                )
            }
        }
    }
}

/// Whether `holds` for every item of a batch with results of `len` values each.
fn all_items<T: Sync>(results: &[T], len: usize, holds: impl Fn(usize) -> bool + Sync) -> bool {
    crate::threads::summarise(
        results,
        len,
        |first, piece| (first..first + piece.len() / len).all(&holds),
        |x, y| x && y,
    )
}
