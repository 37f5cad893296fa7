//! The passes of a Stockham transform whose input and output are already in the lane's format, as plain data.

use super::kernels::{Entry, Kernel, POINTS_PER_INVOCATION, Step, Terms, Tile};
use super::uniforms::{Geometry, Uniform};
use crate::backend::Schedule;
use crate::lean::Collected;
use crate::plan::pass_radices;
use crate::runtime::thresholds::{MIN_PASS_STAGES, MIN_TILE_ROW_BYTES};

/// The direction that takes the inverses of the table's roots.
pub const INVERSE: u32 = u32::MAX;

/// A step that has no buffers yet.
pub type Pass = Step<()>;

/// Transforms of `points` points, in which a run of `leaf` counts as one value.
#[derive(Clone, Copy)]
pub struct Stockham {
    pub terms: Terms,
    pub field: Uniform,
    pub element_bytes: u32,
    pub points: usize,
    pub leaf: usize,
    /// As shaders/layout.wgsl describes them.
    pub log_order: u32,
    pub twist: u32,
    /// That of a [`Tile`] in the direction of the table's roots.
    pub shift: u32,
    pub schedule: Schedule,
    /// Of a fused pass.
    pub log_invocations: u32,
}

impl Stockham {
    pub fn stages(&self) -> u32 {
        (self.points / self.leaf).ilog2()
    }

    /// The stages of each fused pass, or `None` for the per-stage kernels.
    pub fn radices(&self) -> Option<Vec<u32>> {
        (self.schedule == Schedule::Fused && self.stages() >= MIN_PASS_STAGES).then(|| pass_radices(self.stages()))
    }

    /// Bytes in a buffer for the points of so many items, in whole tiles.
    pub fn work_bytes(&self, items: usize) -> u64 {
        let tile = (POINTS_PER_INVOCATION as usize) << self.log_invocations;
        (items * self.points).next_multiple_of(tile) as u64 * u64::from(self.element_bytes)
    }

    /// A pass over `items` transforms, after `done` stages. A fused one has its `stages`.
    pub fn pass(&self, entry: Entry, stages: Option<u32>, items: usize, done: u32, direction: u32) -> Pass {
        let geometry = Geometry {
            log_len: self.points.ilog2(),
            log_leaf: self.leaf.ilog2(),
            log_stride: self.leaf.ilog2() + done,
            direction,
            root_step: direction.wrapping_shl(self.log_order - self.stages() + done),
            twist: self.twist,
            log_order: self.log_order,
        };
        let tile = stages.map(|stages| {
            let run_bytes = u64::from(self.element_bytes) << (geometry.log_stride + stages - MIN_PASS_STAGES);
            let (log_invocations, regrouped) = (self.log_invocations, run_bytes < MIN_TILE_ROW_BYTES.into());
            let shift = self.shift.wrapping_mul(direction) % 16;
            Tile { stages, log_invocations, twisted: false, leaves: false, regrouped, shift }
        });
        let points = items * self.points;
        let step = Step::plain(entry, None, points, &(), [&(); 4]).moving(points * self.element_bytes as usize / 2);
        Step { kernel: Kernel { terms: Some(self.terms), tile, ..step.kernel }, field: self.field, geometry, ..step }
    }

    /// Passes of these radices, after `done` stages; `None` stands for all the radix-2 stages.
    pub fn passes(&self, radices: Option<&[u32]>, items: usize, mut done: u32, direction: u32) -> Vec<Pass> {
        let stages = vec![1; self.stages() as usize];
        let entry = if radices.is_some() { Entry::INNER_PASS } else { Entry::STAGE };
        let pass = |&stages: &u32| {
            done += stages;
            self.pass(entry, radices.map(|_| stages), items, done - stages, direction)
        };
        radices.unwrap_or(&stages).iter().map(pass).collected()
    }
}
