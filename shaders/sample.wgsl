// The values of a polynomial at a few points, so that the host can check it without reading it. Each workgroup
// evaluates a strip of its terms, and the host adds the strips up.
//
// `roots` has a column for each of `params.lanes` points r: the powers r^j for j < 64, and then r^(64 j). Column
// `params.is_square`, if there is one, gives the squared norm instead.

const STRIP = PLAIN_INVOCATIONS * PLAIN_INVOCATIONS;
const MAX_COLUMNS = 16u;
// Odd, which keeps the banks apart.
const COLUMN_STRIDE = PLAIN_INVOCATIONS + 1u;

var<workgroup> sums: array<Element, MAX_COLUMNS * COLUMN_STRIDE>;

@compute @workgroup_size(PLAIN_INVOCATIONS)
fn evaluate(invocation: Invocation) {
    let strip = workgroup_index(invocation);
    let local = invocation.local;
    for (var column = 0u; column < params.lanes; column++) {
        var sum = Element();
        for (var row = 0u; row < PLAIN_INVOCATIONS; row++) {
            let term = read_point(strip * STRIP + row * PLAIN_INVOCATIONS + local);
            let power = roots[(PLAIN_INVOCATIONS + row) * params.lanes + column];
            sum = add(sum, mul(term, select(power, conjugate(term), column == params.is_square)));
        }
        sums[column * COLUMN_STRIDE + local] = mul(sum, roots[local * params.lanes + column]);
    }
    workgroupBarrier();
    if local < params.lanes && strip * STRIP < params.points {
        var sum = Element();
        for (var sender = 0u; sender < PLAIN_INVOCATIONS; sender++) {
            sum = add(sum, sums[local * COLUMN_STRIDE + sender]);
        }
        destination[params.base + strip * params.lanes + local] = sum;
    }
}
