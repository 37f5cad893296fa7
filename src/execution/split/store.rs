//! Storage for the matrices of a split product, in memory or in scratch files.

use crate::execution::Job;
use crate::lean::Collected;
use crate::runtime::cache::lock;
use crate::runtime::memory::Buffer;
use crate::runtime::system::IS_WEB;
use crate::runtime::transfer;
use crate::stop::Result;
use bytemuck::{cast_slice, cast_slice_mut};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, MutexGuard};

/// Files are read and written rather than mapped, since mapped pages count as resident memory.
pub enum Store<'a> {
    Memory(Buffer<'a, u32>),
    Disk(Mutex<File>),
}

/// A row of a store, which one thread can have while others have theirs.
pub enum Row<'a> {
    Memory(&'a mut [u32]),
    /// With the index of its first word.
    Disk(&'a Mutex<File>, usize),
}

impl<'a> Store<'a> {
    /// `count` stores of `len` words, all claimed now so that a full disk refuses the work before it starts.
    pub fn claim(job: &Job<'a>, on_disk: bool, count: usize, len: usize) -> Result<Vec<Self>> {
        if !on_disk {
            return (0..count).map(|_| job.cpu().pool.take(len).map(Self::Memory)).collected();
        } else if IS_WEB {
            return Err(job.over_budget(4 * count as u64 * len as u64));
        }
        let folder = job.engine.settings.scratch_dir.clone().unwrap_or_else(std::env::temp_dir);
        let bytes = 4 * len as u64;
        let create = |_| {
            tempfile::tempfile_in(&folder).and_then(|file| allocate(&file, bytes).map(|()| Self::Disk(file.into())))
        };
        (0..count).map(create).collected::<io::Result<_>>().map_err(|error| {
            let needed = (count as u64 * bytes).div_ceil(1 << 20);
            let message = format!("this needs {needed} MiB of scratch files in {}: {error}", folder.display());
            io::Error::new(error.kind(), message).into()
        })
    }

    pub fn read(&self, start: usize, values: &mut [u32]) -> Result<()> {
        match self {
            Self::Memory(words) => values.copy_from_slice(&words[start..][..values.len()]),
            Self::Disk(file) => at(file, start)?.read_exact(cast_slice_mut(values))?,
        }
        Ok(())
    }

    pub fn write(&mut self, start: usize, values: &[u32]) -> Result<()> {
        match self {
            Self::Memory(words) => Row::Memory(&mut words[start..][..values.len()]),
            Self::Disk(file) => Row::Disk(file, start),
        }
        .write(values)
    }

    /// The first `count`, of so many words each.
    pub fn rows(&mut self, count: usize, words: usize) -> Vec<Row<'_>> {
        match self {
            Self::Memory(all) => all.chunks_mut(words).take(count).map(Row::Memory).collected(),
            Self::Disk(file) => (0..count).map(|row| Row::Disk(file, row * words)).collected(),
        }
    }
}

impl Row<'_> {
    /// A row on disk is read into `room`.
    pub fn read<'a>(&'a self, room: &'a mut [u32]) -> Result<&'a [u32]> {
        match self {
            Self::Memory(values) => Ok(values),
            Self::Disk(file, start) => Ok(at(file, *start)?.read_exact(cast_slice_mut(room)).map(|()| room)?),
        }
    }

    pub fn write(&mut self, values: &[u32]) -> Result<()> {
        match self {
            Self::Memory(own) => transfer::copy(values, own),
            Self::Disk(file, start) => at(file, *start)?.write_all(cast_slice(values))?,
        }
        Ok(())
    }
}

fn at(file: &Mutex<File>, word: usize) -> io::Result<MutexGuard<'_, File>> {
    let mut file = lock(file);
    file.seek(SeekFrom::Start(4 * word as u64)).map(|_| file)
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
