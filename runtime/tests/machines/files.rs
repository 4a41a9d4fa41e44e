use std::path::Path;

use forthwith_runtime::board::{Image, ImageError, Machine, MachineError};
use forthwith_runtime::{Guest, Stop};

use crate::{boot, parse, run};

const RAM: &str = "[[memory]]\nkind = 'ram'\nstart = 0\nsize = 0x100\n";

#[test]
fn built_in_machines_are_valid_and_bear_their_names() {
    for name in Machine::built_in_names() {
        assert_eq!(Machine::built_in(name).unwrap().name(), name);
    }
}

#[test]
fn a_mistake_names_its_line_and_cause() {
    for (rest, line, cause) in [
        ("speed = 4", 2, "unknown field `speed`"),
        ("format = 2", 2, "format 2 is unknown"),
        ("start = 0x10000", 2, "$10000 is past the z80's last address, $ffff"),
        ("[forth]\nvariables = 0x10000", 3, "$10000 is past"),
        ("start = -1", 2, "expected u32"),
        ("[[memory]]\nkind = 'flash'", 3, "unknown variant `flash`"),
        ("[[memory]]\nkind = 'ram'\nstart = 0", 2, "missing field `size`"),
        ("[[memory]]\nkind = 'ram'\nstart = 0xffffffff\nsize = 2", 2, "$100000000 is past"),
        (
            &format!("{RAM}\n[[memory]]\nkind = 'rom'\nstart = 0xff\nsize = 2"),
            7,
            "$00ff-$0100 overlaps $0000-$00ff of line 2",
        ),
        ("[[device]]\nkind = 'console'", 2, "either a `port` or an `address`"),
        ("[[device]]\nkind = 'acia'\nport = 0xff", 2, "past port $ff"),
        ("[[device]]\nkind = 'acia'\nport = 0\n[[device]]\nkind = 'blocks'\nport = 1", 5, "overlaps that of line 2"),
        ("[[device]]\nkind = 'blocks'\nport = 0\nexit-byte = 4", 5, "only a `console`"),
        ("[[device]]\nkind = 'uart'\nport = 0\ndata = 0", 2, "a `uart` needs"),
        ("[[device]]\nkind = 'acia'\nport = 0\nstatus = 0", 5, "only a `uart`"),
        ("extends = 'nothing'", 2, "no such built-in machine"),
        ("[[load]]\nbytes = [1]", 2, "`bytes` need an `address`"),
        ("[forth]\nip = { register = 'a' }", 3, "`a` is not a 16-bit register"),
        ("[forth]\nip = { address = 0, bytes = 5 }", 3, "2 to 4 `bytes`"),
        ("[forth]\n\nstack = { register = 'sp', cell = 0 }", 4, "1 to 4 bytes"),
    ] {
        let error = Machine::parse(&format!("cpu = 'z80'\n{rest}"), Path::new("")).unwrap_err();
        assert!(error.line == line && error.cause.contains(cause), "{rest}\n{error}");
    }
    let error = Machine::parse("\ncpu = '6809'", Path::new("")).unwrap_err();
    assert_eq!(error.to_string(), "line 2: unknown cpu `6809`, expected one of: z80, 65c816");
}

#[test]
fn an_image_must_fit() {
    let error =
        |rest: &str, image: Option<&[u8]>| Image::new(parse(&format!("cpu = 'z80'\n{RAM}{rest}")), image).unwrap_err();
    let at_line = |line, cause: &str| ImageError::Machine(MachineError { line, cause: cause.into() });
    assert_eq!(error("", None), ImageError::Missing);
    assert_eq!(error("", Some(&[])), ImageError::Empty);
    assert_eq!(
        error("[image]\naddress = 0xf0", Some(&[0; 17])),
        at_line(6, "the image does not fit: it has 17 bytes at $00f0, and no memory is at $0100")
    );
    assert_eq!(
        error("[image]\n[[load]]\naddress = 3\nbytes = [1, 2]", Some(&[9; 4])).to_string(),
        "line 7: the image has bytes at $0003-$0004, where the machine loads its own"
    );
    assert!(error("[image]\nfile = 'no such file'", None).to_string().starts_with("line 6: no such file: "));
}

#[test]
fn a_load_may_cover_the_padding_of_an_image() {
    for padding in [0, 0xff] {
        let machine =
            parse("cpu = 'Z80'\n[[memory]]\nkind = 'ROM'\nstart = 0\nsize = 4\n[[load]]\naddress = 2\nbytes = [7]");
        assert_eq!(boot(machine, &[0x76, padding, padding, padding]).arena().bytes()[..4], [0x76, padding, 7, padding]);
    }
}

#[test]
fn a_file_may_have_very_many_regions_and_loads() {
    let part = |at: u32| format!("[[memory]]\nkind='ram'\nstart={at}\nsize=1\n[[load]]\naddress={at}\nbytes=[1]\n");
    let text = format!("cpu = '65c816'\n{RAM}{}", (0x100..0x2100).rev().map(part).collect::<String>());
    assert_eq!(boot(parse(&text), &[0xdb]).arena().bytes()[0x100..0x2100], [1; 0x2000]);
}

#[test]
fn a_file_adds_to_the_machine_that_it_extends_and_its_text_holds_both() {
    let machine = parse("extends = 'z80'\nexit-address = 0x40\n[[device]]\nkind = 'console'\nport = 1");
    // ld a,'x'; out (0),a; out (1),a; jp $40
    let program = [0x3e, b'x', 0xd3, 0, 0xd3, 1, 0xc3, 0x40, 0];
    for machine in [Machine::from_text(machine.text()).unwrap(), machine] {
        assert_eq!(run(&mut boot(machine, &program), ""), (Stop::Halted, "xx".into()));
    }
    let circle = Machine::parse_with("extends = 'a'", Path::new(""), &|_| Ok("extends = 'a'".into()));
    assert!(circle.unwrap_err().cause.contains("too many files"));
}

#[test]
fn intel_hex_brings_its_own_addresses_and_start() {
    let machine = parse("cpu = 'z80'\n[[device]]\nkind = 'console'\naddress = 0x9000");
    // At $0100: ld a,'A'; ld ($9000),a; halt
    let text = ":060100003E413200907642\n:0400000500000100F6\n:00000001FF\n";
    let utf16 = [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    for file in [text.as_bytes().to_vec(), utf16] {
        let mut board = boot(machine.clone(), &file);
        assert_eq!(board.registers.pc, 0x100);
        assert_eq!(run(&mut board, ""), (Stop::Halted, "A".into()));
    }
}

#[test]
fn rom_ignores_stores_and_block_moves() {
    let machine = parse("cpu = 'z80'\n[[memory]]\nkind = 'rom'\nstart = 0\nsize = 0x80");
    // ld hl,$7f; ld (hl),l; ld hl,$1ff; ld (hl),l; ld de,$1fe; ld bc,$1ff; lddr; halt
    let program = [0x21, 0x7f, 0, 0x75, 0x21, 0xff, 1, 0x75, 0x11, 0xfe, 1, 0x01, 0xff, 1, 0xed, 0xb8, 0x76];
    let mut board = boot(machine, &program);
    assert_eq!(board.interpret(), Stop::Halted);
    let memory = board.arena().bytes();
    assert_eq!((&memory[..program.len()], memory[0x7f]), (&program[..], 0));
    assert_eq!(memory[0x80..0x200], [0xff; 0x180]);
}
