//! The verbs, in the order of `--help`. The doc comments here are its text.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use clap::{Args, Subcommand};
use polymul::Part;

use super::{BenchArgs, Common, EngineArgs, LayoutArgs, OneResult, PointArgs, ResourceArgs, TextbookArgs, parse};

#[derive(Args)]
pub struct Pair {
    /// A file, - for standard input, or inline ("4x^3+5x+7", "7,5,0,4")
    #[arg(allow_hyphen_values = true)]
    pub a: OsString,
    /// The second operand, in any of the same forms
    #[arg(allow_hyphen_values = true)]
    pub b: OsString,
}

#[derive(Args)]
pub struct Unary {
    /// The polynomial: a file, - for standard input, or inline
    #[arg(allow_hyphen_values = true)]
    pub p: OsString,
    #[command(flatten)]
    pub flags: OneResult,
}

#[derive(Args)]
pub struct Binary {
    #[command(flatten)]
    pub operands: Pair,
    #[command(flatten)]
    pub flags: OneResult,
}

#[derive(Args)]
pub struct Fourier {
    /// The input, of any length: a file, - for standard input, or inline. In a 2-D .npy, each column is transformed
    #[arg(allow_hyphen_values = true)]
    pub x: OsString,
    #[command(flatten)]
    pub textbook: TextbookArgs,
    #[command(flatten)]
    pub flags: OneResult,
    #[command(flatten)]
    pub points: PointArgs,
}

#[derive(Args)]
pub struct Series {
    /// The polynomial: a file, - for standard input, or inline
    #[arg(allow_hyphen_values = true)]
    pub p: OsString,
    /// The number of terms to compute
    #[arg(long, value_name = "N", value_parser = parse::count)]
    pub len: usize,
    #[command(flatten)]
    pub flags: OneResult,
}

#[derive(Args)]
pub struct MulIntArgs {
    /// The first factors, one integer on each line: a file, - for standard input, or inline
    #[arg(allow_hyphen_values = true)]
    pub a: OsString,
    /// The second factors, one for each integer in A
    #[arg(allow_hyphen_values = true)]
    pub b: OsString,
    /// Read and write hexadecimal
    #[arg(long)]
    pub hex: bool,
    /// Write to this text file instead of standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub layout: LayoutArgs,
    #[command(flatten)]
    pub engine: EngineArgs,
}

/// Which part of a product is wanted
#[derive(Args)]
#[group(multiple = false)]
pub struct PartArgs {
    /// Only the coefficients of degree LO up to, but not including, HI
    #[arg(long, value_name = "LO..HI", value_parser = parse::range)]
    pub range: Option<Range<usize>>,
    /// The product modulo x^N - 1
    #[arg(long, value_name = "N", value_parser = parse::positive_count)]
    pub cyclic: Option<usize>,
    /// The product modulo x^N + 1
    #[arg(long, value_name = "N", value_parser = parse::positive_count)]
    pub negacyclic: Option<usize>,
}

impl From<PartArgs> for Part {
    fn from(PartArgs { range, cyclic, negacyclic }: PartArgs) -> Self {
        range.map(Self::Window).or(cyclic.map(Self::Cyclic)).or(negacyclic.map(Self::Negacyclic)).unwrap_or(Self::Whole)
    }
}

#[derive(Subcommand)]
pub enum Verb {
    /// Multiply two polynomials, or more
    #[command(after_help = "\
Examples:
  polymul mul \"4x^3+5x+7\" \"2x^7-x^6-4x^3+2\"
  polymul mul \"(x+1)^10\" x-1 x+2
  polymul mul a.txt b.txt --mod 10^9+7 -o c.txt
  polymul mul signal.csv 0.25,0.5,0.25 --column volts
  polymul mul stereo.npy filter.txt --axis 0 -o filtered.npy
  polymul mul --factors factors.txt --range 0..10001
  polymul mul a.npy b.npy --mod 998244353 --memory 1GiB -o c.npy
  mpirun -n 4 polymul mul a.npy b.npy --mod 998244353 -o c.npy --distributed")]
    Mul {
        /// A file, - for standard input, or inline ("4x^3+5x+7", "7,5,0,4")
        #[arg(allow_hyphen_values = true, required_unless_present = "factors")]
        a: Option<OsString>,
        /// The second operand, in any of the same forms
        #[arg(allow_hyphen_values = true, required_unless_present = "factors")]
        b: Option<OsString>,
        /// Any further factors
        #[arg(value_name = "C")]
        more: Vec<OsString>,
        /// A text file of further factors, one on each line
        #[arg(long, value_name = "FILE")]
        factors: Option<OsString>,
        /// In a 2-D .npy, each column (0) or each row (1) is a polynomial, with a product of its own [default: 1]
        #[arg(long, allow_negative_numbers = true, value_parser = clap::value_parser!(i8).range(-2..=1))]
        axis: Option<i8>,
        #[command(flatten)]
        part: PartArgs,
        /// Reduce the product modulo this polynomial
        #[arg(long, value_name = "F", allow_hyphen_values = true, conflicts_with = "PartArgs")]
        mod_poly: Option<OsString>,
        /// Divide the work among the MPI ranks started by mpirun or srun; each reads and writes its own part of the
        /// files
        #[arg(long, conflicts_with_all = ["more", "factors", "axis", "mod_poly", "exact", "all_adapters", "RingArgs"])]
        distributed: bool,
        #[command(flatten)]
        flags: OneResult,
    },
    /// The sum of the products of the rows of two 2-D .npy arrays
    #[command(after_help = "Example:\n  polymul dot a.npy b.npy --mod 12289 --negacyclic 1024")]
    Dot {
        #[command(flatten)]
        operands: Pair,
        /// Each column (0) or each row (1) is a polynomial
        #[arg(long, default_value = "1", allow_negative_numbers = true, value_parser = clap::value_parser!(i8).range(-2..=1))]
        axis: i8,
        #[command(flatten)]
        part: PartArgs,
        #[command(flatten)]
        flags: OneResult,
    },
    /// The cross-correlation, as numpy.correlate gives it in the mode "full"
    #[command(after_help = "Example:\n  polymul correlate 1,2,3 0,1,0.5")]
    Correlate(Binary),
    /// Multiply big integers, line by line
    #[command(after_help = "Examples:\n  polymul mul-int a.txt b.txt\n  polymul mul-int --hex ff -100")]
    MulInt(MulIntArgs),
    /// Raise a polynomial to a power
    #[command(
        after_help = "Examples:\n  polymul pow \"x+1\" 10\n  polymul pow x 10^18 --mod-poly \"x^2-x-1\" --mod 10^9+7\n  polymul pow 1+2x -1 --mod 16 --mod-poly x^3-1\n  polymul pow 1-x 2/5 --len 3"
    )]
    Pow {
        /// The polynomial: a file, - for standard input, or inline
        #[arg(allow_hyphen_values = true)]
        p: OsString,
        /// The exponent. It may be negative with --mod-poly, and negative or a fraction with --len
        #[arg(allow_hyphen_values = true, value_parser = parse::exponent)]
        k: parse::Exponent,
        /// Compute only the first N terms; the exponent may then be of any size
        #[arg(long, value_name = "N", value_parser = parse::count)]
        len: Option<usize>,
        /// Reduce the power modulo this polynomial; the exponent may then be of any size
        #[arg(long, value_name = "F", allow_hyphen_values = true, conflicts_with = "len")]
        mod_poly: Option<OsString>,
        #[command(flatten)]
        flags: OneResult,
    },
    /// Say whether C is A times B, in linear time: status 0 if it is, and 1 if not
    #[command(after_help = "Example:\n  polymul verify a.npy b.npy c.npy --mod 998244353 --memory 128MiB")]
    Verify {
        #[command(flatten)]
        operands: Pair,
        /// The product, or the part of it that the flags name
        #[arg(allow_hyphen_values = true)]
        c: OsString,
        #[command(flatten)]
        part: PartArgs,
        #[command(flatten)]
        common: Common,
    },
    /// The discrete Fourier transform, with NumPy's sign and scaling; with --mod, the NTT modulo that prime
    #[command(
        after_help = "Examples:\n  polymul fft 3,4,-2,1\n  polymul fft 4x^3+5x+7 --sign plus --len 8\n  polymul fft x.npy --mod 998244353 -o y.npy\n  polymul fft 1,2,3,4 --mod 17 --root 4 --coset 3 --order bit-reversed"
    )]
    Fft(Fourier),
    /// The inverse of fft
    #[command(after_help = "Example:\n  polymul ifft 6,5-3i,-4,5+3i")]
    Ifft(Fourier),
    /// Low-degree extension modulo a prime: from values at the n-th roots of unity to K*n values on a coset
    #[command(after_help = "Example:\n  polymul extend trace.npy --mod babybear --factor 2 --coset 31 -o lde.npy")]
    Extend {
        /// The values at the powers of W^K: a file, - for standard input, or inline. In a 2-D .npy, each column is
        /// extended
        #[arg(allow_hyphen_values = true)]
        x: OsString,
        /// The blow-up factor: the output has K times as many values as the input
        #[arg(long, value_name = "K", requires = "modular", value_parser = parse::positive_count)]
        factor: usize,
        #[command(flatten)]
        flags: OneResult,
        #[command(flatten)]
        points: PointArgs,
    },
    /// Add two polynomials
    #[command(after_help = "Example:\n  polymul add \"x^2+1\" \"2x-5\"")]
    Add(Binary),
    /// Subtract the second polynomial from the first
    #[command(after_help = "Example:\n  polymul sub \"x^2+1\" \"2x-5\"")]
    Sub(Binary),
    /// Multiply two lists of the same length, term by term
    #[command(after_help = "Example:\n  polymul pointwise 1,2,3 4,5,6")]
    Pointwise(Binary),
    /// Multiply a polynomial by a number
    #[command(after_help = "Example:\n  polymul scale \"x^2+1\" -3")]
    Scale {
        /// The polynomial: a file, - for standard input, or inline
        #[arg(allow_hyphen_values = true)]
        p: OsString,
        /// The factor, a single number
        #[arg(allow_hyphen_values = true)]
        c: OsString,
        #[command(flatten)]
        flags: OneResult,
    },
    /// The inverse of every value in a list
    #[command(after_help = "Example:\n  polymul batch-inverse 1,2,3 --mod 17")]
    BatchInverse {
        /// The values: a file, - for standard input, or inline
        #[arg(allow_hyphen_values = true)]
        x: OsString,
        #[command(flatten)]
        flags: OneResult,
    },
    /// The residues of integers modulo each prime of --moduli, a row for each
    #[command(after_help = "Example:\n  polymul to-residues 30,-1 --moduli 17,97")]
    ToResidues {
        /// The integers: a file, - for standard input, or inline
        #[arg(allow_hyphen_values = true)]
        x: OsString,
        #[command(flatten)]
        flags: OneResult,
    },
    /// The integers that have these residues
    #[command(after_help = "Example:\n  polymul from-residues r.npy --moduli 17,97 --centred")]
    FromResidues {
        /// A row for each prime of --moduli: a file, - for standard input, or inline
        #[arg(allow_hyphen_values = true)]
        x: OsString,
        /// Give the integers nearest to 0, instead of those from 0 up
        #[arg(long, alias = "centered")]
        centred: bool,
        #[command(flatten)]
        flags: OneResult,
    },
    /// Evaluate a polynomial at the given points
    #[command(after_help = "Example:\n  polymul eval \"x^3-2x^2+4x+3\" 0,1,-1,10")]
    Eval {
        /// The polynomial: a file, - for standard input, or inline
        #[arg(allow_hyphen_values = true)]
        p: OsString,
        /// The points, as a list of numbers
        #[arg(allow_hyphen_values = true)]
        points: OsString,
        #[command(flatten)]
        flags: OneResult,
    },
    /// The polynomial that has the given values at the given points
    #[command(
        after_help = "Examples:\n  polymul interpolate 1,2,3 2,5,10 --mod 101\n  polymul interpolate 0,1,2 0,1,3"
    )]
    Interpolate {
        /// Distinct points: a file, - for standard input, or inline
        #[arg(allow_hyphen_values = true)]
        xs: OsString,
        /// The value at each point
        #[arg(allow_hyphen_values = true)]
        ys: OsString,
        #[command(flatten)]
        flags: OneResult,
    },
    /// The monic polynomial with these roots
    #[command(after_help = "Example:\n  polymul from-roots 1,2,3")]
    FromRoots {
        /// A file, - for standard input, or inline
        #[arg(allow_hyphen_values = true)]
        roots: OsString,
        #[command(flatten)]
        flags: OneResult,
    },
    /// Divide with remainder
    #[command(after_help = "Example:\n  polymul divrem a.txt \"x^2+1\" --mod 101 --quotient q.txt --remainder r.txt")]
    Divrem {
        #[command(flatten)]
        operands: Pair,
        /// The file for the quotient
        #[arg(long, value_name = "Q", default_value = "-")]
        quotient: PathBuf,
        /// The file for the remainder
        #[arg(long, value_name = "R", default_value = "-")]
        remainder: PathBuf,
        #[command(flatten)]
        common: Common,
    },
    /// The greatest common divisor. It is monic, except over the integers, where its leading term is positive
    #[command(after_help = "Example:\n  polymul gcd \"x^2-1\" \"x^2+2x+1\"")]
    Gcd(Binary),
    /// The polynomial P(x + C)
    #[command(after_help = "Example:\n  polymul shift \"x^3\" -1")]
    Shift {
        /// The polynomial: a file, - for standard input, or inline
        #[arg(allow_hyphen_values = true)]
        p: OsString,
        /// The shift, a single number
        #[arg(allow_hyphen_values = true)]
        c: OsString,
        #[command(flatten)]
        flags: OneResult,
    },
    /// The composition P(Q)
    #[command(after_help = "Example:\n  polymul compose x^2+1 2x+1")]
    Compose {
        /// The outer polynomial: a file, - for standard input, or inline
        #[arg(allow_hyphen_values = true)]
        p: OsString,
        /// The inner polynomial: a file, - for standard input, or inline
        #[arg(allow_hyphen_values = true)]
        q: OsString,
        /// Compute only the first N terms
        #[arg(long, value_name = "N", value_parser = parse::count)]
        len: Option<usize>,
        #[command(flatten)]
        flags: OneResult,
    },
    /// The derivative
    #[command(after_help = "Example:\n  polymul derivative x^3+2x")]
    Derivative(Unary),
    /// The integral whose constant term is 0
    #[command(after_help = "Example:\n  polymul integral 3x^2+2")]
    Integral(Unary),
    /// The first terms of the power series 1/P
    #[command(after_help = "Example:\n  polymul inv-series \"1-x-x^2\" --len 10")]
    InvSeries(Series),
    /// The first terms of the power series exp(P)
    #[command(after_help = "Example:\n  polymul exp-series x --len 6")]
    ExpSeries(Series),
    /// The first terms of the power series log(P)
    #[command(after_help = "Example:\n  polymul log-series \"1+x\" --len 6 --mod 998244353")]
    LogSeries(Series),
    /// The first terms of the power series whose square is P
    #[command(after_help = "Example:\n  polymul sqrt-series \"1-4x\" --len 6")]
    SqrtSeries(Series),
    /// The first terms of the power series R with P(R) = x
    #[command(after_help = "Example:\n  polymul revert x-x^2 --len 6")]
    Revert(Series),
    /// Multiply two million-term polynomials; check, time and explain the work
    #[command(after_help = "\
Examples:
  polymul demo
  polymul demo --backend gpu --schedule per-stage
  polymul demo \"4x^3+5x+7\" \"2x^7-x^6-4x^3+2\"")]
    Demo {
        /// Show each step of the textbook's method instead, on two short polynomials
        #[arg(allow_hyphen_values = true, requires = "b", conflicts_with = "len")]
        a: Option<OsString>,
        /// The second polynomial
        #[arg(allow_hyphen_values = true)]
        b: Option<OsString>,
        /// Terms in each operand
        #[arg(long, value_name = "N", default_value = "2^20", value_parser = parse::positive_count)]
        len: usize,
        #[command(flatten)]
        engine: EngineArgs,
    },
    /// List the GPU adapters, best first
    #[command(after_help = "Example:\n  polymul devices --json")]
    Devices {
        /// Print one JSON array
        #[arg(long)]
        json: bool,
    },
    /// Compare every lane, schedule and threshold with the CPU on each adapter, and report any difference
    #[command(after_help = "Example:\n  polymul self-test --json > report.json")]
    SelfTest {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        /// With cpu, compare each instruction set of this processor with the reference instead, which needs no adapter
        #[arg(long, default_value = "gpu", value_parser = ["gpu", "cpu"])]
        backend: String,
        /// Fail unless there is a hardware GPU, and test no software adapter
        #[arg(long)]
        require_hardware: bool,
        /// Test only the adapters whose names contain this
        #[arg(long, value_name = "NAME")]
        adapter: Option<String>,
        /// Skip the cases whose results have more terms than this [default: none, or 2^18 on a software adapter, or
        /// 2^13 + 2 on the CPU]
        #[arg(long, value_name = "N", value_parser = parse::positive_count)]
        max_len: Option<usize>,
    },
    /// Time products or transforms on the GPU and the CPU, side by side
    #[command(after_help = "\
Examples:
  polymul bench --svg curves.svg
  polymul bench --work lde --mod babybear
  polymul bench --type f32,f64 --len 2^8..2^22 --csv
  polymul bench --json > run.json
  polymul bench --baseline run.json --tolerance 15
  polymul bench --from laptop.json --from server.json --svg both.svg
  polymul bench --bits 256 --len 2^12,2^16 --backend cpu --json")]
    Bench(BenchArgs),
    /// Measure the GPU, and save its best workgroup sizes and the length from which `auto` should use it
    #[command(after_help = "Example:\n  polymul tune")]
    Tune(ResourceArgs),
    /// Print a shell completion script
    #[command(after_help = "Example:\n  polymul completions bash > ~/.local/share/bash-completion/completions/polymul")]
    Completions {
        /// The shell that will run it
        shell: clap_complete::Shell,
    },
}
