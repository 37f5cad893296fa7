//! The product of two ciphertexts of a BGV-like scheme, on the device from start to end: the tensor product, and the key
//! switch that brings its three parts back to two. The ring is Z_Q[x] / (x^N + 1), where Q is a product of four primes.
//!
//! With the argument `gpu` it uses any adapter, even a software one. The parameters are not secure, and polymul does not run
//! in constant time.

use polymul::{Backend, BigInt, Engine, Part, Result};

const N: usize = 1024;
const PRIMES: [u64; 4] = [0x3_ffff_ffff_c001, 0x3_ffff_fffc_c001, 0x3_ffff_ffef_4001, 0x3_ffff_ffe9_4001];
/// The modulus of the messages.
const T: i64 = 257;
const WRAP: Part = Part::Negacyclic(N);

fn main() -> Result<()> {
    let backend = if std::env::args().any(|argument| argument == "gpu") { Backend::Gpu } else { Backend::Auto };
    let engine = Engine::builder().backend(backend).build()?;
    let (rns, mut rng) = (engine.ring_rns(&PRIMES)?, fastrand::Rng::with_seed(1));
    let residues = |terms: &[i64]| rns.to_residues(&Vec::from_iter(terms.iter().map(|&term| BigInt::from(term))));
    let times = |a: &[u64], b: &[u64]| rns.product(a, b).part(WRAP).compute();

    let secret = residues(&Vec::from_iter((0..N).map(|_| rng.i64(-1..=1))))?;
    let messages = [(); 2].map(|()| Vec::from_iter((0..N).map(|_| rng.i64(0..T))));
    // A ciphertext (b, a) of m has b + a s = m + T e, for a small e.
    let mut encrypt = |message: &[u64]| -> Result<Vec<u64>> {
        let a = Vec::from_iter(PRIMES.iter().flat_map(|&prime| [prime; N]).map(|prime| rng.u64(..prime)));
        let noise = residues(&Vec::from_iter((0..N).map(|_| T * rng.i64(-3..=3))))?;
        Ok([rns.sub(&rns.add(message, &noise, 1)?, &times(&a, &secret)?, 1)?, a].concat())
    };
    let (x, y) = (encrypt(&residues(&messages[0])?)?, encrypt(&residues(&messages[1])?)?);
    // Row i of the key is a ciphertext of what is s^2 modulo prime i, and 0 modulo the others.
    let (square, mut key) = (times(&secret, &secret)?, Vec::new());
    for prime in 0..PRIMES.len() {
        key.extend(encrypt(&Vec::from_iter(
            square.iter().enumerate().map(|(index, &term)| if index / N == prime { term } else { 0 }),
        ))?);
    }

    engine.take_stats();
    let (x, y, key) = (rns.upload(&x, 2)?, rns.upload(&y, 2)?, rns.upload(&key, 2 * PRIMES.len())?);
    // The rows x0 y0, x0 y1, x1 y0 and x1 y1.
    let tensor = x.matmul(&y, [2, 1, 2], WRAP)?;
    let switched = tensor.slice(0, 3..4, 1)?.digits()?.matmul(&key, [1, PRIMES.len(), 2], WRAP)?;
    let sum = tensor.slice(0, 0..2, 1)?.add(&switched)?;
    let (b, a) = (sum.slice(0, 0..1, 1)?, sum.slice(0, 1..2, 1)?.add(&tensor.slice(0, 2..3, 1)?)?);
    let (b, a, stats) = (b.to_vec()?, a.to_vec()?, engine.take_stats());

    let decrypted = rns.to_centred_integers(&rns.add(&b, &times(&a, &secret)?, 1)?)?;
    for (k, found) in decrypted.iter().enumerate() {
        let products =
            (0..N).map(|i| messages[0][i] * if i <= k { messages[1][k - i] } else { -messages[1][N + k - i] });
        assert_eq!((found - products.sum::<i64>()) % T, BigInt::ZERO);
    }
    if backend == Backend::Gpu || stats.backend == Backend::Gpu {
        assert_eq!((stats.waits, stats.host_steps), (2, 0), "{stats:?}");
        println!("{} dispatches for all primes, and one round trip for each half of the result", stats.dispatches);
    }
    println!("the product of two ciphertexts decrypts to the product of their messages");
    Ok(())
}
