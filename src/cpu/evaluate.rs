//! Values of polynomials at a few points, at nearly the speed of memory: the bulk of the quick check.

use super::prime_kernel::{fold_once, montgomery_reduce, shoup, splat_factor};
use super::simd::{InstructionSet, MAX_WORDS, Simd, load, store, vectorized, with_simd};
use crate::arith::{Arithmetic, Factor, Prime, Words};
use crate::plan::thresholds::CHECK_PIECE_WORDS;
use crate::threads::summarise;
use num_complex::Complex;

/// The most points that are evaluated together.
pub const MAX_POINTS: usize = 16;
/// Products below 2^60 that a 64-bit sum holds.
const GROUP: usize = 16;
/// Terms in a strip of [`PrimePoints::climb`].
pub const CLIMB_LEN: usize = GROUP * MAX_WORDS;

pub type Descents = [Factor; MAX_WORDS.ilog2() as usize + 1];

/// A point r of a prime field, with its powers for registers of W words.
struct PrimePoint {
    r: Factor,
    /// r^(W t) in Montgomery form.
    across: [u32; GROUP],
    /// r^(W GROUP)
    onwards: Factor,
}

pub struct PrimePoints {
    set: InstructionSet,
    prime: Prime,
    points: Vec<PrimePoint>,
}

impl PrimePoints {
    pub fn new(set: InstructionSet, prime: Prime, points: &[u32]) -> Self {
        let point = |&r: &u32| {
            let power = |registers: usize| prime.pow(r, (registers * set.words()) as u64);
            PrimePoint {
                r: prime.factor(r),
                across: std::array::from_fn(|t| prime.montgomery(power(t))),
                onwards: prime.factor(power(GROUP)),
            }
        };
        Self { set, prime, points: points.iter().map(point).collect() }
    }

    pub fn evaluate(&self, words: Words) -> [u32; MAX_POINTS] {
        let (prime, unit) = (self.prime, CHECK_PIECE_WORDS.div_ceil(words.width).next_multiple_of(GROUP * MAX_WORDS));
        let piece = |first: usize, data: &[u32]| {
            let mut values = with_simd!(self.set, |simd| vectorized!(simd, self.horner(simd, Words { data, ..words })));
            for (value, point) in values.iter_mut().zip(&self.points).filter(|_| first > 0) {
                *value = prime.mul(*value, prime.pow(point.r.value, (first * unit) as u64));
            }
            values
        };
        let sum =
            |x: [u32; MAX_POINTS], y: [u32; MAX_POINTS]| std::array::from_fn(|index| prime.add(x[index], y[index]));
        summarise(words.data, unit * words.width, piece, sum)
    }

    /// For each point r, takes (G, sum) to (G / r + b_j, sum + a_j G / 2^32) for each of a strip of reduced terms in
    /// turn. `descents` are the powers 1, 2, 4, 8 and 16 of each 1 / r.
    pub fn climb(
        &self,
        descents: &[Descents],
        state: &mut [[u32; MAX_POINTS]; 2],
        a: &[u32; CLIMB_LEN],
        b: &[u32; CLIMB_LEN],
    ) {
        with_simd!(self.set, |simd| vectorized!(simd, {
            let (prime, lanes) = (self.prime, self.set.words());
            let (p, zero, mut strip) = (simd.splat(prime.p), simd.splat(0), [0; MAX_WORDS + CLIMB_LEN]);
            for (index, descents) in descents.iter().enumerate() {
                strip[MAX_WORDS..].copy_from_slice(b);
                strip[MAX_WORDS] = prime.add(b[0], descents[0].times(state[0][index], prime.p));
                // Each pass doubles the number of b_j that a word has gathered, until it reaches a register back.
                for (log, &descent) in descents[..lanes.ilog2() as usize].iter().enumerate() {
                    for at in (MAX_WORDS..strip.len()).step_by(lanes).rev() {
                        let sums = step(simd, load(&strip[at - (1 << log)..]), descent, load(&strip[at..]), p);
                        store(&mut strip[at..], sums);
                    }
                }
                let (mut running, mut total) = (zero, zero);
                for (factors, terms) in a.chunks(GROUP * lanes).zip(strip[MAX_WORDS..].chunks(GROUP * lanes)) {
                    let (mut even, mut odd) = (zero, zero);
                    for (factors, terms) in factors.chunks_exact(lanes).zip(terms.chunks_exact(lanes)) {
                        running = step(simd, running, descents[lanes.ilog2() as usize], load(terms), p);
                        even = simd.add_u64(even, simd.mul_even(running, load(factors)));
                        odd = simd.add_u64(odd, simd.mul_even(simd.odd_words(running), simd.odd_words(load(factors))));
                    }
                    total = fold_once(
                        simd,
                        simd.add(total, fold_once(simd, montgomery_reduce(simd, even, odd, &prime), p)),
                        p,
                    );
                }
                let mut words = [0; MAX_WORDS];
                store(&mut words, running);
                state[0][index] = words[lanes - 1];
                store(&mut words, total);
                state[1][index] =
                    prime.reduce(words.iter().fold(state[1][index].into(), |sum: u64, &word| sum + u64::from(word)));
            }
        }));
    }

    /// W terms take as many registers as each has words. Each word of those columns is summed with the same word of
    /// every later W terms, which leaves a polynomial of W terms with the same values, and no word has to be moved.
    #[inline(always)]
    fn horner<S: Simd>(&self, simd: S, words: Words) -> [u32; MAX_POINTS] {
        let (prime, lanes) = (self.prime, S::WORDS);
        let (mut values, mut integers, mut sums) = ([0; MAX_POINTS], [0; MAX_POINTS], [0; MAX_WORDS]);
        // Residues, the usual operands, need no reduction. Reading in order also fetches the rest into the cache.
        let are_small = words.data.iter().fold(0, |bits, word| bits | word) >> Prime::BITS == 0;
        for column in (0..words.width.min(words.data.len().div_ceil(lanes))).rev() {
            let (registers, used) =
                (self.column_sums(simd, words, column, are_small), lanes.min(words.data.len() - column * lanes));
            let top_place = (column * lanes + used - 1) % words.width;
            for (index, point) in self.points.iter().enumerate() {
                store(&mut sums, registers[index]);
                let (mut value, mut integer, mut place) = (values[index], integers[index], top_place);
                for &sum in sums[..used].iter().rev() {
                    integer = if place + 1 == words.width { sum } else { prime.add(prime.montgomery(integer), sum) };
                    if place == 0 {
                        (value, place) = (prime.add(point.r.times(value, prime.p), integer), words.width);
                    }
                    place -= 1;
                }
                (values[index], integers[index]) = (value, integer);
            }
        }
        values
    }

    /// For each point, Horner's rule on groups of the registers of one column. The sums are reduced.
    #[inline(always)]
    fn column_sums<S: Simd>(&self, simd: S, words: Words, column: usize, are_small: bool) -> [S::Register; MAX_POINTS] {
        let (prime, lanes) = (self.prime, S::WORDS);
        let (p, zero, stride) = (simd.splat(prime.p), simd.splat(0), lanes * words.width);
        // The top bit of a signed integer's top word counts -2^31, which is 2^32 less.
        let mut sign_weights = [0; MAX_WORDS];
        for lane in (words.width - 1 - column * lanes % words.width..lanes).step_by(words.width) {
            sign_weights[lane] = prime.p - prime.radix.value;
        }
        let mut sums = [zero; MAX_POINTS];
        let mut terms = [zero; GROUP];
        for group in words.data.chunks(GROUP * stride).rev() {
            // Only the top group can be short, and all is zero then.
            if group.len() == GROUP * stride {
                for (row, register) in terms.iter_mut().enumerate() {
                    *register = load(&group[row * stride + column * lanes..]);
                }
            } else {
                let rows = group.get(column * lanes..).unwrap_or_default().chunks(stride);
                for (register, row) in terms.iter_mut().zip(rows) {
                    let row = &row[..row.len().min(lanes)];
                    bytemuck::bytes_of_mut(register)[..size_of_val(row)].copy_from_slice(bytemuck::cast_slice(row));
                }
            }
            for register in terms.iter_mut().take(if are_small { 0 } else { GROUP }) {
                let mut residues = fold_once(simd, shoup(simd, *register, splat_factor(simd, prime.one), p), p);
                if words.signed {
                    let [high, low] = [simd.splat(1 << 31), simd.splat((1 << 31) - 1)];
                    let top_bits = simd.sub(simd.min(*register, high), simd.min(*register, low));
                    residues = fold_once(simd, simd.add(residues, simd.mul_low(top_bits, load(&sign_weights))), p);
                }
                *register = residues;
            }
            for (sum, point) in sums.iter_mut().zip(&self.points) {
                let (mut even, mut odd) = (zero, zero);
                for (&terms, &power) in terms.iter().zip(&point.across) {
                    even = simd.add_u64(even, simd.mul_even(terms, simd.splat(power)));
                    odd = simd.add_u64(odd, simd.mul_even(simd.odd_words(terms), simd.splat(power)));
                }
                let group = montgomery_reduce(simd, even, odd, &prime);
                *sum = simd.add(shoup(simd, *sum, splat_factor(simd, point.onwards), p), group);
            }
        }
        for sum in &mut sums[..self.points.len()] {
            *sum = fold_once(simd, fold_once(simd, *sum, simd.add(p, p)), p);
        }
        sums
    }
}

/// `earlier` `descent` + `terms`, reduced.
#[inline(always)]
fn step<S: Simd>(simd: S, earlier: S::Register, descent: Factor, terms: S::Register, p: S::Register) -> S::Register {
    fold_once(simd, simd.add(fold_once(simd, shoup(simd, earlier, splat_factor(simd, descent), p), p), terms), p)
}

/// Floats in one stretch of the table of powers.
pub const FLOAT_STRIP: usize = 1024;
/// Independent sums, which fill the widest register.
const SUMS: usize = 16;

/// The real and the imaginary parts of what each float of a strip is multiplied by.
pub type FloatWeights = [[f32; FLOAT_STRIP]; 2];

/// For at most a strip of floats: the weighted sum for each of the `weights`, and the sum of the squares.
pub fn weigh<const N: usize>(
    set: InstructionSet,
    floats: &[f32],
    weights: &[FloatWeights; N],
) -> ([Complex<f64>; N], f64) {
    #[inline(always)]
    fn total(sums: [f32; SUMS]) -> f64 {
        let mut halves = [0.0; SUMS / 2];
        for index in 0..SUMS / 2 {
            halves[index] = f64::from(sums[index]) + f64::from(sums[SUMS / 2 + index]);
        }
        ((halves[0] + halves[4]) + (halves[1] + halves[5])) + ((halves[2] + halves[6]) + (halves[3] + halves[7]))
    }
    /// Keeps the square of a coefficient of a product of moderate floats, up to 2^70, within range.
    const DAMPING: f32 = 1.0 / (1u32 << 14) as f32;
    with_simd!(set, |simd| vectorized!(simd, {
        use super::simd::FloatOps;
        let (ops, width) = (simd.f32s(), set.words());
        let (groups, rest) = floats.as_chunks::<SUMS>();
        let mut last = [0.0; SUMS];
        last[..rest.len()].copy_from_slice(rest);
        let (mut all_sums, mut all_squares) = ([[[0f32; SUMS]; 2]; N], [0f32; SUMS]);
        for part in (0..SUMS).step_by(width) {
            let (mut sums, mut squares) = ([[simd.splat(0); 2]; N], simd.splat(0));
            for index in 0..floats.len().div_ceil(SUMS) {
                let values = load(&groups.get(index).unwrap_or(&last)[part..]);
                let damped = ops.mul(values, simd.splat(DAMPING.to_bits()));
                squares = ops.mul_add(damped, damped, squares);
                for (sum, weights) in sums.as_flattened_mut().iter_mut().zip(weights.as_flattened()) {
                    *sum = ops.mul_add(values, load(&weights[index * SUMS + part..]), *sum);
                }
            }
            store(&mut all_squares[part..], squares);
            for (all, &sum) in all_sums.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
                store(&mut all[part..], sum);
            }
        }
        let mut values = [Complex::ZERO; N];
        for (value, [re, im]) in values.iter_mut().zip(all_sums) {
            *value = Complex::new(total(re), total(im));
        }
        (values, total(all_squares) / f64::from(DAMPING * DAMPING))
    }))
}
