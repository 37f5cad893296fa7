// Reads and writes the terms of arrays in which each term is one element. Residues need not be reduced.

fn read_term(index: u32) -> Element {
    return source[index];
}

fn read_other_term(index: u32) -> Element {
    return other[index];
}

fn written_term(index: u32) -> Element {
    return destination[index];
}

fn write_term(index: u32, value: Element) {
    destination[index] = value;
}
