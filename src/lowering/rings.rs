//! Products of words, in whichever ring the rules describe.

use super::{Rules, extension, wide, words};
use crate::error::Result;
use crate::execution::{Job, Request};

/// The target says nothing of a modulus above 2^64, or of an extension field.
#[inline]
pub fn multiply_in(job: Job, rules: &Rules, request: Request, out: &mut [u32]) -> Result<()> {
    match (&rules.wide, &rules.field) {
        (Some(modulus), _) => wide::multiply(job, modulus, request, out, words::multiply),
        (_, Some(field)) => extension::multiply(job, field, request, out),
        _ => words::multiply(job, request, out),
    }
}
