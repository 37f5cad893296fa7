// Evaluates an array at a few points, so that the host can check it without reading it back. A point has one part, or two
// if it lies in a quadratic extension, and each part is a column. `roots` holds for each column the powers of its point
// for one strip of terms, and then for each column the powers at which the strips of a group start.

// The terms of a view from `first` on give `columns` sums for each `strip` of them, from index `base`. Column
// `norm_column`, if there is one, gives the squared norm. Each term is first multiplied by that of the other view, if that
// has any. The sums are multiplied by `scale`. `join` adds up each `group` of strips.
struct Sampling {
    scale: Constant,
    non_square: Constant,
    view: View,
    other_view: View,
    first: u32,
    base: u32,
    strip: u32,
    group: u32,
    columns: u32,
    norm_column: u32,
    parts: u32,
}

@group(0) @binding(5) var<uniform> sampling: Sampling;

const MAX_COLUMNS = select(16u, 1u, LANE_WORDS > 2u);
// Odd, which keeps the banks apart.
const COLUMN_STRIDE = PLAIN_INVOCATIONS + 1u;

var<workgroup> sums: array<Element, MAX_COLUMNS * COLUMN_STRIDE>;

// A workgroup takes one strip. The grid's points are its terms, but for a short strip they are padded to 4096.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn evaluate(invocation: Invocation) {
    let strip = workgroup_index(invocation.workgroup);
    let local = invocation.local;
    let passed = strip * PLAIN_INVOCATIONS * PLAIN_INVOCATIONS;
    let len = min(sampling.strip, grid.points - min(passed, grid.points));
    for (var column = 0u; column < sampling.columns; column++) {
        var sum = Element();
        for (var at = local; at < len; at += PLAIN_INVOCATIONS) {
            let place = sampling.first + strip * sampling.strip + at;
            var term = viewed(sampling.view, place);
            if sampling.other_view.count != 0u {
                term = mul(term, reduced(other_viewed(sampling.other_view, place)));
            }
            var weight = conjugate(term);
            if column != sampling.norm_column {
                weight = roots[column * sampling.strip + at];
            }
            sum = add(sum, mul(term, weight));
        }
        sums[column * COLUMN_STRIDE + local] = sum;
    }
    workgroupBarrier();
    if local < sampling.columns && len > 0u {
        var sum = Element();
        for (var sender = 0u; sender < PLAIN_INVOCATIONS; sender++) {
            sum = add(sum, sums[local * COLUMN_STRIDE + sender]);
        }
        destination[sampling.base + strip * sampling.columns + local] = mul(sum, constant(sampling.scale));
    }
}

// The source has the sums of `first` strips. With t^2 = `non_square`, (a + b t)(c + d t) = a c + t^2 b d + (b c + a d) t.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn join(invocation: Invocation) {
    let index = global_index(invocation);
    if index >= grid.points {
        return;
    }
    let group = index / sampling.columns;
    let column = index - group * sampling.columns;
    let part = column & (sampling.parts - 1u);
    let powers = min(sampling.columns, sampling.norm_column) * sampling.strip + (column - part) * sampling.group;
    var own = Element();
    var crossed = Element();
    for (var strip = 0u; strip < min(sampling.group, sampling.first - group * sampling.group); strip++) {
        let row = (group * sampling.group + strip) * sampling.columns;
        var term = source[row + column];
        if column != sampling.norm_column {
            term = mul(term, roots[powers + strip]);
        }
        own = add(own, term);
        if sampling.parts == 2u {
            crossed = add(crossed, mul(source[row + (column ^ 1u)], roots[powers + sampling.group + strip]));
        }
    }
    if part == 0u {
        crossed = mul(crossed, constant(sampling.non_square));
    }
    destination[index] = add(own, crossed);
}
