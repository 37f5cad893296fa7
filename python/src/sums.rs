//! Batches of products and of sums of products, whose operands may be prepared. Results are flat.

use std::any::Any;

use polymul::{Backend, Engine, Part, SumOfProducts};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::operations::Product;
use crate::process::ProcessBound;
use crate::runner::{Runner, WORD_PRODUCT_SPEED};
use crate::terms::{Array, Rules, Term};

#[pyclass(frozen, module = "polymul._native")]
pub struct Prepared {
    /// A `polymul::Prepared` of some type.
    operand: ProcessBound<Box<dyn Any + Send + Sync>>,
    bytes: usize,
}

impl Prepared {
    pub fn new<T: Term>(
        runner: &Runner,
        b: &Array,
        prepare: impl FnOnce(&Engine, &[T]) -> polymul::Result<polymul::Prepared<T>> + Send,
    ) -> PyResult<Self> {
        T::lend(b, |values| {
            let bytes = T::bytes(values);
            let (operand, ..) = runner.run_on_engine(b.py(), bytes, |engine| prepare(engine, values))?;
            Ok(Self { operand: ProcessBound::new(Box::new(operand)), bytes })
        })
    }
}

#[derive(FromPyObject)]
pub enum Operand<'py> {
    Terms(Array<'py>),
    Prepared(Bound<'py, Prepared>),
}

/// An operand's terms.
pub enum Lent<'a, T> {
    Terms(&'a [T]),
    Prepared(&'a polymul::Prepared<T>),
}

impl<'a, T> From<&Lent<'a, T>> for polymul::Operand<'a, T> {
    fn from(lent: &Lent<'a, T>) -> Self {
        match *lent {
            Lent::Terms(terms) => terms.into(),
            Lent::Prepared(prepared) => prepared.into(),
        }
    }
}

impl Operand<'_> {
    /// The borrower is also given the bytes of the terms.
    fn lend<T: Term, R>(&self, borrower: &mut dyn FnMut(&Lent<T>, usize) -> PyResult<R>) -> PyResult<R> {
        match self {
            Self::Terms(array) => T::lend(array, |terms| borrower(&Lent::Terms(terms), T::bytes(terms))),
            Self::Prepared(prepared) => {
                let operand = prepared.get().operand.get()?.downcast_ref();
                borrower(
                    &Lent::Prepared(
                        operand.ok_or_else(|| PyTypeError::new_err("the operand was prepared for another type"))?,
                    ),
                    prepared.get().bytes,
                )
            }
        }
    }
}

pub struct Call {
    pub sides: [usize; 3],
    pub count: usize,
    pub part: Part,
}

/// Computes into the buffer if there is one, and then gives no terms.
type Compute<'a, T> = dyn Fn(&Engine, [&Lent<T>; 2], Option<&mut [T]>) -> polymul::Result<Vec<T>> + Sync + 'a;

impl Call {
    fn finish<T: Term>(&self, sums: SumOfProducts<T>, out: Option<&mut [T]>) -> polymul::Result<Vec<T>> {
        let sums = sums.batch(self.count).part(self.part.clone());
        match out {
            Some(out) => sums.compute_into(out).map(|()| Vec::new()),
            None => sums.compute(),
        }
    }

    pub fn in_ring<'py, T: Term>(
        &self,
        runner: &Runner,
        py: Python<'py>,
        operands: &[Operand; 2],
        (rules, out): (&Rules, Option<&Array>),
    ) -> PyResult<Product<'py>> {
        let has_words = rules.modulus.is_some() && rules.field.is_none() && size_of::<T>() <= size_of::<u64>();
        let is_quick = has_words && self.sides == [1; 3] && runner.backend != Backend::Gpu;
        run::<T>(runner, py, (operands, out), if is_quick { WORD_PRODUCT_SPEED } else { 1 }, &|engine, [a, b], out| {
            let ring = T::ring(engine, rules)?;
            let (Lent::Terms(a), [1, 1, 1]) = (a, self.sides) else {
                return self.finish(ring.matmul(a, b, self.sides), out);
            };
            let product = ring.product(a, b).batch(self.count).part(self.part.clone());
            match out {
                Some(out) => product.compute_into(out).map(|()| Vec::new()),
                None => product.compute(),
            }
        })
    }

    pub fn in_primes<'py>(
        &self,
        runner: &Runner,
        py: Python<'py>,
        operands: &[Operand; 2],
        (primes, out): (&[u64], Option<&Array>),
    ) -> PyResult<Product<'py>> {
        run::<u64>(runner, py, (operands, out), 1, &|engine, [a, b], out| {
            self.finish(engine.ring_rns(primes)?.matmul(a, b, self.sides), out)
        })
    }
}

/// The work counts as that on the operands' bytes over `speed`.
fn run<'py, T: Term>(
    runner: &Runner,
    py: Python<'py>,
    ([a, b], out): (&[Operand; 2], Option<&Array>),
    speed: usize,
    compute: &Compute<T>,
) -> PyResult<Product<'py>> {
    let both = |operands: [&Lent<T>; 2], bytes: usize| {
        let run =
            |out: Option<&mut [T]>| runner.run_on_engine(py, bytes / speed, |engine| compute(engine, operands, out));
        out.map_or_else(|| run(None), |out| T::lend_mut(out, |out| run(Some(out))))
    };
    let (terms, _, bound) = a.lend(&mut |x, bytes| match (a, b) {
        // The library squares when it is given one slice twice.
        (Operand::Terms(a), Operand::Terms(b)) if a.is(b) => both([x, x], bytes.saturating_mul(2)),
        _ => b.lend(&mut |y, more| both([x, y], bytes.saturating_add(more))),
    })?;
    Ok((T::into_array(py, terms)?, bound))
}
