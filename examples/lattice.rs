//! A batch of products in Z_q[x] / (x^256 + 1), the ring of the signature scheme ML-DSA.
//!
//! polymul does not run in constant time, so keep real secrets out of it.

use polymul::{Engine, Part};

const Q: i32 = 8_380_417;
const N: usize = 256;
const COUNT: usize = 4096;

fn main() -> polymul::Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    let uniform: Vec<i32> = (0..COUNT * N).map(|_| rng.i32(0..Q)).collect();
    let small: Vec<i32> = (0..COUNT * N).map(|_| rng.i32(-2..=2)).collect();

    let ring = Engine::default().ring_mod::<i32>(Q as u128)?;
    let products = ring.product(&uniform, &small).batch(COUNT).part(Part::Negacyclic(N)).compute()?;

    // By the definition, in which x^256 is -1.
    for ((a, s), product) in uniform.chunks(N).zip(small.chunks(N)).zip(products.chunks(N)) {
        for (k, &term) in product.iter().enumerate() {
            let sum: i64 = (0..N).map(|i| i64::from(a[i] * if i <= k { s[k - i] } else { -s[N + k - i] })).sum();
            assert_eq!(i64::from(term), sum.rem_euclid(Q.into()));
        }
    }
    println!("{COUNT} products modulo x^{N} + 1 and {Q} match the definition");
    Ok(())
}
