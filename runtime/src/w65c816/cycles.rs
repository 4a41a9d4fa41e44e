//! The cycles of each instruction: one for each byte that it fetches, loads or stores, and its internal ones.

use std::sync::LazyLock;

use super::registers::{Mode, X, Y, flag};
use super::spelling::opcodes;
use crate::cpu::{Executed, Reg, Registers};

/// What an opcode's spelling says of its time.
struct Timing {
    /// Its fetches, with an immediate operand taken to be one byte, and the internal cycles that it always has.
    fixed: u32,
    /// The flag that keeps an immediate operand to that.
    narrow: Option<u32>,
    is_in_direct_page: bool,
    /// The index that is added to a 16-bit address, after this many bytes of a pointer have been loaded.
    index: Option<(Reg, usize)>,
    is_branch: bool,
}

impl Timing {
    fn of(mnemonic: &str, form: &str) -> Self {
        let letter = form.chars().find(char::is_ascii_alphabetic);
        let operand = match letter {
            None => 0,
            Some('l') => 3,
            Some('a' | 'R') => 2,
            Some(_) => 1,
        };
        let for_operation = match (mnemonic, form) {
            ("rts", _) => 3,
            ("rtl" | "rti" | "xba" | "wai" | "stp" | "mvn" | "mvp", _) => 2,
            (_, "") if mnemonic.starts_with("pl") => 2,
            (_, "" | "R") | ("jsr", "a") | ("jsl" | "rep" | "sep", _) => 1,
            ("asl" | "lsr" | "rol" | "ror" | "inc" | "dec" | "tsb" | "trb", _) => 1,
            _ => 0,
        };
        let for_addressing = match form {
            "d,x" | "d,y" | "d,s" | "(d,x)" | "(a,x)" => 1,
            "(d,s),y" => 2,
            _ => 0,
        };
        let has_signature = matches!(mnemonic, "brk" | "cop" | "wdm" | "rep" | "sep");
        Self {
            fixed: 1 + operand + for_operation + for_addressing,
            narrow: match form {
                "#m" => Some(flag::SHORT_MEMORY),
                "#i" => Some(flag::SHORT_INDEX),
                _ => None,
            },
            is_in_direct_page: letter == Some('d') && !form.contains('s') && !has_signature,
            index: match form {
                "a,x" => Some((X, 0)),
                "a,y" => Some((Y, 0)),
                "(d),y" => Some((Y, 2)),
                _ => None,
            },
            is_branch: form == "r",
        }
    }
}

pub(super) fn of_instruction(&Executed { before, code, after, trace }: &Executed) -> u32 {
    static TIMINGS: LazyLock<Vec<Timing>> =
        LazyLock::new(|| opcodes().map(|(mnemonic, form)| Timing::of(mnemonic, form)).collect());
    let (timing, mode) = (&TIMINGS[usize::from(code[0])], Mode(before.mode));
    let differ_in_page = |one: u32, other: u32| (one ^ other) & 0xff00 != 0;
    // Only a load with a narrow index that stays in its page can go ahead without waiting for the carry.
    let waits_for_index = timing.index.is_some_and(|(index, pointer)| {
        let address = trace.accesses[pointer].address;
        let stores = trace.accesses.iter().any(|access| access.is_store);
        stores || !mode.has(flag::SHORT_INDEX) || differ_in_page(address, address.wrapping_sub(before[index]))
    });
    let branches = timing.is_branch && trace.jump.is_some();
    let extras = [
        timing.narrow.is_some_and(|narrow| !mode.has(narrow)),
        timing.is_in_direct_page && mode.direct_page() & 0xff != 0,
        waits_for_index,
        branches,
        branches && mode.is_emulation() && differ_in_page(before.pc + 2, after.pc),
    ];
    timing.fixed + trace.accesses.len() as u32 + extras.into_iter().map(u32::from).sum::<u32>()
}

pub(super) fn of_interrupt(registers: &Registers) -> u32 {
    if Mode(registers.mode).is_emulation() { 7 } else { 8 }
}
