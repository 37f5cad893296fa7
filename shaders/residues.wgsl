// Shared by every prime lane.

// Only floats have a norm, for which sample.wgsl needs this.
fn conjugate(x: Element) -> Element {
    return x;
}
