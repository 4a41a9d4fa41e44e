//! Guests that wait for keys: at a port, by polling, and by interrupt.

use forthwith_runtime::z80::registers::{BC, CONTROL, control};
use forthwith_runtime::{Guest, Stop};

use crate::{boot, boot_built_in, parse, run};

#[test]
fn a_read_that_waits_leaves_no_trace() {
    // in a,(0); out (0),a; halt
    let program = [0xdb, 0, 0xd3, 0, 0x76];
    let (mut waited, mut served) = (boot_built_in("z80", &program), boot_built_in("z80", &program));
    assert_eq!(run(&mut waited, ""), (Stop::NeedsInput, "".into()));
    assert_eq!(run(&mut waited, "k"), run(&mut served, "k"));
    assert_eq!((&waited.registers, waited.interpreted()), (&served.registers, 3));
}

#[test]
fn a_polling_guest_deals_with_all_its_input_and_then_idles() {
    // poll: in a,($80); rra; jr nc,poll; in a,($81); delay: djnz delay; out ($81),a; jr poll
    let mut board =
        boot_built_in("rc2014", &[0xdb, 0x80, 0x1f, 0x30, 0xfb, 0xdb, 0x81, 0x10, 0xfe, 0xd3, 0x81, 0x18, 0xf3]);
    assert_eq!(run(&mut board, "abc"), (Stop::NeedsInput, "abc".into()));
    assert!(board.interpreted() < 1000);
    assert_eq!(run(&mut board, "d"), (Stop::NeedsInput, "d".into()));
}

#[test]
fn a_guest_that_polls_while_it_counts_is_not_idle() {
    // loop: in a,($80); ld hl,($8000); inc hl; ld ($8000),hl; ld a,h; or l; ld hl,0; ld a,h; jr nz,loop; halt
    let program = [0xdb, 0x80, 0x2a, 0, 0x80, 0x23, 0x22, 0, 0x80, 0x7c, 0xb5, 0x21, 0, 0, 0x7c, 0x20, 0xef, 0x76];
    assert_eq!(boot_built_in("rc2014", &program).interpret(), Stop::Halted);
}

#[test]
fn keys_interrupt_in_each_mode() {
    const HALT: u8 = 0x76;
    for (mode, bus, wait) in [(0x46, 0xff, HALT), (0x56, 0x00, HALT), (0x5e, 0x50, HALT), (0x56, 0x00, 0x00)] {
        let machine = parse(&format!("cpu = 'z80'\n[[device]]\nkind = 'acia'\nport = 0x80\ninterrupt = {bus}"));
        // im mode; ld a,$96; out ($80),a; ei; again: halt or nop; jr again
        let mut program = vec![0xed, mode, 0x3e, 0x96, 0xd3, 0x80, 0xfb, wait, 0x18, 0xfd];
        program.resize(0x38, 0);
        // in a,($81); out ($81),a; inc bc; ei; reti
        program.extend([0xdb, 0x81, 0xd3, 0x81, 0x03, 0xfb, 0xed, 0x4d]);
        program.resize(0x50, 0);
        program.extend([0x38, 0x00]);
        let mut board = boot(machine, &program);
        assert_eq!(run(&mut board, ""), (Stop::NeedsInput, "".into()));
        assert_eq!(run(&mut board, "hi"), (Stop::NeedsInput, "hi".into()));
        assert_eq!(board.registers[BC], 2);
    }
}

#[test]
fn an_nmi_comes_whatever_the_mask_and_retn_restores_that() {
    for (switch, was_enabled) in [(0xf3, 0), (0xfb, control::IFF1 | control::IFF2)] {
        // ld sp,$8000; di or ei; halt; halt
        let mut program = vec![0x31, 0x00, 0x80, switch, 0x76, 0x76];
        program.resize(0x66, 0);
        // inc bc; retn
        program.extend([0x03, 0xed, 0x45]);
        let mut board = boot_built_in("z80", &program);
        board.run(&mut 3, None);
        board.pull_nmi();
        assert_eq!((board.registers.pc, board.registers[CONTROL]), (0x66, was_enabled & control::IFF2));
        assert_eq!(board.arena().bytes()[0x7ffe..0x8000], [5, 0]);
        assert_eq!(board.interpret(), Stop::Halted);
        assert_eq!((board.registers.pc, board.registers[BC], board.registers[CONTROL]), (6, 1, was_enabled));
    }
}

#[test]
fn a_halt_that_nothing_can_end_ends_the_run() {
    // ld a,$96; out ($80),a; di; halt
    assert_eq!(run(&mut boot_built_in("rc2014", &[0x3e, 0x96, 0xd3, 0x80, 0xf3, 0x76]), "x").0, Stop::Halted);
}

#[test]
fn code_without_jumps_can_be_interrupted() {
    for byte in [0x00, 0xdd] {
        let mut board = boot_built_in("z80", &[byte; 0x1_0000]);
        let interrupter = board.arena().interrupter();
        std::thread::scope(|scope| {
            let guest = scope.spawn(|| board.interpret());
            std::thread::sleep(std::time::Duration::from_millis(5));
            interrupter.interrupt();
            assert_eq!(guest.join().unwrap(), Stop::Interrupted);
        });
    }
}
