//! Images whose machine is told from their drivers or their banner.

use serde_json::Value;

use crate::support::{Folder, TIERS};
use crate::{build, cross};

/// `code` prints `*`, and `echo` prints a key.
fn check(folder: &Folder, machine: &str, code: &str, echo: &str) {
    let run = |input: &str, arguments: &[&str]| folder.pipe(input, &[&["--image", "forth.bin"], arguments].concat());
    for tier in TIERS {
        run("k", &["--tier", tier, "-e", code, "-e", echo, "-e", "BYE", "-e", code]).prints("*k");
        let failure = run("", &["--tier", tier, "-e", &format!("{code}\nnope\n{code}")]);
        failure.fails(1, "-e:2: nope").fails(1, "word not found").after_printing("*");
    }
    run("", &["-e", code, "--save", "saved"]).prints("*");
    assert_eq!(forthwith::Image::open(folder.path("saved"), None).unwrap().machine().name(), machine);
    let jobs = format!("{}\n{{\"code\": \"nope\"}}", serde_json::json!({ "code": code }));
    let text = run(&jobs, &["batch"]).text();
    let results = Vec::from_iter(text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    assert_eq!([&results[0]["status"], &results[0]["output"], &results[1]["status"]], ["ok", "*", "error"]);
}

#[test]
fn a_6502_forth_with_the_drivers_of_collapse_os_v1() {
    let folder = build(cross::ans::compile, "INCLUDE guests/w6502.fs");
    check(&folder, "collapseos-6502", "STAR", "KEY\nEMIT");
    folder
        .run(&["--image", "forth.bin", "-e", "WILD"])
        .fails(1, "-e:1: the system crashed: the machine halted at $2000");
}

#[test]
fn collapse_os_with_an_sio() {
    let source = include_str!("../../guest-images/cos/cos-z80.fs").replace("INCLUDE ", "INCLUDE cos/");
    let folder = build(cross::cos::compile, &source.replace("cos/seal.fs", "guests/sio.fs INCLUDE cos/seal.fs"));
    check(&folder, "rc2014-sio", ": star 42 EMIT ; star", "KEY EMIT");
}

#[test]
fn a_forth_with_the_banner_of_of816_for_the_neon816() {
    let source = include_str!("../../guest-images/ans/dtc816.fs").replace("INCLUDE ", "INCLUDE ans/");
    let folder = build(cross::ans::compile, &source.replace("ans/dtc816/console.fs", "guests/neon816.fs"));
    check(&folder, "neon816", ": star 42 EMIT ; star", "KEY EMIT");
    // This puts back the machine's own handler, which is all that OF816 has.
    let wild = "$ff00 $ffe6 ! $a000 EXECUTE";
    folder.run(&["--image", "forth.bin", "--timeout", "60", "-e", wild]).fails(1, "the system crashed: BRK");
    let tick = ": now $100102 C@ ;  : tick now BEGIN DUP now <> UNTIL DROP ;  tick 42 EMIT";
    folder.run(&["--image", "forth.bin", "--timeout", "60", "-e", tick]).prints("*");
}
