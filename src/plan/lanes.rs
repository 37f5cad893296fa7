//! Chooses the lanes of a product, and fits it to a machine.

use super::thresholds::{CHECK_FIELD_RATIO, GPU_MAX_ELEMENTS, MIN_PASS_STAGES, ROUND_POINTS};
use super::{Bound, Crt, Transforms};
use crate::arith::{Modulus, Node, Prime};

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
    /// The most that the device is known to be able to allocate.
    pub max_memory: u64,
    pub budget: u64,
}

/// The integers that a product is to give.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub modulus: Option<Modulus>,
    /// The modulus again, if it can be a lane.
    pub prime: Option<Prime>,
    /// Words in each result.
    pub width: usize,
    pub signed: bool,
    pub type_name: &'static str,
}

impl Target {
    /// Integers as wide as the bound asks, which cannot overflow.
    pub fn wide(width: usize) -> Self {
        Self { modulus: None, prime: None, width, signed: true, type_name: "its proven bound" }
    }

    /// Residues of `width` words.
    pub fn residues(modulus: Option<Modulus>, prime: Option<Prime>, width: usize) -> Self {
        Self { modulus, prime, signed: false, ..Self::wide(width) }
    }

    /// Residues in a lane.
    pub fn lane(prime: Prime) -> Self {
        Self::residues(Modulus::new(prime.p.into()).ok(), Some(prime), 1)
    }

    /// The modulus, if evaluation in its own field is a strong check of a product of `len` terms.
    pub fn checkable_prime(&self, len: usize) -> Option<Prime> {
        self.prime.filter(|prime| prime.p as usize / CHECK_FIELD_RATIO >= len)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Lanes {
    /// The modulus is itself the one lane.
    Direct(Prime),
    Crt(&'static Crt, Bound),
}

impl Lanes {
    pub fn primes(&self) -> &[Prime] {
        match self {
            Self::Direct(prime) => std::slice::from_ref(prime),
            Self::Crt(crt, _) => &crt.primes,
        }
    }

    /// What the residues of a lane are multiplied by on their way out of the transform.
    pub fn scale(&self, lane: usize) -> u32 {
        match self {
            Self::Direct(_) => 1,
            Self::Crt(crt, _) => crt.scales[lane],
        }
    }
}

/// Bytes for each term, and what else decides the memory that a product takes.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// In a lane.
    pub element: usize,
    /// In the wider operand.
    pub input: usize,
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
        Self { element, input: element, residues: 0, output: element, spectra: 0, square: false }
    }
}

/// A batch of transforms that fits its machine.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub transforms: Transforms,
    pub items_per_round: usize,
    /// Working memory.
    pub bytes: u64,
}

impl Plan {
    pub fn rounds(&self) -> impl Iterator<Item = (Transforms, std::ops::Range<usize>)> + use<> {
        self.transforms.rounds(self.items_per_round)
    }
}

impl Machine {
    /// The shortest leaf with which roots up to order 2^`max_log_order` suffice for a transform.
    pub fn leaf(&self, len: usize, node: Node, max_log_order: u32) -> Option<usize> {
        let missing = (len.ilog2() + node.log_order()).saturating_sub(max_log_order);
        let leaf = 1usize.checked_shl(missing)?.max(self.min_leaf);
        // A fused pass needs its registers' worth of stages above the leaves.
        let min_leaves = if self.max_binding.is_some() && leaf > 1 { 1 << MIN_PASS_STAGES } else { 1 };
        (leaf <= self.max_leaf && leaf * min_leaves <= len).then_some(leaf)
    }

    /// The modulus as the only lane, if it has the roots, and on a GPU if it allows a check of `checked_len` terms.
    pub fn direct_lane(&self, target: &Target, len: usize, node: Node, checked_len: usize) -> Option<Lanes> {
        let prime = if self.max_binding.is_some() { target.checkable_prime(checked_len) } else { target.prime }?;
        self.leaf(len, node, prime.max_log_order).map(|_| Lanes::Direct(prime))
    }

    /// The fewest primes that cover the bound and have the roots, with the shortest leaves among equals.
    pub fn crt_lanes(&self, bound: Bound, len: usize, node: Node) -> Option<Lanes> {
        let finest = (len.ilog2() + node.log_order()).saturating_sub(self.min_leaf.ilog2());
        (finest.saturating_sub((self.max_leaf / self.min_leaf).ilog2())..=finest)
            .rev()
            .filter(|&log_order| self.leaf(len, node, log_order).is_some())
            .filter_map(|log_order| Crt::covering(bound, log_order))
            .min_by_key(|crt| crt.primes.len())
            .map(|crt| Lanes::Crt(crt, bound))
    }

    /// The working memory for rounds of `items` items, or `None` if a buffer would exceed a binding or the whole
    /// the device's memory.
    pub fn footprint(&self, transforms: &Transforms, items: usize, sizes: &Sizes) -> Option<u64> {
        let bytes = |terms: usize, each: usize| (terms as u64).saturating_mul(each as u64);
        let Transforms { len, keep, a, b, count, .. } = *transforms;
        let kept = bytes(len, sizes.spectra).saturating_add(bytes(items * keep, sizes.residues));
        let Some(max_binding) = self.max_binding else {
            let operands = if sizes.square || sizes.spectra > 0 { 1 } else { 2 };
            return Some(kept.saturating_add(bytes(len * items.min(self.threads) * operands, sizes.element)));
        };
        let work = bytes(items * len, sizes.element);
        let [a, b] = [a, b].map(|input| bytes((items - 1) * input.stride + input.len, sizes.input));
        let output = bytes(items * keep, sizes.output);
        let largest = [work, a, b, output, bytes(items * keep, sizes.residues)].into_iter().fold(0, u64::max);
        // What crosses the bus also has a staging buffer, and one more while the round before is being read.
        let copies = if items < count { 3 } else { 2 };
        let crossing = output + a + if sizes.square { 0 } else { b };
        let total = (largest <= max_binding.min(4 * GPU_MAX_ELEMENTS)).then(|| kept + 3 * work + copies * crossing);
        total.filter(|&total| total <= self.max_memory)
    }

    /// The same, an item at a time.
    pub fn single_footprint(&self, transforms: &Transforms, sizes: &Sizes) -> Option<u64> {
        self.footprint(transforms, 1, sizes)
    }

    /// Rounds that fit the budget and the bindings, if one item does.
    pub fn fit(&self, transforms: Transforms, sizes: &Sizes) -> Option<Plan> {
        let most = (ROUND_POINTS >> transforms.len.ilog2()).clamp(1, transforms.count);
        std::iter::successors(Some(most), |&items| (items > 1).then(|| items.div_ceil(2)))
            .filter_map(|items| {
                Some(Plan { transforms, items_per_round: items, bytes: self.footprint(&transforms, items, sizes)? })
            })
            .find(|plan| plan.bytes <= self.budget)
    }
}
