//! What `bench` compares.

use polymul::{Backend, DeviceInfo, Engine, Schedule};

use super::timing::Timing;

/// One way to compute, and its times so far.
pub struct Contender {
    pub backend: Backend,
    pub schedule: Schedule,
    pub engine: Engine,
    /// What a plain copy kernel reaches on its adapter, in GB/s.
    pub copy_bandwidth: Option<f64>,
    /// By the terms in each operand, which rise.
    pub timings: Vec<(usize, Timing)>,
}

impl Contender {
    pub fn name(&self) -> String {
        match self.backend {
            Backend::Gpu => format!("gpu {}", self.schedule.name()),
            backend => backend.name().into(),
        }
    }

    pub fn at(&self, len: usize) -> Option<&Timing> {
        self.timings.iter().find(|(measured, _)| *measured == len).map(|(_, timing)| timing)
    }

    pub fn adapter(&self) -> Option<&DeviceInfo> {
        self.timings.iter().find_map(|(_, timing)| timing.stats.adapter.as_ref())
    }
}
