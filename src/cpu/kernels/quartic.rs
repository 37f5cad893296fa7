//! The products of leaves whose terms are polynomials modulo y^4 - c, for a prime below 2^31.

use super::butterflies::{Kernel, Products};
use super::field::{FieldKernel, SimdField};
use super::words::{fold_once, unscaled};
use crate::cpu::prefetch::Prefetcher;
use crate::cpu::simd::{MAX_WORDS, Simd, load, store, vectorized};
use crate::lanes::kinds::Below31;
use crate::lanes::{Factor, Node};
use crate::runtime::thresholds::CPU_MAX_LEAF;
use bytemuck::{cast_slice, cast_slice_mut};

/// A leaf is one register. Each four words of it are a term, with its lowest power of y first.
pub struct Quartic<'a, S> {
    pub kernel: FieldKernel<'a, Below31, S>,
    pub c: Factor,
}

/// Reduced factors of a stretch of leaves.
#[repr(align(64))]
struct Leaves {
    a: [u32; CPU_MAX_LEAF],
    /// For each leaf modulo x^L - w, w b and then b. The second has the same times c. Loads may start a little later.
    b: [[u32; 2 * CPU_MAX_LEAF + MAX_WORDS]; 2],
}

impl<S: Simd> Quartic<'_, S> {
    /// The sum of each word of `a` times b x^i y^j, where that word is the coefficient of x^i y^j. Times y^j, the words
    /// of a term move up by j, and the highest come round times c.
    #[inline(always)]
    fn product(&self, a: &[u32], [b, wrapped]: [&[u32]; 2]) -> S::Register {
        let FieldKernel { simd, field, .. } = self.kernel;
        let (mut sums, limit) = ([simd.splat(0); 2], simd.splat_u64(u64::from(field.p) << 32));
        let lower_halves = load(&[[u64::MAX, 0]; MAX_WORDS / 4]);
        for (t, &word) in a[..S::WORDS].iter().enumerate() {
            // The powers of y that each sum has are `side` and 2 more.
            for (side, sum) in sums.iter_mut().enumerate() {
                let (j, start) = (t % 4, S::WORDS - t + side);
                let words = match j {
                    _ if j <= side => load(&b[start..]),
                    _ if j > side + 2 => load(&wrapped[start + 4..]),
                    _ => simd.by_sign_u64(lower_halves, load(&wrapped[start + 4..]), load(&b[start..])),
                };
                *sum = simd.add_u64(*sum, simd.mul_even(simd.splat(word), words));
                // Two products are below p 2^32, and the sum is kept below that by folding its high words.
                if t % 2 == 1 && t > 1 {
                    *sum = fold_once(simd, *sum, limit);
                }
            }
        }
        unscaled(simd, sums, field.p, field.inverse)
    }

    #[inline(always)]
    fn leaves(&self, a: &mut [S::Register], b: Option<&[S::Register]>, first: usize) {
        let (FieldKernel { simd, field, .. }, width) = (self.kernel, S::WORDS);
        let (stretch, c, mut ahead) = (CPU_MAX_LEAF / width, Below31::splat(simd, self.c), Prefetcher::new());
        let mut staged = Leaves { a: [0; _], b: [[0; _]; 2] };
        // A whole stretch is staged before any of it is read: a load across two recent stores would stall.
        for (start, a) in (0..).step_by(stretch).zip(a.chunks_mut(stretch)) {
            for (index, &a_block) in a.iter().enumerate() {
                let (node, b_block) =
                    (first + start + index, field.settled(simd, b.map_or(a_block, |b| b[start + index])));
                let turned = field.scaled(simd, b_block, self.kernel.twiddle::<false>(node / 2));
                let turned = if node.is_multiple_of(2) { turned } else { field.negated(simd, turned) };
                store(&mut staged.a[index * width..], field.settled(simd, a_block));
                for (place, block) in [(2 * index * width, turned), ((2 * index + 1) * width, b_block)] {
                    store(&mut staged.b[0][place..], block);
                    store(&mut staged.b[1][place..], field.scaled(simd, block, c));
                }
            }
            for (index, product) in a.iter_mut().enumerate() {
                ahead.advance();
                let words = 2 * index * width..(2 * index + 2) * width + 4;
                *product = self.product(&staged.a[index * width..], [&staged.b[0][words.clone()], &staged.b[1][words]]);
            }
        }
    }
}

impl<S: Simd> Products for Quartic<'_, S> {
    fn two_levels_of_lower_half(&self, quarters: [&mut [u32]; 4], node: Node) {
        self.kernel.two_levels_of_lower_half(quarters, node);
    }

    fn multiply_leaves(&self, a: &mut [u32], b: Option<&[u32]>, first: usize, _: usize) {
        let (kernel, a, b) = (self.kernel, cast_slice_mut(a), b.map(cast_slice));
        vectorized!(kernel, self.leaves(a, b, first));
    }

    fn add_leaves(&self, sums: &mut [u32], products: &[u32]) {
        self.kernel.add_leaves(sums, products);
    }
}
