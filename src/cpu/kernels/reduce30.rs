//! The residues of integers of any width, modulo a prime below 2^30.

use super::words::{fold_once, montgomery_reduce, shoup, splat_factor};
use crate::cpu::simd::{MAX_WORDS, Simd, load, store, vectorized};
use crate::lanes::{Arithmetic, Montgomery, Prime30, Words};

/// Products of a word and a residue that [`montgomery_reduce`] takes in one sum.
const GROUP: usize = 4;
const SIGN_BIT: u32 = 1 << 31;

#[inline(never)]
pub fn reduce<S: Simd>(simd: S, prime: &Prime30, words: Words, residues: &mut [u32]) {
    let (whole, rest) = residues.split_at_mut(residues.len() / S::WORDS * S::WORDS);
    // Flipping the sign bit makes an integer unsigned, and too large by this.
    let (flip, excess) = match words.signed {
        true => (SIGN_BIT, (1..words.width).fold(prime.one.times(SIGN_BIT, prime.p), |x, _| prime.montgomery(x))),
        false => (0, 0),
    };
    vectorized!(simd, {
        let reducer = Reducer { simd, prime: *prime, flip: simd.splat(flip), excess: simd.splat(excess) };
        match words.width {
            1 if copy_if_reduced(prime.p, words.data, whole) => {}
            1 => reducer.single_words(words.data, whole),
            2 => reducer.by_shuffles::<2>(words.data, whole),
            4 => reducer.by_shuffles::<4>(words.data, whole),
            8 => reducer.by_shuffles::<8>(words.data, whole),
            _ => reducer.by_places(words, whole),
        }
    });
    for (residue, integer) in rest.iter_mut().zip(words.slice(whole.len()..words.len()).iter()) {
        let top = prime.one.times(integer[words.width - 1] ^ flip, prime.p);
        let append = |high: u32, &word: &u32| prime.add(prime.montgomery(high), prime.one.times(word, prime.p));
        *residue = prime.sub(integer.iter().rev().skip(1).fold(top, append), excess);
    }
}

/// Says whether words are residues already. If not, what it has written is unspecified.
#[inline(always)]
fn copy_if_reduced(p: u32, words: &[u32], residues: &mut [u32]) -> bool {
    let mut most = words.first().copied().unwrap_or(0);
    if most < p {
        for (residue, &word) in residues.iter_mut().zip(words) {
            (*residue, most) = (word, most.max(word));
        }
    }
    most < p
}

#[derive(Clone, Copy)]
struct Reducer<S: Simd> {
    simd: S,
    prime: Prime30,
    flip: S::Register,
    excess: S::Register,
}

impl<S: Simd> Reducer<S> {
    /// From below 2p, less the excess.
    #[inline(always)]
    fn finish(self, values: S::Register) -> S::Register {
        let (simd, p) = (self.simd, self.simd.splat(self.prime.p));
        let difference = simd.sub(fold_once(simd, values, p), self.excess);
        simd.min(difference, simd.add(difference, p))
    }

    /// Adds at most a [`GROUP`] of places to a sum below 2p. Weights are in Montgomery form.
    #[inline(always)]
    fn add_places(self, sum: S::Register, places: &[S::Register], weights: &[u32]) -> S::Register {
        let simd = self.simd;
        let (mut even, mut odd) = (simd.splat(0), simd.splat(0));
        for index in 0..places.len() {
            let weight = simd.splat(weights[index]);
            even = simd.add_u64(even, simd.mul_even(places[index], weight));
            odd = simd.add_u64(odd, simd.mul_even(simd.odd_words(places[index]), weight));
        }
        fold_once(simd, simd.add(sum, montgomery_reduce(simd, even, odd, &self.prime)), simd.splat(2 * self.prime.p))
    }

    /// Sets each weight to the one before times 2^32, from `last` on.
    #[inline(always)]
    fn next_weights(self, last: &mut u32, weights: &mut [u32]) {
        for weight in weights {
            *last = self.prime.montgomery(*last);
            *weight = *last;
        }
    }

    #[inline(always)]
    fn single_words(self, data: &[u32], residues: &mut [u32]) {
        let (simd, p) = (self.simd, self.simd.splat(self.prime.p));
        let (one, data) = (splat_factor(simd, self.prime.one), &data[..residues.len()]);
        for index in 0..residues.len() / S::WORDS {
            let words = simd.add(load(&data[index * S::WORDS..]), self.flip);
            store(&mut residues[index * S::WORDS..], self.finish(shoup(simd, words, one, p)));
        }
    }

    /// For a width that is a power of two.
    #[inline(always)]
    fn by_shuffles<const WIDTH: usize>(self, data: &[u32], residues: &mut [u32]) {
        let (simd, mut weights) = (self.simd, [0; WIDTH]);
        self.next_weights(&mut 1, &mut weights);
        for index in 0..residues.len() / S::WORDS {
            let (integers, mut places) = (&data[index * WIDTH * S::WORDS..][..WIDTH * S::WORDS], [self.flip; WIDTH]);
            for (place, words) in places.iter_mut().enumerate() {
                *words = load(&integers[place * S::WORDS..]);
            }
            // Each round moves the lowest bit of a word's index to the top.
            for _ in 0..WIDTH.ilog2() {
                let before = places;
                for pair in 0..WIDTH / 2 {
                    [places[pair], places[WIDTH / 2 + pair]] = simd.unzip(before[2 * pair], before[2 * pair + 1]);
                }
            }
            places[WIDTH - 1] = simd.add(places[WIDTH - 1], self.flip);
            let mut sum = simd.splat(0);
            for group in 0..WIDTH.div_ceil(GROUP) {
                sum = self.add_places(sum, &places[group * GROUP..][..GROUP.min(WIDTH)], &weights[group * GROUP..]);
            }
            store(&mut residues[index * S::WORDS..], self.finish(sum));
        }
    }

    #[inline(always)]
    fn by_places(self, words: Words, residues: &mut [u32]) {
        let (simd, width, mut last_weight) = (self.simd, words.width, 1);
        residues.fill(0);
        for first in (0..width).step_by(GROUP) {
            let (count, mut weights) = (GROUP.min(width - first), [0; GROUP]);
            self.next_weights(&mut last_weight, &mut weights[..count]);
            for index in 0..residues.len() / S::WORDS {
                let (integers, mut places) = (&words.data[index * width * S::WORDS..], [simd.splat(0); GROUP]);
                for (offset, place) in places.iter_mut().enumerate().take(count) {
                    let (column, mut gathered) = (&integers[first + offset..], [0; MAX_WORDS]);
                    for (term, word) in gathered.iter_mut().enumerate().take(S::WORDS) {
                        *word = column[term * width];
                    }
                    *place = load(&gathered);
                    if first + offset + 1 == width {
                        *place = simd.add(*place, self.flip);
                    }
                }
                let sums = &mut residues[index * S::WORDS..];
                let sum = self.add_places(load(sums), &places, &weights);
                store(sums, if first + count == width { self.finish(sum) } else { sum });
            }
        }
    }
}
