//! Transforms modulo a prime in every lane, against Horner's rule on big integers.

use super::gpu_faults::{forgiving, quiet_fault, until_refused};
use super::gpu_limits::{tuned_by, tuning_text};
use super::lanes::{engines, extreme_primes, tries_every_pass};
use super::support::*;
use fastrand::Rng;
use polymul::internals::gpu::faults::Fault;
use polymul::internals::gpu::testing::{Allowance, application_device};
use polymul::internals::lanes::{Lane, WideModulus};
use polymul::{Backend, BigInt, BigUint, Engine, Error, Integer, Order, Ring, Schedule, U256, Verify};

const BABYBEAR: u32 = 2_013_265_921;
const GOLDILOCKS: u64 = 0xffff_ffff_0000_0001;

trait Term: Integer + Copy + Into<BigInt> + bytemuck::Pod {}
impl<T: Integer + Copy + Into<BigInt> + bytemuck::Pod> Term for T {}

/// Any bits at all, with the ends of the range and of the residues among them.
fn terms<T: Term>(rng: &mut Rng, len: usize, p: &BigUint) -> Vec<T> {
    let (mut terms, largest) = (vec![T::zero(); len], (p - 1u8).to_bytes_le());
    for bytes in bytemuck::cast_slice_mut::<_, u8>(&mut terms).chunks_mut(size_of::<T>()) {
        match rng.u8(..8) {
            0 => {}
            1 => bytes.fill(u8::MAX),
            2..5 => bytes[..largest.len()].copy_from_slice(&largest),
            _ => rng.fill(bytes),
        }
    }
    terms
}

#[derive(Clone, Copy, Debug)]
struct Case {
    len: usize,
    count: usize,
    in_columns: bool,
    order: Order,
    factor: usize,
}

impl Case {
    fn new(len: usize, count: usize, in_columns: bool, order: Order, factor: usize) -> Self {
        Self { len, count, in_columns, order, factor }
    }

    /// Forward, inverse and extension, each on a random root and coset.
    fn check<T: Term>(self, ring: &Ring<T>, p: &BigUint, context: &str) {
        let (Self { len, count, in_columns, order, factor }, mut rng) = (self, Rng::with_seed(self.len as u64));
        let (out_len, prime, context) =
            (len * factor, BigInt::from(p.clone()), &format!("{context}, {self:?} modulo {p}"));
        let power = |base: &BigInt, exponent: usize| base.modpow(&exponent.into(), &prime);
        let is_primitive =
            |root: &BigInt| [2, 3].iter().all(|q| out_len % q != 0 || power(root, out_len / q) != 1.into());
        let candidates = std::iter::repeat_with(|| BigInt::from(rng.u64(..)).modpow(&((&prime - 1) / out_len), &prime));
        let root = candidates.filter(|root| *root != 0.into()).find(is_primitive).unwrap();
        let coset = if len % 3 == 1 && count == 1 { 1.into() } else { -BigInt::from(rng.u64(1..1000)) };
        let options = |root: BigInt| {
            let ntt = ring.ntt().root(root);
            if in_columns { ntt.columns(count) } else { ntt.rows(count) }
        };
        let at =
            |len: usize, sequence: usize, j: usize| if in_columns { j * count + sequence } else { sequence * len + j };
        let x = terms::<T>(&mut rng, len * count, p);
        let mut assert_values = |values: &[T], root: &BigInt| {
            let out_len = values.len() / count;
            for (sequence, k) in [(0, 0), (count - 1, out_len - 1)]
                .into_iter()
                .chain((0..4).map(|_| (rng.usize(..count), rng.usize(..out_len))))
            {
                let point = (&coset * power(root, k) % &prime + &prime) % &prime;
                let value = (0..len)
                    .rev()
                    .fold(BigInt::ZERO, |sum, j| (sum * &point + x[at(len, sequence, j)].into()) % &prime);
                let place = if order == Order::Natural {
                    k
                } else {
                    (0..out_len.ilog2()).fold(0, |high, bit| 2 * high + (k >> bit & 1))
                };
                assert_eq!(values[at(out_len, sequence, place)].into(), value, "{context}: value {k} of {sequence}");
            }
        };
        let (mut values, short_root) = (x.clone(), power(&root, factor));
        let ntt = options(short_root.clone()).coset(coset.clone()).order(order);
        ntt.forward(&mut values).unwrap();
        assert_values(&values, &short_root);
        ntt.inverse(&mut values).unwrap();
        assert!(
            values.iter().zip(&x).all(|(&found, &given)| found.into() == given.into() % &prime),
            "{context}: inverse"
        );
        options(short_root).forward(&mut values).unwrap();
        assert_values(&options(root.clone()).coset(coset.clone()).order(order).extend(&values, factor).unwrap(), &root);
    }
}

/// Every way through the CPU's transform, and every number of a GPU's passes up to two.
fn cases() -> Vec<Case> {
    let shapes =
        [(1, 1, 1), (2, 3, 2), (8, 9, 4), (64, 1, 2), (128, 2, 1), (256, 3, 4), (256, 37, 2), (1024, 1, 2), (4, 2, 16)];
    let ways =
        [(false, Order::Natural), (true, Order::BitReversed), (true, Order::Natural), (false, Order::BitReversed)];
    let each = |(len, count, factor)| ways.map(|(in_columns, order)| Case::new(len, count, in_columns, order, factor));
    shapes.into_iter().flat_map(each).collect()
}

fn assert_in_one_lane<T: Term>(engines: &[(String, Engine)], p: &BigUint, cases: &[Case]) {
    for (name, engine) in engines {
        let ring = engine.ring_mod_big::<T>(p).unwrap();
        cases.iter().for_each(|case| case.check(&ring, p, name));
        let stats = engine.take_stats();
        assert!(stats.lanes == 1 && (stats.backend == Backend::Gpu) != name.starts_with("cpu"), "{name}: {stats:?}");
    }
}

/// The nearest prime to 2^`bits`, above it or below, with roots of order 3 * 2^17.
fn prime_near(bits: u32, above: bool) -> BigUint {
    let (step, start) = (BigUint::from(3u32 << 17), BigUint::from(1u8) << bits);
    let candidate = |k: u32| (if above { &start / &step + k } else { &start / &step - k }) * &step + 1u8;
    (1..).map(candidate).find(|value| WideModulus::new(value.clone()).is_prime()).unwrap()
}

#[test]
fn every_lane_transforms_in_every_layout() {
    let (engines, cases) = (engines(unshared(Engine::builder())), cases());
    let (cpus, gpus) = engines.split_at(cpus().len());
    let (per_stage, fused) = gpus.split_at(gpus.len() / 2);
    // Each shape in one layout, which changes with the turn.
    let some_cases = |turn: usize| Vec::from_iter(cases.chunks(4).zip(turn..).map(|(ways, turn)| ways[turn % 4]));
    let narrowest = [Case::new(256, 3, true, Order::BitReversed, 1), Case::new(256, 1, false, Order::Natural, 1)];
    for (turn, prime) in extreme_primes().into_iter().flatten().enumerate() {
        let check = if prime.value() >> 32 == 0 { assert_in_one_lane::<u32> } else { assert_in_one_lane::<u64> };
        let (p, some_cases) = (&prime.value().into(), &some_cases(turn)[..]);
        // The first repeats one of the instruction sets, with larger tables.
        check(&cpus[..1], p, some_cases);
        check(&cpus[1..], p, &cases);
        check(per_stage, p, some_cases);
        check(fused, p, if tries_every_pass(Lane::Prime(prime)) { some_cases } else { &narrowest });
    }
    for (turn, prime) in [prime_near(64, true), prime_near(256, false)].iter().enumerate() {
        assert_in_one_lane::<U256>(cpus, prime, &cases);
        // This lane has one kernel for both schedules.
        assert_in_one_lane::<U256>(fused, prime, &some_cases(turn));
    }
}

/// Shared among threads, in several bands, and with twiddles from two tables.
#[test]
fn long_transforms_are_right() {
    let cases = [Case::new(1 << 17, 1, false, Order::Natural, 1), Case::new(1 << 12, 70, true, Order::BitReversed, 2)];
    let cases = [&cases[..], &[Case::new(1 << 14, 5, false, Order::BitReversed, 2)]].concat();
    assert_in_one_lane::<u32>(&cpus(), &BABYBEAR.into(), &cases);
    assert_in_one_lane::<u64>(&cpus(), &GOLDILOCKS.into(), &cases);
    assert_in_one_lane::<U256>(&cpus(), &prime_near(256, false), &cases[2..]);
    let columns = [Case::new(1 << 13, 4, true, Order::Natural, 2)];
    for prime in [1_125_899_437_080_577u64, 2_305_843_009_146_585_089] {
        assert_in_one_lane::<u64>(&cpus()[..1], &prime.into(), &columns);
    }
    let Some(engine) = gpu_from(Engine::builder()) else { return };
    assert_in_one_lane::<u32>(&[("gpu".into(), engine)], &BABYBEAR.into(), &cases);
}

#[test]
fn lengths_types_and_primes_without_a_lane_give_the_same() {
    let cases = [
        Case::new(12, 3, true, Order::Natural, 2),
        Case::new(16, 2, false, Order::Natural, 3),
        Case::new(8, 2, true, Order::BitReversed, 2),
    ];
    let on_host = [("cpu".into(), cpu()), ("reference".into(), reference())];
    for (name, engine) in on_host.into_iter().chain(gpus().pop()) {
        for case in cases {
            case.check(&engine.ring_mod::<u64>(BABYBEAR.into()).unwrap(), &BABYBEAR.into(), &name);
            case.check(&engine.ring_mod::<u16>(12_289).unwrap(), &12_289u32.into(), &name);
            for p in [GOLDILOCKS.into(), prime_near(100, true)] {
                case.check(&engine.ring_mod_big::<u128>(&p).unwrap(), &p, &name);
            }
        }
    }
    for bits in [300, 1100] {
        let (p, x) = (prime_near(bits, true), [0, 1, 0, 0, 0, 0].map(BigInt::from));
        let ring = cpu().ring_mod_big::<BigInt>(&p).unwrap();
        let (values, p) = (ring.fft(&x).unwrap(), BigInt::from(p));
        assert!(values[3] == &p - 1 && values[1].pow(2) % &p == values[2] && values[2] != 1.into(), "{bits} bits");
        assert_eq!(ring.ifft(&values).unwrap(), x);
    }
}

#[test]
fn a_small_device_takes_rounds_and_then_products() {
    let cases = [Case::new(256, 300, true, Order::BitReversed, 2), Case::new(256, 301, false, Order::Natural, 2)];
    for allowance in [Allowance::Cramped, Allowance::Integrated] {
        let Some((device, queue)) = gpus().first().and_then(|_| application_device(allowance)) else { return };
        let builder = Engine::builder().schedule(Schedule::PerStage).device(device, queue).device_memory(2 << 20);
        let engine = gpu_from(builder).unwrap();
        assert_in_one_lane::<u64>(&[("gpu".into(), engine.clone())], &GOLDILOCKS.into(), &cases);
        let (ring, x) = (engine.ring_mod::<u32>(BABYBEAR.into()).unwrap(), random(1, 1 << 17, |rng| rng.u32(..)));
        let want = cpu().ring_mod::<u32>(BABYBEAR.into()).unwrap().ntt().coset(31).extend(&x, 2).unwrap();
        if matches!(allowance, Allowance::Cramped) {
            assert_same(&ring.ntt().coset(31).extend(&x, 2).unwrap(), &want, "one long sequence");
        }
    }
}

#[test]
fn an_extension_is_uploaded_once_and_read_once() {
    let Some((engine, gpu)) = forgiving(Verify::Quick, Schedule::Fused) else { return };
    let (ring, x) = (engine.ring_mod::<u32>(BABYBEAR.into()).unwrap(), vec![7; 32 << 10]);
    assert_eq!(ring.ntt().columns(32).coset(31).extend(&x, 4).unwrap(), vec![7; 128 << 10]);
    assert_eq!((gpu.faults.round_trips(), gpu.faults.words_read()), (1, 128 << 10));
}

fn assert_faults_are_refused<T: Term>(p: &BigUint, verify: Verify) {
    let Some((engine, gpu)) = forgiving(verify, Schedule::PerStage) else { return };
    let (ring, sound) = (engine.ring_mod_big::<T>(p).unwrap(), cpu().ring_mod_big::<T>(p).unwrap());
    until_refused(1, 20, |rng| {
        let (count, way, in_columns) = ([1, 3][rng.usize(..2)], rng.u8(..3), rng.bool());
        let given = terms::<T>(rng, 64 * count, p);
        let work = |ring: &Ring<T>, x: &mut Vec<T>| {
            let ntt = if in_columns { ring.ntt().columns(count) } else { ring.ntt().rows(count) }
                .coset(5)
                .order(Order::BitReversed);
            match way {
                0 => ntt.forward(x),
                1 => ntt.inverse(x),
                _ => ntt.extend(x, 2).map(|values| *x = values),
            }
        };
        let [mut found, mut want] = [given.clone(), given.clone()];
        work(&sound, &mut want).unwrap();
        gpu.faults.arm(quiet_fault(rng, 8));
        let outcome = work(&ring, &mut found);
        assert_same(&found, if outcome.is_ok() { &want } else { &given }, "the result, or else the untouched terms");
        outcome
    });
}

#[test]
fn no_quiet_fault_gets_past_the_check_or_spoils_the_terms() {
    assert_faults_are_refused::<u32>(&BABYBEAR.into(), Verify::Quick);
    assert_faults_are_refused::<u32>(&257u32.into(), Verify::Quick);
    assert_faults_are_refused::<u32>(&BABYBEAR.into(), Verify::Full);
    assert_faults_are_refused::<u64>(&GOLDILOCKS.into(), Verify::Quick);
    assert_faults_are_refused::<U256>(&prime_near(256, false), Verify::Quick);
}

#[test]
fn the_cpu_takes_over_from_the_round_that_failed() {
    let (file, Some(text)) = (tempfile::NamedTempFile::new().unwrap(), tuning_text("256 128 1")) else { return };
    std::fs::write(&file, text).unwrap();
    for in_columns in [false, true] {
        let engine = tuned_by(file.path())
            .device_memory(2 << 20)
            .on_fallback(|error| assert!(matches!(error, Error::CheckFailed)));
        let engine = engine.threads(1).build().unwrap();
        // A round has two dispatches.
        engine.context().gpu.open().unwrap().faults.arm(Fault::DropDispatch { step: 3 });
        let ring = engine.ring_mod_big::<u64>(&GOLDILOCKS.into()).unwrap();
        Case::new(1 << 12, 50, in_columns, Order::Natural, 1).check(&ring, &GOLDILOCKS.into(), "auto");
        let stats = engine.take_stats();
        assert!(stats.backend == Backend::Cpu && stats.dispatches > 0, "{stats:?}");
    }
}

#[test]
fn the_largest_transform_that_fits_does_so_on_every_call() {
    let Some(engine) = gpu_from(Engine::builder().device_memory(4 << 20)) else { return };
    let (bn254, x) = (&polymul::field_modulus("bn254").unwrap(), random(1, 1 << 15, |rng| U256::from(rng.u64(..))));
    let [ring, on_cpu] = [&engine, &cpu()].map(|engine| engine.ring_mod_big::<U256>(bn254).unwrap());
    for _ in 0..3 {
        assert_same(&ring.fft(&x).unwrap(), &on_cpu.fft(&x).unwrap(), "BN254");
        assert!((1..=4).contains(&engine.take_stats().dispatches));
    }
}

#[test]
fn weights_beyond_the_cache_catch_every_fault_too() {
    fn each<T: Term>(p: &BigUint) {
        let Some(engine) = gpu_from(Engine::builder().schedule(Schedule::PerStage).memory_budget(1 << 20)) else {
            return;
        };
        let (gpu, weights) = (engine.context().gpu.open().unwrap(), &engine.context().weights);
        let len = (2 * weights.max_bytes as usize / size_of::<T>()).next_power_of_two();
        let [ring, sound] = [&engine, &cpu()].map(|engine| engine.ring_mod_big::<T>(p).unwrap());
        gpu.faults.forgive();
        let trial = |rng: &mut Rng, way: usize| {
            let given = terms::<T>(rng, len, p);
            let work = |ring: &Ring<T>| {
                let ntt = ring.ntt().coset(5).order([Order::Natural, Order::BitReversed][way % 2]);
                let mut x = given.clone();
                match way / 2 {
                    0 => ntt.forward(&mut x).map(|()| x),
                    1 => ntt.inverse(&mut x).map(|()| x),
                    _ => ntt.extend(&x[..len / 2], 2),
                }
            };
            work(&ring).map(|found| assert_same(&found, &work(&sound).unwrap(), "a transform"))
        };
        (0..6).for_each(|way| trial(&mut Rng::with_seed(1), way).unwrap());
        until_refused(1, 6, |rng| {
            gpu.faults.arm(quiet_fault(rng, 8));
            let way = rng.usize(..6);
            trial(rng, way)
        });
        assert!(weights.bytes() == 0 && engine.take_stats().transform_len == len);
    }
    each::<u32>(&BABYBEAR.into());
    each::<u64>(&GOLDILOCKS.into());
    each::<U256>(&prime_near(256, false));
}
