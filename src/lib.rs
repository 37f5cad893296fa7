//! Multiplies polynomials of any size, on any GPU that wgpu supports or on the CPU. Integer, modular and rational
//! results are exact.
//!
//! A polynomial is a slice of coefficients, also called terms, with the lowest degree first. The product of n and m
//! terms has n + m - 1 terms.
//!
//! ```
//! assert_eq!(polymul::multiply(&[1, 2], &[3, 4])?, [3, 10, 8]);
//! assert_eq!(polymul::multiply_mod(&[20, -1], &[9, 8], 7)?, [5, 4, 6]);
//! # Ok::<(), polymul::Error>(())
//! ```
//!
//! An [`Engine`] holds the settings: the back end, how GPU results are checked, and the memory budget. It creates a
//! [`Ring`] for each coefficient type or modulus. Most operations are methods of a ring: partial and batched products,
//! transforms, power series, division and other algebra. A [`Polynomial`] knows its ring, and has operators.

// The layers, from the bottom: `text`, `files` and `runtime`, `lanes`, `plan`, `backend`, then `cluster`, `cpu`, `gpu` and `reference`,
// `execution`, `lowering`, `algebra` and `api`. Each imports only those below it. docs/architecture.md follows a product
// through them.
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]
// These would take the private layers for public API. CI also lints without the feature.
#![cfg_attr(feature = "internals", allow(missing_docs, clippy::len_without_is_empty, clippy::missing_safety_doc))]

#[cfg(target_endian = "big")]
compile_error!("polymul reads integers as little-endian words");

mod algebra;
mod api;
mod backend;
#[cfg(feature = "mpi")]
mod cluster;
mod cpu;
mod error;
mod execution;
#[cfg(feature = "files")]
#[doc(hidden)]
#[allow(missing_docs)]
pub mod files;
mod gpu;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod lanes;
mod lean;
mod lowering;
mod plan;
mod reference;
mod runtime;
#[cfg(feature = "self-test")]
#[doc(hidden)]
#[allow(missing_docs)]
pub mod self_test;
mod stop;
#[doc(hidden)]
pub mod text;

/// The manual's examples run as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/algebra.md")]
#[doc = include_str!("../docs/arrays.md")]
#[doc = include_str!("../docs/checks.md")]
#[doc = include_str!("../docs/ci.md")]
#[doc = include_str!("../docs/gpu.md")]
#[doc = include_str!("../docs/products.md")]
#[doc = include_str!("../docs/rings.md")]
#[doc = include_str!("../docs/transforms.md")]
mod manual {}

pub use algebra::RootName;
pub use algebra::verify::Verdict;
#[cfg(feature = "mpi")]
pub use api::Distributed;
pub use api::{
    Coefficient, DeviceCoefficient, Engine, EngineBuilder, FieldCoefficient, GpuPlan, Integer, Modulo, Ntt, Operand,
    PackedProduct, Part, Polynomial, Prepared, Product, Resident, Ring, Rns, SumOfProducts, Transform, Tuning,
    field_modulus,
};
pub use backend::{DeviceInfo, Schedule};
pub use error::{Error, Result};
pub use execution::{Backend, Stats, Verify};
pub use gpu::devices;
pub use lowering::{BigRational, FieldElement, Source, U256};
#[cfg(feature = "mpi")]
pub use mpi;
pub use num_bigint::{BigInt, BigUint};
pub use num_complex::Complex;
pub use plan::Order;
pub use wgpu;

/// The product of two polynomials, on a shared engine with the default settings.
///
/// Integer results are exact. If one does not fit `T`, the call returns [`Error::Overflow`]. The running time depends
/// on the size of the values rather than on the type, so a wider type costs little.
///
/// ```
/// assert_eq!(polymul::multiply(&[1.0, 2.0], &[0.5, 0.25])?, [0.5, 1.25, 0.5]);
/// assert!(polymul::multiply(&[i64::MIN], &[-1]).is_err());
/// # Ok::<(), polymul::Error>(())
/// ```
pub fn multiply<T: Coefficient>(a: &[T], b: &[T]) -> Result<Vec<T>> {
    Engine::shared().ring().multiply(a, b)
}

/// The product of two polynomials, with coefficients modulo `modulus`. The modulus may be any positive integer whose
/// residues fit `T`. The operands may be negative or unreduced.
///
/// ```
/// assert_eq!(polymul::multiply_mod(&[u64::MAX, 1], &[u64::MAX], 1 << 64)?, [1, u64::MAX]);
/// # Ok::<(), polymul::Error>(())
/// ```
pub fn multiply_mod<T: Integer>(a: &[T], b: &[T], modulus: u128) -> Result<Vec<T>> {
    Engine::shared().ring_mod(modulus)?.multiply(a, b)
}
