//! One lane of a split product: transforms the columns, multiplies the rows, and transforms the columns back.

use super::Reader;
use super::rows::RowProducts;
use super::store::Store;
use crate::cpu::{self, Columns};
use crate::execution::Job;
use crate::lanes::Lane;
use crate::plan::{Lanes, Split};
use crate::stop::Result;

#[derive(Clone, Copy)]
pub struct Matrices<'a> {
    pub job: Job<'a>,
    pub split: &'a Split<Lanes>,
    /// That of the points, and what the results are multiplied by.
    pub lane: &'a Lane,
    pub factor: u64,
}

impl<'a> Matrices<'a> {
    pub fn part(self, taken: usize, parts: usize) -> Self {
        Self { job: self.job.part(taken, parts), ..self }
    }

    pub fn columns(self, inverse: bool) -> Columns<'a> {
        let (Self { lane, factor, .. }, rows) = (self, self.split.rows);
        let factor = if inverse { factor } else { 1 };
        Columns { lane, factor, rows: rows.count, node: rows.node, inverse, filled: usize::MAX }
    }

    /// Leaves the product of the operands, or the square of the only one, in `result`. `spare` holds the second meanwhile.
    pub async fn multiply(
        self,
        (a, b): (&Reader<'_>, Option<&Reader<'_>>),
        [result, spare]: [&mut Store<'_>; 2],
    ) -> Result<()> {
        self.part(1, 8).transform_columns(Some(a), result)?;
        match b {
            Some(b) => self.part(1, 8).transform_columns(Some(b), spare)?,
            None => self.part(1, 8).job.progress.finish(),
        }
        RowProducts::new(self.split, *self.lane, 0..self.split.rows.count, result, b.map(|_| spare))
            .multiply(self.part(5, 8).job, &|_| Ok(()))
            .await?;
        self.part(1, 8).transform_columns(None, result)
    }

    /// Forwards from a source into the store, or without one backwards in place.
    fn transform_columns(self, source: Option<&Reader>, store: &mut Store) -> Result<()> {
        let (Self { job, split, .. }, width, columns) = (self, self.lane.width(), self.columns(source.is_none()));
        let (rows, words) = (split.rows, split.panel_columns * width);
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
