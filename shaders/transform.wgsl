// The first and the last fused pass of a transform. Those in between are the `inner_pass` of fused.wgsl.

override IS_FIRST: bool = true;
override IS_LAST: bool = true;
// What the first pass multiplies its terms by: 0 for nothing, 1 for the scale, 2 for the scale and the coset.
override READ_FACTORS: u32 = 1u;
// Whether the last pass applies the coset.
override WRITES_POWERS: bool = false;
// 1 if the upper half of each sequence is zeros, and 2 if three quarters or more are. They are neither read nor added.
override LOG_PADDING: u32 = 0u;

// An invocation's registers hold terms that differ in their top four bits, which reversed are the lowest.
fn indices_on(side: vec4<u32>, span: Span, quad: u32) -> vec4<u32> {
    let natural = (4u * quad + vec4(0u, 1u, 2u, 3u)) * (span.step >> geometry.log_leaf);
    let reversed = (reverseBits(quad) >> 30u) + vec4(0u, 8u, 4u, 12u);
    return index_on(side, span.first) + select(natural, reversed, side.w != 0u) * side.y;
}

fn times_powers(x: Registers, span: Span, scale: Element, scaled: bool) -> Registers {
    let first = term_of(span.first);
    let step = span.step >> geometry.log_leaf;
    var near = Quad(power(first), power(first + step), power(first + 2u * step), power(first + 3u * step));
    if scaled {
        near = quad_scale(near, scale);
    }
    return times_progression(x, near, power(4u * step), power(8u * step), power(12u * step));
}

// The first quad, of which an extension by 8 or more stores only some registers.
fn sparse_quad(span: Span) -> Quad {
    let is_stored = term_of(span.first) + vec4(0u, 1u, 2u, 3u) * (span.step >> geometry.log_leaf) < vec4(ends.read.z);
    let x = source_quad(select(vec4(0u), indices_on(ends.read, span, 0u), is_stored));
    let zero = Element();
    return Quad(
        select(zero, x.a, is_stored.x), select(zero, x.b, is_stored.y),
        select(zero, x.c, is_stored.z), select(zero, x.d, is_stored.w),
    );
}

fn quad_reduced(x: Quad) -> Quad {
    return Quad(reduced(x.a), reduced(x.b), reduced(x.c), reduced(x.d));
}

// Reads the terms, and takes them as far as `radix_4` would. An invocation outside the batch reads the first sequence.
fn open(input: Span) -> Registers {
    let span = Span(select(0u, input.first, is_in_batch(input.first)), input.step);
    var x = Registers();
    if LOG_PADDING == 2u {
        x.a = sparse_quad(span);
    } else {
        x.a = source_quad(indices_on(ends.read, span, 0u));
        x.b = source_quad(indices_on(ends.read, span, 1u));
    }
    if LOG_PADDING == 0u {
        x.c = source_quad(indices_on(ends.read, span, 2u));
        x.d = source_quad(indices_on(ends.read, span, 3u));
    }
    let scale = constant(ends.scale);
    if READ_FACTORS == 0u {
        x = Registers(quad_reduced(x.a), quad_reduced(x.b), quad_reduced(x.c), quad_reduced(x.d));
    } else if READ_FACTORS == 1u {
        x = Registers(quad_scale(x.a, scale), quad_scale(x.b, scale), quad_scale(x.c, scale), quad_scale(x.d, scale));
    } else {
        x = times_powers(x, span, scale, true);
    }
    if LOG_PADDING == 2u {
        return Registers(x.a, x.a, x.a, x.a);
    } else if LOG_PADDING == 1u {
        x = Registers(x.a, x.b, x.a, x.b);
    } else {
        x = radix_2(x);
    }
    return finish_radix_4(x, sixteenths(false));
}

@compute @workgroup_size(INVOCATIONS)
fn end_pass(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    if is_spare(workgroup) {
        return;
    }
    let share = share_of(workgroup, local);
    var x = Registers();
    if IS_FIRST {
        x = open(share.input);
    } else {
        x = radix_4(load(share.input), sixteenths(false));
    }
    x = finish_columns(x, share.reading, share.writing, false);
    if !IS_LAST {
        hand_on(x, share);
        return;
    }
    if WRITES_POWERS {
        x = times_powers(x, share.output, Element(), false);
    }
    if is_in_batch(share.output.first) {
        store_quad(indices_on(ends.written, share.output, 0u), x.a);
        store_quad(indices_on(ends.written, share.output, 1u), x.b);
        store_quad(indices_on(ends.written, share.output, 2u), x.c);
        store_quad(indices_on(ends.written, share.output, 3u), x.d);
    }
}
