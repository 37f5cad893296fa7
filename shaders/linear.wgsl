// Kernels that make a single pass over the terms of polynomials in device memory.

// `terms` terms of the source from `first` on, and `other_terms` of the other buffer, each with a constant.
// Results go to the destination from `base` on, and the other's terms `shift` further.
struct Mixture {
    scale: vec4<u32>,
    other_scale: vec4<u32>,
    first: u32,
    terms: u32,
    other_terms: u32,
    base: u32,
    shift: u32,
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
    // Before the shift, this wraps round to an index beyond any buffer.
    let other = index - mixture.shift;
    if other < mixture.other_terms {
        sum = add(sum, mul(read_other_term(other), constant(mixture.other_scale)));
    }
    if index < grid.points {
        write_term(mixture.base + index, sum);
    }
}

// The product of both, term by term.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn termwise(invocation: Invocation) {
    let index = global_index(invocation);
    if index < grid.points {
        write_term(index, mul(mul(read_term(index), read_other_term(index)), constant(mixture.scale)));
    }
}

// The destination holds a product that has wrapped round at `first` terms, and the source the terms that did. Takes
// those out, and puts them where they belong.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn unwrap(invocation: Invocation) {
    let index = global_index(invocation);
    if index < grid.points {
        let term = read_term(index);
        let at = mixture.base + index;
        write_term(at, add(written_term(at), mul(term, constant(mixture.scale))));
        write_term(at + mixture.first, term);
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
