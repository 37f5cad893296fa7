//! What rests on the product, modulo 998244353 and over the integers, against FLINT.

use crate::flint::{Integers, Residues};
use crate::inputs::{FRIENDLY, cpu, operands};
use crate::race::{OURS, Times, race};
use polymul::{BigInt, Result, Ring};

fn ring() -> Ring<u32> {
    cpu().ring_mod(FRIENDLY.into()).unwrap()
}

fn widen(values: &[u32]) -> Vec<u64> {
    values.iter().map(|&value| value.into()).collect()
}

/// Both sides give as many terms as `a` has, but that ours may leave out zeros at the end.
fn compare(
    [a, b]: &[Vec<u32>; 2],
    by_us: impl Fn(&Ring<u32>, &[u32], &[u32]) -> Result<Vec<u32>>,
    by_flint: impl Fn(&Residues, &[u64], &[u64], &mut [u64]),
) -> Times {
    let (ring, theirs) = (ring(), Residues::new(FRIENDLY.into()));
    let (wide_a, wide_b, mut ours, mut flints) = (widen(a), widen(b), Vec::new(), vec![0; a.len()]);
    let times = race(&mut [
        (OURS, &mut || ours = by_us(&ring, a, b).unwrap()),
        ("FLINT", &mut || by_flint(&theirs, &wide_a, &wide_b, &mut flints)),
    ]);
    ours.resize(a.len(), 0);
    assert!(widen(&ours) == flints);
    times
}

fn residues(len: usize) -> [Vec<u32>; 2] {
    operands(len, |rng| rng.u32(1..FRIENDLY))
}

fn series(constant: u32, len: usize) -> [Vec<u32>; 2] {
    let mut operands = residues(len);
    operands[0][0] = constant;
    operands
}

fn terms_and_points(len: usize) -> [Vec<u32>; 2] {
    let ([terms, _], gap) = (residues(len), FRIENDLY / len as u32);
    let mut points: Vec<u32> = (0..).zip(&terms).map(|(index, term)| index * gap + term % gap).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut points);
    [terms, points]
}

pub fn inverse(len: usize) -> Times {
    compare(&residues(len), |ring, p, _| ring.inverse_series(p, len), |flint, p, _, out| flint.inverse(p, out))
}

pub fn exp(len: usize) -> Times {
    compare(&series(0, len), |ring, p, _| ring.exp_series(p, len), |flint, p, _, out| flint.exp(p, out))
}

pub fn log(len: usize) -> Times {
    compare(&series(1, len), |ring, p, _| ring.log_series(p, len), |flint, p, _, out| flint.log(p, out))
}

pub fn sqrt(len: usize) -> Times {
    compare(&series(1, len), |ring, p, _| ring.sqrt_series(p, len), |flint, p, _, out| flint.sqrt(p, out))
}

pub fn shift(len: usize) -> Times {
    let by_flint = |flint: &Residues, p: &[u64], by: &[u64], out: &mut [u64]| {
        out.copy_from_slice(p);
        flint.shift(out, by[0]);
    };
    compare(&residues(len), |ring, p, by| ring.shift(p, &by[0]), by_flint)
}

pub fn compose(len: usize) -> Times {
    compare(&series(0, len), |ring, q, p| ring.compose_series(p, q, len), |flint, q, p, out| flint.compose(p, q, out))
}

pub fn revert(len: usize) -> Times {
    compare(&series(0, len), |ring, p, _| ring.revert_series(p, len), |flint, p, _, out| flint.revert(p, out))
}

pub fn gcd(len: usize) -> Times {
    compare(&residues(len), Ring::gcd, Residues::gcd)
}

/// Each side has prepared the divisor.
pub fn pow_mod(len: usize) -> Times {
    const EXPONENT: u64 = 1_000_003;
    let (operands, mut inverse) = (residues(len), vec![0; len + 1]);
    let f = [&operands[1][..], &[1]].concat();
    let (modulo, f) = (ring().modulo(&f).unwrap(), widen(&f));
    Residues::new(FRIENDLY.into()).inverse(&Vec::from_iter(f.iter().rev().copied()), &mut inverse);
    let by_flint =
        |flint: &Residues, p: &[u64], _: &[u64], out: &mut [u64]| flint.pow_mod(p, EXPONENT, [&f, &inverse], out);
    compare(&operands, |_, p, _| modulo.pow(p, &EXPONENT.into()), by_flint)
}

pub fn evaluate(len: usize) -> Times {
    compare(&terms_and_points(len), Ring::evaluate, Residues::evaluate)
}

pub fn interpolate(len: usize) -> Times {
    compare(
        &terms_and_points(len),
        |ring, values, points| ring.interpolate(points, values),
        |flint, values, points, out| flint.interpolate(points, values, out),
    )
}

/// As [`compare`].
fn compare_integers(
    [a, b]: [Vec<BigInt>; 2],
    by_us: impl Fn(&Ring<BigInt>, &[BigInt], &[BigInt]) -> Result<Vec<BigInt>>,
    by_flint: impl Fn(&Integers, &Integers, &mut Integers),
) -> Times {
    let (ring, [their_a, their_b]) = (cpu().ring(), [&a, &b].map(|p| Integers::new(p.iter().cloned())));
    let (mut ours, mut flints) = (Vec::new(), Integers::zeros(a.len()));
    let times = race(&mut [
        (OURS, &mut || ours = by_us(&ring, &a, &b).unwrap()),
        ("FLINT", &mut || by_flint(&their_a, &their_b, &mut flints)),
    ]);
    ours.resize(a.len(), BigInt::ZERO);
    assert!(Integers::new(ours.into_iter()).equals(&flints));
    times
}

/// Signed bytes between two ones.
fn integers(len: usize) -> [Vec<BigInt>; 2] {
    operands(len - 2, |rng| BigInt::from(rng.i8(..))).map(|terms| [vec![1.into()], terms, vec![1.into()]].concat())
}

pub fn integer_inverse(len: usize) -> Times {
    compare_integers(integers(len), |ring, p, _| ring.inverse_series(p, len), |p, _, out| p.inverse(out))
}

pub fn integer_shift(len: usize) -> Times {
    compare_integers(integers(len), |ring, p, _| ring.shift(p, &1.into()), |p, _, out| p.shift_by_one(out))
}

pub fn integer_division(len: usize) -> Times {
    let ([a, _], [_, b]) = (integers(len), integers(len / 2));
    compare_integers(
        [a, b],
        |ring, a, b| ring.div_rem(a, b).map(|parts| <[_; 2]>::from(parts).into_iter().flatten().collect()),
        Integers::div_rem,
    )
}

/// Half of each operand's degree is shared.
pub fn integer_gcd(len: usize) -> Times {
    let common = Vec::from_iter(integers(len / 2 + 1)[0].iter().rev().cloned());
    compare_integers(integers(len / 2).map(|p| cpu().ring().multiply(&p, &common).unwrap()), Ring::gcd, Integers::gcd)
}
