//! Products of integers of any width, given as words.

use super::kronecker;
use crate::backend::{Outcome, Report};
use crate::error::Result;
use crate::execution::{self, Job, Request, split};
use crate::reference;

/// On the device that the work calls for.
pub fn multiply(job: Job, request: Request, out: &mut [u32]) -> Result<()> {
    if let Some(outcome) = execution::multiply_short(&job, &request, out) {
        return outcome;
    }
    job.on_device(request.shape.out_total(), || request.load(), &mut |job| multiply_here(job, request, out))
}

/// On the job's device.
pub fn multiply_here(job: Job, request: Request, out: &mut [u32]) -> Result<()> {
    if job.is_reference() {
        job.record(0, 0, &Report::default());
        return reference::multiply_words(&request.shape, request.operands, request.target, out, job.progress);
    }
    match execution::multiply(job, request, out)? {
        Outcome::Done => Ok(()),
        Outcome::OutOfRange => {
            split::or_split(kronecker::multiply(job.with_spectra(None), request, out), job, request, out).map(drop)
        }
    }
}
