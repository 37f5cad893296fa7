//! Polynomials that stay on the device, and the application's buffers.

use super::gpu_faults::{forgiving, quiet_fault, signal, until_refused};
use super::gpu_limits::on_own_device;
use super::support::*;
use bytemuck::cast_slice;
use polymul::internals::gpu::faults::Fault;
use polymul::internals::gpu::testing::Allowance;
use polymul::{Backend, Complex, DeviceCoefficient, Engine, Error, Part, Resident, Result, Ring, Schedule, Verify};

const PARTS: [Part; 7] = [
    Part::Whole,
    Part::Window(7..100),
    Part::Window(150..9000),
    Part::Cyclic(64),
    Part::Negacyclic(200),
    Part::Negacyclic(7),
    Part::Cyclic(20_000),
];

/// A part of (a b + c) a - b^2.
fn on_device<T: DeviceCoefficient>(ring: &Ring<T>, operands: &[Vec<T>; 3], part: &Part) -> Result<Resident<T>> {
    let [a, b, c] = [ring.upload(&operands[0])?, ring.upload(&operands[1])?, ring.upload(&operands[2])?];
    a.multiply(&b)?.add(&c)?.multiply(&a)?.sub(&b.multiply(&b)?)?.part(part.clone())
}

fn on_host<T: polymul::Coefficient + num_traits::One>(ring: &Ring<T>, [a, b, c]: &[Vec<T>; 3], part: &Part) -> Vec<T> {
    let first = ring.multiply(&ring.add(&ring.multiply(a, b).unwrap(), c).unwrap(), a).unwrap();
    let whole = ring.sub(&first, &ring.multiply(b, b).unwrap()).unwrap();
    ring.product(&whole, &[T::one()]).part(part.clone()).compute().unwrap()
}

#[test]
fn residues_agree_with_the_host_on_every_back_end() {
    for (prime, lens) in
        [(FRIENDLY, [100, 130, 9]), (FRIENDLY, [10, 4500, 5000]), (1_000_000_007, [100, 130, 1]), (257, [30, 30, 3])]
    {
        let operands = lens.map(|len| random(len as u64, len, |rng| rng.u32(..)));
        let whole = on_host(&cpu().ring_mod(prime.into()).unwrap(), &operands, &Part::Whole);
        let engines = &[vec![("cpu".into(), cpu())], gpus()].concat();
        let turns = PARTS.iter().zip(lens[2]..);
        for (part, (name, engine)) in
            turns.flat_map(|(part, turn)| in_turn(engines, turn).map(move |named| (part, named)))
        {
            let want =
                reference().ring_mod(prime.into()).unwrap().product(&whole, &[1]).part(part.clone()).compute().unwrap();
            let result = on_device(&engine.ring_mod(prime.into()).unwrap(), &operands, part).unwrap();
            assert_same(&result.to_vec().unwrap(), &want, &format!("{name}: {part:?} modulo {prime}"));
            assert_eq!(result.is_on_device(), name != "cpu", "{name}: {part:?}");
        }
    }
}

#[test]
fn floats_agree_with_f64() {
    fn each_signal<T: Sample + DeviceCoefficient>(engine: &Engine) {
        let mut rng = fastrand::Rng::with_seed(1);
        for part in PARTS.iter().cycle().take(21) {
            let operands = [100, 130, 5000].map(|len| random(rng.u64(..), len, signal::<T>(&mut rng)));
            let wide = operands.each_ref().map(|terms| widen(terms));
            let [want, whole] = [part, &Part::Whole].map(|part| on_host(&cpu().ring(), &wide, part));
            let got = on_device(&engine.ring(), &operands, part).unwrap().to_vec().unwrap();
            let sum = |terms: &[Complex<f64>]| terms.iter().map(|term| term.norm()).sum::<f64>();
            let [a, b, c] = wide.each_ref().map(|terms| sum(terms));
            let worst = widen(&got).iter().zip(&want).map(|(got, want)| (got - want).norm()).fold(0.0, f64::max);
            assert!(got.len() == want.len() && worst <= 1e-6 * ((a * b + c) * a + b * b + sum(&whole)), "{part:?}");
        }
        let operands =
            [100, 130, 9].map(|len| random(len as u64, len, |rng| T::from_complex(Complex::new(unit(rng), unit(rng)))));
        let want = on_host(&cpu().ring(), &operands.each_ref().map(|terms| widen(terms)), &PARTS[4]);
        assert!(
            relative_error(&on_device(&engine.ring(), &operands, &PARTS[4]).unwrap().to_vec().unwrap(), &want) < 2e-6
        );
    }
    for (_, engine) in main_engines() {
        each_signal::<f32>(&engine);
        each_signal::<Complex<f32>>(&engine);
    }
}

#[test]
fn only_a_few_words_cross_the_bus_between_operations() {
    fn square_twice<T: DeviceCoefficient>(engine: &Engine, ring: Ring<T>, terms: Vec<T>) {
        let (a, gpu) = (ring.upload(&terms).unwrap(), engine.context().gpu.open().unwrap());
        let (before, _) = (gpu.faults.words_read(), engine.take_stats());
        let square = a.multiply(&a).unwrap();
        assert!(square.add(&a).unwrap().part(Part::Window(5..5000)).unwrap().is_on_device());
        let stats = engine.take_stats();
        assert!(stats.dispatches > 0 && stats.upload.is_zero() && gpu.faults.words_read() - before < 400);
    }
    let Some(engine) = gpu_from(Engine::builder().schedule(Schedule::PerStage)) else { return };
    square_twice(&engine, engine.ring_mod(FRIENDLY.into()).unwrap(), random(1, 10_000, |rng| rng.u32(..)));
    square_twice(&engine, engine.ring(), random(1, 10_000, |rng| unit(rng) as f32));
}

#[test]
fn a_chain_blocks_once_when_it_is_read() {
    fn round_trips<T: DeviceCoefficient>(engine: &Engine, ring: Ring<T>, terms: Vec<T>) -> [usize; 2] {
        let faults = &engine.context().gpu.open().unwrap().faults;
        let (before, [a, b]) =
            (faults.round_trips(), [&terms[..], &terms[1..]].map(|terms| ring.upload(terms).unwrap()));
        let c = a.multiply(&b).unwrap().add(&a).unwrap().part(Part::Negacyclic(256)).unwrap();
        let d = c.fft().unwrap().pointwise(&c).unwrap().ifft().unwrap();
        let unread = faults.round_trips() - before;
        assert_eq!(d.to_vec().unwrap().len(), 256);
        [unread, faults.round_trips() - before]
    }
    let Some(engine) = gpu_from(Engine::builder()) else { return };
    assert_eq!(
        round_trips(&engine, engine.ring_mod(FRIENDLY.into()).unwrap(), random(1, 256, |rng| rng.u32(..))),
        [0, 1]
    );
    assert_eq!(round_trips(&engine, engine.ring(), random(1, 256, |rng| Complex::new(unit(rng) as f32, 0.0))), [0, 1]);
}

/// The cyclic product, by way of transforms.
fn through_transforms<T: DeviceCoefficient>(ring: &Ring<T>, a: &[T], b: &[T]) -> Result<Resident<T>> {
    ring.upload(a)?.fft()?.pointwise(&ring.upload(b)?.fft()?)?.ifft()
}

#[test]
fn transforms_and_pointwise_products_give_cyclic_products() {
    for ((name, engine), len) in main_engines().iter().flat_map(|named| [1, 4, 7, 256].map(|len| (named, len))) {
        for prime in [FRIENDLY, 4_293_918_721] {
            let (ring, [a, b]) =
                (engine.ring_mod(prime.into()).unwrap(), [1, 2].map(|seed| random(seed, len, |rng| rng.u32(..))));
            let (got, on_cpu) = (through_transforms(&ring, &a, &b).unwrap(), cpu().ring_mod(prime.into()).unwrap());
            let want = on_cpu.product(&a, &b).part(Part::Cyclic(len)).compute().unwrap();
            assert_same(&got.to_vec().unwrap(), &want, &format!("{name}: {len} modulo {prime}"));
            assert!(name == "cpu" || len < 8 || got.is_on_device(), "{name}: {len} modulo {prime}");
            assert_eq!(ring.upload(&a).unwrap().fft().unwrap().to_vec().unwrap(), on_cpu.fft(&a).unwrap());
        }
        let [a, b] = [1, 2].map(|seed| random(seed, len, |rng| Complex::new(unit(rng) as f32, unit(rng) as f32)));
        let want = cpu().ring().product(&widen(&a), &widen(&b)).part(Part::Cyclic(len)).compute().unwrap();
        assert!(relative_error(&through_transforms(&engine.ring(), &a, &b).unwrap().to_vec().unwrap(), &want) < 1e-6);
        let values = engine.ring().upload(&a).unwrap().fft().unwrap();
        assert!(relative_error(&values.to_vec().unwrap(), &cpu().ring().fft(&widen(&a)).unwrap()) < 1e-6);
        assert!(matches!(values.pointwise(&values.part(Part::Window(0..99)).unwrap()), Err(Error::InvalidArgument(_))));
    }
}

#[test]
fn extreme_floats_and_bad_arguments_mean_what_they_do_elsewhere() {
    for (name, engine) in main_engines() {
        let ring = engine.ring::<f32>();
        let large = ring.upload(&[2f32.powi(35); 4]).unwrap();
        let square = large.multiply(&large).unwrap();
        assert!(!square.is_on_device() && (square.to_vec().unwrap()[3] / 2f32.powi(72) - 1.0).abs() < 1e-6, "{name}");
        assert!(matches!(square.multiply(&square), Err(Error::Overflow { index: 0, .. })));
        assert!(matches!(ring.upload(&[1.0, f32::NAN]), Err(Error::NotFinite { index: 1, .. })));
        assert!(large.multiply(&ring.upload(&[]).unwrap()).unwrap().is_empty());
        assert!(matches!(large.part(Part::Window(0..usize::MAX)), Err(Error::Memory { .. })));

        let residues = |modulus| engine.ring_mod::<u32>(modulus).unwrap().upload(&[1]);
        let refusals = [
            residues(1 << 20).err(),
            residues(97).unwrap().add(&residues(101).unwrap()).err(),
            large.add(&cpu().ring().upload(&[1.0]).unwrap()).err(),
            large.part(Part::Cyclic(0)).err(),
            large.to_buffer().err(),
            ring.exact().upload(&[1.0]).err(),
        ];
        assert!(refusals.iter().all(|error| matches!(error, Some(Error::InvalidArgument(_)))), "{refusals:?}");
    }
}

#[test]
fn buffers_come_from_the_application_and_go_back() {
    let Some(engine) = on_own_device(Engine::builder().schedule(Schedule::PerStage), Allowance::Cramped) else {
        return;
    };
    let (gpu, ring) = (engine.context().gpu.open().unwrap(), engine.ring_mod::<u32>(FRIENDLY.into()).unwrap());
    let words = random(1, 5001, |rng| rng.u32(..));
    let a = ring.copy_buffer(&gpu.application_buffer(&words), 5000).unwrap();
    assert!(a.is_on_device() && engine.take_stats().backend == Backend::Gpu);
    let square = gpu.contents(&a.multiply(&a).unwrap().to_buffer().unwrap());
    assert_product_mod(&words[..5000], &words[..5000], &square, FRIENDLY.into(), "a square");
    // Nothing but literals gives this ring its type. The full check keeps its arrays on the host.
    for verify in [Verify::Quick, Verify::Full] {
        let engine = on_own_device(Engine::builder().verify(verify), Allowance::Cramped).unwrap();
        let ring = engine.ring_mod(97).unwrap();
        let copy = ring.copy_buffer(&gpu.application_buffer(&[u32::MAX, 3]), 2).unwrap();
        let sum = copy.add(&ring.upload(&[1]).unwrap()).unwrap();
        assert_eq!(sum.to_vec().unwrap(), [35, 3]);
        assert_eq!(gpu.contents(&sum.to_buffer().unwrap()), [35, 3]);
    }

    let floats =
        |terms: &[f32]| engine.ring::<f32>().copy_buffer(&gpu.application_buffer(cast_slice(terms)), terms.len());
    for terms in [[0.5, -2.0, 3.0], [1e30, 1.0, 0.0], [0.0; 3]] {
        assert_eq!(gpu.contents(&floats(&terms).unwrap().to_buffer().unwrap()), cast_slice::<_, u32>(&terms));
    }
    assert!(matches!(floats(&[1.0, 2.0, f32::INFINITY]), Err(Error::NotFinite { index: 2, .. })));

    let long = gpu.application_buffer(&vec![0; 1 << 19]);
    for (buffer, len) in [(&long, usize::MAX), (&long, 1 << 19), (&gpu.uniform_buffer(), 1)] {
        assert!(matches!(ring.copy_buffer(buffer, len), Err(Error::InvalidArgument(_))), "{len}");
    }
    let elsewhere =
        super::support::gpu(Schedule::PerStage).unwrap().context().gpu.open().unwrap().application_buffer(&[1]);
    assert!(matches!(ring.copy_buffer(&elsewhere, 1), Err(Error::Device(_))));
    assert_eq!(a.part(Part::Window(0..1)).unwrap().to_vec().unwrap(), [words[0] % FRIENDLY]);
}

#[test]
fn no_fault_gets_through() {
    let Some((engine, gpu)) = forgiving(Verify::Quick, Schedule::Fused) else { return };
    until_refused(1, 40, |rng| {
        let (operands, part) = ([5, 6, 9].map(|len| random(rng.u64(..), len, |rng| rng.u32(..))), &PARTS[5]);
        gpu.faults.arm(quiet_fault(rng, 30));
        let got = on_device(&engine.ring_mod(FRIENDLY.into())?, &operands, part)?.to_vec()?;
        assert_eq!(got, on_host(&cpu().ring_mod(FRIENDLY.into())?, &operands, part));
        Ok(())
    });

    until_refused(2, 60, |rng| {
        let [a, b] = [(); 2].map(|()| random(rng.u64(..), 512, |rng| rng.u32(..)));
        gpu.faults.arm(quiet_fault(rng, 24));
        let got = through_transforms(&engine.ring_mod(FRIENDLY.into())?, &a, &b)?.to_vec()?;
        assert_eq!(got, cpu().ring_mod(FRIENDLY.into())?.product(&a, &b).part(Part::Cyclic(512)).compute()?);
        Ok(())
    });

    // A smooth product is all but zero at the points of the check.
    let bump: Vec<_> = (0..200).map(|degree| (-((degree - 100) as f32 / 20.0).powi(2)).exp()).collect();
    let a = engine.ring().upload(&bump).unwrap();
    gpu.faults.arm(Fault::DropDispatch { step: 2 });
    assert!(matches!(a.multiply(&a).unwrap().to_vec(), Err(Error::CheckFailed)));
}

#[test]
fn a_lost_device_loses_its_polynomials() {
    let Some(engine) = gpu_from(unshared(Engine::builder())) else { return };
    let a = engine.ring::<f32>().upload(&[0.5; 200]).unwrap();
    engine.context().gpu.open().unwrap().faults.arm(Fault::Destroy { step: 0 });
    assert!(
        matches!(a.add(&a).and_then(|sum| sum.to_vec()), Err(Error::Device(_)))
            && matches!(a.to_vec(), Err(Error::Device(_)))
    );
}
