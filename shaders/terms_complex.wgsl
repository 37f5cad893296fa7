// Complex terms are points as they stand.

fn read_point(point: u32) -> Element {
    let index = term_index(point, 0u);
    var value = Element();
    if index != ABSENT {
        value = source[index];
    }
    return value;
}

fn write_point(point: u32, value: Element) {
    let index = term_index(point, 0u);
    if index != ABSENT {
        destination[index] = value;
    }
}
