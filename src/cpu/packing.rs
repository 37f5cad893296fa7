//! How each lane's terms get into the blocks of its kernel, and out again.

use super::kernels::{ComplexKernel, FieldKernel, Kernel, Products, Residue, SimdField};
use super::simd::{InstructionSet, Simd, load, store, vectorized};
use super::termwise;
use super::tree::Tree;
use crate::lanes::{Field, Lane, Node, Real, Sample, Words};
use crate::lean::MapBoth;
use crate::plan::Input;
use crate::runtime::thresholds::STRIP_LEN;
use bytemuck::{cast_slice, cast_slice_mut};

/// What results are multiplied by as they are unpacked, in a form that only the lane knows.
#[derive(Clone, Copy, Default)]
pub struct Scale([u32; 4]);

impl Scale {
    fn new(factor: impl bytemuck::Pod) -> Self {
        let mut scale = Self::default();
        store(&mut scale.0, factor);
        scale
    }
}

/// Terms and blocks are both given as words. A polynomial takes as many words in either form.
pub trait Packing: Sync {
    /// The lane's value for each term of the source.
    fn read(&self, source: Words, terms: &mut [u32]);
    /// Fills consecutive blocks of a polynomial, from word `first` of all its blocks.
    fn pack(&self, lane: &Packed, polynomial: &Polynomial, first: usize, blocks: &mut [u32]);
    /// What undoes an inverse transform over 2^`log_leaves` leaves, and the leaves' own factor if they were multiplied.
    fn scale(&self, log_leaves: u32, multiplied: bool) -> Scale;
    /// The terms from `start`. Both that and their number are multiples of [`Packed::width`].
    fn unpack(&self, blocks: &[u32], start: usize, scale: Scale, terms: &mut [u32]);
}

/// All that products need of one lane on one instruction set, with the types hidden.
#[derive(Clone, Copy)]
pub struct Packed<'a> {
    pub lane: &'a Lane,
    pub set: InstructionSet,
    /// What the results of a prime lane are multiplied by.
    pub factor: u64,
    pub packing: &'a dyn Packing,
    pub products: &'a dyn Products,
    pub tree: Tree<'a>,
    /// Points in a block, a power of two.
    pub width: usize,
    /// A term has 2 to this power words.
    pub log_words: u32,
}

impl Packed<'_> {
    /// The words of so many terms.
    pub fn words(&self, terms: usize) -> usize {
        terms << self.log_words
    }

    pub fn terms(&self, words: &[u32]) -> usize {
        words.len() >> self.log_words
    }

    /// The node of the points, for terms modulo `node`. Real terms are always modulo x^n + 1.
    pub fn point_node(&self, node: Node) -> Node {
        if self.lane.is_real() { Node::RIGHT_ANGLE } else { node }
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
    #[inline(never)]
    pub fn stored_terms(&self, lane: &Packed, start: isize, terms: &mut [u32]) {
        let (stored, origin, len) = (self.input.span(1), self.input.first + start, lane.terms(terms));
        let [from, to] =
            [stored.start, stored.end].map_both(|at| (at as isize - origin).clamp(0, len as isize) as usize);
        let (before, after) = terms.split_at_mut(lane.words(from));
        for padding in [before, &mut after[lane.words(to - from)..]].into_iter().filter(|words| !words.is_empty()) {
            padding.fill(0);
        }
        if from < to {
            let first = origin.wrapping_add(from as isize) as usize;
            lane.packing
                .read(self.source.slice(first..first + to - from), &mut terms[lane.words(from)..lane.words(to)]);
        }
    }

    /// Where the source holds `len` consecutive terms from `start` just as they are, if it does.
    #[inline(always)]
    fn position(&self, start: usize, len: usize) -> Option<usize> {
        let origin = usize::try_from(self.input.first + start as isize).ok()?;
        let is_stored = start + len <= self.input.len && origin + len <= self.input.total;
        (is_stored && start + self.period >= self.input.len).then_some(origin)
    }

    /// At most a strip of consecutive terms from `start`.
    #[inline]
    fn terms(&self, lane: &Packed, start: usize, terms: &mut [u32]) {
        self.stored_terms(lane, start as isize, terms);
        if start + self.period < self.input.len {
            self.add_wrapped(lane, start, terms);
        }
    }

    #[inline(never)]
    fn add_wrapped(&self, lane: &Packed, start: usize, terms: &mut [u32]) {
        // Room for the widest terms, which are complex f64.
        let mut strip = [[0u64; 2]; STRIP_LEN];
        let wrapped = &mut cast_slice_mut(&mut strip)[..terms.len()];
        let (mut from, mut subtract) = (start + self.period, true);
        while from < self.input.len {
            self.stored_terms(lane, from as isize, wrapped);
            termwise::accumulate(lane.set, lane.lane, terms, wrapped, subtract);
            (from, subtract) = (from + self.period, !subtract);
        }
    }
}

pub struct FieldPacking<'a, F: SimdField, S> {
    pub kernel: FieldKernel<'a, F, S>,
    /// Every result is multiplied by this.
    pub factor: Residue<F>,
}

impl<F: SimdField, S: Simd> Packing for FieldPacking<'_, F, S> {
    fn read(&self, source: Words, terms: &mut [u32]) {
        self.kernel.field.reduce(self.kernel.simd, source, cast_slice_mut(terms));
    }

    fn pack(&self, lane: &Packed, polynomial: &Polynomial, first: usize, blocks: &mut [u32]) {
        let (FieldKernel { simd, field, .. }, term_words) = (self.kernel, size_of::<Residue<F>>() / 4);
        for (index, strip) in blocks.chunks_mut(STRIP_LEN * term_words).enumerate() {
            polynomial.terms(lane, first / term_words + index * STRIP_LEN, strip);
            field.enter(simd, strip);
        }
    }

    fn scale(&self, log_leaves: u32, multiplied: bool) -> Scale {
        let field = self.kernel.field;
        let factor = if multiplied { field.compensated(self.factor) } else { self.factor };
        Scale::new(field.factor(field.shift_down(factor, log_leaves)))
    }

    fn unpack(&self, blocks: &[u32], start: usize, scale: Scale, terms: &mut [u32]) {
        let blocks = &cast_slice::<_, S::Register>(blocks)[start / FieldKernel::<F, S>::WIDTH..];
        vectorized!(self.kernel, {
            let FieldKernel { simd, field, .. } = self.kernel;
            let (scale, blocks) = (F::splat(simd, load(&scale.0)), &blocks[..terms.len() / S::WORDS]);
            for (index, &block) in blocks.iter().enumerate() {
                store(&mut terms[index * S::WORDS..], field.released(simd, field.scaled(simd, block, scale)));
            }
        });
    }
}

pub struct FloatPacking<'a, S, T: Sample>(pub ComplexKernel<'a, S, T::Real>);

impl<S: Simd, T: Sample> FloatPacking<'_, S, T> {
    /// Real terms go two to a point: the lower half of a polynomial gives real parts, and the upper imaginary ones.
    const REAL: bool = T::PARTS == 1;
    const WIDTH: usize = ComplexKernel::<S, T::Real>::WIDTH;

    /// Fills at most a strip of consecutive blocks, from point `start` of the polynomial.
    #[inline(always)]
    fn pack_strip(&self, lane: &Packed, polynomial: &Polynomial, start: usize, blocks: &mut [[S::Register; 2]]) {
        let (width, len, mut strip) = (Self::WIDTH, blocks.len() * Self::WIDTH, None);
        for part in 0..2 / T::PARTS {
            let start = start + part * polynomial.period / 2;
            let terms = match polynomial.position(start, len) {
                Some(origin) => &cast_slice::<_, T>(polynomial.source.data)[origin..][..len],
                None if Self::REAL && start >= polynomial.input.len => {
                    blocks.iter_mut().for_each(|block| block[part] = self.0.simd.splat(0));
                    continue;
                }
                None => {
                    let strip = &mut strip.get_or_insert_with(|| [T::zero(); STRIP_LEN])[..len];
                    polynomial.terms(lane, start, cast_slice_mut(strip));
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

    /// The terms of block `index`. Real ones count the real parts of all blocks, and then the imaginary parts.
    #[inline(always)]
    fn unpack_block(&self, blocks: &[[S::Register; 2]], index: usize, scale: T::Real, terms: &mut [T]) {
        let width = Self::WIDTH;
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
}

impl<S: Simd, T: Sample> Packing for FloatPacking<'_, S, T> {
    fn read(&self, source: Words, terms: &mut [u32]) {
        terms.copy_from_slice(source.data);
    }

    fn pack(&self, lane: &Packed, polynomial: &Polynomial, first: usize, blocks: &mut [u32]) {
        let (start, blocks) = (first / (2 * S::WORDS) * Self::WIDTH, cast_slice_mut(blocks));
        vectorized!(self.0, {
            for (index, strip) in blocks.chunks_mut(STRIP_LEN / Self::WIDTH).enumerate() {
                self.pack_strip(lane, polynomial, start + index * STRIP_LEN, strip);
            }
        });
    }

    fn scale(&self, log_leaves: u32, _: bool) -> Scale {
        Scale::new(T::Real::nearest(f64::from_bits((1023 - u64::from(log_leaves)) << 52)))
    }

    fn unpack(&self, blocks: &[u32], start: usize, scale: Scale, terms: &mut [u32]) {
        let (blocks, terms): (_, &mut [T]) = (cast_slice(blocks), cast_slice_mut(terms));
        vectorized!(self.0, {
            let (width, scale) = (Self::WIDTH, load(&scale.0));
            for index in 0..terms.len() / width {
                self.unpack_block(blocks, start / width + index, scale, &mut terms[index * width..][..width]);
            }
        });
    }
}
