//! The host's files and its clock, for a guest that passes 32-bit cells in its own memory.

use std::io::{self, ErrorKind, SeekFrom};
use std::ops::Range;
use std::time::SystemTime;

use super::{Device, Host};
use crate::devices::{Devices, FileError, FileId, FileMode, Files, Script, Wanted, read_bytes, read_line};
use crate::{Arena, InvalidRegisters, Watch};

/// The four before it hold the address of the cells.
const CALL: u32 = 4;
pub(super) const REGISTERS: u32 = CALL + 1;
/// The standard's code for a failure with a file.
const NOT_OPEN: i32 = -37;

/// A name or a text is an address and a length.
#[derive(Clone, Copy)]
enum Call {
    /// `name mode -- file`
    Open,
    /// `name including-file -- file`: looks beside that file first.
    OpenSource,
    /// `file --`
    Close,
    /// `address size file -- length`
    Read,
    /// `address size file -- length flag`
    ReadLine,
    /// `text file --`
    Write,
    /// `file -- position`
    Position,
    /// `position file --`
    Reposition,
    /// `file -- size`
    Size,
    /// `size file --`
    Resize,
    /// `name --`
    Delete,
    /// `name new-name --`
    Rename,
    /// `name -- mode`
    Status,
    /// `file -- x1 x2`: numbers that are the same whatever name the file was opened by.
    Identity,
    /// `-- seconds microseconds` since 1970 began.
    Time,
}

impl Call {
    /// By their numbers, which stored guests hold.
    const ALL: [Self; 15] = {
        use Call::*;
        [
            Open, OpenSource, Close, Read, ReadLine, Write, Position, Reposition, Size, Resize, Delete, Rename, Status,
            Identity, Time,
        ]
    };

    fn perform(self, files: &mut Files, arena: &mut Arena, arguments: [u32; 4]) -> Result<[u64; 2], FileError> {
        let [a, b, c, d] = arguments;
        let [first, second, third, _] = arguments.map(|cell| FileId(cell.into()));
        let text = |address, length| Ok::<_, FileError>(&arena.bytes()[bytes(arena, address, length)?]);
        let none = |()| [0; 2];
        Ok(match self {
            Self::Open => [files.open(text(a, b)?, FileMode::of(c.into()))?.0, 0],
            Self::OpenSource => [files.open_source(text(a, b)?, third, &Script::default())?.0, 0],
            Self::Close => none(files.close(first)?),
            Self::Read | Self::ReadLine => {
                let wanted = Wanted { size: b.into(), is_line: matches!(self, Self::ReadLine) };
                let mut buffer = vec![0; plain_bytes(arena, a, b)?.len()];
                // A store to a device cannot be taken back, so this waits for as long as it takes.
                let reader = files.reader(third, wanted, || false)?.ok_or_else(invalid)?;
                let length = match self {
                    Self::Read => Some(read_bytes(reader, &mut buffer)?),
                    _ => read_line(reader, &mut buffer)?,
                };
                arena.write_all(a, &buffer[..length.unwrap_or(0)]);
                [length.unwrap_or(0) as u64, length.map_or(0, |_| u32::MAX.into())]
            }
            // A board's run can end at any instruction, so nothing is left to be written later.
            Self::Write => none(files.write(third, text(a, b)?).and_then(|()| files.flush(third))?),
            Self::Position => [files.seek(first, SeekFrom::Current(0))?, 0],
            Self::Reposition => [files.seek(second, SeekFrom::Start(a.into()))?, 0],
            Self::Size => [files.size(first)?, 0],
            Self::Resize => none(files.resize(second, a.into())?),
            Self::Delete => none(files.delete(text(a, b)?)?),
            Self::Rename => none(files.rename(text(a, b)?, text(c, d)?)?),
            Self::Status => [files.status(text(a, b)?)?.bits(), 0],
            Self::Identity => {
                let identity = files.identity(first).ok_or(FileError::NotOpen)?;
                [identity >> 32, identity & u64::from(u32::MAX)]
            }
            Self::Time => {
                let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
                [time.as_secs(), time.subsec_micros().into()]
            }
        })
    }
}

fn invalid() -> FileError {
    io::Error::from(ErrorKind::InvalidInput).into()
}

fn bytes(arena: &Arena, address: u32, length: u32) -> Result<Range<usize>, FileError> {
    let range = address as usize..address as usize + length as usize;
    arena.bytes().get(range.clone()).map(|_| range).ok_or_else(invalid)
}

/// A range that has no ROM and no device in it.
fn plain_bytes(arena: &Arena, address: u32, length: u32) -> Result<Range<usize>, FileError> {
    let range = bytes(arena, address, length)?;
    let is_plain = !arena.watches(address..address + length).intersects(Watch::ROM | Watch::DEVICE);
    if is_plain { Ok(range) } else { Err(invalid()) }
}

pub(super) struct HostCalls {
    address: [u8; CALL as usize],
    next_file: FileId,
    /// False after a restore, when the host may still hold files that this guest must not see.
    owns_open_files: bool,
}

impl Default for HostCalls {
    fn default() -> Self {
        Self { address: [0; _], next_file: Files::default().next_id(), owns_open_files: false }
    }
}

impl HostCalls {
    /// The cells lie as on a stack that grows down: the first argument or result has the highest address.
    fn call(&mut self, number: u8, Devices { files, .. }: &mut Devices, arena: &mut Arena) {
        let address = u32::from_le_bytes(std::mem::take(&mut self.address));
        let Ok(range) = plain_bytes(arena, address, size_of::<[u32; 4]>() as u32) else { return };
        if !std::mem::replace(&mut self.owns_open_files, true) {
            files.close_all(self.next_file);
        }
        let cells = arena.bytes()[range].as_chunks().0;
        let arguments = std::array::from_fn(|index| u32::from_le_bytes(cells[3 - index]));
        let call = Call::ALL.get(usize::from(number)).ok_or_else(invalid);
        let fit = |cell: u64| u32::try_from(cell).map_err(|_| invalid());
        let results = call.and_then(|call| call.perform(files, arena, arguments));
        let [first, second, ior] = match results.and_then(|[first, second]| Ok([fit(first)?, fit(second)?])) {
            Ok([first, second]) => [first, second, 0],
            Err(FileError::NotOpen) => [0, 0, NOT_OPEN.cast_unsigned()],
            Err(error) => [0, 0, error.code() as u32],
        };
        arena.write_all(address, [0, ior, second, first].map(u32::to_le_bytes).as_flattened());
        self.next_file = files.next_id();
    }
}

impl Device for HostCalls {
    fn write(&mut self, register: u32, byte: u8, host: &mut Host) {
        match self.address.get_mut(register as usize) {
            Some(part) => *part = byte,
            None => {
                host.note_progress();
                self.call(byte, host.devices, host.arena);
            }
        }
    }

    fn save(&self) -> Vec<u8> {
        [&self.address[..], &self.next_file.0.to_le_bytes()].concat()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        let (address, next_file) = saved.split_first_chunk().ok_or(InvalidRegisters)?;
        let next_file = FileId(u64::from_le_bytes(next_file.try_into().or(Err(InvalidRegisters))?));
        *self = Self { address: *address, next_file, owns_open_files: false };
        if next_file > FileId::SCRIPT { Ok(()) } else { Err(InvalidRegisters) }
    }
}
