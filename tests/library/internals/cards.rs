//! Several cards in one engine: devices of their own on the one adapter.

use super::support::*;
use polymul::internals::execution::Load;
use polymul::internals::gpu::faults::Fault;
use polymul::internals::gpu::testing::{Allowance, unshared_device};
use polymul::internals::plan::Shape;
use polymul::internals::runtime::thresholds::DEALT_TERMS;
use polymul::{Backend, Engine, EngineBuilder, Error, Schedule, Stats};
use std::time::Duration;

/// The per-stage shaders take the least time to compile for each device.
fn on_cards(builder: EngineBuilder, allowances: &[Allowance]) -> Option<Engine> {
    gpu(Schedule::PerStage)?;
    let devices = allowances.iter().map(|&allowance| unshared_device(allowance).unwrap());
    gpu_from(builder.schedule(Schedule::PerStage).devices(devices))
}

fn arm(engine: &Engine, seat: usize, fault: Fault) {
    engine.context().cards.all()[seat].connection.open().unwrap().faults.arm(fault);
}

const ITEMS: usize = 1 << 11;
const ITEM_LEN: usize = 128;

fn batch(engine: &Engine) -> polymul::Result<Stats> {
    let [a, b] = [1, 2].map(|seed| random(seed, ITEMS * ITEM_LEN, |rng| rng.u32(..FRIENDLY)));
    let on = |engine: &Engine| engine.ring_mod(FRIENDLY.into())?.product(&a, &b).batch(ITEMS).compute();
    assert_same(&on(engine)?, &on(&cpu())?, "a batch");
    Ok(engine.take_stats())
}

fn product(engine: &Engine, len: usize, prime: u64) -> Stats {
    let [a, b] = [1, 2].map(|seed| random(seed, len, |rng| rng.u64(..prime)));
    let product = engine.ring_mod(prime.into()).unwrap().multiply(&a, &b).unwrap();
    assert_product_mod(&a, &b, &product, prime, "on several cards");
    engine.take_stats()
}

#[track_caller]
fn assert_dealt(stats: &Stats, units: usize) {
    let is_shared = stats.dealt.iter().filter(|&&done| done > 0).count() > 1;
    assert!(stats.backend == Backend::Gpu && is_shared && stats.dealt.iter().sum::<usize>() == units, "{stats:?}");
}

#[test]
fn items_lanes_and_rows_are_dealt() {
    let Some(engine) = on_cards(Engine::builder(), &[Allowance::Cramped; 2]) else { return };
    assert_dealt(&batch(&engine).unwrap(), ITEMS);
    let stats = product(&engine, DEALT_TERMS / 2 + 1, u64::MAX - 58);
    assert_dealt(&stats, 5);
    assert_eq!(stats.lanes, 5);
    // Twice what a binding holds.
    assert_dealt(&product(&engine, 1 << 18, FRIENDLY.into()), 8);
    assert!(product(&engine, 1000, FRIENDLY.into()).dealt.is_empty());

    let (mut a, first) = (vec![1i32; ITEMS * ITEM_LEN], 700);
    (a[first * ITEM_LEN], a[2000 * ITEM_LEN]) = (1 << 16, 1 << 16);
    let outcome = engine.ring().product(&a, &a).batch(ITEMS).compute();
    assert!(matches!(outcome, Err(Error::Overflow { index, .. }) if index == first * (2 * ITEM_LEN - 1)));
}

#[test]
fn a_card_that_was_timed_as_far_slower_gets_nothing() {
    let Some(engine) = on_cards(Engine::builder(), &[Allowance::Default; 2]) else { return };
    let target = super::gpu_auto::residues(FRIENDLY);
    let load = Load::of_products(&Shape::single(ITEM_LEN, ITEM_LEN), [1, 1], &target);
    for (card, taken) in engine.context().cards.all().iter().zip([Duration::from_secs(1), Duration::from_nanos(1)]) {
        (0..2).for_each(|_| card.learn(&load, taken));
    }
    assert_eq!(batch(&engine).unwrap().dealt, [0, ITEMS]);
}

#[test]
fn a_card_that_fails_leaves_its_work_to_the_others_and_the_last_to_the_cpu() {
    let builder = Engine::builder().fall_back().on_fallback(|_| ());
    let Some(engine) = on_cards(builder, &[Allowance::Cramped; 4]) else { return };
    // A split product, work that is not dealt, and a batch.
    arm(&engine, 2, Fault::FlipBit { bit: 77 });
    let stats = product(&engine, 1 << 18, FRIENDLY.into());
    assert_dealt(&stats, 16);
    assert!(stats.dealt[2] == 0 && stats.failed_cards.len() == 1 && stats.failed_cards[0].contains("card 3 of 4"));

    arm(&engine, 0, Fault::DropDispatch { step: 3 });
    let stats = product(&engine, 1000, FRIENDLY.into());
    assert!(stats.backend == Backend::Gpu && stats.failed_cards[0].contains("card 1 of 4"), "{stats:?}");

    arm(&engine, 1, Fault::Destroy { step: 2 });
    assert_eq!(batch(&engine).unwrap().dealt, [0, 0, 0, ITEMS]);

    arm(&engine, 3, Fault::Destroy { step: 2 });
    assert_eq!(batch(&engine).unwrap().backend, Backend::Cpu);
}

#[test]
fn a_first_card_that_fails_in_one_lane_of_a_split_gets_none_of_the_others() {
    let Some(engine) = on_cards(Engine::builder(), &[Allowance::Cramped; 2]) else { return };
    arm(&engine, 0, Fault::FlipBit { bit: 77 });
    let stats = product(&engine, (1 << 17) + (1 << 16), 1_000_000_007);
    assert_eq!((stats.lanes, &stats.dealt[..]), (3, &[0, 24][..]));
}

#[test]
fn without_a_fallback_the_failure_of_every_card_is_an_error_and_not_the_end() {
    let Some(engine) = on_cards(Engine::builder(), &[Allowance::Default; 2]) else { return };
    (0..2).for_each(|seat| arm(&engine, seat, Fault::FlipBit { bit: 5 }));
    assert!(matches!(batch(&engine), Err(Error::CheckFailed)));
    engine.take_stats();
    assert_dealt(&batch(&engine).unwrap(), ITEMS);
}

#[test]
fn every_name_must_be_found() {
    let Some(engine) = gpu_from(Engine::builder().adapters([""; 0])) else { return };
    let (name, cards) = (engine.context().gpu.open().unwrap().info.name.clone(), engine.context().cards.all().len());
    assert!(cards == 1 || !polymul::devices()[0].software, "software under two APIs is one card");
    let refusal = Engine::builder().backend(Backend::Gpu).adapters([&name[..], "nonesuch"]).build().unwrap_err();
    assert!(refusal.to_string().contains("nonesuch"));
}

#[test]
fn arrays_go_to_a_card_that_works() {
    let Some(engine) = on_cards(Engine::builder(), &[Allowance::Default; 2]) else { return };
    let ring = engine.ring_mod::<u32>(FRIENDLY.into()).unwrap();
    let square = || ring.upload(&[1, 1]).and_then(|x| x.multiply(&x)).unwrap();
    arm(&engine, 0, Fault::DropDispatch { step: 1 });
    assert_eq!(square().to_vec().unwrap(), [1, 2, 1]);
    let stats = engine.take_stats();
    assert!(stats.failed_cards.len() == 1 && stats.failed_cards[0].contains("card 1 of 2"), "{stats:?}");

    let second = engine.context().cards.all()[1].connection.open().unwrap();
    let before = second.faults.words_read();
    assert_eq!(square().to_vec().unwrap(), [1, 2, 1]);
    assert!(engine.take_stats().host_steps == 0 && second.faults.words_read() > before);
}
