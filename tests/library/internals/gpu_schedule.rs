//! Counts that hold on any GPU, read from the schedule without a device.

use super::lanes::lanes_with_shaders;
use polymul::Schedule;
use polymul::internals::gpu::Tuned;
use polymul::internals::gpu::kernels::{Kernel, Step};
use polymul::internals::gpu::passes::{Passes, Results, Stored, Workspace};
use polymul::internals::gpu::transform::Transform;
use polymul::internals::lanes::{ArrayLane, Lane, Node};
use polymul::internals::plan::{Batch, Direction, Input, Keep, Ntt, Points, Shape};
use polymul::internals::runtime::thresholds::{GPU_MAX_ELEMENTS, GPU_MAX_LEAF, GPU_MIN_LEN, MIN_PASS_STAGES};
use std::collections::HashSet;

const SPACE: Workspace<&str> = Workspace { roots: &"roots", work: &["work 0", "work 1", "work 2"] };

/// A product in one lane, and all that decides its dispatches.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub lane: Lane,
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
    pub fn new(lane: Lane, log_len: u32) -> Self {
        let log_invocations = *Tuned::default().tiles.of(4 * lane.of_points().width() as u32);
        Self {
            lane,
            log_len,
            node: None,
            count: 1,
            schedule: Schedule::Fused,
            leaf: 1,
            width: lane.width(),
            log_invocations,
        }
    }

    /// Every kind of product, at every length that a device is given.
    pub fn all() -> Vec<Self> {
        let mut cases = Vec::new();
        for (lane, log_len) in lanes_with_shaders().into_iter().flat_map(|lane| log_lens().map(move |log| (lane, log)))
        {
            let plain = Self::new(lane, log_len);
            let mut kinds = vec![plain];
            if lane.prime().is_some() {
                let leaves = (1..=(GPU_MAX_LEAF / lane.width()).ilog2())
                    .filter(|log_leaf| log_leaf + MIN_PASS_STAGES <= log_len);
                kinds.extend(leaves.map(|log_leaf| Self { leaf: 1 << log_leaf, ..plain }));
                kinds.push(Self { width: 3, ..plain });
            }
            for (kind, node) in kinds.iter().flat_map(|kind| [(kind, None), (kind, Some(Node::NEGACYCLIC))]) {
                cases.extend([Schedule::Fused, Schedule::PerStage].map(|schedule| Self { node, schedule, ..*kind }));
            }
        }
        cases
    }

    fn with_lane<R>(self, work: impl FnOnce(&Passes, [Stored<&'static str>; 2]) -> R) -> R {
        let len = 1 << self.log_len;
        let shape = match self.node {
            Some(node) => Shape { keep: Keep::Wrap { len, node }, ..Shape::single(len, len) },
            None => Shape::single(len / 2, len / 2),
        };
        let batch = Batch::new(&Shape { count: self.count, ..shape }, Node::CYCLIC, GPU_MIN_LEN).unwrap();
        assert_eq!((batch.len, batch.count), (len, self.count));
        let Self { lane, schedule, leaf, width, log_invocations, .. } = self;
        let stored = |(buffer, input): (_, Input)| Stored { buffer, span: 0..input.total, width, signed: false };
        work(&Passes { batch, schedule, lane, leaf, log_invocations }, [("a", batch.a), ("b", batch.b)].map(stored))
    }

    pub fn product(self) -> Vec<Step<&'static str>> {
        self.with_lane(|passes, [a, b]| {
            let ([for_a, for_b, _], passes) = (SPACE.work, passes.for_products());
            let rest = passes.multiply(&SPACE, Some(for_b), &Results { buffer: for_b, base: 0, factor: 1 });
            [passes.prepare(&SPACE, &a, passes.batch.a, for_a), passes.prepare(&SPACE, &b, passes.batch.b, for_b), rest]
                .concat()
        })
    }

    /// The steps of the product and, where there is one, of the bare transform.
    pub fn steps(self) -> Vec<Step<&'static str>> {
        let mut steps = self.product();
        if !self.lane.is_real() && self.leaf == 1 && self.node.is_none() {
            let ntt = Ntt { count: self.count, ..Ntt::single(1 << self.log_len) };
            let passes = transform(ArrayLane::of(self.lane), ntt, 1, self.schedule).into_iter();
            steps.extend(passes.map(|pass| pass.on([&"roots", &"a", &"powers", &"result"])));
        }
        steps
    }

    /// Elements of the lane that the product reads and writes, for each point of its transforms.
    fn traffic(self) -> f64 {
        let bytes: u64 = self.product().iter().map(|step| step.bytes).sum();
        bytes as f64 / ((4 * self.count * self.lane.width()) << self.log_len) as f64
    }
}

/// The passes of a transform. They are those of a true root where the lane has one.
pub fn transform(lane: ArrayLane, ntt: Ntt, coset: i64, schedule: Schedule) -> Vec<Step<()>> {
    let root = lane.root(ntt.out_len()).unwrap_or(lane.integer(1));
    let log_invocations = *Tuned::default().tiles.of(4 * lane.width() as u32);
    Transform { ntt, points: Points { lane, root, coset: lane.integer(coset) }, schedule, log_invocations }.passes()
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
    for lane in lanes_with_shaders() {
        for log_points in GPU_MIN_LEN.ilog2()..=24 {
            for node in [None, Some(Node::CYCLIC), Some(Node::NEGACYCLIC)] {
                let case = Case { node, ..Case::new(lane, log_points + u32::from(lane.is_real())) };
                assert!(case.product().len() <= 7, "{case:?} takes {} dispatches", case.product().len());
                assert!(case.traffic() <= 15.0, "{case:?} moves {} elements a point", case.traffic());
            }
        }
    }
}

#[test]
fn a_transform_takes_no_pass_for_its_layout_order_or_coset() {
    let counts = |field: &str, ntt: Ntt, coset: i64| {
        let lane = super::lanes::lane_of_field(field);
        let passes = transform(lane, ntt, coset, Schedule::Fused);
        (
            passes.len(),
            passes.iter().map(|pass| pass.bytes).sum::<u64>() / (4 * ntt.count * ntt.len * lane.width()) as u64,
        )
    };
    for field in ["babybear", "goldilocks"] {
        assert_eq!(counts(field, Ntt::single(1 << 22), 1), (3, 6));
        let inverse = Ntt { direction: Direction::Inverse, order: polymul::Order::BitReversed, ..Ntt::single(1 << 22) };
        assert_eq!(counts(field, inverse, 7), (3, 6));
        let extension = Ntt { count: 32, in_columns: true, direction: Direction::Extend(2), ..Ntt::single(1 << 17) };
        assert_eq!(counts(field, extension, 31), (6, 17));
    }
    assert_eq!(counts("bn254", Ntt::single(1 << 16), 1), (2, 4));
}

#[test]
fn the_per_stage_schedule_takes_a_dispatch_for_each_stage() {
    let case = Case { schedule: Schedule::PerStage, ..Case::new(lanes_with_shaders()[2], 24) };
    let entries: Vec<_> = case.product().iter().map(|step| step.kernel.entry.name).collect();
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
    assert!(all.len() <= 64 * lanes_with_shaders().len(), "{} pipelines", all.len());
    assert_eq!(kernels(Case::all().into_iter().filter(|case| case.log_len <= 24)), all);
    for case in Case::all().into_iter().filter(|case| case.schedule == Schedule::Fused) {
        let own: HashSet<_> = case.product().iter().map(|step| step.kernel).collect();
        // With shifts, each direction has its own inner passes, of up to two radices.
        let most = 5 + 2 * usize::from(case.lane.shader().unwrap().has_shifts());
        assert!(own.len() <= most, "{case:?} compiles {} pipelines", own.len());
    }
}
