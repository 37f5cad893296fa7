//! The destination of a result. An output file appears either complete or not at all.
//!
//! The file is first written as a temporary draft in the destination's folder, and is renamed into place when complete.
//! On Linux the draft is unnamed until then, so nothing is left behind however the program ends. Where the draft must
//! have a name, a signal handler removes it.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf, Prefix};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use tempfile::TempPath;

use super::{Error, Result};

pub(super) const DRAFT_PREFIX: &str = ".polymul-";
/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;
/// What a shell reports for a program ended by Ctrl-C.
const INTERRUPTED_STATUS: i32 = 130;

enum Sink {
    Stdout,
    /// A device, a pipe or an open descriptor, which cannot be replaced.
    Direct(File),
    Draft(Draft),
}

pub struct Output {
    name: String,
    sink: Sink,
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

    /// A draft that other processes write too. It is made if none of them has yet.
    #[cfg(feature = "mpi")]
    pub(super) fn shared(name: &str, draft: &Path, target: &Path) -> Result<Self> {
        let open = || {
            removed_on_signal().push(draft.into());
            let name = Some(TempPath::try_from_path(draft)?);
            let file = OpenOptions::new().write(true).create(true).truncate(false).open(draft)?;
            // Some file systems have no permissions to keep.
            let _ = fs::metadata(target).and_then(|existing| file.set_permissions(existing.permissions()));
            Ok(Sink::Draft(Draft { file, name, target: target.into() }))
        };
        Ok(Self { name: name.into(), sink: open().map_err(|error| Error::writing(name, &error))? })
    }

    #[cfg(feature = "mpi")]
    pub(super) fn direct(name: &str, file: File) -> Self {
        Self { name: name.into(), sink: Sink::Direct(file) }
    }

    /// Hands a draft's bytes to the storage, where other machines see them.
    #[cfg(feature = "mpi")]
    pub(super) fn flush(&self) -> Result<()> {
        let Sink::Draft(draft) = &self.sink else { return Ok(()) };
        draft.flush().map_err(|error| Error::writing(&self.name, &error))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is_stdout(&self) -> bool {
        matches!(self.sink, Sink::Stdout)
    }

    /// The file that [`Self::commit`] will make or replace, if the output is an ordinary file.
    pub fn target(&self) -> Option<&Path> {
        match &self.sink {
            Sink::Draft(draft) => Some(&draft.target),
            Sink::Stdout | Sink::Direct(_) => None,
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.sink {
            Sink::Stdout => io::stdout().write_all(bytes),
            Sink::Direct(file) | Sink::Draft(Draft { file, .. }) => file.write_all(bytes),
        }
        .map_err(|error| Error::writing(&self.name, &error))
    }

    pub(super) fn seek(&mut self, position: u64) -> Result<()> {
        match &mut self.sink {
            Sink::Draft(draft) => draft.file.seek(SeekFrom::Start(position)).map(drop),
            Sink::Stdout | Sink::Direct(_) => Err(io::ErrorKind::NotSeekable.into()),
        }
        .map_err(|error| Error::writing(&self.name, &error))
    }

    /// Makes the output appear. Dropping it instead leaves everything as it was.
    pub fn commit(self) -> Result<()> {
        match self.sink {
            Sink::Stdout => io::stdout().flush(),
            Sink::Direct(_) => Ok(()),
            Sink::Draft(draft) => draft.commit(),
        }
        .map_err(|error| Error::writing(&self.name, &error))
    }
}

fn open(path: &Path) -> io::Result<Sink> {
    let existing = fs::metadata(path).ok();
    let replaceable = existing.as_ref().is_none_or(fs::Metadata::is_file) && !is_windows_device(path);
    let Some(target) = replaceable.then(|| resolve(path)).transpose()?.flatten() else {
        return Ok(Sink::Direct(OpenOptions::new().append(true).open(path)?));
    };
    if existing.is_some() {
        // A rename would replace even a file that its owner has protected.
        OpenOptions::new().write(true).open(&target)?;
    }
    let draft = Draft::unnamed(&target).or_else(|_| Draft::named(&target))?;
    if let Some(existing) = existing {
        // Some file systems have no permissions to keep.
        let _ = draft.file.set_permissions(existing.permissions());
    }
    Ok(Sink::Draft(draft))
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

struct Draft {
    file: File,
    name: Option<TempPath>,
    /// An absolute path with no link in it.
    target: PathBuf,
}

impl Draft {
    #[cfg(target_os = "linux")]
    fn unnamed(target: &Path) -> io::Result<Self> {
        use rustix::fs::{Mode, OFlags};
        let flags = OFlags::WRONLY | OFlags::TMPFILE | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder_of(target), flags, Mode::from_raw_mode(0o666))?);
        // Without /proc it could never be given a name.
        fs::metadata(descriptor_path(&file))?;
        Ok(Self { file, name: None, target: target.into() })
    }

    #[cfg(not(target_os = "linux"))]
    fn unnamed(_: &Path) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn named(target: &Path) -> io::Result<Self> {
        let (file, name) = with_draft_name(target, |path| File::create_new(path))?;
        Ok(Self { file, name: Some(name), target: target.into() })
    }

    fn flush(&self) -> io::Result<()> {
        // macOS asks the drive to empty its cache too, which a network share cannot be asked.
        self.file.sync_data().or_else(|error| if is_refused_flush(&error) { Ok(()) } else { Err(error) })
    }

    fn commit(self) -> io::Result<()> {
        // Some file systems report a full disk only now, and the old file must not be lost to it.
        if self.target.exists() {
            self.flush()?;
        }
        let mut name = match self.name {
            Some(name) => name,
            None => with_draft_name(&self.target, |path| link(&self.file, path))?.1,
        };
        drop(self.file);
        // Unlike `persist`, this replaces a file on Windows even while it is open, as an input may be.
        fs::rename(&name, &self.target).map(|()| name.disable_cleanup(true))
    }
}

fn is_refused_flush(error: &io::Error) -> bool {
    /// macOS's ENOTTY and ENOTSUP.
    const REFUSALS: [i32; 2] = [25, 45];
    cfg!(target_os = "macos") && error.raw_os_error().is_some_and(|code| REFUSALS.contains(&code))
}

pub(super) fn folder_of(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

#[cfg(target_os = "linux")]
fn descriptor_path(file: &File) -> String {
    format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file))
}

#[cfg(target_os = "linux")]
fn link(file: &File, path: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    Ok(linkat(CWD, descriptor_path(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(not(target_os = "linux"))]
fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

fn draft_names() -> MutexGuard<'static, Vec<PathBuf>> {
    static NAMES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    NAMES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The names that a signal to stop removes from now on.
fn removed_on_signal() -> MutexGuard<'static, Vec<PathBuf>> {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // This fails where a signal is being ignored, as under nohup, and that choice stands.
        let _ = ctrlc::try_set_handler(|| {
            // The lock is held to the end, so that no new name can appear.
            let names = draft_names();
            names.iter().for_each(|name| drop(fs::remove_file(name)));
            std::process::exit(INTERRUPTED_STATUS);
        });
    });
    draft_names()
}

/// Calls `make` with an unused name beside `target`, which is removed on drop or on a signal to stop.
fn with_draft_name<T>(target: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, TempPath)> {
    let mut names = removed_on_signal();
    let (made, name) = tempfile::Builder::new().prefix(DRAFT_PREFIX).make_in(folder_of(target), make)?.into_parts();
    names.push(name.to_path_buf());
    Ok((made, name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_named_draft_replaces_the_file_only_when_committed() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("out.txt");
        fs::write(&target, "old").unwrap();
        for (commit, expected) in [(false, "old"), (true, "new")] {
            let mut draft = Draft::named(&target).unwrap();
            draft.file.write_all(b"new").unwrap();
            assert_eq!(fs::read_to_string(&target).unwrap(), "old");
            if commit {
                draft.commit().unwrap()
            } else {
                drop(draft)
            }
            assert_eq!(fs::read_to_string(&target).unwrap(), expected);
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        }
    }
}
