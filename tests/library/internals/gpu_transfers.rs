//! What crosses the bus, and what the device's memory holds.

use super::gpu_faults::{forgiving, quiet_fault, until_refused};
use super::gpu_limits::{assert_on_gpu, assert_residues, on_own_device};
use super::support::*;
use polymul::internals::gpu::faults::Fault;
use polymul::internals::gpu::testing::{Allowance, device_time};
use polymul::internals::runtime::thresholds::{GPU_MIN_TRUNCATED_LEN, PIECE_BYTES};
use polymul::{Backend, Complex, Engine, Error, Schedule, Verify};
use std::time::Duration;

const WIDE_PRIME: u64 = u64::MAX - 58;

fn assert_wide_residues(engine: &Engine, len: usize) {
    let [a, b] = [1, 2].map(|seed| random(seed, len, |rng| rng.u64(..WIDE_PRIME)));
    let product = engine.ring_mod(WIDE_PRIME.into()).unwrap().multiply(&a, &b).unwrap();
    assert_product_mod(&a, &b, &product, WIDE_PRIME, &format!("{len} terms"));
}

#[test]
fn only_the_result_comes_back_though_its_lanes_exceed_a_binding() {
    let Some(engine) = on_own_device(Engine::builder(), Allowance::Cramped) else { return };
    let gpu = engine.context().gpu.open().unwrap();
    assert_wide_residues(&engine, 1 << 16);
    let stats = engine.take_stats();
    assert!(stats.lanes == 5 && stats.transform_len == 1 << 17 && 5 * (4 << 17) > gpu.max_binding(), "{stats:?}");
    assert_eq!((gpu.faults.words_read(), gpu.faults.round_trips()), (2 * ((1 << 17) - 1), 1));
}

#[test]
fn transfers_of_several_chunks_are_whole_and_checked() {
    const CHUNK_BYTES: usize = 4 * PIECE_BYTES;
    let mut builder = Engine::builder();
    builder.private().gpu.chunk_bytes = Some(CHUNK_BYTES);
    let Some(engine) = gpu_from(builder) else { return };
    let gpu = engine.context().gpu.open().unwrap();
    let (ring, len) = (engine.ring_mod(FRIENDLY.into()).unwrap(), CHUNK_BYTES / 2 + 1001);
    let (a, b) = (random(1, len, |rng| rng.u32(..)), random(2, 100, |rng| rng.u32(..)));
    assert_product_mod(&a, &b, &ring.multiply(&a, &b).unwrap(), FRIENDLY.into(), "a long operand");
    gpu.faults.arm(Fault::FlipBit { bit: 1 << 21 });
    assert!(matches!(ring.multiply(&a, &b), Err(Error::CheckFailed)));
}

#[test]
fn shared_memory_is_used_where_it_lies() {
    let Some(engine) = on_own_device(Engine::builder().schedule(Schedule::PerStage), Allowance::Integrated) else {
        return;
    };
    if !engine.context().gpu.open().unwrap().maps_storage() {
        return eprintln!("SKIPPED: this adapter shares no memory with the host");
    }
    for len in [300, 300, 4097, 1 << 15] {
        assert_residues(&engine, len, FRIENDLY);
        assert_wide_residues(&engine, len);
    }
    let terms = random(1, 512, |rng| rng.u32(..));
    let [got, want] =
        [&engine, &reference()].map(|engine| engine.ring_mod(FRIENDLY.into()).unwrap().fft(&terms).unwrap());
    assert_same(&got, &want, "a transform");
    assert_on_gpu(&engine);
}

#[test]
fn operands_that_a_sample_misjudges_get_a_plan_of_their_own() {
    let Some(engine) = gpu(Schedule::Fused) else { return };
    let len = 1 << 17;
    for (place, outlier) in [(len - 1, i64::MAX), (len - 2, -1), (len - 3, i64::MIN)] {
        let mut a = vec![1i128; len];
        a[place] = outlier.into();
        let b = vec![3i128; 64];
        assert_same(&engine.ring().multiply(&a, &b).unwrap(), &naive(&a, &b), &format!("{outlier}"));
        let mut c = vec![0i64; len];
        (c[0], c[place]) = (1, outlier / 4 - 1);
        let want: Vec<_> = naive(&c, &[3, 1]);
        assert_same(&engine.ring().multiply(&c, &[3, 1]).unwrap(), &want, &format!("{outlier}"));
    }
    let mut a = vec![1f32; len];
    a[len - 1] = 1e37;
    let product = engine.ring().multiply(&a, &[2.0, 1.0]).unwrap();
    assert!(relative_error(&product, &naive(&widen(&a), &widen(&[2f32, 1.0]))) < 1e-6);
    a[len - 1] = f32::NAN;
    assert!(
        matches!(engine.ring().multiply(&[1.0], &a), Err(Error::NotFinite { operand: 1, index, .. }) if index == len - 1)
    );
    assert_on_gpu(&engine);
}

#[test]
fn a_few_terms_past_a_power_of_two_cost_little() {
    let half = GPU_MIN_TRUNCATED_LEN;
    let lens = [half / 2 + 1, half / 4 + 1, half + 1, half + half / 4, half + half / 4 + 1];
    // The passes that join the two products are the same for both schedules.
    for ((name, engine), count) in gpus().into_iter().zip([1, lens.len()]) {
        for &len in &lens[..count] {
            assert_residues(&engine, len, FRIENDLY);
            assert_wide_residues(&engine, len);
            let [a, b] = [1, 2].map(|seed| random(seed, len, |rng| Complex::new(unit(rng) as f32, unit(rng) as f32)));
            let want = cpu().ring().multiply(&widen(&a), &widen(&b)).unwrap();
            assert!(relative_error(&engine.ring().multiply(&a, &b).unwrap(), &want) < 1e-6, "{name}: {len}");
            let [a, b] = [a, b].map(|terms| Vec::from_iter(terms.iter().map(|term| term.re)));
            let want = cpu().ring().multiply(&widen(&a), &widen(&b)).unwrap();
            assert!(relative_error(&engine.ring().multiply(&a, &b).unwrap(), &want) < 1e-6, "{name}: {len}");
        }
    }
    let Some((engine, gpu)) = forgiving(Verify::Quick, Schedule::Fused) else { return };
    let [at, past] = [1 << 14, (1 << 14) + 1].map(|len| {
        assert_residues(&engine, len, FRIENDLY);
        engine.take_stats().device_bytes as f64
    });
    assert!(past / at < 1.3, "{at} bytes, then {past}");

    let (ring, a) = (engine.ring_mod(FRIENDLY.into()).unwrap(), random(1, 2100, |rng| rng.u32(..)));
    until_refused(1, 25, |rng| {
        gpu.faults.arm(quiet_fault(rng, 7));
        ring.multiply(&a, &a[1..]).map(|got| assert_product_mod(&a, &a[1..], &got, FRIENDLY.into(), "truncated"))
    });
}

#[test]
fn repeated_products_allocate_nothing() {
    let Some(engine) = gpu_from(Engine::builder()) else { return };
    let gpu = engine.context().gpu.open().unwrap();
    let counts = [(); 4].map(|()| {
        assert_wide_residues(&engine, 1 << 12);
        gpu.faults.allocations()
    });
    assert!(counts[0] > 0 && counts[1] == counts[3], "{counts:?}");
}

#[test]
fn the_budget_covers_work_residents_and_idle_buffers() {
    const BUDGET: u64 = 2 << 20;
    let Some(engine) = gpu_from(Engine::builder().device_memory(BUDGET)) else { return };
    let (gpu, ring) = (engine.context().gpu.open().unwrap(), engine.ring_mod::<u32>(FRIENDLY.into()).unwrap());
    let residents = [(); 8].map(|()| ring.upload(&[7; 1 << 16]).unwrap());
    let held = residents.iter().filter(|resident| resident.is_on_device()).count();
    assert!((4..=6).contains(&held), "{held}");
    for len in [1 << 17, 1 << 14, 1 << 15] {
        assert_residues(&engine, len, FRIENDLY);
        assert!(gpu.ledger.in_use() + gpu.ledger.idle_device_bytes() <= BUDGET);
    }
    assert_on_gpu(&engine);
    assert!(residents.iter().all(|resident| resident.to_vec().unwrap() == [7; 1 << 16]));
}

#[test]
fn a_full_device_is_emptied_before_work_shrinks_and_only_that_work_shrinks() {
    let Some(engine) = gpu_from(Engine::builder()) else { return };
    let gpu = engine.context().gpu.open().unwrap();
    let is_split = |len, capacity| {
        gpu.faults.arm(Fault::Capacity { bytes: capacity });
        assert_residues(&engine, len, FRIENDLY);
        let stats = engine.take_stats();
        assert_eq!(stats.backend, Backend::Gpu);
        stats.dispatches > 7
    };
    assert!(!is_split(1 << 18, u64::MAX) && gpu.ledger.idle_device_bytes() > 4 << 20);
    assert!(!is_split(1 << 16, 4 << 20) && is_split(1 << 18, 4 << 20) && !is_split(1 << 18, u64::MAX));

    gpu.faults.arm(Fault::Capacity { bytes: 3 << 20 });
    let ones = engine.ring_mod::<u32>(FRIENDLY.into()).unwrap().upload(&[1; 1 << 12]).unwrap();
    let square = ones.multiply(&ones).unwrap();
    assert!(
        square.is_on_device() && square.to_vec().unwrap().into_iter().map(u64::from).eq(trapezoid(1 << 12, 1 << 12))
    );
}

#[test]
fn timestamps_of_zero_are_not_believed() {
    assert_eq!(device_time(&[[10, 30], [40, 45]], 2.0), Some(Duration::from_nanos(50)));
    for ticks in [&[[0, 0]][..], &[[10, 30], [0, 45]], &[[10, 0]], &[[7, 7]], &[]] {
        assert_eq!(device_time(ticks, 2.0), None, "{ticks:?}");
    }
}

#[test]
fn staging_counts_as_the_devices_memory() {
    const BYTES: u64 = 1 << 20;
    let Some(engine) = gpu_from(Engine::builder()) else { return };
    let gpu = engine.context().gpu.open().unwrap();
    let held = engine.ring_mod::<u32>(FRIENDLY.into()).unwrap().upload(&vec![7; BYTES as usize / 4]).unwrap();
    assert!(held.is_on_device() && gpu.ledger.in_use() + gpu.ledger.idle_device_bytes() >= 2 * BYTES);
}
