//! One submission: its commands, their uniforms, and its timestamps.

use super::Gpu;
use super::buffers::{Buffer, Role};
use super::kernels::Step;
use super::pipelines::UNIFORM_BINDINGS;
use super::uniforms::{Grid, Uniform, padded};
use crate::lean::Collected;
use crate::runtime::system::IS_WEB;
use crate::stop::{Result, Stop};

/// Two ticks of the device's clock.
pub const TIMESTAMP_BYTES: u64 = 16;

pub enum Command {
    Dispatch(Box<Step<Buffer>>),
    /// From and to a buffer at an offset, this many bytes.
    Copy([(Buffer, u64); 2], u64),
}

impl Command {
    pub fn destination(&self) -> &Buffer {
        match self {
            Self::Dispatch(step) => &step.buffers[3],
            Self::Copy([_, (to, _)], _) => to,
        }
    }

    pub fn step(&self) -> Option<&Step<Buffer>> {
        if let Self::Dispatch(step) = self { Some(step) } else { None }
    }
}

/// A grid of at least the step's workgroups, with few to spare.
fn grid(gpu: &Gpu, step: &Step<Buffer>) -> [u32; 3] {
    let (workgroups, max_side) =
        (step.kernel.workgroups(step.points) * step.layers, gpu.limits.max_compute_workgroups_per_dimension);
    let rows = workgroups.div_ceil(max_side);
    let z = rows.div_ceil(max_side);
    let y = rows.div_ceil(z);
    [workgroups.div_ceil(y * z), y, z]
}

fn spacing(gpu: &Gpu) -> usize {
    size_of::<Uniform>().next_multiple_of(gpu.limits.min_uniform_buffer_offset_alignment as usize)
}

/// The uniforms of all the steps, for one buffer.
pub fn uniforms(gpu: &Gpu, commands: &[Command]) -> Vec<u32> {
    let mut words = Vec::new();
    for step in commands.iter().filter_map(Command::step) {
        let [width, height, _] = grid(gpu, step);
        let (layer_workgroups, &Step { layers, first_record, .. }) = (step.kernel.workgroups(step.points), step);
        let grid = padded(&Grid { points: step.points as u32, width, height, layers, layer_workgroups, first_record });
        for uniform in [grid, step.field, padded(&step.geometry), step.own] {
            words.extend(uniform.into_iter().chain(std::iter::repeat(0)).take(spacing(gpu) / 4));
        }
    }
    words
}

/// `uniforms` holds those of the steps. Their timestamps go to `stamps`, if that is given. A browser does not number
/// its submissions.
pub fn submit(
    gpu: &Gpu,
    commands: &[Command],
    uniforms: Option<&Buffer>,
    stamps: Option<&Buffer>,
) -> Result<Option<wgpu::SubmissionIndex>> {
    let (pipelines, queries) = (pipelines(gpu, commands)?, stamps.and(gpu.timestamps.as_ref()));
    let resolved = stamps.map(|_| gpu.buffer(Role::Timestamps, TIMESTAMP_BYTES)).transpose()?;
    let submission = gpu.guard.run(|| {
        let mut encoder = gpu.guard.device.create_command_encoder(&Default::default());
        encode(gpu, &mut encoder, (commands, &pipelines), uniforms, queries);
        if let (Some(queries), Some(resolved), Some(stamps)) = (queries, &resolved, stamps) {
            encoder.resolve_query_set(queries, 0..2, resolved.raw(), 0);
            encoder.copy_buffer_to_buffer(resolved.raw(), 0, stamps.raw(), 0, TIMESTAMP_BYTES);
        }
        gpu.queue.submit([encoder.finish()])
    })?;
    #[cfg(feature = "internals")]
    gpu.faults.submitted();
    if submission.is_some() || IS_WEB { Ok(submission) } else { Err(Stop::device("the device was lost")) }
}

/// That of each step.
pub fn pipelines(gpu: &Gpu, commands: &[Command]) -> Result<Vec<wgpu::ComputePipeline>> {
    commands.iter().filter_map(Command::step).map(|step| gpu.pipelines.get(&gpu.guard, &step.kernel)).collected()
}

pub fn encode(
    gpu: &Gpu,
    encoder: &mut wgpu::CommandEncoder,
    (commands, pipelines): (&[Command], &[wgpu::ComputePipeline]),
    uniforms: Option<&Buffer>,
    queries: Option<&wgpu::QuerySet>,
) {
    let mut indices = 0..;
    for command in commands {
        let (step, index) = match command {
            Command::Dispatch(step) => (step, indices.next().unwrap_or_default()),
            Command::Copy([(from, offset), (to, place)], bytes) => {
                encoder.copy_buffer_to_buffer(
                    from.raw(),
                    from.offset() + offset,
                    to.raw(),
                    to.offset() + place,
                    *bytes,
                );
                continue;
            }
        };
        #[cfg(feature = "internals")]
        if gpu.faults.strikes(&gpu.guard.device, encoder, [step.buffers[1].raw(), step.buffers[3].raw()]) {
            continue;
        }
        let (first, last) = (index == 0, index + 1 == pipelines.len());
        let timestamp_writes = queries.filter(|_| first || last).map(|query_set| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: first.then_some(0),
            end_of_pass_write_index: last.then_some(1),
        });
        let label = Some(step.kernel.entry.name);
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label, timestamp_writes });
        pass.set_pipeline(&pipelines[index]);
        pass.set_bind_group(0, uniforms.map(|uniforms| bind(gpu, uniforms, index, step)).as_ref(), &[]);
        let [x, y, z] = grid(gpu, step);
        pass.dispatch_workgroups(x, y, z);
    }
}

fn bind<'a>(gpu: &Gpu, uniforms: &'a Buffer, index: usize, step: &'a Step<Buffer>) -> wgpu::BindGroup {
    let entry = |binding, buffer: &'a Buffer, offset: usize, size| {
        let range = wgpu::BufferBinding {
            buffer: buffer.raw(),
            offset: buffer.offset() + offset as u64,
            size: wgpu::BufferSize::new(size),
        };
        wgpu::BindGroupEntry { binding, resource: wgpu::BindingResource::Buffer(range) }
    };
    let places = (index * UNIFORM_BINDINGS.len()..).zip(UNIFORM_BINDINGS);
    let uniforms =
        places.map(|(place, binding)| entry(binding, uniforms, place * spacing(gpu), size_of::<Uniform>() as u64));
    // An idle buffer, or the application's, may be larger than a binding.
    let size = |buffer: &Buffer| (buffer.size() / 4 * 4).min(gpu.info.max_binding_bytes / 8 * 8);
    let entries: Vec<_> =
        uniforms.chain((1..).zip(&step.buffers).map(|(at, buffer)| entry(at, buffer, 0, size(buffer)))).collected();
    gpu.guard.device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &gpu.pipelines.bindings,
        entries: &entries,
    })
}
