// Arithmetic modulo a prime p < 2^30. Elements are always below p. Roots and other constants carry a factor of 2^32
// (Montgomery form), which `mul` takes out again.
alias Element = u32;

fn add(x: Element, y: Element) -> Element {
    let sum = x + y;
    return min(sum, sum - params.prime);
}

fn sub(x: Element, y: Element) -> Element {
    let difference = x - y;
    return min(difference, difference + params.prime);
}

// x y / 2^32, for any word x. The multiple of p has the same low word as x y, and both high words are below p.
fn mul(x: u32, y: Element) -> Element {
    return sub(mul_high(x, y), mul_high(x * y * params.prime_inverse, params.prime));
}

// A prime field has no automorphism but this one.
fn conjugate(x: Element) -> Element {
    return x;
}

fn result_scale() -> Element {
    return params.scale;
}
