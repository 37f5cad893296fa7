//! Weights that check a transform modulo a prime, made in linear time and without a transform.
//!
//! Write f(x) = e(x^2) + x o(x^2), and fold it to e + c o for a random challenge c. Folding again and again, with a new
//! challenge each time, leaves one number. It is a weighted sum of the coefficients: the weight of coefficient j is the
//! product of the challenges for the bits of j. It is also a weighted sum of the values on any coset, since the folded
//! polynomial's value at x^2 is (1 + c / x) f(x) / 2 + (1 - c / x) f(-x) / 2.

use super::probe::fresh_points;
use crate::lanes::{Montgomery, Powers, TransformField};
use crate::lean::{MapBoth, vec_of};
use crate::plan::{Direction, Domain, Ntt, Order, reversed};
use crate::runtime::memory::zeros;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::CHECK_BITS;
use crate::stop::Result;

/// Enough for [`CHECK_BITS`]. An error survives each fold unless the challenge has one particular value.
pub fn runs(field: TransformField, ntt: Ntt) -> usize {
    let TransformField::Words(prime) = field else { return 1 };
    let missing = -(f64::from(ntt.out_len().ilog2().max(1)) * (-1.0 / prime.value() as f64).ln_1p()).exp_m1();
    (CHECK_BITS / -missing.log2()).ceil() as usize
}

/// For a forward transform or an extension, the weights of its output and those of its input.
pub fn weights<F: Montgomery>(field: F, ntt: Ntt, domain: &Domain) -> Result<[Vec<F::Value>; 2]> {
    let (mut rng, [root, coset]) =
        (fresh_points(), [domain.root, domain.coset].map_both(|value| F::value(value.words())));
    // Two more words than a residue leave no bias that matters.
    let mut draw = |_| field.reduce_words(&vec_of((0..F::WIDTH + 2).map(|_| rng.u32(..))), false);
    let challenges = vec_of((0..ntt.out_len().ilog2()).map(&mut draw));
    let of_input = if let Direction::Extend(factor) = ntt.direction {
        let points = [field.pow(root, factor as u64), field.word(1)];
        of_values(field, &challenges[..ntt.len.ilog2() as usize], points, Order::Natural)?
    } else {
        let mut weights = zeros(ntt.len)?;
        weights[0] = field.word(1);
        for (bit, &challenge) in challenges.iter().enumerate() {
            let ((low, high), factor) = (weights[..2 << bit].split_at_mut(1 << bit), field.montgomery(challenge));
            pieces(high, 1, |first, high| {
                high.iter_mut().zip(&low[first..]).for_each(|(high, &low)| *high = field.unscaled_product(factor, low));
            });
        }
        weights
    };
    Ok([of_values(field, &challenges, [root, coset], ntt.order)?, of_input])
}

/// From the last fold back to the first. Each weight of one fold gives those of x and -x in the fold before.
fn of_values<F: Montgomery>(
    field: F,
    challenges: &[F::Value],
    [root, coset]: [F::Value; 2],
    order: Order,
) -> Result<Vec<F::Value>> {
    let (len, inverses) = (1usize << challenges.len(), [root, coset].map_both(|value| field.invert(value)));
    let (mut weights, mut spare) = (zeros(len)?, zeros(if order == Order::Natural { 0 } else { len })?);
    weights[0] = field.reciprocal(len);
    for (fold, &challenge) in challenges.iter().enumerate().rev() {
        let (half, [ratio, first]) = (len >> (fold + 1), inverses.map_both(|value| field.pow(value, 1 << fold)));
        let quotients = Powers::geometric(field, half, field.montgomery(field.mul(challenge, first)), ratio);
        let pair = |weight, k| {
            let odd = field.unscaled_product(quotients.product(field, k), weight);
            [field.add(weight, odd), field.sub(weight, odd)]
        };
        if order == Order::Natural {
            let (low, high) = weights[..2 * half].split_at_mut(half);
            pieces(high, 1, |first, high| (first..).zip(high).for_each(|(k, high)| *high = pair(low[k], k)[1]));
            pieces(low, 1, |first, low| {
                low.iter_mut()
                    .zip(&high[first..])
                    .for_each(|(low, &high)| *low = field.sub(field.add(*low, *low), high));
            });
        } else {
            pieces(spare[..2 * half].as_chunks_mut().0, 1, |first, pairs| {
                (first..).zip(pairs).for_each(|(at, to)| *to = pair(weights[at], reversed(at, half.ilog2())));
            });
            std::mem::swap(&mut weights, &mut spare);
        }
    }
    Ok(weights)
}
