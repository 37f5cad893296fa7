//! A matrix whose rows are polynomials, in one lane or modulo each of several primes, and what takes several operations.

use super::session::Step;
use super::{Kind, LaneRing, Link, Operation, Session, State};
use crate::execution::Verify;
use crate::gpu::block_on;
use crate::lanes::{ArrayLane, Node, Words};
use crate::lean::{Collected, vec_of};
use crate::plan::{Axis, Dims, Keep, Shape, View};
use crate::runtime::thresholds::GPU_MIN_LEN;
use crate::stop::Result;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub struct Rows {
    /// One for each prime.
    pub links: Vec<Arc<Link>>,
    pub dims: Dims,
}

impl Rows {
    pub fn reshaped(&self, dims: Dims) -> Self {
        Self { dims, ..self.clone() }
    }

    /// The same terms in rows of this length, which is not 0.
    pub fn in_rows_of(&self, columns: usize) -> Self {
        self.reshaped(Dims { rows: self.dims.len() / columns, columns })
    }

    pub fn is_on_device(&self) -> bool {
        self.links.iter().all(|link| link.is_on_device())
    }
}

impl Session<'_> {
    /// As one row. `terms` gives those of the ring of an index.
    pub fn upload_row<'a>(&self, rings: &[Arc<LaneRing>], terms: &dyn Fn(usize) -> Words<'a>) -> Result<Rows> {
        let links = self.upload(&vec_of(rings.iter().zip((0..).map(terms))))?;
        Ok(Rows { dims: Dims::flat(links[0].len), links })
    }

    /// Checks them, and writes the terms of each prime to its part of `out`.
    pub fn download(&self, rows: &Rows, out: &mut [u32]) -> Result<()> {
        let mut outs = vec_of(out.chunks_mut((out.len() / rows.links.len()).max(1)));
        block_on(self.settle(&rows.links, Some(&mut outs)))
    }

    /// `operation` is given the index of each prime, and its lane.
    pub fn try_each(
        &self,
        [a, b]: [&Rows; 2],
        operation: &dyn Fn(usize, ArrayLane) -> Result<Operation>,
    ) -> Result<Rows> {
        let operations = a
            .links
            .iter()
            .enumerate()
            .map(|(index, link)| operation(index, link.ring.lane()))
            .collected::<Result<Vec<_>>>()?;
        let steps = a.links.iter().zip(&b.links).zip(&operations).map(|((a, b), operation)| Step {
            ring: &a.ring,
            operation,
            operands: [a, b],
        });
        Ok(Rows { links: self.apply(&vec_of(steps))?, dims: operations[0].result })
    }

    pub fn each(&self, operands: [&Rows; 2], operation: &dyn Fn(ArrayLane) -> Operation) -> Result<Rows> {
        self.try_each(operands, &|_, lane| Ok(operation(lane)))
    }

    pub fn seen(&self, x: &Rows, view: View, result: Dims) -> Result<Rows> {
        self.each([x; 2], &|lane| Operation::scaled(x.dims, view, result, lane.integer(1)))
    }

    pub fn transposed(&self, x: &Rows) -> Result<Rows> {
        let result = x.dims.transposed();
        if result.rows.min(result.columns) <= 1 {
            Ok(x.reshaped(result))
        } else {
            self.seen(x, View::transposing(x.dims), result)
        }
    }

    /// Every `step`th index of a range that the axis has, from its last if that is negative.
    pub fn slice(&self, x: &Rows, axis: Axis, range: Range<usize>, step: isize) -> Result<Rows> {
        let (count, first) = (
            range.len().div_ceil(step.unsigned_abs()),
            if step > 0 { range.start } else { range.end.saturating_sub(1) },
        );
        if (first, count) == (0, x.dims.along(axis)) {
            return Ok(x.clone());
        }
        self.seen(x, View::sliced(x.dims, axis, first, step as i64, count), x.dims.with(axis, count))
    }

    /// Some columns. Those past the end are zeros.
    pub fn window(&self, x: &Rows, columns: Range<usize>) -> Result<Rows> {
        if columns == (0..x.dims.columns) {
            Ok(x.clone())
        } else {
            self.each([x; 2], &|lane| Operation::window(lane, x.dims, columns.clone()))
        }
    }

    /// Each row as a shape keeps it.
    pub fn kept(&self, x: &Rows, keep: Keep) -> Result<Rows> {
        match keep {
            Keep::Window { start, len } => self.window(x, start..start + len),
            Keep::Wrap { len, .. } if x.dims.columns <= len => self.window(x, 0..len),
            Keep::Wrap { len, node } => {
                self.kept(&self.each([x; 2], &|lane| Operation::fold(lane, x.dims, len, node != Node::CYCLIC))?, keep)
            }
        }
    }

    pub fn add(&self, [a, b]: [&Rows; 2], subtract: bool) -> Result<Rows> {
        self.each([a, b], &|lane| Operation::sum(lane, [a.dims, b.dims], 0, subtract))
    }

    /// The arrays of some indices, which are not none, side by side.
    pub fn joined(&self, indices: Range<usize>, part: &dyn Fn(usize) -> Result<Rows>) -> Result<Rows> {
        if indices.len() == 1 {
            return part(indices.start);
        }
        let middle = indices.start + indices.len() / 2;
        let (low, high) = (self.joined(indices.start..middle, part)?, self.joined(middle..indices.end, part)?);
        self.each([&low, &high], &|lane| Operation::sum(lane, [low.dims, high.dims], low.dims.columns, false))
    }

    /// The weighted sums along an axis. The result has a row for each row of reduced weights.
    pub fn weighed(&self, x: &Rows, weights: &Rows, axis: Axis) -> Result<Rows> {
        let (operands, result) =
            ([x.dims, weights.dims], Dims { rows: weights.dims.rows, columns: x.dims.along(axis.other()) });
        self.each([x, weights], &|_| Operation { kind: Kind::Weigh(axis), operands, result })
    }

    /// Each row of `a` times that of `b`, or times its only one. No row is empty.
    pub fn multiply(&self, [a, b]: [&Rows; 2], keep: Keep) -> Result<Rows> {
        let (operands, links) = ([a.dims, b.dims], || a.links.iter().chain(&b.links));
        // The check of a wrapped product needs the terms that wrap.
        let is_unchecked = self.job.engine.settings.verify == Verify::Off
            && links().all(|link| link.ring.lane().narrow().is_some_and(|lane| lane.prime().is_some()));
        let is_on_host = links().all(|link| matches!(link.state(), State::Host(_)));
        let shape = Shape { keep, ..Shape::single(a.dims.columns, b.dims.columns) };
        if matches!(keep, Keep::Wrap { .. }) && shape.suits_transform(GPU_MIN_LEN) && (is_unchecked || is_on_host) {
            let result = a.dims.with(Axis::Across, shape.out_len());
            return self.each([a, b], &|_| Operation { kind: Kind::Multiply(keep), operands, result });
        }
        self.kept(&self.each([a, b], &|_| Operation::product(operands))?, keep)
    }

    /// The residues of one prime, as integers modulo each of some others.
    pub fn converted(&self, x: &Rows, prime: usize, rings: &[Arc<LaneRing>]) -> Result<Rows> {
        let own = Rows { links: vec![x.links[prime].clone()], ..*x };
        // Terms on a device need not be reduced until an operation has made them.
        let (reduced, operation) =
            (self.seen(&own, View::whole(x.dims), x.dims)?, &Operation::of_one(Kind::Convert, x.dims, x.dims));
        let steps = vec_of(rings.iter().map(|ring| Step { ring, operation, operands: [&reduced.links[0]; 2] }));
        Ok(Rows { links: self.apply(&steps)?, ..*x })
    }
}
