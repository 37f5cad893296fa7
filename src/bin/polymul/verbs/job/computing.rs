//! Runs a job's operation in the type that was chosen, and chooses between streaming and memory.

use std::sync::Arc;

use polymul::text::Rounded;
use polymul::{BigInt, BigRational, Engine, Integer, Part, Ring};

use super::many::Accumulate;
use super::{Job, MakeRing, explained, write_array};
use crate::budget::check_room;
use crate::meter;
use crate::verbs::fixed::Term;
use crate::verbs::operation::Operation;
use polymul::files::{Element, Error, Format, Number, Operand, Result, progress};

/// The digits of a large result are there in binary, and two and a half times over as text.
const DIGIT_COPIES: u64 = 4;
/// Terms of no fixed width each have a block on the heap, which about doubles what they take.
const HEAP_COPIES: u64 = 2;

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
        let modulus = self.flags.types.big_modulus();
        self.stream::<T>(&|engine| engine.ring_mod_big(&modulus)).unwrap_or_else(|| self.run_whole_modulo::<T>())
    }

    pub(super) fn run_wide(&mut self) -> Result<&'static str> {
        match self.stream_wide()? {
            Some(name) => Ok(name),
            None if self.flags.types.modulus.is_some() => self.run_whole_modulo::<BigInt>(),
            None => self.run_whole::<BigInt>(),
        }
    }

    /// In an extension field, or on limbs.
    pub(super) fn run_compound(&mut self) -> Result<&'static str> {
        let (modulus, is_field) = (self.flags.types.big_modulus(), self.field.is_some());
        let (p, terms) = self.field.as_ref().map(|field| (field.p, field.terms.clone())).unwrap_or_default();
        let Some(last_axis) = self.last_axis else {
            return self
                .in_memory::<u64>(&|engine| engine.ring_field(p, &terms), Operation::on_residues)
                .and_then(|results| self.write(results));
        };
        let ring = &|engine: &Engine| {
            if is_field { engine.ring_field(p, &terms) } else { engine.ring_mod_big(&modulus) }
        };
        let results = self.in_memory::<BigInt>(ring, Operation::on_residues)?;
        self.write_with(results, &|output, format, terms, axes, print_decimal| {
            if last_axis.is_limbs && format == Format::Lines {
                return write_array(output, format, terms, axes, print_decimal);
            }
            let (digits, axes) = (last_axis.split(terms), &[axes, &[last_axis.len]].concat());
            match last_axis.words {
                1 => write_array(
                    output,
                    format,
                    &Vec::from_iter(digits.iter().map(|&digit| digit as u32)),
                    axes,
                    print_decimal,
                ),
                _ => write_array(output, format, &digits, axes, print_decimal),
            }
        })
    }

    pub(super) fn run_whole<T: Accumulate>(&mut self) -> Result<&'static str> {
        let is_exact = self.flags.exact;
        let ring = &|engine: &Engine| Ok(if is_exact { engine.ring().exact() } else { engine.ring() });
        self.in_memory::<T>(ring, Operation::apply).and_then(|results| self.write(results))
    }

    fn run_whole_modulo<T: Accumulate + Integer>(&mut self) -> Result<&'static str> {
        let modulus = self.flags.types.big_modulus();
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

    /// About the most that operands of `given` terms and a result of `terms` take, outside the engine.
    pub(super) fn held_bytes<T: Element>(&self, given: usize, terms: usize) -> Result<u64> {
        self.bytes_of_terms(given, terms, size_of::<T>(), has_fixed_width::<T>())
    }

    fn bytes_of_terms(&self, given: usize, terms: usize, term_bytes: usize, has_fixed_width: bool) -> Result<u64> {
        let as_read = self.session.budget.held;
        // A batch is copied to exchange its axes.
        let copies = if self.batch.0 > 1 { 2 } else { 1 };
        let values = (given.saturating_add(terms) as u64).saturating_mul(copies * term_bytes as u64);
        let held = values.saturating_add(as_read);
        let term_bits = match &self.flags.types.modulus {
            _ if has_fixed_width || self.session.budget.given.is_none() => return Ok(held),
            Some(modulus) => self.last_axis.map_or(modulus.value.bits(), |axis| (32 * axis.words * axis.len) as u64),
            // Where there is no bound, the library judges the growth of the terms itself.
            None => self.extents(false).map(|[a, b]| match self.operation.integer_bits(a, b) {
                u64::MAX => a.bits.max(b.bits),
                // Terms that grow reach about half their bound on average.
                bound => bound / 2,
            })?,
        };
        let digits = (terms as u64).saturating_mul(term_bits / 8).saturating_mul(DIGIT_COPIES);
        Ok(held.saturating_mul(HEAP_COPIES).saturating_add(digits))
    }

    /// One result for each output.
    fn in_memory<T: Accumulate>(&mut self, ring: MakeRing<T>, apply: Apply<T>) -> Result<Vec<Vec<T>>> {
        let terms = self.result_terms();
        if matches!(self.operation, Operation::Pow(_)) && terms == usize::MAX {
            return Err(Error::bad_input(
                "this power has more terms than any machine holds; bound it with --len or --mod-poly",
            ));
        }
        if let (Operation::Mul(Part::Window(window)), 3.., None) = (&self.operation, self.operands.len(), &self.field) {
            return Ok(vec![self.window_of_many(ring, window.clone())?]);
        } else if self.evaluates_in_blocks(size_of::<T>()) {
            return Ok(vec![self.evaluate_in_blocks(ring, &Operand::read)?]);
        }
        let given = self.operands.chunk_by(Arc::ptr_eq).map(|same| same[0].terms()).sum();
        self.session.hold(self.held_bytes::<T>(given, terms)?)?;
        check_room::<T>(terms)?;
        meter::enter(Some("converting"));
        let (columns, mut places) = (self.columns(), self.first_places());
        let mut distinct = Vec::<Vec<T>>::new();
        for (index, operand) in std::mem::take(&mut self.operands).into_iter().enumerate() {
            progress::enter(index, places.len());
            if places[index] == index {
                let terms = operand.to_vec(self.is_reversed(index))?;
                if distinct.last() != Some(&terms) {
                    distinct.push(terms);
                }
            }
            places[index] = distinct.len() - 1;
        }

        let operands = Vec::from_iter(places.iter().map(|&place| &distinct[place][..]));
        let results = self.session.compute(|engine| apply(&self.operation, ring(engine)?, &operands, &columns));
        results.map_err(|error| explained::<T>(error, self.writes_npy()))
    }

    fn columns(&self) -> Vec<usize> {
        self.operands.iter().map(|operand| operand.columns()).collect()
    }
}
