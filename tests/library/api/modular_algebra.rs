//! The algebra modulo a number: known results, refusals, progress and budgets.

use crate::support::*;
use polymul::{Backend, BigInt, Engine, Error};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

const PRIME: u128 = FRIENDLY as u128;

#[test]
fn the_inverse_of_eulers_function_counts_partitions() {
    const LEN: usize = 150_000;
    let mut euler = vec![0i32; LEN];
    for (k, degree) in (-400i64..400).map(|k| (k, (k * (3 * k - 1) / 2) as usize)).filter(|&(_, degree)| degree < LEN) {
        euler[degree] = if k % 2 == 0 { 1 } else { -1 };
    }
    for (name, engine) in main_engines() {
        let len = if name == "cpu" || is_soak() { LEN } else { LEN / 10 };
        let counts = engine.ring_mod(5 * 7 * 11 * 1_000_000).unwrap().inverse_series(&euler, len).unwrap();
        assert_eq!(counts[100], 190_569_292, "{name}");
        // Ramanujan's congruences.
        for (prime, first) in [(5, 4), (7, 5), (11, 6)] {
            assert!(counts[first..].iter().step_by(prime).all(|count| count % prime as i32 == 0), "{name}");
        }
        assert_ne!(counts[len - 1], 0, "{name}");
    }
}

#[test]
fn a_whole_field_of_points() {
    for (name, engine) in main_engines() {
        for prime in [2, 3, 257, if name == "cpu" { 40_961 } else { 7681 }] {
            let ring = engine.ring_mod::<u32>(prime.into()).unwrap();
            let field: Vec<_> = (0..prime).collect();
            let mut want = vec![0; field.len() + 1];
            (want[1], want[field.len()]) = (prime - 1, 1);
            assert_same(&ring.from_roots(&field).unwrap(), &want, &name);

            let ys = random(7, field.len(), |rng| rng.u32(..prime));
            let p = ring.interpolate(&field, &ys).unwrap();
            for x in random(8, 20, |rng| rng.u32(..prime)) {
                assert_eq!(value_mod(&p, x.into(), prime.into()), ys[x as usize].into(), "{name}");
            }
            assert_same(&ring.evaluate(&p, &field).unwrap(), &ys, &name);
        }
    }
}

#[test]
fn every_integer_type_is_reduced_on_the_way_in() {
    fn check<T: polymul::Integer + From<i8>>(engine: &Engine, modulus: i8) {
        let ring = engine.ring_mod::<T>(modulus as u128).unwrap();
        let of = |terms: &[i8]| terms.iter().map(|&term| T::from(term)).collect::<Vec<_>>();
        let reduced = |terms: &[i8]| of(&terms.iter().map(|term| term.rem_euclid(modulus)).collect::<Vec<_>>());
        assert_eq!(ring.add(&of(&[-100, 7]), &of(&[-27])).unwrap(), reduced(&[-127, 7]));
        assert_eq!(ring.sub(&of(&[1]), &of(&[3, 120])).unwrap(), reduced(&[-2, -120]));
        assert_eq!(ring.evaluate(&of(&[3, 4, -2, 1]), &of(&[-1, 2])).unwrap(), reduced(&[-4, 11]));
        assert_eq!(ring.from_roots(&of(&[-1, 2, 2])).unwrap(), reduced(&[4, 0, -3, 1]));
        assert_eq!(ring.interpolate(&of(&[-1, -2]), &of(&[5, 8])).unwrap(), reduced(&[2, -3]));
        assert_eq!(ring.inverse_series(&of(&[-1, 2]), 4).unwrap(), reduced(&[-1, -2, -4, -8]));
        assert_eq!(ring.div_rem(&of(&[5, 0, 1]), &of(&[2, -1])).unwrap(), (reduced(&[-2, -1]), reduced(&[9])));
    }
    for (engine, modulus) in [(cpu(), 101), (cpu(), 100), (reference(), 101)] {
        check::<i8>(&engine, modulus);
        check::<i32>(&engine, modulus);
        check::<i128>(&engine, modulus);
        check::<BigInt>(&engine, modulus);
    }
}

#[test]
fn what_has_no_answer_is_refused_with_the_cause() {
    let engine = cpu();
    let [prime, composite] = [101, 100].map(|modulus| engine.ring_mod::<i32>(modulus).unwrap());
    let mut many: Vec<i32> = (0..40_000).collect();
    many[39_000] = 77;
    for (error, cause) in [
        (prime.div_rem(&[1], &[]).unwrap_err(), "division by the zero polynomial"),
        (prime.div_rem(&[], &[0, 101, -202]).unwrap_err(), "division by the zero polynomial"),
        (composite.div_rem(&[1], &[1, 15]).unwrap_err(), "15, which has no inverse modulo 100"),
        (prime.inverse_series(&[101, 1], 3).unwrap_err(), "0, which has no inverse modulo 101"),
        (prime.inverse_series(&[], 3).unwrap_err(), "0, which has no inverse modulo 101"),
        (composite.inverse_series(&[-2], 1).unwrap_err(), "98, which has no inverse modulo 100"),
        (prime.interpolate(&[5, 1, 7, -100], &[0; 4]).unwrap_err(), "points 1 and 3 are equal"),
        (engine.ring_mod(PRIME).unwrap().interpolate(&many, &many).unwrap_err(), "points 77 and 39000 are equal"),
        (composite.interpolate(&[0, 1, 26], &[0; 3]).unwrap_err(), "26, which has no inverse modulo 100"),
        (prime.interpolate(&[1, 2], &[1]).unwrap_err(), "2 points but 1 values"),
        (prime.exp_series(&[1, 1], 3).unwrap_err(), "constant term"),
        (prime.log_series(&[0, 1], 3).unwrap_err(), "constant term"),
        (prime.exp_series(&[0, 1], 102).unwrap_err(), "101"),
        (prime.log_series(&[1, 1], 102).unwrap_err(), "101"),
        (prime.sqrt_series(&[0, 1], 3).unwrap_err(), "odd degree 1"),
        (prime.sqrt_series(&[2, 1], 3).unwrap_err(), "no square root"),
        (composite.sqrt_series(&[1, 1], 3).unwrap_err(), "must be odd"),
        (composite.gcd(&[1, 1, 1], &[1, 2]).unwrap_err(), "2, which has no inverse modulo 100"),
    ] {
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
    }
    assert!(matches!(prime.inverse_series(&[1], usize::MAX), Err(Error::Memory { .. })));
}

type Operation = fn(&Engine, &[u64]) -> polymul::Result<()>;

/// Each one that is made of many products.
const OPERATIONS: [Operation; 16] = [
    |engine, x| engine.ring_mod(PRIME)?.inverse_series(&x[1..], x.len()).map(drop),
    |engine, x| engine.ring_mod(PRIME)?.div_rem(x, &x[..x.len() / 2]).map(drop),
    |engine, x| engine.ring_mod(PRIME)?.evaluate(x, x).map(drop),
    |engine, x| engine.ring_mod(PRIME)?.interpolate(x, x).map(drop),
    |engine, x| engine.ring_mod(PRIME)?.from_roots(x).map(drop),
    |engine, x| engine.ring_mod(PRIME)?.pow(x, 5).map(drop),
    |engine, x| engine.ring_mod(PRIME)?.product_of(&x.chunks(4).collect::<Vec<_>>()).map(drop),
    |engine, x| engine.ring_mod(PRIME)?.exp_series(x, x.len()).map(drop),
    |engine, x| engine.ring_mod(PRIME)?.log_series(&[&[1], x].concat(), x.len()).map(drop),
    |engine, x| engine.ring_mod(PRIME)?.sqrt_series(&[&[1], x].concat(), x.len()).map(drop),
    |engine, x| engine.ring_mod(PRIME)?.pow_series(&x[1..], &u64::MAX.into(), x.len()).map(drop),
    |engine, x| engine.ring_mod(257)?.shift(x, &3).map(drop),
    |engine, x| engine.ring_mod(PRIME)?.modulo(x)?.pow(&x[1..], &5u8.into()).map(drop),
    |engine, x| engine.ring_mod(PRIME)?.gcd(&random(1, x.len(), |rng| rng.u64(..)), x).map(drop),
    |engine, x| engine.to_decimal(&polymul::BigUint::from_slice(bytemuck::cast_slice(x))).map(drop),
    |engine, x| engine.parse_decimal(&vec![b'7'; 19 * x.len()]).map(drop),
];

#[test]
fn long_work_reports_progress_can_be_cancelled_and_keeps_to_the_budget() {
    let x = distinct(4096, PRIME);
    let poor = Engine::builder().backend(Backend::Cpu).memory_budget(20_000).build().unwrap();
    for (index, operation) in OPERATIONS.iter().enumerate() {
        let reports = Arc::new(Mutex::new(Vec::new()));
        let seen = reports.clone();
        let watched = cpu().with_progress(move |done| {
            seen.lock().unwrap().push(done);
            ControlFlow::Continue(())
        });
        operation(&watched, &x).unwrap();
        let reports = reports.lock().unwrap();
        let is_about = |share: f64| reports.iter().any(|done| (done - share).abs() < 0.2);
        assert!(is_about(0.5) && is_about(1.0), "{index}: {reports:?}");
        let impatient = cpu().with_progress(|_| ControlFlow::Break(()));
        assert!(matches!(operation(&impatient, &x), Err(Error::Cancelled)), "{index}");
        assert!(matches!(operation(&poor, &x), Err(Error::Memory { budget: Some(20_000), .. })), "{index}");
    }
}

#[test]
fn a_gpu_does_the_products_a_level_at_a_time() {
    let Some(engine) = gpu_from(Engine::builder()) else { return };
    for (index, operation) in OPERATIONS.iter().enumerate() {
        operation(&engine, &distinct(2048, PRIME)).unwrap();
        // The steps of an iteration follow each other, but are far fewer than its terms.
        let (stats, most) = (engine.take_stats(), if (7..14).contains(&index) { 2000 } else { 250 });
        assert!(stats.backend == Backend::Gpu && (1..most).contains(&stats.dispatches), "{index}: {stats:?}");
    }
}
