//! The quick check evaluates both sides of a b = c at random points.

use crate::lanes::{AnyTerm, Node, Words};
use crate::plan::{Keep, Shape};
use crate::runtime::cache::lock;
use crate::runtime::threads::summarise;
use crate::runtime::thresholds::CHECK_PIECE_WORDS;
use fastrand::Rng;
use once_cell::race::OnceBox;
use std::ops::Range;
use std::sync::Mutex;

/// Seeded by the system, so that an application which seeds `fastrand` does not fix the points.
pub fn fresh_points() -> Rng {
    Rng::with_seed(crate::runtime::system::random_seed())
}

/// Draws the same points whenever it is called for the same `set` of them.
pub fn fixed_points(set: usize) -> Rng {
    static SEEDS: [OnceBox<u64>; 3] = [const { OnceBox::new() }; _];
    Rng::with_seed(*SEEDS[set].get_or_init(|| fresh_points().u64(..).into()))
}

pub const MAX_POINTS: usize = 8;

/// Both parts of a value for each point: residues, or the bits of floats. All zeros are zero in either.
pub type Values = [[u64; 2]; MAX_POINTS];

/// What is known of a polynomial.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Measure {
    pub values: Values,
    /// The squared 2-norm of floats.
    pub squares: f64,
}

impl Measure {
    pub fn norm(&self) -> f64 {
        self.squares.sqrt()
    }
}

/// Some random points of a field.
pub trait Probe: Send + Sync {
    /// On one thread.
    fn measure_piece(&self, terms: Words) -> Measure;
    fn power(&self, exponent: usize) -> Values;
    fn add(&self, x: &Values, y: &Values) -> Values;
    fn sub(&self, x: &Values, y: &Values) -> Values;
    fn mul(&self, x: &Values, y: &Values) -> Values;
    /// Whether floats are within `tolerance` of each other, and residues equal.
    fn agree(&self, x: &Values, y: &Values, tolerance: f64) -> bool;

    /// The parts of a value at all points together. Each is a column of shaders/sample.wgsl.
    fn columns(&self) -> usize;
    /// The square of the second part's unit, if a point has two parts.
    fn non_square(&self) -> Option<u64> {
        None
    }
    fn column(&self, values: &Values, column: usize) -> AnyTerm;
    fn parse_row(&self, words: &[u32]) -> Measure;

    /// Of `low` plus `high` times a power of x.
    fn join(&self, low: &Measure, degree: usize, high: &Measure) -> Measure {
        let shifted = if degree == 0 { high.values } else { self.mul(&high.values, &self.power(degree)) };
        Measure { values: self.add(&low.values, &shifted), squares: low.squares + high.squares }
    }

    /// On all threads.
    fn measure(&self, terms: Words) -> Measure {
        let unit = CHECK_PIECE_WORDS.div_ceil(terms.width);
        let piece = |first, data: &[u32]| {
            self.join(&Measure::default(), first * unit, &self.measure_piece(Words { data, ..terms }))
        };
        summarise(terms.data, unit * terms.width, piece, |x, y| self.join(&x, 0, &y))
    }
}

/// Points at which any part of a product can be checked.
pub trait ProductProbe: Probe {
    /// The value of the terms of a b whose degrees are below the length of `b`, which `a` does not exceed.
    fn low_terms(&self, a: Words, b: Words) -> Values;
    fn wrap_root(&self, node: Node) -> Values;
    /// Whether one product may be right, given the measures of its operands and its result, and the discrepancy.
    fn accepts(&self, _: &Shape, _terms: [Words; 3], _: [&Measure; 3], discrepancy: &Values) -> bool {
        *discrepancy == Values::default()
    }
}

impl dyn ProductProbe + '_ {
    /// Whether one product may be right, from the terms and the measures of its operands and its result. A wrap must be
    /// no shorter than either operand.
    pub fn judge(&self, shape: &Shape, terms: [Words; 3], at: [&Measure; 3]) -> bool {
        let (long, short) = if shape.a_len >= shape.b_len { (0, 1) } else { (1, 0) };
        let (whole, kept) = (self.mul(&at[0].values, &at[1].values), &at[2].values);
        let below = |degree: usize| match degree {
            0 => Values::default(),
            _ if degree >= shape.full_len() => whole,
            _ => {
                // Terms of the longer operand below `cut` keep all their products.
                let cut = degree.saturating_sub(terms[short].len());
                let rest = self.low_terms(
                    terms[long].slice(cut..degree.min(terms[long].len())),
                    terms[short].slice(0..degree - cut),
                );
                let head = self.mul(&self.measure(terms[long].slice(0..cut)).values, &at[short].values);
                self.add(&head, &self.mul(&self.power(cut), &rest))
            }
        };
        let discrepancy = match shape.keep {
            Keep::Window { start, len } => {
                self.sub(&self.mul(&self.power(start), kept), &self.sub(&below(start + len), &below(start)))
            }
            Keep::Wrap { len, node } => {
                let low = below(len);
                self.sub(
                    &self.mul(&self.power(len), &self.sub(kept, &low)),
                    &self.mul(&self.wrap_root(node), &self.sub(&whole, &low)),
                )
            }
        };
        self.accepts(shape, terms, at, &discrepancy)
    }
}

/// The measures of polynomials that lie end to end, gathered from pieces that come in any order.
pub struct Sums {
    range: Range<usize>,
    len: usize,
    /// Each with the terms that it covers so far.
    sums: Mutex<Vec<(Measure, usize)>>,
}

impl Sums {
    /// For those of `len` terms that fill a range.
    pub fn new(range: Range<usize>, len: usize) -> Self {
        Self { sums: Mutex::new(vec![Default::default(); range.len() / len]), range, len }
    }

    /// Takes the terms from `first` on, as far as they are within the range.
    pub fn absorb(&self, probe: &dyn Probe, first: usize, terms: Words) {
        let (mut start, end) = (first.max(self.range.start), self.range.end.min(first + terms.len()));
        while start < end {
            let len = (self.len - (start - self.range.start) % self.len).min(end - start);
            self.add(probe, start..start + len, &probe.measure_piece(terms.slice(start - first..start - first + len)));
            start += len;
        }
    }

    /// Takes the measure of some terms of one polynomial.
    pub fn add(&self, probe: &dyn Probe, terms: Range<usize>, measure: &Measure) {
        let start = terms.start - self.range.start;
        let piece = probe.join(&Measure::default(), start % self.len, measure);
        let sum = &mut lock(&self.sums)[start / self.len];
        *sum = (probe.join(&sum.0, 0, &piece), sum.1 + terms.len());
    }

    /// That of an item, if all of it has passed.
    pub fn get(&self, item: usize) -> Option<Measure> {
        lock(&self.sums).get(item).filter(|sum| sum.1 == self.len).map(|sum| sum.0)
    }
}
