//! The measure by which an array is known: its value as one polynomial, row after row, at random points that are the same
//! for the whole process.
//!
//! A polynomial of more terms than its field has elements can vanish everywhere. So the terms are taken in blocks, and
//! the values of the blocks are the coefficients of a second polynomial, which is evaluated at other points.

use crate::cpu::InstructionSet;
use crate::error::Error;
use crate::execution::check::{CircleProbe, FieldProbe, Measure, Probe, Values, WideProbe, can_check_in, fixed_points};
use crate::gpu::kernels::SAMPLE_STRIP;
use crate::gpu::{Array, Operator, Sampler, Viewed};
use crate::lanes::{AnyTerm, ArrayLane, Lane, TransformField, Words, any_term};
use crate::lean::{Collected, MapBoth, vec_of};
use crate::plan::{Dims, Target};
use crate::runtime::threads::summarise;
use crate::runtime::thresholds::{
    CHECK_BITS, CHECK_FIELD_RATIO, CHECK_PIECE_WORDS, FLOAT_READBACK_TOLERANCE, GPU_MAX_ELEMENTS, MAX_ARRAY_LEN,
    RESIDENT_FIELD_RATIO, RESIDENT_NORM_EXPONENT, SAMPLE_GROUP, SMALL_FIELD_BLOCK_LEN,
};
use crate::stop::Result;

/// The sets of the process's fixed points.
#[derive(Clone, Copy)]
enum PointSet {
    Terms,
    Blocks,
    Rows,
}

/// The points suit polynomials of this many times a block's length. That leaves room for the second polynomial, and for
/// the chance that the check of rows misses.
const MARGIN: u64 = 4;

pub struct Gauge {
    pub lane: ArrayLane,
    pub probe: Box<dyn Probe>,
    /// Terms in a block, a power of two. There are at most as many blocks.
    pub block_len: usize,
    blocks: Box<dyn Probe>,
    set: InstructionSet,
}

fn probe(set: InstructionSet, lane: ArrayLane, len: usize, points: PointSet) -> Result<Box<dyn Probe>> {
    let rng = fixed_points(points as usize);
    Ok(match lane.field() {
        None => Box::new(CircleProbe::new(set, lane.width(), rng)),
        Some(TransformField::Below256(field)) => Box::new(WideProbe::new(set, field, rng)),
        Some(TransformField::Words(prime)) => {
            Box::new(FieldProbe::new(set, &Target::of(Lane::Prime(prime)), len, rng).ok_or(Error::CheckFailed)?)
        }
    })
}

impl Gauge {
    pub fn new(set: InstructionSet, lane: ArrayLane) -> Result<Self> {
        let longest = match lane.field() {
            Some(TransformField::Words(prime)) => {
                let p = prime.value();
                let by_square = u128::from(p - 1).pow(2) / CHECK_FIELD_RATIO / u128::from(MARGIN);
                // Past this, a prime of two words would need points of two parts.
                let most = GPU_MAX_ELEMENTS.max((p >> (CHECK_BITS as u32 + 1)) / MARGIN);
                (p / RESIDENT_FIELD_RATIO).max(by_square.min(SMALL_FIELD_BLOCK_LEN.into()) as u64).clamp(1, most)
            }
            _ => u64::MAX,
        };
        let block_len = 1 << longest.ilog2().min(usize::BITS - 3).min(31);
        let [probe, blocks] = [PointSet::Terms, PointSet::Blocks]
            .map_both(|points| probe(set, lane, MARGIN as usize * block_len, points));
        Ok(Self { lane, probe: probe?, block_len, blocks: blocks?, set })
    }

    /// Whether an array of so many terms can be checked.
    pub fn covers(&self, len: usize) -> bool {
        len <= self.block_len.saturating_mul(self.block_len).min(MAX_ARRAY_LEN)
    }

    /// Whether floats of this norm can be squared and summed in f32.
    pub fn is_moderate(&self, norm: f64) -> bool {
        norm == 0.0 || norm.log2().abs() <= RESIDENT_NORM_EXPONENT
    }

    /// The same for floats that were measured. A norm of zero may also be one that underflowed.
    pub fn is_in_range(&self, measure: &Measure) -> bool {
        let is_zero = || measure.values.as_flattened().iter().all(|bits| bits << 1 == 0);
        !self.lane.is_float() || if measure.squares == 0.0 { is_zero() } else { self.is_moderate(measure.norm()) }
    }

    /// Whether both may be of the same array, as the host and the device measure it.
    pub fn are_alike(&self, found: &Measure, known: &Measure) -> bool {
        let tolerance = FLOAT_READBACK_TOLERANCE * known.norm();
        (found.norm() - known.norm()).abs() <= tolerance && self.probe.agree(&found.values, &known.values, tolerance)
    }

    /// Of `sum` and some terms that lie from `first` on, within one block.
    pub fn add_at(&self, sum: &Measure, first: usize, terms: &Measure) -> Measure {
        let values = match first / self.block_len {
            0 => terms.values,
            block => self.probe.mul(&terms.values, &self.blocks.power(block)),
        };
        self.probe.join(sum, first % self.block_len, &Measure { values, ..*terms })
    }

    /// Of the terms of an array from `first` on, on one thread.
    pub fn measure_piece(&self, first: usize, words: &[u32]) -> Measure {
        let (terms, mut sum, mut done) = (Words::unsigned(words, self.lane.width()), Measure::default(), 0);
        while done < terms.len() {
            let len = (self.block_len - (first + done) % self.block_len).min(terms.len() - done);
            sum = self.add_at(&sum, first + done, &self.probe.measure_piece(terms.slice(done..done + len)));
            done += len;
        }
        sum
    }

    pub fn measure(&self, words: &[u32]) -> Measure {
        let (unit, width) = (CHECK_PIECE_WORDS / self.lane.width(), self.lane.width());
        let piece = |first, words: &[u32]| self.measure_piece(first * unit, words);
        summarise(words, unit * width, piece, |x, y| self.probe.join(&x, 0, &y))
    }

    /// The values of a constant.
    pub fn constant(&self, term: AnyTerm) -> Values {
        self.measure_piece(0, &self.lane.words(term)[..self.lane.width()]).values
    }

    /// For each column of a probe, `len` powers of its points that are `step` apart.
    fn table(&self, probe: &dyn Probe, [len, step]: [usize; 2], words: &dyn Fn(AnyTerm) -> [u32; 8]) -> Vec<u32> {
        let (width, ratio, mut power) = (self.lane.of_points().width(), probe.power(step), probe.power(0));
        let mut table = vec![0; probe.columns() * len * width];
        for at in 0..len {
            for column in 0..probe.columns() {
                table[(column * len + at) * width..][..width]
                    .copy_from_slice(&words(probe.column(&power, column))[..width]);
            }
            power = probe.mul(&power, &ratio);
        }
        table
    }

    /// The terms in a strip of shaders/sample.wgsl, and the strips in a group.
    fn strips(&self) -> [usize; 2] {
        let strip = SAMPLE_STRIP.min(self.block_len);
        [strip, SAMPLE_GROUP.min(self.block_len / strip)]
    }

    /// Has the device measure a view, or the termwise product of two. [`Self::of_sample`] reads the result.
    pub fn sample(&self, operator: &mut Operator, terms: (Viewed, Option<Viewed>), dims: Dims) -> Result<Array> {
        let ([strip, group], probe) = (self.strips(), &*self.probe);
        let table = &|| {
            [[strip, 1], [group, strip]]
                .map_both(|powers| self.table(probe, powers, &|x| self.lane.factor(x, 0)))
                .concat()
        };
        let sampler =
            Sampler { strip, group, columns: probe.columns(), non_square: probe.non_square().map(any_term), table };
        operator.sample(&sampler, terms, dims)
    }

    pub fn of_sample(&self, words: &[u32]) -> Measure {
        let (columns, [strip, group]) = (self.probe.columns() + usize::from(self.lane.is_float()), self.strips());
        let rows = words.chunks(columns * self.lane.of_points().width()).enumerate();
        rows.fold(Measure::default(), |sum, (index, row)| {
            self.add_at(&sum, index * strip * group, &self.probe.parse_row(row))
        })
    }

    /// Other points, at which rows of `len` terms can be evaluated one by one, if the field is large enough for that.
    pub fn row_probe(&self, len: usize) -> Result<Option<Box<dyn Probe>>> {
        let prime = self.lane.narrow().filter(|lane| lane.prime().is_some());
        let suits = prime.is_none_or(|lane| can_check_in(&Target::of(lane), 2 * len));
        suits.then(|| probe(self.set, self.lane, 2 * len, PointSet::Rows)).transpose()
    }

    /// The weights that evaluate such rows, a row for each column of the probe. Real rows take a row for each part.
    pub fn row_weights(&self, operator: &mut Operator, probe: &dyn Probe, len: usize) -> Result<Array> {
        let parts = self.lane.of_points().width() / self.lane.width();
        operator.shared_weights(Dims { rows: probe.columns() * parts, columns: len }, &|| {
            let table = self.table(probe, [len, 1], &|term| self.lane.words(term));
            let split = |row: &[u32]| vec_of((0..parts).flat_map(|part| row[part..].iter().step_by(parts)).copied());
            if parts == 1 { table } else { table.chunks(2 * len).flat_map(split).collected() }
        })
    }
}
