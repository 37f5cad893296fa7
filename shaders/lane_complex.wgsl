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

fn conjugate(x: Element) -> Element {
    return Element(x.x, -x.y);
}

fn result_scale() -> Element {
    return Element(bitcast<f32>(params.scale), 0.0);
}
