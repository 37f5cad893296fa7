//! Products and transforms that an application records into its own command encoder.

use super::array_ring::ArrayRing;
use super::axes::Axes;
use super::transform::Transform;
use crate::api::Part;
use crate::error::Error;
use crate::execution::arrays::Operation;
use crate::gpu::{Array, Operator, RawBuffer, RawEncoder, Recorded, Role};
use crate::plan::{Axis, Dims, Keep, View};
use crate::runtime::thresholds::GPU_MIN_LEN;
use crate::stop::{Result, Setback, Stop};

/// The commands of one product or transform on an application's buffers, with the scratch memory that they need.
/// [`Ring::plan_product`](crate::Ring::plan_product) and [`Ring::plan_transform`](crate::Ring::plan_transform) create one.
///
/// **Its results are not checked.** The library never sees them, so a faulty device or driver goes unnoticed, and so do
/// floats that are not finite or that overflow. Use a [`Resident`](crate::Resident) for checked results.
pub struct GpuPlan(Recorded);

impl std::fmt::Debug for GpuPlan {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("GpuPlan").finish_non_exhaustive()
    }
}

impl GpuPlan {
    /// Appends the commands to an encoder of the engine's device. Nothing is submitted, and nothing waits. They read what
    /// the operands' buffers hold when they run, and can be recorded any number of times.
    pub fn record(&self, encoder: &mut RawEncoder) -> Result<(), Error> {
        Ok(self.0.record(encoder)?)
    }
}

/// A buffer, and the shape of the array at its start.
pub type Operand<'a> = (&'a RawBuffer, &'a [usize]);

fn no_shader(what: &str) -> Stop {
    Stop::invalid(format!("no shader can do {what}, and a plan cannot go through the host"))
}

impl ArrayRing {
    fn operand(&self, (buffer, shape): Operand) -> Result<(Array, Axes)> {
        match Axes::of(shape)? {
            axes if axes.dims.len() == 0 => Err(Stop::invalid("a buffer cannot be empty")),
            axes => Ok((self.borrow(buffer, axes.dims, false)?, axes)),
        }
    }

    fn plan(&self, out: &Array, operate: &dyn Fn(&mut Operator) -> Result<Array>) -> Result<GpuPlan> {
        let (gpu, schedule) = (self.engine.shared.gpu.open_given()?, self.engine.shared.settings.schedule);
        Recorded::new(&gpu, (self.lane(), schedule), out, operate).map(GpuPlan).map_err(|error| match error {
            Stop::Setback(Setback::Full) => {
                Stop::device("the plan's scratch memory exceeds what `device_memory` leaves free")
            }
            other => other,
        })
    }

    pub fn plan_transform(&self, transform: &Transform, x: Operand, out: &RawBuffer) -> Result<GpuPlan> {
        let (x, axes) = self.operand(x)?;
        let (ntt, points) = transform.resolve(&self.rules[0], self.lane(), axes)?;
        if !ntt.out_len().is_power_of_two() {
            return Err(no_shader("a transform whose length is not a power of two"));
        }
        let out = &self.borrow(out, ntt.out_dims(), true)?;
        self.plan(out, &|operator| match !x.is(out) && operator.fits_binding(ntt) {
            true => operator.transform_into(&x, ntt, points, out).map(|()| out.clone()),
            false => operator.transform(&x, ntt, points, Role::Storage),
        })
    }

    pub fn plan_product(&self, a: Operand, b: Operand, part: &Part, out: &RawBuffer) -> Result<GpuPlan> {
        let ((a, a_axes), (b, b_axes)) = (self.operand(a)?, self.operand(b)?);
        let (rows, (len, shape)) = (a_axes.rows_with(b_axes)?, part.resolve(a.dims.columns, b.dims.columns)?);
        let Some(shape) = shape else { return Err(Stop::invalid("that part of the product has no terms")) };
        let is_second_first = (b.dims.rows, b.dims.columns) > (a.dims.rows, a.dims.columns);
        let (operands, result) = (if is_second_first { [&b, &a] } else { [&a, &b] }, Dims { rows, columns: len });
        let whole = Keep::Window { start: 0, len: shape.full_len() };
        // Real terms wrap only modulo x^n + 1.
        let is_direct = match (shape.keep, self.lane().narrow()) {
            (Keep::Wrap { node, .. }, Some(lane)) => {
                shape.suits_transform(GPU_MIN_LEN) && node.0 >= lane.unwrapped_node().0
            }
            _ => false,
        };
        self.plan(&self.borrow(out, result, true)?, &|operator| {
            let product = operator.multiply(operands, if is_direct { shape.keep } else { whole })?;
            let mut product = product.ok_or_else(|| no_shader("so long a product with this modulus"))?;
            let band = |product: &Array, columns| View::band(product.dims, Axis::Across, columns);
            if let Keep::Window { start, len: kept } = shape.keep {
                let is_whole = len == product.dims.columns && start == 0;
                return if is_whole {
                    Ok(product)
                } else {
                    operator.copied(product.seen(band(&product, start..start + kept)), result, Role::Storage)
                };
            }
            while product.dims.columns > len {
                let fold = Operation::fold(self.lane(), product.dims, len, shape.subtracts());
                product = fold.record_result(operator, [&product; 2])?.ok_or(Error::TooLarge)?;
            }
            Ok(product)
        })
    }
}
