//! The interface that the lowering layer uses when several ranks share a product.

use super::{Streams, Writer};
use crate::execution::Job;
use crate::plan::Shape;
use crate::stop::Result;
use bytemuck::{Pod, cast_slice, pod_collect_to_vec};
use std::ops::Range;

/// Every rank must gather and multiply alike, and in the same order.
pub trait Cluster {
    /// The only terms of an operand that this rank can read.
    fn own(&self, operand: usize) -> Range<usize>;

    /// The terms of a result that it writes, from which the index in an error counts.
    fn results(&self, shape: &Shape) -> Range<usize>;

    /// Some words from every rank, in their order.
    fn gather(&self, words: &[u32]) -> Result<Vec<Vec<u32>>>;

    /// As [`multiply_streams`](super::multiply_streams), on the devices that the ranks' back ends choose.
    fn multiply(&self, job: Job, streams: Streams, write: &mut Writer) -> Result<()>;
}

impl dyn Cluster + '_ {
    /// The values of all ranks, end to end.
    pub fn all<T: Pod>(&self, values: &[T]) -> Result<Vec<T>> {
        Ok(pod_collect_to_vec(&self.gather(cast_slice(values))?.concat()))
    }
}
