//! Products of integers of any width, given as words.

use super::kronecker;
use crate::backend::{Outcome, Report};
use crate::execution::{self, Job, Request, on_device, split};
use crate::reference;
use crate::stop::Result;

/// On the device that the work calls for.
pub fn multiply(job: Job, request: Request, out: &mut [u32]) -> Result<()> {
    job.at_once(|job| product(job, request, out))
}

/// The same for async work.
pub async fn product(job: Job<'_>, request: Request<'_>, out: &mut [u32]) -> Result<()> {
    if let Some(outcome) = execution::multiply_short(&job, &request, out) {
        return outcome;
    }
    on_device!(job, request.shape.out_total(), || request.load(), |job| product_here(job, request, out).await)
}

/// On the job's device.
pub async fn product_here(job: Job<'_>, request: Request<'_>, out: &mut [u32]) -> Result<()> {
    if job.is_reference() {
        job.record(0, 0, &Report::default());
        return reference::multiply_words(&request.shape, request.operands, request.target, out, job.progress);
    }
    if execution::multiply(job, request, out).await? == Outcome::OutOfRange
        && let Err(error) = Box::pin(kronecker::multiply(job.with_spectra(None), request, out)).await
    {
        return split::after_refusal(error, job, request, out).await.map(drop);
    }
    Ok(())
}
