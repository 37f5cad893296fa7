//! A lane's constants and roots of unity, in the layout that its shaders read. The host computes them because a
//! shader's sin and cos may be off by 2^-11.

use super::uniforms::{self, BLANK, Constant, Uniform, padded};
use crate::lanes::{
    AnyTerm, ArrayLane, Field, Lane, Modular, Montgomery, Powers, TransformField, any_term, inverse_of_odd, own_term,
    unit_root, with_field, with_transform_field,
};
use crate::lean::{Collected, MapBoth, vec_of};
use bytemuck::{cast, cast_slice};
use num_complex::Complex;

pub fn of_lane(lane: ArrayLane) -> Uniform {
    let numbers = match lane.field() {
        None => return BLANK,
        Some(TransformField::Words(prime)) => with_field!(prime, |field| words_of(field)),
        Some(TransformField::Below256(field)) => {
            let ([low, high], radix) = (cast(field.modulus), lane.factor(lane.integer(1), 0));
            return padded(&uniforms::OctetField { low, high, radix, negated_inverse: field.negated_inverse as u32 });
        }
    };
    if lane.width() == 1 {
        padded(&cast::<_, uniforms::Field>(numbers.map(|number| number as u32)))
    } else {
        padded(&cast::<_, uniforms::PairField>(numbers))
    }
}

fn words_of<F: Field>(field: F) -> [u64; 4] {
    let radix = field.montgomery(field.word(1));
    [field.prime(), inverse_of_odd(field.prime()), radix.into(), field.montgomery(radix).into()]
}

/// A factor of `integer` / 2^`log`, for values that have been through so many `products` of two terms.
pub fn scale(lane: &Lane, integer: i64, log: u32, products: u32) -> Constant {
    let Some(prime) = lane.prime() else { return padded(&(integer as f32 * 0.5f32.powi(log as i32))) };
    let lane = ArrayLane::of(*lane);
    let term = with_field!(prime, |field| any_term(field.shift_down(own_term(lane.integer(integer)), log)));
    lane.factor(term, products)
}

/// The root of order 2^`log_order` that products use: a prime's own, or e^(2 pi i / 2^`log_order`).
pub fn own_root(lane: &Lane, log_order: u32) -> AnyTerm {
    match lane.prime() {
        Some(prime) => with_field!(prime, |field| any_term(field.root_of_order(log_order))),
        None => any_term(unit_root(1, 1 << log_order)),
    }
}

/// The `SHIFT` of shaders/butterflies.wgsl for a root of an order of at least 16, or else 0.
pub fn shift(lane: ArrayLane, root: AnyTerm, log_order: u32) -> u32 {
    if log_order < 4 || !lane.field().is_some_and(|field| field.shader().has_shifts()) {
        return 0;
    }
    let sixteenth = lane.pow(root, 1 << (log_order - 4));
    (1..16).find(|&shift| lane.pow(lane.integer(1 << 12), shift) == sixteenth).unwrap_or(0) as u32
}

/// The exponents of the root of order 256 with which the table of shaders/layout.wgsl starts.
fn near_exponents() -> impl Iterator<Item = u64> {
    let rows = (0..256).map(|at| at / 16 * (at % 16));
    rows.clone().chain(rows.map(|exponent| (256 - exponent) % 256)).chain(0..256)
}

/// That table. Floats always have the root e^(2 pi i / 2^`log_order`). Where the order is below 256, no transform reads
/// the roots that it lacks.
pub fn roots(lane: ArrayLane, root: AnyTerm, log_order: u32) -> Vec<u32> {
    if lane.is_float() {
        let powers = Powers::new(1 << log_order, |exponent| unit_root(exponent, 1 << log_order));
        let all = near_exponents().map(|exponent| unit_root(exponent, 256)).chain(powers.low).chain(powers.high);
        return all
            .flat_map(|root: Complex<f64>| [root.re, root.im].map_both(|part| (part as f32).to_bits()))
            .collected();
    }
    let (missing, width) = (8u32.saturating_sub(log_order), lane.width());
    let step = lane.pow(root, 1 << (log_order + missing - 8));
    let all = std::iter::successors(Some(lane.integer(1)), |&power| Some(lane.mul(step, power)));
    let all = vec_of(all.take(256).map(|power| lane.factor(power, 0)));
    let near = near_exponents().flat_map(|exponent| &all[exponent as usize >> missing][..width]);
    near.copied().chain(lane.field().into_iter().flat_map(|field| powers(field, root, log_order))).collected()
}

/// Two tables, of which each of the first 2^`log_count` powers of a ratio is the product of two entries.
pub fn powers(field: TransformField, ratio: AnyTerm, log_count: u32) -> Vec<u32> {
    with_transform_field!(field, |field| {
        let Powers { low, high, .. } =
            Powers::geometric(field, 1 << log_count, field.montgomery(field.word(1)), own_term(ratio));
        cast_slice(&[low, high].concat()).to_vec()
    })
}
