//! Shaders, compiled when they are first needed.

use super::guard::{CREATION, Guard};
use super::kernels::{Family, Kernel, Module};
use super::shader_cache::ShaderCache;
use crate::runtime::cache::lock;
use crate::stop::Result;
use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

/// The bindings of a step's uniforms: the grid, the field, the geometry and the kernel's own. Its buffers have 1 to 4, of
/// which only the last is written. The field has the highest because no branch depends on it alone: lavapipe 22.3 crashes
/// on some shaders whose branches depend on their fourth uniform.
pub const UNIFORM_BINDINGS: [u32; 4] = [0, 7, 6, 5];

#[derive(Default)]
pub struct Compiled {
    modules: Mutex<HashMap<Module, wgpu::ShaderModule>>,
    pipelines: Mutex<HashMap<Kernel, wgpu::ComputePipeline>>,
}

pub struct Pipelines {
    pub bindings: wgpu::BindGroupLayout,
    /// Only tests share these between engines.
    compiled: Arc<Compiled>,
    /// Those that work was refused for.
    wanted: Mutex<Vec<Kernel>>,
    cache: Option<ShaderCache>,
}

impl Pipelines {
    pub fn new(guard: &Guard, cache_folder: Option<&Path>, compiled: Arc<Compiled>) -> Result<Self> {
        let entry = |binding| {
            let storage = wgpu::BufferBindingType::Storage { read_only: binding < 4 };
            let ty = if UNIFORM_BINDINGS.contains(&binding) { wgpu::BufferBindingType::Uniform } else { storage };
            let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
            wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None }
        };
        let entries = &[0, 1, 2, 3, 4, 5, 6, 7].map(entry);
        let layout = wgpu::BindGroupLayoutDescriptor { label: Some("polymul"), entries };
        let bindings = guard.run(|| guard.device.create_bind_group_layout(&layout))?;
        let cache = cache_folder.and_then(|folder| ShaderCache::open(guard, folder));
        Ok(Self { bindings, compiled, wanted: Mutex::default(), cache })
    }

    /// Whether all are compiled. The others are noted for [`Self::compile_wanted`].
    pub fn have_or_want(&self, mut kernels: Vec<Kernel>) -> bool {
        kernels.retain(|kernel| !lock(&self.compiled.pipelines).contains_key(kernel));
        lock(&self.wanted).extend(&kernels);
        kernels.is_empty()
    }

    /// Compiles one that is wanted, and says whether there was one.
    pub fn compile_wanted(&self, guard: &Guard) -> Result<bool> {
        let next = lock(&self.wanted).pop();
        next.map_or(Ok(false), |kernel| self.get(guard, &kernel).map(|_| true))
    }

    #[cfg(feature = "internals")]
    pub fn count(&self) -> usize {
        lock(&self.compiled.pipelines).len()
    }

    pub fn get(&self, guard: &Guard, kernel: &Kernel) -> Result<wgpu::ComputePipeline> {
        let known = || lock(&self.compiled.pipelines).get(kernel).cloned();
        if let Some(pipeline) = known() {
            return Ok(pipeline);
        }
        let _creating = lock(&CREATION);
        if let Some(pipeline) = known() {
            return Ok(pipeline);
        }
        let known_module = lock(&self.compiled.modules).get(&kernel.module()).cloned();
        let (module, pipeline) = guard.run(|| {
            let module = known_module.unwrap_or_else(|| create_module(&guard.device, kernel.module()));
            (module.clone(), self.compile(&guard.device, &module, kernel))
        })?;
        self.cache.iter().for_each(|cache| cache.save(guard));
        lock(&self.compiled.modules).insert(kernel.module(), module);
        lock(&self.compiled.pipelines).insert(*kernel, pipeline.clone());
        Ok(pipeline)
    }

    fn compile(&self, device: &wgpu::Device, module: &wgpu::ShaderModule, kernel: &Kernel) -> wgpu::ComputePipeline {
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&self.bindings)],
            immediate_size: 0,
        });
        device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(kernel.entry.name),
            layout: Some(&layout),
            module,
            entry_point: Some(kernel.entry.name),
            // Every kernel writes a slot before it reads it, and the fill takes some drivers a minute to compile.
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &kernel.constants(),
                zero_initialize_workgroup_memory: false,
            },
            cache: self.cache.as_ref().map(|cache| &cache.raw),
        })
    }
}

fn create_module(device: &wgpu::Device, module: Module) -> wgpu::ShaderModule {
    let source =
        wgpu::ShaderSource::Wgsl(module.source(device.features().contains(wgpu::Features::SHADER_INT64)).into());
    // The counter that bounds loops has crashed drivers, and made some a hundred times slower.
    let checks = wgpu::ShaderRuntimeChecks {
        force_loop_bounding: false,
        bounds_checks: module.is_layered || !matches!(module.family, Family::Fused | Family::Ends),
        ..wgpu::ShaderRuntimeChecks::checked()
    };
    // SAFETY: every loop steps a counter towards a constant or a field of a uniform, and its body changes neither.
    // No index of a fused pass for one prime depends on a buffer's contents. Its slots and points are permutations of a tile and of
    // the batch in whole tiles, for which `Passes::work_bytes` sizes the buffers; an operand's index is clamped to the
    // terms that its buffer was checked to hold; results are a permutation of the batch's terms, past a base for which
    // `recording` leaves room; the ends of a transform touch only the terms of sequences that are in its batch; and
    // exponents are masked to their table's order.
    unsafe {
        device.create_shader_module_trusted(wgpu::ShaderModuleDescriptor { label: Some("polymul"), source }, checks)
    }
}
