//! Values that have broken other multipliers, on every back end and with the transform forced.

use super::support::*;
use polymul::{BigInt, Complex, Engine, Error, Part, Result};

fn overflow_at<T: std::fmt::Debug>(outcome: Result<T>) -> usize {
    match outcome {
        Err(Error::Overflow { index, .. }) => index,
        other => panic!("{other:?} is no overflow"),
    }
}

#[test]
fn the_worked_example() {
    let (a, b, want) = ([7, 5, 0, 4], [2, 0, 0, -4, 0, 0, -1, 2], [14, 10, 0, -20, -20, 0, -23, 9, 10, -4, 8]);
    for (name, engine) in all_engines() {
        assert_eq!(engine.ring::<i32>().multiply(&a, &b).unwrap(), want, "{name}");
        let product = engine.ring().multiply(&a.map(|x| x as f32), &b.map(|x| x as f32)).unwrap();
        assert!(relative_error(&product, &widen(&want.map(f64::from))) < 1e-6, "{name}");
    }
}

#[test]
fn integers_do_not_pass_through_floats() {
    const SQUARE: i128 = 18_014_398_777_917_441;
    for (name, engine) in all_engines() {
        assert_eq!(engine.ring::<i64>().multiply(&[134_217_729], &[134_217_729]).unwrap(), [SQUARE as i64], "{name}");
    }
    let (copies, want) = (vec![134_217_729; 4096], Vec::from_iter(trapezoid(4096, 4096).map(|t| SQUARE * t as i128)));
    for (name, engine) in fast_engines() {
        assert_same(&engine.ring::<i128>().multiply(&copies, &copies).unwrap(), &want, &name);
    }
}

#[test]
fn overflow_is_an_error_that_names_the_first_coefficient() {
    for (name, engine) in all_engines() {
        let (narrow, wide) = (engine.ring::<i64>(), engine.ring::<i128>());
        assert_eq!(wide.multiply(&[1 << 31; 2], &[1 << 31; 2]).unwrap(), [1 << 62, 1 << 63, 1 << 62], "{name}");
        assert_eq!(wide.multiply(&[-1 << 63], &[-1]).unwrap(), [1 << 63], "{name}");
        assert_eq!(overflow_at(narrow.multiply(&[1 << 31; 2], &[1 << 31; 2])), 1, "{name}");
        assert_eq!(overflow_at(narrow.multiply(&[i64::MIN], &[-1])), 0, "{name}");
        assert_eq!(overflow_at(engine.ring::<i8>().multiply(&[1, 2, 64, 64], &[2])), 2, "{name}");
        let negative = engine.ring::<u64>().product(&[0, 1], &[0, 1]).part(Part::Negacyclic(2)).compute();
        assert_eq!(overflow_at(negative), 0, "{name}");
    }
}

#[test]
fn every_integer_type_reaches_the_ends_of_its_range() {
    macro_rules! each {
        ($($t:ty),*) => {$(for (name, engine) in all_engines() {
            let (ring, ends) = (engine.ring::<$t>(), [<$t>::MIN, <$t>::MAX, 0, 1]);
            assert_eq!(ring.multiply(&ends, &[1]).unwrap(), ends, "{name}");
            assert_eq!(overflow_at(ring.multiply(&[0, <$t>::MAX, 1], &[1, 1])), 2, "{name}");
        })*};
    }
    each!(i8, i16, i32, i64, i128, u8, u16, u32, u64, u128);
}

#[test]
fn empty_and_single_terms() {
    for (name, engine) in all_engines() {
        assert_eq!(engine.ring::<i32>().multiply(&[], &[1, 2, 3]).unwrap(), [0; 0], "{name}");
        assert_eq!(engine.ring::<f32>().multiply(&[1.0], &[]).unwrap(), [0.0; 0], "{name}");
        assert_eq!(engine.ring::<i32>().multiply(&[7], &[6]).unwrap(), [42], "{name}");
        assert_eq!(engine.ring::<i64>().multiply(&[0; 40], &[0; 30]).unwrap(), [0; 69], "{name}");
        assert_eq!(engine.ring::<f64>().multiply(&[0.0; 40], &[1.0; 30]).unwrap(), [0.0; 69], "{name}");
    }
}

#[test]
fn tiny_and_composite_moduli_and_unreduced_input() {
    for (name, engine) in all_engines() {
        let product = |a: &[i32], b: &[i32], modulus| engine.ring_mod(modulus).unwrap().multiply(a, b).unwrap();
        assert_eq!(product(&[3, 4], &[5, 6], 1), [0, 0, 0], "{name}");
        assert_eq!(product(&[1, 1], &[1, 1], 2), [1, 0, 1], "{name}");
        assert_eq!(product(&[1, 2], &[1, 3], 6), [1, 5, 0], "{name}");
        assert_eq!(product(&[20, -1], &[9, 8], 7), [5, 4, 6], "{name}");
        assert_eq!(product(&[i32::MIN], &[-1], FRIENDLY.into()), [((1 << 31) % FRIENDLY) as i32], "{name}");
    }
    for modulus in [0, (1 << 64) + 1] {
        assert!(matches!(cpu().ring_mod::<u64>(modulus), Err(Error::InvalidArgument(_))));
    }
    assert!(matches!(cpu().ring_mod::<u8>(257), Err(Error::InvalidArgument(_))));
}

fn assert_minus_ones(engine: &Engine, modulus: u128, [n, m]: [usize; 2], name: &str) {
    let minus_ones = vec![(modulus - 1) as u64; n.max(m)];
    let product = engine.ring_mod(modulus).unwrap().multiply(&minus_ones[..n], &minus_ones[..m]).unwrap();
    let want: Vec<_> = trapezoid(n, m).map(|term| (u128::from(term) % modulus) as u64).collect();
    assert_same(&product, &want, &format!("{name}: {n} x {m} modulo {modulus}"));
}

#[test]
fn moduli_without_roots_of_unity() {
    for (name, engine) in fast_engines() {
        let step = if name.starts_with("cpu") { 1 } else { 17 };
        (1..=300).step_by(step).chain([20_000]).for_each(|n| assert_minus_ones(&engine, 1_000_000_007, [n, n], &name));
    }
}

#[test]
fn at_and_past_a_primes_longest_transform() {
    for (name, engine) in fast_engines() {
        // From leaves of one term, through the longest leaves, to other primes.
        for lens in [[128, 129], [129, 129], [1000, 1000], [4096, 4097], [16_384, 16_385], [30_000, 30_000]] {
            assert_minus_ones(&engine, 257, lens, &name);
        }
    }
}

#[test]
fn moduli_near_powers_of_two() {
    let moduli = [(1 << 31) - 1, 1 << 31, 1 << 32, (1 << 32) + 1, 1 << 63, (1 << 64) - 59, (1 << 64) - 1, 1 << 64];
    for (name, engine) in fast_engines() {
        for modulus in moduli {
            assert_minus_ones(&engine, modulus, [5000, 40], &name);
            assert_minus_ones(&engine, modulus, [5000, 5000], &name);
        }
    }
}

#[test]
fn the_longest_carry() {
    let power = |bits: usize| BigInt::from(1) << bits;
    for (name, engine) in fast_engines() {
        for bits in [1, 64, 3000, 131_071, 131_072, 131_073, 1 << 19] {
            let square = |value: BigInt| engine.multiply_integers(&value, &value).unwrap();
            assert!(square(power(bits)) == power(2 * bits), "{name}: {bits}");
            assert!(square(power(bits) - 1) == power(2 * bits) - power(bits + 1) + 1, "{name}: {bits}");
        }
    }
}

#[test]
fn exact_floats_keep_small_terms_beside_large_ones() {
    let binomials = |n: u32| (1..=n).fold(vec![BigInt::from(1)], |row, _| naive(&row, &[1.into(), 1.into()]));
    let to_float = |value: &BigInt, bits| num_traits::ToPrimitive::to_f64(value).unwrap() * 0.5f64.powi(bits);
    let values: Vec<f64> = binomials(100).iter().map(|value| to_float(value, 100)).collect();
    let whole = |value: &f64| num_traits::FromPrimitive::from_f64(value * 2f64.powi(100)).unwrap();
    let integers: Vec<BigInt> = values.iter().map(whole).collect();
    let want: Vec<f64> = naive(&integers, &integers).iter().map(|value| to_float(value, 200)).collect();
    assert_eq!(want[0], 0.5f64.powi(200));
    for (name, engine) in all_engines() {
        assert_same(&engine.ring().exact().multiply(&values, &values).unwrap(), &want, &name);
    }
}

#[test]
fn exact_floats_round_once_over_the_whole_range() {
    let (tiny, half_ulp) = (f64::from_bits(1), f64::EPSILON / 2.0);
    for (name, engine) in all_engines() {
        let ring = engine.ring::<f64>().exact();
        let sum = |terms: &[f64]| ring.multiply(terms, &[1.0; 3]).unwrap()[2];
        assert_eq!(sum(&[1.0, half_ulp, 0.0]), 1.0, "{name}: a tie goes to even");
        assert_eq!(sum(&[1.0, half_ulp, tiny]), 1.0 + f64::EPSILON, "{name}: the least bit breaks it");
        assert_eq!(sum(&[f64::MAX, -f64::MAX, tiny]), tiny, "{name}");
        assert_eq!(ring.multiply(&[tiny, 3.0 * tiny], &[0.5]).unwrap(), [0.0, 2.0 * tiny], "{name}");
        assert_eq!(overflow_at(ring.multiply(&[f64::MAX; 2], &[1.0; 2])), 1, "{name}");
        let (x, y) = (Complex::new(4097.0f32, 4096.0), Complex::new(4097.0, 4098.0));
        assert_eq!(engine.ring().exact().multiply(&[x], &[y]).unwrap()[0].re, 1.0, "{name}");
    }
}

#[test]
fn nan_and_infinity_are_refused_by_operand_and_index() {
    for (name, engine) in all_engines() {
        for bad in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY] {
            let (mut spoilt, ones) = (vec![1.0; 5000], [1.0; 300]);
            spoilt[4321] = bad;
            for (operand, [a, b]) in [[&spoilt[..], &ones], [&ones, &spoilt]].into_iter().enumerate() {
                let complex = engine.ring().multiply(&widen(a), &widen(b)).map(drop);
                for outcome in [engine.ring().multiply(a, b).map(drop), complex] {
                    let is_named =
                        matches!(outcome, Err(Error::NotFinite { operand: o, index: 4321, .. }) if o == operand);
                    assert!(is_named, "{name}: {outcome:?}");
                }
            }
        }
    }
}

#[test]
fn floats_of_any_scale() {
    let (a, b) = (random(1, 700, |rng| unit(rng) as f32), random(2, 500, |rng| unit(rng) as f32));
    let scaled = |values: &[f32], factor: f32| Vec::from_iter(values.iter().map(|value| value * factor));
    for (name, engine) in all_engines() {
        let ring = engine.ring::<f32>();
        let large = [2f32.powi(58); 256];
        let want: Vec<_> = trapezoid(256, 256).map(|term| Complex::from(term as f64 * 2f64.powi(116))).collect();
        assert!(relative_error(&ring.multiply(&large, &large).unwrap(), &want) < 1e-6, "{name}");
        for (a_scale, b_scale) in [(1e15, 1e-15), (1e35, 1e-35), (1e-15, 1e-15), (1e-41, 1e30), (1e6, 1e6)] {
            let (a, b) = (scaled(&a, a_scale), scaled(&b, b_scale));
            let error = relative_error(&ring.multiply(&a, &b).unwrap(), &naive(&widen(&a), &widen(&b)));
            assert!(error < 1e-6, "{name}: {error} at scales {a_scale} and {b_scale}");
        }
        assert_eq!(overflow_at(ring.multiply(&[2f32.powi(62); 256], &[2f32.powi(62); 256])), 15, "{name}");
    }
}
