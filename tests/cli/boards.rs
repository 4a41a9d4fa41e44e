//! Programs that own a board's console, and the cycles that they take.

use serde_json::Value;

use crate::support::{Folder, TIERS, run};
use crate::terminal::{CTRL_C, Terminal};

/// Prints each key as the letter that is so far after `@`.
/// `again: ld c,6; ld e,$ff; call 5; or a; jr z,again; or $40; ld e,a; ld c,2; call 5; jr again`
const KEYS: [u8; 20] =
    [0x0e, 6, 0x1e, 0xff, 0xcd, 5, 0, 0xb7, 0x28, 0xf6, 0xf6, 0x40, 0x5f, 0x0e, 2, 0xcd, 5, 0, 0x18, 0xec];

#[test]
fn each_line_ends_in_the_key_that_the_machine_has_for_enter() {
    let folder = Folder::with("keys.com", KEYS);
    for tier in TIERS {
        folder.run(&["--machine", "cpm", "--image", "keys.com", "--tier", tier, "-e", "a", "-e", "b"]).prints("aMbM");
    }
    folder.pipe("a\r\nb\n", &["--machine", "cpm", "--image", "keys.com"]).prints("aMbM");
    folder.write("lf.toml", "extends = 'cpm'\nenter = 0x0a");
    folder.run(&["--machine", "lf.toml", "--image", "keys.com", "-e", "a"]).prints("aJ");
}

#[test]
fn at_a_terminal_the_guest_has_every_key_but_one() {
    let folder = Folder::with("keys.com", KEYS);
    let mut terminal = Terminal::start(&folder, &["--machine", "cpm", "--image", "keys.com"]);
    terminal.shows("Ctrl-]").press("z").shows("z").press("\r").shows("M").press(CTRL_C).shows("C");
    terminal.press("\x04\x1a").shows("DZ").press("\x1d").ends_with(", 0)");
}

#[test]
fn a_program_that_looks_for_a_key_while_it_works_finishes_its_job() {
    // ld b,200; again: in a,(1); djnz again; ld a,'!'; out (0),a; ret
    let folder = Folder::with("work.com", [0x06, 200, 0xdb, 1, 0x10, 0xfc, 0x3e, b'!', 0xd3, 0, 0xc9]);
    let outcome = folder.pipe(r#"{"id":1,"code":""}"#, &["batch", "--machine", "cpm", "--image", "work.com"]);
    assert!(outcome.text().contains(r#""output":"!""#), "{outcome:?}");
}

#[test]
fn cycles_are_those_of_the_data_sheets() {
    // ld b,3; djnz $; halt
    let folder = Folder::with("z80.bin", [0x06, 3, 0x10, 0xfe, 0x76]);
    // ldx #3; again: dex; bne again; stp
    folder.write("816.toml", "cpu = '65c816'\nstart = 0");
    folder.write("816.bin", [0xa2, 3, 0xca, 0xd0, 0xfd, 0xdb]);
    for (machine, image, cycles) in
        [("z80", "z80.bin", 7 + 2 * 13 + 8 + 4), ("816.toml", "816.bin", 2 + 3 * 2 + 2 * 3 + 2 + 3)]
    {
        let outcome = folder.run(&["--machine", machine, "--image", image, "--cycles", "-e", ""]);
        outcome.fails(0, &format!("{cycles} cycles"));
    }
    run(&["--cycles", "-e", ""]).fails(2, "Z80");
}

#[test]
fn cycles_are_tallied_by_word_and_do_not_vary() {
    for image in ["cos-z80", "dtc816", "stc816"] {
        let program = ": INNER 50 0 DO LOOP ;  : OUTER 7 0 DO INNER LOOP ;  OUTER";
        let profile = || run(&["profile", "--image", image, "--clock", "4MHz", "--json", "-e", program]).stdout;
        let report: Value = serde_json::from_slice(&profile()).unwrap();
        let word = |name: &str| report["words"].as_array().unwrap().iter().find(|word| word["name"] == name).unwrap();
        let total = |name| word(name)["cycles_with_callees"].as_f64().unwrap();
        assert_eq!([&word("INNER")["calls"], &word("OUTER")["calls"]], [7, 1], "{image}");
        assert!((1.0..1.2).contains(&(total("OUTER") / total("INNER"))), "{image}");
        assert!((word("OUTER")["seconds_with_callees"].as_f64().unwrap() * 4e6 - total("OUTER")).abs() < 0.5);
        assert_eq!(profile(), profile());
    }
}
