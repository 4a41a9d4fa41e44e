//! Forth systems at rest.

use std::path::Path;

use forthwith_runtime::vm64::MemorySize;

use crate::dialect::{self, BuiltinImage};
use crate::machine::{Bootable, Kind};
use crate::snapshot::is_snapshot;
use crate::text::read_file;
use crate::{Error, Machine, Snapshot};

/// Room for all of a 24-bit address space written out as hexadecimal records.
const FILE_SIZE_LIMIT: u64 = 64 << 20;

/// What a VM starts from: a system about to boot, or a [`Snapshot`]. It never changes, and is cheap to clone.
#[derive(Clone, Debug)]
pub struct Image {
    machine: Machine,
    pub(crate) content: Content,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Boot(Bootable),
    Snapshot(Snapshot),
}

impl Image {
    /// The names of the built-in images. The first is the usual one.
    pub fn builtin_names() -> impl Iterator<Item = &'static str> {
        builtins().map(|builtin| builtin.name)
    }

    /// The built-in image of this name, on its own machine.
    pub fn builtin(name: &str) -> Result<Self, Error> {
        let BuiltinImage { machine, bytes, .. } = Self::find_builtin(name)?;
        Self::from_bytes(bytes, Some(&Machine::builtin(machine)?))
    }

    /// The built-in image of this name, on another machine.
    pub fn builtin_on(name: &str, machine: &Machine) -> Result<Self, Error> {
        Self::from_bytes(Self::find_builtin(name)?.bytes, Some(machine))
    }

    fn find_builtin(name: &str) -> Result<&'static BuiltinImage, Error> {
        builtins().find(|builtin| builtin.name == name).ok_or_else(|| {
            let names = Self::builtin_names().collect::<Vec<_>>().join(", ");
            Error::unusable(format!("there is no built-in image {name}; the choices are {names}"))
        })
    }

    /// Checks the contents of an image or snapshot file. With no machine, the image's structure must call for one.
    pub fn from_bytes(bytes: &[u8], machine: Option<&Machine>) -> Result<Self, Error> {
        if bytes.is_empty() {
            return Err(Error::unusable("the image is empty"));
        }
        if is_snapshot(bytes) {
            let image = Self::from(Snapshot::from_bytes(bytes)?);
            return match machine.filter(|machine| machine.name() != image.machine.name()) {
                Some(other) => Err(image.machine.mismatch(other)),
                None => Ok(image),
            };
        }
        let machine = machine.cloned().map_or_else(|| Machine::detect(bytes), Ok)?;
        Ok(Self { content: Content::Boot(machine.check(bytes)?), machine })
    }

    /// Reads a file for [`from_bytes`](Self::from_bytes).
    pub fn open(path: impl AsRef<Path>, machine: Option<&Machine>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_bytes(&read_file(path, "image", FILE_SIZE_LIMIT)?, machine).map_err(|error| error.in_file(path))
    }

    /// The image that a machine description names, or `None` if it names none.
    pub fn of_machine(machine: &Machine) -> Result<Option<Self>, Error> {
        Ok(machine.own_image()?.map(|bootable| Self { machine: machine.clone(), content: Content::Boot(bootable) }))
    }

    /// The same image with this many bytes of memory, from 1 MiB to 1 GiB. Only `vm64` has a choice, and has 16 MiB
    /// unless it is given another size. A snapshot keeps the size that it was taken with.
    pub fn with_memory(self, bytes: u64) -> Result<Self, Error> {
        let size = MemorySize::new(bytes).ok_or_else(|| Error::unusable("the memory must be from 1M to 1G"))?;
        let machine = Machine(Kind::Vm64(size));
        match (&self.content, &self.machine.0) {
            _ if machine == self.machine => Ok(self),
            (Content::Boot(Bootable::Vm64(image)), _) => Self::from_bytes(image.bytes(), Some(&machine)),
            (_, Kind::Vm64(_)) => Err(self.machine.mismatch(&machine)),
            _ => Err(Error::unusable(format!("the memory of {} has a fixed size", self.machine.name()))),
        }
    }

    /// The machine that the image runs on.
    pub fn machine(&self) -> &Machine {
        &self.machine
    }
}

fn builtins() -> impl Iterator<Item = &'static BuiltinImage> {
    dialect::ALL.iter().flat_map(|dialect| dialect.builtin_images())
}

impl From<Snapshot> for Image {
    fn from(snapshot: Snapshot) -> Self {
        Self { machine: snapshot.0.machine.clone(), content: Content::Snapshot(snapshot) }
    }
}
