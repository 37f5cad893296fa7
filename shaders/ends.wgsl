// The two ends of a transform. Its first pass reads the caller's layout and order, and its last pass writes them. Either
// may multiply the coefficients by the powers of a coset. In between, a leaf of sequences lies side by side.

// A side is four numbers: the distance between neighbouring leaves of sequences, that between the terms of a sequence,
// the terms that are stored of each, and whether the bits of their indices are reversed.
// What is read is multiplied by `scale`. The table of the coset has 2^`log_powers` powers.
// The other fields are for `staged_pass`: its stages, and for each end 0 if it is not at that end, 1 if it is, and 2 if
// it also applies the coset.
struct Ends {
    scale: Constant,
    read: vec4<u32>,
    written: vec4<u32>,
    sequences: u32,
    log_powers: u32,
    stages: u32,
    opens: u32,
    closes: u32,
}

@group(0) @binding(5) var<uniform> ends: Ends;

// The term of its sequence that a point is.
fn term_of(point: u32) -> u32 {
    return low_bits(point, geometry.log_len) >> geometry.log_leaf;
}

// The last leaf and the last tile may have points that belong to no sequence.
fn is_in_batch(point: u32) -> bool {
    return ((point >> geometry.log_len) << geometry.log_leaf) + low_bits(point, geometry.log_leaf) < ends.sequences;
}

fn index_on(side: vec4<u32>, point: u32) -> u32 {
    let term = term_of(point);
    let reversed = reverseBits(term) >> ((32u + geometry.log_leaf - geometry.log_len) & 31u);
    let row = select(term, reversed, side.w != 0u);
    return (point >> geometry.log_len) * side.x + row * side.y + low_bits(point, geometry.log_leaf);
}

// A power of the coset, from two tables like those of `root`.
fn power(exponent: u32) -> Element {
    let split = ends.log_powers >> 1u;
    let high = low_bits(exponent, ends.log_powers) >> split;
    return mul(other[low_bits(exponent, split)], other[(1u << split) + high]);
}
