// Shared by every kernel: the size of the dispatch, and each invocation's index in it. Lengths are passed as uniforms
// rather than as constants, so that different lengths can use the same pipeline.

struct Grid {
    // Points or terms in the whole dispatch.
    points: u32,
    // Workgroups along the first two axes. `num_workgroups` would not do: naga's HLSL has it only in an entry point.
    width: u32,
    height: u32,
    // Only for layers.wgsl.
    layers: u32,
    layer_workgroups: u32,
    first_record: u32,
}

@group(0) @binding(0) var<uniform> grid: Grid;

// An element of any lane, in a uniform.
alias Constant = array<vec4<u32>, 2>;

// In a workgroup of every kernel but the fused passes.
const PLAIN_INVOCATIONS = 64u;

// Grids have up to three axes, because each is limited to 65535 workgroups.
fn workgroup_index(id: vec3<u32>) -> u32 {
    return id.x + grid.width * (id.y + grid.height * id.z);
}

struct Invocation {
    @builtin(workgroup_id) workgroup: vec3<u32>,
    @builtin(local_invocation_index) local: u32,
}

fn global_index(invocation: Invocation) -> u32 {
    return workgroup_index(invocation.workgroup) * PLAIN_INVOCATIONS + invocation.local;
}

fn low_bits(value: u32, bits: u32) -> u32 {
    return value & ((1u << bits) - 1u);
}
