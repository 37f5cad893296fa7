// The buffers of a pass, and how points, terms and roots are addressed in them.

struct Geometry {
    // Points in one transform.
    log_len: u32,
    // A transform that stops early treats runs of this many points, its leaves, as single values.
    log_leaf: u32,
    // The number of interleaved transforms that the passes so far have left, times the leaf.
    log_stride: u32,
    // 1 to transform with the table's roots, -1 with their inverses.
    direction: u32,
    // The exponent of the root whose order is the length that is still to be transformed.
    root_step: u32,
    // Leaf j is multiplied by the root with exponent j * twist, which turns x^n - w into x^n - 1.
    twist: u32,
    // Exponents are taken modulo 2^log_order, and their low bits looked up apart from the rest.
    log_order: u32,
}

// Term j < terms of item i is stored at first + i * item_stride + j, if that is within 0..total. An integer has `width`
// words, and is negative if its top word has the `sign_bit`.
struct Operand { first: u32, item_stride: u32, terms: u32, total: u32, width: u32, sign_bit: u32 }

// The second factor is the first again, or has its indices masked: to one transform's worth if the items share it.
struct Factor { is_first: u32, mask: u32 }

// The `kept` terms from `skip` of each transform go end to end from index `base`, times `scale`.
struct Results { scale: Constant, skip: u32, kept: u32, base: u32, items: u32 }

@group(0) @binding(6) var<uniform> geometry: Geometry;
@group(0) @binding(5) var<uniform> operand: Operand;
@group(0) @binding(5) var<uniform> factor: Factor;
@group(0) @binding(5) var<uniform> results: Results;

// For each direction, 16 rows of the powers 0 to 15 of the powers 0 to 15 of the root of order 256. Then all powers of
// that root. Then the roots for the low bits of an exponent, and those for the rest.
@group(0) @binding(1) var<storage, read> roots: array<Element>;
@group(0) @binding(2) var<storage, read> source: array<Element>;
@group(0) @binding(3) var<storage, read> other: array<Element>;
@group(0) @binding(4) var<storage, read_write> destination: array<Element>;

// Whether an operand fills at most half of each transform.
override LOWER_HALF: bool = false;
// Whether its integers are of another width than an element.
override WIDE: bool = false;

const NEAR_ROWS = 512u;
const NEAR_ROOTS = 768u;

fn near_row(row: u32, direction: u32) -> u32 {
    return (direction & 256u) + 16u * row;
}

// A power of the table's root, from two tables of about the square root of its order.
fn root(exponent: u32) -> Element {
    let split = geometry.log_order >> 1u;
    let high = low_bits(exponent, geometry.log_order) >> split;
    return mul(roots[NEAR_ROOTS + low_bits(exponent, split)], roots[NEAR_ROOTS + (1u << split) + high]);
}

// A Stockham pass of radix R sees the batch as columns of R points. Point `row` of a column lies here, if its points
// are 2^log_stride apart. A pass reads with the widest stride, a transform's length over R, and writes with the number
// of transforms interleaved so far. That is what leaves the result in natural order with no reordering pass.
fn address(column: u32, row: u32, log_radix: u32, log_stride: u32) -> u32 {
    return low_bits(column, log_stride) + ((((column >> log_stride) << log_radix) + row) << log_stride);
}

// Row k of a column is multiplied after its butterfly by the root with k times this exponent.
fn column_exponent(column: u32, log_radix: u32) -> u32 {
    return (low_bits(column, geometry.log_len - log_radix) >> geometry.log_stride) * geometry.root_step;
}

// The exponent of the twist of a point of the batch.
fn twist_exponent(point: u32) -> u32 {
    return (low_bits(point, geometry.log_len) >> geometry.log_leaf) * geometry.twist;
}

// The `len` stored terms of the item that holds a point, which lies `offset` past the first of them.
struct Stored { first: u32, len: u32, offset: u32 }

fn stored_at(point: u32) -> Stored {
    let origin = operand.first + (point >> geometry.log_len) * operand.item_stride;
    let ends = vec2<u32>(clamp(vec2<i32>(vec2(origin, origin + operand.terms)), vec2(0), vec2(i32(operand.total))));
    return Stored(min(ends.x, operand.total - 1u), ends.y - ends.x, origin + low_bits(point, geometry.log_len) - ends.x);
}

// Limbs as wide as an element in each of the operand's terms.
fn places() -> u32 {
    return select(1u, (operand.width + LANE_WORDS - 1u) / LANE_WORDS, WIDE);
}

fn is_stored(stored: Stored, ahead: u32) -> bool {
    return stored.offset + ahead < stored.len;
}

// A known zero reads the first term instead, and drops it, which costs less than a branch.
fn term_index(stored: Stored, ahead: u32) -> u32 {
    return stored.first + select(0u, stored.offset + ahead, is_stored(stored, ahead));
}

// Terms that are not kept go behind all that are, each to a place of its own, which costs less than a branch.
fn result_index(point: u32, ahead: u32) -> u32 {
    let log_terms = geometry.log_len + LOG_TERMS_IN_POINT;
    let item = point >> geometry.log_len;
    let term = low_bits(low_bits(point, geometry.log_len) - results.skip + ahead, log_terms);
    let behind = (results.items - 1u) * results.kept + item * ((1u << log_terms) - results.kept);
    return term + select(results.base + behind, results.base + item * results.kept, term < results.kept);
}
