//! Ramanujan's tau(n) up to a million: the coefficients of x times the product of (1 - x^k)^24 over all k.

use polymul::{Engine, Part};

const TERMS: usize = 1_000_000;

fn main() -> polymul::Result<()> {
    // By Jacobi's identity, the product of (1 - x^k)^3 is the sum of (-1)^m (2m + 1) x^(m (m + 1) / 2).
    let mut series = vec![0i128; TERMS];
    for m in (0..).take_while(|m| m * (m + 1) / 2 < TERMS) {
        series[m * (m + 1) / 2] = (2 * m as i128 + 1) * if m % 2 == 0 { 1 } else { -1 };
    }
    let ring = Engine::default().ring::<i128>();
    for _ in 0..3 {
        series = ring.product(&series, &series).part(Part::Window(0..TERMS)).compute()?;
    }
    let tau = |n: usize| series[n - 1];

    assert_eq!(tau(2), -24);
    assert_eq!(tau(1000), -30_328_412_970_240_000);
    // The function is multiplicative.
    assert_eq!(tau(TERMS), tau(64) * tau(15_625));
    for n in [2, 1000, TERMS] {
        println!("tau({n}) = {}", tau(n));
    }
    Ok(())
}
