//! Each operation on floats against the same in exact fractions, by recurrences and with products forced.

use super::support::*;
use fastrand::Rng;
use num_traits::{Float, One, Signed, Zero};
use polymul::{Backend, BigInt, BigUint, Coefficient, Engine, Error, Ring};
use std::fmt::Debug;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::str::FromStr;

/// A numerator and a positive denominator. Only factors of two are cancelled, since a gcd would take most of the time.
#[derive(Clone, Debug)]
struct Exact(BigInt, BigInt);

impl Exact {
    fn new(numerator: BigInt, denominator: BigInt) -> Self {
        let Some(twos) = numerator.trailing_zeros() else { return Self::default() };
        let twos = twos.min(denominator.trailing_zeros().unwrap());
        Self((numerator >> twos) * denominator.signum(), denominator.abs() >> twos)
    }

    fn of(value: impl Into<f64>) -> Self {
        let (significand, exponent, sign) = value.into().integer_decode();
        Self::new((BigInt::from(significand) * sign) << exponent.max(0), BigInt::one() << (-exponent).max(0))
    }

    /// The standard library's parser does the rounding.
    fn rounded<F: FromStr<Err: Debug>>(&self) -> F {
        let sign = if self.0.is_negative() { "-" } else { "" };
        if self.0.bits() > self.1.bits() + 1100 {
            return "inf".parse().unwrap();
        }
        // No tie near this number has more places than these, in binary or in decimal.
        let places = (self.1.bits() + 60).saturating_sub(self.0.bits()).min(1080) as u32;
        let scaled = self.0.abs() * BigInt::from(10).pow(places);
        let (digits, is_inexact) = (&scaled / &self.1, !(scaled % &self.1).is_zero());
        format!("{sign}{digits}{}e-{}", u8::from(is_inexact), places + 1).parse().unwrap()
    }
}

impl Default for Exact {
    fn default() -> Self {
        Self(0.into(), 1.into())
    }
}

macro_rules! operators {
    ($($trait:ident $name:ident |$a:ident, $b:ident| $result:expr;)*) => {$(
        impl $trait for Exact {
            type Output = Self;
            fn $name(self, $b: Self) -> Self {
                let $a = self;
                $result
            }
        }
    )*};
}
operators! {
    Add add |a, b| {
        let twos = [&a, &b].map(|term| term.1.trailing_zeros().unwrap());
        let (x, y) = (&a.1 >> twos[0], &b.1 >> twos[1]);
        let odd = if (&x % &y).is_zero() { x.clone() } else if (&y % &x).is_zero() { y.clone() } else { &x * &y };
        let most = twos[0].max(twos[1]);
        Exact::new(((a.0 * (&odd / x)) << (most - twos[0])) + ((b.0 * (&odd / y)) << (most - twos[1])), odd << most)
    };
    Sub sub |a, b| a.add(Exact(b.0.neg(), b.1));
    Mul mul |a, b| Exact::new(a.0 * b.0, a.1 * b.1);
    Div div |a, b| Exact::new(a.0 * b.1, a.1 * b.0);
}

fn whole(value: usize) -> Exact {
    Exact::of(value as f64)
}

/// The series whose term k is `next` of k, and of the sum over j from 1 of `weight(k, j) p[j]` times its term k - j.
fn recurrence(
    p: &[Exact],
    len: usize,
    weight: impl Fn(usize, usize) -> Exact,
    next: impl Fn(usize, Exact) -> Exact,
) -> Vec<Exact> {
    let mut terms: Vec<Exact> = Vec::new();
    for k in 0..len {
        let products = (1..p.len().min(k + 1)).map(|j| weight(k, j) * p[j].clone() * terms[k - j].clone());
        terms.push(next(k, products.fold(Exact::default(), Add::add)));
    }
    terms
}

fn long_division(a: &[Exact], b: &[Exact]) -> Vec<Exact> {
    let (mut rest, degree) = (a.to_vec(), b.len() - 1);
    rest.resize(a.len().max(degree), Exact::default());
    for top in (degree..a.len()).rev() {
        rest[top] = rest[top].clone() / b[degree].clone();
        (0..degree)
            .for_each(|j| rest[top - degree + j] = rest[top - degree + j].clone() - rest[top].clone() * b[j].clone());
    }
    rest.rotate_left(degree);
    rest
}

fn composed(p: &[Exact], inner: &[Exact]) -> Vec<Exact> {
    let mut terms = vec![p[p.len() - 1].clone()];
    for term in p.iter().rev().skip(1) {
        terms = naive(&terms, inner);
        terms[0] = terms[0].clone() + term.clone();
    }
    terms
}

fn lagrange(xs: &[Exact], ys: &[Exact]) -> Vec<Exact> {
    (0..xs.len()).fold(vec![Exact::default(); xs.len()], |sum, i| {
        let (others, start) = ((0..xs.len()).filter(|&j| j != i), (vec![ys[i].clone()], whole(1)));
        let (basis, scale) = others.fold(start, |(basis, scale), j| {
            (naive(&basis, &[Exact::default() - xs[j].clone(), whole(1)]), scale * (xs[i].clone() - xs[j].clone()))
        });
        sum.into_iter().zip(basis).map(|(sum, term)| sum + term / scale.clone()).collect()
    })
}

trait Real: Coefficient + Float + Sample + FromStr<Err: Debug> + Into<f64> + Debug {}
impl Real for f32 {}
impl Real for f64 {}

/// Not zero. Its exponent is ordinary, or if `is_wild` may be at either end of the range, and it has few bits or all.
fn term<F: Real>(rng: &mut Rng, is_wild: bool) -> F {
    let [least, most] =
        [F::min_positive_value() * F::epsilon(), F::max_value()].map(|end| end.into().log2().round() as i32);
    let exponents = [rng.i32(-3..3), rng.i32(least..least + 60), rng.i32(most - 3..most), rng.i32(least..most)];
    let exponent = exponents[if is_wild { rng.usize(..4) } else { 0 }];
    let significand = if rng.bool() { 1.0 + rng.f64() / 2.0 } else { f64::from(rng.u8(4..7)) / 4.0 };
    let size = significand * f64::from(exponent / 2).exp2() * f64::from(exponent - exponent / 2).exp2();
    F::from_complex(if rng.bool() { size } else { -size }.into())
}

/// The terms are equal, or the error names the first that does not fit.
#[track_caller]
fn assert_rounded<F: Real>(got: polymul::Result<Vec<F>>, want: &[Exact], context: &str) {
    let want = Vec::from_iter(want.iter().map(Exact::rounded::<F>));
    match (got, want.iter().position(|term| term.is_infinite())) {
        (Ok(got), None) => assert_same(&got, &want, context),
        (Err(Error::Overflow { index, .. }), Some(first)) if index == first => {}
        (got, _) => panic!("{context}: {got:?} is not {want:?}"),
    }
}

fn each_operation<F: Real>(ring: &Ring<F>, seed: u64, name: &str) {
    let rng = &mut Rng::with_seed(seed);
    let is_wild = seed % 2 == 1;
    let lens: &[usize] = if is_wild { &[1, 2, 3, 6] } else { &[1, 2, 5, 24] };
    let [n, m, len] = [0; 3].map(|_| lens[rng.usize(..lens.len())]);
    let [a, b] = [n, m.min(5)].map(|len| Vec::from_iter((0..len).map(|_| term::<F>(rng, is_wild))));
    let exact = |terms: &[F]| Vec::from_iter(terms.iter().copied().map(Exact::of));
    let (x, y, one) = (exact(&a), exact(&b), |_, _| whole(1));
    let check = |operation: &str, got, want: &[Exact]| {
        assert_rounded(got, want, &format!("{name}, {operation} of {a:?}, {b:?}"))
    };

    let first = |k: usize| whole(usize::from(k == 0));
    check("inverse", ring.inverse_series(&b, len), &recurrence(&y, len, one, |k, sum| (first(k) - sum) / y[0].clone()));
    let [from_0, from_1] = [F::zero(), F::one()].map(|constant| [&[constant], &b[1..]].concat());
    let over = |k: usize, sum: Exact| if k == 0 { whole(1) } else { sum / whole(k) };
    check("exp", ring.exp_series(&from_0, len), &recurrence(&y, len, |_, j| whole(j), over));
    let next = |k: usize, sum: Exact| if k == 0 { sum } else { y.get(k).cloned().unwrap_or_default() - sum / whole(k) };
    check("log", ring.log_series(&from_1, len), &recurrence(&y, len, |k, j| whole(k - j), next));
    let half = |k: usize, j: usize| Exact::of(1.5) * whole(j) - whole(k);
    check("sqrt", ring.sqrt_series(&from_1, len), &recurrence(&y, len, half, over));
    let vast = BigUint::from(rng.u64(1..)) << rng.usize(..200);
    let weight = |k: usize, j: usize| Exact((&vast + 1u8).into(), 1.into()) * whole(j) - whole(k);
    check(&format!("power {vast}"), ring.pow_series(&from_1, &vast, len), &recurrence(&y, len, weight, over));

    let count = rng.usize(..6);
    let power = (0..count).fold(vec![whole(1)], |power, _| naive(&power, &y));
    check("short power", ring.pow_series(&b, &count.into(), power.len()), &power);
    check("exact power", ring.clone().exact().pow(&b, count as u64), &power);
    check("quotient", ring.div_rem(&a, &b).map(|(q, r)| [q, r].concat()), &long_division(&x, &y));
    let divided = long_division(&naive(&x, &x), &y);
    check("remainder", ring.modulo(&b).and_then(|f| f.multiply(&a, &a)), &divided[divided.len() + 1 - b.len()..]);
    check("shift", ring.shift(&a, &b[0]), &composed(&x, &[y[0].clone(), whole(1)]));
    let values = Vec::from_iter(y.iter().map(|point| composed(&x, std::slice::from_ref(point)).remove(0)));
    check("values", ring.clone().exact().evaluate(&a, &b), &values);
    if (0..b.len()).all(|i| !b[..i].contains(&b[i])) {
        let ys = Vec::from_iter(a.iter().copied().cycle().take(b.len()));
        check("interpolation", ring.interpolate(&b, &ys), &lagrange(&y, &exact(&ys)));
    }
}

#[test]
fn every_operation_is_rounded_once_from_the_exact_result() {
    let mut by_products = Engine::builder().backend(Backend::Cpu);
    by_products.private().settings.schoolbook_terms = 0;
    let mut engines = vec![("recurrences", cpu(), 80), ("products", by_products.build().unwrap(), 24)];
    engines.extend(gpu(polymul::Schedule::PerStage).map(|engine| ("the GPU", engine, 2)));
    for (name, engine, cases) in engines {
        for seed in 0..cases * if is_soak() { 10 } else { 1 } {
            each_operation::<f64>(&engine.ring(), seed, name);
            each_operation::<f32>(&engine.ring(), seed, name);
        }
    }
}

/// Those of ordinary size are settled in pairs of f64, unless a term is a tie, or cancels too far for that.
#[test]
fn short_powers_are_rounded_once_through_ties_and_cancellation() {
    let (rng, epsilon) = (&mut Rng::with_seed(9), f64::EPSILON);
    let hard =
        [vec![1.0 + 2f64.powi(-27), 2f64.powi(26) + 1.0], vec![1.0 + epsilon, 2f64.sqrt(), -1.0 + epsilon, 1e-119]];
    let drawn = (2..22).map(|len| Vec::from_iter((0..len).map(|_| term::<f64>(rng, false))));
    for p in hard.into_iter().chain(drawn) {
        let exact = Vec::from_iter(p.iter().copied().map(Exact::of));
        let mut power = exact.clone();
        for exponent in 2..=(63 / (p.len() - 1)).min(7) {
            power = naive(&power, &exact);
            assert_rounded(cpu().ring().pow(&p, exponent as u64), &power, &format!("{p:?} to the {exponent}"));
        }
    }
}

#[test]
fn long_work_on_floats_can_be_cancelled() {
    let ring = cpu().with_progress(|_| std::ops::ControlFlow::Break(())).ring::<f64>();
    let (p, vast) = (random(1, 3000, |rng| (1.0 + rng.f64()) / 1e4), BigUint::one() << 4000);
    let series = [&[1.0], &p[..]].concat();
    for (index, outcome) in [
        ring.inverse_series(&series, 1 << 20),
        ring.exp_series(&[0.0, 1.0], 1 << 22),
        ring.log_series(&[1.0, 1.0], 1 << 22),
        ring.sqrt_series(&series, 1 << 20),
        ring.div_rem(&vec![1.0; 1 << 20], &[0.5, 1.0]).map(|parts| parts.0),
        ring.modulo(&[1.0, -0.5, 1.0]).and_then(|f| f.pow(&[0.0, 1.0], &vast)),
        ring.shift(&p, &0.01),
        ring.interpolate(&p, &series[..p.len()]),
        ring.evaluate(&p, &vec![0.5; 1 << 20]),
        ring.clone().exact().evaluate(&p, &vec![0.5; 1 << 20]),
    ]
    .into_iter()
    .enumerate()
    {
        assert!(matches!(outcome, Err(Error::Cancelled)), "{index}: {:?}", outcome.map(|terms| terms.len()));
    }
}
