//! Newton polygons. They are used to cut a product into pieces, such that the terms of each piece have similar
//! magnitudes once x is rescaled.

use super::extended::Extended;
use crate::runtime::thresholds::{PIECE_BITS, PIECE_DROP_BITS};
use std::ops::Range;

/// At each degree, the least concave function that is above the logarithms of a polynomial's terms.
struct Polygon(Vec<f64>);

/// The first index of a range at which `holds` no longer does.
fn first_failing(Range { mut start, mut end }: Range<usize>, holds: impl Fn(usize) -> bool) -> usize {
    while start < end {
        let middle = start.midpoint(end);
        (start, end) = if holds(middle) { (middle + 1, end) } else { (start, middle) };
    }
    start
}

impl Polygon {
    /// The first term and the last are not zero.
    fn of(terms: &[Extended]) -> Self {
        let edge = |from: usize, to: usize| (i128::from(terms[to].log() - terms[from].log()), (to - from) as i128);
        let mut corners = Vec::new();
        for degree in (0..terms.len()).filter(|&degree| terms[degree].significand != 0) {
            while let [.., before, last] = corners[..]
                && let ((rise, run), (next_rise, next_run)) = (edge(before, last), edge(last, degree))
                && rise * next_run <= next_rise * run
            {
                corners.pop();
            }
            corners.push(degree);
        }
        let mut heights = Vec::with_capacity(terms.len());
        for pair in corners.windows(2) {
            let ((rise, run), start) = (edge(pair[0], pair[1]), terms[pair[0]].log() as f64);
            heights.extend((0..run as usize).map(|step| start + rise as f64 / run as f64 * step as f64));
        }
        heights.extend(terms.last().map(|term| term.log() as f64));
        Self(heights)
    }

    /// That of the largest single product in each term of a product: the edges of both, from the steepest rise on.
    fn times(&self, other: &Self) -> Self {
        let rise = |polygon: &Self, at: usize| polygon.0.get(at + 1).map_or(f64::MIN, |next| next - polygon.0[at]);
        let (mut i, mut j) = (0, 0);
        let height = |_| {
            let height = self.0[i] + other.0[j];
            *(if rise(self, i) >= rise(other, j) { &mut i } else { &mut j }) += 1;
            height
        };
        Self((1..self.0.len() + other.0.len()).map(height).collect())
    }

    /// Where a line of this slope touches.
    fn peak(&self, slope: f64) -> usize {
        first_failing(0..self.0.len() - 1, |at| self.0[at + 1] - self.0[at] > slope)
    }

    /// How far a point lies below the line of this slope through another.
    fn drop(&self, slope: f64, peak: usize, at: usize) -> f64 {
        self.0[peak] - self.0[at] + slope * (at as f64 - peak as f64)
    }

    /// The degrees that are at most `depth` below the line of this slope that touches.
    fn near(&self, slope: f64, depth: f64) -> Range<usize> {
        let peak = self.peak(slope);
        let is_near = |at| self.drop(slope, peak, at) <= depth;
        first_failing(0..peak, |at| !is_near(at))..first_failing(peak..self.0.len(), is_near)
    }
}

/// Terms of a product that one rescaling serves: term i of an operand, from the first that matters, is multiplied by
/// 2^(-`slope` i).
pub struct Piece {
    pub window: Range<usize>,
    pub slope: f64,
    /// The terms that matter. Each of them is then below 2^[`PIECE_BITS`] of these units, and each other below one.
    pub operands: [(Range<usize>, i64); 2],
}

/// Covers the terms in `window` of a product, but for those at its ends that are below 2^`floor`. No term of an operand
/// is in more than a few pieces.
pub fn pieces(operands: [&[Extended]; 2], window: Range<usize>, floor: i64) -> Vec<Piece> {
    let polygons = operands.map(Polygon::of);
    let product = polygons[0].times(&polygons[1]);
    let sum_bits = (operands[0].len() as f64).log2() + 1.0;
    let depth = product.0[product.peak(0.0)] + sum_bits - floor as f64;
    let seen = if depth < 0.0 { 0..0 } else { product.near(0.0, depth) };
    let (mut start, end, mut pieces) = (seen.start.max(window.start), seen.end.min(window.end), Vec::new());
    while start < end {
        // A chord takes two points, of which the second may lie before the first.
        let chord =
            |last: usize| match if last > start { (start, last) } else { (start.saturating_sub(1), start.max(1)) } {
                (from, to) if to < product.0.len() => (product.0[to] - product.0[from]) / (to - from) as f64,
                _ => 0.0,
            };
        let is_flat = |last| product.drop(chord(last), product.peak(chord(last)), start) <= PIECE_DROP_BITS;
        let next = first_failing(start + 1..end, is_flat);
        let slope = chord(next - 1);
        let operands = polygons.each_ref().map(|polygon| {
            let (kept, peak) = (polygon.near(slope, PIECE_BITS.into()), polygon.peak(slope));
            let top = polygon.0[peak] - slope * (peak - kept.start) as f64;
            // The last bit covers the rounding of these logarithms.
            (kept, top.ceil() as i64 + 1 - i64::from(PIECE_BITS))
        });
        pieces.push(Piece { window: start..next, slope, operands });
        start = next;
    }
    pieces
}
