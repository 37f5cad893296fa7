//! Matrices on the device in every lane, against a plain model that shares no code with the library's arrays.

use super::gpu_faults::{forgiving, quiet_fault, until_refused};
use super::gpu_limits::on_own_device;
use super::support::*;
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use fastrand::Rng;
use pollster::block_on;
use polymul::internals::gpu::testing::Allowance;
use polymul::{
    Backend, BigUint, Complex, DeviceCoefficient, Engine, Error, Integer, Order, Part, Resident, Result, Ring,
    Schedule, Transform, U256, Verify, field_modulus,
};

trait Residue: DeviceCoefficient + Integer + Pod + Into<BigUint> {}
impl<T: DeviceCoefficient + Integer + Pod + Into<BigUint>> Residue for T {}

fn any_bits<T: Pod>(seed: u64, len: usize) -> Vec<T> {
    let mut terms = vec![T::zeroed(); len];
    Rng::with_seed(seed).fill(cast_slice_mut(&mut terms));
    terms
}

fn numbers<T: Residue>(terms: &[T]) -> Vec<BigUint> {
    terms.iter().map(|&term| term.into()).collect()
}

fn ring_of<T: Residue>(engine: &Engine, field: &str) -> (Ring<T>, BigUint) {
    let p = field.parse().or_else(|_| field_modulus(field)).unwrap();
    (engine.ring_mod_big(&p).unwrap(), p)
}

#[track_caller]
fn assert_stayed(engine: &Engine) {
    let stats = engine.take_stats();
    assert!(stats.backend == Backend::Gpu && stats.host_steps == 0, "{stats:?}");
}

/// Each operation on a matrix, at some places of its result, by its definition.
fn assert_linear_work<T: Residue>(engine: &Engine, field: &str, [rows, columns]: [usize; 2]) {
    let ((ring, p), mut rng) = (ring_of::<T>(engine, field), Rng::with_seed(3));
    let mut terms = any_bits::<T>(1, rows * columns);
    // So that all have inverses.
    terms
        .iter_mut()
        .filter(|term| (**term).into() % &p == BigUint::ZERO)
        .for_each(|term| cast_slice_mut::<_, u8>(std::slice::from_mut(term))[0] ^= 1);
    let (others, x) =
        (any_bits::<T>(2, rows.max(columns).max(2)), ring.upload(&terms).unwrap().reshape(&[rows, columns]).unwrap());
    let (row, column) =
        (ring.upload(&others[..columns]).unwrap(), ring.upload(&others[..rows]).unwrap().reshape(&[rows, 1]).unwrap());
    let (at, other) = (|i: usize, j: usize| terms[i * columns + j].into(), |i: usize| others[i].into());
    let mut judge = |name: &str,
                     found: Result<Resident<T>>,
                     shape: &[usize],
                     term: &dyn Fn(usize, usize) -> BigUint| {
        let found = found.unwrap();
        let (terms, len) = (found.to_vec().unwrap(), shape[shape.len() - 1]);
        assert_eq!((&found.shape()[..], terms.len()), (shape, shape.iter().product()), "{name}");
        let places = if terms.len() > 999 || rows * columns > 9999 {
            vec![0, terms.len() - 1, rng.usize(..terms.len())]
        } else {
            Vec::from_iter(0..terms.len())
        };
        for place in places {
            assert_eq!(terms[place].into(), term(place / len, place % len) % &p, "{name} modulo {field}: term {place}");
        }
    };
    let horner = |len: usize, point: BigUint, term: &dyn Fn(usize) -> BigUint| {
        (0..len).rev().fold(BigUint::ZERO, |sum, j| (sum * &point + term(j)) % &p)
    };
    let whole = &[rows, columns];
    judge("scale", x.scale(others[1]), whole, &|i, j| at(i, j) * other(1));
    judge("sub", row.sub(&x), whole, &|i, j| other(j) + (&p - 1u8) * at(i, j));
    judge("square", x.pointwise(&x), whole, &|i, j| at(i, j).pow(2));
    judge("outer", column.pointwise(&row), whole, &|i, j| other(i) * other(j));
    judge("inverse", x.batch_inverse(), whole, &|i, j| at(i, j).modinv(&p).unwrap());
    judge("columns", x.combine(&others[..columns], 1), &[rows], &|_, i| {
        (0..columns).map(|j| at(i, j) * other(j)).sum()
    });
    judge("rows", x.combine(&others[..rows], 0), &[columns], &|_, j| (0..rows).map(|i| at(i, j) * other(i)).sum());
    judge("down", x.evaluate(&others[..2], 0), &[2, columns], &|k, j| horner(rows, other(k), &|i| at(i, j)));
    judge("across", x.evaluate(&others[..2], 1), &[rows, 2], &|i, k| horner(columns, other(k), &|j| at(i, j)));
    judge("backwards", x.slice(0, 0..rows, -2), &[rows.div_ceil(2), columns], &|i, j| at(rows - 1 - 2 * i, j));
    judge("thirds", x.slice(1, 1..columns, 3), &[rows, (columns + 1) / 3], &|i, j| at(i, 1 + 3 * j));
    let padded = |i, j| if j + 1 < columns { at(i, j + 1) } else { BigUint::ZERO };
    judge("window", x.part(Part::Window(1..columns + 3)), &[rows, columns + 2], &padded);
}

/// Against the calls on the host's memory, which have tests of their own.
fn assert_transforms<T: Residue>(engine: &Engine, field: &str, [len, count]: [usize; 2], ways: &[(usize, Order)]) {
    let ([(ring, _), (on_cpu, _)], terms) =
        ([engine, &cpu()].map(|engine| ring_of::<T>(engine, field)), any_bits::<T>(4, len * count));
    for &(axis, order) in ways {
        let x = ring.upload(&terms).unwrap().reshape(&if axis == 0 { [len, count] } else { [count, len] }).unwrap();
        let ntt = if axis == 0 { on_cpu.ntt().columns(count) } else { on_cpu.ntt().rows(count) }.coset(5).order(order);
        let found =
            |transform: Transform| x.transform(&transform.axis(axis).coset(5).order(order)).unwrap().to_vec().unwrap();
        let ([mut values, mut coefficients], context) =
            ([terms.clone(), terms.clone()], &format!("{field}, {axis}, {order:?}"));
        ntt.forward(&mut values).and_then(|()| ntt.inverse(&mut coefficients)).unwrap();
        assert_same(&found(Transform::forward()), &values, context);
        assert_same(&found(Transform::inverse()), &coefficients, context);
        assert_same(&found(Transform::extend(2)), &ntt.extend(&terms, 2).unwrap(), context);
    }
}

fn assert_products<T: Residue>(engine: &Engine, field: &str, [count, len]: [usize; 2], parts: &[Part]) {
    let ([(ring, _), (on_cpu, _)], [a, b]) = (
        [engine, &cpu()].map(|engine| ring_of::<T>(engine, field)),
        [5, 6].map(|seed| any_bits::<T>(seed, count * len)),
    );
    let [x, y] = [&a, &b].map(|terms| ring.upload(terms).unwrap().reshape(&[count, len]).unwrap());
    for part in parts {
        let want = on_cpu.product(&a, &b).batch(count).part(part.clone()).compute().unwrap();
        assert_same(
            &x.multiply_part(&y, part.clone()).unwrap().to_vec().unwrap(),
            &want,
            &format!("{field}, {part:?}"),
        );
    }
    let want = on_cpu.product(&a, &on_cpu.prepare(&b[..3]).unwrap()).batch(count).compute().unwrap();
    assert_same(&ring.upload(&b[..3]).unwrap().multiply(&x).unwrap().to_vec().unwrap(), &want, field);
}

const WAYS: [(usize, Order); 2] = [(0, Order::BitReversed), (1, Order::Natural)];

/// Its shaders take the least time to compile.
fn per_stage() -> polymul::EngineBuilder {
    Engine::builder().schedule(Schedule::PerStage)
}

#[test]
fn every_operation_is_right_in_every_lane_and_stays_on_the_device() {
    fn each<T: Residue>(engine: &Engine, field: &str) {
        assert_linear_work::<T>(engine, field, [70, 5]);
        assert_linear_work::<T>(engine, field, [3, 200]);
        assert_transforms::<T>(engine, field, [32, 3], &WAYS);
        assert_products::<T>(engine, field, [3, 32], &[Part::Negacyclic(32), Part::Cyclic(7)]);
    }
    for (name, engine) in cpu_and_gpu(per_stage()) {
        ["babybear", "3329", "257"].into_iter().for_each(|field| each::<u32>(&engine, field));
        ["goldilocks", "2305843009146585089", "12289"].into_iter().for_each(|field| each::<u64>(&engine, field));
        each::<U256>(&engine, "bn254");
        // A prime without roots, whose products take the CRT.
        assert_products::<u64>(&engine, "18446744073709551557", [2, 40], &[Part::Whole]);
        if name == "gpu" {
            assert_stayed(&engine);
        }
    }
}

#[test]
fn arrays_span_bindings() {
    let Some(engine) = on_own_device(per_stage(), Allowance::Cramped) else { return };
    // A binding holds 2^18 words. With 3329, the check takes several blocks too.
    assert_linear_work::<u32>(&engine, "3329", [9000, 33]);
    assert_stayed(&engine);
    assert_linear_work::<u32>(&engine, "babybear", [1, 300_000]);
    assert_stayed(&engine);
    assert_transforms::<u32>(&engine, "babybear", [4, 70_000], &WAYS);
    assert_products::<u32>(&engine, "3329", [40_000, 4], &[Part::Negacyclic(4)]);
    assert_stayed(&engine);
}

#[test]
fn one_sequence_may_exceed_a_binding() {
    let Some(engine) = on_own_device(Engine::builder(), Allowance::Cramped) else { return };
    assert_transforms::<u32>(&engine, "babybear", [1 << 19, 1], &[(1, Order::Natural), (0, Order::BitReversed)]);
    assert_products::<u32>(&engine, "babybear", [1, 140_000], &[Part::Whole]);
    let x = random(1, 1 << 18, |rng| Complex::new(unit(rng) as f32, unit(rng) as f32));
    let values = engine.ring().upload(&x).unwrap().fft().unwrap().to_vec().unwrap();
    assert!(relative_error(&values, &cpu().ring().fft(&widen(&x)).unwrap()) < 1e-6);
    assert_stayed(&engine);
}

#[test]
fn matrices_of_floats_agree_with_f64() {
    fn each<T: Sample + DeviceCoefficient>(engine: &Engine) {
        let terms = random(1, 6 * 64, |rng| T::from_complex(Complex::new(unit(rng), unit(rng))));
        let (x, wide) = (engine.ring().upload(&terms).unwrap().reshape(&[64, 6]).unwrap(), &widen(&terms));
        let judge = |found: Result<Resident<T>>, want: Vec<Complex<f64>>| {
            assert!(relative_error(&found.unwrap().to_vec().unwrap(), &want) < 1e-6)
        };
        let column = |j: usize| wide[j..].iter().step_by(6);
        judge(x.scale(terms[0]), wide.iter().map(|term| term * wide[0]).collect());
        judge(x.combine(&terms[..64], 0), (0..6).map(|j| column(j).zip(wide).map(|(x, w)| x * w).sum()).collect());
        let point = T::from_complex(Complex::from_polar(0.9, 1.0));
        judge(
            x.evaluate(&[point], 0),
            (0..6).map(|j| column(j).rev().fold(Complex::ZERO, |sum, x| sum * point.to_complex() + x)).collect(),
        );
        judge(x.multiply(&x), wide.chunks(6).flat_map(|row| naive(row, row)).collect());
        if size_of::<T>() == 8 {
            let value = |at: usize| {
                (0..)
                    .zip(column(at % 6))
                    .map(|(i, x)| x * Complex::cis(-std::f64::consts::TAU * (i * (at / 6)) as f64 / 64.0))
                    .sum()
            };
            judge(x.transform(&Transform::forward().axis(0)), (0..wide.len()).map(value).collect());
        }
        let steps = engine.take_stats().host_steps;
        judge(x.batch_inverse(), wide.iter().map(Complex::inv).collect());
        assert_eq!((steps == 0, engine.take_stats().host_steps), (x.is_on_device(), 1));
    }
    for (_, engine) in cpu_and_gpu(per_stage()) {
        each::<f32>(&engine);
        each::<Complex<f32>>(&engine);
    }
}

#[test]
fn a_step_through_the_host_is_counted_and_explained() {
    let Some(engine) = gpu_from(per_stage().device_memory(2 << 20)) else { return };
    let ring = engine.ring_mod::<u32>(FRIENDLY.into()).unwrap();
    let reason = |array: Result<Resident<u32>>| (array.unwrap().is_on_device(), engine.take_stats()).1;
    assert_eq!(reason(ring.upload(&[1; 8]).unwrap().fft()).host_steps, 0);
    for (array, cause) in [
        (reason(ring.upload(&[1; 7]).unwrap().fft()), "no shader"),
        (reason(ring.upload(&vec![1; 1 << 19])), "no room"),
        (reason(ring.upload(&vec![1; 1 << 17]).and_then(|x| x.multiply(&x))), "no room"),
        (reason(engine.ring_mod(17).unwrap().upload(&[1; 99])), "too long"),
    ] {
        assert!(array.host_steps == 1 && array.host_reason.contains(cause), "{cause}: {array:?}");
    }
}

#[test]
fn bad_arguments_and_zeros_are_named() {
    let engines = [Verify::Quick, Verify::Off].map(|verify| cpu_and_gpu(per_stage().verify(verify))).concat();
    for (name, engine) in engines {
        let ring = engine.ring_mod::<u32>(97).unwrap();
        let x = ring.upload(&[1, 2, 3, 97, 5, 6]).unwrap().reshape(&[2, 3]).unwrap();
        let inverses = x.batch_inverse().and_then(|inverses| inverses.add(&x)?.to_vec());
        assert!(matches!(inverses, Err(Error::NotInvertible { value: 0, .. })), "{name}: {inverses:?}");
        let refusals = [
            (x.reshape(&[4]), "cannot have the shape"),
            (x.reshape(&[1, 2, 3]), "one or two axes"),
            (x.add(&x.reshape(&[3, 2]).unwrap()), "as many rows"),
            (x.pointwise(&x.reshape(&[6]).unwrap()), "equal lengths"),
            (x.combine(&[1], 0), "1 weights"),
            (x.evaluate(&[1], 2), "no axis 2"),
            (x.slice(1, 0..4, 1), "no part of axis 1"),
            (x.slice(1, 0..2, 0), "step"),
            (x.transform(&Transform::extend(0)), "at least 1"),
            (x.transform(&Transform::forward().axis(0).root(2)), "order"),
            (x.transform(&Transform::forward().axis(0).coset(97)), "coset"),
        ];
        for (outcome, cause) in refusals {
            assert!(matches!(&outcome, Err(Error::InvalidArgument(text)) if text.contains(cause)), "{outcome:?}");
        }
        let none = x.slice(0, 1..1, -1).unwrap();
        assert_eq!(none.combine(&[], 0).unwrap().to_vec().unwrap(), [0; 3]);
        assert_eq!(none.multiply(&ring.upload(&[1, 1]).unwrap()).unwrap().shape(), [0, 4]);
        assert!(x.evaluate(&[], 1).unwrap().is_empty() && none.fft().unwrap().is_empty());
        // Unchecked, a wrapped product takes transforms of its own length.
        engine.take_stats();
        assert_products::<u32>(&engine, "3329", [2, 256], &[Part::Negacyclic(256)]);
    }
}

/// Every kind of operation, on a matrix of 16 rows.
fn chain<T: Residue>(x: &Resident<T>, constants: &[T]) -> Result<Resident<T>> {
    let values = x.transform(&Transform::extend(2).axis(0).coset(3).order(Order::BitReversed))?;
    let rows = values.multiply_part(&values.slice(0, 0..32, -1)?, Part::Negacyclic(4))?.scale(constants[0])?;
    let inverses = x.slice(1, 0..1, 1)?.reshape(&[16])?.batch_inverse()?;
    rows.combine(&constants[..4], 1)?.slice(0, 0..32, 2)?.pointwise(&inverses)?.ifft()?.evaluate(&constants[..3], 0)
}

fn units<T: Residue>(rng: &mut Rng) -> Vec<T> {
    let term = |_| bytemuck::pod_read_unaligned(&cast_slice(&[rng.u64(1..257), 0, 0, 0])[..size_of::<T>()]);
    (0..64).map(term).collect()
}

#[test]
fn no_fault_gets_through_any_operation() {
    fn each<T: Residue>(field: &str, refusals: usize) {
        let Some((engine, gpu)) = forgiving(Verify::Quick, Schedule::PerStage) else { return };
        let terms = units::<T>(&mut Rng::with_seed(1));
        let on = |engine: &Engine, terms: &[T]| {
            chain(&ring_of::<T>(engine, field).0.upload(terms)?.reshape(&[16, 4])?, terms)?.to_vec()
        };
        on(&engine, &terms).unwrap();
        let dispatches = engine.take_stats().dispatches as usize;
        until_refused(1, refusals, |rng| {
            let terms = units::<T>(rng);
            gpu.faults.arm(quiet_fault(rng, dispatches));
            assert_eq!(numbers(&on(&engine, &terms)?), numbers(&on(&cpu(), &terms)?));
            Ok(())
        });
    }
    each::<u32>("babybear", 30);
    each::<u32>("257", 20);
    each::<U256>("bn254", 10);
}

#[test]
fn an_awaited_chain_never_blocks_and_costs_the_same() {
    fn assert_send<T: Send>(value: T) -> T {
        value
    }
    let Some(engine) = gpu_from(per_stage()) else { return };
    let (ring, gpu) = (engine.ring_mod::<u32>(FRIENDLY.into()).unwrap(), engine.context().gpu.open().unwrap());
    let terms = units(&mut Rng::with_seed(1));
    // The second has a step through the host, and more steps than may wait for their check.
    let chains: [&dyn Fn(Resident<u32>) -> Result<Resident<u32>>; 2] =
        [&|x| chain(&x.reshape(&[16, 4])?, &terms), &|x| {
            (0..70).try_fold(x.scale(3)?.slice(0, 0..7, 1)?.fft()?, |sum, _| sum.add(&x))
        }];
    for (index, work) in chains.into_iter().enumerate() {
        let (want, blocking) = (work(ring.upload(&terms).unwrap()).unwrap().to_vec().unwrap(), engine.take_stats());
        let (before, result) = (gpu.faults.round_trips(), work(block_on(ring.upload_async(&terms)).unwrap()).unwrap());
        assert_eq!(block_on(assert_send(result.to_vec_async())).unwrap(), want);
        let awaited = engine.take_stats();
        let [found, expected] =
            [&awaited, &blocking].map(|stats| [stats.dispatches, stats.uploaded_bytes, stats.read_bytes, stats.waits]);
        assert_eq!((gpu.faults.round_trips(), awaited.waits), (before, [1, 3][index]));
        // A blocking step through the host may use the device for a product of its own.
        assert!(found == expected || index == 1 && (0..4).all(|count| found[count] <= expected[count]), "{found:?}");
    }
    let first = block_on(ring.upload_async(&[1; 7])).unwrap().fft().unwrap();
    let refusal = (0..999).try_fold(first.clone(), |sum, _| sum.add(&first)).unwrap_err();
    assert!(refusal.to_string().contains("await the check"));
    assert!(block_on(first.check_async()).is_ok() && first.is_on_device());
}

#[test]
fn plans_run_in_the_applications_encoder() {
    let Some(engine) = on_own_device(per_stage(), Allowance::Cramped) else { return };
    let ([ring, on_cpu], gpu) = (
        [&engine, &cpu()].map(|engine| engine.ring_mod::<u32>(FRIENDLY.into()).unwrap()),
        engine.context().gpu.open().unwrap(),
    );
    let [a, b] = [1, 2].map(|seed| any_bits::<u32>(seed, 3 * 16));
    let ([x, y], shape) = ([&a, &b].map(|terms| gpu.application_buffer(terms)), &[3, 16][..]);
    for part in [Part::Whole, Part::Negacyclic(16), Part::Cyclic(5), Part::Window(3..40)] {
        let want = on_cpu.product(&a, &b).batch(3).part(part.clone()).compute().unwrap();
        let out = gpu.application_buffer(&vec![7; want.len()]);
        let plan = ring.plan_product((&x, shape), (&y, shape), part, &out).unwrap();
        assert_eq!(gpu.contents(&out), vec![7; want.len()], "nothing runs before the application submits");
        gpu.submit_as_application(|encoder| plan.record(encoder).unwrap());
        assert_eq!(gpu.contents(&out), want);
    }
    // The plans are gone, and other work has had the device, before their commands run.
    let (out, mut kept) = (gpu.application_buffer(&[0; 96]), None);
    gpu.submit_as_application(|encoder| {
        let in_place = ring.plan_transform(&Transform::forward(), (&x, shape), &x).unwrap();
        (0..2).for_each(|_| in_place.record(encoder).unwrap());
        drop(in_place);
        ring.plan_transform(&Transform::extend(2).coset(3), (&x, shape), &out).unwrap().record(encoder).unwrap();
        kept = Some(ring.upload(&b).unwrap());
    });
    let twice = on_cpu.fft_batch(&on_cpu.fft_batch(&a, 3).unwrap(), 3).unwrap();
    assert_eq!(gpu.contents(&out), on_cpu.ntt().rows(3).coset(3).extend(&twice, 2).unwrap());
    assert_eq!(kept.unwrap().to_vec().unwrap(), Vec::from_iter(b.iter().map(|term| term % FRIENDLY)));

    let refusals = [
        ring.plan_transform(&Transform::extend(4), (&x, shape), &out),
        ring.plan_transform(&Transform::forward(), (&x, &[7]), &out),
        ring.plan_transform(&Transform::forward(), (&x, &[0]), &out),
        ring.plan_transform(&Transform::forward(), (&x, &[4]), &gpu.uniform_buffer()),
        on_cpu.plan_transform(&Transform::forward(), (&x, shape), &out),
        engine.ring_mod::<u64>(FRIENDLY.into()).unwrap().plan_transform(&Transform::forward(), (&x, &[4]), &out),
    ];
    assert!(refusals.iter().all(|outcome| matches!(outcome, Err(Error::InvalidArgument(_)))), "{refusals:?}");
}

#[test]
fn literals_need_no_type_and_may_be_negative() {
    for (name, engine) in cpu_and_gpu(per_stage()) {
        let x = engine.ring_mod(97).unwrap().upload(&[-1, 2, -2_147_483_648]).unwrap();
        assert_eq!(x.scale(-1).unwrap().to_vec().unwrap(), [1, 95, 66], "{name}");
    }
}
