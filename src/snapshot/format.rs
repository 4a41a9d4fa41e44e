//! The snapshot file, as `docs/formats.md` describes it. What a released version means can never change.

use std::sync::Arc;

use forthwith_runtime::cvm::Revision;
use forthwith_runtime::vm64::MemorySize;
use forthwith_runtime::{AddressSpace, board};
use thiserror::Error;

use super::{Memory, State};
use crate::Machine;
use crate::dialect::{Prompt, Silencer};
use crate::machine::Kind;

const MAGIC: &[u8; 8] = b"\x89FWSNAP\n";
const VERSION: u32 = 1;
/// The magic number, the version, the size of the body, and its checksum.
const HEADER_SIZE: usize = MAGIC.len() + 3 * size_of::<u32>();

const PORTABLE_MACHINE: u32 = 0;
const BOARD: u32 = 1;
const VM64: u32 = 2;

#[derive(Debug, Error)]
pub(super) enum Flaw {
    #[error("this is not a snapshot")]
    Foreign,
    #[error("the snapshot is truncated: it ends after {size} bytes, inside its {part}")]
    Truncated { size: usize, part: &'static str },
    #[error("the snapshot has format version {0}, from a newer release; this one reads version {VERSION}")]
    Newer(u32),
    #[error("the snapshot is corrupt: {0}")]
    Corrupt(&'static str),
    #[error("the snapshot's machine is not known to this release: {0}")]
    Machine(String),
}

pub(super) const MALFORMED: Flaw = Flaw::Corrupt("its parts do not fit together");

/// Whether a file is a snapshot, or the start of one.
pub(crate) fn is_snapshot(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC) || (bytes.len() > 1 && MAGIC.starts_with(bytes))
}

pub(super) fn encode(State { machine, registers, memory, prompt }: &State) -> Vec<u8> {
    let mut body = Writer(Vec::new());
    let (kind, description) = match &machine.0 {
        Kind::Cvm(revision) => (PORTABLE_MACHINE, revision.name()),
        Kind::Vm64(memory) => (VM64, &*memory.bytes().to_string()),
        Kind::Board(board, _) => (BOARD, board.text()),
    };
    body.number(kind);
    body.bytes(description.as_bytes());
    body.bytes(registers);
    body.memory(memory);
    body.list(prompt.iter(), |body, prompt| body.prompt(prompt));
    let header = [VERSION, body.0.len() as u32, crc32fast::hash(&body.0)].map(u32::to_le_bytes);
    [MAGIC, header.as_flattened(), &body.0].concat()
}

pub(super) fn decode(file: &[u8]) -> Result<State, Flaw> {
    let mut body = Reader(checked_body(file)?);
    let state = State {
        machine: body.machine()?,
        registers: body.bytes()?.into(),
        memory: body.memory()?,
        prompt: body.list(Reader::prompt)?.pop().map(Arc::new),
    };
    let space =
        if let Kind::Vm64(memory) = state.machine.0 { AddressSpace::Vm64(memory) } else { AddressSpace::Bits24 };
    (body.0.is_empty() && state.memory.end() as usize <= space.size()).then_some(state).ok_or(MALFORMED)
}

fn checked_body(file: &[u8]) -> Result<&[u8], Flaw> {
    if !is_snapshot(file) {
        return Err(Flaw::Foreign);
    }
    let truncated = |part| Flaw::Truncated { size: file.len(), part };
    let (header, body) = file.split_at_checked(HEADER_SIZE).ok_or(truncated("header"))?;
    let mut header = Reader(&header[MAGIC.len()..]);
    match (header.number()?, header.number()? as usize, header.number()?) {
        (0, ..) => Err(Flaw::Corrupt("there is no format version 0")),
        (version, ..) if version > VERSION => Err(Flaw::Newer(version)),
        (_, size, checksum) if checksum == crc32fast::hash(body) && size == body.len() => Ok(body),
        (_, size, checksum) if checksum != crc32fast::hash(body) && size > body.len() => Err(truncated("body")),
        (_, size, _) if size != body.len() => Err(Flaw::Corrupt("its size is not the one in its header")),
        _ => Err(Flaw::Corrupt("its checksum does not match")),
    }
}

pub(super) struct Writer(pub Vec<u8>);

impl Writer {
    fn number(&mut self, number: u32) {
        self.0.extend(number.to_le_bytes());
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u32);
        self.0.extend(bytes);
    }

    fn list<T>(&mut self, items: impl ExactSizeIterator<Item = T>, write: impl Fn(&mut Self, T)) {
        self.number(items.len() as u32);
        items.for_each(|item| write(self, item));
    }

    pub fn memory(&mut self, memory: &Memory) {
        self.list(memory.runs(), |body, (address, bytes)| {
            body.number(address);
            body.bytes(bytes);
        });
    }

    fn prompt(&mut self, Prompt { frames, working_cells, silencers }: &Prompt) {
        self.list(frames.iter().copied(), Self::number);
        self.number(*working_cells);
        self.list(silencers.iter(), |body, &Silencer { address, loud, quiet }| {
            [address, loud.into(), quiet.into()].into_iter().for_each(|number| body.number(number));
        });
    }
}

pub(super) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    fn number(&mut self) -> Result<u32, Flaw> {
        let (number, rest) = self.0.split_first_chunk().ok_or(MALFORMED)?;
        self.0 = rest;
        Ok(u32::from_le_bytes(*number))
    }

    fn cell(&mut self) -> Result<u16, Flaw> {
        self.number()?.try_into().or(Err(MALFORMED))
    }

    pub fn bytes(&mut self) -> Result<&'a [u8], Flaw> {
        let size = self.number()? as usize;
        self.0.split_off(..size).ok_or(MALFORMED)
    }

    fn list<T>(&mut self, read: impl Fn(&mut Self) -> Result<T, Flaw>) -> Result<Vec<T>, Flaw> {
        (0..self.number()?).map(|_| read(self)).collect()
    }

    fn machine(&mut self) -> Result<Machine, Flaw> {
        let (kind, description) = (self.number()?, str::from_utf8(self.bytes()?).or(Err(MALFORMED))?);
        let kind = match kind {
            PORTABLE_MACHINE => Revision::from_name(description).map(Kind::Cvm).ok_or_else(|| description.into()),
            VM64 => Ok(Kind::Vm64(description.parse().ok().and_then(MemorySize::new).ok_or(MALFORMED)?)),
            // The files that the description names are never read: their bytes are in the snapshot's memory.
            BOARD => board::Machine::from_text(description)
                .and_then(|board| Kind::board(board, None))
                .map_err(|error| error.cause),
            _ => Err(format!("it is of kind {kind}")),
        };
        kind.map(Machine).map_err(Flaw::Machine)
    }

    pub fn memory(&mut self) -> Result<Memory, Flaw> {
        let mut memory = Memory::default();
        for (address, bytes) in self.list(|body| Ok((body.number()?, body.bytes()?)))? {
            if address < memory.end() || address as usize + bytes.len() > MemorySize::LARGEST.bytes() as usize {
                return Err(MALFORMED);
            }
            memory.append(address, bytes);
        }
        Ok(memory)
    }

    fn prompt(&mut self) -> Result<Prompt, Flaw> {
        let silencer =
            |body: &mut Self| Ok(Silencer { address: body.number()?, loud: body.cell()?, quiet: body.cell()? });
        Ok(Prompt { frames: self.list(Self::number)?, working_cells: self.number()?, silencers: self.list(silencer)? })
    }
}
