//! Measures the engine's GPU.

use super::Engine;
use crate::backend::DeviceInfo;
use crate::error::{Error, Result};
use crate::execution::tune::search;
use crate::execution::{Backend, Job};
use crate::gpu::{Gpu, copy_bandwidth};
use crate::lean::MapBoth;
use crate::runtime::thresholds::TUNING_TERMS;
use std::path::PathBuf;

/// What [`Engine::tune`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuning {
    /// The adapter that was measured.
    pub adapter: DeviceInfo,
    /// The fastest workgroup size, in invocations, for arithmetic on one 32-bit word: that is, modulo primes below
    /// 2^32. Each invocation holds 16 points of a transform.
    pub prime_workgroup: u32,
    /// The fastest workgroup size for arithmetic on two words: f32, complex f32, and primes of 33 to 64 bits.
    pub complex_workgroup: u32,
    /// The result length from which the GPU is faster than the CPU, or `None` if the GPU was slower at the largest size
    /// measured.
    pub crossover: Option<usize>,
    /// The file in which these results are saved.
    pub file: PathBuf,
}

impl Engine {
    /// Measures the bytes per second that a plain copy kernel reads and writes on this engine's adapter. This is the
    /// upper limit for [`Stats::device_bytes`](crate::Stats::device_bytes) divided by
    /// [`Stats::compute`](crate::Stats::compute).
    pub fn copy_bandwidth(&self) -> Result<f64> {
        self.measure(|job, gpu| copy_bandwidth(gpu, job.budget()))
    }

    /// Measures the fastest workgroup sizes on this engine's adapter, and the result length from which the GPU is
    /// faster than the CPU. The results are saved in the user's cache folder, and this engine and all later ones use
    /// them. The measurement takes up to a minute.
    ///
    /// ```no_run
    /// let tuning = polymul::Engine::default().tune()?;
    /// println!("{} wins from {:?} terms", tuning.adapter.name, tuning.crossover);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn tune(&self) -> Result<Tuning> {
        self.tune_up_to(TUNING_TERMS)
    }

    pub(crate) fn tune_up_to(&self, terms: usize) -> Result<Tuning> {
        let file = self.shared.gpu.tuning_file()?;
        self.measure(|job, gpu| {
            let before = gpu.tuned();
            let tuned = search(job, gpu, terms).inspect_err(|_| gpu.retune(before))?;
            gpu.retune(tuned);
            self.shared.gpu.save_tuning(&gpu.info, tuned)?;
            let [prime_workgroup, complex_workgroup] =
                [tuned.tiles.one_word, tuned.tiles.two_words].map_both(|log| 1 << log);
            Ok(Tuning {
                adapter: gpu.info.clone(),
                prime_workgroup,
                complex_workgroup,
                crossover: tuned.crossover,
                file,
            })
        })
    }

    fn measure<R: Send>(&self, work: impl FnOnce(Job, &Gpu) -> crate::stop::Result<R> + Send) -> Result<R> {
        if matches!(self.shared.settings.backend, Backend::Cpu | Backend::Reference) {
            return Err(Error::invalid("only the back ends auto and gpu have a GPU to measure"));
        }
        let gpu = self.shared.gpu.open()?;
        self.run(usize::MAX, |job| work(job, &gpu)).inspect_err(|error| {
            if error.is_device_fault() {
                self.shared.gpu.close(&gpu);
            }
        })
    }
}
