//! The bytes of a journal, as `docs/formats.md` describes them. What a released version means can never change.

use std::io::{self, Read, Write};

use forthwith::blocks::Block;

use super::{Error, PreludeId, VERSION};

const MAGIC: [u8; 8] = *b"\x89FWSVM\r\n";
pub const HEADER_SIZE: u64 = 28;
pub const FRAME_HEAD_SIZE: u64 = 20;

/// What a journal starts with. All of its bytes up to `length` were on the disk before it said so.
#[derive(Clone, Copy)]
pub struct Header {
    pub prelude: PreludeId,
    pub length: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Snapshot,
    Patch,
    Block(u16),
    ClearBlocks,
    /// Ends a change, which is all frames since the last end.
    Commit(PreludeId),
    /// Cancels the newest change that stands.
    Undo(PreludeId),
}

/// Where a frame is, and what its body must be.
#[derive(Clone, Copy)]
pub struct Frame {
    pub kind: Kind,
    pub offset: u64,
    pub size: u32,
    checksum: u32,
}

impl Header {
    pub fn encode(self) -> Vec<u8> {
        let fields = [&MAGIC[..], &VERSION.to_le_bytes(), &self.prelude.0.to_le_bytes(), &self.length.to_le_bytes()];
        let fields = fields.concat();
        [&fields[..], &crc32fast::hash(&fields).to_le_bytes()].concat()
    }

    pub fn read(mut source: impl Read) -> Result<Self, Error> {
        let mut bytes = [0; HEADER_SIZE as usize];
        source.read_exact(&mut bytes).map_err(Error::while_reading)?;
        let [_, _, version, prelude, low, high, checksum] = numbers(&bytes);
        let length = u64::from(high) << 32 | u64::from(low);
        if !bytes.starts_with(&MAGIC) {
            Err(Error::damaged("it does not start as a stored VM does"))
        } else if checksum != crc32fast::hash(&bytes[..bytes.len() - size_of::<u32>()]) || length < HEADER_SIZE {
            Err(Error::damaged("its header's checksum does not match"))
        } else if version > VERSION {
            Err(Error::Newer(version))
        } else {
            Ok(Self { prelude: PreludeId(prelude), length })
        }
    }
}

impl Kind {
    fn encode(self) -> [u32; 2] {
        match self {
            Self::Snapshot => [1, 0],
            Self::Patch => [2, 0],
            Self::Block(number) => [3, number.into()],
            Self::ClearBlocks => [4, 0],
            Self::Commit(prelude) => [5, prelude.0],
            Self::Undo(prelude) => [6, prelude.0],
        }
    }

    fn decode(kind: u32, number: u32, size: u32) -> Option<Self> {
        Some(match (kind, size as usize) {
            (1, _) => Self::Snapshot,
            (2, _) => Self::Patch,
            (3, size) if size == size_of::<Block>() => Self::Block(number.try_into().ok()?),
            (4, 0) => Self::ClearBlocks,
            (5, 0) => Self::Commit(PreludeId(number)),
            (6, 0) => Self::Undo(PreludeId(number)),
            _ => return None,
        })
    }

    /// The VM's prelude from here on, if the journal can end with this frame.
    pub fn ending(self) -> Option<PreludeId> {
        if let Self::Commit(prelude) | Self::Undo(prelude) = self { Some(prelude) } else { None }
    }
}

impl Frame {
    pub fn body_offset(&self) -> u64 {
        self.offset + FRAME_HEAD_SIZE
    }

    pub fn end(&self) -> u64 {
        self.body_offset() + u64::from(self.size)
    }

    pub fn check(&self, body: &[u8]) -> Result<(), Error> {
        if crc32fast::hash(body) == self.checksum { Ok(()) } else { Err(self.mismatch()) }
    }

    pub fn mismatch(&self) -> Error {
        mismatch(self.offset)
    }

    /// The last number covers the offset too, so that a frame is valid only in its own place.
    fn head(&self) -> Vec<u8> {
        let [kind, number] = self.kind.encode();
        let fields = [kind, number, self.size, self.checksum].map(u32::to_le_bytes);
        let checksum = crc32fast::hash(&[&self.offset.to_le_bytes(), fields.as_flattened()].concat());
        [fields.as_flattened(), &checksum.to_le_bytes()].concat()
    }

    /// Reads past the frame at this offset. Also returns whether its body is sound.
    pub fn read(source: &mut impl Read, offset: u64) -> Result<(Self, bool), Error> {
        let mut head = [0; FRAME_HEAD_SIZE as usize];
        source.read_exact(&mut head).map_err(Error::while_reading)?;
        let [kind, number, size, checksum, _] = numbers(&head);
        let frame = Kind::decode(kind, number, size).map(|kind| Self { kind, offset, size, checksum });
        let frame = frame.filter(|frame| frame.head() == head).ok_or_else(|| mismatch(offset))?;
        let mut body = Summed::new(io::sink());
        if io::copy(&mut source.take(size.into()), &mut body)? < size.into() {
            return Err(Error::while_reading(io::ErrorKind::UnexpectedEof.into()));
        }
        Ok((frame, body.checksum() == checksum))
    }
}

fn mismatch(offset: u64) -> Error {
    Error::damaged(format_args!("a checksum does not match at byte {offset}"))
}

fn numbers<const N: usize>(bytes: &[u8]) -> [u32; N] {
    std::array::from_fn(|index| u32::from_le_bytes(bytes.as_chunks().0[index]))
}

/// Writes frames from some offset on, and remembers them.
pub struct Writer<W> {
    pub out: W,
    pub offset: u64,
    pub frames: Vec<Frame>,
}

impl<W: Write> Writer<W> {
    pub fn at(offset: u64, out: W) -> Self {
        Self { out, offset, frames: Vec::new() }
    }

    pub fn add(&mut self, kind: Kind, body: &[u8]) -> io::Result<()> {
        let size = body.len().try_into().or(Err(io::ErrorKind::FileTooLarge))?;
        let frame = Frame { kind, offset: self.offset, size, checksum: crc32fast::hash(body) };
        self.out.write_all(&frame.head())?;
        self.offset = frame.end();
        self.frames.push(frame);
        self.out.write_all(body)
    }
}

/// Keeps the checksum of all that passes through.
pub struct Summed<T> {
    pub inner: T,
    hasher: crc32fast::Hasher,
}

impl<T> Summed<T> {
    pub fn new(inner: T) -> Self {
        Self { inner, hasher: crc32fast::Hasher::new() }
    }

    pub fn checksum(&self) -> u32 {
        self.hasher.clone().finalize()
    }
}

impl<T: Write> Write for Summed<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write(bytes).inspect(|&size| self.hasher.update(&bytes[..size]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl<T: Read> Read for Summed<T> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.inner.read(bytes).inspect(|&size| self.hasher.update(&bytes[..size]))
    }
}
