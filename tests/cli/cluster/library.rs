//! `Ring::distributed`. Each test starts this program again on several ranks, to run just itself.

use super::launch::{finish, mpirun};
use crate::support::{PRIME, schoolbook};
use fastrand::Rng;
use polymul::mpi::topology::{Color, SimpleCommunicator};
use polymul::mpi::traits::{Communicator, CommunicatorCollectives};
use polymul::{Backend, BigInt, Coefficient, Complex, Engine, Error, Part, Ring, Source, U256, field_modulus, mpi};
use std::ops::ControlFlow;

fn on_ranks(counts: &[usize], test: impl FnOnce(&SimpleCommunicator)) {
    const MARK: &str = "POLYMUL_TEST_IS_RANK";
    if std::env::var_os(MARK).is_some() {
        let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
        // Ending MPI would wait for the other ranks.
        std::panic::set_hook(Box::new(|panic| {
            eprintln!("{panic}");
            std::process::exit(101)
        }));
        return test(&universe.world());
    }
    let name = std::thread::current().name().unwrap().to_owned();
    for count in counts {
        let mut command = mpirun();
        command.args(["-n", &count.to_string()]).arg(std::env::current_exe().unwrap());
        let output = finish(command.args(["--exact", &name, "--nocapture", "--include-ignored"]).env(MARK, "1"));
        let [report, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        assert!(output.status.success() && report.matches("1 passed").count() == *count, "{report}{errors}");
    }
}

/// So many terms from a degree, each that degree cut to a word.
struct Degrees(usize, usize);

impl Source<u32> for Degrees {
    fn terms(&self) -> usize {
        self.1
    }
    fn read(&self, start: usize, out: &mut [u32]) -> std::io::Result<()> {
        out.iter_mut().zip(self.0 + start..).for_each(|(term, degree)| *term = degree as u32);
        Ok(())
    }
}

fn engine(world: &dyn Communicator) -> Engine {
    Engine::builder().backend(Backend::Cpu).for_rank(world).build().unwrap()
}

/// Cut at random places, so that some are long and some empty.
fn slice<'a, T>(world: &dyn Communicator, rng: &mut Rng, whole: &'a [T]) -> &'a [T] {
    let mut cuts = Vec::from_iter((1..world.size()).map(|_| rng.usize(..=whole.len() * 5 / 4).min(whole.len())));
    cuts.extend([0, whole.len()]);
    cuts.sort_unstable();
    &whole[cuts[world.rank() as usize]..cuts[world.rank() as usize + 1]]
}

/// This rank's terms, with those that one process finds there. The ranks' slices must make up the result.
fn both_ways<T: Coefficient>(
    world: &dyn Communicator,
    rng: &mut Rng,
    ring: &Ring<T>,
    [a, b]: [&[T]; 2],
    part: &Part,
) -> [Vec<T>; 2] {
    let own_a = slice(world, rng, a);
    let own_b = if std::ptr::eq(a, b) { own_a } else { slice(world, rng, b) };
    let (first, terms) = ring.distributed(world).part(part.clone()).multiply(own_a, own_b).unwrap();
    let (expected, mut lens) =
        (ring.product(a, b).part(part.clone()).compute().unwrap(), vec![0; world.size() as usize]);
    world.all_gather_into(&terms.len(), &mut lens[..]);
    assert_eq!((first, expected.len()), (lens[..world.rank() as usize].iter().sum(), lens.iter().sum()), "{part:?}");
    [expected[first..][..terms.len()].to_vec(), terms]
}

fn cases(rng: &mut Rng) -> Vec<([usize; 2], Part)> {
    let parts = [Part::Window(3000..9000), Part::Window(11_000..20_000), Part::Window(20_000..20_005), Part::Cyclic(2)];
    let wraps = [Part::Cyclic(8192), Part::Negacyclic(8192), Part::Negacyclic(777), Part::Cyclic(30_000)];
    let lens = [[1, 1], [0, 9], [513, 512], [513, 513], [1, 40_000], [rng.usize(..50_000), rng.usize(..50_000)]];
    let parts = parts.into_iter().chain(wraps).map(|part| ([7001, 5000], part));
    lens.into_iter().map(|lens| (lens, Part::Whole)).chain(parts).collect()
}

fn assert_exact<T: Coefficient>(world: &dyn Communicator, ring: Ring<T>, term: impl Fn(&mut Rng) -> T) {
    let rng = &mut Rng::with_seed(1);
    for (lens, part) in cases(rng) {
        let [a, b] = lens.map(|len| Vec::from_iter((0..len).map(|_| term(rng))));
        for operands in [[&a[..], &b], [&a, &a]] {
            let [expected, found] = both_ways(world, rng, &ring, operands, &part);
            assert!(found == expected, "{ring:?} {lens:?} {part:?}");
        }
    }
}

#[test]
fn exact_results_are_those_of_one_process() {
    on_ranks(&[2, 3, 5], |world| {
        let engine = engine(world);
        // One lane of each kind; too few roots to check in, or for the length; no prime at all.
        for modulus in [PRIME.into(), 2_013_265_921, (1 << 64) - (1 << 32) + 1, 17, 7681, 1_000_000_007, 1, 1 << 64] {
            assert_exact(world, engine.ring_mod::<u64>(modulus).unwrap(), |rng| rng.u64(..));
        }
        assert_exact(world, engine.ring_mod::<i8>(127).unwrap(), |rng| rng.i8(..));
        assert_exact(world, engine.ring::<i128>(), |rng| rng.i128(-1 << 48..1 << 48));
        let bn254 = engine.ring_mod_big(&field_modulus("bn254").unwrap()).unwrap();
        assert_exact(world, bn254, |rng| U256([(); 4].map(|()| rng.u64(..))));
        // Through scratch files.
        let cramped = Engine::builder().memory_budget(1 << 19).for_rank(world).build().unwrap();
        assert_exact(world, cramped.ring::<i64>(), |rng| rng.i64(-1 << 16..1 << 16));
    });
}

fn assert_close<T: Coefficient>(
    world: &dyn Communicator,
    term: impl Fn(Complex<f64>) -> T,
    distance: impl Fn(&T, &T) -> f64,
    epsilon: f64,
) {
    let (ring, rng) = (engine(world).ring::<T>(), &mut Rng::with_seed(2));
    for ((lens, part), scale) in cases(rng).into_iter().zip([1.0, 1e12, 1e-12].into_iter().cycle()) {
        let [a, b] = lens
            .map(|len| Vec::from_iter((0..len).map(|_| term(Complex::new(rng.f64() - 0.5, rng.f64() - 0.5) * scale))));
        let [expected, found] = both_ways(world, rng, &ring, [&a, &b], &part);
        let turns =
            if let Part::Cyclic(len) | Part::Negacyclic(len) = part { (lens[0] + lens[1]).div_ceil(len) } else { 1 };
        let bound = 4.0 * epsilon * scale * scale * ((lens[0] * lens[1] * turns) as f64).sqrt();
        assert!(found.iter().zip(&expected).all(|(x, y)| distance(x, y) <= bound), "{ring:?} {lens:?} {part:?}");
    }
}

#[test]
fn floats_are_as_close_as_one_process_gets() {
    on_ranks(&[3], |world| {
        let single = |z: Complex<f64>| Complex::new(z.re as f32, z.im as f32);
        assert_close(world, |z| z.re, |x, y| (x - y).abs(), f64::EPSILON);
        assert_close(world, |z| z, |x, y| (x - y).norm(), f64::EPSILON);
        assert_close(world, |z| z.re as f32, |x, y| (x - y).abs().into(), f32::EPSILON.into());
        assert_close(world, single, |x, y| (x - y).norm().into(), f32::EPSILON.into());

        // A transform would lose the small terms.
        let (a, rng) = (Vec::from_iter((0..40).map(|k| 0.01f64.powi(k))), &mut Rng::with_seed(3));
        let (first, terms) =
            engine(world).ring().distributed(world).multiply(slice(world, rng, &a), slice(world, rng, &a)).unwrap();
        assert!(
            !terms.is_empty()
                && terms.iter().zip(&schoolbook(&a, &a)[first..]).all(|(x, y)| (x / y - 1.0).abs() < 1e-14)
        );
    });
}

#[test]
fn a_failure_on_one_rank_reaches_all_and_leaves_them_usable() {
    on_ranks(&[3], |world| {
        let (engine, own) = (engine(world), world.rank() as usize);
        let assert_blames = |error: Error, culprit: usize, part: &str, is_bad_input: bool| {
            let blamed = if let Error::Rank { rank, .. } = error { Some(rank) } else { None };
            assert_eq!((blamed, error.is_bad_input()), ((own != culprit).then_some(culprit), is_bad_input), "{error}");
            assert!(error.to_string().contains(part), "{error}");
        };
        let (ones, mut floats) = (vec![1i16; 20_000], vec![1.0; 1000]);
        let error = engine.ring().distributed(world).multiply(&ones, &ones).unwrap_err();
        assert_blames(error, 0, "coefficient 32767 of the result does not fit i16", true);
        let error = engine.ring().distributed(world).multiply(&ones[..15_000], &ones[..15_000]).unwrap_err();
        assert_blames(error, 1, "coefficient 32767 of the result does not fit i16", true);

        floats[7] = if own == 2 { f64::NAN } else { 1.0 };
        assert_blames(
            engine.ring().distributed(world).multiply(&[1.0; 500], &floats).unwrap_err(),
            2,
            "2007 of the second",
            true,
        );
        let ring = engine.ring_mod(7 + own as u128).unwrap();
        assert_blames(ring.distributed(world).multiply(&ones, &ones).unwrap_err(), 0, "differ", true);
        let big = [BigInt::from(1)];
        assert_blames(engine.ring().distributed(world).multiply(&big, &big).unwrap_err(), 0, "no fixed size", true);

        let impatient = engine.with_progress(move |done| {
            if own == 1 && done > 0.2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        assert_blames(
            impatient.ring_mod(7).unwrap().distributed(world).multiply(&ones, &ones).unwrap_err(),
            1,
            "cancelled",
            false,
        );

        // The others stop long before they have written their 61 pieces each.
        let (ring, mut pieces) = (engine.ring_mod::<u32>(PRIME.into()).unwrap(), 0);
        let outcome = ring.distributed(world).multiply_streams(&Degrees(0, 4_000_000), &Degrees(0, 1), &mut |_, _| {
            pieces += 1;
            std::thread::sleep(std::time::Duration::from_millis(100));
            if own == 2 { Err(std::io::ErrorKind::StorageFull.into()) } else { Ok(()) }
        });
        assert_blames(outcome.unwrap_err(), 2, "storage", false);
        assert!(pieces < 50);

        // Any communicator serves.
        let group = world.split_by_color(Color::with_value(own as i32 % 2)).unwrap();
        assert_exact(&group, engine.ring_mod(PRIME.into()).unwrap(), |rng| rng.u32(..));
    });
}

#[test]
#[ignore = "takes minutes, and 32 GiB of scratch files"]
fn degrees_past_31_bits() {
    const TERMS: usize = (1 << 31) + 12_345;
    // It has the roots to take one lane.
    const BABY_BEAR: u64 = 2_013_265_921;
    on_ranks(&[2], |world| {
        let (ring, own) = (engine(world).ring_mod::<u32>(BABY_BEAR.into()).unwrap(), world.rank() as usize);
        // The short operand is x + 2 x^2.
        let (long, short) =
            ([Degrees(0, 1 << 30), Degrees(1 << 30, TERMS - (1 << 30))], [Degrees(0, 3), Degrees(3, 0)]);
        let term = |degree: Option<usize>| degree.filter(|&degree| degree < TERMS).unwrap_or(0) as u64;
        let mut seen = 0;
        let own_terms = ring.distributed(world).multiply_streams(&long[own], &short[own], &mut |first, terms| {
            let expected = |k: usize| (term(k.checked_sub(1)) + 2 * term(k.checked_sub(2))) % BABY_BEAR;
            assert!((first..).zip(terms).all(|(k, &found)| u64::from(found) == expected(k)));
            seen += terms.len();
            Ok(())
        });
        assert_eq!(own_terms.unwrap().end, (TERMS + 2) * (own + 1) / 2);
        assert!(seen >= TERMS / 2);
    });
}
