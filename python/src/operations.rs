//! The calls into the library. An array's first axis counts the items of a batch, and results are flat.

use std::any::Any;
use std::ops::Range;

use numpy::PyUntypedArrayMethods;
use polymul::{Coefficient, Part, Ring};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::process::ProcessBound;
use crate::runner::Runner;
use crate::terms::{Array, Term};

/// Arrays of one shape, end to end.
struct Batch<'a, T> {
    values: &'a [T],
    count: usize,
    shape: Vec<usize>,
}

impl<'a, T> Batch<'a, T> {
    fn new(array: &Array, values: &'a [T]) -> PyResult<Self> {
        match array.shape() {
            [count, shape @ ..] if *count > 0 => Ok(Self { values, count: *count, shape: shape.to_vec() }),
            _ => Err(PyValueError::new_err("a batch needs at least one item")),
        }
    }

    /// A batch of one stands for any number of copies.
    fn item(&self, index: usize) -> &'a [T] {
        let len = self.values.len() / self.count;
        &self.values[index % self.count * len..][..len]
    }
}

/// The full convolution of each item of `a` with that of `b`, or with its only one. `window` is for items of one axis.
pub fn convolve<'py, T: Term>(
    runner: &Runner,
    [a, b]: [&Array<'py>; 2],
    modulus: Option<u128>,
    window: Option<Range<usize>>,
) -> PyResult<Bound<'py, PyAny>> {
    let run = |a_values: &[T], b_values: &[T]| {
        let bytes = T::bytes(a_values).saturating_add(T::bytes(b_values));
        let batches = [Batch::new(a, a_values)?, Batch::new(b, b_values)?];
        // Operands that are long on different axes have a result far larger than themselves.
        let bytes = if a.ndim() > 2 { usize::MAX } else { bytes };
        runner.run(a.py(), (modulus, bytes), |ring| convolve_batches(&ring, batches, window))
    };
    // The library squares when it is given one slice twice.
    let result = T::lend(a, |a_values| match a.is(b) {
        true => run(a_values, a_values),
        false => T::lend(b, |b_values| run(a_values, b_values)),
    })?;
    T::into_array(a.py(), result)
}

fn convolve_batches<T: Coefficient>(
    ring: &Ring<T>,
    [a, b]: [Batch<T>; 2],
    window: Option<Range<usize>>,
) -> polymul::Result<Vec<T>> {
    if a.shape.len() > 1 {
        let item = |index| ring.convolve_nd(a.item(index), &a.shape, b.item(index), &b.shape);
        return (1..a.count).try_fold(item(0)?, |mut results, index| {
            results.append(&mut item(index)?);
            Ok(results)
        });
    }
    let shared = (b.count < a.count).then(|| ring.prepare(b.values)).transpose()?;
    let second = shared.as_ref().map_or(b.values.into(), polymul::Operand::from);
    ring.product(a.values, second).batch(a.count).part(window.map_or(Part::Whole, Part::Window)).compute()
}

pub fn transform<'py, T: Term>(
    runner: &Runner,
    x: &Array<'py>,
    modulus: Option<u128>,
    inverse: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let result = T::lend(x, |values| {
        let count = Batch::new(x, values)?.count;
        let work = |ring: Ring<T>| if inverse { ring.ifft_batch(values, count) } else { ring.fft_batch(values, count) };
        runner.run(x.py(), (modulus, T::bytes(values)), work)
    })?;
    T::into_array(x.py(), result)
}

#[pyclass(frozen, module = "polymul._native")]
pub struct Prepared {
    /// A `polymul::Prepared` of some type.
    operand: ProcessBound<Box<dyn Any + Send + Sync>>,
    modulus: Option<u128>,
    bytes: usize,
}

impl Prepared {
    pub fn new<T: Term>(runner: &Runner, b: &Array, modulus: Option<u128>) -> PyResult<Self> {
        T::lend(b, |values| {
            let bytes = T::bytes(values);
            let operand = runner.run(b.py(), (modulus, bytes), |ring: Ring<T>| ring.prepare(values))?;
            Ok(Self { operand: ProcessBound::new(Box::new(operand)), modulus, bytes })
        })
    }

    pub fn multiply<'py, T: Term>(&self, runner: &Runner, a: &Array<'py>) -> PyResult<Bound<'py, PyAny>> {
        let operand = self.operand.get()?.downcast_ref::<polymul::Prepared<T>>();
        let operand = operand.ok_or_else(|| PyTypeError::new_err("the operand was prepared for another type"))?;
        let result = T::lend(a, |values| {
            let bytes = self.bytes.saturating_add(T::bytes(values));
            runner.run(a.py(), (self.modulus, bytes), |ring| ring.product(values, operand).compute())
        })?;
        T::into_array(a.py(), result)
    }
}
