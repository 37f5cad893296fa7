//! Measures the GPU: its memory, the tile shapes that suit it, and the size from which it beats the CPU.

use super::{Backend, Device, Engine, Job, floats, integers};
use crate::arith::{Sample, Words};
use crate::gpu::{Gpu, Tuned};
use crate::plan::thresholds::{MIN_GPU_CROSSOVER, TIMING_RUNS, TUNING_TERMS};
use crate::plan::{Shape, Target};
use crate::progress::Progress;
use crate::{Complex, DeviceInfo, Error, Result};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// What [`Engine::tune`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuning {
    /// The adapter that was measured.
    pub adapter: DeviceInfo,
    /// The fastest number of invocations in a workgroup for exact work. Each holds 16 points of a tile.
    pub prime_workgroup: u32,
    /// The same for f32 and complex f32.
    pub complex_workgroup: u32,
    /// The terms of result from which the GPU beats the CPU, or `None` if it lost at the largest size.
    pub crossover: Option<usize>,
    /// Where this is kept.
    pub file: PathBuf,
}

impl Engine {
    /// The bytes that a plain copy kernel reads and writes in a second on this engine's adapter: what
    /// [`Stats::device_bytes`](crate::Stats::device_bytes) over [`Stats::compute`](crate::Stats::compute) could reach.
    pub fn copy_bandwidth(&self) -> Result<f64> {
        self.measure(|job, gpu| gpu.copy_bandwidth(job.budget()))
    }

    /// Measures which tile shapes are fastest on this engine's adapter and from which size it beats the CPU, and keeps
    /// both in the user's cache folder. This engine and all later ones use them. It takes up to a minute.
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
            let [prime_workgroup, complex_workgroup] = tuned.log_invocations.map(|log| 1 << log);
            Ok(Tuning {
                adapter: gpu.info.clone(),
                prime_workgroup,
                complex_workgroup,
                crossover: tuned.crossover,
                file,
            })
        })
    }

    fn measure<R: Send>(&self, work: impl FnOnce(Job, &Gpu) -> Result<R> + Send) -> Result<R> {
        if matches!(self.shared.settings.backend, Backend::Cpu | Backend::Reference) {
            return Err(Error::invalid("only the back ends auto and gpu have a GPU to measure"));
        }
        let gpu = self.shared.gpu.open()?;
        self.run(usize::MAX, |job| work(job, &gpu)).inspect_err(|error| {
            if error.is_device_fault() {
                self.shared.gpu.recover(&gpu);
            }
        })
    }
}

/// Times a product with this many terms of result, less one.
type Workload = fn(Job, Device, usize) -> Result<Duration>;

fn search(job: Job, gpu: &Gpu, max_terms: usize) -> Result<Tuned> {
    let (progress, job) = (job.progress.part(1, 3), job.with_progress(Progress::NONE));
    let mut tuned = gpu.tuned();
    for (lane, time) in [time_residues as Workload, time_floats::<Complex<f32>>].into_iter().enumerate() {
        let (candidates, mut best) = (gpu.tile_range(lane), (Duration::MAX, tuned));
        for log_invocations in candidates.clone() {
            tuned.log_invocations[lane] = log_invocations;
            gpu.retune(tuned);
            let taken = time(job, Device::Gpu(gpu), max_terms / 4)?;
            best = if taken < best.0 { (taken, tuned) } else { best };
            progress.part(1, candidates.clone().count()).finish();
            progress.check()?;
        }
        tuned = best.1;
    }
    gpu.retune(tuned);
    let wins = |terms| {
        progress.check()?;
        [time_residues as Workload, time_floats::<f32>].into_iter().try_fold(true, |so_far, time| {
            Ok(so_far && time(job, Device::Gpu(gpu), terms)? < time(job, Device::Cpu, terms)?)
        })
    };
    tuned.crossover = crossover(max_terms, wins)?;
    progress.finish();
    Ok(tuned)
}

/// The least size from which the GPU `wins` at every power of two up to `max_terms`.
pub fn crossover(max_terms: usize, wins: impl Fn(usize) -> Result<bool>) -> Result<Option<usize>> {
    let (mut terms, mut least) = (max_terms, None);
    while terms >= MIN_GPU_CROSSOVER && wins(terms)? {
        // A product that fills a transform is one term short of it.
        (terms, least) = (terms / 2, Some(terms - 1));
    }
    Ok(least)
}

/// The first run, which compiles and allocates, is never the best.
fn best_time(mut run: impl FnMut() -> Result<()>) -> Result<Duration> {
    (0..=TIMING_RUNS).try_fold(Duration::MAX, |best, _| {
        let started = Instant::now();
        run().map(|()| best.min(started.elapsed()))
    })
}

fn time_residues(job: Job, device: Device, terms: usize) -> Result<Duration> {
    let modulus = crate::arith::Modulus::new(998_244_353)?;
    let prime = crate::arith::Prime::new(&modulus);
    let target = Target::residues(Some(modulus), prime, 1);
    let values: Vec<u32> = (0..terms).map(|_| fastrand::u32(..modulus.largest() as u32)).collect();
    let ((a, b), mut out) = (values.split_at(terms / 2), vec![0; terms - 1]);
    let shape = Shape::single(a.len(), b.len());
    best_time(|| integers::multiply_on(job, device, shape, [a, b].map(Words::residues), &target, &mut out))
}

fn time_floats<T: Sample>(job: Job, device: Device, terms: usize) -> Result<Duration> {
    let values: Vec<T> = (0..terms).map(|_| T::from_complex((fastrand::f64() - 0.5).into())).collect();
    let ((a, b), mut out) = (values.split_at(terms / 2), vec![T::zero(); terms - 1]);
    best_time(|| floats::multiply_on(job, device, Shape::single(a.len(), b.len()), [a, b], &mut out))
}
