//! The engine as Python sees it.

use std::num::NonZero;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use polymul::{Backend, Schedule, Verify};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::operations::{self, Prepared};
use crate::process::{ProcessBound, is_forked};
use crate::runner::{Runner, exception};
use crate::terms::{Array, with_term_type};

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
    device_memory: Option<u64>,
    scratch_dir: Option<PathBuf>,
}

#[pyclass(frozen, module = "polymul._native")]
pub struct Engine(Runner);

#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python<'_>, options: Options) -> PyResult<Self> {
        let (mut backend, mut threads) = (choose("backend", &options.backend, Backend::NAMES)?, options.threads);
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
            .schedule(choose("schedule", &options.schedule, Schedule::NAMES)?)
            .verify(choose("verify", &options.verify, Verify::NAMES)?)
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
        if let Some(bytes) = options.device_memory {
            builder = builder.device_memory(bytes);
        }
        if let Some(folder) = options.scratch_dir {
            builder = builder.scratch_dir(folder);
        }
        let engine = py.detach(|| builder.build()).map_err(exception)?;
        Ok(Self(Runner { engine: ProcessBound::new(engine), backend, warning }))
    }

    fn is_inherited(&self) -> bool {
        self.0.engine.is_inherited()
    }

    fn convolve<'py>(
        &self,
        a: &Array<'py>,
        b: &Array<'py>,
        modulus: Option<u128>,
        window: Option<(usize, usize)>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let window: Option<Range<usize>> = window.map(|(start, end)| start..end);
        with_term_type!(a, T => operations::convolve::<T>(&self.0, [a, b], modulus, window))
    }

    fn prepare(&self, b: &Array, modulus: Option<u128>) -> PyResult<Prepared> {
        with_term_type!(b, T => Prepared::new::<T>(&self.0, b, modulus))
    }

    fn multiply_prepared<'py>(&self, a: &Array<'py>, b: &Prepared) -> PyResult<Bound<'py, PyAny>> {
        with_term_type!(a, T => b.multiply::<T>(&self.0, a))
    }

    fn transform<'py>(&self, x: &Array<'py>, modulus: Option<u128>, inverse: bool) -> PyResult<Bound<'py, PyAny>> {
        with_term_type!(x, T => operations::transform::<T>(&self.0, x, modulus, inverse))
    }

    fn take_stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (stats, fields) = (self.0.engine.get()?.take_stats(), PyDict::new(py));
        fields.set_item("backend", stats.backend.name())?;
        fields.set_item("adapter", stats.adapter.map(|adapter| adapter.name))?;
        fields.set_item("transform_len", stats.transform_len)?;
        fields.set_item("lanes", stats.lanes)?;
        fields.set_item("dispatches", stats.dispatches)?;
        fields.set_item("device_bytes", stats.device_bytes)?;
        Ok(fields)
    }
}
