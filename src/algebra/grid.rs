//! Convolution in any number of dimensions, as one product.

use crate::execution::Job;
use crate::lean::Collected;
use crate::lowering::{Element, Factors, Rules, streams};
use crate::plan::Shape;
use crate::stop::{Result, Stop};

/// Each operand is an array that is not empty, with its shape. `out` holds just the result, so no position overflows.
pub fn convolve<T: Element>(
    mut job: Job,
    rules: &Rules,
    [(a, a_shape), (b, b_shape)]: [(&[T], &[usize]); 2],
    out: &mut [T],
) -> Result<()> {
    // With each term where it would lie in the result, adding positions adds indices and never carries.
    let strides = result_strides(a_shape, b_shape);
    let spread = |job: &mut Job, terms: &[T], shape: &[usize]| {
        let (len, row_len) = (position(terms.len() - 1, shape, &strides) + 1, shape.last().map_or(1, |&len| len));
        if len == terms.len() {
            return Ok(None);
        }
        job.reserve((len as u64).saturating_mul(size_of::<T>() as u64))?;
        let mut spread = T::zeros(len)?;
        for (index, row) in terms.chunks(row_len).enumerate() {
            spread[position(index * row_len, shape, &strides)..][..row_len].clone_from_slice(row);
        }
        Ok::<_, Stop>(Some(spread))
    };
    let is_square = std::ptr::eq(a, b) && a_shape == b_shape;
    let spread_a = spread(&mut job, a, a_shape)?;
    let spread_b = if is_square { None } else { spread(&mut job, b, b_shape)? };
    let a = spread_a.as_deref().unwrap_or(a);
    let b = if is_square { a } else { spread_b.as_deref().unwrap_or(b) };
    streams::multiply_slices(job, &Factors::new(rules, Shape::single(a.len(), b.len()), [a, b]), out)
}

pub fn check_shapes(operands: [(usize, &[usize]); 2]) -> Result<()> {
    let [(_, a_shape), (_, b_shape)] = operands;
    if a_shape.len() != b_shape.len() {
        return Err(Stop::invalid(format!("the shapes {a_shape:?} and {b_shape:?} differ in their number of axes")));
    }
    for (len, shape) in operands {
        if shape.iter().fold(1, |terms: usize, &axis| terms.saturating_mul(axis)) != len {
            return Err(Stop::invalid(format!("{len} terms are not an array of shape {shape:?}")));
        }
    }
    Ok(())
}

/// The last axis first.
fn result_strides(a_shape: &[usize], b_shape: &[usize]) -> Vec<usize> {
    let lens = a_shape.iter().zip(b_shape).rev().map(|(a, b)| a + (b - 1));
    lens.scan(1, |terms, len| Some(std::mem::replace(terms, *terms * len))).collected()
}

/// Where the term at `index` of an operand lies in the result.
fn position(mut index: usize, shape: &[usize], strides: &[usize]) -> usize {
    let mut position = 0;
    for (len, stride) in shape.iter().rev().zip(strides) {
        position += index % len * stride;
        index /= len;
    }
    position
}
