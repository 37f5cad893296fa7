//! Carries out each verb.

mod bench;
mod demo;
mod devices;
mod job;
mod mul_int;
mod noise;
mod operation;
mod sample;
mod self_test;
mod stream;
mod tune;

use std::ffi::OsString;

use clap::CommandFactory;
use operation::{Operation, Way};
use polymul::Part;

use crate::args::{Cli, OneResult, Pair, PartArgs, Verb, revealed};
use crate::io::{Radix, Result};

pub fn run(verb: Verb) -> Result<()> {
    match verb {
        Verb::Demo { len, engine } => demo::run(len, &engine),
        Verb::Mul { operands: Pair { a, b }, more, part, flags } => one_result(
            Operation::Mul(part_of(part)),
            &Vec::from_iter([a, b].into_iter().chain(more).map(revealed)),
            flags,
        ),
        Verb::Fft { x, flags, points } => one_result(Operation::Transform(Way::Forward, points), &[x], flags),
        Verb::Ifft { x, flags, points } => one_result(Operation::Transform(Way::Inverse, points), &[x], flags),
        Verb::Extend { x, factor, flags, points } => {
            one_result(Operation::Transform(Way::Extend(factor), points), &[x], flags)
        }
        Verb::Eval { p, points, flags } => one_result(Operation::Eval, &[p, points], flags),
        Verb::Interpolate { xs, ys, flags } => one_result(Operation::Interpolate, &[xs, ys], flags),
        Verb::FromRoots { roots, flags } => one_result(Operation::FromRoots, &[roots], flags),
        Verb::Add { operands: Pair { a, b }, flags } => one_result(Operation::Add, &[a, b], flags),
        Verb::Pow { p, k, flags } => one_result(Operation::Pow(k), &[p], flags),
        Verb::InvSeries { p, len, flags } => one_result(Operation::InvSeries(len), &[p], flags),
        Verb::Divrem { operands: Pair { a, b }, quotient, remainder, common } => {
            job::run(Operation::DivRem, &[a, b], &[Some(quotient), Some(remainder)], &common)
        }
        Verb::MulInt { a, b, hex, output, layout, engine } => {
            mul_int::run(&[a, b], if hex { Radix::Hex } else { Radix::Decimal }, output.as_deref(), &layout, &engine)
        }
        Verb::Devices { json } => devices::run(json),
        Verb::SelfTest { json, adapter, max_len } => {
            self_test::run(json, adapter.as_deref(), max_len.unwrap_or(usize::MAX))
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
    job::run(operation, arguments, &[flags.output], &flags.common)
}

fn part_of(args: PartArgs) -> Part {
    let PartArgs { range, cyclic, negacyclic } = args;
    range.map(Part::Window).or(cyclic.map(Part::Cyclic)).or(negacyclic.map(Part::Negacyclic)).unwrap_or(Part::Whole)
}
