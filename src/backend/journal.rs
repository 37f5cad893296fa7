//! How a call waits for a device, and the journal that lets the blocking closure of `run_async` use one without blocking.
//!
//! The journal stores the results that the device has returned. When the work needs a result that is not in the journal,
//! it submits its commands and ends early. The caller awaits the result and runs the work again. This time
//! the work finds the result in the journal, and checks it just as it would after a blocking wait.

use super::Report;
use crate::runtime::cache::lock;
use crate::runtime::system::IS_WEB;
use crate::stop::{Result, Stop};
use std::collections::HashMap;
use std::fmt::Debug;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use xxhash_rust::xxh3::Xxh3;

#[derive(Clone, Default)]
pub enum Waiting {
    /// It blocks, which a browser does not allow.
    #[default]
    Blocking,
    /// It awaits. A step that is not async stays on the CPU.
    Awaited,
    /// It ends, to be run again once the results are in the journal.
    Replayed(Arc<Journal>),
    /// It uses no device.
    Never,
}

impl Waiting {
    pub fn may_block(&self) -> bool {
        matches!(self, Self::Blocking) && !IS_WEB
    }

    #[inline]
    pub fn is_awaited(&self) -> bool {
        matches!(self, Self::Awaited)
    }

    /// Whether work on terms in the host's memory can have a result back from a device.
    pub fn allows_round_trips(&self) -> bool {
        self.may_block() || matches!(self, Self::Awaited | Self::Replayed(_))
    }

    /// Whether arrays can stay on a device.
    pub fn allows_arrays(&self) -> bool {
        self.may_block() || self.is_awaited()
    }
}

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
    arrived: Mutex<HashMap<Ticket, Entry>>,
    flying: Mutex<Vec<(Ticket, Arrival)>>,
}

struct Entry {
    outcome: Result<Arc<Cargo>>,
    /// Whether the latest run has asked for it.
    is_used: bool,
}

impl Journal {
    pub fn recall(&self, ticket: Ticket) -> Result<Option<Arc<Cargo>>> {
        let recalled = |entry: &mut Entry| {
            entry.is_used = true;
            entry.outcome.as_ref().cloned().map_err(Stop::repeated)
        };
        lock(&self.arrived).get_mut(&ticket).map(recalled).transpose()
    }

    /// The work is to end with [`Stop::Interrupted`] once it has sent off all that it can.
    pub fn expect(&self, ticket: Ticket, arrival: Arrival) {
        lock(&self.flying).push((ticket, arrival));
    }

    /// Forgets the trips that the latest run has not asked for, and counts the others.
    pub fn keep_used(&self) -> usize {
        let mut arrived = lock(&self.arrived);
        arrived.retain(|_, entry| std::mem::take(&mut entry.is_used));
        arrived.len()
    }

    pub fn is_waiting(&self) -> bool {
        !lock(&self.flying).is_empty()
    }

    pub async fn gather(&self) {
        let flying = std::mem::take(&mut *lock(&self.flying));
        for (ticket, arrival) in flying {
            let outcome = arrival.await.map(Arc::new);
            lock(&self.arrived).insert(ticket, Entry { outcome, is_used: false });
        }
    }
}
