//! One split product. The host transforms the columns, reduces and lifts; the device multiplies the rows.

use super::matrix::{Matrices, read_kept};
use super::store::Store;
use super::{Reader, Stream, stream_pieces};
use crate::backend::Report;
use crate::cpu::lift;
use crate::error::{Error, Result};
use crate::execution::Job;
use crate::execution::product::direct_lane;
use crate::lanes::{Lane, Node, Words, with_lane};
use crate::plan::{Batch, Bound, Crt, Keep, Lanes, Rows, Shape, Sizes, Split, Target};
use crate::runtime::thresholds::{MAX_LOG_LEN, MIN_ROW_LEN};

/// Takes the words of a result in order. They are aligned for words alone.
pub type Writer<'a> = dyn FnMut(&[u32]) -> Result<()> + 'a;

/// One product, or without `b` a square.
#[derive(Clone, Copy)]
pub struct Streams<'a> {
    pub shape: Shape,
    pub a: Stream<'a>,
    pub b: Option<Stream<'a>>,
    pub target: &'a Target,
}

/// The length and node of the one transform that is split, and whether it holds the whole product.
fn outline(shape: &Shape, unwrapped: Node) -> Result<(usize, Node, bool)> {
    // Two rows, even for real terms.
    let min_len = 4 * MIN_ROW_LEN;
    let len = match shape.keep {
        Keep::Wrap { len, node } if shape.suits_transform(min_len) && node.0 >= unwrapped.0 => {
            return Ok((len, node, false));
        }
        Keep::Wrap { .. } => shape.full_len(),
        Keep::Window { start, len } => (start + len).max(shape.full_len() - start).max(shape.a_len).max(shape.b_len),
    };
    if len >> MAX_LOG_LEN > 0 {
        Err(Error::TooLarge)
    } else {
        Ok((len.max(min_len).next_power_of_two(), unwrapped, true))
    }
}

/// The fewest lanes that have the roots for these rows, their number and the bytes of a point, and the memory that a
/// product of rows takes.
fn lanes_for(job: &Job, rows: &Rows, target: &Target, bound: Option<Bound>) -> Option<(Lanes, [usize; 2], u64)> {
    let (shape, machine) = (rows.last_shape(), job.machine());
    let batch = Batch::new(&shape, Node::CYCLIC, machine.min_len).ok()?;
    let column_order = rows.count.ilog2() + rows.node.log_order();
    let row_order = (batch.len.ilog2() + batch.node.log_order()).saturating_sub(machine.max_leaf.ilog2());
    let suits = |lanes: &Lanes| {
        lanes.iter().all(|(lane, _)| {
            lane.max_log_order() >= column_order
                && direct_lane(job, &machine, &Target::of(lane), &batch, shape.out_len()).is_some()
        })
    };
    let by_crt = || Some(Lanes::Crt(Crt::covering(bound?, column_order.max(row_order))?, bound?)).filter(suits);
    let lanes = target.lane.map(Lanes::Direct).filter(suits).or_else(by_crt)?;
    let element = 4 * lanes.get(0).0.of_points().width();
    Some((lanes, [lanes.count(), element], machine.single_footprint(&batch, &Sizes::plain(element))?))
}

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
pub fn multiply_streams(mut job: Job, Streams { shape, a, b, target }: Streams, write: &mut Writer) -> Result<()> {
    let (len, node, whole) = outline(&shape, target.lane.map_or(Node::CYCLIC, |lane| lane.unwrapped_node()))?;
    let (points, node) =
        if target.lane.is_some_and(|lane| lane.is_real()) { (len / 2, Node::RIGHT_ANGLE) } else { (len, node) };
    let bound = (!target.is_float()).then(|| {
        let of_a = a.magnitude(job)?;
        Ok::<_, Error>(Bound::new(&shape, &of_a, &b.map_or(Ok(of_a), |b| b.magnitude(job))?))
    });
    let bound = bound.transpose()?;
    let split = &Split::new((points, node), job.budget(), |rows| lanes_for(&job, rows, target, bound))
        .map_err(|needed| job.over_budget(needed.unwrap_or(u64::MAX)))?;
    job.reserve(split.bytes)?;

    let (lanes, first_lane) = (&split.lanes, split.lanes.get(0).0);
    let mut stores = Store::claim(&job, split.on_disk, lanes.count() + 1, points * first_lane.of_points().width())?;
    let (results, spare) = stores.split_at_mut(lanes.count());
    for ((lane, factor), result) in lanes.iter().zip(&mut *results) {
        let [read_a, read_b] = [a, b.unwrap_or(a)]
            .map(|stream| move |start, out: &mut [u32]| stream.points(&job, (&lane, points), start, out));
        let matrices = Matrices {
            job: job.with_progress(job.progress.part(1, lanes.count())),
            split,
            lane: &lane.of_points(),
            factor,
        };
        matrices.multiply((&read_a, b.map(|_| &read_b as &Reader)), [result, &mut spare[0]])?;
    }
    job.record(len, lanes.count(), &Report::default());

    let (width, mut terms, mut out) = (first_lane.width(), Vec::new(), Vec::new());
    stream_pieces(shape.out_len()).try_for_each(|piece| {
        job.progress.check()?;
        terms.resize(piece.len() * lanes.count() * width, 0);
        out.resize(piece.len() * target.width, 0);
        for (((lane, _), store), terms) in lanes.iter().zip(&*results).zip(terms.chunks_mut(piece.len() * width)) {
            let read = &|start, out: &mut [u32]| read_terms(store, (&lane, points), start, out);
            with_lane!(lane, |arithmetic| read_kept(arithmetic, (&shape, whole), read, piece.start, terms))?;
        }
        match lift::from_lanes(job.cpu().set, lanes, Words::unsigned(&terms, width), target, &mut out) {
            // An earlier term may overflow a narrower type.
            Err(error @ Error::Overflow { index, .. }) => {
                write(&out[..index * target.width]).and(Err(error.shifted(piece.start)))
            }
            outcome => outcome.and_then(|()| write(&out)),
        }
    })
}
