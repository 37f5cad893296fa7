//! The trait for multiplying polynomials, through which the algebra uses the lower layers.

use crate::execution::Job;
use crate::lowering::{Element, Factors, Rules, streams};
use crate::plan::Shape;
use crate::stop::Result;

pub trait Multiplier<T>: Copy {
    fn multiply(self, job: Job, shape: Shape, operands: [&[T]; 2], out: &mut [T]) -> Result<()>;
}

/// The ring of a coefficient type, under these rules.
#[derive(Clone, Copy)]
pub struct Typed<'a>(pub &'a Rules);

impl<T: Element> Multiplier<T> for Typed<'_> {
    fn multiply(self, job: Job, shape: Shape, operands: [&[T]; 2], out: &mut [T]) -> Result<()> {
        streams::multiply_slices(job, &Factors::new(self.0, shape, operands), out)
    }
}
