//! Sums of products, residue number systems, an extension field and GF(2).

use crate::fields::{against, widened};
use crate::inputs::{cpu, operands};
use crate::race::{OURS, Times, race};
use crate::{flint, gf2x};
use polymul::{FieldElement, Operand, Part};
use polymul_native_peers::{plonky3, tfhe};

const PAIRS: usize = 16;

/// Against our own products and sums, modulo a prime of 60 bits.
pub fn dot(is_prepared: bool, len: usize) -> Times {
    const PRIME: u64 = 1_152_921_504_606_584_833;
    let (ring, [a, b]) = (cpu().ring_mod::<u64>(PRIME.into()).unwrap(), operands(PAIRS * len, |rng| rng.u64(..PRIME)));
    let (prepared, part) = (ring.prepare(&b).unwrap(), || Part::Negacyclic(len));
    let (mut ours, mut products, mut sums) = (vec![0; len], vec![0; PAIRS * len], [Vec::new(), Vec::new()]);
    let second = || if is_prepared { Operand::from(&prepared) } else { Operand::from(&b) };
    let [in_batch, one_by_one] = &mut sums;
    let times = race(&mut [
        (OURS, &mut || ring.dot(&a, second(), PAIRS).part(part()).compute_into(&mut ours).unwrap()),
        ("one batch, and sums", &mut || {
            ring.product(&a, &b).batch(PAIRS).part(part()).compute_into(&mut products).unwrap();
            *in_batch = products.chunks(len).fold(Vec::new(), |sum, product| ring.add(&sum, product).unwrap());
        }),
        ("separate products and sums", &mut || {
            let products =
                a.chunks(len).zip(b.chunks(len)).map(|(a, b)| ring.product(a, b).part(part()).compute().unwrap());
            *one_by_one = products.reduce(|sum, product| ring.add(&sum, &product).unwrap()).unwrap();
        }),
    ]);
    assert!(sums.iter().all(|sum| *sum == ours));
    times
}

pub fn primes(len: usize) -> Times {
    let below = |index: u64| {
        let candidates =
            (1..(1u64 << (50 + index * 2 / 3)) / (2 * len as u64)).rev().map(|high| high * 2 * len as u64 + 1);
        candidates.filter(|&p| tfhe_ntt::prime::is_prime64(p)).nth(index as usize).unwrap()
    };
    let primes = Vec::from_iter((0..16).map(below));
    let (rns, [a, b]) =
        (cpu().ring_rns(&primes).unwrap(), operands(primes.len() * len, |rng| rng.u64(..primes[0] / 2)));
    let product = || rns.product(&a, &b).part(Part::Negacyclic(len));
    let mut out = product().compute().unwrap();
    against("tfhe-ntt", vec![tfhe::negacyclic64(&primes, len, [&a, &b])], &out.clone(), &mut || {
        product().compute_into(&mut out).unwrap()
    })
}

pub fn quartic(len: usize) -> Times {
    let p = plonky3::babybear().prime;
    let (ring, [a, b]) = (
        cpu().ring_field::<FieldElement<u32, 4>>(p, &[-11, 0, 0, 0, 1]).unwrap(),
        operands(4 * len, |rng| rng.u32(1..p as u32)),
    );
    let (product, wide) =
        (|| ring.product(bytemuck::cast_slice(&a), bytemuck::cast_slice(&b)), [widened(&a), widened(&b)]);
    let (mut out, mut peers, mut times) =
        (product().compute().unwrap(), plonky3::quartic([&wide[0], &wide[1]]), Times(Vec::new()));
    let result = widened::<u32>(bytemuck::cast_slice(&out));
    assert!(peers.iter().all(|peer| peer.result.starts_with(&result)));
    let flints = flint::with_field_product(p, &[p - 11, 0, 0, 0, 1], [&wide[0], &wide[1]], &mut |by_flint| {
        let mut ours = || product().compute_into(&mut out).unwrap();
        let mut runners: Vec<(_, &mut dyn FnMut())> = vec![(OURS, &mut ours), ("FLINT", by_flint)];
        runners.extend(peers.iter_mut().map(|peer| ("Plonky3", &mut *peer.run as &mut dyn FnMut())));
        times = race(&mut runners);
    });
    assert!(flints == result);
    times
}

/// gf2x has no threads.
pub fn packed(bits: usize) -> Times {
    let (engine, [a, b]) = (cpu(), operands(bits / 64, |rng| rng.u64(..)));
    let [mut ours, mut theirs] = [(); 2].map(|()| vec![0; 2 * a.len()]);
    let times = race(&mut [
        (OURS, &mut || engine.packed_product(&a, &b).compute_into(&mut ours).unwrap()),
        ("gf2x", &mut || gf2x::multiply(&a, &b, &mut theirs)),
    ]);
    assert!(ours == theirs);
    times
}
