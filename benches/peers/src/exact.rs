//! Exact work on the CPU, against FLINT, GMP and tfhe-ntt.

use crate::flint::{self, Integers, Residues};
use crate::inputs::{FRIENDLY, cpu, operands};
use crate::race::{OURS, Times, race};
use polymul::{Backend, BigInt, Coefficient, Engine, Integer};
use tfhe_ntt::prime32::Plan;

/// tfhe-ntt needs roots of order four times the operands' length. This prime has them where [`FRIENDLY`] does not.
const LONGER_PRIME: u32 = 469_762_049;

fn widened<T: Copy + Into<u64>>(values: &[T]) -> Vec<u64> {
    values.iter().map(|&value| value.into()).collect()
}

pub fn residues<T: Integer + Copy + Into<u64> + TryFrom<u64>>(modulus: u64, len: usize) -> Times {
    let (ring, theirs) = (cpu().ring_mod::<T>(modulus.into()).unwrap(), Residues::new(modulus));
    let [a, b] = operands(len, |rng| T::try_from(rng.u64(..modulus)).ok().unwrap());
    let (wide_a, wide_b) = (widened(&a), widened(&b));
    let (mut ours, mut flints) = (vec![T::zero(); 2 * len - 1], vec![0; 2 * len - 1]);
    let times = race(&mut [
        (OURS, &mut || ring.product(&a, &b).compute_into(&mut ours).unwrap()),
        ("FLINT", &mut || theirs.multiply(&wide_a, &wide_b, &mut flints)),
    ]);
    assert!(widened(&ours) == flints);
    times
}

pub fn against_tfhe(threads: usize, len: usize) -> Times {
    let plan = Plan::try_new(2 * len, FRIENDLY).or_else(|| Plan::try_new(2 * len, LONGER_PRIME)).unwrap();
    let engine = if threads == 1 { Engine::builder().backend(Backend::Cpu).threads(1).build().unwrap() } else { cpu() };
    let (ring, [a, b]) =
        (engine.ring_mod(plan.modulus().into()).unwrap(), operands(len, |rng| rng.u32(..plan.modulus())));
    let transform = |terms: &[u32], points: &mut [u32]| {
        points[..len].copy_from_slice(terms);
        points[len..].fill(0);
        plan.fwd(points);
    };
    let by_tfhe = |threaded: bool, [first, second]: &mut [Vec<u32>; 2]| {
        if threaded {
            rayon::join(|| transform(&a, first), || transform(&b, second));
        } else {
            transform(&a, first);
            transform(&b, second);
        }
        plan.mul_assign_normalize(first, second);
        plan.inv(first);
    };
    let (mut ours, [mut alone, mut shared]) =
        (vec![0; 2 * len - 1], [(); 2].map(|()| [(); 2].map(|()| vec![0; 2 * len])));
    let runners: &mut [(_, &mut dyn FnMut())] = &mut [
        (OURS, &mut || ring.product(&a, &b).compute_into(&mut ours).unwrap()),
        ("tfhe-ntt", &mut || by_tfhe(false, &mut alone)),
        ("tfhe-ntt", &mut || by_tfhe(true, &mut shared)),
    ];
    let times = race(&mut runners[..if threads == 1 { 2 } else { 3 }]);
    assert!(ours == alone[0][..ours.len()]);
    times
}

/// Signed coefficients of `bits` bits.
pub fn integers<T: Coefficient + Into<BigInt> + TryFrom<BigInt>>(bits: usize, len: usize) -> Times {
    let ring = cpu().ring::<T>();
    let [a, b] = operands(len, |rng| {
        let bytes: Vec<u8> = (0..bits / 8).map(|_| rng.u8(..)).collect();
        T::try_from(BigInt::from_signed_bytes_le(&bytes)).ok().unwrap()
    });
    let convert = |values: &[T]| Integers::new(values.iter().cloned().map(Into::into));
    let (their_a, their_b) = (convert(&a), convert(&b));
    let (mut ours, mut flints) = (vec![T::zero(); 2 * len - 1], Integers::zeros(2 * len - 1));
    let times = race(&mut [
        (OURS, &mut || ring.product(&a, &b).compute_into(&mut ours).unwrap()),
        ("FLINT", &mut || their_a.multiply(&their_b, &mut flints)),
    ]);
    assert!(convert(&ours).equals(&flints));
    times
}

pub fn limbs(len: usize) -> Times {
    let (engine, [a, b]) = (cpu(), operands(len, |rng| rng.u64(..)));
    let [mut ours, mut flints, mut gmps] = [(); 3].map(|()| vec![0; 2 * len]);
    let times = race(&mut [
        (OURS, &mut || ours = engine.multiply_limbs(&a, &b).unwrap()),
        ("FLINT", &mut || flint::multiply_limbs(&a, &b, &mut flints)),
        ("GMP", &mut || flint::gmp_multiply_limbs(&a, &b, &mut gmps)),
    ]);
    assert!(ours == flints && ours == gmps);
    times
}

/// Our product modulo [`FRIENDLY`] with a prepared operand, against our plain one.
pub fn prepared(len: usize) -> Times {
    let (ring, [a, b]) = (cpu().ring_mod(FRIENDLY.into()).unwrap(), operands(len, |rng| rng.u32(..FRIENDLY)));
    let (prepared, [mut ours, mut plain]) = (ring.prepare(&b).unwrap(), [(); 2].map(|()| vec![0; 2 * len - 1]));
    let times = race(&mut [
        (OURS, &mut || ring.product(&a, &prepared).compute_into(&mut ours).unwrap()),
        ("a plain product", &mut || ring.product(&a, &b).compute_into(&mut plain).unwrap()),
    ]);
    assert!(ours == plain);
    times
}

/// Our product modulo [`FRIENDLY`], against our longer ones.
pub fn cliffs(len: usize) -> Times {
    let (ring, [a, b]) = (cpu().ring_mod(FRIENDLY.into()).unwrap(), operands(2 * len, |rng| rng.u32(..FRIENDLY)));
    let mut outs = [len, len + 1, len + len / 2].map(|len| vec![0; 2 * len - 1]);
    let multiply = |out: &mut [u32]| {
        let len = out.len().div_ceil(2);
        ring.product(&a[..len], &b[..len]).compute_into(out).unwrap();
    };
    let [plain, past, halfway] = &mut outs;
    let times = race(&mut [
        (OURS, &mut || multiply(plain)),
        ("one more term", &mut || multiply(past)),
        ("1.5 times the terms", &mut || multiply(halfway)),
    ]);
    assert!(outs.iter().all(|out| out[..len] == outs[0][..len]));
    times
}
