// Lifts the residues of all lanes by the explicit CRT that `Crt` in src/plan/crt.rs describes.

// A reciprocal for each lane; then for each word of the result, a weight for each lane and one for the quotient.
@group(0) @binding(1) var<storage, read> constants: array<u32>;
// `params.total` scaled residues for each lane in turn.
@group(0) @binding(2) var<storage, read> residues: array<u32>;
@group(0) @binding(4) var<storage, read_write> lifted: array<u32>;

const FRACTION_BITS = 24u;
// Odd, and at least the widest result.
const MAX_WIDTH = 25u;

// Results wait here to be stored in the order of their addresses. An odd stride keeps the banks apart.
var<workgroup> waiting: array<u32, PLAIN_INVOCATIONS * MAX_WIDTH>;

fn residue(lane: u32, index: u32) -> u32 {
    return residues[lane * params.total + index];
}

// `params.scale` is the offset.
fn quotient(index: u32) -> u32 {
    var sum = params.scale;
    for (var lane = 0u; lane < params.lanes; lane++) {
        sum += mul_high(residue(lane, index), constants[lane]);
    }
    return sum >> FRACTION_BITS;
}

// sum + x y in three words, for an x below 2^30, so that the high word has room for a carry.
fn accumulate(sum: vec3<u32>, x: u32, y: u32) -> vec3<u32> {
    let low = sum.x + x * y;
    let middle = sum.y + mul_high(x, y) + u32(low < sum.x);
    return vec3(low, middle, sum.z + u32(middle < sum.y));
}

// To integers of `params.width` words, in two's complement.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn lift(invocation: Invocation) {
    let first = workgroup_index(invocation) * PLAIN_INVOCATIONS;
    let index = min(first + invocation.local, params.total - 1u);
    let stride = params.width | 1u;
    let q = quotient(index);
    var sum = vec3(0u);
    for (var place = 0u; place < params.width; place++) {
        let weights = params.lanes + place * (params.lanes + 1u);
        for (var lane = 0u; lane < params.lanes; lane++) {
            sum = accumulate(sum, residue(lane, index), constants[weights + lane]);
        }
        sum = accumulate(sum, q, constants[weights + params.lanes]);
        waiting[invocation.local * stride + place] = sum.x;
        sum = vec3(sum.yz, 0u);
    }
    workgroupBarrier();
    for (var word = invocation.local; word < PLAIN_INVOCATIONS * params.width; word += PLAIN_INVOCATIONS) {
        let owner = word / params.width;
        if first + owner < params.total {
            lifted[first * params.width + word] = waiting[word + owner * (stride - params.width)];
        }
    }
}

// To residues modulo `params.prime`, with one row of weights in Montgomery form.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn lift_modulo(invocation: Invocation) {
    let index = global_index(invocation);
    if index < params.total {
        var sum = mul(quotient(index), constants[2u * params.lanes]);
        for (var lane = 0u; lane < params.lanes; lane++) {
            sum = add(sum, mul(residue(lane, index), constants[params.lanes + lane]));
        }
        lifted[index] = sum;
    }
}
