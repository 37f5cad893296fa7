// Products of two words, for devices with 64-bit integers.

fn mul_high(x: u32, y: u32) -> u32 {
    return u32((u64(x) * u64(y)) >> 32u);
}

// x y + a + b, which always fits.
fn mul_add(x: u32, y: u32, a: u32, b: u32) -> vec2<u32> {
    let sum = u64(x) * u64(y) + u64(a) + u64(b);
    return vec2(u32(sum), u32(sum >> 32u));
}
