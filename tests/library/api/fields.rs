//! The fields of proof systems and lattice schemes, and moduli of any size.

use crate::support::*;
use polymul::{BigInt, BigUint, Error, Order, Part, U256};

const BN254: &str = "21888242871839275222246405745257275088548364400416034343698204186575808495617";

fn power_of_two(bits: u32) -> BigInt {
    BigInt::from(1) << bits
}

fn reduced(terms: &[BigInt], modulus: &BigInt) -> Vec<BigInt> {
    terms.iter().map(|term| (term % modulus + modulus) % modulus).collect()
}

fn big_terms(seed: u64, len: usize, bytes: usize) -> Vec<BigInt> {
    random(seed, len, |rng| BigInt::from_signed_bytes_le(&Vec::from_iter((0..bytes).map(|_| rng.u8(..)))))
}

/// Each of these fields would take a software adapter seconds to compile fused passes for.
fn engines() -> Named {
    cpu_and_gpu(polymul::Engine::builder().schedule(polymul::Schedule::PerStage))
}

/// The values of x are the points themselves, which FIPS 203 and FIPS 204 list in their appendices.
#[test]
fn the_transforms_of_ml_kem_and_ml_dsa() {
    for (name, engine) in engines() {
        // ML-KEM transforms the even and the odd terms apart, so x^2 plays the part of x.
        let (ring, mut f) = (engine.ring_mod::<u16>(3329).unwrap(), [0; 256]);
        (f[2], f[1]) = (1, 5);
        ring.ntt().columns(2).root(17 * 17).coset(17).order(Order::BitReversed).forward(&mut f).unwrap();
        assert_eq!(f[..12], [17, 5, 3329 - 17, 5, 2761, 5, 3329 - 2761, 5, 583, 5, 3329 - 583, 5], "{name}");
        f = std::array::from_fn(|degree| (degree == 1).into());
        ring.ntt().root(17).order(Order::BitReversed).forward(&mut f).unwrap();
        assert_eq!([f[0], f[2], f[4], f[6], f[8], f[10]], [1, 1729, 2580, 3289, 2642, 630], "{name}");

        let (ring, mut w) = (engine.ring_mod::<i32>(8_380_417).unwrap(), [0; 256]);
        w[1] = 1;
        ring.ntt().root(1753 * 1753).coset(1753).order(Order::BitReversed).forward(&mut w).unwrap();
        assert_eq!([w[0], w[1], w[2], w[4]], [1753, 8_380_417 - 1753, 6_444_997, 5_720_892], "{name}");
    }
}

#[test]
fn the_roots_of_plonky3_are_taken() {
    let fields = [(2_013_265_921u64, 0x1a42_7a41u64, 27), (0xffff_ffff_0000_0001, 1_753_635_133_440_165_772, 32)];
    for ((name, engine), (p, generator, log_order)) in
        engines().iter().flat_map(|engine| fields.map(|field| (engine, field)))
    {
        let root = BigUint::from(generator).modpow(&(1u64 << (log_order - 9)).into(), &p.into());
        let (x, point) = (random(1, 512, |rng| rng.u64(..p)), u64::try_from(&root).unwrap());
        let mut values = x.clone();
        engine.ring_mod(p.into()).unwrap().ntt().root(root).forward(&mut values).unwrap();
        assert_eq!(values[1], value_mod(&x, point, p.into()), "{name}");
    }
}

#[test]
fn refusals_say_which_lengths_work() {
    let ring = cpu().ring_mod::<u32>(3329).unwrap();
    let refusal = |ntt: polymul::Ntt<u32>, len: usize| {
        let mut terms = vec![4000; len];
        let error = ntt.forward(&mut terms).unwrap_err();
        assert!(error.is_bad_input() && terms == vec![4000; len]);
        error.to_string()
    };
    for (found, words) in [
        (refusal(ring.ntt().root(17), 128), "17 has order 256 modulo 3329, so it serves only the length 256"),
        (refusal(ring.ntt().root(1), 4), "powers of two up to 2^8"),
        (refusal(ring.ntt().root(3329), 4), "no root of unity"),
        (refusal(ring.ntt(), 512), "must divide 3328, and 512 does not; the powers of two that do go up to 2^8"),
        (refusal(ring.ntt().order(Order::BitReversed), 13), "power of two"),
        (refusal(ring.ntt().coset(-3329), 4), "coset"),
        (refusal(ring.ntt().columns(3), 4), "not 3 sequences"),
        (refusal(ring.ntt().rows(0), 4), "not 0 sequences"),
        (refusal(ring.ntt(), 0), "at least one point"),
        (refusal(cpu().ring::<u32>().ntt(), 4), "prime modulus"),
        (refusal(cpu().ring_mod(21).unwrap().ntt(), 4), "21 is not prime"),
    ] {
        assert!(found.contains(words), "{found}");
    }
    assert!(ring.ntt().extend(&[1, 2], 0).is_err() && ring.ntt().extend(&[1, 2], usize::MAX).is_err());
    assert!(ring.ntt().extend_into(&[1, 2], &mut [0; 5]).is_err() && ring.ntt().extend_into(&[], &mut []).is_err());
    let composite = cpu().ring_mod_big::<BigInt>((power_of_two(128) + 1u8).magnitude()).unwrap();
    assert!(composite.fft(&[1.into(), 2.into()]).unwrap_err().to_string().contains("not prime"));
    let bn254 = cpu().ring_mod_big::<U256>(&BN254.parse().unwrap()).unwrap();
    assert!(bn254.ntt().root(5).forward(&mut [U256::default(); 4]).unwrap_err().to_string().contains("up to 2^28"));
}

/// Odd and even, at each size where the arithmetic changes.
fn moduli() -> Vec<BigInt> {
    let ends =
        [64, 256, 1024, 8192].into_iter().flat_map(|bits| [-189, 0, 1, 2].map(|offset| power_of_two(bits) + offset));
    ends.chain([BN254.parse().unwrap()]).collect()
}

#[test]
fn products_sums_and_powers_modulo_anything() {
    for (modulus, (name, engine)) in
        moduli().iter().flat_map(|modulus| engines().into_iter().map(move |engine| (modulus, engine)))
    {
        let (ring, context) =
            (engine.ring_mod_big::<BigInt>(modulus.magnitude()).unwrap(), &format!("{name}: {modulus}"));
        let [a, b] = [1, 2].map(|seed| big_terms(seed, 24, modulus.bits() as usize / 8 + 3));
        let whole = naive(&a, &b);
        assert_same(&ring.multiply(&a, &b).unwrap(), &reduced(&whole, modulus), context);
        let wrapped = Vec::from_iter((0..24).map(|k| &whole[k] - whole.get(k + 24).unwrap_or(&BigInt::ZERO)));
        let prepared = ring.prepare(&b).unwrap();
        assert_same(
            &ring.product(&a, &prepared).part(Part::Negacyclic(24)).compute().unwrap(),
            &reduced(&wrapped, modulus),
            context,
        );
        let differences = Vec::from_iter(a.iter().zip(&b).map(|(x, y)| x - y));
        assert_same(&ring.sub(&a, &b).unwrap(), &reduced(&differences, modulus), context);
        assert_same(
            &ring.pow(&a[..2], 3).unwrap(),
            &reduced(&naive(&naive(&a[..2], &a[..2]), &a[..2]), modulus),
            context,
        );
        let from_roots = [&a[0] * &a[1], -&a[0] - &a[1], 1.into()];
        assert_same(&ring.from_roots(&a[..2]).unwrap(), &reduced(&from_roots, modulus), context);
    }
}

#[test]
fn the_algebra_that_divides_works_in_large_fields() {
    for p in [BN254.parse::<BigInt>().unwrap(), power_of_two(521) - 1, power_of_two(1279) - 1] {
        let (ring, [a, b]) =
            (cpu().ring_mod_big::<BigInt>(p.magnitude()).unwrap(), [1, 2].map(|seed| big_terms(seed, 40, 200)));
        let one = reduced(&naive(&a, &ring.inverse_series(&a, 40).unwrap())[..40], &p);
        assert!(one[0] == 1.into() && one[1..] == vec![BigInt::ZERO; 39]);
        let (quotient, remainder) = ring.div_rem(&a, &b[..9]).unwrap();
        assert_eq!(ring.add(&naive(&quotient, &b[..9]), &remainder).unwrap(), reduced(&a, &p));
        let values =
            Vec::from_iter(b.iter().map(|x| a.iter().rev().fold(BigInt::ZERO, |sum, term| (sum * x + term) % &p)));
        assert_eq!(ring.evaluate(&a, &b).unwrap(), reduced(&values, &p));
        assert_eq!(ring.interpolate(&b, &values).unwrap(), reduced(&a, &p));
    }
    let inverse = |modulus: BigInt| cpu().ring_mod_big::<BigInt>(modulus.magnitude())?.inverse_series(&[6.into()], 2);
    assert!(matches!(inverse(power_of_two(70)), Err(Error::NotInvertibleWide { .. })));
    assert!(inverse(power_of_two(9000) + 1).unwrap_err().to_string().contains("8192 bits"));
}

#[test]
fn machine_integers_take_moduli_that_they_hold() {
    let (p, minus_ones) = (i128::MAX as u128, vec![-1i128; 40_000]);
    let small = polymul::Engine::builder().backend(polymul::Backend::Cpu).memory_budget(1 << 20).build().unwrap();
    for engine in [cpu(), small] {
        let product = engine.ring_mod::<i128>(p).unwrap().multiply(&minus_ones, &[1; 30_000]).unwrap();
        assert!(product.into_iter().eq(trapezoid(40_000, 30_000).map(|term| i128::MAX - i128::from(term))));
    }
    assert!(cpu().ring_mod::<i128>(p + 2).is_err() && cpu().ring_mod::<u128>(u128::MAX).is_ok());
    assert!(cpu().ring_mod_big::<U256>((power_of_two(256) + 1u8).magnitude()).is_err());
    assert!(cpu().ring_mod_big::<U256>(&BigUint::ZERO).is_err());
    assert!(matches!(cpu().ring::<U256>().pow(&[U256([0, 0, 1, 0])], 2), Err(Error::Overflow { index: 0, .. })));
    let power = cpu().ring::<U256>().pow(&[U256([0, 1, 0, 0]), U256([0, 0, 2, 0])], 2);
    assert!(matches!(power, Err(Error::Overflow { index: 2, .. })));
}

#[test]
fn products_stay_in_montgomery_form() {
    fn check<T: polymul::Integer + Copy + Into<BigInt> + for<'a> TryFrom<&'a BigInt>>(p: BigInt) {
        let radix = power_of_two(8 * size_of::<T>() as u32);
        let scaled = |terms: &[BigInt]| -> Vec<T> {
            let terms = reduced(&Vec::from_iter(terms.iter().map(|term| term * &radix)), &p);
            terms.iter().map(|term| T::try_from(term).ok().unwrap()).collect()
        };
        let ([a, b], ring) =
            ([1, 2].map(|seed| big_terms(seed, 50, 40)), cpu().ring_mod_big::<T>(p.magnitude()).unwrap());
        assert_eq!(ring.product(&scaled(&a), &scaled(&b)).montgomery().compute().unwrap(), scaled(&naive(&a, &b)));
    }
    check::<u32>(2_013_265_921.into());
    check::<u64>(2_013_265_921.into());
    check::<u128>(power_of_two(127) - 1);
    check::<U256>(BN254.parse().unwrap());
    assert!(cpu().ring_mod::<u32>(8).unwrap().product(&[1], &[1]).montgomery().compute().is_err());
    assert!(cpu().ring_mod::<u8>(7).unwrap().product(&[1], &[1]).montgomery().compute().is_err());
}
