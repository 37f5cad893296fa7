//! The format of a result's terms: their modulus, width and signedness.

use crate::error::Error;
use crate::lanes::{Lane, Modulus, Prime, Words};
use crate::stop::Stop;

#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub modulus: Option<Modulus>,
    /// That of floats, or the modulus again if it has one.
    pub lane: Option<Lane>,
    /// Words in each term.
    pub width: usize,
    pub signed: bool,
    pub type_name: &'static str,
    /// If it is set, each term is the f64 nearest to the integer times 2 to this power.
    pub unit: Option<i16>,
    /// Whether the terms are the digits of one number, so that each carries what does not fit its width into the next. The
    /// result then has the words of that number, whatever the number of terms. Only the CPU's CRT has this.
    pub carries: bool,
}

impl Target {
    /// Integers as wide as the bound asks, which cannot overflow.
    #[inline]
    pub fn wide(width: usize) -> Self {
        Self {
            modulus: None,
            lane: None,
            width,
            signed: true,
            type_name: "its proven bound",
            unit: None,
            carries: false,
        }
    }

    /// Residues of `width` words.
    #[inline]
    pub fn residues(modulus: Option<Modulus>, prime: Option<Prime>, width: usize) -> Self {
        Self { modulus, lane: prime.map(Lane::Prime), signed: false, ..Self::wide(width) }
    }

    /// A lane's own terms.
    #[inline]
    pub fn of(lane: Lane) -> Self {
        let modulus = lane.prime().and_then(|prime| Modulus::new(prime.value().into()).ok());
        Self { lane: Some(lane), ..Self::residues(modulus, None, lane.width()) }
    }

    pub fn is_float(&self) -> bool {
        matches!(self.lane, Some(Lane::Floats { .. }))
    }

    pub fn words<'a>(&self, data: &'a [u32]) -> Words<'a> {
        Words::new(data, self.width, self.signed && self.modulus.is_none())
    }

    pub fn overflow(&self, index: usize) -> Stop {
        Error::Overflow { index, type_name: self.type_name }.into()
    }
}
