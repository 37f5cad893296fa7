//! Evaluation and interpolation at arbitrary points, with a product tree.
//!
//! Each node holds a polynomial Q in t: the product of 1 - x t over the node's points x. The constant term, 1, is not
//! stored. So k points take k terms, every product fits a transform of length 2k, and a missing point can be treated as
//! x = 0. Node i in the first half of a level is paired with node i in the second half, so the two halves are the
//! operands of one batch without any copying.
//!
//! Evaluation uses the transposed algorithm, which divides only at the root. Let p have d terms, and let P be p
//! reversed. Then p(x) is term d - 1 of the series P / (1 - x t). A node of k points needs only the k terms of P / Q
//! that end at term d - 1. A child gets its terms from a middle product of its parent's terms and its sibling's Q.

use super::job::{ModularJob, copy_padded};
use super::leaves::{self, leaf};
use super::{functions, host::Residues, linear::Linear};
use crate::algebra::slices::refuse_repeats;
use crate::lanes::{Arithmetic, Modular};
use crate::lean::MapBoth;
use crate::runtime::memory::Buffer;
use crate::runtime::threads::try_each;
use crate::runtime::thresholds::{HORNER_POINTS, HORNER_TERMS, LEAF_POINTS, MIN_TREE_POINTS, STRIP_LEN};
use crate::stop::{Result, Stop};
use bytemuck::{cast_slice, cast_slice_mut};

type Terms<'a, R> = Buffer<'a, <R as Arithmetic>::Value>;

struct Tree<'a, 'p, R: Modular> {
    points: &'p [R::Value],
    /// From the leaves up, without the root. Each has an even number of nodes.
    levels: Vec<Terms<'a, R>>,
    /// Whole, with its constant term.
    root: Terms<'a, R>,
}

/// Room for `count` nodes of `size` terms, and for a node of zeros if one would be left without a partner.
fn new_level<'a, R: Modular>(work: &mut ModularJob<'a, R>, count: usize, size: usize) -> Result<Terms<'a, R>> {
    let mut level = work.buffer(if count > 1 { count.next_multiple_of(2) } else { 1 } * size)?;
    level[count * size..].fill(R::Value::default());
    Ok(level)
}

fn halves<V>(level: &[V]) -> [&[V]; 2] {
    level.split_at(level.len() / 2).into()
}

fn depth(points: usize) -> usize {
    points.div_ceil(LEAF_POINTS).next_power_of_two().ilog2() as usize
}

/// The level above one with nodes of `size` terms: for each pair, its sum plus t times its product in every batch.
fn climb<'a, R: Modular>(
    mut work: ModularJob<'a, R>,
    (level, size): (&[R::Value], usize),
    batches: &[[&[R::Value]; 2]],
) -> Result<Terms<'a, R>> {
    let ([left, right], pairs, product_len) = (halves(level), level.len() / size / 2, 2 * size - 1);
    let mut parents = new_level(&mut work, pairs, 2 * size)?;
    let mut products = work.buffer(batches.len() * pairs * product_len)?;
    for (&operands, out) in batches.iter().zip(products.chunks_mut(pairs * product_len)) {
        work.part(1, batches.len()).batch(pairs, operands, 0, out)?;
    }
    let products = &*products;
    work.each(
        &mut parents[..level.len()],
        2 * size,
        #[inline(always)]
        |ring, pair, parent| {
            parent[0] = R::Value::default();
            parent[1..].copy_from_slice(&products[pair * product_len..][..product_len]);
            for batch in 1..batches.len() {
                add(ring, &mut parent[1..], &products[(batch * pairs + pair) * product_len..]);
            }
            add(ring, &mut parent[..size], &left[pair * size..]);
            add(ring, &mut parent[..size], &right[pair * size..]);
        },
    );
    Ok(parents)
}

#[inline(always)]
fn add<R: Modular>(ring: R, sums: &mut [R::Value], terms: &[R::Value]) {
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum = ring.add(*sum, term);
    }
}

impl<'a, 'p, R: Modular> Tree<'a, 'p, R> {
    /// Takes the `share` of the progress, and charges `work` for what it keeps: the root alone unless `keep_levels`.
    fn new(work: &mut ModularJob<'a, R>, share: [usize; 2], points: &'p [R::Value], keep_levels: bool) -> Result<Self> {
        let (count, one, depth) = (points.len().div_ceil(LEAF_POINTS), work.residue(1), depth(points.len()));
        let (mut root, mut level) = (work.buffer(points.len() + 1)?, new_level(work, count, LEAF_POINTS)?);
        work.each(
            &mut level[..count * LEAF_POINTS],
            LEAF_POINTS,
            #[inline(always)]
            |ring, index, node| node.copy_from_slice(&leaves::denominator(ring, one, &leaf::<R>(points, index))),
        );
        let mut levels = Vec::new();
        for height in 0..depth {
            let step = work.part(share[0], share[1] * depth);
            let parents = climb(step, (&level, LEAF_POINTS << height), &[halves(&level)])?;
            let children = std::mem::replace(&mut level, parents);
            if keep_levels {
                work.job.reserve(size_of_val(&*level) as u64)?;
                levels.push(children);
            }
        }
        root[0] = one;
        copy_padded(&level, &mut root[1..]);
        Ok(Self { points, levels, root })
    }

    fn leaf_nodes(&self) -> &[R::Value] {
        self.levels.first().map_or(&self.root[1..], |level| level)
    }

    /// The values of a polynomial that is given highest term first.
    fn evaluate(&self, mut work: ModularJob<'a, R>, reversed: &[R::Value], values: &mut [R::Value]) -> Result<()> {
        let (depth, points, nodes) = (self.levels.len(), self.points, self.leaf_nodes());
        let mut tails = work.buffer(LEAF_POINTS << depth)?;
        // Terms before these would only meet the zeros that missing points leave in the nodes.
        let (unused, tail) = tails.split_at_mut((LEAF_POINTS << depth) - points.len().min(reversed.len()));
        unused.fill(R::Value::default());
        let operands = [reversed, &self.root].map_both(cast_slice);
        functions::quotient_tail(Residues::of(&work.part(4, 4 + depth)), operands, cast_slice_mut(tail))?;
        for (height, level) in self.levels.iter().enumerate().rev() {
            let (mut work, size) = (work.part(1, 2 * (4 + depth)), LEAF_POINTS << height);
            let (parents, pairs) = (&tails[..level.len()], level.len() / size / 2);
            let mut children = work.buffer(level.len())?;
            for (out, siblings) in children.chunks_mut(pairs * size).zip(halves(level).into_iter().rev()) {
                work.batch(pairs, [parents, siblings], size - 1, out)?;
            }
            work.each(
                &mut children,
                size,
                #[inline(always)]
                |ring, index, child| add(ring, child, &parents[(2 * (index % pairs) + 1) * size..]),
            );
            tails = children;
        }
        let tails = &*tails;
        work.each(
            values,
            LEAF_POINTS,
            #[inline(always)]
            |ring, index, out| {
                let (node, points, tail) = (leaf::<R>(nodes, index), leaf::<R>(points, index), leaf::<R>(tails, index));
                copy_padded(&leaves::values(ring, &node, &points, &tail), out);
            },
        );
        Ok(())
    }

    /// The root times the sum of weight / (1 - x t) over the points.
    fn combine(&self, mut work: ModularJob<'a, R>, weights: &[R::Value]) -> Result<Terms<'a, R>> {
        let (count, points, nodes) = (weights.len().div_ceil(LEAF_POINTS), self.points, self.leaf_nodes());
        let mut numerators = new_level(&mut work, count, LEAF_POINTS)?;
        work.each(
            &mut numerators[..count * LEAF_POINTS],
            LEAF_POINTS,
            #[inline(always)]
            |ring, index, out| {
                let (node, points) = (leaf::<R>(nodes, index), leaf::<R>(points, index));
                out.copy_from_slice(&leaves::numerator(ring, &node, &points, leaf::<R>(weights, index)));
            },
        );
        for (height, level) in self.levels.iter().enumerate() {
            let ([left, right], [left_nodes, right_nodes]) = (halves(&numerators), halves(level));
            let batches = [[left, right_nodes], [right, left_nodes]];
            numerators = climb(work.part(1, self.levels.len()), (&numerators, LEAF_POINTS << height), &batches)?;
        }
        Ok(numerators)
    }
}

pub fn from_roots<R: Modular>(mut work: ModularJob<R>, roots: &[R::Value], out: &mut [R::Value]) -> Result<()> {
    out.copy_from_slice(&Tree::new(&mut work, [1, 1], roots, false)?.root);
    out.reverse();
    Ok(())
}

pub fn evaluate<R: Modular>(
    mut work: ModularJob<R>,
    p: &[R::Value],
    points: &[R::Value],
    out: &mut [R::Value],
) -> Result<()> {
    if p.len() <= HORNER_TERMS || points.len() <= HORNER_POINTS {
        return try_each(out, STRIP_LEN, &|strip, values| {
            work.each(
                values,
                STRIP_LEN,
                #[inline(always)]
                |ring, _, values| {
                    values.fill(R::Value::default());
                    for &term in p.iter().rev() {
                        leaves::horner_step(ring, &points[strip * STRIP_LEN..], term, values);
                    }
                },
            );
            work.job.progress.part(values.len(), points.len()).complete()
        });
    }
    // Levels whose nodes are longer than the polynomial would be wasted.
    let (group, reversed) = (p.len().next_power_of_two().max(MIN_TREE_POINTS), work.reversed(p)?);
    points.chunks(group).zip(out.chunks_mut(group)).try_for_each(|(some, values)| {
        let mut work = work.part(some.len(), points.len());
        Tree::new(&mut work, [1, 4], some, true)?.evaluate(work.part(3, 4), &reversed, values)
    })
}

/// Lagrange's formula: with M the product of X - x over the points, the sum of y M / (M'(x) (X - x)).
pub fn interpolate<R: Modular>(
    mut work: ModularJob<R>,
    xs: &[R::Value],
    ys: &[R::Value],
    out: &mut [R::Value],
) -> Result<()> {
    let (tree, ring) = (Tree::new(&mut work, [1, 6], xs, true)?, work.ring);
    // The root is M reversed. Until the end, `out` is free to hold M' reversed, and then the weights.
    for ((slope, &term), degree) in out.iter_mut().zip(&*tree.root).zip((1..=xs.len()).rev()) {
        *slope = ring.mul(work.residue(degree), term);
    }
    let mut slopes = work.buffer(xs.len())?;
    tree.evaluate(work.part(3, 6), out, &mut slopes)?;
    out.copy_from_slice(ys);
    work.divide(cast_slice_mut(out), cast_slice(&slopes))
        .map_err(|error| explain(&work, xs, &slopes).unwrap_or(error))?;
    copy_padded(&tree.combine(work.part(2, 6), out)?, out);
    out.reverse();
    Ok(())
}

/// Names the points that left a slope, which is the product of one point's differences from the rest, with no inverse.
fn explain<R: Modular>(work: &ModularJob<R>, xs: &[R::Value], slopes: &[R::Value]) -> Option<Stop> {
    refuse_repeats(xs.iter().map(bytemuck::bytes_of)).err().or_else(|| {
        let point = xs[slopes.iter().position(|&slope| work.inverse(slope).is_err())?];
        xs.iter().filter(|&&x| x != point).find_map(|&x| work.inverse(work.ring.sub(x, point)).err())
    })
}
