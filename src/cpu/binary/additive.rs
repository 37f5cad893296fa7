//! The additive FFT over GF(2^64), as a kernel for the usual [tree](crate::cpu::tree).
//!
//! Each 32 terms over GF(2) become one element of the field, so that no product of two is reduced. In Cantor's basis,
//! b_0 = 1 and b_(i + 1)^2 + b_(i + 1) = b_i. Let w(j) be the sum of b_i over the bits i of j. Node j of the tree is then
//! s_k(x) + w(j), which splits into s_(k - 1)(x) + w(2j) and s_(k - 1)(x) + w(2j) + 1.

use super::basis::Conversion;
use super::carryless::{Carryless, Multiplier, Portable, Quad};
use crate::cpu::Cpu;
use crate::cpu::kernels::{Kernel, Multiplying, Products};
use crate::cpu::simd::vectorized;
use crate::cpu::tree::{Factor, Tree};
use crate::lanes::Node;
use crate::runtime::progress::Progress;
use crate::runtime::threads::{both, pieces, worth_sharing};
use crate::runtime::thresholds::{PROGRESS_BYTES, SCHOOLBOOK_PACKED_WORDS};
use crate::stop::Result;
use bytemuck::{Zeroable, cast, cast_slice, cast_slice_mut};
use once_cell::race::OnceBox;

/// The shortest transform, which [`Conversion`] sets.
const MIN_POINTS: usize = 256;
/// w is tabulated for each run of this many bits of its argument.
const DIGIT_BITS: usize = 9;

type Points = [[u64; 1 << DIGIT_BITS]; 5];

fn points() -> &'static Points {
    static POINTS: OnceBox<Points> = OnceBox::new();
    POINTS.get_or_init(|| {
        // z^2 + z is linear in z. Each row has one of its values, by its top bit, with a z that gives it.
        let mut rows = [[0u64; 2]; 64];
        let eliminated = |rows: &[[u64; 2]; 64], [mut value, mut z]: [u64; 2]| {
            while value != 0 && rows[value.ilog2() as usize][0] != 0 {
                let row = rows[value.ilog2() as usize];
                (value, z) = (value ^ row[0], z ^ row[1]);
            }
            [value, z]
        };
        for z in (1..64).map(|bit| 1 << bit) {
            let row = eliminated(&rows, [Portable.times(Quad([z; 4]), Quad([z; 4])).0[0] ^ z, z]);
            rows[row[0].ilog2() as usize] = row;
        }
        let mut basis = std::iter::successors(Some(1), |&last| Some(eliminated(&rows, [last, 0])[1]));
        let mut tables = Box::new([[0; 1 << DIGIT_BITS]; 5]);
        for table in tables.iter_mut() {
            for (bit, element) in (0..DIGIT_BITS).zip(&mut basis) {
                (0..1 << bit).for_each(|low| table[1 << bit | low] = table[low] ^ element);
            }
        }
        tables
    })
}

#[derive(Clone, Copy)]
struct Additive<C> {
    multiplier: C,
    points: &'static Points,
}

impl<C: Carryless> Additive<C> {
    #[inline(always)]
    fn point(self, index: usize) -> u64 {
        let digit =
            |place: usize| self.points[place][(index as u64 >> (DIGIT_BITS * place)) as usize % (1 << DIGIT_BITS)];
        let low = digit(0) ^ digit(1);
        if index >> (2 * DIGIT_BITS) == 0 { low } else { low ^ digit(2) ^ digit(3) ^ digit(4) }
    }

    /// The two levels within a block, for four consecutive blocks that have been transposed.
    #[inline(always)]
    fn last_levels<const INVERSE: bool>(
        self,
        [mut w, mut x, mut y, mut z]: [Quad; 4],
        [outer, left, right]: [Quad; 3],
    ) -> [Quad; 4] {
        if !INVERSE {
            ([w, y], [x, z]) = (self.butterfly::<false>(w, y, outer), self.butterfly::<false>(x, z, outer));
        }
        ([w, x], [y, z]) = (self.butterfly::<INVERSE>(w, x, left), self.butterfly::<INVERSE>(y, z, right));
        if INVERSE {
            ([w, y], [x, z]) = (self.butterfly::<true>(w, y, outer), self.butterfly::<true>(x, z, outer));
        }
        [w, x, y, z]
    }
}

impl<C: Carryless> Kernel for Additive<C> {
    type Block = Quad;
    type Twiddle = Quad;
    const WIDTH: usize = 4;
    const IS_SLOW: bool = !C::IS_VECTOR;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.multiplier.vectorize(work)
    }

    #[inline(always)]
    fn twiddle<const INVERSE: bool>(self, node: usize) -> Quad {
        Quad([self.point(2 * node); 4])
    }

    /// (x + t y, x + t y + y), or what undoes that.
    #[inline(always)]
    fn butterfly<const INVERSE: bool>(self, x: Quad, y: Quad, t: Quad) -> [Quad; 2] {
        let field = self.multiplier;
        let y = if INVERSE { field.plus(x, y) } else { y };
        let x = field.plus(x, field.times(y, t));
        [x, if INVERSE { y } else { field.plus(x, y) }]
    }
}

impl<C: Carryless> Multiplying for Additive<C> {
    /// A leaf is one block, and there are a multiple of four.
    fn multiply_blocks(self, a: &mut [Quad], b: Option<&[Quad]>, first: usize, _: usize) {
        let apart = |step: usize, offset: usize| Quad([0, 1, 2, 3].map(|index| self.point(step * index + offset)));
        let (field, apart) = (self.multiplier, [apart(2, 0), apart(4, 0), apart(4, 2)]);
        vectorized!(self, {
            for (index, a) in a.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                let (outer, inner) =
                    (self.twiddle::<false>(first + 4 * index), self.twiddle::<false>(2 * (first + 4 * index)));
                let twiddles = [field.plus(outer, apart[0]), field.plus(inner, apart[1]), field.plus(inner, apart[2])];
                let mut x = self.last_levels::<false>(field.transposed(*a), twiddles);
                let y = match b {
                    Some(b) => self.last_levels::<false>(field.transposed(b.as_chunks().0[index]), twiddles),
                    None => x,
                };
                for row in 0..4 {
                    x[row] = field.times(x[row], y[row]);
                }
                *a = field.transposed(self.last_levels::<true>(x, twiddles));
            }
        });
    }
}

/// Each word of the product is a sum of products of words, and the high half of the sum before.
fn schoolbook<C: Carryless>(multiplier: C, [short, long]: [&[u64]; 2], first: usize, out: &mut [u64]) {
    vectorized!(multiplier, {
        let mut carried = 0;
        for degree in first.saturating_sub(1)..first + out.len() {
            let (start, mut sum) = ((degree + 1).saturating_sub(long.len()), Zeroable::zeroed());
            let partners = &long[..long.len().min(degree + 1)];
            for (&x, &y) in short.iter().skip(start).zip(partners.iter().rev()) {
                sum = multiplier.add_product(sum, x, y);
            }
            let [low, high]: [u64; 2] = cast(sum);
            if degree >= first {
                out[degree - first] = low ^ carried;
            }
            carried = high;
        }
    });
}

type Schoolbook<'a> = dyn Fn([&[u64]; 2], usize, &mut [u64]) + Sync + 'a;

/// `out` is as long as both operands, which are not empty. The work takes at most 64 bytes for each of its words.
/// Gives the points in the transform, or 0 if it takes none.
pub fn multiply(
    cpu: &Cpu,
    multiplier: Multiplier,
    operands: [&[u64]; 2],
    out: &mut [u64],
    progress: Progress,
) -> Result<usize> {
    fn run<C: Carryless>(
        cpu: &Cpu,
        multiplier: C,
        operands: [&[u64]; 2],
        out: &mut [u64],
        progress: Progress,
    ) -> Result<usize> {
        let kernel = &Additive { multiplier, points: points() };
        let schoolbook = &|operands: [&[u64]; 2], first, out: &mut [u64]| schoolbook(multiplier, operands, first, out);
        choose(cpu, (Tree::new(kernel, 1), kernel, schoolbook), operands, out, progress)
    }
    match multiplier {
        Multiplier::Portable(multiplier) => run(cpu, multiplier, operands, out, progress),
        #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
        Multiplier::Scalar(multiplier) => run(cpu, multiplier, operands, out, progress),
        #[cfg(target_arch = "x86_64")]
        Multiplier::Vector(multiplier) => run(cpu, multiplier, operands, out, progress),
    }
}

fn choose(
    cpu: &Cpu,
    (tree, products, schoolbook): (Tree, &dyn Products, &Schoolbook),
    [a, b]: [&[u64]; 2],
    out: &mut [u64],
    progress: Progress,
) -> Result<usize> {
    if a.len().min(b.len()) <= SCHOOLBOOK_PACKED_WORDS {
        pieces(out, 1, |first, out| schoolbook(if a.len() < b.len() { [a, b] } else { [b, a] }, first, out));
        progress.finish();
        return progress.check().map(|()| 0);
    }
    let len = (2 * out.len() - 1).next_power_of_two().max(MIN_POINTS);
    let enter = |words: &[u64], points: &mut [u32]| {
        let (halves, elements): (&[u32], &mut [u64]) = (cast_slice(words), cast_slice_mut(points));
        pieces(elements, 1, |first, elements| {
            let halves = halves.get(first..).unwrap_or_default();
            let (filled, zeros) = elements.split_at_mut(halves.len().min(elements.len()));
            filled.iter_mut().zip(halves).for_each(|(element, &half)| *element = half.into());
            zeros.fill(0);
        });
        Conversion { set: cpu.set, is_inverse: false }
            .run(&mut elements[..halves.len().next_power_of_two().max(MIN_POINTS)]);
        tree.top(false, points, Node::CYCLIC, &|_| {}, &|_, _| {});
    };
    let (mut x, mut y) = (cpu.pool.take(2 * len)?, (!std::ptr::eq(a, b)).then(|| cpu.pool.take(2 * len)).transpose()?);
    both(worth_sharing::<u64>(len), &mut || enter(a, &mut x), &mut || y.iter_mut().for_each(|y| enter(b, y)));
    tree.multiply(
        products,
        (&mut x, y.as_deref_mut().map_or(Factor::Same, Factor::Coefficients)),
        Node::CYCLIC,
        progress,
    );
    if 8 * len < PROGRESS_BYTES {
        progress.finish();
    }
    progress.check()?;
    tree.top(true, &mut x, Node::CYCLIC, &|_| {}, &|_, _| {});
    let sums: &mut [u64] = cast_slice_mut(&mut x);
    Conversion { set: cpu.set, is_inverse: true }.run(sums);
    // The sums have 63 bits each, and lie 32 bits apart.
    let sums = &*sums;
    pieces(out, 1, |first, out| {
        let mut carried = sums[..2 * first].last().map_or(0, |sum| sum >> 32);
        for (word, &[even, odd]) in out.iter_mut().zip(sums[2 * first..].as_chunks().0) {
            (*word, carried) = (even ^ odd << 32 ^ carried, odd >> 32);
        }
    });
    Ok(len)
}
