//! Reduces a sequence and its transform to the same two numbers, in linear time.
//!
//! For n terms, the even values X_2k are the transform of x_j + x_(j + n/2), and the odd values that of
//! (x_j - x_(j + n/2)) w^j. So even + r odd, for any r, is again a sequence and its transform, half as long; and at one
//! term, both sides are equal.
//!
//! Two sequences are carried, as in the Rudin-Shapiro construction: the even part of the first, plus and minus r times
//! the odd part of the second. For floats and |r| = 1, that keeps the size of an error which one wrong value causes at
//! any stage of a transform. With one sequence, it would be multiplied by a random factor at each level.

use super::simd::{InstructionSet, vectorized};
use crate::lanes::Arithmetic;
use crate::lean::{Collected, MapBoth};
use crate::runtime::threads::{both, worth_sharing};
use crate::runtime::thresholds::STRIP_LEN;

struct Level<V> {
    r: V,
    /// The first powers of this level's root, and r times those at which strips start.
    near: Vec<V>,
    far: Vec<V>,
}

pub struct Halving<A: Arithmetic> {
    set: InstructionSet,
    arithmetic: A,
    levels: Vec<Level<A::Value>>,
}

impl<A: Arithmetic> Halving<A> {
    /// For transforms of `len` terms, a power of two, whose root has these powers. `random` gives the r of each level.
    pub fn new(
        (set, arithmetic): (InstructionSet, A),
        len: usize,
        power: impl Fn(u64) -> A::Value,
        mut random: impl FnMut() -> A::Value,
    ) -> Self {
        let level = |done: u32| {
            let (half, r) = ((len >> done) as u64 / 2, random());
            let near = (0..half).take(STRIP_LEN).map(|j| power(j << done)).collected();
            let far = (0..half).step_by(STRIP_LEN).map(|j| arithmetic.mul(r, power(j << done))).collected();
            Level { r, near, far }
        };
        Self { set, arithmetic, levels: (0..len.ilog2()).map(level).collected() }
    }

    /// From the terms. `scratch` is twice as long as they are.
    pub fn of_terms(&self, terms: &[A::Value], scratch: &mut [A::Value]) -> [A::Value; 2] {
        let arithmetic = self.arithmetic;
        self.halve(terms, scratch, |level, [first, second], start, plus, minus| {
            let (len, half, far) = (plus.len(), first.len() / 2, level.far[start / STRIP_LEN]);
            let (minus, near) = (&mut minus[..len], &level.near[..len]);
            let (first_low, first_high) = (&first[start..][..len], &first[half + start..][..len]);
            let (second_low, second_high) = (&second[start..][..len], &second[half + start..][..len]);
            vectorized!(self.set, {
                for j in 0..len {
                    let even = arithmetic.add(first_low[j], first_high[j]);
                    let odd =
                        arithmetic.mul(arithmetic.mul(far, near[j]), arithmetic.sub(second_low[j], second_high[j]));
                    (plus[j], minus[j]) = (arithmetic.add(even, odd), arithmetic.sub(even, odd));
                }
            });
        })
    }

    /// From the values.
    pub fn of_values(&self, values: &[A::Value], scratch: &mut [A::Value]) -> [A::Value; 2] {
        let arithmetic = self.arithmetic;
        self.halve(values, scratch, |level, [first, second], start, plus, minus| {
            let (r, [first, second]) =
                (level.r, [first, second].map_both(|values| &values.as_chunks::<2>().0[start..]));
            vectorized!(self.set, {
                for ((plus, minus), (first, second)) in plus.iter_mut().zip(minus).zip(first.iter().zip(second)) {
                    let odd = arithmetic.mul(r, second[1]);
                    (*plus, *minus) = (arithmetic.add(first[0], odd), arithmetic.sub(first[0], odd));
                }
            });
        })
    }

    /// `strip` fills the next level's two sequences from an index on.
    fn halve(
        &self,
        sequence: &[A::Value],
        mut scratch: &mut [A::Value],
        strip: impl Fn(&Level<A::Value>, [&[A::Value]; 2], usize, &mut [A::Value], &mut [A::Value]) + Sync,
    ) -> [A::Value; 2] {
        let mut pair = [sequence; 2];
        for level in &self.levels {
            let (next, rest) = scratch.split_at_mut(pair[0].len());
            let (plus, minus) = next.split_at_mut(pair[0].len() / 2);
            fill(plus, minus, 0, &|start, plus, minus| strip(level, pair, start, plus, minus));
            (pair, scratch) = ([&*plus, &*minus], rest);
        }
        pair.map_both(|sequence| sequence[0])
    }
}

type Strip<'a, V> = dyn Fn(usize, &mut [V], &mut [V]) + Sync + 'a;

/// Calls `strip` on the same strip of two sequences, whose length is a power of two.
fn fill<V: Send>(plus: &mut [V], minus: &mut [V], start: usize, strip: &Strip<V>) {
    let (half, share) = (plus.len() / 2, worth_sharing::<V>(plus.len()));
    if half < STRIP_LEN {
        return strip(start, plus, minus);
    }
    let (plus, minus) = (plus.split_at_mut(half), minus.split_at_mut(half));
    both(share, &mut || fill(plus.0, minus.0, start, strip), &mut || fill(plus.1, minus.1, start + half, strip));
}
