//! f64 as integers: the conversions both ways, on the host and on a GPU, and the check of what a GPU has rounded.

use super::gpu_faults::{forgiving, quiet_fault, until_refused};
use super::gpu_limits::on_own_device;
use super::support::integers::kept;
use super::support::*;
use bytemuck::{cast_slice, cast_slice_mut};
use fastrand::Rng;
use num_traits::{Float, One, Signed};
use polymul::internals::cpu::{InstructionSet, lift};
use polymul::internals::execution::check::{FieldProbe, Probe};
use polymul::internals::execution::{self, Request};
use polymul::internals::gpu::faults::Fault;
use polymul::internals::gpu::testing::Allowance;
use polymul::internals::lanes::{FixedPoint, Words};
use polymul::internals::plan::rounded::{STRIP_TERMS, STRIP_WORDS};
use polymul::internals::plan::{Bound, Shape, Target};
use polymul::internals::runtime::thresholds::CHECK_STRIP_WORDS;
use polymul::{BigInt, Engine, Error, Part, Schedule, Verify};

/// The nearest multiple of 2^`unit`, ties to even.
fn nearest_integer(value: f64, unit: i16) -> BigInt {
    let (significand, exponent, sign) = value.integer_decode();
    let (magnitude, shift) = (BigInt::from(significand), exponent - unit);
    let rounded = match shift {
        0.. => magnitude << shift,
        _ => {
            let (kept, half) = (&magnitude >> -shift, BigInt::one() << (-shift - 1));
            let dropped = magnitude - (&kept << -shift);
            u8::from(dropped > half || (dropped == half && kept.bit(0))) + kept
        }
    };
    rounded * sign
}

/// The standard library's parser does the rounding.
fn nearest_double(integer: &BigInt, unit: i16) -> f64 {
    integer.to_string().parse::<f64>().unwrap() * 2f64.powi(unit.into())
}

/// Below 2^`bits`, and with few bits set or few clear, so that ties and long carries are common.
fn awkward(rng: &mut Rng, bits: u32) -> BigInt {
    let top = rng.u32(..bits);
    let near = |rng: &mut Rng| top.saturating_sub([rng.u32(..=top), rng.u32(51..56)][rng.usize(..2)]);
    let others = (0..rng.u8(..4)).map(|_| (BigInt::one() << near(rng)) * rng.i8(-1..=1) / 4);
    others.fold(BigInt::one() << top, |sum, other| sum + other) * rng.i8(-1..=1)
}

/// Some lie between the multiples of the unit, and some far below it.
fn awkward_double(rng: &mut Rng, bits: u32, unit: i16) -> f64 {
    match rng.u8(..12) {
        0 => [-0.0, f64::MIN_POSITIVE, -5e-324][rng.usize(..3)],
        1..4 => (rng.f64() - 0.5) * 2f64.powi(i32::from(unit) + rng.i32(-70..=bits as i32)),
        _ => nearest_double(&awkward(rng, bits + 3), unit - 3),
    }
}

fn words(integer: &BigInt, width: usize) -> Vec<u32> {
    let mut words = (integer & ((BigInt::one() << (32 * width)) - 1u8)).to_u32_digits().1;
    words.resize(width, 0);
    words
}

fn standing_for(doubles: &[f64], fixed: FixedPoint) -> Words<'_> {
    Words { fixed: Some(fixed), ..Words::new(cast_slice(doubles), 2, true) }
}

/// Operands and results, on both sides of each step in their words and in the check's digits.
fn each_width() -> impl Iterator<Item = (InstructionSet, FixedPoint)> {
    let each = |set| [63, 65, 66, 127, 131, 132, 148].map(|bits| (set, FixedPoint { unit: -70, bits }));
    InstructionSet::available().flat_map(each)
}

#[test]
fn the_host_rounds_to_nearest_both_ways_on_every_instruction_set() {
    for (set, fixed @ FixedPoint { unit, bits }) in each_width() {
        let (doubles, width) = (random(1, 2000, |rng| awkward_double(rng, bits.into(), unit)), fixed.width());
        if width <= 4 {
            let mut room = vec![0; 4 * doubles.len()];
            for (&double, found) in
                doubles.iter().zip(lift::integers(set, standing_for(&doubles, fixed), &mut room).iter())
            {
                assert_eq!(
                    found,
                    words(&nearest_integer(double, unit), found.len()),
                    "{set:?}: {double:e}, {bits} bits"
                );
            }
        }
        let integers = random(2, 2000, |rng| awkward(rng, bits.into()));
        let (data, mut found) = (Vec::from_iter(integers.iter().flat_map(|x| words(x, width))), vec![0f64; 2000]);
        lift::to_doubles(set, Words::new(&data, width, true), unit, cast_slice_mut(&mut found));
        assert_same(&found, &Vec::from_iter(integers.iter().map(|x| nearest_double(x, unit))), set.name());
    }
}

#[test]
fn the_check_takes_floats_as_their_integers_on_every_instruction_set() {
    for (set, fixed @ FixedPoint { unit, bits }) in each_width() {
        let limit = 2f64.powi(i32::from(bits) + i32::from(unit));
        let mut doubles = random(3, 2 * CHECK_STRIP_WORDS + 5, |rng| awkward_double(rng, bits.into(), unit));
        // A strip of the largest digits.
        doubles[..CHECK_STRIP_WORDS].fill(limit.next_down());
        let integers = Vec::from_iter(doubles.iter().map(|&double| nearest_integer(double, unit)));
        let data = Vec::from_iter(integers.iter().flat_map(|integer| words(integer, 5)));
        let probe = FieldProbe::for_integers(set, doubles.len(), Rng::with_seed(bits.into())).unwrap();
        let [found, want] =
            [standing_for(&doubles, fixed), Words::new(&data, 5, true)].map(|terms| probe.measure(terms));
        assert_eq!(found.values, want.values, "{set:?}: {bits} bits");
        for (&double, integer) in doubles.iter().zip(&integers) {
            assert_eq!(
                lift::are_exact(set, cast_slice(&[double; 19]), fixed),
                nearest_double(integer, unit) == double,
                "{double:e}"
            );
        }
        for beyond in [f64::NAN, f64::INFINITY, limit, -1e300] {
            assert!(!lift::are_exact(set, cast_slice(&[0.0, beyond]), fixed), "{set:?}: {beyond:e}");
        }
    }
}

/// Operands of three words, and results of five, otherwise take millions of terms.
#[test]
fn a_gpu_rounds_to_nearest_both_ways_in_every_width() {
    for (verify, bits) in
        [(Verify::Quick, [63, 63]), (Verify::Full, [66, 63]), (Verify::Quick, [66, 67]), (Verify::Off, [63, 63])]
    {
        let Some(engine) = gpu_from(Engine::builder().verify(verify).schedule(Schedule::PerStage)) else { return };
        let (units, len) = ([-60, -40], STRIP_TERMS + 700);
        let a = random(bits[0].into(), len, |rng| awkward_double(rng, bits[0], units[0]));
        // One times the unit leaves the first conversion for all to see.
        let largest = nearest_double(&(BigInt::one() << (bits[1] - 2)), units[1]);
        for b in [[2f64.powi(units[1].into()), 0.0], [largest, -3.0 * 2f64.powi(units[1].into())]] {
            let sides = [(&a[..], 0), (&b[..], 1)];
            let operands = sides
                .map(|(terms, side)| standing_for(terms, FixedPoint { unit: units[side], bits: bits[side] as u8 }));
            let unit = units[0] + units[1];
            let (target, mut found) = (&Target { unit: Some(unit), ..Target::wide(2) }, vec![0f64; len + 1]);
            let request = Request { shape: Shape::single(len, 2), operands, target };
            let bound = Bound { log: f64::from(bits[0] + bits[1]), signed: true };
            let gpu = engine.context().gpu.open().unwrap();
            let is_done = engine.with_job(|job| {
                pollster::block_on(execution::multiply_doubles(
                    job.on(&gpu),
                    request,
                    bound,
                    cast_slice_mut(&mut found),
                ))
            });
            assert!(is_done.unwrap());
            let [x, y] =
                sides.map(|(terms, side)| Vec::from_iter(terms.iter().map(|&x| nearest_integer(x, units[side]))));
            assert!(naive(&x, &y).iter().all(|term| term.abs().bits() <= (bits[0] + bits[1]).into()));
            let want = Vec::from_iter(naive(&x, &y).iter().map(|term| nearest_double(term, unit)));
            assert_same(&found, &want, &format!("{bits:?} bits"));
        }
    }
}

/// Multiples of 2^-40, which no operand's unit exceeds, so that their products are correctly rounded.
fn coarse(seed: u64, len: usize) -> (Vec<f64>, Vec<BigInt>) {
    let integers = random(seed, len, |rng| rng.i64(-1 << 45..1 << 45));
    (integers.iter().map(|&x| x as f64 * 2f64.powi(-40)).collect(), integers.into_iter().map(BigInt::from).collect())
}

fn expected(a: &[BigInt], b: &[BigInt], part: &Part) -> Vec<f64> {
    let whole = cpu().ring::<BigInt>().multiply(a, b).unwrap();
    kept(&whole, part).iter().map(|term| nearest_double(term, -80)).collect()
}

#[test]
fn only_floats_cross_the_bus_for_any_part_of_a_product() {
    let builder = || Engine::builder().schedule(Schedule::PerStage);
    let cases = [
        (Allowance::Default, [1, 1], Part::Whole),
        (Allowance::Default, [3000, 3000], Part::Window(2500..5000)),
        (Allowance::Default, [2048, 700], Part::Cyclic(2048)),
        (Allowance::Integrated, [4096, 4096], Part::Negacyclic(4096)),
        // The residues exceed a binding, and then the blocks take several rounds.
        (Allowance::Cramped, [30_000, 30_000], Part::Whole),
        (Allowance::Cramped, [50, 150_000], Part::Whole),
    ];
    for (allowance, [n, m], part) in cases {
        let Some(engine) = on_own_device(builder(), allowance) else { return };
        let ((a, x), (b, y)) = (coarse(1, n), coarse(2, m));
        let found = engine.ring().product(&a, &b).part(part.clone()).compute().unwrap();
        assert_same(&found, &expected(&x, &y, &part), &format!("{n} by {m} terms, {part:?}"));
        let stats = engine.take_stats();
        let (strips, rest) = (stats.read_bytes / 4 / STRIP_WORDS as u64, stats.read_bytes / 4 % STRIP_WORDS as u64);
        assert!(rest == 0 && strips < (found.len() / STRIP_TERMS) as u64 + 1 + stats.waits, "{stats:?}");
        assert_eq!(stats.waits > 1, m > 100_000);
    }
}

#[test]
fn the_host_and_a_gpu_give_the_same_bits() {
    let Some(engine) = gpu(Schedule::PerStage) else { return };
    let [a, b] = [1, 2].map(|seed| random(seed, 600, |rng| awkward_double(rng, 62, -60)));
    let ring = engine.ring::<f64>();
    // The host converts a batch.
    let by_host = |b: &[f64]| ring.product(&a.repeat(2), &b.repeat(2)).batch(2).compute().unwrap()[..1199].to_vec();
    assert_same(&ring.multiply(&a, &a).unwrap(), &by_host(&a), "a square");
    let (want, prepared) = (by_host(&b), ring.prepare(&b).unwrap());
    assert_same(&pollster::block_on(ring.multiply_async(&a, &b)).unwrap(), &want, "awaited");
    let replayed = engine.run_async(|engine| engine.ring().multiply(&a, &b));
    assert_same(&pollster::block_on(replayed).unwrap(), &want, "replayed");
    (0..2).for_each(|_| assert_same(&ring.product(&a, &prepared).compute().unwrap(), &want, "prepared"));
    // Floats that must be scaled first.
    let scaled = |terms: &[f64]| Vec::from_iter(terms.iter().map(|term| term * 2f64.powi(300)));
    engine.take_stats();
    assert_same(&ring.multiply(&scaled(&a), &b).unwrap(), &scaled(&want), "large floats");
    assert_eq!(engine.take_stats().read_bytes, 4 * STRIP_WORDS as u64);
    assert_eq!(ring.multiply(&a, &[0.0; 600]).unwrap(), [0.0; 1199]);
}

#[test]
fn no_fault_gets_through_rounded_terms() {
    for (verify, refusals) in [(Verify::Quick, 60), (Verify::Full, 10)] {
        let Some((engine, gpu)) = forgiving(verify, Schedule::Fused) else { return };
        let ((a, x), (b, y)) = (coarse(1, 256), coarse(2, 256));
        let want = expected(&x, &y, &Part::Whole);
        assert_same(&engine.ring().multiply(&a, &b).unwrap(), &want, "a sound product");
        let steps = engine.take_stats().dispatches as usize;
        until_refused(1, refusals, |rng| {
            // The conversions are the first dispatch, one soon after it, and the last.
            let fault = match quiet_fault(rng, steps) {
                Fault::DropDispatch { .. } if rng.bool() => Fault::DropDispatch { step: steps - 1 },
                fault => fault,
            };
            gpu.faults.arm(fault);
            engine.ring().multiply(&a, &b).map(|found| assert_same(&found, &want, &format!("{fault:?}")))
        });
        // The first term of this product is zero, so most of its bits stand for less than the unit.
        let shifted = [&[0.0], &a[1..]].concat();
        for bit in (0..63)
            .step_by(4)
            .flat_map(|bit| [bit, 64 * 300 + bit])
            .filter(|bit| verify == Verify::Quick || bit % 20 == 0)
        {
            gpu.faults.arm(Fault::FlipBit { bit });
            assert!(matches!(engine.ring().multiply(&shifted, &b), Err(Error::CheckFailed)), "bit {bit}");
        }
    }
}
