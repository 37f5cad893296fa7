//! Products that stream from files to a file, without holding an operand or the result in memory.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use polymul::{Coefficient, Part, Ring, Source};

use super::operation::Operation;
use crate::io::{Element, Operand, progress};

/// An operand, as any type that it can be read as.
pub struct Stream<'a> {
    pub operand: &'a Operand,
    pub descending: bool,
}

impl<T: Element> Source<T> for Stream<'_> {
    fn terms(&self) -> usize {
        self.operand.terms()
    }

    fn read(&self, start: usize, out: &mut [T]) -> io::Result<()> {
        self.operand.read(start, out, self.descending).map_err(io::Error::other)
    }
}

/// A partial product, in memory or in a scratch file.
enum Partial<T> {
    Held(Vec<T>),
    Filed(Mutex<File>, usize),
}

impl<T: bytemuck::Pod + Sync> Source<T> for Partial<T> {
    fn terms(&self) -> usize {
        match self {
            Self::Held(terms) => terms.len(),
            Self::Filed(_, terms) => *terms,
        }
    }

    fn read(&self, start: usize, out: &mut [T]) -> io::Result<()> {
        match self {
            Self::Held(terms) => out.copy_from_slice(&terms[start..][..out.len()]),
            Self::Filed(file, _) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(start as u64 * size_of::<T>() as u64))?;
                file.read_exact(bytemuck::cast_slice_mut(out))?;
            }
        }
        Ok(())
    }
}

/// A partial product of up to this many bytes stays in memory. One for each level of the tree is there at a time.
const HELD_BYTES: usize = 256 << 10;

pub type Sink<'a, T> = dyn FnMut(&[T]) -> io::Result<()> + Send + 'a;

type OnHalves<'a, T> = dyn FnMut(&dyn Source<T>, &dyn Source<T>) -> polymul::Result<()> + 'a;

/// A product of two factors or more.
pub struct Tree<'a, T> {
    pub ring: &'a Ring<T>,
    pub factors: &'a [&'a dyn Source<T>],
    pub part: &'a Part,
    pub scratch_dir: &'a Path,
}

impl<T: Coefficient + bytemuck::Pod> Tree<'_, T> {
    pub fn multiply(&self, write: &mut Sink<T>) -> polymul::Result<()> {
        self.with_halves(0..self.factors.len(), &mut |a, b| self.ring.multiply_streams(a, b, self.part.clone(), write))
    }

    /// Calls `work` on the products of the two halves of these factors. Each cut between factors is one part of the progress.
    fn with_halves(&self, range: std::ops::Range<usize>, work: &mut OnHalves<T>) -> polymul::Result<()> {
        let middle = range.start + range.len() / 2;
        let [low, high] = [self.partial(range.start..middle)?, self.partial(middle..range.end)?];
        let [a, b] = [(&low, range.start), (&high, middle)]
            .map(|(partial, index)| partial.as_ref().map_or(self.factors[index], |partial| partial as &dyn Source<T>));
        progress::enter(range.end - 2, self.factors.len() - 1);
        work(a, b)
    }

    /// The product of several factors, cut or wrapped as the result will be. Of one factor, nothing.
    fn partial(&self, range: std::ops::Range<usize>) -> polymul::Result<Option<Partial<T>>> {
        let mut product = None;
        if range.len() > 1 {
            self.with_halves(range, &mut |a, b| {
                let whole = Operation::Mul(Part::Whole).result_terms(a.terms(), b.terms());
                let (part, terms) = match *self.part {
                    Part::Window(ref window) if window.end < whole => (Part::Window(0..window.end), window.end),
                    Part::Cyclic(len) | Part::Negacyclic(len) if len < whole => (self.part.clone(), len),
                    _ => (Part::Whole, whole),
                };
                let (mut held, mut file) = (
                    Vec::new(),
                    (terms > HELD_BYTES / size_of::<T>())
                        .then(|| tempfile::tempfile_in(self.scratch_dir))
                        .transpose()?,
                );
                self.ring.multiply_streams(a, b, part, &mut |piece| match &mut file {
                    Some(file) => file.write_all(bytemuck::cast_slice(piece)),
                    None => {
                        held.extend_from_slice(piece);
                        Ok(())
                    }
                })?;
                product = Some(file.map_or(Partial::Held(held), |file| Partial::Filed(file.into(), terms)));
                Ok(())
            })?;
        }
        Ok(product)
    }
}

/// For each operand, the index of the first in its run of identical ones. One source twice is a square.
pub fn first_places(operands: &[Arc<Operand>]) -> Vec<usize> {
    operands.chunk_by(Arc::ptr_eq).fold(Vec::new(), |mut places, same| {
        places.extend(std::iter::repeat_n(places.len(), same.len()));
        places
    })
}
