//! Bluestein's algorithm, which computes a transform of any length as a product.
//!
//! Let T(m) = m (m - 1) / 2, so that j k = T(j + k) - T(j) - T(k). Then X_k w^T(k) is the sum over j of x_j w^-T(j)
//! times w^T(j + k). If the first of these two sequences is reversed, the sums are the middle terms of their product.
//! Unlike the usual form with squares, this needs no root of order 2n, which a prime may lack.

use crate::error::Error;
use crate::execution::Job;
use crate::plan::{Keep, Shape};
use crate::runtime::memory::Buffer;
use crate::runtime::threads::pieces;
use crate::stop::Result;
use bytemuck::Pod;

/// T(m) modulo n for each m from `first` on.
fn triangular(first: usize, n: usize) -> impl Iterator<Item = usize> {
    let start = (first as u128 * first.saturating_sub(1) as u128 / 2 % n as u128) as usize;
    let add = move |x: usize, y: usize| if x + y >= n { x + y - n } else { x + y };
    std::iter::successors(Some((start, first % n)), move |&(sum, m)| Some((add(sum, m), add(m, 1)))).map(|next| next.0)
}

/// Sets term k of each sequence of `len` terms to `value` of its index in the batch, what it holds, and -T(k).
fn unchirp<V: Pod + Send>(terms: &mut [V], len: usize, value: impl Fn(usize, V, usize) -> V + Sync) {
    pieces(terms, 1, |first, terms| {
        let (head, rest) = terms.split_at_mut((len - first % len).min(terms.len()));
        let mut index = first;
        for run in std::iter::once(head).chain(rest.chunks_mut(len)) {
            for (term, exponent) in run.iter_mut().zip(triangular(index % len, len)) {
                *term = value(index, *term, if exponent == 0 { 0 } else { len - exponent });
                index += 1;
            }
        }
    });
}

/// The product that [`finish`] makes the transforms of. `turn` multiplies by a power of the root, below its order. Every
/// result is multiplied by `scale`.
pub fn factors<'a, V: Pod + Send + Sync>(
    job: &mut Job<'a>,
    [count, len]: [usize; 2],
    (turn, scale): (impl Fn(V, usize) -> V + Sync, V),
    x: &[V],
) -> Result<(Shape, [Buffer<'a, V>; 2])> {
    let chirp_len = len.checked_mul(2).ok_or(Error::TooLarge)? - 1;
    let (mut reversed, mut chirp) = (job.buffer(count, len)?, job.buffer(chirp_len, 1)?);
    unchirp(&mut reversed, len, |index, _, exponent| turn(x[index], exponent));
    pieces(&mut reversed, len, |_, terms| terms.chunks_mut(len).for_each(<[V]>::reverse));
    pieces(&mut chirp, 1, |first, terms| {
        terms.iter_mut().zip(triangular(first, len)).for_each(|(term, exponent)| *term = turn(scale, exponent));
    });
    let keep = Keep::Window { start: len - 1, len };
    Ok((Shape { count, a_len: len, b_len: chirp_len, shared_b: true, keep }, [reversed, chirp]))
}

pub fn finish<V: Pod + Send>(len: usize, turn: impl Fn(V, usize) -> V + Sync, product: &mut [V]) {
    unchirp(product, len, |_, term, exponent| turn(term, exponent));
}
