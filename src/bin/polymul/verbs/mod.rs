//! Carries out each verb.

mod arrays;
mod bench;
mod demo;
mod devices;
#[cfg(feature = "mpi")]
pub mod distributed;
mod fixed;
mod job;
mod mul_int;
mod noise;
mod operation;
mod packed;
mod residues;
mod sample;
mod self_test;
mod steps;
mod stream;
mod tune;
mod verify;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::CommandFactory;
use job::Operands;
use operation::{Function, Operation, Way};

use crate::args::{Binary, Cli, Common, Fourier, OneResult, Pair, Series, TextbookArgs, Unary, Verb, revealed};
use polymul::files::{Error, Modulus, Result};

pub fn run(verb: Verb) -> Result<()> {
    match verb {
        Verb::Demo { a: Some(a), b: Some(b), engine, .. } => steps::run(&[a, b], &engine),
        Verb::Demo { len, engine, .. } => demo::run(len, &engine),
        // With the feature, `main` has taken this elsewhere.
        Verb::Mul { distributed: true, .. } => Err(Error::bad_input(
            "--distributed needs a polymul that was built with MPI. Install Open MPI and libclang, and then in the source \
             folder run: cargo install --path . --features mpi",
        )),
        Verb::Mul { a, b, more, factors, axis, part, mod_poly, flags, .. } => {
            let operation = if mod_poly.is_some() { Operation::Modulo(None) } else { Operation::Mul(part.into()) };
            let arguments = Vec::from_iter(a.into_iter().chain(b).chain(more).chain(mod_poly).map(revealed));
            in_its_ring(operation, Operands { arguments: &arguments, factors, axis }, &[flags.output], &flags.common)
        }
        Verb::Verify { operands: Pair { a, b }, c, part, common } => {
            common.ring.refuse("verify").and_then(|()| verify::run(&[a, b, c], &part.into(), &common))
        }
        Verb::Fft(arguments) => transform(Way::Forward, arguments),
        Verb::Ifft(arguments) => transform(Way::Inverse, arguments),
        Verb::Extend { x, factor, flags, points } => {
            transform(Way::Extend(factor), Fourier { x, textbook: TextbookArgs::default(), flags, points })
        }
        Verb::Eval { p, points, flags } => one_result(Operation::Eval, &[p, points], flags),
        Verb::Interpolate { xs, ys, flags } => one_result(Operation::Interpolate, &[xs, ys], flags),
        Verb::FromRoots { roots, flags } => one_result(Operation::FromRoots, &[roots], flags),
        Verb::Add(arguments) => binary(Operation::Add, arguments),
        Verb::Sub(arguments) => binary(Operation::Sub, arguments),
        Verb::Pointwise(arguments) => binary(Operation::Pointwise, arguments),
        Verb::Scale { p, c, flags } => one_result(Operation::Scale, &[p, c], flags),
        Verb::BatchInverse { x, flags } => one_result(Operation::BatchInverse, &[x], flags),
        Verb::Correlate(arguments) => binary(Operation::Correlate, arguments),
        Verb::Pow { p, k, len: Some(len), flags, .. } => series(Function::Pow(k), Series { p, len, flags }),
        Verb::Pow { k, .. } if !k.value.is_integer() => {
            Err(Error::bad_input("a fractional power is a series; give its length with --len"))
        }
        Verb::Pow { p, k, mod_poly: Some(f), flags, .. } => {
            one_result(Operation::Modulo(Some(k.value.to_integer())), &[p, f], flags)
        }
        Verb::Pow { p, k, flags, .. } => match k.value.to_integer().try_into() {
            Ok(k) => one_result(Operation::Pow(k), &[p], flags),
            Err(_) => {
                Err(Error::bad_input("a negative power is no polynomial; give --len for a series, or --mod-poly"))
            }
        },
        Verb::Dot { operands: Pair { a, b }, axis, part, flags } => {
            let given = Operands { arguments: &[a, b], factors: None, axis: Some(axis) };
            in_its_ring(Operation::Dot(part.into()), given, &[flags.output], &flags.common)
        }
        Verb::ToResidues { x, flags } => one_result(Operation::ToResidues, &[x], flags),
        Verb::FromResidues { x, centred, flags } => {
            one_result(Operation::FromResidues { is_centred: centred }, &[x], flags)
        }
        Verb::Compose { p, q, len, flags } => one_result(Operation::Compose(len), &[p, q], flags),
        Verb::Derivative(Unary { p, flags }) => one_result(Operation::Derivative, &[p], flags),
        Verb::Integral(Unary { p, flags }) => one_result(Operation::Integral, &[p], flags),
        Verb::Revert(arguments) => series(Function::Revert, arguments),
        Verb::InvSeries(arguments) => series(Function::Inverse, arguments),
        Verb::ExpSeries(arguments) => series(Function::Exp, arguments),
        Verb::LogSeries(arguments) => series(Function::Log, arguments),
        Verb::SqrtSeries(arguments) => series(Function::Sqrt, arguments),
        Verb::Shift { p, c, flags } => one_result(Operation::Shift, &[p, c], flags),
        Verb::Gcd(arguments) => binary(Operation::Gcd, arguments),
        Verb::Divrem { operands: Pair { a, b }, quotient, remainder, common } => {
            in_its_ring(Operation::DivRem, Operands::of(&[a, b]), &[Some(quotient), Some(remainder)], &common)
        }
        Verb::MulInt(flags) => mul_int::run(&flags),
        Verb::Devices { json } => devices::run(json),
        Verb::SelfTest { json, backend, require_hardware, adapter, max_len } => {
            let subjects = if backend == "cpu" {
                self_test::processor(require_hardware || adapter.is_some())
            } else {
                self_test::adapters(adapter.as_deref(), require_hardware)
            };
            self_test::run(json, &subjects?, max_len)
        }
        Verb::Bench(flags) => bench::run(&flags),
        Verb::Tune(resources) => tune::run(resources),
        Verb::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "polymul", &mut script);
            crate::console::print(script)
        }
    }
}

fn in_its_ring(operation: Operation, given: Operands, paths: &[Option<PathBuf>], flags: &Common) -> Result<()> {
    match (flags.ring.packed, flags.ring.moduli.is_empty()) {
        (true, _) => packed::run(&operation, &given, paths, flags),
        (_, false) => residues::run(&operation, &given, paths, flags),
        _ => job::run(operation, given, paths, flags),
    }
}

fn one_result(operation: Operation, arguments: &[OsString], flags: OneResult) -> Result<()> {
    in_its_ring(operation, Operands::of(arguments), &[flags.output], &flags.common)
}

fn binary(operation: Operation, Binary { operands: Pair { a, b }, flags }: Binary) -> Result<()> {
    one_result(operation, &[a, b], flags)
}

fn transform(way: Way, Fourier { x, textbook, flags, points }: Fourier) -> Result<()> {
    let of_primes = Some(&flags.common.ring.moduli)
        .filter(|primes| !primes.is_empty())
        .map(|primes| Modulus::new(primes.iter().product()));
    let points = points.modulo(of_primes.as_ref().or(flags.common.types.modulus.as_ref()), textbook)?;
    one_result(Operation::Transform(way, points), &[x], flags)
}

fn series(function: Function, Series { p, len, flags }: Series) -> Result<()> {
    one_result(Operation::Series(function, len), &[p], flags)
}
