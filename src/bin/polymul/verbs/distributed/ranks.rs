//! Keeps the ranks of a distributed command in step, and stops all of them if one fails.

use polymul::mpi::topology::SimpleCommunicator;
use polymul::mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use crate::console::say;
use polymul::files::{Error, Page, Result};

/// The exit status of a job that has failed on every rank. One of them has said why.
pub struct Stopped(pub u8);

pub struct Ranks {
    pub world: SimpleCommunicator,
    pub own: usize,
    pub count: usize,
}

impl Ranks {
    pub fn new(world: SimpleCommunicator) -> Self {
        Self { own: world.rank() as usize, count: world.size() as usize, world }
    }

    pub fn is_first(&self) -> bool {
        self.own == 0
    }

    /// Sends every rank's pages to the first, which passes each to `take`. Every rank must call this.
    pub fn collect(&self, own: &[Page], take: &mut dyn FnMut(&Page) -> Result<()>) -> Result<()> {
        let (counts, first) = (self.gather([own.len() as u64]), self.world.process_at_rank(0));
        if !self.is_first() {
            for page in own {
                first.send(&[page.index, page.filled as u64][..]);
                first.send(&page.bytes[..]);
            }
            return Ok(());
        }
        // Even after a failure, the others wait until their pages are received.
        let mut outcome = Ok(());
        for rank in (1..self.count).flat_map(|rank| (0..counts[rank][0]).map(move |_| rank)) {
            let sender = self.world.process_at_rank(rank as i32);
            let (head, bytes) = (sender.receive_vec::<u64>().0, sender.receive_vec().0);
            outcome = outcome.and_then(|()| take(&Page { index: head[0], filled: head[1] as usize, bytes }));
        }
        outcome
    }

    /// Every rank's values, in their order.
    pub fn gather<const N: usize>(&self, values: [u64; N]) -> Vec<[u64; N]> {
        let mut all = vec![[0; N]; self.count];
        self.world.all_gather_into(&values[..], all.as_flattened_mut());
        all
    }

    /// Stops all ranks if any has an exit status, once the lowest of those has explained itself.
    pub fn stop_if(&self, status: Option<u8>, explain: impl FnOnce()) -> Result<(), Stopped> {
        let all = self.gather([status.is_some().into(), status.unwrap_or(0).into()]);
        let Some(lowest) = all.iter().position(|[has_status, _]| *has_status == 1) else { return Ok(()) };
        if lowest == self.own {
            explain();
        }
        // The launcher kills the other ranks as soon as one has ended badly.
        self.world.barrier();
        Err(Stopped(all[lowest][1] as u8))
    }

    /// Every step that can fail ends with this.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T, Stopped> {
        let error = outcome.as_ref().err();
        self.stop_if(error.map(Error::status), || match error {
            Some(error @ Error::Failed(_)) if !self.is_first() => {
                say(format_args!("error: rank {}: {error}", self.own))
            }
            error => error.into_iter().for_each(|error| say(format_args!("error: {error}"))),
        })?;
        outcome.map_err(|error| Stopped(error.status()))
    }

    /// This rank's even share of so many terms.
    pub fn share(&self, terms: usize) -> std::ops::Range<usize> {
        let bound = |rank: usize| (terms as u128 * rank as u128 / self.count as u128) as usize;
        bound(self.own)..bound(self.own + 1)
    }
}
