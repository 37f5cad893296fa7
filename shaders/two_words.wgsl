// Code shared by the two-word prime lanes. Elements are always below p. Roots and other constants carry a factor of
// 2^64 (Montgomery form), which `mul` removes. The first argument of `mul` may be any 64-bit value, reduced or not.
alias Element = vec2<u32>;
const LANE_WORDS = 2u;

// The prime, its inverse modulo 2^64, and 2^64 and 2^128 modulo it.
struct PairField { prime: vec2<u32>, inverse: vec2<u32>, radix: vec2<u32>, radix_squared: vec2<u32> }

@group(0) @binding(7) var<uniform> field: PairField;

fn add(x: Element, y: Element) -> Element {
    return sub(x, sub_pairs(field.prime, y));
}

// `y` may be p.
fn sub(x: Element, y: Element) -> Element {
    return add_pairs(sub_pairs(x, y), select(Element(), field.prime, is_below(x, y)));
}

fn constant(words: Constant) -> Element {
    return words[0].xy;
}

// The residue of a pair, or of 2^64 less if `negative`.
fn from_words(words: vec2<u32>, negative: bool) -> Element {
    return sub(reduced(words), select(Element(), field.radix, negative));
}

// x 2^64
fn shifted(x: Element) -> Element {
    return mul(x, field.radix_squared);
}
