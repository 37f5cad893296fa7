// Products modulo a prime p < 2^64.

fn wide_product(x: vec2<u32>, y: vec2<u32>) -> vec4<u32> {
    let low = mul_add(x.x, y.x, 0u, 0u);
    let first = mul_add(x.y, y.x, low.y, 0u);
    let second = mul_add(x.x, y.y, first.x, 0u);
    return vec4(low.x, second.x, mul_add(x.y, y.y, first.y, second.y));
}

// The multiple of p has the same low pair as x y, and both high pairs are below p.
fn mul(x: vec2<u32>, y: Element) -> Element {
    let product = wide_product(x, y);
    let cross_terms = product.x * field.inverse.y + product.y * field.inverse.x;
    let multiplier = mul_add(product.x, field.inverse.x, 0u, 0u) + vec2(0u, cross_terms);
    return sub(product.zw, wide_product(multiplier, field.prime).zw);
}
