//! Represents floats as integers times a power of two. This is used to multiply f64 on a GPU, and to round products
//! correctly.

use super::words;
use crate::cpu::scan::{self, Size};
use crate::cpu::{InstructionSet, lift};
use crate::error::Error;
use crate::execution::split::{self, Stream, Streams, Writer};
use crate::execution::{self, Job, Lowered, Request};
use crate::lanes::{
    FixedPoint, Lane, Real, Words, add_words, decompose, exponent_of, nearest_float, needed_words, negate_words,
};
use crate::lean::{Collected, MapBoth};
use crate::plan::{Bound, Keep, Magnitude, Shape, Target};
use crate::runtime::pending::Pending;
use crate::runtime::threads::{pieces, summarise};
use crate::stop::{Result, Stop};
use bytemuck::{cast_slice, cast_slice_mut, pod_collect_to_vec};

#[derive(Clone, Copy)]
pub enum Precision {
    /// Every bit of every operand.
    Exact,
    /// Rounded so that the 2-norm of the error is under 2^-51 of the operand's. The floats must be of moderate size.
    Norm,
    /// The same for a single product, given its operands' sizes.
    Known([Size; 2]),
}

/// With a smaller exponent than this in their unit, the integers of a product all become normal f64.
const MAX_PLAIN_EXPONENT: i64 = 700;

/// How the floats of a polynomial become integers.
#[derive(Clone, Copy)]
struct Grid {
    /// Its exponent.
    unit: i64,
    /// In the largest integer.
    bits: u64,
}

impl Grid {
    /// Each of `count` floats is off by at most a half, while their norm is at least 2^(bits - 1.01).
    fn by_norm(size: Size, count: usize) -> Self {
        let bits = (52 + u64::from(count.ilog2()).div_ceil(2)).max(63);
        Self { unit: exponent_of(size.norm() * 1.001) + 1 - bits as i64, bits }
    }

    fn width(self) -> usize {
        needed_words(self.bits, true)
    }
}

fn plain(unit: i64) -> Option<i16> {
    (unit.abs() < MAX_PLAIN_EXPONENT).then_some(unit as i16)
}

/// For a polynomial of the first or the second operand.
fn grid<F: Real>(set: InstructionSet, floats: &[F], side: usize, precision: Precision) -> Grid {
    match precision {
        Precision::Norm => return Grid::by_norm(scan::size(set, floats), floats.len()),
        Precision::Known(sizes) => return Grid::by_norm(sizes[side], floats.len()),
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
        (lowest, highest) if lowest < highest => Grid { unit: lowest, bits: (highest - lowest) as u64 },
        _ => Grid { unit: 0, bits: 0 },
    }
}

/// The bits in integers that hold these floats exactly.
pub fn exact_bits<F: Real>(set: InstructionSet, floats: &[F]) -> u64 {
    grid(set, floats, 0, Precision::Exact).bits
}

/// Writes the integer nearest to `significand` 2^`shift`, ties to even, into zeroed words that can hold it.
fn put_integer(significand: i64, shift: i64, words: &mut [u32]) {
    let magnitude = u128::from(significand.unsigned_abs());
    let (magnitude, first) = match shift {
        _ if magnitude == 0 => return,
        0.. => (magnitude << (shift % 32), shift as usize / 32),
        ..-63 => return,
        _ => ((magnitude + (1 << (-shift - 1)) - 1 + (magnitude >> -shift & 1)) >> -shift, 0),
    };
    words[first..].iter_mut().zip(bytemuck::cast::<_, [u32; 4]>(magnitude)).for_each(|(word, part)| *word = part);
    if significand < 0 {
        negate_words(words);
    }
}

/// How terms are spread over integers. A complex value is a polynomial in i, whose products have three terms. A fourth
/// keeps a wrap a power of two.
#[derive(Clone, Copy)]
struct Spread {
    /// Floats in a term, and integers.
    parts: usize,
    slots: usize,
    is_exact: bool,
    set: InstructionSet,
}

impl Spread {
    fn new(set: InstructionSet, shape: &Shape, target: &Target, precision: Precision) -> Self {
        let (parts, slots) = match (target.lane.is_some_and(|lane| lane.is_real()), shape.keep) {
            (true, _) => (1, 1),
            (_, Keep::Window { .. }) => (2, 3),
            (_, Keep::Wrap { .. }) => (2, 4),
        };
        Self { parts, slots, is_exact: matches!(precision, Precision::Exact), set }
    }

    fn lower<F: Real>(self, floats: &[F], unit: i64, width: usize, words: &mut [u32]) {
        if let (1, 2, Some(unit)) = (self.slots, width, plain(unit)) {
            return lift::to_limbs::<F, 1>(self.set, floats, unit, words);
        }
        words.fill(0);
        for (term, integers) in floats.chunks_exact(self.parts).zip(words.chunks_exact_mut(self.slots * width)) {
            for (part, integer) in term.iter().zip(integers.chunks_exact_mut(width)) {
                let (significand, exponent) = decompose(part.widen());
                put_integer(significand, exponent - unit, integer);
            }
        }
    }

    /// The unit of results that are real f64, and far from the ends of their range.
    fn plain_unit<F: Real>(self, unit: i64) -> Option<i16> {
        plain(unit).filter(|_| !self.is_exact && self.slots == 1 && size_of::<F>() == 8)
    }

    fn lift<F: Real>(self, words: &[u32], unit: i64, width: usize, floats: &mut [F]) {
        if let Some(unit) = self.plain_unit::<F>(unit) {
            return lift::to_doubles(self.set, Words::new(words, width, true), unit, cast_slice_mut(floats));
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

/// One product of real f64, which a GPU converts both ways. Says whether it could.
async fn converted_on_gpu(job: Job<'_>, sizes: [Size; 2], request: Request<'_>, out: &mut [u32]) -> Result<bool> {
    let [(a, of_a), (b, of_b)] = [0, 1].map_both(|side| {
        let (terms, size) = (request.operands[side], sizes[side]);
        let grid = Grid::by_norm(size, terms.len());
        let [log_max, log_norm] = [size.largest.log2(), size.log_norm()].map_both(|log| log - grid.unit as f64);
        let fixed = plain(grid.unit).map(|unit| FixedPoint { unit, bits: grid.bits as u8 });
        (Words { fixed, signed: true, ..terms }, Magnitude { negative: true, log_max, log_norm })
    });
    // The check divides by the unit, which must not make a subnormal vanish.
    let unit @ Some(..=0) = a.fixed.zip(b.fixed).and_then(|(a, b)| plain(a.times(b).unit.into())) else {
        return Ok(false);
    };
    let request = Request { operands: [a, b], target: &Target { unit, ..Target::wide(2) }, ..request };
    execution::multiply_doubles(job, request, Bound::new(&request.shape, &of_a, &of_b), out).await
}

async fn multiply_as<F: Real>(
    mut job: Job<'_>,
    mut precision: Precision,
    request: Request<'_>,
    out: &mut [F],
) -> Result<()> {
    let spread @ Spread { parts, slots, set, .. } =
        Spread::new(job.cpu().set, &request.shape, request.target, precision);
    if let (Precision::Norm, 1) = (precision, request.shape.count) {
        let sizes = request.each_operand(|terms, _| Ok(scan::size::<F>(set, cast_slice(terms.data))))?;
        precision = Precision::Known(sizes.both().map_both(|&size| size));
    }
    if let (Precision::Known(sizes), 1) = (precision, slots)
        && Box::pin(converted_on_gpu(job, sizes, request, cast_slice_mut(out))).await?
    {
        return Ok(());
    }
    let shape = request.shape.stretched(slots).ok_or(Error::TooLarge)?;
    let fixed = request.each_operand(|terms, len| {
        let (floats, side): (&[F], _) = (cast_slice(terms.data), usize::from(!terms.is(&request.operands[0])));
        let grids: Vec<_> = floats.chunks(len * parts).map(|floats| grid(set, floats, side, precision)).collected();
        let width = grids.iter().map(|grid| grid.width()).fold(1, usize::max);
        let mut words = job.buffer(terms.len(), slots * width)?;
        each_run(&mut words, (len, slots * width), |item, first, words| {
            spread.lower(&floats[first * parts..], grids[item].unit, width, words)
        });
        Ok((Lowered::new(words, width, true), grids))
    })?;
    let [a, b] = fixed.both();
    let operands = [a.0.words(), b.0.words()];
    let unit = |item: usize| a.1[item].unit + b.1[item % b.1.len()].unit;
    if let (1, unit @ Some(_)) = (shape.count, spread.plain_unit::<F>(unit(0))) {
        // The integers become floats as they arrive, and are never stored.
        let target = &Target { unit, ..Target::wide(2) };
        return words::product_here(job, Request { shape, operands, target }, cast_slice_mut(out)).await;
    }
    // No term of a window exceeds the product of the norms, and two more words hold the sum of any number of terms.
    let is_within_norms = !spread.is_exact && matches!(shape.keep, Keep::Window { .. });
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
        let mut size = Size::default();
        let add = &mut |_, terms: Words| {
            size = size.join(scan::size(job.cpu().set, &floats(terms)));
            Ok(())
        };
        stream.each_piece(0..stream.len, add)?;
        let grid = Grid::by_norm(size, stream.len * parts);
        Ok::<_, Stop>((grid.unit, grid.width()))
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
