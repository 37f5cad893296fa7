// Integers of any width into a prime lane, and residues out.
const LOG_TERMS_IN_POINT = 0u;

@group(0) @binding(2) var<storage, read> integers: array<u32>;

// One step of Horner's rule on a term's words: takes in word `place`, given the residue of those `above` it.
fn read_point(stored: Stored, ahead: u32, place: u32, above: Element) -> Element {
    let width = select(1u, operand.width, WIDE);
    let word = select(0u, integers[term_index(stored, ahead) * width + place], is_stored(stored, ahead));
    let residue = from_word(word, (word & select(0u, operand.sign_bit, place + 1u == width)) != 0u);
    if WIDE {
        return add(shifted(above), residue);
    }
    return residue;
}

fn write_point(point: u32, ahead: u32, value: Element) {
    destination[result_index(point, ahead)] = value;
}

// A field has no root that is cheaper than the others, and no conjugates.
fn mul_quarter(x: Element, w: Element) -> Element {
    return mul(x, w);
}

fn conjugate(x: Element) -> Element {
    return x;
}

fn read_term(index: u32) -> Element {
    return reduced(source[index]);
}

fn read_other_term(index: u32) -> Element {
    return reduced(other[index]);
}

fn written_term(index: u32) -> Element {
    return destination[index];
}

fn write_term(index: u32, value: Element) {
    destination[index] = value;
}
