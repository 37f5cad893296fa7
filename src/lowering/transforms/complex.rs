//! Transforms of finite complex floats whose magnitudes are moderate enough not to overflow or underflow.

use super::bluestein;
use crate::backend::Report;
use crate::execution::{self, Fold, Job, Load, Request, on_device};
use crate::lanes::{Lane, Powers, Sample, unit_root};
use crate::lowering::moderate;
use crate::plan::{Dft, Target};
use crate::reference;
use crate::stop::Result;
use bytemuck::{cast_slice, cast_slice_mut};

/// A single sequence may have any number of terms, which are taken modulo x^len - 1.
pub async fn transform<T: Sample>(mut job: Job<'_>, dft: Dft, x: &[T], out: &mut [T]) -> Result<()> {
    if job.is_reference() {
        job.record(dft.len, 1, &Report::default());
        return reference::transform_floats(dft, x, out, job.progress);
    }
    let mut wrapped = (x.len() != out.len()).then(|| job.buffer::<T>(dft.len, 1)).transpose()?;
    if let Some(wrapped) = &mut wrapped {
        Fold::cyclic(dft.len).floats::<T::Real>(cast_slice(x), x.len(), T::PARTS, cast_slice_mut(wrapped));
    }
    // As a product, a transform is several times the work that rustfft does, so `auto` leaves it to the CPU.
    let (x, suits_lane) = (wrapped.as_deref().unwrap_or(x), size_of::<T::Real>() == 4 && dft.len.is_power_of_two());
    on_device!(job, dft.total(), || Load::of_transforms(dft, suits_lane.then(Lane::of::<T>)), |job| {
        match execution::transform(job, Lane::of::<T>(), dft, cast_slice(x), cast_slice_mut(out)).await {
            Ok(false) => as_product(job, dft, x, out).await,
            outcome => outcome.map(drop),
        }
    })
}

async fn as_product<T: Sample>(mut job: Job<'_>, dft: Dft, x: &[T], out: &mut [T]) -> Result<()> {
    let order = dft.len as u64;
    let powers = Powers::new(dft.len, |k| unit_root(if dft.conjugate { order - k } else { k }, order));
    let turn = |term: T, exponent: usize| {
        let [low, high] = powers.factors(exponent);
        T::from_complex(term.to_complex() * (low * high))
    };
    let scale = T::from_complex(if dft.scaled { 1.0 / order as f64 } else { 1.0 }.into());
    let (shape, [a, b]) = bluestein::factors(&mut job, [dft.count, dft.len], (turn, scale), x)?;
    let (operands, target) = ([moderate::words(&a), moderate::words(&b)], &Target::of(Lane::of::<T>()));
    moderate::multiply(job, Request { shape, operands, target }, out).await?;
    bluestein::finish(dft.len, turn, out);
    Ok(())
}
