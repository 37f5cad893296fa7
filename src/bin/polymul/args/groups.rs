//! Flags that several verbs share.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use polymul::{Backend, BigInt, BigUint, Engine, EngineBuilder, Order, RootName, Schedule, Verify};

use super::{RingArgs, parse};
use crate::budget::Budget;
use polymul::files::{Error, Format, Kind, Modulus, Precision, Result, Want};

/// Parses the name of one of the library's choices.
pub(super) fn one_of<T: Copy + Send + Sync>(choices: &'static [(&'static str, T)]) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|&(name, _)| name))
        .try_map(|given| choices.iter().find(|(name, _)| *name == given).map(|&(_, choice)| choice).ok_or("unknown"))
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Engine")]
pub struct EngineArgs {
    /// Where to compute. `auto` picks the faster of GPU and CPU; `gpu` fails rather than fall back to the CPU.
    /// The variable POLYMUL_BACKEND can turn `auto` into cpu, gpu or hardware
    #[arg(long, default_value = "auto", value_parser = one_of(Backend::NAMES))]
    pub backend: Backend,
    /// How the GPU runs a transform: `fused` does several radix-2 stages in each pass, `per-stage` does one
    #[arg(long, default_value = "fused", value_parser = one_of(Schedule::NAMES))]
    pub schedule: Schedule,
    #[command(flatten)]
    pub resources: ResourceArgs,
    /// Print a final line of JSON to standard error that says what ran and how long it took
    #[arg(long)]
    pub stats: bool,
    /// Print a line of progress to standard error every second, for a log. A terminal otherwise gets a bar
    #[arg(long)]
    pub progress: bool,
}

impl EngineArgs {
    pub fn budget(&self) -> Budget {
        Budget::new(self.resources.memory, self.settled_backend())
    }

    /// Once `--require-hardware` and the environment have had their say.
    pub fn settled_backend(&self) -> Backend {
        self.resources.builder().backend(self.backend).settled_backend()
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Engine")]
pub struct ResourceArgs {
    /// How the CPU checks a GPU's result: `quick` tests it at random points, `full` recomputes it, `off` trusts it
    #[arg(long, default_value = "quick", value_parser = one_of(Verify::NAMES))]
    pub verify: Verify,
    /// Use the adapter whose name contains NAME (see `polymul devices`). Repeat the flag to use every GPU that matches
    #[arg(long, value_name = "NAME")]
    pub adapter: Vec<String>,
    /// Divide the work among all GPUs, or among all that match --adapter
    #[arg(long)]
    pub all_adapters: bool,
    /// Fail unless the work runs on a hardware GPU. A software adapter does not count, and `auto` acts as `gpu`
    #[arg(long)]
    pub require_hardware: bool,
    /// CPU threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse::threads)]
    pub threads: Option<usize>,
    /// Limit the memory, e.g. 512MiB. `mul` then reads .npy files in pieces and uses scratch files as needed; other
    /// work that does not fit is refused
    #[arg(long, value_name = "SIZE", value_parser = parse::size)]
    pub memory: Option<u64>,
    /// Limit the GPU memory that is used [default: 2GiB]
    #[arg(long, value_name = "SIZE", value_parser = parse::size)]
    pub device_memory: Option<u64>,
    /// The folder for scratch files [default: the output file's folder, or else the system's temporary folder]
    #[arg(long, value_name = "DIR")]
    pub scratch_dir: Option<PathBuf>,
}

impl ResourceArgs {
    pub fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub fn builder(&self) -> EngineBuilder {
        let mut builder = Engine::builder().verify(self.verify).require_hardware(self.require_hardware);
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

/// The evaluation points of a transform modulo a prime
#[derive(Args, Clone)]
#[command(next_help_heading = "Points, with --mod")]
pub struct PointArgs {
    /// The root of unity. Its order must equal the number of values, n [default: g^((M-1)/n) for the smallest g that
    /// gives that order]. The names plonky3, arkworks and eip4844 give the root that those take
    #[arg(long, value_name = "W", requires = "modular", allow_negative_numbers = true)]
    pub root: Option<String>,
    /// The coset shift: value k is the polynomial evaluated at G * W^k [default: 1]
    #[arg(long, value_name = "G", requires = "modular", allow_negative_numbers = true)]
    pub coset: Option<String>,
    /// The order of the values; coefficients stay in natural order [default: natural]
    #[arg(long, value_parser = one_of(Order::NAMES))]
    pub order: Option<Order>,
    /// In a 2-D .npy, transform each column (0) or each row (1) [default: each column, or the only row]
    #[arg(long, allow_negative_numbers = true, value_parser = clap::value_parser!(i8).range(-2..=1), help_heading = "Arrays")]
    pub axis: Option<i8>,
}

/// [`PointArgs`], once the modulus has given its expressions their values.
pub struct Points {
    pub root: Option<BigInt>,
    pub named_root: Option<RootName>,
    pub coset: Option<BigInt>,
    pub order: Option<Order>,
    pub axis: Option<i8>,
    pub textbook: TextbookArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Sign {
    /// The textbook's: the values at the powers of e^(2 pi i / n)
    Plus,
    /// NumPy's
    Minus,
}

#[derive(Args, Clone, Copy, Default)]
pub struct TextbookArgs {
    /// The sign of the exponent in the forward transform of floats [default: minus]
    #[arg(long, conflicts_with = "modular")]
    pub sign: Option<Sign>,
    /// Pad the input with zeros to N terms
    #[arg(long, value_name = "N", value_parser = parse::positive_count)]
    pub len: Option<usize>,
}

impl PointArgs {
    pub fn modulo(self, modulus: Option<&Modulus>, textbook: TextbookArgs) -> Result<Points> {
        let value = |flag: &str, text: Option<String>| {
            text.map(|text| parse::residue(&text, modulus).map_err(|cause| Error::bad_input(cause).at(flag)))
                .transpose()
        };
        let is_given =
            |name: &str| self.root.as_ref().is_some_and(|root| root.replace(['-', '_'], "").eq_ignore_ascii_case(name));
        let named_root = RootName::NAMES.iter().find(|(name, _)| is_given(name)).map(|&(_, root)| root);
        Ok(Points {
            root: value("--root", self.root.filter(|_| named_root.is_none()))?,
            named_root,
            coset: value("--coset", self.coset)?,
            order: self.order,
            axis: self.axis,
            textbook,
        })
    }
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
    #[arg(long = "mod", aliases = ["modulo", "modulus"], value_name = "M", group = "modular", allow_negative_numbers = true, value_parser = parse::modulus)]
    pub modulus: Option<Modulus>,
    /// The coefficient type [default: from the .npy types; for text, int if all values are integers, else f64 or
    /// complex-f64. Fractions of integers are rounded only in the result]
    #[arg(long = "type", value_name = "TYPE")]
    pub number_type: Option<Type>,
}

impl TypeArgs {
    /// As the library takes it. It is 0 if there is none.
    pub fn big_modulus(&self) -> BigUint {
        self.modulus.as_ref().map(|modulus| modulus.value.magnitude().clone()).unwrap_or_default()
    }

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
    /// The table column to read, by name or by number from 1. Give it once for all tables, or once for each operand,
    /// with - for an operand that needs none
    #[arg(long, value_name = "NAME|N")]
    pub column: Vec<String>,
    /// Read 1,5 as one and a half
    #[arg(long)]
    pub decimal_comma: bool,
    /// Read every number in order, ignoring how rows and separators arrange them
    #[arg(long, conflicts_with = "column")]
    pub flat: bool,
    /// Skip the first N lines of each text file
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub skip_lines: usize,
}

#[derive(Args)]
pub struct OneResult {
    /// Write to this file instead of standard output; a name that ends in .npy selects NumPy's format
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

/// The flags of every verb that works on polynomials.
#[derive(Args)]
pub struct Common {
    /// Read and write coefficient lists with the highest degree first, as numpy.polymul and MATLAB do
    #[arg(long, help_heading = "Coefficients")]
    pub descending: bool,
    /// For floats: round every value of the result correctly, however wide the range of magnitudes
    #[arg(long, help_heading = "Coefficients")]
    pub exact: bool,
    /// Write this format, whatever the output's name. With npy, an array can go through a pipe
    #[arg(long, value_parser = one_of(&[("npy", Format::Npy), ("text", Format::Lines)]))]
    pub format: Option<Format>,
    #[command(flatten)]
    pub types: TypeArgs,
    #[command(flatten)]
    pub ring: RingArgs,
    #[command(flatten)]
    pub layout: LayoutArgs,
    #[command(flatten)]
    pub engine: EngineArgs,
}
