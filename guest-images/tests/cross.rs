//! The cross-compiler's output and its errors, on small sources.

#[path = "../cross/mod.rs"]
mod cross;

use std::fs;

/// Enough of a kernel to compile against: `EXIT` at 7, `(?br)` at 17 and `(b)` at 25. It is one line long.
const KERNEL: &str = "0 EQU type-native 1 EQU type-colon 0 NATIVE EXIT 2 NATIVE (?br) 4 NATIVE (b)\n";
const KERNEL_SIZE: usize = 27;

/// What `source` adds to the kernel, or the error from the file's name on.
fn compile(source: &str) -> Result<Vec<u8>, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("top.fs");
    fs::write(&path, format!("{KERNEL}{source}")).unwrap();
    fs::write(folder.path().join("part.fs"), "\\ included\nmissing").unwrap();
    match cross::cos::compile(&path) {
        Ok(image) => Ok(image[KERNEL_SIZE..].to_vec()),
        Err(error) => Err(error.to_string()[folder.path().as_os_str().len() + 1..].into()),
    }
}

#[test]
fn a_definition_is_an_entry_and_a_thread() {
    let entry = [b'f', 25, 0, 0x81, 1];
    let thread = [17, 0, 4, 25, 0, b'x', 7, 0];
    assert_eq!(compile(": f ( f -- c ) IF 'x' THEN ; IMMEDIATE").unwrap(), [&entry[..], &thread].concat());
}

#[test]
fn z80_instructions_have_their_documented_bytes() {
    let cases: &[(&str, &[u8])] = &[
        ("ld a,(hl) | ld (de),a | ld c,5", &[0x7e, 0x12, 0x0e, 5]),
        ("ld hl,($1234) | ld de,($1234)", &[0x2a, 0x34, 0x12, 0xed, 0x5b, 0x34, 0x12]),
        ("ld (ix-2),e | ld (ix+1),9 | rl (ix+3)", &[0xdd, 0x73, 0xfe, 0xdd, 0x36, 1, 9, 0xdd, 0xcb, 3, 0x16]),
        ("sbc hl,bc | cp 9 - 4 + 1 | push af", &[0xed, 0x42, 0xfe, 6, 0xf5]),
        (".top: jr c,.end | djnz .top\n.end: jp nz,.top", &[0x38, 2, 0x10, 0xfc, 0xc2, 27, 0]),
        ("twice inc b", &[0x04, 0x04]),
        ("text no way", b"\x06no way"),
    ];
    for (code, bytes) in cases {
        let source = format!("MACRO twice\n# | #\nEND-CODE\nASSEMBLE\n{code}\nEND-CODE");
        assert_eq!(compile(&source).unwrap(), *bytes, "{code}");
    }
}

#[test]
fn errors_give_file_and_line() {
    let long_branch = format!(": f IF {} THEN ;", "EXIT ".repeat(64));
    let cases = [
        (": f\n  typo ;", "top.fs:3: typo is not defined"),
        (": f IF ;", "top.fs:2: IF is never closed"),
        (": f BEGIN THEN ;", "top.fs:2: THEN without IF"),
        (": f ; : f ;", "top.fs:2: f is defined twice"),
        (": f ; IMMEDIATE : g f ;", "top.fs:2: f is immediate, and cannot run while cross-compiling"),
        (": f\n\n", "top.fs:2: the file ends inside a definition"),
        ("( open", "top.fs:2: the file ends inside a comment"),
        ("EQU x", "top.fs:2: a number is missing"),
        ("5", "top.fs:2: 5 is left on the stack"),
        ("1 $4000 !", "top.fs:2: $4000 is outside the image"),
        ("$ffff ALLOT", "top.fs:2: the image outgrows 64 KiB"),
        (&long_branch, "top.fs:2: a branch of 129 bytes is too long"),
        ("INCLUDE part.fs", "part.fs:2: missing is not defined"),
        ("CODE f\nld bc,de\nEND-CODE", "top.fs:3: `ld bc,de` is not an instruction"),
        ("CODE f\njr .lost\nnop\nEND-CODE", "top.fs:3: .lost is not defined"),
        ("CODE f\nld a,256\nEND-CODE", "top.fs:3: 256 does not fit a byte"),
    ];
    for (source, message) in cases {
        assert_eq!(compile(source).unwrap_err(), message);
    }
}

/// The image that `source` makes for the 65C816, or the error after the file's name.
fn compile_ans(source: &str) -> Result<Vec<u8>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, source).unwrap();
    cross::ans::compile(file.path()).map_err(|error| error.to_string()[file.path().as_os_str().len()..].into())
}

#[test]
fn w65c816_instructions_have_their_documented_bytes() {
    let cases: &[(&str, &[u8])] = &[
        ("lda 1 | lda $100 | lda $10000,x | lda 1,y", &[0xa5, 1, 0xad, 0, 1, 0xbf, 0, 0, 1, 0xb9, 1, 0]),
        ("sta [4],y | sta (3,s),y | jmp (4,x)", &[0x97, 4, 0x93, 3, 0x7c, 4, 0]),
        ("lda #1 | sep #$20 | lda #^$20000 | ldx #3", &[0xa9, 1, 0, 0xe2, 0x20, 0xa9, 2, 0xa2, 3, 0]),
        (".top: beq .end | brl .top\n.end: jsr .end + 1", &[0xf0, 3, 0x82, 0xfb, 0xff, 0x20, 6, 0]),
    ];
    for (line, bytes) in cases {
        assert_eq!(compile_ans(&format!("ASSEMBLE\n{line}\nEND-CODE")).unwrap(), *bytes, "{line}");
    }
}

#[test]
fn mistakes_in_an_ans_source_are_refused() {
    for (source, error) in [
        ("ASSEMBLE\nstx 1,x\nEND-CODE", ":2: stx is no instruction, or has no such addressing mode"),
        (": a late ;\n1 CONSTANT late", ":2: late must be defined before it is used"),
        (": a IF ;", ":1: a control structure is never closed"),
        (": a ;", ":1: do-colon is not defined"),
    ] {
        assert_eq!(compile_ans(&format!("32 CONSTANT protected-bit {source}")), Err(error.into()));
    }
}

#[test]
fn a_mistake_in_the_source_for_vm64_is_named() {
    for (source, problem) in [
        (": f IF ;", "IF is never closed"),
        (": f 0 IF {: a :} THEN ;", "locals cannot be declared inside a control structure"),
        (": f {: a :} 1 TO b ;", "b is not a local"),
        (": f later ;  1 CONSTANT later", "later must be defined before it is used"),
        (": f ;  : f ;", "f is defined twice"),
        (
            "$1000 RAM  : f ;  DEFAULTS : f POSTPONE ; nonsense ; IMMEDIATE END-DEFAULTS",
            "the image runs into its buffers",
        ),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("top.fs");
        fs::write(&path, format!("INSTRUCTIONS {source}")).unwrap();
        let error = cross::vm64::compile(&path).unwrap_err().to_string();
        assert!(error.ends_with(&format!("top.fs:1: {problem}")), "{source}: {error}");
    }
}
