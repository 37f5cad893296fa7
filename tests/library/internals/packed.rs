//! Packed products over GF(2).

use super::gpu_faults::{forgiving, quiet_fault, until_refused};
use super::support::*;
use polymul::internals::cpu::binary::{self, Multiplier};
use polymul::internals::runtime::progress::Progress;
use polymul::internals::runtime::thresholds::SCHOOLBOOK_PACKED_WORDS;
use polymul::{Backend, Engine, Part, Schedule, Verify};

/// A shifted copy of `b` for each term of `a`.
fn by_shifts(a: &[u64], b: &[u64]) -> Vec<u64> {
    let mut product = vec![0; a.len() + b.len()];
    for shift in 0..64 {
        let shifted = Vec::from_iter((0..=b.len()).map(|j| {
            b.get(j).map_or(0, |word| word << shift)
                | b.get(j.wrapping_sub(1)).map_or(0, |word| word >> 1 >> (63 - shift))
        }));
        for (i, _) in a.iter().enumerate().filter(|(_, word)| *word >> shift & 1 == 1) {
            product[i..].iter_mut().zip(&shifted).for_each(|(sum, word)| *sum ^= word);
        }
    }
    product
}

fn words(seed: u64, len: usize) -> Vec<u64> {
    random(seed, len, |rng| rng.u64(..))
}

#[test]
fn every_multiplier_gives_the_product_on_both_sides_of_each_threshold() {
    let (engine, edge) = (cpu(), SCHOOLBOOK_PACKED_WORDS);
    for [n, m] in [[1, 1], [3, 7], [edge, 200], [edge + 1, edge + 1], [128, 128], [129, 300], [1000, 700]] {
        let (a, b) = (words(1, n), words(2, m));
        let expected = by_shifts(&a, &b);
        for (index, multiplier) in Multiplier::available().enumerate() {
            let mut found = vec![u64::MAX; n + m];
            binary::multiply(&engine.context().cpu, multiplier, [&a, &b], &mut found, Progress::NONE).unwrap();
            assert_same(&found, &expected, &format!("multiplier {index}, {n} by {m}"));
        }
    }
}

#[test]
fn a_long_product_has_the_copies_of_a_sparse_factor() {
    let (a, mut b) = (words(1, 1 << 16), vec![0; 1 << 16]);
    words(2, 20).into_iter().for_each(|word| b[word as usize % (1 << 16)] = word);
    assert_same(&cpu().multiply_packed(&a, &b).unwrap(), &by_shifts(&b, &a), "2^22 terms");
}

#[test]
fn parts_batches_and_budgets() {
    let cramped = Engine::builder().backend(Backend::Cpu).memory_budget(32 << 10).build().unwrap();
    for (name, engine) in [quick_engines(), vec![("cramped".into(), cramped)]].concat() {
        let len = if name == "gpu" { 5 } else { 277 };
        let (a, b) = (words(1, 2 * len), words(2, 2 * len));
        let wholes = Vec::from_iter(a.chunks(len).zip(b.chunks(len)).map(|(a, b)| by_shifts(a, b)));
        // 17669 is the length of HQC-128.
        for part in [Part::Cyclic(17_669), Part::Negacyclic(61), Part::Window(100..100 + 130 * len), Part::Window(7..7)]
        {
            let kept = |whole: &Vec<u64>| {
                let (degrees, first, period) = match part {
                    Part::Window(ref window) => (window.clone(), window.start, window.len()),
                    Part::Cyclic(period) | Part::Negacyclic(period) => (0..128 * len, 0, period),
                    _ => unreachable!(),
                };
                let mut kept = vec![0; period.div_ceil(64)];
                for degree in
                    degrees.filter(|degree| whole.get(degree / 64).is_some_and(|word| word >> (degree % 64) & 1 == 1))
                {
                    kept[(degree - first) % period / 64] ^= 1 << ((degree - first) % period % 64);
                }
                kept
            };
            let found = engine.packed_product(&a, &b).batch(2).part(part.clone()).compute().unwrap();
            assert_same(&found, &Vec::from_iter(wholes.iter().flat_map(kept)), &format!("{name}, {part:?}"));
        }
        assert_eq!(engine.take_stats().dispatches > 0, name == "gpu");
        assert_eq!(engine.multiply_packed(&a, &[]).unwrap(), [0u64; 0]);
    }
}

#[test]
fn faults_in_a_packed_product_are_caught() {
    let Some((engine, gpu)) = forgiving(Verify::Quick, Schedule::PerStage) else { return };
    let (a, b) = (words(1, 4), words(2, 4));
    until_refused(1, 6, |rng| {
        gpu.faults.arm(quiet_fault(rng, 2));
        engine.multiply_packed(&a, &b).map(|found| assert_eq!(found, by_shifts(&a, &b)))
    });
}

#[test]
fn packed_arrays_stay_packed_on_the_bus() {
    let (a, b) = (words(1, 300), words(2, 150));
    for (name, engine) in quick_engines() {
        let (x, y) =
            (engine.upload_packed(&a).unwrap().reshape(&[2, 150 * 64]).unwrap(), engine.upload_packed(&b).unwrap());
        let found = x.multiply(&y).unwrap().to_packed().unwrap();
        assert_same(&found, &[by_shifts(&a[..150], &b), by_shifts(&a[150..], &b)].concat(), &name);
        let stats = engine.take_stats();
        let is_thrifty = stats.uploaded_bytes < 17 * 450 && stats.read_bytes < 20 * 600 && stats.waits == 1;
        assert!(name != "gpu" || (stats.host_steps == 0 && is_thrifty), "{stats:?}");

        // Integers modulo 2 need not be reduced, and meet packed terms.
        let odd = engine.ring_mod::<u32>(2).unwrap().upload(&[7, 2, 1]).unwrap();
        assert_eq!(odd.scale(3).unwrap().add(&y).unwrap().to_packed().unwrap()[0], b[0] ^ 0b101);
        assert_eq!(engine.upload_packed(&[]).unwrap().to_packed().unwrap(), []);
        let refusal = engine.ring_mod::<u32>(3).unwrap().upload(&[1]).unwrap().to_packed().unwrap_err();
        assert!(refusal.to_string().contains("modulo 2"));
    }
}
