//! What rests on the product, modulo 998244353, against FLINT.

use crate::flint::Residues;
use crate::inputs::{FRIENDLY, cpu, operands};
use crate::race::{OURS, Times, race};
use polymul::{Result, Ring};

/// Both sides get random terms and distinct points, and give as many values.
fn compare(
    len: usize,
    by_us: impl Fn(&Ring<u32>, &[u32], &[u32]) -> Result<Vec<u32>>,
    by_flint: impl Fn(&Residues, &[u64], &[u64], &mut [u64]),
) -> Times {
    let (ring, theirs) = (cpu().ring_mod(FRIENDLY.into()).unwrap(), Residues::new(FRIENDLY.into()));
    let ([terms, _], gap) = (operands(len, |rng| rng.u32(1..FRIENDLY)), FRIENDLY / len as u32);
    let mut points: Vec<u32> = (0..).zip(&terms).map(|(index, term)| index * gap + term % gap).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut points);
    let widen = |values: &[u32]| Vec::from_iter(values.iter().map(|&value| u64::from(value)));
    let (wide_terms, wide_points, mut ours, mut flints) = (widen(&terms), widen(&points), Vec::new(), vec![0; len]);
    let times = race(&mut [
        (OURS, &mut || ours = by_us(&ring, &terms, &points).unwrap()),
        ("FLINT", &mut || by_flint(&theirs, &wide_terms, &wide_points, &mut flints)),
    ]);
    assert!(widen(&ours) == flints);
    times
}

pub fn inverse(len: usize) -> Times {
    compare(len, |ring, terms, _| ring.inverse_series(terms, len), |flint, terms, _, out| flint.inverse(terms, out))
}

pub fn evaluate(len: usize) -> Times {
    compare(len, |ring, terms, points| ring.evaluate(terms, points), Residues::evaluate)
}

pub fn interpolate(len: usize) -> Times {
    compare(
        len,
        |ring, values, points| ring.interpolate(points, values),
        |flint, values, points, out| flint.interpolate(points, values, out),
    )
}
