//! Integer coefficients of any size.

use super::element::Sources;
use super::element::{Sink, WordWork};
use super::rings::product_in;
use super::{Element, Factors, Rules, Whole, wide};
use crate::cpu::lift::put_residue;
use crate::execution::split::Cluster;
use crate::execution::{Job, Lowered, Pair, Request};
use crate::lanes::{Arithmetic, Words, fill_word, needed_words, negate_words};
use crate::plan::Target;
use crate::runtime::pending::Pending;
use crate::runtime::threads::{pieces, summarise};
use crate::stop::{Result, Stop};
use num_bigint::{BigInt, Sign};

impl Whole for BigInt {
    const NAME: &str = "BigInt";
    const RESIDUE_BITS: u64 = u64::MAX;
}

/// The values at one width, or their residues, and the bits in the widest.
fn lower<'a>(job: &mut Job<'a>, rules: &Rules, values: &[BigInt]) -> Result<(Lowered<'a>, u64)> {
    if let Some(modulus) = &rules.wide {
        let (width, mut words) = (modulus.width(), job.buffer(values.len(), modulus.width())?);
        pieces(&mut words, width, |first, words| {
            words.chunks_exact_mut(width).zip(&values[first..]).for_each(|(to, from)| modulus.reduce_big(from, to));
        });
        return Ok((Lowered::new(words, width, false), modulus.value().bits()));
    }
    if let Some(modulus) = &rules.modulus {
        let mut words = job.buffer(values.len(), 2)?;
        pieces(&mut words, 2, |first, words| {
            for (integer, value) in words.chunks_exact_mut(2).zip(&values[first..]) {
                let limbs = value.iter_u64_digits().rev();
                let residue = limbs.fold(0, |high, limb| modulus.reduce(u128::from(high) << 64 | u128::from(limb)));
                put_residue(if value.sign() == Sign::Minus { modulus.sub(0, residue) } else { residue }, integer);
            }
        });
        return Ok((Lowered::new(words, 2, false), 64));
    }
    let wider = |x: (u64, bool), y: (u64, bool)| (x.0.max(y.0), x.1 || y.1);
    let extent =
        |_, values: &[BigInt]| values.iter().map(|x| (x.bits(), x.sign() == Sign::Minus)).fold((0, false), wider);
    let (bits, signed) = summarise(values, 1, extent, wider);
    if rules.field.is_some() && signed {
        return Err(Stop::invalid("an element of an extension field cannot be a negative integer"));
    }
    let width = needed_words(bits, signed).max(rules.field.as_ref().map_or(0, |field| field.width()));
    let mut words = job.buffer(values.len(), width)?;
    pieces(&mut words, width, |first, words| {
        words.fill(0);
        for (integer, value) in words.chunks_exact_mut(width).zip(&values[first..]) {
            integer.chunks_mut(2).zip(value.iter_u64_digits()).for_each(|(pair, limb)| put_residue(limb, pair));
            if value.sign() == Sign::Minus {
                negate_words(integer);
            }
        }
    });
    Ok((Lowered::new(words, width, signed), bits))
}

/// That of a ring with a modulus.
fn residues(rules: &Rules) -> Target {
    let wide = rules.wide.as_ref().map(|modulus| modulus.width());
    rules.target(wide.or(rules.field.as_ref().map(|field| field.width())).unwrap_or(2))
}

fn lift(integers: Words, out: &mut [BigInt]) {
    pieces(out, 1, |first, out| {
        let mut magnitude = Vec::new();
        for (value, integer) in out.iter_mut().zip(integers.slice(first..integers.len()).iter()) {
            let is_negative = fill_word(integer, integers.signed) != 0;
            integer.clone_into(&mut magnitude);
            if is_negative {
                negate_words(&mut magnitude);
            }
            // This uses the value's own allocation again, if it has one.
            value.assign_from_slice(if is_negative { Sign::Minus } else { Sign::Plus }, &magnitude);
        }
    });
}

async fn multiply(mut job: Job<'_>, factors: &Factors<'_, [BigInt]>, out: &mut [BigInt]) -> Result<()> {
    let Factors { rules, shape, operands: [a, b], is_square } = *factors;
    let lowered = Pair(lower(&mut job, rules, a)?, (!is_square).then(|| lower(&mut job, rules, b)).transpose()?);
    let [a, b] = lowered.both();
    // No coefficient sums more than all the products of two terms.
    let bits = a.1 + b.1 + u64::from(shape.a_len.ilog2() + shape.b_len.ilog2() + 2);
    let target = &if rules.has_modulus() { residues(rules) } else { Target::wide(needed_words(bits, true)) };
    let mut product = job.buffer(out.len(), target.width)?;
    product_in(job, rules, Request { shape, operands: [a.0.words(), b.0.words()], target }, &mut product).await?;
    lift(target.words(&product), out);
    Ok(())
}

impl Element for BigInt {
    fn multiply<'a>(job: Job<'a>, factors: &'a Factors<[Self]>, out: &'a mut [Self]) -> Pending<'a> {
        Box::pin(multiply(job, factors, out))
    }

    fn as_words(mut job: Job, rules: &Rules, [a, b]: [&[Self]; 2], out: &mut [Self], work: &WordWork) -> Result<()> {
        let (a, b) = (lower(&mut job, rules, a)?.0, lower(&mut job, rules, b)?.0);
        let target =
            &if rules.has_modulus() { residues(rules) } else { wide::integers([a.words().width, b.words().width]) };
        let mut values = job.buffer(out.len(), target.width)?;
        work(job, [a.words(), b.words()], target, &mut values).map(|()| lift(target.words(&values), out))
    }

    fn can_split(_: &Rules) -> bool {
        false
    }

    fn multiply_split(_: Job, _: Option<&dyn Cluster>, _: &Sources<Self>, _: &mut Sink<Self>) -> Result<()> {
        Err(Stop::invalid(
            "BigInt coefficients have no fixed size, so they cannot go through scratch files or across ranks",
        ))
    }
}
