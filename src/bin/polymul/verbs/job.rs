//! The steps that every verb on polynomials shares: open the outputs, read the operands, choose a type, compute and
//! write.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use polymul::{BigInt, BigRational, Coefficient, Complex, Engine, Integer, Order, Part, Ring};

use super::noise::{Sample, warn_if_many};
use super::operation::{Extent, Operation};
use super::stream;
use crate::args::Common;
use crate::console::say;
use crate::domain::{Domain, common_kind};
use crate::io::{
    Element, Error, Format, Input, Kind, Operand, Output, Precision, Result, Want, Writer, write_expression,
};
use crate::operands::read_all;
use crate::session::Session;

/// What `--memory` lets the operands and result take beyond the budget when they must be held whole.
const HELD_ALLOWANCE: u64 = 32 << 20;

type Apply<T> = fn(&Operation, Ring<T>, &[&[T]], usize) -> polymul::Result<Vec<Vec<T>>>;

struct Job<'a> {
    operation: Operation,
    flags: &'a Common,
    session: Session,
    operands: Vec<Arc<Operand>>,
    outputs: Vec<(Output, Format)>,
    /// Set when the result is to be an expression.
    variable: Option<String>,
}

pub fn run(operation: Operation, arguments: &[OsString], paths: &[Option<PathBuf>], flags: &Common) -> Result<()> {
    let want = Some(flags.types.want()?).filter(|&want| want != Want::Any).unwrap_or(operation.want());
    let wanted = (want, flags.types.modulus.as_ref());
    let formats = paths.iter().map(|path| format_for(path.as_deref(), flags)).collect::<Result<Vec<_>>>()?;
    let outputs = open_outputs(paths, formats)?;
    let session = Session::start(&flags.engine, Some(&outputs[0].0))?;

    let parse = if matches!(operation, Operation::Transform(..)) { Input::parse_batch } else { Input::parse };
    let descending = &|index| operation.takes_polynomial(index).then_some(flags.descending);
    let operands = read_all(arguments, &flags.layout, wanted, descending, &session, parse)?;
    let is_misplaced = |&index: &usize| operands[index].variable().is_some() && !operation.takes_polynomial(index);
    if let Some(index) = (0..operands.len()).find(is_misplaced) {
        let name = arguments[index].display();
        return Err(Error::bad_input(format!("{name} is an expression, where a list of numbers is needed")));
    }
    let variable = shared_variable(&operands)?.filter(|_| operation.gives_polynomial());
    let job = Job { operation, flags, session, operands, outputs, variable };
    match job.domain()? {
        Domain::Residues32 => job.run_modulo::<u32>(),
        Domain::Residues64 => job.run_modulo::<u64>(),
        Domain::WideResidues => job.run_modulo::<BigInt>(),
        Domain::I64 => job.run_as::<i64>(),
        Domain::I128 => job.run_as::<i128>(),
        Domain::Big => job.run_as::<BigInt>(),
        Domain::Rational => job.run_as::<BigRational>(),
        Domain::F32 => job.run_as::<f32>(),
        Domain::F64 => job.run_as::<f64>(),
        Domain::ComplexF32 => job.run_as::<Complex<f32>>(),
        Domain::ComplexF64 => job.run_as::<Complex<f64>>(),
    }
}

pub(super) fn format_for(path: Option<&Path>, flags: &Common) -> Result<Format> {
    let (format, modulus) = (Format::of(path)?, flags.types.modulus.as_ref());
    if format == Format::Npy && modulus.is_some_and(|modulus| modulus.narrow.is_none()) {
        return Err(Error::bad_input("residues above 2^64 do not fit the integers of .npy; write them as text"));
    }
    Ok(format)
}

/// What a user should hear of the library's error, for results of type `T`.
pub(super) fn explained<T: Element>(error: polymul::Error, writes_npy: bool) -> Error {
    match error {
        polymul::Error::Overflow { .. } if writes_npy && T::NPY == i64::NPY => Error::too_wide_for_npy(),
        polymul::Error::NotWhole { .. } => Error::bad_input(format!("{error}; leave out --type int")),
        error => error.into(),
    }
}

/// Opened first, so that an output that cannot be written costs no work.
fn open_outputs(paths: &[Option<PathBuf>], formats: Vec<Format>) -> Result<Vec<(Output, Format)>> {
    let open = |(path, format): (&Option<PathBuf>, _)| Ok((Output::create(path.as_deref())?, format));
    let outputs = paths.iter().zip(formats).map(open).collect::<Result<Vec<_>>>()?;
    match &outputs[..] {
        [(first, _), (second, _)] if first.target().is_some() && first.target() == second.target() => {
            Err(Error::bad_input(format!("{} cannot hold both results", first.name())))
        }
        _ => Ok(outputs),
    }
}

/// The variable, if the operands are inline expressions. A lone number may be one of them.
fn shared_variable(operands: &[Arc<Operand>]) -> Result<Option<String>> {
    let all_inline =
        operands.iter().all(|operand| operand.is_inline() && (operand.variable().is_some() || operand.terms() == 1));
    let mut shared = None;
    for operand in operands {
        let Some(variable) = operand.variable() else { continue };
        match *shared.get_or_insert(variable) {
            first if first == variable => {}
            first if all_inline => {
                return Err(Error::bad_input(format!(
                    "one operand is in {first} and the other in {variable}; use one variable"
                )));
            }
            first => say(format_args!("note: took {first} and {variable} as the same variable")),
        }
    }
    Ok(shared.filter(|_| all_inline).map(String::from))
}

/// What is known of all operands but the last, taken as one, and of the last. A lone operand is both.
fn as_two<T: Copy>(operands: &[T], times: impl Fn(T, T) -> T) -> [T; 2] {
    let last = operands[operands.len() - 1];
    [operands[..operands.len() - 1].iter().copied().reduce(times).unwrap_or(last), last]
}

impl Job<'_> {
    fn writes_npy(&self) -> bool {
        self.outputs[0].1 == Format::Npy
    }

    fn domain(&self) -> Result<Domain> {
        if let Some(modulus) = &self.flags.types.modulus {
            return Ok(Domain::residues(modulus));
        }
        let stated = self.flags.types.number_type.map(|stated| stated.kind());
        let kind = stated.unwrap_or_else(|| common_kind(self.operands.iter().map(|operand| &**operand)));
        if let Operation::Transform(_, points) = &self.operation {
            return match stated {
                _ if points.order.is_some_and(|order| order != Order::Natural) => {
                    Err(Error::bad_input("only a transform with a prime --mod has another --order"))
                }
                Some(Kind { precision: Precision::Integer | Precision::Rational, .. }) => {
                    Err(Error::bad_input("a transform of exact numbers needs a prime --mod"))
                }
                _ => Ok(Domain::floats(Kind { complex: true, ..kind })),
            };
        }
        let may_divide = kind.precision == Precision::Integer && stated.is_none() && self.operation.divides();
        if kind.precision == Precision::Rational || may_divide {
            return Ok(Domain::Rational);
        } else if kind.precision != Precision::Integer {
            let wraps = matches!(self.operation, Operation::Mul(Part::Cyclic(_) | Part::Negacyclic(_)));
            if wraps && self.flags.exact && self.operands.len() > 2 {
                return Err(Error::bad_input(
                    "--exact cannot wrap a product of more than two floats, which is rounded first",
                ));
            }
            return Ok(Domain::floats(kind));
        }
        let mut extents = Vec::new();
        for same in self.operands.chunk_by(Arc::ptr_eq) {
            let terms = same[0].terms();
            extents.extend(std::iter::repeat_n(Extent { terms, bits: same[0].bits(0..terms)? }, same.len()));
        }
        let [a, b] = as_two(&extents, Extent::times);
        Ok(Domain::integers(match self.operation {
            // The file holds 64 bits, and the library reports a product that needs more.
            Operation::Mul(_) if self.writes_npy() && extents.len() == 2 => a.bits.max(b.bits),
            _ => self.operation.integer_bits(a, b),
        }))
    }

    fn run_as<T: Coefficient + Element>(self) -> Result<()> {
        let is_exact = self.flags.exact;
        self.run_in::<T>(|engine| Ok(if is_exact { engine.ring().exact() } else { engine.ring() }), Operation::apply)
    }

    fn run_modulo<T: Integer + Element>(self) -> Result<()> {
        let modulus =
            self.flags.types.modulus.as_ref().map(|modulus| modulus.value.magnitude().clone()).unwrap_or_default();
        self.run_in::<T>(|engine| engine.ring_mod_big(&modulus), Operation::on_residues)
    }

    fn run_in<T: Coefficient + Element>(
        mut self,
        ring: impl FnOnce(&Engine) -> polymul::Result<Ring<T>>,
        apply: Apply<T>,
    ) -> Result<()> {
        let lens = Vec::from_iter(self.operands.iter().map(|operand| operand.terms()));
        let [a, b] = as_two(&lens, |a, b| Operation::Mul(Part::Whole).result_terms(a, b));
        let (terms, mut sample) = (self.operation.result_terms(a, b), Sample::new(self.operation.computed_terms(a, b)));
        let print_decimal = self.session.print_decimal();
        let (descending, writes_npy) = (self.flags.descending, self.writes_npy());
        let explain = |error| explained::<T>(error, writes_npy);

        let from_disk =
            self.flags.engine.resources.memory.is_some() && self.operands.iter().any(|operand| operand.is_npy());
        let (output, format) = &mut self.outputs[0];
        // Only a .npy file can be filled from its end.
        let can_stream = ![BigInt::NAME, BigRational::NAME].contains(&T::NAME)
            && (!descending || (writes_npy && output.target().is_some()));
        let is_streamed = from_disk && can_stream && !self.flags.exact;
        if let (Operation::Mul(part), [a, b], true) = (&self.operation, &self.operands[..], is_streamed) {
            let mut writer = Writer::new(output, *format, terms, &print_decimal);
            let multiply = |engine: &Engine| {
                stream::multiply(&ring(engine)?, [a, b], part, descending, (&mut writer, &mut sample))
            };
            self.session.compute(multiply).map_err(explain)?;
            writer.finish()?;
        } else {
            if from_disk && writes_npy && matches!(self.operation, Operation::Mul(_)) {
                self.set_aside((lens.iter().sum::<usize>() + terms) as u64 * size_of::<T>() as u64)?;
            }
            if matches!(self.operation, Operation::Pow(_)) && terms == usize::MAX {
                return Err(Error::bad_input(
                    "this power has more terms than any machine holds; bound it with --len or --mod-poly",
                ));
            }
            check_room::<T>(terms)?;
            let (columns, mut distinct, mut places) = (self.operands[0].columns(), Vec::<Vec<T>>::new(), Vec::new());
            let is_reversed = |index| descending && self.operation.takes_polynomial(index);
            for (index, operand) in self.operands.iter().enumerate() {
                // The library squares when it is given one slice twice.
                if index == 0
                    || !Arc::ptr_eq(operand, &self.operands[index - 1])
                    || is_reversed(index) != is_reversed(index - 1)
                {
                    distinct.extend(
                        Some(operand.to_vec(is_reversed(index))?).filter(|terms| distinct.last() != Some(terms)),
                    );
                }
                places.push(distinct.len() - 1);
            }
            drop(self.operands);

            let operands = Vec::from_iter(places.iter().map(|&place| &distinct[place][..]));
            let apply = |engine: &Engine| apply(&self.operation, ring(engine)?, &operands, columns);
            let results = self.session.compute(apply).map_err(explain)?;
            let shares_stdout = self.outputs.iter().all(|(output, _)| output.is_stdout());
            for (index, (mut result, (output, format))) in results.into_iter().zip(&mut self.outputs).enumerate() {
                sample.take(&result);
                if let (Some(variable), Format::Lines) = (&self.variable, *format) {
                    output.write(&write_expression(
                        &result,
                        self.operation.first_degree(),
                        variable,
                        &print_decimal,
                    )?)?;
                    continue;
                }
                if index > 0 && shares_stdout {
                    output.write(b"\n")?;
                }
                if descending && self.operation.gives_polynomial() {
                    result.reverse();
                    result.chunks_mut(columns).for_each(<[T]>::reverse);
                }
                let mut writer = Writer::of_rows(output, *format, [result.len(), columns], &print_decimal);
                writer.append(&result)?;
                writer.finish()?;
            }
        }
        self.outputs.into_iter().try_for_each(|(output, _)| output.commit())?;
        let bound = self.session.figures().map_or(0.0, |(_, stats)| stats.error_bound);
        warn_if_many(sample.below(bound), bound);
        self.session.finish(T::NAME);
        Ok(())
    }

    /// Takes what must be held whole out of the engine's budget.
    fn set_aside(&mut self, held: u64) -> Result<()> {
        let (Some(budget), Some(excess)) = (self.flags.engine.resources.memory, held.checked_sub(HELD_ALLOWANCE))
        else {
            return Ok(());
        };
        let left = budget.checked_sub(excess).filter(|&left| left > 0).ok_or_else(|| {
            Error::Failed(format!(
                "this product cannot go through scratch files, and its operands and result alone need {} MiB; \
                 raise --memory",
                held.div_ceil(1 << 20)
            ))
        })?;
        let mut flags = self.flags.engine.clone();
        flags.resources.memory = Some(left);
        self.session = Session::start(&flags, Some(&self.outputs[0].0))?;
        Ok(())
    }
}

/// Refuses at once so many values as the system will not even reserve room for.
pub(super) fn check_room<T>(count: usize) -> Result<()> {
    Vec::<T>::new().try_reserve_exact(count).map_err(|_| {
        let gibibytes = (count as u128 * size_of::<T>() as u128) >> 30;
        Error::Failed(format!("this needs at least {gibibytes} GiB of memory, which is more than there is"))
    })
}
