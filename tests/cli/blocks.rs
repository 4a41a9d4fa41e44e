//! Block files: the tools, loading, and safe writes.

use std::io::{Read, Write};

use crate::support::{COLLAPSE_IMAGES, Folder, finish};

const TEXT: &str = "( ----- 001 )\n: twice 2 * ;\n\n2 LOAD 3 .\n( ----- 002 )\n1 twice .\n( ----- 004 )\n\n  1 0 /\n";

fn packed() -> Folder {
    let folder = Folder::with("b.fs", TEXT);
    folder.run(&["blk", "pack", "b.fs", "-o", "b.blk"]).prints("");
    folder
}

fn store(letter: char, block: u16) -> String {
    format!("{block} BLK@ '{letter}' BLK( C! BLK!!")
}

#[test]
fn packing_pads_lines_and_gaps_and_unpacking_undoes_it() {
    let folder = packed();
    let bytes = folder.read("b.blk");
    assert_eq!(bytes.len(), 5 * 1024);
    assert_eq!(bytes[..2048], *format!("{:1024}{:128}{:896}", "", ": twice 2 * ;", "2 LOAD 3 .").as_bytes());
    folder.run(&["blk", "unpack", "b.blk"]).prints(TEXT);
}

#[test]
fn a_joined_file_goes_on_at_the_next_ten() {
    let folder = Folder::with("a.fs", "( ----- 000 )\na\n( ----- 010 )\nb");
    folder.write("b.fs", "( ----- 000 )\nc\n( ----- 009 )\nd\n");
    folder.run(&["blk", "pack", "a.fs", "b.fs", "b.fs", "-o", "all.blk"]).prints("");
    folder.run(&["blk", "list", "all.blk"]).prints("  0 a\n 10 b\n 20 c\n 29 d\n 30 c\n 39 d\n");
}

#[test]
fn one_block_is_listed_with_line_numbers() {
    let folder = packed();
    assert!(folder.run(&["blk", "list", "b.blk", "1"]).text().starts_with(" 1 : twice 2 * ;\n 2\n 3 2 LOAD 3 .\n 4\n"));
    folder.run(&["blk", "list", "b.blk", "5"]).fails(2, "block 5 is past the end");
}

#[test]
fn the_tools_lose_nothing() {
    let folder = packed();
    folder.run(&["blk", "pack", "b.fs", "-o", "./b.fs"]).fails(2, "would overwrite its own text");
    folder.write("data.blk", [1; 1024]);
    folder.run(&["blk", "unpack", "data.blk"]).fails(2, "block 0 line 1: control character $01").after_printing("");
    folder.write("cut.blk", &folder.read("b.blk")[..1500]);
    folder.run(&["--blocks", "cut.blk", "-e", ""]).fails(2, "truncated");
}

#[test]
fn a_block_that_would_not_pack_again_is_not_unpacked() {
    for (start, cause) in [(&b"\x84"[..], "could not be packed again"), (b"\xef\xbb\xbf1", "byte-order mark")] {
        let folder = Folder::with("b.blk", [start, &[b' '; 1024][start.len()..]].concat());
        folder.run(&["blk", "unpack", "b.blk"]).fails(2, "block 0 line 1").fails(2, cause);
    }
}

#[test]
fn an_error_in_a_block_names_the_block_and_line() {
    let folder = packed();
    for image in COLLAPSE_IMAGES {
        let outcome = folder.run(&["--image", image, "--blocks", "b.blk", "--load", "1-4"]);
        outcome.fails(1, "block 4 line 2: division by zero").after_printing("232");
    }
}

#[test]
fn a_block_past_the_end_can_be_made_but_not_loaded() {
    let folder = packed();
    for image in COLLAPSE_IMAGES {
        folder.run(&["--image", image, "--blocks", "b.blk", "--load", "9"]).fails(1, "past the end");
        folder.run(&["--image", image, "--blocks", "b.blk", "-e", "9 BLK@ BLK( C@ ."]).prints("32");
    }
    folder.run(&["--blocks", "b.blk", "-e", &store('7', 9), "-e", "FLUSH"]).prints("");
    folder.run(&["--blocks", "b.blk", "--load", "5-9", "-e", "."]).prints("7");
    folder.run(&["-e", "1 LOAD"]).fails(1, "there is no block file");
}

#[test]
fn a_write_to_block_text_is_an_error() {
    let folder = packed();
    folder.run(&["--blocks", "b.fs", "-e", &store('x', 1), "-e", "FLUSH"]).fails(1, "block text is read-only");
    assert_eq!(folder.read("b.fs"), TEXT.as_bytes());
}

#[test]
fn leaving_with_a_dirty_buffer_warns() {
    let folder = packed();
    let before = folder.read("b.blk");
    for ending in ["", "BYE"] {
        folder.run(&["--blocks", "b.blk", "-e", &store('x', 2), "-e", ending]).fails(0, "block 2 were not saved");
    }
    assert_eq!(folder.read("b.blk"), before);
}

#[test]
fn only_one_process_writes_at_a_time() {
    let folder = packed();
    let mut writer = folder.spawn(&["--blocks", "b.blk", "--timeout", "60"]);
    writeln!(writer.stdin.as_mut().unwrap(), "{} FLUSH 1 .", store('a', 0)).unwrap();
    writer.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();

    let write = ["--blocks", "b.blk", "-e", &store('b', 0), "-e", "FLUSH"];
    folder.run(&write).fails(1, "another process is writing");
    folder.run(&["blk", "pack", "b.fs", "-o", "b.blk"]).fails(2, "another process is writing");
    folder.run(&["--blocks", "b.blk", "-e", "0 BLK@ BLK( C@ EMIT"]).prints("a");
    finish(writer).prints("");
    folder.run(&write).prints("");
}

#[test]
fn a_kill_leaves_only_whole_blocks() {
    let folder = Folder::with("b.blk", "");
    let churn = ": put 7 AND BLK@ BLK( 1024 ROT FILL BLK!! FLUSH ;  : churn 1 BEGIN 1+ DUP DUP put DUP . AGAIN ; churn";
    for delay in [1, 700, 9000] {
        let mut child = folder.spawn(&["--blocks", "b.blk", "--timeout", "60", "-e", churn]);
        child.stdout.as_mut().unwrap().read_exact(&mut vec![0; delay]).unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
        let bytes = folder.read("b.blk");
        assert!(!bytes.is_empty() && bytes.chunks(1024).all(|block| block == [block[0]; 1024]));
    }
}

#[test]
fn a_write_that_does_not_fit_is_an_error_and_leaves_no_part_behind() {
    let folder = packed();
    let before = folder.read("b.blk");
    // In units of 512 bytes: half of a sixth block fits.
    let line = format!("ulimit -f 11; exec \"$0\" --blocks b.blk -e \"{} FLUSH\"", store('x', 5));
    folder.shell(&line).fails(1, "block 5 could not be read or written: File too large");
    assert_eq!(folder.read("b.blk"), before);
}
