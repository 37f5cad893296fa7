//! Products and sums of them over the integers, by their definitions.

use super::naive;
use polymul::{BigInt, Part};

/// That part of a whole product.
pub fn kept(whole: &[BigInt], part: &Part) -> Vec<BigInt> {
    let wrapped = |len: usize, sign: i32| {
        let term =
            |degree| whole.iter().skip(degree).step_by(len).rev().fold(BigInt::ZERO, |high, term| high * sign + term);
        (0..len).map(term).collect()
    };
    match *part {
        Part::Window(ref window) => {
            window.clone().map(|degree| whole.get(degree).cloned().unwrap_or_default()).collect()
        }
        Part::Cyclic(len) => wrapped(len, 1),
        Part::Negacyclic(len) => wrapped(len, -1),
        _ => whole.to_vec(),
    }
}

/// One product of matrices, whose entries are not empty.
pub fn matrix_product([a, b]: [&[BigInt]; 2], [rows, inner, columns]: [usize; 3], part: &Part) -> Vec<BigInt> {
    let (a, b) =
        (Vec::from_iter(a.chunks(a.len() / rows / inner)), Vec::from_iter(b.chunks(b.len() / inner / columns)));
    let entry = |index: usize| {
        let products = (0..inner).map(|k| naive(a[index / columns * inner + k], b[k * columns + index % columns]));
        kept(&products.reduce(|sum, more| sum.iter().zip(more).map(|(x, y)| x + y).collect()).unwrap(), part)
    };
    (0..rows * columns).flat_map(entry).collect()
}

pub fn reduced(terms: &[BigInt], modulus: impl Into<BigInt>) -> Vec<BigInt> {
    let modulus = modulus.into();
    terms.iter().map(|term| (term % &modulus + &modulus) % &modulus).collect()
}

pub fn big<T: Clone + Into<BigInt>>(terms: &[T]) -> Vec<BigInt> {
    terms.iter().cloned().map(Into::into).collect()
}
