//! Evaluation points for checking exact results. They lie in a prime field or in its quadratic extension. The extension
//! is much larger, so one point there is as strong a check as many in the prime field.

use super::probe::{MAX_POINTS, Measure, Probe, ProductProbe, Values};
use super::staircase;
use crate::cpu::dot::{DOUBLE_DIGIT_BITS, dot, dot_doubles};
use crate::cpu::{self, InstructionSet, lift};
use crate::lanes::{
    AnyTerm, Arithmetic, Field, FixedPoint, Modular, Modulus, Node, Prime, Prime32, Prime64, Roots, Words, any_term,
};
use crate::lean::{Collected, MapBoth, vec_of};
use crate::plan::Target;
use crate::runtime::pages::Aligned;
use crate::runtime::thresholds::{CHECK_BITS, CHECK_FIELD_RATIO, CHECK_STRIP_WORDS, MAX_LANES, STRIP_LEN};
use bytemuck::cast_slice_mut;
use fastrand::Rng;
use std::sync::OnceLock;

/// Whether evaluation in the modulus's own field is a strong check of a result of `len` terms.
pub fn can_check_in(target: &Target, len: usize) -> bool {
    target.modulus.is_some_and(|modulus| {
        let is_large = u128::from(modulus.largest()).pow(2) / CHECK_FIELD_RATIO >= len as u128;
        is_large && (target.lane.is_some() || modulus.is_prime())
    })
}

/// The weights of the words of a strip of integers of one width. Those of a residue's words lie in columns of their own.
struct Weights {
    columns: Vec<Aligned<u32>>,
    /// Those of the first point in one piece.
    whole: Vec<u64>,
    /// The points to the power of the terms in a strip.
    onwards: Values,
    /// The sign bits of a strip, and their values.
    signs: Aligned<u32>,
    of_signs: Values,
}

pub struct FieldProbe {
    set: InstructionSet,
    modulus: Modulus,
    non_square: u64,
    /// 1 in the field itself, and 2 in its extension.
    parts: usize,
    count: usize,
    points: Values,
    /// By the width of the integers, of which none that the CRT takes is wider.
    weights: [OnceLock<Weights>; MAX_LANES + 3],
    /// For each point, each part of its first powers, times the radix.
    near: OnceLock<Vec<Vec<u32>>>,
    lane: Option<Prime>,
}

impl FieldProbe {
    /// Enough points that a nonzero polynomial of `len` terms vanishes at all of them with probability at most
    /// 2^-[`CHECK_BITS`]: it has fewer than `len` roots. The modulus is a prime that one [can check in](can_check_in).
    pub fn new(set: InstructionSet, target: &Target, len: usize, mut rng: Rng) -> Option<Self> {
        let modulus = target.modulus?;
        let bits = |parts: usize| parts as f64 * (modulus.largest() as f64).log2() - (len as f64).log2();
        let parts = if bits(1) >= CHECK_BITS { 1 } else { 2 };
        let (count, mut points) = (((CHECK_BITS / bits(parts)).ceil() as usize).min(MAX_POINTS), Values::default());
        points[..count]
            .iter_mut()
            .flat_map(|point| &mut point[..parts])
            .for_each(|part| *part = rng.u64(1..=modulus.largest()));
        let (non_square, lane) = (modulus.non_square()?, target.lane.and_then(|lane| lane.prime()));
        Some(Self {
            set,
            modulus,
            non_square,
            parts,
            count,
            points,
            weights: Default::default(),
            near: OnceLock::new(),
            lane,
        })
    }

    /// Modulo one of the 2^57 primes of 64 bits, of which an error below 2^768 is a multiple of at most 12.
    pub fn for_integers(set: InstructionSet, len: usize, mut rng: Rng) -> Option<Self> {
        let modulus =
            std::iter::repeat_with(|| Modulus::new((rng.u64(1 << 63..) | 1).into())).flatten().find(Modulus::is_prime);
        Self::new(set, &Target::residues(modulus, None, 2), len, rng)
    }

    fn each(&self, value: impl Fn(usize) -> [u64; 2]) -> Values {
        let mut values = Values::default();
        (0..self.count).for_each(|point| values[point] = value(point));
        values
    }

    /// From the products of each part of one value with each of another.
    fn gather(&self, products: [[u64; 2]; 2]) -> [u64; 2] {
        let modulus = &self.modulus;
        [
            modulus.add(products[0][0], modulus.mul(self.non_square, products[1][1])),
            modulus.add(products[0][1], products[1][0]),
        ]
    }

    /// For each point and part in turn, the first `len` powers, each as `places` values that grow by 2^32 from `first`.
    fn powers(&self, len: usize, first: u64, places: usize) -> Vec<Vec<u64>> {
        let (modulus, mut power) = (&self.modulus, self.each(|_| [first, 0]));
        let mut columns = vec![Vec::with_capacity(len * places); self.count * self.parts];
        for _ in 0..len {
            for (index, column) in columns.iter_mut().enumerate() {
                let shifts = std::iter::successors(Some(power[index / self.parts][index % self.parts]), |&x| {
                    Some(modulus.reduce(u128::from(x) << 32))
                });
                column.extend(shifts.take(places));
            }
            power = self.mul(&power, &self.points);
        }
        columns
    }

    /// The same in Montgomery form, as words.
    fn scaled_powers(&self, len: usize) -> Vec<Vec<u32>> {
        let width = self.modulus.width();
        let words = |column: Vec<u64>| {
            column.into_iter().flat_map(|x| [x as u32, (x >> 32) as u32].into_iter().take(width)).collected()
        };
        self.powers(len, self.modulus.reduce(1 << (32 * width)), 1).into_iter().map(words).collected()
    }

    fn weights(&self, width: usize) -> &Weights {
        self.weights[width].get_or_init(|| {
            let (len, shifts) = (CHECK_STRIP_WORDS / width, &[0, 32][..self.modulus.width()]);
            let table = |word: &dyn Fn(usize) -> u32| {
                let mut table = Aligned::zeros(len * width);
                table.iter_mut().enumerate().for_each(|(at, own)| *own = word(at));
                table
            };
            let (mut powers, signs) =
                (self.powers(len, 1, width), table(&|at| u32::from(at % width == width - 1) << 31));
            let columns =
                powers.iter().flat_map(|column| shifts.iter().map(|shift| table(&|at| (column[at] >> shift) as u32)));
            let columns = vec_of(columns);
            Weights {
                of_signs: self.weigh(&signs, None, &columns),
                columns,
                whole: powers.swap_remove(0),
                onwards: self.power(len),
                signs,
            }
        })
    }

    /// See [`dot`].
    fn weigh(&self, words: &[u32], offsets: Option<&[u32]>, columns: &[Aligned<u32>]) -> Values {
        let (mut values, width) = (Values::default(), self.modulus.width());
        for (first, columns) in (0..).step_by(2 / width).zip(columns.chunks(2)) {
            let [low, high] = match columns {
                [low, high] => dot(self.set, words, offsets, [low, high]),
                _ => [dot(self.set, words, offsets, [&columns[0]])[0], 0],
            };
            let sums = if width == 2 { &[low + (high << 32)] } else { &[low, high][..columns.len()] };
            for (index, &sum) in (first..).zip(sums) {
                values[index / self.parts][index % self.parts] =
                    self.modulus.reduce_words(&bytemuck::cast::<_, [u32; 4]>(sum), false);
            }
        }
        values
    }

    /// Only for [`Self::for_integers`] with one point of one part.
    fn weigh_doubles(&self, doubles: &[[u32; 2]], fixed: FixedPoint, weights: &[u64]) -> Values {
        let mut value = 0;
        dot_doubles(self.set, doubles, fixed, weights, &mut |sum| {
            let sum = (i128::from(value) << DOUBLE_DIGIT_BITS) + sum;
            value = self.modulus.reduce_words(&bytemuck::cast::<_, [u32; 4]>(sum), true);
        });
        self.each(|_| [value, 0])
    }

    fn low_terms_in<F: Field>(&self, field: F, a: Words, b: Words) -> Values {
        let powers: Vec<Vec<F::Value>> = self
            .near
            .get_or_init(|| self.scaled_powers(STRIP_LEN))
            .iter()
            .map(|words| bytemuck::pod_collect_to_vec(words))
            .collected();
        let (target, onwards) = (Target::residues(Some(self.modulus), None, F::WIDTH), self.power(STRIP_LEN));
        let mut room = vec![0; a.fixed.map_or(0, |_| 4 * STRIP_LEN)];
        let mut reduced = |terms: Words| {
            let (mut strip, terms) = ([F::Value::default(); STRIP_LEN], lift::integers(self.set, terms, &mut room));
            let words = cast_slice_mut(&mut strip[..terms.len()]);
            match &self.lane {
                Some(prime) => cpu::reduce(self.set, prime, terms, words),
                None => _ = lift::convert(terms, &target, words),
            }
            strip
        };
        // Strips of `b` run upwards from a first that may be short, and those of `a` downwards.
        let (first_len, mut start) = ((b.len() - 1) % STRIP_LEN + 1, 0);
        let [mut apart, mut so_far, mut power, mut meeting, mut first_meeting] = [Values::default(); 5];
        power[..self.count].fill([1, 0]);
        while start < b.len() {
            let len = if start == 0 { first_len } else { STRIP_LEN };
            let mirrored = (b.len() - start - len).min(a.len())..(b.len() - start).min(a.len());
            let (x, y) = (reduced(a.slice(mirrored)), reduced(b.slice(start..start + len)));
            let mut sums = [[[0; 2]; 4]; MAX_POINTS];
            for (sums, powers) in sums.iter_mut().zip(powers.chunks(self.parts)) {
                *sums = staircase::strip(self.set, field, [&x[..len], &y[..len]], powers);
            }
            apart = self.add(&self.mul(&apart, &onwards), &self.mul(&self.each(|point| sums[point][2]), &so_far));
            so_far = self.add(&so_far, &self.mul(&self.each(|point| sums[point][3]), &power));
            power = self.mul(&power, &if start == 0 { self.power(len) } else { onwards });
            let sum = if start == 0 { &mut first_meeting } else { &mut meeting };
            *sum = self.add(sum, &self.each(|point| self.gather([sums[point][0], sums[point][1]])));
            start += len;
        }
        let shifted = |values, len: usize| self.mul(values, &self.power(b.len().saturating_sub(len)));
        self.add(&apart, &self.add(&shifted(&first_meeting, first_len), &shifted(&meeting, STRIP_LEN)))
    }
}

impl Probe for FieldProbe {
    fn measure_piece(&self, terms: Words) -> Measure {
        let (mut values, mut power) = (Values::default(), self.power(0));
        // Each f64 has one weight, as a single word does.
        let width = terms.fixed.map_or(terms.width, |_| 1);
        let (weights, len) = (self.weights(width), CHECK_STRIP_WORDS / width);
        // Upwards, since the processor fetches ahead in that direction.
        for strip in terms.data.chunks(len * terms.width) {
            let own = match terms.fixed {
                Some(fixed) => self.weigh_doubles(strip.as_chunks().0, fixed, &weights.whole),
                None if !terms.signed => self.weigh(strip, None, &weights.columns),
                // Flipping its sign bit makes an integer unsigned, and greater by that bit's value.
                None => {
                    let of_part = || self.weigh(&weights.signs[..strip.len()], None, &weights.columns);
                    let excess = if strip.len() == weights.signs.len() { weights.of_signs } else { of_part() };
                    self.sub(&self.weigh(strip, Some(&weights.signs), &weights.columns), &excess)
                }
            };
            (values, power) = (self.add(&values, &self.mul(&own, &power)), self.mul(&power, &weights.onwards));
        }
        Measure { values, squares: 0.0 }
    }

    fn power(&self, exponent: usize) -> Values {
        (0..usize::BITS - exponent.leading_zeros()).rev().fold(self.each(|_| [1, 0]), |power, bit| {
            let square = self.mul(&power, &power);
            if exponent >> bit & 1 == 1 { self.mul(&square, &self.points) } else { square }
        })
    }

    fn add(&self, x: &Values, y: &Values) -> Values {
        self.each(|point| [0, 1].map_both(|part| self.modulus.add(x[point][part], y[point][part])))
    }

    fn sub(&self, x: &Values, y: &Values) -> Values {
        self.each(|point| [0, 1].map_both(|part| self.modulus.sub(x[point][part], y[point][part])))
    }

    fn mul(&self, x: &Values, y: &Values) -> Values {
        self.each(|point| match self.parts {
            1 => [self.modulus.mul(x[point][0], y[point][0]), 0],
            _ => self.gather(x[point].map_both(|x| y[point].map_both(|y| self.modulus.mul(x, y)))),
        })
    }

    fn agree(&self, x: &Values, y: &Values, _: f64) -> bool {
        x == y
    }

    fn columns(&self) -> usize {
        self.count * self.parts
    }

    fn non_square(&self) -> Option<u64> {
        (self.parts == 2).then_some(self.non_square)
    }

    fn column(&self, values: &Values, column: usize) -> AnyTerm {
        any_term(values[column / self.parts][column % self.parts])
    }

    fn parse_row(&self, words: &[u32]) -> Measure {
        let mut measure = Measure::default();
        for (index, words) in words.chunks(self.modulus.width()).enumerate() {
            measure.values[index / self.parts][index % self.parts] = self.modulus.reduce_words(words, false);
        }
        measure
    }
}

impl ProductProbe for FieldProbe {
    fn low_terms(&self, a: Words, b: Words) -> Values {
        let prime = self.modulus.value() as u64;
        match self.modulus.width() {
            1 => self.low_terms_in(Prime32::with_root(prime, 0), a, b),
            _ => self.low_terms_in(Prime64::with_root(prime, 0), a, b),
        }
    }

    /// Only a lane has roots of an order above 2 in its transforms.
    fn wrap_root(&self, node: Node) -> Values {
        let sign = if node == Node::CYCLIC { 1 } else { self.modulus.largest() };
        #[allow(clippy::useless_conversion, reason = "the lanes' words differ in width")]
        let root =
            self.lane.map_or(sign, |prime| crate::lanes::with_field!(prime, |field| field.node_root(node).into()));
        self.each(|_| [root, 0])
    }
}
