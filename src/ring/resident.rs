//! Polynomials that stay on the device between operations.

use super::{Coefficient, Part, Ring, Rules};
use crate::cpu::Cpu;
use crate::engine::check::{self, Sampler};
use crate::engine::resident::{Checked, Operation, Outcome, Session};
use crate::gpu::{Gpu, Held, RawBuffer, Tally};
use crate::{Complex, Error, Result};
use bytemuck::{Pod, cast_slice};
use std::ops::Range;
use std::sync::Arc;

/// The coefficient types that shaders work in: `f32`, [`Complex<f32>`], and `u32` modulo an odd prime below 2^30.
pub trait DeviceCoefficient: Coefficient + Sampled {}

/// The private half of [`DeviceCoefficient`].
pub trait Sampled: Pod {
    #[doc(hidden)]
    type Values: Copy + Send + Sync;
    #[doc(hidden)]
    type Sampler<'a>: Sampler<Values = Self::Values>;
    #[doc(hidden)]
    fn sampler<'a>(cpu: &'a Cpu, rules: &Rules) -> Result<Self::Sampler<'a>>;
}

impl DeviceCoefficient for u32 {}

impl Sampled for u32 {
    type Values = check::Residues;
    type Sampler<'a> = check::FieldProbe<'a>;

    fn sampler<'a>(cpu: &'a Cpu, rules: &Rules) -> Result<Self::Sampler<'a>> {
        let refusal = || Error::invalid("integers stay on the device only modulo an odd prime below 2^30");
        Ok(check::FieldProbe::fixed(cpu, rules.prime.ok_or_else(refusal)?))
    }
}

macro_rules! device_floats {
    ($($name:ty),*) => {$(
        impl DeviceCoefficient for $name {}

        impl Sampled for $name {
            type Values = check::Points;
            type Sampler<'a> = check::CircleProbe<Self>;

            fn sampler<'a>(cpu: &'a Cpu, rules: &Rules) -> Result<Self::Sampler<'a>> {
                match rules.exact {
                    true => Err(Error::invalid("correctly rounded products cannot stay on the device")),
                    false => Ok(check::CircleProbe::fixed(cpu.set)),
                }
            }
        }
    )*};
}
device_floats!(f32, Complex<f32>);

/// A polynomial that stays on the device between operations, from [`Ring::upload`] or [`Ring::copy_buffer`].
///
/// Every operation is checked, though only a few words of its result cross the bus. Where that is not possible, or
/// there is no GPU, the polynomial is kept on the host and gives the same results: see
/// [`is_on_device`](Self::is_on_device). One whose device has been lost gives errors, on any back end.
///
/// ```
/// use polymul::{Engine, Part};
///
/// let ring = Engine::default().ring_mod::<u32>(998_244_353)?;
/// let (a, one) = (ring.upload(&[1, 1])?, ring.upload(&[1])?);
/// // (1 + x)^3 - 1 modulo x^3 - 1
/// let result = a.multiply(&a)?.multiply(&a)?.sub(&one)?.part(Part::Cyclic(3))?;
/// assert_eq!(result.to_vec()?, [1, 3, 3]);
/// # Ok::<(), polymul::Error>(())
/// ```
#[derive(Clone)]
pub struct Resident<T: DeviceCoefficient> {
    ring: Ring<T>,
    place: Place<T>,
}

#[derive(Clone)]
enum Place<T: DeviceCoefficient> {
    Host(Arc<Vec<T>>),
    Device(Checked<T::Values>),
}

impl<T: DeviceCoefficient> std::fmt::Debug for Resident<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Resident");
        fields.field("terms", &self.len()).field("is_on_device", &self.is_on_device()).finish_non_exhaustive()
    }
}

impl<T: DeviceCoefficient> Ring<T> {
    /// Puts a polynomial on the engine's device.
    pub fn upload(&self, p: &[T]) -> Result<Resident<T>> {
        T::sampler(&self.engine.shared.cpu, &self.rules)?;
        T::validate(p, 0, 0)?;
        let checked = match self.engine.run(0, |job| job.home())? {
            Some(gpu) => self.with_fallback(&gpu, p.len(), |session| session.upload(&gpu, cast_slice(p)))?.flatten(),
            None => None,
        };
        let on_host = || self.reduced(p).map(|terms| Place::Host(Arc::new(terms)));
        Ok(Resident { ring: self.clone(), place: checked.map_or_else(on_host, |checked| Ok(Place::Device(checked)))? })
    }

    /// Copies the first `len` terms of a buffer, as the work submitted so far leaves them, without a trip to the host.
    /// The buffer has the usages `STORAGE` and `COPY_SRC`, is not mapped, and belongs to the device that the engine was
    /// [given](crate::EngineBuilder::device). A complex term is a `vec2<f32>`, and residues need not be reduced.
    pub fn copy_buffer(&self, buffer: &RawBuffer, len: usize) -> Result<Resident<T>> {
        let (gpu, sampler) = (self.engine.shared.gpu.open_given()?, T::sampler(&self.engine.shared.cpu, &self.rules)?);
        let foreign = Held::borrow(&gpu, sampler.format(), buffer, len)?;
        if len == 0 {
            return self.upload(&[]);
        }
        if let Some(checked) = self.in_session(&gpu, len, |session| session.adopt(&foreign))? {
            return Ok(Resident { ring: self.clone(), place: Place::Device(checked) });
        }
        let words = self.in_session(&gpu, len, |session| {
            let words = foreign.download(&mut session.tally, |words| Ok(words.to_vec()))?;
            foreign.expect(&mut session.tally, |again| again == words).map(|()| words)
        })?;
        self.upload(cast_slice(&words))
    }

    fn in_session<R: Send>(
        &self,
        gpu: &Gpu,
        terms: usize,
        work: impl FnOnce(&mut Session<T::Sampler<'_>>) -> Result<R> + Send,
    ) -> Result<R> {
        self.engine.run(terms.saturating_mul(size_of::<T>()), |job| {
            let mut session = Session { job, sampler: T::sampler(job.cpu(), &self.rules)?, tally: Tally::default() };
            let outcome = work(&mut session);
            job.record_gpu(gpu, &session.tally, 0, 0);
            outcome
        })
    }

    /// `None` if the device has failed, and the back end lets the host take over.
    fn with_fallback<R: Send>(
        &self,
        gpu: &Arc<Gpu>,
        terms: usize,
        work: impl FnOnce(&mut Session<T::Sampler<'_>>) -> Result<R> + Send,
    ) -> Result<Option<R>> {
        self.in_session(gpu, terms, |session| match work(session) {
            Err(error) if error.is_device_fault() => session.job.after_fault(gpu, error).map(|()| None),
            outcome => outcome.map(Some),
        })
    }
}

impl<T: DeviceCoefficient> Resident<T> {
    /// The number of terms.
    pub fn len(&self) -> usize {
        match &self.place {
            Place::Host(terms) => terms.len(),
            Place::Device(checked) => checked.held.len,
        }
    }

    /// Whether there are no terms.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether it is in the device's memory. It is on the host if the engine uses no GPU or has
    /// [`Verify::Full`](crate::Verify::Full), if it is empty or exceeds a storage binding, if it has more terms than a
    /// quarter of its modulus, or if it is floats whose 2-norm is beyond 2^40 or 2^-40.
    pub fn is_on_device(&self) -> bool {
        matches!(self.place, Place::Device(_))
    }

    /// The whole product. Both must come from one ring.
    pub fn multiply(&self, other: &Self) -> Result<Self> {
        self.apply(Operation::Multiply, other)
    }

    /// The sum, in as many terms as the longer has.
    pub fn add(&self, other: &Self) -> Result<Self> {
        self.apply(Operation::Add { subtract: false }, other)
    }

    /// This less `other`, in as many terms as the longer has.
    pub fn sub(&self, other: &Self) -> Result<Self> {
        self.apply(Operation::Add { subtract: true }, other)
    }

    /// A window of the terms, or the remainder modulo x^n - 1 or x^n + 1.
    pub fn part(&self, part: Part) -> Result<Self> {
        part.resolve(self.len(), 1)?;
        match part {
            Part::Whole => Ok(self.clone()),
            Part::Window(range) => self.window(range),
            Part::Cyclic(len) | Part::Negacyclic(len) if self.len() == len => Ok(self.clone()),
            Part::Cyclic(len) | Part::Negacyclic(len) if self.len() < len => self.window(0..len),
            Part::Cyclic(len) | Part::Negacyclic(len) => {
                // An even power of x^len is 1 for both, so the length can be halved each time.
                let cut = len * (self.len().div_ceil(len).next_power_of_two() / 2);
                let subtract = cut == len && matches!(part, Part::Negacyclic(_));
                self.window(0..cut)?.apply(Operation::Add { subtract }, &self.window(cut..self.len())?)?.part(part)
            }
        }
    }

    /// Reads the terms back, and checks them.
    pub fn to_vec(&self) -> Result<Vec<T>> {
        match &self.place {
            Place::Host(terms) => Ok(terms.to_vec()),
            Place::Device(checked) => self.ring.in_session(&checked.held.gpu, self.len(), |session| {
                session.download(checked, |words| self.ring.reduced(cast_slice(words)))
            }),
        }
    }

    /// A checked copy in a new buffer of the device that the engine was [given](crate::EngineBuilder::device), with
    /// the usages `STORAGE`, `COPY_SRC` and `COPY_DST`.
    pub fn to_buffer(&self) -> Result<RawBuffer> {
        let gpu = self.ring.engine.shared.gpu.open_given()?;
        let terms = match self.window(0..self.len())?.place {
            Place::Device(checked) => return Ok(checked.held.buffer),
            Place::Host(terms) if terms.is_empty() => return Err(Error::invalid("a buffer cannot be empty")),
            Place::Host(terms) => terms,
        };
        self.ring.in_session(&gpu, terms.len(), |session| {
            let held = Held::upload(&gpu, session.sampler.format(), cast_slice(&terms), &mut session.tally)?;
            held.expect(&mut session.tally, |words| words == cast_slice::<_, u32>(&terms)).map(|()| held.buffer)
        })
    }

    fn window(&self, range: Range<usize>) -> Result<Self> {
        self.apply(Operation::Window(range), self)
    }

    fn apply(&self, operation: Operation, other: &Self) -> Result<Self> {
        let ring = &self.ring;
        if !Arc::ptr_eq(&ring.engine.shared, &other.ring.engine.shared) || ring.rules != other.ring.rules {
            return Err(Error::invalid("the polynomials belong to different engines or moduli"));
        }
        let outcome = match (&self.place, &other.place, ring.engine.run(0, |job| job.home())?) {
            (Place::Device(a), Place::Device(b), Some(_)) => {
                ring.with_fallback(&a.held.gpu, 0, |session| session.apply(&operation, [a, b]))?
            }
            _ => None,
        };
        if let Some(Outcome::Sound(checked)) = outcome {
            return Ok(Self { ring: ring.clone(), place: Place::Device(checked) });
        }
        let terms = self.through_host(operation, other)?;
        if let Some(Outcome::Suspect(held, tolerance)) = outcome {
            ring.with_fallback(&held.gpu, terms.len(), |Session { sampler, tally, .. }| {
                held.expect(tally, |words| sampler.terms_agree(words, cast_slice(&terms), tolerance))
            })?;
        }
        ring.upload(&terms)
    }

    fn through_host(&self, operation: Operation, other: &Self) -> Result<Vec<T>> {
        let a = self.to_vec()?;
        match operation {
            Operation::Multiply => self.ring.multiply(&a, &other.to_vec()?),
            Operation::Add { subtract: false } => self.ring.add(&a, &other.to_vec()?),
            Operation::Add { subtract: true } => self.ring.sub(&a, &other.to_vec()?),
            Operation::Window(range) => {
                let mut window = T::zeros(range.len())?;
                window.iter_mut().zip(a.iter().skip(range.start)).for_each(|(to, from)| *to = *from);
                Ok(window)
            }
        }
    }
}
