//! A copy of every journal as it was at one moment, in one file that `docs/formats.md` describes.

use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use super::folder::journal_in;
use super::format::{HEADER_SIZE, Summed};
use super::history::History;
use super::medium::{Source, write_file};
use super::{Error, Folder, LONGEST_NAME, Layout, Store, VERSION, Version, is_name};
use crate::hosting::lock;

const MAGIC: [u8; 8] = *b"\x89FWBACK\n";
/// The magic number, the version and the number of VMs, and at the end a checksum.
const OWN_SIZE: u64 = 20;
/// A name and a length.
const ENTRY_HEAD_SIZE: u64 = LONGEST_NAME as u64 + 8;

/// Gives its bytes a chunk at a time.
pub struct Backup {
    pub size: u64,
    store: Arc<Store>,
    /// Each VM's name and journal, and whether its header is known.
    waiting: std::vec::IntoIter<(Arc<str>, Version, bool)>,
    /// What is left of the journal that is being copied.
    current: Option<(Source, std::ops::Range<u64>)>,
    /// `None` after the last chunk.
    chunk: Option<Summed<Vec<u8>>>,
}

impl Backup {
    /// A chunk has up to about twice this.
    pub const CHUNK_SIZE: u64 = 128 << 10;

    pub fn of(store: &Arc<Store>) -> io::Result<Self> {
        let catalog = lock(&store.catalog);
        let vms: Vec<_> =
            catalog.iter().map(|(name, it)| (Arc::clone(name), it.version.clone(), it.damage.is_none())).collect();
        drop(catalog);
        let size = OWN_SIZE + vms.iter().map(|(_, version, _)| ENTRY_HEAD_SIZE + version.header.length).sum::<u64>();
        let mut chunk = Summed::new(Vec::new());
        chunk.write_all(&[&MAGIC[..], &VERSION.to_le_bytes(), &(vms.len() as u32).to_le_bytes()].concat())?;
        Ok(Self { size, store: Arc::clone(store), waiting: vms.into_iter(), current: None, chunk: Some(chunk) })
    }

    pub fn next_chunk(&mut self) -> io::Result<Option<Vec<u8>>> {
        let Some(mut chunk) = self.chunk.take() else { return Ok(None) };
        while (chunk.inner.len() as u64) < Self::CHUNK_SIZE {
            if let Some((source, left)) = self.current.as_mut().filter(|(_, left)| !left.is_empty()) {
                let size = Self::CHUNK_SIZE.min(left.end - left.start);
                // A file that has been cut short is damaged, and stays so when it is filled up.
                io::copy(&mut source.cursor(left.start).chain(io::repeat(0)).take(size), &mut chunk)?;
                left.start += size;
            } else if let Some((name, version, is_sound)) = self.waiting.next() {
                self.begin_vm(&name, &version, is_sound, &mut chunk)?;
            } else {
                let checksum = chunk.checksum().to_le_bytes();
                return Ok(Some([&chunk.inner[..], &checksum].concat()));
            }
        }
        Ok(Some(std::mem::take(&mut self.chunk.insert(chunk).inner)))
    }

    /// A damaged journal is logged and copied as it is, since some of it may be salvaged.
    fn begin_vm(&mut self, name: &str, version: &Version, is_sound: bool, out: &mut impl Write) -> io::Result<()> {
        let (source, length) = (version.medium.open()?, version.header.length);
        if let Err(error) = History::read(&source, length) {
            self.store.note_damage(name, version, &error);
        }
        write!(out, "{name:LONGEST_NAME$}")?;
        out.write_all(&length.to_le_bytes())?;
        // The file's own header may cover later changes by now.
        let start = if is_sound { out.write_all(&version.header.encode()).map(|()| HEADER_SIZE)? } else { 0 };
        self.current = Some((source, start..length));
        Ok(())
    }
}

/// Makes a store of a backup, in a folder that has none. A backup that is not whole leaves none.
pub fn restore(backup: impl Read, path: &Path) -> Result<Folder, Error> {
    let mut backup = Summed::new(backup);
    if !take(&mut backup).is_ok_and(|magic| magic == MAGIC) {
        return Err(Error::Unusable("the file is not a backup".into()));
    }
    let (version, count) = (u32::from_le_bytes(take(&mut backup)?), u32::from_le_bytes(take(&mut backup)?));
    if version > VERSION {
        return Err(Error::Newer(version));
    }
    let folder = Folder::create(path)?;
    match folder.layout()? {
        Layout::Empty => {}
        Layout::Journals if folder.names()?.is_empty() => {}
        _ => return Err(Error::Unusable("there is a store here already: restore into a new folder".into())),
    }
    folder.install(|journals| {
        for _ in 0..count {
            let (name, length) = (take::<LONGEST_NAME>(&mut backup)?, u64::from_le_bytes(take(&mut backup)?));
            let name = str::from_utf8(name.trim_ascii_end()).ok().filter(|name| is_name(name)).ok_or_else(not_whole)?;
            write_file(&journal_in(journals, name), |out| Ok(io::copy(&mut (&mut backup).take(length), out)?))?;
        }
        let is_whole = backup.checksum().to_le_bytes() == take(&mut backup)? && backup.read(&mut [0])? == 0;
        if is_whole { Ok(()) } else { Err(not_whole()) }
    })?;
    Ok(folder)
}

fn take<const N: usize>(backup: &mut impl Read) -> Result<[u8; N], Error> {
    let mut bytes = [0; N];
    match backup.read_exact(&mut bytes) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(not_whole()),
        outcome => Ok(outcome.map(|()| bytes)?),
    }
}

fn not_whole() -> Error {
    Error::Unusable("the backup is damaged or cut short".into())
}
