//! The work that the flags ask for.

use std::time::Instant;

use clap::ValueEnum;
use clap::builder::PossibleValue;
use polymul::{BigInt, Coefficient, Complex, Engine};
use serde_json::{Value, json};

use super::fields;
use super::measurement::Measurement;
use super::timing::{Timing, Workload, median_of};
use crate::args::{BenchArgs, Task, Type, TypeArgs, parse};
use crate::domain::Domain;
use crate::verbs::operation::carry_bits;
use crate::verbs::sample::{PRIME, Sample, Sampled, Values};
use polymul::files::{Error, Modulus, Result};

const DEFAULT_BITS: usize = 32;
const MAX_DEFAULT_ROWS: usize = 1 << 18;

pub struct Benchmark {
    number_type: Type,
    pub task: Task,
    /// One of these for integers, and neither for floats.
    pub modulus: Option<Modulus>,
    pub bits: Option<usize>,
}

impl Benchmark {
    /// One for each type. A modulus and a width apply to the integers among several types.
    pub fn all(flags: &BenchArgs) -> Result<Vec<Self>> {
        let types = if flags.types.is_empty() { vec![None] } else { flags.types.iter().copied().map(Some).collect() };
        let work = |number_type: Option<Type>| match number_type {
            Some(other) if other != Type::Int && flags.types.contains(&Type::Int) => {
                Self::new(Task::Product, number_type, None, None)
            }
            _ => Self::new(flags.work.unwrap_or(Task::Product), number_type, flags.modulus.clone(), flags.bits),
        };
        types.into_iter().map(work).collect()
    }

    /// That of a saved measurement.
    pub fn of(saved: &Measurement) -> Result<Self> {
        let unknown = |key: &str| Error::bad_input(format!("the baseline has a {key} that this polymul does not know"));
        let task = Task::from_str(saved.text("work"), false).map_err(|_| unknown("work"))?;
        let number_type = Type::from_str(saved.text("type"), false).map_err(|_| unknown("type"))?;
        let modulus = saved.0["modulus"].as_str().map(parse::modulus).transpose().map_err(|_| unknown("modulus"))?;
        let bits = saved.0["bits"].as_u64().map(|bits| parse::positive_count(&bits.to_string())).transpose();
        Self::new(task, Some(number_type), modulus, bits.map_err(|_| unknown("width"))?)
    }

    fn new(task: Task, number_type: Option<Type>, modulus: Option<Modulus>, bits: Option<usize>) -> Result<Self> {
        let stated = TypeArgs { modulus: modulus.clone(), number_type }.stated()?;
        let (modulus, bits) = match (stated, &modulus, bits) {
            (_, Some(modulus), _) => (Some(modulus.clone()), None),
            (None, _, None) => (Some(Modulus::new(PRIME.into())), None),
            _ if task != Task::Product => {
                return Err(Error::bad_input("this --work is modulo a number: pass --mod alone"));
            }
            (Some(Type::Rational), ..) => {
                return Err(Error::bad_input("bench has no work on fractions; use --type int"));
            }
            (None | Some(Type::Int), _, bits) => (None, Some(bits.unwrap_or(DEFAULT_BITS))),
            (_, _, None) => (None, None),
            _ => return Err(Error::bad_input("--bits is the width of integers, so --type cannot be a float")),
        };
        Ok(Self { number_type: stated.unwrap_or(Type::Int), task, modulus, bits })
    }

    /// The fields that name it in a measurement.
    pub fn fields(&self) -> Value {
        let name = |value: Option<PossibleValue>| value.map(|value| value.get_name().to_owned());
        let mut fields =
            json!({"work": name(self.task.to_possible_value()), "type": name(self.number_type.to_possible_value())});
        match (&self.modulus, self.bits) {
            // As text, since many readers of JSON round large numbers.
            (Some(modulus), _) => fields["modulus"] = modulus.digits.clone().into(),
            (_, Some(bits)) => fields["bits"] = bits.into(),
            _ => {}
        }
        fields
    }

    /// Whether this is one of the default lengths.
    pub fn suits(&self, len: usize) -> bool {
        let has_root =
            |order: usize| self.modulus.as_ref().is_some_and(|modulus| (&modulus.value - 1) % order == BigInt::ZERO);
        match self.task {
            Task::Product => true,
            Task::Ntt => has_root(len),
            Task::Lde => has_root(2 * len) && len <= MAX_DEFAULT_ROWS,
            Task::Negacyclic => len <= fields::NEGACYCLIC_TERMS,
        }
    }

    /// About the memory that the operands, a result and the result that it is compared with take.
    pub fn bytes(&self, len: usize) -> u64 {
        let terms = match self.task {
            Task::Product | Task::Ntt => len,
            Task::Lde => len.saturating_mul(fields::COLUMNS),
            Task::Negacyclic => len.max(fields::NEGACYCLIC_TERMS),
        };
        let bits = self.modulus.as_ref().map(|modulus| (&modulus.value - 1u8).bits());
        let term_bytes = match bits.or(self.bits.map(|bits| 2 * bits as u64 + carry_bits(len as u128))) {
            Some(bits @ ..=128) => bits.max(32).next_power_of_two() / 8,
            Some(bits) => bits / 8 + 2 * size_of::<BigInt>() as u64,
            None => size_of::<Complex<f64>>() as u64,
        };
        (terms as u64).saturating_mul(6 * term_bytes)
    }

    pub fn of_len(&self, len: usize) -> Result<Box<dyn Workload>> {
        match (&self.modulus, self.bits, self.number_type) {
            (Some(modulus), ..) => fields::workload(self.task, modulus, len),
            (_, Some(bits), _) => match Domain::integers(2 * bits as u64 - 1 + carry_bits(len as u128)) {
                Domain::I64 => self.of_type::<i64>(len),
                Domain::I128 => self.of_type::<i128>(len),
                _ => self.of_type::<BigInt>(len),
            },
            (.., Type::F32) => self.of_type::<f32>(len),
            (.., Type::ComplexF32) => self.of_type::<Complex<f32>>(len),
            (.., Type::ComplexF64) => self.of_type::<Complex<f64>>(len),
            _ => self.of_type::<f64>(len),
        }
    }

    fn of_type<T: Coefficient + Sampled>(&self, len: usize) -> Result<Box<dyn Workload>> {
        let values = self.bits.map_or(Values::Floats, Values::Signed);
        let words = |bits: u64| bits.div_ceil(32) * 4;
        let widths = self.bits.map(|bits| words(bits as u64) + words(2 * bits as u64 + carry_bits(len as u128)));
        let bytes = (2 * len as u64).saturating_mul(widths.unwrap_or(2 * size_of::<T>() as u64));
        Ok(Box::new(Products::<T> { sample: Sample::new(len, values)?, bytes, checked: None }))
    }
}

struct Products<T> {
    sample: Sample<T>,
    /// Of the operands and the product, as a GPU would take and give them.
    bytes: u64,
    /// A product that has passed the check, to which most others are equal.
    checked: Option<Vec<T>>,
}

impl<T: Coefficient + Sampled> Workload for Products<T> {
    fn time(&mut self, engine: &Engine) -> Result<Timing> {
        let ring = engine.ring();
        median_of(engine, &mut || {
            let start = Instant::now();
            let product = ring.multiply(&self.sample.a, &self.sample.b)?;
            let time = start.elapsed();
            if self.checked.as_ref() != Some(&product) {
                self.sample.check(&product)?;
                self.checked = Some(product);
            }
            Ok((time, self.bytes))
        })
    }
}
