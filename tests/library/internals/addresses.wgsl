// Appended to the fused shaders: lists where each invocation's 16 registers come from and go to, kind by kind.
@group(0) @binding(4) var<storage, read_write> listing: array<vec4<u32>>;

@compute @workgroup_size(INVOCATIONS)
fn list_addresses(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let share = share_of(workgroup, local);
    let stretch = stretch_of(share.tile, share.local);
    for (var quad = 0u; quad < 4u; quad++) {
        let at = (share.tile * INVOCATIONS + share.local) * 32u + quad;
        listing[at] = quad_of(share.input, quad);
        listing[at + 4u] = quad_of(share.output, quad);
        listing[at + 8u] = quad_of(stretch, quad);
        listing[at + 12u] = sent_slots(share.reading, 4u * quad);
        listing[at + 16u] = received_slots(share.reading, 4u * quad);
        listing[at + 20u] = received_slots(share.writing, 4u * quad);
        listing[at + 24u] = stretch_slots(share.output, 4u * quad);
        listing[at + 28u] = stretch_slots(stretch, 4u * quad);
    }
}
