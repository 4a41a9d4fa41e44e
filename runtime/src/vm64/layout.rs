//! Where things are: in guest memory, in an image, and in the arena around memory.

use std::sync::Arc;

use thiserror::Error;

use crate::Arena;

/// The lowest address. The page below it is never mapped, so that a null pointer faults.
pub const FIRST_ADDRESS: u32 = 4096;

/// The cells that an image starts with, by their addresses once it is loaded.
pub mod header {
    pub const MAGIC: &[u8; 8] = b"\0vm64\0\0\x01";
    /// Where the machine starts.
    pub const START: u32 = super::FIRST_ADDRESS + 8;
    /// Where it goes on, with empty stacks, after an exception that nothing caught or when its host aborts it.
    pub const RESTART: u32 = START + 8;
    /// The depth of the return stack just above the newest exception frame, or 0.
    pub const HANDLER: u32 = RESTART + 8;
    /// The code of the last exception that nothing caught.
    pub const UNCAUGHT: u32 = HANDLER + 8;
    /// The first cell that is the system's own.
    pub const END: u32 = UNCAUGHT + 8;
}

/// The size of guest memory: whole pages, and few enough that the watch map's offset fits an `i32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MemorySize(u32);

impl MemorySize {
    pub const SMALLEST: Self = Self(1 << 20);
    pub const LARGEST: Self = Self(1 << 30);

    /// Rounds up to a whole page.
    pub const fn new(bytes: u64) -> Option<Self> {
        let is_allowed = Self::SMALLEST.0 as u64 <= bytes && bytes <= Self::LARGEST.0 as u64;
        if is_allowed { Some(Self((bytes as u32).next_multiple_of(FIRST_ADDRESS))) } else { None }
    }

    #[inline(always)]
    pub const fn bytes(self) -> u32 {
        self.0
    }
}

/// The four stacks. They are outside guest memory, and grow upwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stack {
    Data,
    Return,
    Float,
    Locals,
}

impl Stack {
    pub const ALL: [Self; 4] = [Self::Data, Self::Return, Self::Float, Self::Locals];
    /// The most cells that a stack holds.
    pub const CAPACITY: usize = 1 << 16;
    /// The spare cells below each stack. Compiled code may load them and store them back without a check.
    pub const SPARE: usize = 64;
    /// The cells from one stack to the next. This also puts the four bottoms in different cache sets.
    const STRIDE: usize = Self::CAPACITY + 2 * Self::SPARE;
    pub(crate) const AREA_SIZE: usize = Self::ALL.len() * Self::STRIDE * size_of::<u64>();

    /// Where the stack is, from [`Arena::base`]. At depth `n` its top cell is `8 * n` bytes above that, so an empty
    /// stack has a top cell that can be read and means nothing.
    #[inline(always)]
    pub const fn offset(self) -> i32 {
        let cells = self as usize * Self::STRIDE + Self::SPARE;
        Arena::INTERRUPT_OFFSET - Self::AREA_SIZE as i32 + (cells * size_of::<u64>()) as i32
    }
}

/// A checked image: the bytes of memory from [`FIRST_ADDRESS`] on.
#[derive(Clone, Debug)]
pub struct Image {
    pub(super) bytes: Arc<[u8]>,
    pub(super) memory: MemorySize,
}

#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
pub enum ImageError {
    #[error("the image does not start with the header of vm64")]
    Foreign,
    #[error("the image has {0} bytes, and does not fit the machine's memory")]
    TooLarge(usize),
}

impl Image {
    pub fn is_for_vm64(bytes: &[u8]) -> bool {
        bytes.starts_with(header::MAGIC) && bytes.len() >= (header::END - FIRST_ADDRESS) as usize
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn new(bytes: &[u8], memory: MemorySize) -> Result<Self, ImageError> {
        if !Self::is_for_vm64(bytes) {
            return Err(ImageError::Foreign);
        }
        if bytes.len() > (memory.bytes() - FIRST_ADDRESS) as usize {
            return Err(ImageError::TooLarge(bytes.len()));
        }
        Ok(Self { bytes: bytes.into(), memory })
    }
}
