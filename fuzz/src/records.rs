//! What the targets for the two text formats of images share.

use std::fmt::Write;
use std::sync::LazyLock;

use forthwith::{Engine, Image, Machine, Tier, Vm};

/// One with 64 KiB, and one with 16 MiB.
static MACHINES: LazyLock<[Machine; 2]> =
    LazyLock::new(|| ["z80", "gosxb"].map(|name| Machine::builtin(name).unwrap()));

/// The text of a file whose counts and checksums are right, which the fuzzer would seldom manage.
#[derive(Default)]
pub struct File {
    text: String,
    /// The bytes of the last record that has any, and their address. Nothing can have overwritten them.
    pub last_data: Option<(u32, Vec<u8>)>,
}

impl File {
    pub fn add_record(&mut self, mark: &str, bytes: &[u8], checksum: impl Fn(u8) -> u8) {
        let sum = bytes.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
        self.text += mark;
        bytes.iter().chain(&[checksum(sum)]).for_each(|byte| write!(self.text, "{byte:02X}").unwrap());
        self.text += "\n";
    }

    /// Whichever machine takes the file must have its last bytes where it says.
    pub fn check(&self) {
        let Some((address, bytes)) = &self.last_data else { return };
        for vm in load(self.text.as_bytes()) {
            assert_eq!(vm.read_memory(*address, bytes.len()).unwrap(), bytes, "{}", self.text);
        }
    }
}

/// A VM for each machine that takes this file.
pub fn load(file: &[u8]) -> Vec<Vm> {
    let images = MACHINES.iter().filter_map(|machine| Image::from_bytes(file, Some(machine)).ok());
    images.map(|image| Vm::new(&Engine::new(Tier::Interp), &image).unwrap()).collect()
}

/// Cuts the input into records of a type, four bytes of address and some data.
pub fn split(mut input: &[u8]) -> impl Iterator<Item = (u8, [u8; 4], &[u8])> {
    std::iter::from_fn(move || {
        let (&[kind, size, address @ ..], rest) = input.split_first_chunk::<6>()?;
        let data;
        (data, input) = rest.split_at(rest.len().min(usize::from(size) % 251));
        Some((kind, address, data))
    })
}
