//! `dot` and `matmul`, in memory and on arrays.

use super::gpu_faults::{forgiving, quiet_fault, until_refused};
use super::support::integers::{big, matrix_product, reduced};
use super::support::*;
use polymul::{Backend, BigInt, BigRational, Complex, Engine, Error, Part, Schedule, Verify};

fn cases() -> [([usize; 3], [usize; 2], Part); 7] {
    [
        ([1, 3, 1], [64, 64], Part::Negacyclic(64)),
        ([2, 3, 2], [20, 33], Part::Whole),
        ([1, 2, 3], [64, 50], Part::Cyclic(64)),
        ([2, 2, 1], [30, 30], Part::Negacyclic(7)),
        ([1, 4, 1], [40, 9], Part::Window(30..60)),
        ([2, 1, 2], [1, 2], Part::Cyclic(5)),
        ([1, 1, 1], [3, 5], Part::Whole),
    ]
}

fn operands<T>(
    [rows, inner, columns]: [usize; 3],
    [n, m]: [usize; 2],
    value: impl Fn(&mut fastrand::Rng) -> T,
) -> [Vec<T>; 2] {
    [random(1, rows * inner * n, &value), random(2, inner * columns * m, &value)]
}

fn engines() -> Named {
    let cramped = Engine::builder().backend(Backend::Cpu).memory_budget(48 << 10).build().unwrap();
    [cpus(), quick_engines().split_off(1), vec![("reference".into(), reference()), ("cramped".into(), cramped)]]
        .concat()
}

#[test]
fn sums_of_exact_products_match_their_definition() {
    let engines = engines();
    for (sides, lens, part) in cases() {
        let [a, b] = operands(sides, lens, |rng| rng.i64(-1 << 26..1 << 26));
        let (wide, expected) = ([&a, &b].map(|terms| big(terms)), matrix_product([&big(&a), &big(&b)], sides, &part));
        for (name, engine) in &engines {
            let context = &format!("{name}, {sides:?}, {part:?}");
            assert_same(
                &big(&engine.ring().matmul(&a, &b, sides).part(part.clone()).compute().unwrap()),
                &expected,
                context,
            );
            for modulus in [FRIENDLY.into(), 3329, 1 << 32] {
                let found =
                    engine.ring_mod(modulus).unwrap().matmul(&a, &b, sides).part(part.clone()).compute().unwrap();
                assert_same(&big(&found), &reduced(&expected, modulus), context);
            }
            let (scaled, modulus) =
                (Vec::from_iter(wide[0].iter().map(|term| term << 300)), (BigInt::from(1) << 200u8) + 235u8);
            let found = engine
                .ring_mod_big(modulus.magnitude())
                .unwrap()
                .matmul(&scaled, &wide[1], sides)
                .part(part.clone())
                .compute();
            let expected = Vec::from_iter(expected.iter().map(|term| term << 300));
            assert_same(&found.unwrap(), &reduced(&expected, modulus), context);
            assert_same(
                &engine.ring().matmul(&scaled, &wide[1], sides).part(part.clone()).compute().unwrap(),
                &expected,
                context,
            );
        }
        let over = |terms: &[BigInt], denominator: i32| {
            Vec::from_iter(terms.iter().map(|term| BigRational::new(term.clone(), denominator.into())))
        };
        let found = cpu().ring().matmul(&over(&wide[0], 6), &over(&wide[1], 5), sides).part(part).compute().unwrap();
        assert_same(&found, &over(&expected, 30), "fractions");
    }
}

#[test]
fn sums_of_floats_are_close_or_correctly_rounded() {
    let engines = engines();
    let floats = |terms: &[BigInt]| Vec::from_iter(terms.iter().map(|term| i64::try_from(term).unwrap() as f64));
    for (sides, lens, part) in cases() {
        let [a, b] = operands(sides, lens, |rng| BigInt::from(rng.i32(-1 << 23..1 << 23)));
        let (expected, [a, b]) = (floats(&matrix_product([&a, &b], sides, &part)), [floats(&a), floats(&b)]);
        let [x, y] = [&a, &b].map(|terms| Vec::from_iter(terms.iter().map(|&term| term as f32)));
        let [i, j] = [&x, &y].map(|terms| Vec::from_iter(terms.iter().map(|&term| Complex::new(0.0, term))));
        for (name, engine) in &engines {
            let (context, part) = (&format!("{name}, {sides:?}, {part:?}"), || part.clone());
            let found = engine.ring().matmul(&a, &b, sides).part(part()).compute().unwrap();
            assert!(relative_error(&found, &widen(&expected)) < 1e-14, "{context}");
            let found = engine.ring().matmul(&x, &y, sides).part(part()).compute().unwrap();
            assert!(relative_error(&found, &widen(&expected)) < 2e-6, "{context}");
            let found = Vec::from_iter(
                engine.ring().matmul(&i, &j, sides).part(part()).compute().unwrap().iter().map(|term| -term),
            );
            assert!(relative_error(&found, &widen(&expected)) < 2e-6, "{context}");
            let found = engine.ring().exact().matmul(&x, &y, sides).part(part()).compute().unwrap();
            assert_same(&found, &Vec::from_iter(expected.iter().map(|&term| term as f32)), context);
        }
    }
}

#[test]
fn either_side_may_be_prepared_for_a_batch() {
    let (sides, part) = ([1, 4, 2], Part::Negacyclic(256));
    let [a, b] = operands([3, 4, 6], [256; 2], |rng| rng.u32(..FRIENDLY));
    let (a_items, b_items) = (Vec::from_iter(a.chunks(a.len() / 3)), Vec::from_iter(b.chunks(b.len() / 3)));
    for ((name, engine), modulus) in
        quick_engines().iter().flat_map(|engine| [(engine, FRIENDLY), (engine, 1_000_000_007)])
    {
        let ring = engine.ring_mod::<u32>(modulus.into()).unwrap();
        let one = |a: &[u32], b: &[u32]| ring.matmul(a, b, sides).part(part.clone()).compute().unwrap();
        assert_eq!(
            big(&one(a_items[0], b_items[0])[..256]),
            reduced(
                &matrix_product(
                    [&big(a_items[0]), &big(&Vec::from_iter(b_items[0].chunks(256).step_by(2)).concat())],
                    [1, 4, 1],
                    &part
                ),
                modulus
            )
        );
        let [first, second] = [a_items[0], b_items[0]].map(|item| ring.prepare(item).unwrap());
        let uploads = [(); 2].map(|()| {
            engine.take_stats();
            let found = ring.matmul(&first, &b, sides).batch(3).part(part.clone()).compute().unwrap();
            let uploaded = engine.take_stats().uploaded_bytes;
            assert_same(&found, &Vec::from_iter(b_items.iter().flat_map(|b| one(a_items[0], b))), name);
            let found = ring.matmul(&a, &second, sides).batch(3).part(part.clone()).compute().unwrap();
            assert_same(&found, &Vec::from_iter(a_items.iter().flat_map(|a| one(a, b_items[0]))), name);
            uploaded
        });
        assert_eq!(uploads[1] < uploads[0], name == "gpu", "{uploads:?}");
    }
}

#[test]
fn only_the_sum_must_fit_and_shapes_must_match() {
    let ring = cpu().ring::<i8>();
    assert_eq!(ring.dot(&[100, 100], &[100, -99], 2).compute().unwrap(), [100]);
    let error =
        ring.dot(&[1, 0, 1, 0, 0, 100, 0, 100], &[0, 1, 0, 1, 1, 0, 1, 0], 2).batch(2).part(Part::Cyclic(9)).compute();
    assert!(matches!(error, Err(Error::Overflow { index: 10, .. })), "{error:?}");
    let exact = cpu().ring::<f64>().exact();
    assert_eq!(exact.dot(&[1e200, 1e-200], &[1e-200, 1e200], 2).compute().unwrap(), [2.0 * (1e200 * 1e-200)]);
    assert_eq!(exact.dot(&[1e200, 1e200], &[1e200, -1e200], 2).compute().unwrap(), [0.0]);
    assert!(matches!(exact.dot(&[1.0, 1e200], &[1e200], 1).compute(), Err(Error::Overflow { index: 1, .. })));
    assert_eq!(ring.dot(&[], &[], 0).part(Part::Cyclic(2)).compute().unwrap(), [0, 0]);
    assert!(
        ring.dot(&[1, 2, 3], &[1, 2], 2).compute().unwrap_err().to_string().contains("3 terms are not 2 polynomials")
    );
    assert!(matches!(
        cpu().ring().dot(&[1.0, 2.0], &[0.0, f64::NAN], 2).compute(),
        Err(Error::NotFinite { operand: 1, index: 1, .. })
    ));
}

#[test]
fn arrays_have_sums_too_with_roots_or_without() {
    for (name, engine) in quick_engines() {
        for ((sides @ [rows, inner, columns], lens, part), prime) in
            cases().into_iter().zip([FRIENDLY, 3329, 1_000_003].into_iter().cycle())
        {
            let (ring, [a, b]) =
                (engine.ring_mod::<u32>(prime.into()).unwrap(), operands(sides, lens, |rng| rng.u32(..)));
            let x = ring.upload(&a).unwrap().reshape(&[rows * inner, lens[0]]).unwrap();
            let y = ring.upload(&b).unwrap().reshape(&[inner * columns, lens[1]]).unwrap();
            let found = x.matmul(&y, sides, part.clone()).unwrap().to_vec().unwrap();
            assert_same(
                &big(&found),
                &reduced(&matrix_product([&big(&a), &big(&b)], sides, &part), prime),
                &format!("{name}, {sides:?}"),
            );
        }
    }
}

#[test]
fn faults_in_a_sum_are_caught() {
    let Some((engine, gpu)) = forgiving(Verify::Quick, Schedule::PerStage) else { return };
    let [a, b] = operands([1, 4, 1], [256; 2], |rng| rng.u32(..FRIENDLY));
    let sum =
        |engine: &Engine| engine.ring_mod::<u32>(FRIENDLY.into())?.dot(&a, &b, 4).part(Part::Negacyclic(256)).compute();
    let expected = sum(&cpu()).unwrap();
    until_refused(1, 12, |rng| {
        gpu.faults.arm(quiet_fault(rng, 4));
        sum(&engine).map(|found| assert_same(&found, &expected, "a sum"))
    });
}
