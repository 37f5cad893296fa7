//! The operations on arrays that are products or transforms, as the host does them when a device does not.

use super::{Operation as OnResidues, Root, Scalar, Transforms};
use crate::cpu::InstructionSet;
use crate::error::Error;
use crate::execution::arrays::{HostRing, Kind, LaneRing, Operation};
use crate::execution::{Job, Request};
use crate::lanes::{ArrayLane, TransformField, Words, big_integer};
use crate::lean::MapBoth;
use crate::lowering::{Element, Factors, Rules, multiply_in, streams};
use crate::plan::{Dft, Dims};
use crate::runtime::memory::zeros;
use crate::stop::{Result, Stop};
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use num_complex::Complex;
use std::sync::Arc;

/// The lane of a modulus, if it has one.
pub fn lane_of(rules: &Rules) -> Option<ArrayLane> {
    let wide = || rules.wide.as_ref().filter(|modulus| modulus.odd.is_some() && modulus.is_prime())?.odd;
    rules.prime.map(TransformField::Words).or_else(|| wide().map(TransformField::Below256)).map(ArrayLane::Residues)
}

struct ArraysOnHost {
    rules: Rules,
    lane: ArrayLane,
}

/// The lane is that of the rules.
pub fn ring_of(set: InstructionSet, rules: Rules, lane: ArrayLane) -> Result<Arc<LaneRing>> {
    LaneRing::new(set, lane, Box::new(ArraysOnHost { rules, lane }))
}

impl HostRing for ArraysOnHost {
    fn compute(&self, job: Job, operation: &Operation, operands: [&[u32]; 2], out: &mut [u32]) -> Result<()> {
        let (rules, width) = (&self.rules, self.lane.width());
        match self.lane {
            ArrayLane::Floats { real: true } => return on_floats::<f32>(job, rules, operation, operands, out),
            ArrayLane::Floats { real: false } => {
                return on_floats::<Complex<f32>>(job, rules, operation, operands, out);
            }
            ArrayLane::Residues(_) => {}
        }
        let (operands, target) = (operands.map_both(|terms| Words::unsigned(terms, width)), &rules.target(width));
        match operation.kind {
            Kind::Multiply(keep) => {
                multiply_in(job, rules, Request { shape: operation.shape(keep), operands, target }, out)
            }
            Kind::Transform(ntt, points) => {
                let [root, coset] = [points.root, points.coset].map_both(|term| big_integer(term.words(), false));
                Transforms { rules, ntt, root: Some(&Root::Given(root)), coset: Some(&coset) }.run(
                    job,
                    Some(operands[0]),
                    target,
                    out,
                )
            }
            _ => OnResidues::Invert.run(job, rules, [operands[0], operands[0].slice(0..0)], target, out),
        }
    }

    fn refuse_overflow(&self, terms: &[u32]) -> Result<()> {
        match self.lane {
            ArrayLane::Floats { real: true } => refuse_infinite::<f32>(cast_slice(terms)),
            ArrayLane::Floats { real: false } => refuse_infinite::<Complex<f32>>(cast_slice(terms)),
            ArrayLane::Residues(_) => Ok(()),
        }
    }
}

fn refuse_infinite<T: Element + Scalar>(terms: &[T]) -> Result<()> {
    T::validate(terms, 0, 0).map_err(|error| match error {
        Stop::Failed(Error::NotFinite { index, .. }) => T::overflow(index),
        other => other,
    })
}

fn on_floats<T: Element + Scalar + Pod>(
    job: Job,
    rules: &Rules,
    operation: &Operation,
    operands: [&[u32]; 2],
    out: &mut [u32],
) -> Result<()> {
    let (operands, out): ([&[T]; 2], &mut [T]) = (operands.map_both(cast_slice), cast_slice_mut(out));
    match operation.kind {
        Kind::Multiply(keep) => {
            streams::multiply_slices(job, &Factors::new(rules, operation.shape(keep), operands), out)
        }
        Kind::Transform(ntt, _) => {
            let dft = Dft::of_floats(ntt);
            if !ntt.in_columns {
                return job.at_once(|job| T::transform(job, dft, operands[0], out));
            }
            let mut values = zeros(out.len())?;
            transpose(operands[0], ntt.dims(), out);
            job.at_once(|job| T::transform(job, dft, out, &mut values))
                .map(|()| transpose(&values, ntt.dims().transposed(), out))
        }
        _ => Err(Stop::invalid("the host does this operation on floats by itself")),
    }
}

fn transpose<T: Copy>(matrix: &[T], dims: Dims, out: &mut [T]) {
    for (column, row) in out.chunks_mut(dims.rows).enumerate() {
        row.iter_mut().zip(matrix[column..].iter().step_by(dims.columns)).for_each(|(to, from)| *to = *from);
    }
}
