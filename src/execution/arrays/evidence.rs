//! What shows that an operation on a device was done rightly: samples that the device takes, and equations between them
//! and the known measures of the operands.
//!
//! The result is sampled first, and the operands last. In any other order, damage between two samples could go unseen.

use super::gauge::Gauge;
use super::{Kind, Operation};
use crate::execution::check::Measure;
use crate::gpu::{Array, Operator, Role, Viewed, Weights};
use crate::lanes::{AnyTerm, any_term};
use crate::lean::MapBoth;
use crate::plan::{Axis, Dims, Direction, Keep, Ntt, View};
use crate::runtime::thresholds::{FLOAT_CHECK_TOLERANCE, FLOAT_VISIBILITY, WEIGHING_RADICES};
use crate::stop::Result;

#[derive(Clone, Copy)]
enum Value {
    Sample(usize),
    /// An operand's known measure, times a power of x.
    Operand {
        side: usize,
        shift: usize,
    },
    /// That of the product of both.
    Product,
}

const RESULT: Value = Value::Sample(0);

/// The first value is the sum of the others, each times its constant.
type Equation = (Value, Vec<(AnyTerm, Value)>);

#[derive(Default)]
pub struct Evidence {
    /// The first is of the result.
    pub samples: Vec<Array>,
    /// That of an operand in another lane, which was taken in that lane.
    pub converted: Option<Array>,
    equations: Vec<Equation>,
}

struct Gatherer<'g, 's, 'a> {
    operator: &'g mut Operator<'s, 'a>,
    gauge: &'g Gauge,
    evidence: Evidence,
    /// Whether each operand was read for a sample, which counts only if it is still what it was.
    was_read: [bool; 2],
}

impl Evidence {
    /// The gauges are those of the result and of the first operand. `None` if the operation cannot be checked. Unless it `verifies`, it has only what the result cannot do without:
    /// the norm of floats, and whether an inversion has met a zero.
    pub fn gather(
        operator: &mut Operator,
        ([gauge, given], verifies): ([&Gauge; 2], bool),
        operation: &Operation,
        [a, b, result]: [&Array; 3],
    ) -> Result<Option<Self>> {
        let (a, b) = (&a.reshaped(operation.operands[0]), &b.reshaped(operation.operands[1]));
        let mut gatherer = Gatherer { operator, gauge, evidence: Self::default(), was_read: [false; 2] };
        let result = &result.reshaped(operation.result);
        gatherer.whole(result)?;
        if (verifies || matches!(operation.kind, Kind::Invert)) && !gatherer.of_operation(operation, [a, b, result])? {
            return Ok(None);
        }
        if verifies && matches!(operation.kind, Kind::Convert) {
            let operator =
                &mut Operator { stream: gatherer.operator.stream, lane: given.lane, schedule: Default::default() };
            return given
                .sample(operator, (a.whole(), None), a.dims)
                .map(|sample| Some(Self { converted: Some(sample), ..gatherer.evidence }));
        }
        let [first, second] = gatherer.was_read.map_both(|was_read| was_read && verifies);
        for (side, operand) in
            [first.then_some((0, a)), (second && !(first && a.is(b))).then_some((1, b))].into_iter().flatten()
        {
            let found = gatherer.whole(operand)?;
            gatherer.equate(found, Value::Operand { side, shift: 0 });
        }
        Ok(Some(gatherer.evidence))
    }

    /// From the measures of the samples and of the operands.
    pub fn holds(&self, gauge: &Gauge, samples: &[Measure], known: [Measure; 2]) -> bool {
        let (probe, one) = (&*gauge.probe, gauge.lane.integer(1));
        let measure = |value| match value {
            Value::Sample(index) => samples[index],
            Value::Operand { side, shift } => gauge.add_at(&Measure::default(), shift, &known[side]),
            Value::Product => Measure {
                values: probe.mul(&known[0].values, &known[1].values),
                squares: known[0].squares * known[1].squares,
            },
        };
        self.equations.iter().all(|(found, sum)| {
            let (found, mut expected) = (measure(*found), Default::default());
            let mut scale = found.norm();
            for &(factor, value) in sum {
                let term = measure(value);
                let values = if factor == one { term.values } else { probe.mul(&gauge.constant(factor), &term.values) };
                (expected, scale) = (probe.add(&expected, &values), scale + gauge.lane.magnitude(factor) * term.norm());
            }
            // Smooth floats are all but zero at the points, which then say nothing about them.
            let tolerance = FLOAT_CHECK_TOLERANCE * scale;
            let is_seen = scale == 0.0 || !probe.agree(&expected, &Default::default(), FLOAT_VISIBILITY * tolerance);
            is_seen && probe.agree(&found.values, &expected, tolerance)
        })
    }
}

impl Gatherer<'_, '_, '_> {
    fn sample(&mut self, terms: (Viewed, Option<Viewed>), dims: Dims) -> Result<Value> {
        self.evidence.samples.push(self.gauge.sample(self.operator, terms, dims)?);
        Ok(Value::Sample(self.evidence.samples.len() - 1))
    }

    fn whole(&mut self, array: &Array) -> Result<Value> {
        self.sample((array.whole(), None), array.dims)
    }

    fn equate(&mut self, found: Value, expected: Value) {
        self.evidence.equations.push((found, vec![(self.gauge.lane.integer(1), expected)]));
    }

    /// Says whether the operation can be checked.
    fn of_operation(&mut self, operation: &Operation, [a, b, result]: [&Array; 3]) -> Result<bool> {
        let (dims, given) = (result.dims, Value::Operand { side: 0, shift: 0 });
        let is_one_block = dims.len() <= self.gauge.block_len;
        match &operation.kind {
            Kind::Multiply(Keep::Wrap { .. }) => return Ok(false),
            Kind::Multiply(_) if dims.rows == 1 && is_one_block => self.equate(RESULT, Value::Product),
            Kind::Multiply(_) => return self.of_rows([a, b, result]),
            Kind::Sum(parts) => {
                let mut sum = Vec::new();
                for (side, (operand, &(view, factor))) in [a, b].into_iter().zip(parts).enumerate() {
                    let value = match view.shift(operand.dims.len(), dims).filter(|&shift| shift == 0 || is_one_block) {
                        _ if view.count == 0 => continue,
                        Some(shift) => Value::Operand { side, shift },
                        None => {
                            self.sample((operand.seen(view), None), dims).inspect(|_| self.was_read[side] = true)?
                        }
                    };
                    sum.push((factor, value));
                }
                self.evidence.equations.push((RESULT, sum));
            }
            Kind::Termwise([x, y]) => {
                let again = self.sample((a.seen(*x), Some(b.seen(*y))), dims)?;
                self.equate(RESULT, again);
                self.was_read = [true; 2];
            }
            Kind::Invert => {
                let lane = self.gauge.lane;
                let one = self
                    .operator
                    .shared_weights(Dims::flat(1), &|| lane.words(lane.integer(1))[..lane.width()].into())?;
                let ones = self.sample((one.seen(View { steps: [0; 2], ..View::whole(dims) }), None), dims)?;
                let products = self.sample((a.whole(), Some(result.whole())), dims)?;
                self.equate(products, ones);
                self.was_read[0] = true;
            }
            Kind::Weigh(_) | Kind::Evaluate(..) | Kind::Contract(_) | Kind::PickBits(_) | Kind::Convert => {
                let Some(again) = operation.record(self.operator, [a, b], WEIGHING_RADICES[1])? else {
                    return Ok(false);
                };
                let again = self.whole(&again)?;
                self.equate(RESULT, again);
                self.was_read = [true; 2];
            }
            &Kind::Transform(ntt, points) => {
                let mut undone = self.operator.transform(result, ntt.undone(), points, Role::Storage)?;
                if let Direction::Extend(factor) = ntt.direction {
                    let band = |terms: std::ops::Range<usize>| {
                        (View::band(dims, ntt.axis(), terms.clone()), dims.with(ntt.axis(), terms.len()))
                    };
                    let [low, high] = [band(0..ntt.len), band(ntt.len..ntt.out_len())];
                    if factor > 1 {
                        let excess = self.sample((undone.seen(high.0), None), high.1)?;
                        self.evidence.equations.push((excess, Vec::new()));
                    }
                    undone = self.operator.copied(undone.seen(low.0), low.1, Role::Storage)?;
                    let forward = Ntt { direction: Direction::Forward, order: Default::default(), ..ntt };
                    undone = self.operator.transform(&undone, forward, points.thinned(factor), Role::Storage)?;
                }
                let undone = self.whole(&undone)?;
                self.equate(undone, given);
            }
            Kind::Export => self.equate(RESULT, given),
        }
        Ok(true)
    }

    /// Evaluates every row at some further points, where those of the result must have the products of the operands'
    /// values. A value may have two parts: with t^2 = s, (a + b t)(c + d t) = a c + s b d + (a d + b c) t.
    fn of_rows(&mut self, arrays: [&Array; 3]) -> Result<bool> {
        let (gauge, Dims { rows, columns: len }) = (self.gauge, arrays[2].dims);
        let Some(probe) = gauge.row_probe(len)? else { return Ok(false) };
        let (weights, one) = (gauge.row_weights(self.operator, &*probe, len)?, gauge.lane.integer(1));
        let mut evaluate = |side: usize| {
            self.operator.weigh(arrays[side], Axis::Across, Weights::Given(&weights), WEIGHING_RADICES[0])
        };
        let (product, a, b) = (evaluate(2)?, evaluate(0)?, evaluate(1)?);
        let is_real = weights.dims.rows > probe.columns();
        let square = probe.non_square().map(any_term).or(is_real.then(|| gauge.lane.integer(-1)));
        let parts = 1 + usize::from(square.is_some());
        let dims = Dims { rows: weights.dims.rows / parts, columns: rows };
        let view = |values: &Array, part: usize| {
            let own = values.dims.columns as i64;
            View { first: part as i64 * own, steps: [parts as i64 * own, i64::from(own > 1)], start: 0, count: rows }
        };
        for part in 0..parts {
            let (found, mut sum) = (self.sample((product.seen(view(&product, part)), None), dims)?, Vec::new());
            for left in 0..parts {
                let factors = (a.seen(view(&a, left)), Some(b.seen(view(&b, left ^ part))));
                sum.push((square.filter(|_| left > part).unwrap_or(one), self.sample(factors, dims)?));
            }
            self.evidence.equations.push((found, sum));
        }
        self.was_read = [true; 2];
        Ok(true)
    }
}
