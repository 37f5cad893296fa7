//! Flags that several verbs share.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use polymul::{Backend, BigInt, Engine, EngineBuilder, Order, Schedule, Verify};

use super::parse;
use crate::io::{Error, Kind, Modulus, Precision, Result, Want};

/// Parses the name of one of the library's choices.
fn one_of<T: Copy + Send + Sync>(choices: &'static [(&'static str, T)]) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|&(name, _)| name))
        .try_map(|given| choices.iter().find(|(name, _)| *name == given).map(|&(_, choice)| choice).ok_or("unknown"))
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Engine")]
pub struct EngineArgs {
    /// Where to compute. `auto` picks the fastest; `gpu` fails rather than fall back to the CPU
    #[arg(long, default_value = "auto", value_parser = one_of(Backend::NAMES))]
    pub backend: Backend,
    /// The GPU's passes: few wide ones, or the textbook's one for each radix-2 stage
    #[arg(long, default_value = "fused", value_parser = one_of(Schedule::NAMES))]
    pub schedule: Schedule,
    #[command(flatten)]
    pub resources: ResourceArgs,
    /// End standard error with a line of JSON that says what ran, and for how long
    #[arg(long)]
    pub stats: bool,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Engine")]
pub struct ResourceArgs {
    /// How the CPU checks a GPU's result: at random points, by computing it again, or not at all
    #[arg(long, default_value = "quick", value_parser = one_of(Verify::NAMES))]
    pub verify: Verify,
    /// Use the adapter whose name contains this; `polymul devices` lists them. Given again, it uses every card so named
    #[arg(long, value_name = "NAME")]
    pub adapter: Vec<String>,
    /// Deal the work among all cards, or all that --adapter names
    #[arg(long)]
    pub all_adapters: bool,
    /// CPU threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse::threads)]
    pub threads: Option<usize>,
    /// Bound the working memory, as in 512MiB. `mul` then takes .npy files through scratch files
    #[arg(long, value_name = "SIZE", value_parser = parse::size)]
    pub memory: Option<u64>,
    /// Bound what is taken of the GPU's own memory [default: 2GiB]
    #[arg(long, value_name = "SIZE", value_parser = parse::size)]
    pub device_memory: Option<u64>,
    /// The folder for scratch files [default: the output's]
    #[arg(long, value_name = "DIR")]
    pub scratch_dir: Option<PathBuf>,
}

impl ResourceArgs {
    pub fn builder(&self) -> EngineBuilder {
        let mut builder = Engine::builder().verify(self.verify);
        if self.all_adapters || self.adapter.len() > 1 {
            builder = builder.adapters(&self.adapter);
        } else if let [name] = &self.adapter[..] {
            builder = builder.adapter(name);
        }
        if let Some(threads) = self.threads {
            builder = builder.threads(threads);
        }
        if let Some(bytes) = self.memory {
            builder = builder.memory_budget(bytes);
        }
        if let Some(bytes) = self.device_memory {
            builder = builder.device_memory(bytes);
        }
        if let Some(folder) = &self.scratch_dir {
            builder = builder.scratch_dir(folder);
        }
        builder
    }
}

#[derive(Args)]
pub struct BenchArgs {
    /// What to time
    #[arg(long, default_value = "product")]
    pub work: Task,
    /// Terms in each operand; several may be given [default: 2^8, 2^10, ... 2^22, while a product takes under a second]
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = parse::positive_count)]
    pub len: Vec<usize>,
    /// The coefficients [default: int modulo 998244353]
    #[arg(long = "type", value_name = "TYPE")]
    pub number_type: Option<Type>,
    /// Work modulo M, a number or a field's name
    #[arg(long = "mod", value_name = "M", allow_negative_numbers = true, value_parser = parse::modulus)]
    pub modulus: Option<Modulus>,
    /// The width of signed int coefficients [default: 32]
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
    /// Draw the curves in this file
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
    /// The extension of 32 columns of --len rows onto a coset twice as large, in bit-reversed order
    Lde,
    /// Products modulo x^len + 1, 2^21 terms in all
    Negacyclic,
}

/// Where a transform modulo a prime evaluates
#[derive(Args, Clone)]
#[command(next_help_heading = "Points, with --mod")]
pub struct PointArgs {
    /// The root of unity, whose order is the number of values [default: the power of the least integer that has one]
    #[arg(long, value_name = "W", requires = "modulus", allow_negative_numbers = true, value_parser = parse::integer)]
    pub root: Option<BigInt>,
    /// Value k is the polynomial at G * W^k [default: 1]
    #[arg(long, value_name = "G", requires = "modulus", allow_negative_numbers = true, value_parser = parse::integer)]
    pub coset: Option<BigInt>,
    /// The order of the values; coefficients stay in natural order [default: natural]
    #[arg(long, value_parser = one_of(Order::NAMES))]
    pub order: Option<Order>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Type {
    Int,
    Rational,
    F32,
    F64,
    ComplexF32,
    ComplexF64,
}

impl Type {
    pub fn kind(self) -> Kind {
        let precision = match self {
            Self::Int => Precision::Integer,
            Self::Rational => Precision::Rational,
            Self::F32 | Self::ComplexF32 => Precision::Single,
            Self::F64 | Self::ComplexF64 => Precision::Double,
        };
        Kind { precision, complex: matches!(self, Self::ComplexF32 | Self::ComplexF64) }
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Coefficients")]
pub struct TypeArgs {
    /// Work modulo M: decimal, 0x..., an expression such as 119*2^23+1, or babybear, koalabear, goldilocks, mersenne31, bn254 or bls12-381
    #[arg(long = "mod", value_name = "M", allow_negative_numbers = true, value_parser = parse::modulus)]
    pub modulus: Option<Modulus>,
    /// [default: from .npy types; for text, int if all are integers, else f64 or complex-f64]
    #[arg(long = "type", value_name = "TYPE")]
    pub number_type: Option<Type>,
}

impl TypeArgs {
    /// The type that the flags settle, if they do.
    pub fn stated(&self) -> Result<Option<Type>> {
        match (&self.modulus, self.number_type) {
            (None, stated) => Ok(stated),
            (Some(_), None | Some(Type::Int)) => Ok(Some(Type::Int)),
            (Some(_), Some(_)) => {
                Err(Error::bad_input("--mod works on integers, so --type cannot be a float or rational"))
            }
        }
    }

    pub fn want(&self) -> Result<Want> {
        Ok(self.stated()?.map_or(Want::Any, |stated| match stated.kind().precision {
            Precision::Integer => Want::Integer,
            Precision::Rational => Want::Rational,
            Precision::Single => Want::Single,
            Precision::Double => Want::Double,
        }))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Reading text")]
pub struct LayoutArgs {
    /// A table's column, by name or by number from 1. Once for all tables, or once for each operand with - for none
    #[arg(long, value_name = "NAME|N")]
    pub column: Vec<String>,
    /// Read 1,5 as one and a half
    #[arg(long)]
    pub decimal_comma: bool,
    /// Take every number in reading order, whatever the rows and separators
    #[arg(long, conflicts_with = "column")]
    pub flat: bool,
    /// Pass over the first N lines of each text file
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub skip_lines: usize,
}

#[derive(Args)]
pub struct OneResult {
    /// Write to this file instead of standard output; x.npy gets NumPy's format
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

/// The flags of every verb that works on polynomials.
#[derive(Args)]
pub struct Common {
    /// Lists of coefficients, in and out, run from the highest degree down, as in numpy.polymul and MATLAB
    #[arg(long, help_heading = "Coefficients")]
    pub descending: bool,
    /// For floats: round every value of the result correctly, however wide the range of magnitudes
    #[arg(long, help_heading = "Coefficients")]
    pub exact: bool,
    #[command(flatten)]
    pub types: TypeArgs,
    #[command(flatten)]
    pub layout: LayoutArgs,
    #[command(flatten)]
    pub engine: EngineArgs,
}
