//! The files that a guest has open. It can open only what its [`FileSystem`] lets it.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Seek, SeekFrom, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::stream::Stream;
use super::{Script, Wanted};

const MOST_OPEN: usize = 256;
const WRITE_BUFFER_SIZE: usize = 8 << 10;

/// The error numbers that are used where the system gives none. They are the same on every Unix.
mod errno {
    pub const NOT_FOUND: i32 = 2;
    pub const IO: i32 = 5;
    pub const BAD_FILE: i32 = 9;
    pub const DENIED: i32 = 13;
    pub const INVALID: i32 = 22;
    pub const TOO_MANY_FILES: i32 = 24;
}

/// The capability to reach files, by the names that a guest gives.
pub trait FileSystem: Send + Sync {
    fn open(&self, path: &Path, mode: FileMode) -> io::Result<File>;
    fn delete(&self, path: &Path) -> io::Result<()>;
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    fn is_read_only(&self, path: &Path) -> io::Result<bool>;
    /// The one name that all names of a file lead to.
    fn canonical(&self, path: &Path) -> io::Result<PathBuf>;

    /// The names in the folder that relative names start in.
    fn list(&self) -> io::Result<Vec<OsString>>;

    /// A variable of the process's environment.
    fn variable(&self, _name: &[u8]) -> Option<Vec<u8>> {
        None
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileMode {
    pub reads: bool,
    pub writes: bool,
    /// Whether the file is made anew, and empty.
    pub creates: bool,
}

impl FileMode {
    const READ: Self = Self::of(0);

    /// 0 reads, 2 reads and writes, and 4 writes. 8 may be added to create, and 1 for a binary file, which is no different.
    pub(crate) const fn of(bits: u64) -> Self {
        Self { reads: bits & 4 == 0, writes: bits & 0b1110 != 0, creates: bits & 8 != 0 }
    }

    pub(crate) const fn bits(self) -> u64 {
        if self.writes { 2 } else { 0 }
    }
}

/// What a guest knows a file by. No number is used twice, so one from before a snapshot never means another file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileId(pub u64);

impl FileId {
    pub const STDIN: Self = Self(1);
    pub const STDOUT: Self = Self(2);
    pub const STDERR: Self = Self(3);
    pub const SCRIPT: Self = Self(4);

    pub(crate) fn is_standard(self) -> bool {
        (Self::STDIN..=Self::SCRIPT).contains(&self)
    }
}

#[derive(Debug)]
pub enum FileError {
    NotOpen,
    System(io::Error),
}

impl FileError {
    /// The code for error number 0. Each other's is that much lower.
    const CODES: i64 = -512;

    /// The number that a program gets, and can throw.
    pub fn code(&self) -> i64 {
        let number = match self {
            Self::NotOpen => errno::BAD_FILE,
            Self::System(error) => error.raw_os_error().unwrap_or(match error.kind() {
                ErrorKind::NotFound => errno::NOT_FOUND,
                ErrorKind::PermissionDenied => errno::DENIED,
                ErrorKind::InvalidInput => errno::INVALID,
                _ => errno::IO,
            }),
        };
        Self::CODES - i64::from(number)
    }

    /// The error that a code stands for, if it is one of these.
    pub fn of_code(code: i64) -> Option<io::Error> {
        let number = Self::CODES.checked_sub(code).filter(|number| (1..256).contains(number))?;
        Some(io::Error::from_raw_os_error(number as i32))
    }

    fn number(number: i32) -> Self {
        Self::System(io::Error::from_raw_os_error(number))
    }
}

impl From<io::Error> for FileError {
    fn from(error: io::Error) -> Self {
        Self::System(error)
    }
}

type Result<T> = std::result::Result<T, FileError>;

pub struct Files {
    /// With none, the guest reaches no file.
    pub system: Option<Arc<dyn FileSystem>>,
    open: BTreeMap<FileId, OpenFile>,
    next_id: FileId,
}

impl Default for Files {
    fn default() -> Self {
        Self { system: None, open: BTreeMap::new(), next_id: FileId(FileId::SCRIPT.0 + 1) }
    }
}

impl Files {
    /// The name of a file, for messages.
    pub fn name<'a>(&'a self, id: FileId, script: &'a Script) -> Option<&'a str> {
        if id == FileId::SCRIPT { Some(&script.name) } else { self.open.get(&id).map(|file| &file.name[..]) }
    }

    pub(crate) fn next_id(&self) -> FileId {
        self.next_id
    }

    pub(crate) fn close_all(&mut self, next_id: FileId) {
        self.open.clear();
        self.next_id = next_id;
    }

    pub(crate) fn flush_all(&mut self) -> Result<()> {
        Ok(self.open.values_mut().try_for_each(OpenFile::flush)?)
    }

    pub(crate) fn open(&mut self, name: &[u8], mode: FileMode) -> Result<FileId> {
        self.open_as(path(name), path(name), mode)
    }

    /// Opens a file beside the one that includes it, or failing that by its name alone.
    pub(crate) fn open_source(&mut self, name: &[u8], includer: FileId, script: &Script) -> Result<FileId> {
        let includer = match self.open.get(&includer) {
            Some(file) => Some((&file.path, &file.name[..])),
            None => script.path.as_ref().map(|path| (path, &*script.name)),
        };
        let relative = path(name).strip_prefix(".").unwrap_or(path(name));
        let beside = |other: &Path| other.parent().unwrap_or(other).join(relative);
        let sibling = includer.map(|(path, name)| (beside(path), beside(name.as_ref())));
        match sibling.map(|(path, name)| self.open_as(&path, &name, FileMode::READ)) {
            Some(Ok(file)) => Ok(file),
            _ => self.open(name, FileMode::READ),
        }
    }

    fn open_as(&mut self, path: &Path, name: &Path, mode: FileMode) -> Result<FileId> {
        let id = self.next_id;
        let next = id.0.checked_add(1).filter(|_| self.open.len() < MOST_OPEN);
        let next = next.ok_or(FileError::number(errno::TOO_MANY_FILES))?;
        let (reader, name) = (BufReader::new(self.system()?.open(path, mode)?), name.to_string_lossy().into());
        let stream = (!reader.get_ref().metadata()?.is_file()).then(Stream::default);
        self.open.insert(id, OpenFile { reader, stream, unwritten: Vec::new(), mode, path: path.into(), name });
        self.next_id = FileId(next);
        Ok(id)
    }

    pub(crate) fn close(&mut self, id: FileId) -> Result<()> {
        Ok(self.open.remove(&id).ok_or(FileError::NotOpen)?.flush()?)
    }

    pub(crate) fn flush(&mut self, id: FileId) -> Result<()> {
        self.flushed(id).map(drop)
    }

    /// `None` if a pipe has not brought what is wanted, and the caller gives up waiting.
    pub(crate) fn reader(
        &mut self,
        id: FileId,
        wanted: Wanted,
        gives_up: impl Fn() -> bool,
    ) -> Result<Option<&mut dyn BufRead>> {
        let file = self.file(id)?;
        file.flush()?;
        match file.stream.as_mut().filter(|_| file.mode.reads) {
            Some(stream) => Ok(stream.gather(file.reader.get_ref(), wanted, gives_up)?.then_some(&mut stream.ahead)),
            None => Ok(Some(&mut file.reader)),
        }
    }

    pub(crate) fn write(&mut self, id: FileId, text: &[u8]) -> Result<()> {
        let file = self.file(id)?;
        if !file.mode.writes {
            return Err(FileError::number(errno::BAD_FILE));
        }
        file.unwritten.extend(text);
        if file.unwritten.len() >= WRITE_BUFFER_SIZE { Ok(file.flush()?) } else { Ok(()) }
    }

    pub(crate) fn seek(&mut self, id: FileId, to: SeekFrom) -> Result<u64> {
        let reader = self.flushed(id)?;
        Ok(if to == SeekFrom::Current(0) { reader.stream_position() } else { reader.seek(to) }?)
    }

    pub(crate) fn size(&mut self, id: FileId) -> Result<u64> {
        Ok(self.flushed(id)?.get_ref().metadata()?.len())
    }

    pub(crate) fn resize(&mut self, id: FileId, size: u64) -> Result<()> {
        let reader = self.flushed(id)?;
        unread(reader)?;
        Ok(reader.get_ref().set_len(size)?)
    }

    pub(crate) fn delete(&self, name: &[u8]) -> Result<()> {
        Ok(self.system()?.delete(path(name))?)
    }

    pub(crate) fn rename(&self, from: &[u8], to: &[u8]) -> Result<()> {
        Ok(self.system()?.rename(path(from), path(to))?)
    }

    pub(crate) fn status(&self, name: &[u8]) -> Result<FileMode> {
        Ok(FileMode { writes: !self.system()?.is_read_only(path(name))?, ..FileMode::READ })
    }

    /// The 64-bit FNV-1a hash of the file's canonical name.
    pub(crate) fn identity(&self, id: FileId) -> Option<u64> {
        let path = &self.open.get(&id)?.path;
        let canonical = self.system.as_ref()?.canonical(path).unwrap_or_else(|_| path.clone());
        let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        Some(canonical.as_os_str().as_bytes().iter().fold(0xcbf2_9ce4_8422_2325, mix))
    }

    fn system(&self) -> Result<&dyn FileSystem> {
        self.system.as_deref().ok_or(FileError::number(errno::DENIED))
    }

    fn file(&mut self, id: FileId) -> Result<&mut OpenFile> {
        let missing = || if id.is_standard() { FileError::number(errno::BAD_FILE) } else { FileError::NotOpen };
        self.open.get_mut(&id).ok_or_else(missing)
    }

    fn flushed(&mut self, id: FileId) -> Result<&mut BufReader<File>> {
        let file = self.file(id)?;
        file.flush()?;
        Ok(&mut file.reader)
    }
}

struct OpenFile {
    reader: BufReader<File>,
    /// Takes the place of the reader's buffer for anything but a plain file.
    stream: Option<Stream>,
    /// What goes where the reader has got to.
    unwritten: Vec<u8>,
    mode: FileMode,
    path: PathBuf,
    name: String,
}

impl OpenFile {
    fn flush(&mut self) -> io::Result<()> {
        if self.unwritten.is_empty() {
            return Ok(());
        }
        let outcome = unread(&mut self.reader).and_then(|()| self.reader.get_mut().write_all(&self.unwritten));
        self.unwritten.clear();
        outcome
    }
}

impl Drop for OpenFile {
    /// A guest that comes to its prompt or its end has flushed already, and has heard of any failure.
    fn drop(&mut self) {
        _ = self.flush();
    }
}

/// Gives back what has been read ahead.
fn unread(reader: &mut BufReader<File>) -> io::Result<()> {
    if !reader.buffer().is_empty() {
        let position = reader.stream_position()?;
        reader.seek(SeekFrom::Start(position))?;
    }
    Ok(())
}

fn path(name: &[u8]) -> &Path {
    OsStr::from_bytes(name).as_ref()
}

/// Fills the buffer, unless the file ends first.
pub(crate) fn read_bytes(reader: &mut dyn BufRead, mut buffer: &mut [u8]) -> io::Result<usize> {
    let mut rest = io::Read::take(reader, buffer.len() as u64);
    Ok(io::copy(&mut rest, &mut buffer)? as usize)
}

/// Reads up to an LF, a CR or the pair of them, and gives the length without that, or `None` at the end of the file.
/// A line that fills the buffer leaves its end for the next call.
pub(crate) fn read_line(reader: &mut dyn BufRead, buffer: &mut [u8]) -> io::Result<Option<usize>> {
    let mut length = 0;
    loop {
        let ahead = match reader.fill_buf() {
            Ok([]) => return Ok((length > 0).then_some(length)),
            Ok(ahead) => &ahead[..ahead.len().min(buffer.len() - length)],
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(error) => return Err(error),
        };
        let size = ahead.iter().position(|&byte| byte == b'\n' || byte == b'\r').unwrap_or(ahead.len());
        let end = ahead.get(size).copied();
        buffer[length..][..size].copy_from_slice(&ahead[..size]);
        length += size;
        reader.consume(size + usize::from(end.is_some()));
        if end == Some(b'\r') && reader.fill_buf()?.first() == Some(&b'\n') {
            reader.consume(1);
        }
        if end.is_some() || length == buffer.len() {
            return Ok(Some(length));
        }
    }
}
