// Transforms of up to 16 points in one invocation's registers. The code is fully unrolled and indexes no array, because
// some compilers would otherwise move the values to memory.

struct Quad { a: Element, b: Element, c: Element, d: Element }

// Registers 0 to 3 are the first quad, and so on.
struct Registers { a: Quad, b: Quad, c: Quad, d: Quad }

// In Goldilocks, the root of order 16 in the pass's direction is 2^12 to this power.
override SHIFT: u32 = 1u;

// Powers of the root of order 16.
struct Sixteenths { w1: Element, w2: Element, w3: Element, w4: Element, w6: Element, w9: Element, shift: u32 }

// The pass's direction, or the opposite one.
fn direction_of(is_opposite: bool) -> u32 {
    return select(geometry.direction, 0u - geometry.direction, is_opposite);
}

fn sixteenths(is_opposite: bool) -> Sixteenths {
    let direction = direction_of(is_opposite);
    let row = near_row(8u, direction);
    return Sixteenths(
        roots[row + 2u], roots[row + 4u], roots[row + 6u], roots[row + 8u], roots[row + 12u],
        roots[near_row(12u, direction) + 12u], select(SHIFT, 16u - SHIFT, is_opposite),
    );
}

fn quarter(x: Element, w: Sixteenths) -> Element {
    return mul_quarter(x, w.w4, 4u * w.shift);
}

fn eighth(x: Element, w: Sixteenths) -> Element {
    return mul_sixteenth(x, w.w2, 2u * w.shift);
}

fn three_eighths(x: Element, w: Sixteenths) -> Element {
    return mul_sixteenth(x, w.w6, 6u * w.shift);
}

fn quad_add(x: Quad, y: Quad) -> Quad {
    return Quad(add(x.a, y.a), add(x.b, y.b), add(x.c, y.c), add(x.d, y.d));
}

fn quad_sub(x: Quad, y: Quad) -> Quad {
    return Quad(sub(x.a, y.a), sub(x.b, y.b), sub(x.c, y.c), sub(x.d, y.d));
}

fn quad_mul(x: Quad, y: Quad) -> Quad {
    return Quad(mul(x.a, y.a), mul(x.b, y.b), mul(x.c, y.c), mul(x.d, y.d));
}

fn quad_scale(x: Quad, by: Element) -> Quad {
    return quad_mul(x, Quad(by, by, by, by));
}

// The first element's factor is 1.
fn quad_turn(x: Quad, b: Element, c: Element, d: Element) -> Quad {
    return Quad(x.a, mul(x.b, b), mul(x.c, c), mul(x.d, d));
}

fn transposed(x: Registers) -> Registers {
    return Registers(
        Quad(x.a.a, x.b.a, x.c.a, x.d.a),
        Quad(x.a.b, x.b.b, x.c.b, x.d.b),
        Quad(x.a.c, x.b.c, x.c.c, x.d.c),
        Quad(x.a.d, x.b.d, x.c.d, x.d.d),
    );
}

// Each `radix_r` does 16 / r transforms of r points: that of registers g, g + 16 / r, ... for each g, in place.

fn radix_2(x: Registers) -> Registers {
    return Registers(quad_add(x.a, x.c), quad_add(x.b, x.d), quad_sub(x.a, x.c), quad_sub(x.b, x.d));
}

// From where `radix_2` leaves off.
fn finish_radix_4(y: Registers, w: Sixteenths) -> Registers {
    let turned = Quad(quarter(y.d.a, w), quarter(y.d.b, w), quarter(y.d.c, w), quarter(y.d.d, w));
    return Registers(quad_add(y.a, y.b), quad_add(y.c, turned), quad_sub(y.a, y.b), quad_sub(y.c, turned));
}

fn radix_4(x: Registers, w: Sixteenths) -> Registers {
    return finish_radix_4(radix_2(x), w);
}

fn radix_8(x: Registers, w: Sixteenths) -> Registers {
    let y = radix_4(x, w);
    return radix_2(Registers(
        Quad(y.a.a, y.a.b, y.b.a, y.b.b),
        Quad(y.c.a, y.c.b, y.d.a, y.d.b),
        Quad(y.a.c, y.a.d, eighth(y.b.c, w), eighth(y.b.d, w)),
        Quad(quarter(y.c.c, w), quarter(y.c.d, w), three_eighths(y.d.c, w), three_eighths(y.d.d, w)),
    ));
}

// From where `radix_4` leaves off.
fn finish_radix_16(y: Registers, w: Sixteenths) -> Registers {
    let turned = Registers(
        y.a,
        Quad(y.b.a, mul_sixteenth(y.b.b, w.w1, w.shift), eighth(y.b.c, w), mul_sixteenth(y.b.d, w.w3, 3u * w.shift)),
        Quad(y.c.a, eighth(y.c.b, w), quarter(y.c.c, w), three_eighths(y.c.d, w)),
        Quad(
            y.d.a, mul_sixteenth(y.d.b, w.w3, 3u * w.shift), three_eighths(y.d.c, w),
            mul_sixteenth(y.d.d, w.w9, 9u * w.shift),
        ),
    );
    return radix_4(transposed(turned), w);
}

// The registers of each quad times `near`, and those of the later quads also times `b`, `c` and `d`. Each factor is one
// product of two entries of a table: a running product would let float errors grow.
fn times_progression(x: Registers, near: Quad, b: Element, c: Element, d: Element) -> Registers {
    return Registers(
        quad_mul(x.a, near),
        quad_mul(x.b, quad_scale(near, b)),
        quad_mul(x.c, quad_scale(near, c)),
        quad_mul(x.d, quad_scale(near, d)),
    );
}

// Register i times the root with exponent `first` + i `step`, and `scale` if `scaled`.
fn times_roots(x: Registers, first: u32, step: u32, scale: Element, scaled: bool) -> Registers {
    var near = Quad(root(first), root(first + step), root(first + 2u * step), root(first + 3u * step));
    if scaled {
        near = quad_scale(near, scale);
    }
    return times_progression(x, near, root(4u * step), root(8u * step), root(12u * step));
}
