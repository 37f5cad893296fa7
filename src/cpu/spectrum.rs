//! Sums of products from transforms that the caller keeps, so that each operand is transformed once.

use super::Cpu;
use super::item::{enter, leave};
use super::packing::{Packed, Polynomial};
use super::setup::Setup;
use crate::backend::Device;
use crate::lanes::{Lane, Node, Words};
use crate::plan::Input;
use crate::runtime::thresholds::{CPU_MAX_LEAF, CPU_MIN_LEN};

/// Words that hold a whole number of leaves.
const STRETCH: usize = 4 * CPU_MAX_LEAF;

#[repr(align(64))]
struct Stretch([u32; STRETCH]);

/// Transforms modulo x^n - 1, for one n. Each takes the words of that many terms, aligned to 64 bytes.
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

    fn setup(&self) -> Setup<'_> {
        Setup { cpu: self.cpu, lane: &self.lane, factor: 1, len: self.len, leaf: self.leaf, node: Node::CYCLIC }
    }

    pub fn transform(&self, source: Words, spectrum: &mut [u32]) {
        let polynomial = Polynomial { source, input: Input::packed(1, source.len()), period: self.len };
        self.setup().run(&mut |lane| transform(lane, &polynomial, Node::CYCLIC, spectrum));
    }

    /// The terms from `skip` of the sum of the pairs' products. `work` is as large as a transform.
    pub fn sum_of_products(&self, pairs: &[[&[u32]; 2]], work: &mut [u32], skip: usize, out: &mut [u32]) {
        self.setup().run(&mut |lane| sum_of_products(lane, (pairs, Node::CYCLIC), work, skip, out));
    }
}

/// `node` is that of the lane's points.
pub(super) fn transform(lane: &Packed, polynomial: &Polynomial, node: Node, spectrum: &mut [u32]) {
    enter(lane, polynomial, node, spectrum);
    lane.tree.below_top(false, spectrum, (node, 0), &|_, _| {});
}

pub(super) fn sum_of_products(
    lane: &Packed,
    (pairs, node): (&[[&[u32]; 2]], Node),
    work: &mut [u32],
    skip: usize,
    out: &mut [u32],
) {
    let (tree, depth) = (&lane.tree, lane.tree.depth(work.len()));
    let multiply = |[a, b]: [&[u32]; 2], first: usize, out: &mut [u32]| {
        let range = first..first + out.len();
        out.copy_from_slice(&a[range.clone()]);
        lane.products.multiply_leaves(
            out,
            Some(&b[range]),
            (node.0 << depth) + (first >> tree.leaf.ilog2()),
            tree.leaf,
        );
    };
    tree.below_top(true, work, (node, 0), &|first, sums| {
        multiply(pairs[0], first, sums);
        let Some(more) = pairs.get(1..).filter(|more| !more.is_empty()) else { return };
        let mut products = Stretch([0; STRETCH]);
        for &pair in more {
            for (first, sums) in (first..).step_by(STRETCH).zip(sums.chunks_mut(STRETCH)) {
                let products = &mut products.0[..sums.len()];
                multiply(pair, first, products);
                lane.products.add_leaves(sums, products);
            }
        }
    });
    leave(lane, work, node, (skip, lane.packing.scale(depth, true)), out);
}
