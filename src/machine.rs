//! The kinds of computer that an image can run on.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use forthwith_jit::Runner;
use forthwith_runtime::Guest;
use forthwith_runtime::board::{self, Board};
use forthwith_runtime::cpu::CpuKind;
use forthwith_runtime::cvm::{self, Cvm, Revision};
use forthwith_runtime::vm64::{self, MemorySize, Vm64};

use crate::dialect::{self, Dialect, portable};
use crate::error::describe;
use crate::isa::Isa;
use crate::text::{normalise, read_file};
use crate::{Engine, Error, Location};

const FILE_SIZE_LIMIT: u64 = 1 << 20;
const USUAL_MEMORY: MemorySize = MemorySize::new(16 << 20).unwrap();

/// A processor with its memory and devices.
#[derive(Clone, Debug)]
pub struct Machine(pub(crate) Kind);

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Cvm(Revision),
    Vm64(MemorySize),
    /// With the file that describes it, unless it is built in.
    Board(Arc<board::Machine>, Option<PathBuf>),
}

impl Kind {
    pub fn board(machine: board::Machine, path: Option<&Path>) -> Result<Self, board::MachineError> {
        Ok(Self::Board(Arc::new(dialect::introduce_to(machine)?), path.map(PathBuf::from)))
    }
}

/// An image that has been checked against its machine.
#[derive(Clone, Debug)]
pub(crate) enum Bootable {
    Cvm(cvm::Image),
    Vm64(vm64::Image),
    Board(board::Image),
}

impl Machine {
    /// The names of the built-in machines.
    pub fn builtin_names() -> impl Iterator<Item = &'static str> {
        const MAIN: [Revision; 3] = [Revision::Y2021, Revision::Y2022, Revision::Y2023];
        let near = Revision::ALL.into_iter().filter(|revision| !MAIN.contains(revision)).map(Revision::name);
        MAIN.into_iter().map(Revision::name).chain(board::Machine::built_in_names()).chain([Vm64::NAME]).chain(near)
    }

    /// The built-in machine of this name.
    pub fn builtin(name: &str) -> Result<Self, Error> {
        let board = || board::Machine::built_in(name).and_then(|machine| Kind::board(machine, None).ok());
        let kind = Revision::from_name(name).map(Kind::Cvm).or_else(board);
        let kind = kind.or((name == Vm64::NAME).then_some(Kind::Vm64(USUAL_MEMORY)));
        kind.map(Self).ok_or_else(|| Error::unusable(format!("there is no machine {name}; {}", Self::choices())))
    }

    /// Reads a machine description in TOML.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let read = |path: &Path| -> Result<String, Error> {
            Ok(String::from_utf8_lossy(&normalise(&read_file(path, "machine description", FILE_SIZE_LIMIT)?)).into())
        };
        let read_base = |path: &Path| {
            read(path).map_err(|error| match error {
                Error::File { source, .. } => describe(&source),
                other => other.to_string(),
            })
        };
        let machine = board::Machine::parse_with(&read(path)?, path.parent().unwrap_or(path), &read_base);
        machine.and_then(|machine| Kind::board(machine, Some(path))).map(Self).map_err(|error| mistake(path, error))
    }

    /// The machine's name.
    pub fn name(&self) -> &str {
        match &self.0 {
            Kind::Cvm(revision) => revision.name(),
            Kind::Vm64(_) => Vm64::NAME,
            Kind::Board(machine, _) => machine.name(),
        }
    }

    /// What a machine file that describes its Forth would have to say for the host to read that Forth's stack.
    #[doc(hidden)]
    pub fn missing_stack_hint(&self) -> Option<&'static str> {
        let Kind::Board(machine, _) = &self.0 else { return None };
        let has_base = machine.hints().stack.is_some_and(|stack| stack.base.is_some());
        (machine.description().console.is_some() && !has_base).then_some("`stack` with a `base` under `[forth]`")
    }

    /// Whether it has a Z80 or a 65C816.
    #[doc(hidden)]
    pub fn has_real_cpu(&self) -> bool {
        matches!(self.0, Kind::Board(..))
    }

    pub(crate) fn isa(&self) -> Isa {
        match &self.0 {
            Kind::Cvm(revision) => Isa::Bytecode(*revision),
            Kind::Vm64(_) => Isa::Vm64,
            Kind::Board(machine, _) => match machine.model().kind {
                CpuKind::Z80 => Isa::Z80,
                CpuKind::W65c816 => Isa::W65c816,
            },
        }
    }

    /// The Forth that a guest on this machine runs, if it is a known one.
    pub(crate) fn dialect_in(&self, guest: &dyn Guest) -> Option<&'static dyn Dialect> {
        match self.0 {
            Kind::Cvm(revision) => Some(portable::dialect(revision, guest)),
            Kind::Vm64(_) => Some(&dialect::Ans),
            Kind::Board(..) => dialect::in_board(guest),
        }
    }

    /// The machine that an image's structure calls for.
    pub(crate) fn detect(image: &[u8]) -> Result<Self, Error> {
        let name = vm64::Image::is_for_vm64(image).then_some(Vm64::NAME);
        let name = name.or(portable::detect(image)?.map(Revision::name)).or_else(|| dialect::board_for(image));
        Self::builtin(name.ok_or_else(|| {
            let doubt = match image.len() {
                size @ ..256 => {
                    format!("the image has only {size} bytes: it is truncated, or its machine is not known")
                }
                size if size > 1 << 16 => {
                    format!("the image has {size} bytes: it is too large for 64 KiB, and its machine is not known")
                }
                _ => "cannot tell which machine the image is for".into(),
            };
            Error::unusable(format!("{doubt}. Name one with --machine; {}", Self::choices()))
        })?)
    }

    fn choices() -> String {
        format!("the choices are {}, or a TOML file", Self::builtin_names().collect::<Vec<_>>().join(", "))
    }

    pub(crate) fn check(&self, image: &[u8]) -> Result<Bootable, Error> {
        match &self.0 {
            Kind::Cvm(revision) => portable::check(*revision, image).map(Bootable::Cvm),
            Kind::Vm64(memory) => vm64::Image::new(image, *memory).map(Bootable::Vm64).map_err(Error::unusable),
            Kind::Board(machine, path) => place(machine, path.as_deref(), Some(image)),
        }
    }

    pub(crate) fn own_image(&self) -> Result<Option<Bootable>, Error> {
        match &self.0 {
            Kind::Board(machine, path) if machine.has_image() => place(machine, path.as_deref(), None).map(Some),
            _ => Ok(None),
        }
    }

    /// The error for a snapshot of this machine that was given to another.
    pub(crate) fn mismatch(&self, other: &Self) -> Error {
        Error::unusable(match (&self.0, &other.0) {
            (Kind::Vm64(own), Kind::Vm64(other)) => {
                format!(
                    "the snapshot has {} bytes of memory, not {}, and that cannot change",
                    own.bytes(),
                    other.bytes()
                )
            }
            _ => format!("the snapshot is of the machine {}, not {}", self.name(), other.name()),
        })
    }

    /// A guest to restore a snapshot into.
    pub(crate) fn blank(&self, engine: &Engine) -> Result<Box<dyn Runner>, Error> {
        match &self.0 {
            Kind::Cvm(revision) => Cvm::blank(*revision).and_then(|cvm| engine.0.cvm_runner(cvm)),
            Kind::Vm64(memory) => Vm64::blank(*memory).and_then(|vm| engine.0.vm64_runner(vm)),
            Kind::Board(machine, _) => Board::blank(Arc::clone(machine)).map(|board| engine.0.board_runner(board)),
        }
        .map_err(Error::Host)
    }

    /// What upstream's emulator of this machine types at the end of its input.
    pub(crate) fn farewell(&self) -> &'static [u8] {
        match self.0 {
            Kind::Cvm(_) => b"BYE\r",
            Kind::Vm64(_) | Kind::Board(..) => b"",
        }
    }
}

impl PartialEq for Machine {
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Kind::Cvm(one), Kind::Cvm(other)) => one == other,
            (Kind::Vm64(one), Kind::Vm64(other)) => one == other,
            (Kind::Board(one, _), Kind::Board(other, _)) => one.text() == other.text(),
            _ => false,
        }
    }
}

impl Eq for Machine {}

fn place(machine: &board::Machine, path: Option<&Path>, image: Option<&[u8]>) -> Result<Bootable, Error> {
    let placed = board::Image::new(machine.clone(), image).and_then(|image| Ok(dialect::identify(image)?));
    placed.map(Bootable::Board).map_err(|error| match (error, path) {
        (board::ImageError::Machine(error), Some(path)) => mistake(path, error),
        (board::ImageError::Machine(error), None) => Error::unusable(error.cause),
        (error, _) => Error::unusable(error),
    })
}

fn mistake(path: &Path, error: board::MachineError) -> Error {
    let location = Location::Line { name: path.to_string_lossy().into(), line: error.line as u32, column: None };
    Error::Text { location, cause: error.cause }
}

impl Bootable {
    /// A guest about to run its first instruction.
    pub fn power_on(&self, engine: &Engine) -> Result<Box<dyn Runner>, Error> {
        match self {
            Self::Cvm(image) => Cvm::new(image).and_then(|cvm| engine.0.cvm_runner(cvm)),
            Self::Vm64(image) => Vm64::new(image).and_then(|vm| engine.0.vm64_runner(vm)),
            Self::Board(image) => Board::new(image).map(|board| engine.0.board_runner(board)),
        }
        .map_err(Error::Host)
    }
}
