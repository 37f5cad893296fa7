//! Cyclic and negacyclic products that a single transform cannot compute directly. The host reduces the operands and
//! the product modulo x^n - 1 or x^n + 1.

use crate::lanes::{Node, Real};
use crate::plan::{Keep, Shape};
use crate::runtime::threads::pieces;
use bytemuck::{Pod, cast_slice, cast_slice_mut};

/// The wrap of a shape, which must be cyclic or negacyclic.
#[derive(Clone, Copy)]
pub struct Fold {
    pub len: usize,
    negacyclic: bool,
}

impl Fold {
    pub fn cyclic(len: usize) -> Self {
        Self { len, negacyclic: false }
    }

    pub fn of(shape: &Shape) -> Self {
        Self { len: shape.out_len(), negacyclic: !matches!(shape.keep, Keep::Wrap { node: Node::CYCLIC, .. }) }
    }

    /// The terms of a polynomial of `len` terms that land on term `index`, each with whether it is subtracted.
    fn sources(self, len: usize, index: usize) -> impl Iterator<Item = (usize, bool)> {
        (index..len).step_by(self.len).enumerate().map(move |(turn, from)| (from, self.negacyclic && turn % 2 == 1))
    }

    /// The sum of those terms, if there are any, by halves: rounding errors grow with the logarithm of their number.
    pub fn sum<S>(
        self,
        len: usize,
        index: usize,
        term: &dyn Fn(usize, bool) -> S,
        add: &dyn Fn(S, S) -> S,
    ) -> Option<S> {
        fn halves<S>(first: usize, count: usize, term: &dyn Fn(usize) -> S, add: &dyn Fn(S, S) -> S) -> S {
            match count / 2 {
                0 => term(first),
                half => add(halves(first, half, term, add), halves(first + half, count - half, term, add)),
            }
        }
        let of_turn = |turn: usize| term(index + turn * self.len, self.negacyclic && turn % 2 == 1);
        (index < len).then(|| halves(0, (len - index).div_ceil(self.len), &of_turn, add))
    }

    /// Wraps polynomials of `len` terms of `parts` floats each, summed in f64.
    pub fn floats<F: Real>(self, from: &[u32], len: usize, parts: usize, to: &mut [u32]) {
        let from: &[F] = cast_slice(from);
        pieces(cast_slice_mut::<_, F>(to), 1, |first, sums| {
            for (at, sum) in (first..).zip(sums) {
                let floats = &from[at / parts / self.len * len * parts + at % parts..];
                let term =
                    |from: usize, minus| if minus { -floats[from * parts] } else { floats[from * parts] }.widen();
                *sum = F::nearest(self.sum(len, at / parts % self.len, &term, &|x, y| x + y).unwrap_or_default());
            }
        });
    }

    /// Wraps polynomials of `len` terms, each term `widths[0]` values in `from` and `widths[1]` in `to`.
    /// `accumulate(sum, term, subtract)` does the arithmetic.
    pub fn apply<E: Pod + Send + Sync>(
        self,
        (from, len): (&[E], usize),
        to: &mut [E],
        [from_width, to_width]: [usize; 2],
        accumulate: impl Fn(&mut [E], &[E], bool) + Sync,
    ) {
        pieces(to, to_width, |first, to| {
            to.fill(E::zeroed());
            let (mut item, mut index) = (first / self.len, first % self.len);
            for sum in to.chunks_exact_mut(to_width) {
                for (source, subtract) in self.sources(len, index) {
                    accumulate(sum, &from[(item * len + source) * from_width..][..from_width], subtract);
                }
                (item, index) = if index + 1 == self.len { (item + 1, 0) } else { (item, index + 1) };
            }
        });
    }
}
