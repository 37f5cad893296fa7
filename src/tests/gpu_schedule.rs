//! Counts that hold on any GPU, read from the schedule without a device.

use crate::Schedule;
use crate::arith::{Modulus, Node, Prime};
use crate::gpu::kernels::{Kernel, Terms};
use crate::gpu::schedule::{Lane, Results, Step, Stored, Workspace};
use crate::plan::thresholds::{GPU_MAX_ELEMENTS, GPU_MAX_LEAF, GPU_MIN_LEN, MIN_PASS_STAGES, TILE_LOG_INVOCATIONS};
use crate::plan::{Input, Keep, Shape, Transforms};
use std::collections::HashSet;

pub const ALL_TERMS: [Terms; 3] = [Terms::Integers, Terms::Complex, Terms::Real];
const SPACE: Workspace<&str> = Workspace { roots: &"roots", work: &["work 0", "work 1", "work 2"] };

/// A product in one lane, and all that decides its dispatches.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub terms: Terms,
    pub log_len: u32,
    /// The wrap, or `None` for a whole product that fills the transform.
    pub node: Option<Node>,
    pub count: usize,
    pub schedule: Schedule,
    pub leaf: usize,
    /// Words in an integer.
    pub width: usize,
    pub log_invocations: u32,
}

impl Case {
    pub fn new(terms: Terms, log_len: u32) -> Self {
        let log_invocations = TILE_LOG_INVOCATIONS[usize::from(terms != Terms::Integers)];
        let width = if terms == Terms::Complex { 2 } else { 1 };
        Self { terms, log_len, node: None, count: 1, schedule: Schedule::Fused, leaf: 1, width, log_invocations }
    }

    /// Every kind of product, at every length that a device is given.
    pub fn all() -> Vec<Self> {
        let mut cases = Vec::new();
        for (terms, log_len) in ALL_TERMS.into_iter().flat_map(|terms| log_lens().map(move |log| (terms, log))) {
            let plain = Self::new(terms, log_len);
            let mut kinds = vec![plain];
            if terms == Terms::Integers {
                let leaves = (1..=GPU_MAX_LEAF.ilog2()).filter(|log_leaf| log_leaf + MIN_PASS_STAGES <= log_len);
                kinds.extend(leaves.map(|log_leaf| Self { leaf: 1 << log_leaf, ..plain }));
                kinds.push(Self { width: 2, ..plain });
            }
            for (kind, node) in kinds.iter().flat_map(|kind| [(kind, None), (kind, Some(Node::NEGACYCLIC))]) {
                cases.extend([Schedule::Fused, Schedule::PerStage].map(|schedule| Self { node, schedule, ..*kind }));
            }
        }
        cases
    }

    fn with_lane<R>(self, work: impl FnOnce(&Lane, [Stored<&'static str>; 2]) -> R) -> R {
        let len = 1 << self.log_len;
        let shape = match self.node {
            Some(node) => Shape { keep: Keep::Wrap { len, node }, ..Shape::single(len, len) },
            None => Shape::single(len / 2, len / 2),
        };
        let batch = Transforms::new(&Shape { count: self.count, ..shape }, Node::CYCLIC, GPU_MIN_LEN).unwrap();
        assert_eq!((batch.len, batch.count), (len, self.count));
        let prime = Prime::new(&Modulus::new(469_762_049).unwrap()).filter(|_| self.terms == Terms::Integers);
        let Self { terms, schedule, leaf, width, log_invocations, count, .. } = self;
        let stored = |(buffer, input): (_, Input)| Stored { buffer, input, items: count, width, signed: false };
        let lane = Lane { batch: &batch, schedule, terms, prime: prime.as_ref(), leaf, log_invocations };
        work(&lane, [("a", batch.a), ("b", batch.b)].map(stored))
    }

    pub fn product(self) -> Vec<Step<&'static str>> {
        self.with_lane(|lane, [a, b]| {
            let ([for_a, for_b, _], results) = (SPACE.work, Results { buffer: &"result", base: 0, factor: 1 });
            let lane = lane.for_products();
            let rest = lane.multiply(&SPACE, Some(for_b), &results);
            [lane.prepare(&SPACE, &a, for_a), lane.prepare(&SPACE, &b, for_b), rest].concat()
        })
    }

    /// The steps of the product and, where there is one, of the bare transform.
    pub fn steps(self) -> Vec<Step<&'static str>> {
        let mut steps = self.product();
        if self.terms != Terms::Real && self.leaf == 1 && self.node.is_none() {
            steps.extend(self.with_lane(|lane, [a, _]| lane.transform(&SPACE, &a, [false; 2], &"result")));
        }
        steps
    }

    /// Elements of the lane that the product reads and writes, for each point of its transforms.
    fn traffic(self) -> f64 {
        let bytes: u64 = self.product().iter().map(|step| step.bytes).sum();
        self.with_lane(|lane, _| bytes as f64 / (self.count * lane.points() * lane.element_bytes() as usize) as f64)
    }
}

fn log_lens() -> impl Iterator<Item = u32> {
    GPU_MIN_LEN.ilog2()..=GPU_MAX_ELEMENTS.ilog2()
}

/// Every pipeline that the lanes of these cases use.
pub fn kernels(cases: impl IntoIterator<Item = Case>) -> HashSet<Kernel> {
    cases.into_iter().flat_map(Case::steps).map(|step| step.kernel).collect()
}

#[test]
fn a_fused_product_takes_at_most_7_dispatches_and_15_elements_a_point() {
    for terms in ALL_TERMS {
        for log_points in GPU_MIN_LEN.ilog2()..=24 {
            for node in [None, Some(Node::CYCLIC), Some(Node::NEGACYCLIC)] {
                let case = Case { node, ..Case::new(terms, log_points + u32::from(terms == Terms::Real)) };
                assert!(case.product().len() <= 7, "{case:?} takes {} dispatches", case.product().len());
                assert!(case.traffic() <= 15.0, "{case:?} moves {} elements a point", case.traffic());
            }
        }
    }
}

#[test]
fn the_per_stage_schedule_takes_a_dispatch_for_each_stage() {
    let case = Case { schedule: Schedule::PerStage, ..Case::new(Terms::Integers, 24) };
    let entries: Vec<_> = case.product().iter().map(|step| step.kernel.entry).collect();
    let stages = &["stage"; 24][..];
    assert_eq!(entries, [&["pad"], stages, &["pad"], stages, &["pointwise"], stages, &["unpad"]].concat());
    assert_eq!(case.traffic().round(), 152.0);
}

#[test]
fn a_batch_takes_the_dispatches_of_one_product() {
    for case in Case::all().into_iter().filter(|case| case.log_len <= 12) {
        assert_eq!(Case { count: 1000, ..case }.product().len(), case.product().len(), "{case:?}");
    }
}

#[test]
fn no_dispatch_writes_a_buffer_that_it_reads() {
    for case in Case::all() {
        for Step { buffers: [roots, source, other, destination], kernel, .. } in case.steps() {
            assert!(![roots, source, other, "a", "b"].contains(&destination), "{kernel:?} of {case:?}");
        }
    }
}

#[test]
fn pipelines_are_few_and_long_transforms_need_no_new_ones() {
    let all = kernels(Case::all());
    assert!(all.len() <= 120, "{} pipelines", all.len());
    assert_eq!(kernels(Case::all().into_iter().filter(|case| case.log_len <= 24)), all);
    for case in Case::all().into_iter().filter(|case| case.schedule == Schedule::Fused) {
        let own: HashSet<_> = case.product().iter().map(|step| step.kernel).collect();
        assert!(own.len() <= 5, "{case:?} compiles {} pipelines", own.len());
    }
}
