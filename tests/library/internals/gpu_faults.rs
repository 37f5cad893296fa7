//! Devices that fail, loudly or quietly.

use super::gpu_limits::{tuned_by, tuning_text};
use super::support::*;
use bytemuck::{cast_slice, cast_slice_mut};
use fastrand::Rng;
use polymul::internals::backend::{Inspector, Report};
use polymul::internals::cpu::InstructionSet;
use polymul::internals::execution::check::{FieldProbe, ProductCheck, ProductProbe};
use polymul::internals::execution::{self, Request};
use polymul::internals::gpu::Gpu;
use polymul::internals::gpu::faults::Fault;
use polymul::internals::lanes::{Lane, Modulus, Prime, Words};
use polymul::internals::plan::{Shape, Target};
use polymul::internals::runtime::thresholds::{CHECK_PIECE_WORDS, CHECK_STRIP_WORDS, STRIP_LEN};
use polymul::{Backend, Coefficient, Complex, Engine, Error, Part, Result, Ring, Schedule, Verify};
use std::sync::{Arc, Mutex};

/// Each with a word that its error has.
const FAILURES: [(Fault, &str); 7] = [
    (Fault::DropDispatch { step: 3 }, "wrong result"),
    (Fault::FlipBit { bit: 77 }, "wrong result"),
    (Fault::Destroy { step: 2 }, "lost"),
    (Fault::Invalid { step: 1 }, "Validation"),
    (Fault::Panic { step: 1 }, "loss"),
    (Fault::TimeOut, "did not finish"),
    (Fault::OutOfMemory { bytes: 1000 }, "out of memory"),
];

fn checked_product(engine: &Engine, len: usize) -> Result<Backend> {
    let [a, b] = [1, 2].map(|seed| random(seed, len, |rng| rng.u32(..FRIENDLY)));
    assert_product_mod(&a, &b, &engine.ring_mod(FRIENDLY.into())?.multiply(&a, &b)?, FRIENDLY.into(), "a product");
    Ok(engine.take_stats().backend)
}

fn arm(engine: &Engine, fault: Fault) {
    engine.context().gpu.open().unwrap().faults.arm(fault);
}

#[test]
fn the_gpu_back_end_names_the_cause_and_stays_usable() {
    let Some(engine) = gpu_from(unshared(Engine::builder()).schedule(Schedule::PerStage)) else { return };
    for (len, (fault, cause)) in (1000..).zip(FAILURES) {
        arm(&engine, fault);
        let error = checked_product(&engine, len).unwrap_err();
        assert!(is_device_fault(&error) && error.to_string().contains(cause), "{fault:?}: {error}");
    }
    assert_eq!(checked_product(&engine, 1000).unwrap(), Backend::Gpu);
}

#[test]
fn auto_finishes_on_the_cpu_and_says_so_once() {
    let (file, Some(text)) = (tempfile::NamedTempFile::new().unwrap(), tuning_text("256 128 1")) else { return };
    std::fs::write(&file, text).unwrap();
    for (fault, cause) in FAILURES {
        let heard = Arc::new(Mutex::new(Vec::new()));
        let listener = heard.clone();
        let builder = tuned_by(file.path()).on_fallback(move |error| listener.lock().unwrap().push(error.to_string()));
        let engine = unshared(builder).schedule(Schedule::PerStage).build().unwrap();
        arm(&engine, fault);
        for _ in 0..2 {
            assert_eq!(checked_product(&engine, 1 << 13).unwrap(), Backend::Cpu, "{fault:?}");
        }
        let heard = heard.lock().unwrap();
        assert!(heard.len() == 1 && heard[0].contains(cause), "{fault:?}: {heard:?}");
    }
}

#[test]
fn a_device_short_of_memory_gets_smaller_pieces() {
    let Some(engine) = gpu_from(Engine::builder().schedule(Schedule::PerStage)) else { return };
    arm(&engine, Fault::OutOfMemory { bytes: 600 << 10 });
    assert_eq!(checked_product(&engine, 1 << 17).unwrap(), Backend::Gpu);
}

/// An engine that keeps its device, and so its pipelines, after a fault.
pub fn forgiving(verify: Verify, schedule: Schedule) -> Option<(Engine, Arc<Gpu>)> {
    let engine = gpu_from(Engine::builder().verify(verify).schedule(schedule))?;
    let gpu = engine.context().gpu.open().unwrap();
    gpu.faults.forgive();
    Some((engine, gpu))
}

/// A fault that raises no error, in one of the first steps.
pub fn quiet_fault(rng: &mut Rng, steps: usize) -> Fault {
    let (step, place, words) = (rng.usize(..steps), rng.u64(..), 1 << rng.u32(..10));
    match rng.u8(..4) {
        0 => Fault::DropDispatch { step },
        1 => Fault::ZeroBlock { step, place, words },
        2 => Fault::StaleBlock { step, place, words },
        _ => Fault::FlipBit { bit: rng.usize(..) },
    }
}

/// Runs trials, each of which judges a result that it is given, until so many have been refused. Some faults hit memory
/// that is never read. A soak takes ten times as many.
pub fn until_refused(seed: u64, refusals: usize, mut trial: impl FnMut(&mut Rng) -> Result<()>) {
    let (mut rng, refusals) = (Rng::with_seed(seed), if is_soak() { 10 * refusals } else { refusals });
    let outcomes = (0..4 * refusals).filter_map(|_| trial(&mut rng).err());
    let refused = outcomes.inspect(|error| assert!(matches!(error, Error::CheckFailed), "{error}")).take(refusals);
    assert_eq!(refused.count(), refusals);
}

/// All of these take a transform of 512 terms.
fn some_product<T: Coefficient>(
    rng: &mut Rng,
    mut value: impl FnMut(&mut Rng) -> T,
) -> impl Fn(&Ring<T>) -> Result<Vec<T>> + 'static {
    let (len, part) = match rng.u8(..4) {
        0 => (300, Part::Window(200..400)),
        1 => (512, Part::Cyclic(512)),
        2 => (512, Part::Negacyclic(512)),
        _ => (rng.usize(129..=256), Part::Whole),
    };
    let count = rng.usize(1..=2);
    let [a, b] = [(); 2].map(|()| random(rng.u64(..), count * len, &mut value));
    move |ring| ring.product(&a, &b).batch(count).part(part.clone()).compute()
}

#[test]
fn no_fault_gets_through_an_exact_product() {
    let moduli = [0, 2, 6, 17, 256, 12_289, FRIENDLY.into(), 1_000_000_007, 4_293_918_721, (1 << 64) - 59, 1 << 64];
    for (verify, schedule, refusals) in [(Verify::Quick, Schedule::Fused, 200), (Verify::Full, Schedule::PerStage, 15)]
    {
        let (Some((engine, gpu)), cpu) = (forgiving(verify, schedule), cpu()) else { return };
        until_refused(1, refusals, |rng| {
            let (modulus, product) =
                (moduli[rng.usize(..moduli.len())], some_product(rng, |rng| rng.i128(-1 << 40..1 << 40)));
            let ring = |engine: &Engine| if modulus == 0 { engine.ring() } else { engine.ring_mod(modulus).unwrap() };
            let (steps, want) = ([4, 13][rng.usize(..2)], product(&ring(&cpu)).unwrap());
            let fault = quiet_fault(rng, steps);
            gpu.faults.arm(fault);
            product(&ring(&engine)).map(|got| assert_same(&got, &want, &format!("{fault:?} modulo {modulus}")))
        });
    }
}

/// x + y s, where s is the root of the least non-square.
type Extended = [u128; 2];

#[test]
fn the_check_evaluates_integers_of_any_width_on_every_instruction_set() {
    let mut rng = Rng::with_seed(6);
    let kinds = [
        (1, false, 5),
        (1, true, FRIENDLY.into()),
        (2, true, 257),
        (1, false, 4_293_918_721),
        (21, true, FRIENDLY.into()),
    ];
    let kinds =
        kinds.into_iter().chain([(3, false, (1 << 40) - 87), (2, false, (1 << 64) - 59), (4, true, (1 << 61) - 1)]);
    for (set, (width, signed, p)) in kinds.flat_map(|kind| InstructionSet::available().map(move |set| (set, kind))) {
        let modulus = Modulus::new(p).unwrap();
        let (target, square) =
            (Target::residues(Some(modulus), Prime::new(&modulus), 2), u128::from(modulus.non_square().unwrap()));
        let probe: &dyn ProductProbe =
            &FieldProbe::new(set, &target, (p as usize / 4).min(1 << 20), rng.fork()).unwrap();
        let point = probe.power(1)[0].map(u128::from);
        let step = |[x, y]: Extended, term: u128| {
            [(x * point[0] % p + y * point[1] % p * square % p + term) % p, (x * point[1] % p + y * point[0] % p) % p]
        };
        let value = |terms: &[u128]| terms.iter().rev().copied().fold([0; 2], step).map(|part| part as u64);
        let residue = |integer: &[u32]| {
            let fill = -i128::from(signed && integer[width - 1] >> 31 == 1);
            integer.iter().rev().fold(fill, |high, &word| ((high << 32) + i128::from(word)).rem_euclid(p as i128))
                as u128
        };
        for len in
            [0, 1, 15, 16, 17, STRIP_LEN, STRIP_LEN + 1, 700, CHECK_STRIP_WORDS + 1, 2 * CHECK_PIECE_WORDS / width + 3]
        {
            let data = random(rng.u64(..), len * width, |rng| [rng.u32(..), u32::MAX][rng.usize(..2)]);
            let (words, terms) = (Words::new(&data, width, signed), Vec::from_iter(data.chunks(width).map(residue)));
            assert_eq!(probe.measure(words).values[0], value(&terms), "{set:?}: {len} of {width} words modulo {p}");
            if (1..=700).contains(&len) {
                let short = &terms[len / 3..];
                let term = |k: usize| {
                    (0..=k).filter(|&i| i < short.len()).fold(0, |sum, i| (sum + short[i] * terms[k - i] % p) % p)
                };
                let low = value(&Vec::from_iter((0..len).map(term)));
                assert_eq!(
                    probe.low_terms(words.slice(len / 3..len), words)[0],
                    low,
                    "{set:?}: {len} terms modulo {p}"
                );
            }
        }
    }
}

#[test]
fn without_the_check_a_fault_does_get_through() {
    let Some((engine, gpu)) = forgiving(Verify::Off, Schedule::PerStage) else { return };
    gpu.faults.arm(Fault::FlipBit { bit: 33 });
    assert_eq!(engine.ring_mod::<u32>(FRIENDLY.into()).unwrap().multiply(&[1, 2], &[3, 4]).unwrap(), [3, 8, 8]);
}

#[test]
fn no_fault_gets_through_a_transform() {
    let (Some((engine, gpu)), cpu) = (forgiving(Verify::Quick, Schedule::Fused), cpu()) else { return };
    until_refused(2, 50, |rng| {
        let (prime, count) = ([12_289, FRIENDLY][rng.usize(..2)], rng.usize(1..=3));
        let (x, is_inverse) = (random(rng.u64(..), count * 512, |rng| rng.u32(..prime)), rng.bool());
        let transform = |engine: &Engine| {
            let ring = engine.ring_mod(prime.into())?;
            if is_inverse { ring.ifft_batch(&x, count) } else { ring.fft_batch(&x, count) }
        };
        gpu.faults.arm(quiet_fault(rng, 2));
        transform(&engine).map(|got| assert_same(&got, &transform(&cpu).unwrap(), "a transform"))
    });
    until_refused(3, 50, |rng| {
        let x = random(rng.u64(..), 512, |rng| Complex::new(unit(rng) as f32, unit(rng) as f32));
        gpu.faults.arm(quiet_fault(rng, 2));
        engine.ring().fft(&x).map(|got| assert!(relative_error(&got, &cpu.ring().fft(&widen(&x)).unwrap()) < 1e-4))
    });
}

/// Noise, constants, spikes, sparse terms, tones and smooth bumps.
pub fn signal<T: Sample>(rng: &mut Rng) -> impl FnMut(&mut Rng) -> T + use<T> {
    let (kind, frequency, width, mut time) = (rng.u8(..7), 0.2 * rng.f64(), 3.0 + 20.0 * rng.f64(), 0.0);
    move |rng| {
        time += 1.0;
        let noise = Complex::new(unit(rng), unit(rng));
        T::from_complex(match kind {
            0 => noise,
            1 => noise + 3.0,
            2 => Complex::new(0.1, 0.0),
            3 => noise * 10f64.powi(rng.i32(-12..4)),
            4 => noise * f64::from(rng.u8(..40) == 0),
            5 => Complex::cis(frequency * time),
            _ => Complex::cis(frequency * time) * (-((time % 256.0 - 100.0) / width).powi(2)).exp(),
        })
    }
}

#[test]
fn sound_float_products_are_accepted_and_faulty_ones_are_not() {
    fn trials<T: Sample + Coefficient>(seed: u64) {
        let (Some((engine, gpu)), cpu) = (forgiving(Verify::Quick, Schedule::Fused), cpu()) else { return };
        let mut rng = Rng::with_seed(seed);
        for _ in 0..150 {
            let value = signal::<T>(&mut rng);
            some_product(&mut rng, value)(&engine.ring()).unwrap();
        }
        assert_eq!(engine.take_stats().dispatches, 4 * 150);
        until_refused(seed, 50, |rng| {
            let product = some_product(rng, |rng| T::from_complex(Complex::new(unit(rng), unit(rng))));
            gpu.faults.arm(quiet_fault(rng, 4));
            let want = widen(&product(&cpu.ring()).unwrap());
            product(&engine.ring()).map(|got| assert!(relative_error(&got, &want) < 1e-4))
        });
    }
    trials::<f32>(4);
    trials::<Complex<f32>>(5);
}

/// What the check makes of a result: an error, the CPU's result in its place, or nothing.
fn judge(verify: Verify, [a, b]: [&[f32]; 2], result: &[f32]) -> Result<Option<Vec<f32>>> {
    let (engine, shape) =
        (Engine::builder().backend(Backend::Cpu).verify(verify).build()?, Shape::single(a.len(), b.len()));
    let (target, mut out) = (&Target::of(Lane::of::<f32>()), vec![0f32; result.len()]);
    let request = Request { shape, operands: [a, b].map(|terms| target.words(cast_slice(terms))), target };
    engine.with_job(|job| {
        let recompute =
            |request: Request, out: &mut [u32]| job.at_once(|job| execution::multiply(job, request, out)).map(drop);
        let check = ProductCheck::new(job, &request, target, result.len().next_power_of_two(), &recompute);
        let round = check.round(0..result.len());
        round.receive(0, target.words(cast_slice(result)), cast_slice_mut(&mut out));
        round.conclude(cast_slice_mut(&mut out), &mut Report::default())
    })?;
    Ok(Some(out).filter(|out| out != result))
}

#[test]
fn zeros_do_not_pass_for_a_smooth_product() {
    let bump = |degree: usize| (-((degree as f32 - 9000.0) / 300.0).powi(2)).exp();
    let tone = (0..1 << 16).map(|degree| bump(degree) * (0.3 * degree as f32).cos()).collect();
    for a in [vec![1.0; 1 << 20], (0..1 << 16).map(bump).collect(), tone] {
        let product = cpu().ring().multiply(&a, &a).unwrap();
        assert!(judge(Verify::Quick, [&a, &a], &product).is_ok());
        for factor in [0.0, 0.5] {
            let wrong: Vec<_> = product.iter().map(|term| factor * term).collect();
            assert!(matches!(judge(Verify::Quick, [&a, &a], &wrong), Err(Error::CheckFailed)));
        }
    }
}

#[test]
fn the_float_check_sees_the_errors_that_the_docs_state() {
    let [a, b] = [1, 2].map(|seed| random(seed, 1 << 14, |rng| unit(rng) as f32));
    let product = cpu().ring().multiply(&a, &b).unwrap();
    let norm = |terms: &[f32]| terms.iter().map(|term| term * term).sum::<f32>().sqrt();
    let scale = norm(&a) * norm(&b) + norm(&product);
    for verify in [Verify::Quick, Verify::Full] {
        assert!(judge(verify, [&a, &b], &product).unwrap().is_none());
        let mut one_off = product.clone();
        one_off[12_345] += 5e-6 * scale;
        assert!(matches!(judge(verify, [&a, &b], &one_off), Err(Error::CheckFailed)));
        // No coefficient is further off than a sound one might be, but together they are.
        let noisy: Vec<_> = product
            .iter()
            .zip(random(3, product.len(), unit))
            .map(|(term, by)| term + 2e-6 * scale * by as f32)
            .collect();
        assert_eq!(judge(verify, [&a, &b], &noisy).unwrap().as_ref(), Some(&product));
    }
}
