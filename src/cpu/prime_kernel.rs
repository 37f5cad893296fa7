//! Butterflies and leaves modulo a prime p < 2^30, with lazy reduction.
//!
//! Values are below 4p on the way down and below 2p on the way up. A leaf product is short by a factor of 2^32.

use super::simd::{Simd, load, store, vectorized};
use super::tree::Kernel;
use super::twiddles::Twiddles;
use crate::arith::{Factor, Prime};
use crate::plan::thresholds::CPU_MAX_LEAF;

#[derive(Clone, Copy)]
pub struct PrimeKernel<'a, S: Simd> {
    simd: S,
    /// Apart from `prime`, so that it stays in a register.
    p: u32,
    prime: &'a Prime,
    twiddles: &'a [Twiddles<Factor>; 2],
}

/// word times factor modulo p, below 2p, for any words.
#[inline(always)]
pub fn shoup<S: Simd>(simd: S, words: S::Register, [value, quotient]: [S::Register; 2], p: S::Register) -> S::Register {
    let estimate = simd.high_words(simd.mul_even(words, quotient), simd.mul_even(simd.odd_words(words), quotient));
    simd.sub(simd.mul_low(words, value), simd.mul_low(estimate, p))
}

/// Brings values below 2 `limit` to below `limit`.
#[inline(always)]
pub fn fold_once<S: Simd>(simd: S, values: S::Register, limit: S::Register) -> S::Register {
    simd.min(values, simd.sub(values, limit))
}

#[inline(always)]
pub fn splat_factor<S: Simd>(simd: S, factor: Factor) -> [S::Register; 2] {
    [simd.splat(factor.value), simd.splat(factor.quotient)]
}

/// 64-bit sums for the even and the odd words, below 16 p^2, over 2^32 modulo p: below 2p.
#[inline(always)]
pub fn montgomery_reduce<S: Simd>(simd: S, even: S::Register, odd: S::Register, prime: &Prime) -> S::Register {
    let (p, inverse) = (simd.splat(prime.p), simd.splat(prime.inverse));
    let multiples =
        simd.high_words(simd.mul_even(simd.mul_even(even, inverse), p), simd.mul_even(simd.mul_even(odd, inverse), p));
    // The sums' high words are below 4p, and the multiples' below p.
    let difference = simd.sub(fold_once(simd, simd.high_words(even, odd), simd.add(p, p)), multiples);
    simd.min(difference, simd.add(difference, p))
}

/// Reduced factors of a stretch of leaves, laid out for the direct product.
#[repr(align(64))]
struct Leaves {
    a: [u32; CPU_MAX_LEAF],
    /// For each leaf modulo x^L - w, w b and then b: any L consecutive words are b times a power of x. One more
    /// register of room serves the load that starts a word later.
    b: [u32; 2 * CPU_MAX_LEAF + 16],
}

impl<'a, S: Simd> PrimeKernel<'a, S> {
    pub fn new(simd: S, prime: &'a Prime, twiddles: &'a [Twiddles<Factor>; 2]) -> Self {
        Self { simd, p: prime.p, prime, twiddles }
    }

    #[inline(always)]
    fn factor<const INVERSE: bool>(self, node: usize) -> Factor {
        self.twiddles[usize::from(INVERSE)].get(node, |x, y| self.prime.factor(x.times(y.value, self.p)))
    }

    /// From below 4p to below p.
    #[inline(always)]
    fn reduce(self, values: S::Register) -> S::Register {
        let simd = self.simd;
        fold_once(simd, fold_once(simd, values, simd.splat(2 * self.p)), simd.splat(self.p))
    }

    /// The sum over t below the width of `a[t]` times the register at `b[width - t]`, over 2^32, below 2p.
    #[inline(always)]
    fn dot(self, a: &[u32], b: &[u32]) -> S::Register {
        let (simd, width) = (self.simd, Self::WIDTH);
        let (a, b) = (&a[..width], &b[..2 * width + 1]);
        let (mut even, mut odd) = (simd.splat(0), simd.splat(0));
        // At most 16 products below p^2 < 2^60 each.
        for (t, &term) in a.iter().enumerate() {
            let term = simd.splat(term);
            even = simd.add_u64(even, simd.mul_even(term, load(&b[width - t..])));
            odd = simd.add_u64(odd, simd.mul_even(term, load(&b[width - t + 1..])));
        }
        montgomery_reduce(simd, even, odd, self.prime)
    }

    #[inline(always)]
    fn leaves(self, a: &mut [S::Register], b: Option<&[S::Register]>, first: usize, leaf: usize) {
        let (simd, width) = (self.simd, Self::WIDTH);
        let (p, stretch) = (simd.splat(self.p), CPU_MAX_LEAF / width);
        let mut staged = Leaves { a: [0; _], b: [0; _] };
        // A whole stretch is staged before any of it is read: a load across two recent stores would stall.
        for (number, a) in a.chunks_mut(stretch).enumerate() {
            let start = number * stretch;
            for (index, &a_block) in a.iter().enumerate() {
                let node = first + ((start + index) >> leaf.ilog2());
                let b_block = self.reduce(b.map_or(a_block, |b| b[start + index]));
                let turned = shoup(simd, b_block, splat_factor(simd, self.factor::<false>(node / 2)), p);
                let turned = fold_once(simd, turned, p);
                let place = (index + (index & !(leaf - 1))) * width;
                store(&mut staged.a[index * width..], self.reduce(a_block));
                store(&mut staged.b[place..], if node.is_multiple_of(2) { turned } else { simd.sub(p, turned) });
                store(&mut staged.b[place + leaf * width..], b_block);
            }
            for (index, product) in a.iter_mut().enumerate() {
                let base = index & !(leaf - 1);
                let (a, b) = (&staged.a[base * width..], &staged.b[(base + index) * width..]);
                *product = self.dot(a, &b[(leaf - 1) * width..]);
                for part in 1..leaf {
                    let term = self.dot(&a[part * width..], &b[(leaf - 1 - part) * width..]);
                    *product = fold_once(simd, simd.add(*product, term), simd.add(p, p));
                }
            }
        }
    }
}

impl<S: Simd> Kernel for PrimeKernel<'_, S> {
    type Block = S::Register;
    type Twiddle = [S::Register; 2];
    const WIDTH: usize = size_of::<S::Register>() / 4;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.simd.vectorize(work)
    }

    #[inline(always)]
    fn twiddle<const INVERSE: bool>(self, node: usize) -> Self::Twiddle {
        splat_factor(self.simd, self.factor::<INVERSE>(node))
    }

    #[inline(always)]
    fn butterfly<const INVERSE: bool>(self, x: S::Register, y: S::Register, t: Self::Twiddle) -> [S::Register; 2] {
        let simd = self.simd;
        let (p, twice) = (simd.splat(self.p), simd.splat(2 * self.p));
        if INVERSE {
            [fold_once(simd, simd.add(x, y), twice), shoup(simd, simd.sub(simd.add(x, twice), y), t, p)]
        } else {
            let (x, y) = (fold_once(simd, x, twice), shoup(simd, y, t, p));
            [simd.add(x, y), simd.sub(simd.add(x, twice), y)]
        }
    }

    fn multiply_leaves(self, a: &mut [S::Register], b: Option<&[S::Register]>, first: usize, leaf: usize) {
        // The usual leaf gets code of its own, with the loops unrolled.
        if leaf == 1 {
            vectorized!(self, self.leaves(a, b, first, 1));
        } else {
            vectorized!(self, self.leaves(a, b, first, leaf));
        }
    }
}
