//! The kernel of any prime lane, from the few steps on registers in which they differ.

use super::butterflies::{Kernel, Multiplying};
use super::transforming::Transforming;
use crate::cpu::prefetch::Prefetcher;
use crate::cpu::simd::{InstructionSet, MAX_WORDS, Simd, load, store, vectorized, with_simd};
use crate::cpu::twiddles::Twiddles;
use crate::lanes::{Arithmetic, Field, Modular, Montgomery, Prime, Words, with_kind};
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::CPU_MAX_LEAF;
use bytemuck::{Pod, Zeroable, bytes_of, cast_slice, cast_slice_mut};
use std::ops::Deref;

pub type Residue<F> = <<F as Deref>::Target as Arithmetic>::Value;

/// A field on registers. Butterflies may leave values unreduced, within a range of the lane's own choice.
pub trait SimdField: Deref<Target: Field> + Copy + Send + Sync {
    /// A constant, in the form that multiplies fastest.
    type Factor: Pod + Send + Sync;
    /// Whether butterflies leave every value reduced, and a product takes far longer than a sum.
    const SKIPS_ONES: bool = false;

    fn factor(self, value: Residue<Self>) -> Self::Factor;
    fn factor_product(self, x: Self::Factor, y: Self::Factor) -> Self::Factor;
    fn splat<S: Simd>(simd: S, factor: Self::Factor) -> [S::Register; 2];
    /// Residues in the form that the lane computes in, where zero is all zeros.
    #[inline(always)]
    fn entered<S: Simd>(self, _: S, residues: S::Register) -> S::Register {
        residues
    }
    /// The same for whole registers in place, from a caller that has no instruction set enabled.
    #[inline(always)]
    fn enter<S: Simd>(self, _: S, _residues: &mut [u32]) {}
    /// Reduced values as residues again.
    #[inline(always)]
    fn released<S: Simd>(self, _: S, values: S::Register) -> S::Register {
        values
    }
    /// (x + t y, x - t y), or (x + y, (x - y) t) if `INVERSE`.
    fn butterfly<S: Simd, const INVERSE: bool>(
        self,
        simd: S,
        xy: [S::Register; 2],
        t: [S::Register; 2],
    ) -> [S::Register; 2];
    /// Reduces what butterflies leave.
    #[inline(always)]
    fn settled<S: Simd>(self, _: S, values: S::Register) -> S::Register {
        values
    }
    /// The same, times a factor.
    fn scaled<S: Simd>(self, simd: S, values: S::Register, factor: [S::Register; 2]) -> S::Register;
    /// p less reduced values.
    fn negated<S: Simd>(self, simd: S, values: S::Register) -> S::Register;
    /// What butterflies leave times reduced values, over the radix, fit for either butterfly.
    fn product<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register;
    /// The value times the radix that products leave out.
    #[inline(always)]
    fn compensated(self, value: Residue<Self>) -> Residue<Self> {
        self.montgomery(value)
    }
    /// The sum over t of `a[t]` times the register at `b[a.len() - t]`, over the radix, fit for an inverse butterfly.
    /// `a` fills a register, and no value exceeds p.
    fn dot<S: Simd>(self, simd: S, a: &[Residue<Self>], b: &[Residue<Self>]) -> S::Register;
    /// Of two such sums.
    fn sum<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register;
    /// The residues of integers of any width.
    fn reduce<S: Simd>(&self, simd: S, integers: Words, residues: &mut [Residue<Self>]);
}

/// [`SimdField::reduce`] on all threads.
pub fn reduce(set: InstructionSet, prime: &Prime, integers: Words, residues: &mut [u32]) {
    with_kind!(*prime, |field| pieces(cast_slice_mut(residues), 1, |first, residues| {
        with_simd!(set, |simd| field.reduce(simd, integers.slice(first..first + residues.len()), residues));
    }));
}

#[derive(Clone, Copy)]
pub struct FieldKernel<'a, F: SimdField, S> {
    pub simd: S,
    pub field: F,
    /// Forward and inverse.
    pub twiddles: &'a [Twiddles<F::Factor>; 2],
}

/// Reduced factors of a stretch of leaves, laid out for the direct product.
#[repr(align(64))]
struct Leaves<V> {
    a: [V; CPU_MAX_LEAF],
    /// For each leaf modulo x^L - w, w b and then b: any L consecutive values are b times a power of x. One more
    /// register of room serves the load that starts a value later.
    b: [V; 2 * CPU_MAX_LEAF + MAX_WORDS],
}

impl<F: SimdField, S: Simd> FieldKernel<'_, F, S> {
    #[inline(always)]
    fn dot(self, a: &[Residue<F>], b: &[Residue<F>]) -> S::Register {
        self.field.dot(self.simd, &a[..Self::WIDTH], &b[..2 * Self::WIDTH + 1])
    }

    #[inline(always)]
    fn leaves(self, a: &mut [S::Register], b: Option<&[S::Register]>, first: usize, leaf: usize) {
        let (simd, field, width) = (self.simd, self.field, Self::WIDTH);
        let (stretch, mut ahead) = (CPU_MAX_LEAF / width, Prefetcher::new());
        let mut staged = Leaves { a: [Zeroable::zeroed(); _], b: [Zeroable::zeroed(); _] };
        // A whole stretch is staged before any of it is read: a load across two recent stores would stall.
        for (number, a) in a.chunks_mut(stretch).enumerate() {
            let start = number * stretch;
            for (index, &a_block) in a.iter().enumerate() {
                let node = first + ((start + index) >> leaf.ilog2());
                let b_block = field.settled(simd, b.map_or(a_block, |b| b[start + index]));
                let turned = field.scaled(simd, b_block, self.twiddle::<false>(node / 2));
                let place = (index + (index & !(leaf - 1))) * width;
                store(&mut staged.a[index * width..], field.settled(simd, a_block));
                store(
                    &mut staged.b[place..],
                    if node.is_multiple_of(2) { turned } else { field.negated(simd, turned) },
                );
                store(&mut staged.b[place + leaf * width..], b_block);
            }
            for (index, product) in a.iter_mut().enumerate() {
                ahead.advance();
                let base = index & !(leaf - 1);
                let (a, b) = (&staged.a[base * width..], &staged.b[(base + index) * width..]);
                *product = self.dot(a, &b[(leaf - 1) * width..]);
                for part in 1..leaf {
                    *product = field.sum(simd, *product, self.dot(&a[part * width..], &b[(leaf - 1 - part) * width..]));
                }
            }
        }
    }
}

impl<F: SimdField, S: Simd> Kernel for FieldKernel<'_, F, S> {
    type Block = S::Register;
    type Twiddle = [S::Register; 2];
    const WIDTH: usize = S::WORDS / <F::Target as Arithmetic>::WIDTH;
    const IS_SLOW: bool = S::IS_EMULATED;
    const SKIPS_ONES: bool = F::SKIPS_ONES && !S::IS_EMULATED;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.simd.vectorize(work)
    }

    #[inline(always)]
    fn twiddle<const INVERSE: bool>(self, node: usize) -> Self::Twiddle {
        let twiddles = &self.twiddles[usize::from(INVERSE)];
        F::splat(self.simd, *twiddles.in_memory(node, &mut None, |x, y| self.field.factor_product(x, y)))
    }

    #[inline(always)]
    fn butterfly<const INVERSE: bool>(self, x: S::Register, y: S::Register, t: Self::Twiddle) -> [S::Register; 2] {
        self.field.butterfly::<S, INVERSE>(self.simd, [x, y], t)
    }

    #[inline(always)]
    fn plain_butterfly(self, x: S::Register, y: S::Register) -> [S::Register; 2] {
        [self.field.sum(self.simd, x, y), self.field.sum(self.simd, x, self.field.negated(self.simd, y))]
    }
}

impl<F: SimdField, S: Simd> Multiplying for FieldKernel<'_, F, S> {
    /// The products are short by a factor of the radix.
    fn multiply_blocks(self, a: &mut [S::Register], b: Option<&[S::Register]>, first: usize, leaf: usize) {
        // The usual leaf gets code of its own, with the loops unrolled.
        if const { !S::IS_EMULATED } && leaf == 1 {
            vectorized!(self, self.leaves(a, b, first, 1));
        } else {
            vectorized!(self, self.leaves(a, b, first, leaf));
        }
    }
}

impl<F: SimdField, S: Simd> Transforming for FieldKernel<'_, F, S> {
    type Field = F::Target;

    #[inline(always)]
    fn field(self) -> F::Target {
        *self.field
    }

    #[inline(always)]
    fn load(self, terms: &[Residue<F>]) -> S::Register {
        #[cold]
        #[inline(never)]
        fn reduced<F: Field>(field: F, terms: &[F::Value]) -> [F::Value; MAX_WORDS] {
            let reduced = |term| field.reduce_words(cast_slice(std::slice::from_ref(term)), false);
            std::array::from_fn(|index| terms.get(index).map_or_else(Zeroable::zeroed, reduced))
        }
        let (simd, given, largest) = (self.simd, load(terms), self.field.largest().into());
        let excess = match <F::Target as Arithmetic>::WIDTH {
            1 => simd.sub(given, simd.min(given, simd.splat(largest as u32))),
            _ => simd.where_below_u64(simd.splat_u64(largest), given, simd.splat(u32::MAX)),
        };
        let is_reduced = bytes_of(&excess) == bytes_of(&simd.splat(0));
        self.field.entered(simd, if is_reduced { given } else { load(&reduced(*self.field, &terms[..Self::WIDTH])) })
    }

    #[inline(always)]
    fn store(self, block: S::Register, terms: &mut [Residue<F>]) {
        store(terms, self.field.released(self.simd, self.field.settled(self.simd, block)));
    }

    #[inline(always)]
    fn constant(self, value: Residue<F>) -> Self::Twiddle {
        F::splat(self.simd, self.field.factor(value))
    }

    #[inline(always)]
    fn times(self, block: S::Register, constant: Self::Twiddle) -> S::Register {
        self.field.scaled(self.simd, block, constant)
    }

    fn weight(self, value: Residue<F>) -> Residue<F> {
        self.field.compensated(value)
    }

    #[inline(always)]
    fn weighted(self, block: S::Register, weights: S::Register) -> S::Register {
        self.field.product(self.simd, block, weights)
    }

    #[inline(always)]
    fn transpose(self, blocks: &mut [S::Register]) {
        self.simd.transpose(&mut blocks[..Self::WIDTH]);
    }
}
