//! Work that takes linear time, as a user would write it: a plain loop on one thread, which allocates its result.

use crate::Peer;
use ark_ff::{BigInt, Fp256, MontBackend, MontConfig, PrimeField};
use p3_baby_bear::BabyBear;
use p3_field::PrimeField64;
use std::hint::black_box;
use std::ops::{Add, Mul};

#[derive(MontConfig)]
#[modulus = "52435875175126190479447740508185965837690552500527637822603658699938581184513"]
#[generator = "7"]
pub struct Bls12381;
type Scalar = Fp256<MontBackend<Bls12381, 4>>;

pub const BLS12_381: [u64; 4] = Scalar::MODULUS.0;

/// With z the first term of the second operand. A division gives its remainder and then its quotient.
#[derive(Clone, Copy)]
pub enum Work {
    Sum,
    /// By z.
    Scale,
    Pointwise,
    Invert,
    /// At z.
    Evaluate,
    /// By x - z.
    DivideLinear,
    /// By x^n - 1, for this n.
    DivideVanishing(usize),
}

fn peer<F: Copy + Default + Add<Output = F> + Mul<Output = F> + 'static>(
    work: Work,
    [a, b]: [Vec<F>; 2],
    invert: fn(&[F]) -> Vec<F>,
    limbs: impl Fn(&[F]) -> Vec<u64>,
) -> Peer {
    let run = move || -> Vec<F> {
        let z = b[0];
        match work {
            Work::Sum => a.iter().zip(&b).map(|(&x, &y)| x + y).collect(),
            Work::Scale => a.iter().map(|&x| x * z).collect(),
            Work::Pointwise => a.iter().zip(&b).map(|(&x, &y)| x * y).collect(),
            Work::Invert => invert(&a),
            Work::Evaluate => vec![a.iter().rev().fold(F::default(), |high, &term| high * z + term)],
            Work::DivideLinear => {
                let (mut parts, mut above) = (a.clone(), F::default());
                for term in parts.iter_mut().rev() {
                    above = above * z + *term;
                    *term = above;
                }
                parts
            }
            Work::DivideVanishing(degree) => {
                let mut parts = a.clone();
                for index in (degree..parts.len()).rev() {
                    parts[index - degree] = parts[index - degree] + parts[index];
                }
                parts
            }
        }
    };
    Peer { result: limbs(&run()), run: Box::new(move || drop(black_box(run()))) }
}

/// Operands are the limbs of their terms.
#[inline(never)]
pub fn babybear(work: Work, operands: [&[u64]; 2]) -> Peer {
    let operands = operands.map(|terms| terms.iter().map(|&term| BabyBear::new(term as u32)).collect());
    peer(work, operands, p3_field::batch_multiplicative_inverse, |terms| {
        terms.iter().map(BabyBear::as_canonical_u64).collect()
    })
}

#[inline(never)]
pub fn bls12_381(work: Work, operands: [&[u64]; 2]) -> Peer {
    let element = |&limbs: &[u64; 4]| Scalar::from_bigint(BigInt(limbs)).unwrap();
    let invert = |terms: &[Scalar]| {
        let mut terms = terms.to_vec();
        ark_ff::batch_inversion(&mut terms);
        terms
    };
    peer(work, operands.map(|limbs| limbs.as_chunks().0.iter().map(element).collect()), invert, |terms| {
        terms.iter().flat_map(|term| term.into_bigint().0).collect()
    })
}
