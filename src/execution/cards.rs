//! The GPUs of an engine: which of them still work, and the measured speed of each.

use super::costs::{Kind, Load};
use crate::gpu::Connection;
use crate::lean::Collected;
use crate::runtime::cache::lock;
use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

pub struct Card {
    pub seat: usize,
    pub connection: Arc<Connection>,
    has_failed: AtomicBool,
    /// The most terms a second that it has made of each kind of work, and how often it has done that.
    speeds: Mutex<HashMap<Kind, (f64, u32)>>,
}

impl Card {
    /// A first run also compiles and allocates, and says little.
    pub fn speed(&self, load: &Load) -> Option<f64> {
        lock(&self.speeds).get(&load.kind).filter(|(_, runs)| *runs > 1).map(|(speed, _)| *speed)
    }

    pub fn learn(&self, load: &Load, taken: Duration) {
        let mut speeds = lock(&self.speeds);
        let (speed, runs) = speeds.entry(load.kind).or_default();
        (*speed, *runs) = (speed.max(load.terms as f64 / taken.as_secs_f64().max(1e-9)), runs.saturating_add(1));
    }
}

pub struct Cards {
    first: Arc<Connection>,
    /// Listed once a GPU is in use, since that starts the drivers.
    all: OnceLock<Vec<Card>>,
}

impl Cards {
    pub fn new(first: Arc<Connection>) -> Self {
        Self { first, all: OnceLock::new() }
    }

    pub fn all(&self) -> &[Card] {
        self.all.get_or_init(|| {
            let connections = std::iter::once(self.first.clone()).chain(self.first.others().map(Arc::new));
            let card =
                |(seat, connection)| Card { seat, connection, has_failed: false.into(), speeds: Mutex::default() };
            connections.enumerate().map(card).collected()
        })
    }

    pub fn working(&self) -> impl Iterator<Item = &Card> {
        self.all().iter().filter(|card| !card.has_failed.load(Relaxed))
    }

    /// The seat and the connection of the one that takes the work which is not dealt. Once all have failed, new work
    /// starts afresh, as it does with one card.
    pub fn lead(&self) -> (usize, &Arc<Connection>) {
        let Some(all) = self.all.get() else { return (0, &self.first) };
        if self.working().next().is_none() {
            all.iter().for_each(|card| card.has_failed.store(false, Relaxed));
        }
        self.working().next().map_or((0, &self.first), |card| (card.seat, &card.connection))
    }

    /// Gives a card no more work. Says whether it had been working.
    pub fn retire(&self, seat: usize) -> bool {
        !self.all()[seat].has_failed.swap(true, Relaxed)
    }
}
