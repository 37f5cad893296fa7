// The textbook schedule, with one dispatch for each step:
//
//     pad a, log2(n) stages    the values of a at the nth roots of unity
//     pad b, log2(n) stages    the values of b
//     pointwise                the values of a b
//     log2(n) stages, unpad    the same transform with the inverse roots, divided by n: the coefficients of a b
//
// The lane's file supplies `Element`, `add`, `sub` and `mul`, so this code works for both complex floats and prime
// fields.

// Spreads each operand over a whole transform, with zeros after its terms.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn pad(invocation: Invocation) {
    let point = global_index(invocation);
    if point < grid.points {
        var term = Element();
        for (var place = places(); place > 0u; place--) {
            term = read_point(stored_at(point), 0u, place - 1u, term);
        }
        destination[point] = mul(term, root(twist_exponent(point)));
    }
}

// One radix-2 Stockham stage. It halves every transform that is in progress, of length m say. With x and y the terms
// j and j + m/2 and w the root of order m, the even-numbered values are the transform of the sums x + y, and the
// odd-numbered ones that of (x - y) w^j. Each invocation does one such butterfly. The two halves are written
// interleaved, so that after the last stage every value is in its place.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn stage(invocation: Invocation) {
    let butterfly = global_index(invocation);
    if butterfly < grid.points / 2u {
        let x = source[address(butterfly, 0u, 1u, geometry.log_len - 1u)];
        let y = source[address(butterfly, 1u, 1u, geometry.log_len - 1u)];
        let twiddle = root(column_exponent(butterfly, 1u));
        destination[address(butterfly, 0u, 1u, geometry.log_stride)] = add(x, y);
        destination[address(butterfly, 1u, 1u, geometry.log_stride)] = mul(sub(x, y), twiddle);
    }
}

// The value of a product is the product of the values.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn pointwise(invocation: Invocation) {
    let point = global_index(invocation);
    if point < grid.points {
        destination[point] = mul(source[point], other[point & factor.mask]);
    }
}

// The same where a prime has too few roots, so that the stages stop early: each "value" is then a short polynomial,
// the remainder modulo x^leaf - w. Terms that pass x^leaf come round again times w.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn pointwise_leaves(invocation: Invocation) {
    let point = global_index(invocation);
    if point < grid.points {
        let degree = low_bits(point, geometry.log_leaf);
        let leaf = point - degree;
        var direct = Element();
        var wrapped = Element();
        for (var t = 0u; t < 1u << geometry.log_leaf; t++) {
            let partner = leaf + low_bits(degree - t, geometry.log_leaf);
            let term = mul(source[leaf + t], other[partner & factor.mask]);
            direct = add(direct, select(Element(), term, t <= degree));
            wrapped = add(wrapped, select(term, Element(), t <= degree));
        }
        let w = root(geometry.twist - (low_bits(point, geometry.log_len) >> geometry.log_leaf) * geometry.root_step);
        destination[point] = add(direct, mul(wrapped, w));
    }
}

// Divides by the length, and writes out the terms that are wanted.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn unpad(invocation: Invocation) {
    let point = global_index(invocation);
    if point < grid.points {
        write_point(point, 0u, mul(mul(source[point], constant(results.scale)), root(twist_exponent(point))));
    }
}
