//! Applies the textbook algorithms to the same shapes and terms that the back ends take.

use super::textbook;
use crate::error::Error;
use crate::lanes::{Node, Sample, Words};
use crate::lean::{Collected, vec_of};
use crate::plan::{Dft, Keep, Shape, Target};
use crate::runtime::progress::Progress;
use crate::runtime::thresholds::REFERENCE_SCHOOLBOOK_TERMS;
use crate::stop::Result;
use num_bigint::{BigInt, BigUint, Sign};
use num_complex::Complex;
use num_traits::{Euclid, Num};

/// The part of a whole product that a shape keeps. A wrap must be cyclic or negacyclic.
fn kept<T: Num + Clone>(keep: Keep, product: Vec<T>) -> Vec<T> {
    match keep {
        Keep::Window { start, len } => product[start..start + len].to_vec(),
        Keep::Wrap { len, node } => {
            let mut remainder = vec![T::zero(); len];
            for (degree, term) in product.into_iter().enumerate() {
                let sum = remainder[degree % len].clone();
                remainder[degree % len] =
                    if node != Node::CYCLIC && degree / len % 2 == 1 { sum - term } else { sum + term };
            }
            remainder
        }
    }
}

fn to_big(words: Words) -> Vec<BigInt> {
    let read = |bytes| {
        if words.signed { BigInt::from_signed_bytes_le(bytes) } else { BigInt::from_bytes_le(Sign::Plus, bytes) }
    };
    words.iter().map(|integer| read(bytemuck::cast_slice(integer))).collected()
}

pub fn multiply_words(
    shape: &Shape,
    [a, b]: [Words; 2],
    target: &Target,
    out: &mut [u32],
    progress: Progress,
) -> Result<()> {
    let bits = 32 * target.width - usize::from(target.signed);
    let limit = BigInt::from(1) << bits;
    let range = if target.signed { -&limit..limit } else { BigInt::ZERO..limit };
    for item in 0..shape.count {
        let [a_range, b_range, out_range] = shape.item(item);
        let product =
            textbook::schoolbook(&to_big(a.slice(a_range)), &to_big(b.slice(b_range)), progress.part(1, shape.count))?;
        for (index, mut term) in out_range.zip(kept(shape.keep, product)) {
            if let Some(modulus) = target.modulus {
                term = term.rem_euclid(&modulus.value().into());
            }
            if !range.contains(&term) {
                return Err(Error::Overflow { index, type_name: target.type_name }.into());
            }
            let mut bytes = term.to_signed_bytes_le();
            bytes.resize(4 * target.width, if term.sign() == Sign::Minus { 0xff } else { 0 });
            bytemuck::cast_slice_mut(&mut out[index * target.width..][..target.width]).copy_from_slice(&bytes);
        }
    }
    Ok(())
}

/// In complex f64, whatever the type.
pub fn multiply_floats<T: Sample>(shape: &Shape, [a, b]: [&[T]; 2], out: &mut [T], progress: Progress) -> Result<()> {
    let widen = |values: &[T]| -> Vec<Complex<f64>> { values.iter().map(|value| value.to_complex()).collected() };
    for item in 0..shape.count {
        let [a_range, b_range, out_range] = shape.item(item);
        let (a, b) = (widen(&a[a_range]), widen(&b[b_range]));
        let product = if a.len().min(b.len()) <= REFERENCE_SCHOOLBOOK_TERMS {
            textbook::schoolbook(&a, &b, progress.part(1, shape.count))?
        } else {
            let len = shape.full_len().next_power_of_two();
            let roots = textbook::unit_roots(len);
            let scaled = textbook::scaled_fft_product(&a, &b, &roots);
            scaled[..shape.full_len()].iter().map(|term| term / len as f64).collected()
        };
        out[out_range].iter_mut().zip(kept(shape.keep, product)).for_each(|(out, term)| *out = T::from_complex(term));
    }
    Ok(())
}

/// The values of each sequence at the roots, end to end. A single sequence may have any number of terms.
fn transform<T: textbook::Term>(count: usize, x: &[T], roots: &[T], progress: Progress) -> Result<Vec<T>> {
    let mut values = Vec::new();
    for terms in x.chunks(x.len() / count) {
        let is_radix_2 = terms.len() == roots.len() && roots.len().is_power_of_two();
        values.extend(if is_radix_2 { textbook::fft(terms, roots) } else { textbook::dft(terms, roots) });
        progress.part(1, count).finish();
        progress.check()?;
    }
    Ok(values)
}

/// In complex f64, whatever the type.
pub fn transform_floats<T: Sample>(dft: Dft, x: &[T], out: &mut [T], progress: Progress) -> Result<()> {
    let mut roots = textbook::unit_roots(dft.len);
    if dft.conjugate {
        roots[1..].reverse();
    }
    let terms: Vec<_> = x.iter().map(|term| term.to_complex()).collected();
    let divisor = if dft.scaled { dft.len as f64 } else { 1.0 };
    let values = transform(dft.count, &terms, &roots, progress)?;
    out.iter_mut().zip(values).for_each(|(out, value)| *out = T::from_complex(value / divisor));
    Ok(())
}

/// Over the integers, and only then modulo the prime.
pub fn transform_residues(
    [count, len]: [usize; 2],
    [prime, root]: [BigUint; 2],
    x: Words,
    progress: Progress,
) -> Result<Vec<BigUint>> {
    let powers = std::iter::successors(Some(BigUint::from(1u8)), |power| Some(power * &root % &prime));
    let (roots, prime) = (vec_of(powers.take(len).map(BigInt::from)), BigInt::from(prime.clone()));
    let residue = |value: BigInt| value.rem_euclid(&prime).into_parts().1;
    Ok(transform(count, &to_big(x), &roots, progress)?.into_iter().map(residue).collected())
}
