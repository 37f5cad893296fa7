//! What a [`Resident`](super::Resident) does, apart from its coefficient type, so that it is compiled once.

use super::array_ring::ArrayRing;
use super::axes::Axes;
use super::transform::Transform;
use crate::algebra::fields::arrays::{OnField, PACKED_BITS};
use crate::api::Part;
use crate::api::call::Call;
use crate::api::termwise::refuse_unequal;
use crate::error::Error;
use crate::execution::arrays::{Kind, Operation, Rows, Session};
use crate::gpu::{RawBuffer, block_on};
use crate::lanes::{AnyTerm, ArrayLane, Node, Words};
use crate::lean::{Collected, MapBoth, vec_of};
use crate::plan::{Axis, Dims, Keep, Pairing, Sums, View};
use crate::runtime::memory::zeros;
use crate::runtime::system::IS_WEB;
use crate::stop::{Result, Stop};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub struct Untyped {
    pub ring: ArrayRing,
    pub rows: Rows,
    pub is_matrix: bool,
}

/// Is given the way to work in the ring's extension field, if it has one.
type MakeRows<'a> = dyn Fn(&Session, Option<OnField>) -> Result<Rows> + Sync + 'a;

fn terms_in(lane: ArrayLane, values: Words) -> Vec<AnyTerm> {
    values
        .iter()
        .map(|words| if values.signed { lane.integer((words[0] as i32).into()) } else { lane.term(words) })
        .collected()
}

/// What a part keeps of rows that have terms, zeros after their end included.
fn keep_of(part: &Part, whole: usize) -> Keep {
    match *part {
        Part::Whole => Keep::Window { start: 0, len: whole },
        Part::Window(ref range) => Keep::Window { start: range.start, len: range.len() },
        Part::Cyclic(len) => Keep::Wrap { len, node: Node::CYCLIC },
        Part::Negacyclic(len) => Keep::Wrap { len, node: Node::NEGACYCLIC },
    }
}

impl Untyped {
    /// They count coefficients.
    pub fn axes(&self) -> Axes {
        Axes {
            dims: Dims { columns: self.rows.dims.columns / self.ring.degree(), ..self.rows.dims },
            is_matrix: self.is_matrix,
        }
    }

    fn dims(&self) -> Dims {
        self.axes().dims
    }

    pub fn reshape(&self, shape: &[usize]) -> Result<Self> {
        match Axes::of(shape)? {
            Axes { dims, is_matrix } if dims.len() == self.dims().len() => {
                let columns = dims.columns.saturating_mul(self.ring.degree());
                Ok(Self { ring: self.ring.clone(), rows: self.rows.reshaped(Dims { columns, ..dims }), is_matrix })
            }
            _ => Err(Stop::invalid(format!("{} terms cannot have the shape {shape:?}", self.dims().len()))),
        }
    }

    /// Checks the array, and reads it into terms of so many words if they are wanted.
    pub fn settle(&self, out: Option<(&mut [u32], usize)>) -> Result<()> {
        self.ring
            .blocking()?
            .in_session(self.rows.dims.len(), |session| block_on(self.ring.download(session, &self.rows, out)))
    }

    pub async fn settle_async(&self, out: Option<(&mut [u32], usize)>) -> Result<()> {
        let call = Call::new(&self.ring.engine);
        let session = Session { job: call.job() };
        call.run(self.ring.bytes(self.rows.dims.len()), Box::pin(self.ring.download(&session, &self.rows, out))).await
    }

    pub fn to_buffer(&self) -> Result<RawBuffer> {
        self.ring.engine.shared.gpu.open_given()?;
        if self.dims().len() == 0 {
            return Err(Stop::invalid("a buffer cannot be empty"));
        } else if IS_WEB {
            return Err(Stop::invalid("the check of a buffer blocks, which a browser does not allow"));
        }
        let array =
            self.ring.blocking()?.in_session(self.dims().len(), |session| session.export(&self.rows.links[0]))?;
        array.exported().cloned().ok_or(Error::TooLarge.into())
    }

    fn apply(&self, other: &Self, work: &MakeRows) -> Result<Self> {
        let [own, others] = [&self.ring, &other.ring];
        if !Arc::ptr_eq(&own.engine.shared, &others.engine.shared) || own.rules != others.rules {
            return Err(Stop::invalid("the polynomials belong to different engines or moduli"));
        }
        let (ring, terms) =
            (if others.is_awaited() { others } else { own }, self.rows.dims.len() + other.rows.dims.len());
        let rows =
            ring.in_session(terms, |session| work(session, ring.field().map(|field| OnField { session, field })))?;
        Ok(Self { ring: ring.clone(), rows, is_matrix: self.is_matrix || other.is_matrix })
    }

    /// One operation in each lane, on this array alone.
    fn each(&self, operation: &(dyn Fn(ArrayLane) -> Operation + Sync)) -> Result<Self> {
        self.apply(self, &|session, _| session.each([&self.rows; 2], operation))
    }

    fn zeros(&self, other: &Self, dims: Dims) -> Result<Self> {
        let (operands, result) = (
            [self.rows.dims, other.rows.dims],
            Dims { columns: dims.columns.saturating_mul(self.ring.degree()), ..dims },
        );
        let kind = || Kind::Sum([(View::ZEROS, AnyTerm::default()); 2]);
        self.apply(other, &|session, _| {
            session.each([&self.rows, &other.rows], &|_| Operation { kind: kind(), operands, result })
        })
    }

    pub fn multiply(&self, other: &Self, part: Part) -> Result<Self> {
        let (rows, [a, b]) = (self.axes().rows_with(other.axes())?, [self, other].map_both(Self::dims));
        match part.resolve(a.columns, b.columns)? {
            _ if a.rows != rows => other.multiply(self, part),
            (columns, Some(shape)) if rows > 0 => self.apply(other, &|session, field| {
                let (operands, keep) = ([&self.rows, &other.rows], keep_of(&part, columns));
                field.map_or_else(|| session.multiply(operands, keep), |field| field.multiply(operands, &shape, keep))
            }),
            (columns, _) => self.zeros(other, Dims { rows, columns }),
        }
    }

    pub fn matmul(&self, other: &Self, [rows, inner, columns]: [usize; 3], part: Part) -> Result<Self> {
        let [a, b] = [self, other].map_both(Self::dims);
        if [rows.checked_mul(inner), inner.checked_mul(columns)] != [Some(a.rows), Some(b.rows)] {
            let (wanted, given) =
                (format!("{rows} by {inner} and {inner} by {columns}"), format!("{} and {}", a.rows, b.rows));
            return Err(Stop::invalid(format!("this needs {wanted} polynomials, but the arrays have {given} rows")));
        }
        let product = match part.resolve(a.columns, b.columns)? {
            (len, Some(shape)) if a.rows.min(b.rows) > 0 => self.apply(other, &|session, field| {
                let sums = &Sums {
                    shape,
                    pairing: Pairing::Matrices { rows, inner, columns },
                    count: 1,
                    is_shared: [false; 2],
                };
                match field {
                    Some(field) => field.sums(sums, [&self.rows, &other.rows], keep_of(&part, len)),
                    None => session.window(&session.sums(sums, [&self.rows, &other.rows])?, 0..len),
                }
            }),
            (len, _) => self.zeros(other, Dims { rows: rows.saturating_mul(columns), columns: len }),
        };
        Ok(Self { is_matrix: true, ..product? })
    }

    pub fn dot(&self, other: &Self, part: Part) -> Result<Self> {
        Ok(Self { is_matrix: false, ..self.matmul(other, [1, self.dims().rows, 1], part)? })
    }

    pub fn add(&self, other: &Self, subtract: bool) -> Result<Self> {
        let operands = self.axes().rows_with(other.axes()).map(|_| [&self.rows, &other.rows])?;
        self.apply(other, &|session, field| {
            field.map_or_else(|| session.add(operands, subtract), |field| field.add(operands, subtract))
        })
    }

    pub fn pointwise(&self, other: &Self) -> Result<Self> {
        let ([a, b], _) = ([self.axes(), other.axes()], self.axes().rows_with(other.axes())?);
        if ![a, b].iter().any(|axes| axes.is_matrix && axes.dims.columns == 1) {
            refuse_unequal(a.dims.columns, b.dims.columns)?;
        }
        if a.dims != b.dims {
            self.ring.rules[0].refuse_field("a pointwise product of different shapes")?;
        }
        self.apply(other, &|session, field| match field.filter(|_| a.dims.len() > 0) {
            Some(field) => field.pointwise([&self.rows, &other.rows]),
            None => {
                session.each([&self.rows, &other.rows], &|_| Operation::termwise([self.rows.dims, other.rows.dims]))
            }
        })
    }

    pub fn scale(&self, factor: Words) -> Result<Self> {
        self.ring.refuse_wider(factor)?;
        let dims = self.rows.dims;
        self.apply(self, &|session, field| match field {
            Some(_) if dims.len() == 0 => Ok(self.rows.clone()),
            Some(field) => field.scale(&self.rows, factor.data),
            None => session.each([&self.rows; 2], &|lane| {
                Operation::scaled(dims, View::whole(dims), dims, terms_in(lane, factor)[0])
            }),
        })
    }

    pub fn batch_inverse(&self) -> Result<Self> {
        self.ring.rules[0].refuse_field("inversion on a device")?;
        self.each(&|_| Operation::of_one(Kind::Invert, self.dims(), self.dims()))
    }

    pub fn combine(&self, weights: Words, axis: usize) -> Result<Self> {
        self.ring.refuse_wider(weights)?;
        let (along, dims) = (self.axes().axis(axis)?, self.dims());
        if weights.len() != dims.along(along) {
            let len = dims.along(along);
            return Err(Stop::invalid(format!(
                "axis {axis} has the length {len}, but there are {} weights",
                weights.len()
            )));
        }
        let reduced = |lane: ArrayLane| {
            vec_of(
                terms_in(lane, weights)
                    .into_iter()
                    .flat_map(|weight| lane.words(weight).into_iter().take(lane.width())),
            )
        };
        let lanes = &self.ring.lanes;
        let sum = match self.ring.field() {
            Some(_) if dims.len() == 0 => self.zeros(self, Dims::flat(dims.along(along.other()))),
            _ => self.apply(self, &|session, field| {
                if let Some(field) = field {
                    return field.combine(&self.rows, weights, along).map(|sums| sums.in_rows_of(sums.dims.len()));
                }
                let words = vec_of(lanes.iter().map(|ring| reduced(ring.lane())));
                let weights =
                    session.upload_row(lanes, &|index| Words::unsigned(&words[index], lanes[index].lane().width()))?;
                session.weighed(&self.rows, &weights, along)
            }),
        };
        Ok(Self { is_matrix: false, ..sum? })
    }

    pub fn evaluate(&self, points: Words, axis: usize) -> Result<Self> {
        self.ring.refuse_wider(points)?;
        let (along, dims) = (self.axes().axis(axis)?, self.dims());
        let by_points = Dims { rows: points.len(), columns: dims.along(along.other()) };
        if self.ring.field().is_some() && (dims.len() == 0 || points.len() == 0) {
            return self.zeros(self, dims.with(along, points.len()));
        }
        self.apply(self, &|session, field| {
            if let Some(field) = field {
                return field.evaluate(&self.rows, points, along);
            }
            let values = session.each([&self.rows; 2], &|lane| {
                Operation::of_one(Kind::Evaluate(along, terms_in(lane, points).into()), dims, by_points)
            })?;
            if along == Axis::Down { Ok(values) } else { session.transposed(&values) }
        })
    }

    pub fn slice(&self, axis: usize, range: Range<usize>, step: isize) -> Result<Self> {
        let (along, dims) = (self.axes().axis(axis)?, self.dims());
        if step == 0 {
            return Err(Stop::invalid("the step of a slice cannot be 0"));
        } else if range.start > range.end || range.end > dims.along(along) {
            return Err(Stop::invalid(format!(
                "{range:?} is no part of axis {axis}, whose length is {}",
                dims.along(along)
            )));
        }
        self.apply(self, &|session, field| match field.filter(|_| along == Axis::Across) {
            Some(field) => field.slice_columns(&self.rows, range.clone(), step),
            None => session.slice(&self.rows, along, range.clone(), step),
        })
    }

    pub fn transform(&self, transform: &Transform) -> Result<Self> {
        self.apply(self, &|session, _| {
            session.try_each([&self.rows; 2], &|index, lane| {
                let (ntt, points) = transform.resolve(&self.ring.rules[index], lane, self.axes())?;
                Ok(Operation::of_one(Kind::Transform(ntt, points), self.dims(), ntt.out_dims()))
            })
        })
    }

    pub fn part(&self, part: Part) -> Result<Self> {
        let keep = part.resolve(self.dims().columns, 1).map(|_| keep_of(&part, self.dims().columns))?;
        self.apply(self, &|session, field| {
            field.map_or_else(|| session.kept(&self.rows, keep), |field| field.kept(&self.rows, keep))
        })
    }

    pub fn digits(&self) -> Result<Self> {
        if self.ring.lane().is_float() || self.ring.field().is_some() {
            return Err(Stop::invalid("only the terms of a residue number system have digits"));
        }
        let (primes, dims) = (self.ring.lanes.len(), self.dims());
        let digits = self.apply(self, &|session, _| {
            let flat = self.rows.reshaped(Dims::flat(dims.len()));
            let digits = session.joined(0..primes, &|prime| session.converted(&flat, prime, &self.ring.lanes))?;
            Ok(digits.reshaped(Dims { rows: primes * dims.rows, ..dims }))
        });
        Ok(Self { is_matrix: true, ..digits? })
    }

    /// The ring is GF(2).
    pub fn unpacked(ring: ArrayRing, words: &[u64]) -> Result<Self> {
        let rows = match ring.field().filter(|_| !words.is_empty()) {
            Some(field) => ring.in_session(words.len().saturating_mul(u64::BITS as usize), |session| {
                OnField { session, field }.unpacked(&ring.lanes[0], words).map(|rows| rows.in_rows_of(rows.dims.len()))
            })?,
            None => ring.upload(Words::unsigned(&[], 1), Dims::flat(0))?,
        };
        Ok(Self { ring, rows, is_matrix: false })
    }

    pub fn packed(&self) -> Result<Vec<u64>> {
        let Some(field) = self.ring.field().filter(|field| field.bits() == 1) else {
            return Err(Stop::invalid("only an array modulo 2 can be packed"));
        };
        if self.dims().len() == 0 {
            return Ok(Vec::new());
        }
        self.ring.blocking()?.in_session(self.dims().len(), |session| {
            let packed = OnField { session, field }.packed(&self.rows)?;
            let mut parts = zeros(packed.dims.len())?;
            session.download(&packed, &mut parts)?;
            let word = |parts: &[u32]| parts.iter().rev().fold(0, |high, &part| high << PACKED_BITS | u64::from(part));
            Ok(vec_of(parts.chunks(u64::BITS as usize / PACKED_BITS).map(word)))
        })
    }
}
