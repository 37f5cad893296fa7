// Real terms cost half: a real polynomial modulo x^2n + 1 is a complex one modulo x^n - i, with its upper half as the
// imaginary parts.
@group(0) @binding(2) var<storage, read> operand: array<f32>;
@group(0) @binding(4) var<storage, read_write> result: array<f32>;

fn read_term(index: u32) -> f32 {
    var term = 0.0;
    if index != ABSENT {
        term = operand[index];
    }
    return term;
}

fn write_term(index: u32, term: f32) {
    if index != ABSENT {
        result[index] = term;
    }
}

fn read_point(point: u32) -> Element {
    return Element(read_term(term_index(point, 0u)), read_term(term_index(point, 1u << params.log_len)));
}

fn write_point(point: u32, value: Element) {
    write_term(term_index(point, 0u), value.x);
    write_term(term_index(point, 1u << params.log_len), value.y);
}
