// Arithmetic on complex f32. Nothing here depends on how the compiler orders or fuses operations.
alias Element = vec2<f32>;

fn add(x: Element, y: Element) -> Element {
    return x + y;
}

fn sub(x: Element, y: Element) -> Element {
    return x - y;
}

fn mul(x: Element, y: Element) -> Element {
    return Element(x.x * y.x - x.y * y.y, x.x * y.y + x.y * y.x);
}

// For a w of order 4, which is i or -i.
fn mul_quarter(x: Element, w: Element, shift: u32) -> Element {
    return Element(-x.y, x.x) * w.y;
}

fn mul_sixteenth(x: Element, w: Element, shift: u32) -> Element {
    return mul(x, w);
}

fn reduced(x: Element) -> Element {
    return x;
}

fn conjugate(x: Element) -> Element {
    return Element(x.x, -x.y);
}

fn constant(words: Constant) -> Element {
    return bitcast<Element>(words[0].xy);
}
