// The buffers of a pass, and where in them a point, a term or a root lies.

// 256 powers of the root of order 256, then the roots for the low bits of an exponent, then those for the rest.
@group(0) @binding(1) var<storage, read> roots: array<Element>;
@group(0) @binding(2) var<storage, read> source: array<Element>;
@group(0) @binding(3) var<storage, read> other: array<Element>;
@group(0) @binding(4) var<storage, read_write> destination: array<Element>;

const NEAR_ROOTS = 256u;
const ABSENT = 0xffffffffu;

// A power of the root of order 256.
fn near_root(exponent: u32) -> Element {
    return roots[exponent & (NEAR_ROOTS - 1u)];
}

// A power of the table's root, from two tables of about the square root of its order.
fn root(exponent: u32) -> Element {
    let split = params.log_order >> 1u;
    let high = low_bits(exponent, params.log_order) >> split;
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
    return (low_bits(column, params.log_len - log_radix) >> params.log_stride) * params.root_step;
}

// The exponent of the twist of a point of the batch.
fn twist_exponent(point: u32) -> u32 {
    return (low_bits(point, params.log_len) >> params.log_leaf) * params.twist;
}

// Where a term of the transform that holds `point` is stored: ABSENT for a known zero, or a result that is not kept.
// `ahead` is how far past the point that term lies.
fn term_index(point: u32, ahead: u32) -> u32 {
    let term = low_bits(point, params.log_len) + ahead - params.skip;
    let index = params.first + (point >> params.log_len) * params.item_stride + term;
    return select(ABSENT, index, point < params.points && term < params.terms && index < params.total);
}
