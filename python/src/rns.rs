//! The work in a residue number system that is no product. Arrays are flat, and hold polynomials of so many terms.

use polymul::{BigInt, Error, Rns, Transform};
use pyo3::prelude::*;

use crate::runner::Runner;
use crate::terms::{Array, Term};

pub struct System<'a> {
    pub runner: &'a Runner,
    pub primes: &'a [u64],
    /// The polynomials in each operand, of which there is at least one.
    pub count: usize,
}

impl System<'_> {
    fn run<'py, S: Term, T: Term>(
        &self,
        x: &Array<'py>,
        work: impl FnOnce(&Rns, &[S]) -> polymul::Result<Vec<T>> + Send,
    ) -> PyResult<Bound<'py, PyAny>> {
        let primes = self.primes;
        let run = |terms: &[S]| {
            self.runner.run_on_engine(x.py(), S::bytes(terms), |engine| work(&engine.ring_rns(primes)?, terms))
        };
        T::into_array(x.py(), S::lend(x, run)?.0)
    }

    /// One polynomial at a time.
    fn each<'py, S: Term, T: Term>(
        &self,
        x: &Array<'py>,
        convert: fn(&Rns, &[S]) -> polymul::Result<Vec<T>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let count = self.count;
        self.run(x, |rns, terms: &[S]| {
            terms
                .chunks((terms.len() / count).max(1))
                .try_fold(Vec::new(), |mut all, one| convert(rns, one).map(|more| all.extend(more)).map(|()| all))
        })
    }

    /// The name is that of the Python function. `scale` takes the residues of its factor.
    pub fn apply<'py>(&self, name: &str, [a, b]: &[Array<'py>; 2]) -> PyResult<Bound<'py, PyAny>> {
        let count = self.count;
        let pair = |rns: &Rns, a: &[u64], b: &[u64]| match name {
            "add" => rns.add(a, b, count),
            "sub" => rns.sub(a, b, count),
            "pointwise" => rns.pointwise(a, b, count),
            "scale" => rns.scale(a, &rns.to_integers(b)?.pop().unwrap_or_default(), count),
            _ => Err(Error::InvalidArgument(format!("there is no such call of {name}"))),
        };
        match name {
            "to_residues" => self.each::<BigInt, u64>(a, Rns::to_residues),
            "to_integers" => self.each(a, Rns::to_integers),
            "to_centred_integers" => self.each(a, Rns::to_centred_integers),
            _ => u64::lend(b, |b| self.run(a, |rns, a| pair(rns, a, b))),
        }
    }

    pub fn transform<'py>(&self, x: &Array<'py>, transform: &Transform) -> PyResult<Bound<'py, PyAny>> {
        let count = self.count;
        self.run(x, |rns, terms| rns.transform(terms, count, transform))
    }
}
