//! Every shader variant through naga, without a device.

use super::gpu_schedule::{Case, kernels};
use super::lanes::lanes_with_shaders;
use super::support::is_soak;
use naga::back::{hlsl, msl, pipeline_constants::process_overrides};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use polymul::Schedule;
use polymul::internals::gpu::kernels::{Entry, Family, Kernel, Module};
use polymul::internals::gpu::uniforms::{LAYOUTS, Uniform};
use polymul::internals::gpu::{Tuned, ntt};
use polymul::internals::lanes::{Lane, TransformField, WideModulus};
use polymul::internals::plan::Ntt;
use std::collections::{HashMap, HashSet};

/// WebGPU's default limits.
const MAX_WORKGROUP_BYTES: u32 = 16384;
const MAX_INVOCATIONS: u32 = 256;

fn variants() -> HashMap<Module, Vec<Kernel>> {
    let mut all = kernels(Case::all());
    let wide = TransformField::Below256(WideModulus::new(u128::MAX.into()).odd.unwrap());
    for field in lanes_with_shaders().iter().filter_map(Lane::prime).map(TransformField::Words).chain([wide]) {
        let log_invocations = *Tuned::default().tiles.of(4 * field.width() as u32);
        for (log_len, in_columns) in (0..=24).flat_map(|log_len| [(log_len, false), (log_len, true)]) {
            let ntt = Ntt { count: 9, in_columns, ..Ntt::single(1 << log_len) };
            all.extend(ntt::steps(&ntt, &field, Schedule::Fused, log_invocations).0.iter().map(|step| step.0.kernel));
        }
    }
    for &entry in Entry::ALL {
        match entry.family {
            Family::Crt => all.extend([Kernel::plain(entry, None)]),
            Family::Linear | Family::Sample => {
                all.extend(lanes_with_shaders().iter().map(|lane| Kernel::plain(entry, Some(lane))))
            }
            _ => assert!(all.iter().any(|kernel| kernel.entry == entry), "{entry:?}"),
        }
    }
    let mut variants = HashMap::<_, Vec<_>>::new();
    all.into_iter().for_each(|kernel| variants.entry(kernel.module()).or_default().push(kernel));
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
    let entry = (naga::ShaderStage::Compute, kernel.entry.name);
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

    // In HLSL, the built-in size of the grid is the workgroup's own index anywhere but in an entry point.
    for translated in [&metal, &text] {
        assert!(translated.contains("grid.width") && translated.contains("grid.height"), "{kernel:?}");
    }
    assert!(!metal.contains("threadgroups_per_grid") && text.matches(": SV_GroupID").count() == 1, "{kernel:?}");
}

#[test]
fn every_variant_is_valid_within_default_limits_and_translates_to_msl_and_hlsl() {
    let variants = variants();
    // Real terms have no stages of their own, and the widest lane has nothing else.
    assert_eq!(variants.len(), 5 * lanes_with_shaders().len() + 1);
    for (module, kernels) in &variants {
        // Variants differ only in the values of overrides. Outside a soak, each entry point takes each value once.
        let (mut kernels, mut seen) = (kernels.clone(), HashSet::new());
        kernels.sort_by_cached_key(|kernel| format!("{kernel:?}"));
        kernels.retain(|kernel| {
            let values =
                kernel.constants().into_iter().map(|(name, value)| Some((name, value.to_bits()))).chain([None]);
            values.filter(|&value| seen.insert((kernel.entry, value))).count() > 0 || is_soak()
        });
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
        format!("{{entryPoint: {:?}, constants: {constants:?}}},\n", kernel.entry.name)
    };
    let module = |(module, kernels): (&Module, &Vec<Kernel>)| {
        let pipelines: String = kernels.iter().map(pipeline).collect();
        format!("{{label: '{module:?}', code: {:?}, pipelines: [\n{pipelines}]}},\n", module.source(false))
    };
    format!("const MODULES = [\n{}];\n", variants.iter().map(module).collect::<String>())
}

#[test]
fn uniforms_have_one_layout_on_both_sides() {
    let mut seen = HashSet::new();
    for module in variants().into_keys() {
        let (parsed, _) = validated(&module.source(false), false);
        for (_, global) in
            parsed.global_variables.iter().filter(|(_, global)| global.space == naga::AddressSpace::Uniform)
        {
            let ty = &parsed.types[global.ty];
            let naga::TypeInner::Struct { members, span } = &ty.inner else { panic!("{ty:?} is no struct") };
            let size = |member: &naga::StructMember| parsed.types[member.ty].inner.size(parsed.to_ctx()) as usize;
            let fields: Vec<_> = members
                .iter()
                .map(|member| (member.name.as_deref().unwrap(), member.offset as usize, size(member)))
                .collect();
            let (name, in_rust) = LAYOUTS.iter().find(|layout| Some(layout.0) == ty.name.as_deref()).unwrap();
            assert!(fields == *in_rust && *span as usize <= size_of::<Uniform>(), "{name}: {fields:?}");
            seen.insert(name);
        }
    }
    assert_eq!(seen.len(), LAYOUTS.len());
}

#[test]
fn no_shader_relies_on_inexact_builtins() {
    for module in variants().into_keys() {
        let (parsed, _) = validated(&module.source(false), false);
        let functions = parsed.functions.iter().map(|(_, function)| function);
        let functions = functions.chain(parsed.entry_points.iter().map(|entry| &entry.function));
        for (_, expression) in functions.flat_map(|function| function.expressions.iter()) {
            use naga::MathFunction::{Cos, Exp, Exp2, Fma, Pow, Sin};
            assert!(!matches!(expression, naga::Expression::Math { fun: Sin | Cos | Exp | Exp2 | Pow | Fma, .. }));
        }
    }
}
