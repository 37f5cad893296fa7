//! `verify`: whether one polynomial is the product of two others.

use std::ffi::OsString;
use std::ops::Range;
use std::sync::Arc;

use polymul::{BigInt, BigRational, Complex, Engine, Part, Ring, Verdict};

use super::fixed::{Reading, Slice, Term};
use super::operation::Operation;
use crate::args::Common;
use crate::console::print;
use crate::domain::{Domain, common_kind};
use crate::operands::read_all;
use crate::session::Session;
use polymul::files::{Element, Error, Input, Kind, Operand, Precision, Result, Want};

struct Question<'a> {
    /// The two factors, and the terms that are said to be the product.
    sources: [Slice<'a>; 3],
    /// The degrees at which an expression has further terms, which must be zero.
    outside: [Range<usize>; 2],
    part: &'a Part,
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
    let question = Question::new(&operands, part, flags.descending)?;
    let domain = match (&types.modulus, kind.precision) {
        (Some(modulus), _) => Domain::residues(modulus),
        (_, Precision::Integer) if operands.iter().all(|operand| fits_i128(operand)) => Domain::I128,
        (_, Precision::Integer | Precision::Rational) => Domain::Rational,
        _ => Domain::floats(kind),
    };
    let modulus = &types.big_modulus();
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

impl<'a> Question<'a> {
    fn new(operands: &'a [Arc<Operand>], part: &'a Part, descending: bool) -> Result<Self> {
        let ([a, b, claimed], operation) = ([0, 1, 2].map(|index| &*operands[index]), Operation::Mul(part.clone()));
        let (len, given) = (operation.result_terms(a.terms(), b.terms()), claimed.terms());
        let is_constant = claimed.is_inline() && given == 1 && a.variable().or(b.variable()).is_some();
        let is_expression = claimed.variable().is_some() || is_constant;
        if !is_expression && given != len {
            return Err(Error::Failed(format!("this is not the product, which has {len} terms and not {given}")));
        }
        let first = if is_expression { operation.first_degree() } else { 0 };
        let sources = [(a, 0..a.terms()), (b, 0..b.terms()), (claimed, first..first + len)]
            .map(|(operand, degrees)| Slice { operand, degrees, reading: Reading { descending, modulus: None } });
        Ok(Self { sources, outside: [0..first.min(given), given.min(first + len)..given], part })
    }

    fn ask<T: Term + Element>(
        &self,
        session: &mut Session,
        ring: &dyn Fn(&Engine) -> polymul::Result<Ring<T>>,
    ) -> Result<(Verdict, &'static str)> {
        let [a, b, claimed] = &self.sources;
        let verdict = session.compute(|engine| {
            let (ring, nothing) = (ring(engine)?, &Slice { degrees: 0..0, ..*claimed });
            for degrees in &self.outside {
                let rest = &Slice { degrees: degrees.clone(), ..*claimed };
                let verdict = ring.verify_streams(nothing, nothing, rest, Part::Window(0..degrees.len()))?;
                if !verdict.is_product {
                    return Ok(verdict);
                }
            }
            ring.verify_streams(a, b, claimed, self.part.clone())
        });
        Ok((verdict?, T::NAME))
    }
}
