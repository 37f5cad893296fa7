//! NumPy's .npy format.
//!
//! Files are read in blocks with positioned reads. They are not memory-mapped, because mapped pages would count towards
//! the memory that `--memory` limits.

mod dtype;
mod header;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use dtype::Dtype;
pub(super) use header::{MAGIC, Matrix, header_for};

use super::values::Values;
use super::{Error, Kind, Precision, Result};

pub(super) enum Storage {
    File(Mutex<File>),
    /// What came through a pipe.
    Memory(Vec<u8>),
}

impl Storage {
    fn len(&self) -> io::Result<u64> {
        match self {
            Self::File(file) => Ok(file.lock().unwrap_or_else(PoisonError::into_inner).metadata()?.len()),
            Self::Memory(bytes) => Ok(bytes.len() as u64),
        }
    }

    fn read_at(&self, position: u64, out: &mut [u8]) -> Result<()> {
        let read = |out: &mut [u8]| match self {
            Self::File(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(position))?;
                file.read_exact(out)
            }
            Self::Memory(bytes) => bytes.get(position as usize..).unwrap_or_default().read_exact(out),
        };
        read(out).map_err(|error| match error.kind() {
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
    pub matrix: Option<Matrix>,
}

impl Array {
    /// With `exact`, no value is rounded.
    pub fn open(storage: Storage, exact: bool, allows_matrix: bool) -> Result<Self> {
        let mut prefix = [0; header::PREFIX_BYTES];
        storage.read_at(0, &mut prefix)?;
        let place = header::locate(&prefix)?;
        let mut dictionary = vec![0; place.len()];
        storage.read_at(place.start as u64, &mut dictionary)?;
        let (dtype, len, matrix) = header::parse(&dictionary, allows_matrix)?;

        let data_start = place.end as u64;
        let present = u128::from(storage.len().map_err(Error::bad_input)?.saturating_sub(data_start));
        let promised = u128::from(len) * dtype.size as u128;
        if present != promised {
            let fault = if present < promised { "is truncated" } else { "goes on after its array" };
            return Err(Error::bad_input(format!(
                "the .npy file {fault}: its header promises {len} values in {promised} bytes, and {present} follow"
            )));
        }
        let len = usize::try_from(len).map_err(|_| Error::bad_input("the array is too long for this machine"))?;
        Ok(Self { storage, dtype, data_start, len, exact, matrix })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn has_wide_integers(&self) -> bool {
        self.kind().precision == Precision::Integer && self.dtype.size >= size_of::<f32>()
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
