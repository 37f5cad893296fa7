//! The engine as Python sees it.

use std::num::NonZero;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use polymul::{Backend, BigRational, Complex, Order, Part, RootName, Schedule, U256, Verify};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::algebra::{self, Call, Modulo};
use crate::integers::from_python;
use crate::operations::{self, Points, Product, Way};
use crate::process::{ProcessBound, is_forked};
use crate::resident::{Resident, Step};
use crate::rns::System;
use crate::runner::{Runner, exception};
use crate::sums::{self, Operand, Prepared};
use crate::terms::{Array, Rules, Term, with_term_type};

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
    adapters: Option<Vec<String>>,
    require_hardware: bool,
    threads: Option<usize>,
    memory_budget: Option<u64>,
    device_memory: Option<u64>,
    scratch_dir: Option<PathBuf>,
}

#[derive(FromPyObject)]
struct GivenPoints<'py> {
    root: Option<Bound<'py, PyAny>>,
    coset: Bound<'py, PyAny>,
    order: String,
    negacyclic: bool,
}

impl GivenPoints<'_> {
    fn resolve(&self) -> PyResult<Points> {
        let name = self.root.as_ref().and_then(|root| root.extract::<String>().ok());
        Ok(Points {
            root: self.root.as_ref().filter(|_| name.is_none()).map(from_python).transpose()?,
            named_root: name.map(|name| choose("the name of a root", &name, RootName::NAMES)).transpose()?,
            coset: from_python(&self.coset)?,
            order: choose("order", &self.order, Order::NAMES)?,
            is_negacyclic: self.negacyclic,
        })
    }
}

/// The name of a part, and its range of terms.
#[derive(FromPyObject)]
struct GivenPart(String, usize, usize);

impl From<GivenPart> for Part {
    fn from(GivenPart(name, start, end): GivenPart) -> Self {
        match &*name {
            "cyclic" => Self::Cyclic(end),
            "negacyclic" => Self::Negacyclic(end),
            "window" => Self::Window(start..end),
            _ => Self::Whole,
        }
    }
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
            .require_hardware(options.require_hardware)
            .schedule(choose("schedule", &options.schedule, Schedule::NAMES)?)
            .verify(choose("verify", &options.verify, Verify::NAMES)?)
            .on_fallback(move |error| *heard.lock().unwrap_or_else(PoisonError::into_inner) = Some(error.to_string()));
        if let Some(name) = options.adapter {
            builder = builder.adapter(name);
        }
        if let Some(names) = options.adapters {
            builder = builder.adapters(names);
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
        rules: Rules,
        window: Option<(usize, usize)>,
    ) -> PyResult<Product<'py>> {
        let window: Option<Range<usize>> = window.map(|(start, end)| start..end);
        with_term_type!(a, rules, T => operations::convolve::<T>(&self.0, [a, b], &rules, window))
    }

    fn verify(&self, terms: [Array; 3], rules: Rules, part: GivenPart) -> PyResult<(bool, f64, f64)> {
        let verdict =
            with_term_type!(terms[0], rules, T => operations::verify::<T>(&self.0, &terms, &rules, part.into()))?;
        Ok((verdict.is_product, verdict.chance_of_error, verdict.visible_error))
    }

    fn prepare(&self, b: &Array, rules: Rules) -> PyResult<Prepared> {
        match &rules.moduli {
            Some(primes) => Prepared::new(&self.0, b, |engine, terms| engine.ring_rns(primes)?.prepare(terms)),
            None => {
                with_term_type!(b, rules, T => Prepared::new(&self.0, b, |engine, terms| T::ring(engine, &rules)?.prepare(terms)))
            }
        }
    }

    /// The result goes into `out`, which has the operands' type, unless that is empty.
    fn sums<'py>(
        &self,
        operands: [Operand; 2],
        rules: Rules,
        batch: (usize, [usize; 3]),
        part: GivenPart,
        out: &Array<'py>,
    ) -> PyResult<Product<'py>> {
        let (call, buffer) =
            (sums::Call { count: batch.0, sides: batch.1, part: part.into() }, (out.len()? > 0).then_some(out));
        match &rules.moduli {
            Some(primes) => call.in_primes(&self.0, out.py(), &operands, (primes, buffer)),
            None => with_term_type!(out, rules, T => call.in_ring::<T>(&self.0, out.py(), &operands, (&rules, buffer))),
        }
    }

    fn multiply_packed<'py>(
        &self,
        operands: [Array<'py>; 2],
        count: usize,
        part: GivenPart,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = operands[0].py();
        let run = |a: &[u64], b: &[u64]| {
            self.0.run_on_engine(py, size_of_val(a) + size_of_val(b), |engine| {
                engine.packed_product(a, b).batch(count).part(part.into()).compute()
            })
        };
        u64::into_array(py, u64::lend(&operands[0], |a| u64::lend(&operands[1], |b| run(a, b)))?.0)
    }

    fn apply_residues<'py>(
        &self,
        name: &str,
        operands: [Array<'py>; 2],
        primes: Vec<u64>,
        count: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        System { runner: &self.0, primes: &primes, count }.apply(name, &operands)
    }

    fn transform_residues<'py>(
        &self,
        x: &Array<'py>,
        primes: Vec<u64>,
        count: usize,
        way: Way,
        points: GivenPoints,
    ) -> PyResult<Bound<'py, PyAny>> {
        System { runner: &self.0, primes: &primes, count }.transform(x, &points.resolve()?.transform(way))
    }

    fn transform<'py>(&self, x: &Array<'py>, rules: Rules, inverse: bool) -> PyResult<Bound<'py, PyAny>> {
        with_term_type!(x, rules, T => operations::transform::<T>(&self.0, x, &rules, inverse))
    }

    fn ntt<'py>(
        &self,
        x: &Array<'py>,
        rules: Rules,
        way: Way,
        points: GivenPoints<'py>,
        in_columns: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let options = (points.resolve()?, way, in_columns);
        with_term_type!(x, integer T => operations::ntt::<T>(&self.0, x, &rules, options))
    }

    fn apply<'py>(
        &self,
        name: String,
        operands: [Array<'py>; 2],
        rules: Rules,
        lens: Vec<usize>,
        exponent: [Bound<'py, PyAny>; 2],
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let call =
            Call { name, lens, exponent: BigRational::new_raw(from_python(&exponent[0])?, from_python(&exponent[1])?) };
        with_term_type!(operands[0], rules, T => algebra::apply::<T>(&self.0, &call, operands.each_ref(), &rules))
    }

    fn modulo(&self, f: &Array, rules: Rules) -> PyResult<Modulo> {
        with_term_type!(f, rules, T => Modulo::new::<T>(&self.0, f, &rules))
    }

    fn apply_modulo<'py>(
        &self,
        f: &Modulo,
        operands: [Array<'py>; 2],
        exponent: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let exponent = exponent.as_ref().map(from_python).transpose()?;
        with_term_type!(operands[0], f.rules, T => f.apply::<T>(&self.0, operands.each_ref(), exponent))
    }

    /// `count` is that of the polynomials of a residue number system.
    fn upload(&self, p: &Array, rules: Rules, count: usize) -> PyResult<Resident> {
        if let Some(primes) = &rules.moduli {
            return Resident::new(&self.0, p, |engine, terms| engine.ring_rns(primes)?.upload(terms, count));
        }
        with_term_type!(@cases p, (), T, Resident::new(&self.0, p, |engine, terms| T::ring(engine, &rules)?.upload(terms)),
            (b'u', 4, _) u32, (b'u', 8, _) u64, (b'V', 32, _) U256, (b'f', 4, _) f32, (b'c', 8, _) Complex<f32>)
    }

    fn upload_packed(&self, words: &Array) -> PyResult<Resident> {
        Resident::new(&self.0, words, |engine, words| engine.upload_packed(words))
    }

    fn read_packed<'py>(&self, py: Python<'py>, p: &Resident) -> PyResult<Bound<'py, PyAny>> {
        p.read_packed(py, &self.0)
    }

    fn pair(&self, py: Python<'_>, a: &Resident, name: &str, b: &Resident) -> PyResult<Resident> {
        a.apply(py, &self.0, Step::Paired(name, b))
    }

    /// A part of `a`, or of its product with `b`.
    fn part(&self, py: Python<'_>, a: &Resident, b: Option<&Resident>, part: GivenPart) -> PyResult<Resident> {
        a.apply(py, &self.0, if let Some(b) = b { Step::Multiply(b, part.into()) } else { Step::Part(part.into()) })
    }

    fn sum_resident(
        &self,
        py: Python<'_>,
        a: &Resident,
        b: &Resident,
        sides: Option<[usize; 3]>,
        part: GivenPart,
    ) -> PyResult<Resident> {
        a.apply(py, &self.0, Step::Sum(b, sides, part.into()))
    }

    fn slice(
        &self,
        py: Python<'_>,
        a: &Resident,
        axis: usize,
        start: usize,
        end: usize,
        step: isize,
    ) -> PyResult<Resident> {
        a.apply(py, &self.0, Step::Slice { axis, range: start..end, step })
    }

    fn reshape(&self, py: Python<'_>, a: &Resident, shape: Vec<usize>) -> PyResult<Resident> {
        a.apply(py, &self.0, Step::Reshape(shape))
    }

    fn with_numbers(&self, a: &Resident, name: &str, numbers: &Array, axis: usize) -> PyResult<Resident> {
        a.apply(numbers.py(), &self.0, Step::WithNumbers(name, numbers, axis))
    }

    fn transform_resident(
        &self,
        py: Python<'_>,
        a: &Resident,
        way: Way,
        points: GivenPoints,
        axis: usize,
    ) -> PyResult<Resident> {
        a.apply(py, &self.0, Step::Transform(points.resolve()?.transform(way).axis(axis)))
    }

    fn read<'py>(&self, py: Python<'py>, p: &Resident) -> PyResult<Bound<'py, PyAny>> {
        p.read(py, &self.0)
    }

    fn take_stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (stats, fields) = (self.0.engine.get()?.take_stats(), PyDict::new(py));
        fields.set_item("backend", stats.backend.name())?;
        fields.set_item("adapter", stats.adapter.map(|adapter| adapter.name))?;
        fields.set_item("transform_len", stats.transform_len)?;
        fields.set_item("lanes", stats.lanes)?;
        fields.set_item("dispatches", stats.dispatches)?;
        fields.set_item("device_bytes", stats.device_bytes)?;
        fields.set_item("uploaded_bytes", stats.uploaded_bytes)?;
        fields.set_item("read_bytes", stats.read_bytes)?;
        fields.set_item("waits", stats.waits)?;
        fields.set_item("host_steps", stats.host_steps)?;
        fields.set_item("host_reason", stats.host_reason)?;
        fields.set_item("error_bound", stats.error_bound)?;
        Ok(fields)
    }
}
