//! The dispatches of a product or a transform in one lane, as plain data.

use super::kernels::{Kernel, Module, Params, Terms, Tile};
use crate::Schedule;
use crate::arith::{Node, Prime};
use crate::plan::thresholds::MIN_PASS_STAGES;
use crate::plan::{Input, Transforms, pass_radices};

/// Device memory is read and written in sectors of this many bytes.
const SECTOR_BYTES: u32 = 32;
const INVERSE: u32 = u32::MAX;

/// One dispatch, on buffers of any representation.
#[derive(Clone, Debug)]
pub struct Step<B> {
    pub kernel: Kernel,
    pub params: Params,
    /// Bindings 1 to 4: the roots, the source, the second factor (or the source again) and the destination.
    pub buffers: [B; 4],
    /// Coefficient bytes that it reads and writes.
    pub bytes: u64,
}

/// A step that has no buffers yet.
type Pass = (Kernel, Params, u64);

/// An operand in a buffer.
#[derive(Clone, Debug)]
pub struct Stored<B> {
    pub buffer: B,
    /// Relative to the start of the buffer.
    pub input: Input,
    pub items: usize,
    /// Words in each term.
    pub width: usize,
    pub signed: bool,
}

/// A batch in one lane.
#[derive(Clone, Copy, Debug)]
pub struct Lane<'a> {
    pub batch: &'a Transforms,
    pub schedule: Schedule,
    pub terms: Terms,
    pub prime: Option<&'a Prime>,
    pub leaf: usize,
    /// Of a fused pass.
    pub log_invocations: u32,
}

/// The buffers that every lane of a round works in.
pub struct Workspace<'a, B> {
    pub roots: &'a B,
    pub work: &'a [B; 3],
}

/// Where the results of a lane go: from index `base` of a buffer, times `factor` if the lane is a prime's.
pub struct Results<'a, B> {
    pub buffer: &'a B,
    pub base: usize,
    pub factor: u32,
}

impl Lane<'_> {
    /// The fused schedule multiplies polynomials that are too short for a pass directly, as one leaf.
    pub fn for_products(self) -> Self {
        let is_short = self.schedule == Schedule::Fused && self.points() >> MIN_PASS_STAGES == 0;
        if is_short { Self { leaf: self.points(), ..self } } else { self }
    }

    pub fn element_bytes(&self) -> u32 {
        if self.terms == Terms::Integers { 4 } else { 8 }
    }

    /// Points in one transform.
    pub fn points(&self) -> usize {
        self.batch.len >> u32::from(self.terms == Terms::Real)
    }

    fn node(&self) -> Node {
        if self.terms == Terms::Real { Node::RIGHT_ANGLE } else { self.batch.node }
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

    /// For a pass over `items` transforms after `done` stages.
    fn params(&self, items: usize, done: u32, direction: u32) -> Params {
        Params {
            points: (items * self.points()) as u32,
            log_len: self.points().ilog2(),
            log_leaf: self.leaf.ilog2(),
            log_stride: self.leaf.ilog2() + done,
            direction,
            root_step: direction.wrapping_shl(self.node().log_order() + done),
            twist: self.node().exponent() as u32,
            log_order: self.log_order(),
            ..self.prime.map_or_else(Params::default, field_params)
        }
    }

    fn bytes(&self, items: usize) -> u64 {
        (items * self.points()) as u64 * u64::from(self.element_bytes())
    }

    /// Kernels that see only points are the same for real terms as for complex ones.
    fn point_terms(&self) -> Terms {
        if self.terms == Terms::Real { Terms::Complex } else { self.terms }
    }

    fn plain(&self, entry: &'static str, terms: Terms) -> Kernel {
        Kernel::plain(Module::PerStage(terms), entry)
    }

    fn fused(&self, entry: &'static str, stages: u32, params: &Params) -> Kernel {
        let sees_terms = matches!(entry, "first_pass" | "last_pass");
        let run_bytes = u64::from(self.element_bytes()) << (params.log_stride + stages - MIN_PASS_STAGES);
        let tile = Tile {
            stages,
            log_invocations: self.log_invocations,
            twisted: sees_terms && self.node() != Node::CYCLIC,
            leaves: entry == "product_pass" && self.leaf > 1,
            regrouped: entry != "last_pass" && run_bytes < SECTOR_BYTES.into(),
        };
        Kernel {
            module: Module::Fused(if sees_terms { self.terms } else { self.point_terms() }),
            entry,
            tile: Some(tile),
            wide: false,
        }
    }

    /// Passes of these radices from points to points, after `done` stages; `None` stands for all the radix-2 stages.
    fn passes(&self, radices: Option<&[u32]>, items: usize, mut done: u32, direction: u32) -> Vec<Pass> {
        let stages = vec![1; self.stages() as usize];
        let pass = |&stages: &u32| {
            let params = self.params(items, done, direction);
            done += stages;
            let kernel = match radices {
                Some(_) => self.fused("inner_pass", stages, &params),
                None => self.plain("stage", self.point_terms()),
            };
            (kernel, params, 2 * self.bytes(items))
        };
        radices.unwrap_or(&stages).iter().map(pass).collect()
    }

    /// Makes the passes start from an operand: the first of them itself if it is a fused one.
    fn read_operand<B>(&self, passes: &mut Vec<Pass>, operand: &Stored<B>) {
        let Stored { input, items, width, .. } = *operand;
        let (kernel, params) = match passes.first() {
            Some(&(Kernel { tile: Some(tile), .. }, params, _)) => {
                passes.remove(0);
                (self.fused("first_pass", tile.stages, &params), params)
            }
            _ => (self.plain("pad", self.terms), self.params(items, 0, 1)),
        };
        let params = Params {
            first: input.first as u32,
            item_stride: input.stride as u32,
            terms: input.len as u32,
            total: input.total as u32,
            width: width as u32,
            sign_weight: if operand.signed { params.radix } else { 0 },
            ..params
        };
        let kernel = Kernel { wide: self.terms == Terms::Integers && width > 1, ..kernel };
        passes.insert(0, (kernel, params, self.bytes(items) + 4 * (items * input.len * width) as u64));
    }

    /// Makes the passes end in results: the last of them itself if it is a plain fused one.
    fn write_results(&self, passes: &mut Vec<Pass>, base: usize, scale: u32) {
        let batch = self.batch;
        let (kernel, params) = match passes.last() {
            Some(&(Kernel { entry: "inner_pass", tile: Some(tile), .. }, params, _)) => {
                passes.pop();
                (self.fused("last_pass", tile.stages, &params), params)
            }
            _ => (self.plain("unpad", self.terms), self.params(batch.count, 0, 1)),
        };
        let params = Params {
            twist: params.twist.wrapping_neg(),
            item_stride: batch.keep as u32,
            terms: batch.keep as u32,
            total: batch.out_total as u32,
            skip: batch.skip as u32,
            base: base as u32,
            scale,
            ..params
        };
        let term_bytes = if self.terms == Terms::Complex { 8 } else { 4 };
        passes.push((kernel, params, self.bytes(batch.count) + term_bytes * batch.out_total as u64));
    }

    /// The bits of `factor` / 2^`log`, as a constant of the lane.
    fn scale(&self, factor: u32, log: u32) -> u32 {
        self.prime.map_or(0.5f32.powi(log as i32).to_bits(), |prime| prime.montgomery(prime.shift_down(factor, log)))
    }

    /// Takes an operand as far as [`Self::multiply`] needs it, into `to`. Spoils the last work buffer.
    pub fn prepare<B: Clone>(&self, space: &Workspace<B>, operand: &Stored<B>, to: &B) -> Vec<Step<B>> {
        let radices = self.radices();
        let mut passes =
            self.passes(radices.as_deref().map(|radices| &radices[..radices.len() - 1]), operand.items, 0, 1);
        self.read_operand(&mut passes, operand);
        let spare = &space.work[2];
        let pair = if passes.len() % 2 == 1 { [to, spare] } else { [spare, to] };
        chain(passes, space.roots, [&operand.buffer; 2], pair, to)
    }

    /// Multiplies what [`Self::prepare`] left in the first work buffer by `b`, or by itself.
    pub fn multiply<B: Clone>(&self, space: &Workspace<B>, b: Option<&B>, results: &Results<B>) -> Vec<Step<B>> {
        let (count, [a, _, spare]) = (self.batch.count, space.work);
        let shares_b = b.is_some() && self.batch.b.stride == 0;
        let params = Params {
            other_mask: if shares_b { self.points() as u32 - 1 } else { u32::MAX },
            is_square: b.is_none().into(),
            ..self.params(count, 0, INVERSE)
        };
        let (kernel, mut passes) = match self.radices() {
            Some(mut radices) => {
                radices.reverse();
                let rest = self.passes(Some(&radices[1..]), count, radices[0], INVERSE);
                (self.fused("product_pass", radices[0], &params), rest)
            }
            None => {
                let entry = if self.leaf > 1 { "pointwise_leaves" } else { "pointwise" };
                (self.plain(entry, self.point_terms()), self.passes(None, count, 0, INVERSE))
            }
        };
        passes.insert(0, (kernel, params, (2 + u64::from(b.is_some())) * self.bytes(count)));
        // The pointwise product left out a factor of 2^32.
        let factor = self.prime.map_or(1, |prime| prime.montgomery(results.factor));
        self.write_results(&mut passes, results.base, self.scale(factor, self.stages()));
        chain(passes, space.roots, [a, b.unwrap_or(a)], [spare, a], results.buffer)
    }

    /// The values at the powers of the table's root or, if `conjugate`, of its inverse; over the length if `scaled`.
    pub fn transform<B: Clone>(
        &self,
        space: &Workspace<B>,
        operand: &Stored<B>,
        [conjugate, scaled]: [bool; 2],
        to: &B,
    ) -> Vec<Step<B>> {
        let mut passes = self.passes(self.radices().as_deref(), operand.items, 0, if conjugate { INVERSE } else { 1 });
        self.read_operand(&mut passes, operand);
        self.write_results(&mut passes, 0, self.scale(1, if scaled { self.stages() } else { 0 }));
        chain(passes, space.roots, [&operand.buffer; 2], [&space.work[0], &space.work[1]], to)
    }
}

pub fn field_params(prime: &Prime) -> Params {
    let radix = prime.radix.value;
    Params {
        prime: prime.p,
        prime_inverse: prime.inverse,
        radix,
        radix_squared: prime.montgomery(radix),
        ..Params::default()
    }
}

/// Gives passes their buffers: the first reads `from`, each writes to the next of `pair`, and the last writes to `to`.
fn chain<B: Clone>(passes: Vec<Pass>, roots: &B, from: [&B; 2], pair: [&B; 2], to: &B) -> Vec<Step<B>> {
    let last = passes.len() - 1;
    let step = |(index, (kernel, params, bytes)): (usize, Pass)| {
        let [source, other] = if index == 0 { from } else { [pair[(index - 1) % 2]; 2] };
        let destination = if index == last { to } else { pair[index % 2] };
        Step { kernel, params, buffers: [roots, source, other, destination].map(B::clone), bytes }
    };
    passes.into_iter().enumerate().map(step).collect()
}
