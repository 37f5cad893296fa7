//! What `auto` chooses, and why.

use super::gpu_limits::{assert_residues, tuned_by, tuning_text};
use super::support::*;
use polymul::internals::execution::Load;
use polymul::internals::gpu::{Readiness, testing::read_shader_cache};
use polymul::internals::lanes::{Lane, Modulus, Prime};
use polymul::internals::plan::{Shape, Target};
use polymul::internals::runtime::clock::Stopwatch;
use polymul::internals::runtime::threads::{alone, yield_now};
use polymul::internals::runtime::thresholds::WARMING_SECONDS;
use polymul::{Backend, Engine};
use std::time::Duration;

const LEN: usize = 1 << 14;

/// On one thread, since the estimates depend on how many there are.
fn with_cold_gpu(folder: &std::path::Path) -> Option<Engine> {
    std::fs::write(folder.join("tuning"), tuning_text("128 64 1")?).unwrap();
    let mut builder = unshared(tuned_by(&folder.join("tuning"))).threads(1);
    builder.private().gpu.starts_at_once = false;
    builder.build().ok()
}

fn choice(engine: &Engine, len: usize) -> (Backend, &'static str) {
    assert_residues(engine, len, FRIENDLY);
    let stats = engine.take_stats();
    (stats.backend, stats.reason)
}

pub fn residues(prime: u32) -> Target {
    let modulus = Modulus::new(prime.into()).unwrap();
    Target::residues(Some(modulus), Prime::new(&modulus), 1)
}

fn teach(engine: &Engine, on_gpu: bool, seconds: f64) {
    let load = Load::of_products(&Shape::single(LEN, LEN), [1; 2], &residues(FRIENDLY));
    alone(|| engine.context().chooser.learn(&load, on_gpu, Duration::from_secs_f64(seconds)));
}

#[test]
fn one_product_opens_no_device() {
    let folder = tempfile::tempdir().unwrap();
    let Some(engine) = with_cold_gpu(folder.path()) else { return };
    assert_eq!(choice(&engine, 10), (Backend::Cpu, "the work is too small for a GPU"));
    assert_eq!(choice(&engine, 1 << 19), (Backend::Cpu, "starting a GPU would take longer than it saves"));
    assert!(matches!(engine.context().gpu.readiness(), Readiness::Closed));
}

#[test]
fn repeated_work_gets_the_gpu_once_it_is_warm_and_leaves_it_if_it_is_slow() {
    let folder = tempfile::tempdir().unwrap();
    let Some(engine) = with_cold_gpu(folder.path()) else { return };
    teach(&engine, false, 2.0 * WARMING_SECONDS);
    let (mut reasons, stopwatch) = (Vec::new(), Stopwatch::start());
    while reasons.last().is_none_or(|&(backend, _)| backend == Backend::Cpu) {
        assert!(stopwatch.elapsed() < Duration::from_secs(600), "{reasons:?}");
        reasons.push(choice(&engine, LEN));
        reasons.dedup();
        yield_now();
    }
    let expected = [
        (Backend::Cpu, "starting a GPU would take longer than it saves"),
        (Backend::Cpu, "the GPU is starting in the background"),
        (Backend::Gpu, "the GPU is faster at this work"),
    ];
    assert_eq!(reasons, expected);

    let slow = with_cold_gpu(folder.path()).unwrap();
    slow.context().gpu.open().unwrap();
    [false, true, true].into_iter().zip([0.1, 0.2, 0.2]).for_each(|(on_gpu, seconds)| teach(&slow, on_gpu, seconds));
    assert_eq!(choice(&slow, LEN), (Backend::Cpu, "the CPU is faster at this work"));
}

#[test]
fn each_kind_of_work_is_weighed_by_its_own_cost() {
    let gain = |target: Target| {
        let load = Load::of_products(&Shape::single(1 << 22, 1 << 22), [target.width; 2], &target);
        let [cpu, gpu] = alone(|| load.seconds());
        cpu / gpu
    };
    assert!(gain(residues(1_000_000_007)) > gain(residues(FRIENDLY)) && gain(residues(FRIENDLY)) > 1.0);
    assert!(gain(Target::of(Lane::of::<f64>())) < gain(residues(FRIENDLY)) / 2.0);
}

#[test]
fn a_damaged_shader_cache_is_ignored_and_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let multiply = || {
        let engine = gpu_from(unshared(tuned_by(&folder.path().join("tuning"))))?;
        assert_residues(&engine, 8, FRIENDLY);
        engine.context().gpu.open().unwrap().caches_shaders().then_some(())
    };
    if multiply().is_none() {
        return eprintln!("SKIPPED: this adapter keeps no compiled shaders");
    }
    let file = folder.path().read_dir().unwrap().next().unwrap().unwrap().path();
    let sound = std::fs::read(&file).unwrap();
    for damaged in [&sound[..sound.len() - 1], &[&[!sound[0]], &sound[1..]].concat(), &[]] {
        assert!(read_shader_cache(&file).is_some());
        std::fs::write(&file, damaged).unwrap();
        assert!(read_shader_cache(&file).is_none());
        multiply().unwrap();
    }
}
