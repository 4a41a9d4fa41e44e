//! Collapse OS on its portable machines: which revision an image is for, and which dialect that runs.

use forthwith_runtime::cvm::dictionary::{first_word, name_range};
use forthwith_runtime::cvm::{Image, ImageError, NATIVE_TYPE, Op, Revision, header};

use super::{Y2021, Y2022, Y2023, cell_at, words_named};
use crate::dialect::Dialect;

pub(crate) fn dialect(revision: Revision) -> &'static dyn Dialect {
    match revision {
        Revision::Y2021 => &Y2021,
        Revision::Y2022 => &Y2022,
        Revision::Y2023 => &Y2023,
    }
}

/// The machine that an image's structure calls for, if it is certain.
pub(crate) fn detect(image: &[u8]) -> Option<Revision> {
    let mut matching = Revision::ALL.into_iter().filter(|&revision| matches(revision, image));
    matching.next().filter(|_| matching.next().is_none())
}

/// Checks an image. For one that has no header, this also finds what the machine would have read there.
pub(crate) fn check(revision: Revision, bytes: &[u8]) -> Result<Image, ImageError> {
    let image = Image::new(revision, bytes)?;
    if revision.spec().has_header {
        return Ok(image);
    }
    let needed = if matches(revision, bytes) { size_without_header(bytes) } else { 0 };
    if bytes.len() < needed {
        return Err(ImageError::Truncated { size: bytes.len(), needed });
    }
    let quit = words_named(bytes, b"QUIT").find(|&word| is_at(revision, bytes, word, Op::Quit));
    Ok(image.with_quit(quit.map(|word| word as u16)))
}

/// Looks at the start of the image alone, so that a truncated one is still recognised and reported as such.
fn matches(revision: Revision, image: &[u8]) -> bool {
    let is_at = |address, op| is_at(revision, image, address, op);
    // A header is data, and the first word after it is native.
    let first = |name: u16| first_word(image, name.into()).filter(|_| image[0] == 0 && cell_at(image, 2) == Some(0));
    match revision {
        Revision::Y2021 => first(header::SIZE_2021).is_some_and(|word| image.get(word) == Some(&NATIVE_TYPE)),
        Revision::Y2022 => first(header::MAIN + 2)
            .is_some_and(|word| is_at(word + 1, Op::Jump) && cell_at(image, word + 2) == revision.next_address()),
        Revision::Y2023 => is_at(0, Op::Jump) && is_at(3, Op::Next) && is_at(4, Op::Nest) && is_at(5, Op::RunDoes),
    }
}

fn is_at(revision: Revision, image: &[u8], address: usize, op: Op) -> bool {
    revision.encode(op).zip(image.get(address..)).is_some_and(|(code, rest)| rest.starts_with(&code))
}

/// Such an image starts with a jump to `BOOT`, and keeps its size in the cell before that word's name.
fn size_without_header(image: &[u8]) -> usize {
    let boot = cell_at(image, 1).map_or(0, usize::from);
    let name = name_range(image, boot).filter(|name| image[name.clone()] == *b"BOOT");
    let size = name.and_then(|name| cell_at(image, name.start.checked_sub(2)?));
    size.map_or(0, usize::from).max(boot + 1)
}
