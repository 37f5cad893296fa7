//! How the fused schedule groups radix-2 stages into passes.

use crate::runtime::thresholds::{MAX_PASS_STAGES, MIN_PASS_STAGES};

/// The stages in each pass of a transform of `stages` stages, at least [`MIN_PASS_STAGES`], in as few passes as can be.
/// The first and the last are the widest: each starts a transform, and a wide pass stores that in long runs.
pub fn pass_radices(stages: u32) -> Vec<u32> {
    let count = stages.div_ceil(MAX_PASS_STAGES) as usize;
    let mut radices = vec![MIN_PASS_STAGES; count];
    let ends = [0, count - 1].into_iter().cycle().take(2 * (MAX_PASS_STAGES - MIN_PASS_STAGES) as usize);
    let between = (1..count - 1).cycle();
    for pass in ends.chain(between).take(stages as usize - count * MIN_PASS_STAGES as usize) {
        radices[pass] += 1;
    }
    radices
}
