// Where each term of a result finds its operand: slices, transposes and repeated rows, without a copy.

// The result has rows of `columns` terms. In each, the `count` terms from `start` are stored, and the rest are zeros. The
// first of them lies at `first` in a buffer of `len` terms. Indices wrap, so a step may be negative.
struct View { @align(16) columns: u32, start: u32, count: u32, first: u32, row_step: u32, column_step: u32, len: u32 }

struct Located { index: u32, is_padding: bool }

fn locate(view: View, place: u32) -> Located {
    var row = 0u;
    if place >= view.columns {
        row = place / view.columns;
    }
    let column = place - row * view.columns - view.start;
    return Located(view.first + row * view.row_step + column * view.column_step, column >= view.count);
}

// These are not reduced.
fn viewed(view: View, place: u32) -> Element {
    let located = locate(view, place);
    if located.is_padding {
        return Element();
    }
    return read_term(located.index);
}

fn other_viewed(view: View, place: u32) -> Element {
    let located = locate(view, place);
    if located.is_padding {
        return Element();
    }
    return read_other_term(located.index);
}
