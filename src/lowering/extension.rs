//! Products over GF(p)[y]/F, as products over GF(p) that are then reduced modulo F.
//!
//! In general x is replaced by y^(2d - 1), so that the products of coefficients do not overlap. The CPU has better ways. It
//! has a kernel for the usual quartic fields, it transforms each power of y apart if there are few, and for p = 2 it packs the bits.

use super::{Rules, packed, words};
use crate::backend::Report;
use crate::cpu::lift::{self, put_residue};
use crate::cpu::{InstructionSet, QuarticProduct, vectorized};
use crate::error::Error;
use crate::execution::split::{self, Stream, Streams, Writer};
use crate::execution::{self, Job, Load, Lowered, Request, SumRequest, on_device};
use crate::lanes::{ExtensionField, Field, Modular, Modulus, Prime32, Words};
use crate::lean::{MapBoth, vec_of};
use crate::plan::{Pairing, Shape, Sums, Target};
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{MAX_COMPONENT_DEGREE, STRIP_LEN};
use crate::stop::Result;
use bytemuck::cast_slice;

/// That of the residues in a coefficient.
pub fn base_target(field: &ExtensionField) -> Target {
    Rules::below(field).target(field.base.width())
}

/// Gives each coefficient as many residues as a product has powers of y.
fn spread_piece(field: &ExtensionField, terms: Words, residues: &mut [u32]) {
    let (stored, slots) = (field.degree() * field.base.width(), field.powers() * field.base.width());
    for (slots, term) in residues.chunks_exact_mut(slots).zip(terms.iter()) {
        let (own, zeros) = slots.split_at_mut(stored);
        match field.is_binary() {
            true => own.iter_mut().enumerate().for_each(|(power, slot)| *slot = field.residue(term, power) as u32),
            false => own.copy_from_slice(&term[..stored]),
        }
        zeros.fill(0);
    }
}

pub fn spread<'a>(job: &mut Job<'a>, field: &ExtensionField, terms: Words) -> Result<Lowered<'a>> {
    let slots = field.powers() * field.base.width();
    let mut residues = job.buffer(terms.len(), slots)?;
    pieces(&mut residues, slots, |first, residues| spread_piece(field, terms.slice(first..terms.len()), residues));
    Ok(Lowered::new(residues, field.base.width(), false))
}

/// Unreduced products of coefficients. That of index i has its residue for y^k at i `steps[0]` + k `steps[1]`.
#[derive(Clone, Copy)]
struct Unreduced<'a> {
    residues: &'a [u32],
    steps: [usize; 2],
}

/// A strip at a time, with a row for each power of y.
fn reduce_odd<R: Modular>(
    set: InstructionSet,
    (ring, field): (R, &ExtensionField),
    given: Unreduced,
    width: usize,
    out: &mut [u32],
) {
    let (degree, residues, [apart, step]) = (field.degree(), cast_slice::<_, R::Value>(given.residues), given.steps);
    let wrap = vec_of(field.wrap.iter().enumerate().filter(|(_, term)| **term != 0));
    let wrap = vec_of(wrap.iter().map(|&(power, term)| (power, ring.factor(R::value(cast_slice(&[*term]))))));
    let strip = (STRIP_LEN * MAX_COMPONENT_DEGREE / degree).clamp(1, STRIP_LEN);
    pieces(out, width, |first, out| {
        let (mut rows, mut terms) =
            (vec![R::Value::default(); field.powers() * strip], vec![R::Value::default(); degree * strip]);
        vectorized!(set, {
            for (first, out) in (first..).step_by(strip).zip(out.chunks_mut(strip * width)) {
                let len = out.len() / width;
                for (power, row) in rows.chunks_exact_mut(strip).enumerate() {
                    let from = &residues[first * apart + power * step..];
                    match apart {
                        1 => row[..len].copy_from_slice(&from[..len]),
                        _ => row[..len].iter_mut().zip(from.iter().step_by(apart)).for_each(|(to, from)| *to = *from),
                    }
                }
                for top in (degree..field.powers()).rev() {
                    let (low, high) = rows.split_at_mut(top * strip);
                    for &(power, factor) in &wrap {
                        for (sum, &term) in low[(top - degree + power) * strip..][..len].iter_mut().zip(&*high) {
                            *sum = ring.add(*sum, ring.times(factor, term));
                        }
                    }
                }
                transpose(&rows[..degree * strip], [degree, strip], &mut terms);
                let terms: &[u32] = cast_slice(&terms);
                if width == field.width() {
                    out.copy_from_slice(&terms[..out.len()]);
                    continue;
                }
                out.fill(0);
                out.chunks_exact_mut(width)
                    .zip(terms.chunks(field.width()))
                    .for_each(|(to, from)| to[..from.len()].copy_from_slice(from));
            }
        });
    });
}

/// The usual degrees have loops of a fixed length, which the compiler turns into shuffles.
#[inline(always)]
fn transpose<V: Copy>(matrix: &[V], [rows, columns]: [usize; 2], out: &mut [V]) {
    #[inline(always)]
    fn of_rows<V: Copy, const ROWS: usize>(matrix: &[V], columns: usize, out: &mut [V]) {
        let rows: [&[V]; ROWS] = std::array::from_fn(|row| &matrix[row * columns..][..columns]);
        for (column, to) in (0..columns).zip(out.as_chunks_mut::<ROWS>().0) {
            *to = rows.map(|row| row[column]);
        }
    }
    match rows {
        2 => of_rows::<V, 2>(matrix, columns, out),
        4 => of_rows::<V, 4>(matrix, columns, out),
        _ => {
            for (row, from) in matrix.chunks(columns).enumerate() {
                out[row..].iter_mut().step_by(rows).zip(from).for_each(|(to, from)| *to = *from);
            }
        }
    }
}

fn reduce(set: InstructionSet, field: &ExtensionField, given: Unreduced, width: usize, out: &mut [u32]) {
    match field.prime.map(|prime| prime.value()) {
        Some(p) if p >> Prime32::BITS == 0 => reduce_odd(set, (Prime32::with_root(p, 0), field), given, width, out),
        Some(_) => reduce_odd(set, (field.base, field), given, width, out),
        None => put_bits(field, width, out, &|index| {
            given.residues[index * given.steps[0]..][..field.powers()]
                .iter()
                .rev()
                .fold(0, |high, &bit| high << 1 | u128::from(bit))
        }),
    }
}

/// Undoes [`spread`] for products, into terms of `width` words.
pub fn gather(set: InstructionSet, field: &ExtensionField, residues: &[u32], width: usize, out: &mut [u32]) {
    reduce(set, field, Unreduced { residues, steps: [field.powers(), 1] }, width, out);
}

/// For p = 2. `product` gives the unreduced bits of each term.
fn put_bits(field: &ExtensionField, width: usize, out: &mut [u32], product: &(dyn Fn(usize) -> u128 + Sync)) {
    pieces(out, width, |first, out| {
        for (index, term) in (first..).zip(out.chunks_exact_mut(width)) {
            put_residue(field.reduce_bits(product(index)), term);
        }
    });
}

pub async fn multiply(job: Job<'_>, field: &ExtensionField, request: Request<'_>, out: &mut [u32]) -> Result<()> {
    request.operands.into_iter().try_for_each(|terms| field.refuse_wider(terms))?;
    let (shape, target) = (request.shape.stretched(field.powers()).ok_or(Error::TooLarge)?, &base_target(field));
    let terms = if field.is_binary() { 0 } else { shape.out_total() };
    let load = || Load::of_products(&shape, [target.width; 2], target);
    on_device!(job, terms, load, |job| multiply_here(job, (field, shape), request, out).await)
}

/// The shape is that of the product of residues.
async fn multiply_here(
    mut job: Job<'_>,
    (field, shape): (&ExtensionField, Shape),
    request: Request<'_>,
    out: &mut [u32],
) -> Result<()> {
    if job.device.adapter().is_none() && !job.is_reference() {
        if field.is_binary() {
            return as_bits(job.settled(), field, request, out);
        } else if as_quartic(job, field, request, out)? || by_components(job, field, request, out)? {
            return Ok(());
        }
    }
    let (spread, target) = (request.each_operand(|terms, _| spread(&mut job, field, terms))?, &base_target(field));
    let mut product = job.buffer(shape.out_total(), target.width)?;
    words::product_here(job, Request { shape, operands: spread.both().map_both(Lowered::words), target }, &mut product)
        .await?;
    gather(job.cpu().set, field, &product, request.target.width, out);
    Ok(())
}

/// Says whether the field, the shape and the budget allow that.
fn as_quartic(mut job: Job, field: &ExtensionField, mut request: Request, out: &mut [u32]) -> Result<bool> {
    // Only the first operand can be cut into blocks.
    let shape = &mut request.shape;
    if shape.count == 1 && shape.b_len > shape.a_len && job.spectra().is_none() {
        std::mem::swap(&mut shape.a_len, &mut shape.b_len);
        request.operands.reverse();
    }
    let (Some(product), width) = (QuarticProduct::new(job.cpu(), field, shape), field.width()) else {
        return Ok(false);
    };
    let is_exact = request.target.width == width && request.operands.iter().all(|terms| terms.width == width);
    let copies = if is_exact { 0 } else { request.operands[0].len() + request.operands[1].len() + shape.out_total() };
    if product.work_bytes() + (4 * width) as u64 * copies as u64 > job.budget() {
        return Ok(false);
    }
    let operands = request.each_operand(|terms, _| {
        if terms.width == width {
            return Ok(Lowered::unchanged(terms));
        }
        let mut copy = job.buffer(terms.len(), width)?;
        pieces(copy.as_chunks_mut::<4>().0, 1, |first, copy| {
            copy.iter_mut().zip(terms.iter().skip(first)).for_each(|(to, from)| to.copy_from_slice(&from[..4]))
        });
        Ok(Lowered::new(copy, width, false))
    })?;
    let mut narrow =
        (request.target.width != width).then(|| job.buffer(request.shape.out_total(), width)).transpose()?;
    let operands = (operands.both().map_both(|terms| terms.words().data), job.spectra());
    product.run(job.cpu(), operands, job.progress, narrow.as_deref_mut().unwrap_or(out))?;
    narrow.inspect(|terms| lift::widen(job.cpu().set, Words::unsigned(terms, width), request.target.width, out));
    job.record(product.transform_len(), 1, &Report::default());
    Ok(true)
}

/// With a polynomial for each power of y. Says whether the shape and the budget allow that.
fn by_components(mut job: Job, field: &ExtensionField, request: Request, out: &mut [u32]) -> Result<bool> {
    let (Request { shape, operands, .. }, degree, target) = (request, field.degree(), &base_target(field));
    let is_shared = [shape.count == 1, shape.b_count() == 1];
    let sums = Sums {
        shape: Shape { count: 1, ..shape },
        pairing: Pairing::Convolution(degree),
        count: shape.count,
        is_shared,
    };
    let (set, width) = (job.cpu().set, target.width);
    let bytes = 4 * (degree * (operands[0].len() + operands[1].len()) + sums.out_total()) as u64 * width as u64;
    if degree > MAX_COMPONENT_DEGREE || bytes > job.budget() {
        return Ok(false);
    }
    let components = request.each_operand(|terms, len| {
        let mut rows = job.buffer(terms.len(), field.width())?;
        let (row_len, stored) = (len * width, terms.width);
        pieces(&mut rows, row_len, |first, rows| {
            for (index, row) in (first..).zip(rows.chunks_mut(row_len)) {
                pieces(row, width, |first, row| {
                    let from =
                        terms.data[(index / degree * len + first) * stored + index % degree * width..].chunks(stored);
                    match width {
                        1 => row.iter_mut().zip(from).for_each(|(to, from)| *to = from[0]),
                        _ => row.as_chunks_mut().0.iter_mut().zip(from).for_each(|(to, from)| *to = [from[0], from[1]]),
                    }
                });
            }
        });
        Ok(Lowered::new(rows, width, false))
    })?;
    let mut powers = job.buffer(sums.out_total(), width)?;
    let summed = SumRequest {
        sums,
        operands: components.both().map_both(Lowered::words),
        target,
        spectra: [None, job.spectra()],
    };
    if !execution::sum_products(job, summed, &execution::sum_on_cpu, &mut powers)? {
        return Ok(false);
    }
    let (len, width, powers) = (shape.out_len(), request.target.width, &*powers);
    pieces(out, len * width, |first, out| {
        for (residues, out) in powers.chunks(powers.len() / shape.count).skip(first).zip(out.chunks_mut(len * width)) {
            reduce(set, field, Unreduced { residues, steps: [1, len] }, width, out);
        }
    });
    Ok(true)
}

/// For p = 2, as one product over GF(2).
fn as_bits(mut job: Job, field: &ExtensionField, request: Request, out: &mut [u32]) -> Result<()> {
    let (slots, shape) = (field.powers(), request.shape.stretched(field.powers()).ok_or(Error::TooLarge)?);
    let packed = request.each_operand(|terms, len| {
        let each = packed::words_for(len * slots);
        let mut words = job.buffer::<u64>(terms.len() / len, each)?;
        pieces(&mut words, 1, |first, words| {
            for (index, word) in (first..).zip(words) {
                let (polynomial, start) = (terms.slice(index / each * len..terms.len()), index % each * 64);
                let reaching = polynomial.slice(start / slots..len.min((start + 64).div_ceil(slots)));
                *word = (start / slots..).zip(reaching.iter()).fold(0, |word, (degree, term)| {
                    let raised = u128::from(<Modulus as Modular>::value(term)) << 64;
                    word | raised.unbounded_shr((64 + start - degree * slots) as u32) as u64
                });
            }
        });
        Ok(words)
    })?;
    let (len, each) = (request.shape.out_len(), packed::words_for(shape.out_len()));
    let mut product = job.buffer::<u64>(shape.count, each)?;
    packed::multiply(job, &shape, packed.both().map_both(|words| &**words), &mut product)?;
    let product = &*product;
    put_bits(field, request.target.width, out, &|index| {
        let [low, high] = [0, 64]
            .map_both(|ahead| u128::from(packed::word_at(&product[index / len * each..], index % len * slots + ahead)));
        (low | high << 64) & u128::MAX >> (128 - slots)
    });
    Ok(())
}

/// One product through scratch files, whose streams and target have whole coefficients for terms.
pub fn multiply_streams(job: Job, field: &ExtensionField, streams: Streams, write: &mut Writer) -> Result<()> {
    let (slots, target, width) = (field.powers(), &base_target(field), streams.target.width);
    let (shape, words) = (streams.shape.stretched(slots).ok_or(Error::TooLarge)?, slots * target.width);
    let [read_a, read_b] = [streams.a, streams.b.unwrap_or(streams.a)].map_both(|stream| {
        move |start: usize, residues: &mut [u32]| {
            let len = (start + residues.len() / target.width).div_ceil(slots) - start / slots;
            let (mut terms, mut spread) = (vec![0; len * stream.width], vec![0; len * words]);
            (stream.read)(start / slots, &mut terms)?;
            field.refuse_wider(Words::unsigned(&terms, stream.width))?;
            spread_piece(field, Words::unsigned(&terms, stream.width), &mut spread);
            residues.copy_from_slice(&spread[start % slots * target.width..][..residues.len()]);
            Ok(())
        }
    });
    let stream = |len, read| Stream { len, width: target.width, signed: false, read };
    let streams =
        Streams { shape, a: stream(shape.a_len, &read_a), b: streams.b.map(|_| stream(shape.b_len, &read_b)), target };
    let (mut waiting, mut terms) = (Vec::<u32>::new(), Vec::new());
    let load = || Load::of_products(&shape, [target.width; 2], target).streamed();
    job.on_device(shape.out_total(), load, &mut |job| {
        split::multiply_streams(job, streams, &mut |residues| {
            waiting.extend_from_slice(residues);
            terms.resize(waiting.len() / words * width, 0);
            gather(job.cpu().set, field, &waiting, width, &mut terms);
            waiting.drain(..waiting.len() / words * words);
            write(&terms)
        })
    })
}
