//! `words` and `see`.

use forthwith::{Engine, Image, Tier, Vm, inspect};

use crate::support::{COLLAPSE_IMAGES, Folder, IMAGES, run};

/// What each line of a listing says, without its address and bytes.
fn see(image: &str, word: &str, code: &str) -> Vec<String> {
    let outcome = run(&["see", word, "--image", image, "-e", code]);
    assert_eq!(outcome.code, Some(0), "{outcome:?}");
    let text = |line: &str| line.split("  ").filter(|part| !part.is_empty()).skip(2).collect::<Vec<_>>().join(" ");
    outcome
        .text()
        .lines()
        .skip(1)
        .map(|line| text(&line[2..]).split_whitespace().collect::<Vec<_>>().join(" "))
        .collect()
}

#[test]
fn words_lists_the_newest_first_and_keeps_the_programs_output_apart() {
    for image in IMAGES {
        let outcome = run(&["words", "--image", image, "-e", ": ONE ; : TWO ; 7 ."]);
        assert!(outcome.text().starts_with("TWO\nONE\n") && outcome.text().contains("\nDUP\n"), "{outcome:?}");
        assert_eq!(outcome.stderr.trim(), "7");
    }
}

#[test]
fn words_as_json_gives_the_address_that_tick_does() {
    let folder = Folder::with("now.fs", ": NOW ; IMMEDIATE");
    let words: serde_json::Value = serde_json::from_slice(&folder.run(&["words", "--json", "now.fs"]).stdout).unwrap();
    assert_eq!((&words[0]["name"], &words[0]["immediate"]), (&"NOW".into(), &true.into()));
    folder.run(&["now.fs", "-e", "' NOW ."]).prints(&words[0]["address"].to_string());
}

#[test]
fn a_thread_shows_its_names_literals_and_strings() {
    for image in COLLAPSE_IMAGES {
        let expected = ["colon", "(n) 300 \\ $12c", "(b) 7", "+", "(s) \"a b\"", "STYPE", "EXIT"];
        assert_eq!(see(image, "t", ": t 300 7 + .\" a b\" ;"), expected);
    }
    let listing = see("dtc816", "t", ": t 7 -1 .\" a b\" ;").join(" | ");
    assert!(listing.contains("nest | 7 | (LIT) 4294967295") && listing.contains("| \"a b\" |"), "{listing}");
    assert!(listing.ends_with("TYPE | EXIT"), "{listing}");
}

#[test]
fn branches_point_at_marked_lines() {
    for image in IMAGES {
        let listing = run(&["see", "t", "--image", image, "-e", ": t BEGIN DUP IF 1- THEN DUP UNTIL ;"]).text();
        let targets: Vec<_> = listing.lines().filter_map(|line| line.strip_prefix("> ")?.split(' ').next()).collect();
        assert!(targets.len() >= 2, "{listing}");
        assert!(targets.iter().all(|target| listing.matches(target).count() >= 2), "{listing}");
    }
}

#[test]
fn code_is_disassembled_and_calls_are_named() {
    assert_eq!(see("cos", "DUP", ""), ["native dup"]);
    assert!(see("cos-z80", "DUP", "").contains(&"push hl".into()));
    let listing = see("stc816", "t", ": t 4660 . ;");
    assert!(listing.contains(&"ldy #$1234".into()), "{listing:?}");
    assert!(listing.iter().any(|line| line.starts_with("jsr $") && line.ends_with("\\ .")), "{listing:?}");
}

#[test]
fn data_is_not_taken_for_code() {
    for image in IMAGES {
        let listing = see(image, "pair", "CREATE pair 5 , 6 ,");
        assert_eq!(listing[listing.len() - 2..], ["data 5", "data 6"], "{image}");
    }
}

#[test]
fn a_word_is_found_by_an_odd_name_or_by_its_address() {
    assert!(run(&["see", "-ROT", "--image", "dtc816"]).text().starts_with("-ROT\n"));
    let address = format!("${}", run(&["-e", "' DUP .X"]).text());
    assert!(run(&["see", &address]).text().starts_with("DUP\n"));
    run(&["see", "dup"]).fails(2, "there is no word dup (did you mean DUP?)");
    run(&["see", "t", "-e", ": t nonsense ;"]).fails(1, "-e:1: nonsense word not found");
}

#[test]
fn a_portable_word_is_compiled_without_running() {
    let text = run(&["see", "t", "--ir", "--asm", "-e", ": t 12345 * 1 0 PC! ;"]).text();
    let (ir, host) = text.split_once("Cranelift IR of t:").unwrap().1.split_once("Host code of t:").unwrap();
    assert!(ir.contains("compiled without a run") && ir.contains("imul"), "{text}");
    assert!(host.contains("ret"), "{text}");

    let size = |after: &str| {
        run(&["see", "t", "--ir", "--tier", "eager", "-e", ": t DUP + ;", "-e", after]).text().lines().count()
    };
    assert_eq!(size(""), size("1 t"));
}

#[test]
fn a_boards_word_is_compiled_once_it_has_run() {
    let define = ": t 0 20000 0 DO I + LOOP DROP ;";
    for image in &IMAGES[1..] {
        run(&["see", "t", "--ir", "--image", image, "-e", define]).fails(2, "run the word in a loop");
        let outcome = run(&["see", "t", "--ir", "--image", image, "-e", define, "-e", "t t t t t t t t"]);
        assert!(outcome.text().contains("as the run compiled it\nfunction"), "{outcome:?}");
    }
}

#[test]
fn a_damaged_dictionary_is_read_to_an_end() {
    let mut random = fastrand::Rng::with_seed(9);
    for image in IMAGES {
        let mut vm = Vm::new(&Engine::new(Tier::Interp), &Image::builtin(image).unwrap()).unwrap();
        let (words, whole) = (vm.words().unwrap(), vm.snapshot().unwrap());
        for _ in 0..150 {
            vm.restore(&whole).unwrap();
            let start = words[random.usize(..words.len())].address;
            let noise: Vec<_> = std::iter::repeat_with(|| random.u8(..)).take(40).collect();
            vm.write_memory(start - 8 * u32::from(random.bool()), &noise).unwrap();
            let listing = inspect::see(&vm, &format!("${start:x}")).unwrap();
            assert!(listing.lines().count() > 1 && !listing.contains(|c: char| c.is_control() && c != '\n'));
        }
    }
}
