//! Arrays that stay on the device.

use std::any::Any;

use polymul::{DeviceCoefficient, Engine, Error, Part, Transform};
use pyo3::prelude::*;

use crate::process::ProcessBound;
use crate::runner::{Interrupt, Runner};
use crate::terms::{Array, Term};

/// One operation on an array.
pub enum Step<'a, 'py> {
    /// Named as in Python, with a second array.
    Paired(&'a str, &'a Resident),
    Multiply(&'a Resident, Part),
    /// With the sides of two matrices, or else a dot product.
    Sum(&'a Resident, Option<[usize; 3]>, Part),
    Part(Part),
    Slice {
        axis: usize,
        range: std::ops::Range<usize>,
        step: isize,
    },
    Reshape(Vec<usize>),
    Transform(Transform),
    /// Named as in Python, with numbers of the array's type and an axis.
    WithNumbers(&'a str, &'a Array<'py>, usize),
}

/// A `polymul::Resident` of some type.
trait Held: Any + Send + Sync {
    fn shape(&self) -> Vec<usize>;
    fn is_on_device(&self) -> bool;
    fn apply(&self, py: Python<'_>, runner: &Runner, interrupt: &Interrupt, step: Step) -> PyResult<Box<dyn Held>>;
    fn read<'py>(&self, py: Python<'py>, runner: &Runner, interrupt: &Interrupt) -> PyResult<Bound<'py, PyAny>>;
    fn to_packed(&self) -> polymul::Result<Vec<u64>>;
}

fn no_such_call<T>(name: &str) -> polymul::Result<T> {
    Err(Error::InvalidArgument(format!("there is no such call of {name}")))
}

impl<T: DeviceCoefficient + Term> Held for polymul::Resident<T> {
    fn shape(&self) -> Vec<usize> {
        self.shape()
    }

    fn is_on_device(&self) -> bool {
        self.is_on_device()
    }

    fn to_packed(&self) -> polymul::Result<Vec<u64>> {
        self.to_packed()
    }

    fn apply(&self, py: Python<'_>, runner: &Runner, interrupt: &Interrupt, step: Step) -> PyResult<Box<dyn Held>> {
        let run = |other_len: usize, operate: &(dyn Fn() -> polymul::Result<Self> + Sync)| {
            runner.resume(py, (interrupt, (self.len() + other_len).saturating_mul(size_of::<T>())), operate)
        };
        let same_type = |other: &Resident| {
            let other = (&**other.held.get()? as &dyn Any).downcast_ref::<Self>().cloned();
            other.ok_or_else(|| pyo3::exceptions::PyValueError::new_err("the polynomials have different types"))
        };
        Ok(Box::new(match step {
            Step::Paired(name, other) => {
                let other = same_type(other)?;
                run(other.len(), &|| match name {
                    "add" => self.add(&other),
                    "sub" => self.sub(&other),
                    "pointwise" => self.pointwise(&other),
                    _ => no_such_call(name),
                })
            }
            Step::Multiply(other, part) => {
                let other = same_type(other)?;
                run(other.len(), &|| self.multiply_part(&other, part.clone()))
            }
            Step::Sum(other, sides, part) => {
                let other = same_type(other)?;
                run(other.len(), &|| {
                    sides.map_or_else(
                        || self.dot(&other, part.clone()),
                        |sides| self.matmul(&other, sides, part.clone()),
                    )
                })
            }
            Step::Part(part) => run(0, &|| self.part(part.clone())),
            Step::Slice { axis, range, step } => run(0, &|| self.slice(axis, range.clone(), step)),
            Step::Reshape(shape) => run(0, &|| self.reshape(&shape)),
            Step::Transform(transform) => run(0, &|| self.transform(&transform)),
            Step::WithNumbers(name, numbers, axis) => T::lend(numbers, |numbers| {
                run(numbers.len(), &|| match (name, numbers) {
                    ("scale", &[factor]) => self.scale(factor),
                    ("batch_inverse", []) => self.batch_inverse(),
                    ("digits", []) => self.digits(),
                    ("combine", weights) => self.combine(weights, axis),
                    ("evaluate", points) => self.evaluate(points, axis),
                    _ => no_such_call(name),
                })
            }),
        }?))
    }

    fn read<'py>(&self, py: Python<'py>, runner: &Runner, interrupt: &Interrupt) -> PyResult<Bound<'py, PyAny>> {
        let bytes = self.len().saturating_mul(size_of::<T>());
        T::into_array(py, runner.resume(py, (interrupt, bytes), || self.to_vec())?)
    }
}

#[pyclass(frozen, module = "polymul._native")]
pub struct Resident {
    held: ProcessBound<Box<dyn Held>>,
    interrupt: Interrupt,
}

impl Resident {
    pub fn new<T: Term, U: DeviceCoefficient + Term>(
        runner: &Runner,
        p: &Array,
        upload: impl FnOnce(&Engine, &[T]) -> polymul::Result<polymul::Resident<U>> + Send,
    ) -> PyResult<Self> {
        let (held, interrupt, _) =
            T::lend(p, |terms| runner.run_on_engine(p.py(), T::bytes(terms), |engine| upload(engine, terms)))?;
        Ok(Self { held: ProcessBound::new(Box::new(held)), interrupt })
    }

    pub fn apply(&self, py: Python<'_>, runner: &Runner, step: Step) -> PyResult<Self> {
        let held = self.held.get()?.apply(py, runner, &self.interrupt, step)?;
        Ok(Self { held: ProcessBound::new(held), interrupt: self.interrupt.clone() })
    }

    pub fn read<'py>(&self, py: Python<'py>, runner: &Runner) -> PyResult<Bound<'py, PyAny>> {
        self.held.get()?.read(py, runner, &self.interrupt)
    }

    pub fn read_packed<'py>(&self, py: Python<'py>, runner: &Runner) -> PyResult<Bound<'py, PyAny>> {
        let held = self.held.get()?;
        let bytes = held.shape().iter().product::<usize>().saturating_mul(size_of::<u32>());
        u64::into_array(py, runner.resume(py, (&self.interrupt, bytes), || held.to_packed())?)
    }
}

#[pymethods]
impl Resident {
    fn shape(&self) -> PyResult<Vec<usize>> {
        Ok(self.held.get()?.shape())
    }

    fn is_on_device(&self, py: Python<'_>) -> PyResult<bool> {
        let held = self.held.get()?;
        Ok(py.detach(|| held.is_on_device()))
    }
}
