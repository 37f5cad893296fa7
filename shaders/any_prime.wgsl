// What a lane of one word or two does with a plain product, unless its prime has a form that allows better.

fn reduced(x: Element) -> Element {
    return mul(x, field.radix);
}

// x w, for a w whose order divides 16. lanes/goldilocks.wgsl explains `shift`.
fn mul_sixteenth(x: Element, w: Element, shift: u32) -> Element {
    return mul(x, w);
}

// The same for a w of order 4.
fn mul_quarter(x: Element, w: Element, shift: u32) -> Element {
    return mul(x, w);
}
