//! Snapshot files: `--save`, `--image`, and what happens to a damaged one.

#[path = "../batch/setups.rs"]
mod setups;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;

use forthwith::{Engine, Error, Image, Machine, Snapshot, Vm};
use setups::setups;
use support::Folder;

/// Where the header has the format version, and where it ends.
const VERSION: usize = 8;
const BODY: usize = 20;

fn file_of(image: Result<Image, Error>) -> Vec<u8> {
    Vm::new(&Engine::default(), &image.unwrap()).unwrap().snapshot().unwrap().to_bytes()
}

fn forth_file() -> Vec<u8> {
    file_of(Image::builtin("cos"))
}

/// Of a Z80 that is about to halt.
fn board_file() -> Vec<u8> {
    file_of(Image::from_bytes(&[0x76], Some(&Machine::builtin("rc2014").unwrap())))
}

fn mend_checksum(file: &mut [u8]) {
    let checksum = crc32fast::hash(&file[BODY..]);
    file[BODY - 4..BODY].copy_from_slice(&checksum.to_le_bytes());
}

#[test]
fn a_run_goes_on_from_its_snapshot_on_every_image() {
    for (image, tier) in setups() {
        let folder = Folder::new();
        let define = "CREATE n 1 ,  : bump n @ 2 + DUP n ! . ;  4";
        folder.run(&["run", "--tier", tier, "--image", image, "-e", define, "--save", "s"]).prints("");
        for expected in ["3", "5"] {
            let outcome = folder.run(&["run", "--tier", tier, "--image", "s", "-e", "bump", "--save", "s"]);
            assert_eq!(outcome.text().trim(), expected, "{image} {tier}: {outcome:?}");
        }
        assert_eq!(folder.run(&["run", "--image", "s", "-e", "."]).text().trim(), "4", "{image} {tier}");
        folder.run(&["run", "--image", "s", "-e", "nonesuch"]).fails(1, "nonesuch");
    }
}

#[test]
fn a_forth_that_has_ended_is_saved_at_its_prompt() {
    for image in Image::builtin_names() {
        let folder = Folder::new();
        folder.run(&["run", "--image", image, "-e", ": six 6 ; 1 BYE", "--save", "bye"]);
        assert_eq!(folder.run(&["run", "--image", "bye", "-e", "six + ."]).text().trim(), "7", "{image}");
        folder.pipe(": six 6 ;\n", &["run", "--raw", "--image", image, "--save", "raw"]);
        assert_eq!(folder.run(&["run", "--image", "raw", "-e", "six ."]).text().trim(), "6", "{image}");
        assert!(folder.pipe("six .\n", &["run", "--raw", "--image", "raw"]).text().contains("six ."), "{image}");
    }
}

#[test]
fn the_old_file_stays_when_the_run_or_the_write_fails() {
    let folder = Folder::with("s", "old");
    folder.run(&["run", "-e", "nonesuch", "--save", "s"]).fails(1, "nonesuch");
    folder.run(&["run", "-e", ": x BEGIN AGAIN ; x", "--timeout", "0.05", "--save", "s"]).fails(124, "timeout");
    folder.shell("ulimit -f 2; $0 run -e 1 --save s").fails(2, "s: File too large");
    assert_eq!(folder.read("s"), b"old");
    assert_eq!(folder.path("").read_dir().unwrap().count(), 1);
}

#[test]
fn a_hopeless_destination_is_refused_before_the_run() {
    let folder = Folder::with("a.fs", "1 .");
    folder.run(&["run", "a.fs", "--save", "./a.fs"]).fails(2, "would be overwritten").after_printing("");
    folder.run(&["run", "a.fs", "--save", "no/s"]).fails(2, "no such folder").after_printing("");
}

#[test]
fn a_bad_snapshot_is_refused_with_its_cause() {
    let good = forth_file();
    let with = |at: usize, byte: u8| [&good[..at], &[byte], &good[at + 1..]].concat();
    for (file, cause) in [
        (good[..5].to_vec(), "s: the snapshot is truncated: it ends after 5 bytes, inside its header"),
        (good[..900].to_vec(), "s: the snapshot is truncated: it ends after 900 bytes, inside its body"),
        (with(900, !good[900]), "s: the snapshot is corrupt: its checksum does not match"),
        ([&good[..], b"\n"].concat(), "s: the snapshot is corrupt: its size"),
        (with(VERSION, 2), "s: the snapshot has format version 2, from a newer release"),
    ] {
        Folder::with("s", file).run(&["run", "--image", "s", "-e", "1"]).fails(2, cause);
    }
    let outcome = Folder::with("s", good).run(&["run", "--image", "s", "--machine", "z80", "-e", "1"]);
    outcome.fails(2, "s: the snapshot is of the machine cvm-2021, not z80");
}

#[test]
fn no_damage_goes_unnoticed() {
    let good = board_file();
    assert_eq!(Snapshot::from_bytes(&good).unwrap().to_bytes(), good);
    for at in 0..good.len() {
        let mut changed = good.clone();
        changed[at] ^= 1 << (at % 8);
        for bad in [&changed[..], &good[..at]] {
            assert!(matches!(Snapshot::from_bytes(bad), Err(Error::Unusable { .. })), "at byte {at}");
        }
    }
}

#[test]
fn nonsense_with_a_right_checksum_is_refused_or_harmless() {
    let (mut random, engine, mut refused) = (fastrand::Rng::with_seed(7), Engine::default(), 0);
    for good in [forth_file(), board_file()].iter().cycle().take(1000) {
        let mut file = good.clone();
        // The parts around the memory are those with a structure.
        let at = if random.bool() { BODY + random.usize(..80) } else { file.len() - 1 - random.usize(..100) };
        file[at] = random.u8(..);
        mend_checksum(&mut file);
        let vm = Snapshot::from_bytes(&file).and_then(|snapshot| Vm::new(&engine, &snapshot.into()));
        refused += usize::from(vm.and_then(|mut vm| vm.snapshot()).is_err());
    }
    assert!((100..1000).contains(&refused), "{refused} were refused");
}

#[test]
fn system_variables_outside_memory_are_refused() {
    /// Their address is this far into a board's registers.
    const VARIABLES: usize = 23 * 4;
    let mut file = file_of(Image::builtin("stc816"));
    let machine_size = u32::from_le_bytes(file[BODY + 4..][..4].try_into().unwrap()) as usize;
    file[BODY + 12 + machine_size + VARIABLES..][..4].copy_from_slice(&(u32::MAX - 1).to_le_bytes());
    mend_checksum(&mut file);
    Folder::with("s", file).run(&["run", "--image", "s", "-e", "1"]).fails(2, "registers are not valid");
}

#[test]
fn each_dialect_keeps_its_number_and_an_unknown_one_is_refused() {
    /// The number is this far into a board's registers.
    const DIALECT: usize = 22 * 4;
    for (image, number) in [("cos-z80", 1u32), ("dtc816", 6), ("stc816", 7)] {
        let mut file = file_of(Image::builtin(image));
        let machine_size = u32::from_le_bytes(file[BODY + 4..][..4].try_into().unwrap()) as usize;
        let stored = &mut file[BODY + 12 + machine_size + DIALECT..][..4];
        assert_eq!(stored, number.to_le_bytes(), "{image}");
        stored.copy_from_slice(&1000u32.to_le_bytes());
        mend_checksum(&mut file);
        Folder::with("s", file).run(&["run", "--image", "s", "-e", "1"]).fails(2, "registers are not valid");
    }
}

#[test]
fn restoring_clears_memory_that_was_empty() {
    for image in Image::builtin_names() {
        let mut vm = Vm::new(&Engine::default(), &Image::builtin(image).unwrap()).unwrap();
        let before = vm.snapshot().unwrap();
        // In unused memory, and across two pages.
        let address = if vm.cell_bits() == 32 { 0x7f_ffff } else { 0x4fff };
        let old = vm.read_memory(address, 2).unwrap().to_vec();
        vm.write_memory(address, b"hi").unwrap();
        let copy = Vm::new(&Engine::default(), &vm.snapshot().unwrap().into()).unwrap();
        assert_eq!(copy.read_memory(address, 2).unwrap(), b"hi", "{image}");
        vm.restore(&before).unwrap();
        assert_eq!(vm.read_memory(address, 2).unwrap(), old, "{image}");
        assert_eq!(vm.snapshot().unwrap(), before, "{image}");
    }
}
