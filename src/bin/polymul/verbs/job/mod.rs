//! The steps that every verb on polynomials shares: open the outputs, read the operands, [choose a type](typing),
//! [compute](computing) and write.

mod computing;
mod evaluating;
mod many;
mod refusals;
mod streaming;
mod typing;

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use polymul::text::write_expression;
use polymul::{BigInt, Complex, Engine, Part, Ring};

use super::noise::{Sample, warn_if_many};
use super::operation::{Operation, as_two};
use crate::args::{Common, Field, LayoutArgs};
use crate::budget::Budget;
use crate::console::say;
use crate::domain::Domain;
use crate::meter;
use crate::operands::{read_all, unpaired};
use crate::session::Session;
use polymul::files::{
    Element, Error, Format, Input, LastAxis, Operand, Output, PrintDecimal, ReadOptions, Result, Want, Writer,
    transposed,
};

type MakeRing<'a, T> = &'a dyn Fn(&Engine) -> polymul::Result<Ring<T>>;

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
    field: Option<Field>,
    last_axis: Option<LastAxis>,
}

/// Where a job's operands come from.
pub struct Operands<'a> {
    pub arguments: &'a [OsString],
    /// For `mul`: a file of further factors, and the axis of a batch.
    pub factors: Option<OsString>,
    pub axis: Option<i8>,
}

impl<'a> Operands<'a> {
    pub fn of(arguments: &'a [OsString]) -> Self {
        Self { arguments, factors: None, axis: None }
    }
}

pub fn run(operation: Operation, given: Operands, paths: &[Option<PathBuf>], flags: &Common) -> Result<()> {
    let want = Some(flags.types.want()?).filter(|&want| want != Want::Any).unwrap_or(operation.want());
    let formats = paths.iter().map(|path| format_for(path.as_deref(), flags)).collect::<Result<Vec<_>>>()?;
    let outputs = open_outputs(paths, formats)?;
    let session = Session::start(&flags.engine, Some(&outputs[0].0))?;
    paths
        .iter()
        .filter(|_| flags.format.is_none())
        .filter_map(|path| Format::note(path.as_deref()))
        .for_each(|note| session.note(note));

    let field = flags.ring.field(flags.types.modulus.as_ref())?;
    // A bad field polynomial would otherwise show as an operand of the wrong shape.
    field.iter().try_for_each(|field| session.engine.ring_field::<BigInt>(field.p, &field.terms).map(drop))?;
    let last_axis = flags.ring.last_axis(flags.types.modulus.as_ref(), field.as_ref());
    let (operands, batch, sample) = (Vec::new(), (1, false), Sample::new(0));
    let mut job = Job { operation, flags, session, operands, outputs, variable: None, batch, sample, field, last_axis };
    let domain = job.read(&given, want).and_then(|()| job.domain(want));
    let domain = domain.map_err(|error| job.session.budget.explain_early(error))?;
    let may_grow = matches!(domain, Domain::Big | Domain::Rational | Domain::Rounded) && job.operation.is_unbounded();
    let explain = if may_grow { Budget::explain_early } else { Budget::explain };
    let type_name = job.run(domain).map_err(|error| explain(job.session.budget, error))?;
    Output::commit_all(job.outputs.into_iter().map(|(output, _)| output).collect())?;
    meter::enter(None);
    let bound = job.session.figures().map_or(0.0, |(_, stats)| stats.error_bound);
    let wraps_many = job.operation.wraps() && (given.arguments.len() > 2 || given.factors.is_some());
    warn_if_many(
        job.sample.below(bound),
        bound,
        if wraps_many { "--exact, on two factors at a time," } else { "--exact" },
    );
    job.session.finish(type_name);
    Ok(())
}

pub(super) fn format_for(path: Option<&Path>, flags: &Common) -> Result<Format> {
    let (format, modulus) = (flags.format.map_or_else(|| Format::of(path), Ok)?, flags.types.modulus.as_ref());
    if format == Format::Npy && !flags.ring.limbs && modulus.is_some_and(|modulus| modulus.narrow.is_none()) {
        return Err(Error::bad_input(
            "residues above 2^64 do not fit the integers of .npy; write them as text, or pass --limbs",
        ));
    } else if format == Format::Npy && path.is_none_or(|path| path == Path::new("-")) && std::io::stdout().is_terminal()
    {
        return Err(Error::bad_input("a terminal cannot show .npy; give -o FILE, or a pipe"));
    }
    Ok(format)
}

/// What a user should hear of the library's error, for results of type `T`.
pub(super) fn explained<T: Element>(error: polymul::Error, writes_npy: bool) -> Error {
    match error {
        polymul::Error::Overflow { index, .. } if writes_npy && T::NPY == i64::NPY => {
            Error::misfit_for_npy(index, false)
        }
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

    /// The terms of the operands, as [`as_two`] gives them.
    fn lens(&self) -> [usize; 2] {
        let lens = Vec::from_iter(self.operands.iter().map(|operand| operand.rows()));
        as_two(&lens, |a, b| Operation::Mul(Part::Whole).result_terms(a, b))
    }

    /// A bound on the terms of the result.
    fn result_terms(&self) -> usize {
        let [a, b] = self.lens();
        self.operation.result_terms(a, b).saturating_mul(self.batch.0)
    }

    fn is_reversed(&self, operand: usize) -> bool {
        self.flags.descending && self.operation.takes_polynomial(operand)
    }

    /// For each operand, the index of the first in its run of identical ones. The library squares when it is given one
    /// slice or source twice.
    fn first_places(&self) -> Vec<usize> {
        let mut places = Vec::from_iter(0..self.operands.len());
        for index in 1..places.len() {
            if Arc::ptr_eq(&self.operands[index], &self.operands[index - 1])
                && self.is_reversed(index) == self.is_reversed(index - 1)
            {
                places[index] = places[index - 1];
            }
        }
        places
    }

    fn read(&mut self, &Operands { arguments, ref factors, axis }: &Operands, want: Want) -> Result<()> {
        let (operation, flags) = (&self.operation, self.flags);
        let descending = &|index| operation.takes_polynomial(index).then_some(flags.descending);
        let (is_binary, last_axis) = (self.field.as_ref().is_some_and(|field| field.p == 2), self.last_axis);
        let wanted = (want, flags.types.modulus.as_ref().filter(|_| !is_binary));
        let parse = |input: Input, options: &ReadOptions| {
            let (input, mut options) = (input.with_last_axis(last_axis), *options);
            options.layout.flat |= last_axis.is_some_and(|own| !own.is_limbs) && options.layout.column.is_none();
            match operation {
                Operation::Transform(_, points) => input.parse_batch(&options, points.axis),
                Operation::Mul(_) | Operation::Dot(_) => input.parse_factors(&options, axis),
                _ => input.parse(&options),
            }
        };
        let mut operands = read_all(arguments, &flags.layout, wanted, descending, &mut self.session, parse)?;
        if is_binary && operands.iter().any(|operand| operand.variable().is_some()) {
            return Err(Error::bad_input(
                "an expression would take the elements of GF(2^k) for integers; give them as a list",
            ));
        }
        if let Some(own) = self.field.as_ref().and_then(|field| field.variable.as_deref())
            && operands.iter().any(|operand| operand.variable() == Some(own))
        {
            return Err(Error::bad_input(format!(
                "{own} is the variable of --field; give an element as a list of residues, or write the operand in another letter"
            )));
        }
        if let Some(file) = factors {
            if self.field.is_some() {
                return Err(Error::bad_input("--factors does not take --field; give each factor as an operand"));
            }
            let layout = LayoutArgs { column: Vec::new(), ..flags.layout };
            let lines = read_all(
                std::slice::from_ref(file),
                &layout,
                wanted,
                descending,
                &mut self.session,
                Input::parse_lines,
            )?;
            operands.splice(..0, lines.into_iter().filter_map(Arc::into_inner).flatten().map(Arc::new));
            // The product of no factors is 1.
            while operands.len() < 2 + usize::from(matches!(operation, Operation::Modulo(_))) {
                operands.insert(0, Input::inline("1")?.parse(&ReadOptions::plain(want))?.0.into());
            }
        }
        let is_misplaced = |&index: &usize| operands[index].variable().is_some() && !operation.takes_polynomial(index);
        if let Some(index) = (0..operands.len()).find(is_misplaced) {
            let name = arguments[index].display();
            return Err(Error::bad_input(format!("{name} is an expression, where a list of numbers is needed")));
        }
        self.variable = shared_variable(&operands)?.filter(|_| operation.gives_polynomial() && self.field.is_none());
        let batches = Vec::from_iter(operands.iter().filter(|operand| operand.columns() > 1 || operand.is_transposed));
        self.batch = batches.first().map_or((1, false), |first| (first.columns(), first.is_transposed));
        self.batch.0 = batches.iter().fold(1, |most, other| most.max(other.columns()));
        if let (Operation::Dot(_), [a, b]) = (operation, &operands[..]) {
            self.batch = (1, false);
            if a.columns() != b.columns() {
                return Err(unpaired(&a.columns(), &b.columns()));
            }
        } else if self.batch.0 > 1 && operands.len() > 2 {
            return Err(Error::bad_input("a 2-D array can be multiplied by only one other operand at a time"));
        } else if let Some(other) = batches.iter().find(|other| ![1, self.batch.0].contains(&other.columns())) {
            return Err(unpaired(&self.batch.0, &other.columns()));
        }
        self.operands = operands;
        self.refuse_constant_modulus(&arguments.last().map(|last| last.to_string_lossy()).unwrap_or_default())
    }

    /// Computes and writes, and gives the name of the result's type.
    fn run(&mut self, domain: Domain) -> Result<&'static str> {
        let [a, b] = self.lens();
        self.sample = Sample::new(self.operation.computed_terms(a, b).saturating_mul(self.batch.0));
        match domain {
            _ if self.field.is_some() || self.last_axis.is_some() => self.run_compound(),
            Domain::Residues32 => self.run_modulo::<u32>(),
            Domain::Residues64 => self.run_modulo::<u64>(),
            Domain::WideResidues | Domain::Big => self.run_wide(),
            Domain::I64 => self.refuse_overflow_of_npy().and_then(|()| self.run_as::<i64>()),
            Domain::I128 => self.run_as::<i128>(),
            Domain::Rational => self.refuse_vast_quotient().and_then(|()| self.run_whole::<polymul::BigRational>()),
            Domain::Rounded => self.run_rounded(),
            Domain::F32 if self.evaluates_in_blocks(size_of::<f32>()) => self.evaluate_singles::<f32, f64>(f64::from),
            Domain::ComplexF32 if self.evaluates_in_blocks(size_of::<Complex<f32>>()) => {
                self.evaluate_singles(|z: Complex<f32>| Complex::new(f64::from(z.re), f64::from(z.im)))
            }
            Domain::F32 => self.run_as::<f32>(),
            Domain::F64 => self.run_as::<f64>(),
            Domain::ComplexF32 => self.run_as::<Complex<f32>>(),
            Domain::ComplexF64 => self.run_as::<Complex<f64>>(),
        }
    }

    /// One result for each output.
    fn write<T: Element>(&mut self, results: Vec<Vec<T>>) -> Result<&'static str> {
        self.write_with(results, &write_array)
    }

    fn write_with<T: Element>(&mut self, results: Vec<Vec<T>>, write: &WriteArray<T>) -> Result<&'static str> {
        self.session.check_inputs()?;
        self.outputs.iter().for_each(|(output, _)| self.session.begin_writing(output));
        meter::enter(Some("writing"));
        let print_decimal = self.session.print_each_decimal(results.iter().map(Vec::len).sum());
        let shares_stdout = self.outputs.iter().all(|(output, _)| output.is_stdout());
        for (index, (mut result, (output, format))) in results.into_iter().zip(&mut self.outputs).enumerate() {
            self.sample.take(&result);
            if let (Some(variable), Format::Lines) = (&self.variable, *format) {
                output.write(&write_expression(&result, self.operation.first_degree(), variable, &print_decimal)?)?;
                continue;
            }
            if index > 0 && shares_stdout && *format == Format::Lines {
                output.write(b"\n")?;
            }
            let (mut columns, is_transposed) = self.batch;
            if self.flags.descending && self.operation.gives_polynomial() {
                result.reverse();
                result.chunks_mut(columns).for_each(<[T]>::reverse);
            }
            if is_transposed {
                (result, columns) = (transposed(&result, columns), (result.len() / columns).max(1));
            }
            write(
                output,
                *format,
                &result,
                &[result.len() / columns, columns][..1 + usize::from(columns > 1)],
                &print_decimal,
            )?;
        }
        Ok(T::NAME)
    }
}

/// Is given the terms of a result, and their axes.
type WriteArray<'a, T> = dyn Fn(&mut Output, Format, &[T], &[usize], PrintDecimal) -> Result<()> + 'a;

pub(super) fn write_array<T: Element>(
    output: &mut Output,
    format: Format,
    terms: &[T],
    axes: &[usize],
    print_decimal: PrintDecimal,
) -> Result<()> {
    let mut writer = Writer::of_shape(output, format, axes, print_decimal);
    writer.append(terms).and_then(|()| writer.finish())
}
