// Multiplication modulo 2^64 - 2^32 + 1, whose reduction needs no multiplication. src/cpu/kernels/below64.rs explains
// the method.

fn mul(x: vec2<u32>, y: Element) -> Element {
    let low = mul_add(x.x, y.x, 0u, 0u);
    let first = mul_add(x.y, y.x, low.y, 0u);
    let s = mul_add(x.x, y.y, low.x, first.x);
    return sub(mul_add(x.y, y.y, first.y, s.y), sub_pairs(vec2(low.x, s.x), vec2(s.x, 0u)));
}

fn reduced(x: Element) -> Element {
    return sub(x, field.prime);
}

// word (2^32 - 1), which is below p.
fn times_epsilon(word: u32) -> Element {
    return sub_pairs(vec2(0u, word), vec2(word, 0u));
}

// x w, where w is 2^(12 shift): every root whose order divides 16 is such a power. `shift` is a constant, so one branch
// remains. With t = 2^32, t^2 = t - 1 and t^3 = -1.
fn mul_sixteenth(x: Element, w: Element, shift: u32) -> Element {
    let bits = 12u * (shift & 7u);
    let up = bits & 31u;
    let words = vec3(x.x << up, (x.y << up) | (x.x >> (32u - up)), x.y >> (32u - up));
    // The result is `plus` less `minus`. The shift is never a multiple of 8, so `up` is not 0.
    var plus = times_epsilon(words.x);
    var minus = words.yz;
    if bits < 32u {
        plus = add(words.xy, times_epsilon(words.z));
        minus = Element();
    } else if bits < 64u {
        plus = vec2(0u, words.x);
        minus = sub(vec2(words.z, 0u), times_epsilon(words.y));
    }
    let is_negated = (shift & 8u) != 0u;
    return sub(select(plus, minus, is_negated), select(minus, plus, is_negated));
}

fn mul_quarter(x: Element, w: Element, shift: u32) -> Element {
    return mul_sixteenth(x, w, shift);
}
