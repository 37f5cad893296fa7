//! The only place that blocks on a device.

use crate::runtime::clock::Stopwatch;
use crate::runtime::threads::yield_now;
use crate::stop::{Result, Stop};
use std::time::Duration;
use wgpu::{PollError, PollType, SubmissionIndex};

pub use pollster::block_on;

/// How long one poll blocks before the deadline is looked at again.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// One poll. It says whether the submission has finished; without one, whether all have.
pub fn poll(device: &wgpu::Device, submission: Option<&SubmissionIndex>) -> Result<bool> {
    match device.poll(PollType::Wait { submission_index: submission.cloned(), timeout: Some(POLL_INTERVAL) }) {
        Ok(_) => Ok(true),
        Err(PollError::Timeout) => Ok(false),
        Err(error) => Err(Stop::device(error.to_string())),
    }
}

pub fn timed_out(timeout: Duration) -> Stop {
    Stop::device(format!("it did not finish within {} s", timeout.as_secs()))
}

/// Calls `poll` until it succeeds or the time is up, and says which.
pub fn until(timeout: Duration, mut poll: impl FnMut() -> Result<bool>) -> Result<bool> {
    let mut waited = Duration::ZERO;
    while waited < timeout {
        let stopwatch = Stopwatch::start();
        if poll()? {
            return Ok(true);
        }
        yield_now();
        // Time for which the process was stopped or the machine asleep is not the device's.
        waited += stopwatch.elapsed().min(2 * POLL_INTERVAL);
    }
    Ok(false)
}
