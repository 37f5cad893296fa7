//! Handles forks. A child process inherits the parent's memory, including any locks that were held, but not its threads
//! or its GPU device.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use pyo3::PyResult;
use pyo3::exceptions::PyRuntimeError;

static IMPORTED_IN: AtomicU32 = AtomicU32::new(0);

pub fn note_import() {
    IMPORTED_IN.store(std::process::id(), Relaxed);
}

pub fn is_forked() -> bool {
    IMPORTED_IN.load(Relaxed) != std::process::id()
}

/// A value that only the process that made it may use or drop.
pub struct ProcessBound<T> {
    owner: u32,
    /// `None` only while it is dropped.
    value: Option<T>,
}

impl<T> ProcessBound<T> {
    pub fn new(value: T) -> Self {
        Self { owner: std::process::id(), value: Some(value) }
    }

    pub fn is_inherited(&self) -> bool {
        self.owner != std::process::id()
    }

    pub fn get(&self) -> PyResult<&T> {
        let own = self.value.as_ref().filter(|_| !self.is_inherited());
        own.ok_or_else(|| PyRuntimeError::new_err("this object belongs to the parent process"))
    }
}

impl<T> Drop for ProcessBound<T> {
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.value.take());
        }
    }
}
