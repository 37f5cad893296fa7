//! Runs one split product. The host reduces the operands, transforms the columns and lifts the result. The device
//! multiplies the rows.

use super::matrix::Matrices;
use super::planning::{Outline, Planner};
use super::results::write_results;
use super::store::Store;
use super::{Reader, Streams, Writer};
use crate::backend::Report;
use crate::execution::Job;
use crate::lanes::Lane;
use crate::lean::MapBoth;
use crate::plan::{Bound, Team};
use crate::stop::Result;

/// Consecutive terms from `start`, of a lane whose `points` points are in a store.
fn read_terms(store: &Store, (lane, points): (&Lane, usize), start: usize, out: &mut [u32]) -> Result<()> {
    let width = lane.width();
    if !lane.is_real() {
        return store.read(start * width, out);
    }
    let (real, imaginary) = out.split_at_mut((points.saturating_sub(start) * width).min(out.len()));
    for (part, first, terms) in [(0, start.min(points), real), (1, start.saturating_sub(points), imaginary)] {
        let mut stored = vec![0; 2 * terms.len()];
        store.read(2 * first * width, &mut stored)?;
        let words = stored.chunks_exact(width).skip(part).step_by(2).flatten();
        terms.iter_mut().zip(words).for_each(|(to, from)| *to = *from);
    }
    Ok(())
}

/// The device has the lane of any floats, which are finite and of moderate size.
pub fn multiply_streams(job: Job, streams: Streams, write: &mut Writer) -> Result<()> {
    job.at_once(|job| split_product(job, streams, write))
}

pub(super) async fn split_product(mut job: Job<'_>, streams: Streams<'_>, write: &mut Writer<'_>) -> Result<()> {
    let Streams { shape, a, b, target } = streams;
    let outline @ Outline { len, points, whole, .. } = Outline::new(&shape, target)?;
    let bound = || {
        let of_a = a.magnitude(job, 0..a.len)?;
        Ok(Bound::new(&shape, &of_a, &b.map_or(Ok(of_a), |b| b.magnitude(job, 0..b.len))?))
    };
    let planned = |cards: usize| {
        let team = Team::alone(job.budget(), cards);
        Planner { target, machines: &[job.machine()], team, checked_len: None }.split(&job, outline, &bound)
    };
    // The budget may have room for one card's rows alone.
    let split = &match job.cards().len() {
        cards @ 2.. => planned(cards).or_else(|_| planned(1))?,
        _ => planned(1)?,
    };
    job.reserve(split.bytes)?;

    let (lanes, first_lane) = (&split.lanes, split.lanes.get(0).0);
    let mut stores = Store::claim(&job, split.on_disk, lanes.count() + 1, points * first_lane.of_points().width())?;
    let (results, spare) = stores.split_at_mut(lanes.count());
    for ((lane, factor), result) in lanes.iter().zip(&mut *results) {
        let [read_a, read_b] = [a, b.unwrap_or(a)]
            .map_both(|stream| move |start, out: &mut [u32]| stream.points(&job, (&lane, points), start, out));
        let matrices = Matrices { job: job.part(1, lanes.count()), split, lane: &lane.of_points(), factor };
        matrices.multiply((&read_a, b.map(|_| &read_b as &Reader)), [result, &mut spare[0]]).await?;
    }
    job.record(len, lanes.count(), &Report::default());

    let read = |index: usize, start, out: &mut [u32]| read_terms(&results[index], (&first_lane, points), start, out);
    write_results(job, streams, (lanes, whole, &read), 0..shape.out_len(), write)
}
