//! The ranks that share a machine.

use crate::runtime::system::mark_of_cores;
use mpi::traits::{Communicator, CommunicatorCollectives};

pub struct Neighbours {
    /// This rank's place among them, and their number.
    pub place: usize,
    pub count: usize,
    /// Those that the launcher has bound to the same cores as this one, itself included.
    pub on_same_cores: usize,
}

impl Neighbours {
    /// Every rank must call this.
    pub fn of(ranks: &dyn Communicator) -> Self {
        let (local, own) = (ranks.split_shared(ranks.rank()), mark_of_cores());
        let mut marks = vec![0u64; local.size() as usize];
        local.all_gather_into(&own, &mut marks[..]);
        let on_same_cores = marks.iter().filter(|&&mark| mark == own).count().max(1);
        Self { place: local.rank() as usize, count: marks.len(), on_same_cores }
    }
}
