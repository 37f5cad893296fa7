//! The calls that await the device, against those that block on it.

use super::support::*;
use pollster::block_on;
use polymul::internals::gpu::faults::Fault;
use polymul::internals::runtime::thresholds::MAX_REPLAYS;
use polymul::{
    Backend, BigInt, BigRational, BigUint, Coefficient, Complex, Engine, Error, Order, Part, Result, Ring, Schedule,
};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

fn residues(seed: u64, len: usize) -> Vec<u32> {
    random(seed, len, |rng| rng.u32(..FRIENDLY))
}

#[test]
fn awaited_work_gives_the_same_in_the_same_dispatches_and_never_blocks() {
    let builder = Engine::builder().schedule(Schedule::PerStage).device_memory(2 << 20);
    let Some(engine) = gpu_from(builder) else { return };
    let (a, b) = (&residues(1, 1 << 17), &residues(2, 1 << 17));
    let ring = |engine: &Engine| engine.ring_mod::<u32>(FRIENDLY.into());
    type Call<'a> = dyn Fn(&Engine) -> Result<Vec<u32>> + 'a;
    // Each with the most runs that it may take.
    let all: [(&Call, usize); 6] = [
        (&|engine| ring(engine)?.multiply(&a[..1000], &b[..900]), 2),
        (&|engine| engine.ring_mod(1_000_000_007)?.multiply(&a[..700], &a[..700]), 2),
        // Several rounds share an operand.
        (
            &|engine| {
                ring(engine)?
                    .product(a, &ring(engine)?.prepare(&b[..500])?)
                    .batch(256)
                    .part(Part::Window(9..999))
                    .compute()
            },
            2,
        ),
        (&|engine| ring(engine)?.fft(&a[..512]), 2),
        (&|engine| ring(engine)?.ntt().columns(512).coset(7).order(Order::BitReversed).extend(a, 2), 20),
        // Too long for the device.
        (&|engine| ring(engine)?.multiply(a, b), 20),
    ];
    let gpu = engine.context().gpu.open().unwrap();
    for (index, (work, most)) in all.into_iter().enumerate() {
        assert_same(&work(&engine).unwrap(), &work(&cpu()).unwrap(), "blocking");
        let (blocking, waits, mut runs) = (engine.take_stats(), gpu.faults.round_trips(), 0);
        let awaited = engine.run_async(|engine| {
            runs += 1;
            work(engine)
        });
        assert_same(&block_on(awaited).unwrap(), &work(&cpu()).unwrap(), &format!("work {index}"));
        assert_eq!((engine.take_stats().dispatches, gpu.faults.round_trips()), (blocking.dispatches, waits), "{index}");
        assert!((2..=most).contains(&runs), "work {index} took {runs} runs");
    }
}

/// Awaits a call, which must give what the blocking one gives, in the same dispatches and without blocking.
fn assert_alike<T: Coefficient>(
    engine: &Engine,
    blocking: Result<Vec<T>>,
    awaited: impl Future<Output = Result<Vec<T>>> + Send,
) {
    let (stats, gpu) = (engine.take_stats(), engine.context().gpu.open().unwrap());
    let waits = gpu.faults.round_trips();
    assert!(block_on(awaited).unwrap() == blocking.unwrap());
    let own = engine.take_stats();
    assert_eq!((own.backend, own.dispatches, gpu.faults.round_trips()), (Backend::Gpu, stats.dispatches, waits));
}

#[test]
fn async_calls_take_every_way_to_the_gpu() {
    fn product<T: Coefficient>(engine: &Engine, ring: Ring<T>, a: &[T]) {
        assert_alike(engine, ring.multiply(a, &a[1..]), ring.multiply_async(a, &a[1..]));
    }
    fn transform<T: Coefficient>(engine: &Engine, ring: Ring<T>, x: &[T]) {
        assert_alike(engine, ring.fft(x), ring.fft_async(x));
    }
    let Some(engine) = &gpu_from(Engine::builder().schedule(Schedule::PerStage).device_memory(2 << 20)) else { return };
    let (words, floats) = (residues(1, 1 << 17), random(2, 300, unit));
    let big = random(3, 32, |rng| BigInt::from(rng.i128(..)).pow(9));
    // The first is too long for the device.
    product(engine, engine.ring_mod(FRIENDLY.into()).unwrap(), &words);
    product(engine, engine.ring_mod(251).unwrap(), &random(4, 300, |rng| rng.u8(..)));
    product(engine, engine.ring_mod_big(&(BigUint::from(3u8) << 70)).unwrap(), &big);
    product(
        engine,
        engine.ring(),
        &Vec::from_iter(big[..8].iter().map(|term| BigRational::new(term.clone(), 6.into()))),
    );
    product(engine, engine.ring(), &floats);
    product(engine, engine.ring().exact(), &floats);
    transform(engine, engine.ring_mod(FRIENDLY.into()).unwrap(), &words[..512]);
    transform(engine, engine.ring_mod(FRIENDLY.into()).unwrap(), &big);
    transform(engine, engine.ring(), &Vec::from_iter(floats.iter().map(|&float| Complex::new(float, 1.0))));

    // This length has no lane, and the way round it is not async.
    let ring = engine.ring_mod::<u32>(FRIENDLY.into()).unwrap();
    assert_eq!(
        block_on(ring.fft_async(&words[..7])).unwrap(),
        cpu().ring_mod(FRIENDLY.into()).unwrap().fft(&words[..7]).unwrap()
    );
    assert_eq!(engine.take_stats().backend, Backend::Cpu);
}

#[test]
fn an_async_product_keeps_to_the_budget_and_reports_its_progress_once() {
    let Some(engine) = gpu_from(Engine::builder().schedule(Schedule::PerStage).memory_budget(3 << 20)) else { return };
    let (a, reports) = (residues(1, 1 << 17), Arc::new(Mutex::new(Vec::new())));
    let heard = reports.clone();
    let watched = engine.with_progress(move |done| {
        heard.lock().unwrap().push(done);
        ControlFlow::Continue(())
    });
    let product = block_on(watched.ring_mod(FRIENDLY.into()).unwrap().multiply_async(&a, &a)).unwrap();
    assert_product_mod(&a, &a, &product, FRIENDLY.into(), "split");
    let (stats, reports) = (engine.take_stats(), reports.lock().unwrap());
    assert!(stats.backend == Backend::Gpu && stats.waits > 1, "{stats:?}");
    assert!(reports.is_sorted() && reports.last() == Some(&1.0), "{reports:?}");
}

#[test]
fn every_kind_of_coefficient_can_be_awaited() {
    fn assert_send(_: &impl Send) {}
    let Some(engine) = gpu(Schedule::PerStage) else { return };
    let large = random(3, 40, |rng| BigInt::from(rng.i128(..)).pow(9));
    assert_eq!(block_on(engine.ring().multiply_async(&large, &large)).unwrap(), naive(&large, &large));
    // The first try finds these beyond the shaders' range.
    let huge = random(4, 600, |rng| 1e12 * unit(rng) as f32);
    let product = block_on(engine.ring().multiply_async(&huge, &huge)).unwrap();
    assert!(relative_error(&product, &naive(&widen(&huge), &widen(&huge))) < 1e-6);
    let (ring, x) = (engine.ring(), random(5, 100, |rng| Complex::new(unit(rng) as f32, 0.5)));
    let there = ring.fft_async(&x);
    assert_send(&there);
    assert!(relative_error(&block_on(ring.ifft_async(&block_on(there).unwrap())).unwrap(), &widen(&x)) < 1e-6);
}

#[test]
fn an_awaited_fault_is_caught_and_the_cpu_may_take_over() {
    let a = residues(1, 1024);
    for fault in [Fault::DropDispatch { step: 3 }, Fault::Destroy { step: 2 }] {
        let builder = unshared(Engine::builder()).schedule(Schedule::PerStage).on_fallback(|_| {});
        let (Some(strict), Some(lenient)) = (gpu_from(builder.clone()), gpu_from(builder.fall_back())) else { return };
        let ring = |engine: &Engine| {
            engine.context().gpu.open().unwrap().faults.arm(fault);
            engine.ring_mod(FRIENDLY.into()).unwrap()
        };
        assert!(is_device_fault(&block_on(ring(&strict).multiply_async(&a, &a)).unwrap_err()));
        assert!(is_device_fault(&block_on(ring(&strict).fft_async(&a)).unwrap_err()));
        let product = block_on(ring(&lenient).multiply_async(&a, &a)).unwrap();
        assert_product_mod(&a, &a, &product, FRIENDLY.into(), "after a fault");
        assert_eq!(lenient.take_stats().backend, Backend::Cpu);
    }
}

#[test]
fn work_that_changes_each_time_is_refused() {
    let (Some(engine), mut term) = (gpu(Schedule::PerStage), 0) else { return };
    let restless = engine.run_async(|engine| {
        term += 1;
        engine.ring_mod::<u32>(FRIENDLY.into())?.multiply(&[term; 9], &[1; 9])
    });
    assert!(matches!(block_on(restless), Err(Error::InvalidArgument(cause)) if cause.contains("the same each time")));
}

#[test]
fn work_that_always_seems_to_get_further_still_ends() {
    let (Some(engine), mut calls) = (gpu(Schedule::PerStage), 0) else { return };
    // Each call asks for one product more than the call before.
    let greedy = engine.run_async(|engine| {
        calls += 1;
        let ring = engine.ring_mod::<u32>(FRIENDLY.into())?;
        (1..=calls).try_fold(Vec::new(), |_, term| ring.multiply(&[term; 9], &[1; 9]))
    });
    let product = block_on(greedy).unwrap();
    assert_eq!((calls, product[8]), (MAX_REPLAYS + 1, 9 * calls));
}
