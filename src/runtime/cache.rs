//! A small least-recently-used cache, so that no cache grows without bound.

use crate::runtime::thresholds::CACHE_ENTRIES;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// No lock in this crate guards an invariant that a panic could break.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The lock is never held while a value is made: that may run rayon jobs, which may come back here.
pub struct Cache<K, V> {
    pub max_bytes: u64,
    /// With their sizes, the last used last.
    entries: Mutex<Vec<(K, V, u64)>>,
}

impl<K, V> Cache<K, V> {
    pub fn new(max_bytes: u64) -> Self {
        Self { max_bytes, entries: Mutex::default() }
    }

    /// Removes and returns the last used value whose key `suits`.
    pub fn take(&self, suits: impl Fn(&K) -> bool) -> Option<V> {
        let mut entries = lock(&self.entries);
        let index = entries.iter().rposition(|(key, ..)| suits(key))?;
        Some(entries.remove(index).1)
    }

    pub fn put(&self, key: K, value: V, bytes: u64) {
        if bytes > self.max_bytes {
            return;
        }
        let mut entries = lock(&self.entries);
        entries.push((key, value, bytes));
        while entries.len() > CACHE_ENTRIES || entries.iter().map(|entry| entry.2).sum::<u64>() > self.max_bytes {
            entries.remove(0);
        }
    }

    #[cfg(feature = "internals")]
    pub fn locked(&self) -> impl Sized {
        lock(&self.entries)
    }

    pub fn clear(&self) {
        while self.take(|_| true).is_some() {}
    }

    pub fn bytes(&self) -> u64 {
        lock(&self.entries).iter().map(|entry| entry.2).sum()
    }
}

impl<K: PartialEq, V: Clone> Cache<K, V> {
    pub fn get(&self, key: &K) -> Option<V> {
        let mut entries = lock(&self.entries);
        let index = entries.iter().rposition(|entry| entry.0 == *key)?;
        entries[index..].rotate_left(1);
        entries.last().map(|entry| entry.1.clone())
    }

    /// The stored value, or else the one that `make` gives along with its size.
    pub fn get_or_make<E>(&self, key: K, make: impl FnOnce() -> Result<(V, u64), E>) -> Result<V, E> {
        if let Some(value) = self.get(&key) {
            return Ok(value);
        }
        let (value, bytes) = make()?;
        self.put(key, value.clone(), bytes);
        Ok(value)
    }
}
