//! The blocks and the console of the 6502 machine that Collapse OS v1 comes with.

use super::{Device, Host};
use crate::InvalidRegisters;
use crate::devices::BLOCK_SIZE;

/// 1 reads a block, and 2 writes one.
const BLOCK_OPERATION: u32 = 0;
const BUFFER: u32 = 1;
const BLOCK_NUMBER: u32 = 3;
const WANTS_KEY: u32 = 5;
const KEY: u32 = 6;
const PRINTS: u32 = 7;
const CHARACTER: u32 = 8;
pub(super) const REGISTERS: u32 = 9;

/// The three that start something are done with at once, and read as 0.
#[derive(Default)]
pub(super) struct Registers([u8; REGISTERS as usize]);

impl Registers {
    fn cell(&self, register: u32) -> u16 {
        u16::from_le_bytes([self.0[register as usize], self.0[register as usize + 1]])
    }
}

impl Device for Registers {
    fn read(&mut self, register: u32, host: &mut Host) -> u8 {
        if register == KEY && std::mem::take(&mut self.0[WANTS_KEY as usize]) != 0 {
            self.0[KEY as usize] = host.take_key().unwrap_or(0);
        }
        if register == WANTS_KEY { 0 } else { self.0[register as usize] }
    }

    fn write(&mut self, register: u32, byte: u8, host: &mut Host) {
        let (buffer, number) = (self.cell(BUFFER).into(), self.cell(BLOCK_NUMBER));
        match (register, byte) {
            (BLOCK_OPERATION, 1) => {
                host.note_progress();
                // The store cannot be run again, so a host that forgives the fault must find the block blank already.
                let block = host.use_blocks(|drive| drive.read(number));
                host.arena.write_all(buffer, &block.unwrap_or([b' '; BLOCK_SIZE]));
            }
            (BLOCK_OPERATION, 2) => {
                let mut block = [0; BLOCK_SIZE];
                host.note_progress();
                host.arena.read_all(buffer, &mut block);
                host.use_blocks(|drive| drive.write(number, &block));
            }
            (PRINTS, 1..) => host.print(self.0[CHARACTER as usize]),
            (BLOCK_OPERATION | PRINTS, _) => {}
            (WANTS_KEY, 1..) => {
                self.0[WANTS_KEY as usize] = byte;
                host.hold_for_key();
            }
            _ => self.0[register as usize] = byte,
        }
    }

    fn save(&self) -> Vec<u8> {
        self.0.into()
    }

    fn has_only_scratch(&self) -> bool {
        true
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        self.0 = saved.try_into().or(Err(InvalidRegisters))?;
        Ok(())
    }
}
