// Reads integers of any width into a prime lane, and writes residues out.
const LOG_TERMS_IN_POINT = 0u;

@group(0) @binding(2) var<storage, read> integers: array<u32>;

// One step of Horner's rule on a term's limbs, which are as wide as an element: takes in limb `place`, given the residue
// of those `above` it. The top limb may be a word short.
fn read_point(stored: Stored, ahead: u32, place: u32, above: Element) -> Element {
    let width = select(LANE_WORDS, operand.width, WIDE);
    let first = term_index(stored, ahead) * width + place * LANE_WORDS;
    let is_whole = (place + 1u) * LANE_WORDS <= width;
    let last = first + select(0u, LANE_WORDS - 1u, is_whole);
    let words = select(vec2(0u), vec2(integers[first], integers[last]), is_stored(stored, ahead));
    let negative = (words.y & select(0u, operand.sign_bit, (place + 1u) * LANE_WORDS >= width)) != 0u;
    let residue = from_words(vec2(words.x, select(0u - u32(negative), words.y, is_whole)), negative);
    if WIDE {
        return add(shifted(above), residue);
    }
    return residue;
}

fn write_point(point: u32, ahead: u32, value: Element) {
    destination[result_index(point, ahead)] = value;
}
