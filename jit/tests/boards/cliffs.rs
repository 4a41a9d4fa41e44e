//! Programs whose shape must not keep them in the interpreter.

use forthwith_jit::{BoardRunner, Engine, ExitKind, Runner, Stats};
use forthwith_runtime::Watch;

use crate::engines::{Timing, settings};
use crate::lockstep::{Program, compare};
use crate::z80::JP;

const CALL: u8 = 0xcd;
const RET: u8 = 0xc9;
const THREAD: usize = 0x100;

fn image(pieces: &[(usize, &[u8])]) -> Vec<u8> {
    let mut image = vec![0; 1 << 16];
    pieces.iter().for_each(|&(address, bytes)| image[address..][..bytes.len()].copy_from_slice(bytes));
    image
}

fn warm_up(machine: &str, image: Vec<u8>) -> BoardRunner {
    let engine = Engine::new(settings(Timing::Immediate));
    compare(&Program { machine: machine.into(), image }, &engine, &[1_000_000; 3], "fixed program")
}

/// Checks that a guest now runs 99% of its instructions in compiled code.
fn assert_settled(runner: &mut BoardRunner) -> Stats {
    let before = runner.stats();
    assert_eq!(runner.run_for(1_000_000), None);
    let after = runner.stats();
    assert!(after.interpreted - before.interpreted < 10_000, "{before:?}\n{after:?}");
    after
}

#[test]
fn code_does_not_grow_with_the_number_of_calling_contexts() {
    // Each level calls the one below from two places, with an `inc a` and an `rrca` between.
    let code_bytes = |levels: u8| {
        let level = |below: u8| [CALL, 0, below + 1, 0x3c, 0x0f, CALL, 0, below + 1, RET];
        let routines = Vec::from_iter((0..levels).map(|below| ((usize::from(below) + 2) << 8, level(below))));
        let main = [CALL, 0, levels + 1, JP, 0, 0];
        let mut pieces = vec![(0, &main[..]), (0x100, &[0x81, RET])];
        pieces.extend(routines.iter().map(|(address, code)| (*address, &code[..])));
        assert_settled(&mut warm_up("cpu = 'z80'", image(&pieces))).code_bytes
    };
    // That is 64 times the contexts.
    let (few, many) = (code_bytes(6), code_bytes(12));
    assert!(many < 4 * few, "{few} bytes, then {many}");
}

#[test]
fn a_jump_with_many_targets_stays_in_compiled_code() {
    // again: inc b; ld a,b; and $3f; add a,a; add a,a; ld l,a; ld h,1; jp (hl), to 64 of: inc c; jp again
    let main = [0x04, 0x78, 0xe6, 0x3f, 0x87, 0x87, 0x6f, 0x26, 0x01, 0xe9];
    assert_settled(&mut warm_up("cpu = 'z80'", image(&[(0, &main), (0x100, &[0x0c, JP, 0, 0].repeat(64))])));
}

#[test]
fn a_loop_larger_than_any_routine_stays_in_compiled_code() {
    // inc de; jr +0
    let body = [[0x13, 0x18, 0].repeat(3000), vec![JP, 0, 0]].concat();
    assert_settled(&mut warm_up("cpu = 'z80'", image(&[(0, &body)])));
}

#[test]
fn recursion_in_emulation_mode_stays_in_compiled_code() {
    let pieces: [(usize, &[u8]); 2] = [
        // again: ldx #8; jsr tree; bra again
        (0x400, &[0xa2, 8, 0x20, 0x00, 0x05, 0x80, 0xf9]),
        // tree: dex; beq done; pha; jsr tree; jsr tree; pla; done: inx; rts
        (0x500, &[0xca, 0xf0, 8, 0x48, 0x20, 0x00, 0x05, 0x20, 0x00, 0x05, 0x68, 0xe8, 0x60]),
    ];
    let stats = assert_settled(&mut warm_up("cpu = '65c816'\nstart = 0x400", image(&pieces)));
    assert_eq!(stats.side_exits.of(ExitKind::Instruction), 0);
}

#[test]
fn short_block_moves_stay_in_compiled_code_after_a_long_one() {
    let pieces: [(usize, &[u8]); 2] = [
        // again: inc a; ld bc,5; jr nz,+2; ld c,200; ld hl,$4000; ld de,$5000; ldir; jr again
        (0, &[0x3c, 0x01, 5, 0, 0x20, 2, 0x0e, 200, 0x21, 0, 0x40, 0x11, 0, 0x50, 0xed, 0xb0, 0x18, 0xee]),
        (0x4000, b"some bytes"),
    ];
    let runner = warm_up("cpu = 'z80'", image(&pieces));
    let rounds = runner.instructions() / 12;
    assert!(runner.stats().side_exits.of(ExitKind::Instruction) < rounds / 100, "{:?}", runner.stats());
}

fn threaded_code() -> Vec<u8> {
    image(&[
        // start: ld de,THREAD; jr next
        (0x00, &[0x11, 0x00, 0x01, 0x18, 0x0b]),
        // next: ld a,(de); ld l,a; inc de; ld a,(de); ld h,a; inc de; call check; jp (hl)
        (0x10, &[0x1a, 0x6f, 0x13, 0x1a, 0x67, 0x13, CALL, 0x20, 0x00, 0xe9]),
        // check: ret
        (0x20, &[RET]),
        // word: inc bc; jp next
        (0x30, &[0x03, JP, 0x10, 0x00]),
        (THREAD, &[0x30, 0x00, 0x30, 0x00, 0x30, 0x00, 0x00, 0x00]),
    ])
}

#[test]
fn a_thread_is_folded_though_its_next_calls_a_check() {
    let runner = warm_up("cpu = 'z80'\n[forth]\nip = { register = 'de' }", threaded_code());
    assert!(runner.guest().arena().watch(THREAD as u32 + 2).contains(Watch::ASSUMED));
}

#[test]
fn a_thread_is_folded_without_a_hint() {
    let mut image = threaded_code();
    // More primitives than a first recording sees, so that there are more recordings.
    let words = Vec::from_iter((0..40).map(|word| 0x1000 + 8 * word));
    words.iter().for_each(|&word| image[word..][..4].copy_from_slice(&[0x03, JP, 0x10, 0x00]));
    let thread = words.iter().flat_map(|&word| (word as u16).to_le_bytes()).chain([0, 0]);
    image.splice(THREAD..THREAD + 2 * words.len() + 2, thread);
    let mut runner = warm_up("cpu = 'z80'", image);
    assert_settled(&mut runner);
    assert!(runner.guest().arena().watch(THREAD as u32 + 40).contains(Watch::ASSUMED));
}
