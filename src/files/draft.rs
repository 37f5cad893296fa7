//! A temporary file that becomes an output once it is complete.
//!
//! A draft lies in its target's folder. It is synced and closed, with the errors of both checked, and only then renamed
//! into place. On Linux it is unnamed until then, so nothing is left behind however the program ends. Where it must
//! have a name, a signal handler removes it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use tempfile::TempPath;

pub(super) const DRAFT_PREFIX: &str = ".polymul-";
/// What a shell reports for a program ended by Ctrl-C.
const INTERRUPTED_STATUS: i32 = 130;

pub struct Draft {
    pub file: File,
    name: Option<TempPath>,
    /// An absolute path with no link in it.
    pub target: PathBuf,
}

/// A draft that is safely on its storage.
pub struct Sealed {
    name: TempPath,
    target: PathBuf,
}

impl Draft {
    pub fn new(target: &Path) -> io::Result<Self> {
        Self::unnamed(target).or_else(|_| Self::named(target)).inspect(Self::keep_permissions)
    }

    /// One that other processes write too. It is made if none of them has yet.
    #[cfg(feature = "mpi")]
    pub fn shared(path: &Path, target: &Path) -> io::Result<Self> {
        removed_on_signal().push(path.into());
        let name = Some(TempPath::try_from_path(path)?);
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        Ok(Self { file, name, target: target.into() }).inspect(Self::keep_permissions)
    }

    fn keep_permissions(&self) {
        // Some file systems have no permissions to keep.
        let _ = fs::metadata(&self.target).and_then(|existing| self.file.set_permissions(existing.permissions()));
    }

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

    pub fn named(target: &Path) -> io::Result<Self> {
        let (file, name) = with_draft_name(target, |path| File::create_new(path))?;
        Ok(Self { file, name: Some(name), target: target.into() })
    }

    /// Some file systems report a full disk only now.
    pub fn seal(self) -> io::Result<Sealed> {
        self.file.sync_data().or_else(|error| if is_refused_sync(&error) { Ok(()) } else { Err(error) })?;
        let name = match self.name {
            Some(name) => name,
            None => with_draft_name(&self.target, |path| link(&self.file, path))?.1,
        };
        close(self.file).map(|()| Sealed { name, target: self.target })
    }
}

/// Renames all the drafts into place, or none. An error comes with the index of its draft.
pub fn publish(drafts: Vec<Sealed>) -> Result<(), (usize, io::Error)> {
    let (count, mut replaced) = (drafts.len(), Vec::new());
    for (index, Sealed { mut name, target }) in drafts.into_iter().enumerate() {
        let old = (index + 1 < count && target.exists()).then(|| second_name(&target)).transpose();
        // Unlike `persist`, `rename` replaces a file on Windows even while it is open, as an input may be.
        match old.and_then(|old| fs::rename(&name, &target).map(|()| old)) {
            Ok(old) => replaced.push((target, old)),
            Err(error) => return Err((index, replaced.into_iter().fold(error, restore))),
        }
        name.disable_cleanup(true);
    }
    Ok(())
}

/// A hard link to the file, or a copy where the file system has no links.
fn second_name(target: &Path) -> io::Result<TempPath> {
    let linked = with_draft_name(target, |path| fs::hard_link(target, path)).map(|((), name)| name);
    linked.or_else(|_| {
        let (_, name) = with_draft_name(target, |path| File::create_new(path))?;
        fs::copy(target, &name).map(|_| name)
    })
}

/// Puts the old file back, or else keeps it and adds its name to the error.
fn restore(error: io::Error, (target, old): (PathBuf, Option<TempPath>)) -> io::Error {
    let Some(mut old) = old else {
        let _ = fs::remove_file(target);
        return error;
    };
    old.disable_cleanup(true);
    match fs::rename(&old, &target) {
        Ok(()) => error,
        Err(_) => io::Error::other(format!("{error}; the old {} is now {}", target.display(), old.display())),
    }
}

/// Whether the file system has no way to sync, which some network shares do not.
fn is_refused_sync(error: &io::Error) -> bool {
    /// macOS's ENOTTY and ENOTSUP.
    const REFUSALS: [i32; 2] = [25, 45];
    matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported)
        || (cfg!(target_os = "macos") && error.raw_os_error().is_some_and(|code| REFUSALS.contains(&code)))
}

/// Dropping a file would lose the error of a delayed write.
#[cfg(unix)]
pub(super) fn close(file: File) -> io::Result<()> {
    // SAFETY: `into_raw_fd` gives up the descriptor, so it is closed here and nowhere else.
    let status = unsafe { libc::close(std::os::fd::IntoRawFd::into_raw_fd(file)) };
    let error = (status != 0).then(io::Error::last_os_error);
    error.filter(|error| error.kind() != io::ErrorKind::Interrupted).map_or(Ok(()), Err)
}

/// Windows reports delayed writes when a file is synced, and not when it is closed.
#[cfg(not(unix))]
pub(super) fn close(_: File) -> io::Result<()> {
    Ok(())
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
