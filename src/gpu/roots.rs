//! The tables of roots that shaders/layout.wgsl reads. Shaders never call sin or cos, which may be off by 2^-11.

use crate::arith::{Arithmetic, Prime, unit_root};

const LOG_NEAR_ROOTS: u32 = 8;

/// Each of the three parts as (log of the order of its first root, entries).
fn parts(log_order: u32) -> [(u32, u32); 3] {
    let split = log_order / 2;
    [(LOG_NEAR_ROOTS, 1 << LOG_NEAR_ROOTS), (log_order, 1 << split), (log_order - split, 1 << (log_order - split))]
}

/// Powers of e^(2 pi i / 2^`log_order`), or of a prime's root of that order in Montgomery form.
pub fn table(prime: Option<&Prime>, log_order: u32) -> Vec<u32> {
    let mut words = Vec::new();
    for (log_order, entries) in parts(log_order) {
        let Some(prime) = prime else {
            let roots = (0..entries).map(|exponent| unit_root(exponent.into(), 1 << log_order));
            words.extend(roots.flat_map(|root| [root.re, root.im]).map(|part| (part as f32).to_bits()));
            continue;
        };
        // A prime without roots of order 256 has no transform that reads those that it lacks.
        let missing = log_order.saturating_sub(prime.max_log_order);
        let root = prime.root_of_order(log_order - missing);
        let powers = std::iter::successors(Some(prime.radix.value), |&power| Some(prime.mul(power, root)));
        words.extend(powers.flat_map(|power| std::iter::repeat_n(power, 1 << missing)).take(entries as usize));
    }
    words
}
