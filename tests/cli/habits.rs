//! What people expect of any command: the order of options, pipes, and the files that it replaces.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};

use crate::support::{Folder, run};

#[test]
fn options_may_come_before_the_command() {
    let folder = Folder::with("p.fs", "1 .");
    folder.run(&["--image", "ans", "--tier=interp", "run", "p.fs"]).prints("1 ");
    folder.run(&["-j", "1", "--stats", "batch", "p.fs"]).fails(0, "1 ok");
    folder.run(&["-e", "words"]).fails(1, "words word not found");
    folder.run(&["--image", "ans", "--script", "p.fs", "run"]).prints("1 ");
    folder.write("stage", "2 .");
    folder.run(&["--image", "ans", "stage"]).prints("2 ");
}

#[test]
fn load_and_prelude_may_be_repeated() {
    let folder = Folder::with("b.fs", "( ----- 001 )\n1 .\n( ----- 002 )\n2 .\n( ----- 003 )\n3 .\n");
    folder.run(&["--blocks", "b.fs", "--load", "3", "--load", "1-2"]).prints("312");
    folder.write("one.fs", ": a 4 ;");
    folder.write("two.fs", ": b a 1+ ;");
    let outcome =
        folder.pipe(r#"{"code": "b", "expect_stack": [5]}"#, &["batch", "--prelude", "one.fs", "--prelude", "two.fs"]);
    outcome.fails(0, "1 ok");
}

#[test]
fn a_new_block_file_is_blank_and_replaces_nothing() {
    let folder = Folder::new();
    folder.run(&["blk", "new", "b.blk", "2"]).prints("");
    assert_eq!(folder.read("b.blk"), [b' '; 2048]);
    folder.run(&["blk", "new", "b.blk"]).fails(2, "exists already");
    folder.run(&["--blocks", "missing.blk", "-e", ""]).fails(2, "forthwith blk new");
}

#[test]
fn the_block_tools_and_stage_work_as_upstreams_do() {
    let text = "( ----- 001 )\n0 VALUE ORG HERE TO ORG 65 C,\n";
    let folder = Folder::with("b.fs", text);
    folder.shell("cat b.fs | $0 blk pack | tee blkfs | $0 blk unpack -").prints(text);
    folder.shell("$0 blk unpack < blkfs").prints(text);
    folder.shell("cat blkfs | $0 blk list -").prints("  1 0 VALUE ORG HERE TO ORG 65 C,\n");
    folder.shell("echo 1 LOAD | $0 stage --blocks other blkfs 2>/dev/null").prints("A");
}

#[test]
fn a_file_that_is_replaced_keeps_its_mode_its_owner_and_the_links_to_it() {
    let folder = Folder::with("b.fs", "( ----- 000 )\n");
    symlink("real", folder.path("link")).unwrap();
    folder.run(&["blk", "pack", "b.fs", "-o", "link"]).prints("");
    // Only root can give a file away.
    _ = chown(folder.path("real"), Some(1234), Some(4321));
    fs::set_permissions(folder.path("real"), Permissions::from_mode(0o664)).unwrap();
    let attributes = || folder.path("real").metadata().map(|it| (it.mode(), it.uid(), it.gid())).unwrap();
    let before = attributes();
    folder.shell("umask 077; $0 --save link -e 1").prints("");
    folder.run(&["--image", "real", "-e", "."]).prints("1");
    assert_eq!((attributes(), folder.path("link").is_symlink()), (before, true));

    folder.shell("ulimit -f 1; $0 blk pack b.fs -o link").fails(2, "File too large");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 3);
}

#[test]
fn names_reach_the_terminal_without_control_codes() {
    let name = "a\x1b]0;title\x07\u{9b}.fs";
    let folder = Folder::with(name, "nonsense");
    let option = format!("--{name}");
    let outcomes = [folder.run(&[name]), folder.run(&["--machine", name]), run(&[name]), run(&[&option])];
    for outcome in outcomes {
        let is_plain = !outcome.stderr.contains(|it: char| it.is_control() && it != '\n');
        assert!(outcome.code != Some(0) && is_plain && outcome.stderr.contains(".fs"), "{outcome:?}");
    }
}
