//! Takes the terms of some lanes through the lift that suits them.

use super::carries::{Carries, Carry, sum_width};
use super::convert::widen;
use super::doubles::to_doubles;
use super::{narrow, wide};
use crate::cpu::simd::{InstructionSet, MAX_WORDS};
use crate::lanes::Words;
use crate::plan::{Bound, Lanes, Target};
use crate::runtime::memory::scratch;
use crate::runtime::threads::try_pieces;
use crate::runtime::thresholds::STRIP_LEN;
use crate::stop::Result;

enum Primes<'a> {
    Narrow(narrow::Lift<'a>),
    Wide(wide::Lift<'a>),
}

struct Lift<'a> {
    set: InstructionSet,
    primes: Primes<'a>,
    terms: Words<'a>,
    /// The words of one lane.
    stride: usize,
    target: &'a Target,
}

impl<'a> Lift<'a> {
    /// A single lane needs none.
    fn new(set: InstructionSet, lanes: &Lanes, terms: Words<'a>, target: &'a Target) -> Option<Self> {
        let primes = match *lanes {
            Lanes::Direct(_) => return None,
            Lanes::Crt(crt, bound) => Primes::Narrow(narrow::Lift::new(crt, bound, target)),
            Lanes::WideCrt(crt, bound) => Primes::Wide(wide::Lift::new(crt, bound, target)),
        };
        Some(Self { set, primes, terms, stride: terms.data.len() / lanes.count(), target })
    }

    /// The results from `first` on.
    fn run(&self, first: usize, out: &mut [u32]) -> Result<()> {
        let (width, term_width) = (self.target.width, self.terms.width);
        let run = |first: usize, lanes: (&[u32], usize), out: &mut [u32]| {
            let outcome = match &self.primes {
                Primes::Narrow(lift) => lift.run(self.set, lanes, out),
                Primes::Wide(lift) => lift.run(self.set, lanes, out),
            };
            outcome.map_err(|offset| self.target.overflow(first + offset))
        };
        let whole = out.len() / width / MAX_WORDS * MAX_WORDS;
        let (out, rest) = out.split_at_mut(whole * width);
        run(first, (&self.terms.data[first * term_width..], self.stride), out)?;
        if rest.is_empty() {
            return Ok(());
        }
        // The last few are padded with zeros, which fit any target.
        let (stride, len) = (MAX_WORDS * term_width, rest.len() / width * term_width);
        scratch::<u32, { 16 * MAX_WORDS }, _>(
            MAX_WORDS * width + self.terms.data.len() / self.stride * stride,
            |room| {
                let (results, padded) = room.split_at_mut(MAX_WORDS * width);
                for (padded, lane) in padded.chunks_mut(stride).zip(self.terms.data.chunks(self.stride)) {
                    padded[..len].copy_from_slice(&lane[(first + whole) * term_width..][..len]);
                }
                let outcome = run(first + whole, (padded, stride), results);
                rest.copy_from_slice(&results[..rest.len()]);
                outcome
            },
        )
    }

    /// Shows a strip of those at a time, with the part of `out` that has `width` words for each.
    fn strips(
        &self,
        first: usize,
        (out, width): (&mut [u32], usize),
        show: &mut dyn FnMut(Words, &mut [u32]),
    ) -> Result<()> {
        let mut integers = vec![0; STRIP_LEN * self.target.width];
        for (first, out) in (first..).step_by(STRIP_LEN).zip(out.chunks_mut(STRIP_LEN * width)) {
            let integers = &mut integers[..out.len().div_ceil(width) * self.target.width];
            self.run(first, integers)?;
            show(self.target.words(integers), out);
        }
        Ok(())
    }
}

/// Writes results as the target wants them, from the terms of each lane in turn.
pub fn from_lanes(set: InstructionSet, lanes: &Lanes, terms: Words, target: &Target, out: &mut [u32]) -> Result<()> {
    let lifted = match (target.unit, *lanes) {
        (Some(_), Lanes::Crt(_, bound) | Lanes::WideCrt(_, bound)) => {
            &Target::wide(Bound { signed: true, ..bound }.width())
        }
        _ => target,
    };
    let Some(lift) = Lift::new(set, lanes, terms, lifted) else {
        widen(set, terms, target.width, out);
        return Ok(());
    };
    try_pieces(out, MAX_WORDS * target.width, |index, out| match target.unit {
        Some(unit) => lift.strips(index * MAX_WORDS, (out, target.width), &mut |integers, out| {
            to_doubles(set, integers, unit, out.as_chunks_mut().0);
        }),
        None => lift.run(index * MAX_WORDS, out),
    })
}

/// The same for the digits from `first` on of a target that carries, but for what is left in `carries`.
pub fn into_digits(
    set: InstructionSet,
    lanes: &Lanes,
    terms: Words,
    (first, carries): (usize, &Carries),
    (out, width): (&mut [u32], usize),
) -> Result<()> {
    let sums = &Target::wide(sum_width(width));
    let lift = Lift::new(set, lanes, terms, sums).expect("a target that carries has no lane of its own");
    try_pieces(out, MAX_WORDS * width, |index, out| {
        let (mut carry, start) = (Carry::default(), index * MAX_WORDS);
        lift.strips(start, (out, width), &mut |sums, out| carry.through(width, sums.data, out))?;
        carries.leave(first + start + out.len().div_ceil(width), carry);
        Ok(())
    })
}
