//! Sources and block text, saved as people save them.

use crate::support::{COLLAPSE_IMAGES, Folder, run};

const PROGRAM: &str = "\\ Déjà vu: the naïve way, and its “proof”\n\
: sum ( n -- Σ )\n  0 SWAP 1+ 1 DO\n    I + LOOP ;\n\
( exactly sixty-four characters é, in any encoding )  10 sum . 1\n\
: show .\" , and \" . NL> ;  show\n";
const OUTPUT: &str = "55, and 1\n";

fn forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        ("plain", text.into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("byte-order mark", format!("\u{feff}{text}").into()),
        ("UTF-16LE", utf16(&windows, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&windows, u16::to_be_bytes)),
        ("unmarked UTF-16", utf16(text, u16::to_le_bytes)),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(&text.replace('Σ', "S")).0.into()),
        ("tabs", text.replace("  ", "\t").replace("0 SWAP", "0\tSWAP").into()),
        ("no final newline", text.trim_end().into()),
        ("trailing blanks", text.replace('\n', &format!(" \t{}\n", " ".repeat(70))).into()),
        ("blank lines at the end", format!("{text}{}", "\n".repeat(20)).into()),
        ("DOS end mark", format!("{text}\x1a").into()),
    ]
}

#[test]
fn every_form_of_a_source_gives_the_same_result() {
    assert_eq!(PROGRAM.lines().nth(4).unwrap().chars().count(), 64);
    for (form, bytes) in forms(PROGRAM) {
        println!("{form}");
        let folder = Folder::with("p.fs", &bytes);
        folder.run(&["p.fs"]).prints(OUTPUT);
        folder.pipe(&bytes, &[]).prints(OUTPUT);
    }
}

#[test]
fn every_form_of_block_text_gives_the_same_result() {
    for (form, bytes) in forms(&format!("( ----- 002 )\n{PROGRAM}")) {
        println!("{form}");
        let folder = Folder::with("b.fs", &bytes);
        folder.run(&["--blocks", "b.fs", "--load", "2"]).prints(OUTPUT);
        folder.run(&["blk", "pack", "b.fs", "-o", "b.blk"]).prints("");
        folder.run(&["--blocks", "b.blk", "--load", "2"]).prints(OUTPUT);
    }
}

#[test]
fn lines_may_have_any_length() {
    let text = "x".repeat(100) + &" some  words".repeat(10);
    let source =
        format!(": long .\" {text}\" ;  0 {} . long \\ {}\n", "1+ ( and on ) ".repeat(500), "no code ".repeat(50));
    for image in COLLAPSE_IMAGES {
        run(&["--image", image, "-e", &source]).prints(&format!("500{text}"));
    }
}

#[test]
fn a_source_that_cannot_work_is_refused_with_its_line_and_cause() {
    let long_word = format!("1 .\n{}", "w".repeat(65));
    let cases: [(&[u8], &str); 6] = [
        ("1 .\n: a .” hello” ;".as_bytes(), "p.fs:2: typographic quote ”"),
        ("1 .\n: a .\" hello” ;".as_bytes(), "p.fs:2: typographic quote ”"),
        (b"1 .\n\x91a\x92 EMIT", "p.fs:2: typographic quote ‘"),
        ("1\u{a0}.".as_bytes(), "p.fs:1: no-break space"),
        (b"\x7fELF\x02\x01\x01\0\0\0", "p.fs:1: control character $7f"),
        (long_word.as_bytes(), "p.fs:2: a word of 65 characters"),
    ];
    for (source, message) in cases {
        Folder::with("p.fs", source).run(&["p.fs"]).fails(2, message);
    }
    run(&["-e", ".\" it’s “fine” here\""]).prints("it’s “fine” here");
}

#[test]
fn block_text_that_cannot_work_is_refused_with_its_line_and_cause() {
    let cases = [
        (format!("( ----- 000 )\nok\n{}\n", "x".repeat(65)), "b.fs:3: the line is too long: it has 65 columns"),
        (format!("( ----- 000 )\n.\" {}é\"\n", "x".repeat(59)), "b.fs:2: the line is too long: it takes 65 bytes"),
        (format!("( ----- 007 )\n{}", "x\n".repeat(17)), "b.fs:18: block 7 has more than 16 lines"),
        ("( ----- 005 )\n( ----- 003 )\n".into(), "b.fs:2: block 3 comes after block 5"),
        ("( ----- 005 )\n( ----- 005 )\n".into(), "b.fs:2: block 5 comes after block 5"),
        ("( ----- 65536 )\n".into(), "b.fs:1: the block number is too large"),
        ("\n1 2 +\n".into(), "b.fs:2: expected a block marker"),
        ("( ----- 001 )\n.“ hello”\n".into(), "b.fs:2: typographic quote"),
    ];
    for (text, message) in cases {
        let folder = Folder::with("b.fs", text);
        folder.run(&["--blocks", "b.fs", "-e", ""]).fails(2, message);
        folder.run(&["blk", "pack", "b.fs", "-o", "b.blk"]).fails(2, message);
        assert!(!folder.path("b.blk").exists());
    }
}

#[test]
fn a_file_past_its_limit_is_refused_unread() {
    let folder = Folder::new();
    std::fs::File::create(folder.path("huge.x")).unwrap().set_len(1 << 32).unwrap();
    for option in [&[][..], &["--blocks"], &["--image"]] {
        folder.run(&[option, &["huge.x"]].concat()).fails(2, "is too large: the limit is 64 MiB");
    }
}

#[test]
fn a_marker_that_is_not_quite_one_never_joins_two_blocks() {
    let load = |line: &str| {
        let folder = Folder::with("b.fs", format!("( ----- 001 )\n1 .\n{line}\n2 .\n"));
        folder.run(&["--blocks", "b.fs", "--load", "1"])
    };
    load(" ( ----- 002 )").prints("1");
    let misspelt =
        ["( ---- 2 )", "( ——- 002 )", "( -- 002 )", "\\ ----- 002", "\\ ( ----- 002 )", "( ----- 002 ) \\ title"];
    for line in misspelt {
        load(line).fails(2, "b.fs:3: this looks like a block marker");
    }
    for comment in ["( -- 0 )", "( -- 100 )", "\\ --- 100 items ---", "\\ ----- 1 -----", "( ----- )"] {
        load(comment).prints("12");
    }
}

#[test]
fn each_kind_of_block_file_is_told_by_its_content() {
    let folder = Folder::with("b.fs", format!("{:\n<2048}", "\\ My program\n( ----- 001 )\n1 ."));
    folder.run(&["--blocks", "b.fs", "--load", "1"]).prints("1");
    folder.write("b.blk", format!("{:64}{:960}", "\\ demo", "1 ."));
    folder.run(&["b.blk"]).fails(2, "b.blk: this is a block file");
    folder.shell("$0 < b.blk").fails(2, "this is a block file");
}

#[test]
fn a_no_break_space_does_not_keep_a_comment_from_opening_or_closing() {
    let text = "1 . ( a\u{a0}b\u{a0}) 2 . (\u{a0}c )\u{a0}3 . \\\u{a0}d\n.\" (\u{a0})\"";
    run(&["-e", text]).prints("123(\u{a0})");
    Folder::with("b.fs", format!("( ----- 001 )\n{text}"))
        .run(&["--blocks", "b.fs", "--load", "1"])
        .prints("123(\u{a0})");
}

#[test]
fn a_word_that_reads_its_line_gets_the_blanks_at_the_end() {
    run(&["-e", ": rest BEGIN IN<? ?DUP WHILE EMIT REPEAT '|' EMIT ;", "-e", "rest a b "]).prints("a b |");
}
