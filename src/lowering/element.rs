//! The traits that each coefficient type implements.

use crate::execution::Job;
use crate::execution::split::Cluster;
use crate::lanes::{ExtensionField, Modular, Modulus, Prime, WideModulus, Words};
use crate::plan::{Dft, Shape, Target};
use crate::runtime::memory;
use crate::runtime::pending::{Pending, ready};
use crate::stop::{Result, Stop};
use num_bigint::BigUint;
use std::io;
use std::sync::Arc;

/// What a ring adds to the arithmetic of its type.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rules {
    pub modulus: Option<Modulus>,
    /// The modulus again, if it has a lane.
    pub prime: Option<Prime>,
    /// In place of both, above 2^64.
    pub wide: Option<Arc<WideModulus>>,
    /// In place of all three.
    pub field: Option<Arc<ExtensionField>>,
    pub exact: bool,
}

impl Rules {
    pub fn modulo(modulus: Modulus) -> Self {
        Self { modulus: Some(modulus), prime: Prime::new(&modulus), ..Self::default() }
    }

    /// For a modulus above 2^64.
    pub fn modulo_wide(modulus: &BigUint) -> Self {
        Self { wide: Some(WideModulus::new(modulus.clone()).into()), ..Self::default() }
    }

    /// Those of the residues that make up a coefficient of a field.
    pub fn below(field: &ExtensionField) -> Self {
        Self { modulus: Some(field.base), prime: field.prime, ..Self::default() }
    }

    /// Residues of `width` words.
    pub fn target(&self, width: usize) -> Target {
        Target::residues(self.modulus, self.prime, width)
    }

    /// An extension field counts too.
    pub fn has_modulus(&self) -> bool {
        self.modulus.is_some() || self.wide.is_some() || self.field.is_some()
    }

    /// For what an extension field does not have.
    pub fn refuse_field(&self, what: &str) -> Result<()> {
        self.field
            .as_ref()
            .map_or(Ok(()), |_| Err(Stop::invalid(format!("{what} is not supported in an extension field"))))
    }

    pub fn has_prime_modulus(&self) -> bool {
        self.prime.is_some()
            || self.modulus.is_some_and(|modulus| modulus.is_prime())
            || self.wide.as_ref().is_some_and(|modulus| modulus.is_prime())
    }

    /// The modulus, the characteristic of an extension field, or 0.
    pub fn big_modulus(&self) -> BigUint {
        let narrow = || {
            self.modulus
                .or(self.field.as_ref().map(|field| field.base))
                .map_or(0, |modulus| u128::from(modulus.largest()) + 1)
                .into()
        };
        self.wide.as_ref().map_or_else(narrow, |wide| wide.value().clone())
    }
}

pub fn no_roots() -> Stop {
    Stop::invalid("a transform needs complex floats or a prime modulus")
}

/// A batch of products in a ring.
pub struct Factors<'a, P: ?Sized> {
    pub rules: &'a Rules,
    pub shape: Shape,
    pub operands: [&'a P; 2],
    /// Whether the second operand is the first again, item for item.
    pub is_square: bool,
}

impl<'a, T> Factors<'a, [T]> {
    pub fn new(rules: &'a Rules, shape: Shape, operands: [&'a [T]; 2]) -> Self {
        Self { rules, shape, operands, is_square: std::ptr::eq(operands[0], operands[1]) && shape.a_len == shape.b_len }
    }
}

/// A polynomial that is read in pieces, such as one in a file.
pub trait Source<T>: Sync {
    /// The number of terms.
    fn terms(&self) -> usize;

    /// Fills `out` with consecutive terms, beginning at degree `start`. The range is always within the polynomial.
    /// `out` starts as zeros, so only the nonzero terms need be written. Terms may be read several times, and in any
    /// order.
    fn read(&self, start: usize, out: &mut [T]) -> io::Result<()>;
}

pub type Sources<'a, T> = Factors<'a, dyn Source<T> + 'a>;

/// Takes a result in order.
pub type Sink<'a, T> = dyn FnMut(&[T]) -> Result<()> + Send + 'a;

/// Makes a result, as the target lays it out, of two operands that need not be reduced.
pub type WordWork<'a> = dyn Fn(Job, [Words; 2], &Target, &mut [u32]) -> Result<()> + 'a;

/// The private half of [`Coefficient`](crate::Coefficient).
pub trait Element: Clone + PartialEq + std::fmt::Debug + num_traits::Zero + Send + Sync + 'static {
    #[doc(hidden)]
    fn zeros(len: usize) -> Result<Vec<Self>> {
        memory::filled(len, Self::zero())
    }

    /// Refuses values that no product can take. `first` is the index of the first of them in its operand.
    #[doc(hidden)]
    fn validate(_values: &[Self], _operand: usize, _first: usize) -> Result<()> {
        Ok(())
    }

    /// Refuses a ring in which the type has no arithmetic.
    #[doc(hidden)]
    fn refuse_rules(_: &Rules) -> Result<()> {
        Ok(())
    }

    #[doc(hidden)]
    fn multiply<'a>(job: Job<'a>, factors: &'a Factors<[Self]>, out: &'a mut [Self]) -> Pending<'a>;

    /// One whole product, if it is so short that it needs no plan. It starts no thread, and may not be cancelled.
    #[doc(hidden)]
    fn multiply_short(_: &Job, _: &Rules, _operands: [&[Self]; 2], _out: &mut [Self]) -> Option<Result<()>> {
        None
    }

    /// Refuses a type that has no transforms without a modulus.
    #[doc(hidden)]
    fn refuse_transform() -> Result<()> {
        Err(no_roots())
    }

    /// A single sequence may have any number of terms but none, which are taken modulo x^len - 1.
    #[doc(hidden)]
    fn transform<'a>(_: Job<'a>, _: Dft, _x: &'a [Self], _out: &'a mut [Self]) -> Pending<'a> {
        ready(Err(no_roots()))
    }

    /// The words of values that are stored as such, with the way to read them.
    #[doc(hidden)]
    fn own_words<'a>(_: &Rules, _: &'a mut [Self]) -> Option<(Target, &'a mut [u32])> {
        None
    }

    /// Runs `work` on the operands as words, which only integers can.
    #[doc(hidden)]
    fn as_words(_: Job, _: &Rules, _: [&[Self]; 2], _out: &mut [Self], _work: &WordWork) -> Result<()> {
        Err(Stop::invalid("only integers can be residues"))
    }

    /// The same for work that is linear in each operand, as sums of products are. Any type has that.
    #[doc(hidden)]
    fn bilinear(job: Job, rules: &Rules, operands: [&[Self]; 2], out: &mut [Self], work: &WordWork) -> Result<()> {
        Self::as_words(job, rules, operands, out, work)
    }

    /// Whether [`multiply_split`](Self::multiply_split) does more than refuse.
    #[doc(hidden)]
    fn can_split(_: &Rules) -> bool {
        true
    }

    /// One product whose operands are not in memory, or this rank's part of one.
    #[doc(hidden)]
    fn multiply_split(
        job: Job,
        cluster: Option<&dyn Cluster>,
        factors: &Sources<Self>,
        write: &mut Sink<Self>,
    ) -> Result<()>;
}

/// The private half of [`Integer`](crate::Integer).
pub trait Whole: Element {
    #[doc(hidden)]
    const NAME: &str;
    /// The most bits in a residue that the type holds.
    #[doc(hidden)]
    const RESIDUE_BITS: u64;
}
