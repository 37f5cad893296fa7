//! One lane of a split product: columns, rows, columns again.

use super::Reader;
use super::store::Store;
use crate::cpu::{self, Columns};
use crate::error::Result;
use crate::execution::product::in_memory;
use crate::execution::{Fold, Job, Request};
use crate::lanes::{Arithmetic, Lane, Node, Roots, with_lane};
use crate::plan::{Keep, Lanes, Shape, Split, Target};
use crate::runtime::threads::pieces;
use bytemuck::{Zeroable, cast_slice_mut};

#[derive(Clone, Copy)]
pub struct Matrices<'a> {
    pub job: Job<'a>,
    pub split: &'a Split<Lanes>,
    /// That of the points, and what the results are multiplied by.
    pub lane: &'a Lane,
    pub factor: u32,
}

impl Matrices<'_> {
    fn part(self, taken: usize, parts: usize) -> Self {
        Self { job: self.job.with_progress(self.job.progress.part(taken, parts)), ..self }
    }

    /// Leaves the product of the operands, or the square of the only one, in `result`. `spare` holds the second meanwhile.
    pub fn multiply(self, (a, b): (&Reader, Option<&Reader>), [result, spare]: [&mut Store; 2]) -> Result<()> {
        let (rows, pool, target) = (self.split.rows, &self.job.cpu().pool, &Target::of(*self.lane));
        self.part(1, 8).transform_columns(Some(a), result)?;
        match b {
            Some(b) => self.part(1, 8).transform_columns(Some(b), spare)?,
            None => self.part(1, 8).job.progress.finish(),
        }
        {
            let words = rows.len * target.width;
            let (mut a_row, mut b_row) = (pool.take(words)?, pool.take(words)?);
            let mut product = pool.take(rows.shape(0).out_len() * target.width)?;
            for row in 0..rows.count {
                result.read(row * words, &mut a_row)?;
                if b.is_some() {
                    spare.read(row * words, &mut b_row)?;
                }
                let operands = [&a_row, if b.is_some() { &b_row } else { &a_row }].map(|row| target.words(row));
                let request = Request { shape: rows.shape(row), operands, target };
                in_memory(self.part(5, 8 * rows.count).job, request, &mut product).map(drop)?;
                with_lane!(*self.lane, |lane| wrap(
                    lane,
                    rows.node.descendant(rows.count, row),
                    rows.len,
                    &mut product
                ));
                result.write(row * words, &product[..words])?;
            }
        }
        self.part(1, 8).transform_columns(None, result)
    }

    /// Forwards from a source into the store, or without one backwards in place.
    fn transform_columns(self, source: Option<&Reader>, store: &mut Store) -> Result<()> {
        let (Self { job, split, lane, factor }, width, inverse) = (self, self.lane.width(), source.is_none());
        let (rows, words) = (split.rows, split.panel_columns * width);
        let columns =
            Columns { lane, factor: if inverse { factor } else { 1 }, rows: rows.count, node: rows.node, inverse };
        let mut panel = job.cpu().pool.take(rows.count * words)?;
        for first in (0..rows.len).step_by(split.panel_columns) {
            job.progress.check()?;
            for (start, values) in (first..).step_by(rows.len).zip(panel.chunks_mut(words)) {
                match source {
                    Some(read) => read(start, values)?,
                    None => store.read(start * width, values)?,
                }
            }
            cpu::transform_columns(job.cpu(), columns, &mut panel)?;
            for (start, values) in (first..).step_by(rows.len).zip(panel.chunks(words)) {
                store.write(start * width, values)?;
            }
            job.progress.part(split.panel_columns, rows.len).finish();
        }
        Ok(())
    }
}

/// Reduces a product modulo the node's x^`len` - w.
fn wrap<L: Roots>(lane: L, node: Node, len: usize, product: &mut [u32]) {
    let ((low, high), w) = (cast_slice_mut(product).split_at_mut(len), lane.node_root(node));
    pieces(&mut low[..high.len()], 1, |first, low| {
        low.iter_mut().zip(&high[first..]).for_each(|(low, &high)| *low = lane.add(*low, lane.mul(w, high)));
    });
}

/// Reads the results from `first` of a shape, given the terms of the transform. If that is of the `whole` product, any
/// wrapping is done here.
pub fn read_kept<A: Arithmetic>(
    arithmetic: A,
    (shape, whole): (&Shape, bool),
    terms: &Reader,
    first: usize,
    out: &mut [u32],
) -> Result<()> {
    match shape.keep {
        Keep::Window { start, .. } => terms(start + first, out),
        Keep::Wrap { .. } if !whole => terms(first, out),
        Keep::Wrap { .. } => {
            let (zero, len) = (Zeroable::zeroed(), out.len() / A::WIDTH);
            let turn = |from: usize, subtract: bool| {
                let mut wrapped = vec![zero; len];
                terms(from, cast_slice_mut(&mut wrapped[..len.min(shape.full_len() - from)]))?;
                wrapped.iter_mut().filter(|_| subtract).for_each(|term| *term = arithmetic.sub(zero, *term));
                Ok(wrapped)
            };
            let add = |sums: Result<Vec<_>>, more: Result<Vec<_>>| {
                Ok(sums?.into_iter().zip(more?).map(|(x, y)| arithmetic.add(x, y)).collect())
            };
            let sums = Fold::of(shape).sum(shape.full_len(), first, &turn, &add);
            out.copy_from_slice(A::words(&sums.unwrap_or_else(|| Ok(vec![zero; len]))?).data);
            Ok(())
        }
    }
}
