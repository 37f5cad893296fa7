// Multi-word arithmetic with carries, for devices with 64-bit integers. A pair of words has its low word first.

fn mul_high(x: u32, y: u32) -> u32 {
    return u32((u64(x) * u64(y)) >> 32u);
}

fn joined(x: vec2<u32>) -> u64 {
    return u64(x.x) | (u64(x.y) << 32u);
}

fn parted(x: u64) -> vec2<u32> {
    return vec2(u32(x), u32(x >> 32u));
}

// x y + a + b, which always fits.
fn mul_add(x: u32, y: u32, a: u32, b: u32) -> vec2<u32> {
    return parted(u64(x) * u64(y) + u64(a) + u64(b));
}

fn add_pairs(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
    return parted(joined(x) + joined(y));
}

fn sub_pairs(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
    return parted(joined(x) - joined(y));
}

fn is_below(x: vec2<u32>, y: vec2<u32>) -> bool {
    return joined(x) < joined(y);
}
