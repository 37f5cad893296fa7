//! The operations on arrays, as plain data, and the commands by which a device does each.

use crate::execution::check::error_bound;
use crate::gpu::{Array, Operator, Role, Weights};
use crate::lanes::{AnyTerm, ArrayLane};
use crate::lean::MapBoth;
use crate::plan::{Axis, Contraction, Dims, Direction, Keep, Ntt, Points, Shape, View};
use crate::runtime::thresholds::WEIGHING_RADICES;
use crate::stop::Result;
use std::sync::Arc;

/// One that takes a single operand is given it twice.
#[derive(Clone)]
pub struct Operation {
    pub kind: Kind,
    pub operands: [Dims; 2],
    pub result: Dims,
}

#[derive(Clone)]
pub enum Kind {
    /// Of each row by that of the second operand, or by its only one. A wrapped product cannot be checked on a device.
    Multiply(Keep),
    /// A view of each operand, times a constant.
    Sum([(View, AnyTerm); 2]),
    Termwise([View; 2]),
    Invert,
    /// The second operand has rows of reduced weights. The result has a row for each.
    Weigh(Axis),
    /// The result has a row for each point.
    Evaluate(Axis, Arc<[AnyTerm]>),
    Transform(Ntt, Points),
    Contract(Contraction),
    /// Of reduced residue i, which is one word, bit i modulo this power of two. With 1, that is the residue's parity.
    PickBits(usize),
    /// The reduced residues of another lane, as integers.
    Convert,
    /// A copy in a buffer for the application.
    Export,
}

impl Operation {
    pub fn of_one(kind: Kind, operand: Dims, result: Dims) -> Self {
        Self { kind, operands: [operand; 2], result }
    }

    /// A view of the operand, times a constant.
    pub fn scaled(operand: Dims, view: View, result: Dims, factor: AnyTerm) -> Self {
        Self::of_one(Kind::Sum([(view, factor), (View::ZEROS, factor)]), operand, result)
    }

    /// Some columns. Those past the end are zeros.
    pub fn window(lane: ArrayLane, operand: Dims, columns: std::ops::Range<usize>) -> Self {
        let stored = columns.start.min(operand.columns)..columns.end.min(operand.columns);
        Self::scaled(
            operand,
            View::band(operand, Axis::Across, stored),
            operand.with(Axis::Across, columns.len()),
            lane.integer(1),
        )
    }

    /// One step towards the remainders of rows that are longer than `len`, modulo x^`len` - 1, or + 1 if it `subtracts`.
    /// An even power of x^`len` is 1 for both, so each step halves the length.
    pub fn fold(lane: ArrayLane, operand: Dims, len: usize, subtracts: bool) -> Self {
        let cut = len * (operand.columns.div_ceil(len).next_power_of_two() / 2);
        let halves = [(0..cut, 1), (cut..operand.columns, if cut == len && subtracts { -1 } else { 1 })];
        let halves =
            halves.map_both(|(columns, sign)| (View::band(operand, Axis::Across, columns), lane.integer(sign)));
        Self::of_one(Kind::Sum(halves), operand, operand.with(Axis::Across, cut))
    }

    /// The rows of the first operand, plus or minus those of the second times x^`shift`.
    pub fn sum(lane: ArrayLane, [a, b]: [Dims; 2], shift: usize, subtract: bool) -> Self {
        let second = (View { start: shift, ..View::whole(b) }, lane.integer(if subtract { -1 } else { 1 }));
        let result =
            Dims { rows: if a.rows == 1 { b.rows } else { a.rows }, columns: a.columns.max(b.columns + shift) };
        Self { kind: Kind::Sum([(View::whole(a), lane.integer(1)), second]), operands: [a, b], result }
    }

    /// The whole products of rows that are not empty.
    pub fn product([a, b]: [Dims; 2]) -> Self {
        let result = a.with(Axis::Across, a.columns + b.columns - 1);
        Self { kind: Kind::Multiply(Keep::Window { start: 0, len: result.columns }), operands: [a, b], result }
    }

    /// A single row or a single column of either operand is repeated.
    pub fn termwise([a, b]: [Dims; 2]) -> Self {
        let longer = |axis| if a.along(axis) == 1 { b.along(axis) } else { a.along(axis) };
        let result = Dims { rows: longer(Axis::Down), columns: longer(Axis::Across) };
        let view = |dims: Dims| {
            let whole = View::whole(dims);
            let along = i64::from(dims.columns == result.columns);
            View { steps: [whole.steps[0], along], count: result.columns, ..whole }
        };
        Self { kind: Kind::Termwise([view(a), view(b)]), operands: [a, b], result }
    }

    /// That of a product which keeps these terms.
    pub fn shape(&self, keep: Keep) -> Shape {
        let [a, b] = self.operands;
        Shape { count: a.rows, a_len: a.columns, b_len: b.columns, shared_b: b.rows < a.rows, keep }
    }

    /// For floats of these norms, the norm that the result's rounding errors are relative to.
    pub(super) fn norm(&self, lane: ArrayLane, [x, y]: [f64; 2]) -> f64 {
        match &self.kind {
            Kind::Multiply(_) | Kind::Weigh(_) => x * y,
            Kind::Sum([(_, a), (view, b)]) => {
                lane.magnitude(*a) * x + if view.count > 0 { lane.magnitude(*b) * y } else { 0.0 }
            }
            Kind::Termwise(_) => x * y / (self.operands[0].len().min(self.operands[1].len()) as f64).sqrt(),
            Kind::Evaluate(axis, points) => {
                let len = self.operands[0].along(*axis) as f64;
                let largest = points.iter().map(|&point| lane.magnitude(point)).fold(1.0, f64::max);
                if x == 0.0 { 0.0 } else { x * len.sqrt() * largest.powf(len - 1.0) }
            }
            Kind::Transform(ntt, _) => {
                x * (ntt.len as f64).powf(if ntt.direction == Direction::Inverse { -0.5 } else { 0.5 })
            }
            Kind::Contract(Contraction { other_steps: Some(_), .. }) => x * y / (self.result.columns as f64).sqrt(),
            Kind::Contract(Contraction { counts, .. }) => {
                x * (counts.iter().product::<usize>() as f64 / self.operands[0].rows as f64)
                    .max(counts[3] as f64)
                    .sqrt()
            }
            Kind::Invert | Kind::PickBits(_) | Kind::Convert | Kind::Export => x,
        }
    }

    /// How far apart a term of two sound results can be.
    pub(super) fn tolerance(&self, lane: ArrayLane, [x, y]: [f64; 2]) -> f64 {
        match self.kind {
            Kind::Termwise(_) => error_bound(2) * x * y,
            Kind::Contract(Contraction { counts, other_steps, .. }) => {
                error_bound(2) * counts[3] as f64 * x * other_steps.map_or(1.0, |_| y)
            }
            _ => error_bound(2 * self.result.len().max(self.operands[0].len())) * self.norm(lane, [x, y]),
        }
    }

    /// The result, unless the shaders have no way to make it. `radix` is that of weighted sums.
    pub fn record(&self, operator: &mut Operator, [a, b]: [&Array; 2], radix: usize) -> Result<Option<Array>> {
        let (a, b, result) = (&a.reshaped(self.operands[0]), &b.reshaped(self.operands[1]), self.result);
        let one = operator.lane.integer(1);
        let reduced =
            |operator: &mut Operator| operator.combine([(a.whole(), one), (a.seen(View::ZEROS), one)], result);
        let array = match &self.kind {
            Kind::Multiply(keep) => {
                let is_turned = a.dims.rows == 1 && a.dims.columns < b.dims.columns;
                return operator.multiply(if is_turned { [b, a] } else { [a, b] }, *keep);
            }
            &Kind::Sum([(x, first), (y, second)]) => {
                operator.combine([(a.seen(x), first), (b.seen(y), second)], result)
            }
            Kind::Termwise([x, y]) => operator.termwise([a.seen(*x), b.seen(*y)], result),
            Kind::Invert => return operator.lane.field().map(|field| operator.invert(a, field)).transpose(),
            Kind::Weigh(axis) => operator.weigh(a, *axis, Weights::Given(b), radix),
            Kind::Evaluate(axis, points) => operator.weigh(a, *axis, Weights::Powers(points), radix),
            Kind::Transform(ntt, _) if !ntt.out_len().is_power_of_two() => return Ok(None),
            Kind::Transform(ntt, points) => operator.transform(a, *ntt, *points, Role::Storage),
            Kind::Contract(contraction) => return operator.contract([a, b], *contraction),
            &Kind::PickBits(period) => operator.pick_bits(a, period),
            Kind::Convert if a.width != operator.lane.width() => return Ok(None),
            Kind::Convert => reduced(operator),
            Kind::Export if result.len() > operator.stream.gpu.segment_len(a.width) => return Ok(None),
            Kind::Export => reduced(operator).and_then(|terms| operator.copied(terms.whole(), result, Role::Export)),
        };
        array.map(Some)
    }

    pub fn record_result(&self, operator: &mut Operator, operands: [&Array; 2]) -> Result<Option<Array>> {
        self.record(operator, operands, WEIGHING_RADICES[0])
    }
}
