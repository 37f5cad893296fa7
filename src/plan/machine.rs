//! Chooses the lanes of a product, and fits the work to a back end's limits.

use super::{Batch, Bound, Crt, WideCrt};
use crate::lanes::{Lane, Node, Prime};
use crate::lean::MapBoth;
use crate::runtime::thresholds::{CHUNK_BYTES, MAX_TWO_WORD_LEAF, MIN_PASS_STAGES, ROUND_POINTS, WIDE_LANE_LEN};

/// What a back end can do.
#[derive(Clone, Copy, Debug)]
pub struct Machine {
    /// The shortest transform, in terms.
    pub min_len: usize,
    /// A transform may stop early, at polynomials of this many terms, which are multiplied directly. That lengthens what
    /// a prime can do by the same factor.
    pub min_leaf: usize,
    pub max_leaf: usize,
    /// Items in progress at once, on the CPU.
    pub threads: usize,
    /// The most bytes that one binding holds, on a GPU.
    pub max_binding: Option<u64>,
    /// The most that the work may take of a GPU's own memory.
    pub max_memory: u64,
    pub budget: u64,
}

#[derive(Clone, Copy, Debug)]
pub enum Lanes {
    /// The results are terms of the one lane.
    Direct(Lane),
    Crt(&'static Crt, Bound),
    /// Only on a CPU with IFMA.
    WideCrt(&'static WideCrt, Bound),
}

impl Lanes {
    pub fn count(&self) -> usize {
        match self {
            Self::Direct(_) => 1,
            Self::Crt(crt, _) => crt.primes.len(),
            Self::WideCrt(crt, _) => crt.primes.len(),
        }
    }

    /// The time that transforms of `len` terms take in them, where a prime of 30 bits takes 1. One of 50 bits takes the
    /// first of `wide_costs` in a short transform, and the second in a long one.
    pub fn cost(&self, len: usize, wide_costs: [f64; 2]) -> f64 {
        let each = if matches!(self, Self::WideCrt(..)) { wide_costs[usize::from(len > WIDE_LANE_LEN)] } else { 1.0 };
        self.count() as f64 * each
    }

    /// Each with what its results are multiplied by on their way out of the transform.
    pub fn get(&self, index: usize) -> (Lane, u64) {
        match self {
            Self::Direct(lane) => (*lane, 1),
            Self::Crt(crt, _) => (Lane::Prime(Prime::Below30(crt.primes[index])), crt.scales[index].into()),
            Self::WideCrt(crt, _) => (Lane::Prime(Prime::Below50(crt.primes[index])), crt.scales[index]),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Lane, u64)> {
        (0..self.count()).map(|index| self.get(index))
    }
}

/// Bytes for each term, and what else decides the memory that a product takes.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// In a lane.
    pub element: usize,
    /// In the wider operand.
    pub input: usize,
    /// In the integers that a GPU makes of it, if it is f64.
    pub converted: usize,
    /// In all lanes together, if their results are kept for lifting.
    pub residues: usize,
    /// In what a device returns.
    pub output: usize,
    /// In all lanes together, if the spectra of `b` are kept.
    pub spectra: usize,
    pub square: bool,
}

impl Sizes {
    /// One lane that reads and writes the caller's own elements.
    pub fn plain(element: usize) -> Self {
        Self { element, input: element, converted: 0, residues: 0, output: element, spectra: 0, square: false }
    }
}

/// A batch of transforms that fits its machine.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub batch: Batch,
    pub items_per_round: usize,
    /// What it takes of a GPU's own memory.
    pub device_bytes: u64,
}

impl Plan {
    pub fn rounds(&self) -> impl Iterator<Item = (Batch, std::ops::Range<usize>)> + use<> {
        self.batch.rounds(self.items_per_round)
    }
}

impl Machine {
    /// The shortest leaf with which the lane's roots suffice for a transform. Past the longest that residues of two
    /// words may have, the CRT is cheaper, and a leaf would not fit the narrowest tile of a GPU.
    #[inline]
    pub fn leaf(&self, len: usize, node: Node, lane: &Lane) -> Option<usize> {
        let own = match lane {
            Lane::Prime(_) if lane.width() > 1 => {
                let max_leaf = (self.max_leaf / lane.width()).min(MAX_TWO_WORD_LEAF);
                Self { min_leaf: self.min_leaf.div_ceil(lane.width()), max_leaf, ..*self }
            }
            _ => *self,
        };
        own.leaf_for_order(len, node, lane.max_log_order())
    }

    fn leaf_for_order(&self, len: usize, node: Node, max_log_order: u32) -> Option<usize> {
        let missing = (len.ilog2() + node.log_order()).saturating_sub(max_log_order);
        let leaf = 1usize.checked_shl(missing)?.max(self.min_leaf);
        // A fused pass needs its registers' worth of stages above the leaves.
        let min_leaves = if self.max_binding.is_some() && leaf > 1 { 1 << MIN_PASS_STAGES } else { 1 };
        (leaf <= self.max_leaf && leaf * min_leaves <= len).then_some(leaf)
    }

    /// The fewest primes that cover the bound and have the roots, with the shortest leaves among equals.
    pub fn crt_lanes(&self, bound: Bound, len: usize, node: Node) -> Option<Lanes> {
        let finest = (len.ilog2() + node.log_order()).saturating_sub(self.min_leaf.ilog2());
        (finest.saturating_sub((self.max_leaf / self.min_leaf).ilog2())..=finest)
            .rev()
            .filter(|&log_order| self.leaf_for_order(len, node, log_order).is_some())
            .filter_map(|log_order| Crt::covering(bound, log_order))
            .min_by_key(|crt| crt.primes.len())
            .map(|crt| Lanes::Crt(crt, bound))
    }

    /// For rounds of `items` items, the working memory and the part of it that is a GPU's own, or `None` if a buffer
    /// would exceed a binding or that part the device.
    pub fn footprint(&self, batch: &Batch, items: usize, sizes: &Sizes) -> Option<(u64, u64)> {
        let bytes = |terms: usize, each: usize| (terms as u64).saturating_mul(each as u64);
        let Batch { len, keep, a, b, count, .. } = *batch;
        let kept = bytes(len, sizes.spectra).saturating_add(bytes(items * keep, sizes.residues));
        let Some(max_binding) = self.max_binding else {
            let operands = if sizes.square || sizes.spectra > 0 { 1 } else { 2 };
            return Some((kept.saturating_add(bytes(len * items.min(self.threads) * operands, sizes.element)), 0));
        };
        let (work, output) = (bytes(items * len, sizes.element), bytes(items * keep, sizes.output));
        let terms = [a, b].map_both(|input| (items - 1) * input.stride + input.len);
        let [[a, b], converted] =
            [sizes.input, sizes.converted].map_both(|each| terms.map_both(|len| bytes(len, each)));
        (work.max(a).max(b).max(converted[0]).max(converted[1]) <= max_binding).then_some(())?;
        // What crosses the bus also has a staging buffer, and one more while the round before is being read.
        let crossing = output + a + if sizes.square { 0 } else { b };
        let buffers = kept + 3 * work + crossing + converted[0] + converted[1];
        let on_device = buffers + Self::staging(a.max(b));
        (on_device <= self.max_memory).then_some((buffers + crossing * if items < count { 2 } else { 1 }, on_device))
    }

    /// What an upload of so many bytes takes of the device's own memory on its way.
    pub fn staging(bytes: u64) -> u64 {
        bytes.min(CHUNK_BYTES as u64)
    }

    /// The working memory for an item at a time.
    pub fn single_footprint(&self, batch: &Batch, sizes: &Sizes) -> Option<u64> {
        self.footprint(batch, 1, sizes).map(|(bytes, _)| bytes)
    }

    /// Rounds that fit the budget and the bindings, if one item does.
    pub fn fit(&self, batch: Batch, sizes: &Sizes) -> Option<Plan> {
        let most = (ROUND_POINTS >> batch.len.ilog2()).clamp(1, batch.count);
        std::iter::successors(Some(most), |&items| (items > 1).then(|| items.div_ceil(2))).find_map(|items| {
            let (bytes, device_bytes) = self.footprint(&batch, items, sizes)?;
            (bytes <= self.budget).then_some(Plan { batch, items_per_round: items, device_bytes })
        })
    }
}
