//! The calls for files, of which the console and the script are four.

use std::io::{BufRead, Seek, SeekFrom};
use std::sync::atomic::Ordering;

use super::{Arguments, Break, Memory, Served, flag, give, services};
use crate::Stop;
use crate::devices::{Devices, FileError, FileId, FileMode, Request, Wanted, read_bytes, read_line};
use crate::vm64::Exception;

services! {
    /// A name or a text is an address and a length. An `ior` is 0, or -512 less the system's error number.
    FileCall {
        /// `name mode -- file ior`
        Open(3, 2),
        /// `name including-file -- file ior`: looks beside that file first.
        OpenSource(3, 2),
        /// `file -- ior`
        Close(1, 1),
        /// `address size file -- length ior`
        Read(3, 2),
        /// `address size file -- length flag ior`
        ReadLine(3, 3),
        /// `text file -- ior`
        Write(3, 1),
        /// `byte file -- ior`
        Emit(2, 1),
        /// `file -- ior`
        Flush(1, 1),
        /// `file -- position ior`
        Position(1, 2),
        /// `position file -- ior`
        Reposition(2, 1),
        /// `file -- size ior`
        Size(1, 2),
        /// `size file -- ior`
        Resize(2, 1),
        /// `name -- ior`
        Delete(2, 1),
        /// `name new-name -- ior`
        Rename(4, 1),
        /// `name -- mode ior`
        Status(2, 2),
        /// `file address size -- length`: the name that it was opened by.
        Name(3, 1),
        /// `file -- x`: a number that is the same whatever name the file was opened by.
        Identity(1, 1),
    }
}

impl FileCall {
    pub(super) fn perform(self, memory: &mut Memory, devices: &mut Devices, [a, b, c, d, _]: Arguments) -> Served {
        let Devices { files, process, .. } = devices;
        process.has_done_io = true;
        let (first, second, third, script) = (FileId(a), FileId(b), FileId(c), &mut process.script);
        match self {
            Self::Open => with_ior(files.open(memory.text(a, b)?, FileMode::of(c)).map(|file| [file.0])),
            Self::OpenSource => with_ior(files.open_source(memory.text(a, b)?, third, script).map(|file| [file.0])),
            Self::Read | Self::ReadLine => self.read(memory, devices, a, b, third),
            Self::Write => write(devices, memory.text(a, b)?, third),
            Self::Emit => write(devices, &[a as u8], second),
            Self::Close | Self::Flush if first.is_standard() => give([0]),
            Self::Close => with_ior(files.close(first).map(|()| [])),
            Self::Flush => with_ior(files.flush(first).map(|()| [])),
            Self::Position if first == FileId::SCRIPT => give([script.text.position(), 0]),
            Self::Position => with_ior(files.seek(first, SeekFrom::Current(0)).map(|position| [position])),
            Self::Reposition if second == FileId::SCRIPT => {
                with_ior(script.text.seek(SeekFrom::Start(a)).map(|_| script.count_lines()).map(|()| []))
            }
            Self::Reposition => with_ior(files.seek(second, SeekFrom::Start(a)).map(|_| [])),
            Self::Size if first == FileId::SCRIPT => give([script.text.get_ref().len() as u64, 0]),
            Self::Size => with_ior(files.size(first).map(|size| [size])),
            Self::Resize => with_ior(files.resize(second, a).map(|()| [])),
            Self::Delete => with_ior(files.delete(memory.text(a, b)?).map(|()| [])),
            Self::Rename => with_ior(files.rename(memory.text(a, b)?, memory.text(c, d)?).map(|()| [])),
            Self::Status => with_ior(files.status(memory.text(a, b)?).map(|mode| [mode.bits()])),
            Self::Name => memory.give_text(b, c, files.name(first, script).map(str::as_bytes)),
            Self::Identity => give([files.identity(first).ok_or(Exception::NoSuchFile)?]),
        }
    }

    fn read(self, memory: &mut Memory, devices: &mut Devices, address: u64, size: u64, file: FileId) -> Served {
        let Devices { console, files, process, .. } = devices;
        let is_line = self == Self::ReadLine;
        let reader: Result<&mut dyn BufRead, FileError> = match file {
            FileId::SCRIPT if !process.script.has_more() && !process.script.is_complete => {
                return Err(process.wait_for(Request::MoreSource).into());
            }
            FileId::SCRIPT => Ok(&mut process.script.text),
            FileId::STDIN => {
                let keys = console.keys();
                let is_enough =
                    keys.len() as u64 >= size.max(1) || is_line && keys.iter().any(|key| b"\r\n".contains(key));
                if !is_enough && !process.input_has_ended {
                    return Err(process.wait_for(Request::Line).into());
                }
                Ok(keys)
            }
            _ => {
                // A stream reads ahead, and only the buffer's size limits how far.
                memory.range(address, size)?;
                // Compiled code leaves the waiting to the interpreter, since it would lose an interrupt.
                let gives_up = || memory.is_for_compiled_code || memory.arena.take_interrupt();
                files.reader(file, Wanted { size, is_line }, gives_up).transpose().ok_or(Stop::Interrupted)?
            }
        };
        if !is_line {
            let length = memory.fill(address, size, |buffer| Ok::<_, FileError>(read_bytes(reader?, buffer)?))?;
            return with_ior(length.map(|length| [length as u64]));
        }
        let line = memory.fill(address, size, |buffer| Ok::<_, FileError>(read_line(reader?, buffer)?))?;
        if file == FileId::SCRIPT && matches!(line, Ok(Some(length)) if (length as u64) < size) {
            process.script.next_line = process.script.next_line.saturating_add(1);
        }
        with_ior(line.map(|line| [line.unwrap_or(0) as u64, flag(line.is_some())]))
    }
}

fn write(devices: &mut Devices, text: &[u8], file: FileId) -> Served {
    let Devices { console, files, process, .. } = devices;
    match (file, &mut process.error_output) {
        // The host shows the console's output before the errors, so it has to take those before any more is printed.
        (FileId::STDOUT, Some(errors)) if !errors.is_empty() => return Err(Stop::OutputReady.into()),
        (FileId::STDERR, Some(errors)) if errors.len() >= console.output_capacity => {
            return Err(Stop::OutputReady.into());
        }
        (FileId::STDERR, Some(errors)) => {
            errors.extend(text);
            console.has_printed.store(true, Ordering::Relaxed);
        }
        (FileId::STDOUT | FileId::STDERR, _) => console.write_all(text)?,
        _ => return with_ior(files.write(file, text).map(|()| [])),
    }
    give([0])
}

/// The results and an `ior` after them. A file that is not open throws, since programs often drop that.
fn with_ior<const N: usize>(outcome: Result<[u64; N], impl Into<FileError>>) -> Served {
    match outcome.map_err(Into::into) {
        Ok(cells) => give(cells),
        Err(FileError::NotOpen) => Err(Break::Exception(Exception::NoSuchFile)),
        Err(error) => Ok(std::array::from_fn(|index| if index == N { error.code() as u64 } else { 0 })),
    }
}
