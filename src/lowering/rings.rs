//! Products of words, in whichever ring the rules describe.

use super::{Rules, extension, wide, words};
use crate::execution::{Job, Request};
use crate::stop::Result;

/// The target says nothing of a modulus above 2^64, or of an extension field.
pub fn multiply_in(job: Job, rules: &Rules, request: Request, out: &mut [u32]) -> Result<()> {
    job.at_once(|job| product_in(job, rules, request, out))
}

/// The same for async work.
pub async fn product_in(job: Job<'_>, rules: &Rules, request: Request<'_>, out: &mut [u32]) -> Result<()> {
    match (&rules.wide, &rules.field) {
        (Some(modulus), _) => Box::pin(wide::multiply(job, modulus, request, out)).await,
        (_, Some(field)) => Box::pin(extension::multiply(job, field, request, out)).await,
        _ => words::product(job, request, out).await,
    }
}
