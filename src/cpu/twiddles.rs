//! The twiddle of each node of the tree, which is the w of its first child.

use crate::lanes::{Floats, Montgomery, Node, Real, Roots};
use crate::lean::{Collected, MapBoth};
use num_complex::Complex;
use std::ops::Range;

/// Twiddles multiply over the bits of their nodes' indices, so that of a node past `low` is that of its low bits times
/// an entry of `high`.
pub struct Twiddles<T> {
    /// A power of two of them.
    low: Vec<T>,
    high: Vec<T>,
}

impl<T: Copy> Twiddles<T> {
    #[inline(always)]
    pub fn get(&self, node: usize, multiply: impl FnOnce(T, T) -> T) -> T {
        match self.low.get(node) {
            Some(&twiddle) => twiddle,
            None => multiply(self.low[node & (self.low.len() - 1)], self.high[node >> self.low.len().trailing_zeros()]),
        }
    }

    /// The same for a caller that broadcasts it, which is cheapest from memory. A product is left in `spare`.
    #[inline(always)]
    pub fn in_memory<'a>(&'a self, node: usize, spare: &'a mut Option<T>, multiply: impl FnOnce(T, T) -> T) -> &'a T {
        match self.low.get(node) {
            Some(twiddle) => twiddle,
            // Otherwise the compiler would bring both cases together in registers.
            None => std::hint::black_box(spare.insert(self.get(node, multiply))),
        }
    }

    /// Those of consecutive nodes, if none of them needs a product.
    #[inline(always)]
    pub fn stored(&self, nodes: Range<usize>) -> Option<&[T]> {
        self.low.get(nodes)
    }

    /// What the twiddle of a range's first node is multiplied by to make those of its first few nodes.
    pub fn steps(&self, nodes: Range<usize>) -> &[T] {
        let aligned = 1 << (nodes.start | self.low.len()).trailing_zeros();
        &self.low[..nodes.len().min(aligned)]
    }

    pub fn bytes(&self) -> u64 {
        ((self.low.len() + self.high.len()) * size_of::<T>()) as u64
    }

    /// For the nodes below 2^`log_nodes`; `table(bits)` gives the twiddles of all indices made of those bits.
    fn new(log_nodes: u32, log_entries: u32, table: impl Fn(Range<u32>) -> Vec<T>) -> Self {
        let low_bits = log_nodes.min(log_entries);
        Self { low: table(0..low_bits), high: table(low_bits..log_nodes) }
    }
}

/// Forward and inverse, for a root of order 2^(`log_nodes` + 1).
pub fn for_field<F: Montgomery, T: Copy>(
    field: F,
    (root, log_nodes): (F::Value, u32),
    log_entries: u32,
    factor: impl Fn(F::Value) -> T,
) -> ([Twiddles<T>; 2], u64) {
    let tables = [root, field.pow(root, (2 << log_nodes) - 1)].map_both(|root| {
        Twiddles::new(log_nodes, log_entries, |bits| {
            let mut table = vec![field.word(1)];
            for bit in bits {
                let root = field.montgomery(field.pow(root, 1 << (log_nodes - 1 - bit)));
                for index in 0..table.len() {
                    table.push(field.unscaled_product(root, table[index]));
                }
            }
            table.into_iter().map(&factor).collected()
        })
    });
    let bytes = 2 * tables[0].bytes();
    (tables, bytes)
}

/// Forward; the inverse is the conjugate.
pub fn for_floats<F: Real>(log_nodes: u32, log_entries: u32) -> Twiddles<Complex<F>> {
    Twiddles::new(log_nodes, log_entries, |bits| {
        let root = |index: usize| {
            let root = Floats::<Complex<f64>>::default().node_root(Node(2 * (index << bits.start)));
            Complex::new(F::nearest(root.re), F::nearest(root.im))
        };
        (0..1 << bits.len()).map(root).collected()
    })
}
