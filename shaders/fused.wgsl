// The fused schedule: Stockham passes of radix 16 to 256. A column's transform is one of 16 points in each sharer's
// registers, one exchange through workgroup memory, and one of the remaining points. A product takes
//
//     first_pass, inner_pass    for a and for b, all but the last forward pass
//     product_pass              that pass for both, the pointwise product, and the first inverse pass
//     inner_pass, last_pass     the other inverse passes
//
// No invocation returns early, since all must reach each barrier. Those past the end of the batch store nothing.

// Whether the product is modulo x^n - w for a w other than 1.
override TWISTED: bool = true;
// Whether the transform stops early, at leaves.
override LEAVES: bool = true;
// Whether an invocation's neighbours hold too few neighbouring points to fill a 32-byte sector when they store.
override REGROUPED: bool = true;

var<workgroup> waiting: array<Element, 16u * INVOCATIONS>;

// An invocation's points as it reads them, and as it writes them.
struct Work { tile: u32, local: u32, reading: Place, writing: Place, input: Span, output: Span }

fn work_of(invocation: Invocation) -> Work {
    let tile = workgroup_index(invocation);
    let reading = place_of(invocation.local, params.log_len - STAGES);
    let writing = place_of(invocation.local, params.log_stride);
    let input = span_of(tile, reading, params.log_len - STAGES);
    return Work(tile, invocation.local, reading, writing, input, span_of(tile, writing, params.log_stride));
}

// Device memory

fn quad_of(span: Span, quad: u32) -> vec4<u32> {
    return span.first + (4u * quad + vec4(0u, 1u, 2u, 3u)) * span.step;
}

// An invocation past the end reads the first points instead.
fn within_batch(span: Span) -> Span {
    return Span(select(0u, span.first, span.first < params.points), span.step);
}

fn source_quad(at: vec4<u32>) -> Quad {
    return Quad(source[at.x], source[at.y], source[at.z], source[at.w]);
}

fn other_quad(at: vec4<u32>) -> Quad {
    return Quad(other[at.x], other[at.y], other[at.z], other[at.w]);
}

fn operand_quad(at: vec4<u32>) -> Quad {
    return Quad(read_point(at.x), read_point(at.y), read_point(at.z), read_point(at.w));
}

fn load(input: Span) -> Registers {
    let span = within_batch(input);
    return Registers(
        source_quad(quad_of(span, 0u)), source_quad(quad_of(span, 1u)),
        source_quad(quad_of(span, 2u)), source_quad(quad_of(span, 3u)),
    );
}

fn load_other(input: Span) -> Registers {
    let span = within_batch(Span(input.first & params.other_mask, input.step));
    return Registers(
        other_quad(quad_of(span, 0u)), other_quad(quad_of(span, 1u)),
        other_quad(quad_of(span, 2u)), other_quad(quad_of(span, 3u)),
    );
}

// A regrouped invocation may hold points from both sides of the end of the batch.
fn store_point(at: u32, value: Element) {
    if !REGROUPED || at < params.points {
        destination[at] = value;
    }
}

fn store_quad(at: vec4<u32>, x: Quad) {
    store_point(at.x, x.a);
    store_point(at.y, x.b);
    store_point(at.z, x.c);
    store_point(at.w, x.d);
}

fn result_quad(at: vec4<u32>, x: Quad) {
    write_point(at.x, x.a);
    write_point(at.y, x.b);
    write_point(at.z, x.c);
    write_point(at.w, x.d);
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

fn near_roots(exponent: u32, i: u32) -> Quad {
    let e = (i + vec4(0u, 1u, 2u, 3u)) * exponent;
    return Quad(near_root(e.x), near_root(e.y), near_root(e.z), near_root(e.w));
}

// Transforms the columns of the tile, which are dealt out as `before` says and then as `after` says. Nobody may still
// be reading workgroup memory.
fn transform_columns(x: Registers, before: Place, after: Place, direction: u32) -> Registers {
    let w = sixteenths(direction);
    let y = radix_16(x, w);
    if STAGES == 4u {
        return y;
    }
    let e = (before.sharer * direction) << (8u - STAGES);
    put_quad(sent_slots(before, 0u), quad_turn(y.a, near_root(e), near_root(2u * e), near_root(3u * e)));
    put_quad(sent_slots(before, 4u), quad_mul(y.b, near_roots(e, 4u)));
    put_quad(sent_slots(before, 8u), quad_mul(y.c, near_roots(e, 8u)));
    put_quad(sent_slots(before, 12u), quad_mul(y.d, near_roots(e, 12u)));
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
    return radix_16(z, w);
}

fn twisted(x: Registers, span: Span, scaled: bool) -> Registers {
    return times_roots(x, twist_exponent(span.first), (span.step >> params.log_leaf) * params.twist, scaled);
}

// Applies the twiddles between this pass and the next, and stores.
fn hand_on(transformed: Registers, work: Work) {
    let e = column_exponent((work.tile << LOG_COLUMNS) + work.writing.column, STAGES);
    var x = times_roots(transformed, e * work.writing.sharer, e << LOG_SHARERS, false);
    var span = work.output;
    if REGROUPED {
        workgroupBarrier();
        put_quad(stretch_slots(span, 0u), x.a);
        put_quad(stretch_slots(span, 4u), x.b);
        put_quad(stretch_slots(span, 8u), x.c);
        put_quad(stretch_slots(span, 12u), x.d);
        workgroupBarrier();
        span = stretch_of(work.tile, work.local);
        x = Registers(
            take_quad(stretch_slots(span, 0u)), take_quad(stretch_slots(span, 4u)),
            take_quad(stretch_slots(span, 8u)), take_quad(stretch_slots(span, 12u)),
        );
    }
    if span.first < params.points {
        store_quad(quad_of(span, 0u), x.a);
        store_quad(quad_of(span, 1u), x.b);
        store_quad(quad_of(span, 2u), x.c);
        store_quad(quad_of(span, 3u), x.d);
    }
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
    let degree = low_bits(local, params.log_leaf);
    let leaf = local - degree;
    var direct = Quad();
    var wrapped = Quad();
    for (var t = 0u; t < 1u << params.log_leaf; t++) {
        let partner = leaf + low_bits(degree - t, params.log_leaf);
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

fn multiply(x: Registers, y: Registers, work: Work) -> Registers {
    if LEAVES {
        let leaf = low_bits(work.input.first, params.log_len) >> params.log_leaf;
        let step = (work.input.step >> params.log_leaf) * params.root_step;
        let exponents = Span(params.twist - leaf * params.root_step, 0u - step);
        return Registers(
            multiply_leaves(x.a, y.a, quad_of(exponents, 0u), work.local),
            multiply_leaves(x.b, y.b, quad_of(exponents, 1u), work.local),
            multiply_leaves(x.c, y.c, quad_of(exponents, 2u), work.local),
            multiply_leaves(x.d, y.d, quad_of(exponents, 3u), work.local),
        );
    }
    return Registers(quad_mul(x.a, y.a), quad_mul(x.b, y.b), quad_mul(x.c, y.c), quad_mul(x.d, y.d));
}

// Passes

// Reads the operand as it was uploaded: zeros that pad it are never stored anywhere.
@compute @workgroup_size(INVOCATIONS)
fn first_pass(invocation: Invocation) {
    let work = work_of(invocation);
    var x = Registers(
        operand_quad(quad_of(work.input, 0u)), operand_quad(quad_of(work.input, 1u)),
        operand_quad(quad_of(work.input, 2u)), operand_quad(quad_of(work.input, 3u)),
    );
    if TWISTED {
        x = twisted(x, work.input, false);
    }
    hand_on(transform_columns(x, work.reading, work.writing, params.direction), work);
}

@compute @workgroup_size(INVOCATIONS)
fn inner_pass(invocation: Invocation) {
    let work = work_of(invocation);
    hand_on(transform_columns(load(work.input), work.reading, work.writing, params.direction), work);
}

// The last forward pass leaves each column where it was, which is just where the first inverse pass wants it.
@compute @workgroup_size(INVOCATIONS)
fn product_pass(invocation: Invocation) {
    let work = work_of(invocation);
    let forwards = 0u - params.direction;
    let x = transform_columns(load(work.input), work.reading, work.reading, forwards);
    var y = x;
    if params.is_square == 0u {
        let points = load_other(work.input);
        workgroupBarrier();
        y = transform_columns(points, work.reading, work.reading, forwards);
    }
    let product = multiply(x, y, work);
    workgroupBarrier();
    hand_on(transform_columns(product, work.reading, work.writing, params.direction), work);
}

// Scales, and writes only the terms that are wanted.
@compute @workgroup_size(INVOCATIONS)
fn last_pass(invocation: Invocation) {
    let work = work_of(invocation);
    var x = transform_columns(load(work.input), work.reading, work.writing, params.direction);
    if TWISTED {
        x = twisted(x, work.output, true);
    } else {
        let scale = result_scale();
        x = Registers(quad_scale(x.a, scale), quad_scale(x.b, scale), quad_scale(x.c, scale), quad_scale(x.d, scale));
    }
    result_quad(quad_of(work.output, 0u), x.a);
    result_quad(quad_of(work.output, 1u), x.b);
    result_quad(quad_of(work.output, 2u), x.c);
    result_quad(quad_of(work.output, 3u), x.d);
}
