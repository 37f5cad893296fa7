//! Every shader variant through naga, without a device.

use super::gpu_schedule::{ALL_TERMS, Case, kernels};
use crate::gpu::kernels::{Kernel, Module, Params, Terms};
use naga::back::{hlsl, msl, pipeline_constants::process_overrides};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use std::collections::HashMap;

/// WebGPU's default limits.
const MAX_WORKGROUP_BYTES: u32 = 16384;
const MAX_INVOCATIONS: u32 = 256;

fn variants() -> HashMap<Module, Vec<Kernel>> {
    let others =
        [(Module::Crt, "lift"), (Module::Crt, "lift_modulo"), (Module::Linear, "combine"), (Module::Linear, "copy")];
    let others = others.into_iter().chain(ALL_TERMS.map(|terms| (Module::Sample(terms), "evaluate")));
    let mut variants = HashMap::<_, Vec<_>>::new();
    for kernel in kernels(Case::all()).into_iter().chain(others.map(|(module, entry)| Kernel::plain(module, entry))) {
        variants.entry(kernel.module).or_default().push(kernel);
    }
    variants
}

fn validated(source: &str, has_u64: bool) -> (naga::Module, ModuleInfo) {
    let module = naga::front::wgsl::parse_str(source).unwrap_or_else(|e| panic!("{}", e.emit_to_string(source)));
    let capabilities = if has_u64 { Capabilities::SHADER_INT64 } else { Capabilities::empty() };
    let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module);
    (module, info.unwrap_or_else(|e| panic!("{}", e.emit_to_string(source))))
}

fn translate(kernel: &Kernel, (module, info): &(naga::Module, ModuleInfo), has_u64: bool) {
    let constants = kernel.constants().into_iter().map(|(name, value)| (name.to_string(), value)).collect();
    let entry = (naga::ShaderStage::Compute, kernel.entry);
    let (module, info) = process_overrides(module, info, Some(entry), &constants).unwrap();

    let shared = module.global_variables.iter().filter(|(_, global)| global.space == naga::AddressSpace::WorkGroup);
    let bytes: u32 = shared.map(|(_, global)| module.types[global.ty].inner.size(module.to_ctx())).sum();
    let invocations: u32 = module.entry_points[0].workgroup_size.iter().product();
    assert!(bytes <= MAX_WORKGROUP_BYTES && invocations <= MAX_INVOCATIONS, "{kernel:?}: {bytes}, {invocations}");

    let options = msl::Options { lang_version: if has_u64 { (2, 3) } else { (1, 2) }, ..Default::default() };
    let (metal, names) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
    assert!(metal.contains(&format!("kernel void {}(", names.entry_point_names[0].as_ref().unwrap())), "{kernel:?}");

    // FXC, which Windows has by default, stops at shader model 5.1.
    let shader_model = if has_u64 { hlsl::ShaderModel::V6_0 } else { hlsl::ShaderModel::V5_1 };
    let (options, mut text) = (hlsl::Options { shader_model, ..Default::default() }, String::new());
    let names = hlsl::Writer::new(&mut text, &options, &Default::default()).write(&module, &info, None).unwrap();
    assert!(names.entry_point_names[0].is_ok(), "{kernel:?}");
    assert!(text.contains(&format!("[numthreads({invocations}, 1, 1)]")), "{kernel:?}");
}

#[test]
fn every_variant_is_valid_within_default_limits_and_translates_to_msl_and_hlsl() {
    let variants = variants();
    assert_eq!(variants.len(), 3 * ALL_TERMS.len() + 2);
    for (module, kernels) in &variants {
        for has_u64 in [false, true] {
            if !has_u64 || module.source(true) != module.source(false) {
                let parsed = validated(&module.source(has_u64), has_u64);
                kernels.iter().for_each(|kernel| translate(kernel, &parsed, has_u64));
            }
        }
    }
    // scripts/driver-matrix hands the same variants to Chromium.
    if let Some(path) = std::env::var_os("POLYMUL_EXPORT_SHADERS") {
        std::fs::write(path, as_javascript(&variants)).unwrap();
    }
}

fn as_javascript(variants: &HashMap<Module, Vec<Kernel>>) -> String {
    let pipeline = |kernel: &Kernel| {
        let constants: HashMap<_, _> = kernel.constants().into_iter().collect();
        format!("{{entryPoint: {:?}, constants: {constants:?}}},\n", kernel.entry)
    };
    let module = |(module, kernels): (&Module, &Vec<Kernel>)| {
        let pipelines: String = kernels.iter().map(pipeline).collect();
        format!("{{label: '{module:?}', code: {:?}, pipelines: [\n{pipelines}]}},\n", module.source(false))
    };
    format!("const MODULES = [\n{}];\n", variants.iter().map(module).collect::<String>())
}

#[test]
fn params_have_one_layout_on_both_sides() {
    // Each field holds its own offset, and prints under its own name.
    let offsets: Vec<u32> = (0..size_of::<Params>() as u32).step_by(4).collect();
    let in_rust = format!("{:?}", bytemuck::cast_slice::<_, Params>(&offsets)[0]);

    let (module, _) = validated(&Module::Crt.source(false), false);
    let (_, params) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some("Params")).unwrap();
    let naga::TypeInner::Struct { members, span } = &params.inner else { panic!("Params is no struct") };
    assert!(members.iter().all(|member| module.types[member.ty].inner == naga::TypeInner::Scalar(naga::Scalar::U32)));
    let fields: Vec<_> =
        members.iter().map(|field| format!("{}: {}", field.name.as_ref().unwrap(), field.offset)).collect();
    assert_eq!(in_rust, format!("Params {{ {} }}", fields.join(", ")));
    assert_eq!((*span as usize, span % 16), (size_of::<Params>(), 0));
}

#[test]
fn no_shader_relies_on_inexact_builtins() {
    for module in [Module::Fused(Terms::Complex), Module::Fused(Terms::Real), Module::PerStage(Terms::Real)] {
        let (parsed, _) = validated(&module.source(false), false);
        let functions = parsed.functions.iter().map(|(_, function)| function);
        let functions = functions.chain(parsed.entry_points.iter().map(|entry| &entry.function));
        for (_, expression) in functions.flat_map(|function| function.expressions.iter()) {
            use naga::MathFunction::{Cos, Exp, Exp2, Fma, Pow, Sin};
            assert!(!matches!(expression, naga::Expression::Math { fun: Sin | Cos | Exp | Exp2 | Pow | Fma, .. }));
        }
    }
}
