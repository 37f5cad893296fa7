//! Products across the ranks of an MPI job.

use super::{Coefficient, Part, Ring};
use crate::cluster::{Communicator, serve};
use crate::error::Result;
use crate::execution::Job;
use crate::execution::split::{Cluster, Ranks, stream_pieces};
use crate::lean::MapBoth;
use crate::lowering::streams::{Slice, validate_terms};
use crate::lowering::{Factors, Source};
use crate::plan::Layout;
use crate::runtime::memory;
use crate::stop;
use std::io;
use std::ops::Range;

/// Computes products across several MPI ranks. [`Ring::distributed`] creates it.
#[must_use]
pub struct Distributed<'a, T> {
    ring: &'a Ring<T>,
    ranks: &'a dyn Communicator,
    part: Part,
}

impl<T> std::fmt::Debug for Distributed<'_, T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Distributed").field("part", &self.part).finish_non_exhaustive()
    }
}

impl<T: Coefficient> Ring<T> {
    /// Multiplies polynomials that are distributed over the ranks of a communicator. Each rank holds one slice of each
    /// operand, and the operand is these slices joined in rank order. The slices may have any lengths. Every rank must
    /// make the same calls, on a ring with the same type, modulus and options.
    ///
    /// MPI is called only from the caller's thread, so `Threading::Funneled` is enough. [`BigInt`](crate::BigInt),
    /// fractions and [`exact`](Self::exact) floats are not supported, and give an error.
    ///
    /// If any rank fails, the call fails on all ranks. The lowest rank that failed returns its own error, and the
    /// others return [`crate::Error::Rank`]. A rank that panics should abort the job, or the others will wait for it.
    ///
    /// ```no_run
    /// use polymul::{Engine, mpi};
    ///
    /// let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
    /// let world = universe.world();
    /// let ring = Engine::builder().for_rank(&world).build()?.ring_mod::<u32>(998_244_353)?;
    /// let (a, b) = (vec![1; 1 << 20], vec![2; 1 << 20]); // this rank's slices
    /// let (first_degree, terms) = ring.distributed(&world).multiply(&a, &b)?;
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn distributed<'a>(&'a self, ranks: &'a dyn Communicator) -> Distributed<'a, T> {
        Distributed { ring: self, ranks, part: Part::Whole }
    }
}

/// Takes some terms of a result, with the index of the first.
type Write<'a, T> = dyn FnMut(usize, &[T]) -> io::Result<()> + Send + 'a;

/// The same, with all that the rank is to write.
type Sink<'a, T> = dyn FnMut(&Range<usize>, usize, &[T]) -> Result<()> + Send + 'a;

impl<T: Coefficient> Distributed<'_, T> {
    /// Returns only this part of the product. It takes as long to compute as the whole product.
    pub fn part(self, part: Part) -> Self {
        Self { part, ..self }
    }

    /// Returns this rank's slice of the result, preceded by the index of the slice's first term. The slices are in rank
    /// order. Their lengths are as equal as possible, except for a [`Part::Window`].
    pub fn multiply(&self, a: &[T], b: &[T]) -> Result<(usize, Vec<T>)> {
        let mut out = Vec::new();
        let own = self.run([&Slice(a), &Slice(b)], std::ptr::eq(a, b), &mut |own, first, terms| {
            if first == own.start {
                out = memory::room(own.len())?;
            }
            out.extend_from_slice(terms);
            Ok(())
        })?;
        Ok((own.start, out))
    }

    /// Like [`multiply`](Self::multiply), but stays within the memory budget however long the slices are.
    ///
    /// After the whole product has passed its check, `write` receives this rank's terms in order, in pieces, each with
    /// the index of its first term. Returns the range of indices that this rank wrote.
    pub fn multiply_streams(&self, a: &dyn Source<T>, b: &dyn Source<T>, write: &mut Write<T>) -> Result<Range<usize>> {
        self.run([a, b], std::ptr::eq(a, b) && size_of_val(a) > 0, &mut |_, first, terms| Ok(write(first, terms)?))
    }

    fn run(&self, slices: [&dyn Source<T>; 2], is_square: bool, write: &mut Sink<T>) -> Result<Range<usize>> {
        let (ring, part) = (self.ring, &self.part);
        let purpose =
            format!("{} {} {} {part:?}", std::any::type_name::<T>(), ring.rules.big_modulus(), ring.rules.exact);
        let served = serve(self.ranks, |post| {
            let ranks = Ranks::meet(post, slices.map_both(Source::terms), is_square, &purpose)?;
            Ok(ring.engine.run(usize::MAX, |job| multiply(job, (ring, part), &ranks, slices, write))?)
        });
        Ok(served?)
    }
}

/// A rank's slice, read by the degrees of the whole operand.
struct Placed<'a, T> {
    slice: &'a dyn Source<T>,
    first: usize,
    terms: usize,
}

impl<T> Source<T> for Placed<'_, T> {
    fn terms(&self) -> usize {
        self.terms
    }

    fn read(&self, start: usize, out: &mut [T]) -> io::Result<()> {
        self.slice.read(start - self.first, out)
    }
}

fn multiply<T: Coefficient>(
    job: Job,
    (ring, part): (&Ring<T>, &Part),
    ranks: &Ranks,
    slices: [&dyn Source<T>; 2],
    write: &mut Sink<T>,
) -> stop::Result<Range<usize>> {
    let [a, b] = [0, 1].map_both(|side| Placed {
        slice: slices[side],
        first: ranks.own(side).start,
        terms: ranks.operands[side].len,
    });
    let ((len, shape), (rank, count)) = (part.resolve(a.terms, b.terms)?, (ranks.post.rank, ranks.post.ranks));
    // Zeros that pad a product go to the last rank.
    let own = shape.map_or(Layout::even(len, 1, count).own(rank), |shape| ranks.results(&shape));
    let own = own.start..if rank + 1 == count { len } else { own.end };
    let mut written = own.start;
    let mut write = |terms: &[T]| {
        written += terms.len();
        if terms.is_empty() { Ok(()) } else { Ok(write(&own, written - terms.len(), terms)?) }
    };
    let computed = match shape {
        Some(shape) => {
            let factors =
                Factors::<dyn Source<T>> { rules: &ring.rules, shape, operands: [&a, &b], is_square: ranks.is_square };
            T::multiply_split(job, Some(ranks), &factors, &mut write).map_err(|error| error.shifted(own.start))?;
            ranks.results(&shape).len()
        }
        None => validate_terms(&a, 0, ranks.own(0)).and_then(|()| validate_terms(&b, 1, ranks.own(1))).map(|()| 0)?,
    };
    stream_pieces(own.len() - computed).try_for_each(|piece| write(&T::zeros(piece.len())?))?;
    Ok(own)
}
