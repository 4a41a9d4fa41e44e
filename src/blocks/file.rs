//! Blocks in a file, packed or as text.

use std::fs::{File, TryLockError};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::{BLOCK_SIZE, Block, BlockStore, Packer, SIZE_LIMIT, text};
use crate::Error;
use crate::text::read_file;

/// How much of a file is searched for a marker, which may come after a title.
const TELLING_START: usize = 8 * BLOCK_SIZE;

/// A packed block file, or block text. Clones share the file.
///
/// A write goes to a packed file at once, as one whole block. The first takes a lock that keeps other processes from
/// writing until all clones are dropped. Block text is never changed, so a write to it is an error.
#[derive(Clone, Debug)]
pub struct BlockFile(Arc<Content>);

#[derive(Debug)]
enum Content {
    Packed {
        path: PathBuf,
        reader: File,
        writer: Mutex<Option<File>>,
    },
    /// Text, or whatever came through a pipe.
    ReadOnly {
        packed: Vec<u8>,
        why: &'static str,
    },
}

impl BlockFile {
    /// Opens a file of either form.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let metadata = path.metadata().map_err(Error::file(path))?;
        if metadata.is_file() && metadata.len() <= SIZE_LIMIT && metadata.len().is_multiple_of(BLOCK_SIZE as u64) {
            let reader = File::open(path).map_err(Error::file(path))?;
            let mut start = [0; TELLING_START];
            let size = reader.read_at(&mut start, 0).map_err(Error::file(path))?;
            if !text::is_text(&start[..size]) {
                return Ok(Self(Arc::new(Content::Packed { path: path.into(), reader, writer: Mutex::default() })));
            }
        }
        let bytes = read_file(path, "block file", SIZE_LIMIT)?;
        let start = &bytes[..bytes.len().min(BLOCK_SIZE)];
        let is_whole = bytes.len().is_multiple_of(BLOCK_SIZE);
        let has_lines = start.iter().any(|byte| b"\r\n".contains(byte));
        if text::is_text(&bytes[..bytes.len().min(TELLING_START)]) || (has_lines && !is_whole) {
            Self::from_text(&path.to_string_lossy(), &bytes)
        } else if is_whole {
            Ok(Self(Arc::new(Content::ReadOnly { packed: bytes, why: "the blocks are not in an ordinary file" })))
        } else {
            let cause = format!(
                "this is not block text, and as a packed file it is truncated: {} bytes is not a multiple of {BLOCK_SIZE}",
                bytes.len()
            );
            Err(Error::unusable(cause).in_file(path))
        }
    }

    /// Packs block text that errors will call `name`.
    pub fn from_text(name: &str, text: &[u8]) -> Result<Self, Error> {
        let mut packer = Packer::default();
        packer.add(name, text)?;
        let why = "block text is read-only; make a packed file with `forthwith blk pack`";
        Ok(Self(Arc::new(Content::ReadOnly { packed: packer.finish(), why })))
    }

    /// A block, or `None` past the last.
    pub fn get(&self, number: u16) -> io::Result<Option<Block>> {
        let offset = usize::from(number) * BLOCK_SIZE;
        match &*self.0 {
            Content::ReadOnly { packed, .. } => Ok(packed.get(offset..).and_then(<[u8]>::first_chunk).copied()),
            Content::Packed { reader, .. } => {
                let mut block = [0; BLOCK_SIZE];
                match reader.read_exact_at(&mut block, offset as u64) {
                    Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(None),
                    outcome => outcome.map(|()| Some(block)),
                }
            }
        }
    }

    /// Waits until all writes are on the disk.
    pub fn sync(&self) -> Result<(), Error> {
        let Content::Packed { path, writer, .. } = &*self.0 else { return Ok(()) };
        let writer = writer.lock().unwrap_or_else(PoisonError::into_inner);
        writer.as_ref().map_or(Ok(()), File::sync_data).map_err(Error::file(path))
    }
}

impl BlockStore for BlockFile {
    fn read(&mut self, number: u16) -> io::Result<Option<Block>> {
        self.get(number)
    }

    fn write(&mut self, number: u16, block: &Block) -> io::Result<()> {
        let (path, reader, writer) = match &*self.0 {
            Content::Packed { path, reader, writer } => (path, reader, writer),
            Content::ReadOnly { why, .. } => return Err(io::Error::new(io::ErrorKind::PermissionDenied, *why)),
        };
        let mut writer = writer.lock().unwrap_or_else(PoisonError::into_inner);
        let file = match &mut *writer {
            Some(file) => file,
            empty => empty.insert(lock_for_writing(path, reader)?),
        };
        write_whole(file, u64::from(number) * BLOCK_SIZE as u64, block)
    }
}

fn lock_for_writing(path: &Path, reader: &File) -> io::Result<File> {
    let file = File::options().read(true).write(true).open(path)?;
    let identity = |file: &File| file.metadata().map(|metadata| (metadata.dev(), metadata.ino()));
    if identity(&file)? != identity(reader)? {
        return Err(io::Error::other(format!("{} was replaced after it was opened", path.display())));
    }
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::Error(error)) => Err(error),
        Err(TryLockError::WouldBlock) => {
            Err(io::Error::other(format!("{} is locked: another process is writing to it", path.display())))
        }
    }
}

/// An aligned block lies within one page, which the kernel writes whole even if the process is killed. A full disk or a
/// size limit can still cut the write short, and then what was there is put back.
fn write_whole(file: &File, offset: u64, block: &Block) -> io::Result<()> {
    let mut old = [0; BLOCK_SIZE];
    let old_size = file.metadata()?.len();
    file.read_at(&mut old, offset)?;
    file.write_all_at(block, offset).inspect_err(|_| {
        _ = if offset < old_size { file.write_all_at(&old, offset) } else { file.set_len(old_size) };
    })
}
