//! Reads a journal's frames, and what they add up to.

use std::collections::BTreeMap;

use forthwith::Snapshot;

use super::format::{Frame, HEADER_SIZE, Header, Kind};
use super::medium::Source;
use super::{Error, PreludeId};

/// The frame that holds each of a VM's blocks.
#[derive(Default)]
pub struct BlockIndex(pub BTreeMap<u16, Frame>);

/// The frames of the changes that stand, oldest first. The first change holds a whole VM.
#[derive(Default)]
pub struct History {
    frames: Vec<Frame>,
    /// Where the last whole change or undo ends.
    pub end: u64,
    /// Frames of blocks whose bodies are not sound.
    pub damaged_blocks: Vec<Frame>,
}

impl BlockIndex {
    pub fn apply(&mut self, frames: &[Frame]) {
        for frame in frames {
            match frame.kind {
                Kind::Block(number) => _ = self.0.insert(number, *frame),
                Kind::ClearBlocks => self.0.clear(),
                _ => {}
            }
        }
    }
}

impl History {
    /// Fails if any byte up to `length` is not sound.
    pub fn read(source: &Source, length: u64) -> Result<Self, Error> {
        let (history, ending) = Self::read_sound_part(source, length);
        ending?;
        match history.damaged_blocks.first() {
            Some(frame) => Err(frame.mismatch()),
            None if history.end != length => Err(Error::damaged("it ends inside a change")),
            None => Ok(history),
        }
    }

    /// Reads up to the first flaw that is not in a block's bytes, and returns that too.
    pub fn read_sound_part(source: &Source, length: u64) -> (Self, Result<(), Error>) {
        let (mut history, mut change) = (Self::default(), Vec::new());
        let ending = for_each_frame(source, HEADER_SIZE, length, |frame, is_sound| {
            match frame.kind {
                Kind::Block(_) if !is_sound => history.damaged_blocks.push(frame),
                _ if !is_sound => return Err(frame.mismatch()),
                Kind::Undo(_) if history.undo() => history.end = frame.end(),
                Kind::Undo(_) => return Err(Error::damaged("it undoes a change that it does not have")),
                Kind::Commit(_) => {
                    history.frames.extend(change.drain(..).chain([frame]));
                    history.end = frame.end();
                }
                _ => {}
            }
            change.extend(frame.kind.ending().is_none().then_some(frame));
            Ok(())
        });
        (history, ending)
    }

    /// Drops the newest change, unless it is the only one.
    pub fn undo(&mut self) -> bool {
        let earlier = self.frames.split_last().map_or(&[][..], |(_, earlier)| earlier);
        let previous_end = earlier.iter().rposition(|frame| frame.kind.ending().is_some());
        previous_end.map(|end| self.frames.truncate(end + 1)).is_some()
    }

    pub fn prelude(&self) -> PreludeId {
        self.frames.last().and_then(|frame| frame.kind.ending()).unwrap_or(PreludeId::UNKNOWN)
    }

    pub fn blocks(&self) -> BlockIndex {
        let mut index = BlockIndex::default();
        index.apply(&self.frames);
        index
    }

    pub fn state(&self, source: &Source) -> Result<Snapshot, Error> {
        let newest = self.frames.iter().rposition(|frame| frame.kind == Kind::Snapshot);
        let frames = &self.frames[newest.ok_or_else(|| Error::damaged("it has no snapshot"))?..];
        let snapshot = Snapshot::from_bytes(&source.body(&frames[0])?).map_err(Error::damaged)?;
        let patches = frames.iter().filter(|frame| frame.kind == Kind::Patch).map(|frame| source.body(frame));
        match &patches.collect::<Result<Vec<_>, _>>()?[..] {
            [] => Ok(snapshot),
            patches => snapshot.patched(patches).map_err(Error::damaged),
        }
    }
}

/// Takes in the whole changes that a kill has left beyond the header's length, and reads nothing before them.
pub fn recover(source: &Source, mut header: Header, size: u64) -> Result<Header, Error> {
    let ending = for_each_frame(source, header.length, size, |frame, is_sound| {
        if let Some(prelude) = frame.kind.ending() {
            header = Header { prelude, length: frame.end() };
        }
        if is_sound { Ok(()) } else { Err(frame.mismatch()) }
    });
    match ending {
        Err(Error::Io(error)) => Err(error.into()),
        _ => Ok(header),
    }
}

fn for_each_frame(
    source: &Source,
    mut offset: u64,
    end: u64,
    mut visit: impl FnMut(Frame, bool) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut stream = source.stream(offset);
    while offset < end {
        let (frame, is_sound) = Frame::read(&mut stream, offset)?;
        offset = frame.end();
        visit(frame, is_sound)?;
    }
    Ok(())
}
