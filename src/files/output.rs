//! The destination of a result. An output file appears either complete or not at all, by way of a [`Draft`].

use crate::lean::Collected;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf, Prefix};

use super::draft::{Draft, Sealed, close, publish};
#[cfg(feature = "mpi")]
use super::pages::Pages;
use super::{Error, Result};

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

pub(super) enum Sink {
    Stdout,
    /// A device, a pipe or an open descriptor, which cannot be replaced.
    Direct(File),
    Draft(Draft),
    /// A draft that other processes write too.
    #[cfg(feature = "mpi")]
    Shared(Pages),
}

pub struct Output {
    pub(super) name: String,
    pub(super) sink: Sink,
}

impl Output {
    /// With no path or `-`, standard output.
    pub fn create(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.filter(|&path| path != Path::new("-") && path != Path::new("/dev/stdout")) else {
            return Ok(Self { name: "standard output".into(), sink: Sink::Stdout });
        };
        let name = path.display().to_string();
        let sink = open(path).map_err(|error| Error::writing(&name, &error))?;
        Ok(Self { name, sink })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is_stdout(&self) -> bool {
        matches!(self.sink, Sink::Stdout)
    }

    /// The file that [`Self::commit`] will make or replace, if the output is an ordinary file.
    pub fn target(&self) -> Option<&Path> {
        if let Sink::Draft(draft) = &self.sink { Some(&draft.target) } else { None }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.sink {
            Sink::Stdout => io::stdout().write_all(bytes),
            Sink::Direct(file) | Sink::Draft(Draft { file, .. }) => file.write_all(bytes),
            #[cfg(feature = "mpi")]
            Sink::Shared(pages) => pages.write(bytes),
        }
        .map_err(|error| Error::writing(&self.name, &error))
    }

    pub(super) fn seek(&mut self, position: u64) -> Result<()> {
        match &mut self.sink {
            Sink::Draft(draft) => draft.file.seek(SeekFrom::Start(position)).map(drop),
            Sink::Stdout | Sink::Direct(_) => Err(io::ErrorKind::NotSeekable.into()),
            #[cfg(feature = "mpi")]
            Sink::Shared(pages) => {
                pages.position = position;
                Ok(())
            }
        }
        .map_err(|error| Error::writing(&self.name, &error))
    }

    /// Makes sure that every byte has arrived. A draft is left to be renamed.
    pub(super) fn seal(self) -> Result<Option<(String, Sealed)>> {
        let sealed = match self.sink {
            Sink::Stdout => io::stdout().flush().and_then(|()| close_copy_of_stdout()).map(|()| None),
            Sink::Direct(file) => close(file).map(|()| None),
            Sink::Draft(draft) => draft.seal().map(Some),
            #[cfg(feature = "mpi")]
            Sink::Shared(pages) => pages.finish().and_then(Draft::seal).map(Some),
        };
        Ok(sealed.map_err(|error| Error::writing(&self.name, &error))?.map(|sealed| (self.name, sealed)))
    }

    /// Makes the output appear. Dropping it instead leaves everything as it was.
    pub fn commit(self) -> Result<()> {
        Self::commit_all(vec![self])
    }

    /// Makes all the files appear, or none.
    pub fn commit_all(outputs: Vec<Self>) -> Result<()> {
        let sealed = outputs.into_iter().map(Self::seal).collected::<Result<Vec<_>>>()?;
        let (names, drafts): (Vec<_>, _) = sealed.into_iter().flatten().unzip();
        publish(drafts).map_err(|(index, error)| Error::writing(&names[index], &error))
    }
}

/// If standard output is a file on a network share, closing any descriptor of it reports the writes that failed.
fn close_copy_of_stdout() -> io::Result<()> {
    #[cfg(unix)]
    if let Ok(copy) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
        return close(copy.into());
    }
    Ok(())
}

fn open(path: &Path) -> io::Result<Sink> {
    // Asking for a named pipe's metadata uses up its connection, and the right to append asks for a new pipe.
    if is_windows_device(path) {
        return Ok(Sink::Direct(OpenOptions::new().write(true).open(path)?));
    }
    let existing = fs::metadata(path).ok();
    let is_replaceable = existing.as_ref().is_none_or(fs::Metadata::is_file);
    let Some(target) = is_replaceable.then(|| resolve(path)).transpose()?.flatten() else {
        return Ok(Sink::Direct(OpenOptions::new().append(true).open(path)?));
    };
    if existing.is_some() {
        // A rename would replace even a file that its owner has protected.
        OpenOptions::new().write(true).open(&target)?;
    }
    Draft::new(&target).map(Sink::Draft)
}

/// As `NUL`, `CON` or a named pipe, whose full names start with `\\.\`.
fn is_windows_device(path: &Path) -> bool {
    let is_device =
        |part: Component| matches!(part, Component::Prefix(prefix) if matches!(prefix.kind(), Prefix::DeviceNS(_)));
    std::path::absolute(path).is_ok_and(|path| path.components().any(is_device))
}

/// Follows symbolic links to the file that they name, which need not exist. Gives nothing for an open descriptor.
fn resolve(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        let (Some(folder), Some(name), false) = (path.parent(), path.file_name(), names_folder) else {
            return Err(io::ErrorKind::IsADirectory.into());
        };
        let folder = folder.canonicalize()?;
        if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
            return Ok(None);
        }
        match fs::read_link(&path) {
            Ok(link) => path = folder.join(link),
            Err(_) => return Ok(Some(folder.join(name))),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}
