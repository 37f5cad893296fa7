//! The statistics that an engine collects.

use super::Backend;
use crate::backend::DeviceInfo;
use std::time::Duration;

/// Counts and times since [`Engine::take_stats`](crate::Engine::take_stats) was last called.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stats {
    /// The back end that finished the last operation. It is never [`Backend::Auto`].
    pub backend: Backend,
    /// A short explanation of why that back end was used.
    pub reason: &'static str,
    /// The adapter, if one did any work.
    pub adapter: Option<DeviceInfo>,
    /// The length in terms of the longest transform, or 0 if there was none. A transform of real terms uses half that
    /// many complex points.
    pub transform_len: usize,
    /// The largest number of lanes that one product used. A product uses one lane for each prime that it is computed
    /// modulo, or a single lane if it is computed in floats.
    pub lanes: usize,
    /// Compute dispatches recorded.
    pub dispatches: u64,
    /// Coefficient bytes that those dispatches read and write.
    pub device_bytes: u64,
    /// Coefficient bytes sent to a GPU.
    pub uploaded_bytes: u64,
    /// Bytes read back from a GPU: results, and the samples by which [`Resident`](crate::Resident) arrays are checked.
    pub read_bytes: u64,
    /// How often the host has waited for a GPU's results, by blocking or by awaiting.
    pub waits: u64,
    /// The uploads of [`Resident`](crate::Resident) arrays, and the operations on them, that the host did instead of a GPU.
    pub host_steps: u64,
    /// Why it did the last of those, or an empty string if there was none.
    pub host_reason: &'static str,
    /// Time spent copying operands into staging memory.
    pub upload: Duration,
    /// Time spent in shaders. It is measured with timestamp queries if they are enabled, and is otherwise the time that
    /// the CPU waited for the device.
    pub compute: Duration,
    /// Time spent on transfers and copying results out.
    pub readback: Duration,
    /// Time spent checking results on the CPU.
    pub check: Duration,
    /// A bound on the error that transforms may have added to any coefficient of a float product. It is the type's
    /// epsilon, times the product of the operands' 2-norms, times the number of transform stages, times the square root
    /// of the number of times that a cyclic product wraps. A coefficient smaller than this may be nothing but rounding error.
    ///
    /// This is the largest such bound among the products, or 0 if all were exact or summed directly. It does not cover
    /// [`Resident`](crate::Resident) polynomials on a device.
    pub error_bound: f64,
    /// For each of several GPUs, how many units of the divided work it has finished. A unit is one product of a batch,
    /// one lane of a product, or one row of a split product.
    pub dealt: Vec<usize>,
    /// One message for each GPU that failed and left its work to the others, with the cause.
    pub failed_cards: Vec<String>,
    /// The bytes of coefficients that this MPI rank has sent to other ranks in distributed products.
    pub exchanged_bytes: u64,
}

impl Default for Stats {
    fn default() -> Self {
        Self {
            backend: Backend::Cpu,
            reason: "nothing has run",
            adapter: None,
            transform_len: 0,
            lanes: 0,
            dispatches: 0,
            device_bytes: 0,
            uploaded_bytes: 0,
            read_bytes: 0,
            waits: 0,
            host_steps: 0,
            host_reason: "",
            upload: Duration::ZERO,
            compute: Duration::ZERO,
            readback: Duration::ZERO,
            check: Duration::ZERO,
            error_bound: 0.0,
            dealt: Vec::new(),
            failed_cards: Vec::new(),
            exchanged_bytes: 0,
        }
    }
}
