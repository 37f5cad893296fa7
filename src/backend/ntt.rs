//! The description of a transform modulo a prime that is passed to a back end.

use super::{Journal, Schedule};
use crate::error::Result;
use crate::plan::{Domain, Ntt};
use crate::runtime::progress::Progress;

/// Terms are as wide as the field's residues, and need not be reduced.
#[derive(Clone, Copy)]
pub struct NttTask<'a> {
    pub ntt: Ntt,
    pub domain: &'a Domain,
    /// `None` for a transform in place.
    pub source: Option<&'a [u32]>,
    /// The CPU leaves this many sequences alone, and takes at most this much working memory.
    pub done: usize,
    pub budget: u64,
    pub schedule: Schedule,
    pub may_compile: bool,
    pub progress: Progress<'a>,
    pub journal: Option<&'a Journal>,
    pub witness: Option<&'a dyn Witness>,
}

/// Sees all the terms that cross the bus: in pieces, from any thread, each with the index of its first word.
pub trait Witness: Sync {
    fn sent(&self, first: usize, words: &[u32]);
    fn received(&self, first: usize, words: &[u32]);
    /// An adapter overwrites no source before this has succeeded.
    fn verdict(&self) -> Result<()>;
}
