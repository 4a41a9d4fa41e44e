//! Where a journal's bytes are. Those that have been committed never change, so readers need no lock on the VM.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::Error;
use super::format::{Frame, Header};
use crate::files::sync_name;
use crate::hosting::lock;

const BUFFER_SIZE: usize = 64 << 10;

pub enum Medium {
    Memory(Arc<Mutex<Vec<u8>>>),
    /// A server has more VMs than it may have open files, so one stays open only once it has lost its name.
    File {
        path: PathBuf,
        unlinked: Mutex<Option<io::Result<File>>>,
    },
}

pub enum Source {
    Memory(Arc<Mutex<Vec<u8>>>),
    File(File),
}

/// Reads a source from some offset on.
struct Cursor<'a>(&'a Source, u64);

impl Medium {
    pub fn memory(bytes: Vec<u8>) -> Arc<Self> {
        Arc::new(Self::Memory(Arc::new(Mutex::new(bytes))))
    }

    pub fn file(path: PathBuf) -> Arc<Self> {
        Arc::new(Self::File { path, unlinked: Mutex::new(None) })
    }

    pub fn open(&self) -> io::Result<Source> {
        Ok(match self {
            Self::Memory(journal) => Source::Memory(Arc::clone(journal)),
            Self::File { path, unlinked } => Source::File(match &*lock(unlinked) {
                None => File::open(path)?,
                Some(file) => file.as_ref().map_err(io::Error::kind)?.try_clone()?,
            }),
        })
    }

    /// Adds the bytes that end at the header's length. The header comes second, so whatever it covers and is not sound
    /// has been damaged since. It needs no wait of its own, because recovery finds whole changes beyond it.
    pub fn append(&self, bytes: &[u8], header: Header) -> io::Result<()> {
        match self {
            Self::Memory(journal) => lock(journal).extend(bytes),
            Self::File { path, .. } => {
                let (file, start) = (File::options().write(true).open(path)?, header.length - bytes.len() as u64);
                let write = || {
                    if file.metadata()?.len() > start {
                        file.set_len(start)?;
                    }
                    file.write_all_at(bytes, start)?;
                    file.sync_data()?;
                    file.write_all_at(&header.encode(), 0)
                };
                write().inspect_err(|_| _ = file.set_len(start))?;
            }
        }
        Ok(())
    }

    /// Runs an action that removes or replaces the file, which a backup can then still read.
    pub fn unlink(&self, action: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        let Self::File { path, unlinked } = self else { return action() };
        let (mut unlinked, file) = (lock(unlinked), File::open(path));
        action().map(|()| *unlinked = Some(file))
    }
}

impl Source {
    pub fn cursor(&self, offset: u64) -> impl Read {
        Cursor(self, offset)
    }

    /// For many small reads.
    pub fn stream(&self, offset: u64) -> impl Read {
        BufReader::with_capacity(BUFFER_SIZE, self.cursor(offset))
    }

    pub fn body(&self, frame: &Frame) -> Result<Vec<u8>, Error> {
        let mut body = vec![0; frame.size as usize];
        self.cursor(frame.body_offset()).read_exact(&mut body).map_err(Error::while_reading)?;
        frame.check(&body).map(|()| body)
    }
}

impl Read for Cursor<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let size = match self.0 {
            Source::File(file) => file.read_at(bytes, self.1)?,
            Source::Memory(journal) => lock(journal).get(self.1 as usize..).unwrap_or_default().read(bytes)?,
        };
        self.1 += size as u64;
        Ok(size)
    }
}

/// Writes a whole file and waits for the disk. A failure leaves no file.
pub fn write_file<T>(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<T, Error>) -> Result<T, Error> {
    let write = || {
        let mut out = BufWriter::with_capacity(BUFFER_SIZE, File::create(path)?);
        let outcome = fill(&mut out)?;
        out.into_inner().map_err(io::Error::from)?.sync_data()?;
        Ok(outcome)
    };
    write().inspect_err(|_| _ = std::fs::remove_file(path))
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    std::fs::rename(from, to).and_then(|()| sync_name(to))
}
