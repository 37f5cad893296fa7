//! The quotient polynomial of a Groth16 proof.

use std::sync::{Mutex, PoisonError};

use ark_ff::PrimeField;
use ark_groth16::r1cs_to_qap::{LibsnarkReduction, R1CSToQAP, evaluate_constraint};
use ark_poly::EvaluationDomain;
use ark_relations::gr1cs::{ConstraintSystemRef, Matrix, SynthesisError};
use polymul::{Engine, U256};
use rayon::prelude::*;

use crate::limbs::{element, plain, ring};

static ENGINE: Mutex<Option<Engine>> = Mutex::new(None);

/// A replacement for [`LibsnarkReduction`], used as in `Groth16<Bn254, Reduction>`. Both give the same keys and proofs.
///
/// The [`R1CSToQAP`] trait cannot return polymul's errors. So if polymul fails, for example because the field has more
/// than 256 bits, arkworks's own code does the work instead.
#[derive(Clone, Copy, Debug)]
pub struct Reduction;

impl Reduction {
    /// Sets the engine for all later proofs, in place of the default one. The setting is global because Groth16 takes
    /// its reduction as a type, not as a value.
    pub fn set_engine(engine: &Engine) {
        *ENGINE.lock().unwrap_or_else(PoisonError::into_inner) = Some(engine.clone());
    }
}

/// With a, b and c the polynomials that take each constraint's three sums on the domain, (a b - c) / (x^n - 1). It is
/// found on a coset, where the divisor is one constant.
fn quotient<F: PrimeField>(
    domain: &impl EvaluationDomain<F>,
    matrices: &[Matrix<F>],
    inputs: &[F],
    all: &[F],
) -> Option<Vec<F>> {
    let engine = ENGINE.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert_default().clone();
    let (ring, len) = (ring::<F>(&engine).ok()?, domain.size());
    let mut sums = vec![U256::default(); 3 * len];
    for (sums, matrix) in sums.chunks_mut(len).zip(matrices) {
        sums.par_iter_mut().zip(matrix).for_each(|(sum, row)| *sum = plain(evaluate_constraint(row, all)));
    }
    // Each input has a constraint of its own in `a` alone, which keeps the inputs' polynomials independent.
    sums[matrices[0].len()..len].iter_mut().zip(inputs).for_each(|(sum, &input)| *sum = plain(input));

    let ntt = ring.ntt().root(plain(domain.group_gen())).coset(plain(F::GENERATOR));
    let (values, scale) =
        (ntt.clone().rows(3).extend(&sums, 1).ok()?, domain.evaluate_vanishing_polynomial(F::GENERATOR).inverse()?);
    sums[..len].par_iter_mut().enumerate().try_for_each(|(k, quotient)| {
        let [a, b, c] = [0, 1, 2].map(|row| element::<F>(&values[row * len + k]));
        *quotient = plain((a? * b? - c?) * scale);
        Some(())
    })?;
    ntt.inverse(&mut sums[..len]).ok()?;
    sums[..len].par_iter().map(element).collect()
}

impl R1CSToQAP for Reduction {
    fn instance_map_with_evaluation<F: PrimeField, D: EvaluationDomain<F>>(
        system: ConstraintSystemRef<F>,
        point: &F,
    ) -> Result<(Vec<F>, Vec<F>, Vec<F>, F, usize, usize), SynthesisError> {
        LibsnarkReduction::instance_map_with_evaluation::<F, D>(system, point)
    }

    fn witness_map_from_matrices<F: PrimeField, D: EvaluationDomain<F>>(
        matrices: &[Matrix<F>],
        inputs: usize,
        constraints: usize,
        assignment: &[F],
    ) -> Result<Vec<F>, SynthesisError> {
        let domain = D::new(constraints + inputs).ok_or(SynthesisError::PolynomialDegreeTooLarge)?;
        let is_plain = matrices.len() == 3 && matrices.iter().all(|matrix| matrix.len() == constraints);
        let ours = is_plain.then(|| quotient(&domain, matrices, &assignment[..inputs], assignment)).flatten();
        ours.map_or_else(
            || LibsnarkReduction::witness_map_from_matrices::<F, D>(matrices, inputs, constraints, assignment),
            Ok,
        )
    }

    fn h_query_scalars<F: PrimeField, D: EvaluationDomain<F>>(
        count: usize,
        point: F,
        vanishing: F,
        delta_inverse: F,
    ) -> Result<Vec<F>, SynthesisError> {
        LibsnarkReduction::h_query_scalars::<F, D>(count, point, vanishing, delta_inverse)
    }
}
