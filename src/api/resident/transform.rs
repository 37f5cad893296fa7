//! The options of a transform of an array on a device.

use super::axes::Axes;
use crate::algebra::{Root, RootName, Transforms};
use crate::lanes::ArrayLane;
use crate::lowering::{Rules, no_roots};
use crate::plan::{Axis, Dft, Direction, Ntt, Order, Points};
use crate::stop::{Result, Stop};
use num_bigint::BigInt;

/// A transform of each sequence of an array, for [`Resident::transform`](crate::Resident::transform) and
/// [`Ring::plan_transform`](crate::Ring::plan_transform), or of each polynomial for [`Rns::transform`](crate::Rns::transform).
/// The options mean what those of [`Ntt`](crate::Ntt) do. Complex
/// floats take only the axis.
///
/// ```
/// use polymul::{Engine, Order, Transform};
///
/// // The polynomials x and 1 + x^2, as columns.
/// let matrix = Engine::default().ring_mod::<u32>(17)?.upload(&[0, 1, 1, 0, 0, 1, 0, 0])?.reshape(&[4, 2])?;
/// let values = matrix.transform(&Transform::forward().axis(0).root(4).coset(3).order(Order::BitReversed))?;
/// assert_eq!(values.to_vec()?, [3, 10, 14, 10, 12, 9, 5, 9]);
/// # Ok::<(), polymul::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Transform {
    direction: Direction,
    axis: Option<usize>,
    root: Option<Root>,
    coset: Option<BigInt>,
    order: Order,
    is_negacyclic: bool,
}

impl Transform {
    /// From coefficients to values, as [`Ring::fft`](crate::Ring::fft) does.
    pub fn forward() -> Self {
        Self {
            direction: Direction::Forward,
            axis: None,
            root: None,
            coset: None,
            order: Order::Natural,
            is_negacyclic: false,
        }
    }

    /// Undoes [`forward`](Self::forward) with the same options.
    pub fn inverse() -> Self {
        Self { direction: Direction::Inverse, ..Self::forward() }
    }

    /// The low-degree extension, as [`Ntt::extend`](crate::Ntt::extend) describes it.
    pub fn extend(factor: usize) -> Self {
        Self { direction: Direction::Extend(factor), ..Self::forward() }
    }

    /// Sets the axis along which the terms of a sequence lie. The default is the last. Axis 0 of a matrix transforms its
    /// columns.
    pub fn axis(self, axis: usize) -> Self {
        Self { axis: Some(axis), ..self }
    }

    /// Sets the root of unity. Its multiplicative order must equal the number of values in each sequence.
    pub fn root(self, root: impl Into<BigInt>) -> Self {
        Self { root: Some(Root::Given(root.into())), ..self }
    }

    /// Takes the root of unity that another library or a standard uses for this field and length.
    pub fn named_root(self, name: RootName) -> Self {
        Self { root: Some(Root::Named(name)), ..self }
    }

    /// Sets the coset shift, which multiplies every evaluation point. The default is 1. It must not be 0.
    pub fn coset(self, coset: impl Into<BigInt>) -> Self {
        Self { coset: Some(coset.into()), ..self }
    }

    /// Sets the order in which the values are stored. Coefficients are always in natural order.
    pub fn order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Evaluates at the roots of x^n + 1, so that a pointwise product of values is a negacyclic product. The root w then
    /// has the order 2n, and value k is that at w^(2k + 1), times any coset shift.
    pub fn negacyclic(self) -> Self {
        Self { is_negacyclic: true, ..self }
    }

    pub(in crate::api) fn resolve(&self, rules: &Rules, lane: ArrayLane, axes: Axes) -> Result<(Ntt, Points)> {
        let (&Self { direction, order, .. }, axis) =
            (self, self.axis.map_or(Ok(Axis::Across), |axis| axes.axis(axis))?);
        let (count, len) = (axes.dims.along(axis.other()), axes.dims.along(axis));
        let ntt = Ntt { count, len, in_columns: axis == Axis::Down, direction, order };
        let is_plain = self.root.is_none()
            && !self.is_negacyclic
            && self.coset.is_none()
            && order == Order::Natural
            && !matches!(direction, Direction::Extend(_));
        match lane {
            ArrayLane::Floats { real: true } => Err(no_roots()),
            ArrayLane::Floats { .. } if !is_plain => {
                Err(Stop::invalid("a root, a coset, an order or an extension needs a modulus"))
            }
            ArrayLane::Floats { .. } => ntt.refuse_bad_lengths().map(|()| (ntt, Dft::of_floats(ntt).on_array().1)),
            ArrayLane::Residues(_) => {
                let transforms = Transforms { rules, ntt, root: self.root.as_ref(), coset: self.coset.as_ref() };
                ntt.refuse_bad_lengths().and_then(|()| transforms.validate())?;
                if !self.is_negacyclic {
                    return transforms.points().map(|[root, coset]| (ntt, Points { lane, root, coset }));
                }
                let doubled = Transforms { ntt: Ntt::single(ntt.out_len().saturating_mul(2)), ..transforms };
                let [root, coset] = doubled.validate().and_then(|()| doubled.points())?;
                Ok((ntt, Points { lane, root: lane.mul(root, root), coset: lane.mul(root, coset) }))
            }
        }
    }
}
