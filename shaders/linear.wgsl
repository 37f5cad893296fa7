// Kernels that pass once over plain words: sums and parts of polynomials that stay on the device, and a bare copy.
@group(0) @binding(2) var<storage, read> source: array<u32>;
@group(0) @binding(3) var<storage, read> other: array<u32>;
@group(0) @binding(4) var<storage, read_write> destination: array<u32>;

// `params.terms` words of the source from `params.first` on, plus `params.total` words of the other buffer, or minus
// them if `params.sign_weight` is the sign bit. They are residues if there is a prime, and floats if not.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn combine(invocation: Invocation) {
    let index = global_index(invocation);
    if index >= params.points {
        return;
    }
    var x = 0u;
    if index < params.terms {
        x = source[params.first + index];
    }
    var y = 0u;
    if index < params.total {
        y = other[index];
    }
    if params.prime != 0u {
        x = mul(x, params.radix);
        y = mul(y, params.radix);
        x = select(sub(x, y), add(x, y), params.sign_weight == 0u);
    } else if index < params.total {
        x = bitcast<u32>(bitcast<f32>(x) + bitcast<f32>(y ^ params.sign_weight));
    }
    destination[index] = x;
}

@group(0) @binding(2) var<storage, read> wide_source: array<vec4<u32>>;
@group(0) @binding(4) var<storage, read_write> wide_destination: array<vec4<u32>>;

// What the device's memory can do, for the passes to be compared with.
@compute @workgroup_size(PLAIN_INVOCATIONS)
fn copy(invocation: Invocation) {
    let index = global_index(invocation);
    if index < params.points {
        wide_destination[index] = wide_source[index];
    }
}
