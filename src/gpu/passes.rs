//! The dispatches of a product or a transform in one lane, as plain data.

use super::constants;
use super::kernels::{Entry, Kernel, POINTS_PER_INVOCATION, Step, Tile};
use super::uniforms::{self, Constant, Geometry, padded};
use crate::backend::Schedule;
use crate::lanes::{Lane, Node};
use crate::plan::{Batch, Dft, Input, pass_radices};
use crate::runtime::thresholds::{MIN_PASS_STAGES, MIN_TILE_ROW_BYTES};
use std::ops::Range;

const INVERSE: u32 = u32::MAX;

/// The terms of an operand that a buffer holds.
#[derive(Clone, Debug)]
pub struct Stored<B> {
    pub buffer: B,
    pub span: Range<usize>,
    /// Words in each term.
    pub width: usize,
    pub signed: bool,
}

/// A batch in one lane.
#[derive(Clone, Copy, Debug)]
pub struct Passes {
    pub batch: Batch,
    pub schedule: Schedule,
    pub lane: Lane,
    pub leaf: usize,
    /// Of a fused pass.
    pub log_invocations: u32,
}

/// The buffers that a lane works in.
pub struct Workspace<'a, B> {
    pub roots: &'a B,
    pub work: &'a [B; 3],
}

/// Where the results of a lane go, times `factor`: from index `base` of a buffer, with room for all of its transforms.
pub struct Results<'a, B> {
    pub buffer: &'a B,
    pub base: usize,
    pub factor: u32,
}

/// A step that has no buffers yet.
type Pass = Step<()>;

impl Passes {
    /// The fused schedule multiplies polynomials that are too short for a pass directly, as one leaf.
    pub fn for_products(self) -> Self {
        let is_short = self.schedule == Schedule::Fused && self.points() >> MIN_PASS_STAGES == 0;
        if is_short { Self { leaf: self.points(), ..self } } else { self }
    }

    fn element_bytes(&self) -> u64 {
        4 * self.lane.of_points().width() as u64
    }

    /// Points in one transform.
    pub fn points(&self) -> usize {
        self.batch.len >> u32::from(self.lane.is_real())
    }

    /// Bytes in a buffer for the points of so many items, in whole tiles.
    pub fn work_bytes(&self, items: usize) -> u64 {
        let tile = (POINTS_PER_INVOCATION as usize) << self.log_invocations;
        (items * self.points()).next_multiple_of(tile) as u64 * self.element_bytes()
    }

    fn node(&self) -> Node {
        if self.lane.is_real() { Node::RIGHT_ANGLE } else { self.batch.node }
    }

    fn stages(&self) -> u32 {
        (self.points() / self.leaf).ilog2()
    }

    /// The table's root must have order 2 to this power.
    pub fn log_order(&self) -> u32 {
        self.stages() + self.node().log_order()
    }

    /// The stages of each fused pass, or `None` for the per-stage kernels.
    fn radices(&self) -> Option<Vec<u32>> {
        (self.schedule == Schedule::Fused && self.stages() >= MIN_PASS_STAGES).then(|| pass_radices(self.stages()))
    }

    /// At least the steps of a product.
    pub fn most_steps(&self) -> usize {
        3 * self.radices().map_or(self.stages() as usize + 1, |radices| radices.len()) + 1
    }

    /// A pass from points to points over `items` transforms, after `done` stages. A fused one has its `stages`.
    fn pass(&self, entry: Entry, stages: Option<u32>, items: usize, done: u32, direction: u32) -> Pass {
        let geometry = Geometry {
            log_len: self.points().ilog2(),
            log_leaf: self.leaf.ilog2(),
            log_stride: self.leaf.ilog2() + done,
            direction,
            root_step: direction.wrapping_shl(self.node().log_order() + done),
            twist: self.node().exponent() as u32,
            log_order: self.log_order(),
        };
        let tile = stages.map(|stages| {
            let run_bytes = self.element_bytes() << (geometry.log_stride + stages - MIN_PASS_STAGES);
            let (log_invocations, regrouped) = (self.log_invocations, run_bytes < MIN_TILE_ROW_BYTES.into());
            Tile { stages, log_invocations, twisted: false, leaves: false, regrouped }
        });
        // Kernels that see only points are the same for real terms as for complex ones.
        let (points, lane) = (items * self.points(), self.lane.of_points());
        let step = Step::plain(entry, Some(&lane), points, &(), [&(); 4]).moving(2 * points * lane.width());
        Step { kernel: Kernel { tile, ..step.kernel }, geometry, ..step }
    }

    /// Passes of these radices, after `done` stages; `None` stands for all the radix-2 stages.
    fn passes(&self, radices: Option<&[u32]>, items: usize, mut done: u32, direction: u32) -> Vec<Pass> {
        let stages = vec![1; self.stages() as usize];
        let entry = if radices.is_some() { Entry::INNER_PASS } else { Entry::STAGE };
        let pass = |&stages: &u32| {
            done += stages;
            self.pass(entry, radices.map(|_| stages), items, done - stages, direction)
        };
        radices.unwrap_or(&stages).iter().map(pass).collect()
    }

    /// Makes a pass one that sees terms on one side, where it moves this many words.
    fn at_an_end(&self, pass: Pass, entry: Entry, own: &impl bytemuck::Pod, words: usize) -> Pass {
        let tile = pass.kernel.tile.map(|tile| Tile { twisted: self.node() != Node::CYCLIC, ..tile });
        let kernel = Kernel { tile, ..Kernel::plain(entry, Some(&self.lane)) };
        Step { kernel, own: padded(own), bytes: pass.bytes / 2 + 4 * words as u64, ..pass }
    }

    /// Makes the passes start from an operand: the first of them itself if it is a fused one.
    fn read_operand<B>(&self, passes: &mut Vec<Pass>, stored: &Stored<B>, input: Input, items: usize) {
        let (pass, entry) = match passes.first().is_some_and(|first| first.kernel.tile.is_some()) {
            true => (passes.remove(0), Entry::FIRST_PASS),
            false => (self.pass(Entry::PAD, None, items, 0, 1), Entry::PAD),
        };
        let operand = uniforms::Operand {
            first: (input.first - stored.span.start as isize) as u32,
            item_stride: input.stride as u32,
            terms: input.len as u32,
            total: stored.span.len() as u32,
            width: stored.width as u32,
            sign_bit: u32::from(stored.signed) << 31,
        };
        let mut pass = self.at_an_end(pass, entry, &operand, items * input.len * stored.width);
        pass.kernel.wide = self.lane.prime().is_some() && stored.width > 1;
        // Both operands decide, so that they share a pipeline.
        pass.kernel.lower_half =
            pass.kernel.tile.is_some() && self.batch.a.len.max(self.batch.b.len) <= self.batch.len / 2;
        passes.insert(0, pass);
    }

    /// Makes the passes end in results: the last of them itself if it is a plain fused one.
    fn write_results(&self, passes: &mut Vec<Pass>, base: usize, scale: Constant) {
        let Batch { count, len, skip, keep, .. } = self.batch;
        let (mut pass, entry) = match passes.pop_if(|last| last.kernel.entry == Entry::INNER_PASS) {
            Some(last) => (last, Entry::LAST_PASS),
            None => (self.pass(Entry::UNPAD, None, count, 0, 1), Entry::UNPAD),
        };
        pass.geometry.twist = pass.geometry.twist.wrapping_neg();
        pass.kernel.tile = pass.kernel.tile.map(|tile| Tile { regrouped: false, ..tile });
        let results =
            uniforms::Results { scale, skip: skip as u32, kept: keep as u32, base: base as u32, items: count as u32 };
        passes.push(self.at_an_end(pass, entry, &results, count * len * self.lane.width()));
    }

    /// Takes an operand as far as [`Self::multiply`] needs it, into `to`. Spoils the last work buffer.
    pub fn prepare<B: Clone>(&self, space: &Workspace<B>, operand: &Stored<B>, input: Input, to: &B) -> Vec<Step<B>> {
        let (radices, items) = (self.radices(), if input.stride == 0 { 1 } else { self.batch.count });
        let mut passes = self.passes(radices.as_deref().map(|radices| &radices[..radices.len() - 1]), items, 0, 1);
        self.read_operand(&mut passes, operand, input, items);
        let spare = &space.work[2];
        let pair = if passes.len() % 2 == 1 { [to, spare] } else { [spare, to] };
        chain(passes, space.roots, [&operand.buffer; 2], pair, to)
    }

    /// Multiplies what [`Self::prepare`] left in the first work buffer by `b`, or by itself. The results may go to the
    /// second.
    pub fn multiply<B: Clone>(&self, space: &Workspace<B>, b: Option<&B>, results: &Results<B>) -> Vec<Step<B>> {
        let (count, [a, _, spare], mut radices) = (self.batch.count, space.work, self.radices());
        let entry = match radices {
            Some(_) => Entry::PRODUCT_PASS,
            None if self.leaf > 1 => Entry::POINTWISE_LEAVES,
            None => Entry::POINTWISE,
        };
        let stages = radices.as_mut().and_then(Vec::pop);
        radices.iter_mut().for_each(|radices| radices.reverse());
        let mut product = self.pass(entry, stages, count, 0, INVERSE);
        let mask = if b.is_some() && self.batch.b.stride == 0 { self.points() as u32 - 1 } else { u32::MAX };
        product.own = padded(&uniforms::Factor { is_first: b.is_none().into(), mask });
        product.kernel.tile = product.kernel.tile.map(|tile| Tile { leaves: self.leaf > 1, ..tile });
        product.bytes += b.map_or(0, |_| product.bytes / 2);
        let mut passes = [vec![product], self.passes(radices.as_deref(), count, stages.unwrap_or(0), INVERSE)].concat();
        let scale = constants::scale(&self.lane, results.factor.into(), self.stages(), 1);
        self.write_results(&mut passes, results.base, scale);
        chain(passes, space.roots, [a, b.unwrap_or(a)], [spare, a], results.buffer)
    }

    /// The values at the powers of the table's root or its inverse, for a batch whose node is cyclic.
    pub fn transform<B: Clone>(&self, space: &Workspace<B>, operand: &Stored<B>, dft: Dft, to: &B) -> Vec<Step<B>> {
        let count = self.batch.count;
        let mut passes = self.passes(self.radices().as_deref(), count, 0, if dft.conjugate { INVERSE } else { 1 });
        self.read_operand(&mut passes, operand, self.batch.a, count);
        self.write_results(
            &mut passes,
            0,
            constants::scale(&self.lane, 1, if dft.scaled { self.stages() } else { 0 }, 0),
        );
        chain(passes, space.roots, [&operand.buffer; 2], [&space.work[0], &space.work[2]], to)
    }
}

/// Gives passes their buffers: the first reads `from`, each writes to the next of `pair`, and the last writes to `to`.
fn chain<B: Clone>(passes: Vec<Pass>, roots: &B, from: [&B; 2], pair: [&B; 2], to: &B) -> Vec<Step<B>> {
    let last = passes.len() - 1;
    let step = |(index, Step { kernel, points, field, geometry, own, bytes, .. }): (usize, Pass)| {
        let [source, other] = if index == 0 { from } else { [pair[(index - 1) % 2]; 2] };
        let destination = if index == last { to } else { pair[index % 2] };
        Step { kernel, points, field, geometry, own, bytes, buffers: [roots, source, other, destination].map(B::clone) }
    };
    passes.into_iter().enumerate().map(step).collect()
}
