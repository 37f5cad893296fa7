//! The only place that reads the clock.

use super::thresholds::TIMING_RUNS;
use std::time::Duration;
#[cfg(not(target_family = "wasm"))]
use std::time::Instant;
#[cfg(target_family = "wasm")]
use web_time::Instant;

#[derive(Clone, Copy)]
pub struct Stopwatch(Instant);

impl Stopwatch {
    pub fn start() -> Self {
        Self(Instant::now())
    }

    pub fn elapsed(self) -> Duration {
        self.0.elapsed()
    }
}

/// The least time of a few runs. The first, which compiles and allocates, is never the best.
pub fn best_time<E>(mut run: impl FnMut() -> Result<(), E>) -> Result<Duration, E> {
    (0..=TIMING_RUNS).try_fold(Duration::MAX, |best, _| {
        let stopwatch = Stopwatch::start();
        run().map(|()| best.min(stopwatch.elapsed()))
    })
}
