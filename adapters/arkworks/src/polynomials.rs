//! Transforms and products that work directly on slices of arkworks field elements.

use std::marker::PhantomData;

use ark_ff::{AdditiveGroup, MontConfig};
use ark_poly::univariate::DensePolynomial;
use ark_poly::{DenseUVPolynomial, EvaluationDomain, Evaluations};
use polymul::{Engine, Error, Ntt, Result, Ring, U256};

use crate::limbs::{self, Element, as_limbs, as_limbs_mut, plain};

/// Polynomials over a field of four limbs, such as the scalars of BN254 or BLS12-381.
///
/// Transforms use the domain's generator and coset offset, so their results equal those of the domain's own methods.
pub struct Polynomials<C> {
    ring: Ring<U256>,
    field: PhantomData<fn() -> C>,
}

impl<C: MontConfig<4>> Polynomials<C> {
    /// Creates an instance whose operations run on `engine`.
    pub fn new(engine: &Engine) -> Result<Self> {
        Ok(Self { ring: limbs::ring::<Element<C>>(engine)?, field: PhantomData })
    }

    fn on(&self, domain: &impl EvaluationDomain<Element<C>>, terms: usize) -> Result<Ntt<'_, U256>> {
        if terms != domain.size() {
            return Err(Error::InvalidArgument(format!("{terms} terms do not suit a domain of {}", domain.size())));
        }
        Ok(self.ring.ntt().root(plain(domain.group_gen())).coset(plain(domain.coset_offset())))
    }

    /// Transforms coefficients to their values on the domain, in place. The length of `terms` must equal the domain's
    /// size.
    pub fn fft_in_place(&self, domain: &impl EvaluationDomain<Element<C>>, terms: &mut [Element<C>]) -> Result<()> {
        self.on(domain, terms.len())?.forward(as_limbs_mut(terms))
    }

    /// Undoes [`fft_in_place`](Self::fft_in_place).
    pub fn ifft_in_place(&self, domain: &impl EvaluationDomain<Element<C>>, terms: &mut [Element<C>]) -> Result<()> {
        self.on(domain, terms.len())?.inverse(as_limbs_mut(terms))
    }

    /// The values on the domain of a polynomial of any length. A reference to a [`DensePolynomial`] can be passed as
    /// `terms`.
    pub fn fft(&self, domain: &impl EvaluationDomain<Element<C>>, terms: &[Element<C>]) -> Result<Vec<Element<C>>> {
        // On the domain, x^n is the offset to the power n.
        let (mut values, wrap) = (vec![Element::ZERO; domain.size()], domain.coset_offset_pow_size());
        let mut stretches = terms.chunks(domain.size()).rev();
        stretches.next().inspect(|top| values[..top.len()].copy_from_slice(top));
        for stretch in stretches {
            values.iter_mut().zip(stretch).for_each(|(value, term)| *value = *value * wrap + term);
        }
        self.fft_in_place(domain, &mut values).map(|()| values)
    }

    /// The equivalent of `DensePolynomial::evaluate_over_domain`.
    pub fn evaluate<D: EvaluationDomain<Element<C>>>(
        &self,
        polynomial: &DensePolynomial<Element<C>>,
        domain: D,
    ) -> Result<Evaluations<Element<C>, D>> {
        Ok(Evaluations::from_vec_and_domain(self.fft(&domain, polynomial)?, domain))
    }

    /// The equivalent of `Evaluations::interpolate`.
    pub fn interpolate<D: EvaluationDomain<Element<C>>>(
        &self,
        values: Evaluations<Element<C>, D>,
    ) -> Result<DensePolynomial<Element<C>>> {
        let (domain, mut terms) = (values.domain(), values.evals);
        self.ifft_in_place(&domain, &mut terms).map(|()| DensePolynomial::from_coefficients_vec(terms))
    }

    /// The product of operands of n and m terms. It has n + m - 1 terms, or none if either operand is empty. The field
    /// does not need to have roots of unity.
    pub fn multiply(&self, a: &[Element<C>], b: &[Element<C>]) -> Result<Vec<Element<C>>> {
        let mut product = vec![Element::ZERO; if a.is_empty() || b.is_empty() { 0 } else { a.len() + b.len() - 1 }];
        self.ring.product(as_limbs(a), as_limbs(b)).montgomery().compute_into(as_limbs_mut(&mut product))?;
        Ok(product)
    }

    /// The equivalent of `&a * &b`.
    pub fn multiply_polynomials(
        &self,
        a: &DensePolynomial<Element<C>>,
        b: &DensePolynomial<Element<C>>,
    ) -> Result<DensePolynomial<Element<C>>> {
        self.multiply(a, b).map(DensePolynomial::from_coefficients_vec)
    }
}
