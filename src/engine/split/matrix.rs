//! One lane of a split product: columns, rows, columns again.

use super::store::Store;
use crate::Result;
use crate::arith::{Arithmetic, Node};
use crate::cpu::Columns;
use crate::engine::Job;
use crate::engine::fold::Fold;
use crate::plan::{Keep, Shape, Split};
use crate::threads::pieces;
use bytemuck::Zeroable;

/// Gives consecutive values from an index.
pub type Reader<'a, V> = dyn Fn(usize, &mut [V]) -> Result<()> + 'a;

/// What a split needs of a lane, besides its arithmetic.
pub trait SplitLane: Arithmetic {
    fn transform(self, job: &Job, columns: Columns, matrix: &mut [Self::Value]) -> Result<()>;
    fn node_root(self, node: Node) -> Self::Value;
}

/// Multiplies two rows as a shape says.
pub type RowProduct<'a, V> = dyn Fn(Job, Shape, [&[V]; 2], &mut [V]) -> Result<()> + 'a;

/// Leaves the product of the operands, or the square of the only one, in `result`. `spare` holds the second meanwhile.
pub fn multiply<L: SplitLane, P>(
    job: Job,
    (lane, split): (L, &Split<P>),
    (a, b): (&Reader<L::Value>, Option<&Reader<L::Value>>),
    row_product: &RowProduct<L::Value>,
    [result, spare]: [&mut Store; 2],
) -> Result<()> {
    let (rows, pool) = (split.rows, &job.cpu().pool);
    let columns_job = job.with_progress(job.progress.part(1, 8));
    transform_columns(columns_job, (lane, split), Some(a), result)?;
    match b {
        Some(b) => transform_columns(columns_job, (lane, split), Some(b), spare)?,
        None => columns_job.progress.finish(),
    }
    {
        let (mut a_row, mut b_row) = (pool.take(rows.len)?, pool.take(rows.len)?);
        let mut product = pool.take(rows.shape(0).out_len())?;
        let row_job = job.with_progress(job.progress.part(5, 8 * rows.count));
        for row in 0..rows.count {
            result.read(row * rows.len, &mut a_row)?;
            if b.is_some() {
                spare.read(row * rows.len, &mut b_row)?;
            }
            row_product(row_job, rows.shape(row), [&a_row, if b.is_some() { &b_row } else { &a_row }], &mut product)?;
            let (low, high) = product.split_at_mut(rows.len);
            let w = lane.node_root(rows.node.descendant(rows.count, row));
            pieces(&mut low[..high.len()], 1, |first, low| {
                low.iter_mut().zip(&high[first..]).for_each(|(low, &high)| *low = lane.add(*low, lane.mul(w, high)));
            });
            result.write(row * rows.len, low)?;
        }
    }
    transform_columns(columns_job, (lane, split), None, result)
}

/// Forwards from a source into the store, or without one backwards in place.
fn transform_columns<L: SplitLane, P>(
    job: Job,
    (lane, split): (L, &Split<P>),
    source: Option<&Reader<L::Value>>,
    store: &mut Store,
) -> Result<()> {
    let (rows, width) = (split.rows, split.panel_columns);
    let mut panel = job.cpu().pool.take(rows.count * width)?;
    for first in (0..rows.len).step_by(width) {
        job.progress.check()?;
        for (row, values) in panel.chunks_mut(width).enumerate() {
            let start = row * rows.len + first;
            match source {
                Some(read) => read(start, values)?,
                None => store.read(start, values)?,
            }
        }
        lane.transform(&job, Columns { rows: rows.count, node: rows.node, inverse: source.is_none() }, &mut panel)?;
        for (row, values) in panel.chunks(width).enumerate() {
            store.write(row * rows.len + first, values)?;
        }
        job.progress.part(width, rows.len).finish();
    }
    Ok(())
}

/// Reads the results from `first` of a shape, given the terms of the transform. If that is of the `whole` product, any
/// wrapping is done here.
pub fn read_kept<A: Arithmetic>(
    arithmetic: A,
    (shape, whole): (&Shape, bool),
    terms: &Reader<A::Value>,
    first: usize,
    out: &mut [A::Value],
) -> Result<()> {
    match shape.keep {
        Keep::Window { start, .. } => terms(start + first, out),
        Keep::Wrap { .. } if !whole => terms(first, out),
        Keep::Wrap { .. } => {
            let (zero, len) = (Zeroable::zeroed(), out.len());
            let turn = |from: usize, subtract: bool| {
                let mut wrapped = vec![zero; len];
                terms(from, &mut wrapped[..len.min(shape.full_len() - from)])?;
                wrapped.iter_mut().filter(|_| subtract).for_each(|term| *term = arithmetic.sub(zero, *term));
                Ok(wrapped)
            };
            let add = |sums: Result<Vec<_>>, more: Result<Vec<_>>| {
                Ok(sums?.into_iter().zip(more?).map(|(x, y)| arithmetic.add(x, y)).collect())
            };
            let sums = Fold::of(shape).sum(shape.full_len(), first, &turn, &add);
            out.copy_from_slice(&sums.unwrap_or_else(|| Ok(vec![zero; len]))?);
            Ok(())
        }
    }
}
