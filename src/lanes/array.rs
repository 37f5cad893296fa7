//! The lanes that an array on a device can be in, and arithmetic on single terms of any of them.

use super::{Arithmetic, Floats, Lane, Limbs, Modular, Montgomery, TransformField, unit_root, with_transform_field};
use bytemuck::{Pod, bytes_of, bytes_of_mut, cast_slice, cast_slice_mut, pod_read_unaligned};
use num_complex::Complex;

/// A reduced residue, or the bits of a `Complex<f64>`. All zeros are zero in either.
pub type AnyTerm = Limbs<4>;

pub fn any_term(value: impl Pod) -> AnyTerm {
    let mut term = AnyTerm::default();
    bytes_of_mut(&mut term)[..size_of_val(&value)].copy_from_slice(bytes_of(&value));
    term
}

pub fn own_term<V: Pod>(term: AnyTerm) -> V {
    pod_read_unaligned(&bytes_of(&term)[..size_of::<V>()])
}

/// Arithmetic on terms that are stored as words.
pub trait Storing: Arithmetic {
    /// A residue must be reduced, and as wide as a value.
    fn load(words: &[u32]) -> Self::Value;
    fn store(value: Self::Value, words: &mut [u32]);
}

impl<F: Modular> Storing for F {
    #[inline(always)]
    fn load(words: &[u32]) -> F::Value {
        pod_read_unaligned(cast_slice(&words[..F::WIDTH]))
    }

    #[inline(always)]
    fn store(value: F::Value, words: &mut [u32]) {
        cast_slice_mut(&mut words[..F::WIDTH]).copy_from_slice(bytes_of(&value));
    }
}

/// The host computes with f32 terms in f64.
impl Storing for Floats<Complex<f64>> {
    #[inline(always)]
    fn load(words: &[u32]) -> Complex<f64> {
        let part = |at: usize| words.get(at).map_or(0.0, |&bits| f32::from_bits(bits).into());
        Complex::new(part(0), part(1))
    }

    #[inline(always)]
    fn store(value: Complex<f64>, words: &mut [u32]) {
        words.iter_mut().zip([value.re, value.im]).for_each(|(word, part)| *word = (part as f32).to_bits());
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArrayLane {
    /// Of f32.
    Floats {
        real: bool,
    },
    Residues(TransformField),
}

/// Evaluates an expression with a name bound to the [`Storing`] of an [`ArrayLane`].
macro_rules! with_array_lane {
    ($lane:expr, |$name:ident| $body:expr) => {
        match $lane.field() {
            Some(field) => $crate::lanes::with_transform_field!(field, |$name| $body),
            None => {
                let $name = $crate::lanes::Floats::<num_complex::Complex<f64>>::default();
                $body
            }
        }
    };
}
pub(crate) use with_array_lane;

impl ArrayLane {
    /// The lane must have shaders.
    pub fn of(lane: Lane) -> Self {
        lane.prime().map_or(Self::Floats { real: lane.is_real() }, |prime| Self::Residues(TransformField::Words(prime)))
    }

    /// The same lane, unless it is the 256-bit one, which has no kernels for products.
    pub fn narrow(self) -> Option<Lane> {
        match self {
            Self::Floats { real } => Some(Lane::Floats { double: false, real }),
            Self::Residues(TransformField::Words(prime)) => Some(Lane::Prime(prime)),
            Self::Residues(TransformField::Below256(_)) => None,
        }
    }

    pub fn field(self) -> Option<TransformField> {
        if let Self::Residues(field) = self { Some(field) } else { None }
    }

    pub fn is_float(self) -> bool {
        self.field().is_none()
    }

    /// The lane of a transform's points.
    pub fn of_points(self) -> Self {
        if self.is_float() { Self::Floats { real: false } } else { self }
    }

    /// Words in a term.
    pub fn width(self) -> usize {
        match self {
            Self::Floats { real } => 2 - usize::from(real),
            Self::Residues(field) => field.width(),
        }
    }

    /// From one or two f32, or from an unsigned integer of any width.
    pub fn term(self, words: &[u32]) -> AnyTerm {
        match self.field() {
            Some(field) => with_transform_field!(field, |field| any_term(field.reduce_words(words, false))),
            None => any_term(Floats::<Complex<f64>>::load(words)),
        }
    }

    /// A term as it is stored, followed by zeros.
    pub fn words(self, term: AnyTerm) -> [u32; 8] {
        let mut words = [0; 8];
        match self {
            Self::Floats { .. } => Floats::<Complex<f64>>::store(own_term(term), &mut words),
            Self::Residues(_) => words = bytemuck::cast(term),
        }
        words
    }

    pub fn integer(self, value: i64) -> AnyTerm {
        if self.is_float() {
            return any_term(value as f64);
        }
        let magnitude = self.term(cast_slice(&[value.unsigned_abs()]));
        let negated = || with_array_lane!(self, |lane| any_term(lane.sub(Default::default(), own_term(magnitude))));
        if value < 0 { negated() } else { magnitude }
    }

    pub fn mul(self, x: AnyTerm, y: AnyTerm) -> AnyTerm {
        with_array_lane!(self, |lane| any_term(lane.mul(own_term(x), own_term(y))))
    }

    pub fn pow(self, base: AnyTerm, exponent: usize) -> AnyTerm {
        (0..usize::BITS - exponent.leading_zeros()).rev().fold(self.integer(1), |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    /// The absolute value of a float. Residues have none, and give 0.
    pub fn magnitude(self, term: AnyTerm) -> f64 {
        if self.is_float() { own_term::<Complex<f64>>(term).norm() } else { 0.0 }
    }

    /// A term as a factor for the shaders, for values that have been through so many `products` of two terms. In a prime
    /// lane each of those leaves out a factor of the radix.
    pub fn factor(self, term: AnyTerm, products: u32) -> [u32; 8] {
        let Some(field) = self.field() else { return self.words(term) };
        let raised = |term, _| with_transform_field!(field, |field| any_term(field.montgomery(own_term(term))));
        self.words((0..=products).fold(term, raised))
    }

    /// Some root of unity of an order that is a power of two, if the lane has one.
    pub fn root(self, order: usize) -> Option<AnyTerm> {
        let Some(field) = self.field() else {
            return (self.width() == 2).then(|| any_term(unit_root(1, order as u64)));
        };
        with_transform_field!(field, |field| {
            let largest = num_bigint::BigUint::from_slice(cast_slice(&[field.largest()]));
            (largest.trailing_zeros() >= Some(order.ilog2().into())).then_some(())?;
            let exponent = (largest / order).to_u32_digits();
            let mut roots = (1..).map(|base| field.pow_words(field.word(base), &exponent));
            roots.find(|&root| order == 1 || field.pow(root, order as u64 / 2) == field.largest()).map(any_term)
        })
    }
}
