//! Times polymul beside its peers, on the same inputs in the same run, and compares their results.

mod algebra;
mod exact;
mod fftw;
mod fields;
mod flint;
mod floats;
mod gf2x;
mod gpu;
mod inputs;
mod linear;
mod plot;
mod race;
mod rings;
mod spectra;

use inputs::{FRIENDLY, THREADS};
use polymul::BigInt;
use polymul_native_peers::loops::Work;
use polymul_native_peers::plonky3::{babybear, goldilocks};
use race::Times;
use std::error::Error;

struct Row {
    key: &'static str,
    title: &'static str,
    /// Of the lengths that it runs at by default.
    logs: &'static [u32],
    run: fn(usize) -> Times,
}

const fn row(key: &'static str, title: &'static str, logs: &'static [u32], run: fn(usize) -> Times) -> Row {
    Row { key, title, logs, run }
}

const USUAL: &[u32] = &[16, 20, 22];
const SHORT_LOGS: &[u32] = &[4, 6, 8, 10];
const SWEEP: &[u32] = &[6, 8, 10, 12, 14, 16, 18, 20, 22, 24];
/// Past this, 256-bit coefficients fill the memory of a small machine.
const WIDE_MAX_LOG: u32 = 20;

const PRODUCTS: &[Row] = &[
    row("prime", "Modulo 998244353", USUAL, |len| exact::residues::<u32>(FRIENDLY.into(), len)),
    row("tfhe-1", "The same, one thread each", USUAL, |len| exact::against_tfhe(1, len)),
    row("tfhe-2", "The same, two threads each", USUAL, |len| exact::against_tfhe(THREADS, len)),
    row("mod30", "Modulo 10^9+7", USUAL, |len| exact::residues::<u32>(1_000_000_007, len)),
    row("mod64", "Modulo 2^64-59", USUAL, |len| exact::residues::<u64>(u64::MAX - 58, len)),
    row("int32", "Signed 32-bit coefficients", USUAL, |len| exact::integers::<i128>(32, len)),
    row("int256", "Signed 256-bit coefficients", &[16, WIDE_MAX_LOG], |len| exact::integers::<BigInt>(256, len)),
    row("limbs", "Integers of that many limbs", USUAL, exact::limbs),
    row("f32", "f32", USUAL, floats::product::<f32>),
    row("f64", "f64", USUAL, floats::product::<f64>),
];

const FIELDS: &[Row] = &[
    row("babybear", "BabyBear: product", USUAL, |len| fields::product::<u32>(babybear(), len)),
    row("babybear-ntt", "BabyBear: transform", USUAL, |len| fields::transform::<u32>(babybear(), len)),
    row("babybear-lde", "BabyBear: extension", &[14, 18], |len| fields::extension::<u32>(babybear(), len)),
    row("goldilocks", "Goldilocks: product", USUAL, |len| fields::product::<u64>(goldilocks(), len)),
    row("goldilocks-ntt", "Goldilocks: transform", USUAL, |len| fields::transform::<u64>(goldilocks(), len)),
    row("goldilocks-lde", "Goldilocks: extension", &[14, 18], |len| fields::extension::<u64>(goldilocks(), len)),
    row("negacyclic30", "Negacyclic, 30 bits", &[11, 13], |len| fields::negacyclic::<u32>(1_073_479_681, len)),
    row("negacyclic50", "Negacyclic, 50 bits", &[11, 13], |len| fields::negacyclic::<u64>(1_125_899_906_826_241, len)),
    row("negacyclic60", "Negacyclic, 60 bits", &[11, 13], |len| {
        fields::negacyclic::<u64>(1_152_921_504_606_584_833, len)
    }),
    row("bn254", "BN254: product", &[16, WIDE_MAX_LOG], fields::bn254_product),
    row("bn254-ntt", "BN254: transform", &[16, WIDE_MAX_LOG], fields::bn254_transform),
];

const RINGS: &[Row] = &[
    row("dot", "16 negacyclic products, summed", &[14], |len| rings::dot(false, len)),
    row("dot-prepared", "The same, one side prepared", &[14], |len| rings::dot(true, len)),
    row("rns", "Negacyclic, 16 primes of 50 to 60 bits", &[15], rings::primes),
    row("quartic", "BabyBear's quartic field", &[16, 20], rings::quartic),
    row("packed", "GF(2), packed", &[20, 26], rings::packed),
];

const SHORT: &[Row] = &[
    row("short-prime", "Modulo 998244353", SHORT_LOGS, |len| exact::residues::<u32>(FRIENDLY.into(), len)),
    row("short-mod30", "Modulo 10^9+7", SHORT_LOGS, |len| exact::residues::<u32>(1_000_000_007, len)),
    row("short-mod64", "Modulo 2^64-59", SHORT_LOGS, |len| exact::residues::<u64>(u64::MAX - 58, len)),
    row("short-limbs", "Integers of that many limbs", SHORT_LOGS, exact::limbs),
];

const LINEAR: &[Row] = &[
    row("babybear-sum", "BabyBear: sum", &[22], |len| linear::babybear(Work::Sum, len)),
    row("babybear-scale", "BabyBear: multiple", &[22], |len| linear::babybear(Work::Scale, len)),
    row("babybear-pointwise", "BabyBear: pointwise product", &[22], |len| linear::babybear(Work::Pointwise, len)),
    row("babybear-invert", "BabyBear: inverses", &[22], |len| linear::babybear(Work::Invert, len)),
    row("babybear-value", "BabyBear: one evaluation", &[22], |len| linear::babybear(Work::Evaluate, len)),
    row("babybear-linear", "BabyBear: division by x - z", &[22], |len| linear::babybear(Work::DivideLinear, len)),
    row("babybear-vanishing", "BabyBear: division by x^n - 1", &[22], |len| {
        linear::babybear(Work::DivideVanishing(len / 4), len)
    }),
    row("bls-sum", "BLS12-381: sum", &[19], |len| linear::bls12_381(Work::Sum, len)),
    row("bls-scale", "BLS12-381: multiple", &[19], |len| linear::bls12_381(Work::Scale, len)),
    row("bls-pointwise", "BLS12-381: pointwise product", &[19], |len| linear::bls12_381(Work::Pointwise, len)),
    row("bls-invert", "BLS12-381: inverses", &[19], |len| linear::bls12_381(Work::Invert, len)),
    row("bls-value", "BLS12-381: one evaluation", &[19], |len| linear::bls12_381(Work::Evaluate, len)),
    row("bls-linear", "BLS12-381: division by x - z", &[19], |len| linear::bls12_381(Work::DivideLinear, len)),
    row("bls-vanishing", "BLS12-381: division by x^n - 1", &[19], |len| {
        linear::bls12_381(Work::DivideVanishing(len / 4), len)
    }),
];

const ALGEBRA: &[Row] = &[
    row("cliffs", "Past a power of two", &[20], exact::cliffs),
    row("prepared", "A prepared operand", &[20], exact::prepared),
    row("inverse", "Series inverse", &[20], algebra::inverse),
    row("exp", "Exponential", &[16, 20], algebra::exp),
    row("log", "Logarithm", &[16, 20], algebra::log),
    row("sqrt", "Square root", &[16, 20], algebra::sqrt),
    row("shift", "Shift", &[16, 20], algebra::shift),
    row("gcd", "Greatest common divisor", &[16, 20], algebra::gcd),
    row("pow-mod", "Power modulo a polynomial", &[16, 20], algebra::pow_mod),
    row("evaluate", "Evaluation", &[17], algebra::evaluate),
    row("interpolate", "Interpolation", &[17], algebra::interpolate),
    row("compose", "Composition", &[14], algebra::compose),
    row("revert", "Reversion", &[14], algebra::revert),
    row("int-inverse", "Integers: series inverse", &[10, 12], algebra::integer_inverse),
    row("int-shift", "Integers: shift by 1", &[10, 13], algebra::integer_shift),
    row("int-division", "Integers: division", &[10, 12], algebra::integer_division),
    row("int-gcd", "Integers: greatest common divisor", &[12, 16], algebra::integer_gcd),
];

const GPU: &[Row] = &[
    row("gpu-prime", "Modulo 998244353", &[20], gpu::residues),
    row("gpu-real", "f32", &[20], gpu::real),
    row("gpu-complex", "Complex f32", &[20], gpu::complex),
    row("gpu-fft", "One complex transform", &[20], gpu::transform),
    row("gpu-batch", "A batch of 1024-term products", &[22], gpu::batch),
];

const PARTS: [(&str, &[Row]); 7] = [
    ("products", PRODUCTS),
    ("short", SHORT),
    ("fields", FIELDS),
    ("rings", RINGS),
    ("linear", LINEAR),
    ("algebra", ALGEBRA),
    ("gpu", GPU),
];

fn joined(values: impl Iterator<Item = String>) -> String {
    values.collect::<Vec<_>>().join(", ")
}

/// To three digits or more.
fn milliseconds(seconds: f64) -> String {
    format!("{:.*}", (-1.0 - seconds.log10().floor()).max(0.0) as usize, seconds * 1e3)
}

fn print_table(rows: &[&Row], logs: Option<&[u32]>) {
    println!("| Work | Terms | polymul, ms | Against | Its ms | Its time over ours | Geometric mean |");
    println!("|---|---|---|---|---|---|---|");
    for row in rows {
        let logs = logs.unwrap_or(row.logs);
        let runs: Vec<Times> = logs.iter().map(|log| (row.run)(1 << log)).collect();
        let lens = joined(logs.iter().map(|log| format!("2^{log}")));
        let ours = joined(runs.iter().map(|run| milliseconds(run.ours())));
        for (index, (name, _)) in runs[0].peers().iter().enumerate() {
            let pairs = || runs.iter().filter_map(|run| Some((run.peers().get(index)?.1, run.ours())));
            let theirs = joined(pairs().map(|(theirs, _)| milliseconds(theirs)));
            let ratios = joined(pairs().map(|(theirs, ours)| format!("{:.2}", theirs / ours)));
            let mean = pairs().map(|(theirs, ours)| theirs / ours).product::<f64>().powf(1.0 / pairs().count() as f64);
            println!("| {} | {lens} | {ours} | {name} | {theirs} | {ratios} | **{mean:.2}** |", row.title);
        }
    }
    println!();
}

/// The fastest peer's time over ours at every size.
fn sweep() -> Vec<plot::Curve> {
    let ratios = |key: &str| -> Vec<(u32, f64)> {
        let row = PRODUCTS.iter().find(|row| row.key == key).unwrap();
        let logs = SWEEP.iter().filter(|&&log| key != "int256" || log <= WIDE_MAX_LOG);
        logs.map(|&log| (log, (row.run)(1 << log))).map(|(log, run)| (log, run.fastest_peer() / run.ours())).collect()
    };
    println!("| Work | {} |", Vec::from_iter(SWEEP.iter().map(|log| format!("2^{log}"))).join(" | "));
    println!("|---{}|", "|---".repeat(SWEEP.len()));
    let curve = |row: &Row| {
        let mut curve = ratios(row.key);
        if row.key == "prime" {
            curve.iter_mut().zip(ratios("tfhe-2")).for_each(|(point, other)| point.1 = point.1.min(other.1));
        }
        println!(
            "| {} | {} |",
            row.title,
            Vec::from_iter(curve.iter().map(|point| format!("{:.2}", point.1))).join(" | ")
        );
        (row.title, curve)
    };
    PRODUCTS.iter().filter(|row| !row.key.starts_with("tfhe")).map(curve).collect()
}

fn usage() -> String {
    let parts = PARTS.map(|(part, rows)| format!("  {part}: {}\n", joined(rows.iter().map(|row| row.key.into()))));
    format!(
        "usage: run [--avx2] [PART or ROW]... [--logs 16,20] [--svg FILE]\n{}  sweep: the products from 2^6 to 2^24 terms, \
         which --svg draws\nWith no part or row named, all of them run.",
        parts.concat()
    )
}

fn main() -> Result<(), Box<dyn Error>> {
    let (mut arguments, mut names, mut logs, mut svg) = (std::env::args().skip(1), Vec::new(), None, None);
    let is_known =
        |name: &str| PARTS.iter().any(|(part, rows)| name == *part || rows.iter().any(|row| row.key == name));
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
        match argument.as_str() {
            "--logs" => logs = Some(value()?.split(',').map(str::parse).collect::<Result<Vec<u32>, _>>()?),
            "--svg" => svg = Some(value()?),
            name if name == "sweep" || is_known(name) => names.push(argument),
            name => {
                eprintln!("{}", usage());
                std::process::exit(if name == "--help" { 0 } else { 2 });
            }
        }
    }
    rayon::ThreadPoolBuilder::new().num_threads(THREADS).build_global()?;
    flint::start(THREADS);

    let is_wanted = |name: &str| names.is_empty() || names.iter().any(|wanted| wanted == name);
    for (part, rows) in PARTS {
        let rows: Vec<&Row> = rows.iter().filter(|row| is_wanted(part) || is_wanted(row.key)).collect();
        if !rows.is_empty() {
            if part == "gpu" {
                println!("On {}\n", gpu::adapter());
            }
            print_table(&rows, logs.as_deref());
        }
    }
    if is_wanted("sweep") {
        let curves = sweep();
        svg.map_or(Ok(()), |path| plot::draw(&path, &curves))?;
    }
    Ok(())
}
