//! Results as lines of text, as a .npy array, or as an expression.

use std::marker::PhantomData;
use std::path::Path;

use super::formats::Binary;
use super::{Element, Error, Output, PrintDecimal, Result, npy, progress};

/// Values encoded between writes: few enough to stay in the cache.
const BLOCK_TERMS: usize = 1 << 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Lines,
    Npy,
}

impl Format {
    /// Refuses a name that would belie the content.
    pub fn of(path: Option<&Path>) -> Result<Self> {
        if let Some((path, Binary { name, .. })) =
            path.zip(path.and_then(Binary::of_name).filter(|format| !format.is_raw()))
        {
            let path = path.display();
            return Err(Error::bad_input(format!(
                "the name {path} says that a file is {name}, which polymul cannot write; write .npy or .txt, and convert that"
            )));
        }
        let is_npy = path.and_then(Path::extension).is_some_and(|extension| extension.eq_ignore_ascii_case("npy"));
        Ok(if is_npy { Self::Npy } else { Self::Lines })
    }

    /// For a name that suggests raw samples.
    pub fn note(path: Option<&Path>) -> Option<String> {
        let path = path.filter(|path| Binary::of_name(path).is_some_and(Binary::is_raw))?;
        Some(format!("{} gets text, and not raw samples; a name that ends in .npy gets binary values", path.display()))
    }
}

/// Writes a list whose length is known beforehand, in pieces.
pub struct Writer<'a, T> {
    output: &'a mut Output,
    format: Format,
    print_decimal: PrintDecimal<'a>,
    header_bytes: usize,
    terms: usize,
    columns: usize,
    written: usize,
    buffer: Vec<u8>,
    element: PhantomData<T>,
}

impl<'a, T: Element> Writer<'a, T> {
    pub fn new(output: &'a mut Output, format: Format, terms: usize, print_decimal: PrintDecimal<'a>) -> Self {
        Self::of_shape(output, format, &[terms], print_decimal)
    }

    /// For an array of at least one axis, which comes a row at a time. In text, each row of several axes is a line.
    pub fn of_shape(output: &'a mut Output, format: Format, axes: &[usize], print_decimal: PrintDecimal<'a>) -> Self {
        let (terms, columns) = (axes.iter().product(), axes[1..].last().copied().unwrap_or(1));
        let buffer = if format == Format::Npy { npy::header_for(T::NPY.0, axes) } else { Vec::new() };
        Self {
            output,
            format,
            print_decimal,
            header_bytes: buffer.len(),
            terms,
            columns,
            written: 0,
            buffer,
            element: PhantomData,
        }
    }

    /// For the terms from `first` on, of a list whose other terms and whose header are written elsewhere. Text goes where
    /// the output stands.
    #[cfg(feature = "mpi")]
    pub(super) fn starting_at(self, first: usize) -> Result<Self> {
        if self.format == Format::Npy {
            self.output.seek(self.header_bytes as u64 + first as u64 * T::NPY.1 as u64)?;
        }
        Ok(Self { written: first, buffer: Vec::new(), ..self })
    }

    pub fn append(&mut self, values: &[T]) -> Result<()> {
        for block in values.chunks(BLOCK_TERMS) {
            self.encode(block.iter())?;
            if values.len() == self.terms {
                progress::report(self.written as f64 / self.terms as f64);
            }
            self.flush()?;
        }
        Ok(())
    }

    /// Like [`Self::append`], but fills a .npy file from its end backwards.
    pub fn prepend(&mut self, values: &[T]) -> Result<()> {
        self.flush()?;
        for block in values.chunks(BLOCK_TERMS) {
            self.encode(block.iter().rev())?;
            let ahead = self.terms.saturating_sub(self.written);
            self.output.seek(self.header_bytes as u64 + ahead as u64 * T::NPY.1 as u64)?;
            self.flush()?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        if self.written != self.terms {
            return Err(Error::Failed(format!("the result has {} terms instead of {}", self.written, self.terms)));
        }
        self.flush()
    }

    fn encode<'v>(&mut self, values: impl Iterator<Item = &'v T>) -> Result<()> {
        for value in values {
            if self.format == Format::Lines {
                value.print(&mut self.buffer, self.print_decimal)?;
                self.buffer.push(if self.columns > 1 && !(self.written + 1).is_multiple_of(self.columns) {
                    b' '
                } else {
                    b'\n'
                });
            } else if !value.store(&mut self.buffer) {
                return Err(Error::misfit_for_npy(self.written, value.is_fraction()));
            }
            self.written += 1;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.output.write(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }
}
