//! Keeps a job to `--memory` by reading its operands in pieces: products, and the values of a polynomial.

use std::borrow::Cow;
use std::io;

use polymul::{BigInt, Coefficient, Engine, Part, Ring, Source, U256};

use super::{Job, MakeRing, explained};
use crate::io::{Element, Error, Number, Result, Writer, progress};
use crate::verbs::fixed::{Reading, Slice, Term};
use crate::verbs::operation::Operation;
use crate::verbs::stream::{Tree, first_places};

/// A polynomial is evaluated in blocks of at least this many terms.
const EVALUATED_TERMS: usize = 1 << 16;
/// With a modulus and more points than this, all the points take each block together.
const FEW_POINTS: usize = 8;
/// Bytes that a term of no fixed width takes in memory, beside its digits.
const BIG_TERM_BYTES: usize = 64;

/// Converts a piece of the result to the type that it is written as.
type Filing<'a, T, F> = dyn Fn(&[T]) -> Cow<[F]> + Sync + 'a;

impl Job<'_> {
    /// The part of the product, if that is to be streamed. Each of its terms would take so many bytes in memory.
    fn streamed_part(&mut self, term_bytes: usize) -> Option<Part> {
        let (terms, budget, (output, _)) = (self.plan(), self.session.budget, &self.outputs[0]);
        // Only a .npy file can be filled from its end.
        let can_write = !self.flags.descending || (self.writes_npy() && output.target().is_some());
        let given: usize = self.operands.iter().map(|operand| operand.terms()).sum();
        let is_large = (given.saturating_add(terms) as u64).saturating_mul(4 * term_bytes as u64) > budget.room();
        let from_disk = self.operands.len() == 2
            && term_bytes < BIG_TERM_BYTES
            && self.operands.iter().any(|operand| operand.is_npy());
        let is_wanted =
            budget.given.is_some() && (is_large || from_disk) && self.batch.0 == 1 && self.variable.is_none();
        let Operation::Mul(part) = &self.operation else { return None };
        (is_wanted && can_write && !self.flags.exact).then(|| part.clone())
    }

    /// Gives nothing unless the job is a product that should be streamed.
    pub(super) fn stream<T: Term<Filed = T> + Element + bytemuck::Pod>(
        &mut self,
        ring: MakeRing<T>,
    ) -> Option<Result<&'static str>> {
        let part = self.streamed_part(size_of::<T>())?;
        Some(self.stream_as(ring, &part, None, &T::filed))
    }

    /// The same for integers or residues of up to 256 bits. Integers are computed modulo a power of two.
    pub(super) fn stream_wide(&mut self) -> Result<Option<&'static str>> {
        let Some(part) = self.streamed_part(BIG_TERM_BYTES) else { return Ok(None) };
        let (modulus, is_signed) = match &self.flags.types.modulus {
            Some(modulus) => (modulus.value.clone(), false),
            None => self
                .extents(false)
                .map(|[a, b]| (BigInt::from(2) << self.operation.integer_bits(a, b).min(256), true))?,
        };
        if (&modulus - 1u8).bits() > 256 {
            return Ok(None);
        }
        let lifted = |&term: &U256| match BigInt::from(term) {
            term if is_signed && term.bits() == modulus.bits() - 1 => term - &modulus,
            term => term,
        };
        let ring = &|engine: &Engine| engine.ring_mod_big::<U256>(modulus.magnitude());
        self.stream_as(ring, &part, Some(&modulus), &|terms| terms.iter().map(lifted).collect()).map(Some)
    }

    fn stream_as<T: Term + bytemuck::Pod>(
        &mut self,
        ring: MakeRing<T>,
        part: &Part,
        modulus: Option<&BigInt>,
        filed: &Filing<T, T::Filed>,
    ) -> Result<&'static str> {
        let (terms, descending, writes_npy) = (self.plan(), self.flags.descending, self.writes_npy());
        self.session.hold(self.session.budget.held)?;
        let reading = Reading { descending, modulus };
        let slices =
            Vec::from_iter(self.operands.iter().map(|operand| Slice { operand, degrees: 0..operand.terms(), reading }));
        let factors =
            Vec::from_iter(first_places(&self.operands).into_iter().map(|place| &slices[place] as &dyn Source<T>));
        let ((output, format), print_decimal) = (&mut self.outputs[0], self.session.print_decimal());
        self.session.begin_writing(output);
        let (mut writer, scratch_dir) =
            (Writer::new(output, *format, terms, &print_decimal), &self.session.scratch_dir.clone());
        let write = &mut |piece: &[T]| {
            let piece = filed(piece);
            self.sample.take(&piece);
            if descending { writer.prepend(&piece) } else { writer.append(&piece) }.map_err(io::Error::other)
        };
        let outcome = self
            .session
            .compute(|engine| Tree { ring: &ring(engine)?, factors: &factors, part, scratch_dir }.multiply(write));
        outcome.map_err(|error| explained::<T::Filed>(error, writes_npy))?;
        writer.finish().map(|()| T::Filed::NAME)
    }

    /// Gives nothing unless the job is to evaluate a polynomial that should be read in pieces.
    pub(super) fn evaluate_in_blocks<T: Coefficient + Element>(&mut self, ring: MakeRing<T>) -> Result<Option<Vec<T>>> {
        let (Operation::Eval, [p, points]) = (&self.operation, &self.operands[..]) else { return Ok(None) };
        let (len, budget, descending) =
            (points.terms().max(EVALUATED_TERMS), self.session.budget, self.flags.descending);
        let is_large = p.terms() > len && (p.terms() as u64).saturating_mul(8 * size_of::<T>() as u64) > budget.room();
        if !is_large || budget.given.is_none() || self.flags.exact {
            return Ok(None);
        }
        let held = self.held_bytes::<T>(4 * len, points.terms())?;
        self.session.hold(held)?;
        let (points, is_modular) = (points.to_vec::<T>(false)?, self.flags.types.modulus.is_some());
        let outcome = self.session.compute(|engine| -> Result<_> {
            let (ring, mut values): (Ring<T>, _) = (ring(engine)?, vec![T::zero(); points.len()]);
            let mut block = vec![T::zero(); len + 1];
            block[len] = T::one();
            let strides =
                (is_modular && points.len() > FEW_POINTS).then(|| ring.evaluate(&block, &points)).transpose()?;
            let starts = (0..p.terms()).step_by(len).rev();
            for (index, start) in starts.clone().enumerate() {
                progress::enter(index, starts.len());
                let count = len.min(p.terms() - start);
                p.read(start, &mut block[..count], descending)?;
                let of_block = strides.as_ref().map(|_| ring.evaluate(&block[..count], &points)).transpose()?;
                for (place, value) in values.iter_mut().enumerate() {
                    // Horner's rule goes on from the value of the higher blocks.
                    block[count] = std::mem::take(value);
                    let next = match strides.as_ref().zip(of_block.as_ref()) {
                        Some((strides, low)) => {
                            ring.evaluate(&[low[place].clone(), block[count].clone()], &strides[place..=place])
                        }
                        None => ring.evaluate(&block[..=count], &points[place..=place]),
                    };
                    let name_place = |error| match error {
                        polymul::Error::Overflow { type_name, .. } => {
                            Error::bad_input(format!("the value at point {place} does not fit {type_name}"))
                        }
                        error => Error::from(error),
                    };
                    *value = next.map_err(name_place)?.remove(0);
                }
            }
            Ok(values)
        });
        outcome.map(Some)
    }
}
