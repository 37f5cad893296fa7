//! Every coefficient of floats, against exact rational arithmetic.

use crate::support::Sample;
use crate::support::{assert_same, cpu, is_soak, main_engines, naive, random, reference, unit, widen};
use fastrand::Rng;
use num_traits::{Float, Signed, Zero};
use polymul::{BigInt, Coefficient, Complex, Error, Part};
use std::f64::consts::TAU;
use std::str::FromStr;

/// Integers over a power of two.
#[derive(Clone)]
struct Exact {
    terms: Vec<Complex<BigInt>>,
    unit: i64,
}

impl Exact {
    fn of<T: Sample>(terms: &[T]) -> Self {
        let terms = widen(terms);
        let parts = terms.iter().flat_map(|term| [term.re, term.im]).filter(|&part| part != 0.0);
        let unit = parts.map(|part| part.integer_decode().1.into()).min().unwrap_or(0);
        let integer = |part: f64| {
            let (significand, exponent, sign) = part.integer_decode();
            (BigInt::from(significand) * sign) << (i64::from(exponent) - unit).max(0)
        };
        Self { terms: terms.iter().map(|term| Complex::new(integer(term.re), integer(term.im))).collect(), unit }
    }

    fn times(&self, other: &Self) -> Self {
        Self { terms: naive(&self.terms, &other.terms), unit: self.unit + other.unit }
    }

    fn product<T: Sample>(factors: &[Vec<T>]) -> Self {
        factors.iter().fold(Self::of(&[1f32]), |product, factor| product.times(&Self::of(factor)))
    }

    /// The standard library's parser does the rounding.
    fn rounded<F: FromStr + Into<f64>, T: Sample>(&self) -> Vec<T> {
        let part = |part: &BigInt| {
            let dropped = part.bits().saturating_sub(80);
            let top =
                (part.abs() >> dropped) | BigInt::from(part.trailing_zeros().is_some_and(|zeros| zeros < dropped));
            let (top, unit) = (top * part.signum(), (self.unit + dropped as i64).clamp(-1200, 1100));
            let text = match unit {
                0.. => (top << unit).to_string(),
                _ => format!("{}e{unit}", top * BigInt::from(5).pow(-unit as u32)),
            };
            text.parse::<F>().ok().unwrap().into()
        };
        self.terms.iter().map(|term| T::from_complex(Complex::new(part(&term.re), part(&term.im)))).collect()
    }
}

/// Each term is within `tolerance` of its own `scale`, or has underflowed.
#[track_caller]
fn assert_termwise<T: Sample>(got: &[T], want: &[Complex<f64>], scale: &[Complex<f64>], tolerance: f64, context: &str) {
    assert_eq!(got.len(), want.len(), "{context}");
    for (index, ((got, want), scale)) in widen(got).iter().zip(want).zip(scale).enumerate() {
        let allowed = tolerance * scale.norm() + 5e-324;
        assert!((got - want).norm() <= allowed, "{context}: term {index} is {got:e}, not {want:e}");
    }
}

/// The base-2 logarithms of terms from 0 to 1 along a polynomial, over about `range`.
const PROFILES: [fn(f64, &mut Rng) -> f64; 6] = [
    |at, _| -at,
    |at, _| -(2.0 * at - 1.0).powi(2),
    |at, _| (2.0 * at - 1.0).powi(2) - 1.0,
    |at, _| -(at * 2.0 * TAU).sin().abs(),
    |_, rng| -rng.f64(),
    |_, rng| if rng.u8(..8) == 0 { -rng.f64() } else { f64::NEG_INFINITY },
];

fn shaped<T: Sample>(rng: &mut Rng, len: usize, range: f64, signed: bool) -> Vec<T> {
    let profile = PROFILES[rng.usize(..PROFILES.len())];
    let term = |index: usize| {
        let size = (1.0 + rng.f64()) * (range * (profile(index as f64 / len as f64, rng) + 0.3)).exp2();
        T::from_complex(if signed { Complex::new(unit(rng), unit(rng)) * size } else { size.into() })
    };
    (0..len).map(term).collect()
}

fn magnitudes<T: Sample>(terms: &[T]) -> Vec<f64> {
    widen(terms).iter().map(|term| term.norm()).collect()
}

fn small_products<T: Sample + Coefficient>(range: f64, epsilon: f64) {
    let (engines, mut rng) = (main_engines(), Rng::with_seed(1));
    for (a_len, b_len) in [(1, 1), (2, 33), (9, 9), (100, 100), (31, 3000), (362, 362)] {
        let [a, b] = [a_len, b_len].map(|len| shaped::<T>(&mut rng, len, range, true));
        let want = Exact::of(&a).times(&Exact::of(&b)).rounded::<f64, _>();
        let scale = widen(&naive(&magnitudes(&a), &magnitudes(&b)));
        for (name, engine) in &engines {
            let (context, tolerance) = (format!("{name}, {a_len} by {b_len}"), epsilon * (2 + a_len) as f64);
            assert_termwise(&engine.ring().multiply(&a, &b).unwrap(), &want, &scale, tolerance, &context);
            let (ring, kept) = (engine.ring(), a_len / 2..b_len);
            let window = ring.product(&a, &b).part(Part::Window(kept.clone())).compute().unwrap();
            assert_termwise(&window, &want[kept.clone()], &scale[kept], tolerance, &context);
        }
    }
}

#[test]
fn small_products_are_as_good_as_the_direct_sum() {
    small_products::<f32>(40.0, f32::EPSILON.into());
    small_products::<Complex<f32>>(40.0, f32::EPSILON.into());
    small_products::<f64>(400.0, f64::EPSILON);
    small_products::<Complex<f64>>(400.0, f64::EPSILON);
}

#[test]
fn powers_and_products_of_positive_terms_are_right_in_every_term() {
    let (engines, mut rng) = (main_engines(), Rng::with_seed(2));
    // Rounded whole, summed directly, on integers that hold every bit, and in pieces.
    for (len, count, range) in [(3, 20, 90.0), (2, 150, 8.0), (9, 40, 60.0), (700, 2, 20.0), (450, 3, 600.0)] {
        for round in 0..if is_soak() { 8 } else { 2 } {
            let factors = Vec::from_iter((0..count).map(|_| shaped::<f64>(&mut rng, len, range, false)));
            let [product, power] =
                [&factors, &vec![factors[0].clone(); count]].map(|factors| Exact::product(factors).rounded::<f64, _>());
            for (name, engine) in engines.iter().filter(|(name, _)| name == "cpu" || round == 0) {
                let (ring, context) = (engine.ring::<f64>(), format!("{name}, {count} of {len} terms"));
                for (found, want) in
                    [(ring.product_of(&factors), &product), (ring.pow(&factors[0], count as u64), &power)]
                {
                    assert_termwise(&found.unwrap(), want, want, 4.0 * f64::EPSILON, &context);
                }
            }
        }
    }
}

#[test]
fn signed_and_complex_expansions_lose_only_what_cancels() {
    let (mut rng, ring) = (Rng::with_seed(3), cpu().ring::<Complex<f64>>());
    for (len, count, range) in [(2, 100, 10.0), (5, 30, 80.0), (500, 2, 900.0), (300, 3, 30.0)] {
        let factors = Vec::from_iter((0..count).map(|_| shaped(&mut rng, len, range, true)));
        let scale = Exact::product(&Vec::from_iter(factors.iter().map(|factor| magnitudes(factor))));
        let [want, scale] = [Exact::product(&factors), scale].map(|exact| exact.rounded::<f64, _>());
        assert_termwise(&ring.product_of(&factors).unwrap(), &want, &scale, 4.0 * f64::EPSILON, "a product");
    }
}

fn exact_calls<F: FromStr + Into<f64>, T: Sample + Coefficient + PartialEq + std::fmt::Debug>(range: f64) {
    let (engines, mut rng) = (main_engines(), Rng::with_seed(4));
    for round in 0..if is_soak() { 16 } else { 4 } {
        let [a, b] = [380, 400].map(|len| shaped::<T>(&mut rng, len, range, round % 2 == 0));
        let want = Exact::of(&a).times(&Exact::of(&b)).rounded::<F, T>();
        for (name, engine) in engines.iter().filter(|(name, _)| name == "cpu" || round < 2) {
            assert_same(&engine.ring().exact().multiply(&a, &b).unwrap(), &want, &format!("{name}, round {round}"));
        }
    }
    let base = shaped::<T>(&mut rng, 7, range / 20.0, true);
    let want = Exact::product(&vec![base.clone(); 13]).rounded::<F, T>();
    for (name, engine) in &engines {
        assert_same(&engine.ring().exact().pow(&base, 13).unwrap(), &want, name);
    }
}

#[test]
fn exact_rings_round_every_term_correctly() {
    exact_calls::<f32, f32>(120.0);
    exact_calls::<f64, f64>(1000.0);
    exact_calls::<f64, Complex<f64>>(700.0);
}

#[test]
fn exact_values_and_transforms_survive_cancellation() {
    let ring = cpu().ring::<f64>().exact();
    let power = ring.from_roots(&[1.0; 30]).unwrap();
    assert_eq!(
        ring.evaluate(&power, &[1.0, 1.0 + 2f64.powi(-20), 3.0]).unwrap(),
        [0.0, 2f64.powi(-600), 2f64.powi(30)]
    );

    let ring = cpu().ring::<Complex<f64>>().exact();
    let mut terms = vec![Complex::from(1e200); 12];
    terms[1].im = 1e-200;
    let values = ring.fft(&terms).unwrap();
    assert_eq!(values[0], Complex::new(1.2e201, 1e-200));
    assert_eq!([values[3], values[6]], [Complex::new(1e-200, 0.0), Complex::new(0.0, -1e-200)]);
    assert_eq!((values[1].re, values[2].im), (0.5e-200, 0.5e-200));
}

/// The CPU first tries a transform in fixed point, and the reference takes one exact product.
#[test]
fn exact_transforms_of_a_power_of_two_settle_ties_and_zeros() {
    let rings = [cpu(), reference()].map(|engine| engine.ring::<Complex<f64>>().exact());
    let tie = [1.0, f64::EPSILON / 2.0, 0.0, 0.0].map(Complex::from);
    assert_eq!(rings[0].fft(&tie).unwrap()[0], 1.0.into());
    let past_a_tie = [1.0, f64::EPSILON / 2.0, 1e-100, 0.0].map(Complex::from);
    assert_eq!(rings[0].fft(&past_a_tie).unwrap()[0], (1.0 + f64::EPSILON).into());
    let kinds: [fn(&mut Rng) -> Complex<f64>; 4] = [
        |rng| Complex::new(unit(rng), unit(rng)),
        |rng| unit(rng).into(),
        |rng| f64::from(rng.i8(-1..=1)).into(),
        |rng| Complex::new(unit(rng), unit(rng) * 1e-40),
    ];
    for (seed, len) in (0..).zip([2, 4, 8, 16, 128]) {
        for terms in kinds.map(|kind| random(seed, len, kind)) {
            let [found, right] = rings.each_ref().map(|ring| [ring.fft(&terms), ring.ifft(&terms)].map(Result::unwrap));
            assert_same(&found.concat(), &right.concat(), &format!("{terms:?}"));
        }
    }
    // Long enough for the threads to share it. Only the values at 1, i, -1 and -i are not zero.
    let periodic = Vec::from_iter((0..1 << 13).map(|index| Complex::from([1.0, 2.0, 3.0, 5.0][index % 4])));
    let mut right = vec![Complex::default(); 1 << 13];
    for (quarter, (re, im)) in [(11.0, 0.0), (-2.0, 3.0), (-3.0, 0.0), (-2.0, -3.0)].into_iter().enumerate() {
        right[quarter << 11] = Complex::new(re, im) * 2048.0;
    }
    assert_same(&rings[0].fft(&periodic).unwrap(), &right, "a period of 4");
}

#[test]
fn a_million_tosses_follow_the_binomial_distribution() {
    const TOSSES: usize = 1_000_000;
    let chances = cpu().ring::<f64>().pow(&[0.5, 0.5], TOSSES as u64).unwrap();
    // Stirling's series for the middle, and then the ratio of each term to the one before.
    let (n, mut compared) = (TOSSES as f64, 0);
    let mut want = (4.0 / (TAU * n)).sqrt() * (1.0 - 0.25 / n + 1.0 / (32.0 * n * n));
    for heads in TOSSES / 2..TOSSES {
        for got in [chances[heads], chances[TOSSES - heads]] {
            assert!(if want >= 1e-300 { (got / want - 1.0).abs() < 1e-10 } else { (0.0..2e-300).contains(&got) });
        }
        compared += usize::from(want >= 1e-300);
        want *= (TOSSES - heads) as f64 / (heads + 1) as f64;
    }
    assert!(compared > 18_000);
}

#[test]
fn roots_give_the_right_coefficients_and_conjugates_real_ones() {
    let linear = |root: &Complex<f64>| vec![-root, 1.0.into()];
    let ring = cpu().ring::<Complex<f64>>();
    for count in [8, 100] {
        let mut roots = random(5, count, |rng| Complex::new(-1.0 - rng.f64(), unit(rng)));
        roots.extend(roots.clone().iter().map(Complex::conj));
        let (got, exact) =
            (ring.from_roots(&roots).unwrap(), Exact::product(&Vec::from_iter(roots.iter().map(linear))));
        let want = exact.rounded::<f64, _>();
        assert_termwise(&got, &want, &want, 4.0 * f64::EPSILON, "conjugates");
        assert!(got.iter().all(|term| term.im.is_zero()) && got[2 * count].re == 1.0);
    }
    // Neighbours multiplied in their order would have terms of 2^500.
    let unity = Vec::from_iter((0..1024).map(|k| Complex::from_polar(1.0, TAU * f64::from(k) / 1024.0)));
    let product = ring.from_roots(&unity).unwrap();
    assert!((product[0] + 1.0).norm() < 1e-10 && product[1..1024].iter().all(|term| term.norm() < 1e-10));
}

#[test]
fn only_the_result_must_be_within_the_range() {
    let ring = cpu().ring::<f64>();
    let factors = [1000, -1000, 1000, -1000].map(|log| vec![2f64.powi(log); 40]);
    assert_eq!(ring.product_of(&factors).unwrap()[..4], [1.0, 4.0, 10.0, 20.0]);
    for (base, exponent) in [(&[1.0, 1.0][..], 2000), (&[2.0], u64::MAX), (&[1e300, 1.0], 2)] {
        assert!(matches!(ring.pow(base, exponent), Err(Error::Overflow { .. })), "{base:?}");
    }
    assert_eq!(ring.pow(&[0.5], u64::MAX).unwrap(), [0.0]);
    assert_eq!(ring.pow(&[-1.0], u64::MAX).unwrap(), [-1.0]);
    assert_eq!(ring.pow(&[0.0; 50], 2).unwrap(), [0.0; 99]);
}

fn bound_holds<T: Sample + Coefficient>(epsilon: f64) {
    let builders =
        [polymul::Backend::Cpu, polymul::Backend::Gpu].map(|backend| polymul::Engine::builder().backend(backend));
    let [on_cpu, on_gpu] = builders;
    for engine in on_cpu.build().into_iter().chain(crate::support::gpu_from(on_gpu)) {
        let bell = Vec::from_iter((-600..600).map(|at| T::from_complex((-f64::from(at * at) / 5000.0).exp().into())));
        engine.ring().multiply(&bell[..100], &bell[..100]).unwrap();
        assert_eq!(engine.take_stats().error_bound, 0.0);
        let product = engine.ring().multiply(&bell, &bell).unwrap();
        let (bound, want) =
            (engine.take_stats().error_bound, Exact::of(&bell).times(&Exact::of(&bell)).rounded::<f64, _>());
        assert_termwise(&product, &want, &vec![1.0.into(); want.len()], bound, "a bell");
        assert!(bound < 20.0 * epsilon * want[1200].re, "{bound:e}");
    }
}

#[test]
fn the_statistics_bound_the_error_of_a_large_product() {
    bound_holds::<f32>(f32::EPSILON.into());
    bound_holds::<f64>(f64::EPSILON);
}
