//! Choosing an image and its machine.

use forthwith_guest_images::{COS, COS_Z80};

use crate::support::{Folder, run};

fn intel_hex(image: &[u8]) -> String {
    let record = |(data, address): (&[u8], u16)| {
        let mut bytes = [&[data.len() as u8], &address.to_be_bytes()[..], &[0], data].concat();
        bytes.push(bytes.iter().fold(0, |sum: u8, byte| sum.wrapping_sub(*byte)));
        format!(":{}\r\n", bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>())
    };
    image.chunks(16).zip((0..).step_by(16)).map(record).collect::<String>() + ":00000001FF\r\n"
}

#[test]
fn the_machine_is_detected_from_the_image() {
    for image in [COS, COS_Z80, intel_hex(COS_Z80).as_bytes()] {
        Folder::with("system.bin", image).run(&["--image", "system.bin", "-e", "6 7 * ."]).prints("42");
    }
}

#[test]
fn a_machine_alone_gets_its_built_in_image() {
    run(&["--machine", "z80", "-e", "1 ."]).prints("1");
    run(&["--machine", "rc2014", "-e", "1 ."]).fails(2, "add --image");
}

#[test]
fn an_unusable_image_says_why() {
    let oversized = [COS, &[0; 70_000]].concat();
    let cases: [(&[u8], &str); 5] = [
        (b"", "system.bin: the image is empty"),
        (&COS[..10], "truncated"),
        (&COS[..COS.len() / 2], "system.bin: the image is truncated"),
        (&oversized, "system.bin: the image is too large"),
        (&[0x55; 4000], "Name one with --machine; the choices are cvm-2021, cvm-2022, cvm-2023, z80"),
    ];
    for (image, message) in cases {
        Folder::with("system.bin", image).run(&["--image", "system.bin", "-e", ""]).fails(2, message);
    }
}

#[test]
fn an_unknown_name_lists_the_choices() {
    run(&["--image", "coss"]).fails(2, "the choices are cos, cos-z80");
    run(&["--machine", "z81"]).fails(2, "the choices are cvm-2021");
}

#[test]
fn random_bytes_on_a_named_machine_end_in_an_orderly_way() {
    let mut random = fastrand::Rng::with_seed(1);
    for machine in ["cvm-2021", "cvm-2022", "cvm-2023", "z80"].repeat(3) {
        let image: Vec<u8> = std::iter::repeat_with(|| random.u8(..64)).take(20_000).collect();
        let arguments = ["--image", "x.bin", "--machine", machine, "--timeout", "0.1", "-e", "1"];
        let outcome = Folder::with("x.bin", [&[0, 0, 0, 0], &image[..]].concat()).run(&arguments);
        assert!(matches!(outcome.code, Some(0 | 1 | 2 | 124)), "{machine}: {outcome:?}");
    }
}

/// Copies one key to the console and to the exit status, and halts.
const ECHO_PROGRAM: [u8; 7] = [0xdb, 0x10, 0xd3, 0x10, 0xd3, 0x11, 0x76];
const ECHO_MACHINE: &str = "cpu = 'z80'\r\nimage = { address = 0, file = 'echo.bin' }\r\n\
    device = [{ kind = 'console', port = 0x10 }, { kind = 'exit-status', port = 0x11 }]\r\n";

#[test]
fn a_machine_file_runs_its_own_image() {
    let folder = Folder::with("board.toml", format!("\u{feff}{ECHO_MACHINE}"));
    folder.write("echo.bin", ECHO_PROGRAM);
    folder.pipe("A", &["--machine", "board.toml", "--raw"]).fails(65, "").after_printing("A");
    folder.run(&["--machine", "board.toml", "-e", "B"]).fails(66, "").after_printing("B");
}

#[test]
fn a_mistake_in_a_machine_file_names_its_line() {
    Folder::with("board.toml", "cpu = 'z80'\nspeed = 4\n").run(&["--machine", "board.toml"]).fails(2, "board.toml:2: ");
}

#[test]
fn an_unknown_dialect_names_its_line_and_the_choices() {
    let folder = Folder::with("board.toml", "cpu = 'z80'\n[forth]\ndialect = 'gforth'\n");
    let message = "board.toml:3: unknown variant `gforth`, expected one of `collapseos-2020`";
    folder.run(&["--machine", "board.toml"]).fails(2, message);
}
