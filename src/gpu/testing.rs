//! What tests need of wgpu: devices as applications make them, and a way to run one kernel.

use super::buffers::{Buffer, Role};
use super::guard::CREATION;
use super::kernels::{Kernel, Step};
use super::uniforms::Geometry;
use super::{Array, Choice, Gpu, Stream};
use crate::runtime::cache::lock;
use wgpu::{BufferUsages, Features, Limits};

pub use super::shader_cache::read as read_shader_cache;
pub use super::shared::share_devices;
pub use super::stream::device_time;
pub use super::warming::{guard_exit, in_background};

#[derive(Clone, Copy, Debug)]
pub enum Allowance {
    /// WebGPU's defaults.
    Default,
    /// The least that wgpu runs compute shaders on, with the 128 invocations of browsers' compatibility mode.
    Downlevel,
    /// 1 MiB bindings and 64 workgroups a dimension.
    Cramped,
    /// The same with buffers that both the host and the shaders use, as an integrated GPU has them.
    Integrated,
}

/// A device with no optional feature, on the adapter that engines use. All tests share it.
pub fn application_device(allowance: Allowance) -> Option<(wgpu::Device, wgpu::Queue)> {
    let open = || unshared_device(allowance).ok_or(crate::stop::Stop::no_adapter(""));
    super::shared::named(format!("{allowance:?}"), open).ok()
}

/// The same for one test alone, which may destroy it.
pub fn unshared_device(allowance: Allowance) -> Option<(wgpu::Device, wgpu::Queue)> {
    let adapter = Choice::default().adapter(true).ok()?;
    let required_limits = match allowance {
        Allowance::Default => Limits::default().or_worse_values_from(&adapter.limits()),
        Allowance::Downlevel => Limits { max_compute_invocations_per_workgroup: 128, ..Limits::downlevel_defaults() },
        Allowance::Cramped | Allowance::Integrated => Limits {
            max_storage_buffer_binding_size: 1 << 20,
            max_compute_workgroups_per_dimension: 64,
            ..Limits::downlevel_defaults()
        },
    };
    let _creating = lock(&CREATION);
    let mut required_features = Features::empty();
    required_features
        .set(adapter.features() & Features::MAPPABLE_PRIMARY_BUFFERS, matches!(allowance, Allowance::Integrated));
    let descriptor = wgpu::DeviceDescriptor { required_limits, required_features, ..Default::default() };
    Some(pollster::block_on(adapter.request_device(&descriptor)).unwrap())
}

fn read(stream: Stream, buffer: &Buffer, words: usize) -> Vec<u32> {
    let (mut all, array) = (Vec::new(), Array::in_buffer(buffer.clone(), crate::plan::Dims::flat(words), 1));
    stream.submit(&[&array], 1).unwrap().finish(&mut |_, words| all.extend_from_slice(words)).unwrap();
    all
}

impl Gpu {
    /// The first words that a kernel writes.
    pub fn output_of(&self, kernel: Kernel, points: usize, geometry: Geometry, words: usize) -> Vec<u32> {
        let mut stream = Stream::new(self);
        let [unused, output] = [16, 4 * words as u64].map(|bytes| self.buffer(Role::Storage, bytes).unwrap());
        let step = Step::plain(kernel.entry, None, points, &(), [&unused, &unused, &unused, &output]);
        stream.dispatch([Step { kernel, geometry, ..step }]);
        read(stream, &output, words)
    }

    pub fn caches_shaders(&self) -> bool {
        self.guard.device.features().contains(Features::PIPELINE_CACHE)
    }

    pub fn maps_storage(&self) -> bool {
        self.shares_memory
    }

    /// Its write is only queued, as an application's may be.
    pub fn application_buffer(&self, words: &[u32]) -> wgpu::Buffer {
        let buffer = self.buffer(Role::Export, size_of_val(words) as u64).unwrap().raw().clone();
        self.guard.run(|| self.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(words))).unwrap();
        buffer
    }

    /// Submits what the application records.
    pub fn submit_as_application(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) {
        let mut encoder = self.guard.run(|| self.guard.device.create_command_encoder(&Default::default())).unwrap();
        record(&mut encoder);
        self.guard.run(|| self.queue.submit([encoder.finish()])).unwrap();
    }

    pub fn uniform_buffer(&self) -> wgpu::Buffer {
        self.buffer(Role::Uniforms, 64).unwrap().raw().clone()
    }

    pub fn contents(&self, buffer: &wgpu::Buffer) -> Vec<u32> {
        assert!(buffer.usage().contains(BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST));
        read(Stream::new(self), &Buffer::foreign(buffer), buffer.size() as usize / 4)
    }
}
