//! The scalars of BN254.

use crate::Peer;
use ark_bn254::Fr;
use ark_ff::{BigInt, PrimeField};
use ark_poly::univariate::DensePolynomial;
use ark_poly::{DenseUVPolynomial, EvaluationDomain, Radix2EvaluationDomain};
use std::hint::black_box;

pub const MODULUS: [u64; 4] = Fr::MODULUS.0;

fn elements(terms: &[[u64; 4]]) -> Vec<Fr> {
    terms.iter().map(|&limbs| Fr::from_bigint(BigInt(limbs)).unwrap()).collect()
}

fn limbs(terms: &[Fr]) -> Vec<u64> {
    terms.iter().flat_map(|term| term.into_bigint().0).collect()
}

pub fn product(operands: [&[[u64; 4]]; 2]) -> Peer {
    let [a, b] = operands.map(|terms| DensePolynomial::from_coefficients_vec(elements(terms)));
    Peer { result: limbs(&(&a * &b)), run: Box::new(move || drop(black_box(&a * &b))) }
}

pub fn transform(terms: &[[u64; 4]]) -> Peer {
    let (domain, mut terms) = (Radix2EvaluationDomain::<Fr>::new(terms.len()).unwrap(), elements(terms));
    domain.fft_in_place(&mut terms);
    Peer { result: limbs(&terms), run: Box::new(move || domain.fft_in_place(&mut terms)) }
}
