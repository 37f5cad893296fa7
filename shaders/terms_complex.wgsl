// Reads and writes complex terms. Each term is one point of the transform, so no conversion is needed.
const LANE_WORDS = 2u;
const LOG_TERMS_IN_POINT = 0u;

fn read_point(stored: Stored, ahead: u32, place: u32, above: Element) -> Element {
    return select(Element(), source[term_index(stored, ahead)], is_stored(stored, ahead));
}

fn write_point(point: u32, ahead: u32, value: Element) {
    destination[result_index(point, ahead)] = value;
}
