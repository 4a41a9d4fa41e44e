//! One VM's journal: a whole copy of the VM, and then each change.

use std::io::Write;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use forthwith::Snapshot;
use forthwith::blocks::Block;

use super::format::{FRAME_HEAD_SIZE, Frame, HEADER_SIZE, Header, Kind, Writer};
use super::history::{BlockIndex, History};
use super::medium::{Medium, Source};
use super::{Error, PreludeId, Store, Version};
use crate::hosting::{Blocks, lock};

/// A journal is rewritten when it has this much more than twice its VM's size, so rewriting costs little for each change.
const SLACK: u64 = 32 << 10;
const BLOCK_FRAME_SIZE: u64 = FRAME_HEAD_SIZE + size_of::<Block>() as u64;

/// Only one may be in use for a name at a time.
pub struct Journal {
    store: Arc<Store>,
    name: Arc<str>,
    stored: Mutex<Stored>,
    has_failed_read: AtomicBool,
}

#[derive(Default)]
struct Stored {
    /// `None` until the first commit.
    version: Option<Version>,
    blocks: BlockIndex,
}

/// A VM's memory and registers, and the prelude that it began with.
#[derive(Clone)]
pub struct State {
    pub snapshot: Snapshot,
    pub prelude: PreludeId,
}

pub struct Change {
    pub state: State,
    pub blocks: Blocks,
    /// Whether the VM loses all other blocks.
    pub replaces_blocks: bool,
}

/// A change as it is written.
struct Record<'a> {
    state: (Kind, Vec<u8>),
    change: &'a Change,
}

/// A whole VM, as a journal starts with it. Its blocks are read only as it is written.
struct Base<'a> {
    snapshot: Vec<u8>,
    prelude: PreludeId,
    stored: &'a Stored,
}

impl Change {
    /// Reads a journal from elsewhere.
    pub fn from_archive(bytes: Vec<u8>) -> Result<Self, Error> {
        let (header, size) = (Header::read(&bytes[..])?, bytes.len() as u64);
        if size != header.length {
            return Err(Error::damaged(format_args!("it has {size} bytes, and should have {}", header.length)));
        }
        let source = Medium::memory(bytes).open()?;
        Self::of(&History::read(&source, size)?, &source)
    }

    /// The whole VM, less any blocks that are damaged.
    pub(super) fn of(history: &History, source: &Source) -> Result<Self, Error> {
        let is_sound = |frame: &Frame| history.damaged_blocks.iter().all(|damaged| damaged.offset != frame.offset);
        let blocks = history.blocks().0.into_iter().filter(|(_, frame)| is_sound(frame));
        let blocks = blocks.map(|(number, frame)| Ok((number, Box::new(read_block(source, &frame)?))));
        let state = State { snapshot: history.state(source)?, prelude: history.prelude() };
        Ok(Self { state, blocks: blocks.collect::<Result<_, Error>>()?, replaces_blocks: true })
    }

    /// As a journal with no other change.
    pub(super) fn write_whole(&self, out: &mut dyn Write) -> Result<(), Error> {
        write_journal(out, None, Some(&Record::new(self, None))).map(drop)
    }
}

impl Journal {
    /// One whose first commit replaces whatever has this name.
    pub fn blank(store: &Arc<Store>, name: &Arc<str>) -> Self {
        let (store, name) = (Arc::clone(store), Arc::clone(name));
        Self { store, name, stored: Mutex::default(), has_failed_read: false.into() }
    }

    /// Checks every byte. `None` if there is no such VM.
    pub fn load(store: &Arc<Store>, name: &Arc<str>) -> Result<Option<(Self, State)>, Error> {
        let Some(version) = store.version(name)? else { return Ok(None) };
        let read = || {
            let source = version.medium.open()?;
            let history = History::read(&source, version.header.length)?;
            Ok((history.blocks(), State { snapshot: history.state(&source)?, prelude: history.prelude() }))
        };
        let (blocks, state) = read().inspect_err(|error| store.note_damage(name, &version, error))?;
        let stored = Mutex::new(Stored { version: Some(version), blocks });
        Ok(Some((Self { stored, ..Self::blank(store, name) }, state)))
    }

    /// Cancels the newest change. No journal of this name may be in use.
    pub fn undo(store: &Store, name: &Arc<str>) -> Result<bool, Error> {
        let Some(version) = store.version(name)? else { return Ok(false) };
        let history = History::read(&version.medium.open()?, version.header.length);
        let mut history = history.inspect_err(|error| store.note_damage(name, &version, error))?;
        if !history.undo() {
            return Ok(false);
        }
        let mut writer = Writer::at(version.header.length, Vec::new());
        writer.add(Kind::Undo(history.prelude()), &[])?;
        store.append(name, &version, &writer.out, history.prelude()).map(|_| true)
    }

    /// The length of the journal. It is 0 if the VM does not exist yet.
    pub fn size(&self) -> u64 {
        lock(&self.stored).version.as_ref().map_or(0, |version| version.header.length)
    }

    pub fn block_count(&self) -> usize {
        lock(&self.stored).blocks.0.len()
    }

    pub fn has_block(&self, number: u16) -> bool {
        lock(&self.stored).blocks.0.contains_key(&number)
    }

    /// Whether writing this block would change nothing.
    pub fn holds(&self, number: u16, block: &Block) -> bool {
        let has_checksum = lock(&self.stored).blocks.0.get(&number).is_some_and(|frame| frame.check(block).is_ok());
        has_checksum && self.block(number).is_ok_and(|stored| stored.as_ref() == Some(block))
    }

    pub fn block(&self, number: u16) -> Result<Option<Block>, Error> {
        let stored = lock(&self.stored);
        let found = stored.version.as_ref().zip(stored.blocks.0.get(&number));
        let block = found.map(|(version, frame)| read_block(&version.medium.open()?, frame));
        block.transpose().inspect_err(|_| self.has_failed_read.store(true, Relaxed))
    }

    /// A guest may have taken the failure for an answer.
    pub fn has_failed_read(&self) -> bool {
        self.has_failed_read.load(Relaxed)
    }

    /// The VM in its present state, as a journal with no history.
    pub fn archive(&self, present: &State) -> Result<Vec<u8>, Error> {
        let (stored, mut bytes) = (lock(&self.stored), Vec::new());
        let base = Base::new(present, &stored);
        bytes.reserve_exact((HEADER_SIZE + base.size()) as usize);
        write_journal(&mut bytes, Some(&base), None).map(|_| bytes)
    }

    /// Makes a change durable. `before` is what undoing it leads to, unless it starts the VM's history.
    pub fn commit(&self, before: Option<&State>, change: &Change) -> Result<(), Error> {
        let (mut stored, record) = (lock(&self.stored), Record::new(change, before));
        let (Some(version), Some(before)) = (stored.version.clone(), before) else {
            return self.rewrite(&mut stored, before, Some(&record));
        };
        let vm_size = before.snapshot.size() as u64 + BLOCK_FRAME_SIZE * stored.blocks.0.len() as u64;
        let reservation = self.store.reserve(record.size());
        if reservation.is_err() || version.header.length > 2 * vm_size + SLACK {
            match self.rewrite(&mut stored, Some(before), Some(&record)) {
                // A disk with no room for a second copy may have some for the change.
                Err(Error::Io(_)) if reservation.is_ok() && self.store.is_current(&self.name, &version) => {}
                outcome => return outcome,
            }
        }
        let mut writer = Writer::at(version.header.length, Vec::with_capacity(record.size() as usize));
        record.write(&mut writer)?;
        stored.version = Some(self.store.append(&self.name, &version, &writer.out, change.state.prelude)?);
        stored.blocks.apply(&writer.frames);
        Ok(())
    }

    /// Leaves only the VM's present state.
    pub fn compact(&self, present: &State) -> Result<(), Error> {
        self.rewrite(&mut lock(&self.stored), Some(present), None)
    }

    fn rewrite(&self, stored: &mut Stored, base: Option<&State>, record: Option<&Record>) -> Result<(), Error> {
        let base = base.map(|state| Base::new(state, stored));
        let (header, mut blocks) = (header_of(base.as_ref(), record), BlockIndex::default());
        let fill = |out: &mut dyn Write| write_journal(out, base.as_ref(), record).map(|frames| blocks.apply(&frames));
        *stored = Stored { version: Some(self.store.replace(&self.name, header, fill)?), blocks };
        Ok(())
    }
}

impl<'a> Record<'a> {
    fn new(change: &'a Change, before: Option<&State>) -> Self {
        let snapshot = &change.state.snapshot;
        let patch = before.and_then(|before| snapshot.patch_from(&before.snapshot));
        let patch = patch.filter(|patch| patch.len() < snapshot.size());
        Self {
            state: patch.map_or_else(|| (Kind::Snapshot, snapshot.to_bytes()), |patch| (Kind::Patch, patch)),
            change,
        }
    }

    fn size(&self) -> u64 {
        let other_frames = 2 + u64::from(self.change.replaces_blocks);
        self.state.1.len() as u64 + FRAME_HEAD_SIZE * other_frames + BLOCK_FRAME_SIZE * self.change.blocks.len() as u64
    }

    fn write(&self, writer: &mut Writer<impl Write>) -> Result<(), Error> {
        writer.add(self.state.0, &self.state.1)?;
        if self.change.replaces_blocks {
            writer.add(Kind::ClearBlocks, &[])?;
        }
        self.change.blocks.iter().try_for_each(|(&number, block)| writer.add(Kind::Block(number), &**block))?;
        Ok(writer.add(Kind::Commit(self.change.state.prelude), &[])?)
    }
}

impl<'a> Base<'a> {
    fn new(state: &State, stored: &'a Stored) -> Self {
        Self { snapshot: state.snapshot.to_bytes(), prelude: state.prelude, stored }
    }

    fn size(&self) -> u64 {
        self.snapshot.len() as u64 + 2 * FRAME_HEAD_SIZE + BLOCK_FRAME_SIZE * self.stored.blocks.0.len() as u64
    }

    fn write(&self, writer: &mut Writer<impl Write>) -> Result<(), Error> {
        writer.add(Kind::Snapshot, &self.snapshot)?;
        if let Some(version) = &self.stored.version {
            let source = version.medium.open()?;
            for frame in self.stored.blocks.0.values() {
                writer.add(frame.kind, &source.body(frame)?)?;
            }
        }
        Ok(writer.add(Kind::Commit(self.prelude), &[])?)
    }
}

fn header_of(base: Option<&Base>, record: Option<&Record>) -> Header {
    let prelude = record.map(|record| record.change.state.prelude).or(base.map(|base| base.prelude));
    let length = HEADER_SIZE + base.map_or(0, Base::size) + record.map_or(0, Record::size);
    Header { prelude: prelude.unwrap_or(PreludeId::UNKNOWN), length }
}

fn write_journal(out: &mut dyn Write, base: Option<&Base>, record: Option<&Record>) -> Result<Vec<Frame>, Error> {
    out.write_all(&header_of(base, record).encode())?;
    let mut writer = Writer::at(HEADER_SIZE, out);
    base.map_or(Ok(()), |base| base.write(&mut writer))?;
    record.map_or(Ok(()), |record| record.write(&mut writer))?;
    Ok(writer.frames)
}

fn read_block(source: &Source, frame: &Frame) -> Result<Block, Error> {
    source.body(frame)?.try_into().map_err(|_| frame.mismatch())
}
