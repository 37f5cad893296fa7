//! Plonky3's own tests of a transform, on the CPU and with the GPU forced.

use std::cell::RefCell;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use p3_baby_bear::BabyBear;
use p3_dft::{NaiveDft, Radix2DitParallel, TwoAdicSubgroupDft};
use p3_field::extension::BinomialExtensionField;
use p3_field::{BasedVectorSpace, ExtensionField, PrimeCharacteristicRing, PrimeField64, TwoAdicField};
use p3_field_testing::*;
use p3_goldilocks::Goldilocks;
use p3_koala_bear::KoalaBear;
use p3_matrix::Matrix;
use p3_matrix::dense::RowMajorMatrix;
use polymul::{Backend, Engine, EngineBuilder, Error, FieldElement, RootName, wgpu};
use polymul_plonky3::{Dft, Field};

/// On the GPU at every size. Without an adapter, says that the test is skipped, or fails under `POLYMUL_REQUIRE_GPU=1`.
#[allow(clippy::explicit_write)]
fn on_gpu<T>(make: impl FnOnce(EngineBuilder) -> polymul::Result<T>) -> Option<T> {
    match make(Engine::builder().backend(Backend::Gpu).on_fallback(|error| panic!("the GPU was left: {error}"))) {
        Err(Error::NoAdapter(reason)) if std::env::var_os("POLYMUL_REQUIRE_GPU").is_none_or(|value| value != "1") => {
            // Unlike `eprintln!`, this is not captured.
            writeln!(std::io::stderr(), "SKIPPED on the GPU ({reason})").unwrap();
            None
        }
        outcome => Some(outcome.unwrap()),
    }
}

fn both() -> impl Iterator<Item = (Backend, Dft)> {
    let cpu = Dft::new(Engine::builder().backend(Backend::Cpu)).unwrap();
    std::iter::once((Backend::Cpu, cpu)).chain(on_gpu(Dft::new).map(|gpu| (Backend::Gpu, gpu)))
}

thread_local! {
    static CHOSEN: RefCell<Dft> = RefCell::default();
}

/// Those tests make their transform by default, so this one stands for whichever the thread has chosen.
#[derive(Clone, Default)]
struct Chosen;

macro_rules! pass_on {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        fn $name(&self, $($argument: $type),*) -> $result {
            CHOSEN.with_borrow(|dft| dft.$name($($argument),*))
        }
    )*};
}

impl<F: Field> TwoAdicSubgroupDft<F> for Chosen {
    type Evaluations = <Dft as TwoAdicSubgroupDft<F>>::Evaluations;

    pass_on! {
        dft_batch(matrix: RowMajorMatrix<F>) -> Self::Evaluations;
        coset_dft_batch(matrix: RowMajorMatrix<F>, shift: F) -> Self::Evaluations;
        idft_batch(matrix: RowMajorMatrix<F>) -> RowMajorMatrix<F>;
        coset_idft_batch(matrix: RowMajorMatrix<F>, shift: F) -> RowMajorMatrix<F>;
        coset_lde_batch(matrix: RowMajorMatrix<F>, added_bits: usize, shift: F) -> Self::Evaluations;
    }
}

macro_rules! fields {
    ($($name:ident: $field:ty, $degree:literal;)*) => {$(
        #[test]
        fn $name() {
            type Extension = BinomialExtensionField<$field, $degree>;
            let tests = [
                test_dft_matches_naive::<$field, Chosen>,
                test_coset_dft_matches_naive::<$field, Chosen>,
                test_idft_matches_naive::<$field, Chosen>,
                test_coset_idft_matches_naive::<$field, Chosen>,
                test_lde_matches_naive::<$field, Chosen>,
                test_coset_lde_matches_naive::<$field, Chosen>,
                test_dft_idft_consistency::<$field, Chosen>,
                test_dft_algebra_matches_naive::<$field, Extension, Chosen>,
                test_coset_dft_algebra_matches_naive::<$field, Extension, Chosen>,
                test_idft_algebra_matches_naive::<$field, Extension, Chosen>,
                test_coset_idft_algebra_matches_naive::<$field, Extension, Chosen>,
                test_lde_algebra_matches_naive::<$field, Extension, Chosen>,
                test_coset_lde_algebra_matches_naive::<$field, Extension, Chosen>,
                test_dft_idft_algebra_consistency::<$field, Extension, Chosen>,
                test_dft_idft_algebra_consistency_large::<$field, Extension, Chosen>,
                test_large_coset_ldes_agree::<$field, Chosen, Radix2DitParallel<$field>>,
            ];
            for (backend, dft) in both() {
                CHOSEN.set(dft.clone());
                for test in tests {
                    test();
                    let stats = dft.engine().take_stats();
                    assert!(stats.backend == backend && (stats.dispatches > 0) == (backend == Backend::Gpu), "{stats:?}");
                }
            }
        }
    )*};
}

fields! {
    babybear: BabyBear, 4;
    koalabear: KoalaBear, 4;
    goldilocks: Goldilocks, 2;
}

#[test]
fn goldilocks_may_be_unreduced() {
    let terms = Vec::from_iter((0..64).map(|index| Goldilocks::new(u64::MAX - index * index)));
    let (matrix, shift) = (RowMajorMatrix::new(terms.clone(), 8), Goldilocks::new(u64::MAX));
    for (_, dft) in both() {
        assert_eq!(dft.coset_dft(terms.clone(), shift), NaiveDft.coset_dft(terms.clone(), shift));
        let extended = dft.coset_lde_batch(matrix.clone(), 1, shift).to_row_major_matrix();
        assert_eq!(extended, NaiveDft.coset_lde_batch(matrix.clone(), 1, shift));
    }
}

#[test]
fn the_cpu_takes_over_from_a_device_that_is_lost() {
    let Some(_) = on_gpu(Dft::new) else { return };
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default())).unwrap();
    let faults = Arc::new(AtomicUsize::new(0));
    let heard = faults.clone();
    let options = Engine::builder().backend(Backend::Gpu).device(device.clone(), queue);
    let dft = Dft::new(options.on_fallback(move |_| _ = heard.fetch_add(1, Relaxed))).unwrap();
    let terms = Vec::from_iter((0..8).map(BabyBear::from_u32));
    for backend in [Backend::Gpu, Backend::Cpu, Backend::Cpu] {
        assert_eq!(dft.dft(terms.clone()), NaiveDft.dft(terms.clone()));
        assert_eq!(dft.engine().take_stats().backend, backend);
        device.destroy();
    }
    assert_eq!(faults.load(Relaxed), 1);
}

/// F is y^D - w.
fn assert_named_root_and_extension<
    F: TwoAdicField + PrimeField64,
    E: ExtensionField<F>,
    R: Copy + Into<u64> + TryFrom<u64>,
    const D: usize,
>(
    engine: &Engine,
    w: i128,
) where
    FieldElement<R, D>: polymul::FieldCoefficient,
{
    let terms = Vec::from_iter(F::GENERATOR.exp_u64(1_000_003).powers().take(256));
    let words = |values: &[F]| Vec::from_iter(values.iter().map(F::as_canonical_u64));
    let mut ours = words(&terms);
    engine.ring_mod(F::ORDER_U64.into()).unwrap().ntt().named_root(RootName::Plonky3).forward(&mut ours).unwrap();
    assert_eq!(ours, words(&Radix2DitParallel::default().dft(terms.clone())));

    let a = Vec::from_iter(
        terms.chunks(D).map(|residues| <E as BasedVectorSpace<F>>::from_basis_coefficients_slice(residues).unwrap()),
    );
    let b = Vec::from_iter(a.iter().map(|term| term.inverse()));
    let term = |k: usize| (k.saturating_sub(b.len() - 1)..a.len().min(k + 1)).map(|i| a[i] * b[k - i]).sum::<E>();
    let element = |value: &E| {
        FieldElement(std::array::from_fn(|power| {
            R::try_from(value.as_basis_coefficients_slice()[power].as_canonical_u64()).ok().unwrap()
        }))
    };
    let [x, y, product] = [&a, &b, &Vec::from_iter((0..2 * a.len() - 1).map(term))]
        .map(|values| Vec::from_iter(values.iter().map(element)));
    let ring = engine.ring_field::<FieldElement<R, D>>(F::ORDER_U64, &[&[-w], &[0; D][1..], &[1]].concat()).unwrap();
    assert_eq!((ring.multiply(&x, &y).unwrap(), ring.batch_inverse(&x).unwrap()), (product, y));
}

#[test]
fn named_roots_and_extension_fields_are_those_of_plonky3() {
    for engine in Engine::builder().backend(Backend::Cpu).build().into_iter().chain(on_gpu(EngineBuilder::build)) {
        assert_named_root_and_extension::<BabyBear, BinomialExtensionField<_, 4>, u32, 4>(&engine, 11);
        assert_named_root_and_extension::<KoalaBear, BinomialExtensionField<_, 4>, u32, 4>(&engine, 3);
        assert_named_root_and_extension::<Goldilocks, BinomialExtensionField<_, 2>, u64, 2>(&engine, 7);
    }
}
