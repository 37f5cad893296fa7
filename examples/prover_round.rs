//! One round of a STARK prover that never leaves the device: extend a matrix onto a coset, combine its constraints, divide
//! by the vanishing polynomial, fold the quotient, and open it at a point.
//!
//! With the argument `gpu` it uses any adapter, even a software one.

use polymul::{Backend, Engine, Transform};

/// BabyBear, and a generator of its multiplicative group.
const P: u64 = 15 << 27 | 1;
const GENERATOR: u64 = 31;
const ROWS: usize = 1 << 13;
/// Each has three columns, of which the third is the product of the others.
const CONSTRAINTS: usize = 8;
const COLUMNS: usize = 3 * CONSTRAINTS;

fn power(base: u64, exponent: u64) -> u64 {
    (0..64).rev().fold(1, |x, bit| x * x % P * if exponent >> bit & 1 == 1 { base } else { 1 } % P)
}

fn divide(x: u64, y: u64) -> u64 {
    x % P * power(y % P, P - 2) % P
}

fn main() -> polymul::Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    let triple = |_| {
        let [a, b] = [(); 2].map(|()| rng.u64(..P));
        [a, b, a * b % P].map(|term| term as u32)
    };
    let trace = Vec::from_iter((0..ROWS * CONSTRAINTS).flat_map(triple));
    let (weights, [beta, z]) = ([(); CONSTRAINTS].map(|()| rng.u32(..P as u32)), [(); 2].map(|()| rng.u64(1..P)));
    let root = power(GENERATOR, (P - 1) / (2 * ROWS as u64));
    // On the coset, x^ROWS - 1 alternates between two values.
    let vanishing = [1, P - 1].map(|sign| ((sign * power(GENERATOR, ROWS as u64) - 1) % P) as u32);

    let backend = if std::env::args().any(|argument| argument == "gpu") { Backend::Gpu } else { Backend::Auto };
    let engine = Engine::builder().backend(backend).build()?;
    let ring = engine.ring_mod::<u32>(P.into())?;
    let on_coset = |transform: Transform| transform.axis(0).root(root).coset(GENERATOR);

    let extended = ring.upload(&trace)?.reshape(&[ROWS, COLUMNS])?.transform(&on_coset(Transform::extend(2)))?;
    let every_third = |first| extended.slice(1, first..COLUMNS, 3);
    let combined = every_third(0)?.pointwise(&every_third(1)?)?.sub(&every_third(2)?)?.combine(&weights, 1)?;
    let quotient = combined.reshape(&[ROWS, 2])?.pointwise(&ring.upload(&vanishing)?.batch_inverse()?)?;
    let coefficients = quotient.reshape(&[2 * ROWS])?.transform(&on_coset(Transform::inverse()))?;
    let folded = coefficients.reshape(&[ROWS, 2])?.combine(&[1, beta as u32], 1)?;
    let opening = folded.evaluate(&[(z * z % P) as u32], 0)?.to_vec()?;

    // What a verifier would expect, from the trace alone and by the barycentric formula.
    let quotient_at = |x: u64| {
        let (vanishing, mut values) = (power(x, ROWS as u64) + P - 1, [0; COLUMNS]);
        for (index, row) in (0..).zip(trace.chunks(COLUMNS)) {
            let node = power(root, 2 * index);
            let weight = divide(vanishing * node, (x + P - node) * ROWS as u64);
            values.iter_mut().zip(row).for_each(|(sum, &term)| *sum = (*sum + weight * u64::from(term)) % P);
        }
        let weighted = |(abc, weight): (&[u64], u32)| (abc[0] * abc[1] + P - abc[2]) % P * u64::from(weight) % P;
        divide(values.chunks(3).zip(weights).map(weighted).sum(), vanishing)
    };
    let [plus, minus] = [z, P - z].map(quotient_at);
    assert_eq!(opening, [((divide(plus + minus, 2) + beta * divide(plus + P - minus, 2 * z)) % P) as u32]);

    let (stats, data) = (engine.take_stats(), size_of_val(&*trace) as u64);
    if backend == Backend::Gpu || stats.backend == Backend::Gpu {
        // The other inputs are the vanishing polynomial and the two lists of weights.
        assert_eq!((stats.uploaded_bytes, stats.waits, stats.host_steps), (data + 4 * (4 + CONSTRAINTS as u64), 1, 0));
        assert!(stats.read_bytes < data / 100);
        println!("{} bytes went up, and {} came back in one round trip", stats.uploaded_bytes, stats.read_bytes);
    }
    println!("the opening of {ROWS} rows of {COLUMNS} columns is what the verifier expects");
    Ok(())
}
