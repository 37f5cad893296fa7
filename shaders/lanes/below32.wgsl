// Arithmetic modulo a prime p < 2^32, where a sum could overflow.

fn add(x: Element, y: Element) -> Element {
    return sub(x, field.prime - y);
}

// `y` may be p.
fn sub(x: Element, y: Element) -> Element {
    return x - y + select(0u, field.prime, x < y);
}
