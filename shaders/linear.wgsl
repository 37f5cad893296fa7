// Kernels that pass once over the terms of polynomials that are on the device.

// `terms` terms of the source from `first` on, and `other_terms` of the other buffer from `other_first` on, each with a
// constant. Results go to the destination from `base` on.
struct Mixture {
    scale: vec4<u32>,
    other_scale: vec4<u32>,
    first: u32,
    terms: u32,
    other_first: u32,
    other_terms: u32,
    base: u32,
}

@group(0) @binding(7) var<uniform> mixture: Mixture;

// The sum of both, each padded with zeros.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn combine(invocation: Invocation) {
    let index = global_index(invocation);
    var sum = Element();
    if index < mixture.terms {
        sum = mul(read_term(mixture.first + index), constant(mixture.scale));
    }
    if index < mixture.other_terms {
        sum = add(sum, mul(read_other_term(mixture.other_first + index), constant(mixture.other_scale)));
    }
    if index < grid.points {
        write_term(mixture.base + index, sum);
    }
}

@group(0) @binding(2) var<storage, read> wide_source: array<vec4<u32>>;
@group(0) @binding(4) var<storage, read_write> wide_destination: array<vec4<u32>>;

// What the device's memory can do, for the passes to be compared with.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn copy(invocation: Invocation) {
    let index = global_index(invocation);
    if index < grid.points {
        wide_destination[index] = wide_source[index];
    }
}
