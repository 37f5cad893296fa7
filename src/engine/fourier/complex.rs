//! Transforms of finite complex floats of moderate size.

use super::bluestein::{self, Powers};
use super::in_gpu_lane;
use crate::arith::{Sample, Words, unit_root};
use crate::engine::fold::Fold;
use crate::engine::{Backend, Device, Job, check, floats};
use crate::gpu::{self, Gpu};
use crate::plan::Fourier;
use crate::threads::pieces;
use crate::{Complex, Result, reference};
use bytemuck::cast_slice;
use std::time::Instant;

/// A single sequence may have any number of terms, which are taken modulo x^len - 1.
pub fn transform<T: Sample>(mut job: Job, fourier: Fourier, x: &[T], out: &mut [T]) -> Result<()> {
    if job.is_reference() {
        job.record(Backend::Reference, fourier.len, 1);
        return reference::transform_floats(fourier, x, out, job.progress);
    }
    if x.len() != out.len() {
        let mut wrapped = job.buffer(fourier.len, 1)?;
        pieces(&mut wrapped, 1, |first, sums| {
            for (degree, sum) in (first..).zip(sums) {
                let total =
                    Fold::cyclic(fourier.len).sum(x.len(), degree, &|from, _| x[from].to_complex(), &|x, y| x + y);
                *sum = T::from_complex(total.unwrap_or_default());
            }
        });
        return transform(job, fourier, &wrapped, out);
    }
    // As a product, a transform is several times the work that rustfft does, so `auto` leaves it to the CPU.
    let suits_lane = size_of::<T::Real>() == 4 && fourier.len.is_power_of_two();
    job.on_device(if suits_lane { fourier.total() } else { 0 }, |device| match device {
        Device::Cpu => {
            job.record(Backend::Cpu, fourier.len, 1);
            on_cpu(job, fourier, x, out)
        }
        Device::Gpu(gpu) if suits_lane && on_gpu(job, gpu, fourier, cast_slice(x), bytemuck::cast_slice_mut(out))? => {
            Ok(())
        }
        Device::Gpu(_) => as_product(job, device, fourier, x, out),
    })
}

pub fn on_cpu<T: Sample>(mut job: Job, fourier: Fourier, x: &[T], out: &mut [T]) -> Result<()> {
    job.reserve(crate::cpu::fourier::complex_bytes::<T>(fourier))?;
    job.cpu().complex_fourier(fourier, x, out, job.progress)
}

fn on_gpu(job: Job, gpu: &Gpu, fourier: Fourier, x: &[Complex<f32>], out: &mut [Complex<f32>]) -> Result<bool> {
    let bits = Words { data: cast_slice(x), width: 2, signed: false };
    in_gpu_lane(job, gpu, (fourier, gpu::Arithmetic::Floats { real: false }), bits, &mut |range, data| {
        let (result, out): (&[Complex<f32>], _) = (cast_slice(data), &mut out[range.clone()]);
        pieces(out, 1, |first, out| out.copy_from_slice(&result[first..][..out.len()]));
        let started = Instant::now();
        check::complex_transforms(job, Fourier { count: out.len() / fourier.len, ..fourier }, &x[range], out)?;
        Ok(started.elapsed())
    })
}

fn as_product<T: Sample>(job: Job, device: Device, fourier: Fourier, x: &[T], out: &mut [T]) -> Result<()> {
    let order = fourier.len as u64;
    let powers = Powers::new(fourier.len, |k| unit_root(if fourier.conjugate { order - k } else { k }, order));
    let turn = |term: T, exponent: usize| {
        let [low, high] = powers.factors(exponent);
        T::from_complex(term.to_complex() * (low * high))
    };
    let scale = T::from_complex(if fourier.scaled { 1.0 / order as f64 } else { 1.0 }.into());
    bluestein::transform(job, fourier, (turn, scale), (x, out), |job, shape, operands, out| {
        floats::multiply_on(job, device, shape, operands, out)
    })
}
