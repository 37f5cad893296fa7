//! Transforms by their definitions.

use super::*;
use polymul::{BigInt, Integer};
use std::f64::consts::TAU;

pub type C32 = Complex<f32>;
pub type C64 = Complex<f64>;

/// Values that both widths hold exactly.
pub fn signal<T: Sample>(seed: u64, len: usize) -> Vec<T> {
    random(seed, len, |rng| T::from_complex(C32::new(unit(rng) as f32, unit(rng) as f32).to_complex()))
}

/// NumPy's value at `k`, by the definition.
pub fn dft_at(x: &[C64], k: usize) -> C64 {
    let turn = |j: usize| C64::cis(-TAU * ((j as u64 * k as u64 % x.len() as u64) as f64 / x.len() as f64));
    x.iter().enumerate().map(|(j, term)| term * turn(j)).sum()
}

#[track_caller]
pub fn assert_transforms<T: Sample + polymul::Coefficient>(
    engines: &Named,
    count: usize,
    want: &[C64],
    tolerance: f64,
) {
    let x = signal::<T>(1, want.len());
    for (name, engine) in engines {
        let ring = engine.ring::<T>();
        let values = ring.fft_batch(&x, count).unwrap();
        let back = ring.ifft_batch(&want.iter().map(|&value| T::from_complex(value)).collect::<Vec<_>>(), count);
        let errors = [relative_error(&values, want), relative_error(&back.unwrap(), &widen(&x))];
        assert!(errors.iter().all(|&error| error < tolerance), "{name}, {count} in {}: {errors:?}", want.len());
    }
}

/// The root as the documentation defines it.
pub fn documented_root(prime: u64, len: usize) -> u64 {
    let power =
        |base: u64, exponent: u64| u64::try_from(BigInt::from(base).modpow(&exponent.into(), &prime.into())).unwrap();
    let has_order = |&root: &u64| (1..len).filter(|&d| len.is_multiple_of(d)).all(|d| power(root, d as u64) != 1);
    (1..).map(|g| power(g, (prime - 1) / len as u64)).find(has_order).unwrap()
}

/// Every value of a short transform and a sample of a long one's, and then the way back.
#[track_caller]
pub fn assert_ntt<T: Integer + Copy + Into<i128>>(engines: &Named, prime: u64, x: &[T], count: usize) {
    let (len, modulus) = (x.len() / count, u128::from(prime));
    let root = u128::from(documented_root(prime, len));
    let powers: Vec<_> = std::iter::successors(Some(1), |power| Some(power * root % modulus)).take(len).collect();
    let reduced: Vec<_> = x.iter().map(|&term| term.into().rem_euclid(prime.into())).collect();
    let places =
        if x.len() * len < 1 << 18 { (0..x.len()).collect() } else { random(2, 12, |rng| rng.usize(..x.len())) };
    let at = |&place: &usize| value_mod(&reduced[place / len * len..][..len], powers[place % len] as u64, modulus);
    let want: Vec<_> = places.iter().map(|place| i128::from(at(place))).collect();
    for (name, engine) in engines {
        let (ring, context) = (engine.ring_mod::<T>(modulus).unwrap(), format!("{name}, {count} x {len} mod {prime}"));
        let values = ring.fft_batch(x, count).unwrap();
        assert_same(&places.iter().map(|&place| values[place].into()).collect::<Vec<_>>(), &want, &context);
        let back: Vec<i128> = ring.ifft_batch(&values, count).unwrap().into_iter().map(Into::into).collect();
        assert_same(&back, &reduced, &context);
    }
}
