// Arithmetic modulo a prime p < 2^256, in eight words. Elements are always below p. Roots carry a factor of 2^256
// (Montgomery form), which `mul` removes. No array is indexed, because some compilers would move it to memory.
struct Element { low: vec4<u32>, high: vec4<u32> }
const LANE_WORDS = 8u;
const LOG_TERMS_IN_POINT = 0u;

// The prime, 2^256 modulo it, and minus its inverse modulo 2^32.
struct OctetField { low: vec4<u32>, high: vec4<u32>, radix: Constant, negated_inverse: u32 }

@group(0) @binding(7) var<uniform> field: OctetField;

struct Half { words: vec4<u32>, carry: u32 }
struct Whole { value: Element, carry: u32 }

// sum + factor y + carry
fn half_sum(sum: vec4<u32>, factor: u32, y: vec4<u32>, carry: u32) -> Half {
    let a = mul_add(factor, y.x, sum.x, carry);
    let b = mul_add(factor, y.y, sum.y, a.y);
    let c = mul_add(factor, y.z, sum.z, b.y);
    let d = mul_add(factor, y.w, sum.w, c.y);
    return Half(vec4(a.x, b.x, c.x, d.x), d.y);
}

fn whole_sum(sum: Element, factor: u32, y: Element, carry: u32) -> Whole {
    let low = half_sum(sum.low, factor, y.low, carry);
    let high = half_sum(sum.high, factor, y.high, low.carry);
    return Whole(Element(low.words, high.words), high.carry);
}

// x - y, with a carry of 0 if that is negative.
fn difference(x: Element, y: Element) -> Whole {
    return whole_sum(x, 1u, Element(~y.low, ~y.high), 1u);
}

// From below 2p.
fn folded(x: Whole) -> Element {
    let less = difference(x.value, Element(field.low, field.high));
    let is_reduced = (x.carry | less.carry) == 0u;
    return Element(select(less.value.low, x.value.low, is_reduced), select(less.value.high, x.value.high, is_reduced));
}

// Drops the lowest word.
fn lowered(x: Element, top: u32) -> Element {
    return Element(vec4(x.low.yzw, x.high.x), vec4(x.high.yzw, top));
}

fn add(x: Element, y: Element) -> Element {
    return folded(whole_sum(x, 1u, y, 0u));
}

fn sub(x: Element, y: Element) -> Element {
    let less = difference(x, y);
    let mask = vec4(less.carry - 1u);
    return whole_sum(less.value, 1u, Element(field.low & mask, field.high & mask), 0u).value;
}

// x y / 2^256, for any x. After each of its words the sum is below 2p.
fn mul(x: Element, y: Element) -> Element {
    var sum = Whole();
    var rest = x;
    for (var word = 0u; word < 8u; word++) {
        let product = whole_sum(sum.value, rest.low.x, y, 0u);
        let multiple = product.value.low.x * field.negated_inverse;
        let cancelled = whole_sum(product.value, multiple, Element(field.low, field.high), 0u);
        let top = mul_add(sum.carry, 1u, product.carry, cancelled.carry);
        sum = Whole(lowered(cancelled.value, top.x), top.y);
        rest = lowered(rest, 0u);
    }
    return folded(sum);
}

fn constant(words: Constant) -> Element {
    return Element(words[0], words[1]);
}

fn reduced(x: Element) -> Element {
    return mul(x, constant(field.radix));
}
