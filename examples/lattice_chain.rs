//! A chain of negacyclic products that never leaves the device: (a s + e) s - a, for a batch of polynomials in
//! Z_q[x] / (x^256 + 1), the ring of the signature scheme ML-DSA.
//!
//! With the argument `gpu` it uses any adapter, even a software one. polymul does not run in constant time, so keep real
//! secrets out of it.

use polymul::{Backend, Engine, Part};

const Q: u32 = 8_380_417;
const N: usize = 256;
const COUNT: usize = 512;

/// By the definition, in which x^N is -1.
fn product_plus(a: &[u32], b: &[u32], addend: impl Fn(usize) -> u32) -> Vec<u32> {
    let term = |k: usize| {
        let products = (0..N).map(|i| u64::from(a[i]) * u64::from(if i <= k { b[k - i] } else { Q - b[N + k - i] }));
        ((products.sum::<u64>() + u64::from(addend(k))) % u64::from(Q)) as u32
    };
    (0..N).map(term).collect()
}

fn main() -> polymul::Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    let uniform = Vec::from_iter((0..COUNT * N).map(|_| rng.u32(..Q)));
    let [secret, noise] = [(); 2].map(|()| Vec::from_iter((0..COUNT * N).map(|_| rng.u32(Q - 2..=Q + 2) % Q)));

    let backend = if std::env::args().any(|argument| argument == "gpu") { Backend::Gpu } else { Backend::Auto };
    let engine = Engine::builder().backend(backend).build()?;
    let ring = engine.ring_mod::<u32>(Q.into())?;
    let upload = |terms: &[u32]| ring.upload(terms)?.reshape(&[COUNT, N]);

    let (a, s, e) = (upload(&uniform)?, upload(&secret)?, upload(&noise)?);
    let t = a.multiply_part(&s, Part::Negacyclic(N))?.add(&e)?;
    let result = t.multiply_part(&s, Part::Negacyclic(N))?.sub(&a)?.to_vec()?;

    for row in (0..COUNT * N).step_by(N) {
        let [a, s, e, found] = [&uniform, &secret, &noise, &result].map(|terms| &terms[row..][..N]);
        assert_eq!(found, product_plus(&product_plus(a, s, |k| e[k]), s, |k| Q - a[k]));
    }

    let (stats, each) = (engine.take_stats(), size_of_val(&*result) as u64);
    if backend == Backend::Gpu || stats.backend == Backend::Gpu {
        assert_eq!((stats.uploaded_bytes, stats.waits, stats.host_steps), (3 * each, 1, 0));
        assert!(stats.read_bytes - each < each / 100);
        println!("{} bytes went up, and {} came back in one round trip", stats.uploaded_bytes, stats.read_bytes);
    }
    println!("{COUNT} chains modulo x^{N} + 1 and {Q} match the definition");
    Ok(())
}
