//! Every call against arkworks's own, on the CPU and with the GPU forced.

use std::io::Write;

use ark_ff::{FftField, Fp256, MontBackend, MontConfig, PrimeField, UniformRand};
use ark_groth16::r1cs_to_qap::{LibsnarkReduction, R1CSToQAP};
use ark_poly::univariate::DensePolynomial;
use ark_poly::{DenseUVPolynomial, EvaluationDomain, GeneralEvaluationDomain, MixedRadixEvaluationDomain};
use polymul::{Backend, Engine, EngineBuilder, Error, RootName, U256};
use polymul_arkworks::{Polynomials, Reduction};

type Element<C> = Fp256<MontBackend<C, 4>>;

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

/// Runs `work` on each back end, and makes sure that it ran there.
fn on_both(work: impl Fn(&Engine)) {
    let cpu = Engine::builder().backend(Backend::Cpu).build().unwrap();
    for (backend, engine) in
        std::iter::once((Backend::Cpu, cpu)).chain(on_gpu(EngineBuilder::build).map(|gpu| (Backend::Gpu, gpu)))
    {
        work(&engine);
        let stats = engine.take_stats();
        assert!(stats.backend == backend && stats.transform_len > 0, "{stats:?}");
    }
}

fn assert_transforms<C: MontConfig<4>>(engine: &Engine, domain: impl EvaluationDomain<Element<C>>) {
    let (ours, rng) = (Polynomials::<C>::new(engine).unwrap(), &mut ark_std::test_rng());
    for domain in [domain, domain.get_coset(Element::GENERATOR).unwrap()] {
        for len in [1, domain.size(), 2 * domain.size() + 3] {
            let polynomial = DensePolynomial::rand(len - 1, rng);
            let values = ours.evaluate(&polynomial, domain).unwrap();
            assert_eq!(values.evals, polynomial.evaluate_over_domain_by_ref(domain).evals);
            assert_eq!(ours.interpolate(values.clone()).unwrap(), values.interpolate());
        }
        assert!(ours.fft_in_place(&domain, &mut vec![Element::GENERATOR; 2 * domain.size()]).is_err());
    }
}

#[test]
fn transforms_take_the_domains_generator_and_offset() {
    on_both(|engine| {
        for size in [1, 8, 1 << 10] {
            assert_transforms::<ark_bn254::FrConfig>(engine, GeneralEvaluationDomain::new(size).unwrap());
            assert_transforms::<ark_bls12_381::FrConfig>(engine, GeneralEvaluationDomain::new(size).unwrap());
        }
        assert_transforms::<ark_bn254::FrConfig>(engine, MixedRadixEvaluationDomain::new(72).unwrap());
    });
}

#[test]
fn products_are_those_of_dense_polynomials() {
    on_both(|engine| {
        let (ours, rng) = (Polynomials::new(engine).unwrap(), &mut ark_std::test_rng());
        let [a, b] = [300, 77].map(|degree| DensePolynomial::<ark_bls12_381::Fr>::rand(degree, rng));
        assert_eq!(ours.multiply_polynomials(&a, &b).unwrap(), &a * &b);
        assert_eq!(ours.multiply_polynomials(&a, &DensePolynomial::default()).unwrap(), DensePolynomial::default());
    });
}

#[test]
fn the_quotient_is_that_of_libsnark() {
    type Field = ark_bn254::Fr;
    type Domain = GeneralEvaluationDomain<Field>;
    let rng = &mut ark_std::test_rng();
    let assignment = Vec::from_iter((0..40).map(|_| Field::rand(rng)));
    let mut row = |index: usize| vec![(Field::rand(rng), index % 40), (Field::rand(rng), index * 7 % 40)];
    let matrices = [(); 3].map(|()| Vec::from_iter((0..100).map(&mut row)));
    on_both(|engine| {
        Reduction::set_engine(engine);
        let ours = Reduction::witness_map_from_matrices::<Field, Domain>(&matrices, 3, 100, &assignment);
        assert_eq!(ours, LibsnarkReduction::witness_map_from_matrices::<Field, Domain>(&matrices, 3, 100, &assignment));
    });
}

#[test]
fn named_roots_are_those_of_its_domains() {
    fn assert_root<C: MontConfig<4>>(engine: &Engine, field: &str, name: RootName) {
        let ring = engine.ring_mod_big(&polymul::field_modulus(field).unwrap()).unwrap();
        let limbs = |values: &[Element<C>]| Vec::from_iter(values.iter().map(|value| U256(value.into_bigint().0)));
        for size in [2, 1 << 10] {
            let terms = DensePolynomial::rand(size - 1, &mut ark_std::test_rng()).coeffs;
            let mut ours = limbs(&terms);
            ring.ntt().named_root(name).forward(&mut ours).unwrap();
            assert_eq!(ours, limbs(&GeneralEvaluationDomain::<Element<C>>::new(size).unwrap().fft(&terms)));
        }
    }
    on_both(|engine| {
        assert_root::<ark_bn254::FrConfig>(engine, "bn254", RootName::Arkworks);
        assert_root::<ark_bls12_381::FrConfig>(engine, "bls12-381", RootName::Arkworks);
    });
}
