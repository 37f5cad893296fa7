//! Sums of products modulo x^n - 1 from transforms that the caller keeps, so that each operand is transformed once.

use super::Cpu;
use super::item::{enter, unload};
use super::packing::{Block, InLane, Packing, Polynomial, Setup};
use super::simd::vectorized;
use super::tree::{Kernel, Multiplying};
use crate::backend::Device;
use crate::lanes::{Lane, Node, Words};
use crate::plan::Input;
use crate::runtime::thresholds::{CPU_MAX_LEAF, CPU_MIN_LEN};
use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

/// Blocks that hold a whole number of leaves.
const STRETCH: usize = CPU_MAX_LEAF / 4;

/// Transforms of one length. Each takes the words of that many terms, aligned to 64 bytes.
#[derive(Clone, Copy)]
pub struct Domain<'a> {
    cpu: &'a Cpu,
    lane: Lane,
    len: usize,
    leaf: usize,
}

impl<'a> Domain<'a> {
    /// If the lane has transforms of `len` terms, a power of two.
    pub fn new(cpu: &'a Cpu, lane: Lane, len: usize) -> Option<Self> {
        let leaf = cpu.machine(0).leaf(len, Node::CYCLIC, &lane).filter(|_| len >= CPU_MIN_LEN)?;
        Some(Self { cpu, lane, len, leaf })
    }

    fn run(&self, work: impl InLane<Output = ()>) {
        Setup { lane: &self.lane, factor: 1, len: self.len, leaf: self.leaf, node: Node::CYCLIC }.run(self.cpu, work);
    }

    pub fn transform(&self, source: Words, spectrum: &mut [u32]) {
        self.run(Forward(Polynomial { source, input: Input::packed(1, source.len()), period: self.len }, spectrum));
    }

    /// The terms from `skip` of the sum of the pairs' products. `work` is as large as a transform.
    pub fn sum_of_products(&self, pairs: &[[&[u32]; 2]], work: &mut [u32], skip: usize, out: &mut [u32]) {
        self.run(Backward { pairs, work, skip, out });
    }
}

struct Forward<'a>(Polynomial<'a>, &'a mut [u32]);

impl InLane for Forward<'_> {
    type Output = ();

    fn run<L: Packing>(self, lane: L) {
        let blocks = cast_slice_mut(self.1);
        enter(lane, &self.0, Node::CYCLIC, blocks);
        lane.tree().below_top::<false>(blocks, (Node::CYCLIC, 0), &|_, _| {});
    }
}

struct Backward<'a> {
    pairs: &'a [[&'a [u32]; 2]],
    work: &'a mut [u32],
    skip: usize,
    out: &'a mut [u32],
}

impl InLane for Backward<'_> {
    type Output = ();

    fn run<L: Packing>(self, lane: L) {
        let (tree, blocks, pairs) = (lane.tree(), cast_slice_mut::<_, Block<L>>(self.work), self.pairs);
        let multiply = |[a, b]: [&[u32]; 2], first: usize, out: &mut [Block<L>]| {
            let [a, b] = [a, b].map(|spectrum| &cast_slice::<_, Block<L>>(spectrum)[first..][..out.len()]);
            out.copy_from_slice(a);
            tree.kernel.multiply_leaves(out, Some(b), first / tree.leaf, tree.leaf);
        };
        tree.visiting::<true>(blocks, (Node::CYCLIC, 0), &|first, sums| {
            multiply(pairs[0], first, sums);
            for &pair in &pairs[1..] {
                let mut products = [Zeroable::zeroed(); STRETCH];
                for (first, sums) in (first..).step_by(STRETCH).zip(sums.chunks_mut(STRETCH)) {
                    multiply(pair, first, &mut products[..sums.len()]);
                    vectorized!(tree.kernel, {
                        let one = tree.kernel.twiddle::<true>(0);
                        for (sum, &product) in sums.iter_mut().zip(&products) {
                            *sum = tree.kernel.butterfly::<true>(*sum, product, one)[0];
                        }
                    });
                }
            }
        });
        let scale = lane.scale(blocks.len().ilog2() - tree.leaf.ilog2(), true);
        unload(lane, blocks, self.skip, scale, cast_slice_mut(self.out));
    }
}
