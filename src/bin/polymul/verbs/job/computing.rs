//! Runs a job's operation in the type that was chosen, and chooses between streaming and memory.

use std::sync::Arc;

use polymul::text::Rounded;
use polymul::{BigInt, BigRational, Engine, Integer, Part, Ring};

use super::many::Accumulate;
use super::{Job, MakeRing, explained};
use crate::budget::check_room;
use crate::io::{Element, Error, Number, Result, progress};
use crate::meter;
use crate::verbs::fixed::Term;
use crate::verbs::noise::Sample;
use crate::verbs::operation::{Operation, as_two};

/// The digits of a large result are there in binary, and two and a half times over as text.
const DIGIT_COPIES: u64 = 4;

type Apply<T> = fn(&Operation, Ring<T>, &[&[T]], &[usize]) -> polymul::Result<Vec<Vec<T>>>;

fn has_fixed_width<T: Number>() -> bool {
    ![BigInt::NAME, BigRational::NAME].contains(&T::NAME)
}

impl Job<'_> {
    /// For a type of a fixed width.
    pub(super) fn run_as<T: Accumulate + Term<Filed = T> + bytemuck::Pod>(&mut self) -> Result<&'static str> {
        self.stream::<T>(&|engine| Ok(engine.ring())).unwrap_or_else(|| self.run_whole::<T>())
    }

    pub(super) fn run_modulo<T: Accumulate + Integer + Term<Filed = T> + bytemuck::Pod>(
        &mut self,
    ) -> Result<&'static str> {
        let modulus = self.modulus();
        self.stream::<T>(&|engine| engine.ring_mod_big(&modulus)).unwrap_or_else(|| self.run_whole_modulo::<T>())
    }

    pub(super) fn run_wide(&mut self) -> Result<&'static str> {
        match self.stream_wide()? {
            Some(name) => Ok(name),
            None if self.flags.types.modulus.is_some() => self.run_whole_modulo::<BigInt>(),
            None => self.run_whole::<BigInt>(),
        }
    }

    fn modulus(&self) -> polymul::BigUint {
        self.flags.types.modulus.as_ref().map(|modulus| modulus.value.magnitude().clone()).unwrap_or_default()
    }

    pub(super) fn run_whole<T: Accumulate>(&mut self) -> Result<&'static str> {
        let is_exact = self.flags.exact;
        let ring = &|engine: &Engine| Ok(if is_exact { engine.ring().exact() } else { engine.ring() });
        self.in_memory::<T>(ring, Operation::apply).and_then(|results| self.write(results))
    }

    fn run_whole_modulo<T: Accumulate + Integer>(&mut self) -> Result<&'static str> {
        let modulus = self.modulus();
        self.in_memory::<T>(&|engine| engine.ring_mod_big(&modulus), Operation::on_residues)
            .and_then(|results| self.write(results))
    }

    pub(super) fn run_rounded(&mut self) -> Result<&'static str> {
        let exact = self.in_memory::<BigRational>(&|engine| Ok(engine.ring()), Operation::apply)?.remove(0);
        let is_npy = self.writes_npy();
        let round = |(index, term)| {
            let rounded = Rounded::from_fraction(&term).ok().filter(|term| !is_npy || term.nearest().is_finite());
            let advice =
                if is_npy { "write it as text, with --type rational" } else { "--type rational gives fractions" };
            rounded.ok_or_else(|| {
                Error::bad_input(format!("coefficient {index} of the result does not fit f64; {advice}"))
            })
        };
        let rounded = exact.into_iter().enumerate().map(round).collect::<Result<_>>()?;
        let place = if is_npy { ", in text" } else { "" };
        self.session
            .note(format_args!("the exact result was rounded once to f64; --type rational gives fractions{place}"));
        self.write(vec![rounded])
    }

    /// A bound on the terms of the result. Its sample starts here.
    pub(super) fn plan(&mut self) -> usize {
        let lens = Vec::from_iter(self.operands.iter().map(|operand| operand.rows()));
        let [a, b] = as_two(&lens, |a, b| Operation::Mul(Part::Whole).result_terms(a, b));
        self.sample = Sample::new(self.operation.computed_terms(a, b).saturating_mul(self.batch.0));
        self.operation.result_terms(a, b).saturating_mul(self.batch.0)
    }

    /// About the most that operands of `given` terms and a result of `terms` take, outside the engine.
    pub(super) fn held_bytes<T: Element>(&self, given: usize, terms: usize) -> Result<u64> {
        let as_read = self.session.budget.held;
        // A batch is copied to exchange its axes.
        let copies = if self.batch.0 > 1 { 2 } else { 1 };
        let values = (given.saturating_add(terms) as u64).saturating_mul(copies * size_of::<T>() as u64);
        let term_bits = match &self.flags.types.modulus {
            _ if has_fixed_width::<T>() || self.session.budget.given.is_none() => {
                return Ok(values.saturating_add(as_read));
            }
            Some(modulus) => modulus.value.bits(),
            // Where there is no bound, the library judges the growth of the terms itself.
            None => self.extents(false).map(|[a, b]| match self.operation.integer_bits(a, b) {
                u64::MAX => a.bits.max(b.bits),
                bound => bound / 2,
            })?,
        };
        let digits = (terms as u64).saturating_mul(term_bits / 8).saturating_mul(DIGIT_COPIES);
        Ok(values.saturating_mul(2).saturating_add(2 * as_read).saturating_add(digits))
    }

    /// One result for each output.
    fn in_memory<T: Accumulate>(&mut self, ring: MakeRing<T>, apply: Apply<T>) -> Result<Vec<Vec<T>>> {
        let terms = self.plan();
        if matches!(self.operation, Operation::Pow(_)) && terms == usize::MAX {
            return Err(Error::bad_input(
                "this power has more terms than any machine holds; bound it with --len or --mod-poly",
            ));
        }
        if let (Operation::Mul(Part::Window(window)), 3..) = (&self.operation, self.operands.len()) {
            return Ok(vec![self.window_of_many(ring, window.clone())?]);
        } else if let Some(values) = self.evaluate_in_blocks(ring)? {
            return Ok(vec![values]);
        }
        let given = self.operands.chunk_by(Arc::ptr_eq).map(|same| same[0].terms()).sum();
        self.session.hold(self.held_bytes::<T>(given, terms)?)?;
        check_room::<T>(terms)?;
        meter::enter(Some("converting"));
        let columns = Vec::from_iter(self.operands.iter().map(|operand| operand.columns()));
        let (read, mut distinct, mut places) = (std::mem::take(&mut self.operands), Vec::<Vec<T>>::new(), Vec::new());
        let is_reversed = |index| self.flags.descending && self.operation.takes_polynomial(index);
        for (index, operand) in read.iter().enumerate() {
            progress::enter(index, read.len());
            // The library squares when it is given one slice twice.
            if index == 0 || !Arc::ptr_eq(operand, &read[index - 1]) || is_reversed(index) != is_reversed(index - 1) {
                distinct
                    .extend(Some(operand.to_vec(is_reversed(index))?).filter(|terms| distinct.last() != Some(terms)));
            }
            places.push(distinct.len() - 1);
        }
        drop(read);

        let operands = Vec::from_iter(places.iter().map(|&place| &distinct[place][..]));
        let results = self.session.compute(|engine| apply(&self.operation, ring(engine)?, &operands, &columns));
        results.map_err(|error| explained::<T>(error, self.writes_npy()))
    }
}
