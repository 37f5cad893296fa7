//! `cargo bench --bench speed -- [NAME]`: products on each back end, and text files through the command line. With a
//! name, it times only the cases that contain it.

use std::process::Command;
use std::time::{Duration, Instant};

use polymul::{Backend, Coefficient, Engine, Ring, Schedule};

const PRIME: u32 = 998_244_353;
const LENS: [usize; 3] = [1 << 12, 1 << 16, 1 << 20];
const TEXT_TERMS: usize = 1_000_000;
/// A case runs at least this often, and for at least this long.
const MIN_RUNS: usize = 10;
const MIN_TIME: Duration = Duration::from_secs(2);

/// Prints the median and the range of the times that `run` gives, after one run to warm up.
fn report(name: &str, mut run: impl FnMut() -> Duration) {
    if std::env::args().skip(1).any(|wanted| !wanted.starts_with('-') && !name.contains(&wanted)) {
        return;
    }
    run();
    let (started, mut times) = (Instant::now(), Vec::new());
    while times.len() < MIN_RUNS || started.elapsed() < MIN_TIME {
        times.push(run());
    }
    times.sort();
    println!("{name:<60} {:>10.3?}  ({:.3?} to {:.3?})", times[times.len() / 2], times[0], times[times.len() - 1]);
}

/// Each way to compute, by a name that tells a software adapter from a GPU.
fn engines() -> Vec<(String, Engine)> {
    let mut engines = vec![("cpu".into(), Engine::builder().backend(Backend::Cpu).build().unwrap())];
    let Some(adapter) = polymul::devices().into_iter().next() else {
        eprintln!("No GPU adapter was found, so only the CPU is timed.");
        return engines;
    };
    let device = if adapter.software { "software adapter" } else { "gpu" };
    eprintln!("The {device} is {}.", adapter.name);
    for (name, schedule) in [("fused", Schedule::Fused), ("per-stage", Schedule::PerStage)] {
        let engine = Engine::builder().backend(Backend::Gpu).schedule(schedule).build().unwrap();
        engines.push((format!("{device} {name}"), engine));
    }
    engines
}

/// Times products of random operands, and checks each at a few degrees: `is_sum` says whether a coefficient is the sum
/// of the products of some pairs.
fn products_in<T: Coefficient + Copy>(
    (name, engines): (&str, &[(String, Engine)]),
    ring: impl Fn(&Engine) -> Ring<T>,
    draw: impl Fn() -> T,
    is_sum: impl Fn(T, &mut dyn Iterator<Item = (T, T)>) -> bool,
) {
    for len in LENS {
        let [a, b]: [Vec<T>; 2] = [(); 2].map(|()| (0..len).map(|_| draw()).collect());
        for (way, engine) in engines {
            let (ring, mut last) = (ring(engine), None);
            report(&format!("{name}/{way}/{len}"), || {
                let started = Instant::now();
                last = Some(ring.multiply(&a, &b).unwrap());
                started.elapsed()
            });
            let Some(product) = last else { continue };
            for degree in [0, len - 1, fastrand::usize(..product.len())] {
                let first = degree.saturating_sub(len - 1);
                let mut pairs = (first..=degree - first).map(|index| (a[index], b[degree - index]));
                assert!(is_sum(product[degree], &mut pairs), "{way} is wrong at degree {degree}");
            }
        }
    }
}

fn products() {
    let engines = engines();
    products_in(
        ("modulo 998244353", &engines),
        |engine| engine.ring_mod(PRIME.into()).unwrap(),
        || fastrand::u32(..PRIME),
        |term, pairs| {
            pairs.map(|(x, y)| u128::from(x) * u128::from(y)).sum::<u128>() % u128::from(PRIME) == term.into()
        },
    );
    products_in(
        ("f32", &engines),
        Engine::ring,
        || fastrand::f32() - 0.5,
        |term, pairs| (pairs.map(|(x, y)| f64::from(x) * f64::from(y)).sum::<f64>() - f64::from(term)).abs() < 1e-3,
    );
}

/// Multiplies a file by 1, and takes the times of reading and writing from `--stats`.
fn text_files() {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["in.txt", "out.txt"].map(|name| folder.path().join(name));
    for kind in ["integers", "f64"] {
        let line = || match kind {
            "integers" => format!("{}\n", fastrand::u32(..PRIME)),
            _ => format!("{}\n", fastrand::f64() - 0.5),
        };
        std::fs::write(&input, (0..TEXT_TERMS).map(|_| line()).collect::<String>()).unwrap();
        for step in ["read", "write"] {
            report(&format!("a million terms of text/{step}/{kind}"), || {
                let mut command = Command::new(env!("CARGO_BIN_EXE_polymul"));
                let done = command.arg("mul").arg(&input).args(["1", "--stats", "-o"]).arg(&output).output().unwrap();
                let stats: serde_json::Value = serde_json::from_slice(&done.stderr).unwrap();
                let written = std::fs::read(&output).unwrap();
                assert_eq!(memchr::memchr_iter(b'\n', &written).count(), TEXT_TERMS);
                std::fs::remove_file(&output).unwrap();
                Duration::from_secs_f64(stats[format!("{step}_ms")].as_f64().unwrap() / 1e3)
            });
        }
    }
}

fn main() {
    fastrand::seed(1);
    products();
    text_files();
}
