//! Devices with no optional feature and low limits, every radix, and tuning.

use super::support::*;
use polymul::internals::execution::tune::crossover;
use polymul::internals::gpu::testing::{Allowance, application_device};
use polymul::internals::runtime::thresholds::{DEFAULT_GPU_CROSSOVER, MIN_GPU_CROSSOVER};
use polymul::{Backend, Complex, Engine, EngineBuilder, Error, Schedule};
use std::path::Path;

pub fn on_own_device(builder: EngineBuilder, allowance: Allowance) -> Option<Engine> {
    gpu_from(match application_device(allowance) {
        Some((device, queue)) => builder.device(device, queue),
        None => builder,
    })
}

pub fn assert_on_gpu(engine: &Engine) {
    let stats = engine.take_stats();
    assert!(stats.backend == Backend::Gpu && stats.dispatches > 0, "{stats:?}");
}

pub fn assert_residues(engine: &Engine, len: usize, prime: u32) {
    let [a, b] = [1, 2].map(|seed| random(seed, len, |rng| rng.u32(..prime)));
    let product = engine.ring_mod(prime.into()).unwrap().multiply(&a, &b).unwrap();
    assert_product_mod(&a, &b, &product, prime.into(), &format!("{len} terms"));
}

#[test]
fn default_and_downlevel_limits_suffice_with_no_feature() {
    // Both lengths take two passes. The first takes the widest radix.
    for (allowance, len, tiles) in [(Allowance::Default, 1 << 15, [8, 7]), (Allowance::Downlevel, 1 << 8, [7, 6])] {
        let Some(engine) = on_own_device(Engine::builder(), allowance) else { return };
        let gpu = engine.context().gpu.open().unwrap();
        gpu.retune(polymul::internals::gpu::Tuned::default());
        assert_eq!([gpu.tuned().tiles.one_word, gpu.tuned().tiles.two_words], tiles);
        assert_residues(&engine, len, 1_000_000_007);
        let [a, b] = [1, 2].map(|seed| random(seed, len, |rng| Complex::new(unit(rng) as f32, unit(rng) as f32)));
        let want = cpu().ring().multiply(&widen(&a), &widen(&b)).unwrap();
        assert!(relative_error(&engine.ring().multiply(&a, &b).unwrap(), &want) < 1e-6);
        assert_on_gpu(&engine);
    }
}

#[test]
fn small_bindings_and_grids_only_split_the_work() {
    // The tests of several cards take the other schedule through such devices.
    let Some(engine) = on_own_device(Engine::builder(), Allowance::Cramped) else { return };
    let ones = vec![1; 1 << 18];
    let want: Vec<_> = trapezoid(ones.len(), ones.len()).map(|term| term as u32).collect();
    assert_same(&engine.ring::<u32>().multiply(&ones, &ones).unwrap(), &want, "a square");
    assert_on_gpu(&engine);
}

#[test]
fn every_length_of_transform_up_to_three_passes() {
    let Some(engine) = gpu(Schedule::Fused) else { return };
    (0..=17).for_each(|log| assert_residues(&engine, 1 << log, FRIENDLY));
}

#[test]
fn a_prime_short_of_roots_stops_at_leaves() {
    // With roots of order 2^9 and no higher.
    let prime = ((1 << 29) + 513..).step_by(1024).find(|p| (2..1 << 15).all(|divisor| p % divisor != 0)).unwrap();
    for schedule in [Schedule::Fused, Schedule::PerStage] {
        let Some(engine) = gpu_from(Engine::builder().schedule(schedule)) else { return };
        for (len, lanes) in [(256, 1), (512, 1), (1024, 1), (2048, 1), (2049, 3)] {
            assert_residues(&engine, len, prime);
            assert_eq!(engine.take_stats().lanes, lanes, "{len} terms");
        }
    }
}

#[test]
fn new_lengths_reuse_pipelines() {
    let Some(engine) = gpu_from(unshared(Engine::builder()).timestamps(true)) else { return };
    (257..=512).step_by(15).for_each(|len| assert_residues(&engine, len, FRIENDLY));
    assert_residues(&engine, 400, 65_537);
    assert_eq!(engine.context().gpu.open().unwrap().pipelines.count(), 3);
    let stats = engine.take_stats();
    assert!([stats.upload, stats.compute, stats.readback, stats.check].iter().all(|time| !time.is_zero()), "{stats:?}");
}

/// `auto` as it is on a machine with a GPU that takes no time to start, and whose tuning is in this file.
pub fn tuned_by(file: &Path) -> EngineBuilder {
    let mut builder = Engine::builder();
    let gpu = builder.private().gpu;
    (gpu.accepts_software, gpu.starts_at_once, gpu.tuning_file) = (true, true, Some(file.into()));
    builder
}

/// What a tuning file says of the adapter that the tests use.
pub fn tuning_text(fields: &str) -> Option<String> {
    let info = gpu(Schedule::PerStage)?.context().gpu.open().unwrap().info.clone();
    Some(format!("polymul tuning 1\n{fields} {} ({})\n", info.name, info.api))
}

#[test]
fn auto_follows_the_tuning_file() {
    let (file, Some(text)) = (tempfile::NamedTempFile::new().unwrap(), tuning_text("128 128 32767")) else { return };
    std::fs::write(&file, text).unwrap();
    let engine = tuned_by(file.path()).schedule(Schedule::PerStage).build().unwrap();
    for (len, backend) in [((1 << 14) - 1, Backend::Cpu), (1 << 14, Backend::Gpu)] {
        assert_residues(&engine, len, FRIENDLY);
        assert_eq!(engine.take_stats().backend, backend);
    }
    engine.ring().multiply(&[1f64; 1 << 14], &[2.0; 1 << 14]).unwrap();
    assert_eq!(engine.take_stats().backend, Backend::Cpu);
    let gpu = engine.context().gpu.open().unwrap();
    assert_eq!(gpu.tuned().tiles, polymul::internals::gpu::Tiles { one_word: 7, two_words: 7 });

    let mut ordinary = tuned_by(file.path()).schedule(Schedule::PerStage);
    ordinary.private().gpu.accepts_software = false;
    let ordinary = ordinary.build().unwrap();
    assert_residues(&ordinary, 1 << 14, FRIENDLY);
    assert_eq!(ordinary.take_stats().backend == Backend::Cpu, gpu.info.software);
}

#[test]
fn a_missing_or_damaged_tuning_file_gives_the_defaults() {
    let (folder, Some(sound)) = (tempfile::tempdir().unwrap(), tuning_text("128 64 never")) else { return };
    let tuned = |name: &str, contents: Option<&[u8]>| {
        let file = folder.path().join(name);
        contents.inspect(|contents| std::fs::write(&file, contents).unwrap());
        tuned_by(&file).build().unwrap().context().gpu.open().unwrap().tuned()
    };
    assert_eq!(tuned("sound", Some(sound.as_bytes())).crossover, None);
    let defaults = tuned("missing", None);
    assert_eq!(defaults.crossover, Some(DEFAULT_GPU_CROSSOVER));
    let edits =
        [("tuning 1", "tuning 2"), ("128 ", "129 "), ("128 ", "0 "), ("never", "-1"), (")\n", ")"), (" 64 ", " ")];
    for damaged in
        edits.map(|(old, new)| sound.replacen(old, new, 1).into_bytes()).into_iter().chain([vec![0xff; 99], vec![]])
    {
        assert_eq!(tuned("damaged", Some(&damaged)), defaults, "{}", String::from_utf8_lossy(&damaged));
    }
    let absurd = tuned("absurd", Some(sound.replace("128 64", "2147483648 1").as_bytes())).tiles;
    assert!(absurd.one_word <= 9 && absurd.two_words == 6, "{absurd:?}");
}

#[test]
fn tuning_is_saved_beside_that_of_other_adapters() {
    const OTHER: &str = "polymul tuning 1\n512 256 65535 Another Card (metal)\n";
    let file = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    std::fs::write(&file, OTHER).unwrap();
    let Some(engine) = gpu_from(tuned_by(&file)) else { return };
    let tuning = engine.tune_briefly(128).unwrap();
    assert_on_gpu(&engine);
    let line = tuning_text(&format!("{} {} never", tuning.prime_workgroup, tuning.complex_workgroup)).unwrap();
    assert_eq!(std::fs::read_to_string(&tuning.file).unwrap(), line.replace("polymul tuning 1\n", OTHER));
    assert!(matches!(cpu().tune(), Err(Error::InvalidArgument(_))));
}

#[test]
fn the_crossover_is_where_the_gpu_starts_to_win_for_good() {
    let found = |wins: fn(usize) -> bool| crossover(1 << 23, |terms| Ok(wins(terms))).unwrap();
    assert_eq!(found(|terms| terms >= 1 << 20 || terms == 1 << 17), Some((1 << 20) - 1));
    assert_eq!(found(|_| true), Some(MIN_GPU_CROSSOVER - 1));
    assert_eq!(found(|terms| terms < 1 << 23), None);
}

#[test]
fn the_copy_kernel_is_timed_and_checked() {
    let Some(engine) = gpu_from(Engine::builder().memory_budget(1 << 20)) else { return };
    assert!(engine.copy_bandwidth().unwrap().is_normal());
    engine.context().gpu.open().unwrap().faults.arm(polymul::internals::gpu::faults::Fault::FlipBit { bit: 12_345 });
    assert!(matches!(engine.copy_bandwidth(), Err(Error::CheckFailed)));
}

#[test]
fn a_product_keeps_its_tiles_while_another_thread_tunes() {
    let Some(engine) = gpu_from(Engine::builder()) else { return };
    let (gpu, a) = (engine.context().gpu.open().unwrap(), random(1, 1 << 12, |rng| rng.u32(..FRIENDLY)));
    let (ring, is_done) = (engine.ring_mod::<u32>(FRIENDLY.into()).unwrap(), std::sync::atomic::AtomicBool::new(false));
    let products = std::thread::scope(|scope| {
        scope.spawn(|| {
            let (mut tuned, first) = (gpu.tuned(), gpu.tuned().tiles.one_word);
            while !is_done.load(std::sync::atomic::Ordering::Relaxed) {
                tuned.tiles.one_word = if tuned.tiles.one_word == first { first - 1 } else { first };
                gpu.retune(tuned);
                std::thread::yield_now();
            }
        });
        let products = scope.spawn(|| Vec::from_iter((0..30).map(|_| ring.multiply(&a, &a[1..])))).join();
        is_done.store(true, std::sync::atomic::Ordering::Relaxed);
        products.unwrap()
    });
    for product in products {
        assert_product_mod(&a, &a[1..], &product.unwrap(), FRIENDLY.into(), "while tuning");
    }
}
