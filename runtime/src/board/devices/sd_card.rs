//! A high-capacity SD card that holds the block file, behind a two-register SPI relay.

use std::collections::VecDeque;

use super::{Device, Host};
use crate::InvalidRegisters;
use crate::devices::BLOCK_SIZE;

/// The other register selects the card when written, and reads 0 for "not busy".
const DATA: u32 = 0;

const SECTOR: usize = 512;
const COMMAND_SIZE: usize = 6;
/// What either side sends when it has nothing to say.
const FILLER: u8 = 0xff;
const DATA_TOKEN: u8 = 0xfe;
/// These start each sector of a multiple write, and end it.
const MULTIPLE_TOKEN: u8 = 0xfc;
const STOP_TOKEN: u8 = 0xfd;
const BUSY: u8 = 0x00;

mod command {
    pub const GO_IDLE: u8 = 0;
    pub const INITIALISE: u8 = 1;
    pub const CHECK_VOLTAGE: u8 = 8;
    pub const SEND_CSD: u8 = 9;
    pub const SEND_CID: u8 = 10;
    pub const STOP: u8 = 12;
    pub const STATUS: u8 = 13;
    pub const SET_SECTOR_SIZE: u8 = 16;
    pub const READ: u8 = 17;
    pub const READ_MULTIPLE: u8 = 18;
    pub const WRITE: u8 = 24;
    pub const WRITE_MULTIPLE: u8 = 25;
    pub const APPLICATION: u8 = 55;
    pub const READ_CONDITIONS: u8 = 58;
    pub const SWITCH_CRC: u8 = 59;
    /// These follow [`APPLICATION`].
    pub const SET_ERASE_COUNT: u8 = 23;
    pub const INITIALISE_SD: u8 = 41;
}

mod reply {
    pub const IDLE: u8 = 0x01;
    pub const ILLEGAL_COMMAND: u8 = 0x04;
    pub const BAD_CRC: u8 = 0x08;
    pub const BAD_ADDRESS: u8 = 0x40;
    /// In place of a data token.
    pub const OUT_OF_RANGE: u8 = 0x08;
    pub const ACCEPTED: u8 = 0x05;
    pub const BAD_DATA_CRC: u8 = 0x0b;
    pub const WRITE_FAILED: u8 = 0x0d;
    /// Happy with 2.7 to 3.6 volts.
    pub const VOLTAGES: u32 = 0x00ff_8000;
    pub const POWERED_UP_WITH_HIGH_CAPACITY: u32 = 0xc000_0000;
    /// Version 2, 25 MHz, sectors of 512 bytes, and the 64 MiB that block numbers reach. Its CRC follows.
    pub const CSD: [u8; 15] =
        [0x40, 0x0e, 0x00, 0x32, 0x5b, 0x59, 0x00, 0x00, 0x00, 0x7f, 0x7f, 0x80, 0x0a, 0x40, 0x00];
    /// No maker, then its name, revision 1.0, serial number 1 and January 2000.
    pub const CID: [u8; 15] = *b"\0FWBLOCK\x10\0\0\0\x01\0\x01";
}

bitflags::bitflags! {
    /// Snapshots keep these bits.
    #[derive(Clone, Copy, Default)]
    struct Modes: u8 {
        const READY = 1;
        const AFTER_APPLICATION = 1 << 1;
        const CHECKS_CRC = 1 << 2;
        const READS_ON = 1 << 3;
    }
}

#[derive(Default)]
pub(super) struct SpiSdCard {
    is_selected: bool,
    modes: Modes,
    /// The card's half of the last exchange.
    latch: u8,
    /// The command so far, and after a write command its data token, sector and CRC.
    received: Vec<u8>,
    replies: VecDeque<u8>,
    /// What a multiple read sends next.
    next_sector: u32,
}

impl Device for SpiSdCard {
    fn read(&mut self, register: u32, _: &mut Host) -> u8 {
        if register == DATA { self.latch } else { 0 }
    }

    fn write(&mut self, register: u32, byte: u8, host: &mut Host) {
        host.note_progress();
        if register != DATA {
            self.is_selected = byte != 0;
        } else if self.is_selected {
            if self.replies.is_empty()
                && self.modes.contains(Modes::READS_ON)
                && self.received.is_empty()
                && byte == FILLER
            {
                self.read_on(host);
            }
            self.latch = self.replies.pop_front().unwrap_or(FILLER);
            self.receive(byte, host);
        } else {
            self.latch = FILLER;
        }
    }

    fn save(&self) -> Vec<u8> {
        let [low, high] = (self.received.len() as u16).to_le_bytes();
        let mut bytes = vec![self.is_selected.into(), self.modes.bits(), self.latch, low, high];
        bytes.extend(self.modes.contains(Modes::READS_ON).then(|| self.next_sector.to_le_bytes()).iter().flatten());
        bytes.iter().chain(&self.received).chain(&self.replies).copied().collect()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        let (&[selected, modes, latch, low, high], rest) = saved.split_first_chunk().ok_or(InvalidRegisters)?;
        let modes = Modes::from_bits(modes).ok_or(InvalidRegisters)?;
        let (&next_sector, rest) = if modes.contains(Modes::READS_ON) {
            rest.split_first_chunk().ok_or(InvalidRegisters)?
        } else {
            (&[0; 4], rest)
        };
        let length = usize::from(u16::from_le_bytes([low, high]));
        let (received, replies) =
            rest.split_at_checked(length).filter(|_| length < WRITE_SIZE).ok_or(InvalidRegisters)?;
        let (received, replies) = (received.to_vec(), replies.to_vec().into());
        let next_sector = u32::from_le_bytes(next_sector);
        *self = Self { is_selected: selected != 0, modes, latch, received, replies, next_sector };
        Ok(())
    }
}

/// A write command with its token, sector and CRC.
const WRITE_SIZE: usize = COMMAND_SIZE + 1 + SECTOR + 2;

impl SpiSdCard {
    fn receive(&mut self, byte: u8, host: &mut Host) {
        let is_multiple = self.received.first().is_some_and(|first| first & 0x3f == command::WRITE_MULTIPLE);
        match self.received.len() {
            0 if byte & 0xc0 != 0x40 => return,
            COMMAND_SIZE if is_multiple && byte == STOP_TOKEN => {
                (self.received, self.replies) = (Vec::new(), [FILLER, BUSY].into());
                return;
            }
            COMMAND_SIZE if byte != if is_multiple { MULTIPLE_TOKEN } else { DATA_TOKEN } => return,
            _ => self.received.push(byte),
        }
        if !matches!(self.received.len(), COMMAND_SIZE | WRITE_SIZE) {
            return;
        }
        let mut frame = std::mem::take(&mut self.received);
        let (index, argument) = (frame[0] & 0x3f, u32::from_be_bytes([frame[1], frame[2], frame[3], frame[4]]));
        let expects_sector = if frame.len() == WRITE_SIZE {
            self.replies = [self.write_data(argument, &frame[COMMAND_SIZE + 1..], host), BUSY].into();
            frame.truncate(COMMAND_SIZE);
            frame[1..5].copy_from_slice(&argument.saturating_add(1).to_be_bytes());
            is_multiple
        } else {
            let is_garbled = self.modes.contains(Modes::CHECKS_CRC) && crc7(&frame[..5]) != frame[5];
            // A card lets at least one byte pass before it answers.
            self.replies = [FILLER, 0].into();
            let errors = if is_garbled { reply::BAD_CRC } else { self.answer(index, argument, host) };
            self.replies[1] = errors | if self.modes.contains(Modes::READY) { 0 } else { reply::IDLE };
            errors == 0 && matches!(index, command::WRITE | command::WRITE_MULTIPLE)
        };
        if expects_sector {
            self.received = frame;
        }
    }

    /// Adds what follows the first byte of the reply, and gives the errors in that byte.
    fn answer(&mut self, index: u8, argument: u32, host: &mut Host) -> u8 {
        let (is_ready, is_application) =
            (self.modes.contains(Modes::READY), self.modes.contains(Modes::AFTER_APPLICATION));
        self.modes -= Modes::AFTER_APPLICATION | Modes::READS_ON;
        match index {
            command::GO_IDLE => self.modes = Modes::empty(),
            command::INITIALISE => self.modes |= Modes::READY,
            command::INITIALISE_SD if is_application => self.modes |= Modes::READY,
            command::APPLICATION => self.modes |= Modes::AFTER_APPLICATION,
            command::SWITCH_CRC => self.modes.set(Modes::CHECKS_CRC, argument & 1 != 0),
            command::CHECK_VOLTAGE => self.replies.extend((argument & 0xfff).to_be_bytes()),
            command::READ_CONDITIONS => {
                let state = if is_ready { reply::POWERED_UP_WITH_HIGH_CAPACITY } else { 0 };
                self.replies.extend((reply::VOLTAGES | state).to_be_bytes());
            }
            _ if !is_ready => return reply::ILLEGAL_COMMAND,
            command::STATUS => self.replies.push_back(0),
            command::SEND_CSD | command::SEND_CID => {
                let register = if index == command::SEND_CSD { reply::CSD } else { reply::CID };
                self.send_data(&[&register[..], &[crc7(&register)]].concat());
            }
            command::READ | command::READ_MULTIPLE => {
                let Some(sector) = read_sector(argument, host) else { return reply::BAD_ADDRESS };
                self.send_data(&sector);
                self.modes.set(Modes::READS_ON, index == command::READ_MULTIPLE);
                self.next_sector = argument + 1;
            }
            command::WRITE | command::WRITE_MULTIPLE if locate(argument).is_none() => return reply::BAD_ADDRESS,
            command::SET_ERASE_COUNT if is_application => {}
            command::WRITE | command::WRITE_MULTIPLE | command::STOP | command::SET_SECTOR_SIZE => {}
            _ => return reply::ILLEGAL_COMMAND,
        }
        0
    }

    fn read_on(&mut self, host: &mut Host) {
        match read_sector(self.next_sector, host) {
            Some(sector) => {
                self.send_data(&sector);
                self.next_sector += 1;
            }
            None => {
                self.replies.extend([FILLER, reply::OUT_OF_RANGE]);
                self.modes -= Modes::READS_ON;
            }
        }
    }

    fn send_data(&mut self, data: &[u8]) {
        self.replies.extend([FILLER, DATA_TOKEN].iter().chain(data).chain(&crc16(data).to_be_bytes()));
    }

    /// `data` ends in its CRC.
    fn write_data(&self, sector: u32, data: &[u8], host: &mut Host) -> u8 {
        if self.modes.contains(Modes::CHECKS_CRC) && crc16(data) != 0 {
            return reply::BAD_DATA_CRC;
        }
        write_sector(sector, &data[..SECTOR], host).map_or(reply::WRITE_FAILED, |()| reply::ACCEPTED)
    }
}

/// The block that holds a sector, and the sector's offset in it.
fn locate(sector: u32) -> Option<(u16, usize)> {
    const SECTORS_PER_BLOCK: u32 = (BLOCK_SIZE / SECTOR) as u32;
    Some(((sector / SECTORS_PER_BLOCK).try_into().ok()?, (sector % SECTORS_PER_BLOCK) as usize * SECTOR))
}

fn read_sector(sector: u32, host: &mut Host) -> Option<[u8; SECTOR]> {
    let (number, offset) = locate(sector)?;
    host.use_blocks(|drive| drive.read(number))?[offset..].first_chunk().copied()
}

fn write_sector(sector: u32, bytes: &[u8], host: &mut Host) -> Option<()> {
    let (number, offset) = locate(sector)?;
    host.use_blocks(|drive| {
        let mut block = drive.read(number)?;
        block[offset..][..SECTOR].copy_from_slice(bytes);
        drive.write(number, &block)
    })
}

/// The CRC with polynomial 0x1021, starting from 0.
fn crc16(bytes: &[u8]) -> u16 {
    let shift = |crc: u16, _| crc << 1 ^ if crc & 0x8000 != 0 { 0x1021 } else { 0 };
    bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u16::from(byte) << 8, shift))
}

/// The last byte of a command or a register: the CRC with polynomial 0x09, and an end bit.
fn crc7(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| crc << 1 ^ if crc & 0x80 != 0 { 0x12 } else { 0 };
    bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ byte, shift)) | 1
}
