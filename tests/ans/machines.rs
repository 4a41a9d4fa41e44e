//! The images in other file formats, and the machines under them.

use std::fmt::Write;

use forthwith::{Engine, Image, Machine, Status, Tier, Vm};
use forthwith_guest_images::{DTC816, STC816};

fn record(mark: &str, bytes: &[u8], checksum: fn(u8) -> u8) -> String {
    let sum = bytes.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
    bytes.iter().chain(&[checksum(sum)]).fold(mark.to_owned(), |mut line, byte| {
        write!(line, "{byte:02X}").unwrap();
        line
    }) + "\r\n"
}

fn s_records(image: &[u8], start: u32) -> String {
    let line = |(address, data): (u32, &[u8])| {
        record("S2", &[&[data.len() as u8 + 4], &address.to_be_bytes()[1..], data].concat(), |sum| !sum)
    };
    (start..).step_by(32).zip(image.chunks(32)).map(line).collect()
}

fn intel_hex(image: &[u8], start: u32) -> String {
    let line = |kind, address: u32, data: &[u8]| {
        record(":", &[&[data.len() as u8], &address.to_be_bytes()[2..], &[kind], data].concat(), u8::wrapping_neg)
    };
    let data: String = (start..).step_by(32).zip(image.chunks(32)).map(|(at, data)| line(0, at, data)).collect();
    line(4, 0, &start.to_be_bytes()[..2]) + &data + &line(1, 0, &[])
}

#[test]
fn an_image_finds_its_machine_in_any_format() {
    for (image, start, machine) in [(DTC816, 0x20_0000, "gosxb"), (STC816, 0x5000, "w65c265sxb")] {
        let utf16 = format!("\u{feff}{}", s_records(image, start)).encode_utf16().flat_map(u16::to_le_bytes).collect();
        for file in [image.to_vec(), s_records(image, start).into(), intel_hex(image, start).into(), utf16] {
            let image = Image::from_bytes(&file, None).unwrap();
            assert_eq!(image.machine().name(), machine);
            assert_eq!(Vm::new(&Engine::new(Tier::Interp), &image).unwrap().eval("6 7 * .").unwrap(), b"42 ");
        }
    }
}

/// What a program prints, given one key, and the status that it halts with.
fn run(machine: &str, code: &[u8]) -> (Vec<u8>, u8) {
    let image = Image::from_bytes(code, Some(&Machine::builtin(machine).unwrap())).unwrap();
    let mut vm = Vm::new(&Engine::new(Tier::Interp), &image).unwrap();
    vm.send_input(b"k");
    assert_eq!(vm.run_raw().unwrap(), Status::Halted);
    (vm.take_output(), vm.exit_status())
}

#[test]
fn the_via_gives_up_a_key_only_while_its_port_is_an_input() {
    let code = [
        &[0xad, 0xe0, 0x7f, 0xd0, 0xfb][..],   // wait for a key
        &[0xce, 0xe3, 0x7f, 0xad, 0xe1, 0x7f], // drive the port, and read it
        &[0x9c, 0xe3, 0x7f, 0xad, 0xe1, 0x7f], // let go of it, and read it
        &[0x8d, 0xe1, 0x7f, 0x18, 0xfb, 0x00], // print that, and BRK in native mode
    ];
    assert_eq!(run("w65c816sxb", &code.concat()), (b"k".into(), 0));
}

#[test]
fn a_stray_brk_is_a_failure_where_it_does_not_mean_bye() {
    for machine in ["gosxb", "w65c265sxb"] {
        assert_eq!(run(machine, &[0x18, 0xfb, 0xc2, 0x30, 0x00]), (Vec::new(), 1));
    }
}

/// `dtc816` rewrites a routine in the direct page for every move, as OF816 does.
#[test]
fn a_move_routine_that_keeps_changing_is_not_compiled_for_ever() {
    let mut vm = Vm::new(&Engine::new(Tier::Jit), &Image::builtin("dtc816").unwrap()).unwrap();
    vm.eval("9 BUFFER: text  : shuffle 0 DO PAD text 9 CMOVE>  text text 1+ 5 MOVE  text PAD 9 CMOVE  1 PAD +! LOOP ;")
        .unwrap();
    assert_eq!(vm.eval("0 PAD !  5000 shuffle PAD C@ .").unwrap(), b"136 ");
    assert!(vm.stats().invalidations < 30, "{:?}", vm.stats());
}
