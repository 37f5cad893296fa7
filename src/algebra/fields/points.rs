//! Evaluation and interpolation by a tree of remainders, for terms of any width.

use crate::algebra::functions::{Polynomials, division, series};
use crate::algebra::residues::{Residues, Terms, fill, placed};
use crate::algebra::slices::refuse_repeats;
use crate::lean::MapBoth;
use crate::runtime::thresholds::HORNER_POINTS;
use crate::stop::Result;

/// The product of X - x over some points, and those over each half of them.
struct Tree<'a> {
    product: Terms<'a>,
    halves: Option<Box<[Self; 2]>>,
}

impl<'a> Tree<'a> {
    /// There is a point.
    fn new(ring: Residues<'a>, points: &Terms<'a>) -> Result<Self> {
        let len = ring.len(points);
        if len == 1 {
            return Ok(Self {
                product: ring.sum(&ring.sum(&Terms::default(), (points, 0), true)?, (&ring.one()?, 1), false)?,
                halves: None,
            });
        }
        let [low, high] = [0..len / 2, len / 2..len].map_both(|half| Self::new(ring, &ring.window(points, half)?));
        let halves = Box::new([low?, high?]);
        Ok(Self {
            product: ring.part(len, 1).product([&halves[0].product, &halves[1].product], 0..len + 1)?,
            halves: Some(halves),
        })
    }

    fn evaluate(&self, ring: Residues<'a>, p: &Terms<'a>, points: &[u32], values: &mut [u32]) -> Result<()> {
        let len = ring.len(&self.product) - 1;
        let Some(halves) = self.halves.as_ref().filter(|_| len > HORNER_POINTS) else {
            return horner(ring, p, points, values);
        };
        let [_, rest] = division::divide(ring.part(len, 1), (p, ring.len(p)), (&self.product, len))?;
        let (low, high) = values.split_at_mut(len / 2 * ring.width);
        halves[0].evaluate(ring, &rest, points, low)?;
        halves[1].evaluate(ring, &rest, &points[low.len()..], high)
    }

    /// The sum of weight times the product over X - x.
    fn combine(&self, ring: Residues<'a>, weights: &Terms<'a>) -> Result<Terms<'a>> {
        let (Some(halves), len) = (&self.halves, ring.len(weights)) else { return Ok(weights.clone()) };
        let [low, high] = [(0, 0..len / 2), (1, len / 2..len)].map_both(|(side, half)| {
            ring.part(len, 2).product(
                [&halves[side].combine(ring, &ring.window(weights, half)?)?, &halves[1 - side].product],
                0..len,
            )
        });
        ring.sum(&low?, (&high?, 0), false)
    }
}

fn horner(ring: Residues, p: &[u32], points: &[u32], values: &mut [u32]) -> Result<()> {
    values.fill(0);
    for term in p.chunks(ring.width).rev() {
        ring.linear.multiply(values, points);
        values.chunks_mut(ring.width).for_each(|value| ring.linear.add(value, term, false));
    }
    ring.job.progress.check()
}

/// For work that goes so many times through the tree of these points, of which there is one.
fn with_tree(
    ring: Residues,
    (points, passes): (&[u32], usize),
    work: &mut dyn for<'a> FnMut(Residues<'a>, &Tree<'a>) -> Result<()>,
) -> Result<()> {
    let (len, levels) = (points.len() / ring.width, (points.len() / ring.width).ilog2() as usize + 1);
    placed(ring, len, [passes * levels, 2 * levels], &mut |ring, _| {
        let ring = ring.part(1, passes * levels * len);
        work(ring, &Tree::new(ring, &Terms::Lent(points))?)
    })
}

pub fn from_roots(ring: Residues, roots: &[u32], out: &mut [u32]) -> Result<()> {
    fill(&[1], out);
    if roots.is_empty() {
        return Ok(());
    }
    with_tree(ring, (roots, 1), &mut |_, tree| {
        fill(&tree.product, out);
        Ok(())
    })
}

pub fn evaluate(ring: Residues, p: &[u32], points: &[u32], values: &mut [u32]) -> Result<()> {
    if p.len().min(points.len()) <= HORNER_POINTS * ring.width {
        return horner(ring, p, points, values);
    }
    // Levels whose nodes are longer than the polynomial would be wasted.
    points.chunks(p.len()).zip(values.chunks_mut(p.len())).try_for_each(|(points, values)| {
        with_tree(ring, (points, 2), &mut |ring, tree| tree.evaluate(ring, &Terms::Lent(p), points, values))
    })
}

/// Lagrange's formula: with M the product of X - x over the points, the sum of y M / (M'(x) (X - x)).
pub fn interpolate(ring: Residues, xs: &[u32], ys: &[u32], out: &mut [u32]) -> Result<()> {
    refuse_repeats(xs.chunks(ring.width))?;
    with_tree(ring, (xs, 3), &mut |ring, tree| {
        let (len, mut weights) = (ring.len(&tree.product), ring.padded(ys, ys.len() / ring.width)?);
        tree.evaluate(ring, &ring.window(&series::slope(ring, &tree.product, len)?, 1..len)?, xs, out)?;
        ring.linear.divide(&mut weights, out)?;
        tree.combine(ring, &weights.into()).map(|terms| fill(&terms, out))
    })
}
