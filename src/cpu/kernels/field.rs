//! The kernel of any prime lane, from the few steps on registers in which they differ.

use super::butterflies::{Kernel, Multiplying, fused_radix4};
use super::field_levels::{FieldLevels, MAX_RUN};
use super::registers::OnRegisters;
use super::transforming::Transforming;
use crate::cpu::prefetch::Prefetcher;
use crate::cpu::simd::{InstructionSet, MAX_WORDS, Simd, load, store, vectorized, with_simd};
use crate::cpu::twiddles::Twiddles;
use crate::lanes::{Arithmetic, Field, Modular, Montgomery, Prime, Words, with_kind};
use crate::runtime::memory::on_stack;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{BREADTH_FIRST_REGISTERS, CPU_MAX_LEAF};
use bytemuck::{Pod, Zeroable, bytes_of, cast_slice, cast_slice_mut};
use std::ops::{Deref, Range};

pub type Residue<F> = <<F as Deref>::Target as Arithmetic>::Value;

/// A field on registers. Butterflies may leave values unreduced, within a range of the lane's own choice.
pub trait SimdField: Deref<Target: Field> + Copy + Send + Sync {
    /// A constant, in the form that multiplies fastest: one or two parts, each as wide as a residue.
    type Factor: Pod + Send + Sync;
    /// The provided butterflies leave values below so many times p on the way up, and below twice that on the way down.
    /// With 0, values are always reduced.
    const SLACK: u32 = 0;
    /// Whether butterflies leave every value reduced, and a product takes far longer than a sum.
    const SKIPS_ONES: bool = false;
    /// Whether a butterfly is such a long chain of steps that each level is faster in a loop of its own.
    const HAS_LONG_CHAINS: bool = false;

    fn factor(self, value: Residue<Self>) -> Self::Factor;
    fn factor_product(self, x: Self::Factor, y: Self::Factor) -> Self::Factor;
    /// Each of some factors times one more, with the instruction set enabled.
    #[inline(always)]
    fn factor_products<S: Simd>(self, _: S, factors: &[Self::Factor], by: Self::Factor, products: &mut [Self::Factor]) {
        for (product, &factor) in products.iter_mut().zip(factors) {
            *product = self.factor_product(by, factor);
        }
    }
    /// Its first part and its last.
    #[inline(always)]
    fn splat<S: Simd>(simd: S, factor: Self::Factor) -> [S::Register; 2] {
        let parts = cast_slice(std::slice::from_ref(&factor));
        [Self::Target::filled(simd, parts[0]), Self::Target::filled(simd, parts[parts.len() - 1])]
    }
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
    #[inline(always)]
    fn butterfly<S: Simd, const INVERSE: bool>(
        self,
        simd: S,
        [x, y]: [S::Register; 2],
        t: [S::Register; 2],
    ) -> [S::Register; 2] {
        if const { Self::SLACK == 0 } {
            let y = if INVERSE { y } else { self.scaled(simd, y, t) };
            let difference = self.difference(simd, x, y);
            return [self.sum(simd, x, y), if INVERSE { self.scaled(simd, difference, t) } else { difference }];
        }
        let offset = self.multiple(simd, Self::SLACK);
        if INVERSE {
            [self.sum(simd, x, y), self.nearly_scaled(simd, self.minus(simd, self.plus(simd, x, offset), y), t)]
        } else {
            let (x, y) = (self.fold(simd, x, Self::SLACK), self.nearly_scaled(simd, y, t));
            [self.plus(simd, x, y), self.minus(simd, self.plus(simd, x, offset), y)]
        }
    }
    /// Reduces what butterflies leave.
    #[inline(always)]
    fn settled<S: Simd>(self, _: S, values: S::Register) -> S::Register {
        values
    }
    /// The same, times a factor.
    fn scaled<S: Simd>(self, simd: S, values: S::Register, factor: [S::Register; 2]) -> S::Register;
    /// The same, but only reduced to below [`Self::SLACK`] times p.
    #[inline(always)]
    fn nearly_scaled<S: Simd>(self, simd: S, values: S::Register, factor: [S::Register; 2]) -> S::Register {
        self.scaled(simd, values, factor)
    }
    /// p less reduced values.
    #[inline(always)]
    fn negated<S: Simd>(self, simd: S, values: S::Register) -> S::Register {
        self.minus(simd, self.multiple(simd, 1), values)
    }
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
    #[inline(always)]
    fn sum<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register {
        match Self::SLACK {
            0 => self.difference(simd, x, self.negated(simd, y)),
            slack => self.fold(simd, self.plus(simd, x, y), slack),
        }
    }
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

/// Leaves, and those that they are multiplied by unless they are squared.
type LeafPair<'a, S> = (&'a mut [<S as Simd>::Register], Option<&'a [<S as Simd>::Register]>);

/// Reduced factors of a stretch of leaves, laid out for the direct product.
#[derive(Zeroable)]
#[repr(align(64))]
struct Leaves<V> {
    a: [V; CPU_MAX_LEAF],
    /// For each leaf modulo x^L - w, w b and then b: any L consecutive values are b times a power of x. One more
    /// register of room serves the load that starts a value later.
    b: [V; 2 * CPU_MAX_LEAF + MAX_WORDS],
}

impl<F: SimdField, S: Simd> FieldKernel<'_, F, S> {
    #[inline(never)]
    fn make_twiddles(&self, table: &Twiddles<F::Factor>, first: usize, made: &mut [F::Factor]) {
        let mut nodes = first..first + made.len();
        while !nodes.is_empty() {
            let (steps, by) =
                (table.steps(nodes.clone()), table.get(nodes.start, |x, y| self.field.factor_product(x, y)));
            let products = &mut made[nodes.start - first..][..steps.len()];
            vectorized!(self, self.field.factor_products(self.simd, steps, by, products));
            nodes.start += steps.len();
        }
    }

    #[inline(always)]
    fn dot(self, a: &[Residue<F>], b: &[Residue<F>]) -> S::Register {
        self.field.dot(self.simd, &a[..Self::WIDTH], &b[..2 * Self::WIDTH + 1])
    }

    /// `twiddles` are those of the leaves' parents, and `first` is 1 if the first leaf is a second child.
    #[inline(always)]
    fn leaves(self, (a, b): LeafPair<S>, (twiddles, first): (&[F::Factor], usize), leaf: usize) {
        let (simd, field, width) = (self.simd, self.field, Self::WIDTH);
        let (stretch, mut ahead) = (CPU_MAX_LEAF / width, Prefetcher::new());
        let mut staged = Leaves::zeroed();
        // A whole stretch is staged before any of it is read: a load across two recent stores would stall.
        for (number, a) in a.chunks_mut(stretch).enumerate() {
            let start = number * stretch;
            for (index, &a_block) in a.iter().enumerate() {
                let node = first + ((start + index) >> leaf.ilog2());
                let b_block = field.settled(simd, b.map_or(a_block, |b| b[start + index]));
                let turned = field.scaled(simd, b_block, F::splat(simd, twiddles[node / 2]));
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
    const SMALL_BYTES: usize = BREADTH_FIRST_REGISTERS * size_of::<S::Register>();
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

    #[inline(always)]
    fn radix4<const INVERSE: bool>(&self, quarters: [&mut [S::Register]; 4], node: usize) {
        // Elsewhere a register is a pair, whose two chains already run side by side.
        if F::HAS_LONG_CHAINS && cfg!(target_arch = "x86_64") {
            vectorized!(self, self.two_levels_apart::<INVERSE>(quarters, node));
        } else {
            fused_radix4::<Self, INVERSE>(self, quarters, node);
        }
    }

    #[inline(always)]
    fn all_levels<const INVERSE: bool>(&self, blocks: &mut [S::Register], node: usize, depth: u32) {
        if F::HAS_LONG_CHAINS {
            self.levels_apart::<INVERSE>(blocks, node, depth);
        } else {
            self.levels_fused::<INVERSE>(blocks, node, depth);
        }
    }
}

impl<F: SimdField, S: Simd> FieldLevels for FieldKernel<'_, F, S> {
    type Entry = F::Factor;

    #[inline(always)]
    fn spread(self, entry: F::Factor) -> Self::Twiddle {
        F::splat(self.simd, entry)
    }

    /// Those that the table lacks are made together, in registers.
    #[inline(always)]
    fn with_twiddles(&self, inverse: bool, nodes: Range<usize>, work: impl FnOnce(&[F::Factor])) {
        let table = &self.twiddles[usize::from(inverse)];
        let stored = table.stored(nodes.clone());
        on_stack::<F::Factor, MAX_RUN, _>(if stored.is_some() { 0 } else { nodes.len() }, |made| {
            if stored.is_none() {
                self.make_twiddles(table, nodes.start, made);
            }
            work(stored.unwrap_or(made));
        });
    }
}

impl<F: SimdField, S: Simd> Multiplying for FieldKernel<'_, F, S> {
    /// The products are short by a factor of the radix.
    fn multiply_blocks(self, a: &mut [S::Register], b: Option<&[S::Register]>, first: usize, leaf: usize) {
        for (index, a) in a.chunks_mut(MAX_RUN * leaf).enumerate() {
            let (first, b) = (first + index * MAX_RUN, b.map(|b| &b[index * MAX_RUN * leaf..][..a.len()]));
            self.with_twiddles(false, first / 2..(first + (a.len() >> leaf.ilog2())).div_ceil(2), |twiddles| {
                // The usual leaf gets code of its own, with the loops unrolled.
                if const { !S::IS_EMULATED } && leaf == 1 {
                    vectorized!(self, self.leaves((a, b), (twiddles, first % 2), 1));
                } else {
                    vectorized!(self, self.leaves((a, b), (twiddles, first % 2), leaf));
                }
            });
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
