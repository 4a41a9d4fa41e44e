use std::io;
use std::sync::{Arc, Mutex};

use forthwith_runtime::board::Board;
use forthwith_runtime::devices::{Block, BlockStore};
use forthwith_runtime::{Fault, Guest, Stop};

use crate::{boot, boot_built_in, parse, run};

#[derive(Clone)]
struct Blocks(Arc<Mutex<[Block; 2]>>);

impl BlockStore for Blocks {
    fn read(&mut self, number: u16) -> io::Result<Block> {
        self.0.lock().unwrap().get(usize::from(number)).copied().ok_or(io::ErrorKind::NotFound.into())
    }

    fn write(&mut self, number: u16, block: &Block) -> io::Result<()> {
        self.0.lock().unwrap()[usize::from(number)] = *block;
        Ok(())
    }
}

/// An RC2014 that selects its card, then passes bytes between the console and the card.
fn card_reader(blocks: &Blocks) -> Board {
    // ld a,1; out (5),a; poll: in a,($80); rra; jr nc,poll; in a,($81); out (4),a; in a,(4); out ($81),a; jr poll
    let program =
        [0x3e, 1, 0xd3, 5, 0xdb, 0x80, 0x1f, 0x30, 0xfb, 0xdb, 0x81, 0xd3, 4, 0xdb, 4, 0xd3, 0x81, 0x18, 0xf1];
    let mut board = boot_built_in("rc2014", &program);
    board.devices_mut().blocks.store = Some(Box::new(blocks.clone()));
    board
}

fn exchange(board: &mut Board, bytes: &[u8]) -> Vec<u8> {
    board.devices_mut().console.feed(bytes);
    assert_eq!(board.interpret(), Stop::NeedsInput);
    board.devices_mut().console.take_output()
}

fn command(board: &mut Board, index: u8, argument: u16, reply_size: usize) -> Vec<u8> {
    let [high, low] = argument.to_be_bytes();
    exchange(board, &[0xff, 0x40 | index, 0, 0, high, low, 0x01]);
    assert_eq!(exchange(board, &[0xff]), [0xff], "a byte passes before the answer");
    exchange(board, &vec![0xff; reply_size])
}

#[test]
fn the_sd_card_reads_and_writes_halves_of_blocks() {
    let blocks = Blocks(Arc::new(Mutex::new([[0xff; 1024], [7; 1024]])));
    let board = &mut card_reader(&blocks);
    assert_eq!(command(board, 0, 0, 1), [1]);
    assert_eq!(command(board, 17, 0, 1), [5], "a card that is not set up refuses to read");
    assert_eq!(command(board, 8, 0x1aa, 5), [1, 0, 0, 1, 0xaa]);
    assert_eq!([command(board, 55, 0, 1), command(board, 41, 0, 1)], [[1], [0]]);
    assert_eq!(command(board, 58, 0, 5)[1] & 0x40, 0x40, "it has high capacity");
    assert_eq!(command(board, 17, 1, 517), [&[0, 0xff, 0xfe], &[0xff; 512][..], &[0x7f, 0xa1]].concat());

    assert_eq!(command(board, 24, 3, 1), [0]);
    exchange(board, &[&[0xff, 0xfe], &[9; 300][..]].concat());
    // A snapshot in mid-sector loses nothing.
    let copy = &mut card_reader(&blocks);
    copy.restore_registers(&board.save_registers()).unwrap();
    assert_eq!(exchange(copy, &[&[9; 212][..], &[0, 0, 0xff]].concat()).last(), Some(&5));
    assert_eq!(blocks.0.lock().unwrap()[1][..], [[7; 512], [9; 512]].concat());

    copy.devices_mut().console.feed(&[0x51, 0, 0, 0, 4, 1]);
    assert_eq!(copy.interpret(), Stop::Fault(Fault::Block { block: 2 }));
}

#[test]
fn the_sd_card_describes_itself_and_moves_runs_of_sectors() {
    let blocks = Blocks(Arc::new(Mutex::new([[3; 1024], [7; 1024]])));
    let board = &mut card_reader(&blocks);
    assert_eq!(command(board, 41, 0, 1), [5], "an application command needs its prefix");
    assert_eq!(command(board, 1, 0, 1), [0]);
    assert_eq!(command(board, 9, 0, 21)[..4], [0, 0xff, 0xfe, 0x40]);
    assert_eq!(command(board, 10, 0, 21)[4..11], *b"FWBLOCK");
    let read = command(board, 18, 1, 1 + 2 * 516);
    assert_eq!((&read[3..515], &read[519..1031]), (&[3; 512][..], &[7; 512][..]));
    assert_eq!(command(board, 12, 0, 1), [0]);

    assert_eq!(command(board, 25, 1, 1), [0]);
    for byte in [1, 2] {
        let reply = exchange(board, &[&[0xfc], &[byte; 512][..], &[0, 0, 0xff, 0xff, 0xff]].concat());
        assert!(reply.ends_with(&[5, 0, 0xff]));
    }
    exchange(board, &[0xfd, 0xff, 0xff]);
    assert_eq!(blocks.0.lock().unwrap().concat(), [[3; 512], [1; 512], [2; 512], [7; 512]].concat());
    assert_eq!([command(board, 59, 1, 1), command(board, 13, 0, 1)], [[0], [8]], "it checks CRCs once asked to");
}

#[test]
fn an_acia_interrupts_when_it_can_send() {
    let machine = parse("cpu = 'z80'\n[[device]]\nkind = 'acia'\nport = 0x80\ninterrupt = 0xff");
    // im 1; ld a,$36; out ($80),a; ei; jr $
    let mut program = vec![0xed, 0x56, 0x3e, 0x36, 0xd3, 0x80, 0xfb, 0x18, 0xfe];
    program.resize(0x38, 0);
    // ld a,'A'; out ($81),a; halt
    program.extend([0x3e, b'A', 0xd3, 0x81, 0x76]);
    assert_eq!(run(&mut boot(machine, &program), ""), (Stop::Halted, "A".into()));
}

#[test]
fn a_sio_is_polled_or_interrupts_through_its_vector() {
    let write = |port: u8, register: u8, byte: u8| [0x3e, register, 0xd3, port, 0x3e, byte, 0xd3, port];
    // poll: in a,($80); rra; jr nc,poll; in a,($81); out ($81),a; jr poll
    let polled = [&write(0x80, 3, 0xc1)[..], &[0xdb, 0x80, 0x1f, 0x30, 0xfb, 0xdb, 0x81, 0xd3, 0x81, 0x18, 0xf5]];
    // ld sp,0; im 2; idle: ei; halt; jr idle
    let idle = [0x31, 0, 0, 0xed, 0x5e, 0xfb, 0x76, 0x18, 0xfc];
    let mut vectored =
        [&write(0x80, 3, 0xc1)[..], &write(0x80, 1, 0x18), &write(0x82, 1, 0x04), &write(0x82, 2, 0x60), &idle]
            .concat();
    vectored.resize(0x6c, 0);
    // The vector, and then in a,($81); out ($81),a; reti
    vectored.extend([0x6e, 0, 0xdb, 0x81, 0xd3, 0x81, 0xed, 0x4d]);
    for program in [polled.concat(), vectored] {
        assert_eq!(run(&mut boot_built_in("rc2014-sio", &program), "hi"), (Stop::NeedsInput, "hi".into()));
    }
}

#[test]
fn a_uart_has_the_registers_and_bits_that_its_file_gives() {
    let uart = "cpu = 'z80'\n[[device]]\nkind = 'uart'\nport = 8\ndata = 2\nstatus = 0\nidle = 0x81\nreceived = 0x80";
    // poll: in a,(8); rla; jr c,poll; in a,(10); out (10),a; jr poll
    let program = [0xdb, 8, 0x17, 0x38, 0xfb, 0xdb, 10, 0xd3, 10, 0x18, 0xf5];
    assert_eq!(run(&mut boot(parse(uart), &program), "hi"), (Stop::NeedsInput, "hi".into()));
}

#[test]
fn a_guest_that_waits_for_the_clock_is_not_waiting_for_a_key() {
    let machine = parse("cpu = 'z80'\n[[device]]\nkind = 'milliseconds'\nport = 0");
    // again: in a,(0); cp 3; jr c,again; halt
    assert_eq!(boot(machine, &[0xdb, 0, 0xfe, 3, 0x38, 0xfa, 0x76]).interpret(), Stop::Halted);
}

#[test]
fn the_machine_of_collapse_os_v1_has_keys_and_blocks_and_ends_at_brk() {
    let store = |byte: u8, register: u8| [0xa9, byte, 0x8d, register, 0xff];
    // lda ADDRESS; sta $fffb, and then the request to print
    let print = |[low, high]: [u8; 2]| [&[0xad, low, high, 0x8d, 0xfb, 0xff][..], &store(1, 0xfa)].concat();
    let read_block = [store(0x20, 0xf5), store(1, 0xf6), store(1, 0xf3)].concat();
    let write_block = [store(0, 0xf6), store(2, 0xf3)].concat();
    let program = [store(1, 0xf8).into(), print([0xf9, 0xff]), read_block, print([0xff, 0x23]), write_block, vec![0]];
    let blocks = Blocks(Arc::new(Mutex::new([[0; 1024], [b'b'; 1024]])));
    let mut board = boot_built_in("collapseos-6502", &program.concat());
    board.devices_mut().blocks.store = Some(Box::new(blocks.clone()));
    assert_eq!(run(&mut board, ""), (Stop::NeedsInput, "".into()));
    assert_eq!(run(&mut board, "k"), (Stop::Halted, "kb".into()));
    assert_eq!(blocks.0.lock().unwrap()[0], [b'b'; 1024]);
}

#[test]
fn damaged_registers_are_refused() {
    let mut board = boot_built_in("rc2014", &[0]);
    let saved = board.save_registers();
    assert!((0..saved.len()).all(|length| board.restore_registers(&saved[..length]).is_err()));
    assert!(board.restore_registers(&vec![0xff; saved.len()]).is_err());
    assert_eq!(board.save_registers(), saved);
}

#[test]
fn a_full_console_holds_the_guest_back() {
    // ld a,'x'; ld b,5; again: out (0),a; djnz again; halt
    let mut board = boot_built_in("z80", &[0x3e, b'x', 0x06, 5, 0xd3, 0, 0x10, 0xfc, 0x76]);
    board.devices_mut().console.output_capacity = 3;
    assert_eq!(run(&mut board, ""), (Stop::OutputReady, "xxx".into()));
    assert_eq!(run(&mut board, ""), (Stop::Halted, "xx".into()));
}

#[test]
fn cpm_has_the_console_calls() {
    let call = |function: u8, de: u16| [0x0e, function, 0x11, de as u8, (de >> 8) as u8, 0xcd, 5, 0];
    // ld e,a; ld c,2; call 5
    let print_result = [0x5f, 0x0e, 2, 0xcd, 5, 0];
    let calls: [&[u8]; 8] = [
        &call(10, 0x180),
        &call(9, 0x182),
        &call(1, 0),
        &print_result,
        &call(6, 0xff),
        &print_result,
        &call(12, 0),
        &print_result,
    ];
    let mut program = [&calls.concat()[..], &[0xc9]].concat();
    program.resize(0x80, 0);
    program.extend(b"\x10\0$$$$");
    let mut board = boot_built_in("cpm", &program);
    assert_eq!(run(&mut board, "hi\rjk"), (Stop::Halted, "hi\rhijjk\"".into()));
    assert_eq!(board.arena().bytes()[0x181], 2);
}
