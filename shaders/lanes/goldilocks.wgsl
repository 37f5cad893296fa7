// Multiplication modulo 2^64 - 2^32 + 1, whose reduction needs no multiplication. src/cpu/kernels/below64.rs explains
// the method.

fn mul(x: vec2<u32>, y: Element) -> Element {
    let low = mul_add(x.x, y.x, 0u, 0u);
    let first = mul_add(x.y, y.x, low.y, 0u);
    let s = mul_add(x.x, y.y, low.x, first.x);
    return sub(mul_add(x.y, y.y, first.y, s.y), sub_pairs(vec2(low.x, s.x), vec2(s.x, 0u)));
}
