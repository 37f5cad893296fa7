//! Bounds the coefficients of an integer product, chooses enough primes for that bound, and provides the CRT constants
//! that recover integers from residues.

use super::{Keep, Shape};
use crate::lanes::{Field, Modular, Modulus, Prime30, Prime64, needed_words};
use crate::lean::Collected;
use crate::runtime::thresholds::{MAX_LANES, MIN_CRT_LOG_ORDER};
use num_bigint::BigUint;
use once_cell::race::OnceBox;

/// What a scan found in an operand. The logarithms are upper bounds, but for rounding that [`SLACK_BITS`] covers.
#[derive(Clone, Copy, Debug)]
pub struct Magnitude {
    pub negative: bool,
    pub log_max: f64,
    pub log_norm: f64,
}

impl Magnitude {
    pub const ZERO: Self = Self { negative: false, log_max: f64::NEG_INFINITY, log_norm: f64::NEG_INFINITY };

    /// Of two runs of values together.
    pub fn join(self, other: Self) -> Self {
        let (low, high) = (self.log_norm.min(other.log_norm), self.log_norm.max(other.log_norm));
        let log_norm = if low.is_finite() { high + (1.0 + (2.0 * (low - high)).exp2()).log2() / 2.0 } else { high };
        Self { negative: self.negative || other.negative, log_max: self.log_max.max(other.log_max), log_norm }
    }
}

/// Covers the rounding of the scan (under 2^-20 bits) and the error of [`Crt::offset`] (under 2^-15 bits).
const SLACK_BITS: f64 = 0.001;

/// Every coefficient of a result has a magnitude below 2^`log`.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub log: f64,
    pub signed: bool,
}

impl Bound {
    /// A coefficient is a sum of at most min(n, m) products, and by Cauchy-Schwarz at most the product of the norms.
    /// Both hold for a wrapped product too, if neither operand is longer than it; otherwise several add up.
    pub fn new(shape: &Shape, a: &Magnitude, b: &Magnitude) -> Self {
        let by_terms = a.log_max + b.log_max + (shape.a_len.min(shape.b_len) as f64).log2();
        let wraps = match shape.keep {
            Keep::Wrap { len, .. } if len < shape.a_len.max(shape.b_len) => shape.full_len().div_ceil(len),
            _ => 1,
        };
        let log = by_terms.min(a.log_norm + b.log_norm).max(0.0) + (wraps as f64).log2() + SLACK_BITS;
        Self { log, signed: a.negative || b.negative || shape.subtracts() }
    }

    /// Words that hold any such coefficient.
    pub fn width(&self) -> usize {
        needed_words(self.log.ceil() as u64, self.signed)
    }
}

/// The explicit Chinese remainder theorem. With M the product of the primes and y_i the residue of x times
/// `scales[i]`, x = sum(y_i M / p_i) - q M, where q is the whole part of sum(y_i / p_i) + offset.
#[derive(Debug)]
pub struct Crt<F: Field = Prime30> {
    pub primes: Vec<F>,
    /// log2 M
    log: f64,
    /// (M / p_i)^-1 modulo p_i.
    pub scales: Vec<F::Value>,
    /// A power of two over p_i, rounded down. The high word or digit of its product with y_i is y_i / p_i in fixed point,
    /// short by under 1.25 units.
    pub reciprocals: Vec<F::Value>,
    /// M / p_i for each prime and then -M, in two's complement, one word wider than M.
    pub weights: Vec<Vec<u32>>,
}

/// The same with primes of 50 bits, for processors that have IFMA.
pub type WideCrt = Crt<Prime64>;

/// Primes are above 2^24, so that their reciprocals fit a word, and none has roots of a higher order than this.
const MAX_LOG_ORDER: u32 = 26;
const ORDERS: usize = (MAX_LOG_ORDER - MIN_CRT_LOG_ORDER + 1) as usize;

/// The largest primes with roots of some order, and the systems of the first 1, 2, ... of them.
struct Family<F: Field> {
    primes: Vec<F>,
    /// log2 of the product of the first 1, 2, ...
    logs: Vec<f64>,
    systems: [OnceBox<Crt<F>>; MAX_LANES],
}

impl<F: Field> Family<F> {
    fn new(bits: u32, log_order: u32, count: usize) -> Self {
        let candidates = (1..1u128 << (bits - log_order)).rev().map(|k| (k << log_order) + 1);
        let primes: Vec<F> = candidates
            .take_while(|p| p >> Crt::FRACTION_BITS > 0)
            .filter_map(|p| Modulus::new(p).ok()?.field())
            .take(count)
            .collected();
        let logs = (1..=primes.len()).map(|n| primes[..n].iter().map(|q| (q.prime() as f64).log2()).sum()).collected();
        Self { primes, logs, systems: Default::default() }
    }

    /// The fewest primes that tell apart all values within the bound, for products whose low part has so many bits.
    fn covering(&self, bound: Bound, low_bits: u32) -> Option<&Crt<F>> {
        let last = self.logs.iter().position(|&log| log >= bound.log + f64::from(bound.signed))?;
        Some(self.systems[last].get_or_init(|| Crt::new(&self.primes[..=last], self.logs[last], low_bits).into()))
    }
}

impl<F: Field> Crt<F> {
    fn new(primes: &[F], log: f64, low_bits: u32) -> Self {
        let product: BigUint = primes.iter().map(|prime| prime.prime()).product();
        let width = product.iter_u32_digits().len() + 1;
        let cofactors: Vec<_> = primes.iter().map(|prime| &product / prime.prime()).collected();
        let scale = |(prime, rest): (&F, &BigUint)| prime.invert(F::value(&(rest % prime.prime()).to_u32_digits()));
        let reciprocal = |prime: &F| [(1u128 << (low_bits + Crt::FRACTION_BITS)) / u128::from(prime.prime())];
        let negated = (BigUint::from(1u8) << (32 * width)) - &product;
        let words = |value: &BigUint| value.iter_u32_digits().chain(std::iter::repeat(0)).take(width).collected();
        Self {
            primes: primes.to_vec(),
            log,
            scales: primes.iter().zip(&cofactors).map(scale).collected(),
            reciprocals: primes.iter().map(|prime| F::value(bytemuck::cast_slice(&reciprocal(prime)))).collected(),
            weights: cofactors.iter().chain([&negated]).map(words).collected(),
        }
    }

    /// The weights modulo `modulus`.
    pub fn reduced_weights<'a>(&'a self, modulus: &'a Modulus) -> impl Iterator<Item = u64> + 'a {
        self.weights.iter().map(|weight| modulus.reduce_words(weight, true))
    }
}

impl WideCrt {
    /// As many bits as [`MAX_LANES`] narrow primes have.
    pub const MAX_WIDE_LANES: usize = (30 * MAX_LANES).div_ceil(50);
    /// All of its primes have roots of order 2 to this power.
    pub const LOG_ORDER: u32 = 34;

    /// The fewest primes that tell apart all values within the bound.
    pub fn wide_covering(bound: Bound) -> Option<&'static Self> {
        static FAMILY: OnceBox<Family<Prime64>> = OnceBox::new();
        FAMILY.get_or_init(|| Family::new(50, Self::LOG_ORDER, Self::MAX_WIDE_LANES).into()).covering(bound, 52)
    }
}

impl Crt<Prime30> {
    /// Bits after the point in the estimate of q.
    pub const FRACTION_BITS: u32 = 24;

    /// The fewest primes with roots of order 2^`log_order` that tell apart all values within the bound.
    pub fn covering(bound: Bound, log_order: u32) -> Option<&'static Self> {
        // Threads race to fill these: a forked child would wait for ever on a lock that one of its parent's held.
        static FAMILIES: [OnceBox<Family<Prime30>>; ORDERS] = [const { OnceBox::new() }; ORDERS];
        let log_order = log_order.max(MIN_CRT_LOG_ORDER);
        let family = FAMILIES.get((log_order - MIN_CRT_LOG_ORDER) as usize)?;
        family.get_or_init(|| Family::new(Prime30::BITS, log_order, MAX_LANES).into()).covering(bound, 32)
    }

    /// The widest bound that takes the same primes and as many words.
    pub fn room_in(&self, bound: Bound) -> Bound {
        Bound { log: self.log.min(32.0 * bound.width() as f64) - f64::from(bound.signed), ..bound }
    }

    /// In fixed point: a half centres the range on zero; otherwise just enough to make up for the estimate's error.
    pub fn offset(bound: Bound) -> u32 {
        if bound.signed { 1 << (Self::FRACTION_BITS - 1) } else { 2 * MAX_LANES as u32 }
    }
}
