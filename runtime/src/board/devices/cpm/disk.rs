//! The calls on files. No file stays open between two of them, so a snapshot or a lost FCB leaves nothing behind.

use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use super::fcb::{Fcb, Name, RECORD_SIZE, RECORDS_PER_EXTENT, directory_entry};
use super::{DEFAULT_BUFFER, END_OF_TEXT};
use crate::Arena;
use crate::devices::{FileMode, FileSystem};

const DONE: u8 = 0;
const END_OF_FILE: u8 = 1;
const DISK_FULL: u8 = 2;
const PAST_THE_DISK: u8 = 6;
const NO_FILE: u8 = 0xff;

const MOST_RECORDS: u32 = 1 << 16;
/// What marks an entry of the directory as free.
const UNUSED: u8 = 0xe5;

const READ: FileMode = FileMode { reads: true, writes: false, creates: false };
const WRITE: FileMode = FileMode { writes: true, ..READ };
const CREATE: FileMode = FileMode { creates: true, ..WRITE };

pub(super) struct Disk {
    /// Where records go to and come from.
    pub buffer: u16,
    /// What the last search has yet to give.
    found: VecDeque<[u8; 32]>,
    /// The host's names as of the last listing. They may be in any case.
    names: BTreeMap<Name, PathBuf>,
}

impl Default for Disk {
    fn default() -> Self {
        Self { buffer: DEFAULT_BUFFER, found: VecDeque::new(), names: BTreeMap::new() }
    }
}

impl Disk {
    /// With no folder, the disk is empty and has no room.
    pub fn perform(&mut self, function: u8, fcb: &mut Fcb, folder: Option<&dyn FileSystem>, arena: &mut Arena) -> u8 {
        let result = folder.and_then(|folder| match function {
            15 => self.open(fcb, folder),
            16 | 30 => self.file(fcb.name(), READ, folder).map(|_| DONE),
            17 => {
                self.search(fcb, folder);
                Some(self.search_next(arena))
            }
            19 => {
                let deleted =
                    self.matching(fcb.name(), folder).iter().filter(|(_, path)| folder.delete(path).is_ok()).count();
                (deleted > 0).then_some(DONE)
            }
            20 => self.read(fcb, fcb.position(), 1, folder, arena),
            21 => self.write(fcb, fcb.position(), 1, folder, arena),
            22 => self.create(fcb, folder),
            23 => self.rename(fcb, folder),
            33 | 34 | 40 if fcb.random_record() >= MOST_RECORDS => Some(PAST_THE_DISK),
            33 => self.read(fcb, fcb.random_record(), 0, folder, arena),
            34 | 40 => self.write(fcb, fcb.random_record(), 0, folder, arena),
            35 => {
                let file = self.file(fcb.name(), READ, folder);
                fcb.set_random_record(file.as_ref().map_or(0, records));
                file.map(|_| DONE)
            }
            _ => {
                fcb.set_random_record(fcb.position());
                Some(DONE)
            }
        });
        result.unwrap_or(match function {
            20 | 33 => END_OF_FILE,
            21 | 34 | 40 => DISK_FULL,
            _ => NO_FILE,
        })
    }

    pub fn search_next(&mut self, arena: &mut Arena) -> u8 {
        let Some(entry) = self.found.pop_front() else { return NO_FILE };
        arena.write_all(self.buffer.into(), &[&entry[..], &[UNUSED; RECORD_SIZE - 32]].concat());
        DONE
    }

    fn matching(&mut self, pattern: Name, folder: &dyn FileSystem) -> Vec<(Name, PathBuf)> {
        let mut files = folder.list().unwrap_or_default();
        // Of two names that differ only in case, the one in capitals comes last and wins.
        files.sort_unstable_by(|one, other| other.cmp(one));
        self.names = files.into_iter().filter_map(|file| Some((Name::of_host(&file)?, file.into()))).collect();
        self.names.iter().filter(|(name, _)| pattern.matches(name)).map(|(name, path)| (*name, path.clone())).collect()
    }

    fn file(&mut self, name: Name, mode: FileMode, folder: &dyn FileSystem) -> Option<File> {
        let known = self.names.get(&name).and_then(|path| folder.open(path, mode).ok());
        known.or_else(|| folder.open(&self.matching(name, folder).first()?.1, mode).ok())
    }

    fn open(&mut self, fcb: &mut Fcb, folder: &dyn FileSystem) -> Option<u8> {
        let (name, path) = self.matching(fcb.name(), folder).into_iter().next()?;
        let (records, extent) = (records(&folder.open(&path, READ).ok()?), fcb.wanted_extent().unwrap_or(0));
        (extent < extents(records)).then(|| fcb.open(name, extent, records)).map(|()| DONE)
    }

    /// A program may also make a later extent of a file, which leaves the file as it is.
    fn create(&mut self, fcb: &mut Fcb, folder: &dyn FileSystem) -> Option<u8> {
        let (name, extent) = (fcb.name(), fcb.wanted_extent()?);
        let new = name.on_host()?;
        let file = match self.matching(name, folder).pop() {
            Some((_, path)) => folder.open(&path, if extent == 0 { CREATE } else { WRITE }),
            None => folder.open(new.as_ref(), CREATE),
        };
        fcb.open(name, extent, records(&file.ok()?));
        Some(DONE)
    }

    /// CP/M would be left with two files of one name. The host would lose one, so that is refused.
    fn rename(&mut self, fcb: &Fcb, folder: &dyn FileSystem) -> Option<u8> {
        let (_, old) = self.matching(fcb.name(), folder).into_iter().next()?;
        let new =
            fcb.new_name().on_host().filter(|_| self.names.get(&fcb.new_name()).is_none_or(|path| *path == old))?;
        folder.rename(&old, new.as_ref()).ok().map(|()| DONE)
    }

    fn search(&mut self, fcb: &Fcb, folder: &dyn FileSystem) {
        self.found.clear();
        for (name, path) in self.matching(fcb.name(), folder) {
            let Ok(records) = folder.open(&path, READ).map(|file| records(&file)) else { continue };
            let extents = (0..extents(records)).filter(|&extent| fcb.wanted_extent().is_none_or(|it| it == extent));
            self.found.extend(extents.map(|extent| directory_entry(name, extent, records)));
        }
    }

    /// The next record in sequence is then `step` further on.
    fn read(
        &mut self,
        fcb: &mut Fcb,
        record: u32,
        step: u32,
        folder: &dyn FileSystem,
        arena: &mut Arena,
    ) -> Option<u8> {
        let file = self.file(fcb.name(), READ, folder)?;
        let (mut bytes, records) = ([END_OF_TEXT; RECORD_SIZE], records(&file));
        fcb.set_position(record, records);
        (record < records && file.read_at(&mut bytes, offset(record)).ok()? > 0).then(|| {
            arena.write_all(self.buffer.into(), &bytes);
            fcb.set_position(record + step, records);
            DONE
        })
    }

    fn write(&mut self, fcb: &mut Fcb, record: u32, step: u32, folder: &dyn FileSystem, arena: &Arena) -> Option<u8> {
        let file = self.file(fcb.name(), WRITE, folder).filter(|_| record < MOST_RECORDS)?;
        let mut bytes = [0; RECORD_SIZE];
        arena.read_all(self.buffer.into(), &mut bytes);
        file.write_all_at(&bytes, offset(record)).ok()?;
        fcb.set_position(record + step, records(&file));
        Some(DONE)
    }

    pub fn save(&self) -> Vec<u8> {
        self.buffer.to_le_bytes().into_iter().chain(self.found.iter().flatten().copied()).collect()
    }

    pub fn restore(saved: &[u8]) -> Option<Self> {
        let (&buffer, found) = saved.split_first_chunk()?;
        let (found, []) = found.as_chunks() else { return None };
        Some(Self { buffer: u16::from_le_bytes(buffer), found: found.to_vec().into(), ..Self::default() })
    }
}

fn offset(record: u32) -> u64 {
    u64::from(record) * RECORD_SIZE as u64
}

fn records(file: &File) -> u32 {
    file.metadata().map_or(0, |metadata| metadata.len().div_ceil(RECORD_SIZE as u64).min(MOST_RECORDS.into()) as u32)
}

/// An empty file has one too.
fn extents(records: u32) -> u32 {
    records.div_ceil(RECORDS_PER_EXTENT).max(1)
}
