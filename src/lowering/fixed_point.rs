//! Represents floats as integers times a power of two. This is used to multiply f64 on a GPU, and to round products
//! correctly.

use super::words;
use crate::cpu::{InstructionSet, fetch_later, lift, scan, vectorized};
use crate::error::Error;
use crate::execution::split::{self, Stream, Streams, Writer};
use crate::execution::{Job, Lowered, Request};
use crate::lanes::{
    Lane, Real, Words, add_words, decompose, exponent_of, fill_word, needed_words, negate_words, times_power_of_two,
};
use crate::lean::{Collected, MapBoth};
use crate::plan::{Keep, Shape, Target};
use crate::runtime::pending::Pending;
use crate::runtime::threads::{each, pieces, summarise};
use crate::runtime::thresholds::{LOWERED_RUN_LEN, STRIP_LEN, UNCACHED_COPY_BYTES, UNCACHED_LOWERING_BYTES};
use crate::runtime::transfer::through_cache;
use crate::stop::{Result, Stop};
use bytemuck::{cast_slice, cast_slice_mut, pod_collect_to_vec};

#[derive(Clone, Copy, PartialEq)]
pub enum Precision {
    /// Every bit of every operand.
    Exact,
    /// Rounded so that the 2-norm of the error is under 2^-51 of the operand's. The floats must be of moderate size.
    Norm,
    /// The same for a single product, given the squares of its operands' norms.
    KnownNorms([f64; 2]),
}

/// A power of two with a smaller exponent than this is a normal f64.
const MAX_PLAIN_EXPONENT: i64 = 1000;

/// The exponent of a polynomial's unit, and the bits in its largest integer.
type Grid = (i64, u64);

fn squares<F: Real>(set: InstructionSet, floats: &[F]) -> f64 {
    summarise(floats, 1, |_, floats| scan::squares(set, floats), |x, y| x + y)
}

/// Each of `count` floats is off by at most a half, while their norm is at least 2^(bits - 1.01).
fn grid_by_norm(squares: f64, count: usize) -> Grid {
    let bits = (52 + u64::from(count.ilog2()).div_ceil(2)).max(63);
    (exponent_of(squares.sqrt() * 1.001) + 1 - bits as i64, bits)
}

/// For a polynomial of the first or the second operand.
fn grid<F: Real>(set: InstructionSet, floats: &[F], side: usize, precision: Precision) -> Grid {
    match precision {
        Precision::Norm => return grid_by_norm(squares(set, floats), floats.len()),
        Precision::KnownNorms(squares) => return grid_by_norm(squares[side], floats.len()),
        Precision::Exact => {}
    }
    let span = |x: (i64, i64), y: (i64, i64)| (x.0.min(y.0), x.1.max(y.1));
    let piece = |_, floats: &[F]| {
        let nonzero = floats.iter().map(|float| decompose(float.widen())).filter(|parts| parts.0 != 0);
        let bits =
            nonzero.map(|(m, e)| (e + i64::from(m.trailing_zeros()), e + i64::from(m.unsigned_abs().ilog2()) + 1));
        bits.fold((i64::MAX, i64::MIN), span)
    };
    match summarise(floats, 1, piece, span) {
        (lowest, highest) if lowest < highest => (lowest, (highest - lowest) as u64),
        _ => (0, 0),
    }
}

/// The bits in integers that hold these floats exactly.
pub fn exact_bits<F: Real>(set: InstructionSet, floats: &[F]) -> u64 {
    grid(set, floats, 0, Precision::Exact).1
}

/// Writes the integer nearest to `significand` 2^`shift` into zeroed words that can hold it.
fn put_integer(significand: i64, shift: i64, words: &mut [u32]) {
    let magnitude = u128::from(significand.unsigned_abs());
    let (magnitude, first) = match shift {
        _ if magnitude == 0 => return,
        0.. => (magnitude << (shift % 32), shift as usize / 32),
        _ => (((magnitude >> (-shift - 1).min(127)) + 1) >> 1, 0),
    };
    words[first..].iter_mut().zip(bytemuck::cast::<_, [u32; 4]>(magnitude)).for_each(|(word, part)| *word = part);
    if significand < 0 {
        negate_words(words);
    }
}

/// For a value within the range of the result. Unlike a cast, it compiles to vector instructions on any processor.
#[inline(always)]
fn nearest_integer(value: f64) -> i64 {
    // Adding this rounds a float below 2^51, and leaves the integer in the low bits of the sum.
    const SHIFTER: f64 = (3u64 << 51) as f64;
    const WORD: f64 = (1u64 << 32) as f64;
    let high = value * (1.0 / WORD) + SHIFTER;
    let low = value - (high - SHIFTER) * WORD + SHIFTER;
    (high.to_bits() << 32).wrapping_add(low.to_bits().wrapping_sub(SHIFTER.to_bits())) as i64
}

/// The float nearest to a signed integer times 2^`unit`, ties to even; infinite past the range. Spoils the words.
fn nearest_float<F: Real>(words: &mut [u32], unit: i64) -> F {
    let is_negative = fill_word(words, true) != 0;
    if is_negative {
        negate_words(words);
    }
    let Some(top) = words.iter().rposition(|&word| word != 0) else { return F::zero() };
    // The top three words hold the significand and more. Their lowest bit also stands for all below, to break ties.
    let first = top.saturating_sub(2);
    let leading = words[first..=top].iter().rev().fold(0u128, |high, &word| high << 32 | u128::from(word));
    let leading = leading | u128::from(words[..first].iter().any(|&word| word != 0));
    F::nearest(
        F::FORMAT.nearest(if is_negative { -(leading as i128) } else { leading as i128 }, unit + 32 * first as i64),
    )
}

/// How terms are spread over integers. A complex value is a polynomial in i, whose products have three terms. A fourth
/// keeps a wrap a power of two.
#[derive(Clone, Copy)]
struct Spread {
    /// Floats in a term, and integers.
    parts: usize,
    slots: usize,
    precision: Precision,
    set: InstructionSet,
}

impl Spread {
    fn new(set: InstructionSet, shape: &Shape, target: &Target, precision: Precision) -> Self {
        let (parts, slots) = match (target.lane.is_some_and(|lane| lane.is_real()), shape.keep) {
            (true, _) => (1, 1),
            (_, Keep::Window { .. }) => (2, 3),
            (_, Keep::Wrap { .. }) => (2, 4),
        };
        Self { parts, slots, precision, set }
    }

    fn lower<F: Real>(self, floats: &[F], unit: i64, width: usize, words: &mut [u32]) {
        if let (1, 2, true) = (self.slots, width, unit.abs() < MAX_PLAIN_EXPONENT) {
            let scale = times_power_of_two(1.0, -unit);
            let runs = words.as_chunks_mut::<2>().0.chunks_mut(LOWERED_RUN_LEN).zip(floats.chunks(LOWERED_RUN_LEN));
            return vectorized!(self.set, {
                for (pairs, floats) in runs {
                    fetch_later(floats, 2 * STRIP_LEN);
                    for (pair, float) in pairs.iter_mut().zip(floats) {
                        *pair = bytemuck::cast(nearest_integer(float.widen() * scale));
                    }
                }
            });
        }
        words.fill(0);
        for (term, integers) in floats.chunks_exact(self.parts).zip(words.chunks_exact_mut(self.slots * width)) {
            for (part, integer) in term.iter().zip(integers.chunks_exact_mut(width)) {
                let (significand, exponent) = decompose(part.widen());
                put_integer(significand, exponent - unit, integer);
            }
        }
    }

    /// The unit as a factor, if the results are real f64 that may be rounded twice.
    fn plain_unit<F: Real>(self, unit: i64) -> Option<f64> {
        let suits = self.precision != Precision::Exact && self.slots == 1 && size_of::<F>() == 8;
        (suits && unit.abs() < MAX_PLAIN_EXPONENT).then(|| times_power_of_two(1.0, unit))
    }

    fn lift<F: Real>(self, words: &[u32], unit: i64, width: usize, floats: &mut [F]) {
        if let Some(unit) = self.plain_unit::<F>(unit) {
            return lift::to_doubles(
                self.set,
                Words { data: words, width, signed: true },
                unit,
                cast_slice_mut(floats),
            );
        }
        let mut integer = vec![0; width];
        for (term, slots) in floats.chunks_exact_mut(self.parts).zip(words.chunks_exact(self.slots * width)) {
            for (part, float) in term.iter_mut().enumerate() {
                integer.copy_from_slice(&slots[part * width..][..width]);
                if part == 0 && self.slots > 1 {
                    add_words(&mut integer, &slots[2 * width..][..width], true, true);
                }
                *float = nearest_float(&mut integer, unit);
            }
        }
    }
}

/// Calls `work` on runs of terms that lie within one polynomial of `len` terms, each of `width` values, with the index of
/// the polynomial and of the run's first term.
fn each_run<V: Send>(values: &mut [V], (len, width): (usize, usize), work: impl Fn(usize, usize, &mut [V]) + Sync) {
    pieces(values, width, |mut first, values| {
        let (head, rest) = values.split_at_mut(((len - first % len) * width).min(values.len()));
        for run in std::iter::once(head).chain(rest.chunks_mut(len * width)) {
            work(first / len, first, run);
            first += run.len() / width;
        }
    });
}

/// The operands must be finite, and each polynomial gets its own grid. A result beyond the range is infinite.
pub fn multiply<'a>(job: Job<'a>, precision: Precision, request: Request<'a>, out: &'a mut [u32]) -> Pending<'a> {
    match request.target.lane {
        Some(Lane::Floats { double: false, .. }) => {
            Box::pin(multiply_as::<f32>(job, precision, request, cast_slice_mut(out)))
        }
        _ => Box::pin(multiply_as::<f64>(job, precision, request, cast_slice_mut(out))),
    }
}

async fn multiply_as<F: Real>(
    mut job: Job<'_>,
    precision: Precision,
    request: Request<'_>,
    out: &mut [F],
) -> Result<()> {
    let spread @ Spread { parts, slots, .. } = Spread::new(job.cpu().set, &request.shape, request.target, precision);
    let shape = request.shape.stretched(slots).ok_or(Error::TooLarge)?;
    let fixed = request.each_operand(|terms, len| {
        let (floats, side): (&[F], _) = (cast_slice(terms.data), usize::from(!terms.is(&request.operands[0])));
        let grids: Vec<_> =
            floats.chunks(len * parts).map(|floats| grid(job.cpu().set, floats, side, precision)).collected();
        let width = needed_words(grids.iter().map(|grid| grid.1).fold(0, u64::max), true);
        let mut words = job.buffer(terms.len(), slots * width)?;
        if job.device.adapter().is_some()
            && (terms.len(), slots) == (len, 1)
            && size_of_val(&*words) > UNCACHED_LOWERING_BYTES
        {
            let each_len = UNCACHED_COPY_BYTES / 4 / width;
            each(&mut words, each_len * width, &|index, words| {
                through_cache(words, |words| spread.lower(&floats[index * each_len..], grids[0].0, width, words));
            });
        } else {
            each_run(&mut words, (len, slots * width), |item, first, words| {
                spread.lower(&floats[first * parts..], grids[item].0, width, words)
            });
        }
        Ok((Lowered::new(words, width, true), grids))
    })?;
    let [a, b] = fixed.both();
    let operands = [a.0.words(), b.0.words()];
    let unit = |item: usize| a.1[item].0 + b.1[item % b.1.len()].0;
    if let (1, unit @ Some(_)) = (shape.count, spread.plain_unit::<F>(unit(0))) {
        // The integers become floats as they arrive, and are never stored.
        let target = &Target { unit, ..Target::wide(2) };
        return words::product_here(job, Request { shape, operands, target }, cast_slice_mut(out)).await;
    }
    // No term of a window exceeds the product of the norms, and two more words hold the sum of any number of terms.
    let is_within_norms = precision != Precision::Exact && matches!(shape.keep, Keep::Window { .. });
    let width = operands[0].width + operands[1].width + if is_within_norms { 0 } else { 2 };
    let mut product = job.buffer(shape.out_total(), width)?;
    words::product_here(job, Request { shape, operands, target: &Target::wide(width) }, &mut product).await?;
    each_run(out, (request.shape.out_len(), parts), |item, first, floats| {
        spread.lift(&product[first * slots * width..], unit(item), width, floats);
    });
    Ok(())
}

/// The same for f64 that are read in pieces, with the precision of their norm.
pub fn multiply_streams(job: Job, streams: Streams, write: &mut Writer) -> Result<()> {
    let spread @ Spread { parts, slots, .. } =
        Spread::new(job.cpu().set, &streams.shape, streams.target, Precision::Norm);
    let floats = |terms: Words| pod_collect_to_vec::<u32, f64>(terms.data);
    let measure = |stream: Stream<'_>| {
        let mut sum = 0.0;
        let add = &mut |_, terms: Words| {
            sum += squares(job.cpu().set, &floats(terms));
            Ok(())
        };
        stream.each_piece(0..stream.len, add)?;
        let (unit, bits) = grid_by_norm(sum, stream.len * parts);
        Ok::<_, Stop>((unit, needed_words(bits, true)))
    };
    let (sources, of_a) = ([streams.a, streams.b.unwrap_or(streams.a)], measure(streams.a)?);
    let grids = [of_a, streams.b.map_or(Ok(of_a), measure)?];
    let readers = [0, 1].map_both(|side| {
        move |start: usize, words: &mut [u32]| {
            let ((unit, width), mut integers) = (grids[side], Vec::new());
            sources[side].each_piece(
                start / slots..(start + words.len() / width).div_ceil(slots),
                &mut |offset, terms| {
                    integers.resize((offset + terms.len()) * slots * width, 0);
                    spread.lower(&floats(terms), unit, width, &mut integers[offset * slots * width..]);
                    Ok(())
                },
            )?;
            words.copy_from_slice(&integers[start % slots * width..][..words.len()]);
            Ok(())
        }
    });
    let [a, b] = [0, 1].map_both(|side| Stream {
        len: sources[side].len * slots,
        width: grids[side].1,
        signed: true,
        read: &readers[side],
    });
    let (shape, width) = (streams.shape.stretched(slots).ok_or(Error::TooLarge)?, a.width + b.width + 2);
    // A piece of the integers may end within a term.
    let mut waiting = Vec::new();
    split::multiply_streams(
        job,
        Streams { shape, a, b: streams.b.map(|_| b), target: &Target::wide(width) },
        &mut |words| {
            waiting.extend_from_slice(words);
            let mut result = vec![0f64; waiting.len() / (slots * width) * parts];
            spread.lift(&waiting, grids[0].0 + grids[1].0, width, &mut result);
            waiting.drain(..result.len() / parts * slots * width);
            write(cast_slice(&result))
        },
    )
}
