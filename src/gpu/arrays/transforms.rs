//! Transforms of arrays of any size.

use super::{Array, Operator};
use crate::gpu::buffers::Role;
use crate::gpu::device::TableKey;
use crate::gpu::kernels::{Entry, Kernel};
use crate::gpu::transform::Transform;
use crate::gpu::uniforms::{Geometry, Mixture};
use crate::lean::Collected;
use crate::plan::{Dims, Direction, Ntt, Order, Points, View};
use crate::stop::Result;

impl Operator<'_, '_> {
    fn planned(&self, ntt: Ntt, points: Points) -> Transform {
        let log_invocations = self.stream.log_invocations(self.lane.width());
        Transform { ntt, points, schedule: self.schedule, log_invocations }
    }

    /// The pipelines of a transform that fits a binding.
    pub fn transform_kernels(&self, ntt: Ntt, points: Points) -> Vec<Kernel> {
        self.planned(ntt, points).passes().iter().map(|pass| pass.kernel).collected()
    }

    /// Whether the batch does, with its columns padded to whole leaves.
    pub fn fits_binding(&self, ntt: Ntt) -> bool {
        let width = self.lane.width();
        ntt.count.next_multiple_of(ntt.leaf(width)).saturating_mul(ntt.out_len()) <= self.stream.gpu.segment_len(width)
    }

    /// The length is a power of two. `role` is that of a result which takes one buffer.
    pub fn transform(&mut self, x: &Array, ntt: Ntt, points: Points, role: Role) -> Result<Array> {
        let x = &x.reshaped(ntt.dims());
        if x.buffer().is_some() && self.fits_binding(ntt) {
            let result = Array::blank(self.stream, role, ntt.out_dims(), x.width)?;
            return self.transform_into(x, ntt, points, &result).map(|()| result);
        } else if self.fits_binding(ntt) {
            let joined = self.copied(x.whole(), x.dims, Role::Storage)?;
            return self.transform(&joined, ntt, points, role);
        } else if ntt.count == 1 {
            return Ok(self.as_matrix(x, ntt, points)?.reshaped(ntt.out_dims()));
        }
        let across = ntt.axis().other();
        self.in_bands((ntt.out_dims(), across, self.band_len() / ntt.out_len()), &mut |this, sequences| {
            let band = this.band(x, across, sequences.clone())?;
            this.transform(&band, Ntt { count: sequences.len(), ..ntt }, points, Role::Storage)
        })
    }

    /// Each array is in one buffer, and the batch [fits a binding](Self::fits_binding).
    pub fn transform_into(&mut self, x: &Array, ntt: Ntt, points: Points, result: &Array) -> Result<()> {
        let transform = self.planned(ntt, points);
        let (passes, roots) = (transform.passes(), self.stream.roots(self.lane, points.root, ntt.out_len().ilog2())?);
        let powers = match self.lane.field().filter(|_| points.coset != self.lane.integer(1)) {
            Some(field) => {
                let ([_, ratio], log_count) = (transform.scaling(), ntt.len.ilog2());
                let make = || crate::gpu::constants::powers(field, ratio, log_count);
                self.stream.table(TableKey::Powers { field, ratio, log_count }, make)?
            }
            None => roots.clone(),
        };
        let work = (1..passes.len().min(3)).map(|_| self.stream.buffer(Role::Storage, transform.work_bytes()));
        let (work, last, mut source) = (work.collected::<Result<Vec<_>>>()?, passes.len() - 1, &x.segments[0]);
        for (index, pass) in passes.into_iter().enumerate() {
            let destination = if index == last { &result.segments[0] } else { &work[index % 2] };
            self.stream.dispatch([pass.on([&roots, source, &powers, destination])]);
            source = destination;
        }
        Ok(())
    }

    /// One sequence that is longer than a binding: transforms of the columns of a matrix, twiddles, and transforms of its
    /// rows. That leaves the values transposed, or with both in bit-reversed order, just where that order wants them.
    fn as_matrix(&mut self, x: &Array, ntt: Ntt, points: Points) -> Result<Array> {
        let (lane, len, role) = (self.lane, ntt.out_len(), Role::Storage);
        if let Direction::Extend(factor) = ntt.direction {
            let inverse = Ntt { direction: Direction::Inverse, ..Ntt::single(ntt.len) };
            let coefficients = self.transform(x, inverse, points.thinned(factor), role)?;
            let padded = self.copied(coefficients.whole(), Dims::flat(len), role)?;
            drop(coefficients);
            return self.transform(&padded, Ntt { order: ntt.order, ..Ntt::single(len) }, points, role);
        }
        let dims = Dims { rows: 1 << (len.ilog2() / 2), columns: len >> (len.ilog2() / 2) };
        let down = (
            Ntt { count: dims.columns, len: dims.rows, in_columns: true, ..ntt },
            Points { coset: lane.pow(points.coset, dims.columns), ..points.thinned(dims.columns) },
        );
        let across = (
            Ntt { count: dims.rows, len: dims.columns, in_columns: false, ..ntt },
            Points { coset: points.coset, ..points.thinned(dims.rows) },
        );
        let (is_forward, is_natural) = (ntt.direction == Direction::Forward, ntt.order == Order::Natural);
        let (first, second) = if is_forward { (down, across) } else { (across, down) };
        let mut x = x.clone();
        if is_natural && !is_forward {
            x = self.copied(x.seen(View::transposing(dims.transposed())), dims, role)?;
        }
        x = self.transform(&x, first.0, first.1, role)?;
        let geometry = Geometry {
            log_len: dims.columns.ilog2(),
            direction: if is_forward { points.direction() } else { points.direction().wrapping_neg() },
            twist: (!is_natural).into(),
            log_order: len.ilog2(),
            ..Default::default()
        };
        let roots = self.stream.roots(lane, points.root, len.ilog2())?;
        x = self.map((Entry::TURN, Mixture::default()), (x.whole(), None), dims, Some((&roots, geometry)))?;
        self.stream.flush()?;
        x = self.transform(&x, second.0, second.1, role)?;
        if is_natural && is_forward {
            self.copied(x.seen(View::transposing(dims)), dims.transposed(), role)
        } else {
            Ok(x)
        }
    }
}
