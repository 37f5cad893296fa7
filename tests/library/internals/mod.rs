//! The tests that force an algorithm, read a threshold or inject a fault.

mod support;

mod algebra;
mod arrays;
mod awaiting;
mod cards;
mod doubles;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod exiting;
mod extension_fields;
mod floats;
mod gpu_auto;
mod gpu_faults;
mod gpu_limits;
mod gpu_memory;
mod gpu_schedule;
mod gpu_transfers;
mod ifma;
mod lanes;
mod machine;
mod modular_algebra;
mod moduli;
mod ntt;
mod packed;
mod products;
mod resident;
mod rns;
mod shaders;
mod shares;
mod sharing;
mod shortcuts;
mod sizes;
mod sums;
mod transforms;
mod values;
