//! What every layer needs of the machine, and knows nothing of polynomials.

pub mod cache;
pub mod clock;
pub mod memory;
pub mod pages;
pub mod progress;
pub mod scattered;
pub mod system;
pub mod threads;
pub mod thresholds;
pub mod transfer;
