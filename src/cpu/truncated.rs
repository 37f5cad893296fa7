//! Whole products whose length is well short of a power of two, at a cost that follows the length.
//!
//! Such a product is c = r + (x^h + 1) q, where h is the power of two below its length, r is a negacyclic product and q
//! is the excess terms. A second, shorter product reveals q.

use super::item::Item;
use super::packing::{Block, Packing, Value};
use super::simd::vectorized;
use super::tree::Kernel;
use crate::error::Result;
use crate::lanes::{Arithmetic, Node, Roots};
use crate::plan::Input;
use crate::runtime::progress::Progress;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{CPU_MIN_LEN, STRIP_LEN, TAIL_DIVISOR};

/// `len` is the power of two that holds the product.
pub fn multiply<L: Packing>(
    item: &Item<L>,
    len: usize,
    node: Node,
    work: &mut [Block<L>],
    out: &mut [Value<L>],
    progress: Progress,
) -> Result<()> {
    let (half, shortest) = (len / 2, CPU_MIN_LEN.max(item.lane.tree().leaf * L::Kernel::WIDTH));
    if half / 4 < shortest || out.len() > half + half / 2 {
        return item.multiply(len, node, 0, work, out, progress);
    }
    let (remainder, excess) = out.split_at_mut(half);
    item.multiply(half, Node::NEGACYCLIC, 0, work, remainder, progress)?;
    let (arithmetic, kernel) = (item.lane.arithmetic(), item.lane.tree().kernel);

    if excess.len() <= half / TAIL_DIVISOR {
        // The low terms of c depend on the low terms of the operands alone, and there c = r + q.
        let low = |input: Input| Input { len: input.len.min(excess.len()), ..input };
        let low = Item { a: low(item.a), b: low(item.b), ..*item };
        low.multiply((2 * excess.len()).next_power_of_two().max(shortest), node, 0, work, excess, Progress::NONE)?;
        pieces(excess, 1, |first, excess| {
            vectorized!(kernel, {
                for (term, &wrapped) in excess.iter_mut().zip(&remainder[first..]) {
                    *term = arithmetic.sub(*term, wrapped);
                }
            });
        });
    } else {
        // Modulo x^m + 1, for m a smaller power of two, x^h is 1 and so c = r + 2q.
        let period = excess.len().next_power_of_two();
        item.multiply(period, Node::NEGACYCLIC, 0, work, excess, Progress::NONE)?;
        pieces(excess, 1, |first, excess| {
            vectorized!(kernel, {
                for (index, strip) in excess.chunks_mut(STRIP_LEN).enumerate() {
                    for pair in remainder.chunks_exact(2 * period) {
                        let start = first + index * STRIP_LEN;
                        for (term, (&even, &odd)) in
                            strip.iter_mut().zip(pair[start..].iter().zip(&pair[period + start..]))
                        {
                            *term = arithmetic.sub(*term, arithmetic.sub(even, odd));
                        }
                    }
                    for term in strip {
                        *term = arithmetic.half(*term);
                    }
                }
            });
        });
    }
    pieces(&mut remainder[..excess.len()], 1, |first, remainder| {
        vectorized!(kernel, {
            for (term, &quotient) in remainder.iter_mut().zip(&excess[first..]) {
                *term = arithmetic.add(*term, quotient);
            }
        });
    });
    Ok(())
}
