// Code shared by the one-word prime lanes. Elements are always below p. Roots and other constants carry a factor of
// 2^32 (Montgomery form), which `mul` removes.
alias Element = u32;
const LANE_WORDS = 1u;

// The prime, its inverse modulo 2^32, and 2^32 and 2^64 modulo it.
struct Field { prime: u32, inverse: u32, radix: u32, radix_squared: u32 }

@group(0) @binding(7) var<uniform> field: Field;

// x y / 2^32, for any word x. The multiple of p has the same low word as x y, and both high words are below p.
fn mul(x: u32, y: Element) -> Element {
    return sub(mul_high(x, y), mul_high(x * (y * field.inverse), field.prime));
}

fn constant(words: Constant) -> Element {
    return words[0].x;
}

// The residue of the first word, or of 2^32 less if `negative`.
fn from_words(words: vec2<u32>, negative: bool) -> Element {
    return sub(reduced(words.x), select(0u, field.radix, negative));
}

// x 2^32
fn shifted(x: Element) -> Element {
    return mul(x, field.radix_squared);
}
