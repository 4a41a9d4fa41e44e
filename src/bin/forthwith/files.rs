//! Writes files without losing any.

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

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
    let path = &path.canonicalize().unwrap_or_else(|_| path.into());
    let existing = path.metadata().ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return std::fs::write(path, bytes);
    }
    let old = File::open(path).ok();
    old.as_ref().map(lock).transpose()?;
    let permissions = existing.map_or(PermissionsExt::from_mode(0o666), |metadata| metadata.permissions());
    let mut new = tempfile::Builder::new().permissions(permissions).tempfile_in(folder_of(path))?;
    new.as_file_mut().write_all(bytes)?;
    new.as_file().sync_data()?;
    new.persist(path).map_err(|error| error.error)?;
    sync_name(path)
}

/// Waits until a new file's name is on the disk.
pub fn sync_name(path: &Path) -> io::Result<()> {
    // A folder can be writable without being readable.
    File::open(folder_of(path)).map_or(Ok(()), |folder| folder.sync_all())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| folder != &Path::new("")).unwrap_or(Path::new("."))
}
