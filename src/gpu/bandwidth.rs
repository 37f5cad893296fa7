//! Measures the bandwidth of a plain copy kernel, which is the upper limit for any pass over device memory.

use super::kernels::{Entry, Step};
use super::{Array, Gpu, Role, Stream};
use crate::error::Error;
use crate::lanes::ArrayLane;
use crate::lean::Collected;
use crate::plan::Dims;
use crate::runtime::clock::best_time;
use crate::runtime::thresholds::{BANDWIDTH_BYTES, BANDWIDTH_COPIES};
use crate::stop::Result;

/// What an invocation copies.
const VECTOR_BYTES: u64 = 16;

/// Bytes read and written in a second.
pub fn copy_bandwidth(gpu: &Gpu, budget: u64) -> Result<f64> {
    // The words are on the host, in two staging buffers and in two of the device's.
    let most = BANDWIDTH_BYTES.min(gpu.max_binding()).min(budget / 5).min(gpu.ledger.limit / 3);
    let (vectors, mut stream) = ((most / VECTOR_BYTES).max(1), Stream::new(gpu));
    let words: Vec<u32> = (1..=(vectors * VECTOR_BYTES / 4) as u32).collected();
    let pair =
        [stream.upload(Role::Storage, &words, 1, &|_, _| {})?, gpu.buffer(Role::Export, vectors * VECTOR_BYTES)?];
    let copy = |index: usize| {
        let buffers = [index, index, index, index + 1].map(|side| &pair[side % 2]);
        Step::plain(Entry::COPY, Some(ArrayLane::Floats { real: true }), vectors as usize, &(), buffers)
            .moving(2 * words.len())
    };
    let best = best_time(|| {
        stream.dispatch((0..BANDWIDTH_COPIES).map(copy));
        stream.launch().and_then(|()| stream.land())
    })?;
    // Only the kernel has written to this one.
    let (mut copied, written) = (Vec::new(), Array::in_buffer(pair[1].clone(), Dims::flat(words.len()), 1));
    let mut flight = stream.submit(&[&written], 1)?;
    flight.read(&mut |_, words| copied.extend_from_slice(words))?;
    flight.finish(&mut |_, _| {})?;
    let bytes = 2 * size_of_val(&*words) * BANDWIDTH_COPIES;
    if copied == words { Ok(bytes as f64 / best.as_secs_f64()) } else { Err(Error::CheckFailed.into()) }
}
