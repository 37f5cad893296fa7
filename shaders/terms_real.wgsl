// Reads and writes real terms, which need only half as many complex points. A real polynomial modulo x^2n + 1 maps to a
// complex one modulo x^n - i, whose imaginary parts are the upper half of the real terms.
const LANE_WORDS = 2u;
const LOG_TERMS_IN_POINT = 1u;

@group(0) @binding(2) var<storage, read> reals: array<f32>;
@group(0) @binding(3) var<storage, read> other_reals: array<f32>;
@group(0) @binding(4) var<storage, read_write> real_results: array<f32>;

fn read_part(stored: Stored, ahead: u32) -> f32 {
    return select(0.0, reals[term_index(stored, ahead)], is_stored(stored, ahead));
}

fn read_point(stored: Stored, ahead: u32, place: u32, above: Element) -> Element {
    if LOWER_HALF {
        return Element(read_part(stored, ahead), 0.0);
    }
    return Element(read_part(stored, ahead), read_part(stored, ahead + (1u << geometry.log_len)));
}

fn write_point(point: u32, ahead: u32, value: Element) {
    real_results[result_index(point, ahead)] = value.x;
    real_results[result_index(point, ahead + (1u << geometry.log_len))] = value.y;
}

fn read_term(index: u32) -> Element {
    return Element(reals[index], 0.0);
}

fn read_other_term(index: u32) -> Element {
    return Element(other_reals[index], 0.0);
}

fn written_term(index: u32) -> Element {
    return Element(real_results[index], 0.0);
}

fn write_term(index: u32, value: Element) {
    real_results[index] = value.x;
}
