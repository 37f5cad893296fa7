//! The speed of a plain copy kernel: the most that a pass over device memory could reach.

use super::Gpu;
use super::device::Role;
use super::kernels::{Kernel, Module, Params};
use super::round::{Round, Tally};
use super::schedule::Step;
use crate::plan::thresholds::{BANDWIDTH_BYTES, BANDWIDTH_COPIES, TIMING_RUNS};
use crate::progress::Progress;
use crate::{Error, Result};
use std::time::{Duration, Instant};

/// What an invocation copies.
const VECTOR_BYTES: u64 = 16;

impl Gpu {
    /// Bytes read and written in a second.
    pub fn copy_bandwidth(&self, budget: u64) -> Result<f64> {
        // The words are on the host, in two staging buffers and in two of the device's.
        let bytes =
            BANDWIDTH_BYTES.min(self.max_binding()).min(budget / 5).max(VECTOR_BYTES) / VECTOR_BYTES * VECTOR_BYTES;
        let words: Vec<u32> = (1..=(bytes / 4) as u32).collect();
        let pair = [self.hold(&words, &mut Tally::default())?, self.new_buffer(Role::Storage, bytes)?];
        let copy = |index: usize| Step {
            kernel: Kernel::plain(Module::Linear, "copy"),
            params: Params { points: (bytes / VECTOR_BYTES) as u32, ..Params::default() },
            buffers: [index, index, index, index + 1].map(|side| pair[side % 2].clone()),
            bytes: 2 * bytes,
        };
        let mut best = Duration::MAX;
        for _ in 0..=TIMING_RUNS {
            let (mut round, started) = (Round::new(self), Instant::now());
            round.steps = (0..BANDWIDTH_COPIES).map(copy).collect();
            round.run(Progress::NONE, &mut Tally::default())?;
            best = best.min(started.elapsed());
        }
        // Only the kernel has written to this one.
        if !Round::new(self).read(&pair[1], words.len(), &mut Tally::default(), |copied| Ok(copied == words))? {
            return Err(Error::CheckFailed);
        }
        Ok((2 * bytes * BANDWIDTH_COPIES as u64) as f64 / best.as_secs_f64())
    }
}
