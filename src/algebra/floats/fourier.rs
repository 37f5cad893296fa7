//! The correctly rounded Fourier transform. It uses Bluestein's algorithm with one exact fixed-point product, at a
//! precision so high that only the final rounding affects the result. For a power of two, a
//! [cheaper transform](super::wide_fft) settles most values first.

use super::fixed::{Fixed, Gaussian, convolve, nearest, shifted};
use super::tree::Sink;
use super::wide_fft::{self, ROOT_BITS};
use crate::execution::Job;
use crate::lanes::{Format, unit_root};
use crate::lean::{Collected, MapBoth, vec_of};
use crate::plan::{Dft, Keep};
use crate::runtime::thresholds::TRANSFORM_GUARD_BITS;
use crate::stop::Result;
use num_bigint::BigInt;
use num_complex::{Complex, Complex64};
use num_traits::{One, ToPrimitive, Zero};

fn over(value: Gaussian, bits: u64) -> Gaussian {
    Complex::new(value.re >> bits, value.im >> bits)
}

/// e^(2 pi i / `order`) or its conjugate, times 2^`bits`, and off by at most a few units.
fn root_of_unity(order: u64, conjugate: bool, bits: u64) -> Gaussian {
    let one = Gaussian::from(BigInt::one() << bits);
    let times = |x: &Gaussian, y: &Gaussian| over(x * y, bits);
    let guess = Fixed::of(&[unit_root(if conjugate { order - 1 } else { 1 }, order)]);
    let [re, im] = [&guess.terms[0].re, &guess.terms[0].im].map_both(|part| shifted(part, -guess.unit - bits as i64));
    let mut root = Complex::new(re, im);
    // Newton's method doubles the bits of root^order that are right. For any order that fits in memory, 12 are at first.
    for _ in 0..bits.div_ceil(12).next_power_of_two().ilog2() {
        let power = (0..order.ilog2()).rev().fold(root.clone(), |power, bit| {
            if order >> bit & 1 == 1 { times(&times(&power, &power), &root) } else { times(&power, &power) }
        });
        root += times(&root, &(&one - power)).unscale(order.into());
    }
    root
}

/// e^(pi i j^2 / n) for each j below n, times 2^`bits`, and off by at most a few times n^2.
fn chirp(n: usize, conjugate: bool, bits: u64) -> Vec<Gaussian> {
    let (one, root) = (Gaussian::from(BigInt::one() << bits), root_of_unity(2 * n as u64, conjugate, bits));
    let times = |x: &Gaussian, y: &Gaussian| over(x * y, bits);
    let square = times(&root, &root);
    let steps =
        std::iter::successors(Some((one, root)), |(term, step)| Some((times(term, step), times(step, &square))));
    steps.map(|(term, _)| term).take(n).collected()
}

/// One sequence of finite terms, which are taken modulo x^len - 1.
pub fn transform(job: Job, dft: Dft, x: &[Complex64], format: Format, write: &mut Sink) -> Result<()> {
    let n = dft.len;
    let divisor = if dft.scaled { n } else { 1 };
    if !(n.is_power_of_two() && n > 1 && x.len() == n && job.allows_shortcuts()) {
        return by_product(job, (dft, divisor), x, format, write);
    }
    // Each squaring loses one of the bits that are dropped anyway.
    let finest = root_of_unity(n as u64, dft.conjugate, 2 * ROOT_BITS);
    let roots = std::iter::successors(Some(finest), |root| Some(over(root * root, 2 * ROOT_BITS))).map(|root| {
        let Complex { re, im } = over(root, ROOT_BITS);
        Complex::new(re.to_i128().unwrap_or(0), im.to_i128().unwrap_or(0))
    });
    let mut values =
        wide_fft::transform(job, dft, x, format, &vec_of(roots.take(n.ilog2().saturating_sub(2) as usize)))?;
    job.record(n, 1, &Default::default());
    // Those that are left lie at the multiples of a power of two, and so are the values of a shorter transform.
    let open = values.iter().enumerate().filter(|(_, value)| value.is_nan()).map(|(index, _)| index | n);
    if let Some(step) = open.map(|index| 1 << index.trailing_zeros()).min() {
        by_product(job, (Dft { len: n / step, ..dft }, divisor), x, format, &mut |index, value| {
            values[index * step] = value;
            Ok(())
        })?;
    }
    values.into_iter().enumerate().try_for_each(|(index, value)| write(index, value))
}

/// Each value is divided by `divisor`.
fn by_product(
    mut job: Job,
    (dft, divisor): (Dft, usize),
    x: &[Complex64],
    format: Format,
    write: &mut Sink,
) -> Result<()> {
    let (n, given) = (dft.len, Fixed::of(x));
    let log = u64::from(n.max(x.len()).ilog2()) + 1;
    // The bits below the input's unit: in the result, in the product's operand, and in the chirp.
    let guard = TRANSFORM_GUARD_BITS + log;
    let fine = guard + log + 8;
    let finest = fine + given.bits() + 3 * log + 8;
    job.reserve(n as u64 * (20 * size_of::<BigInt>() as u64 + 3 * finest))?;

    let chirp = chirp(n, dft.conjugate, finest);
    let mut weighed = vec![Gaussian::zero(); n];
    given.terms.iter().enumerate().for_each(|(degree, term)| weighed[degree % n] += term);
    weighed.iter_mut().zip(&chirp).for_each(|(sum, weight)| *sum = over(&*sum * weight, finest - fine));
    let kernel: Vec<_> = (0..2 * n - 1).map(|at| chirp[at.abs_diff(n - 1)].conj()).collected();
    let sums = convolve(job, [&weighed, &kernel], Keep::Window { start: n - 1, len: n })?;
    // Rounding away the error first makes zeros and ties exact.
    let dropped = 2 * finest + fine - guard;
    let part = |part: BigInt| {
        let part = if divisor > 1 { part / divisor } else { part };
        nearest(&(((part >> (dropped - 1)) + 1) >> 1), given.unit - guard as i64, format)
    };
    sums.iter().zip(&chirp).enumerate().try_for_each(|(index, (sum, weight))| {
        let Complex { re, im } = sum * weight;
        write(index, Complex64::new(part(re), part(im)))
    })
}
