// Integers of any width into a prime lane, and residues out.
@group(0) @binding(2) var<storage, read> operand: array<u32>;

// Whether integers have more than one word.
override WIDE: bool = true;

fn read_point(point: u32) -> Element {
    let index = term_index(point, 0u);
    var residue = 0u;
    if index != ABSENT {
        let width = select(1u, params.width, WIDE);
        let top = operand[index * width + width - 1u];
        residue = sub(mul(top, params.radix), (top >> 31u) * params.sign_weight);
        if WIDE {
            for (var place = width - 1u; place > 0u; place--) {
                let word = operand[index * width + place - 1u];
                residue = add(mul(residue, params.radix_squared), mul(word, params.radix));
            }
        }
    }
    return residue;
}

fn write_point(point: u32, value: Element) {
    let index = term_index(point, 0u);
    if index != ABSENT {
        destination[params.base + index] = value;
    }
}
