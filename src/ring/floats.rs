//! Floats: refused unless finite, and scaled by powers of two if a transform could overflow or underflow on them.

use super::fixed_point::{self, Precision};
use super::{Coefficient, Element, Rules, Source};
use crate::arith::{Real, Sample, exponent_of, times_power_of_two};
use crate::cpu::{InstructionSet, scan};
use crate::engine::split::{self, Stream, stream_pieces};
use crate::engine::{Job, floats, fourier};
use crate::memory::{self, Buffer};
use crate::plan::thresholds::UNSCALED_EXPONENT;
use crate::plan::{Fourier, Shape};
use crate::threads::{pieces, summarise};
use crate::{Complex, Error, Result};
use bytemuck::{cast_slice, cast_slice_mut};
use num_traits::Float;

/// The largest part of any value. `first` is the index of the first value in its operand.
pub fn largest<T: Sample>(set: InstructionSet, values: &[T], operand: usize, first: usize) -> Result<f64> {
    let floats: &[T::Real] = cast_slice(values);
    let largest = scan::largest(set, floats);
    if largest.is_finite() {
        return Ok(largest);
    }
    let position = floats.iter().take_while(|float| float.is_finite()).count();
    Err(Error::NotFinite { operand, index: first + position / T::PARTS })
}

/// The power of two by which values up to `largest` must be divided.
pub fn excess_exponent(largest: f64) -> i64 {
    Some(exponent_of(largest)).filter(|exponent| exponent.abs() > UNSCALED_EXPONENT).unwrap_or(0)
}

pub fn scale<T: Sample>(values: &mut [T], exponent: i64) {
    if exponent != 0 {
        pieces(cast_slice_mut::<_, T::Real>(values), 1, |_, floats| {
            floats.iter_mut().for_each(|float| *float = Real::nearest(times_power_of_two(float.widen(), exponent)));
        });
    }
}

/// The index of the first value with a part that is not within `limit`.
pub fn first_beyond<T: Sample>(values: &[T], limit: T::Real) -> Option<usize> {
    let within = cast_slice::<_, T::Real>(values).iter().take_while(|float| float.abs() <= limit).count();
    (within < values.len() * T::PARTS).then_some(within / T::PARTS)
}

/// Polynomials of moderate size: the caller's own, or a copy with each divided by a power of two.
pub struct Scaled<'a, T> {
    given: &'a [T],
    copy: Option<(Buffer<'a, T>, Vec<i64>)>,
}

impl<'a, T: Sample> Scaled<'a, T> {
    /// `given` holds polynomials of `len` terms.
    pub fn new(job: &mut Job<'a>, given: &'a [T], len: usize, operand: usize) -> Result<Self> {
        let set = job.cpu().set;
        let excess = |item: usize, values: &[T]| largest(set, values, operand, item * len).map(excess_exponent);
        let any_excess = |first: usize, values: &[T]| {
            (first..)
                .zip(values.chunks(len))
                .try_fold(false, |any, (item, values)| Ok(excess(item, values)? != 0 || any))
        };
        if !summarise(given, len, any_excess, |x: Result<bool>, y| Ok(x? | y?))? {
            return Ok(Self { given, copy: None });
        }
        let exponents: Vec<i64> =
            given.chunks(len).enumerate().map(|(item, values)| excess(item, values)).collect::<Result<_>>()?;
        let mut copy = job.buffer(given.len(), 1)?;
        copy.copy_from_slice(given);
        copy.chunks_mut(len).zip(&exponents).for_each(|(values, exponent)| scale(values, -exponent));
        Ok(Self { given, copy: Some((copy, exponents)) })
    }

    pub fn values(&self) -> &[T] {
        self.copy.as_ref().map_or(self.given, |copy| &copy.0)
    }

    pub fn is_scaled(&self) -> bool {
        self.copy.is_some()
    }

    /// What a polynomial was divided by. An operand with one polynomial gives that one's for every item.
    pub fn exponent(&self, item: usize) -> i64 {
        self.copy.as_ref().map_or(0, |(_, exponents)| exponents[item % exponents.len()])
    }
}

fn multiply<T: Sample>(job: Job, rules: &Rules, shape: Shape, [a, b]: [&[T]; 2], out: &mut [T]) -> Result<()> {
    if rules.exact {
        largest(job.cpu().set, a, 0, 0)?;
        largest(job.cpu().set, b, 1, 0)?;
    } else {
        let mut job = job;
        let scaled_a = Scaled::new(&mut job, a, shape.a_len, 0)?;
        let is_square = std::ptr::eq(a, b) && shape.a_len == shape.b_len;
        let scaled_b = if is_square { None } else { Some(Scaled::new(&mut job, b, shape.b_len, 1)?) };
        let scaled_b = scaled_b.as_ref().unwrap_or(&scaled_a);
        floats::multiply(job, shape, [scaled_a.values(), scaled_b.values()], out)?;
        if !scaled_a.is_scaled() && !scaled_b.is_scaled() {
            return Ok(());
        }
        for (item, product) in out.chunks_mut(shape.out_len()).enumerate() {
            scale(product, scaled_a.exponent(item) + scaled_b.exponent(item));
        }
        // Near the end of the range, rounding errors would decide which coefficient overflows, and whether one does.
        if first_beyond(out, T::Real::max_value() * T::Real::nearest(0.5)).is_none() {
            return Ok(());
        }
    }
    let job = job.with_spectra(None);
    job.on_device(shape.out_total(), |device| {
        fixed_point::multiply(job, device, Precision::Exact, shape, [a, b], out)
    })?;
    first_beyond(out, T::Real::max_value()).map_or(Ok(()), |index| Err(Error::Overflow { index, type_name: T::NAME }))
}

fn transform<'a, T: Sample>(mut job: Job<'a>, batch: Fourier, x: &'a [T], out: &mut [T]) -> Result<()> {
    let scaled = Scaled::new(&mut job, x, x.len() / batch.count, 0)?;
    fourier::complex::transform(job, batch, scaled.values(), out)?;
    if !scaled.is_scaled() {
        return Ok(());
    }
    out.chunks_mut(batch.len).enumerate().for_each(|(item, values)| scale(values, scaled.exponent(item)));
    first_beyond(out, T::Real::max_value()).map_or(Ok(()), |index| Err(Error::Overflow { index, type_name: T::NAME }))
}

fn multiply_split<T: Sample>(
    job: Job,
    rules: &Rules,
    shape: Shape,
    (a, b): (&dyn Source<T>, Option<&dyn Source<T>>),
    write: &mut dyn FnMut(&[T]) -> Result<()>,
) -> Result<()> {
    if rules.exact {
        return Err(Error::invalid(
            "correctly rounded products cannot go through scratch files: raise the memory budget",
        ));
    }
    let (sources, mut values, mut exponents) = ([a, b.unwrap_or(a)], Vec::new(), [0; 2]);
    for (operand, source) in sources.into_iter().enumerate() {
        exponents[operand] = excess_exponent(stream_pieces(source.terms()).try_fold(0.0, |most, piece| {
            values.resize(piece.len(), T::zero());
            source.read(piece.start, &mut values)?;
            largest(job.cpu().set, &values, operand, piece.start).map(|largest| largest.max(most))
        })?);
    }
    let [read_a, read_b] = [0, 1].map(|operand| {
        move |start: usize, values: &mut [T]| {
            sources[operand].read(start, values)?;
            scale(values, -exponents[operand]);
            Ok(())
        }
    });
    let stream = |len, read| Stream { len, width: 1, signed: true, read };
    let streams = (stream(shape.a_len, &read_a), b.map(|_| stream(shape.b_len, &read_b)));
    let mut written = 0;
    job.on_device(floats::gpu_worthy::<T>(shape.out_len()), |device| {
        split::floats(job, device, shape, streams, &mut |scaled| {
            scaled.clone_into(&mut values);
            scale(&mut values, exponents[0] + exponents[1]);
            if let Some(index) = first_beyond(&values, T::Real::max_value()) {
                return Err(Error::Overflow { index: written + index, type_name: T::NAME });
            }
            written += values.len();
            write(&values)
        })
    })
}

macro_rules! float_coefficients {
    ($($name:ty),*) => {$(
        impl Coefficient for $name {}

        impl Element for $name {
            fn zeros(len: usize) -> Result<Vec<Self>> {
                memory::zeros(len)
            }

            fn validate(values: &[Self], operand: usize, first: usize) -> Result<()> {
                crate::threads::alone(|| largest(InstructionSet::best(), values, operand, first).map(drop))
            }

            fn multiply(job: Job, rules: &Rules, shape: Shape, operands: [&[Self]; 2], out: &mut [Self]) -> Result<()> {
                multiply(job, rules, shape, operands, out)
            }

            fn refuse_transform(_: &Rules, _: usize) -> Result<()> {
                if Self::PARTS == 2 { Ok(()) } else { Err(fourier::residues::no_roots()) }
            }

            fn transform(job: Job, _: &Rules, batch: Fourier, x: &[Self], out: &mut [Self]) -> Result<()> {
                transform(job, batch, x, out)
            }

            fn multiply_split(
                job: Job,
                rules: &Rules,
                shape: Shape,
                operands: (&dyn Source<Self>, Option<&dyn Source<Self>>),
                write: &mut dyn FnMut(&[Self]) -> Result<()>,
            ) -> Result<()> {
                multiply_split(job, rules, shape, operands, write)
            }
        }
    )*};
}
float_coefficients!(f32, f64, Complex<f32>, Complex<f64>);
