//! Checks an image, and reads from it where the machine's fixed things are.

use std::ops::Range;

use thiserror::Error;

use super::Revision;

/// The cells of an image's header, in 2021 and 2022.
pub mod header {
    /// Our own addition to the 2021 format.
    pub const RETURN_BASE: u16 = 0x00;
    pub const BOOT: u16 = 0x04;
    /// `cvm-2021` only.
    pub const UNDERFLOW: u16 = 0x06;
    /// What the later ones have there: the newest word.
    pub const CURRENT: u16 = 0x06;
    /// The newest word in `cvm-2021`, and after that where new words go, which may be anywhere.
    pub const LATEST: u16 = 0x08;
    pub const MAIN: u16 = 0x0a;
    /// Until August 2021.
    pub const INIT: u16 = 0x13;
    pub const SIZE_2021: u16 = 0x15;
}

const USUAL_RETURN_BASE: u16 = 0xff00;
const LOWEST_RETURN_BASE: u16 = 0xe000;

/// Why a file cannot be run as an image.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageError {
    #[error("the image is empty")]
    Empty,
    #[error("the image is truncated: it has {size} bytes, and needs at least {needed}")]
    Truncated { size: usize, needed: usize },
    #[error("the image is too large: it has {size} bytes, and only {limit} fit below the system variables")]
    TooLarge { size: usize, limit: usize },
    #[error("the image puts its return stack at ${0:04x}, which is not an even address from $e000 to $ff00")]
    ReturnBase(u16),
}

/// What stays fixed while an image runs. Code compiled for one layout serves no other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    pub revision: Revision,
    /// The return stack pointer when that stack is empty.
    pub return_base: u16,
    pub(super) image_size: u16,
    /// The way back to the prompt in an image that has no header.
    pub(super) quit: Option<u16>,
}

impl Layout {
    /// The parameter stack pointer when that stack is empty.
    pub const PARAMETER_BASE: u16 = 0xfffa;

    pub(super) fn blank(revision: Revision) -> Self {
        Self { revision, return_base: USUAL_RETURN_BASE, image_size: 0, quit: None }
    }

    pub(super) fn of_image(revision: Revision, image: &[u8]) -> Result<Self, ImageError> {
        let size = image.len();
        if size == 0 {
            return Err(ImageError::Empty);
        }
        let return_base = match cell_at(image, header::RETURN_BASE) {
            Some(base) if revision.has_typed_words() && base != 0 => base,
            _ => USUAL_RETURN_BASE,
        };
        let layout = Self { revision, return_base, image_size: size as u16, quit: None };
        let limit = usize::from(if layout.is_valid() { layout.variables() } else { u16::MAX });
        if size > limit {
            return Err(ImageError::TooLarge { size, limit });
        }
        if !layout.is_valid() {
            return Err(ImageError::ReturnBase(return_base));
        }
        let needed = if revision.spec().has_header { size_needed(image, revision.spec().newest_word) } else { 0 };
        if size < needed {
            return Err(ImageError::Truncated { size, needed });
        }
        Ok(layout)
    }

    pub(super) fn is_valid(&self) -> bool {
        (LOWEST_RETURN_BASE..=USUAL_RETURN_BASE).contains(&self.return_base) && self.return_base.is_multiple_of(2)
    }

    /// The address of the system variables.
    #[inline(always)]
    pub fn variables(&self) -> u16 {
        self.return_base - self.revision.spec().variables_size
    }

    /// The address of the variable that holds the dictionary's newest word.
    pub(super) fn current(&self) -> u16 {
        self.variables() + 0x02
    }

    /// Where the stacks are, up to the end of memory.
    pub fn stacks(&self) -> Range<u32> {
        self.return_base.into()..0x1_0000
    }

    #[inline(always)]
    pub(super) fn holds_own_word(&self, address: u16) -> bool {
        (header::SIZE_2021..self.image_size).contains(&address)
    }
}

impl Revision {
    /// Where `CURRENT` is in an image that leaves the return stack in its usual place.
    pub fn usual_current(self) -> u16 {
        Layout::blank(self).current()
    }
}

fn cell_at(image: &[u8], address: u16) -> Option<u16> {
    image.get(address.into()..)?.first_chunk().copied().map(u16::from_le_bytes)
}

/// The least size that holds all that the image's header refers to.
fn size_needed(image: &[u8], newest_word: u16) -> usize {
    let past =
        |pointer, extra| cell_at(image, pointer).map_or(usize::from(pointer) + 2, |target| usize::from(target) + extra);
    past(header::BOOT, 1).max(past(header::MAIN, 1)).max(past(newest_word, 0))
}
