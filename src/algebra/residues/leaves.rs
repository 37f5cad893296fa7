//! The quadratic-time work in the leaves of a [product tree over points](super::points). The loops have a fixed length
//! so that the compiler can vectorise them. A leaf with too few points is padded with zeros.

use super::job::copy_padded;
use crate::lanes::{Arithmetic, Modular};
use crate::runtime::thresholds::LEAF_POINTS;

type Leaf<R> = [<R as Arithmetic>::Value; LEAF_POINTS];

/// The values of leaf `index`.
#[inline(always)]
pub fn leaf<R: Modular>(values: &[R::Value], index: usize) -> Leaf<R> {
    let mut leaf = [R::Value::default(); LEAF_POINTS];
    copy_padded(&values[index * LEAF_POINTS..], &mut leaf);
    leaf
}

/// `lowest` and then all the terms but the last.
#[inline(always)]
fn raised<R: Modular>(lowest: R::Value, terms: &Leaf<R>) -> Leaf<R> {
    let mut raised = [lowest; LEAF_POINTS];
    raised[1..].copy_from_slice(&terms[..LEAF_POINTS - 1]);
    raised
}

#[inline(always)]
fn add_multiple<R: Modular>(ring: R, sums: &mut Leaf<R>, factor: R::Value, terms: &[R::Value]) {
    let terms = &terms[..LEAF_POINTS];
    for index in 0..LEAF_POINTS {
        sums[index] = ring.add(sums[index], ring.mul(factor, terms[index]));
    }
}

/// The terms after the first of Q, the product of 1 - x t over the points x.
#[inline(always)]
pub fn denominator<R: Modular>(ring: R, one: R::Value, points: &Leaf<R>) -> Leaf<R> {
    let mut node = [R::Value::default(); LEAF_POINTS];
    for &point in points {
        let so_far = raised::<R>(one, &node);
        add_multiple(ring, &mut node, ring.sub(R::Value::default(), point), &so_far);
    }
    node
}

/// Q times the sum of weight / (1 - x t), whose terms are the weighted sums of the powers of the points.
#[inline(always)]
pub fn numerator<R: Modular>(ring: R, node: &Leaf<R>, points: &Leaf<R>, mut weights: Leaf<R>) -> Leaf<R> {
    let mut sums = [R::Value::default(); LEAF_POINTS];
    for sum in &mut sums {
        *sum = total(ring, weights);
        for index in 0..LEAF_POINTS {
            weights[index] = ring.mul(points[index], weights[index]);
        }
    }
    times_denominator(ring, node, &sums)
}

/// By halves, so that the additions run side by side.
#[inline(always)]
fn total<R: Modular>(ring: R, mut values: Leaf<R>) -> R::Value {
    for level in 1..=LEAF_POINTS.ilog2() {
        for index in 0..LEAF_POINTS >> level {
            values[index] = ring.add(values[index], values[index + (LEAF_POINTS >> level)]);
        }
    }
    values[0]
}

/// The low terms of Q times a series.
#[inline(always)]
fn times_denominator<R: Modular>(ring: R, node: &Leaf<R>, series: &Leaf<R>) -> Leaf<R> {
    let (mut product, padded) = (*series, [[R::Value::default(); LEAF_POINTS], *series]);
    for (degree, &factor) in (1..LEAF_POINTS).zip(node) {
        add_multiple(ring, &mut product, factor, &padded.as_flattened()[LEAF_POINTS - degree..]);
    }
    product
}

/// The value at each point, from the last terms of P / Q.
#[inline(always)]
pub fn values<R: Modular>(ring: R, node: &Leaf<R>, points: &Leaf<R>, tail: &Leaf<R>) -> Leaf<R> {
    let mut values = [R::Value::default(); LEAF_POINTS];
    for term in times_denominator(ring, node, tail) {
        horner_step(ring, points, term, &mut values);
    }
    values
}

#[inline(always)]
pub fn horner_step<R: Modular>(ring: R, points: &[R::Value], term: R::Value, values: &mut [R::Value]) {
    for (value, &point) in values.iter_mut().zip(points) {
        *value = ring.add(ring.mul(point, *value), term);
    }
}
