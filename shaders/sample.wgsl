// Evaluates a polynomial at a few points, so that the host can check it without reading it back. Each workgroup takes
// one strip of the terms and computes its dot product with each column of `roots`. The host combines the strips.

// The terms from `first` on give `columns` sums for each strip, from index `base`. Column `norm_column`, if there is
// one, gives the squared norm. If `is_termwise`, each term is first multiplied by that of the other buffer and by `scale`.
struct Sampling { scale: vec4<u32>, first: u32, base: u32, columns: u32, norm_column: u32, is_termwise: u32 }

@group(0) @binding(7) var<uniform> sampling: Sampling;

const STRIP = PLAIN_INVOCATIONS * PLAIN_INVOCATIONS;
const MAX_COLUMNS = 16u;
// Odd, which keeps the banks apart.
const COLUMN_STRIDE = PLAIN_INVOCATIONS + 1u;

var<workgroup> sums: array<Element, MAX_COLUMNS * COLUMN_STRIDE>;

@compute @workgroup_size(PLAIN_INVOCATIONS)
fn evaluate(invocation: Invocation) {
    let strip = workgroup_index(invocation.workgroup);
    let local = invocation.local;
    for (var column = 0u; column < sampling.columns; column++) {
        var sum = Element();
        for (var at = local; at < STRIP && strip * STRIP + at < grid.points; at += PLAIN_INVOCATIONS) {
            var term = read_term(sampling.first + strip * STRIP + at);
            if sampling.is_termwise != 0u {
                term = mul(mul(term, read_other_term(strip * STRIP + at)), constant(sampling.scale));
            }
            if column == sampling.norm_column {
                sum = add(sum, mul(term, conjugate(term)));
            } else {
                sum = add(sum, mul(term, roots[column * STRIP + at]));
            }
        }
        sums[column * COLUMN_STRIDE + local] = sum;
    }
    workgroupBarrier();
    if local < sampling.columns && strip * STRIP < grid.points {
        var sum = Element();
        for (var sender = 0u; sender < PLAIN_INVOCATIONS; sender++) {
            sum = add(sum, sums[local * COLUMN_STRIDE + sender]);
        }
        destination[sampling.base + strip * sampling.columns + local] = sum;
    }
}
