//! NumPy's .npy format.
//!
//! Files are read in blocks with positioned reads. They are not memory-mapped, because mapped pages would count towards
//! the memory that `--memory` limits.

mod dtype;
mod header;

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use crate::text::Values;
use dtype::Dtype;
pub(super) use header::{MAGIC, Matrix, Shape, header_for};

use super::{Error, Kind, Precision, Result, Watched};

pub(super) enum Storage {
    File(Arc<Watched>),
    /// What came through a pipe.
    Memory(Vec<u8>),
}

impl Storage {
    fn len(&self) -> u64 {
        match self {
            Self::File(file) => file.bytes(),
            Self::Memory(bytes) => bytes.len() as u64,
        }
    }

    fn read_at(&self, position: u64, out: &mut [u8]) -> Result<()> {
        let outcome = match self {
            Self::File(file) => file.read_at(position, out)?,
            Self::Memory(bytes) => bytes.get(position as usize..).unwrap_or_default().read_exact(out),
        };
        outcome.map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Error::bad_input("the .npy file is truncated"),
            _ => Error::bad_input(error),
        })
    }
}

/// An array whose header has been checked against the size of its file.
pub(super) struct Array {
    storage: Storage,
    dtype: Dtype,
    data_start: u64,
    len: usize,
    exact: bool,
    pub shape: Shape,
}

impl Array {
    /// With `exact`, no value is rounded.
    pub fn open(storage: Storage, exact: bool) -> Result<Self> {
        let mut prefix = [0; header::PREFIX_BYTES];
        storage.read_at(0, &mut prefix)?;
        let place = header::locate(&prefix)?;
        let mut dictionary = vec![0; place.len()];
        storage.read_at(place.start as u64, &mut dictionary)?;
        let (dtype, len, shape) = header::parse(&dictionary)?;

        let data_start = place.end as u64;
        let present = u128::from(storage.len().saturating_sub(data_start));
        let promised = len as u128 * dtype.size as u128;
        if present != promised {
            let fault = if present < promised { "is truncated" } else { "goes on after its array" };
            return Err(Error::bad_input(format!(
                "the .npy file {fault}: its header promises {len} values in {promised} bytes, and {present} follow"
            )));
        }
        Ok(Self { storage, dtype, data_start, len, exact, shape })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Those that are held in memory.
    pub fn bytes(&self) -> u64 {
        if let Storage::Memory(bytes) = &self.storage { bytes.len() as u64 } else { 0 }
    }

    pub fn has_wide_integers(&self) -> bool {
        self.kind().precision == Precision::Integer && self.dtype.size >= size_of::<f32>()
    }

    pub fn has_words(&self) -> bool {
        self.kind().precision == Precision::Integer && self.dtype.size == size_of::<u64>()
    }

    pub fn kind(&self) -> Kind {
        self.dtype.kind()
    }

    pub fn read(&self, range: Range<usize>) -> Result<Values> {
        let mut bytes = vec![0; range.len() * self.dtype.size];
        self.storage.read_at(self.data_start + range.start as u64 * self.dtype.size as u64, &mut bytes)?;
        self.dtype.decode(&mut bytes, self.exact)
    }
}
