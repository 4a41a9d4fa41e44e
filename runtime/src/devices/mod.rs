//! The devices that connect a guest to its host.

mod block_port;
mod blocks;
mod console;
mod files;
mod grid;
mod process;
mod stream;

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::atomic::Ordering;

pub use block_port::BlockPort;
pub use blocks::{BLOCK_SIZE, Block, BlockDrive, BlockStore};
pub use console::Console;
pub use files::{FileError, FileId, FileMode, FileSystem, Files};
pub(crate) use files::{read_bytes, read_line};
pub use grid::Grid;
pub use process::{Process, Request, Script};
pub(crate) use stream::Wanted;

use crate::{Arena, Stop};

/// A device of the embedding program's own.
pub trait HostDevice: Send {
    fn read(&mut self, port: u8) -> u8;
    fn write(&mut self, port: u8, byte: u8);
}

/// The host's side of a guest's input and output. Each machine wires these to its own ports or registers.
#[derive(Default)]
pub struct Devices {
    pub console: Console,
    pub blocks: BlockDrive,
    pub block_port: BlockPort,
    pub files: Files,
    pub process: Process,
    /// Appears when the guest asks for the screen's size, and takes the console's output from then on.
    pub grid: Option<Box<Grid>>,
    /// The ports with no device that the guest has read.
    pub unmapped_reads: BTreeSet<u8>,
    attached: Vec<(RangeInclusive<u8>, Box<dyn HostDevice>)>,
}

const CONSOLE_PORT: u8 = 0;
const BLOCK_PORT: u8 = 3;
const GRID_WIDTH_PORT: u8 = 3;
const GRID_HEIGHT_PORT: u8 = 4;
const GRID_COLUMN_PORT: u8 = 5;
const GRID_ROW_PORT: u8 = 6;
const GRID_SCROLL_PORT: u8 = 7;

/// The ports of Collapse OS's own emulators. An access that returns a [`Stop`] has had no effect, and can be retried.
impl Devices {
    #[inline]
    pub fn read_port(&mut self, port: u8) -> Result<u8, Stop> {
        match port {
            CONSOLE_PORT => self.console.read(),
            _ => Ok(self.read_other_port(port)),
        }
    }

    #[inline]
    pub fn write_port(&mut self, port: u8, byte: u8, arena: &mut Arena) -> Result<(), Stop> {
        match port {
            CONSOLE_PORT if self.grid.is_none() => self.console.write(byte),
            BLOCK_PORT => self.block_port.write(byte, &mut self.blocks, arena).map_err(Stop::Fault),
            _ => {
                self.write_other_port(port, byte);
                Ok(())
            }
        }
    }

    /// Whether a write to this port can read or change guest memory.
    #[inline]
    pub fn port_reaches_memory(port: u8) -> bool {
        port == BLOCK_PORT
    }

    /// Fails with the first port that is the console's, the block drive's or another host device's.
    pub fn attach(&mut self, ports: RangeInclusive<u8>, device: Box<dyn HostDevice>) -> Result<(), u8> {
        let mut wanted = ports.clone();
        match wanted.find(|&port| matches!(port, CONSOLE_PORT | BLOCK_PORT) || self.attached_to(port).is_some()) {
            Some(taken) => Err(taken),
            None => {
                self.attached.push((ports, device));
                Ok(())
            }
        }
    }

    pub(crate) fn attached_to(&mut self, port: u8) -> Option<&mut Box<dyn HostDevice>> {
        self.attached.iter_mut().find(|(ports, _)| ports.contains(&port)).map(|(_, device)| device)
    }

    pub(crate) fn read_unmapped(&mut self, port: u8) -> u8 {
        self.unmapped_reads.insert(port);
        0
    }

    fn read_other_port(&mut self, port: u8) -> u8 {
        if let Some(device) = self.attached_to(port) {
            return device.read(port);
        }
        let size = match port {
            GRID_WIDTH_PORT => Grid::COLUMNS,
            GRID_HEIGHT_PORT => Grid::ROWS,
            _ => return self.read_unmapped(port),
        };
        self.grid.get_or_insert_default();
        size
    }

    fn write_other_port(&mut self, port: u8, byte: u8) {
        if let Some(device) = self.attached_to(port) {
            return device.write(port, byte);
        }
        let Some(grid) = &mut self.grid else { return };
        match port {
            CONSOLE_PORT => grid.put(byte),
            GRID_COLUMN_PORT => grid.set_column(byte),
            GRID_ROW_PORT => grid.set_row(byte),
            GRID_SCROLL_PORT => grid.scroll(),
            _ => return,
        }
        self.console.has_printed.store(true, Ordering::Relaxed);
    }
}
