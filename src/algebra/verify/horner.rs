//! Compares both sides of a b = c at a point, in linear time, for any window or wrap of the product.
//!
//! Write H(p, t) for the sum of p_j z^(t - j) over j up to t, which Horner's rule gives from the lowest term up. Then
//! H(a b, t) is the sum of a_i H(b, t - i), so one pass gives it without the product. The value of a window is the
//! difference of two such sums.

use super::terms::Values;
use crate::execution::split::stream_pieces;
use crate::lanes::Node;
use crate::lean::{Collected, MapBoth};
use crate::plan::{Keep, Shape};
use crate::runtime::progress::Progress;
use crate::runtime::threads;
use crate::runtime::thresholds::STREAM_TERMS;
use crate::stop::Result;
use num_traits::{One, Zero};

type Read<'a, V> = dyn Fn(usize, &mut [V]) -> Result<()> + Sync + 'a;

/// A polynomial that is read in pieces.
pub struct Sequence<'a, V> {
    pub len: usize,
    pub read: &'a Read<'a, V>,
}

impl<V> Copy for Sequence<'_, V> {}

impl<V> Clone for Sequence<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V: Clone + Default> Sequence<'_, V> {
    /// Calls `work` on each piece, with the degree of its first term.
    pub fn each(&self, progress: Progress, work: &mut dyn FnMut(usize, &[V])) -> Result<()> {
        let mut terms = vec![V::default(); self.len.min(STREAM_TERMS)];
        stream_pieces(self.len).try_for_each(|piece| {
            (self.read)(piece.start, &mut terms[..piece.len()])?;
            work(piece.start, &terms[..piece.len()]);
            progress.part(piece.len(), self.len).complete()
        })
    }
}

/// The remainder modulo x^len - 1, or x^len + 1.
pub fn folded<A: Values>(
    ring: &A,
    p: Sequence<A::Value>,
    (len, negates): (usize, bool),
    progress: Progress,
) -> Result<Vec<A::Value>> {
    let (mut sums, mut place, mut subtracts) = (vec![A::Value::zero(); len], 0, false);
    p.each(progress, &mut |_, mut terms| {
        while !terms.is_empty() {
            let (run, rest) = terms.split_at(terms.len().min(len - place));
            for (sum, term) in sums[place..].iter_mut().zip(run) {
                *sum = if subtracts { ring.sub(sum, term) } else { ring.add(sum, term) };
            }
            (place, terms) = ((place + run.len()) % len, rest);
            subtracts ^= negates && place == 0;
        }
    })?;
    Ok(sums)
}

/// The point z is a root of a polynomial of degree d, and a value is the d coefficients of its powers below z^d.
pub struct Point<'a, A: Values> {
    pub ring: &'a A,
    /// The value of z^d.
    pub rule: Vec<A::Value>,
}

impl<A: Values> Point<'_, A> {
    pub fn zero(&self) -> Vec<A::Value> {
        vec![A::Value::zero(); self.rule.len()]
    }

    /// Multiplies by z, and adds a term.
    #[inline]
    fn step(&self, value: &mut [A::Value], term: &A::Value) {
        let top = std::mem::take(&mut value[value.len() - 1]);
        for index in (1..value.len()).rev() {
            value[index] = self.ring.mul_add(&value[index - 1], &top, &self.rule[index]);
        }
        value[0] = self.ring.mul_add(term, &top, &self.rule[0]);
    }

    #[inline]
    fn add_multiple(&self, sum: &mut [A::Value], factor: &A::Value, value: &[A::Value]) {
        sum.iter_mut().zip(value).for_each(|(sum, part)| *sum = self.ring.mul_add(sum, factor, part));
    }

    pub fn mul(&self, x: &[A::Value], y: &[A::Value]) -> Vec<A::Value> {
        x.iter().rev().fold(self.zero(), |mut product, factor| {
            self.step(&mut product, &A::Value::zero());
            self.add_multiple(&mut product, factor, y);
            product
        })
    }

    fn difference(&self, x: &[A::Value], y: &[A::Value]) -> Vec<A::Value> {
        x.iter().zip(y).map(|(x, y)| self.ring.sub(x, y)).collected()
    }

    /// `value` times z to a power.
    pub fn shifted(&self, value: &[A::Value], exponent: usize) -> Vec<A::Value> {
        if A::ROUNDS {
            // Squaring would double each rounding error again and again.
            let mut value = value.to_vec();
            (0..exponent).for_each(|_| self.step(&mut value, &A::Value::zero()));
            return value;
        }
        let mut power = self.zero();
        power[0] = A::Value::one();
        for bit in (0..usize::BITS - exponent.leading_zeros()).rev() {
            power = self.mul(&power, &power);
            if exponent >> bit & 1 == 1 {
                self.step(&mut power, &A::Value::zero());
            }
        }
        self.mul(&power, value)
    }

    /// H(p, t) at its last degree.
    fn value(&self, p: Sequence<A::Value>, progress: Progress) -> Result<Vec<A::Value>> {
        let mut value = self.zero();
        p.each(progress, &mut |_, terms| match (&mut value[..], &self.rule[..]) {
            // This keeps the value in a register.
            ([value], [z]) => {
                *value = terms.iter().fold(value.clone(), |value, term| self.ring.mul_add(term, &value, z))
            }
            (value, _) => terms.iter().for_each(|term| self.step(value, term)),
        })?;
        Ok(value)
    }

    /// H(a b, t) at the last of the product's first `terms`.
    fn low(&self, [a, b]: [Sequence<A::Value>; 2], terms: usize, progress: Progress) -> Result<Vec<A::Value>> {
        if terms == a.len + b.len - 1 {
            let (x, y) =
                threads::join(true, || self.value(a, progress.part(1, 2)), || self.value(b, progress.part(1, 2)));
            return Ok(self.mul(&x?, &y?));
        }
        let (mut of_b, mut sum) = (self.zero(), self.zero());
        let [mut rising, mut falling] = [(); 2].map_both(|()| vec![A::Value::zero(); terms.min(STREAM_TERMS)]);
        for piece in stream_pieces(terms) {
            let padded = |p: Sequence<A::Value>, start: usize, out: &mut [A::Value]| {
                let (known, rest) = out[..piece.len()].split_at_mut(p.len.saturating_sub(start).min(piece.len()));
                rest.fill(A::Value::zero());
                if known.is_empty() { Ok(()) } else { (p.read)(start, known) }
            };
            padded(b, piece.start, &mut rising)?;
            padded(a, terms - piece.end, &mut falling)?;
            for (term, factor) in rising.iter().zip(falling[..piece.len()].iter().rev()) {
                self.step(&mut of_b, term);
                self.add_multiple(&mut sum, factor, &of_b);
            }
            progress.part(piece.len(), terms).complete()?;
        }
        Ok(sum)
    }

    /// H of what the shape keeps of the product. A wrap is no shorter than either operand.
    fn kept(&self, operands: [Sequence<A::Value>; 2], keep: Keep, progress: Progress) -> Result<Vec<A::Value>> {
        let full_len = operands[0].len + operands[1].len - 1;
        let (start, end) = match keep {
            Keep::Window { start, len } => (start, start + len),
            Keep::Wrap { len, .. } => (len.min(full_len), full_len),
        };
        let low = |terms: usize| self.low(operands, terms, progress.part(terms, start + end));
        if start == 0 {
            return low(end);
        }
        let below = low(start)?;
        let window = self.difference(&low(end)?, &self.shifted(&below, end - start));
        let Keep::Wrap { len, node } = keep else { return Ok(window) };
        let (below, wrapped) = (self.shifted(&below, len - start), self.shifted(&window, len - (end - start)));
        Ok(self
            .difference(&below, &if node == Node::CYCLIC { self.difference(&self.zero(), &wrapped) } else { wrapped }))
    }

    /// The value of `c` less that of the true result. `c` has the terms that the shape keeps.
    pub fn discrepancy(
        &self,
        shape: &Shape,
        [a, b, c]: [Sequence<A::Value>; 3],
        progress: Progress,
    ) -> Result<Vec<A::Value>> {
        let half = progress.part(1, 2);
        let of_product = || wrapped(self.ring, shape, [a, b], half, &|operands| self.kept(operands, shape.keep, half));
        let (expected, found) = threads::join(true, of_product, || self.value(c, half));
        Ok(self.difference(&found?, &expected?))
    }
}

type OnOperands<'a, V, R> = dyn Fn([Sequence<V>; 2]) -> Result<R> + 'a;

/// Runs `work` on the operands, each reduced as the shape wraps the product.
pub fn wrapped<A: Values, R>(
    ring: &A,
    shape: &Shape,
    operands: [Sequence<A::Value>; 2],
    progress: Progress,
    work: &OnOperands<A::Value, R>,
) -> Result<R> {
    let Keep::Wrap { len, node } = shape.keep else { return work(operands) };
    let negates = node != Node::CYCLIC;
    // A short wrap would otherwise read a few terms at a time.
    let hold = |p| (len <= STREAM_TERMS).then(|| folded(ring, p, (len, negates), progress.part(0, 1))).transpose();
    let held = [hold(operands[0])?, hold(operands[1])?];
    let readers = [0, 1].map_both(|side| {
        let (p, held) = (operands[side], &held[side]);
        move |start: usize, out: &mut [A::Value]| {
            if let Some(held) = held {
                out.clone_from_slice(&held[start..][..out.len()]);
                return Ok(());
            }
            (p.read)(start, out)?;
            for (turn, from) in (start..p.len).step_by(len).enumerate().skip(1) {
                let mut terms = vec![A::Value::zero(); out.len().min(p.len - from)];
                (p.read)(from, &mut terms)?;
                for (sum, term) in out.iter_mut().zip(&terms) {
                    *sum = if negates && turn % 2 == 1 { ring.sub(sum, term) } else { ring.add(sum, term) };
                }
            }
            Ok(())
        }
    });
    work([0, 1].map_both(|side| Sequence { len: operands[side].len.min(len), read: &readers[side] }))
}
