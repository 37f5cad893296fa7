//! The public types: thin methods, with the documentation.

mod arithmetic;
mod builder;
mod engine;
mod measuring;
mod names;
mod ntt;
mod numbers;
mod powers;
mod product;
mod resident;
mod ring;
mod stream;
mod transform;

pub use builder::EngineBuilder;
pub use engine::Engine;
pub use measuring::Tuning;
pub use ntt::Ntt;
pub use product::{Operand, Part, Prepared, Product};
pub use resident::{DeviceCoefficient, Resident};
pub use ring::{Coefficient, Integer, Ring};
