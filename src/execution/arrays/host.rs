//! Arrays in the host's memory, and the operations on them that take linear time.

use super::{Kind, Operation};
use crate::cpu::{self, InstructionSet};
use crate::error::Error;
use crate::lanes::{ArrayLane, Storing, TransformField, Words, own_term, with_array_lane};
use crate::lean::MapBoth;
use crate::plan::{Axis, View};
use crate::runtime::memory::zeros;
use crate::runtime::threads::{each, pieces};
use crate::runtime::thresholds::{PARALLEL_BYTES, STRIP_LEN};
use crate::stop::Result;
use bytemuck::{cast_slice, cast_slice_mut};
use std::ops::{Deref, DerefMut};

/// Reduced terms, aligned for any lane.
pub struct HostTerms {
    pairs: Vec<u64>,
    words: usize,
}

impl Deref for HostTerms {
    type Target = [u32];
    fn deref(&self) -> &[u32] {
        &cast_slice(&self.pairs)[..self.words]
    }
}

impl DerefMut for HostTerms {
    fn deref_mut(&mut self) -> &mut [u32] {
        &mut cast_slice_mut(&mut self.pairs)[..self.words]
    }
}

impl HostTerms {
    pub fn zeros(lane: ArrayLane, len: usize) -> Result<Self> {
        let words = len.saturating_mul(lane.width());
        Ok(Self { pairs: zeros(words.div_ceil(2))?, words })
    }

    /// From floats, or from unsigned integers that are at least as wide as a residue.
    pub fn reduced(set: InstructionSet, lane: ArrayLane, terms: Words) -> Result<Self> {
        let mut own = Self::zeros(lane, terms.len())?;
        reduce(set, lane, terms, &mut own);
        Ok(own)
    }
}

pub(super) fn reduce(set: InstructionSet, lane: ArrayLane, terms: Words, out: &mut [u32]) {
    match lane.field() {
        _ if out.is_empty() => {}
        None => pieces(out, 1, |first, out| out.copy_from_slice(&terms.data[first..][..out.len()])),
        Some(TransformField::Words(prime)) => cpu::reduce(set, &prime, terms, out),
        Some(_) => pieces(out, lane.width(), |first, out| {
            for (to, from) in out.chunks_exact_mut(lane.width()).zip(terms.slice(first..terms.len()).iter()) {
                to.copy_from_slice(&lane.words(lane.term(from))[..to.len()]);
            }
        }),
    }
}

/// Does the operation and says so, unless it is a product, a transform or an inversion of residues.
pub(super) fn apply(
    set: InstructionSet,
    lane: ArrayLane,
    operation: &Operation,
    operands: [&[u32]; 2],
    out: &mut [u32],
) -> Result<bool> {
    match operation.kind {
        Kind::Multiply(_) | Kind::Transform(..) => return Ok(false),
        Kind::Invert if !lane.is_float() => return Ok(false),
        Kind::Invert => {
            for (to, from) in out.chunks_mut(lane.width()).zip(operands[0].chunks(lane.width())) {
                let term: num_complex::Complex<f64> = own_term(lane.term(from));
                (term != Default::default()).then_some(()).ok_or(Error::DivisionByZero)?;
                to.copy_from_slice(&lane.words(crate::lanes::any_term(term.inv()))[..to.len()]);
            }
        }
        Kind::Export => out.copy_from_slice(operands[0]),
        Kind::PickBits(period) => {
            for (index, (to, from)) in out.iter_mut().zip(operands[0]).enumerate() {
                *to = from >> (index & (period - 1)) & 1;
            }
        }
        Kind::Convert => {
            reduce(set, lane, Words::unsigned(operands[0], operands[0].len() / operation.result.len()), out)
        }
        _ => with_array_lane!(lane, |arithmetic| linear(arithmetic, lane.width(), operation, operands, out)),
    }
    Ok(true)
}

/// The result is not empty.
fn linear<A: Storing>(arithmetic: A, width: usize, operation: &Operation, operands: [&[u32]; 2], out: &mut [u32]) {
    let term = |side: usize, index: usize| A::load(&operands[side][index * width..][..width]);
    let (dims, columns) = (operation.operands[0], operation.result.columns);
    let (views, factors) = match &operation.kind {
        Kind::Sum(parts) => (parts.map_both(|part| part.0), Some(parts.map_both(|part| own_term::<A::Value>(part.1)))),
        Kind::Termwise(views) => (*views, None),
        Kind::Contract(contraction) => {
            return pieces(out, width, |first, out| {
                for (index, to) in (first..).zip(out.chunks_exact_mut(width)) {
                    let summand = |summand: usize| {
                        let seen = |side, steps| {
                            term(side, contraction.row(steps, index / columns, summand) * columns + index % columns)
                        };
                        let x = seen(0, contraction.steps);
                        contraction.other_steps.map_or(x, |steps| arithmetic.mul(x, seen(1, steps)))
                    };
                    A::store(
                        (0..contraction.counts[3])
                            .map(summand)
                            .fold(Default::default(), |sum, x| arithmetic.add(sum, x)),
                        to,
                    );
                }
            });
        }
        kind => {
            let (Kind::Weigh(axis) | Kind::Evaluate(axis, _)) = kind else { return };
            let (len, [apart, step]) =
                (dims.along(*axis), if *axis == Axis::Down { [1, dims.columns] } else { [dims.columns, 1] });
            // A strip of sums at a time, so that a matrix is read along its rows.
            let strip = if *axis == Axis::Down { STRIP_LEN } else { 1 };
            let unit = strip.max(PARALLEL_BYTES / 4 / len.max(1));
            return each(out, columns * width, &|set, out| {
                each(out, unit * width, &|index, out| {
                    for (first, out) in (index * unit..).step_by(strip).zip(out.chunks_mut(strip * width)) {
                        let mut sums = vec![A::Value::default(); out.len() / width];
                        for j in (0..len).rev() {
                            for (sum, at) in sums.iter_mut().zip((first..).map(|sequence| sequence * apart + j * step))
                            {
                                *sum = match kind {
                                    Kind::Evaluate(_, points) => {
                                        arithmetic.add(arithmetic.mul(own_term(points[set]), *sum), term(0, at))
                                    }
                                    _ => arithmetic.add(*sum, arithmetic.mul(term(1, set * len + j), term(0, at))),
                                };
                            }
                        }
                        out.chunks_mut(width).zip(sums).for_each(|(to, sum)| A::store(sum, to));
                    }
                })
            });
        }
    };
    pieces(out, width, |first, out| {
        let (mut row, mut column) = (first / columns, first % columns);
        for to in out.chunks_exact_mut(width) {
            let seen = |side: usize, view: &View| {
                view.index(row, column).map_or(Default::default(), |index| term(side, index))
            };
            let (x, y) = (seen(0, &views[0]), seen(1, &views[1]));
            let sum = |[a, b]: [A::Value; 2]| arithmetic.add(arithmetic.mul(a, x), arithmetic.mul(b, y));
            A::store(factors.map_or_else(|| arithmetic.mul(x, y), sum), to);
            (row, column) = if column + 1 == columns { (row + 1, 0) } else { (row, column + 1) };
        }
    });
}
