//! The public types and their documentation. The methods are thin wrappers around the lower layers.

mod arithmetic;
mod awaiting;
mod builder;
mod call;
#[cfg(feature = "mpi")]
mod distributed;
mod division;
mod engine;
mod field;
mod functions;
mod measuring;
mod names;
mod ntt;
mod numbers;
mod packed;
mod polynomial;
mod polynomial_text;
mod powers;
mod product;
mod reading;
mod resident;
mod ring;
mod rns;
mod series;
mod stream;
mod sums;
mod termwise;
mod transform;
mod verify;

pub use builder::EngineBuilder;
#[cfg(feature = "mpi")]
pub use distributed::Distributed;
pub use division::Modulo;
pub use engine::Engine;
pub use field::FieldCoefficient;
pub use measuring::Tuning;
pub use names::field_modulus;
pub use ntt::Ntt;
pub use packed::PackedProduct;
pub use polynomial::Polynomial;
pub use product::{Operand, Part, Prepared, Product};
pub use resident::{DeviceCoefficient, GpuPlan, Resident, Transform};
pub use ring::{Coefficient, Integer, Ring};
pub use rns::Rns;
pub use sums::SumOfProducts;
