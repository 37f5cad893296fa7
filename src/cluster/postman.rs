//! Makes all MPI calls on the caller's thread, while the computation runs on another thread.
//!
//! Before each collective operation, and after the last, the ranks tell each other whether they have failed. This is
//! the roll call. A rank whose work has failed reports it at the next roll call, so all ranks stop at the same point
//! and none waits for a rank that has already stopped.

use super::post::{Order, Parcel, Post};
use crate::error::Error;
use crate::lean::{Collected, MapBoth, vec_of};
use crate::runtime::clock::Stopwatch;
use crate::runtime::threads::{beside, current, park_timeout, yield_now};
use crate::runtime::thresholds::{POLL_INTERVAL, POLLS, SPINNING};
use crate::stop::{Result, Stop};
use mpi::Count;
use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::request::{Request, Scope, scope};
use mpi::traits::{Communicator, CommunicatorCollectives};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::channel;

/// Runs one rank's part of some work. If that fails anywhere, the lowest rank at fault returns its error, and the others
/// an [`Error::Rank`].
pub fn serve<R: Send>(ranks: &dyn Communicator, work: impl FnOnce(&Post) -> Result<R> + Send) -> Result<R> {
    if ranks.test_inter() {
        return Err(Stop::invalid("the ranks must be one group, not an inter-communicator"));
    }
    let (postman, (orders, inbox)) = (Postman { ranks, is_waiting: &AtomicBool::new(false) }, channel());
    let (rank, is_waiting) = (ranks.rank() as usize, postman.is_waiting);
    let post = Post { rank, ranks: ranks.size() as usize, orders, is_waiting, postman: current() };
    let deliver = || inbox.into_iter().try_for_each(|order| postman.roll_call(true).map(|()| postman.deliver(order)));
    let (outcome, delivered) = beside(move || work(&post), deliver);
    is_waiting.store(true, Relaxed);

    let culprit = delivered.and_then(|()| postman.roll_call(matches!(outcome, Ok(Ok(_))))).err();
    let failure = culprit.map(|culprit| {
        let (is_bad_input, cause) = match &outcome {
            _ if culprit != rank => (false, String::new()),
            Ok(Err(error)) => (matches!(error, Stop::Failed(error) if error.is_bad_input()), error.to_string()),
            _ => (false, "it panicked".into()),
        };
        let report = vec_of(std::iter::once(is_bad_input.into()).chain(cause.chars().map(u32::from)));
        let report = postman.gather(&report).swap_remove(culprit);
        let cause = report.iter().skip(1).filter_map(|&code| char::from_u32(code)).collect();
        Error::Rank { rank: culprit, cause, is_bad_input: report.first() == Some(&1) }.into()
    });
    let outcome = outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    failure.filter(|_| culprit != Some(rank)).map_or(outcome, Err)
}

struct Postman<'a> {
    ranks: &'a dyn Communicator,
    is_waiting: &'a AtomicBool,
}

/// The counts as MPI takes them, and where each part starts.
fn partition(counts: impl Iterator<Item = usize>) -> (Vec<Count>, Vec<Count>) {
    counts
        .scan(0, |end, count| {
            *end += count;
            Some((count as Count, (*end - count) as Count))
        })
        .unzip()
}

impl Postman<'_> {
    /// MPI's own wait would spin, and take a core from the work.
    fn finish<'a, D: ?Sized, S: Scope<'a>>(&self, mut request: Request<'a, D, S>) {
        let stopwatch = Stopwatch::start();
        loop {
            for _ in 0..POLLS {
                let Err(pending) = request.test() else { return };
                request = pending;
            }
            if self.is_waiting.load(Relaxed) && stopwatch.elapsed() < SPINNING {
                yield_now();
            } else {
                park_timeout(POLL_INTERVAL);
            }
        }
    }

    /// Fails with the lowest rank that is not well.
    fn roll_call(&self, is_well: bool) -> Result<(), usize> {
        let (own, mut lowest) = (if is_well { Count::MAX } else { self.ranks.rank() }, 0);
        scope(|scope| {
            self.finish(self.ranks.immediate_all_reduce_into(scope, &own, &mut lowest, SystemOperation::min()))
        });
        if (0..self.ranks.size()).contains(&lowest) { Err(lowest as usize) } else { Ok(()) }
    }

    /// A reply is lost only on work that has failed.
    fn deliver(&self, order: Order) {
        match order {
            Order::Pulse => {}
            Order::Gather(words, reply) => _ = reply.send(self.gather(&words)),
            Order::Exchange(mut parcels, reply) => {
                self.exchange(&mut parcels);
                _ = reply.send(parcels);
            }
        }
    }

    fn gather(&self, words: &[u32]) -> Vec<Vec<u32>> {
        let (own, mut lens) = (words.len() as u32, vec![0u32; self.ranks.size() as usize]);
        scope(|scope| self.finish(self.ranks.immediate_all_gather_into(scope, &own, &mut lens[..])));
        let lens = lens.iter().map(|&len| len as usize);
        let ((counts, starts), mut all) = (partition(lens.clone()), vec![0u32; lens.clone().sum()]);
        let mut room = PartitionMut::new(&mut all[..], counts, starts);
        scope(|scope| self.finish(self.ranks.immediate_all_gather_varcount_into(scope, words, &mut room)));
        lens.scan(&all[..], |rest, len| rest.split_off(..len).map(<[u32]>::to_vec)).collected()
    }

    fn exchange(&self, [outgoing, incoming]: &mut [Parcel; 2]) {
        let [sent, received] = [&*outgoing, &*incoming].map_both(|parcel| partition(parcel.counts.iter().copied()));
        let sent = Partition::new(outgoing.words(), sent.0, sent.1);
        let mut room = PartitionMut::new(incoming.words_mut(), received.0, received.1);
        scope(|scope| self.finish(self.ranks.immediate_all_to_all_varcount_into(scope, &sent, &mut room)));
    }
}
