//! Liara Forth. Each of its errors prints a message and jumps to `abort`, where the machine stops it.

use forthwith_runtime::Guest;

use super::headers::{Flags, read_separate};
use super::{Complaint, Dialect, Dictionary, Memory, Open, Prompt, Wait, cut_suffix, lossy, variable};
use crate::text::{LineEditor, LongStrings, Syntax};

pub(super) struct Liara;

/// Offsets in the direct page.
const HERE: i32 = 0x00;
const NEWEST_HEADER: i32 = 0x02;
const OPEN_HEADER: i32 = 0x04;
const LINE: i32 = 0x08;
const LINE_POSITION: i32 = 0x0c;
const STATE: i32 = 0x14;
/// What `type` last printed.
const TYPED_SIZE: i32 = 0x1e;

const FLAGS: Flags = Flags { immediate: 0x04, smudged: 0 };
const UNKNOWN_WORD: &str = "Undefined word";
/// The calls of `accept`, of `refill`, and of that by `quit`.
const READER_FRAMES: usize = 3;

/// The size of the message that `printed` ends in: one of the image's zero-terminated strings, and a newline.
fn own_message_size(memory: Memory, printed: &[u8]) -> Option<usize> {
    const SHORTEST: usize = 8;
    let line = printed.strip_suffix(b"\n")?;
    let strings = memory.text(0, 1 << 16).split(|&byte| byte == 0);
    let messages = strings.filter(|text| text.len() >= SHORTEST && line.ends_with(text));
    messages.map(|text| text.len() + 1).max()
}

impl Dialect for Liara {
    fn editor(&self) -> LineEditor {
        let (syntax, long_strings) = (Syntax::Standard, LongStrings::Impossible);
        LineEditor { syntax, width: 128, runs_when_full: true, enter: b'\r', takes_tabs: false, long_strings }
    }

    fn echo(&self, keys: &[u8]) -> Vec<u8> {
        [keys.strip_suffix(b"\r").unwrap_or(keys), b" "].concat()
    }

    fn dictionary<'a>(&self, guest: &'a dyn Guest) -> Dictionary<'a> {
        read_separate(Memory::of(guest), [variable(guest, NEWEST_HEADER)], self.here(guest), &FLAGS, false)
    }

    fn here(&self, guest: &dyn Guest) -> u32 {
        variable(guest, HERE)
    }

    fn learn_prompt(&self, guest: &dyn Guest) -> Option<Prompt> {
        let frames = guest.call_stack().last_chunk::<READER_FRAMES>()?.to_vec();
        let is_in_reader = self.dictionary(guest).original("accept")?.body.contains(&frames[0]);
        is_in_reader.then(|| Prompt { frames, working_cells: guest.stack().len() as u32, silencers: Vec::new() })
    }

    fn wait(&self, guest: &dyn Guest, prompt: &Prompt, printed: &mut Vec<u8>) -> Wait {
        let frames = guest.call_stack();
        if frames.ends_with(&prompt.frames) {
            _ = cut_suffix(printed, b" ok\n") || cut_suffix(printed, b" compiled\n");
            if variable(guest, STATE) == 0 { Wait::Prompt } else { Wait::More }
        } else if frames.windows(2).any(|pair| prompt.frames.starts_with(pair)) {
            Wait::More
        } else {
            Wait::Keys
        }
    }

    fn open(&self, guest: &dyn Guest) -> Open {
        let (memory, header) = (Memory::of(guest), variable(guest, OPEN_HEADER));
        match variable(guest, STATE) {
            0 => Open::code("a word that reads lines"),
            _ => Open::definition(memory.text(header + 8, memory.byte(header))),
        }
    }

    fn abort_message(&self, guest: &dyn Guest, printed: &mut Vec<u8>) -> Complaint {
        let (memory, dictionary) = (Memory::of(guest), self.dictionary(guest));
        let callee = guest.error_trace().get(1).map(|&frame| (dictionary.callee)(memory, frame));
        if dictionary.original("abort\"").zip(callee).is_some_and(|(word, callee)| word.body.contains(&callee)) {
            return Complaint::cut(printed, variable(guest, TYPED_SIZE) as usize);
        }
        let complaint = Complaint::cut(printed, own_message_size(memory, printed).unwrap_or(0));
        if complaint.message.trim() != UNKNOWN_WORD {
            return complaint;
        }
        let read = memory.text(variable(guest, LINE), variable(guest, LINE_POSITION)).trim_ascii_end();
        let word = lossy(read.rsplit(|&byte| byte == b' ').next().unwrap_or(read));
        Complaint { message: format!("{UNKNOWN_WORD} {word}"), unknown_word: Some(word) }
    }
}
