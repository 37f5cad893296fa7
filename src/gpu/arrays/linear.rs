//! Operations that make each term of their result from one term of each operand.

use super::{Array, Operator, Viewed};
use crate::error::Result;
use crate::gpu::buffers::Buffer;
use crate::gpu::kernels::{Entry, Step};
use crate::gpu::uniforms::{Geometry, Mixture};
use crate::lanes::{AnyTerm, Arithmetic, Modular, Montgomery, TransformField, any_term, with_transform_field};
use crate::plan::Dims;

impl Operator<'_, '_> {
    /// Runs a kernel of shaders/linear.wgsl for each buffer of the result.
    pub(super) fn map(
        &mut self,
        (entry, mixture): (Entry, Mixture),
        (x, y): (Viewed, Option<Viewed>),
        result: Dims,
        roots: Option<(&Buffer, Geometry)>,
    ) -> Result<Array> {
        let array = self.blank(result)?;
        for (to, places) in array.parts() {
            let (source, view) = self.bind(x, result, places.clone())?;
            let second = y.map(|y| self.bind(y, result, places.clone())).transpose()?;
            let (other, other_view) = second.unwrap_or_else(|| (source.clone(), Default::default()));
            let (table, geometry) = roots.unwrap_or((&source, Geometry::default()));
            let mixture = Mixture { view, other_view, first: places.start as u32, ..mixture };
            let step = Step::plain(entry, Some(self.lane), places.len(), &mixture, [table, &source, &other, to]);
            let moved = (2 + usize::from(y.is_some())) * places.len() * self.lane.width();
            self.stream.dispatch([Step { geometry, ..step.moving(moved) }]);
        }
        Ok(array)
    }

    /// The sum of two views, each times a constant.
    pub fn combine(&mut self, [(x, first), (y, second)]: [(Viewed, AnyTerm); 2], result: Dims) -> Result<Array> {
        let [scale, other_scale] = [first, second].map(|term| self.lane.factor(term, 0));
        let mixture = Mixture { scale, other_scale, ..Default::default() };
        self.map((Entry::COMBINE, mixture), (x, (y.view.count > 0).then_some(y)), result, None)
    }

    pub fn termwise(&mut self, [x, y]: [Viewed; 2], result: Dims) -> Result<Array> {
        let mixture = Mixture { scale: self.lane.factor(self.lane.integer(1), 1), ..Default::default() };
        self.map((Entry::TERMWISE, mixture), (x, Some(y)), result, None)
    }

    /// A zero spoils the inverses of some other terms too.
    pub fn invert(&mut self, x: &Array, field: TransformField) -> Result<Array> {
        let [scale, exponent] = with_transform_field!(field, |field| {
            let one = field.word(1);
            [field.unscaled_product(one, one), field.sub(field.largest(), one)].map(any_term)
        });
        let [scale, other_scale] = [scale, exponent].map(|term| self.lane.words(term));
        let bits = num_bigint::BigUint::from_slice(&other_scale).bits() as u32;
        let mixture = Mixture { scale, other_scale, base: bits, ..Default::default() };
        self.map((Entry::INVERT, mixture), (x.whole(), None), x.dims, None)
    }
}
