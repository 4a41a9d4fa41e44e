//! The machine `cpm`, through programs that make one call after another.

use crate::support::{Folder, Outcome, TIERS};

const FCB: u16 = 0x5c;
const BUFFER: u16 = 0x80;

/// `ld c,FUNCTION; ld de,ARGUMENT; call 5`
fn call(function: u8, argument: u16) -> Vec<u8> {
    [&[0x0e, function, 0x11][..], &argument.to_le_bytes(), &[0xcd, 5, 0]].concat()
}

/// The same on the default FCB, and then the result as a digit, with `/` for a failure.
fn on_file(function: u8) -> Vec<u8> {
    [call(function, FCB), vec![0xc6, b'0', 0xd3, 0]].concat()
}

/// `ld a,BYTE; ld (ADDRESS),a`
fn store(address: u16, byte: u8) -> Vec<u8> {
    [&[0x3e, byte, 0x32][..], &address.to_le_bytes()].concat()
}

/// `ld hl,ADDRESS; ld bc,COUNT*256; otir`
fn show(address: u16, count: u8) -> Vec<u8> {
    [&[0x21][..], &address.to_le_bytes(), &[0x01, 0, count, 0xed, 0xb3]].concat()
}

fn run(folder: &Folder, steps: &[Vec<u8>], arguments: &[&str]) -> Outcome {
    folder.write("program", [steps.concat(), vec![0xc9]].concat());
    folder.run(&[&["--machine", "cpm", "--image", "program"], arguments].concat())
}

#[test]
fn the_bios_is_where_page_zero_says() {
    // ld hl,(1); ld l,12; ld c,'A'; jp (hl)
    run(&Folder::new(), &[vec![0x2a, 1, 0, 0x2e, 12, 0x0e, b'A', 0xe9]], &[]).prints("A");
}

#[test]
fn the_tail_fills_the_default_buffer_and_fcbs() {
    let (folder, steps) = (Folder::new(), [show(FCB + 1, 11), show(FCB + 17, 11), show(BUFFER, 4)]);
    run(&folder, &steps, &["--tail", "ab.c d*.txt"]).prints("AB      C  D???????TXT\x0c AB");
    run(&folder, &steps, &[]).prints(&format!("{:22}\0\0\0\0", ""));
}

#[test]
fn a_line_can_be_edited() {
    let steps = [store(BUFFER, 20), call(10, BUFFER), show(BUFFER + 1, 3)];
    assert!(run(&Folder::new(), &steps, &["-e", "no\x18ax\x7fb"]).text().ends_with("\x02ab"));
}

#[test]
fn records_are_written_and_read_in_sequence_and_at_random() {
    for tier in TIERS {
        let (folder, arguments) = (Folder::new(), ["--dir", ".", "--tail", "data.bin", "--tier", tier]);
        let write = [on_file(15), on_file(22), store(BUFFER, b'a'), on_file(21), store(BUFFER, b'b'), on_file(21)];
        run(&folder, &[&write[..], &[store(FCB + 33, 200), on_file(34), on_file(16)]].concat(), &arguments)
            .prints("/00000");
        assert_eq!(folder.read("DATA.BIN").len(), 201 * 128);
        let read = |function| [on_file(function), show(BUFFER, 1)].concat();
        let steps = [on_file(15), read(20), read(20), store(FCB + 33, 200), read(33), read(20), read(20)];
        run(&folder, &steps, &arguments).prints("00a0b0b0b1b");
    }
}

#[test]
fn files_are_found_in_any_case_renamed_and_deleted() {
    let folder = Folder::with("one.txt", "1");
    folder.write("TWO.TXT", "2");
    folder.write("far too long.txt", "3");
    let found = |function| [on_file(function), show(BUFFER + 1, 3)].concat();
    run(&folder, &[found(17), found(18), on_file(18)], &["--dir", ".", "--tail", "*.txt"]).prints("0ONE0TWO/");
    run(&folder, &[on_file(23)], &["--dir", ".", "--tail", "one.txt two.txt"]).prints("/");
    run(&folder, &[on_file(23)], &["--dir", ".", "--tail", "one.txt new.bak"]).prints("0");
    run(&folder, &[on_file(19), on_file(19)], &["--dir", ".", "--tail", "*.txt"]).prints("0/");
    assert_eq!((folder.read("NEW.BAK"), folder.read("far too long.txt")), (b"1".into(), b"3".into()));
}

#[test]
fn nothing_outside_the_folder_is_reached() {
    let folder = Folder::with("OUTSIDE", "x");
    std::fs::create_dir(folder.path("disk")).unwrap();
    std::os::unix::fs::symlink("../OUTSIDE", folder.path("disk/LINK")).unwrap();
    let steps = [on_file(15), on_file(22)];
    run(&folder, &steps, &["--tail", "outside"]).prints("//");
    run(&folder, &steps, &["--dir", "disk", "--tail", "link"]).prints("//");
    let climb = [store(FCB + 1, b'.'), store(FCB + 2, b'.'), store(FCB + 3, b'/'), on_file(22)];
    run(&folder, &climb, &["--dir", "disk", "--tail", "name"]).prints("/");
    run(&folder, &steps, &["--dir", "disk", "--tail", "b:name"])
        .fails(1, "")
        .after_printing("\nBdos Err On B: Select\n");
    assert_eq!(folder.read("OUTSIDE"), b"x");
}
