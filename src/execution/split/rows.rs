//! Multiplies the rows of a split product, on one device or divided among several.

use super::store::{Row, Store};
use crate::execution::dealing::deal;
use crate::execution::product::{direct_lane, in_memory};
use crate::execution::{Job, Load, Request};
use crate::lanes::{Lane, Node, Roots, with_lane};
use crate::lean::{Collected, MapBoth};
use crate::plan::{Batch, Lanes, Split, Target};
use crate::runtime::cache::lock;
use crate::runtime::pending::finished;
use crate::runtime::threads::pieces;
use crate::stop::Result;
use bytemuck::cast_slice_mut;
use std::ops::Range;
use std::sync::Mutex;

/// A row of each operand, or of the only one.
type RowPair<'a> = (Row<'a>, Option<Row<'a>>);

type Advance<'a> = dyn Fn(usize) -> Result<()> + Sync + 'a;

pub struct RowProducts<'a> {
    split: &'a Split<Lanes>,
    lane: Lane,
    first: usize,
    /// A product takes the place of the first factor, so a row that is done is taken away.
    waiting: Vec<Mutex<Option<RowPair<'a>>>>,
}

impl<'a> RowProducts<'a> {
    /// Of these rows, with which the stores start.
    pub fn new(
        split: &'a Split<Lanes>,
        lane: Lane,
        own: Range<usize>,
        a: &'a mut Store,
        b: Option<&'a mut Store>,
    ) -> Self {
        let words = split.rows.len * lane.width();
        let mut b = b.map(|b| b.rows(own.len(), words)).unwrap_or_default().into_iter();
        let waiting = a.rows(own.len(), words).into_iter().map(|a| Mutex::new(Some((a, b.next())))).collected();
        Self { split, lane, first: own.start, waiting }
    }

    /// That of one row.
    pub fn load(&self) -> Load {
        Load::of_products(&self.split.rows.last_shape(), [self.lane.width(); 2], &Target::of(self.lane))
    }

    /// After a fault it can be called again, on another device. `advance` hears of the rows that are done.
    pub async fn multiply(&self, job: Job<'_>, advance: &Advance<'_>) -> Result<()> {
        if job.dealing().is_none() {
            return self.multiply_some(job, 0..self.waiting.len(), advance).await;
        }
        let some = &|job: Job, places, _: &mut [u32]| finished(self.multiply_some(job, places, advance));
        deal(job, self.waiting.len(), self.load(), &mut [], some)
    }

    async fn multiply_some(&self, mut job: Job<'_>, places: Range<usize>, advance: &Advance<'_>) -> Result<()> {
        let (rows, target, machine) = (self.split.rows, &Target::of(self.lane), job.machine());
        // The CRT's primes have other roots than the lane, and would wrap a twisted row wrongly.
        let batch = Batch::new(&rows.last_shape(), Node::CYCLIC, machine.min_len)?;
        direct_lane(&machine, target, &batch, batch.keep).ok_or_else(|| job.too_long())?;

        let (words, rooms) = (rows.len * target.width, usize::from(self.split.on_disk));
        let (mut a_room, mut b_room) = (job.buffer(words, rooms)?, job.buffer(words, rooms)?);
        let mut product = job.buffer(batch.keep, target.width)?;
        let job = job.part(1, places.len().max(1));
        for place in places {
            let Some((mut a, b)) = lock(&self.waiting[place]).take() else { continue };
            let multiply = async {
                let (row, x) = (self.first + place, a.read(&mut a_room)?);
                let operands =
                    [x, b.as_ref().map_or(Ok(x), |b| b.read(&mut b_room))?].map_both(|row| target.words(row));
                in_memory(job, Request { shape: rows.shape(row), operands, target }, &mut product).await.map(drop)?;
                let node = rows.node.descendant(rows.count, row);
                with_lane!(self.lane, |lane| wrap(lane, node, rows.len, &mut product));
                a.write(&product[..words])
            };
            multiply.await.inspect_err(|_| *lock(&self.waiting[place]) = Some((a, b)))?;
            advance(1)?;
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
