//! How `auto` chooses between the CPU and a GPU. It uses estimated times at first, and measured times once work of the
//! same kind and size has run.

use super::costs::{Kind, Load};
use crate::gpu::{Connection, Gpu, Readiness};
use crate::runtime::cache::lock;
use crate::runtime::thresholds::{START_UP_SECONDS, WARMING_SECONDS};
use crate::stop::Result;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Asked,
    Small,
    CpuIsFaster,
    StartUp,
    Warming,
    NoHardware,
    Failed,
    Memory,
    GpuIsFaster,
    Resident,
    NoShader,
    CannotWait,
    #[cfg(feature = "mpi")]
    Doubles,
}

impl Reason {
    pub fn text(self) -> &'static str {
        match self {
            Self::Asked => "this back end was asked for",
            Self::Small => "the work is too small for a GPU",
            Self::CpuIsFaster => "the CPU is faster at this work",
            Self::StartUp => "starting a GPU would take longer than it saves",
            Self::Warming => "the GPU is starting in the background",
            Self::NoHardware => "there is no hardware GPU",
            Self::Failed => "the GPU has failed",
            Self::Memory => "the GPU would need more memory than the budget",
            Self::GpuIsFaster => "the GPU is faster at this work",
            Self::NoShader => "this step runs on the CPU with every back end",
            Self::CannotWait => "this call cannot wait for a GPU",
            Self::Resident => "the polynomials stay on the device",
            #[cfg(feature = "mpi")]
            Self::Doubles => "as a GPU's integers, f64 would take several times the exchanges",
        }
    }
}

pub enum Decision {
    Cpu(Reason),
    /// With whether the work saves enough to wait for shaders to compile.
    Gpu(Arc<Gpu>, bool),
}

/// How one device has done some work.
#[derive(Clone, Copy, Default)]
struct Timing {
    /// The least that it has taken, over the estimate.
    ratio: f64,
    runs: u32,
}

#[derive(Default)]
pub struct Chooser {
    /// By kind, and by the logarithm of the terms: the CPU's and the GPU's.
    records: Mutex<HashMap<(Kind, u32), [Timing; 2]>>,
    /// The seconds that a GPU would have saved so far.
    forgone: Mutex<f64>,
}

impl Chooser {
    /// What a ready GPU would save. Its first run also allocates, and says little.
    fn saving(&self, load: &Load) -> f64 {
        let [cpu, gpu] = lock(&self.records).get(&(load.kind, load.terms.ilog2())).copied().unwrap_or_default();
        let [on_cpu, on_gpu] = load.seconds();
        on_cpu * if cpu.runs > 0 { cpu.ratio } else { 1.0 } - on_gpu * if gpu.runs > 1 { gpu.ratio } else { 1.0 }
    }

    pub fn learn(&self, load: &Load, on_gpu: bool, taken: Duration) {
        let (ratio, mut records) = (taken.as_secs_f64() / load.seconds()[usize::from(on_gpu)], lock(&self.records));
        let Timing { ratio: least, runs } =
            &mut records.entry((load.kind, load.terms.ilog2())).or_default()[usize::from(on_gpu)];
        (*least, *runs) = (if *runs == 0 { ratio } else { least.min(ratio) }, runs.saturating_add(1));
    }

    pub fn decide(&self, connection: &Arc<Connection>, load: &Load) -> Result<Decision> {
        if load.terms == 0 || load.weight() < connection.least_crossover() {
            return Ok(Decision::Cpu(if load.terms == 0 { Reason::CpuIsFaster } else { Reason::Small }));
        }
        let saving = self.saving(load);
        let is_worth_waiting = saving > START_UP_SECONDS || connection.starts_at_once();
        if connection.is_named() {
            connection.open_hardware()?;
        }
        let gpu = match connection.readiness() {
            Readiness::Failed(error) => return Err(error),
            Readiness::NoHardware => None,
            _ if saving <= 0.0 => return Ok(Decision::Cpu(Reason::CpuIsFaster)),
            Readiness::Open(gpu) => Some(gpu),
            _ if is_worth_waiting => connection.open_hardware()?,
            Readiness::Warming => return Ok(Decision::Cpu(Reason::Warming)),
            Readiness::Closed => {
                // Only earlier work counts, so that a program with one product to do starts nothing.
                let mut forgone = lock(&self.forgone);
                let is_time = *forgone >= WARMING_SECONDS;
                *forgone += saving;
                if is_time {
                    connection.warm();
                }
                return Ok(Decision::Cpu(if is_time { Reason::Warming } else { Reason::StartUp }));
            }
        };
        Ok(match gpu.map(|gpu| (gpu.tuned().crossover, gpu)) {
            None => Decision::Cpu(Reason::NoHardware),
            Some((None, _)) => Decision::Cpu(Reason::CpuIsFaster),
            Some((Some(crossover), _)) if load.weight() < crossover => Decision::Cpu(Reason::Small),
            Some((_, gpu)) => Decision::Gpu(gpu, is_worth_waiting),
        })
    }
}
