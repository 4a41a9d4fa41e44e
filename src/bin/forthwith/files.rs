//! Writes files without losing any.

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, linkat};
use tempfile::{Builder, TempPath};

use crate::failure::Failure;

/// Whether a file is among the others, under any name.
pub fn is_one_of(path: &Path, others: impl IntoIterator<Item = impl AsRef<Path>>) -> bool {
    let identity = |path: &Path| path.metadata().ok().filter(|it| it.is_file()).map(|it| (it.dev(), it.ino()));
    identity(path).is_some_and(|file| others.into_iter().any(|other| identity(other.as_ref()) == Some(file)))
}

/// Refuses, before any work is done, an output file that would replace an input or has nowhere to go.
pub fn check_output(path: &Path, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<(), Failure> {
    let cause = if is_one_of(path, inputs) {
        "this is one of the inputs, and would be overwritten"
    } else if path.is_dir() {
        "this is a folder"
    } else if !folder_of(path).is_dir() {
        "there is no such folder"
    } else {
        return Ok(());
    };
    Err(Failure::usage(format_args!("{}: {cause}", path.display())))
}

/// Keeps other processes of ours from writing to a file while it stays open.
pub fn lock(file: &File) -> io::Result<()> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(io::Error::other("the file is locked: another process is writing to it")),
        // Some file systems have no locks.
        _ => Ok(()),
    }
}

/// Leaves either the old file or the whole new one, and keeps clear of a guest that is writing to it.
pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let existing = path.metadata().ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return std::fs::write(path, bytes);
    }
    let path = &follow_links(path)?;
    let old = File::open(path).ok();
    old.as_ref().map(lock).transpose()?;
    let draft = Draft::create(folder_of(path), if existing.is_some() { 0o600 } else { 0o666 })?;
    if let Some(old) = existing {
        let new = draft.file.metadata()?;
        if (new.uid(), new.gid()) != (old.uid(), old.gid())
            && fchown(&draft.file, Some(old.uid()), Some(old.gid())).is_err()
        {
            // The file can stay another user's only if it is the same file.
            return write_and_sync(&File::create(path)?, bytes);
        }
        draft.file.set_permissions(old.permissions())?;
    }
    write_and_sync(&draft.file, bytes)?;
    draft.publish(path)?;
    sync_name(path)
}

fn write_and_sync(mut file: &File, bytes: &[u8]) -> io::Result<()> {
    file.write_all(bytes).and_then(|()| file.sync_all())
}

/// Unlike `canonicalize`, this also follows a link to a file that does not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = path.read_link() else { return Ok(path) };
        path = folder_of(&path).join(target);
    }
    Err(rustix::io::Errno::LOOP.into())
}

/// A file that is being written. Where the system allows, it has no name, so that a kill leaves nothing behind.
struct Draft {
    file: File,
    name: Option<TempPath>,
}

impl Draft {
    const DESCRIPTORS: &str = "/proc/self/fd";

    fn create(folder: &Path, mode: u32) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        if Path::new(Self::DESCRIPTORS).is_dir() {
            use std::os::unix::fs::OpenOptionsExt;
            if let Ok(file) = File::options().write(true).mode(mode).custom_flags(libc::O_TMPFILE).open(folder) {
                return Ok(Self { file, name: None });
            }
        }
        let (file, name) =
            Builder::new().permissions(PermissionsExt::from_mode(mode)).tempfile_in(folder)?.into_parts();
        Ok(Self { file, name: Some(name) })
    }

    fn publish(self, path: &Path) -> io::Result<()> {
        let descriptor = format!("{}/{}", Self::DESCRIPTORS, self.file.as_raw_fd());
        let link = |name: &Path| Ok(linkat(CWD, &descriptor, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        let name = match self.name {
            Some(name) => name,
            None => Builder::new().make_in(folder_of(path), link)?.into_temp_path(),
        };
        name.persist(path).map_err(|error| error.error)
    }
}

/// Waits until a new file's name is on the disk.
pub fn sync_name(path: &Path) -> io::Result<()> {
    // A folder can be writable without being readable.
    File::open(folder_of(path)).map_or(Ok(()), |folder| folder.sync_all())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| folder != &Path::new("")).unwrap_or(Path::new("."))
}
