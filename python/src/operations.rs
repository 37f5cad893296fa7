//! Convolutions and transforms. An array's first axis counts the items of a batch, and results are flat.

use std::ops::Range;

use numpy::PyUntypedArrayMethods;
use polymul::{BigInt, Coefficient, Integer, Order, Part, Ring, RootName, Transform, Verdict};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::runner::Runner;
use crate::terms::{Array, Rules, Term};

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

/// The terms, and a bound on the error that transforms have added to any of them.
pub type Product<'py> = (Bound<'py, PyAny>, f64);

/// The full convolution of each item of `a` with that of `b`, or with its only one. `window` is for items of one axis.
pub fn convolve<'py, T: Term>(
    runner: &Runner,
    [a, b]: [&Array<'py>; 2],
    rules: &Rules,
    window: Option<Range<usize>>,
) -> PyResult<Product<'py>> {
    let run = |a_values: &[T], b_values: &[T]| {
        let bytes = T::bytes(a_values).saturating_add(T::bytes(b_values));
        let batches = [Batch::new(a, a_values)?, Batch::new(b, b_values)?];
        // Operands that are long on different axes have a result far larger than themselves.
        let bytes = if a.ndim() > 2 { usize::MAX } else { bytes };
        runner.run_bounded(a.py(), (rules, bytes), |ring| convolve_batches(&ring, batches, window))
    };
    // The library squares when it is given one slice twice.
    let (result, bound) = T::lend(a, |a_values| match a.is(b) {
        true => run(a_values, a_values),
        false => T::lend(b, |b_values| run(a_values, b_values)),
    })?;
    Ok((T::into_array(a.py(), result)?, bound))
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

pub fn verify<T: Term>(runner: &Runner, [a, b, c]: &[Array; 3], rules: &Rules, part: Part) -> PyResult<Verdict> {
    let run = |x: &[T], y: &[T], z: &[T]| {
        let bytes = [x, y, z].map(T::bytes).into_iter().fold(0, usize::saturating_add);
        runner.run(a.py(), (rules, bytes), |ring| ring.verify(x, y, z, part))
    };
    T::lend(a, |x| T::lend(b, |y| T::lend(c, |z| run(x, y, z))))
}

pub fn transform<'py, T: Term>(
    runner: &Runner,
    x: &Array<'py>,
    rules: &Rules,
    inverse: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let result = T::lend(x, |values| {
        let count = Batch::new(x, values)?.count;
        let work = |ring: Ring<T>| if inverse { ring.ifft_batch(values, count) } else { ring.fft_batch(values, count) };
        runner.run(x.py(), (rules, T::bytes(values)), work)
    })?;
    T::into_array(x.py(), result)
}

/// The options of a transform modulo a prime.
pub struct Points {
    pub root: Option<BigInt>,
    pub named_root: Option<RootName>,
    pub coset: BigInt,
    pub order: Order,
    pub is_negacyclic: bool,
}

impl Points {
    pub fn transform(self, way: Way) -> Transform {
        let plain = match way {
            Way::IsInverse(false) => Transform::forward(),
            Way::IsInverse(true) => Transform::inverse(),
            Way::Extend(factor) => Transform::extend(factor),
        };
        let plain = if self.is_negacyclic { plain.negacyclic() } else { plain };
        let rooted =
            self.root.into_iter().fold(self.named_root.into_iter().fold(plain, Transform::named_root), Transform::root);
        if self.coset == 1.into() { rooted } else { rooted.coset(self.coset) }.order(self.order)
    }
}

#[derive(FromPyObject)]
pub enum Way {
    IsInverse(bool),
    Extend(usize),
}

/// `in_columns` says whether the array's second axis counts the items.
pub fn ntt<'py, T: Term + Integer>(
    runner: &Runner,
    x: &Array<'py>,
    rules: &Rules,
    (points, way, in_columns): (Points, Way, bool),
) -> PyResult<Bound<'py, PyAny>> {
    let &[rows, columns] = x.shape() else { return Err(PyValueError::new_err("a batch needs two axes")) };
    let result = T::lend(x, |values| {
        let factor = if let Way::Extend(factor) = way { factor } else { 1 };
        runner.run(x.py(), (rules, T::bytes(values).saturating_mul(factor)), |ring: Ring<T>| {
            let mut ntt = ring.ntt().coset(points.coset).order(points.order);
            ntt = if in_columns { ntt.columns(columns) } else { ntt.rows(rows) };
            if let Some(root) = points.root {
                ntt = ntt.root(root);
            } else if let Some(name) = points.named_root {
                ntt = ntt.named_root(name);
            }
            if let Way::IsInverse(is_inverse) = way {
                ntt.transformed(values, is_inverse)
            } else {
                ntt.extend(values, factor)
            }
        })
    })?;
    T::into_array(x.py(), result)
}
