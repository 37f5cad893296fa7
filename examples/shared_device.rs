//! An application with a wgpu device of its own makes a polynomial in a shader, has polymul raise it to the fourth
//! power on that device, and gets a buffer back. The coefficients never visit the host on the way.

use polymul::{Backend, Engine, wgpu};

const TERMS: u32 = 1 << 16;
const PRIME: u64 = 998_244_353;

const FILL_WITH_ONES: &str = "
    @group(0) @binding(0) var<storage, read_write> terms: array<u32>;
    @compute @workgroup_size(64)
    fn main(@builtin(global_invocation_id) id: vec3<u32>) { terms[id.x] = 1u; }
";

/// The application's own work.
fn ones(device: &wgpu::Device, queue: &wgpu::Queue) -> wgpu::Buffer {
    let buffer = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 4 * u64::from(TERMS),
        usage: wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC,
        mapped_at_creation: false,
    });
    let source = wgpu::ShaderSource::Wgsl(FILL_WITH_ONES.into());
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &[wgpu::BindGroupEntry { binding: 0, resource: buffer.as_entire_binding() }],
    });
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &bindings, &[]);
    pass.dispatch_workgroups(TERMS / 64, 1, 1);
    drop(pass);
    queue.submit([encoder.finish()]);
    buffer
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle().with_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let engine = Engine::builder().backend(Backend::Gpu).device(device.clone(), queue.clone()).build()?;
    let ring = engine.ring_mod::<u32>(PRIME.into())?;

    let p = ring.copy_buffer(&ones(&device, &queue), TERMS as usize)?;
    let square = p.multiply(&p)?;
    let fourth = square.multiply(&square)?;
    let buffer = fourth.to_buffer()?;
    println!("{} terms in a buffer of {} bytes on {}", fourth.len(), buffer.size(), adapter.get_info().name);

    // Below the operand's length, term k counts the ways to write k as a sum of four numbers.
    let k = 50_000;
    let term = fourth.part(polymul::Part::Window(k..k + 1))?.to_vec()?[0];
    assert_eq!(u64::from(term), (1..=3).map(|j| k as u64 + j).product::<u64>() / 6 % PRIME);
    println!("term {k} is {term}");
    Ok(())
}
