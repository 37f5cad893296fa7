//! Carries out each verb.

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
mod sample;
mod self_test;
mod steps;
mod stream;
mod tune;
mod verify;

use std::ffi::OsString;

use clap::CommandFactory;
use job::Operands;
use operation::{Function, Operation, Way};

use crate::args::{Cli, OneResult, Pair, PointArgs, Series, TextbookArgs, Verb, revealed};
use polymul::files::{Error, Radix, Result};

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
            job::run(operation, Operands { arguments: &arguments, factors, axis }, &[flags.output], &flags.common)
        }
        Verb::Verify { operands: Pair { a, b }, c, part, common } => verify::run(&[a, b, c], &part.into(), &common),
        Verb::Fft { x, textbook, flags, points } => transform(Way::Forward, (points, textbook), x, flags),
        Verb::Ifft { x, textbook, flags, points } => transform(Way::Inverse, (points, textbook), x, flags),
        Verb::Extend { x, factor, flags, points } => {
            transform(Way::Extend(factor), (points, TextbookArgs::default()), x, flags)
        }
        Verb::Eval { p, points, flags } => one_result(Operation::Eval, &[p, points], flags),
        Verb::Interpolate { xs, ys, flags } => one_result(Operation::Interpolate, &[xs, ys], flags),
        Verb::FromRoots { roots, flags } => one_result(Operation::FromRoots, &[roots], flags),
        Verb::Add { operands: Pair { a, b }, flags } => one_result(Operation::Add, &[a, b], flags),
        Verb::Sub { operands: Pair { a, b }, flags } => one_result(Operation::Sub, &[a, b], flags),
        Verb::Pointwise { operands: Pair { a, b }, flags } => one_result(Operation::Pointwise, &[a, b], flags),
        Verb::Scale { p, c, flags } => one_result(Operation::Scale, &[p, c], flags),
        Verb::BatchInverse { x, flags } => one_result(Operation::BatchInverse, &[x], flags),
        Verb::Correlate { operands: Pair { a, b }, flags } => one_result(Operation::Correlate, &[a, b], flags),
        Verb::Pow { p, k, mod_poly: Some(f), flags, .. } => one_result(Operation::Modulo(Some(k)), &[p, f], flags),
        Verb::Pow { p, k, len: Some(len), flags, .. } => series(Function::Pow(k), Series { p, len, flags }),
        Verb::Pow { p, k, flags, .. } => one_result(Operation::Pow(k), &[p], flags),
        Verb::InvSeries(arguments) => series(Function::Inverse, arguments),
        Verb::ExpSeries(arguments) => series(Function::Exp, arguments),
        Verb::LogSeries(arguments) => series(Function::Log, arguments),
        Verb::SqrtSeries(arguments) => series(Function::Sqrt, arguments),
        Verb::Shift { p, c, flags } => one_result(Operation::Shift, &[p, c], flags),
        Verb::Gcd { operands: Pair { a, b }, flags } => one_result(Operation::Gcd, &[a, b], flags),
        Verb::Divrem { operands: Pair { a, b }, quotient, remainder, common } => {
            job::run(Operation::DivRem, Operands::of(&[a, b]), &[Some(quotient), Some(remainder)], &common)
        }
        Verb::MulInt { a, b, hex, output, layout, engine } => {
            mul_int::run(&[a, b], if hex { Radix::Hex } else { Radix::Decimal }, output.as_deref(), &layout, &engine)
        }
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

fn one_result(operation: Operation, arguments: &[OsString], flags: OneResult) -> Result<()> {
    job::run(operation, Operands::of(arguments), &[flags.output], &flags.common)
}

fn transform(way: Way, (points, textbook): (PointArgs, TextbookArgs), x: OsString, flags: OneResult) -> Result<()> {
    one_result(Operation::Transform(way, points.modulo(flags.common.types.modulus.as_ref(), textbook)?), &[x], flags)
}

fn series(function: Function, Series { p, len, flags }: Series) -> Result<()> {
    one_result(Operation::Series(function, len), &[p], flags)
}
