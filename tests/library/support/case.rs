//! A product's lengths, batch and part, with its result by the definition.

use fastrand::Rng;
use polymul::{Coefficient, Part, Ring};
use std::ops::{Mul, Sub};

/// One way to multiply.
#[derive(Debug)]
pub struct Case {
    pub lens: [usize; 2],
    pub count: usize,
    pub part: Part,
    pub is_prepared: bool,
    pub is_square: bool,
}

impl Case {
    /// Lengths gather round powers of two, up to about 2^`max_log`.
    pub fn random(rng: &mut Rng, max_log: u32) -> Self {
        let len = |rng: &mut Rng| {
            let power = 1usize << rng.u32(..=max_log);
            [power, power + 1, power - 1, rng.usize(..=power)][rng.usize(..4)].max(1)
        };
        let (is_prepared, is_square) = (rng.u8(..4) == 0, rng.u8(..4) == 0);
        let a_len = len(rng);
        let lens = [a_len, if is_square { a_len } else { len(rng) }];
        let start = rng.usize(..lens[0] + lens[1]);
        let period = [len(rng), lens[0].max(lens[1]).next_power_of_two()][rng.usize(..2)];
        let part = match rng.u8(..6) {
            0 => Part::Window(start..start + len(rng)),
            1 => Part::Window(0..len(rng)),
            2 => Part::Cyclic(period),
            3 => Part::Negacyclic(period),
            _ => Part::Whole,
        };
        Self { lens, count: [1, 1, 2, 5][rng.usize(..4)], part, is_prepared, is_square: is_square && !is_prepared }
    }

    pub fn operands<T: Clone>(&self, mut value: impl FnMut() -> T) -> [Vec<T>; 2] {
        let a: Vec<T> = (0..self.count * self.lens[0]).map(|_| value()).collect();
        let b_count = if self.is_prepared { 1 } else { self.count };
        let b = if self.is_square { a.clone() } else { (0..b_count * self.lens[1]).map(|_| value()).collect() };
        [a, b]
    }

    pub fn compute<T: Coefficient>(&self, ring: &Ring<T>, [a, b]: &[Vec<T>; 2]) -> polymul::Result<Vec<T>> {
        let prepared = ring.prepare(b)?;
        let product = |a| match self.is_prepared {
            true => ring.product(a, &prepared),
            false => ring.product(a, if self.is_square { a } else { b }),
        };
        if self.is_prepared {
            // Other terms go first, so that this product finds the spectrum already made.
            let zeros = vec![T::zero(); a.len()];
            ring.product(&zeros, &prepared).batch(self.count).part(self.part.clone()).compute()?;
        }
        product(a).batch(self.count).part(self.part.clone()).compute()
    }

    /// The result, given a way to multiply two polynomials.
    pub fn expected<T>(&self, [a, b]: &[Vec<T>; 2], multiply: impl Fn(&[T], &[T]) -> Vec<T>) -> Vec<T>
    where
        T: Clone + Default + std::ops::Add<Output = T> + Sub<Output = T> + Mul<Output = T>,
    {
        let kept = |whole: Vec<T>| match self.part.clone() {
            Part::Window(range) => range.map(|degree| whole.get(degree).cloned().unwrap_or_default()).collect(),
            Part::Cyclic(len) | Part::Negacyclic(len) => {
                let mut sums = vec![T::default(); len];
                for (degree, term) in whole.into_iter().enumerate() {
                    let sum = sums[degree % len].clone();
                    let subtracts = matches!(self.part, Part::Negacyclic(_)) && degree / len % 2 == 1;
                    sums[degree % len] = if subtracts { sum - term } else { sum + term };
                }
                sums
            }
            _ => whole,
        };
        a.chunks(self.lens[0]).zip(b.chunks(self.lens[1]).cycle()).flat_map(|(a, b)| kept(multiply(a, b))).collect()
    }
}
