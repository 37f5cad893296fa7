//! Products that are split to fit a budget, streamed, reported on and cancelled.

use crate::support::case::Case;
use crate::support::*;
use fastrand::Rng;
use polymul::{Backend, BigInt, Coefficient, Complex, Engine, EngineBuilder, Error, Part, Result, Ring, Source};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

fn within(bytes: u64) -> EngineBuilder {
    Engine::builder().backend(Backend::Cpu).memory_budget(bytes)
}

fn engines_within(bytes: u64) -> impl Iterator<Item = Engine> {
    std::iter::once(within(bytes).build().unwrap()).chain(gpu_from(within(bytes)))
}

struct Slice<'a, T>(&'a [T]);

/// It writes only the nonzero terms, as a sparse source would.
impl<T: Coefficient> Source<T> for Slice<'_, T> {
    fn terms(&self) -> usize {
        self.0.len()
    }

    fn read(&self, start: usize, out: &mut [T]) -> std::io::Result<()> {
        let terms = self.0[start..][..out.len()].iter().zip(out);
        terms.filter(|(term, _)| !term.is_zero()).for_each(|(term, slot)| *slot = term.clone());
        Ok(())
    }
}

fn streamed<T: Coefficient>(ring: &Ring<T>, [a, b]: [&Vec<T>; 2], part: &Part) -> Result<Vec<T>> {
    let mut product = Vec::new();
    let mut write = |terms: &[T]| {
        product.extend_from_slice(terms);
        Ok(())
    };
    let (is_square, sources) = (std::ptr::eq(a, b), [Slice(a), Slice(b)]);
    ring.multiply_streams(&sources[0], &sources[usize::from(!is_square)], part.clone(), &mut write)?;
    Ok(product)
}

/// In each, the transform alone exceeds [`SMALL_BUDGET`].
fn large_cases() -> impl Iterator<Item = Case> {
    let parts = [
        ([70_000, 61_000], Part::Whole),
        ([66_000, 66_000], Part::Whole),
        ([70_000, 61_000], Part::Window(30_000..140_000)),
        ([131_072, 100_000], Part::Negacyclic(131_072)),
        ([131_072, 131_072], Part::Cyclic(131_072)),
        ([70_000, 61_000], Part::Negacyclic(50_001)),
        ([300_000, 300], Part::Whole),
    ];
    parts.into_iter().map(|(lens, part)| Case {
        lens,
        count: 1,
        part,
        is_prepared: false,
        is_square: lens[0] == lens[1],
    })
}

const SMALL_BUDGET: u64 = 400 << 10;

/// Compares products within a small budget, from slices and from streams, with those that have all the room they want.
fn assert_splits<T: Coefficient>(
    ring_of: impl Fn(&Engine) -> Ring<T>,
    value: impl Fn(&mut Rng) -> T,
    compare: impl Fn(&[T], &[T], &str),
) {
    let (mut rng, engines) = (Rng::with_seed(1), Vec::from_iter(engines_within(SMALL_BUDGET)));
    for (index, case) in large_cases().enumerate() {
        let operands = case.operands(|| value(&mut rng));
        let want = case.compute(&ring_of(&cpu()), &operands).unwrap();
        let sources = [&operands[0], &operands[usize::from(!case.is_square)]];
        let ring = ring_of(&engines[0]);
        compare(&case.compute(&ring, &operands).unwrap(), &want, &format!("cpu: {case:?}"));
        compare(&streamed(&ring, sources, &case.part).unwrap(), &want, &format!("cpu, streamed: {case:?}"));
        // The whole product for narrow types, and the negacyclic one for wide types.
        if let Some(gpu) = engines.get(1).filter(|_| index == if size_of::<T>() < 8 { 0 } else { 3 }) {
            compare(&case.compute(&ring_of(gpu), &operands).unwrap(), &want, &format!("gpu: {case:?}"));
            assert!(gpu.take_stats().dispatches > 0);
        }
    }
}

fn assert_close<T: crate::support::Sample>(tolerance: f64) -> impl Fn(&[T], &[T], &str) {
    move |got, want, context| {
        let error = relative_error(got, &widen(want));
        assert!(error < tolerance, "{context}: {error}");
    }
}

#[test]
fn one_prime_splits() {
    assert_splits(|engine| engine.ring_mod(FRIENDLY.into()).unwrap(), |rng| rng.u32(..), assert_same);
}

/// Its rows are multiplied whole and then reduced, since it lacks the roots to wrap them.
#[test]
fn a_prime_short_of_roots_splits() {
    const PRIME: u64 = 1_073_738_753;
    let [a, b] = [1, 2].map(|seed| random(seed, 1 << 17, |rng| rng.u32(..)));
    let engine = within(SMALL_BUDGET).build().unwrap();
    let product = engine.ring_mod(PRIME.into()).unwrap().multiply(&a, &b).unwrap();
    assert_product_mod(&a, &b, &product, PRIME, "untwisted rows");
    assert_eq!(engine.take_stats().lanes, 1);
}

#[test]
fn any_modulus_splits() {
    assert_splits(|engine| engine.ring_mod((1 << 64) - 59).unwrap(), |rng| rng.u64(..), assert_same);
    assert_splits(|engine| engine.ring_mod(251).unwrap(), |rng| rng.u8(..), assert_same);
}

#[test]
fn integers_split() {
    assert_splits(Engine::ring, |rng| rng.i64(-1 << 20..1 << 20), assert_same);
}

#[test]
fn an_overflow_in_a_later_window_has_its_own_index() {
    let (mut long, short) = (vec![1i64; 200_000], vec![2; 3]);
    long[150_000] = i64::MAX;
    let ring = within(SMALL_BUDGET).build().unwrap().ring();
    assert!(matches!(streamed(&ring, [&long, &short], &Part::Whole), Err(Error::Overflow { index: 150_000, .. })));
}

#[test]
fn floats_split() {
    assert_splits(Engine::ring, |rng| unit(rng) as f32 * 1e12, assert_close(1e-6));
    assert_splits(Engine::ring, |rng| Complex::new(unit(rng) as f32, unit(rng) as f32), assert_close(1e-6));
    assert_splits(Engine::ring, unit, assert_close(2e-15));
}

#[test]
fn a_source_may_leave_its_zeros_unwritten() {
    fn assert_sparse<T: Coefficient>(term: T, compare: impl Fn(&[T], &[T], &str)) {
        let sparse = |seed| random(seed, 150_000, |rng| if rng.u8(..) == 0 { term.clone() } else { T::zero() });
        let ([a, b], ring) = ([1, 2].map(sparse), within(SMALL_BUDGET).build().unwrap().ring());
        compare(&streamed(&ring, [&a, &b], &Part::Whole).unwrap(), &cpu().ring().multiply(&a, &b).unwrap(), "sparse");
    }
    assert_sparse(-3i64, assert_same);
    assert_sparse(3u16, assert_same);
    assert_sparse(0.3f32, assert_close(1e-6));
    assert_sparse(Complex::new(0.3, -1.0), assert_close(2e-15));
}

#[test]
fn a_batch_runs_in_rounds_that_fit() {
    let case = Case { lens: [300, 200], count: 300, part: Part::Whole, is_prepared: false, is_square: false };
    let mut rng = Rng::with_seed(2);
    let operands = case.operands(|| rng.i64(-1 << 20..1 << 20));
    for engine in engines_within(SMALL_BUDGET) {
        assert_same(&case.compute(&engine.ring(), &operands).unwrap(), &case.expected(&operands, naive), "a batch");
    }
}

#[test]
fn a_split_product_names_its_first_overflow() {
    let (ring, ones) = (within(SMALL_BUDGET).build().unwrap().ring::<i32>(), vec![1; 100_000]);
    let large = vec![1 << 15; 100_000];
    for outcome in [ring.multiply(&ones, &large), streamed(&ring, [&ones, &large], &Part::Whole)] {
        assert!(matches!(outcome, Err(Error::Overflow { index: 65_535, .. })), "{:?}", outcome.err());
    }
    // In the second product of a batch, and in a later piece of its result.
    let ring = within(SMALL_BUDGET).build().unwrap().ring::<i64>();
    let outcome =
        ring.product(&[vec![1; 140_000], vec![1 << 23; 140_000]].concat(), &vec![1 << 23; 280_000]).batch(2).compute();
    assert!(matches!(outcome, Err(Error::Overflow { index, .. }) if index == 279_999 + 131_071), "{:?}", outcome.err());
}

#[test]
fn a_narrow_type_overflows_before_its_words_do() {
    let (ring, large) = (within(SMALL_BUDGET).build().unwrap().ring(), vec![i16::MAX; 100_000]);
    for outcome in [ring.multiply(&large, &large), streamed(&ring, [&large, &large], &Part::Whole)] {
        assert!(matches!(outcome, Err(Error::Overflow { index: 0, .. })), "{:?}", outcome.err());
    }
}

#[test]
fn floats_that_wrap_many_times_stay_accurate() {
    fn assert_wraps<T: crate::support::Sample + Coefficient>(tolerance: f64) {
        let (tenths, one) = (vec![T::from_complex(0.1.into()); 3 << 16], vec![T::one()]);
        let want = [tenths[0].to_complex() * 65_536.0; 3];
        for engine in [cpu(), within(SMALL_BUDGET).build().unwrap()] {
            let error = relative_error(&streamed(&engine.ring(), [&tenths, &one], &Part::Cyclic(3)).unwrap(), &want);
            assert!(error < tolerance, "{error}");
        }
    }
    assert_wraps::<f32>(1e-6);
    assert_wraps::<f64>(2e-15);
}

#[test]
fn packing_axes_counts_against_the_budget() {
    let (ring, ones) = (within(SMALL_BUDGET).build().unwrap().ring::<i32>(), [1; 1000]);
    assert!(matches!(ring.convolve_nd(&ones, &[1000, 1], &ones, &[1, 1000]), Err(Error::Memory { .. })));
}

#[test]
fn what_cannot_fit_is_refused_with_an_amount_that_suffices() {
    fn assert_refused<T: Coefficient>(terms: &[T]) {
        let square = |bytes| within(bytes).build().unwrap().ring().multiply(terms, terms);
        let (mut budget, mut refusals) = (1000, 0);
        // Each step of a product knows its own needs only.
        while let Err(error) = square(budget) {
            let Error::Memory { needed, budget: Some(stated), .. } = error else { panic!("{error}") };
            assert!(stated == budget && needed > budget && needed < 1 << 28, "{error}");
            (budget, refusals) = (needed, refusals + 1);
        }
        assert!((1..=3).contains(&refusals), "{refusals}");
    }
    assert_refused(&vec![3i64; 50_000]);
    assert_refused(&vec![3f32; 50_000]);
    assert_refused(&vec![BigInt::from(1) << 100; 50_000]);
}

#[test]
fn a_missing_scratch_folder_is_named() {
    let parent = tempfile::tempdir().unwrap();
    let (engine, ones) = (within(SMALL_BUDGET).scratch_dir(parent.path().join("absent")).build(), vec![1f32; 1 << 18]);
    let error = engine.unwrap().ring().multiply(&ones, &ones).unwrap_err();
    assert!(matches!(error, Error::Io(_)) && error.to_string().contains("absent"), "{error}");
}

#[test]
fn progress_reaches_the_end_and_cancelling_leaves_the_engine_usable() {
    let ones = vec![1u64 << 20; 200_000];
    let want: Vec<_> = trapezoid(ones.len(), ones.len()).map(|term| term << 40).collect();
    for engine in engines_within(1 << 30).chain([within(SMALL_BUDGET).build().unwrap()]) {
        let outcome = engine.with_progress(|_| ControlFlow::Break(())).ring().multiply(&ones, &ones);
        assert!(matches!(outcome, Err(Error::Cancelled)), "{engine:?}");
        let reports = Arc::new(Mutex::new(Vec::new()));
        let heard = reports.clone();
        let watched = engine.with_progress(move |done| {
            heard.lock().unwrap().push(done);
            ControlFlow::Continue(())
        });
        assert_same(&watched.ring().multiply(&ones, &ones).unwrap(), &want, "after a cancellation");
        let reports = reports.lock().unwrap();
        assert!(reports.iter().all(|done| (0.0..=1.0).contains(done)) && reports.contains(&1.0), "{reports:?}");
    }
}
