//! Each of Plonky3's fast transforms. They take their memory by value, so each run is given what the last one left, and
//! neither copies nor allocates on our account.

use crate::Peer;
use p3_baby_bear::BabyBear;
use p3_dft::{Radix2DFTSmallBatch, Radix2DitParallel, TwoAdicSubgroupDft};
use p3_field::{PackedValue, PrimeField64, TwoAdicField};
use p3_goldilocks::Goldilocks;
use p3_matrix::Matrix;
use p3_matrix::bitrev::BitReversibleMatrix;
use p3_matrix::dense::RowMajorMatrix;
use p3_monty_31::dft::RecursiveDft;
use rayon::prelude::*;
use std::mem::take;

const POINTWISE_CHUNK: usize = 1 << 13;

#[derive(Clone, Copy)]
pub enum Work<'a> {
    Product([&'a [u64]; 2]),
    /// In natural order.
    Transform(&'a [u64]),
    /// Of so many columns, by the factor 2 onto the coset of the field's generator, in bit-reversed order.
    Extension(&'a [u64], usize),
}

/// The field, and the ways to do the work in it.
pub struct Field {
    pub prime: u64,
    pub generator: u64,
    pub root: fn(usize) -> u64,
    pub peers: fn(Work) -> Vec<Peer>,
}

fn field<F: TwoAdicField + PrimeField64>(peers: fn(Work) -> Vec<Peer>) -> Field {
    let root = |order: usize| F::two_adic_generator(order.ilog2() as usize).as_canonical_u64();
    Field { prime: F::ORDER_U64, generator: F::GENERATOR.as_canonical_u64(), root, peers }
}

// Inlined, these two would take all that they name to the caller's crate, which is built without SIMD.
#[inline(never)]
pub fn babybear() -> Field {
    field::<BabyBear>(|work| {
        let recursive = peer::<BabyBear, RecursiveDft<_>>(work, true);
        vec![
            recursive,
            peer::<BabyBear, Radix2DitParallel<_>>(work, true),
            peer::<BabyBear, Radix2DFTSmallBatch<_>>(work, false),
        ]
    })
}

#[inline(never)]
pub fn goldilocks() -> Field {
    field::<Goldilocks>(|work| {
        vec![
            peer::<Goldilocks, Radix2DitParallel<_>>(work, true),
            peer::<Goldilocks, Radix2DFTSmallBatch<_>>(work, false),
        ]
    })
}

/// A transform that leaves its values in bit-reversed order, or else in natural order, is timed without changing that
/// unless the work calls for it.
fn peer<F: TwoAdicField + PrimeField64, D: TwoAdicSubgroupDft<F> + Sync + 'static>(
    work: Work,
    is_reversed: bool,
) -> Peer {
    let (dft, elements) = (D::default(), |terms: &[u64]| Vec::from_iter(terms.iter().map(|&term| F::from_u64(term))));
    let own_order = move |values: D::Evaluations| match is_reversed {
        true => values.bit_reverse_rows().to_row_major_matrix().values,
        false => values.to_row_major_matrix().values,
    };
    let (mut terms, mut step): (Vec<F>, Step<F>) = match work {
        Work::Transform(terms) => (elements(terms), Box::new(move |terms| dft.dft(terms))),
        Work::Extension(terms, columns) => {
            let len = terms.len();
            let extend = move |mut terms: Vec<F>| {
                terms.truncate(len);
                own_order(dft.coset_lde_batch(RowMajorMatrix::new(terms, columns), 1, F::GENERATOR))
            };
            (elements(terms), Box::new(extend))
        }
        Work::Product(operands) => {
            let ([a, b], mut other) = (operands.map(elements), Vec::new());
            let multiply = move |first: Vec<F>| {
                let transform = |mut points: Vec<F>, terms: &[F]| {
                    terms.clone_into(&mut points);
                    points.resize(2 * terms.len(), F::ZERO);
                    own_order(dft.dft_batch(RowMajorMatrix::new_col(points)))
                };
                let (spare, mut values) = (take(&mut other), first);
                (values, other) = rayon::join(|| transform(values, &a), || transform(spare, &b));
                values.par_chunks_mut(POINTWISE_CHUNK).zip(other.par_chunks(POINTWISE_CHUNK)).for_each(|(x, y)| {
                    F::Packing::pack_slice_mut(x).iter_mut().zip(F::Packing::pack_slice(y)).for_each(|(x, &y)| *x *= y);
                });
                let values = RowMajorMatrix::new_col(values);
                dft.idft_batch(if is_reversed { values.bit_reverse_rows().to_row_major_matrix() } else { values })
                    .values
            };
            (Vec::new(), Box::new(multiply))
        }
    };
    terms = step(terms);
    let result = match work {
        Work::Extension(_, columns) if !is_reversed => {
            RowMajorMatrix::new(terms.clone(), columns).bit_reverse_rows().to_row_major_matrix().values
        }
        _ => terms.clone(),
    };
    Peer {
        result: result.iter().map(F::as_canonical_u64).collect(),
        run: Box::new(move || terms = step(take(&mut terms))),
    }
}

/// One run of the work, on the terms that the last has left.
type Step<F> = Box<dyn FnMut(Vec<F>) -> Vec<F>>;
