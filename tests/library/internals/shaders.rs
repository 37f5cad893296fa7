//! Every shader variant through naga, without a device.

use super::gpu_schedule::{Case, kernels, transform};
use super::lanes::{lane_of_field, lanes_with_shaders};
use super::support::is_soak;
use naga::back::{hlsl, msl, pipeline_constants::process_overrides};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use polymul::Schedule;
use polymul::internals::gpu::kernels::{Entry, Family, Kernel, Module};
use polymul::internals::gpu::uniforms::{LAYOUTS, Uniform};
use polymul::internals::lanes::{ArrayLane, Lane, Modulus, Prime};
use polymul::internals::plan::{Direction, Ntt};
use std::collections::{HashMap, HashSet};

/// WebGPU's default limits.
const MAX_WORKGROUP_BYTES: u32 = 16384;
/// FXC's time grows faster than a shader's size. The largest are those of two-word primes without 64-bit integers.
const MAX_OPERATIONS: usize = 40_000;
const MAX_INVOCATIONS: u32 = 256;

fn variants() -> HashMap<Module, Vec<Kernel>> {
    let mut all = kernels(Case::all());
    let lanes = Vec::from_iter(lanes_with_shaders().into_iter().map(ArrayLane::of).chain([lane_of_field("bn254")]));
    for &lane in lanes.iter().filter(|lane| !lane.is_float()) {
        let directions = [Direction::Forward, Direction::Inverse, Direction::Extend(2), Direction::Extend(4)];
        for (log_len, direction) in (0..=24).flat_map(|log_len| directions.map(|direction| (log_len, direction))) {
            for (in_columns, coset) in [(false, 1), (true, 1), (false, 3), (true, 3)] {
                let ntt = Ntt { count: 9, in_columns, direction, ..Ntt::single(1 << log_len) };
                all.extend(transform(lane, ntt, coset, Schedule::Fused).iter().map(|pass| pass.kernel));
            }
        }
    }
    for &entry in Entry::ALL {
        match entry.family {
            Family::Crt => all.extend([Kernel::plain(entry, None)]),
            Family::Linear | Family::Sample => all.extend(lanes.iter().map(|&lane| Kernel::plain(entry, Some(lane)))),
            _ => assert!(all.iter().any(|kernel| kernel.entry == entry), "{entry:?}"),
        }
    }
    // The primes of a residue number system share dispatches. They have one word or two, whose kernels differ the most.
    let sampled = [super::support::FRIENDLY.into(), (1 << 61) - 1]
        .map(|prime| Prime::new(&Modulus::new(prime).unwrap()).map(|prime| ArrayLane::of(Lane::Prime(prime))));
    let layered = sampled
        .iter()
        .flat_map(|&lane| all.iter().filter(move |kernel| kernel.terms == Kernel::plain(kernel.entry, lane).terms));
    all.extend(Vec::from_iter(layered.map(|&kernel| Kernel { is_layered: true, ..kernel })));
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

/// The arithmetic in a block once its calls are inlined, and the branches that the overrides rule out are dropped.
fn operations(module: &naga::Module, function: &naga::Function, block: &naga::Block) -> usize {
    use naga::Expression::{Binary, Constant, Literal, Math, Select, Unary};
    use naga::Statement::*;
    let within = |block: &naga::Block| operations(module, function, block);
    let known = |condition| match function.expressions[condition] {
        Constant(constant) => &module.global_expressions[module.constants[constant].init],
        ref other => other,
    };
    let is_operation =
        |&value: &_| matches!(function.expressions[value], Binary { .. } | Unary { .. } | Math { .. } | Select { .. });
    let each = |statement: &naga::Statement| match statement {
        Emit(values) => values.clone().filter(is_operation).count(),
        Block(block) => within(block),
        If { condition, accept, reject } => match known(*condition) {
            Literal(naga::Literal::Bool(holds)) => within(if *holds { accept } else { reject }),
            _ => within(accept) + within(reject),
        },
        Loop { body, continuing, .. } => within(body) + within(continuing),
        Call { function, .. } => operations(module, &module.functions[*function], &module.functions[*function].body),
        _ => 0,
    };
    let last = block.iter().position(|statement| is_sure_to_return(statement, &known));
    block.iter().take(last.map_or(usize::MAX, |last| last + 1)).map(each).sum()
}

fn is_sure_to_return<'a>(
    statement: &naga::Statement,
    known: &dyn Fn(naga::Handle<naga::Expression>) -> &'a naga::Expression,
) -> bool {
    let naga::Statement::If { condition, accept, reject } = statement else {
        return matches!(statement, naga::Statement::Return { .. });
    };
    let naga::Expression::Literal(naga::Literal::Bool(holds)) = known(*condition) else { return false };
    if *holds { accept } else { reject }.iter().any(|statement| is_sure_to_return(statement, known))
}

fn translate(kernel: &Kernel, (module, info): &(naga::Module, ModuleInfo), has_u64: bool) {
    let constants = kernel.constants().into_iter().map(|(name, value)| (name.to_string(), value)).collect();
    let entry = (naga::ShaderStage::Compute, kernel.entry.name);
    let (module, info) = process_overrides(module, info, Some(entry), &constants).unwrap();

    let shared = module.global_variables.iter().filter(|(_, global)| global.space == naga::AddressSpace::WorkGroup);
    let bytes: u32 = shared.map(|(_, global)| module.types[global.ty].inner.size(module.to_ctx())).sum();
    let invocations: u32 = module.entry_points[0].workgroup_size.iter().product();
    assert!(bytes <= MAX_WORKGROUP_BYTES && invocations <= MAX_INVOCATIONS, "{kernel:?}: {bytes}, {invocations}");
    let entry = &module.entry_points[0].function;
    let size = operations(&module, entry, &entry.body);
    assert!((1..=MAX_OPERATIONS).contains(&size), "{kernel:?} has {size} operations");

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
    // Real terms lack the two modules of transforms. The widest lane has three modules, and the CRT one. Two lanes are layered.
    assert_eq!(variants.len(), 6 * (lanes_with_shaders().len() + 2) + 2);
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
