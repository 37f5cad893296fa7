// What one dispatch needs to know. Lengths arrive here rather than as constants, so that they share pipelines.
// Mirrors `Params` in src/gpu/kernels.rs.
struct Params {
    // Points in all the transforms of the batch together, and in one.
    points: u32,
    log_len: u32,
    // A transform that stops early treats runs of this many points, its leaves, as single values.
    log_leaf: u32,
    // The number of interleaved transforms that the passes so far have left, times the leaf.
    log_stride: u32,

    // 1 to transform with the table's roots, -1 with their inverses.
    direction: u32,
    // The exponent of the root whose order is the length that is still to be transformed.
    root_step: u32,
    // Leaf j is multiplied by the root with exponent j * twist, which turns x^n - w into x^n - 1.
    twist: u32,
    // Exponents are taken modulo 2^log_order, and their low bits looked up apart from the rest.
    log_order: u32,

    // Term j < terms of item i is stored at first + i * item_stride + j, if that is below total.
    first: u32,
    item_stride: u32,
    terms: u32,
    total: u32,

    // Words in an integer, and what its top bit takes away, modulo the prime.
    width: u32,
    sign_weight: u32,
    // Results start at this term of each transform, and at this index of their buffer.
    skip: u32,
    base: u32,

    // The prime, its inverse modulo 2^32, and 2^32 and 2^64 modulo it.
    prime: u32,
    prime_inverse: u32,
    radix: u32,
    radix_squared: u32,

    // The bits of what results are multiplied by.
    scale: u32,
    // Masks an index into the second factor: all ones, or just one transform's worth if the items share it.
    other_mask: u32,
    is_square: u32,
    // Primes in the CRT.
    lanes: u32,
}

@group(0) @binding(0) var<uniform> params: Params;

// In a workgroup of every kernel but the fused passes.
const PLAIN_INVOCATIONS = 64u;

struct Invocation {
    @builtin(workgroup_id) workgroup: vec3<u32>,
    @builtin(num_workgroups) grid: vec3<u32>,
    @builtin(local_invocation_index) local: u32,
}

// Grids have up to three dimensions, because each is limited to 65535 workgroups.
fn workgroup_index(invocation: Invocation) -> u32 {
    let id = invocation.workgroup;
    return id.x + invocation.grid.x * (id.y + invocation.grid.y * id.z);
}

fn global_index(invocation: Invocation) -> u32 {
    return workgroup_index(invocation) * PLAIN_INVOCATIONS + invocation.local;
}

fn low_bits(value: u32, bits: u32) -> u32 {
    return value & ((1u << bits) - 1u);
}
