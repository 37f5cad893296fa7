// Multiplication modulo a prime p < 2^63, one word of x at a time. Because p leaves the top bit free, each intermediate
// sum fits in three words.

// (sum + word y + a multiple of p) / 2^32, which is below 2p if the sum is.
fn mul_step(sum: vec2<u32>, word: u32, y: Element) -> vec2<u32> {
    let low = mul_add(word, y.x, sum.x, 0u);
    let high = mul_add(word, y.y, sum.y, low.y);
    let multiple = low.x * (0u - field.inverse.x);
    let rest = mul_add(multiple, field.prime.y, high.x, mul_add(multiple, field.prime.x, low.x, 0u).y);
    return vec2(rest.x, rest.y + high.y);
}

fn mul(x: vec2<u32>, y: Element) -> Element {
    return sub(mul_step(mul_step(vec2(0u), x.x, y), x.y, y), field.prime);
}
