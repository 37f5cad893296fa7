//! What an engine has done.

use super::Backend;
use crate::backend::DeviceInfo;
use std::time::Duration;

/// Counts and times since [`Engine::take_stats`](crate::Engine::take_stats) was last called.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stats {
    /// The back end that finished the last operation: never [`Backend::Auto`].
    pub backend: Backend,
    /// Why that one, in words.
    pub reason: &'static str,
    /// The adapter, if one did any work.
    pub adapter: Option<DeviceInfo>,
    /// Terms in the longest transform, or 0 if there was none. Real terms take half as many complex points.
    pub transform_len: usize,
    /// The most lanes that one product used: its primes, or 1 for floats.
    pub lanes: usize,
    /// Compute dispatches recorded.
    pub dispatches: u64,
    /// Coefficient bytes that those dispatches read and write.
    pub device_bytes: u64,
    /// Time spent copying operands into staging memory.
    pub upload: Duration,
    /// Time in the shaders: by timestamp queries if those are on, else the host's wait for the device.
    pub compute: Duration,
    /// Time spent on transfers and copying results out.
    pub readback: Duration,
    /// Time spent checking results on the CPU.
    pub check: Duration,
    /// How far off a coefficient of a float product may be for having gone through transforms: the type's epsilon, times
    /// the operands' 2-norms, times the stages. A coefficient below this may be all noise. It is 0 if every product was
    /// exact or summed directly. [`Resident`](crate::Resident) polynomials on a device do not count.
    pub error_bound: f64,
    /// With several cards, the items, lanes and rows that each has finished of those that were dealt among them.
    pub dealt: Vec<usize>,
    /// Which cards failed and left their work to other cards, and why.
    pub failed_cards: Vec<String>,
    /// In products across several ranks, the bytes of terms that this one has sent to others.
    pub exchanged_bytes: u64,
}

impl Default for Stats {
    fn default() -> Self {
        Self {
            backend: Backend::Cpu,
            reason: "nothing has run",
            adapter: None,
            transform_len: 0,
            lanes: 0,
            dispatches: 0,
            device_bytes: 0,
            upload: Duration::ZERO,
            compute: Duration::ZERO,
            readback: Duration::ZERO,
            check: Duration::ZERO,
            error_bound: 0.0,
            dealt: Vec::new(),
            failed_cards: Vec::new(),
            exchanged_bytes: 0,
        }
    }
}
