// The fused schedule: Stockham passes of radix 16 to 256. The invocations that share a column (its "sharers") transform
// it in three steps: a 16-point transform in each one's registers, an exchange through workgroup memory, and a
// transform for the remaining stages. A product runs these kernels:
//
//     first_pass, inner_pass    for a and for b, all but the last forward pass
//     product_pass              that pass for both, the pointwise product, and the first inverse pass
//     inner_pass, last_pass     the other inverse passes
//
// Work buffers hold whole tiles, so no access needs a bounds check. Points past the end of the batch are computed but
// never used.

// Whether the product is modulo x^n - w for a w other than 1.
override TWISTED: bool = true;
// Whether the transform stops early, at leaves.
override LEAVES: bool = true;
// Whether an invocation's neighbours hold too few neighbouring points to fill a 32-byte sector when they store.
override REGROUPED: bool = true;

// It has a name because naga 31 panics on an override that is declared after an array size without one.
override TILE_POINTS: u32 = 16u * INVOCATIONS;
var<workgroup> waiting: array<Element, TILE_POINTS>;

// An invocation's points as it reads them, and as it writes them.
struct Share { tile: u32, local: u32, reading: Place, writing: Place, input: Span, output: Span }

fn share_of(workgroup: vec3<u32>, local: u32) -> Share {
    let tile = workgroup_index(workgroup);
    let reading = place_of(local, geometry.log_len - STAGES);
    let writing = place_of(local, geometry.log_stride);
    let input = span_of(tile, reading, geometry.log_len - STAGES);
    return Share(tile, local, reading, writing, input, span_of(tile, writing, geometry.log_stride));
}

// Device memory

fn quad_of(span: Span, quad: u32) -> vec4<u32> {
    return span.first + (4u * quad + vec4(0u, 1u, 2u, 3u)) * span.step;
}

fn source_quad(at: vec4<u32>) -> Quad {
    return Quad(source[at.x], source[at.y], source[at.z], source[at.w]);
}

fn other_quad(at: vec4<u32>) -> Quad {
    return Quad(other[at.x], other[at.y], other[at.z], other[at.w]);
}

fn load(span: Span) -> Registers {
    return Registers(
        source_quad(quad_of(span, 0u)), source_quad(quad_of(span, 1u)),
        source_quad(quad_of(span, 2u)), source_quad(quad_of(span, 3u)),
    );
}

fn load_other(input: Span) -> Registers {
    let span = Span(input.first & factor.mask, input.step);
    return Registers(
        other_quad(quad_of(span, 0u)), other_quad(quad_of(span, 1u)),
        other_quad(quad_of(span, 2u)), other_quad(quad_of(span, 3u)),
    );
}

fn operand_quad(stored: Stored, ahead: vec4<u32>, place: u32, above: Quad) -> Quad {
    return Quad(
        read_point(stored, ahead.x, place, above.a), read_point(stored, ahead.y, place, above.b),
        read_point(stored, ahead.z, place, above.c), read_point(stored, ahead.w, place, above.d),
    );
}

// Whether the upper half of an operand's points is zero.
fn fills_lower_points() -> bool {
    let lower_half = LOWER_HALF;
    return lower_half && LOG_TERMS_IN_POINT == 0u;
}

// Takes in one limb of each term. An invocation past the end reads the first item.
fn load_operand(span: Span, place: u32, above: Registers) -> Registers {
    let stored = stored_at(select(0u, span.first, span.first < grid.points));
    let ahead = Span(0u, span.step);
    var x = above;
    x.a = operand_quad(stored, quad_of(ahead, 0u), place, above.a);
    x.b = operand_quad(stored, quad_of(ahead, 1u), place, above.b);
    if !fills_lower_points() {
        x.c = operand_quad(stored, quad_of(ahead, 2u), place, above.c);
        x.d = operand_quad(stored, quad_of(ahead, 3u), place, above.d);
    }
    return x;
}

fn store_quad(at: vec4<u32>, x: Quad) {
    destination[at.x] = x.a;
    destination[at.y] = x.b;
    destination[at.z] = x.c;
    destination[at.w] = x.d;
}

fn result_quad(span: Span, quad: u32, x: Quad) {
    let ahead = quad_of(Span(0u, span.step), quad);
    write_point(span.first, ahead.x, x.a);
    write_point(span.first, ahead.y, x.b);
    write_point(span.first, ahead.z, x.c);
    write_point(span.first, ahead.w, x.d);
}

// Workgroup memory

fn put_quad(slots: vec4<u32>, x: Quad) {
    waiting[slots.x] = x.a;
    waiting[slots.y] = x.b;
    waiting[slots.z] = x.c;
    waiting[slots.w] = x.d;
}

fn take_quad(slots: vec4<u32>) -> Quad {
    return Quad(waiting[slots.x], waiting[slots.y], waiting[slots.z], waiting[slots.w]);
}

fn sent_slots(place: Place, i: u32) -> vec4<u32> {
    return vec4(sent_slot(place, i), sent_slot(place, i + 1u), sent_slot(place, i + 2u), sent_slot(place, i + 3u));
}

fn received_slots(place: Place, i: u32) -> vec4<u32> {
    return vec4(
        received_slot(place, i), received_slot(place, i + 1u), received_slot(place, i + 2u), received_slot(place, i + 3u),
    );
}

fn stretch_slots(span: Span, i: u32) -> vec4<u32> {
    return vec4(stretch_slot(span, i), stretch_slot(span, i + 1u), stretch_slot(span, i + 2u), stretch_slot(span, i + 3u));
}

// Steps

fn near_roots(at: u32) -> Quad {
    return Quad(roots[at], roots[at + 1u], roots[at + 2u], roots[at + 3u]);
}

// Transforms the columns of the tile, from where `radix_4` leaves off. They are dealt out as `before` says and then as
// `after` says. Nobody may still be reading workgroup memory.
fn finish_columns(x: Registers, before: Place, after: Place, is_opposite: bool) -> Registers {
    let w = sixteenths(is_opposite);
    let y = finish_radix_16(x, w);
    if STAGES == 4u {
        return y;
    }
    let row = near_row(before.sharer << (8u - STAGES), direction_of(is_opposite));
    put_quad(sent_slots(before, 0u), quad_turn(y.a, roots[row + 1u], roots[row + 2u], roots[row + 3u]));
    put_quad(sent_slots(before, 4u), quad_mul(y.b, near_roots(row + 4u)));
    put_quad(sent_slots(before, 8u), quad_mul(y.c, near_roots(row + 8u)));
    put_quad(sent_slots(before, 12u), quad_mul(y.d, near_roots(row + 12u)));
    workgroupBarrier();
    let z = Registers(
        take_quad(received_slots(after, 0u)), take_quad(received_slots(after, 4u)),
        take_quad(received_slots(after, 8u)), take_quad(received_slots(after, 12u)),
    );
    if STAGES == 5u {
        return radix_2(z);
    } else if STAGES == 6u {
        return radix_4(z, w);
    } else if STAGES == 7u {
        return radix_8(z, w);
    }
    return finish_radix_16(radix_4(z, w), w);
}

fn transform_columns(x: Registers, before: Place, after: Place, is_opposite: bool) -> Registers {
    return finish_columns(radix_4(x, sixteenths(is_opposite)), before, after, is_opposite);
}

fn twisted(x: Registers, span: Span, scale: Element, scaled: bool) -> Registers {
    return times_roots(x, twist_exponent(span.first), (span.step >> geometry.log_leaf) * geometry.twist, scale, scaled);
}

// Applies the twiddles between this pass and the next, and stores.
fn hand_on(transformed: Registers, share: Share) {
    let e = column_exponent((share.tile << LOG_COLUMNS) + share.writing.column, STAGES);
    var x = times_roots(transformed, e * share.writing.sharer, e << LOG_SHARERS, Element(), false);
    var span = share.output;
    if REGROUPED {
        workgroupBarrier();
        put_quad(stretch_slots(span, 0u), x.a);
        put_quad(stretch_slots(span, 4u), x.b);
        put_quad(stretch_slots(span, 8u), x.c);
        put_quad(stretch_slots(span, 12u), x.d);
        workgroupBarrier();
        span = stretch_of(share.tile, share.local);
        x = Registers(
            take_quad(stretch_slots(span, 0u)), take_quad(stretch_slots(span, 4u)),
            take_quad(stretch_slots(span, 8u)), take_quad(stretch_slots(span, 12u)),
        );
    }
    store_quad(quad_of(span, 0u), x.a);
    store_quad(quad_of(span, 1u), x.b);
    store_quad(quad_of(span, 2u), x.c);
    store_quad(quad_of(span, 3u), x.d);
}

// Terms of products modulo x^leaf - w, where neighbouring invocations hold the other terms of each leaf. Register i
// has the w with exponent `exponents[i]`.
fn multiply_leaves(x: Quad, y: Quad, exponents: vec4<u32>, local: u32) -> Quad {
    let x_rows = vec4(0u, 1u, 2u, 3u) << vec4(LOG_INVOCATIONS);
    let y_rows = x_rows + (4u << LOG_INVOCATIONS);
    workgroupBarrier();
    put_quad(x_rows + local, x);
    put_quad(y_rows + local, y);
    workgroupBarrier();
    let degree = low_bits(local, geometry.log_leaf);
    let leaf = local - degree;
    var direct = Quad();
    var wrapped = Quad();
    for (var t = 0u; t < 1u << geometry.log_leaf; t++) {
        let partner = leaf + low_bits(degree - t, geometry.log_leaf);
        let terms = quad_mul(take_quad(x_rows + leaf + t), take_quad(y_rows + partner));
        if t <= degree {
            direct = quad_add(direct, terms);
        } else {
            wrapped = quad_add(wrapped, terms);
        }
    }
    let w = Quad(root(exponents.x), root(exponents.y), root(exponents.z), root(exponents.w));
    return quad_add(direct, quad_mul(wrapped, w));
}

fn multiply(x: Registers, y: Registers, share: Share) -> Registers {
    if LEAVES {
        let leaf = low_bits(share.input.first, geometry.log_len) >> geometry.log_leaf;
        let step = (share.input.step >> geometry.log_leaf) * geometry.root_step;
        let exponents = Span(geometry.twist - leaf * geometry.root_step, 0u - step);
        return Registers(
            multiply_leaves(x.a, y.a, quad_of(exponents, 0u), share.local),
            multiply_leaves(x.b, y.b, quad_of(exponents, 1u), share.local),
            multiply_leaves(x.c, y.c, quad_of(exponents, 2u), share.local),
            multiply_leaves(x.d, y.d, quad_of(exponents, 3u), share.local),
        );
    }
    return Registers(quad_mul(x.a, y.a), quad_mul(x.b, y.b), quad_mul(x.c, y.c), quad_mul(x.d, y.d));
}

// Passes

// A grid may have a few workgroups to spare. They leave whole, so all others still reach each barrier.
fn is_spare(workgroup: vec3<u32>) -> bool {
    return workgroup_index(workgroup) << (LOG_INVOCATIONS + 4u) >= grid.points;
}

// Reads the operand as it was uploaded: zeros that pad it are never stored anywhere.
@compute @workgroup_size(INVOCATIONS)
fn first_pass(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    if is_spare(workgroup) {
        return;
    }
    let share = share_of(workgroup, local);
    var x = Registers();
    if WIDE {
        for (var place = places(); place > 0u; place--) {
            x = load_operand(share.input, place - 1u, x);
        }
    } else {
        x = load_operand(share.input, 0u, x);
    }
    if TWISTED {
        x = twisted(x, share.input, Element(), false);
    }
    if fills_lower_points() {
        x = Registers(x.a, x.b, x.a, x.b);
    } else {
        x = radix_2(x);
    }
    hand_on(finish_columns(finish_radix_4(x, sixteenths(false)), share.reading, share.writing, false), share);
}

@compute @workgroup_size(INVOCATIONS)
fn inner_pass(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    if is_spare(workgroup) {
        return;
    }
    let share = share_of(workgroup, local);
    hand_on(transform_columns(load(share.input), share.reading, share.writing, false), share);
}

// The same index, which a compiler cannot tell: it would else keep addresses and roots in registers from one transform
// to the next. The points of a grid are a multiple of 16.
fn afresh(local: u32, bit: u32) -> u32 {
    return local + (grid.points & bit);
}

// `multiply_at_once` with one copy of the transform's code in place of three, which may be more than a compiler can
// handle. The turns are those of the first factor, the second, and the product.
fn multiply_in_turns(workgroup: vec3<u32>, local: u32) {
    var x = load(share_of(workgroup, local).input);
    var first = Registers();
    for (var turn = factor.is_first; ; turn++) {
        let share = share_of(workgroup, afresh(local, turn));
        let is_forward = turn < 2u;
        let after = place_of(share.local, select(geometry.log_stride, geometry.log_len - STAGES, is_forward));
        x = transform_columns(x, share.reading, after, is_forward);
        if !is_forward {
            break;
        } else if turn == factor.is_first {
            first = x;
        }
        if turn == 0u {
            x = load_other(share.input);
        } else {
            x = multiply(first, x, share);
        }
        workgroupBarrier();
    }
    hand_on(x, share_of(workgroup, afresh(local, 4u)));
}

fn multiply_at_once(workgroup: vec3<u32>, local: u32) {
    let share = share_of(workgroup, local);
    let x = transform_columns(load(share.input), share.reading, share.reading, true);
    var y = x;
    if factor.is_first == 0u {
        workgroupBarrier();
        let again = share_of(workgroup, afresh(local, 1u));
        y = transform_columns(load_other(again.input), again.reading, again.reading, true);
    }
    let product = multiply(x, y, share);
    workgroupBarrier();
    let last = share_of(workgroup, afresh(local, 2u));
    hand_on(transform_columns(product, last.reading, last.writing, false), last);
}

// The last forward pass leaves each column where it was, which is just where the first inverse pass wants it.
@compute @workgroup_size(INVOCATIONS)
fn product_pass(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    if is_spare(workgroup) {
        return;
    }
    if HAS_LONG_PRODUCTS {
        multiply_in_turns(workgroup, local);
    } else {
        multiply_at_once(workgroup, local);
    }
}

// Scales, and puts the terms that are wanted first.
@compute @workgroup_size(INVOCATIONS)
fn last_pass(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    if is_spare(workgroup) {
        return;
    }
    let share = share_of(workgroup, local);
    let scale = constant(results.scale);
    var x = transform_columns(load(share.input), share.reading, share.writing, false);
    if TWISTED {
        x = twisted(x, share.output, scale, true);
    } else {
        x = Registers(quad_scale(x.a, scale), quad_scale(x.b, scale), quad_scale(x.c, scale), quad_scale(x.d, scale));
    }
    if share.output.first < grid.points {
        result_quad(share.output, 0u, x.a);
        result_quad(share.output, 1u, x.b);
        result_quad(share.output, 2u, x.c);
        result_quad(share.output, 3u, x.d);
    }
}
