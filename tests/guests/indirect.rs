//! An indirect-threaded Forth that only its machine file describes.

use serde_json::Value;

use crate::support::{Folder, Outcome, TIERS};
use crate::{build, cross};

const MACHINE: &str = r#"
cpu = "z80"
device = [{ kind = "console", port = 0 }]

[forth]
ip = { register = "bc" }
stack = { register = "sp", base = 0x9000 }
return-stack = { address = 0x8004, base = 0xa000 }
abort = 0x0003
bye = "MON"

[forth.console]
prompt = "ok\n"
errors = ['(?<word>\S+)\?\n']
line-length = 32

[forth.dictionary]
latest = 0x8000
here = 0x8002
header = [{ field = "count", mask = 0x1f }, { field = "name", mask = 0x7f }, { field = "link" }]
threading = "indirect"
inline = { ";S" = "nothing", LIT = "cell" }
"#;

fn forth(machine: &str) -> impl Fn(&[&str]) -> Outcome + use<> {
    let folder: Folder = build(cross::cos::compile, "INCLUDE guests/indirect.fs");
    folder.write("board.toml", machine);
    move |arguments| folder.run_on(["--machine", "board.toml", "--image", "forth.bin"], arguments)
}

#[test]
fn scripts_end_well_or_fail_in_every_tier() {
    let run = forth(MACHINE);
    for tier in TIERS {
        run(&["--tier", tier, "-e", "TWO\nSTAR\nMON\nSTAR"]).prints("***");
        run(&["--tier", tier, "-e", "STAR\nSTARS"]).fails(1, "-e:2: STARS? (did you mean STAR?)");
        run(&["--tier", tier, "-e", "STAR\nWILD"]).fails(1, "-e:2: the system crashed").after_printing("*");
    }
}

#[test]
fn names_are_known_without_the_mark_on_their_last_character() {
    let run = forth(MACHINE);
    run(&["words"]).prints("MON\nWILD\nQUIT\nTWO\nSTAR\nEMIT\nLIT\n;S\n");
    let listing = run(&["see", "STAR"]).text();
    assert!(["42", "EMIT", ";S"].iter().all(|part| listing.contains(part)), "{listing}");
    assert_eq!(run(&["--break", "STAR", "-e", "TWO"]).stderr.matches("breakpoint STAR").count(), 2);
    let report: Value = serde_json::from_slice(&run(&["profile", "--cycles", "--json", "-e", "TWO"]).stdout).unwrap();
    let calls =
        |name: &str| &report["words"].as_array().unwrap().iter().find(|it| it["name"] == name).unwrap()["calls"];
    assert_eq!([calls("TWO"), calls("STAR"), calls(";S")], [1, 2, 3]);
}

#[test]
fn a_halt_is_a_failure_until_the_machine_file_says_how_the_forth_ends() {
    let without_dictionary = MACHINE.split("[forth.dictionary]").next().unwrap();
    forth(without_dictionary)(&["-e", "MON"]).fails(2, "`bye` can be a name only with a `[forth.dictionary]`");
    for machine in [MACHINE, without_dictionary] {
        let outcome = forth(&machine.replace("bye = \"MON\"", ""))(&["-e", "MON"]);
        let advice = outcome.fails(1, "-e:1: the machine halted at $").stderr.split('`').nth(1).unwrap();
        let run = forth(&machine.replace("bye = \"MON\"", advice));
        run(&["-e", "MON"]).prints("");
        run(&["-e", "WILD"]).fails(1, "the system crashed");
    }
}
