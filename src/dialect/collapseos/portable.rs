//! Collapse OS on its portable machines: which revision an image is for, and which dialect that runs.

use forthwith_runtime::Guest;
use forthwith_runtime::cvm::dictionary::{first_word, name_range, previous};
use forthwith_runtime::cvm::{Image, ImageError, NATIVE_TYPE, Op, Revision, header};

use super::later::HAS_INPUT_BUFFER;
use super::{MOST_ENTRIES, Y2021, Y2021_AUG, Y2021_OCT, Y2022, Y2023, cell_at, words_named};
use crate::Error;
use crate::dialect::Dialect;

const SUPPORTED: &str = "2021-08-02, 2021-08-13, 2021-10-30 to 2022-02-16, and 2022-03-16 or later";

pub(crate) fn dialect(revision: Revision, guest: &dyn Guest) -> &'static dyn Dialect {
    match revision {
        Revision::Y2021 => &Y2021,
        Revision::Y2021Aug => &Y2021_AUG,
        Revision::Y2021Oct if !was_built_with(guest.arena().bytes(), HAS_INPUT_BUFFER) => &Y2021_OCT,
        Revision::Y2021Oct | Revision::Y2022 => &Y2022,
        Revision::Y2022Mar | Revision::Y2023 => &Y2023,
    }
}

/// Whether the dictionary that an image's header points at has this word.
fn was_built_with(memory: &[u8], name: &[u8]) -> bool {
    let words = std::iter::successors(cell_at(memory, header::CURRENT.into()), |&word| Some(previous(memory, word)));
    let names = words.take(MOST_ENTRIES).map_while(|word| name_range(memory, word.into()));
    names.map(|range| &memory[range]).any(|other| other == name)
}

/// The machine that an image's structure calls for. An image of Collapse OS that suits none is an error.
pub(crate) fn detect(image: &[u8]) -> Result<Option<Revision>, Error> {
    let mut alike = Revision::ALL.into_iter().filter(|&revision| starts_like(revision, image));
    if !is_collapse_os(image) {
        return Ok(alike.next());
    }
    alike.find(|&revision| has_primitives_of(revision, image)).map(Some).ok_or_else(|| {
        Error::unusable(format!(
            "the image is of a Collapse OS snapshot whose machine is not supported; those of {SUPPORTED} are"
        ))
    })
}

/// Checks an image. For one that has no header, this also finds what the machine would have read there.
pub(crate) fn check(revision: Revision, bytes: &[u8]) -> Result<Image, Error> {
    if let Some(own) = detect(bytes)?.filter(|&own| own != revision && is_collapse_os(bytes)) {
        return Err(Error::unusable(format!("the image is for the machine {}, not {}", own.name(), revision.name())));
    }
    let image = Image::new(revision, bytes).map_err(Error::unusable)?;
    if revision.spec().has_header {
        return Ok(image);
    }
    let needed = if starts_like(revision, bytes) { size_without_header(bytes) } else { 0 };
    if bytes.len() < needed {
        return Err(Error::unusable(ImageError::Truncated { size: bytes.len(), needed }));
    }
    let quit = words_named(bytes, b"QUIT").find(|&word| is_at(revision, bytes, word, Op::Quit));
    Ok(image.with_quit(quit.map(|word| word as u16)))
}

/// Whether it is a whole Collapse OS for any portable machine, rather than the start of one or a program of its own.
fn is_collapse_os(image: &[u8]) -> bool {
    let is_portable = cell_at(image, 2) == Some(0) && image[0] == 0 || is_at(Revision::Y2023, image, 0, Op::Jump);
    is_portable && [&b"(?br)"[..], b"(wnf)", b"BOOT"].iter().all(|name| words_named(image, name).next().is_some())
}

/// Looks at the start of the image alone, so that a truncated one is still recognised and reported as such.
fn starts_like(revision: Revision, image: &[u8]) -> bool {
    let is_at = |address, op| is_at(revision, image, address, op);
    // A header is data, and the first word after it is native.
    let first = |name: u16| first_word(image, name.into()).filter(|_| image[0] == 0 && cell_at(image, 2) == Some(0));
    if revision.has_typed_words() {
        first(header::SIZE_2021).is_some_and(|word| image.get(word) == Some(&NATIVE_TYPE))
    } else if revision.spec().has_header {
        first(header::MAIN + 2)
            .is_some_and(|word| is_at(word + 1, Op::Jump) && cell_at(image, word + 2) == revision.next_address())
    } else {
        is_at(0, Op::Jump) && is_at(3, Op::Next) && is_at(4, Op::Nest) && is_at(5, Op::RunDoes)
    }
}

/// Tells a revision from the snapshots that start like it, by the words in which their machines differ.
fn has_primitives_of(revision: Revision, image: &[u8]) -> bool {
    let word = |name: &str, op| words_named(image, name.as_bytes()).find(|&word| is_at(revision, image, word, op));
    let has = |name, op| word(name, op).is_some();
    let current = || word("'CURRENT", Op::PushImmediate).and_then(|word| cell_at(image, word + 1));
    let cell = |address: u16| cell_at(image, address.into());
    // The header has lost its last vector, and has the newest word where one was that reported an underflow.
    let has_later_header = cell(header::INIT) == Some(0) && cell(header::CURRENT) > cell(header::BOOT);
    match revision {
        Revision::Y2021 => has("MOVE-", Op::MoveDown) && !has_later_header,
        Revision::Y2021Aug => has("MOVE-", Op::MoveDown) && has_later_header,
        Revision::Y2021Oct => has("FIND", Op::Find) && has("(next)", Op::CountDown) && has("NOT", Op::TestZero),
        Revision::Y2022 => has("FIND", Op::Find) && has("NOT", Op::Not),
        Revision::Y2022Mar | Revision::Y2023 => current() == Some(revision.usual_current()),
    }
}

fn is_at(revision: Revision, image: &[u8], address: usize, op: Op) -> bool {
    revision.encode(op).zip(image.get(address..)).is_some_and(|(code, rest)| rest.starts_with(&code))
}

/// Such an image starts with a jump to `BOOT`, and keeps its newest word two cells before that word's name.
fn size_without_header(image: &[u8]) -> usize {
    let boot = cell_at(image, 1).map_or(0, usize::from);
    let name = name_range(image, boot).filter(|name| image[name.clone()] == *b"BOOT");
    let newest = name.and_then(|name| cell_at(image, name.start.checked_sub(4)?));
    newest.map_or(0, usize::from).max(boot) + 1
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A header or the start of the code, then words with these names and first bytes.
    fn image(start: &[u8], words: &[(&str, &[u8])]) -> Vec<u8> {
        let system: [(&str, &[u8]); 3] = [("(?br)", &[1]), ("(wnf)", &[1]), ("BOOT", &[1])];
        let entry = |(name, code): &(&str, &[u8])| [name.as_bytes(), &[0, 0, name.len() as u8], code].concat();
        start.iter().copied().chain(words.iter().chain(&system).flat_map(entry)).collect()
    }

    #[test]
    fn snapshots_that_start_alike_are_told_apart_or_refused() {
        let (mut earlier, mut later) = ([0; 0x15], [0; 0x15]);
        (earlier[0x13], later[6]) = (1, 1);
        let (exit, find): ((_, &[u8]), (_, &[u8])) = (("EXIT", &[0, 0]), ("FIND", &[49, 11, 0, 0]));
        let routines = [11, 0, 0, 7, 12, 18, 19];
        let cases = [
            (image(&earlier, &[exit, ("MOVE-", &[0, 56])]), Some(Revision::Y2021)),
            (image(&later, &[exit, ("MOVE-", &[0, 56])]), Some(Revision::Y2021Aug)),
            (image(&earlier, &[exit, ("MOVE-", &[1, 56])]), None),
            (image(&[0; 12], &[find, ("(loop)", &[9]), ("NOT", &[18, 19])]), None),
            (image(&[0; 12], &[find, ("(next)", &[9]), ("NOT", &[18, 19])]), Some(Revision::Y2021Oct)),
            (image(&[0; 12], &[find, ("(next)", &[9]), ("NOT", &[38])]), Some(Revision::Y2022)),
            (image(&[0; 12], &[("PC!", &[51, 11, 0, 0]), ("FIND", &[10]), ("NOT", &[38])]), None),
            (image(&routines, &[("'CURRENT", &[2, 0x72, 0xfe])]), Some(Revision::Y2022Mar)),
            (image(&routines, &[("'CURRENT", &[2, 0x02, 0xfe])]), Some(Revision::Y2023)),
        ];
        for (index, (image, revision)) in cases.into_iter().enumerate() {
            match detect(&image) {
                Ok(detected) => assert!(detected.is_some() && detected == revision, "case {index}: {detected:?}"),
                Err(error) => assert!(revision.is_none() && error.to_string().contains(SUPPORTED), "case {index}"),
            }
        }
    }

    #[test]
    fn new_words_may_go_far_above_the_image() {
        let with_header = [&[0, 0, 0, 0, 12, 0, 12, 0, 0x00, 0x40, 12, 0][..], &[59]].concat();
        assert!(check(Revision::Y2022, &with_header).is_ok());
        let boot = |newest: u8| [&[11, 18, 0, 7, 12, 18, 19, newest, 0, 0x00, 0x40][..], b"BOOT\0\0\x04\x3b"].concat();
        assert!(check(Revision::Y2023, &boot(18)).is_ok());
        assert!(check(Revision::Y2023, &boot(40)).unwrap_err().to_string().contains("truncated"));
    }
}
