//! Where the matrices of a split product live.

use crate::error::{Error, Result};
use crate::execution::Job;
use crate::runtime::memory::pages;
use crate::runtime::pages::Pages;
use crate::runtime::system::IS_WEB;
use bytemuck::{cast_slice, cast_slice_mut};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

/// Files are read and written rather than mapped, since mapped pages count as resident memory.
pub enum Store {
    Memory(Pages),
    Disk(File),
}

impl Store {
    /// `count` stores of `len` words, all claimed now so that a full disk refuses the work before it starts.
    pub fn claim(job: &Job, on_disk: bool, count: usize, len: usize) -> Result<Vec<Self>> {
        if !on_disk {
            return (0..count).map(|_| pages::<u32>(len).map(Self::Memory)).collect();
        } else if IS_WEB {
            return Err(job.over_budget(4 * count as u64 * len as u64));
        }
        let folder = job.engine.settings.scratch_dir.clone().unwrap_or_else(std::env::temp_dir);
        let bytes = 4 * len as u64;
        let create =
            |_| tempfile::tempfile_in(&folder).and_then(|file| allocate(&file, bytes).map(|()| Self::Disk(file)));
        (0..count).map(create).collect::<io::Result<_>>().map_err(|error| {
            let needed = (count as u64 * bytes).div_ceil(1 << 20);
            let message = format!("this needs {needed} MiB of scratch files in {}: {error}", folder.display());
            Error::Io(io::Error::new(error.kind(), message))
        })
    }

    pub fn read(&self, start: usize, values: &mut [u32]) -> Result<()> {
        let (offset, bytes) = (4 * start, cast_slice_mut(values));
        match self {
            Self::Memory(pages) => bytes.copy_from_slice(&pages[offset..][..bytes.len()]),
            Self::Disk(file) => {
                let mut file: &File = file;
                file.seek(SeekFrom::Start(offset as u64))?;
                file.read_exact(bytes)?;
            }
        }
        Ok(())
    }

    pub fn write(&mut self, start: usize, values: &[u32]) -> Result<()> {
        let (offset, bytes) = (4 * start, cast_slice(values));
        match self {
            Self::Memory(pages) => pages[offset..][..bytes.len()].copy_from_slice(bytes),
            Self::Disk(file) => {
                file.seek(SeekFrom::Start(offset as u64))?;
                file.write_all(bytes)?;
            }
        }
        Ok(())
    }
}

fn allocate(file: &File, bytes: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        let len = bytes.try_into().map_err(|_| io::ErrorKind::FileTooLarge)?;
        // SAFETY: the descriptor is open for as long as `file` is borrowed, and no pointer is passed.
        if unsafe { libc::fallocate(std::os::fd::AsRawFd::as_raw_fd(file), 0, 0, len) } != 0 {
            let error = io::Error::last_os_error();
            if error.kind() != io::ErrorKind::Unsupported {
                return Err(error);
            }
        }
    }
    file.set_len(bytes)
}
