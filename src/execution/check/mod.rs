//! Checks the results that a GPU returns, and those that several ranks compute together.

#[cfg(feature = "mpi")]
mod across;
mod circle_probe;
mod field_probe;
mod folding;
mod probe;
mod products;
mod rounded;
mod spectra;
mod spots;
mod staircase;
mod weights;
mod wide_probe;

#[cfg(feature = "mpi")]
pub use across::SharedCheck;
pub use circle_probe::{CircleProbe, error_bound};
pub use field_probe::{FieldProbe, can_check_in};
pub use probe::{Measure, Probe, ProductProbe, Values, fixed_points};
pub use products::ProductCheck;
pub use spectra::TransformCheck;
pub use weights::{Comparison, NttCheck, WeightCache, Weights};
pub use wide_probe::WideProbe;
