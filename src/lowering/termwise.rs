//! Products of floats in which every term has a small relative error, however widely the magnitudes vary.
//!
//! The [Newton polygon](super::polygon) cuts a product into pieces. In each piece, x is rescaled so that the
//! significant terms fit integers of a fixed width, which are multiplied exactly. Every term of the result has an error
//! bound. The few terms whose bound is too large, because they are much smaller than their neighbours or suffer
//! cancellation, are summed directly. The method is van der Hoeven's, from "Making fast multiplication of polynomials
//! numerically stable" (2008).

use super::extended::{Ball, Extended, Weight};
use super::{polygon, wide, words};
use crate::backend::Report;
use crate::execution::{Fold, Job, Pair, Request};
use crate::lanes::{Format, Words, needed_words};
use crate::lean::{Collected, MapBoth, vec_of};
use crate::plan::{Keep, Shape};
use crate::runtime::memory;
use crate::runtime::threads::{each, pieces, summarise};
use crate::runtime::thresholds::{DIRECT_STEP_BITS, PIECE_BITS, PIECE_COST_BITS, RELATIVE_BITS, STRIP_LEN};
use crate::stop::Result;
use bytemuck::cast;
use std::ops::Range;

/// A real polynomial from its lowest term that is not zero to its highest.
#[derive(Clone)]
pub struct Series {
    pub first: usize,
    pub terms: Vec<Extended>,
    /// Every term is below 2 to this power,
    pub log: i64,
    /// and is a multiple of 2 to this one.
    unit: i64,
}

impl Default for Series {
    fn default() -> Self {
        Self::new(0, Vec::new())
    }
}

impl Series {
    pub fn new(first: usize, mut terms: Vec<Extended>) -> Self {
        terms.truncate(terms.iter().rposition(|term| term.significand != 0).map_or(0, |last| last + 1));
        let zeros = terms.iter().take_while(|term| term.significand == 0).count();
        terms.drain(..zeros);
        let (mut log, mut unit) = (Extended::ZERO.log(), i64::MAX);
        for term in terms.iter().filter(|term| term.significand != 0) {
            (log, unit) = (log.max(term.log()), unit.min(term.lowest_bit()));
        }
        Self { first: first + zeros, terms, log, unit: unit.min(log) }
    }

    /// The bits of its terms, as integers in its unit.
    fn bits(&self) -> u64 {
        (self.log - self.unit) as u64
    }
}

/// The real part and the imaginary part.
pub type Parts = [Series; 2];

/// When a term is known well enough.
#[derive(Clone, Copy)]
pub enum Goal {
    /// It has [`RELATIVE_BITS`], or its error is below 2 to this power, or it is as good as the direct sum.
    Relative(i64),
    /// Its rounding is certain. A term that would be dear to settle is left open.
    Rounded(Format),
}

impl Goal {
    /// What is below 2 to this power does not matter.
    fn floor(self) -> i64 {
        match self {
            Self::Relative(floor) => floor,
            Self::Rounded(format) => format.least_exponent - i64::from(RELATIVE_BITS),
        }
    }

    fn is_met(self, ball: &Ball) -> bool {
        match self {
            Self::Relative(floor) => {
                // Converting all 128 bits would take a call.
                let top = (ball.middle.unsigned_abs() >> RELATIVE_BITS).min(i64::MAX as u128);
                ball.radius <= top as i64 as f64 || ball.radius.log2() <= (floor + 2 - ball.unit) as f64
            }
            Self::Rounded(format) => ball.rounded(format).is_some(),
        }
    }
}

/// Two polynomials, neither of them zero.
#[derive(Clone, Copy)]
struct Product<'a>([&'a Series; 2]);

impl Product<'_> {
    fn first(self) -> usize {
        self.0[0].first + self.0[1].first
    }

    fn shape(self) -> Shape {
        Shape::single(self.0[0].terms.len(), self.0[1].terms.len())
    }

    fn degrees(self) -> Range<usize> {
        self.first()..self.first() + self.shape().full_len()
    }

    /// The terms of each operand that reach a degree of the product.
    fn reaching(self, degree: usize) -> [Range<usize>; 2] {
        let at = degree.wrapping_sub(self.first());
        if self.degrees().contains(&degree) { self.shape().restricted(at..at + 1).1 } else { [0..0, 0..0] }
    }

    fn directly(self, degree: usize) -> Ball {
        let [a, b] = self.reaching(degree);
        Ball::dot(&self.0[0].terms[a], &self.0[1].terms[b])
    }

    fn bits(self) -> u64 {
        self.0[0].bits() + self.0[1].bits()
    }

    /// That of a product of integers of so many bits in both together, in steps of a direct sum.
    fn cost(self, bits: u64) -> u64 {
        (self.shape().full_len() as u64).saturating_mul(bits.max(64)) / DIRECT_STEP_BITS
    }

    /// Fills in the terms from degree `start` on, all of which exist, in the cheapest way.
    fn estimate(self, job: Job, (floor, on_host): (i64, bool), start: usize, out: &mut [Ball]) -> Result<()> {
        let Shape { a_len, b_len, .. } = self.shape();
        let (bits, steps) =
            (self.bits(), (out.len().min(a_len.max(b_len)) as u64).saturating_mul(a_len.min(b_len) as u64));
        if on_host && steps <= self.cost(bits.min(PIECE_COST_BITS)) {
            job.record(0, 0, &Report::default());
            pieces(out, 1, |first, out| (start + first..).zip(out).for_each(|(at, ball)| *ball = self.directly(at)));
            return job.progress.complete();
        }
        if bits <= PIECE_COST_BITS { self.exactly(job, start, out) } else { self.in_pieces(job, floor, start, out) }
    }

    /// On integers that hold every bit.
    fn exactly(self, job: Job, start: usize, out: &mut [Ball]) -> Result<()> {
        let at = start - self.first();
        let (shape, ranges) = self.shape().restricted(at..at + out.len());
        let lower = |side: usize, first: usize, width: usize, words: &mut [u32]| {
            for (term, words) in self.0[side].terms[ranges[side].start + first..].iter().zip(words.chunks_mut(width)) {
                term.put(self.0[side].unit, words);
            }
        };
        let widths = self.0.map_both(|series| needed_words(series.bits(), true));
        let is_square = std::ptr::eq(self.0[0], self.0[1]);
        integer_product(job, (shape, is_square), widths, &lower, &mut |width, sums| {
            pieces(out, 1, |first, out| {
                for (ball, sum) in out.iter_mut().zip(sums[first * width..].chunks(width)) {
                    *ball = Ball::around(sum, 0.0, self.0[0].unit + self.0[1].unit);
                }
            });
        })
    }

    fn in_pieces(self, job: Job, floor: i64, start: usize, out: &mut [Ball]) -> Result<()> {
        let (at, terms) = (start - self.first(), self.0.map_both(|series| &series.terms[..]));
        let all = polygon::pieces(terms, at..at + out.len(), floor);
        let covered = all.first().zip(all.last()).map_or(at..at, |(first, last)| first.window.start..last.window.end);
        out[..covered.start - at].fill(Ball::below(floor));
        out[covered.end - at..].fill(Ball::below(floor));
        for polygon::Piece { window, slope, operands: [(a, a_unit), (b, b_unit)] } in &all {
            let ([ratio, inverse], skipped) = (Weight::and_inverse(-slope), window.start - a.start - b.start);
            let lower = |side: usize, first: usize, width: usize, words: &mut [u32]| {
                let ((kept, unit), mut weight) = ([(a, a_unit), (b, b_unit)][side], ratio.pow(first));
                for (&term, words) in terms[side][kept.start + first..].iter().zip(words.chunks_mut(width)) {
                    words.copy_from_slice(&cast::<_, [u32; 4]>(weight.fixed(term, *unit)));
                    weight = weight.times(ratio);
                }
            };
            // Every term is off by under two units, whether it was kept or not, and meets each of the other's once.
            let radius = (a.len() + b.len()) as f64 * 2f64.powi(PIECE_BITS as i32 + 1) + 8.0 * terms[0].len() as f64;
            let keep = Keep::Window { start: skipped, len: window.len() };
            let shape = Shape { keep, ..Shape::single(a.len(), b.len()) };
            let job = job.part(1, all.len());
            integer_product(job, (shape, std::ptr::eq(terms[0], terms[1])), [4; 2], &lower, &mut |width, sums| {
                pieces(&mut out[window.start - at..window.end - at], 1, |first, out| {
                    let mut weight = inverse.pow(skipped + first);
                    for (ball, sum) in out.iter_mut().zip(sums[first * width..].chunks(width)) {
                        *ball = weight.scale(Ball::around(sum, radius, a_unit + b_unit));
                        weight = weight.times(inverse);
                    }
                });
            })?;
        }
        Ok(())
    }
}

/// Writes an operand's signed integers from an index on, each in so many words.
type Lower<'a> = dyn Fn(usize, usize, usize, &mut [u32]) + Sync + 'a;

/// Gives `lift` the width of the product's integers, and their words.
fn integer_product(
    mut job: Job,
    (shape, is_square): (Shape, bool),
    widths: [usize; 2],
    lower: &Lower,
    lift: &mut dyn FnMut(usize, &[u32]),
) -> Result<()> {
    let mut lowered = |side: usize, len: usize| {
        job.buffer(len, widths[side]).map(|mut words| {
            pieces(&mut words, widths[side], |first, words| lower(side, first, widths[side], words));
            words
        })
    };
    let pair = Pair(lowered(0, shape.a_len)?, (!is_square).then(|| lowered(1, shape.b_len)).transpose()?);
    let operands = [0, 1].map_both(|side| Words::new(pair.both()[side], widths[side], true));
    let target = &wide::integers(widths);
    let mut sums = job.buffer(shape.out_total(), target.width)?;
    words::multiply(job.with_spectra(None), Request { shape, operands, target }, &mut sums)?;
    lift(target.width, &sums);
    Ok(())
}

/// One part of a complex product: a sum of up to two real ones, of which the second may be subtracted.
pub struct Sum<'a> {
    products: Vec<(Product<'a>, bool)>,
}

impl<'a> Sum<'a> {
    /// Part 0 is the real one.
    pub fn of([a, b]: [&'a Parts; 2], part: usize) -> Self {
        let products = [(Product([&a[0], &b[part]]), false), (Product([&a[1], &b[1 - part]]), part == 0)];
        let is_zero = |product: Product| product.0.iter().any(|series| series.terms.is_empty());
        Self { products: products.into_iter().filter(|&(product, _)| !is_zero(product)).collected() }
    }

    /// All other terms are zero.
    pub fn degrees(&self) -> Range<usize> {
        let each = self.products.iter().map(|(product, _)| product.degrees());
        each.reduce(|x, y| x.start.min(y.start)..x.end.max(y.end)).unwrap_or_default()
    }

    /// What `work` makes of each product's terms of these degrees, added up.
    fn gather(&self, mut job: Job, degrees: Range<usize>, work: &FillTerms) -> Result<Vec<Ball>> {
        job.reserve((self.products.len().max(1) * degrees.len() * size_of::<Ball>()) as u64)?;
        let mut sums = memory::filled(degrees.len(), Ball::ZERO)?;
        for (index, &(product, subtract)) in self.products.iter().enumerate() {
            let (start, end) = (degrees.start.max(product.degrees().start), degrees.end.min(product.degrees().end));
            let job = job.part(1, self.products.len());
            match sums.get_mut(start - degrees.start..end.saturating_sub(degrees.start)).unwrap_or_default() {
                [] => {}
                sums if index == 0 && !subtract => work(product, job, start, sums)?,
                sums => {
                    let mut terms = vec![Ball::ZERO; sums.len()];
                    work(product, job, start, &mut terms)?;
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum = sum.plus(term, subtract));
                }
            }
        }
        Ok(sums)
    }

    /// The terms of these degrees. Unless `on_host`, no whole product is summed directly.
    pub fn terms(&self, job: Job, degrees: Range<usize>, goal: Goal, on_host: bool) -> Result<Vec<Ball>> {
        let estimate: &FillTerms =
            &|product, job, start, out| product.estimate(job, (goal.floor(), on_host), start, out);
        let mut balls = self.gather(job, degrees.clone(), estimate)?;
        let open_among = |first: usize, balls: &[Ball]| {
            vec_of((degrees.start + first..).zip(balls).filter(|(_, ball)| !goal.is_met(ball)).map(|x| x.0))
        };
        let open = summarise(&balls, 1, open_among, |low, high| [low, high].concat());
        let (Some(&first), Some(&last)) = (open.first(), open.last()) else { return Ok(balls) };
        let products = || self.products.iter().map(|&(product, _)| product);
        let steps = |product: Product| open.iter().map(|&at| product.reaching(at)[0].len() as u64).sum::<u64>();
        if products().map(steps).sum::<u64>() <= products().map(|product| product.cost(product.bits())).sum() {
            let mut sums = vec![Ball::ZERO; open.len()];
            each(&mut sums, STRIP_LEN / 16, &|index, sums| {
                for (sum, &at) in sums.iter_mut().zip(&open[index * (STRIP_LEN / 16)..]) {
                    *sum =
                        self.products.iter().fold(*sum, |sum, &(product, minus)| sum.plus(product.directly(at), minus));
                }
            });
            open.iter().zip(sums).for_each(|(at, sum)| balls[at - degrees.start] = sum);
        } else if let Goal::Relative(_) = goal {
            let job = job.part(0, 1);
            let sums =
                self.gather(job, first..last + 1, &|product, job, start, out| product.exactly(job, start, out))?;
            balls[first - degrees.start..][..sums.len()].copy_from_slice(&sums);
        }
        Ok(balls)
    }

    /// The terms that a single product of this shape keeps.
    pub fn kept(&self, job: Job, shape: &Shape, goal: Goal) -> Result<Vec<Ball>> {
        let terms = |degrees| self.terms(job, degrees, goal, job.allows_shortcuts());
        let Keep::Window { start, len } = shape.keep else {
            let (whole, fold) = (terms(0..shape.full_len())?, Fold::of(shape));
            let term = |at: usize, minus| Ball::ZERO.plus(whole[at], minus);
            let wrapped = |at| fold.sum(whole.len(), at, &term, &|x, y| x.plus(y, false)).unwrap_or(Ball::ZERO);
            return Ok((0..fold.len).map(wrapped).collected());
        };
        terms(start..start + len)
    }
}

/// Fills in a product's terms from a degree on.
type FillTerms<'a> = dyn Fn(Product, Job, usize, &mut [Ball]) -> Result<()> + 'a;
