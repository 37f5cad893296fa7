//! Benchmark workloads on residues, stored in the integer type that a user would choose for the modulus.

use std::time::Instant;

use polymul::{Backend, BigInt, BigUint, Engine, Integer, Order, Part, Ring, U256};

use super::timing::{Timing, Workload, median_of};
use crate::args::Task;
use crate::budget::check_room;
use polymul::files::{Error, Modulus, Result};

pub const NEGACYCLIC_TERMS: usize = 1 << 21;
pub const COLUMNS: usize = 32;
const FACTOR: usize = 2;
/// Any coset costs the same.
const COSET: u32 = 31;
const SEED: u64 = 1;

pub fn workload(task: Task, modulus: &Modulus, len: usize) -> Result<Box<dyn Workload>> {
    match (&modulus.value - 1u8).bits() {
        ..=32 => Residues::drawn(task, modulus, len, |words| words[0]),
        33..=64 => Residues::drawn(task, modulus, len, |words| bytemuck::cast::<_, u64>([words[0], words[1]])),
        65..=256 => Residues::drawn(task, modulus, len, |words| {
            bytemuck::cast::<[u32; 8], U256>(std::array::from_fn(|at| words.get(at).copied().unwrap_or(0)))
        }),
        _ => Residues::drawn(task, modulus, len, |words| BigInt::from(BigUint::from_slice(words))),
    }
}

struct Residues<T> {
    task: Task,
    modulus: BigInt,
    len: usize,
    a: Vec<T>,
    b: Vec<T>,
    /// A result that has passed the check, to which the others are equal.
    checked: Option<Vec<T>>,
}

impl<T: Integer + Into<BigInt>> Residues<T> {
    fn drawn(task: Task, modulus: &Modulus, len: usize, from_words: fn(&[u32]) -> T) -> Result<Box<dyn Workload>> {
        let lens = match task {
            Task::Product => [len; 2],
            Task::Ntt => [len, 0],
            Task::Lde => [len.saturating_mul(COLUMNS), 0],
            Task::Negacyclic => [(NEGACYCLIC_TERMS / len).max(1) * len; 2],
        };
        let (mut rng, largest) = (fastrand::Rng::with_seed(SEED), (modulus.value.magnitude() - 1u8).to_u32_digits());
        let (top, mut words) = (largest.last().copied().unwrap_or(0), vec![0; largest.len().max(1)]);
        check_room::<u32>(lens[0].saturating_mul(6 * words.len()))?;
        let mut draw = |_| {
            words.fill_with(|| rng.u32(..));
            words[largest.len().saturating_sub(1)] = if largest.len() > 1 { rng.u32(..top) } else { rng.u32(..=top) };
            from_words(&words)
        };
        let [a, b] = lens.map(|len| (0..len).map(&mut draw).collect());
        Ok(Box::new(Self { task, modulus: modulus.value.clone(), len, a, b, checked: None }))
    }

    /// Horner's rule, which shares no code with the library.
    fn value(&self, terms: &[T], x: &BigInt) -> BigInt {
        let modulus = &self.modulus;
        match u64::try_from(modulus).ok().zip(u64::try_from(x).ok()) {
            Some((modulus, x)) => {
                let word = |term: &T| u128::try_from(term.clone().into()).unwrap_or(0);
                terms.iter().rev().fold(0, |sum, term| (sum * u128::from(x) + word(term)) % u128::from(modulus)).into()
            }
            None => terms.iter().rev().fold(BigInt::ZERO, |sum, term| (sum * x + term.clone().into()) % modulus),
        }
    }

    /// A product by its value at a random point. Other work by another way to the same terms, on the CPU.
    fn is_right(&self, result: &[T]) -> polymul::Result<bool> {
        let ring: Ring<T> = Engine::builder().backend(Backend::Cpu).build()?.ring_mod_big(self.modulus.magnitude())?;
        let (Self { a, b, len, modulus, .. }, mut terms) = (self, result.to_vec());
        Ok(match self.task {
            Task::Product => {
                // The powers of a unit never vanish, so every term counts.
                let points = (0..64).map(|_| BigInt::from(fastrand::u128(..)) % modulus);
                let x = &points.into_iter().find(|x| x.modinv(modulus).is_some()).unwrap_or(1.into());
                let [a, b, c] = [&a[..], b, result].map(|terms| self.value(terms, x));
                result.len() == 2 * len - 1 && a * b % modulus == c
            }
            Task::Ntt => {
                ring.ntt().inverse(&mut terms)?;
                terms == *a && result[0].clone().into() == self.value(a, &1.into())
            }
            Task::Lde => {
                ring.ntt().columns(COLUMNS).coset(COSET).order(Order::BitReversed).inverse(&mut terms)?;
                let (low, high) = terms.split_at_mut(a.len());
                ring.ntt().columns(COLUMNS).forward(low)?;
                low == a && high.iter().all(T::is_zero)
            }
            Task::Negacyclic => {
                let window = |range| ring.product(a, b).batch(a.len() / len).part(Part::Window(range)).compute();
                ring.sub(&window(0..*len)?, &window(*len..2 * len)?)? == result
            }
        })
    }
}

impl<T: Integer + Into<BigInt>> Workload for Residues<T> {
    fn time(&mut self, engine: &Engine) -> Result<Timing> {
        let ring = engine.ring_mod_big(self.modulus.magnitude())?;
        median_of(engine, &mut || {
            let Self { a, b, len, .. } = &*self;
            let mut in_place = if self.task == Task::Ntt { a.clone() } else { Vec::new() };
            let start = Instant::now();
            let result = match self.task {
                Task::Product => ring.multiply(a, b),
                Task::Ntt => ring.ntt().forward(&mut in_place).map(|()| in_place),
                Task::Lde => ring.ntt().columns(COLUMNS).coset(COSET).order(Order::BitReversed).extend(a, FACTOR),
                Task::Negacyclic => ring.product(a, b).batch(a.len() / len).part(Part::Negacyclic(*len)).compute(),
            }?;
            let time = start.elapsed();
            let bytes = (a.len() + b.len() + result.len()) as u64 * (&self.modulus - 1u8).bits().div_ceil(32) * 4;
            if self.checked.as_ref() != Some(&result) {
                self.is_right(&result)?.then_some(()).ok_or_else(|| Error::Failed("the result is wrong".into()))?;
                self.checked = Some(result);
            }
            Ok((time, bytes))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_check_sees_one_wrong_term() {
        let (engine, modulus) = (Engine::builder().backend(Backend::Cpu).build().unwrap(), BigInt::from(998_244_353));
        for task in [Task::Product, Task::Ntt, Task::Lde, Task::Negacyclic] {
            let terms = Vec::from_iter(0..if task == Task::Lde { 8 * COLUMNS as u32 } else { 8 });
            let mut work =
                Residues { task, modulus: modulus.clone(), len: 8, a: terms.clone(), b: terms, checked: None };
            work.time(&engine).unwrap();
            let mut result = work.checked.take().unwrap();
            result[5] ^= 1;
            assert!(!work.is_right(&result).unwrap(), "{task:?}");
        }
    }
}
