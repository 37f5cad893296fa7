// Combines the residues from all lanes into the result, by the explicit CRT that `Crt` in src/plan/crt.rs describes.

// Results have `width` words, and `offset` is added to the estimate of the quotient. The last two are for doubles.wgsl:
// the exponent of the integers' unit, and the most bits that rounding can drop from one.
struct Lifting { modulus: vec2<u32>, negated_inverse: u32, lanes: u32, width: u32, offset: u32, unit: i32, most_dropped: i32 }

@group(0) @binding(5) var<uniform> lifting: Lifting;
// A reciprocal for each lane; then for each word of the result, a weight for each lane and one for the quotient.
@group(0) @binding(1) var<storage, read> constants: array<u32>;
// `grid.points` scaled residues for each lane in turn.
@group(0) @binding(2) var<storage, read> residues: array<u32>;
@group(0) @binding(4) var<storage, read_write> lifted: array<u32>;

const FRACTION_BITS = 24u;
// Odd, and at least the widest result.
const MAX_WIDTH = 25u;

// Results wait here to be stored in the order of their addresses. An odd stride keeps the banks apart.
var<workgroup> waiting: array<u32, PLAIN_INVOCATIONS * MAX_WIDTH>;

fn residue(lane: u32, index: u32) -> u32 {
    return residues[lane * grid.points + index];
}

fn quotient(index: u32) -> u32 {
    var sum = lifting.offset;
    for (var lane = 0u; lane < lifting.lanes; lane++) {
        sum += mul_high(residue(lane, index), constants[lane]);
    }
    return sum >> FRACTION_BITS;
}

// sum + x y in three words. A high word is at most 2^32 - 2, so it has room for a carry.
fn accumulate(sum: vec3<u32>, x: u32, y: u32) -> vec3<u32> {
    let low = sum.x + x * y;
    let middle = sum.y + mul_high(x, y) + u32(low < sum.x);
    return vec3(low, middle, sum.z + u32(middle < sum.y));
}

// Leaves a result in `waiting`, from `at` on.
fn lift_term(index: u32, at: u32) {
    let q = quotient(index);
    var sum = vec3(0u);
    for (var place = 0u; place < lifting.width; place++) {
        let weights = lifting.lanes + place * (lifting.lanes + 1u);
        for (var lane = 0u; lane < lifting.lanes; lane++) {
            sum = accumulate(sum, residue(lane, index), constants[weights + lane]);
        }
        sum = accumulate(sum, q, constants[weights + lifting.lanes]);
        waiting[at + place] = sum.x;
        sum = vec3(sum.yz, 0u);
    }
}

// To integers of `lifting.width` words, in two's complement.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn lift(invocation: Invocation) {
    let first = workgroup_index(invocation.workgroup) * PLAIN_INVOCATIONS;
    let stride = lifting.width | 1u;
    lift_term(min(first + invocation.local, grid.points - 1u), invocation.local * stride);
    workgroupBarrier();
    for (var word = invocation.local; word < PLAIN_INVOCATIONS * lifting.width; word += PLAIN_INVOCATIONS) {
        let owner = word / lifting.width;
        if first + owner < grid.points {
            lifted[first * lifting.width + word] = waiting[word + owner * (stride - lifting.width)];
        }
    }
}

// The same in four words, for a y of two.
fn accumulate_pair(sum: vec4<u32>, x: u32, y: vec2<u32>) -> vec4<u32> {
    let low = accumulate(vec3(sum.xy, 0u), x, y.x);
    let high = accumulate(vec3(low.y, sum.zw), x, y.y);
    let third = high.y + low.z;
    return vec4(low.x, high.x, third, high.z + u32(third < low.z));
}

// To residues of one word or two modulo an odd number m. The weights carry a factor of 2^64, which two of Montgomery's
// steps take out of a sum below 2^35 m. That leaves less than 2m.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn lift_modulo(invocation: Invocation) {
    let index = global_index(invocation);
    if index >= grid.points {
        return;
    }
    var sum = accumulate_pair(vec4(0u), quotient(index), weight_pair(lifting.lanes));
    for (var lane = 0u; lane < lifting.lanes; lane++) {
        sum = accumulate_pair(sum, residue(lane, index), weight_pair(lane));
    }
    let m = lifting.modulus;
    sum = vec4(accumulate_pair(sum, sum.x * lifting.negated_inverse, m).yzw, 0u);
    sum = vec4(accumulate_pair(sum, sum.x * lifting.negated_inverse, m).yzw, 0u);
    let result = select(sub_pairs(sum.xy, m), sum.xy, sum.z == 0u && is_below(sum.xy, m));
    lifted[index * lifting.width] = result.x;
    if lifting.width == 2u {
        lifted[2u * index + 1u] = result.y;
    }
}

fn weight_pair(lane: u32) -> vec2<u32> {
    return vec2(constants[lifting.lanes + lane], constants[2u * lifting.lanes + 1u + lane]);
}
