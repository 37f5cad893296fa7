//! The tree of factors of x^n - 1. Each node is a factor x^k - w, and identifies the root of unity w in any lane.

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

    /// The `index`th of the `count` nodes, a power of two, into which this one splits.
    pub fn descendant(self, count: usize, index: usize) -> Self {
        Self(self.0 * count + index)
    }
}
