//! What a [`Resident`](super::Resident) does, apart from its coefficient type, so that it is compiled once.

use super::axes::Axes;
use super::transform::Transform;
use crate::algebra::arrays::ArraysOnHost;
use crate::api::{Engine, Part};
use crate::backend::Waiting;
use crate::error::{Error, Result};
use crate::execution::arrays::{Kind, Link, Operation, Session};
use crate::execution::{Job, Verify};
use crate::gpu::{Array, RawBuffer, block_on};
use crate::lanes::{AnyTerm, ArrayLane, Words};
use crate::lowering::Rules;
use crate::plan::{Axis, Dims, Keep, View};
use crate::runtime::progress::Tracker;
use crate::runtime::system::IS_WEB;
use crate::runtime::threads;
use crate::runtime::thresholds::{GPU_MIN_LEN, INLINE_BYTES};
use std::ops::Range;
use std::sync::Arc;
use std::task::Context;

/// A ring whose arrays can stay on a device.
#[derive(Clone)]
pub struct ArrayRing {
    pub engine: Engine,
    pub rules: Rules,
    pub lane: ArrayLane,
}

#[derive(Clone)]
pub struct Untyped {
    pub ring: ArrayRing,
    pub link: Arc<Link>,
    pub axes: Axes,
}

impl ArrayRing {
    fn bytes(&self, terms: usize) -> usize {
        terms.saturating_mul(4 * self.lane.width())
    }

    fn on_host(&self) -> ArraysOnHost<'_> {
        ArraysOnHost { rules: &self.rules, lane: self.lane }
    }

    fn in_session<R: Send>(&self, terms: usize, work: impl FnOnce(&Session) -> Result<R> + Send) -> Result<R> {
        self.engine.run(self.bytes(terms), |job| work(&Session::new(job, self.lane, &self.on_host())?))
    }

    pub fn is_awaited(&self) -> bool {
        matches!(self.engine.caller.waiting, Waiting::Awaited)
    }

    /// For a call that blocks.
    fn blocking(&self) -> Result<Self> {
        match self.is_awaited() {
            true if IS_WEB => Err(Error::invalid("in a browser, an array from `upload_async` must be awaited")),
            true => Ok(Self { engine: self.engine.waiting(Waiting::Blocking), ..self.clone() }),
            false => Ok(self.clone()),
        }
    }

    fn with(&self, link: Arc<Link>) -> Untyped {
        Untyped { ring: self.clone(), axes: Axes { dims: Dims::flat(link.len), is_matrix: false }, link }
    }

    pub fn upload(&self, terms: Words) -> Result<Untyped> {
        self.in_session(terms.len(), |session| session.upload(terms)).map(|link| self.with(link))
    }

    /// The first terms of a buffer on the application's device.
    pub fn borrow(&self, buffer: &RawBuffer, dims: Dims, is_written: bool) -> Result<Array> {
        Array::borrow(&*self.engine.shared.gpu.open_given()?, buffer, dims, self.lane.width(), is_written)
    }

    /// A copy, or else the terms if they are not to stay on the device.
    pub fn adopt(&self, buffer: &RawBuffer, len: usize) -> Result<Result<Untyped, Vec<u32>>> {
        let foreign = self.borrow(buffer, Dims::flat(len), false)?;
        if IS_WEB && len > 0 {
            return Err(Error::invalid("the check of a buffer blocks, which a browser does not allow"));
        }
        let adopted = if len == 0 { Err(Vec::new()) } else { self.in_session(len, |session| session.adopt(&foreign))? };
        Ok(adopted.map(|link| self.with(link)))
    }
}

impl Untyped {
    fn dims(&self) -> Dims {
        self.axes.dims
    }

    pub fn reshape(&self, shape: &[usize]) -> Result<Self> {
        match Axes::of(shape)? {
            axes if axes.dims.len() == self.link.len => Ok(Self { axes, ..self.clone() }),
            _ => Err(Error::invalid(format!("{} terms cannot have the shape {shape:?}", self.link.len))),
        }
    }

    /// Checks the array, and reads its terms if they are wanted.
    pub fn settle(&self, out: Option<&mut [u32]>) -> Result<()> {
        self.ring.blocking()?.in_session(self.link.len, |session| block_on(session.settle(&self.link, out)))
    }

    pub async fn settle_async(&self, out: Option<&mut [u32]>) -> Result<()> {
        let (engine, on_host) = (self.ring.engine.waiting(Waiting::Awaited), self.ring.on_host());
        let tracker = Tracker::new(engine.progress.as_deref());
        let session =
            Session::new(Job::new(&engine.shared, &engine.caller, tracker.whole()), self.ring.lane, &on_host)?;
        let (mut settling, share) = (session.settle(&self.link, out), self.ring.bytes(self.link.len) >= INLINE_BYTES);
        let poll = |context: &mut Context| {
            let waker = context.waker();
            threads::enter(share, engine.shared.pool.as_ref(), || {
                settling.as_mut().poll(&mut Context::from_waker(waker))
            })
        };
        std::future::poll_fn(poll).await
    }

    pub fn to_buffer(&self) -> Result<RawBuffer> {
        self.ring.engine.shared.gpu.open_given()?;
        if self.link.len == 0 {
            return Err(Error::invalid("a buffer cannot be empty"));
        } else if IS_WEB {
            return Err(Error::invalid("the check of a buffer blocks, which a browser does not allow"));
        }
        let array = self.ring.blocking()?.in_session(self.link.len, |session| session.export(&self.link))?;
        array.exported().cloned().ok_or(Error::TooLarge)
    }

    fn apply(&self, operation: Operation, other: &Self) -> Result<Self> {
        let [own, others] = [&self.ring, &other.ring];
        if !Arc::ptr_eq(&own.engine.shared, &others.engine.shared) || own.rules != others.rules {
            return Err(Error::invalid("the polynomials belong to different engines or moduli"));
        }
        let (ring, dims) = (if others.is_awaited() { others } else { own }, operation.result);
        let link = ring
            .in_session(dims.len().max(self.link.len), |session| session.apply(operation, [&self.link, &other.link]))?;
        Ok(Self {
            ring: ring.clone(),
            link,
            axes: Axes { dims, is_matrix: self.axes.is_matrix || other.axes.is_matrix },
        })
    }

    fn seen(&self, view: View, result: Dims) -> Result<Self> {
        self.apply(Operation::scaled(self.dims(), view, result, self.ring.lane.integer(1)), self)
    }

    pub fn multiply(&self, other: &Self, part: Part) -> Result<Self> {
        let (rows, [a, b]) = (self.axes.rows_with(other.axes)?, [self, other].map(Self::dims));
        let (len, shape) = part.resolve(a.columns, b.columns)?;
        if a.rows != rows {
            return other.multiply(self, part);
        }
        let Some(shape) = shape else {
            let zeros = Kind::Sum([(View::ZEROS, AnyTerm::default()); 2]);
            return self.apply(Operation { kind: zeros, operands: [a, b], result: Dims { rows, columns: len } }, other);
        };
        // The check of a wrapped product needs the terms that wrap.
        let is_unchecked = self.ring.engine.shared.settings.verify == Verify::Off
            && self.ring.lane.narrow().is_some_and(|lane| lane.prime().is_some());
        let is_direct = !self.link.is_on_device()
            && !other.link.is_on_device()
            && !self.ring.is_awaited()
            && !other.ring.is_awaited();
        if matches!(shape.keep, Keep::Wrap { .. }) && shape.suits_transform(GPU_MIN_LEN) && (is_unchecked || is_direct)
        {
            let wrapped =
                Operation { kind: Kind::Multiply(shape.keep), operands: [a, b], result: Dims { rows, columns: len } };
            return self.apply(wrapped, other);
        }
        self.apply(Operation::product([a, b]), other)?.part(part)
    }

    pub fn add(&self, other: &Self, subtract: bool) -> Result<Self> {
        self.axes.rows_with(other.axes)?;
        self.apply(Operation::sum(self.ring.lane, [self.dims(), other.dims()], 0, subtract), other)
    }

    pub fn pointwise(&self, other: &Self) -> Result<Self> {
        let ([a, b], _) = ([self.axes, other.axes], self.axes.rows_with(other.axes)?);
        if a.dims.columns == b.dims.columns || [a, b].iter().any(|axes| axes.is_matrix && axes.dims.columns == 1) {
            return self.apply(Operation::termwise([a.dims, b.dims]), other);
        }
        Err(Error::invalid(format!(
            "a pointwise product needs equal lengths, not {} and {}",
            a.dims.columns, b.dims.columns
        )))
    }

    pub fn scale(&self, factor: AnyTerm) -> Result<Self> {
        self.apply(Operation::scaled(self.dims(), View::whole(self.dims()), self.dims(), factor), self)
    }

    pub fn batch_inverse(&self) -> Result<Self> {
        self.apply(Operation::of_one(Kind::Invert, self.dims(), self.dims()), self)
    }

    pub fn combine(&self, weights: &[AnyTerm], axis: usize) -> Result<Self> {
        let (along, lane) = (self.axes.axis(axis)?, self.ring.lane);
        if weights.len() != self.dims().along(along) {
            let len = self.dims().along(along);
            return Err(Error::invalid(format!(
                "axis {axis} has the length {len}, but there are {} weights",
                weights.len()
            )));
        }
        let words =
            Vec::from_iter(weights.iter().flat_map(|&weight| lane.words(weight).into_iter().take(lane.width())));
        let (weights, result) =
            (self.ring.upload(Words::unsigned(&words, lane.width()))?, Dims::flat(self.dims().along(along.other())));
        let operation = Operation { kind: Kind::Weigh(along), operands: [self.dims(), weights.dims()], result };
        self.apply(operation, &weights)?.reshape(&[result.columns])
    }

    pub fn evaluate(&self, points: &[AnyTerm], axis: usize) -> Result<Self> {
        let along = self.axes.axis(axis)?;
        let by_points = Dims { rows: points.len(), columns: self.dims().along(along.other()) };
        let values =
            self.apply(Operation::of_one(Kind::Evaluate(along, points.into()), self.dims(), by_points), self)?;
        let result = self.dims().with(along, points.len());
        if along == Axis::Down || result.rows.min(result.columns) <= 1 {
            return Ok(Self { axes: Axes { dims: result, ..self.axes }, ..values });
        }
        values.seen(View::transposing(by_points), result)
    }

    pub fn slice(&self, axis: usize, range: Range<usize>, step: isize) -> Result<Self> {
        let (along, dims) = (self.axes.axis(axis)?, self.dims());
        if step == 0 {
            return Err(Error::invalid("the step of a slice cannot be 0"));
        } else if range.start > range.end || range.end > dims.along(along) {
            return Err(Error::invalid(format!(
                "{range:?} is no part of axis {axis}, whose length is {}",
                dims.along(along)
            )));
        }
        let (count, first) = (
            range.len().div_ceil(step.unsigned_abs()),
            if step > 0 { range.start } else { range.end.saturating_sub(1) },
        );
        if (first, count) == (0, dims.along(along)) {
            return Ok(self.clone());
        }
        self.seen(View::sliced(dims, along, first, step as i64, count), dims.with(along, count))
    }

    pub fn transform(&self, transform: &Transform) -> Result<Self> {
        let (ntt, points) = transform.resolve(&self.ring.rules, self.ring.lane, self.axes)?;
        self.apply(Operation::of_one(Kind::Transform(ntt, points), self.dims(), ntt.out_dims()), self)
    }

    pub fn part(&self, part: Part) -> Result<Self> {
        let (dims, lane) = (self.dims(), self.ring.lane);
        part.resolve(dims.columns, 1)?;
        match part {
            Part::Whole => Ok(self.clone()),
            Part::Window(range) => self.apply(Operation::window(lane, dims, range), self),
            Part::Cyclic(len) | Part::Negacyclic(len) if dims.columns == len => Ok(self.clone()),
            Part::Cyclic(len) | Part::Negacyclic(len) if dims.columns < len => self.part(Part::Window(0..len)),
            Part::Cyclic(len) | Part::Negacyclic(len) => {
                self.apply(Operation::fold(lane, dims, len, matches!(part, Part::Negacyclic(_))), self)?.part(part)
            }
        }
    }
}
