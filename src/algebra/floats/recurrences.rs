//! Series, quotients, shifts, values and interpolations of floats, one term after another.

use super::ball::{Ball, EXACT};
use super::settle::Settled;
use crate::execution::Job;
use crate::lean::vec_of;
use crate::runtime::thresholds::BALL_STEP_NS;
use crate::stop::Result;
use num_bigint::BigInt;
use num_complex::Complex64;
use num_traits::Zero;
use std::collections::VecDeque;

/// The nanoseconds that so many products of a ball and a float take.
pub fn cost(steps: f64, precision: u64) -> f64 {
    steps * (BALL_STEP_NS.0 + BALL_STEP_NS.1 * precision as f64)
}

/// Charges the budget for so many balls.
fn reserve(job: &mut Job, balls: usize, precision: u64) -> Result<()> {
    job.record(0, 0, &Default::default());
    job.reserve((balls as u64).saturating_mul(size_of::<Ball>() as u64 + precision / 4))
}

/// Gives a term to the result, and says whether to go on.
fn offer(settled: &mut Settled, index: usize, term: &Ball) -> Result<bool> {
    settled.take(index, |format, separation| term.rounded(format, separation))
}

/// A series f, by the equation that it solves with a polynomial p.
#[derive(Clone, Copy)]
pub enum Series<'a> {
    /// f p = `dividend`, for `len` terms of f. What remains of the dividend follows those.
    Quotient { dividend: &'a [Complex64], len: usize },
    /// f' p = p', with this constant term.
    Log(Complex64),
    /// f' = f p', with this constant term.
    Exp(&'a Ball),
    /// f' p = e f p', with this constant term, where e is the first integer over the second.
    Power(&'a Ball, &'a BigInt, &'a BigInt),
}

impl Series<'_> {
    /// Each term is a sum over the terms of `p` that are not zero. Its constant term is not, unless this is `Exp`.
    pub fn make(
        self,
        mut job: Job,
        p: &[Complex64],
        (terms, precision): (usize, u64),
        out: &mut Settled,
    ) -> Result<()> {
        let p = &p[..p.len().min(terms)];
        reserve(&mut job, 2 * p.len(), precision)?;
        let at = |terms: &[Complex64], degree: usize| terms.get(degree).map_or_else(Ball::default, |&term| term.into());
        let (constant, higher) = (at(p, 0), (1..p.len()).filter(|&degree| !p[degree].is_zero()));
        let higher = vec_of(higher.map(|degree| {
            let weight = if matches!(self, Self::Exp(_)) { Ball::whole(degree) } else { Ball::whole(1).negated() };
            (degree, at(p, degree).times(&weight, EXACT))
        }));
        // The latest first.
        let mut earlier = VecDeque::<Ball>::new();
        for index in 0..terms {
            let mut sum = match self {
                Self::Quotient { dividend, .. } => at(dividend, index),
                Self::Log(_) => at(p, index).times(&Ball::whole(index), EXACT),
                Self::Exp(_) | Self::Power(..) => Ball::default(),
            };
            for (degree, factor) in higher.iter().take_while(|(degree, _)| *degree <= index) {
                let term = match (self, &earlier[degree - 1]) {
                    (_, term) if term.is_zero() => continue,
                    (Self::Power(_, top, bottom), term) => {
                        let weight = bottom * (index - degree) - top * degree;
                        term.times(&factor.times(&weight.into(), EXACT), precision)
                    }
                    (_, term) => term.times(factor, precision),
                };
                sum = sum.plus(term, precision);
            }
            let over = |divisor: &Ball| sum.over(divisor, precision);
            // What later terms are made from, and the term itself if that differs.
            let (kept, term) = match self {
                Self::Quotient { len, .. } if index >= len => (Ball::default(), Some(sum)),
                Self::Quotient { .. } => (over(&constant), None),
                Self::Log(first) if index == 0 => (Ball::default(), Some(first.into())),
                Self::Log(_) => (over(&constant), Some(over(&constant.times(&Ball::whole(index), EXACT)))),
                Self::Exp(first) | Self::Power(first, ..) if index == 0 => (first.clone(), None),
                Self::Exp(_) => (over(&Ball::whole(index)), None),
                Self::Power(.., bottom) => (over(&constant.times(&(bottom * index).into(), EXACT)), None),
            };
            job.progress.part(1, out.len).complete()?;
            if !offer(out, index, term.as_ref().unwrap_or(&kept))? {
                break;
            }
            earlier.push_front(kept);
            earlier.truncate(p.len());
        }
        Ok(())
    }
}

/// The terms of p(x + `point`). Each is the remainder of one more division by x - `point`, so the first is p's value.
pub fn shift(
    mut job: Job,
    (p, point): (&[Complex64], Complex64),
    (terms, precision): (usize, u64),
    out: &mut Settled,
) -> Result<()> {
    reserve(&mut job, p.len(), precision)?;
    let (mut rest, point) = (vec_of(p.iter().map(|&term| Ball::from(term))), Ball::from(point));
    for index in 0..terms {
        let mut sum = Ball::default();
        for term in rest.iter_mut().skip(index).rev() {
            sum = sum.times(&point, precision).plus(std::mem::take(term), precision);
            term.clone_from(&sum);
            job.progress.part(1, p.len().saturating_mul(out.len)).complete()?;
        }
        if !offer(out, index, &sum)? {
            break;
        }
    }
    Ok(())
}

/// By Newton's divided differences. The points are distinct.
pub fn interpolate(mut job: Job, [xs, ys]: [&[Complex64]; 2], precision: u64, out: &mut Settled) -> Result<()> {
    let len = xs.len();
    reserve(&mut job, 2 * len, precision)?;
    let negated = vec_of(xs.iter().map(|&x| Ball::from(-x)));
    let mut terms = vec_of(ys.iter().map(|&y| Ball::from(y)));
    for order in 1..len {
        for index in (order..len).rev() {
            let step = Ball::from(xs[index]).plus(negated[index - order].clone(), EXACT);
            let rise = std::mem::take(&mut terms[index]).plus(terms[index - 1].clone().negated(), precision);
            terms[index] = rise.over(&step, precision);
            job.progress.part(1, len * len).complete()?;
        }
    }
    for (order, point) in negated.iter().enumerate().rev() {
        for index in order..len - 1 {
            let carried = terms[index + 1].times(point, precision);
            terms[index] = std::mem::take(&mut terms[index]).plus(carried, precision);
            job.progress.part(1, len * len).complete()?;
        }
    }
    for (index, term) in terms.iter().enumerate() {
        if !offer(out, index, term)? {
            break;
        }
    }
    Ok(())
}
