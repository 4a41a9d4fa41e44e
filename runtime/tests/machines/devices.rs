use std::io;
use std::sync::{Arc, Mutex};

use forthwith_runtime::board::Board;
use forthwith_runtime::devices::{Block, BlockStore};
use forthwith_runtime::{Fault, Guest, Stop};

use crate::{boot_built_in, run};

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
    assert_eq!(command(board, 17, 1, 516), [&[0, 0xfe], &[0xff; 512][..], &[0x7f, 0xa1]].concat());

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
