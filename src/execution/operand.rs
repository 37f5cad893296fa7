//! The operands of a product, as 32-bit words.

use super::{Job, Load};
use crate::cpu::{InstructionSet, lift, scan};
use crate::lanes::{Modulus, Words, needed_words};
use crate::lean::MapBoth;
use crate::plan::{Shape, Target};
use crate::runtime::memory::Buffer;
use crate::runtime::threads::try_pieces;
use crate::runtime::thresholds::STRIP_LEN;
use crate::stop::Result;
use std::ops::Range;

/// A batch of products. Its operands are integers of any width, or floats like the target's.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub shape: Shape,
    pub operands: [Words<'a>; 2],
    pub target: &'a Target,
}

impl<'a> Request<'a> {
    /// The first integers usually show how wide the rest are.
    pub fn load(&self) -> Load {
        let width = |terms: Words| {
            let (bits, signed) = scan::extent(InstructionSet::best(), terms.slice(0..terms.len().min(STRIP_LEN)));
            if self.target.is_float() { terms.width } else { needed_words(bits, signed) }
        };
        Load::of_products(&self.shape, self.operands.map_both(width), self.target)
    }

    /// That for these results alone, with where the terms that reach them lie.
    pub fn restricted(&self, results: Range<usize>) -> (Self, [Range<usize>; 2]) {
        let (shape, ranges) = self.shape.restricted(results);
        (
            Self { shape, operands: [0, 1].map_both(|side| self.operands[side].slice(ranges[side].clone())), ..*self },
            ranges,
        )
    }

    /// What `make` makes of each operand, given the terms in one of its items: just once for a square.
    pub fn each_operand<R>(&self, mut make: impl FnMut(Words<'a>, usize) -> Result<R>) -> Result<Pair<R>> {
        let ([a, b], Shape { a_len, b_len, .. }) = (self.operands, self.shape);
        Ok(Pair(make(a, a_len)?, if a.is(&b) && a_len == b_len { None } else { Some(make(b, b_len)?) }))
    }
}

/// Something for each operand. A square has only the first.
pub struct Pair<R>(pub R, pub Option<R>);

impl<R> Pair<R> {
    pub fn both(&self) -> [&R; 2] {
        [&self.0, self.1.as_ref().unwrap_or(&self.0)]
    }
}

/// Terms in a temporary, or the caller's own.
pub struct Lowered<'a> {
    given: Words<'a>,
    copy: Option<Buffer<'a, u32>>,
}

impl<'a> Lowered<'a> {
    pub fn unchanged(given: Words<'a>) -> Self {
        Self { given, copy: None }
    }

    pub fn new(copy: Buffer<'a, u32>, width: usize, signed: bool) -> Self {
        Self { given: Words::new(&[], width, signed), copy: Some(copy) }
    }

    pub fn words(&self) -> Words<'_> {
        Words { data: self.copy.as_deref().unwrap_or(self.given.data), ..self.given }
    }

    /// The integers that the terms are or stand for.
    pub fn integers(job: &mut Job<'a>, given: Words<'a>) -> Result<Self> {
        let Some(width) = given.fixed.map(|fixed| fixed.width().next_multiple_of(2)) else {
            return Ok(Self::unchanged(given));
        };
        let mut copy = job.buffer(given.len(), width)?;
        lift::integers(job.cpu().set, given, &mut copy);
        Ok(Self::new(copy, width, true))
    }

    /// In no more words than they need, if they are wider than two.
    pub fn narrowed(job: &mut Job<'a>, given: Words<'a>) -> Result<Self> {
        if given.width <= 2 {
            return Ok(Self::unchanged(given));
        }
        // The first terms usually show how wide the rest are, which saves reading those twice.
        let set = job.cpu().set;
        let sample = given.slice(0..given.len().min(STRIP_LEN));
        for judged in [sample, given] {
            let (bits, signed) = scan::extent(set, judged);
            let width = needed_words(bits, signed);
            if width >= given.width {
                break;
            }
            let mut attempt = *job;
            let mut copy = attempt.buffer(given.len(), width)?;
            let outcome = try_pieces(&mut copy, width, |first, copy| {
                scan::narrow(set, given.slice(first..first + copy.len() / width), (width, signed), copy)
                    .then_some(())
                    .ok_or(())
            });
            if outcome.is_ok() {
                *job = attempt;
                return Ok(Self::new(copy, width, signed));
            }
        }
        Ok(Self::unchanged(given))
    }

    pub fn reduced(job: &mut Job<'a>, given: Words, modulus: Modulus) -> Result<Self> {
        let width = modulus.width();
        let target = Target { modulus: Some(modulus), ..Target::wide(width) };
        let mut copy = job.buffer(given.len(), width)?;
        lift::convert(given, &target, &mut copy)?;
        Ok(Self::new(copy, width, false))
    }
}
