//! How each lane's terms get into the blocks of its kernel, and out again.

use super::Cpu;
use super::kernels::{ComplexKernel, FieldKernel, Residue, SimdField};
use super::simd::{Simd, load, store, vectorized, with_simd};
use super::tree::{Kernel, Multiplying, Tree};
use crate::lanes::{Arithmetic, Field, Floats, Lane, Modular, Node, Real, Roots, Sample, Words, with_kind};
use crate::plan::Input;
use crate::runtime::thresholds::STRIP_LEN;
use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use num_complex::Complex;

pub type Value<L> = <<L as Packing>::Arithmetic as Arithmetic>::Value;
pub type Block<L> = <<L as Packing>::Kernel as Kernel>::Block;

/// Methods that move data are `#[inline(always)]`, to be called with the instruction set enabled.
pub trait Packing: Copy + Send + Sync {
    type Arithmetic: Roots;
    type Kernel: Multiplying;
    type Scale: Copy + Sync;
    /// Whether terms are real, so that each point holds two.
    const REAL: bool;

    fn arithmetic(self) -> Self::Arithmetic;
    fn tree(self) -> Tree<Self::Kernel>;
    /// Consecutive terms from `start`.
    fn read(self, source: Words, start: usize, terms: &mut [Value<Self>]);
    /// Fills at most a strip of consecutive blocks, from point `start` of the polynomial.
    fn pack(self, polynomial: &Polynomial, start: usize, blocks: &mut [Block<Self>]);
    /// What undoes an inverse transform over 2^`log_leaves` leaves, and the leaves' own factor if they were multiplied.
    fn scale(self, log_leaves: u32, multiplied: bool) -> Self::Scale;
    /// A block's width of terms from `start`, a multiple of that width.
    fn unpack(self, blocks: &[Block<Self>], start: usize, scale: Self::Scale, terms: &mut [Value<Self>]);
    /// Applies the lane's own output factor to terms that never went through a transform.
    fn finish(self, terms: &mut [Value<Self>]);

    /// Blocks in a transform of `len` terms.
    fn blocks(len: usize) -> usize {
        (len >> u32::from(Self::REAL)) / Self::Kernel::WIDTH
    }

    /// The node of the points, for terms modulo `node`. Real terms are always modulo x^n + 1.
    fn point_node(node: Node) -> Node {
        if Self::REAL { Node::RIGHT_ANGLE } else { node }
    }
}

/// One item's operand. Terms from `period` on, if it has any, wrap round negated.
pub struct Polynomial<'a> {
    pub source: Words<'a>,
    pub input: Input,
    pub period: usize,
}

impl Polynomial<'_> {
    /// Consecutive terms from `start`, which may be negative, unwrapped.
    #[inline(always)]
    pub fn stored_terms<L: Packing>(&self, lane: L, start: isize, terms: &mut [Value<L>]) {
        let (stored, origin) = (self.input.span(1), self.input.first + start);
        let [from, to] =
            [stored.start, stored.end].map(|at| (at as isize - origin).clamp(0, terms.len() as isize) as usize);
        if to - from < terms.len() {
            terms.fill(Zeroable::zeroed());
        }
        if from < to {
            lane.read(self.source, origin.wrapping_add(from as isize) as usize, &mut terms[from..to]);
        }
    }

    /// Whether the upper half of its points is zero.
    pub fn fills_lower_half_only<L: Packing>(&self) -> bool {
        !L::REAL && self.input.len <= self.period / 2
    }

    /// Where the source holds `len` consecutive terms from `start` just as they are, if it does.
    #[inline(always)]
    fn position(&self, start: usize, len: usize) -> Option<usize> {
        let origin = usize::try_from(self.input.first + start as isize).ok()?;
        let is_stored = start + len <= self.input.len && origin + len <= self.input.total;
        (is_stored && start + self.period >= self.input.len).then_some(origin)
    }

    /// At most a strip of consecutive terms from `start`.
    #[inline(always)]
    fn terms<L: Packing>(&self, lane: L, start: usize, terms: &mut [Value<L>]) {
        self.stored_terms(lane, start as isize, terms);
        if start + self.period < self.input.len {
            self.add_wrapped(lane, start, terms);
        }
    }

    #[inline(never)]
    fn add_wrapped<L: Packing>(&self, lane: L, start: usize, terms: &mut [Value<L>]) {
        vectorized!(lane.tree().kernel, {
            let (arithmetic, mut strip) = (lane.arithmetic(), [Zeroable::zeroed(); STRIP_LEN]);
            let (mut from, mut subtract) = (start + self.period, true);
            while from < self.input.len {
                self.stored_terms(lane, from as isize, &mut strip[..terms.len()]);
                for (term, &wrapped) in terms.iter_mut().zip(&strip) {
                    *term = if subtract { arithmetic.sub(*term, wrapped) } else { arithmetic.add(*term, wrapped) };
                }
                (from, subtract) = (from + self.period, !subtract);
            }
        });
    }
}

#[derive(Clone, Copy)]
pub struct FieldPacking<'a, F: SimdField, S> {
    tree: Tree<FieldKernel<'a, F, S>>,
    /// Every result is multiplied by this.
    factor: Residue<F>,
}

impl<'a, F: SimdField, S: Simd> Packing for FieldPacking<'a, F, S> {
    type Arithmetic = F::Target;
    type Kernel = FieldKernel<'a, F, S>;
    type Scale = F::Factor;
    const REAL: bool = false;

    #[inline(always)]
    fn arithmetic(self) -> F::Target {
        *self.tree.kernel.field
    }

    #[inline(always)]
    fn tree(self) -> Tree<Self::Kernel> {
        self.tree
    }

    #[inline(always)]
    fn read(self, source: Words, start: usize, terms: &mut [Residue<F>]) {
        self.tree.kernel.field.reduce(self.tree.kernel.simd, source.slice(start..start + terms.len()), terms);
    }

    #[inline(always)]
    fn pack(self, polynomial: &Polynomial, start: usize, blocks: &mut [S::Register]) {
        polynomial.terms(self, start, cast_slice_mut(blocks));
        for block in blocks {
            *block = self.tree.kernel.field.entered(self.tree.kernel.simd, *block);
        }
    }

    fn scale(self, log_leaves: u32, multiplied: bool) -> F::Factor {
        let field = self.tree.kernel.field;
        field
            .factor(field.shift_down(if multiplied { field.compensated(self.factor) } else { self.factor }, log_leaves))
    }

    #[inline(always)]
    fn unpack(self, blocks: &[S::Register], start: usize, scale: F::Factor, terms: &mut [Residue<F>]) {
        let FieldKernel { simd, field, .. } = self.tree.kernel;
        let scaled = field.scaled(simd, blocks[start / Self::Kernel::WIDTH], F::splat(simd, scale));
        store(terms, field.released(simd, scaled));
    }

    #[inline(always)]
    fn finish(self, terms: &mut [Residue<F>]) {
        for term in terms {
            *term = self.arithmetic().mul(self.factor, *term);
        }
    }
}

#[derive(Clone, Copy)]
pub struct FloatPacking<'a, S, T: Sample>(pub ComplexKernel<'a, S, T::Real>);

impl<'a, S: Simd, T: Sample> Packing for FloatPacking<'a, S, T> {
    type Arithmetic = Floats<T>;
    type Kernel = ComplexKernel<'a, S, T::Real>;
    type Scale = T::Real;
    const REAL: bool = T::PARTS == 1;

    #[inline(always)]
    fn arithmetic(self) -> Floats<T> {
        Floats::default()
    }

    #[inline(always)]
    fn tree(self) -> Tree<Self::Kernel> {
        Tree { kernel: self.0, leaf: 1 }
    }

    #[inline(always)]
    fn read(self, source: Words, start: usize, terms: &mut [T]) {
        terms.copy_from_slice(&cast_slice(source.data)[start..start + terms.len()]);
    }

    #[inline(always)]
    fn pack(self, polynomial: &Polynomial, start: usize, blocks: &mut [[S::Register; 2]]) {
        let (width, len, mut strip) = (Self::Kernel::WIDTH, blocks.len() * Self::Kernel::WIDTH, None);
        for part in 0..2 / T::PARTS {
            let start = start + part * polynomial.period / 2;
            let terms = match polynomial.position(start, len) {
                Some(origin) => &cast_slice::<_, T>(polynomial.source.data)[origin..][..len],
                None if Self::REAL && start >= polynomial.input.len => {
                    blocks.iter_mut().for_each(|block| block[part] = self.0.simd.splat(0));
                    continue;
                }
                None => {
                    let strip = &mut strip.insert([T::zero(); STRIP_LEN])[..len];
                    polynomial.terms(self, start, strip);
                    strip
                }
            };
            for (index, block) in blocks.iter_mut().enumerate() {
                let floats: &[T::Real] = cast_slice(&terms[index * width..][..width]);
                if Self::REAL {
                    block[part] = load(floats);
                } else {
                    let parts: &mut [T::Real] = cast_slice_mut(block);
                    for index in 0..width {
                        (parts[index], parts[width + index]) = (floats[2 * index], floats[2 * index + 1]);
                    }
                }
            }
        }
    }

    fn scale(self, log_leaves: u32, _: bool) -> T::Real {
        T::Real::nearest(f64::from_bits((1023 - u64::from(log_leaves)) << 52))
    }

    #[inline(always)]
    fn unpack(self, blocks: &[[S::Register; 2]], start: usize, scale: T::Real, terms: &mut [T]) {
        let (width, index) = (Self::Kernel::WIDTH, start / Self::Kernel::WIDTH);
        if Self::REAL {
            let part = usize::from(index >= blocks.len());
            store(terms, self.0.scaled(blocks[index - part * blocks.len()][part], scale));
        } else {
            let block = [self.0.scaled(blocks[index][0], scale), self.0.scaled(blocks[index][1], scale)];
            let (parts, floats): (&[T::Real], &mut [T::Real]) =
                (cast_slice(&block), cast_slice_mut(&mut terms[..width]));
            for index in 0..width {
                (floats[2 * index], floats[2 * index + 1]) = (parts[index], parts[width + index]);
            }
        }
    }

    #[inline(always)]
    fn finish(self, _: &mut [T]) {}
}

/// A transform in one lane.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub lane: &'a Lane,
    /// What the results of a prime lane are multiplied by.
    pub factor: u32,
    /// Terms in the transform and in a leaf, which is never narrower than a register.
    pub len: usize,
    pub leaf: usize,
    pub node: Node,
}

/// Work that is written once, over any lane and instruction set.
pub trait InLane {
    type Output;
    fn run<L: Packing>(self, packing: L) -> Self::Output;
}

impl Setup<'_> {
    #[inline]
    pub fn run<W: InLane>(&self, cpu: &Cpu, work: W) -> W::Output {
        match *self.lane {
            Lane::Prime(prime) => with_kind!(prime, |field| self.on_field(cpu, field, work)),
            Lane::Floats { double: false, real: true } => self.on_floats::<f32, W>(cpu, work),
            Lane::Floats { double: true, real: true } => self.on_floats::<f64, W>(cpu, work),
            Lane::Floats { double: false, real: false } => self.on_floats::<Complex<f32>, W>(cpu, work),
            Lane::Floats { double: true, real: false } => self.on_floats::<Complex<f64>, W>(cpu, work),
        }
    }

    fn on_floats<T: Sample, W: InLane>(&self, cpu: &Cpu, work: W) -> W::Output {
        let leaf = self.leaf.max(cpu.set.words() / Floats::<T::Real>::WIDTH);
        let twiddles = cpu.float_twiddles((self.len >> leaf.ilog2()).max(1), self.node);
        with_simd!(cpu.set, |simd| work.run(FloatPacking::<_, T>(ComplexKernel { simd, twiddles: &twiddles })))
    }

    fn on_field<F: SimdField, W: InLane>(&self, cpu: &Cpu, field: F, work: W) -> W::Output {
        let log_width = (cpu.set.words() / F::Target::WIDTH).ilog2();
        let leaf = (self.leaf >> log_width).max(1);
        let twiddles = cpu.field_twiddles(field, self.len >> (log_width + leaf.ilog2()), self.node);
        with_simd!(cpu.set, |simd| {
            let tree = Tree { kernel: FieldKernel { simd, field, twiddles: &twiddles }, leaf };
            work.run(FieldPacking { tree, factor: field.word(self.factor) })
        })
    }
}
