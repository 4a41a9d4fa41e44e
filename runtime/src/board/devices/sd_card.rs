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

mod command {
    pub const GO_IDLE: u8 = 0;
    pub const INITIALISE: u8 = 1;
    pub const CHECK_VOLTAGE: u8 = 8;
    pub const STATUS: u8 = 13;
    pub const SET_SECTOR_SIZE: u8 = 16;
    pub const READ: u8 = 17;
    pub const WRITE: u8 = 24;
    pub const INITIALISE_SD: u8 = 41;
    pub const APPLICATION: u8 = 55;
    pub const READ_CONDITIONS: u8 = 58;
    pub const SWITCH_CRC: u8 = 59;
}

mod reply {
    pub const IDLE: u8 = 0x01;
    pub const ILLEGAL_COMMAND: u8 = 0x04;
    pub const BAD_ADDRESS: u8 = 0x40;
    pub const ACCEPTED: u8 = 0x05;
    pub const WRITE_FAILED: u8 = 0x0d;
    /// Powered up, high capacity, and happy with 2.7 to 3.6 volts.
    pub const CONDITIONS: [u8; 4] = [0xc0, 0xff, 0x80, 0x00];
}

#[derive(Default)]
pub(super) struct SpiSdCard {
    is_selected: bool,
    is_ready: bool,
    /// The card's half of the last exchange.
    latch: u8,
    /// The command so far, and after a write command its data token, sector and CRC.
    received: Vec<u8>,
    replies: VecDeque<u8>,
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
            self.latch = self.replies.pop_front().unwrap_or(FILLER);
            self.receive(byte, host);
        } else {
            self.latch = FILLER;
        }
    }

    fn save(&self) -> Vec<u8> {
        let [low, high] = (self.received.len() as u16).to_le_bytes();
        let header = [self.is_selected.into(), self.is_ready.into(), self.latch, low, high];
        header.iter().chain(&self.received).chain(&self.replies).copied().collect()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        let (&[selected, ready, latch, low, high], rest) = saved.split_first_chunk().ok_or(InvalidRegisters)?;
        let length = usize::from(u16::from_le_bytes([low, high]));
        let (received, replies) =
            rest.split_at_checked(length).filter(|_| length < WRITE_SIZE).ok_or(InvalidRegisters)?;
        let (received, replies) = (received.to_vec(), replies.to_vec().into());
        *self = Self { is_selected: selected != 0, is_ready: ready != 0, latch, received, replies };
        Ok(())
    }
}

/// A write command with its token, sector and CRC.
const WRITE_SIZE: usize = COMMAND_SIZE + 1 + SECTOR + 2;

impl SpiSdCard {
    fn receive(&mut self, byte: u8, host: &mut Host) {
        let is_between_frames = match self.received.len() {
            0 => byte & 0xc0 != 0x40,
            COMMAND_SIZE => byte != DATA_TOKEN,
            _ => false,
        };
        if is_between_frames {
            return;
        }
        self.received.push(byte);
        if !matches!(self.received.len(), COMMAND_SIZE | WRITE_SIZE) {
            return;
        }
        let frame = std::mem::take(&mut self.received);
        let (index, argument) = (frame[0] & 0x3f, u32::from_be_bytes([frame[1], frame[2], frame[3], frame[4]]));
        self.replies.clear();
        if frame.len() == WRITE_SIZE {
            let written = write_sector(argument, &frame[COMMAND_SIZE + 1..][..SECTOR], host);
            self.replies.push_back(if written.is_some() { reply::ACCEPTED } else { reply::WRITE_FAILED });
        } else if self.answer(index, argument, host) {
            self.received = frame;
        }
    }

    /// Tells whether the card now expects a sector.
    fn answer(&mut self, index: u8, argument: u32, host: &mut Host) -> bool {
        match index {
            command::GO_IDLE => self.is_ready = false,
            command::INITIALISE | command::INITIALISE_SD => self.is_ready = true,
            _ => {}
        }
        self.replies.push_back(if self.is_ready { 0 } else { reply::IDLE });
        match index {
            command::GO_IDLE | command::INITIALISE | command::INITIALISE_SD => {}
            command::APPLICATION | command::SET_SECTOR_SIZE | command::SWITCH_CRC => {}
            command::CHECK_VOLTAGE => self.replies.extend((argument & 0xfff).to_be_bytes()),
            command::STATUS => self.replies.push_back(0),
            command::READ_CONDITIONS => self.replies.extend(reply::CONDITIONS),
            command::READ if self.is_ready => match read_sector(argument, host) {
                Some(sector) => {
                    self.replies.push_back(DATA_TOKEN);
                    self.replies.extend(sector.iter().chain(&crc16(&sector).to_be_bytes()));
                }
                None => self.replies[0] = reply::BAD_ADDRESS,
            },
            command::WRITE if self.is_ready => return true,
            _ => self.replies[0] |= reply::ILLEGAL_COMMAND,
        }
        false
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
