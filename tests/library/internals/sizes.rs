//! Lengths at which plans change, and the largest that can be planned.

use super::support::*;
use polymul::internals::lanes::Node;
use polymul::internals::plan::{Batch, Machine, Shape, Sizes, Split};
use polymul::internals::runtime::thresholds::{GPU_MAX_LEAF, GPU_MIN_LEN, SCHOOLBOOK_TERMS, SHORT_TERMS, TAIL_DIVISOR};
use polymul::internals::stop::Stop;
use polymul::{Coefficient, Complex, Engine, Error};

/// Result lengths round every power of two, and round each change of the CPU's truncation, up to about 2^`max_log`.
fn result_lens(max_log: u32) -> impl Iterator<Item = usize> {
    let edges = (2..=max_log).map(|log| 1 << log).flat_map(|n| [n, n + n / TAIL_DIVISOR, n + n / 4, n + n / 2]);
    edges.flat_map(|edge| [edge - 1, edge, edge + 1]).filter(move |len| *len <= (1 << max_log) + 1)
}

/// `a` times 1 + x^s is `a` plus `a` shifted.
fn shifted_sum<T: Copy + Default>(a: &[T], shift: usize, add: impl Fn(T, T) -> T) -> Vec<T> {
    let term = |index: usize| a.get(index).copied().unwrap_or_default();
    (0..a.len() + shift).map(|index| add(term(index), term(index.wrapping_sub(shift)))).collect()
}

fn binomial<T: Coefficient + num_traits::One>(shift: usize) -> Vec<T> {
    (0..=shift).map(|degree| if degree == 0 || degree == shift { T::one() } else { T::zero() }).collect()
}

fn engines_and_logs() -> impl Iterator<Item = (String, Engine, u32)> {
    let cpus = cpus().into_iter().map(|(name, engine)| (name, engine, 16));
    cpus.chain(gpus().into_iter().zip([13, 9]).map(|((name, engine), max_log)| (name, engine, max_log)))
}

#[test]
fn residues_round_every_power_of_two() {
    for (name, engine, max_log) in engines_and_logs() {
        let ring = engine.ring_mod::<u32>(FRIENDLY.into()).unwrap();
        for (len, divisor) in result_lens(max_log).zip([2, 2, 3, 2, 10].into_iter().cycle()) {
            let shift = (len / divisor).max(1);
            let a = random(len as u64, len - shift, |rng| rng.u32(..FRIENDLY));
            let want = shifted_sum(&a, shift, |x, y| (x + y) % FRIENDLY);
            assert_same(&ring.multiply(&a, &binomial(shift)).unwrap(), &want, &format!("{name}: {len} terms"));
        }
    }
}

#[test]
fn floats_round_every_power_of_two() {
    fn each_len<T: Sample + Coefficient>(name: &str, engine: &Engine, max_log: u32, tolerance: f64) {
        // A GPU truncates no transform this short, so only the powers of two are edges for it.
        let is_edge = |len: &usize| name.starts_with("cpu") || len.is_power_of_two() || (len - 1).is_power_of_two();
        for len in result_lens(max_log).filter(is_edge) {
            let a = random(len as u64, len - len / 2, |rng| T::from_complex(Complex::new(unit(rng), unit(rng))));
            let want = shifted_sum(&widen(&a), len / 2, |x, y| x + y);
            let error = relative_error(&engine.ring().multiply(&a, &binomial(len / 2)).unwrap(), &want);
            assert!(error < tolerance, "{name}: {error} in {len} terms of {}", std::any::type_name::<T>());
        }
    }
    for (name, engine, max_log) in engines_and_logs() {
        let max_log = if name.starts_with("cpu") { max_log } else { max_log.min(10) };
        each_len::<f32>(&name, &engine, max_log, 1e-6);
        each_len::<Complex<f32>>(&name, &engine, max_log - 1, 1e-6);
        each_len::<f64>(&name, &engine, max_log - 2, 2e-15);
        each_len::<Complex<f64>>(&name, &engine, max_log - 3, 2e-15);
    }
}

#[test]
fn either_side_of_the_schoolbook_cut_off() {
    let long = random(1, 1000, |rng| rng.i64(-1 << 20..1 << 20));
    for (name, engine) in cpus() {
        for len in 1..=SCHOOLBOOK_TERMS + 2 {
            let short = random(2, len, |rng| rng.i64(-1 << 30..1 << 30));
            assert_same(&engine.ring().multiply(&long, &short).unwrap(), &naive(&long, &short), &name);
            let used_transform = engine.take_stats().transform_len > 0;
            assert_eq!(used_transform, name != "cpu" || len > SCHOOLBOOK_TERMS, "{name}: {len}");
        }
    }
}

#[test]
fn short_products_of_every_length() {
    let (engine, a) = (cpu(), random(1, 2 * SHORT_TERMS + 2, |rng| rng.i32(-100..100)));
    let lens = (1..a.len()).filter(|len| *len < 256 || (len + 2) % 128 < 4);
    for (a, b) in lens.flat_map(|len| [(&a[..len], &a[..10]), (&a[..len / 2 + 1], &a[len / 2..=len])]) {
        let want = naive(a, b);
        // 13 has roots of order 4, which some of these outgrow.
        for prime in [13, FRIENDLY as i32] {
            let reduced: Vec<_> = want.iter().map(|term| term.rem_euclid(prime)).collect();
            assert_same(&engine.ring_mod(prime as u128).unwrap().multiply(a, b).unwrap(), &reduced, "residues");
        }
        let [a, b, want] = [a, b, &want].map(|terms| Vec::from_iter(terms.iter().map(|&term| term as f32)));
        assert!(relative_error(&engine.ring().multiply(&a, &b).unwrap(), &widen(&want)) < 1e-6);
        assert!(relative_error(&engine.ring().multiply(&widen(&a), &widen(&b)).unwrap(), &widen(&want)) < 2e-15);
    }
}

#[test]
fn a_million_floats() {
    // Integers this small are exact in f32, and their product, judged modulo a prime, in f64.
    let [a, b] = [1, 2].map(|seed| random(seed, 1 << 20, |rng| rng.i64(-1 << 20..1 << 20)));
    let exact = cpu().ring().multiply(&a, &b).unwrap();
    let reduced: Vec<_> = exact.iter().map(|term| term.rem_euclid((1 << 61) - 1)).collect();
    assert_product_mod(&a, &b, &reduced, (1 << 61) - 1, "the oracle");
    fn error<T: Sample + Coefficient>(engine: &Engine, [a, b, exact]: [&[i64]; 3]) -> f64 {
        let turn = Complex::new(1.0, if T::PARTS == 2 { 2.0 } else { 0.0 });
        let [a, b] = [a, b].map(|terms| Vec::from_iter(terms.iter().map(|&x| T::from_complex(turn * x as f64))));
        let want: Vec<_> = exact.iter().map(|&term| turn * turn * term as f64).collect();
        relative_error(&engine.ring().multiply(&a, &b).unwrap(), &want)
    }
    if let Some(engine) = gpu(polymul::Schedule::Fused) {
        assert!(error::<f32>(&engine, [&a, &b, &exact]) < 1e-6);
    }
    for (name, engine) in &cpus()[1..] {
        let singles = [error::<f32>, error::<Complex<f32>>].map(|error| error(engine, [&a, &b, &exact]));
        assert!(singles.iter().all(|&error| error < 1e-6), "{name}: {singles:?}");
        let doubles = [error::<f64>, error::<Complex<f64>>].map(|error| error(engine, [&a, &b, &exact]));
        assert!(doubles.iter().all(|&error| error < 2e-15), "{name}: {doubles:?}");
    }
}

#[test]
fn lengths_past_32_bits_are_planned_or_refused() {
    let max_binding = Some(128 << 20);
    let (min_len, max_leaf, budget) = (GPU_MIN_LEN, GPU_MAX_LEAF, u64::MAX);
    let gpu = Machine { min_len, min_leaf: 1, max_leaf, threads: 1, max_binding, max_memory: u64::MAX, budget };
    let plan = |shape: &Shape| Batch::new(shape, Node::CYCLIC, min_len);
    for (len, points) in [(1 << 31, 1 << 32), ((1 << 32) + 1, 1 << 34)] {
        let whole = plan(&Shape::single(len, len)).unwrap();
        assert_eq!((whole.count, whole.len), (1, points));
        assert!(gpu.fit(whole, &Sizes::plain(8)).is_none());
        let row_bytes = |rows: &polymul::internals::plan::Rows| {
            gpu.single_footprint(&plan(&rows.last_shape()).ok()?, &Sizes::plain(8))
        };
        let team = polymul::internals::plan::Team::alone(1 << 30, 1);
        let split = Split::new((points, Node::CYCLIC), team, |rows| Some(((), [1, 8], row_bytes(rows)?))).unwrap();
        assert!(split.on_disk && split.rows.count * split.rows.len == points && split.rows.len <= 1 << 24);
    }
    assert!(matches!(plan(&Shape::single(usize::MAX, 1)), Err(Stop::Failed(Error::TooLarge))));

    let batch = plan(&Shape { count: 1 << 16, ..Shape::single(1 << 16, 1 << 16) }).unwrap();
    let rounds: Vec<_> = gpu.fit(batch, &Sizes::plain(4)).unwrap().rounds().collect();
    assert!(rounds.iter().all(|(round, _)| 4 * round.count * round.len <= 128 << 20));
    assert!(rounds.windows(2).all(|pair| pair[0].1.end == pair[1].1.start));
    assert_eq!(rounds.last().unwrap().1.end, ((1 << 17) - 1) << 16);
}
