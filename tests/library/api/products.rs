//! Prepared operands, arguments, and the work that a product reports.

use crate::support::*;
use polymul::{Backend, Engine, Error, Part};

#[test]
fn a_prepared_operand_serves_any_length_and_any_ring() {
    let b = random(1, 300, |rng| rng.i64(-1000..1000));
    for (name, engine) in main_engines() {
        let prepared = engine.ring().prepare(&b).unwrap();
        for (len, bits) in [(700, 3), (700, 40), (5, 3), (5000, 20), (700, 3)] {
            let a = random(2, len, |rng| rng.i64(-1 << bits..1 << bits));
            let want = naive(&a, &b);
            assert_same(&engine.ring().product(&a, &prepared).compute().unwrap(), &want, &name);
            let reduced: Vec<_> = want.iter().map(|&term| term.rem_euclid(65_537)).collect();
            assert_same(&engine.ring_mod(65_537).unwrap().product(&a, &prepared).compute().unwrap(), &reduced, &name);
        }
    }
}

#[test]
fn senseless_arguments_are_refused() {
    let ring = cpu().ring::<i32>();
    let product = || ring.product(&[1, 2, 3], &[4, 5, 6]);
    let backwards = std::ops::Range { start: 3, end: 2 };
    for product in [product().batch(2), product().batch(0), product().part(Part::Cyclic(0))] {
        assert!(matches!(product.compute(), Err(Error::InvalidArgument(_))));
    }
    assert!(matches!(product().part(Part::Window(backwards)).compute(), Err(Error::InvalidArgument(_))));
    assert!(matches!(product().compute_into(&mut [0; 4]), Err(Error::InvalidArgument(_))));
    assert!(matches!(product().part(Part::Cyclic(usize::MAX)).compute(), Err(Error::Memory { .. })));
    assert!(matches!(product().batch(3).part(Part::Cyclic(usize::MAX)).compute(), Err(Error::TooLarge)));
    assert_eq!(product().part(Part::Window(usize::MAX - 2..usize::MAX)).compute().unwrap(), [0, 0]);
}

#[test]
fn a_late_term_may_be_wider_than_all_before_it() {
    for late in [-1, 1 << 31, 1 << 32, -1 << 63, 1 << 64, 1 << 100, i128::MIN] {
        for early in [1, -1, u32::MAX.into()] {
            let (mut a, mut one) = (vec![early; 1000], [0; 20]);
            (a[900], one[0]) = (late, 1);
            assert_same(&cpu().ring::<i128>().multiply(&a, &one).unwrap()[..1000], &a, "times one");
        }
    }
}

/// Engines whose stats are this test's own.
fn fresh_engines() -> impl Iterator<Item = Engine> {
    std::iter::once(cpu()).chain(gpu_from(Engine::builder()))
}

/// The one truly large case. It is past the prime's longest transform, the table of twiddles, and a chunk of a transfer.
#[test]
fn four_million_terms_on_each_back_end() {
    let [a, b] = [1, 2].map(|seed| random(seed, (1 << 22) + 1001, |rng| rng.u32(..FRIENDLY)));
    let ring = |engine: &Engine| engine.ring_mod(FRIENDLY.into()).unwrap();
    let want = ring(&cpu()).multiply(&a, &b).unwrap();
    assert_product_mod(&a, &b, &want, FRIENDLY.into(), "cpu");
    let Some(engine) = gpu_from(Engine::builder()) else { return };
    assert_same(&ring(&engine).multiply(&a, &b).unwrap(), &want, "gpu");
    assert_eq!(engine.take_stats().backend, Backend::Gpu);
}

#[test]
fn unbalanced_operands_take_short_transforms() {
    let ones = vec![1; 1 << 17];
    for engine in fresh_engines() {
        for short_len in [2, 100] {
            let mut short = vec![0; short_len];
            (short[0], short[short_len - 1]) = (1, -1);
            let mut want = vec![0; ones.len() + short_len - 1];
            want[..short_len - 1].fill(1);
            want[ones.len()..].fill(-1);
            assert_same(&engine.ring::<i32>().multiply(&ones, &short).unwrap(), &want, "long first");
            assert_same(&engine.ring::<i32>().multiply(&short, &ones).unwrap(), &want, "short first");
            assert!(engine.take_stats().transform_len <= 1 << 12);
        }
    }
}

#[test]
fn wrapped_products_take_a_transform_of_their_own_length() {
    let [a, b] = [1, 2].map(|seed| random(seed, 1024, |rng| rng.u32(..FRIENDLY)));
    for engine in fresh_engines() {
        for part in [Part::Cyclic(1024), Part::Negacyclic(1024)] {
            engine.ring_mod(FRIENDLY.into()).unwrap().product(&a, &b).part(part).compute().unwrap();
            assert_eq!(engine.take_stats().transform_len, 1024);
        }
    }
}

#[test]
fn the_values_decide_the_number_of_primes() {
    // On AMD's processors, three primes of 30 bits cost less than two of 50.
    #[cfg(target_arch = "x86_64")]
    let is_amd = is_x86_feature_detected!("sse4a");
    #[cfg(not(target_arch = "x86_64"))]
    let is_amd = false;
    for engine in fresh_engines() {
        for (bits, lanes) in [(8, [1, 1]), (20, [2, 1]), (35, [3, 2 + usize::from(is_amd)]), (42, [4, 2]), (50, [4, 4])]
        {
            let a = random(1, 1000, |rng| rng.i128(-1 << bits..1 << bits));
            assert_same(&engine.ring().multiply(&a, &a).unwrap(), &naive(&a, &a), "a square");
            let (stats, (set, _)) = (engine.take_stats(), Engine::builder().each_instruction_set().last().unwrap());
            // IFMA has primes of 50 bits too.
            let has_ifma = stats.adapter.is_none() && set.ends_with("IFMA");
            assert_eq!(stats.lanes, lanes[usize::from(has_ifma)], "{bits} bits");
        }
    }
}

#[test]
fn a_gpu_transforms_a_square_once() {
    let Some(engine) = gpu_from(Engine::builder()) else { return };
    let (ring, a) = (engine.ring_mod::<u32>(FRIENDLY.into()).unwrap(), vec![1; 1 << 12]);
    let [square, plain] = [&a, &a.clone()].map(|b| ring.multiply(&a, b).map(|_| engine.take_stats()).unwrap());
    assert_eq!(square.backend, Backend::Gpu);
    assert!(square.dispatches < plain.dispatches && square.device_bytes < plain.device_bytes);
}
