//! Powers, products of many factors, series, evaluation and transforms of floats, with every term accurate.
//!
//! This module knows the float type only through its [`Format`]. Terms are passed in and out as complex f64.

mod ball;
mod constants;
mod doubled;
mod fixed;
mod fourier;
mod functions;
mod newton;
mod recurrences;
mod relative;
mod rounded;
mod settle;
mod tree;
mod wide_fft;

pub use fourier::transform;
pub use functions::{apply, evaluate, interpolate};
pub use tree::{FactorList, Sink};

use crate::execution::Job;
use crate::lanes::Format;
use crate::lean::MapBoth;
use crate::runtime::thresholds::ROUNDED_TERMS;
use crate::stop::Result;
use num_complex::Complex64;
use num_traits::Zero;

/// Gives `write` the terms of the product that may not be zero, of `len` in all, or else the first that is beyond the
/// range, as an infinity.
pub fn expand(
    job: Job,
    factors: &FactorList,
    len: usize,
    (format, is_exact): (Format, bool),
    write: &mut Sink,
) -> Result<()> {
    if let (1, 1, (base, _)) = (len, factors.count, (factors.factor)(0))
        && !base[0].is_zero()
    {
        return functions::power(job, (&base, &factors.exponent.into()), 1, format, write);
    }
    if len <= ROUNDED_TERMS
        && job.allows_shortcuts()
        && let Some(terms) = doubled::expand(job, factors, len, format)?
    {
        // Adding zero makes both zeros one.
        return terms.into_iter().enumerate().try_for_each(|(index, term)| write(index, (term + 0.0).into()));
    }
    let mut overflow = None;
    let finite = &mut |index: usize, term: Complex64| match term.is_finite() {
        true => write(index, term),
        false => {
            overflow.get_or_insert(index);
            Ok(())
        }
    };
    match is_exact {
        true => rounded::expand(job, factors, (len, false), format, finite)?,
        false => relative::expand(job, factors, format, finite)?,
    }
    // Both drop what is far below the largest term, which an earlier overflow may be.
    let Some(index) = overflow else { return Ok(()) };
    rounded::expand(job, factors, (index, true), format, write)?;
    write(index, f64::INFINITY.into())
}

/// The factors x - r, each with whether it stands for its conjugate too, which makes a real pair of them. They are in
/// order of angle and size, so that every branch of the tree gets roots from all sides, whose product cancels little.
pub fn paired(mut roots: Vec<Complex64>) -> Vec<(Complex64, bool)> {
    // Adding zero makes both zeros one.
    let place = |root: &Complex64| [root.re + 0.0, root.im.abs()].map_both(f64::to_bits);
    roots.sort_unstable_by_key(|root| (place(root), root.im < 0.0));
    let mut factors = Vec::with_capacity(roots.len());
    for alike in roots.chunk_by(|x, y| place(x) == place(y)) {
        let below = alike.iter().filter(|root| root.im < 0.0).count();
        let pairs = below.min(alike.len() - below);
        factors.extend(alike[..alike.len() - pairs].iter().enumerate().map(|(index, &root)| (root, index < pairs)));
    }
    factors.sort_by_cached_key(|(root, _)| [root.arg() + std::f64::consts::PI, root.norm()].map_both(f64::to_bits));
    factors
}
