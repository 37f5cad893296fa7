//! Operations that make each term of their result from terms of the same column of each operand.

use super::{Array, Operator, Viewed};
use crate::gpu::buffers::{Buffer, Role};
use crate::gpu::kernels::{Entry, Step};
use crate::gpu::uniforms::{self, Geometry, Mixture};
use crate::lanes::{AnyTerm, Arithmetic, Modular, Montgomery, TransformField, any_term, with_transform_field};
use crate::lean::MapBoth;
use crate::plan::{Contraction, Dims};
use crate::stop::Result;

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
        let [scale, other_scale] = [first, second].map_both(|term| self.lane.factor(term, 0));
        let mixture = Mixture { scale, other_scale, ..Default::default() };
        self.map((Entry::COMBINE, mixture), (x, (y.view.count > 0).then_some(y)), result, None)
    }

    pub fn termwise(&mut self, [x, y]: [Viewed; 2], result: Dims) -> Result<Array> {
        let mixture = Mixture { scale: self.lane.factor(self.lane.integer(1), 1), ..Default::default() };
        self.map((Entry::TERMWISE, mixture), (x, Some(y)), result, None)
    }

    /// `None` unless each array is in one buffer.
    pub fn contract(&mut self, [x, y]: [&Array; 2], contraction: Contraction) -> Result<Option<Array>> {
        let result = self.blank(Dims { rows: contraction.rows(), ..x.dims })?;
        let [Some(source), Some(other), Some(to)] = [x, y, &result].map(Array::buffer) else { return Ok(None) };
        let (words, is_weighted) =
            (|numbers: [usize; 4]| numbers.map(|number| number as u32), contraction.other_steps.is_some());
        let own = uniforms::Contraction {
            scale: self.lane.factor(self.lane.integer(1), is_weighted.into()),
            counts: words(contraction.counts),
            steps: words(contraction.steps),
            other_steps: words(contraction.other_steps.unwrap_or_default()),
            columns: x.dims.columns as u32,
            is_weighted: is_weighted.into(),
        };
        let step = Step::plain(Entry::CONTRACT, Some(self.lane), result.dims.len(), &own, [source, source, other, to]);
        let moved = (1 + (contraction.counts[3] << u32::from(is_weighted))) * result.dims.len() * self.lane.width();
        self.stream.dispatch([step.moving(moved)]);
        Ok(Some(result))
    }

    /// Bit i modulo `period` of reduced residue i, which is one word. The period is a power of two.
    pub fn pick_bits(&mut self, x: &Array, period: usize) -> Result<Array> {
        let (mut segments, mask) = (Vec::new(), Mixture { base: period as u32 - 1, ..Default::default() });
        for (from, terms) in x.parts() {
            let to = self.stream.buffer(Role::Storage, 4 * terms.len() as u64)?;
            let step = Step::plain(Entry::PICK_BIT, Some(self.lane), terms.len(), &mask, [from, from, from, &to]);
            self.stream.dispatch([step.moving(2 * terms.len())]);
            segments.push(to);
        }
        Ok(Array { segments, ..*x })
    }

    /// A zero spoils the inverses of some other terms too.
    pub fn invert(&mut self, x: &Array, field: TransformField) -> Result<Array> {
        let [scale, exponent] = with_transform_field!(field, |field| {
            let one = field.word(1);
            [field.unscaled_product(one, one), field.sub(field.largest(), one)].map_both(any_term)
        });
        let [scale, other_scale] = [scale, exponent].map_both(|term| self.lane.words(term));
        let bits = num_bigint::BigUint::from_slice(&other_scale).bits() as u32;
        let mixture = Mixture { scale, other_scale, base: bits, ..Default::default() };
        self.map((Entry::INVERT, mixture), (x.whole(), None), x.dims, None)
    }
}
