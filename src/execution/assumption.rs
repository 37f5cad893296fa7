//! Work for a GPU is planned from an assumption about the magnitude of the operands, so that they need to be read only
//! once. Their actual magnitude is measured during the upload, which shows whether the assumption held.

use crate::cpu::{InstructionSet, scan};
use crate::lanes::{Words, exponent_of};
use crate::plan::{Bound, Magnitude, Shape};
use crate::runtime::cache::lock;
use crate::runtime::threads::alone;
use crate::runtime::thresholds::{SAMPLE_STRIPS, STRIP_LEN, UNSCALED_EXPONENT};
use std::sync::Mutex;

pub struct Assumption {
    set: InstructionSet,
    /// That of a product of integers. Floats, which are f32, are taken to be finite and of moderate size.
    bound: Option<Bound>,
    /// Of all that has been sent of each operand.
    seen: Mutex<[Option<Magnitude>; 2]>,
}

/// A guess from strips that are spread over integers of one word or two.
pub fn likely_magnitude(set: InstructionSet, integers: Words) -> Magnitude {
    let spacing = integers.len() / SAMPLE_STRIPS;
    if spacing <= STRIP_LEN {
        return scan::magnitude(set, integers);
    }
    let strip = |index: usize| scan::magnitude(set, integers.slice(index * spacing..index * spacing + STRIP_LEN));
    let sample = (0..SAMPLE_STRIPS).map(strip).fold(Magnitude::ZERO, Magnitude::join);
    Magnitude { log_norm: sample.log_norm + (spacing as f64 / STRIP_LEN as f64).log2() / 2.0, ..sample }
}

impl Assumption {
    pub fn new(set: InstructionSet, bound: Option<Bound>) -> Self {
        Self { set, bound, seen: Mutex::default() }
    }

    pub fn observe(&self, operand: usize, terms: Words) {
        let piece = alone(|| match self.bound {
            Some(_) => scan::magnitude(self.set, terms),
            None => {
                let size @ scan::Size { largest, .. } = scan::size::<f32>(self.set, bytemuck::cast_slice(terms.data));
                let log_max = if largest == 0.0 {
                    f64::NEG_INFINITY
                } else if largest.is_finite() {
                    exponent_of(largest) as f64
                } else {
                    f64::INFINITY
                };
                Magnitude { log_max, log_norm: size.log_norm(), negative: false }
            }
        });
        let seen = &mut lock(&self.seen)[operand];
        *seen = Some(seen.map_or(piece, |seen| seen.join(piece)));
    }

    /// The logarithm of the product of the operands' 2-norms, once they have been sent.
    pub fn log_norms(&self) -> f64 {
        let [a, b] = *lock(&self.seen);
        [a, b.or(a)].iter().map(|seen| seen.unwrap_or(Magnitude::ZERO).log_norm).sum()
    }

    /// Whether it is true of all that has been sent for a whole product. Nothing is sent of a square's second operand.
    pub fn holds(&self, shape: &Shape) -> bool {
        let [Some(a), b] = *lock(&self.seen) else { return false };
        let Some(assumed) = self.bound else {
            let is_moderate =
                |seen: Magnitude| seen.log_max.abs() <= UNSCALED_EXPONENT as f64 || seen.log_max == f64::NEG_INFINITY;
            return is_moderate(a) && b.is_none_or(is_moderate);
        };
        let found = Bound::new(shape, &a, &b.unwrap_or(a));
        found.log <= assumed.log && (assumed.signed || !found.signed)
    }
}
