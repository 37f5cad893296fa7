//! Keeps a product to `--memory` by reading its operands, and writing its result, in pieces.

use std::borrow::Cow;
use std::io;

use polymul::{BigInt, Engine, Part, Source, U256};

use super::{Job, MakeRing, explained};
use crate::verbs::fixed::{Reading, Slice, Term};
use crate::verbs::operation::Operation;
use crate::verbs::stream::Tree;
use polymul::files::{Element, Number, Result, Writer};

/// Bytes that a term of no fixed width takes in memory, beside its digits.
const BIG_TERM_BYTES: usize = 64;
/// A product in memory takes about this many times its operands and result.
const WORKING_COPIES: u64 = 4;

/// Converts a piece of the result to the type that it is written as.
type Filing<'a, T, F> = dyn Fn(&[T]) -> Cow<[F]> + Sync + 'a;

impl Job<'_> {
    /// The part of the product, if that is to be streamed. Each of its terms would take so many bytes in memory.
    fn streamed_part(&self, term_bytes: usize) -> Option<Part> {
        let (terms, budget, (output, _)) = (self.result_terms(), self.session.budget, &self.outputs[0]);
        // Only a .npy file can be filled from its end.
        let can_write = !self.flags.descending || (self.writes_npy() && output.target().is_some());
        let given: usize = self.operands.iter().map(|operand| operand.terms().min(self.reach())).sum();
        let is_large =
            (given.saturating_add(terms) as u64).saturating_mul(WORKING_COPIES * term_bytes as u64) > budget.room();
        let from_disk = self.operands.len() == 2
            && term_bytes < BIG_TERM_BYTES
            && self.operands.iter().any(|operand| operand.is_npy());
        let is_wanted =
            budget.given.is_some() && (is_large || from_disk) && self.batch.0 == 1 && self.variable.is_none();
        let Operation::Mul(part) = &self.operation else { return None };
        (is_wanted && can_write && !self.flags.exact).then(|| part.clone())
    }

    /// No term of a factor is read from this degree on.
    fn reach(&self) -> usize {
        match &self.operation {
            Operation::Mul(Part::Window(window)) if self.operands.len() > 2 => window.end,
            _ => usize::MAX,
        }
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
        let (terms, descending, writes_npy) = (self.result_terms(), self.flags.descending, self.writes_npy());
        self.session.hold(self.session.budget.held)?;
        let rounds_partials = T::MAX_EXPONENT.is_some() && self.operands.len() > 2;
        if rounds_partials {
            self.session.note(format_args!(
                "to keep to --memory, the partial products are rounded to {}, so small coefficients may be noise",
                T::Filed::NAME
            ));
        }
        let (reading, reach) = (Reading { descending, modulus }, self.reach());
        let slices = Vec::from_iter(self.operands.iter().map(|operand| Slice {
            operand,
            degrees: 0..operand.terms().min(reach),
            reading,
        }));
        let factors = Vec::from_iter(self.first_places().into_iter().map(|place| &slices[place] as &dyn Source<T>));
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
        if rounds_partials {
            self.session.forget_error_bound();
        }
        writer.finish().map(|()| T::Filed::NAME)
    }
}
