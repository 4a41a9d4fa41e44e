//! Snapshots of each kind of machine, with every device that has a state, and a machine file.

#[allow(dead_code)]
#[path = "../../jit/tests/portable/assembler.rs"]
mod assembler;

use forthwith::Snapshot;
use forthwith_runtime::Guest;
use forthwith_runtime::cvm::{Cvm, Op, Revision};

use self::assembler::Assembler;
use self::assembler::Item::{Do, Number};
use crate::fixture::Release;
use crate::support::{Folder, TIERS};

const FORTHS: [&str; 4] = ["cos", "cos-z80", "dtc816", "stc816"];
const DEFINITIONS: &str = ": greet .\" hello\" ;  7 VALUE count  1 2";

/// These have no Forth of ours. Each runs a program that prints the next letter of the alphabet for each key.
const OTHERS: [&str; 3] = ["board", "cvm-2022", "cvm-2023"];
const BOARD: &str = r#"format = 1
name = "board"
cpu = "z80"
memory = [{ kind = "rom", start = 0, size = 0x100 }, { kind = "ram", start = 0x8000, size = 0x8000 }]
device = [{ kind = "console", port = 0 }, { kind = "acia", port = 0x80 }, { kind = "spi-sd-card", port = 4 }]
image = { address = 0, file = "image" }
"#;
/// `ld b,$40`, and then `in a,(0)`, `inc b`, `ld a,b`, `out (0),a` for ever.
const Z80_ALPHABET: [u8; 10] = [0x06, 0x40, 0xdb, 0x00, 0x04, 0x78, 0xd3, 0x00, 0x18, 0xf8];

fn alphabet(revision: Revision) -> Vec<u8> {
    let mut asm = Assembler::new(revision);
    let step =
        [Number(0), Do(Op::PortIn), Do(Op::Drop), Number(1), Do(Op::Add), Do(Op::Dup), Number(0), Do(Op::PortOut)];
    let forever = asm.branch_back(&step, Op::Branch);
    let main = asm.colon(&[Number(0x40), forever]);
    Cvm::new(&asm.finish(main)).unwrap().arena().bytes()[..0x400].into()
}

pub fn write(release: &Release) {
    let folder = Folder::with("board.toml", BOARD);
    let save = |name: &str, arguments: &[&str]| {
        assert_eq!(folder.pipe("...", &[arguments, &["--save", "s"]].concat()).code, Some(0), "{name}");
        release.add_binary(&format!("{name}.snap"), &folder.read("s"));
    };
    FORTHS.into_iter().for_each(|image| save(image, &["--image", image, "-e", DEFINITIONS]));
    release.add_text("board.toml", BOARD);
    folder.write("image", Z80_ALPHABET);
    save("board", &["--raw", "--machine", "board.toml"]);
    for revision in [Revision::Y2022, Revision::Y2023] {
        folder.write("image", alphabet(revision));
        save(revision.name(), &["--raw", "--image", "image", "--machine", revision.name()]);
    }
}

fn folder_with(release: &Release, name: &str) -> Folder {
    Folder::with("s", release.binary(&format!("{name}.snap")))
}

#[test]
fn a_forth_goes_on_at_its_prompt() {
    for (release, image) in Release::all().iter().flat_map(|release| FORTHS.map(|image| (release, image))) {
        let folder = folder_with(release, image);
        for tier in TIERS {
            let outcome = folder.run(&["--tier", tier, "--image", "s", "-e", "greet . . count ."]);
            assert_eq!(outcome.text().replace(' ', ""), "hello217", "{release:?} {image} {tier}: {outcome:?}");
        }
        for code in ["BYE", ": leave-now BYE ; leave-now", "' BYE EXECUTE"] {
            folder.run(&["--image", "s", "-e", code, "-e", "grete"]).prints("");
        }
        folder.run(&["--image", "s", "-e", "grete"]).fails(1, "-e:1: grete");
    }
}

#[test]
fn any_other_program_goes_on_where_it_was() {
    for (release, machine) in Release::all().iter().flat_map(|release| OTHERS.map(|machine| (release, machine))) {
        let folder = folder_with(release, machine);
        for tier in TIERS {
            let outcome = folder.pipe("..", &["--tier", tier, "--image", "s", "--raw"]);
            // A portable machine was also sent a line end and `BYE`.
            let letters = if machine == "board" { "DE" } else { "IJ" };
            assert!(outcome.text().starts_with(letters), "{release:?} {machine} {tier}: {outcome:?}");
        }
    }
}

#[test]
fn the_same_state_is_written_as_the_same_bytes() {
    for release in Release::all() {
        for file in FORTHS.iter().chain(&OTHERS).map(|name| release.binary(&format!("{name}.snap"))) {
            let again = Snapshot::from_bytes(&file).unwrap().to_bytes();
            let header = |file: &[u8]| file[..12].to_vec();
            assert!(
                again == file || header(&again) != header(&file),
                "the format has changed, and its version has not"
            );
        }
    }
}

#[test]
fn a_machine_file_still_boots() {
    for release in Release::all() {
        let folder = Folder::with("board.toml", release.text("board.toml"));
        folder.write("image", Z80_ALPHABET);
        folder.pipe("...", &["--raw", "--machine", "board.toml"]).prints("ABC");
    }
}
