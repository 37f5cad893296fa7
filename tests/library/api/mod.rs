//! The tests that need only the public API.

mod algebra;
mod budget;
mod composition;
mod fields;
mod floats;
mod linear;
mod modular_algebra;
mod polynomial;
mod products;
mod rationals;
mod series;
mod sharing;
mod transforms;
mod verify;
