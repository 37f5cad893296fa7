//! The algebra that is built on products. Operands and results are one-dimensional arrays.

use std::any::Any;

use polymul::{BigInt, BigRational, Coefficient, Error, Ring};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::process::ProcessBound;
use crate::runner::{Interrupt, Runner};
use crate::terms::{Array, Rules, Term};

/// A method of [`Ring`], with its arguments that are not polynomials.
pub struct Call {
    pub name: String,
    /// That of a series, or those of the factors that lie end to end.
    pub lens: Vec<usize>,
    pub exponent: BigRational,
}

impl Call {
    fn run<T: Coefficient>(&self, ring: &Ring<T>, a: &[T], b: &[T]) -> polymul::Result<Vec<Vec<T>>> {
        let result = match (self.name.as_str(), &*self.lens, b) {
            ("add", ..) => ring.add(a, b),
            ("sub", ..) => ring.sub(a, b),
            ("pointwise", ..) => ring.pointwise(a, b),
            ("scale", _, [c]) => ring.scale(a, c),
            ("batch_inverse", ..) => ring.batch_inverse(a),
            ("evaluate", ..) => ring.evaluate(a, b),
            ("interpolate", ..) => ring.interpolate(a, b),
            ("from_roots", ..) => ring.from_roots(a),
            ("gcd", ..) => ring.gcd(a, b),
            ("shift", _, [c]) => ring.shift(a, c),
            ("pow", ..) => match u64::try_from(self.exponent.numer()) {
                Ok(exponent) => ring.pow(a, exponent),
                Err(_) if a.len() <= 1 => ring.pow_series_rational(a, &self.exponent, a.len()),
                Err(_) => Err(Error::TooLarge),
            },
            ("product_of", lens, _) => {
                let mut rest = a;
                ring.product_of(&Vec::from_iter(lens.iter().filter_map(|&len| rest.split_off(..len))))
            }
            ("inverse_series", &[len], _) => ring.inverse_series(a, len),
            ("exp_series", &[len], _) => ring.exp_series(a, len),
            ("log_series", &[len], _) => ring.log_series(a, len),
            ("sqrt_series", &[len], _) => ring.sqrt_series(a, len),
            ("pow_series", &[len], _) => ring.pow_series_rational(a, &self.exponent, len),
            ("revert_series", &[len], _) => ring.revert_series(a, len),
            ("compose", &[len], _) => ring.compose_series(a, b, len),
            ("compose", ..) => ring.compose(a, b),
            ("derivative", ..) => ring.derivative(a),
            ("integral", ..) => ring.integral(a),
            ("div_rem", ..) => return ring.div_rem(a, b).map(|results| <[_; 2]>::from(results).into()),
            ("extended_gcd", ..) => return ring.extended_gcd(a, b).map(|results| <[_; 3]>::from(results).into()),
            (name, ..) => Err(Error::InvalidArgument(format!("there is no such call of {name}"))),
        };
        Ok(vec![result?])
    }
}

/// The size of the operands says little about the time that these take.
const UNKNOWN_BYTES: usize = usize::MAX;

pub fn apply<'py, T: Term>(
    runner: &Runner,
    call: &Call,
    [a, b]: [&Array<'py>; 2],
    rules: &Rules,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let py = a.py();
    let results = T::lend(a, |a| T::lend(b, |b| runner.run(py, (rules, UNKNOWN_BYTES), |ring| call.run(&ring, a, b))))?;
    results.into_iter().map(|terms| T::into_array(py, terms)).collect()
}

#[pyclass(frozen, module = "polymul._native")]
pub struct Modulo {
    /// A `polymul::Modulo` of some type.
    divisor: ProcessBound<Box<dyn Any + Send + Sync>>,
    interrupt: Interrupt,
    pub rules: Rules,
}

impl Modulo {
    pub fn new<T: Term>(runner: &Runner, f: &Array, rules: &Rules) -> PyResult<Self> {
        let prepare = |terms: &[T]| runner.start(f.py(), (rules, UNKNOWN_BYTES), |ring| ring.modulo(terms));
        let (divisor, interrupt) = T::lend(f, prepare)?;
        Ok(Self { divisor: ProcessBound::new(Box::new(divisor)), interrupt, rules: rules.clone() })
    }

    /// A power of `a` if there is an exponent, and else its product with `b`.
    pub fn apply<'py, T: Term>(
        &self,
        runner: &Runner,
        [a, b]: [&Array<'py>; 2],
        exponent: Option<BigInt>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let divisor = self.divisor.get()?.downcast_ref::<polymul::Modulo<T>>();
        let (py, divisor) = (a.py(), divisor.ok_or_else(|| PyTypeError::new_err("it was prepared for another type"))?);
        let run = |a: &[T], b: &[T]| {
            runner.resume(py, (&self.interrupt, UNKNOWN_BYTES), || {
                exponent.map_or_else(|| divisor.multiply(a, b), |exponent| divisor.pow_signed(a, &exponent))
            })
        };
        T::into_array(py, T::lend(a, |a| T::lend(b, |b| run(a, b)))?)
    }
}
