//! What single-instruction vectors leave out: reset, interrupts, and programs.

use std::path::Path;

use super::State;
use crate::board::{Board, Image, Machine};
use crate::{Guest, Stop};

/// `clc`, `xce`, `rep #$30`.
const NATIVE: [u8; 4] = [0x18, 0xfb, 0xc2, 0x30];
const STP: u8 = 0xdb;
const WAI: u8 = 0xcb;

/// A board that resets to `code` at $8000. It has an ACIA at $7000, whose handler is at $9000 in either mode.
fn board(code: &[&[u8]], handler: &[u8]) -> Board {
    let text = format!(
        "cpu = '65c816'
        exit-call = 0xff
        image = {{ address = 0x8000 }}
        device = [{{ kind = 'acia', address = 0x7000, interrupt = 0 }}]
        load = [
            {{ address = 0xfffc, bytes = [0x00, 0x80, 0x00, 0x90] }},
            {{ address = 0xffee, bytes = [0x00, 0x90] }},
            {{ address = 0x9000, bytes = {handler:?} }},
        ]"
    );
    let machine = Machine::parse(&text, Path::new("")).unwrap();
    Board::new(&Image::new(machine, Some(&code.concat())).unwrap()).unwrap()
}

fn finish(board: &mut Board) -> State {
    assert_eq!(board.interpret(), Stop::Halted);
    State::from(&board.registers)
}

#[test]
fn reset_enters_emulation_mode_at_the_vector() {
    let State { pc, e, s, p, d, dbr, .. } = State::from(&board(&[&[STP]], &[STP]).registers);
    assert_eq!((pc, e, s, p & 0x3c, d, dbr), (0x8000, 1, 0x1ff, 0x34, 0, 0));
}

#[test]
fn an_interrupt_stacks_the_bank_only_in_native_mode() {
    // lda #$80, sta $7000, cli, sed
    let listen = [0xa9, 0x80, 0x8d, 0x00, 0x70, 0x58, 0xf8];
    for (mode, stacked) in [(&[][..], &[0xa8, 0x08, 0x80][..]), (&NATIVE[..2], &[0xb9, 0x0a, 0x80, 0x00])] {
        let mut board = board(&[mode, &listen, &[WAI]], &[0x42, 0xff]);
        assert_eq!(board.interpret(), Stop::NeedsInput);
        board.devices_mut().console.feed(b"x");
        let State { pc, s, p, .. } = finish(&mut board);
        assert_eq!((pc, p & 0x0c), (0x9002, 0x04));
        assert_eq!(&board.arena().bytes()[usize::from(s) + 1..0x200], stacked);
    }
}

#[test]
fn a_masked_interrupt_only_ends_a_wait() {
    // lda #$80, sta $7000, wai, lda $7001
    let mut board = board(&[&[0xa9, 0x80, 0x8d, 0x00, 0x70, WAI, 0xad, 0x01, 0x70, STP]], &[STP]);
    board.devices_mut().console.feed(b"x");
    let State { pc, a, .. } = finish(&mut board);
    assert_eq!((pc, a), (0x800a, b'x'.into()));
}

#[test]
fn an_nmi_ignores_the_mask_and_has_a_vector_for_each_mode() {
    for (mode, vector, stacked) in
        [(&[][..], 0xfffa, &[0x26, 0x01, 0x80][..]), (&NATIVE[..2], 0xffea, &[0x37, 0x03, 0x80, 0x00])]
    {
        // The handler that the other vectors lead to stops at once. This one is: inx, rti.
        let mut board = board(&[mode, &[WAI, STP]], &[STP, 0xe8, 0x40]);
        board.arena_mut().write_all(vector, &[0x01, 0x90]);
        board.run(&mut (mode.len() as u32 + 1), None);
        board.pull_nmi();
        let State { pc, s, .. } = State::from(&board.registers);
        assert_eq!((pc, &board.arena().bytes()[usize::from(s) + 1..0x200]), (0x9001, stacked));
        let State { pc, x, s, .. } = finish(&mut board);
        assert_eq!((usize::from(pc), x, s), (0x8002 + mode.len(), 1, 0x1ff));
    }
}

#[test]
fn only_the_exit_call_of_the_machine_ends_the_run() {
    assert_eq!(finish(&mut board(&[&[0x42, 0x10, 0x42, 0xff, 0xea]], &[STP])).pc, 0x8004);
}

#[test]
fn a_long_move_wraps_in_its_banks() {
    // ldx #$ff00, ldy #$fe00, lda #$2ff, mvn from bank 1 to bank 2
    let mut board = board(&[&NATIVE, &[0xa2, 0x00, 0xff, 0xa0, 0x00, 0xfe, 0xa9, 0xff, 0x02, 0x54, 2, 1, STP]], &[STP]);
    board.arena_mut().write_all(0x1_ff00, &[1; 0x100]);
    board.arena_mut().write_all(0x1_0000, &[2; 0x200]);
    let State { a, x, y, dbr, .. } = finish(&mut board);
    assert_eq!((a, x, y, dbr), (0xffff, 0x200, 0x100, 2));
    let bytes = [0x2_fe00, 0x2_feff, 0x2_ff00, 0x2_00ff, 0x2_0100, 0x3_0000].map(|at| board.arena().bytes()[at]);
    assert_eq!(bytes, [1, 1, 2, 2, 0, 0]);
}

#[test]
fn decimal_sums_carry_from_digit_to_digit() {
    // sed, clc, lda #$9958, adc #$0146, tax, sec, lda #$1000, sbc #$0001
    let code = [0xf8, 0x18, 0xa9, 0x58, 0x99, 0x69, 0x46, 0x01, 0xaa, 0x38, 0xa9, 0x00, 0x10, 0xe9, 0x01, 0x00, STP];
    let State { x, a, p, .. } = finish(&mut board(&[&NATIVE, &code], &[STP]));
    assert_eq!((x, a, p & 1), (0x0104, 0x0999, 1));
}
