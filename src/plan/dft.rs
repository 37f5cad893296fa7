//! What is to be transformed, and in which direction.

use super::{Direction, Ntt, Points};
use crate::lanes::{ArrayLane, any_term, unit_root};

/// A batch of transforms in natural order: X_k is the sum of x_j w^(j k), for a root w of order `len`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dft {
    /// At least 1, as is `len`.
    pub count: usize,
    pub len: usize,
    /// Whether w is the inverse of the ring's root, which for floats is e^(2 pi i / `len`).
    pub conjugate: bool,
    /// Whether the results are divided by `len`.
    pub scaled: bool,
}

impl Dft {
    /// Of floats as NumPy has it, whose forward transform takes e^(-2 pi i / `len`).
    pub fn of_floats(Ntt { count, len, direction, .. }: Ntt) -> Self {
        let scaled = direction == Direction::Inverse;
        Self { count, len, conjugate: !scaled, scaled }
    }

    /// Terms in the whole batch.
    pub fn total(&self) -> usize {
        self.count * self.len
    }

    /// The same batch of complex f32, as a transform of an array. An inverse is given the root that it undoes.
    pub fn on_array(&self) -> (Ntt, Points) {
        let (direction, order) = (if self.scaled { Direction::Inverse } else { Direction::Forward }, self.len as u64);
        let root = unit_root(if self.conjugate == self.scaled { 1 } else { order - 1 }, order);
        let points = Points::of_roots(ArrayLane::Floats { real: false }, any_term(root));
        (Ntt { count: self.count, direction, ..Ntt::single(self.len) }, points)
    }
}
