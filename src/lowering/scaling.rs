//! Refuses floats that are not finite, and scales operands by powers of two if a transform could overflow or underflow.

use super::element::{Sink, Sources, WordWork};
use super::transforms::complex;
use super::{Element, Factors, Rules, fixed_point, moderate, rounded, small};
use crate::backend::Outcome;
use crate::cpu::InstructionSet;
use crate::cpu::scan::{self, Size};
use crate::error::Error;
use crate::execution::split::{self, Cluster, Stream, Streams, stream_pieces};
use crate::execution::{self, Job, Load, Pair, Request, on_device};
use crate::lanes::{Lane, Real, Sample, exponent_of, times_power_of_two};
use crate::lean::{Collected, MapBoth};
use crate::plan::{Dft, Shape, Target};
use crate::runtime::memory::{self, Buffer};
use crate::runtime::pending::{Pending, finished, ready};
use crate::runtime::threads::{pieces, summarise};
use crate::runtime::thresholds::{DIRECT_STEPS, SHORT_TERMS, UNSCALED_EXPONENT};
use crate::stop::{Result, Stop};
use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;
use num_traits::Float;

/// `first` is the index of the first value in its operand.
fn size<T: Sample>(set: InstructionSet, values: &[T], operand: usize, first: usize) -> Result<Size> {
    let floats: &[T::Real] = cast_slice(values);
    let size = scan::size(set, floats);
    if size.largest.is_finite() {
        return Ok(size);
    }
    let position = floats.iter().take_while(|float| float.is_finite()).count();
    Err(Error::NotFinite { operand, index: first + position / T::PARTS }.into())
}

/// The power of two by which such values must be divided.
fn excess_exponent(size: Size) -> i64 {
    Some(exponent_of(size.largest)).filter(|exponent| exponent.abs() > UNSCALED_EXPONENT).unwrap_or(0)
}

fn scale<T: Sample>(values: &mut [T], exponent: i64) {
    if exponent != 0 {
        pieces(cast_slice_mut::<_, T::Real>(values), 1, |_, floats| {
            floats.iter_mut().for_each(|float| *float = Real::nearest(times_power_of_two(float.widen(), exponent)));
        });
    }
}

/// The index of the first value with a part that is not within `limit`.
fn first_beyond<T: Sample>(values: &[T], limit: T::Real) -> Option<usize> {
    let within = cast_slice::<_, T::Real>(values).iter().take_while(|float| float.abs() <= limit).count();
    (within < values.len() * T::PARTS).then_some(within / T::PARTS)
}

/// Whether any of some polynomials needs scaling, and the size of the one with the greatest norm.
#[derive(Clone, Copy, Default)]
struct Sizes {
    has_excess: bool,
    greatest: Size,
}

impl Sizes {
    fn of<T: Sample>(set: InstructionSet, given: &[T], len: usize, operand: usize) -> Result<Self> {
        let join = |x: Result<Self>, y: Result<Self>| {
            let (x, y) = (x?, y?);
            let greatest = if x.greatest.exceeds(y.greatest) { x.greatest } else { y.greatest };
            Ok(Self { has_excess: x.has_excess || y.has_excess, greatest })
        };
        let piece = |first: usize, values: &[T]| {
            let each = (first..).zip(values.chunks(len)).map(|(item, values)| size(set, values, operand, item * len));
            let each =
                each.map(|size| size.map(|greatest| Self { has_excess: excess_exponent(greatest) != 0, greatest }));
            each.reduce(join).unwrap_or(Ok(Self::default()))
        };
        summarise(given, len, piece, join)
    }
}

/// Polynomials of moderate size: the caller's own, or a copy with each divided by a power of two.
struct Scaled<'a, T> {
    given: &'a [T],
    sizes: Sizes,
    copy: Option<(Buffer<'a, T>, Vec<i64>)>,
}

impl<'a, T: Sample> Scaled<'a, T> {
    /// `given` holds polynomials of `len` terms.
    fn new(job: &mut Job<'a>, given: &'a [T], len: usize, operand: usize) -> Result<Self> {
        let set = job.cpu().set;
        let sizes = Sizes::of(set, given, len, operand)?;
        if !sizes.has_excess {
            return Ok(Self { given, sizes, copy: None });
        }
        let excess = |item: usize, values: &[T]| size(set, values, operand, item * len).map(excess_exponent);
        let exponents: Vec<i64> =
            given.chunks(len).enumerate().map(|(item, values)| excess(item, values)).collected::<Result<_>>()?;
        let mut copy = job.buffer(given.len(), 1)?;
        copy.copy_from_slice(given);
        copy.chunks_mut(len).zip(&exponents).for_each(|(values, exponent)| scale(values, -exponent));
        Ok(Self { given, sizes, copy: Some((copy, exponents)) })
    }

    fn values(&self) -> &[T] {
        self.copy.as_ref().map_or(self.given, |copy| &copy.0)
    }

    fn is_scaled(&self) -> bool {
        self.copy.is_some()
    }

    /// What a polynomial was divided by. An operand with one polynomial gives that one's for every item.
    fn exponent(&self, item: usize) -> i64 {
        self.copy.as_ref().map_or(0, |(_, exponents)| exponents[item % exponents.len()])
    }
}

async fn multiply<T: Sample>(job: Job<'_>, factors: &Factors<'_, [T]>, out: &mut [T]) -> Result<()> {
    let Factors { rules, shape, operands: [a, b], .. } = *factors;
    let request = Request { shape, operands: [a, b].map_both(moderate::words), target: &Target::of(Lane::of::<T>()) };
    // The CPU's kernels are the quicker way to the same sums.
    let is_small = small::is_small(&job, &shape) && !small::is_schoolbook(&job, &shape);
    let stands = if rules.exact || is_small {
        size(job.cpu().set, a, 0, 0)?;
        size(job.cpu().set, b, 1, 0)?;
        !rules.exact && job.allows_shortcuts() && directly(job, factors, out)
    } else {
        on_device!(job, shape.out_total(), || request.load(), |job| multiply_scaled(job, factors, request, out).await)?
    };
    if stands {
        return job.progress.check();
    }
    Box::pin(rounded::multiply::<T::Real>(job, request, T::PARTS, cast_slice_mut(out))).await?;
    first_beyond(out, T::Real::max_value())
        .map_or(Ok(()), |index| Err(Error::Overflow { index, type_name: T::NAME }.into()))
}

/// A product that is summed directly, unless its operands or its terms need a closer look.
fn multiply_short<T: Sample>(job: &Job, rules: &Rules, operands @ [a, b]: [&[T]; 2], out: &mut [T]) -> bool {
    let factors = Factors::new(rules, Shape::single(a.len(), b.len()), operands);
    let is_short = a.len().max(b.len()) <= SHORT_TERMS && small::is_small(job, &factors.shape);
    // Every term of an operand meets one of the other, so one that is not finite spoils some sum.
    is_short && !rules.exact && job.allows_shortcuts() && directly(*job, &factors, out)
}

fn directly<T: Sample>(job: Job, factors: &Factors<[T]>, out: &mut [T]) -> bool {
    small::multiply::<T::Real>(
        job,
        &factors.shape,
        factors.operands.map_both(cast_slice),
        T::PARTS,
        cast_slice_mut(out),
    )
}

/// Says whether the result stands. Near the end of the range, rounding errors would decide which coefficient overflows,
/// and whether one does.
async fn multiply_scaled<'a, T: Sample>(
    mut job: Job<'a>,
    factors: &Factors<'a, [T]>,
    request: Request<'a>,
    out: &mut [T],
) -> Result<bool> {
    if let Some(unscanned) = execution::multiply_unscanned(job, request, cast_slice_mut(out))
        && unscanned.await? == Outcome::Done
    {
        return Ok(true);
    }
    let Factors { shape, operands: [a, b], is_square, .. } = *factors;
    let scaled_a = Scaled::new(&mut job, a, shape.a_len, 0)?;
    let scaled = Pair(scaled_a, (!is_square).then(|| Scaled::new(&mut job, b, shape.b_len, 1)).transpose()?);
    let [scaled_a, scaled_b] = scaled.both();
    let is_schoolbook = small::is_schoolbook(&job, &shape);
    if !is_schoolbook {
        let log_norms = scaled_a.sizes.greatest.log_norm() + scaled_b.sizes.greatest.log_norm();
        job.record_noise(&shape, T::Real::epsilon().widen(), log_norms);
    }
    if !scaled_a.is_scaled() && !scaled_b.is_scaled() {
        if shape.count == 1 && job.device.adapter().is_some() && !job.has(&Lane::of::<T>()) {
            let precision = fixed_point::Precision::Known([scaled_a.sizes.greatest, scaled_b.sizes.greatest]);
            return fixed_point::multiply(job, precision, request, cast_slice_mut(out)).await.map(|()| true);
        }
        return moderate::multiply(job, request, out).await.map(|()| true);
    } else if is_schoolbook {
        // Scaling may have made the least terms underflow.
        return Ok(directly(job, factors, out));
    }
    let operands = [scaled_a.values(), scaled_b.values()].map_both(moderate::words);
    moderate::multiply(job, Request { operands, ..request }, out).await?;
    for (item, product) in out.chunks_mut(shape.out_len()).enumerate() {
        scale(product, scaled_a.exponent(item) + scaled_b.exponent(item));
    }
    Ok(first_beyond(out, T::Real::max_value() * T::Real::nearest(0.5)).is_none())
}

async fn transform<'a, T: Sample>(mut job: Job<'a>, batch: Dft, x: &'a [T], out: &mut [T]) -> Result<()> {
    let scaled = Scaled::new(&mut job, x, x.len() / batch.count, 0)?;
    complex::transform(job, batch, scaled.values(), out).await?;
    if !scaled.is_scaled() {
        return Ok(());
    }
    out.chunks_mut(batch.len).enumerate().for_each(|(item, values)| scale(values, scaled.exponent(item)));
    first_beyond(out, T::Real::max_value())
        .map_or(Ok(()), |index| Err(Error::Overflow { index, type_name: T::NAME }.into()))
}

fn multiply_split<T: Sample>(
    job: Job,
    cluster: Option<&dyn Cluster>,
    factors: &Sources<T>,
    write: &mut Sink<T>,
) -> Result<()> {
    let Factors { rules, shape, operands: sources, is_square } = *factors;
    if rules.exact {
        let remedy = if cluster.is_some() { "across ranks" } else { "through scratch files: raise the memory budget" };
        return Err(Stop::invalid(format!("correctly rounded products cannot go {remedy}")));
    } else if let Some(cluster) = cluster.filter(|_| shape.a_len.saturating_mul(shape.b_len) <= DIRECT_STEPS) {
        return multiply_gathered(job, cluster, factors, write);
    }
    let (mut values, mut sizes, lane) = (Vec::new(), [Size::default(); 2], Lane::of::<T>());
    for (operand, source) in sources.into_iter().enumerate() {
        let own = cluster.map_or(0..source.terms(), |cluster| cluster.own(operand));
        for piece in stream_pieces(own.len()) {
            values.clear();
            values.resize(piece.len(), T::zero());
            source.read(own.start + piece.start, &mut values)?;
            sizes[operand] = sizes[operand].join(size(job.cpu().set, &values, operand, own.start + piece.start)?);
        }
        if let Some(cluster) = cluster {
            sizes[operand] = cluster.all(&[sizes[operand]])?.into_iter().fold(Size::default(), Size::join);
        }
    }
    job.record_noise(&shape, T::Real::epsilon().widen(), sizes[0].log_norm() + sizes[1].log_norm());
    let exponents = sizes.map_both(excess_exponent);
    let [read_a, read_b] = [0, 1].map_both(|operand| {
        move |start: usize, words: &mut [u32]| {
            let read =
                |values: &mut [T]| sources[operand].read(start, values).map(|()| scale(values, -exponents[operand]));
            if let Ok(values) = bytemuck::try_cast_slice_mut(words) {
                values.fill(T::zero());
                return Ok(read(values)?);
            }
            let mut values = vec![T::zero(); words.len() / lane.width()];
            read(&mut values)?;
            words.copy_from_slice(cast_slice(&values));
            Ok(())
        }
    });
    let stream = |len, read| Stream { len, width: lane.width(), signed: false, read };
    let (a, b) = (stream(shape.a_len, &read_a), (!is_square).then(|| stream(shape.b_len, &read_b)));
    let mut written = 0;
    let write = &mut |scaled: &[u32]| {
        values.resize(scaled.len() / lane.width(), T::zero());
        cast_slice_mut(&mut values).copy_from_slice(scaled);
        scale(&mut values, exponents[0] + exponents[1]);
        if let Some(index) = first_beyond(&values, T::Real::max_value()) {
            return Err(Error::Overflow { index: written + index, type_name: T::NAME }.into());
        }
        written += values.len();
        write(&values)
    };
    let streams = Streams { shape, a, b, target: &Target::of(lane) };
    if let Some(cluster) = cluster {
        return cluster.multiply(job, streams, write);
    }
    let load = || Load::of_products(&shape, [lane.width(); 2], streams.target).streamed();
    job.on_device(shape.out_total(), load, &mut |job| {
        let multiply = if job.has(&lane) { split::multiply_streams } else { fixed_point::multiply_streams };
        multiply(job, streams, write)
    })
}

/// A product that is small enough to be summed directly is to be as good on several ranks, so each makes all of it.
fn multiply_gathered<T: Sample>(
    job: Job,
    cluster: &dyn Cluster,
    factors: &Sources<T>,
    write: &mut Sink<T>,
) -> Result<()> {
    let gathered = |operand: usize| {
        let mut own = vec![T::zero(); cluster.own(operand).len()];
        factors.operands[operand].read(cluster.own(operand).start, &mut own)?;
        cluster.all(&own)
    };
    let (a, b, mut out) = (gathered(0)?, gathered(1)?, vec![T::zero(); factors.shape.out_len()]);
    // Rank 0 reports any error, and its results start at 0.
    finished(multiply(job, &Factors::new(factors.rules, factors.shape, [&a, &b]), &mut out))?;
    write(&out[cluster.results(&factors.shape)])
}

macro_rules! float_coefficients {
    ($($name:ty),*) => {$(
        impl Element for $name {
            fn zeros(len: usize) -> Result<Vec<Self>> {
                memory::zeros(len)
            }

            fn validate(values: &[Self], operand: usize, first: usize) -> Result<()> {
                crate::runtime::threads::alone(|| size(InstructionSet::best(), values, operand, first).map(drop))
            }

            fn multiply<'a>(job: Job<'a>, factors: &'a Factors<[Self]>, out: &'a mut [Self]) -> Pending<'a> {
                Box::pin(multiply(job, factors, out))
            }

            fn multiply_short(job: &Job, rules: &Rules, operands: [&[Self]; 2], out: &mut [Self]) -> Option<Result<()>> {
                multiply_short(job, rules, operands, out).then_some(Ok(()))
            }

            fn bilinear(job: Job, _: &Rules, operands: [&[Self]; 2], out: &mut [Self], work: &WordWork) -> Result<()> {
                Self::validate(operands[0], 0, 0).and_then(|()| Self::validate(operands[1], 1, 0))?;
                let target = Target { type_name: Self::NAME, ..Target::of(Lane::of::<Self>()) };
                work(job, operands.map_both(moderate::words), &target, cast_slice_mut(out))
            }

            fn refuse_transform() -> Result<()> {
                if Self::PARTS == 2 { Ok(()) } else { Err(super::no_roots()) }
            }

            fn transform<'a>(job: Job<'a>, batch: Dft, x: &'a [Self], out: &'a mut [Self]) -> Pending<'a> {
                // A real type compiles no transform.
                if const { Self::PARTS == 2 } { Box::pin(transform(job, batch, x, out)) } else { ready(Err(super::no_roots())) }
            }

            fn can_split(rules: &Rules) -> bool {
                !rules.exact
            }

            fn multiply_split(job: Job, cluster: Option<&dyn Cluster>, factors: &Sources<Self>, write: &mut Sink<Self>) -> Result<()> {
                multiply_split(job, cluster, factors, write)
            }
        }
    )*};
}
float_coefficients!(f32, f64, Complex<f32>, Complex<f64>);
