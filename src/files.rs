//! The files that a guest may reach.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use cap_std::fs::{Dir, OpenOptions};
use forthwith_runtime::devices::{FileMode, FileSystem};

use crate::Error;

/// The capability to use files, for [`Vm::set_files`](crate::Vm::set_files). It is cheap to clone.
///
/// ```
/// # use forthwith::{Engine, FileAccess, Image, Vm};
/// let mut vm = Vm::new(&Engine::default(), &Image::builtin("ans")?)?;
/// vm.set_files(&FileAccess::within(["src"])?);
/// assert_eq!(vm.eval(r#"S" lib.rs" SLURP-FILE 3 MIN TYPE"#)?, b"//!");
/// assert!(vm.eval(r#"S" ../Cargo.toml" SLURP-FILE"#).is_err());
/// # Ok::<(), forthwith::Error>(())
/// ```
#[derive(Clone)]
pub struct FileAccess(pub(crate) Arc<dyn FileSystem>);

impl FileAccess {
    /// The plain files in these folders and below them. Neither `..` nor a link leads out of one. A relative name starts
    /// in the first folder, and an absolute one may lie in any.
    pub fn within(folders: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Error> {
        let open = |path: &Path| {
            let names = [std::path::absolute(path)?, path.canonicalize()?];
            Ok(Folder { dir: Dir::open_ambient_dir(path, cap_std::ambient_authority())?, names })
        };
        let folders = folders.into_iter().map(|path| open(path.as_ref()).map_err(Error::file(path.as_ref())));
        Ok(Self(Arc::new(Folders(folders.collect::<Result<_, _>>()?))))
    }

    /// All that this process can reach, and the variables of its environment.
    pub fn unrestricted() -> Self {
        Self(Arc::new(Unrestricted))
    }
}

impl fmt::Debug for FileAccess {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("FileAccess").finish_non_exhaustive()
    }
}

struct Unrestricted;

impl FileSystem for Unrestricted {
    fn open(&self, path: &Path, FileMode { reads, writes, creates }: FileMode) -> io::Result<File> {
        // A pipe is waited for when it is read, which can be interrupted.
        let flags = if writes { 0 } else { libc::O_NONBLOCK };
        File::options().read(reads).write(writes).create(creates).truncate(creates).custom_flags(flags).open(path)
    }

    fn delete(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn is_read_only(&self, path: &Path) -> io::Result<bool> {
        Ok(path.metadata()?.permissions().readonly())
    }

    fn canonical(&self, path: &Path) -> io::Result<PathBuf> {
        path.canonicalize()
    }

    fn list(&self) -> io::Result<Vec<OsString>> {
        fs::read_dir(".")?.map(|entry| Ok(entry?.file_name())).collect()
    }

    fn variable(&self, name: &[u8]) -> Option<Vec<u8>> {
        std::env::var_os(OsStr::from_bytes(name)).map(OsStringExt::into_vec)
    }
}

struct Folders(Vec<Folder>);

struct Folder {
    dir: Dir,
    /// As it was given, and without links.
    names: [PathBuf; 2],
}

impl Folders {
    /// The folder that a name is in, and the rest of the name. It is the folder's handle that confines that.
    fn split<'a>(&self, path: &'a Path) -> io::Result<(&Folder, &'a Path)> {
        let rest_in = |folder: &Folder| match path.is_relative() {
            true => Some(path),
            false => folder.names.iter().find_map(|name| path.strip_prefix(name).ok()),
        };
        self.0.iter().find_map(|folder| Some((folder, rest_in(folder)?))).ok_or(io::ErrorKind::PermissionDenied.into())
    }
}

impl FileSystem for Folders {
    fn open(&self, path: &Path, FileMode { reads, writes, creates }: FileMode) -> io::Result<File> {
        let (Folder { dir, .. }, path) = self.split(path)?;
        // A pipe or a device could block the thread for good, and no guest can make one meanwhile.
        if dir.metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        let file = dir.open_with(path, OpenOptions::new().read(reads).write(writes).create(creates).truncate(creates));
        file.map(cap_std::fs::File::into_std)
    }

    fn delete(&self, path: &Path) -> io::Result<()> {
        self.split(path).and_then(|(folder, path)| folder.dir.remove_file(path))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let ((old, from), (new, to)) = (self.split(from)?, self.split(to)?);
        // A link that moves may come to point elsewhere, for programs that are not confined.
        if !old.dir.symlink_metadata(from)?.is_file() {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        old.dir.rename(from, &new.dir, to)
    }

    fn is_read_only(&self, path: &Path) -> io::Result<bool> {
        self.split(path).and_then(|(folder, path)| Ok(folder.dir.metadata(path)?.permissions().readonly()))
    }

    fn canonical(&self, path: &Path) -> io::Result<PathBuf> {
        self.split(path).and_then(|(folder, path)| Ok(folder.names[1].join(folder.dir.canonicalize(path)?)))
    }

    fn list(&self) -> io::Result<Vec<OsString>> {
        self.split(Path::new("."))?.0.dir.entries()?.map(|entry| Ok(entry?.file_name())).collect()
    }
}
