//! Negacyclic batches, shared among the threads.

use crate::Peer;
use rayon::prelude::*;
use tfhe_ntt::prime64::Plan;

pub fn negacyclic(prime: u64, len: usize, [a, b]: [Vec<u64>; 2]) -> Peer {
    let (plan, mut out) = (Plan::try_new(len, prime).unwrap(), vec![0; a.len()]);
    let multiply = move |out: &mut [u64]| {
        let items = out.par_chunks_mut(len).zip(a.par_chunks(len).zip(b.par_chunks(len)));
        items.for_each_init(
            || vec![0; len],
            |other, (out, (a, b))| {
                for (points, terms) in [(&mut *out, a), (&mut **other, b)] {
                    points.copy_from_slice(terms);
                    plan.fwd(points);
                }
                plan.mul_assign_normalize(out, other);
                plan.inv(out);
            },
        );
    };
    multiply(&mut out);
    Peer { result: out.clone(), run: Box::new(move || multiply(&mut out)) }
}
