//! Whole products whose length is well short of a power of two, at a cost that follows the length.
//!
//! Such a product is c = r + (x^h + 1) q, where h is the power of two below its length, r is a negacyclic product and q
//! is the excess terms. A second, shorter product reveals q.

use super::item::Item;
use super::packing::Packed;
use super::termwise;
use crate::lanes::Node;
use crate::plan::Input;
use crate::runtime::progress::Progress;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{CPU_MIN_LEN, TAIL_DIVISOR};
use crate::stop::Result;

/// `len` is the power of two that holds the product.
pub fn multiply(
    item: &Item,
    len: usize,
    node: Node,
    work: &mut [u32],
    out: &mut [u32],
    progress: Progress,
) -> Result<()> {
    let lane = item.lane;
    let leaf_points = lane.width << (lane.tree.leaf.ilog2() - lane.tree.block.ilog2());
    let (half, shortest) = (len / 2, CPU_MIN_LEN.max(leaf_points));
    if half / 4 < shortest || lane.terms(out) > half + half / 2 {
        return item.multiply(len, node, 0, work, out, progress);
    }
    let (remainder, excess) = out.split_at_mut(lane.words(half));
    item.multiply(half, Node::NEGACYCLIC, 0, work, remainder, progress)?;

    let excess_len = lane.terms(excess);
    if excess_len <= half / TAIL_DIVISOR {
        // The low terms of c depend on the low terms of the operands alone, and there c = r + q.
        let low = |input: Input| Input { len: input.len.min(excess_len), ..input };
        let low = Item { a: low(item.a), b: low(item.b), ..*item };
        low.multiply((2 * excess_len).next_power_of_two().max(shortest), node, 0, work, excess, Progress::NONE)?;
        accumulate(lane, excess, remainder, true);
    } else {
        // Modulo x^m + 1, for m a smaller power of two, x^h is 1 and so c = r + 2q.
        let period = excess_len.next_power_of_two();
        item.multiply(period, Node::NEGACYCLIC, 0, work, excess, Progress::NONE)?;
        pieces(excess, lane.words(1), |first, excess| {
            termwise::halve_difference(lane.set, lane.lane, (first, excess), remainder, period);
        });
    }
    accumulate(lane, &mut remainder[..excess.len()], excess, false);
    Ok(())
}

fn accumulate(lane: &Packed, sums: &mut [u32], terms: &[u32], subtract: bool) {
    pieces(sums, lane.words(1), |first, sums| {
        termwise::accumulate(lane.set, lane.lane, sums, &terms[lane.words(first)..], subtract);
    });
}
