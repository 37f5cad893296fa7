//! Products of finite floats of moderate size.

use super::fold::Fold;
use super::{Backend, Device, Job, check, split};
use crate::arith::{Node, Sample, Words};
use crate::cpu::Operands;
use crate::memory::Buffer;
use crate::plan::{Keep, Shape, Sizes, Transforms};
use crate::ring::fixed_point::{self, Precision};
use crate::threads::pieces;
use crate::{Error, Result, gpu, reference};
use std::time::Instant;

pub fn multiply<T: Sample>(job: Job, shape: Shape, operands: [&[T]; 2], out: &mut [T]) -> Result<()> {
    if job.is_reference() {
        job.record(Backend::Reference, 0, 0);
        return reference::multiply_floats(&shape, operands, out, job.progress);
    }
    if let Some(len) = job.short_len(&shape, size_of::<T>()) {
        job.record(Backend::Cpu, len, 1);
        job.cpu().multiply_few_floats(len, unwrapped_node::<T>(), operands, out);
        return Ok(());
    }
    job.on_device(gpu_worthy::<T>(shape.out_total()), |device| multiply_on(job, device, shape, operands, out))
}

/// In memory if the product fits, else split.
pub fn multiply_on<T: Sample>(
    job: Job,
    device: Device,
    shape: Shape,
    operands: [&[T]; 2],
    out: &mut [T],
) -> Result<()> {
    match in_memory(job, device, shape, operands, out) {
        Err(refusal @ Error::Memory { budget: Some(_), .. }) => {
            split::float_slices(job, device, shape, operands, out).map_err(|error| split::lesser(refusal, error))
        }
        outcome => outcome,
    }
}

/// WGSL has no portable f64, so a GPU multiplies those as integers.
pub fn needs_fixed_point<T: Sample>(device: Device) -> bool {
    matches!(device, Device::Gpu(_)) && size_of::<T::Real>() > 4
}

/// The terms that `auto` weighs against the crossover. For f64, taking them to fixed point and back costs the host more
/// than the CPU's whole product does.
pub fn gpu_worthy<T: Sample>(terms: usize) -> usize {
    if size_of::<T::Real>() > 4 { 0 } else { terms }
}

/// The node for a product in which nothing wraps.
pub fn unwrapped_node<T: Sample>() -> Node {
    if T::PARTS == 1 { Node::NEGACYCLIC } else { Node::CYCLIC }
}

fn in_memory<T: Sample>(
    mut job: Job,
    device: Device,
    mut shape: Shape,
    [mut a, mut b]: [&[T]; 2],
    out: &mut [T],
) -> Result<()> {
    if needs_fixed_point::<T>(device) {
        return fixed_point::multiply(job, device, Precision::Norm, shape, [a, b], out);
    }
    let machine = job.machine(device);
    if !shape.suits_transform(machine.min_len) {
        return folded(job, device, shape, [a, b], out);
    }
    if T::PARTS == 1 && matches!(shape.keep, Keep::Wrap { node: Node::CYCLIC, .. }) {
        return as_complex(job, device, shape, [a, b], out);
    }
    job.longer_first(&mut shape, &mut a, &mut b);
    let batch = Transforms::new(&shape, unwrapped_node::<T>(), machine.min_len)?;
    job.with_operands(device, &batch, ([a, b], std::ptr::eq(a, b)), |operands| {
        let spectra = if operands.spectra.is_some() { size_of::<T>() } else { 0 };
        let sizes = Sizes { spectra, square: operands.square, ..Sizes::plain(size_of::<T>()) };
        let plan = job.fit(&machine, batch, &sizes)?;
        let Device::Gpu(gpu) = device else {
            job.record(Backend::Cpu, if operands.schoolbook { 0 } else { batch.len }, 1);
            return plan.rounds().try_for_each(|(round, range)| {
                let progress = operands.progress.part(round.count, batch.count);
                job.cpu().multiply_floats(&round, &Operands { progress, ..*operands }, &mut out[range])
            });
        };
        let Operands { square, schoolbook, spectra, progress, .. } = *operands;
        let [a_bits, b_bits] =
            [a, b].map(|floats| Words { data: bytemuck::cast_slice(floats), width: T::PARTS, signed: false });
        let operands = Operands { a: a_bits, b: b_bits, square, schoolbook, spectra, progress };
        let lane = gpu::Arithmetic::Floats { real: T::PARTS == 1 };
        let tally = gpu.multiply(job.engine.settings.schedule, lane, &plan, &operands, &mut |range, data| {
            let (shape, [a_range, b_range]) = shape.restricted(range.clone());
            let (result, out): (&[T], _) = (bytemuck::cast_slice(data), &mut out[range]);
            pieces(out, 1, |first, out| out.copy_from_slice(&result[first..][..out.len()]));
            let started = Instant::now();
            if let Some(better) = check::floats(job, &shape, [&a[a_range], &b[b_range]], batch.len, out)? {
                out.copy_from_slice(&better);
            }
            Ok(started.elapsed())
        })?;
        job.record_gpu(gpu, &tally, batch.len, 1);
        Ok(())
    })
}

/// Converts from one float type to another.
pub fn convert<T: Sample, U: Sample>(from: &[T], to: &mut [U]) {
    pieces(to, 1, |first, to| {
        to.iter_mut().zip(&from[first..]).for_each(|(to, from)| *to = U::from_complex(from.to_complex()))
    });
}

/// The halving for real terms works modulo x^n + 1 only.
fn as_complex<T: Sample>(mut job: Job, device: Device, shape: Shape, [a, b]: [&[T]; 2], out: &mut [T]) -> Result<()> {
    let mut widen = |reals: &[T]| -> Result<Buffer<T::Complex>> {
        let mut points = job.buffer(reals.len(), 1)?;
        convert(reals, &mut points);
        Ok(points)
    };
    let (wide_a, wide_b) = (widen(a)?, if std::ptr::eq(a, b) { None } else { Some(widen(b)?) });
    let mut product = job.buffer(out.len(), 1)?;
    multiply_on(job, device, shape, [&wide_a, wide_b.as_ref().unwrap_or(&wide_a)], &mut product)?;
    convert(&product, out);
    Ok(())
}

/// Wraps the whole product: wrapping the operands first would round them, and could spoil the bound on the error.
fn folded<T: Sample>(mut job: Job, device: Device, shape: Shape, operands: [&[T]; 2], out: &mut [T]) -> Result<()> {
    let mut whole = job.buffer(shape.whole().out_total(), 1)?;
    multiply_on(job, device, shape.whole(), operands, &mut whole)?;
    let fold = Fold::of(&shape);
    pieces(out, 1, |first, out| {
        for (index, sum) in (first..).zip(out) {
            let product = &whole[index / fold.len * shape.full_len()..];
            let term = |from: usize, minus| if minus { -product[from] } else { product[from] }.to_complex();
            *sum =
                T::from_complex(fold.sum(shape.full_len(), index % fold.len, &term, &|x, y| x + y).unwrap_or_default());
        }
    });
    Ok(())
}
