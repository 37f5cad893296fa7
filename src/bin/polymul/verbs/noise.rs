//! The warning that much of a product of floats may be rounding noise.

use crate::console::say;
use polymul::files::Element;

/// About this many coefficients are looked at.
const SAMPLES: usize = 1 << 14;
/// Noise of 2^26 terms in f32 has half this share below its bound.
const REAL_SHARE: f64 = 0.1;

/// The magnitudes of evenly spread coefficients.
pub struct Sample {
    /// Those past these are the zeros that pad a product.
    computed: usize,
    seen: usize,
    magnitudes: Vec<f64>,
}

impl Sample {
    pub fn new(computed: usize) -> Self {
        Self { computed, seen: 0, magnitudes: Vec::new() }
    }

    /// Takes the next coefficients.
    pub fn take<T: Element>(&mut self, terms: &[T]) {
        self.take_from(self.seen, terms);
    }

    pub fn take_from<T: Element>(&mut self, first: usize, terms: &[T]) {
        let step = (self.computed / SAMPLES) | 1;
        let computed = terms.iter().take(self.computed.saturating_sub(first));
        self.magnitudes
            .extend(computed.skip(first.next_multiple_of(step) - first).step_by(step).map_while(T::magnitude));
        self.seen = first + terms.len();
    }

    /// How many are below the bound, and how many were looked at.
    pub fn below(&self, bound: f64) -> [usize; 2] {
        [self.magnitudes.iter().filter(|&&magnitude| magnitude < bound).count(), self.magnitudes.len()]
    }
}

/// `remedy` is how to ask for an exact product.
pub fn warn_if_many([below, seen]: [usize; 2], bound: f64, remedy: &str) {
    let share = below as f64 / seen as f64;
    if share >= REAL_SHARE {
        say(format_args!(
            "warning: about {:.0}% of the coefficients are below the error bound of {bound:.1e}, and may be noise; \
             {remedy} gets every one right",
            100.0 * share
        ));
    }
}
