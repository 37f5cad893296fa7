// One dispatch for several primes, each of which is a layer of the grid. gpu/kernels.rs joins this to an ordinary module
// of a lane of one word or two, in which it makes `field` a variable and adds the layer's offset to each index of a buffer.
//
// From `grid.first_record` on, `roots` has a record for each layer: the four numbers of its field, its two constants, and
// its offsets in the four buffers. Each is an element.
const RECORD_LEN = 10u;

struct Layer { roots: u32, source: u32, other: u32, destination: u32, first_constant: Element, second_constant: Element }

var<private> layer: Layer;

fn offset_at(place: u32) -> u32 {
    return vec2<u32>(roots[place]).x;
}

// The index within its layer, which every kernel asks for before it does anything else. Spare workgroups lie past the end
// of the last layer.
fn workgroup_index(id: vec3<u32>) -> u32 {
    let index = index_in_grid(id);
    let own = min(index / grid.layer_workgroups, grid.layers - 1u);
    let at = grid.first_record + own * RECORD_LEN;
    field.prime = roots[at];
    field.inverse = roots[at + 1u];
    field.radix = roots[at + 2u];
    field.radix_squared = roots[at + 3u];
    layer = Layer(offset_at(at + 6u), offset_at(at + 7u), offset_at(at + 8u), offset_at(at + 9u), roots[at + 4u], roots[at + 5u]);
    return index - own * grid.layer_workgroups;
}

// The uniform says only which of the two it is.
fn constant(words: Constant) -> Element {
    return select(layer.first_constant, layer.second_constant, words[0].x != 0u);
}
