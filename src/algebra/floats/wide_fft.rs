//! A Fourier transform in 128-bit fixed point, for a length that is a power of two. It settles the rounding of nearly
//! every value that is not zero.

use crate::execution::Job;
use crate::lanes::{Format, decompose, exponent_of};
use crate::plan::{Dft, reversed};
use crate::runtime::threads::{join, pieces, worth_sharing};
use crate::runtime::thresholds::BREADTH_FIRST_BYTES;
use crate::stop::Result;
use num_complex::{Complex, Complex64};

pub type Wide = Complex<i128>;

/// The bits after the point in a root of unity. The magnitude of every value is below 2 to this power too.
pub const ROOT_BITS: u64 = 125;
/// A product is off by under 6 units, and a root by under 8 log n. Each level at most doubles the errors before it, so
/// with n points they add up to less than this many units times n log n.
const ERROR: i128 = 32;

/// x y / 2^[`ROOT_BITS`], off by at most 2.
#[inline(always)]
fn scaled_product(x: i128, y: i128) -> i128 {
    let halves = |value: i128| (i128::from((value >> 63) as i64), i128::from(value as i64 & i64::MAX));
    let ((x_high, x_low), (y_high, y_low)) = (halves(x), halves(y));
    ((x_high * y_high) << 1) + ((x_high * y_low + x_low * y_high) >> 62)
}

#[inline(always)]
fn times(x: Wide, y: Wide) -> Wide {
    Wide::new(
        scaled_product(x.re, y.re) - scaled_product(x.im, y.im),
        scaled_product(x.re, y.im) + scaled_product(x.im, y.re),
    )
}

/// One level of each node of `len` values from `first` on.
#[inline]
fn level(values: &mut [Wide], len: usize, roots: &[Wide], first: usize) {
    for (values, &root) in values.chunks_exact_mut(len).zip(&roots[first..]) {
        let (low, high) = values.split_at_mut(len / 2);
        for (x, y) in low.iter_mut().zip(high) {
            let turned = times(*y, root);
            (*x, *y) = (*x + turned, *x - turned);
        }
    }
}

/// Takes a remainder modulo x^len - `roots[node]`^2 to its values, in bit-reversed order.
fn butterflies(job: Job, values: &mut [Wide], roots: &[Wide], node: usize) {
    let len = values.len();
    if size_of_val(values) <= BREADTH_FIRST_BYTES {
        return (0..len.ilog2()).for_each(|depth| level(values, len >> depth, roots, node << depth));
    } else if job.progress.is_cancelled() {
        return;
    }
    level(values, len, roots, node);
    let is_shared = worth_sharing::<Wide>(len);
    if is_shared {
        job.progress.part(0, 1).finish();
    }
    let (low, high) = values.split_at_mut(len / 2);
    join(is_shared, || butterflies(job, low, roots, 2 * node), || butterflies(job, high, roots, 2 * node + 1));
}

/// The values of `dft.len` finite terms, at least 2, with NaN for each whose rounding is not certain. `factors` are the
/// roots of unity of that order, of half of it, and so on down to 8, to within a unit.
pub fn transform(mut job: Job, dft: Dft, x: &[Complex64], format: Format, factors: &[Wide]) -> Result<Vec<Complex64>> {
    let (n, log) = (dft.len, dft.len.ilog2());
    job.reserve((n * (size_of::<Wide>() / 2 + size_of::<Complex64>())) as u64)?;
    // In bit-reversed order. Each is a product of at most log n others, so the error grows by that factor.
    let mut roots = vec![Wide::new(1 << ROOT_BITS, 0), Wide::new(0, if dft.conjugate { -1 } else { 1 } << ROOT_BITS)];
    for &factor in factors.iter().rev() {
        let known = roots.len();
        roots.extend_from_within(..);
        pieces(&mut roots[known..], 1, |_, roots| roots.iter_mut().for_each(|root| *root = times(*root, factor)));
    }
    let largest = x.iter().fold(0.0, |most: f64, term| most.max(term.re.abs()).max(term.im.abs()));
    let unit = exponent_of(largest) + 2 + i64::from(log) - ROOT_BITS as i64;
    let fixed = |part: f64| match decompose(part) {
        (significand, exponent) if exponent >= unit => i128::from(significand) << (exponent - unit).min(127),
        (significand, exponent) => i128::from(significand) >> (unit - exponent).min(127),
    };
    let mut values = job.buffer::<Wide>(n, 1)?;
    pieces(&mut values, 1, |first, values| {
        values.iter_mut().zip(&x[first..]).for_each(|(value, term)| *value = Wide::new(fixed(term.re), fixed(term.im)));
    });
    butterflies(job, &mut values, &roots, 0);
    job.progress.check()?;

    // The first four values meet only the roots 1 and i, and are often zeros or ties, which no bound would settle.
    let is_whole = |(significand, exponent): (i64, i64)| {
        significand == 0 || exponent + i64::from(significand.trailing_zeros()) >= unit
    };
    let exact_values =
        if x.iter().all(|term| is_whole(decompose(term.re)) && is_whole(decompose(term.im))) { 4 } else { 0 };
    let (error, unit) = (ERROR * i128::from(log) * n as i128, if dft.scaled { unit - i64::from(log) } else { unit });
    let rounded = |part: i128, error: i128| {
        let (low, high) = (format.nearest(part - error, unit), format.nearest(part + error, unit));
        if low == high { high + 0.0 } else { f64::NAN }
    };
    let mut out = vec![Complex64::default(); n];
    pieces(&mut out, 1, |first, out| {
        for (index, to) in (first..).zip(out) {
            let place = reversed(index, log);
            let error = if place < exact_values { 0 } else { error };
            *to = Complex64::new(rounded(values[place].re, error), rounded(values[place].im, error));
        }
    });
    Ok(out)
}
