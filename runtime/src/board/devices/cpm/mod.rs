//! The BDOS of CP/M 2.2, with a folder of the host as drive A. A few instructions in the machine file pass each call on.

mod disk;
mod fcb;
mod line;

use self::disk::Disk;
use self::fcb::{Fcb, Name};
use super::{Device, Host};
use crate::{Arena, InvalidRegisters};

/// Takes the number of a call. DE is in the first cell of the work area, and HL goes into the second.
const CALL: u32 = 0;
/// Waits for the keys of the line that call 10 has begun.
const READ_LINE: u32 = 1;
/// Does what the command processor does before it starts a program.
const START: u32 = 2;
pub(super) const REGISTERS: u32 = 3;

/// Offsets in the work area.
const RESULT: u16 = 2;
const DISK_PARAMETERS: u16 = 4;
const ALLOCATION_MAP: u16 = 0x20;

/// Addresses in page zero.
const IO_BYTE: u16 = 0x03;
const DEFAULT_FCBS: [u16; 2] = [0x5c, 0x6c];
const DEFAULT_BUFFER: u16 = 0x80;

const VERSION: u16 = 0x22;
const END_OF_TEXT: u8 = 0x1a;

pub(super) struct Bdos {
    work_area: u16,
    user: u8,
    disk: Disk,
}

impl Bdos {
    pub fn new(work_area: u16) -> Self {
        Self { work_area, user: 0, disk: Disk::default() }
    }

    fn call(&mut self, function: u8, de: u16, host: &mut Host) -> u16 {
        let e = de as u8;
        match (function, e) {
            (0, _) => host.exit(),
            (1, _) => {
                let key = host.await_key();
                if key >= b' ' || b"\r\n\t\x08".contains(&key) {
                    host.echo(&[key]);
                }
                return key.into();
            }
            (3, _) => return END_OF_TEXT.into(),
            (6, 0xff) => return host.take_key().unwrap_or(0).into(),
            (6, 0xfe) | (11, _) => return if host.poll_key() { 0xff } else { 0 },
            // The punch and the printer are the console too.
            (2 | 4 | 5 | 6, _) => host.print(e),
            (7, _) => return byte(host.arena, IO_BYTE).into(),
            (8, _) => host.arena.write(IO_BYTE.into(), e),
            (9, _) => {
                let bytes = (0..u16::MAX).map(|offset| byte(host.arena, de.wrapping_add(offset)));
                let text: Vec<u8> = bytes.take_while(|&byte| byte != b'$').collect();
                host.print_all(&text);
            }
            (10, _) => line::begin(de, host),
            (12, _) => return VERSION,
            (13, _) => self.disk.buffer = DEFAULT_BUFFER,
            (14, 1..) => return refuse_drive(e, host),
            (15..=23 | 30 | 33..=36 | 40, _) => return self.use_file(function, de, host),
            (24, _) => return 1,
            (26, _) => self.disk.buffer = de,
            (27, _) => return self.work_area.wrapping_add(ALLOCATION_MAP),
            (31, _) => return self.work_area.wrapping_add(DISK_PARAMETERS),
            (32, 0xff) => return self.user.into(),
            (32, _) => self.user = e & 0x0f,
            _ => {}
        }
        0
    }

    fn use_file(&mut self, function: u8, address: u16, host: &mut Host) -> u16 {
        host.note_progress();
        if function == 18 {
            return self.disk.search_next(host.arena).into();
        }
        let mut fcb = Fcb::at(host.arena, address);
        if let Some(drive) = fcb.other_drive() {
            return refuse_drive(drive, host);
        }
        let result = self.disk.perform(function, &mut fcb, host.devices.files.system.as_deref(), host.arena);
        fcb.store_changes(host.arena, address);
        result.into()
    }
}

impl Device for Bdos {
    fn write(&mut self, register: u32, byte: u8, host: &mut Host) {
        let mut argument = [0; 2];
        host.arena.read_all(self.work_area.into(), &mut argument);
        let de = u16::from_le_bytes(argument);
        match register {
            CALL => {
                let result = self.call(byte, de, host);
                host.arena.write_all(self.work_area.wrapping_add(RESULT).into(), &result.to_le_bytes());
            }
            READ_LINE => line::edit(de, host),
            START => start_program(&host.devices.process.command_tail, host.arena),
            _ => {}
        }
    }

    fn save(&self) -> Vec<u8> {
        [&[self.user][..], &self.disk.save()].concat()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        let (&user, disk) = saved.split_first().ok_or(InvalidRegisters)?;
        (self.user, self.disk) = (user, Disk::restore(disk).ok_or(InvalidRegisters)?);
        Ok(())
    }
}

/// CP/M ends a program that names a drive that is not there.
fn refuse_drive(drive: u8, host: &mut Host) -> u16 {
    host.echo(format!("\r\nBdos Err On {}: Select\r\n", char::from(b'A' + (drive & 0x0f))).as_bytes());
    host.set_exit_status(1);
    host.exit();
    0xff
}

/// Puts the command's arguments in the default buffer, and the first two in the default FCBs.
fn start_program(arguments: &[u8], arena: &mut Arena) {
    const LONGEST_TAIL: usize = 126;
    let blank = if arguments.is_empty() { "" } else { " " };
    let tail: Vec<u8> = blank.bytes().chain(arguments.to_ascii_uppercase()).take(LONGEST_TAIL).collect();
    let mut words = tail.split(|byte| b" =,;".contains(byte)).filter(|word| !word.is_empty());
    for address in DEFAULT_FCBS {
        let (drive, name) = Name::typed(words.next().unwrap_or_default());
        arena.write_all(address.into(), &[&[drive][..], &name.0].concat());
    }
    arena.write_all(DEFAULT_BUFFER.into(), &[&[tail.len() as u8][..], &tail, &[0]].concat());
}

fn byte(arena: &Arena, address: u16) -> u8 {
    arena.bytes()[usize::from(address)]
}
