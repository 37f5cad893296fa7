// A Stockham pass of 0 to 8 radix-2 stages, done one after another in workgroup memory. It holds only one butterfly in
// registers, so it serves 256-bit elements. It also serves transforms of under 16 points, and the per-stage schedule.

const LOG_TILE = 8u;
const TILE = 256u;

// The columns of the tile lie side by side.
var<workgroup> tile: array<Element, TILE>;

fn first_read(point: u32) -> Element {
    if !is_in_batch(point) || term_of(point) >= ends.read.z {
        return Element();
    }
    var scale = constant(ends.scale);
    if ends.opens == 2u {
        scale = mul(power(term_of(point)), scale);
    }
    return mul(source[index_on(ends.read, point)], scale);
}

@compute @workgroup_size(PLAIN_INVOCATIONS)
fn staged_pass(invocation: Invocation) {
    let stages = ends.stages;
    let log_columns = LOG_TILE - stages;
    let first_column = workgroup_index(invocation.workgroup) << log_columns;
    let columns = grid.points >> stages;
    for (var slot = invocation.local; slot < TILE; slot += PLAIN_INVOCATIONS) {
        let column = first_column + low_bits(slot, log_columns);
        let point = address(column, slot >> log_columns, stages, geometry.log_len - stages);
        var x = Element();
        if column < columns && ends.opens != 0u {
            x = first_read(point);
        } else if column < columns {
            x = source[point];
        }
        tile[slot] = x;
    }
    workgroupBarrier();

    // With x and y the terms j and j + m/2 of m, and w the root of order m, the even values are the transform of the sums
    // x + y, and the odd values that of (x - y) w^j. Done in place, that leaves the bits of each value's index reversed.
    for (var stage = 0u; stage < stages; stage++) {
        let log_half = LOG_TILE - 1u - stage;
        for (var butterfly = invocation.local; butterfly < TILE / 2u; butterfly += PLAIN_INVOCATIONS) {
            let within = low_bits(butterfly, log_half);
            let low = 2u * butterfly - within;
            let x = tile[low];
            let y = tile[low + (1u << log_half)];
            var difference = sub(x, y);
            let exponent = (within >> log_columns) << (log_columns + stage);
            if exponent != 0u {
                difference = mul(difference, roots[NEAR_ROWS + low_bits(exponent * geometry.direction, LOG_TILE)]);
            }
            tile[low] = add(x, y);
            tile[low + (1u << log_half)] = difference;
        }
        workgroupBarrier();
    }

    for (var slot = invocation.local; slot < TILE; slot += PLAIN_INVOCATIONS) {
        let column = first_column + low_bits(slot, log_columns);
        let row = slot >> log_columns;
        let point = address(column, row, stages, geometry.log_stride);
        var x = tile[(reverseBits(row) >> (32u - LOG_TILE)) + low_bits(slot, log_columns)];
        if ends.closes == 0u && row != 0u {
            x = mul(x, root(column_exponent(column, stages) * row));
        } else if ends.closes == 2u {
            x = mul(x, power(term_of(point)));
        }
        if column < columns && is_in_batch(point) {
            destination[select(point, index_on(ends.written, point), ends.closes != 0u)] = x;
        }
    }
}
