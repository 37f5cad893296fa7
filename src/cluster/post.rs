//! The interface through which a rank's work requests exchanges with other ranks. All ranks must request the same
//! exchanges in the same order.

use crate::error::Error;
use crate::lean::Collected;
use crate::runtime::pages::Pages;
use crate::runtime::threads::Thread;
use crate::runtime::thresholds::PULSES;
use crate::stop::{Result, Stop};
use bytemuck::{cast_slice, cast_slice_mut};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use xxhash_rust::xxh3::xxh3_64;

/// Words for each rank in turn, or from each. Together they are fewer than 2^31.
pub struct Parcel {
    pub pages: Pages,
    pub counts: Vec<usize>,
}

impl Parcel {
    pub fn words(&self) -> &[u32] {
        &cast_slice(&self.pages)[..self.counts.iter().sum()]
    }

    pub fn words_mut(&mut self) -> &mut [u32] {
        &mut cast_slice_mut(&mut self.pages)[..self.counts.iter().sum()]
    }

    pub fn messages(&self) -> impl Iterator<Item = &[u32]> {
        self.counts.iter().scan(self.words(), |rest, &count| rest.split_off(..count))
    }
}

pub(super) enum Order {
    /// Nothing but the roll call.
    Pulse,
    Gather(Vec<u32>, Sender<Vec<Vec<u32>>>),
    /// What is sent, and the room for what arrives.
    Exchange([Parcel; 2], Sender<[Parcel; 2]>),
}

pub struct Receipt<T = [Parcel; 2]>(Receiver<T>);

pub struct Post<'a> {
    pub rank: usize,
    pub ranks: usize,
    pub(super) orders: Sender<Order>,
    /// Whether the work has nothing to do until an order is done.
    pub(super) is_waiting: &'a AtomicBool,
    pub(super) postman: Thread,
}

impl Post<'_> {
    fn order<T>(&self, order: impl FnOnce(Sender<T>) -> Order) -> Receipt<T> {
        let (reply, receipt) = channel();
        // A postman that has stopped drops the order, which the receipt then shows.
        let _ = self.orders.send(order(reply));
        Receipt(receipt)
    }

    /// Starts an all-to-all exchange, which goes on behind the work.
    pub fn exchange(&self, parcels: [Parcel; 2]) -> Receipt {
        self.order(|reply| Order::Exchange(parcels, reply))
    }

    /// Runs `work` of so many steps, which tells of those that it has done, and is cancelled then if any rank has failed.
    /// Nobody waits for anybody.
    pub fn with_pulse(
        &self,
        steps: usize,
        work: impl FnOnce(&(dyn Fn(usize) -> Result<()> + Sync)) -> Result<()>,
    ) -> Result<()> {
        let (done, pulses) = (AtomicUsize::new(0), |done: usize| done.min(steps) * PULSES / steps.max(1));
        let send = |count| (0..count).try_for_each(|_| self.orders.send(Order::Pulse).map_err(|_| Stop::Interrupted));
        let outcome = work(&|more| {
            let before = done.fetch_add(more, Relaxed);
            send(pulses(before + more) - pulses(before))
        });
        // A lower rank may yet find an earlier term that overflows.
        if matches!(outcome, Ok(()) | Err(Stop::Failed(Error::Overflow { .. }))) {
            send(PULSES - pulses(done.into_inner()))?;
        }
        outcome
    }

    /// Is interrupted if any rank has failed.
    pub fn wait<T>(&self, Receipt(receipt): Receipt<T>) -> Result<T> {
        receipt.try_recv().or_else(|_| {
            self.is_waiting.store(true, Relaxed);
            self.postman.unpark();
            let reply = receipt.recv();
            self.is_waiting.store(false, Relaxed);
            reply.map_err(|_| Stop::Interrupted)
        })
    }

    /// A few words from every rank, in their order. Plans are made from these, so each comes with a checksum.
    pub fn gather(&self, words: &[u32]) -> Result<Vec<Vec<u32>>> {
        let seal = |words: &[u32]| bytemuck::cast::<_, [u32; 2]>(xxh3_64(cast_slice(words)));
        let all = self.wait(self.order(|reply| Order::Gather([words, &seal(words)].concat(), reply)))?;
        let opened = all.iter().map(|sealed| sealed.split_last_chunk().filter(|(words, sum)| seal(words) == **sum));
        opened.map(|opened| opened.map(|(words, _)| words.to_vec()).ok_or(Error::Corrupted.into())).collected()
    }
}
