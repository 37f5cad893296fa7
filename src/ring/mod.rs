//! Coefficient types: how each is lowered to words or floats, and lifted back.

mod big;
pub(crate) mod fixed_point;
pub(crate) mod floats;
mod fourier;
mod integers;
pub(crate) mod kronecker;
mod product;
pub(crate) mod resident;
pub(crate) mod stream;

pub use product::{Operand, Part, Prepared, Product};
pub use resident::{DeviceCoefficient, Resident};
pub use stream::Source;

use crate::algebra::Scalar;
use crate::arith::{Modulus, Prime, Words};
use crate::engine::Job;
use crate::engine::fourier::residues;
use crate::plan::{Fourier, Shape, Target};
use crate::{Engine, Error, Result};
use std::marker::PhantomData;

/// A type that polynomials are made of: `i8` to `i128`, `u8` to `u128`, [`BigInt`](crate::BigInt), `f32`, `f64`, and
/// [`Complex`](crate::Complex) of either float. No other type can implement it.
pub trait Coefficient: Element + Scalar {}

/// The coefficient types that are integers, and so can be residues.
pub trait Integer: Coefficient + Whole {}

/// The private half of [`Coefficient`].
pub trait Element: Clone + PartialEq + std::fmt::Debug + num_traits::Zero + Send + Sync + 'static {
    #[doc(hidden)]
    fn zeros(len: usize) -> Result<Vec<Self>>;

    /// Refuses values that no product can take. `first` is the index of the first of them in its operand.
    #[doc(hidden)]
    fn validate(_values: &[Self], _operand: usize, _first: usize) -> Result<()> {
        Ok(())
    }

    #[doc(hidden)]
    fn multiply(job: Job, rules: &Rules, shape: Shape, operands: [&[Self]; 2], out: &mut [Self]) -> Result<()>;

    /// Refuses a ring that has no root of unity of order `len`.
    #[doc(hidden)]
    fn refuse_transform(rules: &Rules, len: usize) -> Result<()> {
        residues::field(rules.modulus, len).map(drop)
    }

    /// A single sequence may have any number of terms but none, which are taken modulo x^len - 1.
    #[doc(hidden)]
    fn transform(job: Job, rules: &Rules, fourier: Fourier, x: &[Self], out: &mut [Self]) -> Result<()> {
        Self::as_residues(job, rules, [x, &[]], out, &|job, [x, _], target, out| {
            residues::transform(job, fourier, x, target, out)
        })
    }

    /// Runs `work` on the operands as words. The rules have a modulus, which only those of an [`Integer`] can.
    #[doc(hidden)]
    fn as_residues(_: Job, _: &Rules, _: [&[Self]; 2], _out: &mut [Self], _work: &ResidueWork) -> Result<()> {
        Err(Error::invalid("only integers can be residues"))
    }

    /// One product whose operands are not in memory, or without `b` a square.
    #[doc(hidden)]
    fn multiply_split(
        job: Job,
        rules: &Rules,
        shape: Shape,
        operands: (&dyn Source<Self>, Option<&dyn Source<Self>>),
        write: &mut dyn FnMut(&[Self]) -> Result<()>,
    ) -> Result<()>;
}

/// Makes residues, as the target lays them out, of two operands that need not be reduced.
pub type ResidueWork<'a> = dyn Fn(Job, [Words; 2], &Target, &mut [u32]) -> Result<()> + 'a;

/// The private half of [`Integer`].
pub trait Whole: Element {
    #[doc(hidden)]
    const NAME: &str;
    /// The largest residue that the type holds.
    #[doc(hidden)]
    const MAX_RESIDUE: u64;
}

/// What a ring adds to the arithmetic of its type.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rules {
    pub modulus: Option<Modulus>,
    /// The modulus again, if it can be a lane.
    pub prime: Option<Prime>,
    pub exact: bool,
}

/// Polynomials with coefficients of type `T`, perhaps modulo an integer, on an [`Engine`].
///
/// Results have the operands' type. Integers are exact, or an [`Error::Overflow`]. Each coefficient of a float product
/// is within a few rounding errors of the product of the operands' 2-norms, unless the ring is [`exact`](Self::exact).
///
/// ```
/// use polymul::{Engine, Part};
///
/// let ring = Engine::default().ring::<i64>();
/// assert_eq!(ring.multiply(&[1, 1], &[1, -1])?, [1, 0, -1]);
/// assert_eq!(ring.product(&[1, 1], &[1, -1]).part(Part::Negacyclic(2)).compute()?, [2, 0]);
/// # Ok::<(), polymul::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ring<T> {
    pub(crate) engine: Engine,
    pub(crate) rules: Rules,
    coefficients: PhantomData<fn(T) -> T>,
}

impl Engine {
    /// Polynomials over the integers, the reals or the complex numbers, as `T` says.
    pub fn ring<T: Coefficient>(&self) -> Ring<T> {
        Ring { engine: self.clone(), rules: Rules::default(), coefficients: PhantomData }
    }

    /// Polynomials modulo any integer from 1 to 2^64 whose residues fit `T`; `u32` is the fastest type. Operands may be
    /// negative or unreduced, and results are reduced.
    pub fn ring_mod<T: Integer>(&self, modulus: u128) -> Result<Ring<T>> {
        let modulus = Modulus::new(modulus)?;
        if modulus.largest() > T::MAX_RESIDUE {
            return Err(Error::invalid(format!("residues modulo {} do not fit {}", modulus.value(), T::NAME)));
        }
        Ok(Ring { rules: Rules { modulus: Some(modulus), prime: Prime::new(&modulus), exact: false }, ..self.ring() })
    }
}

impl<T: Coefficient> Ring<T> {
    /// The same ring with every coefficient of a float product correctly rounded, to nearest and ties to even. Time and
    /// memory grow with the range of the operands' exponents. Integer products are exact anyway.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<f64>().exact();
    /// assert_eq!(ring.multiply(&[1e100, 1.0, -1e100], &[1.0, 1.0, 1.0])?[2], 1.0);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    #[must_use]
    pub fn exact(mut self) -> Self {
        self.rules.exact = true;
        self
    }

    /// The whole product. The same slice twice is a square, which is transformed once.
    pub fn multiply(&self, a: &[T], b: &[T]) -> Result<Vec<T>> {
        self.product(a, b).compute()
    }
}
