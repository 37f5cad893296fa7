//! How work is timed.

use std::time::{Duration, Instant};

use polymul::{Engine, Stats};

use crate::io::Result;

/// Work is repeated at least this often,
const MIN_RUNS: usize = 5;
/// and until this much time has passed.
const MIN_TIME: Duration = Duration::from_millis(250);

pub struct Timing {
    pub median: Duration,
    /// Of the run that took the median time.
    pub stats: Stats,
    pub runs: usize,
}

/// Operands of one length, whatever their type.
pub trait Workload {
    /// Times warm runs, and checks each.
    fn time(&mut self, engine: &Engine) -> Result<Timing>;
}

pub fn median_of(engine: &Engine, run: &mut dyn FnMut() -> Result<Duration>) -> Result<Timing> {
    // The first run makes the tables and compiles the shaders.
    run()?;
    engine.take_stats();
    let (start, mut runs) = (Instant::now(), Vec::new());
    while runs.len() < MIN_RUNS || start.elapsed() < MIN_TIME {
        runs.push((run()?, engine.take_stats()));
    }
    runs.sort_by_key(|(time, _)| *time);
    let count = runs.len();
    let (median, stats) = runs.swap_remove(count / 2);
    Ok(Timing { median, stats, runs: count })
}
