//! Runs arkworks's transforms and polynomial products on any GPU that wgpu supports, or on the CPU.
//!
//! [`Polynomials`] works directly on slices of arkworks field elements, without converting them. [`Reduction`] makes
//! the Groth16 prover use polymul's transforms.
//!
//! ```
//! use ark_bn254::Fr;
//! use ark_poly::{EvaluationDomain, Radix2EvaluationDomain};
//!
//! let polynomials = polymul_arkworks::Polynomials::new(&polymul::Engine::default())?;
//! let (domain, terms) = (Radix2EvaluationDomain::new(4).unwrap(), [3, 1, 4].map(Fr::from));
//! assert_eq!(polynomials.fft(&domain, &terms)?, domain.fft(&terms));
//! # Ok::<(), polymul::Error>(())
//! ```
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod limbs;
mod polynomials;
mod reduction;

pub use polymul;
pub use polynomials::Polynomials;
pub use reduction::Reduction;
