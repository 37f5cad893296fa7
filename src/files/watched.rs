//! An input file that must stay as it was when it was opened.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use super::{Error, Result};

/// A file's length, and when it was last written.
type Stamp = (u64, Option<SystemTime>);

fn stamp(metadata: &Metadata) -> Stamp {
    (metadata.len(), metadata.modified().ok())
}

#[derive(Debug)]
pub struct Watched {
    name: String,
    file: Mutex<File>,
    stamp: Stamp,
}

impl Watched {
    /// `metadata` is from before the first read.
    pub(super) fn new(name: &str, file: File, metadata: &Metadata) -> Self {
        Self { name: name.into(), file: file.into(), stamp: stamp(metadata) }
    }

    fn file(&self) -> MutexGuard<'_, File> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn bytes(&self) -> u64 {
        self.stamp.0
    }

    /// Fails if the file has been written to since it was opened.
    pub fn check(&self) -> Result<()> {
        let now = self.file().metadata().map_err(|error| Error::reading(&self.name, &error))?;
        let changed = || Error::Failed(format!("{} changed during the run; try again once it is complete", self.name));
        (stamp(&now) == self.stamp).then_some(()).ok_or_else(changed)
    }

    /// A change to the file is the outer error, since it explains any failure of the read.
    pub(super) fn read_at(&self, position: u64, out: &mut [u8]) -> Result<io::Result<()>> {
        let mut file = self.file();
        let outcome = file.seek(SeekFrom::Start(position)).and_then(|_| file.read_exact(out));
        drop(file);
        self.check().map(|()| outcome)
    }
}
