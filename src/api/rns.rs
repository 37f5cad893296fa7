//! Polynomials modulo a product of primes, in a residue number system.

use super::product::terms_in_each;
use super::resident::Axes;
use super::termwise::refuse_unequal;
use super::{Engine, Operand, Prepared, Ring, SumOfProducts, Transform};
use crate::algebra::arrays::lane_of;
use crate::algebra::{Operation, Root, Transforms, rns};
use crate::cpu::Termwise;
use crate::error::{Error, Result};
use crate::execution::{Load, Stacked, each_prime};
use crate::lanes::{Modulus, Words, big_integer};
use crate::lean::{Collected, MapBoth};
use crate::lowering::{Element, Rules, no_roots};
use crate::plan::Shape;
use crate::runtime::memory::zeros;
use crate::runtime::threads::try_each;
use crate::runtime::thresholds::TREE_WORK_FACTOR;
use bytemuck::{cast_slice, cast_slice_mut};
use num_bigint::BigInt;

/// A residue number system: polynomials modulo Q, a product of distinct primes. [`Engine::ring_rns`] creates it.
///
/// A polynomial of n terms is stored as n residues modulo the first prime, then n modulo the second, and so on, as in SEAL.
/// Several polynomials lie one after another. Operands need not be reduced, and results are.
///
/// On a GPU, all primes share each dispatch. Primes below 2^31, below 2^32, below 2^63 and above that have different shaders, so a list
/// that mixes those kinds takes the dispatches of one prime for each kind.
///
/// ```
/// use polymul::{BigInt, Engine, Part};
///
/// let rns = Engine::default().ring_rns(&[17, 97])?;
/// let a = rns.to_residues(&[30, -1].map(BigInt::from))?;
/// assert_eq!(a, [13, 16, 30, 96]);
/// let square = rns.product(&a, &a).part(Part::Negacyclic(2)).compute()?;
/// assert_eq!(rns.to_centred_integers(&square)?, [899 - 17 * 97, -60].map(BigInt::from));
/// # Ok::<(), polymul::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Rns {
    /// At least one.
    pub(super) rings: Vec<Ring<u64>>,
    primes: Vec<Modulus>,
}

impl Engine {
    /// The ring of polynomials modulo the product of some distinct primes. A product takes one transform for each prime
    /// that has roots of unity of its length, and several for any other.
    pub fn ring_rns(&self, primes: &[u64]) -> Result<Rns> {
        let modulus = |(index, &prime): (usize, &u64)| match Modulus::new(prime.into()).ok().filter(Modulus::is_prime) {
            None => Err(Error::invalid(format!("every modulus in the list must be prime, and {prime} is not prime"))),
            Some(_) if primes[..index].contains(&prime) => {
                Err(Error::invalid(format!("the modulus {prime} is repeated in the list")))
            }
            Some(modulus) => Ok(modulus),
        };
        if primes.is_empty() {
            return Err(Error::invalid("the list of moduli is empty"));
        }
        let primes: Vec<_> = primes.iter().enumerate().map(modulus).collected::<Result<_>>()?;
        Ok(Rns { rings: primes.iter().map(|&prime| self.ring_with(Rules::modulo(prime))).collected(), primes })
    }
}

impl Rns {
    fn engine(&self) -> &Engine {
        &self.rings[0].engine
    }

    /// The terms in each of so many polynomials.
    pub(super) fn terms(&self, residues: &[u64], polynomials: usize) -> Result<usize> {
        let (each, primes) = (terms_in_each(residues.len(), polynomials)?, self.rings.len());
        let refusal =
            || Error::invalid(format!("{each} residues are not {primes} rows of equal length, one for each prime"));
        each.is_multiple_of(primes).then_some(each / primes).ok_or_else(refusal)
    }

    /// The residues of one polynomial, whose coefficients may have any size and sign.
    pub fn to_residues(&self, integers: &[BigInt]) -> Result<Vec<u64>> {
        let mut out = zeros(integers.len().saturating_mul(self.primes.len()))?;
        if !out.is_empty() {
            self.engine()
                .enter(size_of_val(&*out) * TREE_WORK_FACTOR, || rns::to_residues(&self.primes, integers, &mut out));
        }
        Ok(out)
    }

    /// The coefficients of one polynomial, from 0 to Q - 1.
    pub fn to_integers(&self, residues: &[u64]) -> Result<Vec<BigInt>> {
        self.integers(residues, false)
    }

    /// The coefficients of one polynomial, above -Q / 2 and at most Q / 2.
    pub fn to_centred_integers(&self, residues: &[u64]) -> Result<Vec<BigInt>> {
        self.integers(residues, true)
    }

    fn integers(&self, residues: &[u64], is_centred: bool) -> Result<Vec<BigInt>> {
        let mut out = BigInt::zeros(self.terms(residues, 1)?)?;
        self.engine().enter(size_of_val(residues) * TREE_WORK_FACTOR, || {
            rns::from_residues(&self.primes, residues, is_centred, &mut out)
        });
        Ok(out)
    }

    /// Returns a builder for the product of `a` and `b`.
    pub fn product<'a>(
        &'a self,
        a: impl Into<Operand<'a, u64>>,
        b: impl Into<Operand<'a, u64>>,
    ) -> SumOfProducts<'a, u64> {
        self.dot(a, b, 1)
    }

    /// As [`Ring::dot`].
    pub fn dot<'a>(
        &'a self,
        a: impl Into<Operand<'a, u64>>,
        b: impl Into<Operand<'a, u64>>,
        pairs: usize,
    ) -> SumOfProducts<'a, u64> {
        self.matmul(a, b, [1, pairs, 1])
    }

    /// As [`Ring::matmul`].
    pub fn matmul<'a>(
        &'a self,
        a: impl Into<Operand<'a, u64>>,
        b: impl Into<Operand<'a, u64>>,
        sides: [usize; 3],
    ) -> SumOfProducts<'a, u64> {
        SumOfProducts::new(&self.rings, [a.into(), b.into()], sides)
    }

    /// As [`Ring::prepare`].
    pub fn prepare(&self, operand: &[u64]) -> Result<Prepared<u64>> {
        Prepared::new(&self.rings, operand)
    }

    /// The sum. Each operand has `count` polynomials.
    pub fn add(&self, a: &[u64], b: &[u64], count: usize) -> Result<Vec<u64>> {
        self.termwise(Termwise::Add, [a, b], count)
    }

    /// The difference `a - b`. Each operand has `count` polynomials.
    pub fn sub(&self, a: &[u64], b: &[u64], count: usize) -> Result<Vec<u64>> {
        self.termwise(Termwise::Subtract, [a, b], count)
    }

    /// The term-by-term product. Each operand has `count` polynomials, and all have the same length.
    pub fn pointwise(&self, a: &[u64], b: &[u64], count: usize) -> Result<Vec<u64>> {
        refuse_unequal(self.terms(a, count)?, self.terms(b, count)?)?;
        self.termwise(Termwise::Multiply, [a, b], count)
    }

    /// Every term of `count` polynomials, times `c`.
    pub fn scale(&self, p: &[u64], c: &BigInt, count: usize) -> Result<Vec<u64>> {
        self.termwise(
            Termwise::Scale,
            [p, &self.to_residues(std::slice::from_ref(c))?.repeat(count.min(p.len()))],
            count,
        )
    }

    fn termwise(&self, operation: Termwise, operands: [&[u64]; 2], count: usize) -> Result<Vec<u64>> {
        let (lens, primes) = ([self.terms(operands[0], count)?, self.terms(operands[1], count)?], self.rings.len());
        let len = lens[0].max(lens[1]);
        let mut out = zeros::<u64>(len * primes * count)?;
        self.engine().run(2 * size_of_val(&*out), |job| {
            try_each(&mut out, len.max(1), &|row, out| {
                let (rules, terms) =
                    (&self.rings[row % primes].rules, |side: usize| &operands[side][row * lens[side]..][..lens[side]]);
                Operation::Termwise(operation).run(
                    job,
                    rules,
                    [0, 1].map_both(|side| Words::unsigned(cast_slice(terms(side)), 2)),
                    &rules.target(2),
                    cast_slice_mut(out),
                )
            })
        })?;
        Ok(out)
    }

    /// Transforms each of `count` polynomials modulo each prime. A root or a coset shift is one integer, which each prime
    /// reduces: [`to_integers`](Self::to_integers) makes it from its residues.
    pub fn transform(&self, x: &[u64], count: usize, transform: &Transform) -> Result<Vec<u64>> {
        let (axes, primes) = (Axes::of(&[count, self.terms(x, count)?])?, self.rings.len());
        let resolve =
            |ring: &Ring<u64>| transform.resolve(&ring.rules, lane_of(&ring.rules).ok_or_else(no_roots)?, axes);
        let resolved = self.rings.iter().map(resolve).collected::<Result<Vec<_>, _>>()?;
        let dims = resolved[0].0.out_dims();
        let mut out = zeros::<u64>(dims.len().saturating_mul(primes))?;
        if out.is_empty() {
            return Ok(out);
        }
        // A product of half the length is three such transforms.
        let like = Shape {
            count: (dims.rows * primes).div_ceil(3),
            ..Shape::single(dims.columns.div_ceil(2), dims.columns.div_ceil(2))
        };
        let (load, operands) = (
            Load::of_products(&like, [2; 2], &self.rings[0].rules.target(2)),
            [x, &[]].map_both(|terms| Stacked { words: cast_slice(terms), polynomials: count }),
        );
        self.engine().run(4 * size_of_val(&*out), |job| {
            each_prime(
                job,
                (primes, load),
                operands,
                (cast_slice_mut(&mut out), dims.rows),
                &|job, prime, [x, _], out| {
                    let (rules, (ntt, points)) = (&self.rings[prime].rules, resolved[prime]);
                    let [root, coset] = [points.root, points.coset].map_both(|term| big_integer(term.words(), false));
                    Transforms { rules, ntt, root: Some(&Root::Given(root)), coset: Some(&coset) }.run(
                        job,
                        Some(Words::unsigned(x, 2)),
                        &rules.target(2),
                        out,
                    )
                },
            )
        })?;
        Ok(out)
    }
}
