//! Butterflies and leaves on complex floats: a block is a register of real parts and one of imaginary parts.

use super::butterflies::{Kernel, Multiplying};
use crate::cpu::simd::{FloatOps, Simd, load, vectorized};
use crate::cpu::twiddles::Twiddles;
use crate::lanes::Real;
use num_complex::Complex;

#[derive(Clone, Copy)]
pub struct ComplexKernel<'a, S, F> {
    pub simd: S,
    pub twiddles: &'a Twiddles<Complex<F>>,
}

/// Evaluates an expression with `$ops` bound to the [`FloatOps`] for `F`.
macro_rules! with_ops {
    ($simd:expr, |$ops:ident| $body:expr) => {
        if size_of::<F>() == 4 {
            let $ops = $simd.f32s();
            $body
        } else {
            let $ops = $simd.f64s();
            $body
        }
    };
}

/// Leaves staged at a time: a load across two recent stores would stall.
const STRETCH: usize = 4;

/// Real and imaginary parts of a stretch of leaves, each as w b and then b, for x^L - w.
#[repr(align(64))]
struct Leaves<R>([[[R; 2]; 2]; STRETCH]);

#[inline(always)]
fn times<R: Copy>(ops: impl FloatOps<R>, [a, b]: [R; 2], [c, d]: [R; 2]) -> [R; 2] {
    [ops.mul_sub(b, d, ops.mul(a, c)), ops.mul_add(a, d, ops.mul(b, c))]
}

impl<S: Simd, F: Real> ComplexKernel<'_, S, F> {
    #[inline(always)]
    fn splat(self, value: F) -> S::Register {
        if size_of::<F>() == 4 {
            self.simd.splat(bytemuck::cast(value))
        } else {
            self.simd.splat_u64(bytemuck::cast(value))
        }
    }

    #[inline(always)]
    fn root(self, node: usize) -> Complex<F> {
        self.twiddles.get(node, |x, y| x * y)
    }

    /// The product of one leaf with its staged partner, in four sums so that no addition waits for the one before.
    #[inline(always)]
    fn leaf(
        self,
        ops: impl FloatOps<S::Register>,
        a: &[S::Register; 2],
        b: &[[S::Register; 2]; 2],
    ) -> [S::Register; 2] {
        let width = Self::WIDTH;
        let (a, b): (&[F], &[F]) = (bytemuck::cast_slice(a), bytemuck::cast_slice(b));
        let mut sums = [self.simd.splat(0); 4];
        for t in 0..width {
            let (a_re, a_im) = (self.splat(a[t]), self.splat(a[width + t]));
            let (b_re, b_im) = (load(&b[width - t..]), load(&b[3 * width - t..]));
            sums = [
                ops.mul_add(a_re, b_re, sums[0]),
                ops.mul_add(a_im, b_im, sums[1]),
                ops.mul_add(a_re, b_im, sums[2]),
                ops.mul_add(a_im, b_re, sums[3]),
            ];
        }
        [ops.sub(sums[0], sums[1]), ops.add(sums[2], sums[3])]
    }

    #[inline(always)]
    pub fn scaled(self, floats: S::Register, factor: F) -> S::Register {
        with_ops!(self.simd, |ops| ops.mul(floats, self.splat(factor)))
    }
}

impl<S: Simd, F: Real> Kernel for ComplexKernel<'_, S, F> {
    type Block = [S::Register; 2];
    type Twiddle = [S::Register; 2];
    const WIDTH: usize = size_of::<S::Register>() / size_of::<F>();
    const IS_SLOW: bool = false;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.simd.vectorize(work)
    }

    #[inline(always)]
    fn twiddle<const INVERSE: bool>(self, node: usize) -> Self::Twiddle {
        let root = self.root(node);
        [self.splat(root.re), self.splat(if INVERSE { -root.im } else { root.im })]
    }

    #[inline(always)]
    fn butterfly<const INVERSE: bool>(self, x: Self::Block, y: Self::Block, t: Self::Twiddle) -> [Self::Block; 2] {
        with_ops!(self.simd, |ops| {
            let y = if INVERSE { y } else { times(ops, y, t) };
            let difference = [ops.sub(x[0], y[0]), ops.sub(x[1], y[1])];
            [[ops.add(x[0], y[0]), ops.add(x[1], y[1])], if INVERSE { times(ops, difference, t) } else { difference }]
        })
    }
}

impl<S: Simd, F: Real> Multiplying for ComplexKernel<'_, S, F> {
    /// Floats never lack roots, so a leaf is always one block.
    fn multiply_blocks(self, a: &mut [Self::Block], b: Option<&[Self::Block]>, first: usize, _: usize) {
        vectorized!(self, {
            let mut staged = Leaves([[[self.simd.splat(0); 2]; 2]; STRETCH]);
            for (number, a) in a.chunks_mut(STRETCH).enumerate() {
                for (index, (a_block, staged)) in a.iter().zip(&mut staged.0).enumerate() {
                    let position = number * STRETCH + index;
                    let node = first + position;
                    let root = if node.is_multiple_of(2) { self.root(node / 2) } else { -self.root(node / 2) };
                    let b_block = *b.map_or(a_block, |b| &b[position]);
                    let root = [self.splat(root.re), self.splat(root.im)];
                    let turned = with_ops!(self.simd, |ops| times(ops, b_block, root));
                    *staged = [[turned[0], b_block[0]], [turned[1], b_block[1]]];
                }
                for (a_block, staged) in a.iter_mut().zip(&staged.0) {
                    *a_block = with_ops!(self.simd, |ops| self.leaf(ops, a_block, staged));
                }
            }
        });
    }
}
