//! Runs a job's operation in the type that was chosen: on operands in memory, or streamed from their files.

use std::sync::Arc;

use polymul::text::Rounded;
use polymul::{BigInt, BigRational, Coefficient, Engine, Integer, Part, Ring};

use super::{Job, explained};
use crate::budget::check_room;
use crate::io::{Element, Error, Number, Result, Writer};
use crate::verbs::noise::Sample;
use crate::verbs::operation::{Operation, as_two};
use crate::verbs::stream;

/// The digits of a large result are there in binary, and two and a half times over as text.
const DIGIT_COPIES: u64 = 4;

type Apply<T> = fn(&Operation, Ring<T>, &[&[T]], usize) -> polymul::Result<Vec<Vec<T>>>;
type MakeRing<'a, T> = &'a dyn Fn(&Engine) -> polymul::Result<Ring<T>>;

fn has_fixed_width<T: Number>() -> bool {
    ![BigInt::NAME, BigRational::NAME].contains(&T::NAME)
}

impl Job<'_> {
    pub(super) fn run_as<T: Coefficient + Element>(&mut self) -> Result<&'static str> {
        let is_exact = self.flags.exact;
        self.run_in::<T>(&|engine| Ok(if is_exact { engine.ring().exact() } else { engine.ring() }), Operation::apply)
    }

    pub(super) fn run_modulo<T: Integer + Element>(&mut self) -> Result<&'static str> {
        let modulus =
            self.flags.types.modulus.as_ref().map(|modulus| modulus.value.magnitude().clone()).unwrap_or_default();
        self.run_in::<T>(&|engine| engine.ring_mod_big(&modulus), Operation::on_residues)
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
    fn plan(&mut self) -> usize {
        let lens = Vec::from_iter(self.operands.iter().map(|operand| operand.terms()));
        let [a, b] = as_two(&lens, |a, b| Operation::Mul(Part::Whole).result_terms(a, b));
        self.sample = Sample::new(self.operation.computed_terms(a, b));
        self.operation.result_terms(a, b)
    }

    fn run_in<T: Coefficient + Element>(&mut self, ring: MakeRing<T>, apply: Apply<T>) -> Result<&'static str> {
        let (terms, descending, writes_npy) = (self.plan(), self.flags.descending, self.writes_npy());
        let (output, format) = &mut self.outputs[0];
        // Only a .npy file can be filled from its end.
        let can_stream =
            has_fixed_width::<T>() && !self.flags.exact && (!descending || (writes_npy && output.target().is_some()));
        let budget = self.session.budget;
        let is_large = (terms as u64).saturating_mul(2 * size_of::<T>() as u64) > budget.room() / 2;
        let should_stream =
            budget.given.is_some() && (is_large || self.operands.iter().any(|operand| operand.is_npy()));
        let (Operation::Mul(part), [a, b], true) = (&self.operation, &self.operands[..], can_stream && should_stream)
        else {
            return self.in_memory(ring, apply).and_then(|results| self.write(results));
        };
        self.session.hold(budget.held)?;
        let print_decimal = self.session.print_decimal();
        let mut writer = Writer::new(output, *format, terms, &print_decimal);
        let multiply = |engine: &Engine| {
            stream::multiply(&ring(engine)?, [a, b], part, descending, (&mut writer, &mut self.sample))
        };
        self.session.compute(multiply).map_err(|error| explained::<T>(error, writes_npy))?;
        writer.finish().map(|()| T::NAME)
    }

    /// About the most that the operands and a result of so many terms take, outside the engine.
    fn held_bytes<T: Element>(&self, terms: usize) -> Result<u64> {
        let given: usize = self.operands.chunk_by(Arc::ptr_eq).map(|same| same[0].terms()).sum();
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
    fn in_memory<T: Coefficient + Element>(&mut self, ring: MakeRing<T>, apply: Apply<T>) -> Result<Vec<Vec<T>>> {
        let terms = self.plan();
        if matches!(self.operation, Operation::Pow(_)) && terms == usize::MAX {
            return Err(Error::bad_input(
                "this power has more terms than any machine holds; bound it with --len or --mod-poly",
            ));
        }
        self.session.hold(self.held_bytes::<T>(terms)?)?;
        check_room::<T>(terms)?;
        let (read, mut distinct, mut places) = (std::mem::take(&mut self.operands), Vec::<Vec<T>>::new(), Vec::new());
        let is_reversed = |index| self.flags.descending && self.operation.takes_polynomial(index);
        for (index, operand) in read.iter().enumerate() {
            // The library squares when it is given one slice twice.
            if index == 0 || !Arc::ptr_eq(operand, &read[index - 1]) || is_reversed(index) != is_reversed(index - 1) {
                distinct
                    .extend(Some(operand.to_vec(is_reversed(index))?).filter(|terms| distinct.last() != Some(terms)));
            }
            places.push(distinct.len() - 1);
        }
        drop(read);

        let operands = Vec::from_iter(places.iter().map(|&place| &distinct[place][..]));
        let results = self.session.compute(|engine| apply(&self.operation, ring(engine)?, &operands, self.batch.0));
        results.map_err(|error| explained::<T>(error, self.writes_npy()))
    }
}
