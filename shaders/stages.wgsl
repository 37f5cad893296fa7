// The steps of a transform that need only a lane's `add`, `sub` and `mul`.

// One radix-2 Stockham stage. It halves every transform that is in progress, of length m say. With x and y the terms
// j and j + m/2 and w the root of order m, the even-numbered values are the transform of the sums x + y, and the
// odd-numbered ones that of (x - y) w^j. Each invocation does one such butterfly. The two halves are written
// interleaved, so that after the last stage every value is in its place.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn stage(invocation: Invocation) {
    let butterfly = global_index(invocation);
    if butterfly < grid.points / 2u {
        let x = source[address(butterfly, 0u, 1u, geometry.log_len - 1u)];
        let y = source[address(butterfly, 1u, 1u, geometry.log_len - 1u)];
        let twiddle = root(column_exponent(butterfly, 1u));
        destination[address(butterfly, 0u, 1u, geometry.log_stride)] = add(x, y);
        destination[address(butterfly, 1u, 1u, geometry.log_stride)] = mul(sub(x, y), twiddle);
    }
}

// Where the terms of a batch lie on each side: the distance between leaves of neighbouring sequences, that between the
// terms of one, their number, and whether the bits of their indices are reversed. There are `sequences` of them.
struct Arrangement { read: vec4<u32>, written: vec4<u32>, sequences: u32, is_scaled: u32 }

@group(0) @binding(7) var<uniform> arrangement: Arrangement;

fn arranged(side: vec4<u32>, point: u32, term: u32) -> u32 {
    let row = select(term, reverseBits(term) >> ((countLeadingZeros(side.z) + 1u) & 31u), side.w != 0u);
    return (point >> geometry.log_len) * side.x + row * side.y + low_bits(point, geometry.log_leaf);
}

// Moves terms between the caller's layout and that of the passes, which take a leaf of sequences side by side. Pads with
// zeros, and may multiply term j by entry j of a table of powers, which also reduces it.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn arrange(invocation: Invocation) {
    let point = global_index(invocation);
    let term = low_bits(point, geometry.log_len) >> geometry.log_leaf;
    let sequence = ((point >> geometry.log_len) << geometry.log_leaf) + low_bits(point, geometry.log_leaf);
    if point < grid.points && sequence < arrangement.sequences {
        var value = Element();
        if term < arrangement.read.z {
            value = source[arranged(arrangement.read, point, term)];
            if arrangement.is_scaled != 0u {
                value = mul(value, root(term));
            }
        }
        destination[arranged(arrangement.written, point, term)] = value;
    }
}
