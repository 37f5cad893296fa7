//! Residue number systems.

use super::gpu_faults::{forgiving, quiet_fault, until_refused};
use super::support::integers::{matrix_product, reduced};
use super::support::*;
use polymul::internals::lanes::Modulus;
use polymul::{BigInt, Engine, Order, Part, Rns, Schedule, Transform, Verify};

/// The largest below 2^`bits` that have roots of order 2^18.
fn primes(bits: u32, count: usize) -> Vec<u64> {
    let candidates = (1..1u64 << (bits - 18)).rev().map(|high| high << 18 | 1);
    candidates.filter(|&p| Modulus::new(p.into()).unwrap().is_prime()).take(count).collect()
}

fn residues(rns: &Rns, integers: &[BigInt], len: usize) -> Vec<u64> {
    integers.chunks(len).flat_map(|polynomial| rns.to_residues(polynomial).unwrap()).collect()
}

fn integers(seed: u64, len: usize) -> Vec<BigInt> {
    random(seed, len, |rng| BigInt::from(rng.i128(..)) * rng.i128(..))
}

#[test]
fn integers_go_in_and_come_out() {
    let (primes, given) = ([2, 17, 4_294_967_291, u64::MAX - 58], integers(1, 300));
    let (rns, whole) = (cpu().ring_rns(&primes).unwrap(), primes.iter().product::<BigInt>());
    let residues = rns.to_residues(&given).unwrap();
    assert_eq!(
        Vec::from_iter(residues.iter().map(|&residue| BigInt::from(residue))),
        primes.map(|prime| reduced(&given, prime)).concat()
    );
    assert_eq!(rns.to_integers(&residues).unwrap(), reduced(&given, whole.clone()));
    let ends = [&whole / 2, 1 - &whole / 2, BigInt::ZERO, BigInt::from(-1)];
    assert_eq!(rns.to_centred_integers(&rns.to_residues(&ends).unwrap()).unwrap(), ends);
    for (primes, cause) in [
        (&[17, 97, 17][..], "17 is repeated"),
        (&[17, 91], "91 is not prime"),
        (&[1], "1 is not prime"),
        (&[], "empty"),
    ] {
        assert!(cpu().ring_rns(primes).unwrap_err().to_string().contains(cause), "{cause}");
    }
    assert!(rns.to_integers(&[1; 6]).unwrap_err().to_string().contains("4 rows"));
}

#[test]
fn every_operation_is_that_of_the_integers() {
    let lists = [primes(60, 3), [primes(30, 2), primes(50, 1), vec![1_000_003]].concat()];
    for ((name, engine), primes) in
        quick_engines().iter().flat_map(|engine| lists.iter().map(move |primes| (engine, primes)))
    {
        let rns = engine.ring_rns(primes).unwrap();
        for (sides @ [rows, inner, columns], part) in
            [([1, 1, 1], Part::Negacyclic(32)), ([2, 2, 1], Part::Negacyclic(32)), ([1, 2, 1], Part::Window(50..70))]
        {
            let (a, b) = (integers(1, rows * inner * 32), integers(2, inner * columns * 32));
            let expected = matrix_product([&a, &b], sides, &part);
            let ([x, y], expected) =
                ([&a, &b].map(|terms| residues(&rns, terms, 32)), residues(&rns, &expected, expected.len() / rows));
            let prepared = rns.prepare(&y).unwrap();
            assert_same(&rns.matmul(&x, &y, sides).part(part.clone()).compute().unwrap(), &expected, name);
            for _ in 0..2 {
                assert_same(
                    &rns.matmul(&x.repeat(2), &prepared, sides).batch(2).part(part.clone()).compute().unwrap(),
                    &expected.repeat(2),
                    name,
                );
            }
            let on_device =
                rns.upload(&x, rows * inner).unwrap().matmul(&rns.upload(&y, inner * columns).unwrap(), sides, part);
            assert_same(&on_device.unwrap().to_vec().unwrap(), &expected, name);
        }
        let (a, b) = (integers(3, 40), integers(4, 40));
        let [x, y] = [&a, &b].map(|terms| residues(&rns, terms, 20));
        let each = |term: &dyn Fn(usize) -> BigInt| residues(&rns, &Vec::from_iter((0..40).map(term)), 20);
        assert_eq!(rns.sub(&rns.pointwise(&x, &y, 2).unwrap(), &y, 2).unwrap(), each(&|k| &a[k] * &b[k] - &b[k]));
        assert_eq!(rns.add(&rns.scale(&x, &b[0], 2).unwrap(), &y, 2).unwrap(), each(&|k| &a[k] * &b[0] + &b[k]));
        let digits = (0..primes.len()).flat_map(|prime| each(&|k| reduced(&a[k..=k], primes[prime]).remove(0)));
        assert_same(&rns.upload(&x, 2).unwrap().digits().unwrap().to_vec().unwrap(), &Vec::from_iter(digits), name);
    }
}

#[test]
fn transforms_are_those_of_each_prime() {
    for (name, engine) in quick_engines() {
        let primes = primes(60, 3);
        let (rns, x) = (engine.ring_rns(&primes).unwrap(), random(1, 2 * 3 * 64, |rng| rng.u64(..1 << 59)));
        let mut expected = x.clone();
        for (row, &prime) in expected.chunks_mut(64).zip(primes.iter().cycle()) {
            cpu().ring_mod(prime.into()).unwrap().ntt().coset(5).order(Order::BitReversed).forward(row).unwrap();
        }
        let transform = Transform::forward().coset(5).order(Order::BitReversed);
        assert_same(&rns.transform(&x, 2, &transform).unwrap(), &expected, &name);
        assert_same(&rns.upload(&x, 2).unwrap().transform(&transform).unwrap().to_vec().unwrap(), &expected, &name);
        let values = rns.transform(&x, 2, &Transform::forward().negacyclic()).unwrap();
        let square = rns.transform(&rns.pointwise(&values, &values, 2).unwrap(), 2, &Transform::inverse().negacyclic());
        assert_same(
            &square.unwrap(),
            &rns.product(&x, &x).batch(2).part(Part::Negacyclic(64)).compute().unwrap(),
            &name,
        );
    }
}

type Work = fn(&Rns, &[u64]) -> polymul::Result<Vec<u64>>;

/// On two polynomials of 256 terms.
const WORK: [Work; 4] = [
    |rns, x| rns.product(&x[..x.len() / 2], &x[x.len() / 2..]).part(Part::Negacyclic(256)).compute(),
    |rns, x| rns.transform(x, 2, &Transform::forward()),
    |rns, x| rns.dot(x, x, 2).part(Part::Negacyclic(256)).compute(),
    |rns, x| rns.upload(x, 2).and_then(|x| x.multiply_part(&x, Part::Negacyclic(256))?.pointwise(&x)?.fft()?.to_vec()),
];

#[test]
fn many_primes_take_the_dispatches_of_one() {
    let Some(engine) = gpu(Schedule::Fused) else { return };
    for (index, work) in WORK.iter().enumerate() {
        let dispatches = [1, if index == 0 { 64 } else { 5 }].map(|count| {
            let (primes, x) =
                (primes(if is_soak() { 62 } else { 30 }, count), random(1, 2 * 256 * count, |rng| rng.u64(..)));
            let on = |engine: &Engine| work(&engine.ring_rns(&primes).unwrap(), &x).unwrap();
            // The first run also makes the tables.
            assert_same(&on(&engine), &on(&cpu()), &format!("work {index} modulo {count} primes"));
            engine.take_stats();
            on(&engine);
            let stats = engine.take_stats();
            assert_eq!(stats.host_steps, 0, "{stats:?}");
            stats.dispatches
        });
        assert!((1..=dispatches[0]).contains(&dispatches[1]), "work {index}: {dispatches:?}");
    }
}

#[test]
fn a_fault_modulo_any_prime_is_caught() {
    let Some((engine, gpu)) = forgiving(Verify::Quick, Schedule::PerStage) else { return };
    let (primes, x) = (primes(62, 3), random(1, 2 * 256 * 3, |rng| rng.u64(..)));
    for (seed, work) in (0..).zip(WORK) {
        let expected = work(&cpu().ring_rns(&primes).unwrap(), &x).unwrap();
        until_refused(seed, 5, |rng| {
            gpu.faults.arm(quiet_fault(rng, 1));
            work(&engine.ring_rns(&primes)?, &x).map(|found| assert_same(&found, &expected, "residues"))
        });
    }
}
