//! The names by which the command line and Python know the choices of an engine or a transform.

use crate::backend::Schedule;
use crate::execution::{Backend, Verify};
use crate::plan::Order;

macro_rules! names {
    ($($type:ident: $($name:literal $choice:ident),*;)*) => {$(
        impl $type {
            /// Every choice, with its name on the command line and in Python.
            pub const NAMES: &[(&str, Self)] = &[$(($name, Self::$choice)),*];

            /// Its name among [`Self::NAMES`].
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
    Verify: "quick" Quick, "full" Full, "off" Off;
}
