//! Work that takes linear time, against plain loops over the types of Plonky3 and arkworks.

use crate::fields::{against, widened};
use crate::inputs::{cpu, operands};
use crate::race::Times;
use polymul::{Integer, Ring, U256};
use polymul_native_peers::Peer;
use polymul_native_peers::loops::{self, Work};
use std::hint::black_box;

const BABYBEAR: u32 = 2_013_265_921;

fn compare<T: Integer>(
    (ring, one): (Ring<T>, T),
    work: Work,
    [a, b]: &[Vec<T>; 2],
    peer: fn(Work, [&[u64]; 2]) -> Peer,
    limbs: fn(&[T]) -> Vec<u64>,
) -> Times {
    let (degree, constant) = if let Work::DivideVanishing(degree) = work { (degree, &one) } else { (1, &b[0]) };
    let mut divisor = ring.sub(&vec![T::zero(); degree], std::slice::from_ref(constant)).unwrap();
    divisor.push(one.clone());
    let alone = |terms| (terms, Vec::new());
    let run = || match work {
        Work::Sum => ring.add(a, b).map(alone),
        Work::Scale => ring.scale(a, &b[0]).map(alone),
        Work::Pointwise => ring.pointwise(a, b).map(alone),
        Work::Invert => ring.batch_inverse(a).map(alone),
        Work::Evaluate => ring.evaluate(a, &b[..1]).map(alone),
        Work::DivideLinear | Work::DivideVanishing(_) => ring.div_rem(a, &divisor),
    };
    let (result, remainder) = run().unwrap();
    let peers = vec![peer(work, [&limbs(a), &limbs(b)])];
    against("a plain loop", peers, &limbs(&[remainder, result].concat()), &mut || drop(black_box(run())))
}

pub fn babybear(work: Work, len: usize) -> Times {
    let terms = operands(len, |rng| rng.u32(1..BABYBEAR));
    compare((cpu().ring_mod(BABYBEAR.into()).unwrap(), 1), work, &terms, loops::babybear, widened)
}

pub fn bls12_381(work: Work, len: usize) -> Times {
    let terms = operands(len, |rng| U256([rng.u64(1..), rng.u64(..), rng.u64(..), rng.u64(..loops::BLS12_381[3])]));
    let ring = cpu().ring_mod_big(&U256(loops::BLS12_381).into()).unwrap();
    compare((ring, U256::from(1)), work, &terms, loops::bls12_381, bytemuck::pod_collect_to_vec)
}
