//! What every lane must do: the one test that a new lane has to pass, and passes by being registered.

use super::support::*;
use polymul::internals::cpu::{self, InstructionSet};
use polymul::internals::lanes::{
    ArrayLane, Field, Lane, Modular, Modulus, Node, Prime, Roots, TransformField, WideModulus, Words,
};
use polymul::internals::{OnField, on_field};
use polymul::{Backend, Coefficient, Complex, Engine, EngineBuilder, Integer, Part, Ring, Schedule};

/// Enough for two fused passes.
const LOG_ORDER: u32 = 11;

/// The least and the greatest prime of each lane that have roots of that order.
pub fn extreme_primes() -> Vec<[Prime; 2]> {
    let ends = |range: &std::ops::RangeInclusive<u64>| {
        let prime = |k: u64| Prime::new(&Modulus::new((k << LOG_ORDER | 1).into()).unwrap());
        let multiples = (range.start().saturating_sub(1)).div_ceil(1 << LOG_ORDER)..=(range.end() - 1) >> LOG_ORDER;
        [multiples.clone().find_map(prime).unwrap(), multiples.rev().find_map(prime).unwrap()]
    };
    Prime::RANGES.iter().map(ends).collect()
}

/// Real and complex f32, and then a prime for each WGSL file of a lane with products.
pub fn lanes_with_shaders() -> Vec<Lane> {
    let mut primes = Vec::from_iter(extreme_primes().iter().map(|ends| Lane::Prime(ends[1])));
    primes.dedup_by_key(|lane| lane.shader());
    [vec![Lane::of::<f32>(), Lane::of::<Complex<f32>>()], primes].concat()
}

pub fn lane_of_field(name: &str) -> ArrayLane {
    let modulus = polymul::field_modulus(name).unwrap();
    ArrayLane::Residues(match u64::try_from(&modulus) {
        Ok(narrow) => TransformField::Words(Prime::new(&Modulus::new(narrow.into()).unwrap()).unwrap()),
        Err(_) => TransformField::Below256(WideModulus::new(modulus).odd.unwrap()),
    })
}

/// The ends of the range of residues, and their neighbours, among others.
fn residues(seed: u64, len: usize, p: u64) -> Vec<u64> {
    random(seed, len, |rng| [0, 1, p / 2, p / 2 + 1, p - 2, p - 1, p - 1, rng.u64(..p)][rng.usize(..8)])
}

struct Arithmetic;

impl OnField for Arithmetic {
    fn run<F: Field>(self, field: F) {
        assert_arithmetic(field);
    }
}

fn assert_arithmetic<F: Field>(field: F) {
    let (p, wide) = (u128::from(field.prime()), |value: F::Value| u128::from(value.into()));
    let value = |residue: u64| field.reduce_words(&bytemuck::cast::<_, [u32; 2]>(residue), false);
    let radix = (1u128 << (32 * F::WIDTH)) % p;
    for (x, y) in residues(1, 500, field.prime()).into_iter().zip(residues(2, 500, field.prime())) {
        let (a, b, [x, y]) = (value(x), value(y), [x, y].map(u128::from));
        let found = [a, field.add(a, b), field.sub(a, b), field.mul(a, b), field.montgomery(a), field.word(u32::MAX)];
        assert_eq!(
            found.map(wide),
            [x, x + y, x + p - y, x * y, x * radix, u32::MAX.into()].map(|right| right % p),
            "{field:?}"
        );
        assert_eq!(wide(field.unscaled_product(a, b)) * radix % p, x * y % p, "{field:?}");
        assert_eq!([wide(field.half(a)) * 2 % p, (wide(field.shift_down(a, 31)) << 31) % p], [x; 2], "{field:?}");
    }
    let root = field.root_of_order(LOG_ORDER);
    assert_eq!([field.pow(root, 1 << (LOG_ORDER - 1)), field.node_root(Node::NEGACYCLIC)].map(wide), [p - 1; 2]);
}

fn assert_reduces(prime: &Prime) {
    let modulus = Modulus::new(prime.value().into()).unwrap();
    for (set, width, signed) in
        InstructionSet::available().flat_map(|set| (2..20).map(move |kind| (set, kind / 2, kind % 2 == 1)))
    {
        let data = random(1, 99 * width, |rng| [0, 1 << 31, u32::MAX, rng.u32(..)][rng.usize(..4)]);
        let (integers, mut found) = (Words::new(&data, width, signed), vec![0; 99 * Lane::Prime(*prime).width()]);
        cpu::reduce(set, prime, integers, &mut found);
        let found = found
            .chunks(found.len() / 99)
            .map(|words| words.iter().rev().fold(0, |high, &word| high << 32 | u64::from(word)));
        assert!(
            found.eq(integers.iter().map(|words| modulus.reduce_words(words, signed))),
            "{prime:?}, {set:?}, {width} words"
        );
    }
}

/// Every instruction set and both schedules, with stats of their own. The fused schedule comes last.
///
/// Tests of every lane ask for unshared devices: few other tests need their pipelines, and a software adapter compiles
/// for each device on a thread of its own.
pub fn engines(builder: EngineBuilder) -> Named {
    let gpu = |schedule| Some((format!("{schedule:?}"), gpu_from(builder.clone().schedule(schedule))?));
    cpus().into_iter().chain([Schedule::PerStage, Schedule::Fused].into_iter().map_while(gpu)).collect()
}

/// Whether a lane tries many kinds of fused pass. All lanes share the code of those passes, and a software adapter
/// takes up to a few seconds to compile each, so most lanes try only the kinds that use all of their arithmetic.
pub fn tries_every_pass(lane: Lane) -> bool {
    is_soak() || lane.shader().is_some_and(|shader| ["below31", "complex"].contains(&shader.name))
}

/// Products and, where the ring has them, transforms, against the reference.
fn assert_work<T: Coefficient>(
    (engines, lane): (&Named, Lane),
    ring: impl Fn(&Engine) -> Ring<T>,
    terms: &[T],
    compare: impl Fn(&[T], &[T], &str),
) {
    type Call<T> = fn(&Ring<T>, &[T]) -> polymul::Result<Vec<T>>;
    let all: [Call<T>; 6] = [
        |ring, x| ring.product(&x[..256], &x[256..512]).part(Part::Negacyclic(256)).compute(),
        |ring, x| ring.multiply(&x[..20], &x[20..60]),
        |ring, x| ring.multiply(&x[..200], &x[200..500]),
        |ring, x| ring.product(x, &x[..600]).batch(2).part(Part::Window(300..500)).compute(),
        |ring, x| ring.fft(&x[..512]),
        |ring, x| ring.ifft_batch(x, 2),
    ];
    for (index, work) in all.into_iter().enumerate() {
        let Ok(want) = work(&ring(&reference()), terms) else {
            assert!(index >= 4 && ring(&cpu()).fft(&terms[..1]).is_err(), "only real terms have no transform");
            continue;
        };
        for (name, engine) in engines.iter().filter(|(name, _)| name != "Fused" || index == 0 || tries_every_pass(lane))
        {
            let context = format!("{name}: work {index} in {:?}", ring(engine));
            compare(&work(&ring(engine), terms).unwrap(), &want, &context);
            let stats = engine.take_stats();
            // Unless the transform is forced, small products of floats take the direct sum.
            let is_in_lane = stats.lanes == 1 || (name == "cpu" && index < 4 && stats.transform_len == 0);
            assert!(is_in_lane && (stats.backend == Backend::Gpu) != name.starts_with("cpu"), "{context}: {stats:?}");
        }
    }
}

/// Integers that are not reduced, or not as wide as the lane's.
fn assert_reads<T: Integer>(engines: &Named, prime: Prime, terms: &[T]) {
    let product = |engine: &Engine| engine.ring_mod(prime.value().into())?.multiply(&terms[..70], &terms[70..]);
    let want = product(&reference()).unwrap();
    // The code that reads them differs between lanes of one word and of two.
    let is_fused = tries_every_pass(Lane::Prime(prime)) || prime.shader().name == "below63";
    for (name, engine) in engines.iter().filter(|(name, _)| name != "Fused" || is_fused) {
        assert_same(&product(engine).unwrap(), &want, &format!("{name}: {prime:?}"));
    }
}

#[test]
fn every_lane_conforms() {
    let engines = engines(unshared(Engine::builder()));
    for prime in extreme_primes().into_iter().flatten() {
        on_field(prime, Arithmetic);
        assert_reduces(&prime);
        let ring = |engine: &Engine| engine.ring_mod(prime.value().into()).unwrap();
        assert_work((&engines, Lane::Prime(prime)), ring, &residues(3, 1024, prime.value()), assert_same);
        assert_work((&engines, Lane::Prime(prime)), ring, &[prime.value() - 1; 1024], assert_same);
        assert_reads(&engines, prime, &random(5, 200, |rng| [i128::MIN, i128::MAX, rng.i128(..)][rng.usize(..3)]));
        assert_reads(&engines, prime, &random(6, 200, |rng| [u64::MAX, rng.u64(..)][rng.usize(..2)]));
    }
    fn assert_floats<T: Sample + Coefficient>(engines: &Named) {
        let terms = random(4, 1024, |rng| T::from_complex(Complex::new(unit(rng), unit(rng))));
        assert_work(
            (engines, Lane::Floats { double: false, real: T::PARTS == 1 }),
            Engine::ring,
            &terms,
            |got, want, context| assert!(relative_error(got, &widen(want)) < 1e-6, "{context}"),
        );
    }
    assert_floats::<f32>(&engines);
    assert_floats::<Complex<f32>>(&engines);
}

#[test]
fn the_fields_of_proof_systems_take_one_lane() {
    for (name, engine) in engines(Engine::builder()).into_iter().filter(|(name, _)| name != "Fused") {
        for prime in [2_013_265_921u32, 2_130_706_433, 4_293_918_721] {
            let (ring, [a, b]) =
                (engine.ring_mod(prime.into()).unwrap(), [1, 2].map(|seed| random(seed, 1 << 14, |rng| rng.u32(..))));
            assert_product_mod(&a, &b, &ring.multiply(&a, &b).unwrap(), prime.into(), &name);
            let values = ring.fft(&a).unwrap();
            assert_eq!(u64::from(values[1 << 13]), value_mod(&a, u64::from(prime) - 1, prime.into()), "{name}");
            assert_same(&ring.ifft(&values).unwrap(), &Vec::from_iter(a.iter().map(|term| term % prime)), &name);
            assert_eq!(engine.take_stats().lanes, 1, "{name}: {prime}");
        }
    }
}

/// Across the sizes where the tree descends, shares its work, and takes its twiddles from two tables.
#[test]
fn long_products_and_those_short_of_roots_are_right_in_every_lane() {
    let with_roots = [2_013_265_921, 1_125_899_437_080_577, 2_305_843_009_146_585_089, 0xffff_ffff_0000_0001];
    for (name, engine) in cpus() {
        let short_of_roots = extreme_primes().into_iter().map(|ends| (ends[1].value(), [1 << 12, 1 << 14, 1 << 15]));
        for (prime, lens) in short_of_roots.chain(with_roots.map(|prime| (prime, [1100, 5 << 10, 1 << 16]))) {
            for len in lens {
                let [a, b] = [1, 2].map(|seed| residues(seed, len, prime));
                let product = engine.ring_mod(prime.into()).unwrap().multiply(&a, &b).unwrap();
                assert_product_mod(&a, &b, &product, prime, &format!("{name}: {len} terms modulo {prime}"));
                assert!(engine.take_stats().lanes == 1 || !with_roots.contains(&prime), "{name}: {prime}");
            }
        }
    }
}
