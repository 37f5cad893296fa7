//! An engine, and how its work runs: without the GIL, and with an ear for Ctrl-C.

use std::ffi::CString;
use std::num::NonZero;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use polymul::{Backend, Ring, Schedule, Verify};
use pyo3::exceptions::{PyRuntimeWarning, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::exception;
use crate::operations::{self, Prepared};
use crate::process::{ProcessBound, is_forked};
use crate::terms::{Array, Term, with_term_type};

/// Work on fewer bytes than this is over before Ctrl-C could matter, and is not worth a thread to watch it from.
const WATCHED_BYTES: usize = 1 << 20;
/// How often watched work looks for Ctrl-C.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

const BACKENDS: &[(&str, Backend)] =
    &[("auto", Backend::Auto), ("gpu", Backend::Gpu), ("cpu", Backend::Cpu), ("reference", Backend::Reference)];
const SCHEDULES: &[(&str, Schedule)] = &[("fused", Schedule::Fused), ("per-stage", Schedule::PerStage)];
const CHECKS: &[(&str, Verify)] = &[("quick", Verify::Quick), ("full", Verify::Full), ("off", Verify::Off)];

fn choose<T: Copy>(option: &str, given: &str, choices: &[(&str, T)]) -> PyResult<T> {
    choices.iter().find(|(name, _)| *name == given).map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| name).collect();
        PyValueError::new_err(format!("{option} must be one of {names:?}, not {given:?}"))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    backend: String,
    schedule: String,
    verify: String,
    adapter: Option<String>,
    threads: Option<usize>,
    memory_budget: Option<u64>,
    scratch_dir: Option<PathBuf>,
}

#[pyclass(frozen, module = "polymul._native")]
pub struct Engine {
    engine: ProcessBound<polymul::Engine>,
    backend: Backend,
    /// Why the work left the GPU, until Python has been told.
    warning: Arc<Mutex<Option<String>>>,
}

#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python<'_>, options: Options) -> PyResult<Self> {
        let (mut backend, mut threads) = (choose("backend", &options.backend, BACKENDS)?, options.threads);
        let mut warning = None;
        if is_forked() {
            // Rayon's global pool may have been started in the parent, and would wait for its threads for ever.
            threads = threads.or_else(|| Some(std::thread::available_parallelism().map_or(1, NonZero::get)));
            warning = (backend == Backend::Gpu).then(|| "a forked child cannot use the GPU".into());
            if backend != Backend::Reference {
                backend = Backend::Cpu;
            }
        }
        let warning = Arc::new(Mutex::new(warning));
        let heard = Arc::clone(&warning);
        let mut builder = polymul::Engine::builder()
            .backend(backend)
            .schedule(choose("schedule", &options.schedule, SCHEDULES)?)
            .verify(choose("verify", &options.verify, CHECKS)?)
            .on_fallback(move |error| *heard.lock().unwrap_or_else(PoisonError::into_inner) = Some(error.to_string()));
        if let Some(name) = options.adapter {
            builder = builder.adapter(name);
        }
        if let Some(threads) = threads {
            builder = builder.threads(threads);
        }
        if let Some(bytes) = options.memory_budget {
            builder = builder.memory_budget(bytes);
        }
        if let Some(folder) = options.scratch_dir {
            builder = builder.scratch_dir(folder);
        }
        let engine = py.detach(|| builder.build()).map_err(exception)?;
        Ok(Self { engine: ProcessBound::new(engine), backend, warning })
    }

    fn is_inherited(&self) -> bool {
        self.engine.is_inherited()
    }

    fn convolve<'py>(
        &self,
        a: &Array<'py>,
        b: &Array<'py>,
        modulus: Option<u128>,
        window: Option<(usize, usize)>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let window: Option<Range<usize>> = window.map(|(start, end)| start..end);
        with_term_type!(a, T => operations::convolve::<T>(self, [a, b], modulus, window))
    }

    fn prepare(&self, b: &Array, modulus: Option<u128>) -> PyResult<Prepared> {
        with_term_type!(b, T => Prepared::new::<T>(self, b, modulus))
    }

    fn multiply_prepared<'py>(&self, a: &Array<'py>, b: &Prepared) -> PyResult<Bound<'py, PyAny>> {
        with_term_type!(a, T => b.multiply::<T>(self, a))
    }

    fn transform<'py>(&self, x: &Array<'py>, modulus: Option<u128>, inverse: bool) -> PyResult<Bound<'py, PyAny>> {
        with_term_type!(x, T => operations::transform::<T>(self, x, modulus, inverse))
    }

    fn take_stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (stats, fields) = (self.engine.get()?.take_stats(), PyDict::new(py));
        fields.set_item("backend", BACKENDS.iter().find(|known| known.1 == stats.backend).map(|known| known.0))?;
        fields.set_item("adapter", stats.adapter.map(|adapter| adapter.name))?;
        fields.set_item("transform_len", stats.transform_len)?;
        fields.set_item("lanes", stats.lanes)?;
        fields.set_item("dispatches", stats.dispatches)?;
        fields.set_item("device_bytes", stats.device_bytes)?;
        Ok(fields)
    }
}

impl Engine {
    /// Runs `work` on operands of about `bytes`.
    pub fn run<T: Term, R: Send>(
        &self,
        py: Python<'_>,
        (modulus, bytes): (Option<u128>, usize),
        work: impl FnOnce(Ring<T>) -> polymul::Result<R> + Send,
    ) -> PyResult<R> {
        let (mut work, mut outcome) = (Some(work), None);
        self.run_erased(py, bytes, &mut |engine| {
            outcome = work.take().map(|work| T::ring(engine, modulus).and_then(work));
        })?;
        outcome.unwrap_or(Err(polymul::Error::Cancelled)).map_err(exception)
    }

    fn run_erased(&self, py: Python<'_>, bytes: usize, work: &mut Work) -> PyResult<()> {
        let engine = self.engine.get()?;
        // The reference takes quadratic time, so no work is small for it.
        if bytes < WATCHED_BYTES && self.backend != Backend::Reference {
            py.detach(|| work(engine));
        } else {
            py.detach(|| watch(engine, work))?;
        }
        let Some(cause) = self.warning.lock().unwrap_or_else(PoisonError::into_inner).take() else { return Ok(()) };
        PyErr::warn(py, &py.get_type::<PyRuntimeWarning>(), &CString::new(cause + "; continuing on the CPU")?, 1)
    }
}

type Work<'a> = dyn FnMut(&polymul::Engine) + Send + 'a;

/// Python runs signal handlers only on its main thread, so that one waits while another works. If a handler raises,
/// the work is cancelled.
fn watch(engine: &polymul::Engine, work: &mut Work) -> PyResult<()> {
    let interrupted = Arc::new(AtomicBool::new(false));
    let heard = Arc::clone(&interrupted);
    let engine = engine
        .with_progress(move |_| if heard.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) });
    std::thread::scope(|scope| {
        let (working, ended) = mpsc::channel::<()>();
        std::thread::Builder::new().name("polymul".into()).spawn_scoped(scope, move || {
            let _working = working;
            work(&engine);
        })?;
        while ended.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            // An interpreter that is shutting down cannot be attached to, and has no handlers to run.
            if let Some(Err(raised)) = Python::try_attach(|py| py.check_signals()) {
                interrupted.store(true, Relaxed);
                return Err(raised);
            }
        }
        Ok(())
    })
}
