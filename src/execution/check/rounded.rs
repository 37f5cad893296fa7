//! The exact check of f64 that a GPU has [rounded](crate::plan::rounded) from integers.
//!
//! The device evaluates what each run of terms has lost, at the check's one point. The host takes the floats as the
//! integers that they are, evaluates them, and adds those values. That gives the value of the unrounded product.

use super::probe::{Measure, Probe, Values};
use crate::cpu::{InstructionSet, lift};
use crate::lanes::{FixedPoint, Words};
use crate::lean::{MapBoth, vec_of};
use crate::plan::rounded::{ERROR_WORDS, STRIP_TERMS, SUMS, TERMS_PER_SUM};
use std::iter::successors;

/// See [`Inspection::error_weights`](crate::backend::Inspection::error_weights).
pub fn error_weights(probe: &dyn Probe) -> Vec<u64> {
    let multiples = |first: Values, factor: Values| successors(Some(first), move |x| Some(probe.mul(x, &factor)));
    let powers = multiples(probe.power(0), probe.power(SUMS)).take(TERMS_PER_SUM);
    let signed = powers.flat_map(|power| [power, probe.sub(&Values::default(), &power)]);
    vec_of(signed.flat_map(|power| multiples(power, [[1 << 32, 0]; _]).take(ERROR_WORDS)).map(|weight| weight[0][0]))
}

/// The measure that the first `len` terms of a strip had before they were rounded. `None` if one of them is no multiple of
/// the unit or is out of range, which evaluation alone could miss.
pub fn measure(
    set: InstructionSet,
    probe: &dyn Probe,
    strip: &[u32],
    len: usize,
    fixed: FixedPoint,
) -> Option<Measure> {
    let terms = Words { fixed: Some(fixed), ..Words::new(&strip[..2 * len], 2, true) };
    let [rounded, lost] =
        [terms, Words::unsigned(&strip[2 * STRIP_TERMS..], 4)].map_both(|part| probe.measure_piece(part));
    lift::are_exact(set, terms.data.as_chunks().0, fixed).then(|| probe.join(&rounded, 0, &lost))
}
