//! Lagrange's formula over the rationals.

use super::polynomials::Rationals;
use crate::algebra::functions::Polynomials;
use crate::algebra::slices::refuse_repeats;
use crate::execution::Job;
use crate::lean::MapBoth;
use crate::lowering::fractions::{Fractions, lowest_terms};
use crate::runtime::threads::try_each;
use crate::stop::Result;
use num_bigint::BigInt;
use num_traits::{One, Zero};

/// The product of the differences of `point` from the other points.
fn slope(point: &BigInt, points: &[BigInt]) -> BigInt {
    const RUN: usize = 16;
    if points.len() <= RUN {
        return points.iter().filter(|&other| other != point).map(|other| point - other).product();
    }
    let (low, high) = points.split_at(points.len() / 2);
    slope(point, low) * slope(point, high)
}

/// M times the sum of weight / (X - x) over the points, and M, the product of X - x.
fn combine(ring: Rationals, points: &[BigInt], weights: &[BigInt]) -> Result<[Fractions; 2]> {
    if let ([point], [weight]) = (points, weights) {
        return Ok([vec![weight.clone()], vec![-point, BigInt::one()]].map_both(Fractions::whole));
    }
    let half = points.len() / 2;
    let [x, x_all] = combine(ring, &points[..half], &weights[..half])?;
    let [y, y_all] = combine(ring, &points[half..], &weights[half..])?;
    let times = |operands| ring.part(points.len(), 3).product(operands, 0..points.len() + 1);
    Ok([ring.sum(&times([&x, &y_all])?, (&times([&y, &x_all])?, 0), false)?, times([&x_all, &y_all])?])
}

/// There is a point, and a value for each.
pub fn interpolate(job: Job, xs: &Fractions, ys: &Fractions) -> Result<Fractions> {
    // The points are made integers by a change of scale.
    let points = &xs.numerators;
    refuse_repeats(points.iter())?;
    let (len, ring) = (points.len(), Rationals { job, whole: points.len() });
    ring.require(len, points.iter().map(|point| point.bits() as f64).sum())?;
    let (mut weights, each) = (vec![Zero::zero(); len], job.progress.part(1, 4 * len));
    try_each(&mut weights, 1, &|index, weight| {
        weight[0] = lowest_terms(&ys.numerators[index], &slope(&points[index], points));
        each.complete()
    })?;
    let weights = Fractions::of(job, &weights)?;
    let [mut sum, _] = combine(ring.part(3, 4 * len * (len.ilog2() as usize + 1)), points, &weights.numerators)?;
    let mut power = BigInt::one();
    for term in &mut sum.numerators {
        *term *= &power;
        power *= &xs.denominator;
    }
    Ok(Fractions::reduced(sum.numerators, weights.denominator * &ys.denominator))
}
