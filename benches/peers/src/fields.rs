//! The fields of proof systems and lattice schemes, against Plonky3, arkworks, tfhe-ntt and FLINT.

use crate::flint::Residues;
use crate::inputs::{cpu, operands};
use crate::race::{OURS, Times, race};
use polymul::{Integer, Order, Part, Ring, U256};
use polymul_native_peers::plonky3::{Field, Work};
use polymul_native_peers::{Peer, arkworks, tfhe};

const COLUMNS: usize = 32;
const NEGACYCLIC_TERMS: usize = 1 << 21;

pub trait Word: Integer + Copy + Into<u64> + TryFrom<u64> {}
impl<T: Integer + Copy + Into<u64> + TryFrom<u64>> Word for T {}

pub fn widened<T: Word>(values: &[T]) -> Vec<u64> {
    values.iter().map(|&value| value.into()).collect()
}

fn residues<T: Word>(prime: u64, len: usize) -> (Ring<T>, [Vec<T>; 2]) {
    (cpu().ring_mod(prime.into()).unwrap(), operands(len, |rng| T::try_from(rng.u64(..prime)).ok().unwrap()))
}

/// Each peer's result must start with ours.
pub fn against(name: &'static str, mut peers: Vec<Peer>, result: &[u64], ours: &mut dyn FnMut()) -> Times {
    let mut runners: Vec<(_, &mut dyn FnMut())> = vec![(OURS, ours)];
    for peer in &mut peers {
        assert!(std::mem::take(&mut peer.result).starts_with(result), "{name} has another result");
        runners.push((name, &mut *peer.run));
    }
    race(&mut runners)
}

pub fn product<T: Word>(field: Field, len: usize) -> Times {
    let (ring, [a, b]) = residues::<T>(field.prime, len);
    let (mut ours, [wide_a, wide_b], mut flints) =
        (ring.multiply(&a, &b).unwrap(), [&a, &b].map(|x| widened(x)), vec![0; 2 * len - 1]);
    let (mut peers, flint) = ((field.peers)(Work::Product([&wide_a, &wide_b])), Residues::new(field.prime));
    let mut by_flint = || flint.multiply(&wide_a, &wide_b, &mut flints);
    assert!(peers.iter().all(|peer| peer.result.starts_with(&widened(&ours))));
    let mut run = || ring.product(&a, &b).compute_into(&mut ours).unwrap();
    let mut runners: Vec<(_, &mut dyn FnMut())> = vec![(OURS, &mut run), ("FLINT", &mut by_flint)];
    runners.extend(peers.iter_mut().map(|peer| ("Plonky3", &mut *peer.run as &mut dyn FnMut())));
    let times = race(&mut runners);
    assert!(widened(&ours) == flints);
    times
}

pub fn transform<T: Word>(field: Field, len: usize) -> Times {
    let (ring, [mut terms, _]) = residues::<T>(field.prime, len);
    let (peers, root) = ((field.peers)(Work::Transform(&widened(&terms))), (field.root)(len));
    ring.ntt().root(root).forward(&mut terms).unwrap();
    against("Plonky3", peers, &widened(&terms), &mut || ring.ntt().root(root).forward(&mut terms).unwrap())
}

pub fn extension<T: Word>(field: Field, rows: usize) -> Times {
    let (ring, [terms, _]) = residues::<T>(field.prime, rows * COLUMNS);
    let ntt = ring.ntt().columns(COLUMNS).root((field.root)(2 * rows)).coset(field.generator).order(Order::BitReversed);
    let (peers, mut out) = ((field.peers)(Work::Extension(&widened(&terms), COLUMNS)), ntt.extend(&terms, 2).unwrap());
    against("Plonky3", peers, &widened(&out), &mut || ntt.extend_into(&terms, &mut out).unwrap())
}

pub fn negacyclic<T: Word>(prime: u64, len: usize) -> Times {
    let (ring, [a, b]) = residues::<T>(prime, NEGACYCLIC_TERMS);
    let product = || ring.product(&a, &b).batch(NEGACYCLIC_TERMS / len).part(Part::Negacyclic(len));
    let peer = if size_of::<T>() == 4 { tfhe::negacyclic32 } else { tfhe::negacyclic64 };
    let (peer, mut out) = (peer(&[prime], len, [&widened(&a), &widened(&b)]), product().compute().unwrap());
    against("tfhe-ntt", vec![peer], &widened(&out), &mut || product().compute_into(&mut out).unwrap())
}

fn bn254(len: usize) -> (Ring<U256>, [Vec<U256>; 2]) {
    let terms = operands(len, |rng| U256([rng.u64(..), rng.u64(..), rng.u64(..), rng.u64(..arkworks::MODULUS[3])]));
    (cpu().ring_mod_big(&U256(arkworks::MODULUS).into()).unwrap(), terms)
}

/// Ours is timed in Montgomery form, as arkworks's memory would be.
pub fn bn254_product(len: usize) -> Times {
    let (ring, [a, b]) = bn254(len);
    let (peer, mut out) =
        (arkworks::product([&a, &b].map(|terms| bytemuck::cast_slice(terms))), ring.multiply(&a, &b).unwrap());
    let result = bytemuck::pod_collect_to_vec(&out);
    against("arkworks", vec![peer], &result, &mut || ring.product(&a, &b).montgomery().compute_into(&mut out).unwrap())
}

pub fn bn254_transform(len: usize) -> Times {
    let (ring, [mut terms, _]) = bn254(len);
    let peer = arkworks::transform(bytemuck::cast_slice(&terms));
    ring.ntt().forward(&mut terms).unwrap();
    against("arkworks", vec![peer], &bytemuck::pod_collect_to_vec(&terms), &mut || {
        ring.ntt().forward(&mut terms).unwrap()
    })
}
