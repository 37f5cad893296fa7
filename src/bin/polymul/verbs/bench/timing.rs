//! How work is timed.

use std::time::{Duration, Instant};

use polymul::{Engine, Stats};

use polymul::files::Result;

/// Work is repeated at least this often,
const MIN_RUNS: usize = 5;
/// and until this much time has passed.
const MIN_TIME: Duration = Duration::from_millis(250);

/// The runs are taken in this many stretches, whose medians give the spread. One interrupted run then does not.
const STRETCHES: usize = 7;

pub struct Timing {
    pub median: Duration,
    /// Of the run that took the median time.
    pub stats: Stats,
    pub runs: usize,
    /// The run before those, which makes the tables and compiles the shaders.
    pub first: Duration,
    /// The least and the greatest median of a stretch.
    pub spread: [Duration; 2],
    /// The bytes of the operands and the result.
    pub bytes: u64,
}

/// Operands of one length, whatever their type.
pub trait Workload {
    /// Times warm runs, and checks each.
    fn time(&mut self, engine: &Engine) -> Result<Timing>;
}

/// `run` gives its time, and the bytes of its operands and result.
pub fn median_of(engine: &Engine, run: &mut dyn FnMut() -> Result<(Duration, u64)>) -> Result<Timing> {
    let (first, bytes) = run()?;
    engine.take_stats();
    let (start, mut runs) = (Instant::now(), Vec::new());
    while runs.len() < MIN_RUNS || start.elapsed() < MIN_TIME {
        runs.push((run()?.0, engine.take_stats()));
    }
    let count = runs.len();
    let middle =
        |runs: &mut [(Duration, Stats)]| runs.select_nth_unstable_by_key(runs.len() / 2, |run| run.0).1.clone();
    let medians = Vec::from_iter(runs.chunks_mut(count.div_ceil(STRETCHES)).map(|stretch| middle(stretch).0));
    let (median, stats) = middle(&mut runs);
    let spread = medians.into_iter().fold([median; 2], |[least, most], time| [least.min(time), most.max(time)]);
    Ok(Timing { median, stats, runs: count, first, spread, bytes })
}
