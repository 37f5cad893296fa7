//! Newton polygons. They are used to cut a product into pieces, such that the terms of each piece have similar
//! magnitudes once x is rescaled.

use super::extended::Extended;
use crate::lean::{Collected, MapBoth, vec_of};
use crate::runtime::thresholds::{PIECE_BITS, PIECE_DROP_BITS};
use std::ops::Range;

/// The least concave function that is above the logarithms of a polynomial's terms, as the degree and the height of
/// each corner.
struct Polygon(Vec<(usize, f64)>);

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
        // A corner is higher than every term on one side of it, which few others are.
        let records = |degrees: &mut dyn Iterator<Item = usize>| {
            let mut highest = Extended::ZERO.log();
            vec_of(degrees.filter(|&degree| {
                let is_higher = terms[degree].log() > highest;
                highest = highest.max(terms[degree].log());
                is_higher
            }))
        };
        let rising = records(&mut (0..terms.len()));
        let falling = records(&mut (rising[rising.len() - 1] + 1..terms.len()).rev());
        let edge = |from: usize, to: usize| (i128::from(terms[to].log() - terms[from].log()), (to - from) as i128);
        let mut corners = Vec::new();
        for &degree in rising.iter().chain(falling.iter().rev()) {
            while let [.., before, last] = corners[..]
                && let ((rise, run), (next_rise, next_run)) = (edge(before, last), edge(last, degree))
                && rise * next_run <= next_rise * run
            {
                corners.pop();
            }
            corners.push(degree);
        }
        Self(corners.into_iter().map(|degree| (degree, terms[degree].log() as f64)).collected())
    }

    fn len(&self) -> usize {
        self.0[self.0.len() - 1].0 + 1
    }

    /// The slope of the edge that starts at a corner.
    fn slope(&self, corner: usize) -> f64 {
        let (degree, height) = self.0[corner];
        self.0.get(corner + 1).map_or(f64::MIN, |next| (next.1 - height) / (next.0 - degree) as f64)
    }

    fn height(&self, at: usize) -> f64 {
        let corner = first_failing(1..self.0.len(), |corner| self.0[corner].0 <= at) - 1;
        self.0[corner].1 + self.slope(corner) * (at - self.0[corner].0) as f64
    }

    /// That of the largest single product in each term of a product: the edges of both, from the steepest rise on.
    fn times(&self, other: &Self) -> Self {
        let (mut i, mut j) = (0, 0);
        let corner = |_| {
            let corner = (self.0[i].0 + other.0[j].0, self.0[i].1 + other.0[j].1);
            *(if self.slope(i) >= other.slope(j) { &mut i } else { &mut j }) += 1;
            corner
        };
        Self((1..self.0.len() + other.0.len()).map(corner).collected())
    }

    /// The degree at which a line of this slope touches.
    fn peak(&self, slope: f64) -> usize {
        self.0[first_failing(0..self.0.len() - 1, |corner| self.slope(corner) > slope)].0
    }

    /// How far a point lies below the line of this slope through another.
    fn drop(&self, slope: f64, peak: usize, at: usize) -> f64 {
        self.height(peak) - self.height(at) + slope * (at as f64 - peak as f64)
    }

    /// The degrees that are at most `depth` below the line of this slope that touches.
    fn near(&self, slope: f64, depth: f64) -> Range<usize> {
        let peak = self.peak(slope);
        let is_near = |at| self.drop(slope, peak, at) <= depth;
        first_failing(0..peak, |at| !is_near(at))..first_failing(peak..self.len(), is_near)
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
pub fn pieces([a, b]: [&[Extended]; 2], window: Range<usize>, floor: i64) -> Vec<Piece> {
    let (first, second) = (Polygon::of(a), (!std::ptr::eq(a, b)).then(|| Polygon::of(b)));
    let polygons = [&first, second.as_ref().unwrap_or(&first)];
    let product = polygons[0].times(polygons[1]);
    let sum_bits = (a.len() as f64).log2() + 1.0;
    let depth = product.height(product.peak(0.0)) + sum_bits - floor as f64;
    let seen = if depth < 0.0 { 0..0 } else { product.near(0.0, depth) };
    let (mut start, end, mut pieces) = (seen.start.max(window.start), seen.end.min(window.end), Vec::new());
    while start < end {
        // A chord takes two points, of which the second may lie before the first.
        let chord =
            |last: usize| match if last > start { (start, last) } else { (start.saturating_sub(1), start.max(1)) } {
                (from, to) if to < product.len() => (product.height(to) - product.height(from)) / (to - from) as f64,
                _ => 0.0,
            };
        let is_flat = |last| product.drop(chord(last), product.peak(chord(last)), start) <= PIECE_DROP_BITS;
        let next = first_failing(start + 1..end, is_flat);
        let slope = chord(next - 1);
        let operands = polygons.map_both(|polygon| {
            let (kept, peak) = (polygon.near(slope, PIECE_BITS.into()), polygon.peak(slope));
            let top = polygon.height(peak) - slope * (peak - kept.start) as f64;
            // The last bit covers the rounding of these logarithms.
            (kept, top.ceil() as i64 + 1 - i64::from(PIECE_BITS))
        });
        pieces.push(Piece { window: start..next, slope, operands });
        start = next;
    }
    pieces
}
