// Products of two words, for devices without 64-bit integers.

// The high word of a product, from 16-bit halves. No sum exceeds (2^16 - 1)^2 + 2^16.
fn mul_high(x: u32, y: u32) -> u32 {
    let x_low = x & 0xffffu;
    let y_low = y & 0xffffu;
    let x_high = x >> 16u;
    let y_high = y >> 16u;
    let first = x_high * y_low + ((x_low * y_low) >> 16u);
    let second = x_low * y_high + (first & 0xffffu);
    return x_high * y_high + (first >> 16u) + (second >> 16u);
}

// x y + a + b, which always fits.
fn mul_add(x: u32, y: u32, a: u32, b: u32) -> vec2<u32> {
    return add_pairs(add_pairs(vec2(x * y, mul_high(x, y)), vec2(a, 0u)), vec2(b, 0u));
}
