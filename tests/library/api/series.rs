//! Series, shifts, common divisors and residues by a polynomial, modulo a number, by their defining equations.

use crate::support::*;
use polymul::{BigUint, Engine, Part, Ring};

const PRIME: u128 = FRIENDLY as u128;
/// Around the short factors, Euclid's steps, the first transforms, the threads and the steps that a GPU takes.
const LENS: [usize; 14] = [1, 2, 3, 6, 7, 8, 33, 64, 65, 256, 257, 1000, 4097, 20_000];

/// Calls `check` with rings, their moduli and lengths: many on the CPU, and fewer on the others.
fn for_each_case(check: impl Fn(&Ring<u64>, u128, usize, &str)) {
    let moduli = [PRIME, 1_000_000_007, 15 << 27 | 1, (1 << 64) - 59];
    let on_cpu = moduli.into_iter().flat_map(|modulus| LENS.map(|len| ("cpu".into(), cpu(), modulus, len)));
    // The second and third modulus are held in one word, as the first is.
    let on_cpu = on_cpu.filter(|(_, _, modulus, len)| *len < 20_000 || !moduli[1..3].contains(modulus) || is_soak());
    let others = main_engines().into_iter().skip(1).flat_map(|(name, engine)| {
        [(PRIME, 7), (PRIME, 4200), (moduli[1], 100)].map(|(modulus, len)| (name.clone(), engine.clone(), modulus, len))
    });
    for (name, engine, modulus, len) in on_cpu.chain(others).chain([("reference".into(), reference(), PRIME, 150)]) {
        check(&engine.ring_mod(modulus).unwrap(), modulus, len, &format!("{name}, {len} terms modulo {modulus}"));
    }
}

fn residues(seed: u64, len: usize, modulus: u128) -> Vec<u64> {
    random(seed, len, |rng| rng.u128(1..modulus) as u64)
}

/// Products are tested apart, so the CPU's serve as the oracle here.
fn oracle(modulus: u128) -> Ring<u64> {
    static ENGINE: std::sync::LazyLock<Engine> = std::sync::LazyLock::new(cpu);
    ENGINE.ring_mod(modulus).unwrap()
}

fn low_product(a: &[u64], b: &[u64], len: usize, modulus: u128) -> Vec<u64> {
    oracle(modulus).product(a, b).part(Part::Window(0..len)).compute().unwrap()
}

fn derivative(p: &[u64], modulus: u128) -> Vec<u64> {
    (0..).zip(p).skip(1).map(|(degree, &term)| (degree * u128::from(term) % modulus) as u64).collect()
}

#[test]
fn exponentials_logarithms_roots_and_powers_solve_their_equations() {
    for_each_case(|ring, modulus, len, name| {
        let times = |a: &[u64], b: &[u64]| low_product(a, b, len - 1, modulus);
        let p = [vec![0], residues(1, len - 1, modulus)].concat();
        let exponential = ring.exp_series(&p, len).unwrap();
        assert_eq!(exponential[0], 1, "{name}");
        assert_same(&derivative(&exponential, modulus), &times(&derivative(&p, modulus), &exponential), name);
        assert_same(&ring.log_series(&exponential, len).unwrap(), &p, name);

        let root = [vec![0, 5], residues(2, len, modulus)].concat();
        assert_same(&ring.sqrt_series(&low_product(&root, &root, len + 1, modulus), len).unwrap(), &root[..len], name);

        // p (p^k)' = k p' p^k, on both sides of the change from squaring to the logarithm.
        let p = [vec![1], residues(3, len / 2, modulus)].concat();
        for exponent in [BigUint::from(31u8), 32u8.into(), BigUint::from(3u8).pow(99)] {
            let (power, k) = (ring.pow_series(&p, &exponent, len).unwrap(), (&exponent % modulus).try_into().unwrap());
            let right = times(&[k], &times(&derivative(&p, modulus), &power));
            assert_eq!(power[0], 1, "{name}");
            assert_same(&times(&p, &derivative(&power, modulus)), &right, name);
        }
    });
}

#[test]
fn shifts_divisors_and_remainders_have_the_right_values() {
    for_each_case(|ring, modulus, len, name| {
        let (value, oracle) = (|p: &[u64], point| value_mod(p, point, modulus), oracle(modulus));
        let [a, b, common] =
            [(4, len), (5, len - len / 5), (6, len / 3)].map(|(seed, len)| residues(seed, len, modulus));
        assert_eq!(value(&ring.shift(&a, &UNIT).unwrap(), 12_345), value(&a, UNIT + 12_345), "{name}");

        let common = [common, vec![1]].concat();
        let [left, right] = [&a, &b].map(|p| oracle.multiply(p, &common).unwrap());
        let (g, s, t) = ring.extended_gcd(&left, &right).unwrap();
        assert_same(&g, &common, name);
        assert_same(&ring.gcd(&right, &left).unwrap(), &common, name);
        let sum = oracle.add(&oracle.multiply(&s, &left).unwrap(), &oracle.multiply(&t, &right).unwrap()).unwrap();
        assert!(value(&sum, UNIT) == value(&g, UNIT) && s.len() <= b.len() && t.len() <= a.len(), "{name}");

        // A remainder has the dividend's values at the divisor's roots.
        let roots = distinct(len, modulus);
        let modulo = ring.modulo(&oracle.from_roots(&roots).unwrap()).unwrap();
        let (product, power) = (modulo.multiply(&a, &left).unwrap(), modulo.pow(&right, &11u8.into()).unwrap());
        assert_eq!((product.len(), power.len()), (len, len), "{name}");
        for root in [roots[len / 2], roots[len - 1]] {
            let big = |p: &[u64]| BigUint::from(value(p, root));
            assert_eq!([big(&product), big(&power)], [big(&a) * big(&left), big(&right).pow(11)].map(|x| x % modulus));
        }
    });
}

#[test]
fn leading_zeros_and_small_characteristics() {
    let (ring, huge) = (cpu().ring_mod::<u32>(7).unwrap(), BigUint::from(7u8).pow(40));
    assert_eq!(ring.pow_series(&[0, 7, 1, 1], &2u8.into(), 6).unwrap(), [0, 0, 0, 0, 1, 2]);
    assert_eq!(ring.pow_series(&[0, 1], &huge, 3).unwrap(), [0; 3]);
    assert_eq!(ring.pow_series(&[], &0u8.into(), 2).unwrap(), [1, 0]);
    assert_eq!(ring.sqrt_series(&[0, 14], 2).unwrap(), [0, 0]);
    // Frobenius, past the characteristic.
    let frobenius = ring.pow_series(&[3, 1], &(huge + 49u8), 51).unwrap();
    assert_eq!(
        frobenius,
        Vec::from_iter(
            (0..51).map(|degree| [(0, 2), (49, 3)].iter().find(|term| term.0 == degree).map_or(0, |term| term.1))
        )
    );
    assert_eq!(ring.shift(&[0, 0, 0, 0, 0, 0, 0, 1], &2).unwrap(), [2, 0, 0, 0, 0, 0, 0, 1]);
    // The longest exponential that there is: 6! is -1.
    assert_eq!(ring.exp_series(&[0, 1], 7).unwrap(), [1, 1, 4, 6, 5, 1, 6]);
    assert_eq!((ring.gcd(&[], &[7]).unwrap(), ring.gcd(&[0], &[2, 4]).unwrap()), (vec![], vec![4, 1]));
}
