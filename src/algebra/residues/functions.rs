//! Runs a [`Function`] on residues. It chooses the device, and a faster algorithm if the modulus allows one.

use super::card;
use super::host::{Residues, fill};
use super::scalars::Scalars;
use super::terms::Terms;
use crate::algebra::functions::{Constant, Function, Polynomials, composition, series};
use crate::execution::Load;
use crate::lanes::{ArrayLane, Lane};
use crate::lean::MapBoth;
use crate::lowering::BigRational;
use crate::plan::Shape;
use crate::runtime::thresholds::{RESIDENT_FIELD_RATIO, SHORT_FACTOR_TERMS, SQUARING_BITS};
use crate::stop::{Result, Stop};
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::{One, Signed};

/// Chooses a device for work that costs about so many products of `len` terms, and holds so many times those terms.
/// `work` is told whether that is a GPU.
pub fn placed<T>(
    ring: Residues,
    len: usize,
    [products, copies]: [usize; 2],
    work: &mut dyn FnMut(Residues, bool) -> Result<T>,
) -> Result<T> {
    let mut ring = Residues { whole: len, ..ring };
    ring.job.reserve((4 * ring.width * copies) as u64 * len as u64)?;
    let target = ring.rules.target(ring.width);
    let load = || Load::of_products(&Shape::single(len, len), [ring.width; 2], &target).repeated(products);
    ring.job.on_device(2 * len, load, &mut |job| match job.device.adapter() {
        Some(_) => work(ring, true),
        None => work(Residues { job: job.on_host(), ..ring }, false),
    })
}

pub fn apply(ring: Residues, function: Function, operands: [&[u32]; 2], out: &mut [u32]) -> Result<()> {
    let len = out.len() / ring.width;
    if matches!(function, Function::Sqrt) && len > 1 && !ring.rules.big_modulus().bit(0) {
        return Err(Stop::invalid("the square root of a series divides by 2, so its modulus must be odd"));
    }
    let cost = match function {
        Function::Inverse | Function::Divide => [2, 1],
        Function::Log | Function::Sqrt | Function::Shift => [2, 4],
        Function::Exp | Function::Power(_) | Function::FractionalPower(_) | Function::PowerByLog => [4, 6],
        Function::Derivative | Function::Integral => {
            let terms = function.apply(ring, operands.map_both(Terms::Lent).each_ref(), [0; 2], len);
            return terms.map(|terms| fill(&terms, out));
        }
        Function::Compose { .. } | Function::Revert => [4, 6].map_both(|each| each * (len.ilog2() as usize + 1)),
        Function::Modulo { exponent, .. } => [2 * exponent.bits().max(1).next_power_of_two() as usize, 6],
    };
    placed(ring, len, cost, &mut |ring, is_on_gpu| {
        let [a, b] = operands.map_both(Terms::Lent);
        let stays = |lane: &Lane| is_on_gpu && lane.width() == 1;
        let prime = ring.rules.prime.filter(|prime| 2 * len as u64 <= prime.value() / RESIDENT_FIELD_RATIO);
        let run = |function: Function, b| match (function, prime.map(Lane::Prime).filter(stays)) {
            (Function::Shift | Function::Divide | Function::Compose { .. } | Function::Revert, _) | (_, None) => {
                function.apply(ring, [&a, &b], [ring.len(&a), ring.len(&b)], len)
            }
            (_, Some(lane)) => card::apply(ring, ArrayLane::of(lane), function, [&a, &b], len),
        };
        let result = match function {
            Function::Shift if has_inverses_below(ring, len) => shift_by_factorials(ring, &a, &b, len),
            Function::Revert if ring.len(&a) > SHORT_FACTOR_TERMS && has_inverses_below(ring, len) => {
                composition::revert_by_powers(ring, &a, len)
            }
            Function::Power(exponent) if exponent.bits() > SQUARING_BITS => {
                power(ring, &a, &BigInt::from(exponent.clone()).into(), len, &run)
            }
            Function::FractionalPower(exponent)
                if !exponent.is_integer() || exponent.numer().bits() > SQUARING_BITS =>
            {
                power(ring, &a, exponent, len, &run)
            }
            Function::Compose { has_constant: true }
                if has_inverses_below(ring, ring.len(&a)) && ring.len(&a) > SHORT_FACTOR_TERMS =>
            {
                let shifted = shift_by_factorials(ring.part(0, 1), &a, &ring.window(&b, 0..1)?, ring.len(&a))?;
                let rest = ring.sum(&b, (&ring.window(&b, 0..1)?, 0), true)?;
                Function::Compose { has_constant: false }.apply(
                    ring,
                    [&shifted, &rest],
                    [ring.len(&a), ring.len(&b)],
                    len,
                )
            }
            _ => run(function, b),
        };
        result.map(|terms| fill(&terms, out))
    })
}

/// Whether every number from 1 up to `len`, but for that, has an inverse.
fn has_inverses_below(ring: Residues, len: usize) -> bool {
    let (rules, modulus) = (ring.rules, ring.rules.big_modulus());
    // The least factor of a composite is at most its square root.
    let trials = usize::try_from(modulus.sqrt()).map_or(len, |root| len.min(root.saturating_add(1)));
    let divides = |factor: usize| match rules.modulus {
        Some(narrow) => narrow.value().is_multiple_of(factor as u128),
        None => (&modulus % factor).bits() == 0,
    };
    modulus >= len.into()
        && (rules.prime.is_some()
            || rules.field.is_some()
            || rules.modulus.is_some_and(|narrow| narrow.is_prime())
            || !(2..trials).any(divides))
}

/// Through the logarithm if the modulus allows, and else with the least exponent that gives the same.
fn power<'a>(
    ring: Residues<'a>,
    p: &Terms<'a>,
    exponent: &BigRational,
    len: usize,
    run: &dyn Fn(Function, Terms<'a>) -> Result<Terms<'a>>,
) -> Result<Terms<'a>> {
    let (rules, constant, (top, bottom)) = (ring.rules, ring.constant_term(p), (exponent.numer(), exponent.denom()));
    let (modulus, scalars, is_natural) =
        (&rules.big_modulus(), Scalars::new(rules), exponent.is_integer() && top.is_positive());
    let Some(inverse) = scalars.inverse(&constant) else {
        return if is_natural {
            run(Function::Power(top.magnitude()), Terms::default())
        } else {
            ring.constant(Constant::Reciprocal, p)
        };
    };
    let root = scalars.root(constant, bottom.magnitude())?;
    let start = scalars
        .pow(&if top.is_negative() { scalars.inverse(&root).unwrap_or_default() } else { root }, top.magnitude());
    // The exponent modulo a power of the modulus.
    let reduced = |period: &BigUint| {
        let signed = BigInt::from(period.clone());
        let inverse = bottom.modinv(&signed).ok_or_else(|| {
            Stop::invalid(format!("this power divides by {bottom}, which has no inverse modulo {modulus}"))
        })?;
        Ok::<_, Stop>((top * inverse).mod_floor(&signed).into_parts().1)
    };
    if len == 1 {
        return ring.number(&start);
    } else if has_inverses_below(ring, len) {
        return run(
            Function::PowerByLog,
            ring.sum(&ring.number(&reduced(modulus)?)?, (&ring.number(&start)?, 1), false)?,
        );
    }
    // Modulo m, the m-th power of 1 + x^k q is 1 + x^2k r for some r, or for a prime 1 + x^mk r.
    let is_prime = rules.field.is_some() || rules.modulus.is_some_and(|modulus| modulus.is_prime());
    let (mut period, mut reach) = (BigUint::one(), BigUint::one());
    while reach < len.into() && (!is_natural || period <= *top.magnitude()) {
        (period, reach) = (period * modulus, if is_prime { reach * modulus } else { reach * 2u8 });
    }
    if exponent.is_integer() && !is_natural && *top.magnitude() < period {
        return run(Function::FractionalPower(exponent), Terms::default());
    }
    let least = reduced(&period)?;
    let scale = ring.number(&scalars.mul(&start, &scalars.pow(&inverse, &least)))?;
    ring.product([&run(Function::Power(&least), Terms::default())?, &scale], 0..len)
}

/// In one product, for factorials that have inverses: k! times term k of p(x + c) is the sum of (k + j)! p_(k + j) c^j / j!.
fn shift_by_factorials<'a>(ring: Residues<'a>, p: &Terms, c: &Terms, len: usize) -> Result<Terms<'a>> {
    let (linear, one) = (ring.linear, ring.one()?);
    let (mut factorials, mut powers, mut inverses) =
        (ring.repeated(&one, len)?, ring.repeated(c, len)?, ring.repeated(&one, len)?);
    linear.weigh(&mut factorials[ring.width..], 1, false)?;
    linear.running_products(&mut factorials);
    linear.divide(&mut inverses, &factorials)?;
    powers[..ring.width].copy_from_slice(&one);
    linear.running_products(&mut powers);
    linear.multiply(&mut powers, &inverses);
    linear.multiply(&mut factorials, p);
    let sums = ring.product([&factorials.into(), &ring.reversed(&powers.into(), len)?], len - 1..2 * len - 1)?;
    linear.multiply(&mut inverses, &sums);
    Ok(inverses.into())
}

/// The terms of the series a / b that end with that of the last term of `a`, as many as `out` holds.
pub fn quotient_tail(ring: Residues, operands: [&[u32]; 2], out: &mut [u32]) -> Result<()> {
    let len = operands[0].len() / ring.width;
    placed(ring, len, [2, 1], &mut |ring, _| {
        let quotient = series::quotient(ring, operands.map_both(Terms::Lent).each_ref(), len)?;
        fill(quotient.get(operands[0].len() - out.len()..).unwrap_or_default(), out);
        Ok(())
    })
}
