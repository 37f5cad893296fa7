//! The steps that every verb on polynomials shares: open the outputs, read the operands, [choose a type](typing),
//! [compute](computing) and write.

mod computing;
mod refusals;
mod typing;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use polymul::text::write_expression;
use polymul::{BigInt, Complex};

use super::noise::{Sample, warn_if_many};
use super::operation::Operation;
use crate::args::Common;
use crate::console::say;
use crate::domain::Domain;
use crate::io::{Element, Error, Format, Input, Operand, Output, Result, Want, Writer, transposed};
use crate::operands::read_all;
use crate::session::Session;

struct Job<'a> {
    operation: Operation,
    flags: &'a Common,
    session: Session,
    operands: Vec<Arc<Operand>>,
    outputs: Vec<(Output, Format)>,
    /// Set when the result is to be an expression.
    variable: Option<String>,
    /// How many sequences a transform has, and whether they are the rows of its file.
    batch: (usize, bool),
    sample: Sample,
}

pub fn run(operation: Operation, arguments: &[OsString], paths: &[Option<PathBuf>], flags: &Common) -> Result<()> {
    let want = Some(flags.types.want()?).filter(|&want| want != Want::Any).unwrap_or(operation.want());
    let formats = paths.iter().map(|path| format_for(path.as_deref(), flags)).collect::<Result<Vec<_>>>()?;
    let outputs = open_outputs(paths, formats)?;
    let session = Session::start(&flags.engine, Some(&outputs[0].0))?;
    paths.iter().filter_map(|path| Format::note(path.as_deref())).for_each(|note| session.note(note));

    let (operands, batch, sample) = (Vec::new(), (1, false), Sample::new(0));
    let mut job = Job { operation, flags, session, operands, outputs, variable: None, batch, sample };
    let outcome = job.read(arguments, want).and_then(|()| job.run(want));
    let type_name = outcome.map_err(|error| job.session.budget.explain(error))?;
    Output::commit_all(job.outputs.into_iter().map(|(output, _)| output).collect())?;
    let bound = job.session.figures().map_or(0.0, |(_, stats)| stats.error_bound);
    let wraps_many = job.operation.wraps() && arguments.len() > 2;
    warn_if_many(
        job.sample.below(bound),
        bound,
        if wraps_many { "--exact, on two factors at a time," } else { "--exact" },
    );
    job.session.finish(type_name);
    Ok(())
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

impl Job<'_> {
    fn writes_npy(&self) -> bool {
        self.outputs[0].1 == Format::Npy
    }

    fn read(&mut self, arguments: &[OsString], want: Want) -> Result<()> {
        let (operation, flags) = (&self.operation, self.flags);
        let descending = &|index| operation.takes_polynomial(index).then_some(flags.descending);
        let wanted = (want, flags.types.modulus.as_ref());
        let operands =
            read_all(
                arguments,
                &flags.layout,
                wanted,
                descending,
                &mut self.session,
                |input, options| match operation {
                    Operation::Transform(_, points) => input.parse_batch(options, points.axis),
                    _ => Input::parse(input, options),
                },
            )?;
        let is_misplaced = |&index: &usize| operands[index].variable().is_some() && !operation.takes_polynomial(index);
        if let Some(index) = (0..operands.len()).find(is_misplaced) {
            let name = arguments[index].display();
            return Err(Error::bad_input(format!("{name} is an expression, where a list of numbers is needed")));
        }
        self.variable = shared_variable(&operands)?.filter(|_| operation.gives_polynomial());
        (self.batch, self.operands) = ((operands[0].columns(), operands[0].is_transposed), operands);
        self.refuse_constant_modulus(&arguments[arguments.len() - 1].to_string_lossy())
    }

    /// Computes and writes, and gives the name of the result's type.
    fn run(&mut self, want: Want) -> Result<&'static str> {
        match self.domain(want)? {
            Domain::Residues32 => self.run_modulo::<u32>(),
            Domain::Residues64 => self.run_modulo::<u64>(),
            Domain::WideResidues => self.run_modulo::<BigInt>(),
            Domain::I64 => self.run_as::<i64>(),
            Domain::I128 => self.run_as::<i128>(),
            Domain::Big => self.run_as::<BigInt>(),
            Domain::Rational => self.refuse_vast_quotient().and_then(|()| self.run_as::<polymul::BigRational>()),
            Domain::Rounded => self.run_rounded(),
            Domain::F32 => self.run_as::<f32>(),
            Domain::F64 => self.run_as::<f64>(),
            Domain::ComplexF32 => self.run_as::<Complex<f32>>(),
            Domain::ComplexF64 => self.run_as::<Complex<f64>>(),
        }
    }

    /// One result for each output.
    fn write<T: Element>(&mut self, results: Vec<Vec<T>>) -> Result<&'static str> {
        self.session.check_inputs()?;
        let print_decimal = self.session.print_decimal();
        let shares_stdout = self.outputs.iter().all(|(output, _)| output.is_stdout());
        for (index, (mut result, (output, format))) in results.into_iter().zip(&mut self.outputs).enumerate() {
            self.sample.take(&result);
            if let (Some(variable), Format::Lines) = (&self.variable, *format) {
                output.write(&write_expression(&result, self.operation.first_degree(), variable, &print_decimal)?)?;
                continue;
            }
            if index > 0 && shares_stdout {
                output.write(b"\n")?;
            }
            let (mut columns, is_transposed) = self.batch;
            if self.flags.descending && self.operation.gives_polynomial() {
                result.reverse();
                result.chunks_mut(columns).for_each(<[T]>::reverse);
            }
            if is_transposed {
                (result, columns) = (transposed(&result, columns), result.len() / columns);
            }
            let mut writer = Writer::of_rows(output, *format, [result.len(), columns], &print_decimal);
            writer.append(&result)?;
            writer.finish()?;
        }
        Ok(T::NAME)
    }
}
