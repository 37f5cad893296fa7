//! The dispatches of a batch of transforms, as plain data. The first pass reads the caller's layout and order, the last
//! writes them, and either may apply the coset.

use super::constants;
use super::kernels::{EndPass, Entry, Kernel, Terms, Tile};
use super::stockham::{INVERSE, Pass, Stockham};
use super::uniforms::{Ends, padded};
use crate::backend::Schedule;
use crate::lanes::{AnyTerm, any_term, own_term, with_transform_field};
use crate::lean::{Collected, MapBoth};
use crate::plan::{Direction, Ntt, Order, Points};
use crate::runtime::thresholds::{MAX_FUSED_ELEMENT_BYTES, MAX_PASS_STAGES};
use num_complex::Complex;

/// A batch whose length is a power of two, and how it is to be computed.
#[derive(Clone, Copy)]
pub struct Transform {
    pub ntt: Ntt,
    pub points: Points,
    pub schedule: Schedule,
    /// Of a fused pass.
    pub log_invocations: u32,
}

/// One side of a transform in one direction.
#[derive(Clone, Copy)]
struct Side {
    /// As shaders/ends.wgsl describes it.
    layout: [usize; 4],
    has_coset: bool,
}

impl Points {
    /// The direction in which the passes take the table's roots to make the values at these points.
    pub(super) fn direction(&self) -> u32 {
        if self.lane.is_float() && own_term::<Complex<f64>>(self.root).im < 0.0 { INVERSE } else { 1 }
    }
}

impl Transform {
    fn leaf(&self) -> usize {
        self.ntt.leaf(self.points.lane.width())
    }

    fn items(&self) -> usize {
        self.ntt.count.div_ceil(self.leaf())
    }

    fn stockham(&self, len: usize) -> Stockham {
        let (Points { lane, root, .. }, log_order) = (self.points, self.ntt.out_len().ilog2());
        Stockham {
            terms: Terms::of(lane),
            field: constants::of_lane(lane),
            element_bytes: 4 * lane.width() as u32,
            points: len * self.leaf(),
            leaf: self.leaf(),
            log_order,
            twist: 0,
            shift: constants::shift(lane, root, log_order),
            schedule: self.schedule,
            log_invocations: self.log_invocations,
        }
    }

    /// The bytes of a buffer that any pass but the last writes.
    pub fn work_bytes(&self) -> u64 {
        self.stockham(self.ntt.out_len()).work_bytes(self.items())
    }

    /// Coefficient j is multiplied by the first of these times the jth power of the second.
    pub fn scaling(&self) -> [AnyTerm; 2] {
        let Self { ntt, points: Points { lane, coset, .. }, .. } = *self;
        match lane.field() {
            Some(field) => with_transform_field!(field, |field| ntt.scaling(field, own_term(coset)).map_both(any_term)),
            None => [any_term(if ntt.direction == Direction::Forward { 1.0 } else { 1.0 / ntt.len as f64 }), coset],
        }
    }

    /// Each reads what the one before has written.
    pub fn passes(&self) -> Vec<Pass> {
        let (Ntt { len, order, direction, .. }, out_len, leaf) = (self.ntt, self.ntt.out_len(), self.leaf());
        let (one, [scale, _], forward) = (self.points.lane.integer(1), self.scaling(), self.points.direction());
        let callers = |len: usize, order: Order| {
            let [term_step, apart] = self.ntt.steps(len);
            Side { layout: [apart * leaf, term_step, len, usize::from(order == Order::BitReversed)], has_coset: false }
        };
        let on_coset = |side| Side { has_coset: self.points.coset != one, ..side };
        let (natural, own) =
            (callers(len, Order::Natural), Side { layout: [len * leaf, leaf, len, 0], has_coset: false });
        let to_values = |from| self.one_way(out_len, forward, [on_coset(from), callers(out_len, order)], one);
        let to_coefficients = |sides| self.one_way(len, forward.wrapping_neg(), sides, scale);
        match direction {
            Direction::Forward => to_values(natural),
            Direction::Inverse => to_coefficients([callers(len, order), on_coset(natural)]),
            Direction::Extend(_) => [to_coefficients([natural, own]), to_values(own)].concat(),
        }
    }

    fn one_way(&self, len: usize, direction: u32, [read, written]: [Side; 2], scale: AnyTerm) -> Vec<Pass> {
        let (stockham, lane, items) = (self.stockham(len), self.points.lane, self.items());
        // Sixteen wider points would not fit an invocation's registers.
        let fused = stockham.radices().filter(|_| stockham.element_bytes <= MAX_FUSED_ELEMENT_BYTES);
        let most = if self.schedule == Schedule::Fused { MAX_PASS_STAGES } else { 1 };
        let count = stockham.stages().div_ceil(most).max(1);
        let staged = || (0..count).map(|pass| (stockham.stages() + pass) / count).collected();
        let (radices, stored, mut done) = (fused.clone().unwrap_or_else(staged), read.layout[2], 0);
        let pass = |(index, &stages): (usize, &u32)| {
            let (is_first, is_last) = (index == 0, index + 1 == radices.len());
            let entry = match fused {
                None => Entry::STAGED_PASS,
                Some(_) if is_first || is_last => Entry::END_PASS,
                Some(_) => Entry::INNER_PASS,
            };
            let mut pass = stockham.pass(entry, fused.as_ref().map(|_| stages), items, done, direction);
            done += stages;
            let (opens, closes) = (is_first.then_some(read), is_last.then_some(written));
            let [opens, closes] = [opens, closes].map_both(|side| side.map_or(0, |side| 1 + u32::from(side.has_coset)));
            if entry == Entry::END_PASS {
                // Only a lane with shifts can reduce a term for less than a product.
                let read_factors =
                    if opens == 1 && stockham.shift != 0 && scale == lane.integer(1) { 0 } else { opens };
                let log_padding = if is_first { (len / stored).ilog2().min(2) } else { 0 };
                let end = Some(EndPass { is_first, is_last, read_factors, writes_powers: closes == 2, log_padding });
                let tile = pass.kernel.tile.map(|tile| Tile { regrouped: tile.regrouped && !is_last, ..tile });
                pass.kernel = Kernel { end, tile, ..pass.kernel };
            }
            let [read, written] = [read, written].map_both(|side| side.layout.map(|field| field as u32));
            let (scale, sequences, log_powers) = (lane.factor(scale, 0), self.ntt.count as u32, self.ntt.len.ilog2());
            pass.own = padded(&Ends { scale, read, written, sequences, log_powers, stages, opens, closes });
            let zeros = if is_first { pass.bytes / 2 / len as u64 * (len - stored) as u64 } else { 0 };
            Pass { bytes: pass.bytes - zeros, ..pass }
        };
        radices.iter().enumerate().map(pass).collected()
    }
}
