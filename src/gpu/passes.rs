//! The dispatches of a product in one lane, as plain data.

use super::constants;
use super::kernels::{Entry, Kernel, Step, Terms, Tile};
use super::stockham::{INVERSE, Pass, Stockham};
use super::uniforms::{self, Constant, padded};
use crate::backend::Schedule;
use crate::lanes::{ArrayLane, Lane, Node};
use crate::lean::Collected;
use crate::plan::{Batch, Input};
use crate::runtime::thresholds::MIN_PASS_STAGES;
use std::ops::Range;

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

impl Passes {
    /// The fused schedule multiplies polynomials that are too short for a pass directly, as one leaf.
    pub fn for_products(self) -> Self {
        let is_short = self.schedule == Schedule::Fused && self.points() >> MIN_PASS_STAGES == 0;
        if is_short { Self { leaf: self.points(), ..self } } else { self }
    }

    /// Points in one transform.
    pub fn points(&self) -> usize {
        self.batch.len >> u32::from(self.lane.is_real())
    }

    /// Bytes in a buffer for the points of so many items, in whole tiles.
    pub fn work_bytes(&self, items: usize) -> u64 {
        self.stockham().work_bytes(items)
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

    /// Kernels that see only points are the same for real terms as for complex ones.
    fn stockham(&self) -> Stockham {
        let (lane, log_order) = (ArrayLane::of(self.lane.of_points()), self.log_order());
        let has_shifts = self.lane.shader().is_some_and(|shader| shader.has_shifts()) && log_order >= 4;
        Stockham {
            terms: Terms::of(lane),
            field: constants::of_lane(lane),
            element_bytes: 4 * lane.width() as u32,
            points: self.points(),
            leaf: self.leaf,
            log_order,
            shift: if has_shifts { constants::shift(lane, constants::own_root(&self.lane, 4), 4) } else { 0 },
            twist: self.node().exponent() as u32,
            schedule: self.schedule,
            log_invocations: self.log_invocations,
        }
    }

    /// At least the steps of a product.
    pub fn most_steps(&self) -> usize {
        3 * self.stockham().radices().map_or(self.stages() as usize + 1, |radices| radices.len()) + 1
    }

    /// Makes a pass one that sees terms on one side, where it moves this many words.
    fn at_an_end(&self, pass: Pass, entry: Entry, own: &impl bytemuck::Pod, words: usize) -> Pass {
        let tile = pass.kernel.tile.map(|tile| Tile { twisted: self.node() != Node::CYCLIC, ..tile });
        let kernel = Kernel { tile, ..Kernel::plain(entry, Some(ArrayLane::of(self.lane))) };
        Step { kernel, own: padded(own), bytes: pass.bytes / 2 + 4 * words as u64, ..pass }
    }

    /// Makes the passes start from an operand: the first of them itself if it is a fused one.
    fn read_operand<B>(&self, passes: &mut Vec<Pass>, stored: &Stored<B>, input: Input, items: usize) {
        let (pass, entry) = match passes.first().is_some_and(|first| first.kernel.tile.is_some()) {
            true => (passes.remove(0), Entry::FIRST_PASS),
            false => (self.stockham().pass(Entry::PAD, None, items, 0, 1), Entry::PAD),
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
        pass.kernel.wide = self.lane.prime().is_some() && stored.width != self.lane.width();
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
            None => (self.stockham().pass(Entry::UNPAD, None, count, 0, 1), Entry::UNPAD),
        };
        pass.geometry.twist = pass.geometry.twist.wrapping_neg();
        pass.kernel.tile = pass.kernel.tile.map(|tile| Tile { regrouped: false, ..tile });
        let results =
            uniforms::Results { scale, skip: skip as u32, kept: keep as u32, base: base as u32, items: count as u32 };
        passes.push(self.at_an_end(pass, entry, &results, count * len * self.lane.width()));
    }

    /// Takes an operand as far as [`Self::multiply`] needs it, into `to`. Spoils the last work buffer.
    pub fn prepare<B: Clone>(&self, space: &Workspace<B>, operand: &Stored<B>, input: Input, to: &B) -> Vec<Step<B>> {
        let (radices, items) = (self.stockham().radices(), if input.stride == 0 { 1 } else { self.batch.count });
        let mut passes =
            self.stockham().passes(radices.as_deref().map(|radices| &radices[..radices.len() - 1]), items, 0, 1);
        self.read_operand(&mut passes, operand, input, items);
        let spare = &space.work[2];
        let pair = if passes.len() % 2 == 1 { [to, spare] } else { [spare, to] };
        chain(passes, space.roots, [&operand.buffer; 2], pair, to)
    }

    /// Multiplies what [`Self::prepare`] left in the first work buffer by `b`, or by itself. The results may go to the
    /// second.
    pub fn multiply<B: Clone>(&self, space: &Workspace<B>, b: Option<&B>, results: &Results<B>) -> Vec<Step<B>> {
        let (count, [a, _, spare], mut radices) = (self.batch.count, space.work, self.stockham().radices());
        let entry = match radices {
            Some(_) => Entry::PRODUCT_PASS,
            None if self.leaf > 1 => Entry::POINTWISE_LEAVES,
            None => Entry::POINTWISE,
        };
        let stages = radices.as_mut().and_then(Vec::pop);
        radices.iter_mut().for_each(|radices| radices.reverse());
        let mut product = self.stockham().pass(entry, stages, count, 0, INVERSE);
        let mask = if b.is_some() && self.batch.b.stride == 0 { self.points() as u32 - 1 } else { u32::MAX };
        product.own = padded(&uniforms::Factor { is_first: b.is_none().into(), mask });
        product.kernel.tile = product.kernel.tile.map(|tile| Tile { leaves: self.leaf > 1, ..tile });
        product.bytes += b.map_or(0, |_| product.bytes / 2);
        let mut passes =
            [vec![product], self.stockham().passes(radices.as_deref(), count, stages.unwrap_or(0), INVERSE)].concat();
        let scale = constants::scale(&self.lane, results.factor.into(), self.stages(), 1);
        self.write_results(&mut passes, results.base, scale);
        chain(passes, space.roots, [a, b.unwrap_or(a)], [spare, a], results.buffer)
    }
}

/// Gives passes their buffers: the first reads `from`, each writes to the next of `pair`, and the last writes to `to`.
fn chain<B: Clone>(passes: Vec<Pass>, roots: &B, from: [&B; 2], pair: [&B; 2], to: &B) -> Vec<Step<B>> {
    let last = passes.len() - 1;
    let step = |(index, pass): (usize, Pass)| {
        let [source, other] = if index == 0 { from } else { [pair[(index - 1) % 2]; 2] };
        let destination = if index == last { to } else { pair[index % 2] };
        pass.on([roots, source, other, destination])
    };
    passes.into_iter().enumerate().map(step).collected()
}
