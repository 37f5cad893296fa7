//! Transforms in natural order. A device does those that its lanes can, and Bluestein's algorithm makes a product of
//! any other.

mod bluestein;
pub mod complex;
pub mod residues;

use super::{Device, Job};
use crate::Result;
use crate::arith::{Node, Words};
use crate::gpu::{Arithmetic, Gpu, Receiver};
use crate::plan::{Fourier, Keep, Shape, Sizes, Transforms};

/// Runs a batch in one lane of a GPU, if its length is one that the shaders take and it fits. Says whether it did.
fn in_gpu_lane(
    job: Job,
    gpu: &Gpu,
    (fourier, arithmetic): (Fourier, Arithmetic),
    values: Words,
    receive: &mut Receiver,
) -> Result<bool> {
    let (Fourier { count, len, conjugate, scaled }, element) = (fourier, 4 * values.width);
    let shape = Shape { count, a_len: len, b_len: 1, shared_b: true, keep: Keep::Wrap { len, node: Node::CYCLIC } };
    // The check works in twice the memory of each sequence that it has in hand.
    let check_bytes = (2 * len * element * count.min(crate::threads::available())) as u64;
    let mut machine = job.machine(Device::Gpu(gpu));
    machine.budget = machine.budget.saturating_sub(check_bytes);
    if !shape.suits_transform(machine.min_len) {
        return Ok(false);
    }
    let batch = Transforms::new(&shape, Node::CYCLIC, machine.min_len)?;
    let Some(plan) = machine.fit(batch, &Sizes { square: true, ..Sizes::plain(element) }) else { return Ok(false) };
    let lane = (job.engine.settings.schedule, arithmetic);
    let tally = gpu.transform(lane, &plan, (values, job.progress), [conjugate, scaled], receive)?;
    job.record_gpu(gpu, &tally, len, 1);
    Ok(true)
}
