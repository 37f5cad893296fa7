//! What is multiplied, and how it is timed.

use std::fmt;
use std::time::{Duration, Instant};

use clap::ValueEnum;
use polymul::{BigInt, Coefficient, Complex, Engine, Ring, Stats};

use crate::args::{BenchArgs, Type, TypeArgs};
use crate::domain::Domain;
use crate::io::{Error, Result};
use crate::verbs::operation::carry_bits;
use crate::verbs::sample::{PRIME, Sample, Sampled, Values};

const DEFAULT_BITS: usize = 32;
/// A product is repeated at least this often,
const MIN_RUNS: usize = 5;
/// and until this much time has passed.
const MIN_TIME: Duration = Duration::from_millis(250);

/// The coefficients that the flags ask for.
pub struct Work {
    number_type: Type,
    pub values: Values,
}

pub struct Timing {
    pub median: Duration,
    /// Of the run that took the median time.
    pub stats: Stats,
    pub runs: usize,
}

/// Operands of one length, whatever their type.
pub trait Workload {
    /// Times warm products, and checks each.
    fn time(&mut self, engine: &Engine) -> Result<Timing>;
}

impl Work {
    pub fn new(flags: &BenchArgs) -> Result<Self> {
        let stated = TypeArgs { modulus: flags.modulus, number_type: flags.number_type }.stated()?;
        let values = match (stated, flags.modulus, flags.bits) {
            (_, Some(modulus), _) => Values::Residues(modulus),
            (None, _, None) => Values::Residues(PRIME),
            (None | Some(Type::Int), _, bits) => Values::Signed(bits.unwrap_or(DEFAULT_BITS)),
            (_, _, None) => Values::Floats,
            _ => return Err(Error::bad_input("--bits is the width of integers, so --type cannot be a float")),
        };
        Ok(Self { number_type: stated.unwrap_or(Type::Int), values })
    }

    /// As `--type` spells it.
    pub fn type_name(&self) -> String {
        self.number_type.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
    }

    pub fn of_len(&self, len: usize) -> Result<Box<dyn Workload>> {
        let domain = match self.values {
            Values::Residues(modulus) => Domain::residues(modulus),
            Values::Signed(bits) => Domain::integers(2 * bits as u64 - 1 + carry_bits(len as u128)),
            Values::Floats => Domain::floats(self.number_type.kind()),
        };
        match domain {
            Domain::Residues32(modulus) => self.in_ring::<u32>(len, move |engine| engine.ring_mod(modulus)),
            Domain::Residues64(modulus) => self.in_ring::<u64>(len, move |engine| engine.ring_mod(modulus)),
            Domain::I64 => self.of_type::<i64>(len),
            Domain::I128 => self.of_type::<i128>(len),
            Domain::Big => self.of_type::<BigInt>(len),
            Domain::F32 => self.of_type::<f32>(len),
            Domain::F64 => self.of_type::<f64>(len),
            Domain::ComplexF32 => self.of_type::<Complex<f32>>(len),
            Domain::ComplexF64 => self.of_type::<Complex<f64>>(len),
        }
    }

    fn of_type<T: Coefficient + Sampled>(&self, len: usize) -> Result<Box<dyn Workload>> {
        self.in_ring::<T>(len, |engine| Ok(engine.ring()))
    }

    fn in_ring<T: Coefficient + Sampled>(
        &self,
        len: usize,
        ring: impl Fn(&Engine) -> polymul::Result<Ring<T>> + 'static,
    ) -> Result<Box<dyn Workload>> {
        Ok(Box::new(Products { sample: Sample::new(len, self.values)?, ring, checked: None }))
    }
}

impl fmt::Display for Work {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.values {
            Values::Residues(modulus) => write!(f, "Products modulo {modulus}"),
            Values::Signed(bits) => write!(f, "Products of signed {bits}-bit integers"),
            Values::Floats => write!(f, "Products of {}", self.type_name()),
        }
    }
}

struct Products<T, R> {
    sample: Sample<T>,
    ring: R,
    /// A product that has passed the check, to which most others are equal.
    checked: Option<Vec<T>>,
}

impl<T: Coefficient + Sampled, R: Fn(&Engine) -> polymul::Result<Ring<T>>> Workload for Products<T, R> {
    fn time(&mut self, engine: &Engine) -> Result<Timing> {
        let ring = (self.ring)(engine)?;
        median_of(engine, &mut || {
            let start = Instant::now();
            let product = ring.multiply(&self.sample.a, &self.sample.b)?;
            let time = start.elapsed();
            if self.checked.as_ref() != Some(&product) {
                self.sample.check(&product)?;
                self.checked = Some(product);
            }
            Ok(time)
        })
    }
}

fn median_of(engine: &Engine, run: &mut dyn FnMut() -> Result<Duration>) -> Result<Timing> {
    // The first run makes the tables and compiles the shaders.
    run()?;
    engine.take_stats();
    let (start, mut runs) = (Instant::now(), Vec::new());
    while runs.len() < MIN_RUNS || start.elapsed() < MIN_TIME {
        runs.push((run()?, engine.take_stats()));
    }
    runs.sort_by_key(|(time, _)| *time);
    let count = runs.len();
    let (median, stats) = runs.swap_remove(count / 2);
    Ok(Timing { median, stats, runs: count })
}
