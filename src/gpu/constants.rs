//! A lane's constants and roots of unity, in the layout that its shaders read. The host computes them because a
//! shader's sin and cos may be off by 2^-11.

use super::uniforms::{self, Constant, Uniform, padded};
use crate::lanes::{Field, Lane, Modular, Montgomery, Powers, TransformField, inverse_of_odd, unit_root, with_field};
use bytemuck::{cast, cast_slice};
use num_complex::Complex;

/// Entries before the two tables of powers.
const NEAR_ROOTS: u64 = 512;

pub fn of_lane(lane: &Lane) -> Uniform {
    lane.prime().map_or_else(Uniform::default, |prime| of_field(&TransformField::Words(prime)))
}

pub fn of_field(field: &TransformField) -> Uniform {
    let numbers = match *field {
        TransformField::Words(prime) => with_field!(prime, |field| words_of(field)),
        TransformField::Below256(field) => {
            let [low, high] = cast(field.modulus);
            return padded(&uniforms::OctetField { low, high, negated_inverse: field.negated_inverse as u32 });
        }
    };
    if field.width() == 1 {
        padded(&cast::<_, uniforms::Field>(numbers.map(|number| number as u32)))
    } else {
        padded(&cast::<_, uniforms::PairField>(numbers))
    }
}

fn words_of<F: Field>(field: F) -> [u64; 4] {
    let radix = field.montgomery(field.word(1));
    [field.prime(), inverse_of_odd(field.prime()), radix.into(), field.montgomery(radix).into()]
}

/// A factor of `integer` / 2^`log`, for values that have been through so many `products` of two terms. In a prime lane
/// each of those leaves out a factor of the radix.
pub fn scale(lane: &Lane, integer: i64, log: u32, products: u32) -> Constant {
    let Some(prime) = lane.prime() else { return padded(&(integer as f32 * 0.5f32.powi(log as i32))) };
    with_field!(prime, |field| {
        let value = field.shift_down(field.reduce_words(&padded::<2>(&integer), true), log);
        padded(&(0..=products).fold(value, |value, _| field.montgomery(value)))
    })
}

/// The exponents of the root of order 256 with which the table of shaders/layout.wgsl starts.
fn near_exponents() -> impl Iterator<Item = u64> {
    (0..NEAR_ROOTS).map(|at| (at / 256, at % 256 / 16 * (at % 16))).map(|(back, e)| if back == 0 { e } else { 256 - e })
}

/// That table, for e^(2 pi i / 2^`log_order`) or a prime's root of that order.
pub fn roots(lane: &Lane, log_order: u32) -> Vec<u32> {
    let Some(prime) = lane.prime() else {
        let powers = Powers::new(1 << log_order, |exponent| unit_root(exponent, 1 << log_order));
        let all = near_exponents().map(|exponent| unit_root(exponent, 256)).chain(powers.low).chain(powers.high);
        return all.flat_map(|root: Complex<f64>| [root.re, root.im].map(|part| (part as f32).to_bits())).collect();
    };
    with_field!(prime, |field| powers(field, [field.word(1), field.root_of_order(log_order)], log_order))
}

/// The same for `first` times the powers of any `ratio`. Where that is a root of an order below 256, no transform reads
/// the roots that it lacks.
pub fn powers<F: Montgomery>(field: F, [first, ratio]: [F::Value; 2], log_order: u32) -> Vec<u32> {
    let missing = 8u32.saturating_sub(log_order);
    let near = Powers::geometric(
        field,
        256,
        field.montgomery(field.word(1)),
        field.pow(ratio, 1 << (log_order + missing - 8)),
    );
    let near = near_exponents().map(|exponent| near.product(field, (exponent as usize % 256) >> missing));
    let Powers { low, high, .. } = Powers::geometric(field, 1 << log_order, field.montgomery(first), ratio);
    cast_slice(&Vec::from_iter(near.chain(low).chain(high))).to_vec()
}
