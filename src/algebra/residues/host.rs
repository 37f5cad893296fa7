//! Polynomials of residues that are stored on the host. Their products run on whichever device the job chooses.

use super::job::ModularJob;
use super::linear::Linear;
use super::scalars::Scalars;
use super::terms::{Storage, Terms};
use crate::algebra::functions::{Constant, Grid, Polynomials, Prepared, product_len, within};
use crate::algebra::slices::trimmed_len;
use crate::backend::{Report, Spectra};
use crate::cpu::spectrum::Domain;
use crate::cpu::{InstructionSet, vectorized};
use crate::execution::{Job, Request};
use crate::lanes::{Lane, Modular, Node, Words};
use crate::lean::MapBoth;
use crate::lowering::{Rules, multiply_in};
use crate::plan::{Keep, Shape};
use crate::runtime::threads::{join, pieces, worth_sharing};
use crate::runtime::thresholds::{GPU_STEP_TERMS, KEPT_SPECTRA_FACTOR, SHARED_STEP_FACTOR, SHORT_FACTOR_TERMS};
use crate::stop::Result;
use bytemuck::cast;
use num_bigint::BigUint;
use std::ops::Range;
use std::sync::OnceLock;

#[derive(Clone, Copy)]
pub struct Residues<'a> {
    pub job: Job<'a>,
    pub rules: &'a Rules,
    pub linear: &'a dyn Linear,
    /// Words in a residue.
    pub width: usize,
    /// Terms in the work as a whole, which is 0 until that has been placed on a device.
    pub whole: usize,
}

#[derive(Default)]
pub struct Spectrum<'a> {
    /// In the ring's own lane on the CPU.
    own: OnceLock<Storage<'a>>,
    /// Wherever else.
    others: OnceLock<Spectra>,
}

/// Copies as many words as fit, and then zeros, on all threads.
pub fn fill(from: &[u32], to: &mut [u32]) {
    pieces(to, 1, |first, to| super::copy_padded(from.get(first..).unwrap_or_default(), to));
}

/// Does a grid that takes or fills every other term of rows whose length is a power of two, in one loop that is vectorised
/// however short the rows are. Says whether it was such a grid.
fn moved_by_pairs(set: InstructionSet, grid: Grid, from: &[u32], to: &mut [u32]) -> bool {
    let is_gathering = grid.to[2] == 1;
    let ([parity, double, 2], [0, period, 1]) =
        (if is_gathering { (grid.from, grid.to) } else { (grid.to, grid.from) })
    else {
        return false;
    };
    if double != 2 * period
        || !period.is_power_of_two()
        || parity > 1
        || period > u32::MAX as usize / 2
        || grid.columns == 0
    {
        return false;
    }
    let (mask, columns) = (period as u32 - 1, grid.columns as i32);
    let kept = move |index: usize, term: u32| if ((index as u32 & mask) as i32) < columns { term } else { 0 };
    if is_gathering {
        let (pairs, last) = from.get(parity..).unwrap_or_default().as_chunks::<2>();
        vectorized!(set, {
            for (index, (to, &pair)) in to.iter_mut().zip(pairs).enumerate() {
                *to = kept(index, cast::<_, u64>(pair) as u32);
            }
        });
        to.get_mut(pairs.len()).zip(last.first()).into_iter().for_each(|(to, &from)| *to = kept(pairs.len(), from));
    } else {
        let (pairs, last) = to[parity..].as_chunks_mut::<2>();
        vectorized!(set, {
            for (index, (to, &from)) in pairs.iter_mut().zip(from).enumerate() {
                *to = cast(u64::from(kept(index, from)));
            }
        });
        last.first_mut().zip(from.get(pairs.len())).into_iter().for_each(|(to, &from)| *to = kept(pairs.len(), from));
    }
    true
}

impl<'a> Residues<'a> {
    pub fn of<R: Modular>(work: &'a ModularJob<R>) -> Self {
        Self { job: work.job, rules: work.rules, linear: work, width: R::WIDTH, whole: 0 }
    }

    /// `len` terms that start with these words.
    pub fn padded(self, words: &[u32], len: usize) -> Result<Storage<'a>> {
        let mut terms = Storage::new(self.job, len * self.width)?;
        fill(words, &mut terms);
        Ok(terms)
    }

    /// The constant with a reduced value.
    pub fn number(self, value: &BigUint) -> Result<Terms<'a>> {
        Ok(self.padded(&value.to_u32_digits(), 1)?.into())
    }

    pub fn repeated(self, term: &[u32], len: usize) -> Result<Storage<'a>> {
        let mut terms = Storage::new(self.job, len * self.width)?;
        pieces(&mut terms, self.width, |_, terms| match term {
            &[word] => terms.fill(word),
            _ => terms.chunks_exact_mut(self.width).for_each(|slot| slot.copy_from_slice(term)),
        });
        Ok(terms)
    }

    pub fn constant_term(self, p: &Terms) -> BigUint {
        BigUint::from_slice(&p[..self.width.min(p.len())])
    }

    /// Without the zeros at its end.
    pub fn trimmed(self, p: &Terms<'a>) -> Terms<'a> {
        p.part(0..trimmed_len(p).next_multiple_of(self.width))
    }

    pub fn job_for(self, terms: usize) -> Job<'a> {
        self.job.for_step(terms, self.whole)
    }

    pub fn finish(self) -> Result<()> {
        self.job.progress.complete()
    }

    fn is_short(self, operands: [&Terms; 2]) -> bool {
        operands.iter().any(|terms| terms.len() <= SHORT_FACTOR_TERMS * self.width)
    }

    /// By the engine's own products, from operands that are not empty.
    fn multiply(self, job: Job, operands: [&Terms; 2], keep: Keep) -> Result<Terms<'a>> {
        let operands = operands.map_both(|terms| Words::unsigned(terms, self.width));
        let shape = Shape { keep, ..Shape::single(operands[0].len(), operands[1].len()) };
        let mut out = Storage::new(self.job, shape.out_len() * self.width)?;
        multiply_in(job, self.rules, Request { shape, operands, target: &self.rules.target(self.width) }, &mut out)?;
        Ok(out.into())
    }

    fn has_room_for_spectra(self) -> bool {
        self.job.budget() / KEPT_SPECTRA_FACTOR >= (4 * self.width * self.whole) as u64
    }

    /// Where the CPU can keep transforms of `len` terms, if it is to multiply them.
    pub fn domain(self, len: usize) -> Option<Domain<'a>> {
        let prime = self.rules.prime.filter(|_| self.job_for(len).stays_on_host() && self.has_room_for_spectra());
        Domain::new(self.job.cpu(), Lane::Prime(prime?), len)
    }

    /// Makes the operand's transform if it has none yet.
    pub fn spectrum<'p>(self, domain: &Domain, operand: &'p Prepared<Self>) -> Result<&'p [u32]> {
        if let Some(spectrum) = operand.spectrum.own.get() {
            return Ok(spectrum);
        }
        let mut spectrum = Storage::new(self.job, operand.len * self.width)?;
        domain.transform(Words::unsigned(&operand.terms, self.width), &mut spectrum);
        Ok(operand.spectrum.own.get_or_init(|| spectrum))
    }

    /// A window of the sum of products modulo x^len - 1, from their operands' transforms.
    pub fn sum_of_products(self, domain: &Domain, pairs: &[[&[u32]; 2]], degrees: Range<usize>) -> Result<Terms<'a>> {
        let (mut work, mut out) =
            (Storage::new(self.job, pairs[0][0].len())?, Storage::new(self.job, degrees.len() * self.width)?);
        domain.sum_of_products(pairs, &mut work, degrees.start, &mut out);
        self.job_for(work.len() / self.width).record(work.len() / self.width, 1, &Report::default());
        self.finish().map(|()| out.into())
    }
}

impl<'a> Polynomials for Residues<'a> {
    type Poly = Terms<'a>;
    type Spectrum = Spectrum<'a>;

    fn part(self, taken: usize, parts: usize) -> Self {
        Self { job: self.job.part(taken, parts), ..self }
    }

    fn len(self, p: &Terms) -> usize {
        p.len() / self.width
    }

    fn one(self) -> Result<Terms<'a>> {
        self.number(&(1u8 % self.rules.big_modulus()))
    }

    fn window(self, p: &Terms<'a>, degrees: Range<usize>) -> Result<Terms<'a>> {
        let Range { start, end } = within(degrees, self.len(p));
        Ok(p.part(start * self.width..end * self.width))
    }

    fn sum(self, a: &Terms<'a>, (b, shift): (&Terms<'a>, usize), subtract: bool) -> Result<Terms<'a>> {
        if b.is_empty() {
            return Ok(a.clone());
        }
        let mut sums = self.padded(a, self.len(a).max(shift + self.len(b)))?;
        self.linear.add(&mut sums[shift * self.width..], b, subtract);
        Ok(sums.into())
    }

    fn product(self, [a, b]: [&Terms<'a>; 2], degrees: Range<usize>) -> Result<Terms<'a>> {
        let (degrees, width) = (within(degrees, product_len(self.len(a), self.len(b))), self.width);
        let job = self.job_for(self.len(a) + self.len(b));
        if degrees.is_empty() {
            return Ok(Terms::default());
        } else if !(self.is_short([a, b]) && job.stays_on_host()) {
            return self.multiply(job, [a, b], Keep::Window { start: degrees.start, len: degrees.len() });
        }
        let ([short, long], mut sums) =
            (if a.len() < b.len() { [a, b] } else { [b, a] }, self.padded(&[], degrees.len())?);
        for (degree, factor) in short.chunks(width).enumerate() {
            let used = within(degrees.start.saturating_sub(degree)..degrees.end.saturating_sub(degree), self.len(long));
            if !used.is_empty() {
                let sums = &mut sums[(used.start + degree - degrees.start) * width..][..used.len() * width];
                self.linear.add_multiple(sums, factor, &long[used.start * width..]);
            }
        }
        self.finish().map(|()| sums.into())
    }

    fn cyclic(self, [a, b]: [&Prepared<Self>; 2], degrees: Range<usize>) -> Result<Terms<'a>> {
        let (terms, len) = ([&a.terms, &b.terms], a.len);
        let full_len = product_len(self.len(terms[0]), self.len(terms[1]));
        let degrees = within(degrees, full_len);
        if self.is_short(terms) || degrees.is_empty() {
            return self.wrapped_product(terms, len, degrees);
        } else if let Some(domain) = &self.domain(len) {
            let is_shared = !std::ptr::eq(a, b) && worth_sharing::<u32>(len * self.width);
            let (x, y) = join(is_shared, || self.spectrum(domain, a), || self.spectrum(domain, b));
            return self.sum_of_products(domain, &[[x?, y?]], degrees);
        }
        let is_kept = len >= GPU_STEP_TERMS && self.has_room_for_spectra() && !std::ptr::eq(a, b);
        let spectra = is_kept.then(|| b.spectrum.others.get_or_init(|| Spectra::new(self.job.budget() / 4)));
        let job = self.job_for(len).with_spectra(spectra);
        match full_len <= degrees.start + len {
            true => self.multiply(job, terms, Keep::Window { start: degrees.start, len: degrees.len() }),
            false => self.window(&self.multiply(job, terms, Keep::Wrap { len, node: Node::CYCLIC })?, degrees),
        }
    }

    fn transform_ahead(self, operand: &Prepared<Self>) -> Result<()> {
        self.domain(operand.len).map_or(Ok(()), |domain| self.spectrum(&domain, operand).map(drop))
    }

    fn is_worth_sharing(self, terms: usize) -> bool {
        self.job_for(terms).stays_on_host()
            && self.has_room_for_spectra()
            && worth_sharing::<u32>(SHARED_STEP_FACTOR * terms * self.width)
    }

    fn weighed(self, p: &Terms<'a>, numbers: Range<usize>, divide: bool) -> Result<Terms<'a>> {
        // A term that is zero does not exist either, if its number has no inverse.
        let mut terms = self.padded(p, if divide { numbers.len() } else { self.len(p) })?;
        self.linear.weigh(&mut terms, numbers.start, divide).map(|()| terms.into())
    }

    fn reversed(self, p: &Terms<'a>, len: usize) -> Result<Terms<'a>> {
        let mut terms = self.padded(p, len)?;
        terms.reverse();
        if self.width > 1 {
            terms.chunks_exact_mut(self.width).for_each(<[u32]>::reverse);
        }
        Ok(terms.into())
    }

    fn rearranged(self, p: &Terms<'a>, grid: Grid) -> Result<Terms<'a>> {
        let (mut terms, width, p) = (self.padded(&[], grid.len())?, self.width, &**p);
        if width == 1 && moved_by_pairs(self.job.cpu().set, grid, p, &mut terms) {
            return Ok(terms.into());
        }
        let [from, to] = [grid.from, grid.to].map_both(|steps| steps.map(|step| step * width));
        for row in 0..if grid.columns == 0 { 0 } else { grid.rows } {
            let given = p.get(from[0] + row * from[1]..).unwrap_or_default().chunks(from[2]);
            let pairs = terms[to[0] + row * to[1]..].chunks_mut(to[2]).zip(given).take(grid.columns);
            match width {
                1 => pairs.for_each(|(to, from)| to[0] = from[0]),
                _ => pairs.for_each(|(to, from)| to[..width].copy_from_slice(&from[..width])),
            }
        }
        Ok(terms.into())
    }

    fn constant(self, function: Constant, p: &Terms<'a>) -> Result<Terms<'a>> {
        let (term, one) = (Terms::from(self.padded(p, 1)?), self.one()?);
        match function {
            Constant::Reciprocal => {
                let mut inverse = self.padded(&one, 1)?;
                self.linear.divide(&mut inverse, &term).map(|()| inverse.into())
            }
            Constant::Exp if self.trimmed(&term).is_empty() => Ok(one),
            Constant::Log if *term == *one => Ok(Terms::default()),
            Constant::Sqrt => self.number(&Scalars::new(self.rules).square_root(self.constant_term(p))?),
            _ => Err(function.refusal()),
        }
    }
}
