//! Carries out each verb.

mod bench;
mod demo;
mod devices;
mod job;
mod mul_int;
mod operation;
mod sample;
mod stream;
mod tune;

use clap::CommandFactory;
use operation::Operation;
use polymul::Part;

use crate::args::{Cli, Pair, PartArgs, Verb};
use crate::io::{Radix, Result};

pub fn run(verb: Verb) -> Result<()> {
    match verb {
        Verb::Demo { len, engine } => demo::run(len, &engine),
        Verb::Mul { operands: Pair { a, b }, output, part, exact, common } => {
            job::run(Operation::Mul { part: part_of(part), exact }, &[a, b], &[output.output], &common)
        }
        Verb::MulInt { a, b, hex, output, layout, engine } => {
            mul_int::run(&[a, b], if hex { Radix::Hex } else { Radix::Decimal }, output.as_deref(), &layout, &engine)
        }
        Verb::Devices { json } => devices::run(json),
        Verb::Bench(flags) => bench::run(&flags),
        Verb::Tune(resources) => tune::run(resources),
        Verb::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "polymul", &mut script);
            crate::print(script)
        }
    }
}

fn part_of(args: PartArgs) -> Part {
    let PartArgs { range, cyclic, negacyclic } = args;
    range.map(Part::Window).or(cyclic.map(Part::Cyclic)).or(negacyclic.map(Part::Negacyclic)).unwrap_or(Part::Whole)
}
