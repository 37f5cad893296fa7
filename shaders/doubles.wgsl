// From f64 to integers times a power of two, and back, with the bits that src/cpu/lift/doubles.rs gives. It follows
// crt.wgsl, and uses integers alone. The power of two is moderate, so no result overflows or is subnormal.

// As src/plan/rounded.rs has them.
const TERMS_PER_INVOCATION = 64u;
const STRIP_TERMS = TERMS_PER_INVOCATION * PLAIN_INVOCATIONS;
const STRIP_WORDS = 2u * STRIP_TERMS + 4u * PLAIN_INVOCATIONS;

fn negated(x: vec3<u32>) -> vec3<u32> {
    return ~x + vec3(1u, u32(x.x == 0u), u32((x.x | x.y) == 0u));
}

// The integer whose lowest `bits` bits are ones, and no others.
fn ones(bits: i32) -> vec3<u32> {
    let own = clamp(vec3(bits) - vec3(0, 32, 64), vec3(0), vec3(32));
    return select((vec3(1u) << vec3<u32>(own & vec3(31))) - 1u, vec3(0xffffffffu), own == vec3(32));
}

// Whether an integer rounds up, ties to even, when it loses the bits `dropped` under `mask`, and `kept` is left.
fn rounds_up(dropped: vec3<u32>, mask: vec3<u32>, kept: u32) -> bool {
    let lacking = negated(dropped) & mask;
    let is_nearer = select(lacking.z < dropped.z, is_below(lacking.xy, dropped.xy), lacking.z == dropped.z);
    return is_nearer || (all(lacking == dropped) && any(dropped != vec3(0u)) && (kept & 1u) == 1u);
}

// The 32 bits of a pair from bit `shift` on, which is below 32.
fn funnel(pair: vec2<u32>, shift: u32) -> u32 {
    return (pair.x >> shift) | ((pair.y << 1u) << (31u - shift));
}

// To the nearest integers, of two words or three. None has more than 84 bits.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn to_fixed_point(invocation: Invocation) {
    let index = global_index(invocation);
    if index >= grid.points {
        return;
    }
    let high = residues[2u * index + 1u];
    let significand = vec2(residues[2u * index], low_bits(high, 20u) | (1u << 20u));
    let shift = i32(low_bits(high >> 20u, 11u)) - 1075 - lifting.unit;
    // Zeros and subnormals are far below half of the unit, whatever their leading bit.
    let down = u32(clamp(-shift, 0, 63));
    let moved = select(significand, vec2(significand.y, 0u), down >= 32u);
    let kept = vec2(funnel(moved, down & 31u), moved.y >> (down & 31u));
    let mask = ones(i32(down));
    let rounded = add_pairs(kept, vec2(u32(rounds_up(vec3(significand, 0u) & mask, mask, kept.x)), 0u));
    let up = u32(clamp(shift, 0, 31));
    let magnitude = (vec3(rounded, 0u) << vec3(up)) | ((vec3(0u, rounded) >> vec3(1u)) >> vec3(31u - up));
    let integer = select(magnitude, negated(magnitude), high >> 31u == 1u);
    lifted[index * lifting.width] = integer.x;
    lifted[index * lifting.width + 1u] = integer.y;
    if lifting.width == 3u {
        lifted[3u * index + 2u] = integer.z;
    }
}

// Replaces the integer that waits from `at` on by its magnitude, and gives the bits in that.
fn take_magnitude(at: u32, is_negative: bool) -> i32 {
    var carry = u32(is_negative);
    var bits = 0u;
    for (var place = 0u; place < lifting.width; place++) {
        let word = (waiting[at + place] ^ (0u - u32(is_negative))) + carry;
        carry &= u32(word == 0u);
        waiting[at + place] = word;
        bits = select(32u * place + firstLeadingBit(word) + 1u, bits, word == 0u);
    }
    return i32(bits);
}

// To the nearest f64, from integers of four words or five. A workgroup writes a strip of them. After those, each of its
// invocations leaves the sum of what rounding has taken from its terms, times the weights that follow the CRT's constants.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn lift_to_doubles(invocation: Invocation) {
    let strip = workgroup_index(invocation.workgroup);
    if strip * STRIP_TERMS >= grid.points {
        return;
    }
    // A significand may start up to two words below its integer, and end in the word above it.
    let at = invocation.local * MAX_WIDTH + 2u;
    waiting[at - 2u] = 0u;
    waiting[at - 1u] = 0u;
    waiting[at + lifting.width] = 0u;
    var sum = vec4(0u);
    for (var turn = 0u; turn < TERMS_PER_INVOCATION; turn++) {
        let place = turn * PLAIN_INVOCATIONS + invocation.local;
        if strip * STRIP_TERMS + place >= grid.points {
            break;
        }
        lift_term(strip * STRIP_TERMS + place, at);
        let is_negative = waiting[at + lifting.width - 1u] >> 31u == 1u;
        let bits = take_magnitude(at, is_negative);
        let start = u32(32 * i32(at) + bits - 53);
        let words = vec3(waiting[start >> 5u], waiting[(start >> 5u) + 1u], waiting[(start >> 5u) + 2u]);
        let kept = vec2(funnel(words.xy, start & 31u), funnel(words.yz, start & 31u));
        // The limit keeps a wrong count of bits from hiding a large error in the sum.
        let mask = ones(min(bits - 53, lifting.most_dropped));
        let dropped = vec3(waiting[at], waiting[at + 1u], waiting[at + 2u]) & mask;
        let is_up = rounds_up(dropped, mask, kept.x);
        // The significand's leading bit adds one to the exponent.
        let exponent = u32(bits + lifting.unit + 1021) << 20u;
        let bits_of_double = add_pairs(kept, vec2(u32(is_up), exponent | (u32(is_negative) << 31u)));
        lifted[strip * STRIP_WORDS + 2u * place] = select(bits_of_double.x, 0u, bits == 0);
        lifted[strip * STRIP_WORDS + 2u * place + 1u] = select(bits_of_double.y, 0u, bits == 0);

        let error = select(dropped, negated(dropped) & mask, is_up);
        let weights = lifting.lanes + lifting.width * (lifting.lanes + 1u) + 6u * (2u * turn + u32(is_up != is_negative));
        sum = accumulate_pair(sum, error.x, vec2(constants[weights], constants[weights + 1u]));
        sum = accumulate_pair(sum, error.y, vec2(constants[weights + 2u], constants[weights + 3u]));
        sum = accumulate_pair(sum, error.z, vec2(constants[weights + 4u], constants[weights + 5u]));
    }
    let own = strip * STRIP_WORDS + 2u * STRIP_TERMS + 4u * invocation.local;
    lifted[own] = sum.x;
    lifted[own + 1u] = sum.y;
    lifted[own + 2u] = sum.z;
    lifted[own + 3u] = sum.w;
}
