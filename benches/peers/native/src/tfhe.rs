//! Negacyclic batches, shared among the threads.

use crate::Peer;
use rayon::prelude::*;

macro_rules! negacyclic {
    ($name:ident: $word:ty, $plan:ty) => {
        /// The polynomials take the primes in turn.
        pub fn $name(primes: &[u64], len: usize, operands: [&[u64]; 2]) -> Peer {
            let [a, b] = operands.map(|terms| Vec::from_iter(terms.iter().map(|&term| term as $word)));
            let (plans, mut out) = (
                Vec::from_iter(primes.iter().map(|&prime| <$plan>::try_new(len, prime as $word).unwrap())),
                vec![0; a.len()],
            );
            let multiply = move |out: &mut [$word]| {
                let items = out.par_chunks_mut(len).zip(a.par_chunks(len).zip(b.par_chunks(len)));
                items.enumerate().for_each_init(
                    || vec![0; len],
                    |other, (index, (out, (a, b)))| {
                        let plan = &plans[index % plans.len()];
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
            Peer { result: out.iter().map(|&term| term.into()).collect(), run: Box::new(move || multiply(&mut out)) }
        }
    };
}
negacyclic!(negacyclic32: u32, tfhe_ntt::prime32::Plan);
negacyclic!(negacyclic64: u64, tfhe_ntt::prime64::Plan);
