//! Polynomials that stay in GPU memory between operations.

use super::{Coefficient, Part, Ring};
use crate::error::{Error, Result};
use crate::execution::chain::{self, Session};
use crate::execution::links::{Link, Operation, State};
use crate::gpu::{Held, RawBuffer};
use crate::lanes::{Arithmetic, Lane, with_lane};
use crate::lowering::Rules;
use crate::plan::Dft;
use bytemuck::{Pod, cast_slice, cast_slice_mut, pod_collect_to_vec};
use num_complex::Complex;
use std::ops::Range;
use std::sync::Arc;

/// The coefficient types that a [`Resident`] can hold: `f32`, [`Complex<f32>`], and `u32` modulo an odd prime.
pub trait DeviceCoefficient: Coefficient + Sampled {}

/// The private half of [`DeviceCoefficient`].
pub trait Sampled: Pod {
    #[doc(hidden)]
    fn lane(rules: &Rules) -> Result<Lane>;
}

impl DeviceCoefficient for u32 {}

impl Sampled for u32 {
    fn lane(rules: &Rules) -> Result<Lane> {
        rules
            .prime
            .map(Lane::Prime)
            .ok_or_else(|| Error::invalid("integers stay on the device only modulo an odd prime"))
    }
}

macro_rules! device_floats {
    ($($name:ty),*) => {$(
        impl DeviceCoefficient for $name {}

        impl Sampled for $name {
            fn lane(rules: &Rules) -> Result<Lane> {
                let refusal = || Error::invalid("correctly rounded products cannot stay on the device");
                (!rules.exact).then(Lane::of::<Self>).ok_or_else(refusal)
            }
        }
    )*};
}
device_floats!(f32, Complex<f32>);

/// A polynomial that stays in GPU memory between operations. [`Ring::upload`] and [`Ring::copy_buffer`] create one.
///
/// Operations return without waiting for the GPU. When a polynomial is read, all the operations that produced it are
/// checked together, in one round trip that transfers a few words of each result. So an error in an operation may not
/// be reported until then.
///
/// If there is no GPU, or the polynomial cannot be held or checked on it, the polynomial is kept in main memory and
/// gives the same results: see [`is_on_device`](Self::is_on_device). If the device that holds a polynomial is lost,
/// using the polynomial gives an error on every back end.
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
    link: Arc<Link>,
}

impl<T: DeviceCoefficient> std::fmt::Debug for Resident<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Resident");
        fields
            .field("terms", &self.len())
            .field("is_on_device", &self.link.state().on_device().is_some())
            .finish_non_exhaustive()
    }
}

impl<T: DeviceCoefficient> Ring<T> {
    /// Puts a polynomial on the engine's device.
    pub fn upload(&self, p: &[T]) -> Result<Resident<T>> {
        self.resident(p.len(), |session| {
            let state = session.upload(cast_slice(p))?;
            // Floats that went to the device have a finite norm.
            if state.on_device().is_none() {
                T::validate(p, 0, 0)?;
            }
            Ok(state)
        })
    }

    /// Copies the first `len` terms of a GPU buffer, without passing them through main memory. The copy includes the
    /// effects of all work submitted so far.
    ///
    /// The buffer must have the usages `STORAGE` and `COPY_SRC`, must not be mapped, and must belong to the device that
    /// was passed to [`EngineBuilder::device`](crate::EngineBuilder::device). A complex term is a `vec2<f32>`. Residues
    /// need not be reduced.
    pub fn copy_buffer(&self, buffer: &RawBuffer, len: usize) -> Result<Resident<T>> {
        let foreign = Held::borrow(&self.engine.shared.gpu.open_given()?, T::lane(&self.rules)?, buffer, len)?;
        let adopted = if len == 0 { Err(Vec::new()) } else { self.in_session(len, |session| session.adopt(&foreign))? };
        adopted.map_or_else(|words| self.upload(&pod_collect_to_vec(&words)), |state| self.resident(0, |_| Ok(state)))
    }

    fn resident(&self, terms: usize, make: impl FnOnce(&Session) -> Result<State> + Send) -> Result<Resident<T>> {
        let link = self.in_session(terms, |session| Ok(Link::new(make(session)?, &session.lane)))?;
        Ok(Resident { ring: self.clone(), link })
    }

    fn in_session<R: Send>(&self, terms: usize, work: impl FnOnce(&Session) -> Result<R> + Send) -> Result<R> {
        let lane = T::lane(&self.rules)?;
        let probe = chain::probe(self.engine.shared.cpu.set, lane)?;
        let on_host = &|operation: &Operation, words: [&[u32]; 2]| {
            let [a, b] = words.map(pod_collect_to_vec::<u32, T>);
            self.on_host(operation, a, &b).map(|terms| pod_collect_to_vec(&terms))
        };
        self.engine
            .run(terms.saturating_mul(size_of::<T>()), |job| work(&Session { job, lane, probe: &*probe, on_host }))
    }

    fn on_host(&self, operation: &Operation, mut a: Vec<T>, b: &[T]) -> Result<Vec<T>> {
        match operation {
            Operation::Multiply => self.multiply(&a, b),
            Operation::Add { subtract: false, .. } => self.add(&a, b),
            Operation::Add { subtract: true, .. } => self.sub(&a, b),
            Operation::Window(range) => {
                let mut window = T::zeros(range.len())?;
                window.iter_mut().zip(a.iter().skip(range.start)).for_each(|(to, from)| *to = *from);
                Ok(window)
            }
            Operation::Termwise => {
                with_lane!(T::lane(&self.rules)?, |lane| multiply_terms(lane, cast_slice_mut(&mut a), cast_slice(b)));
                T::validate(&a, 0, 0).map(|()| a).map_err(|error| match error {
                    Error::NotFinite { index, .. } => T::overflow(index),
                    other => other,
                })
            }
            Operation::Transform(dft) => self.transform(&a, *dft),
            Operation::Export => Ok(a),
        }
    }
}

fn multiply_terms<A: Arithmetic>(arithmetic: A, products: &mut [A::Value], factors: &[A::Value]) {
    products.iter_mut().zip(factors).for_each(|(product, &factor)| *product = arithmetic.mul(factor, *product));
}

impl<T: DeviceCoefficient> Resident<T> {
    /// The number of terms.
    pub fn len(&self) -> usize {
        self.link.len
    }

    /// Whether there are no terms.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether the polynomial is in GPU memory. It is kept in main memory instead in these cases:
    ///
    /// - The engine uses no GPU, or uses [`Verify::Full`](crate::Verify::Full).
    /// - The polynomial is empty or larger than a storage binding, or the device has no room for it.
    /// - Its number of terms is more than a quarter of the modulus.
    /// - It consists of floats whose 2-norm is above 2^40, or is nonzero and below 2^-40.
    pub fn is_on_device(&self) -> bool {
        // The norm of floats is known only once they are checked. An error in that is for the next read to report.
        if self.ring.rules.prime.is_none() {
            _ = self.ring.in_session(0, |session| session.settle(&self.link, None));
        }
        self.link.state().on_device().is_some()
    }

    /// The whole product. Both operands must come from the same ring.
    pub fn multiply(&self, other: &Self) -> Result<Self> {
        self.apply(Operation::Multiply, other)
    }

    /// The sum. It has as many terms as the longer operand.
    pub fn add(&self, other: &Self) -> Result<Self> {
        self.apply(Operation::Add { subtract: false, shift: 0 }, other)
    }

    /// The difference `self - other`. It has as many terms as the longer operand.
    pub fn sub(&self, other: &Self) -> Result<Self> {
        self.apply(Operation::Add { subtract: true, shift: 0 }, other)
    }

    /// The term-by-term product, as used to multiply two transforms. Both operands must have the same length.
    pub fn pointwise(&self, other: &Self) -> Result<Self> {
        if self.len() != other.len() {
            return Err(Error::invalid(format!(
                "a pointwise product needs equal lengths, not {} and {}",
                self.len(),
                other.len()
            )));
        }
        self.apply(Operation::Termwise, other)
    }

    /// The same transform as [`Ring::fft`]. It runs on the device if the length is a power of two and at least 4.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring_mod::<u32>(998_244_353)?;
    /// let values = ring.upload(&[1, 1, 0, 0])?.fft()?;
    /// assert_eq!(values.pointwise(&values)?.ifft()?.to_vec()?, [1, 2, 1, 0]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn fft(&self) -> Result<Self> {
        self.transform(false)
    }

    /// Undoes [`fft`](Self::fft).
    pub fn ifft(&self) -> Result<Self> {
        self.transform(true)
    }

    fn transform(&self, inverse: bool) -> Result<Self> {
        let conjugate = self.ring.rules.modulus.is_some() == inverse;
        self.apply(Operation::Transform(Dft { count: 1, len: self.len(), conjugate, scaled: inverse }), self)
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
                self.window(0..cut)?
                    .apply(Operation::Add { subtract, shift: 0 }, &self.window(cut..self.len())?)?
                    .part(part)
            }
        }
    }

    /// Copies the terms to main memory, and checks them.
    pub fn to_vec(&self) -> Result<Vec<T>> {
        let mut terms = T::zeros(self.len())?;
        self.ring.in_session(self.len(), |session| session.settle(&self.link, Some(cast_slice_mut(&mut terms))))?;
        Ok(terms)
    }

    /// Checks the polynomial and copies it into a new GPU buffer with the usages `STORAGE`, `COPY_SRC` and `COPY_DST`.
    /// The buffer belongs to the device that was passed to [`EngineBuilder::device`](crate::EngineBuilder::device).
    pub fn to_buffer(&self) -> Result<RawBuffer> {
        let gpu = self.ring.engine.shared.gpu.open_given()?;
        if self.is_empty() {
            return Err(Error::invalid("a buffer cannot be empty"));
        }
        let copy = self.apply(Operation::Export, self)?;
        self.ring.in_session(self.len(), |session| {
            session.settle(&copy.link, None)?;
            let held = match copy.link.state().on_device() {
                Some((held, ..)) if held.is_exported() => held,
                _ => session.export(&gpu, cast_slice(&copy.to_vec()?))?,
            };
            Ok(held.raw().clone())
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
        ring.resident(0, |session| session.apply(operation, [&self.link, &other.link]))
    }
}
