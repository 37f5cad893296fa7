//! Polynomials that stay on the device.

use std::any::Any;
use std::ops::Range;

use polymul::{DeviceCoefficient, Error, Part, Ring};
use pyo3::prelude::*;

use crate::process::ProcessBound;
use crate::runner::{Interrupt, Runner};
use crate::terms::{Array, Rules, Term};

/// A `polymul::Resident` of some type.
trait Held: Any + Send + Sync {
    fn len(&self) -> usize;
    fn is_on_device(&self) -> bool;
    fn apply(&self, name: &str, other: &dyn Held, range: Range<usize>) -> polymul::Result<Box<dyn Held>>;
    fn read<'py>(&self, py: Python<'py>, runner: &Runner, interrupt: &Interrupt) -> PyResult<Bound<'py, PyAny>>;
}

fn bytes(terms: usize) -> usize {
    terms.saturating_mul(size_of::<u32>())
}

impl<T: DeviceCoefficient + Term> Held for polymul::Resident<T> {
    fn len(&self) -> usize {
        self.len()
    }

    fn is_on_device(&self) -> bool {
        self.is_on_device()
    }

    fn apply(&self, name: &str, other: &dyn Held, range: Range<usize>) -> polymul::Result<Box<dyn Held>> {
        let other = (other as &dyn Any).downcast_ref::<Self>();
        let other = other.ok_or_else(|| Error::InvalidArgument("the polynomials have different types".into()))?;
        Ok(Box::new(match name {
            "multiply" => self.multiply(other),
            "add" => self.add(other),
            "sub" => self.sub(other),
            "pointwise" => self.pointwise(other),
            "fft" => self.fft(),
            "ifft" => self.ifft(),
            "window" => self.part(Part::Window(range)),
            "cyclic" => self.part(Part::Cyclic(range.end)),
            "negacyclic" => self.part(Part::Negacyclic(range.end)),
            _ => Err(Error::InvalidArgument(format!("there is no such call of {name}"))),
        }?))
    }

    fn read<'py>(&self, py: Python<'py>, runner: &Runner, interrupt: &Interrupt) -> PyResult<Bound<'py, PyAny>> {
        T::into_array(py, runner.resume(py, (interrupt, bytes(self.len())), || self.to_vec())?)
    }
}

#[pyclass(frozen, module = "polymul._native")]
pub struct Resident {
    held: ProcessBound<Box<dyn Held>>,
    interrupt: Interrupt,
}

impl Resident {
    pub fn new<T: DeviceCoefficient + Term>(runner: &Runner, p: &Array, rules: &Rules) -> PyResult<Self> {
        let upload = |terms: &[T]| runner.start(p.py(), (rules, T::bytes(terms)), |ring: Ring<T>| ring.upload(terms));
        let (held, interrupt) = T::lend(p, upload)?;
        Ok(Self { held: ProcessBound::new(Box::new(held)), interrupt })
    }

    pub fn apply(
        &self,
        py: Python<'_>,
        runner: &Runner,
        name: &str,
        other: &Self,
        range: Range<usize>,
    ) -> PyResult<Self> {
        let [a, b] = [&**self.held.get()?, &**other.held.get()?];
        let held = runner.resume(py, (&self.interrupt, bytes(a.len() + b.len())), || a.apply(name, b, range))?;
        Ok(Self { held: ProcessBound::new(held), interrupt: self.interrupt.clone() })
    }

    pub fn read<'py>(&self, py: Python<'py>, runner: &Runner) -> PyResult<Bound<'py, PyAny>> {
        self.held.get()?.read(py, runner, &self.interrupt)
    }
}

#[pymethods]
impl Resident {
    fn __len__(&self) -> PyResult<usize> {
        Ok(self.held.get()?.len())
    }

    fn is_on_device(&self, py: Python<'_>) -> PyResult<bool> {
        let held = self.held.get()?;
        Ok(py.detach(|| held.is_on_device()))
    }
}
