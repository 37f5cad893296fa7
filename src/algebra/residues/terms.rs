//! Storage for residues in host memory. A window of a polynomial shares the storage instead of copying it.

use crate::execution::Job;
use crate::runtime::memory::Buffer;
use crate::runtime::pages::Aligned;
use crate::runtime::thresholds::PARALLEL_BYTES;
use crate::stop::Result;
use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

/// Words that are aligned for any register. The work as a whole is charged to the budget, and not each of these.
pub enum Storage<'a> {
    Heap(Aligned<u32>),
    Pooled(Buffer<'a, u32>),
}

impl<'a> Storage<'a> {
    /// With unspecified contents.
    pub fn new(job: Job<'a>, words: usize) -> Result<Self> {
        match words < PARALLEL_BYTES / 4 {
            true => Ok(Self::Heap(Aligned::zeros(words))),
            false => job.cpu().pool.take(words).map(Self::Pooled),
        }
    }
}

impl Deref for Storage<'_> {
    type Target = [u32];
    fn deref(&self) -> &[u32] {
        match self {
            Self::Heap(words) => words,
            Self::Pooled(buffer) => buffer,
        }
    }
}

impl DerefMut for Storage<'_> {
    fn deref_mut(&mut self) -> &mut [u32] {
        match self {
            Self::Heap(words) => words,
            Self::Pooled(buffer) => buffer,
        }
    }
}

#[derive(Clone)]
pub enum Terms<'a> {
    /// Aligned for a residue.
    Lent(&'a [u32]),
    Shared(Arc<Storage<'a>>, Range<usize>),
}

impl Terms<'_> {
    pub fn part(&self, words: Range<usize>) -> Self {
        match self {
            Self::Lent(all) => Self::Lent(&all[words]),
            Self::Shared(storage, all) => Self::Shared(storage.clone(), all.start + words.start..all.start + words.end),
        }
    }
}

impl Default for Terms<'_> {
    fn default() -> Self {
        Self::Lent(bytemuck::cast_slice::<u128, _>(&[]))
    }
}

impl<'a> From<Storage<'a>> for Terms<'a> {
    fn from(storage: Storage<'a>) -> Self {
        let words = 0..storage.len();
        Self::Shared(Arc::new(storage), words)
    }
}

impl Deref for Terms<'_> {
    type Target = [u32];
    fn deref(&self) -> &[u32] {
        match self {
            Self::Lent(words) => words,
            Self::Shared(storage, words) => &storage[words.clone()],
        }
    }
}
