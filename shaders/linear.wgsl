// Kernels that make a single pass over the terms of arrays in device memory.

// The dispatch makes the terms of a result from `first` on, and writes them to the destination from `base` on.
struct Mixture {
    scale: Constant,
    other_scale: Constant,
    view: View,
    other_view: View,
    first: u32,
    base: u32,
    pads: u32,
}

@group(0) @binding(5) var<uniform> mixture: Mixture;

// Copies those terms of the view that this source holds, and if `pads` its zeros. Other dispatches may copy the rest.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn gather(invocation: Invocation) {
    let index = global_index(invocation);
    let located = locate(mixture.view, mixture.first + index);
    if index < grid.points && select(located.index < mixture.view.len, mixture.pads != 0u, located.is_padding) {
        write_term(mixture.base + index, viewed(mixture.view, mixture.first + index));
    }
}

// The sum of both views, each times its constant.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn combine(invocation: Invocation) {
    let index = global_index(invocation);
    if index < grid.points {
        var sum = mul(viewed(mixture.view, mixture.first + index), constant(mixture.scale));
        if mixture.other_view.count != 0u {
            sum = add(sum, mul(other_viewed(mixture.other_view, mixture.first + index), constant(mixture.other_scale)));
        }
        write_term(index, sum);
    }
}

// Their product, term by term, times `scale`.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn termwise(invocation: Invocation) {
    let index = global_index(invocation);
    if index < grid.points {
        let factor = mul(other_viewed(mixture.other_view, mixture.first + index), constant(mixture.scale));
        write_term(index, mul(viewed(mixture.view, mixture.first + index), factor));
    }
}

// The twiddles between the two halves of a transform that is laid out as a matrix: the term in row k and column j is
// multiplied by the root with exponent j k. A row has 2^`log_len` terms, and `twist` says whether its index is reversed.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn turn(invocation: Invocation) {
    let index = global_index(invocation);
    if index < grid.points {
        let place = mixture.first + index;
        let row = place >> geometry.log_len;
        let k = select(row, reverseBits(row) >> (32u + geometry.log_len - geometry.log_order), geometry.twist != 0u);
        let exponent = k * low_bits(place, geometry.log_len) * geometry.direction;
        write_term(index, mul(viewed(mixture.view, place), root(exponent)));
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

// Terms that share one inversion.
const INVERSION_CHAIN = 64u;

// The inverse of each residue, by Montgomery's trick: one inversion of the product of a chain of them. That is its power
// with the exponent `other_scale`, which has `base` bits. A zero spoils its chain, which the check then finds.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn invert(invocation: Invocation) {
    let first = workgroup_index(invocation.workgroup) * PLAIN_INVOCATIONS * INVERSION_CHAIN + invocation.local;
    if first >= grid.points {
        return;
    }
    let links = min(INVERSION_CHAIN, (grid.points - first + PLAIN_INVOCATIONS - 1u) / PLAIN_INVOCATIONS);
    var product = reduced(viewed(mixture.view, mixture.first + first));
    for (var link = 1u; link < links; link++) {
        write_term(first + link * PLAIN_INVOCATIONS, product);
        product = mul(viewed(mixture.view, mixture.first + first + link * PLAIN_INVOCATIONS), product);
    }
    var inverse = product;
    for (var bit = mixture.base - 1u; bit > 0u; bit--) {
        inverse = mul(inverse, inverse);
        let word = (bit - 1u) >> 5u;
        if ((mixture.other_scale[word >> 2u][word & 3u] >> ((bit - 1u) & 31u)) & 1u) != 0u {
            inverse = mul(inverse, product);
        }
    }
    inverse = mul(inverse, constant(mixture.scale));
    for (var link = links - 1u; link > 0u; link--) {
        let at = first + link * PLAIN_INVOCATIONS;
        write_term(at, mul(written_term(at), inverse));
        inverse = mul(viewed(mixture.view, mixture.first + at), inverse);
    }
    write_term(first, inverse);
}

// One level of the weighted sums of sequences of `len` terms. The source is `outer` blocks of `inner` interleaved
// sequences, for each set of weights that is `set_step` apart. Each sequence is summed into `strips` terms: term j goes
// to strip j mod `strips`, as its digit j / `strips`. The weight lies at `weights` times (1, the set, the digit, the strip).
struct Weighing {
    scale: Constant,
    weights: vec4<u32>,
    outer: u32,
    len: u32,
    inner: u32,
    strips: u32,
    set_step: u32,
    is_weighted: u32,
}

@group(0) @binding(5) var<uniform> weighing: Weighing;

@compute @workgroup_size(PLAIN_INVOCATIONS)
fn weigh(invocation: Invocation) {
    let index = global_index(invocation);
    if index >= grid.points {
        return;
    }
    let block_len = weighing.strips * weighing.inner;
    let block = index / block_len;
    let within = index - block * block_len;
    let strip = within / weighing.inner;
    let weight_set = block / weighing.outer;
    var at = weight_set * weighing.set_step + (block - weight_set * weighing.outer) * weighing.len * weighing.inner + within;
    var weight = weighing.weights.x + weight_set * weighing.weights.y + strip * weighing.weights.w;
    var sum = Element();
    for (var term = strip; term < weighing.len; term += weighing.strips) {
        var x = read_term(at);
        if weighing.is_weighted != 0u {
            x = mul(x, read_other_term(weight));
        }
        sum = add(sum, x);
        at += block_len;
        weight += weighing.weights.z;
    }
    write_term(index, mul(sum, constant(weighing.scale)));
}

// A row of the result for each value of three indices below `counts`. It is the sum over a fourth index of the rows that
// `steps` lead to, each times the row of the other source that `other_steps` lead to, if it `is_weighted`.
struct Contraction {
    scale: Constant,
    counts: vec4<u32>,
    steps: vec4<u32>,
    other_steps: vec4<u32>,
    columns: u32,
    is_weighted: u32,
}

@group(0) @binding(5) var<uniform> contraction: Contraction;

@compute @workgroup_size(PLAIN_INVOCATIONS)
fn contract(invocation: Invocation) {
    let index = global_index(invocation);
    if index >= grid.points {
        return;
    }
    let row = index / contraction.columns;
    let column = index - row * contraction.columns;
    let outer = row / contraction.counts.z;
    var indices = vec4(outer / contraction.counts.y, outer % contraction.counts.y, row - outer * contraction.counts.z, 0u);
    var sum = Element();
    for (; indices.w < contraction.counts.w; indices.w++) {
        var factor = constant(contraction.scale);
        if contraction.is_weighted != 0u {
            factor = mul(read_other_term(dot(indices, contraction.other_steps) * contraction.columns + column), factor);
        }
        sum = add(sum, mul(read_term(dot(indices, contraction.steps) * contraction.columns + column), factor));
    }
    write_term(index, sum);
}

@group(0) @binding(2) var<storage, read> narrow_source: array<u32>;
@group(0) @binding(4) var<storage, read_write> narrow_destination: array<u32>;

// One bit of each reduced residue of one word. Its place is the residue's index, masked by `base`.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn pick_bit(invocation: Invocation) {
    let index = global_index(invocation);
    if index < grid.points {
        narrow_destination[index] = (narrow_source[index] >> (index & mixture.base)) & 1u;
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
