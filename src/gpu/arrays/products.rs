//! Products of the rows of arrays of any size.

use super::{Array, Multiplication, Operator, SecondFactor};
use crate::backend::Report;
use crate::gpu::Stream;
use crate::gpu::buffers::Role;
use crate::plan::{Axis, Batch, Bound, Dims, Direction, Keep, Lanes, Magnitude, Ntt, Points, Shape, Target, View};
use crate::stop::{Result, Setback};

impl Operator<'_, '_> {
    /// Each row of `a` times that of `b`, or times its only one. A wrap is a power of two that no row exceeds. `None` if
    /// the lane has no way to do it.
    pub fn multiply(&mut self, [a, b]: [&Array; 2], keep: Keep) -> Result<Option<Array>> {
        let (count, shared_b) = (a.dims.rows, b.dims.rows == 1);
        let shape = Shape { count, a_len: a.dims.columns, b_len: b.dims.columns, shared_b, keep };
        let (result, len) = (a.dims.with(Axis::Across, shape.out_len()), shape.full_len().next_power_of_two());
        let most = self.stream.gpu.segment_len(self.lane.width());
        let Some((batch, lanes)) = self.lanes_for(&shape)?.filter(|(batch, _)| batch.len <= most) else {
            return if shape.is_whole() { self.by_transforms([a, b], result, len) } else { Ok(None) };
        };
        if let (Some([x, y]), true) =
            (a.stored(0, false).zip(b.stored(0, false)).map(<[_; 2]>::from), batch.count * batch.len <= most)
        {
            let returned = &Target::of(self.lane.narrow().unwrap_or(lanes.get(0).0));
            let multiplication =
                Multiplication::new(self.stream, (batch, &lanes), self.schedule, (returned, Role::Storage));
            let second = SecondFactor { store: &mut |_: &mut Stream| Ok(y.clone()), spectra: None };
            let is_square = a.is(b) && batch.reads_alike();
            let product = multiplication.record(self.stream, &x, (!is_square).then_some(second), 1)?;
            self.stream.report += Report { transform_len: batch.len, lanes: lanes.count(), ..Report::default() };
            return Ok(Some(product.reshaped(result)));
        } else if count == 1 {
            return if shape.is_whole() { self.by_transforms([a, b], result, len) } else { Ok(None) };
        }
        let product = self.in_bands((result, Axis::Down, self.band_len() / batch.len), &mut |this, rows| {
            let x = this.band(a, Axis::Down, rows.clone())?;
            let y = if shared_b { b.clone() } else { this.band(b, Axis::Down, rows)? };
            this.multiply([&x, &y], keep)?.ok_or(Setback::Full.into())
        });
        product.map(Some)
    }

    fn lanes_for(&self, shape: &Shape) -> Result<Option<(Batch, Lanes)>> {
        let (Some(lane), machine) = (self.lane.narrow(), self.stream.gpu.limits_within(0)) else { return Ok(None) };
        let batch = Batch::new(shape, lane.unwrapped_node(), machine.min_len)?;
        // Uploaded terms may be any words.
        let any = Magnitude { negative: false, log_max: 32.0 * lane.width() as f64, log_norm: f64::INFINITY };
        let direct = machine.leaf(batch.len, batch.node, &lane).map(|_| Lanes::Direct(lane));
        let lanes = direct.or_else(|| machine.crt_lanes(Bound::new(shape, &any, &any), batch.len, batch.node));
        Ok(lanes.map(|lanes| (batch, lanes)))
    }

    /// Whole products, for the 256-bit lane and for rows whose transforms of `len` points exceed a binding.
    fn by_transforms(&mut self, [a, b]: [&Array; 2], result: Dims, len: usize) -> Result<Option<Array>> {
        let Some(root) = self.lane.root(len) else { return Ok(None) };
        let (points, padded) = (Points::of_roots(self.lane, root), result.with(Axis::Across, len));
        let mut values = |x: &Array| {
            let x = self.copied(x.whole(), x.dims.with(Axis::Across, len), Role::Storage)?;
            self.transform(&x, Ntt { count: x.dims.rows, ..Ntt::single(len) }, points, Role::Storage)
        };
        let x = values(a)?;
        let y = if a.is(b) && a.dims == b.dims { x.clone() } else { values(b)? };
        let product = self.termwise([x.whole(), y.whole()], padded)?;
        drop((x, y));
        self.stream.flush()?;
        let inverse = Ntt { count: result.rows, direction: Direction::Inverse, ..Ntt::single(len) };
        let product = self.transform(&product, inverse, points, Role::Storage)?;
        self.stream.report += Report { transform_len: len, lanes: 1, ..Report::default() };
        self.copied(product.seen(View::band(padded, Axis::Across, 0..result.columns)), result, Role::Storage).map(Some)
    }
}
