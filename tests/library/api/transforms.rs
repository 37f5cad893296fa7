//! Transforms on their own, against their definitions.

use crate::support::fourier::*;
use crate::support::*;
use polymul::{Backend, Engine, Error, Schedule};
use std::ops::ControlFlow;

#[test]
fn long_complex_transforms_agree_with_the_recursive_fft() {
    let engines = [vec![("cpu".into(), cpu())], gpus_from(&Engine::builder())].concat();
    for (count, log_len) in
        [9, 10, 13, 16, 17].into_iter().map(|log_len| (1, log_len)).chain([(3, 9), (300, 8), (2, 13)])
    {
        let want = reference().ring().fft_batch(&signal::<C64>(1, count << log_len), count).unwrap();
        assert_transforms::<C32>(&engines, count, &want, 2e-6);
        if log_len % 4 == 1 && log_len < 16 {
            assert_transforms::<C64>(&main_engines(), count, &want, 1e-14);
        }
    }
}

#[test]
fn long_transforms_of_awkward_lengths_and_of_a_million_points() {
    for len in [1000, 4099, 65_537, 100_000, 1 << 20] {
        let x = signal::<C64>(1, len);
        let want = cpu().ring().fft(&x).unwrap();
        for k in [0, 1, len / 3, len - 1] {
            assert!((want[k] - dft_at(&x, k)).norm() < 1e-12 * (len as f64).sqrt(), "{k} of {len}");
        }
        let engines = if len < 100_000 { main_engines() } else { vec![("cpu".into(), cpu())] };
        assert_transforms::<C32>(&engines, 1, &want, 2e-6);
        if len < 10_000 {
            assert_transforms::<C64>(&main_engines(), 1, &want, 1e-14);
        }
    }
}

#[test]
fn the_ntt_for_other_lengths_primes_and_types() {
    const GOLDILOCKS: u64 = 0xffff_ffff_0000_0001;
    // Each of these primes would take a software adapter seconds to compile fused passes for.
    let fast = cpu_and_gpu(Engine::builder().schedule(Schedule::PerStage));
    let engines = [fast.clone(), vec![("reference".into(), reference())]].concat();
    for (prime, len) in [(2, 1), (3, 2), (7, 6), (17, 16), (97, 96), (101, 25)] {
        assert_ntt(&engines, prime, &random(4, 3 * len, |rng| rng.i8(..)), 3);
    }
    for (prime, len) in [(257, 256), (FRIENDLY.into(), 7 * 17), (FRIENDLY.into(), 64), (1_000_000_007, 2)] {
        assert_ntt(&engines, prime, &random(5, 2 * len, |rng| rng.i64(..)), 2);
    }
    for (prime, len) in [(GOLDILOCKS, 64), (GOLDILOCKS, 3 * 5 * 17), (u64::MAX - 58, 44)] {
        assert_ntt(&engines, prime, &random(6, len, |rng| rng.u64(..)), 1);
    }
    for (prime, len) in [(65_537, 1 << 16), (FRIENDLY.into(), 7 << 12), (GOLDILOCKS, 1 << 14)] {
        assert_ntt(&fast, prime, &random(7, len, |rng| rng.u64(..)), 1);
    }
}

#[test]
fn transforms_that_do_not_exist_are_refused_with_the_cause() {
    let (engine, one) = (cpu(), [C32::ONE; 6]);
    let modulo = |modulus| engine.ring_mod::<u32>(modulus).unwrap();
    for (error, cause) in [
        (engine.ring::<f64>().fft(&[1.0]).unwrap_err(), "complex floats or a prime modulus"),
        (engine.ring::<i32>().ifft(&[1]).unwrap_err(), "complex floats or a prime modulus"),
        (modulo(15).fft(&[1, 2]).unwrap_err(), "15 is not prime"),
        (modulo(17).fft(&[1, 2, 3]).unwrap_err(), "must divide 16, and 3 does not"),
        (engine.ring::<C32>().fft(&[]).unwrap_err(), "at least one point"),
        (engine.ring().evaluate_at_roots(&one, 0).unwrap_err(), "at least one point"),
        (engine.ring().fft_batch(&one, 4).unwrap_err(), "6 terms are not 4 sequences"),
        (engine.ring().ifft_batch(&one, 0).unwrap_err(), "6 terms are not 0 sequences"),
    ] {
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
    }
    assert!(matches!(engine.ring().evaluate_at_roots(&one, usize::MAX), Err(Error::Memory { .. })));
    let long = vec![C32::ONE; 1 << 16];
    let poor = Engine::builder().backend(Backend::Cpu).memory_budget(1 << 16).build().unwrap();
    assert!(matches!(poor.ring().fft(&long), Err(Error::Memory { budget: Some(_), .. })));
    let impatient = engine.with_progress(|_| ControlFlow::Break(()));
    assert!(matches!(impatient.ring().fft_batch(&long, 64), Err(Error::Cancelled)));
}

#[test]
fn a_gpu_makes_a_product_of_any_other_transform() {
    let Some(engine) = gpu_from(Engine::builder()) else { return };
    let assert_ran = || {
        let stats = engine.take_stats();
        assert!(stats.backend == Backend::Gpu && stats.dispatches > 0 && stats.transform_len == 256, "{stats:?}");
    };
    engine.ring().fft(&signal::<C32>(10, 100)).unwrap();
    assert_ran();
    engine.ring_mod::<u32>(FRIENDLY.into()).unwrap().fft(&[1; 7 * 17]).unwrap();
    assert_ran();
}
