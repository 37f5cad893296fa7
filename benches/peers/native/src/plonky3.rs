//! Each of Plonky3's fast transforms. They take their memory by value, so each run is given what the last one left, and
//! neither copies nor allocates on our account.

use crate::Peer;
use p3_baby_bear::BabyBear;
use p3_dft::{Radix2DFTSmallBatch, Radix2DitParallel, TwoAdicSubgroupDft};
use p3_field::extension::BinomialExtensionField;
use p3_field::{BasedVectorSpace, ExtensionField, PackedValue, PrimeCharacteristicRing, PrimeField64, TwoAdicField};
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

/// The product over BabyBear's quartic field, of operands with four residues for each term. The four powers of y are the
/// columns of one transform, or each has a transform of its own.
#[inline(never)]
pub fn quartic(operands: [&[u64]; 2]) -> Vec<Peer> {
    let ways = [1, 4].map(|columns| {
        [
            quartic_by::<RecursiveDft<_>>(operands, columns, true),
            quartic_by::<Radix2DitParallel<_>>(operands, columns, true),
            quartic_by::<Radix2DFTSmallBatch<_>>(operands, columns, false),
        ]
    });
    ways.into_iter().flatten().collect()
}

fn quartic_by<D: TwoAdicSubgroupDft<BabyBear> + Sync + 'static>(
    operands: [&[u64]; 2],
    columns: usize,
    is_reversed: bool,
) -> Peer {
    type Quartic = BinomialExtensionField<BabyBear, 4>;
    type Packed = <Quartic as ExtensionField<BabyBear>>::ExtensionPacking;
    type Packing = <BabyBear as p3_field::Field>::Packing;
    // The matrix that holds a residue of a term, and its place there.
    let place = move |term: usize, power: usize| (power / columns, term * columns + power % columns);
    let (dft, len) = (D::default(), operands[0].len() / 4);
    let [a, b] = operands.map(|residues| {
        let matrix = |first: usize| {
            Vec::from_iter(
                residues
                    .chunks(4)
                    .flat_map(|term| &term[first..first + columns])
                    .map(|&residue| BabyBear::from_u64(residue)),
            )
        };
        Vec::from_iter((0..4).step_by(columns).map(matrix))
    });
    let multiply = move |[x, y]: &mut [Vec<Vec<BabyBear>>; 2]| {
        x.par_iter_mut().chain(&mut *y).zip(a.par_iter().chain(&b)).for_each(|(points, terms)| {
            terms.clone_into(points);
            points.resize(2 * terms.len(), BabyBear::ZERO);
            let values = dft.dft_batch(RowMajorMatrix::new(take(points), columns));
            *points = if is_reversed {
                values.bit_reverse_rows().to_row_major_matrix().values
            } else {
                values.to_row_major_matrix().values
            };
        });
        let mut pieces = Vec::from_iter(x.iter_mut().map(|values| values.chunks_mut(POINTWISE_CHUNK * columns)));
        let pieces =
            Vec::from_iter(std::iter::from_fn(|| pieces.iter_mut().map(Iterator::next).collect::<Option<Vec<_>>>()));
        pieces.into_par_iter().enumerate().for_each(|(piece, mut x)| {
            let y = Vec::from_iter(y.iter().map(|values| &values[piece * POINTWISE_CHUNK * columns..]));
            for first in (0..x[0].len() / columns).step_by(Packing::WIDTH) {
                let load = |values: &[BabyBear], power: usize| match columns {
                    1 => *Packing::from_slice(&values[first..first + Packing::WIDTH]),
                    _ => Packing::from_fn(|lane| values[4 * (first + lane) + power]),
                };
                let product = Packed::from_basis_coefficients_fn(|power| load(x[place(0, power).0], power))
                    * Packed::from_basis_coefficients_fn(|power| load(y[place(0, power).0], power));
                for (power, residues) in
                    BasedVectorSpace::<Packing>::as_basis_coefficients_slice(&product).iter().enumerate()
                {
                    match columns {
                        1 => x[power][first..first + Packing::WIDTH].copy_from_slice(residues.as_slice()),
                        _ => (first..)
                            .zip(residues.as_slice())
                            .for_each(|(term, &residue)| x[0][4 * term + power] = residue),
                    }
                }
            }
        });
        x.par_iter_mut().for_each(|values| {
            let matrix = RowMajorMatrix::new(take(values), columns);
            *values = dft
                .idft_batch(if is_reversed { matrix.bit_reverse_rows().to_row_major_matrix() } else { matrix })
                .values;
        });
    };
    let mut memory = [(); 2].map(|()| vec![Vec::new(); 4 / columns]);
    multiply(&mut memory);
    let result = (0..8 * len)
        .map(|index| place(index / 4, index % 4))
        .map(|(matrix, index)| memory[0][matrix][index].as_canonical_u64());
    Peer { result: result.collect(), run: Box::new(move || multiply(&mut memory)) }
}
