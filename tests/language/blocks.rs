//! The block words, on a packed file.

use std::fs;

use tempfile::NamedTempFile;

use crate::command::setups;

const LINE: usize = 64;
const BLOCK: usize = 16 * LINE;

fn pack(blocks: &[&str]) -> String {
    let pad_lines = |block: &str| block.lines().map(|line| format!("{line:LINE$}")).collect::<String>();
    blocks.iter().map(|block| format!("{:BLOCK$}", pad_lines(block))).collect()
}

fn packed_file(blocks: &[&str]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, pack(blocks)).unwrap();
    file
}

fn arguments<'a>(file: &'a NamedTempFile, code: &'a str) -> [&'a str; 4] {
    ["--blocks", file.path().to_str().unwrap(), "-e", code]
}

/// Runs `code` on the blocks `before`, and checks what it prints and the blocks that it leaves.
fn check(before: &[&str], code: &str, printed: &str, after: &[&str]) {
    for setup in setups() {
        let file = packed_file(before);
        assert_eq!(setup.output(&arguments(&file, code), "").trim_end(), printed.trim_end(), "{code} on {setup}");
        assert_eq!(fs::read_to_string(&file).unwrap(), pack(after), "{code} on {setup}");
    }
}

fn assert_prints(blocks: &[&str], code: &str, printed: &str) {
    check(blocks, code, printed, blocks);
}

#[test]
fn loads_nest_and_resume_in_mid_line() {
    let blocks = ["1 . 1 LOAD 5 .\n6 .", ": inner 2 LOAD ;\n2 . inner 4 . BLK> .", "3 ."];
    assert_prints(&blocks, "0 . 0 LOAD 7 .", "012341567");
}

#[test]
fn a_range_loads_in_order_and_a_block_can_end_early() {
    assert_prints(&["1 . \\S 8 .\n9 .", "2 . \\ 8 .\n3 .", "4 ."], "0 2 LOADR 1 1 LOADR", "123423");
}

#[test]
fn a_block_is_read_to_its_last_character() {
    let block = format!("{:>LINE$}\n2{}{:>LINE$}", "1", "\n".repeat(14), "+ .");
    assert_prints(&[&block], "0 LOAD 4 .", "34");
}

#[test]
fn a_loading_block_can_use_the_buffer() {
    assert_prints(&["1 BLK@\nBLK( 4 STYPE", "data"], "0 LOAD", "data");
}

#[test]
fn list_and_index_show_text() {
    let blank_lines: String = (3..=16).map(|number| format!("{number:2} \n")).collect();
    let printed = format!(" 1 title\n 2   body\n{blank_lines}0 title\n1 other\n");
    assert_prints(&["title\n  body", "other"], "0 LIST 0 1 INDEX", &printed);
}

#[test]
fn only_a_buffer_marked_as_changed_is_written() {
    let code = "0 BLK@ 'x' BLK( C! 1 BLK@ 'y' BLK( C! BLK!! BLKDTY @ . 2 BLK@ BLKDTY @ . WIPE FLUSH BLK> .";
    check(&["aa", "bb", "cc"], code, "10-1", &["aa", "yb", ""]);
}

#[test]
fn copy_takes_changes_that_are_still_in_the_buffer() {
    check(&["aa", "bb"], "0 BLK@ 'x' BLK( C! BLK!! 0 1 COPY BLK) BLK( - .", "1024", &["xa", "xa"]);
}

#[test]
fn nothing_can_stay_open_at_the_end_of_a_block() {
    let file = packed_file(&[": open 1", "( open", ".\" open"]);
    for setup in setups() {
        for code in ["0 LOAD", "1 LOAD", "2 LOAD"] {
            setup.assert_fails(&arguments(&file, code), "the block ends inside a definition, string or comment");
        }
    }
}
