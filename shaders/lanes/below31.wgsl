// Arithmetic modulo a prime p < 2^31.

fn add(x: Element, y: Element) -> Element {
    let sum = x + y;
    return min(sum, sum - field.prime);
}

fn sub(x: Element, y: Element) -> Element {
    let difference = x - y;
    return min(difference, difference + field.prime);
}
