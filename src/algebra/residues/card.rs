//! Polynomials of residues for work on a GPU. They start on the host, are uploaded for the first product that is long
//! enough for the GPU, and then stay there.

use super::host::Residues;
use super::terms::{Storage, Terms};
use crate::algebra::arrays::ring_of;
use crate::algebra::functions::{Constant, Function, Grid, Polynomials, Prepared, product_len, within};
use crate::execution::arrays::{LaneRing, Link, Operation, Rows, Session};
use crate::lanes::{ArrayLane, Words};
use crate::lean::MapBoth;
use crate::plan::Dims;
use crate::stop::Result;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

#[derive(Clone, Copy)]
struct Card<'s, 'a> {
    host: Residues<'a>,
    session: Session<'s>,
    ring: &'s Arc<LaneRing>,
}

#[derive(Clone)]
enum Kept<'a> {
    Host(Terms<'a>),
    /// Not empty.
    Device(Arc<Link>),
}

/// The lane is the ring's own, of one word.
pub fn apply<'a>(
    host: Residues<'a>,
    lane: ArrayLane,
    function: Function,
    operands: [&Terms<'a>; 2],
    len: usize,
) -> Result<Terms<'a>> {
    let ring = &ring_of(host.job.cpu().set, host.rules.clone(), lane)?;
    let (card, kept) = (
        Card { host, session: Session { job: host.part(0, 1).job }, ring },
        operands.map_both(|terms| Kept::Host(terms.clone())),
    );
    card.download(&function.apply(card, kept.each_ref(), operands.map_both(|terms| host.len(terms)), len)?)
}

fn row(link: Arc<Link>) -> Rows {
    Rows { dims: Dims::flat(link.len), links: vec![link] }
}

impl<'a> Card<'_, 'a> {
    fn upload(self, p: &Kept) -> Result<Arc<Link>> {
        match p {
            Kept::Host(terms) => Ok(self.session.upload(&[(self.ring, Words::unsigned(terms, 1))])?.remove(0)),
            Kept::Device(link) => Ok(link.clone()),
        }
    }

    fn download(self, p: &Kept<'a>) -> Result<Terms<'a>> {
        match p {
            Kept::Host(terms) => Ok(terms.clone()),
            Kept::Device(link) => {
                let mut terms = Storage::new(self.host.job, link.len)?;
                self.session.download(&row(link.clone()), &mut terms).map(|()| terms.into())
            }
        }
    }

    fn run(self, operation: impl Fn([Dims; 2]) -> Operation, [a, b]: [&Kept; 2]) -> Result<Kept<'a>> {
        let first = self.upload(a)?;
        let second = if std::ptr::eq(a, b) { first.clone() } else { self.upload(b)? };
        let (a, b) = (row(first), row(second));
        Ok(Kept::Device(self.session.each([&a, &b], &|_| operation([a.dims, b.dims]))?.links.remove(0)))
    }

    /// The operands, if their product is one for the host.
    fn for_host<'p>(self, operands: [&'p Kept<'a>; 2]) -> Option<[&'p Terms<'a>; 2]> {
        let [Kept::Host(a), Kept::Host(b)] = operands else { return None };
        Some([a, b]).filter(|_| self.host.job_for(a.len() + b.len()).stays_on_host())
    }
}

impl<'a> Polynomials for Card<'_, 'a> {
    type Poly = Kept<'a>;
    /// So that it is uploaded once.
    type Spectrum = OnceLock<Arc<Link>>;

    fn part(self, taken: usize, parts: usize) -> Self {
        Self { host: self.host.part(taken, parts), ..self }
    }

    fn len(self, p: &Kept) -> usize {
        match p {
            Kept::Host(terms) => terms.len(),
            Kept::Device(link) => link.len,
        }
    }

    fn one(self) -> Result<Kept<'a>> {
        self.host.one().map(Kept::Host)
    }

    fn window(self, p: &Kept<'a>, degrees: Range<usize>) -> Result<Kept<'a>> {
        match (p, within(degrees, self.len(p))) {
            (Kept::Host(terms), degrees) => self.host.window(terms, degrees).map(Kept::Host),
            (_, degrees) if degrees.is_empty() => Ok(Kept::Host(Terms::default())),
            (_, degrees) if degrees.len() == self.len(p) => Ok(p.clone()),
            (_, degrees) => self.run(|[dims, _]| Operation::window(self.ring.lane(), dims, degrees.clone()), [p; 2]),
        }
    }

    fn sum(self, a: &Kept<'a>, (b, shift): (&Kept<'a>, usize), subtract: bool) -> Result<Kept<'a>> {
        match [a, b] {
            [Kept::Host(a), Kept::Host(b)] => self.host.sum(a, (b, shift), subtract).map(Kept::Host),
            _ if self.len(b) == 0 => Ok(a.clone()),
            _ if self.len(a) == 0 => self.sum(&Kept::Host(Terms::Lent(&[0])), (b, shift), subtract),
            _ => self.run(|dims| Operation::sum(self.ring.lane(), dims, shift, subtract), [a, b]),
        }
    }

    fn product(self, [a, b]: [&Kept<'a>; 2], degrees: Range<usize>) -> Result<Kept<'a>> {
        if within(degrees.clone(), product_len(self.len(a), self.len(b))).is_empty() {
            return Ok(Kept::Host(Terms::default()));
        } else if let Some(operands) = self.for_host([a, b]) {
            return self.host.product(operands, degrees).map(Kept::Host);
        }
        let whole = self.run(Operation::product, [a, b])?;
        self.host.finish().and_then(|()| self.window(&whole, degrees))
    }

    fn cyclic(self, operands: [&Prepared<Self>; 2], degrees: Range<usize>) -> Result<Kept<'a>> {
        let (terms, len) = (operands.map_both(|operand| &operand.terms), operands[0].len);
        if self.for_host(terms).is_some() || terms.iter().any(|terms| self.len(terms) == 0) {
            return self.wrapped_product(terms, len, degrees);
        }
        let [a, b] = operands.map_both(|operand| match operand.spectrum.get() {
            Some(link) => Ok(Kept::Device(link.clone())),
            None => self.upload(&operand.terms).map(|link| Kept::Device(operand.spectrum.get_or_init(|| link).clone())),
        });
        self.wrapped_product([&a?, &b?], len, degrees)
    }

    fn weighed(self, p: &Kept<'a>, numbers: Range<usize>, divide: bool) -> Result<Kept<'a>> {
        if let Kept::Host(terms) = p {
            return self.host.weighed(terms, numbers, divide).map(Kept::Host);
        }
        let weights = self.host.weighed(&self.host.repeated(&[1], self.len(p))?.into(), numbers, divide)?;
        self.run(Operation::termwise, [p, &Kept::Host(weights.part(0..self.len(p)))])
    }

    fn reversed(self, p: &Kept<'a>, len: usize) -> Result<Kept<'a>> {
        self.host.reversed(&self.download(p)?, len).map(Kept::Host)
    }

    fn rearranged(self, p: &Kept<'a>, grid: Grid) -> Result<Kept<'a>> {
        self.host.rearranged(&self.download(p)?, grid).map(Kept::Host)
    }

    fn constant(self, function: Constant, p: &Kept<'a>) -> Result<Kept<'a>> {
        self.host.constant(function, &self.download(&self.window(p, 0..1)?)?).map(Kept::Host)
    }
}
