//! Decides whether a polynomial is the product of two others, in linear time and little memory.

mod exact;
mod floats;
mod horner;
mod terms;

pub use terms::{Converted, Terms};

use crate::execution::Job;
use crate::lowering::Rules;
use crate::plan::Shape;
use crate::runtime::system::random_seed;
use crate::stop::Result;

/// What [`Ring::verify`](crate::Ring::verify) found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether the result is the product. For exact coefficients, `false` is certain.
    pub is_product: bool,
    /// For exact coefficients, a bound on the chance that a wrong result is accepted, which is below 2^-30. For
    /// floats it is 0, and `visible_error` applies instead.
    pub chance_of_error: f64,
    /// For floats, a result in which one coefficient is wrong by more than this is rejected. Otherwise it is 0.
    pub visible_error: f64,
}

impl Verdict {
    pub(crate) fn certain(is_product: bool) -> Self {
        Self { is_product, chance_of_error: 0.0, visible_error: 0.0 }
    }
}

/// The coefficients, where there is no modulus.
#[derive(Clone, Copy)]
pub enum Kind {
    /// An error has at most so many bits.
    Exact(f64),
    /// With the type's epsilon, and its least positive value.
    Floats([f64; 2]),
}

/// That the third polynomial starts with what the shape keeps of the product of the first two.
pub struct Claim<'a> {
    pub shape: Shape,
    pub terms: [&'a dyn Terms; 3],
}

impl Claim<'_> {
    fn lens(&self) -> [usize; 3] {
        [self.terms[0].len(), self.terms[1].len(), self.shape.out_len()]
    }

    pub fn judge(&self, job: Job, rules: &Rules, kind: Kind) -> Result<Verdict> {
        let rng = &mut fastrand::Rng::with_seed(random_seed());
        let certainty = match kind {
            _ if rules.has_modulus() => self.modulo(job, &rules.big_modulus(), rng)?,
            Kind::Exact(bits) => self.exactly(job, bits, rng)?,
            Kind::Floats(precision) => {
                let (is_product, visible_error) = self.roughly(job, precision, rng)?;
                return Ok(Verdict { visible_error, ..Verdict::certain(is_product) });
            }
        };
        Ok(Verdict {
            chance_of_error: certainty.map_or(0.0, |bits| (-bits).exp2()),
            ..Verdict::certain(certainty.is_some())
        })
    }
}
