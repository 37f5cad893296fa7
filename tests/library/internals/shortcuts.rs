//! What the CPU does in place of the general method, on both sides of each threshold.

use super::support::*;
use fastrand::Rng;
use polymul::internals::cpu::{Columns, transform_columns};
use polymul::internals::lanes::{Lane, Modulus, Node, Prime};
use polymul::internals::runtime::thresholds::DIRECT_STEPS;
use polymul::internals::runtime::thresholds::*;
use polymul::{Backend, BigInt, BigRational, BigUint, Coefficient, Complex, Engine, Integer, Order, Ring, U256};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

#[test]
fn short_products_of_residues_agree_with_the_reference() {
    fn compare<T: Integer>(engines: &Named, modulus: u128, [a, b]: [&[T]; 2]) {
        let want = reference().ring_mod(modulus).unwrap().multiply(a, b).unwrap();
        for (name, engine) in engines {
            let context = format!("{name}: {} by {} terms modulo {modulus}", a.len(), b.len());
            assert_same(&engine.ring_mod(modulus).unwrap().multiply(a, b).unwrap(), &want, &context);
        }
    }
    let mut engines = with_emulation(false);
    engines.pop();
    let balanced =
        SHORT_NARROW_STEPS.into_iter().chain(SHORT_WIDE_STEPS).flat_map(|steps| [[2 * steps; 2], [2 * steps + 1; 2]]);
    let lens = Vec::from_iter(balanced.chain([
        [1, 1],
        [3, 17],
        [16, 16],
        [SHORT_TERMS, 70],
        [SHORT_TERMS; 2],
        [5, SHORT_TERMS + 1],
    ]));
    let moduli =
        [1, 2, 7, 65537, 1 << 29, 998_244_353, 1 << 30, (1 << 31) - 1, 1 << 31, (1 << 31) + 1, 1 << 32, (1 << 44) + 7];
    for modulus in moduli.into_iter().chain([1 << 63, (1 << 63) + 1, (1 << 64) - 59, 1u128 << 64]) {
        for &[a_len, b_len] in &lens {
            let largest = (modulus - 1) as u64;
            let terms =
                random(1, a_len + b_len, |rng| [largest, largest, 1.min(largest), rng.u64(..=largest)][rng.usize(..4)]);
            compare(&engines, modulus, terms.split_at(a_len).into());
            compare(&engines, modulus, [&vec![largest; a_len], &vec![largest; b_len]]);
        }
        // Terms that are not reduced, in other widths.
        compare(&engines, modulus, random(2, 40, |rng| rng.i128(..)).split_at(19).into());
        compare(&engines, modulus, random(3, 40, |rng| rng.u64(..)).split_at(19).into());
        if modulus <= 1 << 31 {
            compare(&engines, modulus, random(4, 40, |rng| rng.i32(-3..3)).split_at(19).into());
            compare(&engines, modulus, random(5, 40, |rng| rng.u32(..)).split_at(19).into());
        } else if modulus <= 1 << 63 {
            compare(&engines, modulus, random(6, 40, |rng| rng.i64(-3..3)).split_at(19).into());
        }
    }
}

#[test]
fn short_products_of_integers_are_exact() {
    for len in [1, 7, 2 * SHORT_INTEGER_STEPS, 2 * SHORT_INTEGER_STEPS + 1] {
        for ends in [
            [i64::MIN, i64::MIN].map(BigInt::from),
            [i64::MIN, i64::MAX].map(BigInt::from),
            [u64::MAX, 1 << 63].map(BigInt::from),
        ] {
            let [a, b] = [1, 2].map(|seed| random(seed, len, |rng| ends[rng.usize(..2)].clone()));
            assert_same(&cpu().ring().multiply(&a, &b).unwrap(), &naive(&a, &b), "the ends of 64 bits");
        }
    }
}

#[test]
fn short_work_is_counted_after_every_reset() {
    let engine = Engine::builder().backend(Backend::Cpu).build().unwrap();
    for _ in 0..3 {
        assert_eq!(engine.take_stats().reason, "nothing has run");
        engine.ring_mod::<u32>(FRIENDLY.into()).unwrap().multiply(&[1, 2], &[3, 4]).unwrap();
        let stats = engine.take_stats();
        assert_eq!((stats.reason, stats.lanes, stats.transform_len), ("this back end was asked for", 1, 0));
    }
}

fn big(limbs: &[u64]) -> BigUint {
    BigUint::from_slice(bytemuck::cast_slice(limbs))
}

/// All ones, runs of ones and zeros that carries pass through, and random limbs.
fn numbers(seed: u64, len: usize) -> [Vec<u64>; 3] {
    [
        vec![u64::MAX; len],
        random(seed, len, |rng| [0, 1, u64::MAX, u64::MAX][rng.usize(..4)]),
        random(seed, len, |rng| rng.u64(..)),
    ]
}

#[test]
fn short_numbers_agree_with_num_bigint() {
    let (engines, [scalar, ifma]) = (with_emulation(false), SCHOOLBOOK_LIMB_STEPS);
    let balanced = [
        1,
        7,
        SCALAR_LIMBS,
        SCALAR_LIMBS + 1,
        13,
        KARATSUBA_LIMBS - 1,
        KARATSUBA_LIMBS,
        67,
        2 * ifma,
        2 * ifma + 1,
        2 * scalar,
    ];
    let unbalanced =
        [[3, 500], [14, 519], [14, 520], [26, 1100], [33, 132], [40, 119], [ifma, 600], [2 * scalar, 2 * scalar + 1]];
    for [a_len, b_len] in balanced.map(|len| [len; 2]).into_iter().chain(unbalanced) {
        for (a, b) in numbers(1, a_len).iter().zip(numbers(2, b_len)) {
            for (name, engine) in &engines {
                assert!(big(&engine.multiply_limbs(a, &b).unwrap()) == big(a) * big(&b), "{name}: {a_len} by {b_len}");
            }
        }
    }
}

#[test]
fn long_numbers_take_digits_of_every_width() {
    let mut lanes = Vec::new();
    // The last two are carried in several pieces, and multiplied in blocks.
    for [a_len, b_len] in
        [[1024, 1024], [1201, 1100], [1499, 1534], [1700, 1301], [2047, 1899], [12001, 12200], [300, 20000]]
    {
        for (a, b) in numbers(1, a_len).iter().zip(numbers(2, b_len)) {
            let want = big(a) * big(&b);
            for (name, engine) in cpus() {
                assert!(big(&engine.multiply_limbs(a, &b).unwrap()) == want, "{name}: {a_len} by {b_len}");
                lanes.extend(name.ends_with("portable").then(|| engine.take_stats().lanes));
            }
        }
    }
    assert!([5, 7, 9].iter().all(|count| lanes.contains(count)), "{lanes:?}");
}

#[test]
fn a_sample_never_hides_a_large_term() {
    // The sample of the first shows terms so wide that no scan is needed. That of the second misses its one large term.
    let len = UNSCANNED_LEN / 2;
    let (wide, mut narrow) = (random(1, len, |rng| rng.u32(..)), vec![1; len]);
    narrow[300] = u32::MAX;
    for terms in [wide, narrow] {
        let terms = Vec::from_iter(terms.into_iter().map(|term| term % 4_294_967_291));
        let square = cpu().ring_mod(4_294_967_291).unwrap().multiply(&terms, &terms).unwrap();
        assert_product_mod(&terms, &terms, &square, 4_294_967_291, "a square");
    }
}

#[test]
fn integers_are_shifted_by_additions() {
    let value = |p: &[BigInt], point: &BigInt| p.iter().rev().fold(BigInt::ZERO, |high, term| high * point + term);
    let cases = [
        (1, 1),
        (2, -1),
        (13, 1),
        (14, 3),
        (400, -1),
        (90, (1 << HORNER_SHIFT_BITS) - 1),
        (90, -1 << HORNER_SHIFT_BITS),
    ];
    for (len, c) in cases.into_iter().chain([(HORNER_SHIFT_TERMS, 1), (HORNER_SHIFT_TERMS + 1, -1)]) {
        let extremes = [i128::MIN, i128::MAX].map(|end| vec![BigInt::from(end); len.min(400)]);
        for p in extremes.into_iter().chain([random(1, len, |rng| BigInt::from(rng.i64(..)))]) {
            for (name, engine) in with_emulation(false)
                .iter()
                .filter(|(name, _)| !name.contains("IFMA"))
                .rev()
                .take(if p.len() > 400 { 1 } else { 9 })
            {
                let (shifted, point) =
                    (engine.ring().shift(&p, &c.into()).unwrap(), BigInt::from(0x1234_5678_9abc_def1u64));
                assert!(
                    shifted.len() == p.len() && value(&shifted, &point) == value(&p, &(&point + c)),
                    "{name}: {len} terms by {c}"
                );
            }
        }
    }
    let fractions = |terms: [(i32, i32); 3]| terms.map(|(top, bottom)| BigRational::new(top.into(), bottom.into()));
    let shifted = cpu().ring().shift(&fractions([(1, 2), (1, 3), (1, 4)]), &BigInt::from(2).into()).unwrap();
    assert_eq!(shifted, fractions([(13, 6), (4, 3), (1, 4)]));
}

#[test]
fn a_divisor_that_only_the_first_prime_sees_is_refused() {
    const FIRST_PRIME: i64 = (71 << 23) + 1;
    let ring = cpu().ring::<i64>();
    // Modulo that prime the first is (x + 30000)^2, and its terms are below the prime.
    assert_eq!(ring.gcd(&[900_000_000 - FIRST_PRIME, 60000, 1], &[30000, 1]).unwrap(), [1]);
    assert_eq!(ring.gcd(&[1 + FIRST_PRIME, 1], &[1, 1]).unwrap(), [1]);
    assert_eq!(ring.gcd(&[900_000_000, 60000, 1], &[30000, 1]).unwrap(), [30000, 1]);
    // (2x + 3)(5x - 1) and (2x + 3)(10x + 7)
    assert_eq!(ring.gcd(&[-3, 13, 10], &[21, 44, 20]).unwrap(), [3, 2]);
}

#[test]
fn long_divisions_by_x_less_z_agree_with_their_products() {
    fn compare<T: Integer>(ring: polymul::Ring<T>, p: &[T], divisor: [T; 2]) {
        let (quotient, remainder) = ring.div_rem(p, &divisor).unwrap();
        let shifted = [&[T::zero()], &*ring.scale(&quotient, &divisor[1]).unwrap()].concat();
        let product = ring.add(&shifted, &ring.scale(&quotient, &divisor[0]).unwrap()).unwrap();
        assert_same(&ring.add(&product, &remainder).unwrap(), p, "a division");
    }
    let group = HORNER_BLOCKS * HORNER_BLOCK_LEN;
    for len in [group, group + 1, 2 * group + 77] {
        compare(cpu().ring_mod(FRIENDLY.into()).unwrap(), &random(1, len, |rng| rng.u32(..FRIENDLY)), [12345, 1]);
        compare(cpu().ring_mod(1 << 64).unwrap(), &random(2, len, |rng| rng.u64(..)), [u64::MAX - 4, 3]);
        let wide = random(3, len, |rng| U256([rng.u64(..), rng.u64(..), rng.u64(..), rng.u64(..1 << 60)]));
        compare(cpu().ring_mod_big(&polymul::field_modulus("bn254").unwrap()).unwrap(), &wide, [wide[0], wide[1]]);
    }
}

/// The first pass of a band has four levels from [`WIDE_PASS_BYTES`] on, and joins the inverse to the transforms after it.
#[test]
fn extensions_of_tall_matrices_are_their_polynomials_at_the_points() {
    const GOLDILOCKS: u64 = 0xffff_ffff_0000_0001;
    let (ring, columns) = (cpu().ring_mod::<u64>(GOLDILOCKS.into()).unwrap(), 24);
    for (rows, factor) in [(256, 2), (WIDE_PASS_BYTES / 128, 1), (WIDE_PASS_BYTES / 128, 2), (WIDE_PASS_BYTES / 128, 4)]
    {
        let coefficients = random(1, rows * columns, |rng| rng.u64(..GOLDILOCKS));
        let mut values = coefficients.clone();
        ring.ntt().columns(columns).forward(&mut values).unwrap();
        let extended = ring.ntt().columns(columns).coset(7).order(Order::Natural).extend(&values, factor).unwrap();
        let mut points = vec![0; rows * factor];
        points[1] = 7;
        ring.ntt().forward(&mut points).unwrap();
        for index in random(2, 64, |rng| rng.usize(..extended.len())) {
            let column = Vec::from_iter(coefficients[index % columns..].iter().step_by(columns).copied());
            assert_eq!(
                extended[index],
                value_mod(&column, points[index / columns], GOLDILOCKS.into()),
                "{rows} rows by {factor}"
            );
        }
    }
}

/// The first operand decides whether the second is scanned, and a scan reduces it.
#[test]
fn a_prepared_operand_serves_whether_or_not_it_is_scanned() {
    let (ring, len) = (cpu().ring_mod::<i64>(1 << 55).unwrap(), UNSCANNED_LEN / 2);
    let ([a, mut b], mut sparse) = ([1, 2].map(|seed| random(seed, len, |rng| rng.i64(0..1 << 55))), vec![0; len]);
    (b[300], sparse[0]) = (i64::MIN, 1 << 21);
    let prepared = ring.prepare(&b).unwrap();
    assert_same(&ring.product(&a, &prepared).compute().unwrap(), &ring.multiply(&a, &b).unwrap(), "the first");
    let want = Vec::from_iter(b.iter().map(|&term| term.wrapping_shl(21) & ((1 << 55) - 1)));
    assert_same(&ring.product(&sparse, &prepared).compute().unwrap()[..len], &want, "the second");
}

#[test]
fn shortcuts_can_be_cancelled() {
    let engine = cpu().with_progress(|_| std::ops::ControlFlow::Break(()));
    let residues = engine.ring_mod::<u32>(1_000_000_007).unwrap().multiply(&[1; 100], &[2; 100]).map(drop);
    for outcome in [residues, engine.multiply_limbs(&[1; 100], &[2; 100]).map(drop)] {
        assert!(matches!(outcome, Err(polymul::Error::Cancelled)));
    }
}

/// A pass may have no more levels than there are between the matrix and its rows.
#[test]
fn a_few_long_rows_are_transformed_down_their_columns() {
    let (engine, len) = (cpu(), WIDE_PASS_BYTES / 8);
    let prime = Prime::new(&Modulus::new(0xffff_ffff_0000_0001).unwrap()).unwrap();
    let one = |lane: &Lane| if lane.prime().is_some() { 1 } else { 1f32.to_bits() };
    for (lane, rows) in
        [Lane::of::<Complex<f32>>(), Lane::Prime(prime)].iter().flat_map(|lane| [4, 8, 16].map(|rows| (lane, rows)))
    {
        // The remainders of a polynomial that fills only the first row are that polynomial.
        let row = Vec::from_iter((0..2 * len / rows).map(|word| if word % 6 == 0 { one(lane) } else { 0 }));
        let mut matrix = [row.clone(), vec![0; 2 * len - row.len()]].concat();
        let columns = Columns { lane, factor: 1, rows, node: Node::CYCLIC, inverse: false, filled: len };
        transform_columns(&engine.context().cpu, columns, &mut matrix).unwrap();
        assert_same(&matrix, &row.repeat(rows), &format!("{rows} rows of {lane:?}"));
    }
}

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to the system's allocator unchanged, and the counter allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are those that this needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: as above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the memory came from the system's allocator, with this layout.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[test]
fn short_products_allocate_nothing_and_take_no_lock() {
    fn assert_bare<T: Coefficient>(engine: &Engine, ring: Ring<T>, most: usize, mut term: impl FnMut(&mut Rng) -> T) {
        for len in [3, 16, 100, 257, most] {
            let (terms, mut out) = (random(1, 2 * len, &mut term), vec![T::zero(); 2 * len - 1]);
            let mut multiply = || ring.product(&terms[..len], &terms[len..]).compute_into(&mut out).unwrap();
            multiply();
            // Any use of these would now wait for ever.
            let (before, held) = (ALLOCATIONS.get(), (engine.context().stats.lock(), engine.context().cpu.locks()));
            multiply();
            drop(held);
            assert_eq!(ALLOCATIONS.get(), before, "{len} terms of {}", std::any::type_name::<T>());
        }
    }
    for modulus in [998_244_353, 1_000_000_007, (1 << 64) - (1 << 32) + 1, (1 << 64) - 59] {
        let engine = &cpu();
        assert_bare(engine, engine.ring_mod(modulus).unwrap(), SHORT_TERMS, |rng| rng.u64(..modulus as u64));
    }
    let engine = &cpu();
    assert_bare::<i64>(engine, engine.ring(), SHORT_TERMS, |rng| rng.i64(-1 << 20..1 << 20));
    assert_bare(engine, engine.ring(), DIRECT_STEPS.isqrt(), unit);
}
