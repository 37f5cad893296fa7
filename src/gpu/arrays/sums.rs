//! Weighted sums of the terms of arrays: those that users ask for, and the samples by which arrays are checked.

use super::storage::runs;
use super::{Array, Operator, Viewed};
use crate::error::Error;
use crate::gpu::buffers::Role;
use crate::gpu::device::TableKey;
use crate::gpu::kernels::{Entry, SAMPLE_STRIP, Step};
use crate::gpu::uniforms::{Sampling, Weighing};
use crate::lanes::AnyTerm;
use crate::lean::vec_of;
use crate::plan::{Axis, Dims, View};
use crate::runtime::thresholds::MIN_TILE_ROW_BYTES;
use crate::stop::{Result, Setback, Stop};

/// Some sets of weights, each with one weight for each term of a sequence.
#[derive(Clone, Copy)]
pub enum Weights<'a> {
    /// The rows of an array of reduced terms.
    Given(&'a Array),
    /// The powers of each point.
    Powers(&'a [AnyTerm]),
}

/// The points at which arrays of a lane are sampled, which are the same for the whole process. shaders/sample.wgsl
/// describes the fields.
pub struct Sampler<'a> {
    pub strip: usize,
    pub group: usize,
    pub columns: usize,
    /// If each point has two parts.
    pub non_square: Option<AnyTerm>,
    pub table: &'a dyn Fn() -> Vec<u32>,
}

impl Operator<'_, '_> {
    /// A row for each set of weights, with the weighted sum of each sequence. Each level of the sums adds at most `radix`
    /// terms at a time.
    pub fn weigh(&mut self, x: &Array, axis: Axis, weights: Weights, radix: usize) -> Result<Array> {
        self.weigh_from(x, axis, (weights, 0), radix)
    }

    /// The sequences start with the weight of term `first`.
    fn weigh_from(&mut self, x: &Array, axis: Axis, (weights, first): (Weights, usize), radix: usize) -> Result<Array> {
        let sets = match weights {
            Weights::Given(array) => array.dims.rows,
            Weights::Powers(points) => points.len(),
        };
        let result = Dims { rows: sets, columns: x.dims.along(axis.other()) };
        let first_sums = result.columns * self.strips(x, axis, radix);
        let most_sets = (self.stream.gpu.segment_len(self.lane.width()) / first_sums).max(1);
        if x.buffer().is_some() && sets > most_sets {
            return self.in_bands((result, Axis::Down, most_sets), &mut |this, sets| match weights {
                Weights::Given(array) => {
                    let some = this.band(array, Axis::Down, sets)?;
                    this.weigh_from(x, axis, (Weights::Given(&some), first), radix)
                }
                Weights::Powers(points) => this.weigh_from(x, axis, (Weights::Powers(&points[sets]), first), radix),
            });
        } else if x.buffer().is_some() {
            if let Weights::Given(array) = weights
                && array.buffer().is_none()
            {
                let own = self.band(array, Axis::Across, first..first + x.dims.along(axis))?;
                return Ok(self.weigh_whole(x, axis, (Weights::Given(&own), 0), (sets, radix))?.reshaped(result));
            }
            return Ok(self.weigh_whole(x, axis, (weights, first), (sets, radix))?.reshaped(result));
        }
        let cut = if x.dims.rows > 1 { Axis::Down } else { Axis::Across };
        let most = (self.band_len() / x.dims.along(cut.other())).max(1);
        if cut != axis {
            return self.in_bands((result, Axis::Across, most), &mut |this, sequences| {
                let band = this.band(x, cut, sequences)?;
                this.weigh_from(&band, axis, (weights, first), radix)
            });
        }
        let (mut total, one) = (None::<Array>, self.lane.integer(1));
        for terms in runs(x.dims.along(cut), most) {
            let band = self.band(x, cut, terms.clone())?;
            let sums = self.weigh_from(&band, axis, (weights, first + terms.start), radix)?;
            let before = total.as_ref().map_or(sums.seen(View::ZEROS), Array::whole);
            total = Some(self.combine([(sums.whole(), one), (before, one)], result)?);
            self.stream.flush()?;
        }
        total.ok_or(Error::TooLarge.into())
    }

    /// The partial sums that the first level leaves of each sequence.
    fn strips(&self, x: &Array, axis: Axis, radix: usize) -> usize {
        // Neighbouring invocations should read neighbouring terms.
        let (len, sector) = (x.dims.along(axis), MIN_TILE_ROW_BYTES as usize / 4 / self.lane.width());
        let is_dense = axis == Axis::Across || x.dims.columns == 1;
        len.div_ceil(radix).max(if is_dense && len >= 4 * sector { sector } else { 1 })
    }

    fn weigh_whole(
        &mut self,
        x: &Array,
        axis: Axis,
        (weights, first): (Weights, usize),
        (sets, radix): (usize, usize),
    ) -> Result<Array> {
        let (lane, width, mut len) = (self.lane, self.lane.width(), x.dims.along(axis));
        let [outer, inner] = if axis == Axis::Down { [1, x.dims.columns] } else { [x.dims.rows, 1] };
        let (mut sums, mut is_first) = (x.clone(), true);
        while is_first || len > 1 {
            let strips = if is_first { self.strips(x, axis, radix) } else { len.div_ceil(radix) };
            let (digits, offset) = (len.div_ceil(strips), if is_first { first } else { 0 });
            let (table, places) = match weights {
                Weights::Given(array) if is_first => {
                    (Some(array.buffer().ok_or(Setback::Full)?.clone()), [first, array.dims.columns, strips, 1])
                }
                Weights::Given(_) => (None, [0; 4]),
                Weights::Powers(points) => {
                    let powers = points.iter().flat_map(|&point| {
                        let step = lane.pow(point, strips);
                        std::iter::successors(Some(lane.pow(point, offset)), move |&x| Some(lane.mul(step, x)))
                            .take(digits)
                    });
                    let words = vec_of(powers.flat_map(|power| lane.words(power).into_iter().take(width)));
                    (Some(self.stream.constants(&words)?), [0, digits, 1, 0])
                }
            };
            let next = self.blank(Dims { rows: sets.saturating_mul(outer), columns: strips * inner })?;
            let (from, to) = (&sums.segments[0], next.buffer().ok_or(Setback::Full)?);
            let weighing = Weighing {
                scale: lane.factor(lane.integer(1), table.is_some().into()),
                weights: places.map(|place| place as u32),
                outer: outer as u32,
                len: len as u32,
                inner: inner as u32,
                strips: strips as u32,
                set_step: if is_first { 0 } else { (outer * len * inner) as u32 },
                is_weighted: table.is_some().into(),
            };
            let buffers = [from, from, table.as_ref().unwrap_or(from), to];
            let step = Step::plain(Entry::WEIGH, Some(lane), next.dims.len(), &weighing, buffers);
            self.stream.dispatch([step.moving(next.dims.len() * (digits + 1) * width)]);
            (sums, len, is_first) = (next, strips, false);
        }
        Ok(sums)
    }

    /// A matrix of weights for [`Weights::Given`], which is the same whenever its lane and its shape are.
    pub fn shared_weights(&mut self, dims: Dims, make: &dyn Fn() -> Vec<u32>) -> Result<Array> {
        if dims.len() > self.stream.gpu.segment_len(self.lane.width()) {
            return Err(Setback::Full.into());
        }
        let buffer = self.stream.table(TableKey::Weights { lane: self.lane, dims }, make)?;
        Ok(Array::in_buffer(buffer, dims, self.lane.width()))
    }

    /// For each group of strips of a view, or of the termwise product of two, a row with its value at each point. Floats
    /// get one more column, of squared norms.
    pub fn sample(&mut self, sampler: &Sampler, (x, y): (Viewed, Option<Viewed>), result: Dims) -> Result<Array> {
        let (lane, &Sampler { strip, group, .. }) = (self.lane, sampler);
        let (columns, table) = (
            sampler.columns + usize::from(lane.is_float()),
            self.stream.table(TableKey::Samples(lane), sampler.table)?,
        );
        let rows = |rows: usize, stream: &_| {
            let width = lane.of_points().width();
            let array = Array::blank(stream, Role::Storage, Dims { rows, columns }, width)?;
            array.buffer().is_some().then_some(array).ok_or(Stop::Setback(Setback::Full))
        };
        let strips = rows(result.len().div_ceil(strip), self.stream)?;
        let sampling = Sampling {
            scale: lane.factor(lane.integer(1), y.is_some().into()),
            non_square: lane.factor(sampler.non_square.unwrap_or_default(), 0),
            strip: strip as u32,
            group: group as u32,
            columns: columns as u32,
            norm_column: sampler.columns as u32,
            parts: 1 + u32::from(sampler.non_square.is_some()),
            ..Default::default()
        };
        for places in runs(result.len(), self.stream.gpu.segment_len(lane.width()).min(strip << 15)) {
            let (source, view) = self.bind(x, result, places.clone())?;
            let second = y.map(|y| self.bind(y, result, places.clone())).transpose()?;
            let (other, other_view) = second.unwrap_or_else(|| (source.clone(), Default::default()));
            let (first, base) = (places.start as u32, (places.start / strip * columns) as u32);
            let points = (places.len() - 1) / strip * SAMPLE_STRIP + (places.len() - 1) % strip + 1;
            let (sampling, buffers) = (
                Sampling { view, other_view, first, base, ..sampling },
                [&table, &source, &other, &strips.segments[0]],
            );
            let step = Step::plain(Entry::EVALUATE, Some(lane), points, &sampling, buffers);
            self.stream.dispatch([step.moving(places.len() * lane.width() * columns)]);
        }
        if strips.dims.rows == 1 || group == 1 {
            return Ok(strips);
        }
        let (groups, from) = (rows(strips.dims.rows.div_ceil(group), self.stream)?, &strips.segments[0]);
        let (sampling, buffers) =
            (Sampling { first: strips.dims.rows as u32, ..sampling }, [&table, from, from, &groups.segments[0]]);
        self.stream.dispatch([Step::plain(Entry::JOIN, Some(lane.of_points()), groups.dims.len(), &sampling, buffers)]);
        Ok(groups)
    }
}
