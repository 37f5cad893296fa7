//! `verify`: whether one polynomial is the product of two others.

use std::ffi::OsString;
use std::sync::Arc;

use polymul::{BigInt, BigRational, Coefficient, Complex, Engine, Part, Ring, Source, Verdict};

use super::operation::Operation;
use super::stream::Stream;
use crate::args::Common;
use crate::console::print;
use crate::domain::{Domain, common_kind};
use crate::io::{Element, Error, Input, Kind, Operand, Precision, Result, Want};
use crate::operands::read_all;
use crate::session::Session;

/// An expression does not show the zeros at its ends, so it stands for the terms of these degrees.
struct Claimed<'a> {
    stream: Stream<'a>,
    first: usize,
    len: usize,
}

impl<T: Element> Source<T> for Claimed<'_> {
    fn terms(&self) -> usize {
        self.len
    }

    fn read(&self, start: usize, out: &mut [T]) -> std::io::Result<()> {
        let known = self.stream.operand.terms().saturating_sub(self.first + start).min(out.len());
        if known == 0 { Ok(()) } else { self.stream.read(self.first + start, &mut out[..known]) }
    }
}

struct Question<'a> {
    operands: Vec<Arc<Operand>>,
    operation: Operation,
    part: &'a Part,
    flags: &'a Common,
}

pub fn run(arguments: &[OsString; 3], part: &Part, flags: &Common) -> Result<()> {
    let mut session = Session::start(&flags.engine, None)?;
    let (verdict, name) = judge(arguments, part, flags, &mut session).map_err(|error| session.budget.explain(error))?;
    session.check_inputs()?;
    session.finish(name);
    let [a, b, c] = arguments.each_ref().map(|argument| argument.display());
    let sight = format!("a coefficient that is wrong by over {:.1e} is always seen", verdict.visible_error);
    match (verdict.is_product, verdict.chance_of_error) {
        (false, _) if verdict.visible_error > 0.0 => {
            Err(Error::Failed(format!("{c} is not the product of {a} and {b}, to within rounding; {sight}")))
        }
        (false, _) => Err(Error::Failed(format!("{c} is not the product of {a} and {b}"))),
        _ if verdict.visible_error > 0.0 => print(format!("{c} is the product, to within rounding: {sight}.\n")),
        (_, 0.0) => print(format!("{c} is the product, with no chance of error.\n")),
        (_, chance) => print(format!(
            "{c} is the product. The chance that a wrong one would pass is below 2^{}.\n",
            chance.log2().ceil()
        )),
    }
}

fn fits_i128(operand: &Operand) -> bool {
    let is_short = || operand.bits(0..operand.terms()).is_ok_and(|bits| bits < i128::BITS.into());
    operand.kind().precision == Precision::Integer && (operand.is_npy() || is_short())
}

fn judge(
    arguments: &[OsString; 3],
    part: &Part,
    flags: &Common,
    session: &mut Session,
) -> Result<(Verdict, &'static str)> {
    let (types, descending) = (&flags.types, &|_| Some(flags.descending));
    let operands =
        read_all(arguments, &flags.layout, (types.want()?, types.modulus.as_ref()), descending, session, Input::parse)?;
    session.hold(session.budget.held)?;
    // The product of floats has their precision, however it was saved.
    let [of_factors, of_all] =
        [2, 3].map(|count| common_kind(operands[..count].iter().map(|operand| &**operand), Want::Any));
    let is_single = of_factors.precision == Precision::Single || operands[2].kind().precision == Precision::Single;
    let found = if is_single { Kind { precision: Precision::Single, ..of_all } } else { of_all };
    let kind = types.number_type.map_or(found, |stated| stated.kind());
    let question = Question { operands, operation: Operation::Mul(part.clone()), part, flags };
    let domain = match (&types.modulus, kind.precision) {
        (Some(modulus), _) => Domain::residues(modulus),
        (_, Precision::Integer) if question.operands.iter().all(|operand| fits_i128(operand)) => Domain::I128,
        (_, Precision::Integer | Precision::Rational) => Domain::Rational,
        _ => Domain::floats(kind),
    };
    let modulus = &types.modulus.as_ref().map(|modulus| modulus.value.magnitude().clone()).unwrap_or_default();
    match domain {
        Domain::Residues32 | Domain::Residues64 => question.ask::<u64>(session, &|engine| engine.ring_mod_big(modulus)),
        Domain::WideResidues => question.ask::<BigInt>(session, &|engine| engine.ring_mod_big(modulus)),
        Domain::I64 | Domain::I128 => question.ask::<i128>(session, &|engine| Ok(engine.ring())),
        Domain::Big | Domain::Rational | Domain::Rounded => {
            question.ask::<BigRational>(session, &|engine| Ok(engine.ring()))
        }
        Domain::F32 => question.ask::<f32>(session, &|engine| Ok(engine.ring())),
        Domain::F64 => question.ask::<f64>(session, &|engine| Ok(engine.ring())),
        Domain::ComplexF32 => question.ask::<Complex<f32>>(session, &|engine| Ok(engine.ring())),
        Domain::ComplexF64 => question.ask::<Complex<f64>>(session, &|engine| Ok(engine.ring())),
    }
}

impl Question<'_> {
    fn ask<T: Coefficient + Element>(
        &self,
        session: &mut Session,
        ring: &dyn Fn(&Engine) -> polymul::Result<Ring<T>>,
    ) -> Result<(Verdict, &'static str)> {
        let [a, b, stream] =
            [0, 1, 2].map(|index| Stream { operand: &self.operands[index], descending: self.flags.descending });
        let (len, claimed) = (self.operation.result_terms(a.operand.terms(), b.operand.terms()), stream.operand);
        let is_expression = claimed.variable().is_some()
            || (claimed.is_inline()
                && claimed.terms() == 1
                && (a.operand.variable().or(b.operand.variable())).is_some());
        let first = if is_expression { self.operation.first_degree() } else { 0 };
        if !is_expression && claimed.terms() != len {
            return Err(Error::Failed(format!(
                "this is not the product, which has {len} terms and not {}",
                claimed.terms()
            )));
        }
        let verdict = session.compute(|engine| {
            let (ring, all) = (
                ring(engine)?,
                if is_expression { claimed.to_vec::<T>(false).map_err(std::io::Error::other)? } else { Vec::new() },
            );
            let outside = Vec::from_iter(all.iter().take(first).chain(all.iter().skip(first + len)).cloned());
            let padding = ring.verify(&[], &[], &outside, Part::Window(0..outside.len()))?;
            if padding.is_product {
                ring.verify_streams(&a, &b, &Claimed { stream, first, len }, self.part.clone())
            } else {
                Ok(padding)
            }
        });
        Ok((verdict?, T::NAME))
    }
}
