//! How far the program's current stage has come. Whoever does the work reports here, and the meter reads it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The bits of fractions: what is done, and the start and the size of the part that is being worked on.
static FRACTIONS: [AtomicU64; 3] = [const { AtomicU64::new(0) }; 3];

fn get(index: usize) -> f64 {
    f64::from_bits(FRACTIONS[index].load(Relaxed))
}

pub fn done() -> f64 {
    get(0).min(1.0)
}

pub fn restart() {
    FRACTIONS[0].store(0, Relaxed);
    enter(0, 1);
}

/// Later reports are about the part of this index, of so many equal parts.
pub fn enter(index: usize, parts: usize) {
    let size = 1.0 / parts.max(1) as f64;
    FRACTIONS[1].store((index as f64 * size).to_bits(), Relaxed);
    FRACTIONS[2].store(size.to_bits(), Relaxed);
    report(0.0);
}

/// The fraction of the current part that is done.
pub fn report(fraction: f64) {
    // The bits of floats that are not negative have the floats' order.
    FRACTIONS[0].fetch_max((get(1) + get(2) * fraction.max(0.0)).to_bits(), Relaxed);
}
