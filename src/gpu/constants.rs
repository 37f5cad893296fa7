//! A lane's constants and roots, as its shaders take them. They never call sin or cos, which may be off by 2^-11.

use super::uniforms::{self, Constant, Uniform, padded};
use crate::lanes::{Field, Lane, inverse_of_odd, unit_root, with_field};
use num_complex::Complex;

pub fn of_lane(lane: &Lane) -> Uniform {
    let Some(prime) = lane.prime() else { return Uniform::default() };
    with_field!(prime, |field| {
        let (prime, radix) = (field.prime() as u32, field.montgomery(1));
        let inverse = inverse_of_odd(prime.into()) as u32;
        padded(&uniforms::Field { prime, inverse, radix, radix_squared: field.montgomery(radix) })
    })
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

/// The table of shaders/layout.wgsl, for e^(2 pi i / 2^`log_order`) or a prime's root of that order.
pub fn roots(lane: &Lane, log_order: u32) -> Vec<u32> {
    let (split, near) = (log_order / 2, |at: u64| at / 16 * (at % 16));
    let near = (0..256).map(near).chain((0..256).map(|at| 256 - near(at))).map(|exponent| (exponent, 8));
    let low = (0..1 << split).map(|exponent| (exponent, log_order));
    let powers = near.chain(low).chain((0..1 << (log_order - split)).map(|exponent| (exponent, log_order - split)));
    let Some(prime) = lane.prime() else {
        let single = |root: Complex<f64>| [root.re, root.im].map(|part| (part as f32).to_bits());
        return powers.flat_map(|(exponent, log)| single(unit_root(exponent, 1 << log))).collect();
    };
    with_field!(prime, |field| {
        // A prime without roots of order 256 has no transform that reads those that it lacks.
        let power = |(exponent, log): (u64, u32)| {
            let missing = log.saturating_sub(field.max_log_order());
            field.montgomery(field.pow(field.root_of_order(log - missing), exponent >> missing))
        };
        bytemuck::pod_collect_to_vec(&powers.map(power).collect::<Vec<_>>())
    })
}
