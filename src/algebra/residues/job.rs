//! The context in which algorithms on residues run. It provides their modular arithmetic and polynomial products.

use crate::cpu::{self, once};
use crate::error::Error;
use crate::execution::{Job, Request};
use crate::lanes::{Arithmetic, Lane, Modular, Odd256, Prime, Words};
use crate::lean::MapBoth;
use crate::lowering::{Rules, multiply_in};
use crate::plan::{Keep, Shape};
use crate::runtime::memory::Buffer;
use crate::runtime::threads::pieces;
use crate::stop::Result;
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use num_bigint::BigUint;

/// Evaluates an expression with a name bound to arithmetic that suits any modulus of the rules' size.
macro_rules! with_ring {
    ($rules:expr, |$ring:ident| $body:expr) => {{
        use $crate::lanes::{Limbs, Wide};
        use $crate::runtime::thresholds::{MAX_WIDE_LIMBS, WIDE_LIMBS};
        let wide = $rules.wide.as_deref();
        let limbs = wide.map_or(0, |wide| wide.value().iter_u64_digits().len());
        match ($rules.modulus, wide.and_then(|wide| wide.odd), wide) {
            (Some($ring), ..) => $body,
            (_, Some($ring), _) => $body,
            (.., Some(wide)) if limbs <= WIDE_LIMBS => {
                let $ring = Wide::<WIDE_LIMBS>(Limbs::of(wide.value()));
                $body
            }
            (.., Some(wide)) if limbs <= MAX_WIDE_LIMBS => {
                let $ring = Wide::<MAX_WIDE_LIMBS>(Limbs::of(wide.value()));
                $body
            }
            _ => Err($crate::stop::Stop::invalid(format!(
                "this needs a modulus of at most {} bits",
                64 * MAX_WIDE_LIMBS
            ))),
        }
    }};
}
pub(in crate::algebra) use with_ring;

pub fn number(value: impl Pod) -> BigUint {
    BigUint::from_slice(cast_slice(&[value]))
}

fn low_limb(value: impl Pod) -> u64 {
    cast_slice::<_, u32>(&[value]).iter().rev().fold(0, |high, &word| high << 32 | u64::from(word))
}

/// The cofactors of Euclid's algorithm alternate in sign, so their magnitudes are enough.
fn word_inverse(value: u64, modulus: u64) -> Option<u64> {
    let (mut rests, mut cofactors, mut is_negative) = ([modulus, value], [0, 1], false);
    while rests[1] > 1 {
        let quotient = rests[0] / rests[1];
        rests = [rests[1], rests[0] - quotient * rests[1]];
        (cofactors, is_negative) = ([cofactors[1], cofactors[0] + quotient * cofactors[1]], !is_negative);
    }
    (rests[1] == 1).then(|| if is_negative { modulus - cofactors[1] } else { cofactors[1] })
}

/// As many terms as fit, and then zeros.
#[inline(always)]
pub fn copy_padded<V: Copy + Default>(from: &[V], to: &mut [V]) {
    let (head, tail) = to.split_at_mut(from.len().min(to.len()));
    head.copy_from_slice(&from[..head.len()]);
    tail.fill(V::default());
}

/// A job in a ring of residues. As with a job, a buffer is charged to the copy that takes it and to later copies.
#[derive(Clone, Copy)]
pub struct ModularJob<'a, R> {
    pub job: Job<'a>,
    pub ring: R,
    pub rules: &'a Rules,
}

impl<'a, R: Modular> ModularJob<'a, R> {
    /// For a step that is `taken` of `parts` equal parts of the progress.
    pub fn part(self, taken: usize, parts: usize) -> Self {
        Self { job: self.job.part(taken, parts), ..self }
    }

    pub fn buffer(&mut self, len: usize) -> Result<Buffer<'a, R::Value>> {
        self.job.buffer(len, 1)
    }

    pub fn reversed(&mut self, terms: &[R::Value]) -> Result<Buffer<'a, R::Value>> {
        let mut reversed = self.buffer(terms.len())?;
        reversed.iter_mut().zip(terms.iter().rev()).for_each(|(to, from)| *to = *from);
        Ok(reversed)
    }

    pub fn reduce(&mut self, given: Words) -> Result<Buffer<'a, R::Value>> {
        let mut residues = self.buffer(given.len())?;
        self.reduce_into(given, &mut residues);
        Ok(residues)
    }

    pub fn reduce_into(&self, given: Words, residues: &mut [R::Value]) {
        match &self.rules.prime.filter(|&prime| Lane::Prime(prime).width() == R::WIDTH) {
            Some(prime) => cpu::reduce(self.job.cpu().set, prime, given, cast_slice_mut(residues)),
            None => pieces(residues, 1, |first, residues| {
                for (residue, integer) in residues.iter_mut().zip(given.slice(first..given.len()).iter()) {
                    let is_plain = given.width == R::WIDTH && !given.signed && self.ring.is_reduced(R::value(integer));
                    *residue = if is_plain { R::value(integer) } else { self.ring.reduce_words(integer, given.signed) };
                }
            }),
        }
    }

    #[inline]
    pub fn residue(&self, integer: usize) -> R::Value {
        self.ring.reduce_words(cast_slice(&[integer]), false)
    }

    /// By Euclid's algorithm, as the modulus need not be prime.
    pub fn inverse(&self, value: R::Value) -> Result<R::Value> {
        let narrow = self.rules.modulus.and_then(|modulus| u64::try_from(modulus.value()).ok());
        if let Some(inverse) = narrow.and_then(|modulus| word_inverse(low_limb(value), modulus)) {
            return Ok(R::value(cast_slice(&[inverse])));
        }
        let (value, modulus) = (number(value), self.rules.big_modulus());
        match (value.modinv(&modulus), u64::try_from(&value), self.rules.modulus) {
            (Some(inverse), ..) => Ok(R::value(&inverse.to_u32_digits())),
            (_, Ok(value), Some(modulus)) => Err(Error::NotInvertible { value, modulus: modulus.value() }.into()),
            _ => Err(Error::NotInvertibleWide { value: value.into(), modulus: modulus.into() }.into()),
        }
    }

    /// Runs `work`, which must be `#[inline(always)]`, with the processor's best instructions if they can help it.
    #[inline(always)]
    pub fn vectorize(&self, work: impl FnOnce()) {
        if R::IS_SCALAR { work() } else { self.job.cpu().set.vectorize(work) }
    }

    /// Calls `work`, which must be `#[inline(always)]`, on each run of `unit` values with its index. For residues of one word,
    /// its loops get the processor's best instructions. No processor multiplies wider ones faster in vectors.
    pub fn each(&self, values: &mut [R::Value], unit: usize, work: impl Fn(R, usize, &mut [R::Value]) + Sync) {
        pieces(values, unit, |first, values| {
            let ring = self.ring;
            let runs = once(
                #[inline(always)]
                || {
                    for (index, values) in values.chunks_mut(unit).enumerate() {
                        work(ring, first + index, values);
                    }
                },
            );
            if const { R::WIDTH == 1 } { self.vectorize(runs) } else { runs() }
        });
    }

    /// [`Modular::times`] of each term and a factor, of which there are as many or just one.
    #[inline(never)]
    pub fn times_each(&self, factors: &[R::Value], terms: &mut [R::Value]) {
        let (ring, odd) = (self.ring, self.rules.wide.as_ref().and_then(|wide| wide.odd.as_ref()));
        if let (Some(odd), Odd256::WIDTH) = (odd, R::WIDTH) {
            return cpu::multiply_each(self.job.cpu().set, odd, cast_slice(factors), cast_slice_mut(terms));
        } else if let (Some(Prime::Below31(field) | Prime::Below32(field)), 1) = (self.rules.prime, R::WIDTH) {
            return cpu::multiply_words(self.job.cpu().set, field, cast_slice(factors), cast_slice_mut(terms));
        }
        self.vectorize(
            #[inline(always)]
            || match *factors {
                [factor] => terms.iter_mut().for_each(|term| *term = ring.times(factor, *term)),
                _ => terms.iter_mut().zip(factors).for_each(|(term, &factor)| *term = ring.times(factor, *term)),
            },
        );
    }

    /// Adds or subtracts terms, as far as both slices go.
    pub fn accumulate(&self, sums: &mut [R::Value], terms: &[R::Value], subtract: bool) {
        let len = sums.len().min(terms.len());
        pieces(&mut sums[..len], 1, |first, sums| {
            self.vectorize(
                #[inline(always)]
                || {
                    let ring = self.ring;
                    for (sum, &term) in sums.iter_mut().zip(&terms[first..]) {
                        *sum = if subtract { ring.sub(*sum, term) } else { ring.add(*sum, term) };
                    }
                },
            );
        });
    }

    pub fn products(&self, shape: Shape, operands: [&[R::Value]; 2], out: &mut [R::Value]) -> Result<()> {
        let request = Request { shape, operands: operands.map_both(R::words), target: &self.rules.target(R::WIDTH) };
        multiply_in(self.job, self.rules, request, cast_slice_mut(out))
    }

    /// The terms from `start` of `count` products, as many of each as `out` holds. They must lie within the products.
    pub fn batch(&self, count: usize, [a, b]: [&[R::Value]; 2], start: usize, out: &mut [R::Value]) -> Result<()> {
        let keep = Keep::Window { start, len: out.len() / count };
        let shape = Shape { count, a_len: a.len() / count, b_len: b.len() / count, shared_b: false, keep };
        self.products(shape, [a, b], out)
    }
}
