//! The innermost loops of a transform. They are compiled for each lane and instruction set, and reached through trait
//! objects, so that the code around them is compiled once.
//!
//! The objects take slices of words. Each slice must hold whole blocks, aligned as the kernel's registers are.

use crate::cpu::prefetch::Prefetcher;
use crate::cpu::simd::vectorized;
use crate::lanes::Node;
use crate::runtime::thresholds::BREADTH_FIRST_BYTES;
use bytemuck::{Pod, cast_slice, cast_slice_mut};

/// One lane's arithmetic on one instruction set.
pub trait Kernel: Copy + Send + Sync {
    /// [`Self::WIDTH`] consecutive points.
    type Block: Pod + Send + Sync;
    type Twiddle: Copy;
    const WIDTH: usize;
    /// Words in a block.
    const WORDS: usize = size_of::<Self::Block>() / 4;
    /// A node of at most this many bytes is finished level by level.
    const SMALL_BYTES: usize = BREADTH_FIRST_BYTES;
    /// Whether a butterfly takes so many instructions that its loop costs nothing beside it. All levels then share one
    /// loop, which is far quicker to compile.
    const IS_SLOW: bool;
    /// Whether it has a [`Self::plain_butterfly`] that is worth a loop of its own.
    const SKIPS_ONES: bool = false;

    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;
    /// The t that splits a node, or its inverse.
    fn twiddle<const INVERSE: bool>(self, node: usize) -> Self::Twiddle;
    /// (x + t y, x - t y), or (x + y, (x - y) t) if `INVERSE`.
    fn butterfly<const INVERSE: bool>(self, x: Self::Block, y: Self::Block, t: Self::Twiddle) -> [Self::Block; 2];
    /// (x + y, x - y), which is the butterfly of node 0 in both directions.
    #[inline(always)]
    fn plain_butterfly(self, x: Self::Block, y: Self::Block) -> [Self::Block; 2] {
        self.butterfly::<false>(x, y, self.twiddle::<false>(0))
    }

    /// [`Butterflies::two_levels`], unless the kernel is slow. By default, values stay in registers between them.
    #[inline(always)]
    fn radix4<const INVERSE: bool>(&self, quarters: [&mut [Self::Block]; 4], node: usize) {
        fused_radix4::<Self, INVERSE>(self, quarters, node);
    }

    /// The same for [`Butterflies::levels`].
    #[inline(always)]
    fn all_levels<const INVERSE: bool>(&self, blocks: &mut [Self::Block], node: usize, depth: u32) {
        vectorized!(self, in_fused_levels::<Self, INVERSE>(*self, blocks, node, depth));
    }
}

/// A kernel that has products.
pub trait Multiplying: Kernel {
    /// Multiplies leaves of `leaf` blocks, which are consecutive nodes from `first`, into `a`. Without `b`, squares.
    fn multiply_blocks(self, a: &mut [Self::Block], b: Option<&[Self::Block]>, first: usize, leaf: usize);
}

/// The loops of a [`Kernel`]. Forwards they go from a node towards its leaves, and the inverse goes back.
pub trait Butterflies: Sync {
    /// Two levels, on the same columns of the four quarters of a node.
    fn two_levels(&self, inverse: bool, quarters: [&mut [u32]; 4], node: Node);
    /// `depth` levels of a whole node, one after another.
    fn levels(&self, inverse: bool, words: &mut [u32], node: Node, depth: u32);
}

/// The further loops of a [`Multiplying`] kernel.
pub trait Products: Sync {
    /// Two levels forwards where the last two quarters stand for zeros, so that the first level only copies.
    fn two_levels_of_lower_half(&self, quarters: [&mut [u32]; 4], node: Node);
    /// [`Multiplying::multiply_blocks`], for leaves of `leaf` words.
    fn multiply_leaves(&self, a: &mut [u32], b: Option<&[u32]>, first: usize, leaf: usize);
    /// Adds products of leaves to others.
    fn add_leaves(&self, sums: &mut [u32], products: &[u32]);
}

#[inline(always)]
pub fn quarters<B>(blocks: &mut [B]) -> [&mut [B]; 4] {
    let len = blocks.len() / 4;
    let (first, rest) = blocks.split_at_mut(len);
    let (second, rest) = rest.split_at_mut(len);
    let (third, fourth) = rest.split_at_mut(len);
    [first, second, third, fourth]
}

#[inline]
fn as_blocks<B: Pod>([a, b, c, d]: [&mut [u32]; 4]) -> [&mut [B]; 4] {
    [cast_slice_mut(a), cast_slice_mut(b), cast_slice_mut(c), cast_slice_mut(d)]
}

/// One level, on the same columns of the halves of a node.
#[inline(always)]
fn radix2<K: Kernel, const INVERSE: bool>(
    kernel: K,
    [low, high]: [&mut [K::Block]; 2],
    node: usize,
    ahead: &mut Prefetcher,
) {
    let (twiddle, high) = (kernel.twiddle::<INVERSE>(node), &mut high[..low.len()]);
    for index in 0..low.len() {
        ahead.advance();
        [low[index], high[index]] = kernel.butterfly::<INVERSE>(low[index], high[index], twiddle);
    }
}

/// The same in a function of its own, which has the only copy of a slow kernel's butterfly.
#[inline(never)]
pub fn slow_radix2<K: Kernel, const INVERSE: bool>(
    kernel: &K,
    low: &mut [K::Block],
    high: &mut [K::Block],
    node: usize,
) {
    if K::SKIPS_ONES && node == 0 {
        return plain_radix2(kernel, low, high);
    }
    vectorized!(kernel, radix2::<K, INVERSE>(*kernel, [low, high], node, &mut Prefetcher::new()));
}

#[inline(never)]
fn plain_radix2<K: Kernel>(kernel: &K, low: &mut [K::Block], high: &mut [K::Block]) {
    vectorized!(kernel, {
        let kernel = *kernel;
        for (x, y) in low.iter_mut().zip(high) {
            [*x, *y] = kernel.plain_butterfly(*x, *y);
        }
    });
}

fn slow_two_levels<K: Kernel, const INVERSE: bool>(kernel: &K, [a, b, c, d]: [&mut [K::Block]; 4], node: usize) {
    for is_outer in [!INVERSE, INVERSE] {
        if is_outer {
            slow_radix2::<K, INVERSE>(kernel, a, c, node);
            slow_radix2::<K, INVERSE>(kernel, b, d, node);
        } else {
            slow_radix2::<K, INVERSE>(kernel, a, b, 2 * node);
            slow_radix2::<K, INVERSE>(kernel, c, d, 2 * node + 1);
        }
    }
}

fn slow_levels<K: Kernel, const INVERSE: bool>(kernel: &K, blocks: &mut [K::Block], node: usize, depth: u32) {
    for step in 0..depth {
        let level = if INVERSE { depth - 1 - step } else { step };
        let size = blocks.len() >> level;
        for index in 0..1 << level {
            let (low, high) = blocks[index * size..][..size].split_at_mut(size / 2);
            slow_radix2::<K, INVERSE>(kernel, low, high, (node << level) + index);
        }
    }
}

/// Those of a node and of its two children.
#[inline(always)]
pub fn three_twiddles<K: Kernel, const INVERSE: bool>(kernel: K, node: usize) -> [K::Twiddle; 3] {
    [kernel.twiddle::<INVERSE>(node), kernel.twiddle::<INVERSE>(2 * node), kernel.twiddle::<INVERSE>(2 * node + 1)]
}

#[inline(always)]
pub fn fused_radix4<K: Kernel, const INVERSE: bool>(kernel: &K, quarters: [&mut [K::Block]; 4], node: usize) {
    vectorized!(kernel, fused_node::<K, INVERSE>(*kernel, quarters, node, (&mut Prefetcher::new(), 2)));
}

/// [`fused_levels`] with the twiddles of a node.
#[inline(always)]
fn fused_node<K: Kernel, const INVERSE: bool>(
    kernel: K,
    quarters: [&mut [K::Block]; 4],
    node: usize,
    ahead: (&mut Prefetcher, usize),
) {
    fused_levels::<K, INVERSE>(kernel, quarters, three_twiddles::<K, INVERSE>(kernel, node), ahead);
}

/// Two levels, on the quarters of a node. Each column prefetches so many lines.
#[inline(always)]
pub fn fused_levels<K: Kernel, const INVERSE: bool>(
    kernel: K,
    [a, b, c, d]: [&mut [K::Block]; 4],
    [outer, left, right]: [K::Twiddle; 3],
    (ahead, lines): (&mut Prefetcher, usize),
) {
    let (b, c, d) = (&mut b[..a.len()], &mut c[..a.len()], &mut d[..a.len()]);
    for index in 0..a.len() {
        for _ in 0..lines {
            ahead.advance();
        }
        let (mut w, mut x, mut y, mut z) = (a[index], b[index], c[index], d[index]);
        if !INVERSE {
            // The next level multiplies these two, so they come first.
            [x, z] = kernel.butterfly::<false>(x, z, outer);
            [w, y] = kernel.butterfly::<false>(w, y, outer);
        }
        [w, x] = kernel.butterfly::<INVERSE>(w, x, left);
        [y, z] = kernel.butterfly::<INVERSE>(y, z, right);
        if INVERSE {
            [w, y] = kernel.butterfly::<true>(w, y, outer);
            [x, z] = kernel.butterfly::<true>(x, z, outer);
        }
        (a[index], b[index], c[index], d[index]) = (w, x, y, z);
    }
}

#[inline(always)]
fn in_fused_levels<K: Kernel, const INVERSE: bool>(kernel: K, blocks: &mut [K::Block], node: usize, depth: u32) {
    let (odd, half, ahead) = (depth % 2, blocks.len() / 2, &mut Prefetcher::new());
    if !INVERSE && odd == 1 {
        radix2::<K, INVERSE>(kernel, blocks.split_at_mut(half).into(), node, ahead);
    }
    for step in 0..depth / 2 {
        let level = if INVERSE { depth - 2 - 2 * step } else { odd + 2 * step };
        let (first, size) = (node << level, blocks.len() >> level);
        // The last level has a loop of its own, which the compiler can unroll.
        if size == 4 {
            for (index, part) in blocks.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                fused_node::<K, INVERSE>(kernel, quarters(part), first + index, (ahead, 1));
            }
        } else {
            for index in 0..1 << level {
                let part = &mut blocks[index * size..][..size];
                fused_node::<K, INVERSE>(kernel, quarters(part), first + index, (ahead, 1));
            }
        }
    }
    if INVERSE && odd == 1 {
        radix2::<K, INVERSE>(kernel, blocks.split_at_mut(half).into(), node, ahead);
    }
}

impl<K: Kernel> Butterflies for K {
    fn two_levels(&self, inverse: bool, quarters: [&mut [u32]; 4], Node(node): Node) {
        let quarters = as_blocks(quarters);
        if K::IS_SLOW || (K::SKIPS_ONES && node == 0) {
            [slow_two_levels::<K, false>, slow_two_levels::<K, true>][usize::from(inverse)](self, quarters, node);
        } else if inverse {
            self.radix4::<true>(quarters, node);
        } else {
            self.radix4::<false>(quarters, node);
        }
    }

    fn levels(&self, inverse: bool, words: &mut [u32], Node(node): Node, depth: u32) {
        let blocks = cast_slice_mut(words);
        if K::IS_SLOW {
            [slow_levels::<K, false>, slow_levels::<K, true>][usize::from(inverse)](self, blocks, node, depth);
        } else if inverse {
            self.all_levels::<true>(blocks, node, depth);
        } else {
            self.all_levels::<false>(blocks, node, depth);
        }
    }
}

impl<K: Multiplying> Products for K {
    fn two_levels_of_lower_half(&self, quarters: [&mut [u32]; 4], Node(node): Node) {
        let [a, b, c, d] = as_blocks(quarters);
        if K::IS_SLOW {
            c.copy_from_slice(a);
            d.copy_from_slice(b);
            slow_radix2::<K, false>(self, a, b, 2 * node);
            slow_radix2::<K, false>(self, c, d, 2 * node + 1);
        } else {
            vectorized!(self, {
                let (kernel, mut ahead) = (*self, Prefetcher::new());
                let (left, right) = (kernel.twiddle::<false>(2 * node), kernel.twiddle::<false>(2 * node + 1));
                let (b, c, d) = (&mut b[..a.len()], &mut c[..a.len()], &mut d[..a.len()]);
                for index in 0..a.len() {
                    ahead.advance();
                    ahead.advance();
                    let (x, y) = (a[index], b[index]);
                    [a[index], b[index]] = kernel.butterfly::<false>(x, y, left);
                    [c[index], d[index]] = kernel.butterfly::<false>(x, y, right);
                }
            });
        }
    }

    fn multiply_leaves(&self, a: &mut [u32], b: Option<&[u32]>, first: usize, leaf: usize) {
        self.multiply_blocks(cast_slice_mut(a), b.map(cast_slice), first, leaf / K::WORDS);
    }

    fn add_leaves(&self, sums: &mut [u32], products: &[u32]) {
        let (sums, products): (&mut [K::Block], &[K::Block]) = (cast_slice_mut(sums), cast_slice(products));
        vectorized!(self, {
            let (kernel, one) = (*self, self.twiddle::<true>(0));
            for (sum, &product) in sums.iter_mut().zip(products) {
                *sum = kernel.butterfly::<true>(*sum, product, one)[0];
            }
        });
    }
}
