//! The names that the command line and Python use for engine options, transform orders and well-known prime fields.

use crate::algebra::{FIELDS, RootName};
use crate::backend::Schedule;
use crate::error::{Error, Result};
use crate::execution::{Backend, Verify};
use crate::plan::Order;
use num_bigint::BigUint;

/// The modulus of a named field: `babybear`, `koalabear`, `goldilocks`, `mersenne31`, or the scalar field of the curve
/// `bn254` or `bls12-381`. Case, hyphens and underscores in the name are ignored.
///
/// ```
/// assert_eq!(polymul::field_modulus("BabyBear")?, (15u32 << 27 | 1).into());
/// # Ok::<(), polymul::Error>(())
/// ```
pub fn field_modulus(name: &str) -> Result<BigUint> {
    let spelling = |name: &str| name.to_ascii_lowercase().replace(['-', '_'], "");
    let field = FIELDS.iter().find(|field| spelling(field.0) == spelling(name));
    field
        .and_then(|field| BigUint::parse_bytes(field.1.as_bytes(), 16))
        .ok_or_else(|| Error::invalid(format!("the fields with names are {}", FIELDS.map(|field| field.0).join(", "))))
}

macro_rules! names {
    ($($type:ident: $($name:literal $choice:ident),*;)*) => {$(
        impl $type {
            /// Every choice, with its name on the command line and in Python.
            pub const NAMES: &[(&str, Self)] = &[$(($name, Self::$choice)),*];

            /// The name of this choice in [`Self::NAMES`].
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$choice => $name,)*
                }
            }
        }
    )*};
}

names! {
    Backend: "auto" Auto, "gpu" Gpu, "cpu" Cpu, "reference" Reference;
    Schedule: "fused" Fused, "per-stage" PerStage;
    Order: "natural" Natural, "bit-reversed" BitReversed;
    RootName: "plonky3" Plonky3, "arkworks" Arkworks, "eip4844" Eip4844;
    Verify: "quick" Quick, "full" Full, "off" Off;
}
