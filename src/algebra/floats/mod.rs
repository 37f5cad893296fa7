//! Powers, products of many factors, series, evaluation and transforms of floats, with every term accurate.
//!
//! This module knows the float type only through its [`Format`]. Terms are passed in and out as complex f64.

mod balls;
mod fixed;
mod fourier;
mod relative;
mod rounded;
mod tree;

pub use balls::apply;
pub use fixed::{from_fraction, to_fraction};
pub use fourier::transform;
pub use rounded::evaluate;
pub use tree::{Factors, Sink};

use crate::error::Result;
use crate::execution::Job;
use crate::lanes::Format;
use num_complex::Complex64;

/// Gives `write` the terms of the product that may not be zero. One beyond the range is infinite, and after it others
/// may be missing.
pub fn expand(job: Job, factors: &Factors, (format, is_exact): (Format, bool), write: &mut Sink) -> Result<()> {
    if is_exact { rounded::expand(job, factors, format, write) } else { relative::expand(job, factors, format, write) }
}

/// The factors x - r, each with whether it stands for its conjugate too, which makes a real pair of them. They are in
/// order of angle and size, so that every branch of the tree gets roots from all sides, whose product cancels little.
pub fn paired(mut roots: Vec<Complex64>) -> Vec<(Complex64, bool)> {
    // Adding zero makes both zeros one.
    let place = |root: &Complex64| [root.re + 0.0, root.im.abs()].map(f64::to_bits);
    roots.sort_unstable_by_key(|root| (place(root), root.im < 0.0));
    let mut factors = Vec::with_capacity(roots.len());
    for alike in roots.chunk_by(|x, y| place(x) == place(y)) {
        let below = alike.iter().filter(|root| root.im < 0.0).count();
        let pairs = below.min(alike.len() - below);
        factors.extend(alike[..alike.len() - pairs].iter().enumerate().map(|(index, &root)| (root, index < pairs)));
    }
    factors.sort_by_cached_key(|(root, _)| [root.arg() + std::f64::consts::PI, root.norm()].map(f64::to_bits));
    factors
}
