//! What a host can connect to a VM.

use std::ops::RangeInclusive;

use forthwith_runtime::devices::HostDevice;

use super::Vm;
use crate::blocks::{BlockStore, Mounted};
use crate::{Error, FileAccess};

/// Host code that answers a guest's `PC@` and `PC!`.
///
/// ```
/// # use forthwith::{Device, Engine, Image, Vm};
/// struct Doubler(u8);
///
/// impl Device for Doubler {
///     fn read(&mut self, _port: u8) -> u8 {
///         self.0.wrapping_mul(2)
///     }
///
///     fn write(&mut self, _port: u8, byte: u8) {
///         self.0 = byte;
///     }
/// }
///
/// let mut vm = Vm::new(&Engine::default(), &Image::builtin("cos")?)?;
/// vm.attach(16..=16, Doubler(0))?;
/// assert_eq!(vm.eval("21 16 PC!  16 PC@ .")?, b"42");
/// # Ok::<(), forthwith::Error>(())
/// ```
pub trait Device: Send {
    /// The guest reads a port.
    fn read(&mut self, port: u8) -> u8;

    /// The guest writes to a port.
    fn write(&mut self, port: u8, byte: u8);
}

struct Attached<D>(D);

impl<D: Device> HostDevice for Attached<D> {
    fn read(&mut self, port: u8) -> u8 {
        self.0.read(port)
    }

    fn write(&mut self, port: u8, byte: u8) {
        self.0.write(port, byte);
    }
}

/// The screen of a guest that draws on Collapse OS's grid.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Screen {
    /// Printable ASCII, all of one length, from the top.
    pub rows: Vec<String>,
    /// Column and row, from 0.
    pub cursor: (u16, u16),
}

impl Vm {
    /// Gives the guest its blocks, in place of any that it had.
    pub fn set_blocks(&mut self, store: impl BlockStore + 'static) {
        self.guest_mut().devices_mut().blocks.store = Some(Box::new(Mounted(store)));
    }

    /// Lets the guest reach files. Until then it reaches none.
    pub fn set_files(&mut self, access: &FileAccess) {
        self.guest_mut().devices_mut().files.system = Some(access.0.clone());
    }

    /// Whether [`set_files`](Self::set_files) has been called.
    pub fn has_files(&self) -> bool {
        self.guest().devices().files.system.is_some()
    }

    /// Gives `ans` a command line, for `ARG` and `NEXT-ARG`. The script's own name comes first.
    pub fn set_arguments(&mut self, arguments: impl IntoIterator<Item = impl Into<Vec<u8>>>) {
        self.guest_mut().devices_mut().process.arguments = arguments.into_iter().map(Into::into).collect();
    }

    /// Gives a CP/M program that has not started the text after its name, from which its default FCBs are filled too.
    pub fn set_command_tail(&mut self, tail: &[u8]) {
        self.guest_mut().devices_mut().process.command_tail = tail.into();
    }

    /// What `ans` has written to `STDERR` since the last call, which came after all other output so far. Until the first
    /// call, that text is part of the other output instead.
    pub fn take_error_output(&mut self) -> Vec<u8> {
        self.guest_mut().devices_mut().process.error_output.replace(Vec::new()).unwrap_or_default()
    }

    /// The block that the program has changed in its buffer and not yet written, as with `FLUSH`.
    pub fn unsaved_block(&self) -> Option<u16> {
        self.prompt.as_ref().and(self.dialect)?.unsaved_block(self.guest())
    }

    /// Connects a device to some ports. Ports 0 and 3 are the console and the blocks.
    pub fn attach(&mut self, ports: RangeInclusive<u8>, device: impl Device + 'static) -> Result<(), Error> {
        self.guest_mut().devices_mut().attach(ports, Box::new(Attached(device))).map_err(Error::PortInUse)
    }

    /// The grid, once the guest has asked for its size. From then on the guest draws there, and has no other output.
    pub fn screen(&self) -> Option<Screen> {
        let grid = self.guest().devices().grid.as_ref()?;
        let (column, row) = grid.cursor();
        let rows = grid.rows().map(|row| String::from_utf8_lossy(row).into_owned()).collect();
        Some(Screen { rows, cursor: (column.into(), row.into()) })
    }
}
