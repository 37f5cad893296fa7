//! Arrays that stay in GPU memory between operations.

mod array_ring;
mod axes;
mod plan;
mod transform;
mod untyped;

pub(super) use axes::Axes;
pub use plan::GpuPlan;
pub use transform::Transform;

use super::{Coefficient, Engine, Part, Ring, Rns};
use crate::algebra::arrays::lane_of;
use crate::error::{Error, Result};
use crate::gpu::RawBuffer;
use crate::lanes::{ArrayLane, Words};
use crate::lean::Collected;
use crate::lowering::{FieldElement, Residue, Rules, U256};
use crate::plan::Dims;
use crate::stop::{self, Stop};
use array_ring::ArrayRing;
use bytemuck::{Pod, cast_slice, cast_slice_mut, pod_collect_to_vec};
use num_complex::Complex;
use std::marker::PhantomData;
use std::ops::Range;
use untyped::Untyped;

/// The coefficient types that a [`Resident`] can hold: `f32`, [`Complex<f32>`], and `i32`, `u32`, `u64` or [`U256`] modulo
/// a prime. The last three and [`FieldElement`] may also be the elements of an extension field.
pub trait DeviceCoefficient: Coefficient + Sampled {}

/// The private half of [`DeviceCoefficient`].
pub trait Sampled: Pod {
    #[doc(hidden)]
    const IS_SIGNED: bool = false;

    #[doc(hidden)]
    fn lane(rules: &Rules) -> stop::Result<ArrayLane> {
        lane_of(rules).ok_or_else(|| Stop::invalid("integers stay on the device only modulo 2 or an odd prime"))
    }
}

// It is also the type of integer literals that nothing else gives one.
impl DeviceCoefficient for i32 {}
impl Sampled for i32 {
    const IS_SIGNED: bool = true;
}

impl DeviceCoefficient for u32 {}
impl DeviceCoefficient for u64 {}
impl DeviceCoefficient for U256 {}
impl Sampled for u32 {}
impl Sampled for u64 {}
impl Sampled for U256 {}

impl<R: Residue, const D: usize> DeviceCoefficient for FieldElement<R, D> {}
impl<R: Residue, const D: usize> Sampled for FieldElement<R, D> {}

macro_rules! device_floats {
    ($($name:ty),*) => {$(
        impl DeviceCoefficient for $name {}

        impl Sampled for $name {
            fn lane(rules: &Rules) -> stop::Result<ArrayLane> {
                let refusal = || Stop::invalid("correctly rounded products cannot stay on the device");
                (!rules.exact).then_some(ArrayLane::Floats { real: size_of::<Self>() == 4 }).ok_or_else(refusal)
            }
        }
    )*};
}
device_floats!(f32, Complex<f32>);

/// An array that stays in GPU memory between operations. [`Ring::upload`] and [`Ring::copy_buffer`] create one.
///
/// It is one polynomial, or after [`reshape`](Self::reshape) a matrix that is stored by rows. Products, sums and parts
/// treat each row as a polynomial, and an operand with a single row serves every row of the other.
///
/// [`Rns::upload`] creates one in a residue number system. Its shape and its length leave out the primes. An array over an
/// extension field has all operations but transforms and inversion, and its pointwise products need equal shapes.
/// The same holds modulo 2.
///
/// Operations return without waiting for the GPU. When an array is read, all the operations that produced it are
/// checked together, in one round trip that transfers a few words of each result. So an error in an operation may not
/// be reported until then.
///
/// If there is no GPU, or an array cannot be held or checked on it, the array is kept in main memory and gives the same
/// results. [`Stats::host_steps`](crate::Stats::host_steps) counts every step that the host does. If the device that
/// holds an array is lost, using the array gives an error on every back end.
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
pub struct Resident<T: DeviceCoefficient>(Untyped, PhantomData<fn(T) -> T>);

impl<T: DeviceCoefficient> std::fmt::Debug for Resident<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Resident");
        fields.field("terms", &self.len()).field("is_on_device", &self.0.rows.is_on_device()).finish_non_exhaustive()
    }
}

fn typed<T: DeviceCoefficient>(untyped: stop::Result<Untyped>) -> Result<Resident<T>> {
    Ok(Resident(untyped?, PhantomData))
}

/// A buffer holds terms as the shaders do.
fn refuse_buffers(ring: &ArrayRing, bytes: usize) -> Result<()> {
    let bits = 32 * ring.lane().width();
    let refusal =
        || Error::invalid(format!("in a buffer, a residue of this modulus has {bits} bits; use the type of that size"));
    ring.refuse_compound("an application's buffer")?;
    (8 * bytes == bits).then_some(()).ok_or_else(refusal)
}

fn words<T: DeviceCoefficient>(terms: &[T]) -> Words<'_> {
    Words::new(cast_slice(terms), size_of::<T>() / 4, T::IS_SIGNED)
}

impl Engine {
    /// Puts a polynomial over GF(2) on the engine's device, as an array modulo 2. It is given as for
    /// [`multiply_packed`](Self::multiply_packed), and is unpacked on the device, where each term takes a word.
    ///
    /// ```
    /// let p = polymul::Engine::default().upload_packed(&[0b11])?;
    /// assert_eq!(p.multiply_part(&p, polymul::Part::Cyclic(70))?.to_packed()?, [0b101, 0]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn upload_packed(&self, words: &[u64]) -> Result<Resident<u32>> {
        typed(Untyped::unpacked(self.ring_mod::<u32>(2)?.for_arrays()?, words))
    }
}

impl Rns {
    fn upload_in(&self, x: &[u64], count: usize, waiting: fn(ArrayRing) -> ArrayRing) -> Result<Resident<u64>> {
        let ring = ArrayRing::new(
            &self.rings[0].engine,
            self.rings.iter().map(|ring| ring.rules.clone()).collected(),
            u64::lane,
        )?;
        let (ring, dims) = (waiting(ring), Dims { rows: count, columns: self.terms(x, count)? });
        typed(ring.upload(words(x), dims).map(|rows| Untyped { ring, rows, is_matrix: count != 1 }))
    }

    /// Puts `count` polynomials on the engine's device, as the rows of an array. A single one has one axis. No prime may be 2.
    pub fn upload(&self, x: &[u64], count: usize) -> Result<Resident<u64>> {
        self.upload_in(x, count, |ring| ring)
    }

    /// The same for code that must not block, as [`Ring::upload_async`] is.
    pub async fn upload_async(&self, x: &[u64], count: usize) -> Result<Resident<u64>> {
        self.upload_in(x, count, ArrayRing::awaited)
    }
}

impl<T: DeviceCoefficient> Ring<T> {
    fn for_arrays(&self) -> Result<ArrayRing> {
        Ok(ArrayRing::new(&self.engine, vec![self.rules.clone()], T::lane)?)
    }

    fn for_buffers(&self) -> Result<ArrayRing> {
        self.for_arrays().and_then(|ring| refuse_buffers(&ring, size_of::<T>()).map(|()| ring))
    }

    fn upload_in(ring: ArrayRing, p: &[T], signed: bool) -> Result<Resident<T>> {
        let rows = ring.upload(Words { signed, ..words(p) }, Dims::flat(p.len()))?;
        let array = Untyped { ring, rows, is_matrix: false };
        // Floats that went to the device have a finite norm.
        if !array.rows.is_on_device() {
            T::validate(p, 0, 0)?;
        }
        typed(Ok(array))
    }

    /// Puts a polynomial on the engine's device. In a browser, which cannot block, it stays in main memory: use
    /// [`upload_async`](Self::upload_async) there.
    pub fn upload(&self, p: &[T]) -> Result<Resident<T>> {
        Self::upload_in(self.for_arrays()?, p, T::IS_SIGNED)
    }

    /// Like [`upload`](Self::upload), for code that must not block. No operation on the array, or on any made from it,
    /// waits for the device. One that needs a result on the host is put off until [`Resident::to_vec_async`] or
    /// [`Resident::check_async`] is awaited.
    ///
    /// ```
    /// # pollster::block_on(async {
    /// let ring = polymul::Engine::builder().build_async().await?.ring_mod::<u32>(998_244_353)?;
    /// let a = ring.upload_async(&[1, 1]).await?;
    /// assert_eq!(a.multiply(&a)?.add(&a)?.to_vec_async().await?, [2, 3, 1]);
    /// # Ok::<(), polymul::Error>(())
    /// # })?;
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub async fn upload_async(&self, p: &[T]) -> Result<Resident<T>> {
        Self::upload_in(self.for_arrays()?.awaited(), p, T::IS_SIGNED)
    }

    /// Copies the first `len` terms of a GPU buffer, without passing them through main memory. The copy includes the
    /// effects of all work submitted so far.
    ///
    /// The buffer must have the usages `STORAGE` and `COPY_SRC`, must not be mapped, and must belong to the device that
    /// was passed to [`EngineBuilder::device`](crate::EngineBuilder::device). A complex term is a `vec2<f32>`. Residues
    /// are unsigned and need not be reduced. `T` must be the narrowest of `u32`, `u64` and [`U256`] that holds them, or `i32`
    /// in place of `u32`.
    pub fn copy_buffer(&self, buffer: &RawBuffer, len: usize) -> Result<Resident<T>> {
        let ring = self.for_buffers()?;
        match ring.adopt(buffer, len)? {
            Ok(rows) => typed(Ok(Untyped { ring, rows, is_matrix: false })),
            Err(words) => Self::upload_in(ring, &pod_collect_to_vec(&words), false),
        }
    }

    /// Plans an **unchecked** transform of the application's buffer `x`, which is given with the shape of its array, into
    /// the start of `out`. The two may be one buffer. The length must be a power of two.
    ///
    /// The buffers are as for [`copy_buffer`](Self::copy_buffer), but `out` needs the usages `STORAGE` and `COPY_DST`.
    pub fn plan_transform(&self, transform: &Transform, x: (&RawBuffer, &[usize]), out: &RawBuffer) -> Result<GpuPlan> {
        Ok(self.for_buffers()?.plan_transform(transform, x, out)?)
    }

    /// Plans an **unchecked** product of the rows of two buffers, as [`Resident::multiply_part`] makes it. The buffers are
    /// as for [`plan_transform`](Self::plan_transform).
    pub fn plan_product(
        &self,
        a: (&RawBuffer, &[usize]),
        b: (&RawBuffer, &[usize]),
        part: Part,
        out: &RawBuffer,
    ) -> Result<GpuPlan> {
        Ok(self.for_buffers()?.plan_product(a, b, &part, out)?)
    }
}

impl<T: DeviceCoefficient> Resident<T> {
    /// The number of terms, in all rows together.
    pub fn len(&self) -> usize {
        self.0.axes().dims.len()
    }

    /// Whether there are no terms.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The length of its one axis, or its rows and columns.
    pub fn shape(&self) -> Vec<usize> {
        self.0.axes().shape()
    }

    /// The same terms with another shape of one or two axes. Nothing is copied.
    pub fn reshape(&self, shape: &[usize]) -> Result<Self> {
        typed(self.0.reshape(shape))
    }

    /// Whether the array is in GPU memory. It is kept in main memory instead in these cases:
    ///
    /// - The engine uses no GPU, or uses [`Verify::Full`](crate::Verify::Full).
    /// - The array is empty, or the device has no room for it.
    /// - It has more terms than the check allows for its modulus. That is about 4 billion for a modulus above 2^18, at
    ///   least 2^30 above 1448, and at least 2^20 from 257.
    /// - It consists of floats whose 2-norm is above 2^40, or is nonzero and below 2^-40.
    pub fn is_on_device(&self) -> bool {
        // The norm of floats is known only once they are checked. An error in that is for the next read to report.
        if self.0.ring.lane().is_float() && !self.0.ring.is_awaited() {
            _ = self.0.settle(None);
        }
        self.0.rows.is_on_device()
    }

    /// The whole product of each pair of rows. Both operands must come from the same ring.
    pub fn multiply(&self, other: &Self) -> Result<Self> {
        self.multiply_part(other, Part::Whole)
    }

    /// That part of the product of each pair of rows.
    ///
    /// ```
    /// use polymul::{Engine, Part};
    ///
    /// let ring = Engine::default().ring_mod::<u32>(3329)?;
    /// let rows = ring.upload(&[1, 2, 3, 4])?.reshape(&[2, 2])?;
    /// // Each times x, modulo x^2 + 1.
    /// assert_eq!(rows.multiply_part(&ring.upload(&[0, 1])?, Part::Negacyclic(2))?.to_vec()?, [3327, 1, 3325, 3]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn multiply_part(&self, other: &Self, part: Part) -> Result<Self> {
        typed(self.0.multiply(&other.0, part))
    }

    /// That part of the sum of the products of each pair of rows, as [`Ring::dot`] makes it. The result has one axis.
    pub fn dot(&self, other: &Self, part: Part) -> Result<Self> {
        typed(self.0.dot(&other.0, part))
    }

    /// That part of a product of matrices, as [`Ring::matmul`] makes it. Each entry of a matrix is a row of its array.
    pub fn matmul(&self, other: &Self, sides: [usize; 3], part: Part) -> Result<Self> {
        typed(self.0.matmul(&other.0, sides, part))
    }

    /// In a residue number system, the residues modulo each prime as integers of the whole system, as a key switch needs
    /// them. The result has all rows of the first prime, then those of the second, and so on.
    pub fn digits(&self) -> Result<Self> {
        typed(self.0.digits())
    }

    /// The sum. Its rows have as many terms as the longer operand's.
    pub fn add(&self, other: &Self) -> Result<Self> {
        typed(self.0.add(&other.0, false))
    }

    /// The difference `self - other`. Its rows have as many terms as the longer operand's.
    pub fn sub(&self, other: &Self) -> Result<Self> {
        typed(self.0.add(&other.0, true))
    }

    /// The term-by-term product, as used to multiply two transforms. The rows of both operands must have the same length,
    /// unless one operand is a matrix of a single column, which then serves every column of the other.
    pub fn pointwise(&self, other: &Self) -> Result<Self> {
        typed(self.0.pointwise(&other.0))
    }

    fn terms(values: &[T]) -> Result<Words<'_>> {
        Ok(T::validate(values, 1, 0).map(|()| words(values))?)
    }

    /// Every term times a constant.
    pub fn scale(&self, factor: T) -> Result<Self> {
        typed(self.0.scale(Self::terms(&[factor])?))
    }

    /// The inverse of every term. A zero among residues gives [`Error::NotInvertible`] or
    /// [`Error::NotInvertibleWide`], at the latest when the result is read. Floats are inverted on the host.
    pub fn batch_inverse(&self) -> Result<Self> {
        typed(self.0.batch_inverse())
    }

    /// The weighted sum along an axis, with one weight for each index of that axis. Along axis 1 of a matrix, this is the
    /// weighted sum of its columns. The result has one axis.
    ///
    /// ```
    /// let matrix = polymul::Engine::default().ring_mod::<u32>(97)?.upload(&[1, 2, 3, 4, 5, 6])?.reshape(&[3, 2])?;
    /// assert_eq!(matrix.combine(&[10, 1], 1)?.to_vec()?, [12, 34, 56]);
    /// assert_eq!(matrix.evaluate(&[0, 2], 0)?.to_vec()?, [1, 2, 27, 34]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn combine(&self, weights: &[T], axis: usize) -> Result<Self> {
        typed(self.0.combine(Self::terms(weights)?, axis))
    }

    /// The values at some points of the polynomials whose coefficients lie along an axis. In the result, that axis runs
    /// over the points. Each point takes one pass over the array.
    pub fn evaluate(&self, points: &[T], axis: usize) -> Result<Self> {
        typed(self.0.evaluate(Self::terms(points)?, axis))
    }

    /// Every `step`th index of a range of an axis. A negative step starts from the last index of the range.
    pub fn slice(&self, axis: usize, range: Range<usize>, step: isize) -> Result<Self> {
        typed(self.0.slice(axis, range, step))
    }

    /// A transform or an extension with any options. It runs on the device if its length is a power of two.
    pub fn transform(&self, transform: &Transform) -> Result<Self> {
        typed(self.0.transform(transform))
    }

    /// The same transform as [`Ring::fft`], of each row.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring_mod::<u32>(998_244_353)?;
    /// let values = ring.upload(&[1, 1, 0, 0])?.fft()?;
    /// assert_eq!(values.pointwise(&values)?.ifft()?.to_vec()?, [1, 2, 1, 0]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn fft(&self) -> Result<Self> {
        self.transform(&Transform::forward())
    }

    /// Undoes [`fft`](Self::fft).
    pub fn ifft(&self) -> Result<Self> {
        self.transform(&Transform::inverse())
    }

    /// A window of the terms of each row, or its remainder modulo x^n - 1 or x^n + 1.
    pub fn part(&self, part: Part) -> Result<Self> {
        typed(self.0.part(part))
    }

    fn room(&self) -> Result<Vec<T>> {
        Ok(T::zeros(self.len().saturating_mul(self.0.ring.lanes.len()))?)
    }

    /// Copies the terms to main memory, row after row, and checks them.
    pub fn to_vec(&self) -> Result<Vec<T>> {
        let mut terms = self.room()?;
        self.0.settle(Some((cast_slice_mut(&mut terms), size_of::<T>() / 4)))?;
        Ok(terms)
    }

    /// The same for an array modulo 2, with 64 terms in each word, lowest bit first. Each row starts a new word.
    pub fn to_packed(&self) -> Result<Vec<u64>> {
        Ok(self.0.packed()?)
    }

    /// The async form of [`to_vec`](Self::to_vec).
    pub async fn to_vec_async(&self) -> Result<Vec<T>> {
        let mut terms = self.room()?;
        self.0.settle_async(Some((cast_slice_mut(&mut terms), size_of::<T>() / 4))).await?;
        Ok(terms)
    }

    /// Awaits and checks the operations that produced the array, without reading it. That frees the arrays which were
    /// kept only for their check.
    pub async fn check_async(&self) -> Result<()> {
        Ok(self.0.settle_async(None).await?)
    }

    /// Checks the array and copies it into a new GPU buffer with the usages `STORAGE`, `COPY_SRC` and `COPY_DST`. The
    /// buffer belongs to the device that was passed to [`EngineBuilder::device`](crate::EngineBuilder::device).
    pub fn to_buffer(&self) -> Result<RawBuffer> {
        refuse_buffers(&self.0.ring, size_of::<T>())?;
        Ok(self.0.to_buffer()?)
    }
}
