//! The calls by which a guest reaches its host, other than for files.

use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

use super::{Arguments, Break, Memory, Served, flag, give, services};
use crate::Stop;
use crate::devices::{BLOCK_SIZE, Block, Devices, Request};
use crate::vm64::Exception;

/// What `KEY` gives at the end of input.
const END_OF_TRANSMISSION: u8 = 4;
const BLOCK_READ_FAILED: i64 = -33;
const BLOCK_WRITE_FAILED: i64 = -34;
const INVALID_BLOCK: i64 = -35;

services! {
    /// A call that gives a text copies what fits a buffer, and gives the whole length, or -1 if there is no such text.
    HostCall {
        /// `-- line complete? ior`: the prompt. Waits until the script has another line, and gives its number.
        AwaitSource(0, 3),
        /// `-- byte`
        Key(0, 1),
        /// `-- flag`
        KeyIsReady(0, 1),
        /// `index address size -- length`
        Argument(3, 1),
        /// `name-address name-length address size -- length`
        EnvironmentVariable(4, 1),
        /// `-- microseconds` since 1970 began.
        RealTime(0, 1),
        /// `-- microseconds` on a clock that never goes back.
        RunTime(0, 1),
        /// `microseconds --`
        Sleep(1, 0),
        /// `number address -- ior`. A block past the last one is blank, and gives 1.
        ReadBlock(2, 1),
        /// `number address -- ior`
        WriteBlock(2, 1),
        /// `port -- byte`, from a device of the embedding program.
        PortIn(1, 1),
        /// `byte port --`
        PortOut(2, 0),
        /// `xt --`: has the host print a word as source.
        Decompile(1, 0),
    }
}

impl HostCall {
    pub(super) fn perform(self, memory: &mut Memory, devices: &mut Devices, [a, b, c, d, _]: Arguments) -> Served {
        let Devices { console, blocks, files, process, .. } = devices;
        process.has_done_io |= !matches!(self, Self::KeyIsReady | Self::Sleep);
        match self {
            Self::AwaitSource if process.script.has_more() => {
                give([process.script.next_line.into(), flag(process.script.is_complete), 0])
            }
            Self::AwaitSource => match files.flush_all() {
                Ok(()) => Err(process.wait_for(Request::Source).into()),
                Err(error) => give([0, 0, error.code() as u64]),
            },
            Self::Key => match console.read() {
                Ok(key) => give([key.into()]),
                Err(_) if !process.input_has_ended => Err(process.wait_for(Request::Key).into()),
                Err(_) if std::mem::replace(&mut process.end_was_read, true) => Err(Exception::EndOfInput.into()),
                Err(_) => give([END_OF_TRANSMISSION.into()]),
            },
            Self::KeyIsReady => {
                let is_ready = console.pending_input() > 0 || (process.end_is_key && !process.end_was_read);
                let asked = process.ask(Request::AnyKeys);
                if is_ready {
                    process.forget_request()
                } else {
                    asked?
                }
                give([flag(is_ready)])
            }
            Self::Argument => memory.give_text(b, c, process.arguments.get(a as usize).map(Vec::as_slice)),
            Self::EnvironmentVariable => {
                let name = memory.text(a, b)?;
                let text = files.system.as_ref().and_then(|system| system.variable(name));
                memory.give_text(c, d, text.as_deref())
            }
            Self::RealTime => give([SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64]),
            Self::RunTime => {
                static START: LazyLock<Instant> = LazyLock::new(Instant::now);
                give([START.elapsed().as_micros() as u64])
            }
            // An interrupt that ends the sleep early would be lost on compiled code.
            Self::Sleep if memory.is_for_compiled_code => Err(Stop::Interrupted.into()),
            Self::Sleep => sleep(memory, &mut process.sleeps_since, Duration::from_micros(a)).and_then(|()| give([])),
            Self::ReadBlock | Self::WriteBlock => {
                let Ok(number) = u16::try_from(a) else { return give([INVALID_BLOCK as u64]) };
                let ior = if self == Self::WriteBlock {
                    let block: &Block = memory.text(b, BLOCK_SIZE as u64)?.try_into().expect("it has that size");
                    blocks.write(number, block).map_or(BLOCK_WRITE_FAILED, |()| 0)
                } else {
                    memory.fill(b, BLOCK_SIZE as u64, |buffer| {
                        buffer.fill(b' ');
                        match blocks.read(number) {
                            Ok(block) => buffer.copy_from_slice(&block),
                            Err(_) if blocks.read_past_the_end() => return blocks.take_error().map_or(0, |_| 1),
                            Err(_) => return BLOCK_READ_FAILED,
                        }
                        0
                    })?
                };
                give([ior as u64])
            }
            Self::PortIn => give([devices.attached_to(a as u8).map_or(0, |device| device.read(a as u8)).into()]),
            Self::PortOut => {
                if let Some(device) = devices.attached_to(b as u8) {
                    device.write(b as u8, a as u8);
                }
                give([])
            }
            Self::Decompile => {
                process.ask(Request::Decompile(memory.range(a, 1)?.start as u32))?;
                give([])
            }
        }
    }
}

/// Sleeps in short naps, so that an interrupt is seen. `since` lasts over one, so that the sleep goes on afterwards.
fn sleep(memory: &Memory, since: &mut Option<Instant>, time: Duration) -> Result<(), Break> {
    const LONGEST_NAP: Duration = Duration::from_millis(2);
    let start = *since.get_or_insert_with(Instant::now);
    while let Some(left) = time.checked_sub(start.elapsed()) {
        if memory.arena.take_interrupt() {
            return Err(Stop::Interrupted.into());
        }
        std::thread::sleep(left.min(LONGEST_NAP));
    }
    *since = None;
    Ok(())
}
