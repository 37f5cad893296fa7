//! Split products over the complex lane.

use super::matrix::{self, Reader, SplitLane};
use super::store::Store;
use super::{Stream, Writer, each_item, outline, stream_pieces};
use crate::Result;
use crate::arith::{Floats, Node, Sample};
use crate::cpu::Columns;
use crate::engine::floats::{multiply_on, needs_fixed_point, unwrapped_node};
use crate::engine::{Device, Job};
use crate::plan::thresholds::FIXED_POINT_ROW_BYTES;
use crate::plan::{Shape, Sizes, Split, Transforms};
use bytemuck::{cast_slice, cast_slice_mut};

impl<T: Sample> SplitLane for Floats<T> {
    fn transform(self, job: &Job, columns: Columns, matrix: &mut [T]) -> Result<()> {
        job.cpu().transform_complex(columns, matrix)
    }

    fn node_root(self, node: Node) -> T {
        T::from_complex(node.complex_root())
    }
}

pub fn float_slices<T: Sample>(
    job: Job,
    device: Device,
    shape: Shape,
    operands: [&[T]; 2],
    out: &mut [T],
) -> Result<()> {
    each_item(job, shape, (operands, out), ([1; 3], [true; 2]), |job, shape, a, b, write| {
        floats(job, device, shape, (a, b), write)
    })
}

/// Consecutive points from `start`, of `points` in all. Real terms from `points` on are the imaginary parts.
fn read_points<T: Sample>(stream: &Stream<T>, points: usize, start: usize, out: &mut [T::Complex]) -> Result<()> {
    let read = |start: usize, terms: &mut [T]| {
        let (stored, zeros) = terms.split_at_mut(stream.len.saturating_sub(start).min(terms.len()));
        zeros.fill(T::zero());
        if stored.is_empty() { Ok(()) } else { (stream.read)(start, stored) }
    };
    if T::PARTS == 2 {
        return read(start, cast_slice_mut(out));
    }
    let mut terms = Vec::new();
    for piece in stream_pieces(out.len()) {
        terms.resize(piece.len(), T::zero());
        for part in 0..2 {
            read(part * points + start + piece.start, &mut terms)?;
            let pairs: &mut [T] = cast_slice_mut(&mut out[piece.clone()]);
            pairs.chunks_exact_mut(2).zip(&terms).for_each(|(pair, &term)| pair[part] = term);
        }
    }
    Ok(())
}

/// The inverse of [`read_points`].
fn read_terms<T: Sample>(store: &Store, points: usize, start: usize, out: &mut [T]) -> Result<()> {
    if T::PARTS == 2 {
        return store.read(start, out);
    }
    let (real, imaginary) = out.split_at_mut(points.saturating_sub(start).min(out.len()));
    for (part, first, terms) in [(0, start.min(points), real), (1, start.saturating_sub(points), imaginary)] {
        let mut stored = vec![T::Complex::default(); terms.len()];
        store.read(first, &mut stored)?;
        terms.iter_mut().zip(cast_slice::<_, T>(&stored).chunks_exact(2)).for_each(|(term, pair)| *term = pair[part]);
    }
    Ok(())
}

/// One product, or without `b` a square.
pub fn floats<T: Sample>(
    mut job: Job,
    device: Device,
    shape: Shape,
    (a, b): (Stream<T>, Option<Stream<T>>),
    write: &mut Writer<T>,
) -> Result<()> {
    let (len, node, whole) = outline(&shape, unwrapped_node::<T>())?;
    let (points, node) = if T::PARTS == 1 { (len / 2, Node::RIGHT_ANGLE) } else { (len, node) };
    let (machine, element) = (job.machine(device), size_of::<T::Complex>());
    let split = Split::new((points, node), element, job.budget(), |rows| {
        let bytes = if needs_fixed_point::<T>(device) {
            (!rows.twisted).then_some(rows.len as u64 * FIXED_POINT_ROW_BYTES)?
        } else {
            let batch = Transforms::new(&rows.last_shape(), Node::CYCLIC, machine.min_len).ok()?;
            machine.single_footprint(&batch, &Sizes::plain(element))?
        };
        Some(((), 1, bytes))
    })
    .map_err(|needed| job.over_budget(needed.unwrap_or(u64::MAX)))?;
    job.reserve(split.bytes)?;

    let mut stores = Store::claim::<T::Complex>(&job, split.on_disk, 2, points)?;
    let (result, spare) = stores.split_at_mut(1);
    let read_b = b.map(|b| move |start, out: &mut [T::Complex]| read_points(&b, points, start, out));
    matrix::multiply(
        job,
        (Floats::<T::Complex>::default(), &split),
        (&|start, out| read_points(&a, points, start, out), read_b.as_ref().map(|read| read as &Reader<_>)),
        &|job, shape, rows, out| multiply_on(job, device, shape, rows, out),
        [&mut result[0], &mut spare[0]],
    )?;
    job.record(device.backend(), len, 1);

    let mut out = Vec::new();
    stream_pieces(shape.out_len()).try_for_each(|piece| {
        job.progress.check()?;
        out.resize(piece.len(), T::zero());
        let terms = |start, out: &mut [T]| read_terms(&result[0], points, start, out);
        matrix::read_kept(Floats::<T>::default(), (&shape, whole), &terms, piece.start, &mut out)?;
        write(&out)
    })
}
