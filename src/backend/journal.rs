//! Lets work use a GPU where blocking is not allowed, as in a browser.
//!
//! The work runs with a journal, which stores the results that the device has returned. When the work needs a result
//! that is not in the journal, it submits its commands and returns as if cancelled. The caller awaits the result and
//! runs the work again. This time the work finds the result in the journal, and checks it just as it would after a
//! blocking wait.

use super::Report;
use crate::error::{Error, Result};
use crate::runtime::cache::lock;
use std::collections::HashMap;
use std::fmt::Debug;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use xxhash_rust::xxh3::Xxh3;

/// Stands for all that decides what a trip brings back.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ticket(u128);

impl Ticket {
    pub fn new(work: &dyn Debug, operands: &[&[u32]]) -> Self {
        let mut hasher = Xxh3::new();
        hasher.update(format!("{work:?}").as_bytes());
        operands.iter().for_each(|words| hasher.update(bytemuck::cast_slice(words)));
        Self(hasher.digest128())
    }
}

/// What a trip has brought back.
pub struct Cargo {
    pub chunks: Vec<Vec<u32>>,
    /// How many operands it took: one that is prepared may have been there.
    pub operands: usize,
    /// Taken by the first to land it.
    pub report: Mutex<Report>,
}

type Arrival = Pin<Box<dyn Future<Output = Result<Cargo>> + Send>>;

#[derive(Default)]
pub struct Journal {
    /// Each with whether the work has asked for it. A failure is the device's, in its words.
    arrived: Mutex<HashMap<Ticket, Entry>>,
    flying: Mutex<Vec<(Ticket, Arrival)>>,
}

type Entry = (Result<Arc<Cargo>, String>, bool);

impl Journal {
    pub fn recall(&self, ticket: Ticket) -> Result<Option<Arc<Cargo>>> {
        let recalled = |(outcome, is_used): &mut Entry| {
            *is_used = true;
            outcome.clone().map_err(Error::Device)
        };
        lock(&self.arrived).get_mut(&ticket).map(recalled).transpose()
    }

    /// The work is to end with [`Error::Cancelled`] once it has sent off all that it can.
    pub fn expect(&self, ticket: Ticket, arrival: Arrival) {
        lock(&self.flying).push((ticket, arrival));
    }

    /// Forgets the trips that the work has not asked for, and says whether there were any.
    pub fn discard_unused(&self) -> bool {
        let mut arrived = lock(&self.arrived);
        let before = arrived.len();
        arrived.retain(|_, entry| entry.1);
        arrived.len() < before
    }

    pub fn is_waiting(&self) -> bool {
        !lock(&self.flying).is_empty()
    }

    pub async fn gather(&self) {
        let flying = std::mem::take(&mut *lock(&self.flying));
        for (ticket, arrival) in flying {
            let outcome = arrival.await.map(Arc::new).map_err(|error| match error {
                Error::Device(cause) => cause,
                other => other.to_string(),
            });
            lock(&self.arrived).insert(ticket, (outcome, false));
        }
    }
}
