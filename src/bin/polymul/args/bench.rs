//! The flags of `bench`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use polymul::{Backend, Schedule};

use super::groups::{ResourceArgs, Type, one_of};
use super::parse;
use polymul::files::Modulus;

#[derive(Args)]
pub struct BenchArgs {
    /// What to time [default: product]
    #[arg(long)]
    pub work: Option<Task>,
    /// Terms in each operand: a list, or a range such as 2^8..2^22 that goes by factors of 4 [default: that range, while
    /// a product takes under a second]
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = parse::lengths)]
    pub len: Vec<parse::Lengths>,
    /// The coefficient types; several may be given [default: int modulo 998244353]
    #[arg(long = "type", value_name = "TYPE", value_delimiter = ',')]
    pub types: Vec<Type>,
    /// Work modulo M, a number or a field's name
    #[arg(long = "mod", value_name = "M", allow_negative_numbers = true, value_parser = parse::modulus)]
    pub modulus: Option<Modulus>,
    /// The width in bits of signed int coefficients [default: 32]
    #[arg(long, value_name = "B", conflicts_with = "modulus", value_parser = parse::positive_count)]
    pub bits: Option<usize>,
    /// Time only this back end [default: gpu, if there is an adapter, and cpu]
    #[arg(long, value_parser = one_of(Backend::NAMES))]
    pub backend: Option<Backend>,
    /// Time only this schedule on the GPU [default: both]
    #[arg(long, value_parser = one_of(Schedule::NAMES))]
    pub schedule: Option<Schedule>,
    /// Print one line of JSON for each measurement
    #[arg(long)]
    pub json: bool,
    /// Print CSV, with a row for each measurement
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
    /// Exit with status 1 if anything is slower than in this saved --json run. It also gives the default work and lengths
    #[arg(long, value_name = "RUN.json")]
    pub baseline: Option<PathBuf>,
    /// By how much a time may exceed the baseline's
    #[arg(long, value_name = "PERCENT", default_value = "10", requires = "baseline", value_parser = parse::percent)]
    pub tolerance: f64,
    /// Time nothing, and show this saved --json run instead. Repeat the flag to draw several in one plot
    #[arg(long, value_name = "RUN.json", conflicts_with_all = ["work", "len", "types", "modulus", "bits", "backend", "schedule"])]
    pub from: Vec<PathBuf>,
    /// Plot the timings in this SVG file
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    #[command(flatten)]
    pub resources: ResourceArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Task {
    /// One product of two operands of --len terms
    Product,
    /// One transform of --len points in natural order
    Ntt,
    /// The low-degree extension of 32 columns of --len rows onto a coset twice as large, in bit-reversed order
    Lde,
    /// A batch of products modulo x^len + 1, with 2^21 terms in total
    Negacyclic,
}
