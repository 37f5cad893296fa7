// Sums and comparisons of pairs of words, which have the low word first. They use no 64-bit integers even where a device
// has them: AMD's compiler rates a Goldilocks pass as twice as slow with those.

fn add_pairs(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
    return vec2(x.x + y.x, x.y + y.y + u32(x.x + y.x < y.x));
}

fn sub_pairs(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
    return vec2(x.x - y.x, x.y - y.y - u32(x.x < y.x));
}

fn is_below(x: vec2<u32>, y: vec2<u32>) -> bool {
    return select(x.y < y.y, x.x < y.x, x.y == y.y);
}
