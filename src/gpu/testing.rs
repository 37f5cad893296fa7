//! What tests need of wgpu: devices as applications make them, and a way to run one kernel.

use super::Gpu;
use super::adapters::{CREATION, Choice};
use super::device::Role;
use super::kernels::{Kernel, Params};
use super::round::{Round, Tally};
use super::schedule::Step;
use crate::cache::lock;
use wgpu::{BufferUsages, Limits};

#[derive(Clone, Copy, Debug)]
pub enum Allowance {
    /// WebGPU's defaults.
    Default,
    /// The least that wgpu runs compute shaders on, with the 128 invocations of browsers' compatibility mode.
    Downlevel,
    /// 1 MiB bindings and 64 workgroups a dimension.
    Cramped,
}

/// A device with no optional feature, on the adapter that engines use.
pub fn application_device(allowance: Allowance) -> Option<(wgpu::Device, wgpu::Queue)> {
    let adapter = Choice::default().adapter(true).ok()?;
    let required_limits = match allowance {
        Allowance::Default => Limits::default().or_worse_values_from(&adapter.limits()),
        Allowance::Downlevel => Limits { max_compute_invocations_per_workgroup: 128, ..Limits::downlevel_defaults() },
        Allowance::Cramped => Limits {
            max_storage_buffer_binding_size: 1 << 20,
            max_compute_workgroups_per_dimension: 64,
            ..Limits::downlevel_defaults()
        },
    };
    let _creating = lock(&CREATION);
    let descriptor = wgpu::DeviceDescriptor { required_limits, ..Default::default() };
    Some(pollster::block_on(adapter.request_device(&descriptor)).unwrap())
}

impl Gpu {
    /// The first words that a kernel writes.
    pub fn output_of(&self, kernel: Kernel, params: Params, words: usize) -> Vec<u32> {
        let mut round = Round::new(self);
        let [unused, output] = [16, 4 * words as u64].map(|bytes| round.storage(bytes).unwrap());
        let buffers = [&unused, &unused, &unused, &output].map(wgpu::Buffer::clone);
        round.steps.push(Step { kernel, params, buffers, bytes: 0 });
        round.read(&output, words, &mut Tally::default(), |words| Ok(words.to_vec())).unwrap()
    }

    /// Its write is only queued, as an application's may be.
    pub fn application_buffer(&self, words: &[u32]) -> wgpu::Buffer {
        self.constants(words).unwrap()
    }

    pub fn uniform_buffer(&self) -> wgpu::Buffer {
        self.new_buffer(Role::Params, 64).unwrap()
    }

    pub fn contents(&self, buffer: &wgpu::Buffer) -> Vec<u32> {
        assert!(buffer.usage().contains(BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST));
        let words = buffer.size() as usize / 4;
        Round::new(self).read(buffer, words, &mut Tally::default(), |words| Ok(words.to_vec())).unwrap()
    }
}
