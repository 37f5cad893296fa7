//! A split product on several ranks. Each rank multiplies some of the rows, and holds a slice of each operand and of
//! the result.

use super::matrix::Matrices;
use super::planning::{Outline, Planner};
use super::results::write_results;
use super::rows::RowProducts;
use super::store::Store;
use super::transposes::{PARCELS, Transposes};
use super::{Cluster, Stream, Streams, Writer};
use crate::backend::Report;
use crate::cluster::Post;
use crate::error::Error;
use crate::execution::check::SharedCheck;
use crate::execution::{Job, Load};
use crate::lanes::Lane;
use crate::lean::{Collected, MapBoth};
use crate::plan::{Bound, Demand, Keep, Lanes, Layout, Machine, Magnitude, Rows, Shape, Split, Team};
use crate::runtime::system::random_seed;
use crate::runtime::thresholds::{MAX_PARCEL_WORDS, MESSAGE_BYTES, PANEL_BYTES, PANELS_PER_RANK, ROWS_PER_RANK};
use crate::stop::{Lack, Result, Stop};
use bytemuck::{cast_slice, pod_collect_to_vec};
use std::ops::Range;
use xxhash_rust::xxh3::xxh3_64;

pub struct Ranks<'a> {
    pub post: &'a Post<'a>,
    pub operands: [Layout; 2],
    pub is_square: bool,
    /// Of the check's points.
    seed: u64,
}

impl<'a> Ranks<'a> {
    /// Tells the others how long this rank's slices are, and whether they are one. All must have the same purpose.
    pub fn meet(post: &'a Post<'a>, [a_len, b_len]: [usize; 2], is_square: bool, purpose: &str) -> Result<Self> {
        let own = [a_len as u64, b_len as u64, is_square.into(), xxh3_64(purpose.as_bytes()), random_seed()];
        let all: Vec<[u64; 5]> = pod_collect_to_vec(&post.gather(cast_slice(&own))?.concat());
        if let Some(rank) = all.iter().position(|other| other[3] != all[0][3]) {
            return Err(Stop::invalid(format!("ranks 0 and {rank} differ in the type, the modulus or the part")));
        }
        let layout = |side: usize| Layout::of_slices(all.iter().map(|rank| rank[side] as usize)).ok_or(Error::TooLarge);
        let is_square = all.iter().all(|rank| rank[2] == 1);
        Ok(Self { post, operands: [layout(0)?, layout(1)?], is_square, seed: all[0][4] })
    }

    /// The whole product is always made, since only that can be checked at random points.
    fn product(&self, shape: &Shape) -> Layout {
        let period = if let Keep::Wrap { len, .. } = shape.keep { len } else { shape.full_len() };
        Layout::even(period, 1, self.post.ranks).repeated(shape.full_len())
    }

    fn bound(&self, job: Job, Streams { shape, a, b, .. }: Streams) -> Result<Bound> {
        let magnitude = |side, stream: Stream| {
            let Magnitude { negative, log_max, log_norm } = stream.magnitude(job, self.own(side))?;
            let all = (self as &dyn Cluster).all(&[[negative.into(), log_max, log_norm]])?.into_iter();
            let all =
                all.map(|[negative, log_max, log_norm]| Magnitude { negative: negative != 0.0, log_max, log_norm });
            Ok::<_, Stop>(all.fold(Magnitude::ZERO, Magnitude::join))
        };
        let of_a = magnitude(0, a)?;
        Ok(Bound::new(&shape, &of_a, &b.map_or(Ok(of_a), |b| magnitude(1, b))?))
    }

    /// The distinct limits of the devices that the ranks may use.
    fn machines(&self, own: [Machine; 2]) -> Result<Vec<Machine>> {
        let mut all = (self as &dyn Cluster).all(&own.map_both(|machine| {
            let [min_len, min_leaf, max_leaf] =
                [machine.min_len, machine.min_leaf, machine.max_leaf].map(|len| len as u64);
            [min_len, min_leaf, max_leaf, machine.max_binding.unwrap_or(0), machine.max_memory, machine.budget]
        }))?;
        all.sort_unstable();
        all.dedup();
        let machine = |[min_len, min_leaf, max_leaf, max_binding, max_memory, budget]: [u64; 6]| {
            let [min_len, min_leaf, max_leaf] = [min_len, min_leaf, max_leaf].map(|len| len as usize);
            let max_binding = Some(max_binding).filter(|&bytes| bytes > 0);
            Machine { min_len, min_leaf, max_leaf, threads: 1, max_binding, max_memory, budget }
        };
        Ok(all.into_iter().map(machine).collected())
    }

    /// Of the rank that needs the most. So many terms make a point.
    fn demand(&self, (product, parts): (&Layout, usize), rows: &Rows, element: usize) -> Demand {
        let (ranks, own_rows) = (self.post.ranks, rows.count.div_ceil(self.post.ranks));
        let slices = self.operands.iter().chain([product]).map(|layout| layout.most_rows(rows.len).div_ceil(parts));
        let parcel_rows = ranks * slices.fold(own_rows, usize::max);
        let by_bytes = (ranks * MESSAGE_BYTES).min(PANEL_BYTES as usize) / (rows.count * element);
        let by_count = MAX_PARCEL_WORDS / (parcel_rows * element / 4);
        Demand {
            matrix_points: (own_rows * rows.len).max(product.most_terms().div_ceil(parts)),
            column_points: PARCELS * parcel_rows,
            wanted_columns: by_bytes,
            max_columns: by_count.min(rows.len / (PANELS_PER_RANK * ranks)),
        }
    }

    /// The same on every rank, with the words of a store and of a parcel.
    fn plan(
        &self,
        job: Job,
        streams: Streams,
        outline: Outline,
        device: Machine,
    ) -> Result<(Split<Lanes>, [usize; 2])> {
        let (machines, product) = (&self.machines([job.machine(), device])?, self.product(&streams.shape));
        let demand = &|rows: &Rows, element| self.demand((&product, outline.len / outline.points), rows, element);
        let budget = machines.iter().map(|machine| machine.budget).fold(u64::MAX, u64::min);
        let team = Team { budget, cards: 1, wanted_rows: ROWS_PER_RANK * self.post.ranks, demand };
        let planner = Planner { target: streams.target, machines, team, checked_len: Some(product.len) };
        let split = planner.split(&job, outline, &|| self.bound(job, streams)).map_err(|error| match error {
            Stop::Unfit(Lack::Budget { needed, .. }) => Stop::Unfit(Lack::Budget { needed, budget }),
            other => other,
        })?;
        let width = split.lanes.get(0).0.of_points().width();
        let Demand { matrix_points, column_points, .. } = demand(&split.rows, 4 * width);
        let words = [matrix_points, column_points / PARCELS * split.panel_columns].map_both(|points| points * width);
        if words[1] > MAX_PARCEL_WORDS { Err(Error::TooLarge.into()) } else { Ok((split, words)) }
    }

    /// Leaves this rank's slice of the whole product, checked, in `result`, which has the rows of `b` meanwhile.
    fn multiply_lane(
        &self,
        (matrices, lane, parcel_words): (Matrices, Lane, usize),
        Streams { shape, a, b, .. }: Streams,
        [result, spare]: [&mut Store; 2],
    ) -> Result<()> {
        let (Matrices { job, split, factor, .. }, Post { rank, ranks, .. }) = (matrices, self.post);
        let (rows, product) = (&Layout::even(split.rows.count, split.rows.len, *ranks), &self.product(&shape));
        let check = SharedCheck::new(job.cpu().set, lane, product.len, self.seed).ok_or(Error::TooLarge)?;
        let mut transposes = Transposes::new(matrices, self.post, lane, parcel_words);
        for (side, (stream, store)) in [(Some(a), &mut *spare), (b, &mut *result)].into_iter().enumerate() {
            let Some(stream) = stream else {
                matrices.part(1, 8).job.progress.finish();
                continue;
            };
            let read = &mut |term, _, out: &mut [u32]| {
                stream.terms(&job, &lane, term, out).map(|()| check.absorb(side, term, out))
            };
            let write = &mut |_, place, points: &mut [u32]| store.write(place, points);
            transposes.transform(false, (&self.operands[side], read), (rows, write))?;
        }

        let own = rows.own(*rank).start / split.rows.len..rows.own(*rank).end / split.rows.len;
        let products = RowProducts::new(split, *matrices.lane, own.clone(), spare, b.map(|_| &mut *result));
        let load = Load { terms: products.load().terms * own.len(), ..products.load() };
        self.post.with_pulse(own.len(), |advance| {
            matrices
                .part(5, 8)
                .job
                .on_device(load.terms, || load, &mut |job| job.at_once(|job| products.multiply(job, advance)))
        })?;
        drop(products);

        let write = &mut |term, place, terms: &mut [u32]| {
            check.absorb(2, term, terms);
            result.write(place, terms)
        };
        transposes.transform(true, (rows, &mut |_, place, out| spare.read(place, out)), (product, write))?;

        let cluster: &dyn Cluster = self;
        let balance = cluster.all(&[transposes.balance])?.into_iter().fold(0, u64::wrapping_add);
        let is_right = check.accepts(&cluster.all(&[check.findings()])?, b.is_none(), factor);
        if is_right && balance == 0 { Ok(()) } else { Err(Error::Corrupted.into()) }
    }
}

impl Cluster for Ranks<'_> {
    fn own(&self, operand: usize) -> Range<usize> {
        self.operands[operand].own(self.post.rank)
    }

    fn results(&self, shape: &Shape) -> Range<usize> {
        let own = self.product(shape).own(self.post.rank);
        let Keep::Window { start, len } = shape.keep else { return own };
        own.start.saturating_sub(start).min(len)..own.end.saturating_sub(start).min(len)
    }

    fn gather(&self, words: &[u32]) -> Result<Vec<Vec<u32>>> {
        self.post.gather(words)
    }

    fn multiply(&self, job: Job, streams: Streams, write: &mut Writer) -> Result<()> {
        let (Streams { shape, a, b, target }, ranks) = (streams, self.post.ranks);
        let outline = Outline::new(&shape.whole(), target)?;
        let share = Shape::single(outline.len.div_ceil(2 * ranks), outline.len.div_ceil(2 * ranks));
        let load = Load::of_products(&share, [a.width, b.unwrap_or(a).width], target);
        let (mut job, device) = job.foresee(&load, target.lane)?;
        let (split, [store_words, parcel_words]) = &self.plan(job, streams, outline, device)?;
        job.reserve(split.bytes)?;

        let lanes = &split.lanes;
        let mut stores = Store::claim(&job, split.on_disk, lanes.count() + 1, *store_words)?;
        let (results, spare) = stores.split_at_mut(lanes.count());
        job.record(outline.len, lanes.count(), &Report::default());
        for ((lane, factor), result) in lanes.iter().zip(&mut *results) {
            let job = job.part(1, lanes.count());
            let matrices = Matrices { job, split, lane: &lane.of_points(), factor };
            self.multiply_lane((matrices, lane, *parcel_words), streams, [result, &mut spare[0]])?;
        }

        stores.pop();
        let (product, width) = (self.product(&shape), lanes.get(0).0.width());
        let read =
            |lane: usize, term, out: &mut [u32]| stores[lane].read(product.place(self.post.rank, term) * width, out);
        let own = self.results(&shape);
        self.post.with_pulse(own.len(), |advance| {
            let write = &mut |words: &[u32]| write(words).and_then(|()| advance(words.len() / target.width));
            write_results(job, streams, (lanes, true, &read), own, write)
        })
    }
}
