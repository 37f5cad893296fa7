//! What is to be transformed, and in which direction.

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
    /// Terms in the whole batch.
    pub fn total(&self) -> usize {
        self.count * self.len
    }
}
