//! A transfer from the device to the host that is in progress.

use super::buffers::Buffer;
use super::guard::Guard;
use crate::stop::{Result, Stop};
use futures_intrusive::sync::ManualResetEvent;
use std::sync::atomic::Ordering::Release;
use std::sync::{Arc, OnceLock};
use wgpu::{BufferView, MapMode};

pub struct Readback {
    buffer: Buffer,
    pub words: usize,
    /// The submissions that come before them.
    pub after: usize,
    /// Whether the mapping succeeded, and then an event for whoever awaits that.
    mapping: Arc<(OnceLock<bool>, ManualResetEvent)>,
}

pub fn unmapped() -> Stop {
    Stop::device("a buffer could not be mapped, so the device was probably lost")
}

impl Readback {
    pub fn start(guard: &Guard, buffer: Buffer, words: usize, after: usize) -> Result<Self> {
        let mapping = Arc::new((OnceLock::new(), ManualResetEvent::new(false)));
        let signal = mapping.clone();
        buffer.fitness().store(false, Release);
        guard.run(|| {
            buffer.raw().map_async(MapMode::Read, .., move |outcome| {
                _ = signal.0.set(outcome.is_ok());
                signal.1.set();
            })
        })?;
        Ok(Self { buffer, words, after, mapping })
    }

    pub fn has_arrived(&self) -> bool {
        self.mapping.1.is_set()
    }

    pub fn view(&self, guard: &Guard) -> Result<BufferView> {
        if self.mapping.0.get() != Some(&true) {
            return Err(unmapped());
        }
        let view = guard.run(|| self.buffer.raw().get_mapped_range(..4 * self.words as u64))?;
        view.map_err(|_| unmapped())
    }

    pub fn release(self, guard: &Guard) -> Result<()> {
        guard.run(|| self.buffer.raw().unmap()).map(|()| self.buffer.fitness().store(true, Release))
    }

    /// A browser polls its devices itself.
    #[cfg(target_family = "wasm")]
    pub async fn arrival(&self, guard: &Arc<Guard>) -> Result<()> {
        self.mapping.1.wait().await;
        guard.late_errors().await
    }

    #[cfg(not(target_family = "wasm"))]
    pub async fn arrival(&self, guard: &Arc<Guard>) -> Result<()> {
        use crate::runtime::{threads, thresholds::SUBMISSION_TIMEOUT};
        if self.has_arrived() {
            return Ok(());
        }
        let (guard, mapping) = (guard.clone(), self.mapping.clone());
        let poll = move || guard.run(|| super::wait::poll(&guard.device, None))?.map(|_| mapping.1.is_set());
        let has_arrived = threads::elsewhere(|| super::wait::until(SUBMISSION_TIMEOUT, poll)).await?;
        has_arrived.then_some(()).ok_or_else(|| super::wait::timed_out(SUBMISSION_TIMEOUT))
    }
}
