//! The console byte for byte: prompts, echo, line editing, and what is left after an error.

use crate::command::setups;

/// Each step is what is typed and what comes back before the next prompt, with `\n` for CR LF.
fn assert_dialogue(steps: &[(&str, &str)]) {
    let input: String = steps.iter().map(|(typed, _)| *typed).collect();
    let replies: String = steps.iter().map(|(_, reply)| format!("{reply} ok\n")).collect();
    let expected = format!("Collapse OS ok\n{replies}BYE\n").replace('\n', "\r\n");
    for setup in setups() {
        assert_eq!(setup.output(&["--raw"], &format!("{input}BYE\n")), expected, "{setup}");
    }
}

/// For lines that are echoed as they are typed.
fn assert_answers(steps: &[(&str, &str)]) {
    let steps: Vec<_> = steps.iter().map(|(line, answer)| (format!("{line}\n"), format!("{line}\n{answer}"))).collect();
    assert_dialogue(&steps.iter().map(|(typed, reply)| (typed.as_str(), reply.as_str())).collect::<Vec<_>>());
}

#[test]
fn a_line_is_echoed_and_can_be_edited() {
    assert_dialogue(&[
        ("2 3 + .\r", "2 3 + .\n5"),
        ("\n", "\n"),
        ("\x0819\x088\x7f7 .\n", "19\x08 \x088\x08 \x087 .\n17"),
        ("4\t.\n", "4.\n4"),
        ("KEY .\nA", "KEY .\n65"),
    ]);
}

#[test]
fn a_full_line_runs_by_itself_and_a_string_continues_past_it() {
    let (sum, start) = (format!("{:>64}", "1 2 + ."), format!("{:>64}", ".\" un"));
    assert_dialogue(&[(&sum, &format!("{sum}\n3")), (&start, &format!("{start}\n")), ("cut\"\n", "cut\"\nuncut")]);
}

#[test]
fn abort_empties_the_stack_and_quit_keeps_it() {
    assert_answers(&[
        ("1 2 QUIT 3", ""),
        ("SCNT .", "4"),
        ("oops 3", "oops word not found"),
        ("SCNT . DROP", "0stack underflow"),
    ]);
}

#[test]
fn a_failed_definition_leaves_nothing_behind() {
    assert_answers(&[
        (": f 1 ; 0 VALUE before HERE TO before", ""),
        (": f IF", ""),
        ("oops", "oops word not found"),
        ("f . HERE before - .", "10"),
        (":~ oops", "oops word not found"),
        ("~", "there is no anonymous word"),
        ("VALUE v", "stack underflow"),
        (": g 2 ; g . '? v .", "20"),
    ]);
}

#[test]
fn boot_forgets_everything() {
    assert_answers(&[(": f ; 1 2 BOOT", "Collapse OS"), ("'? f . SCNT .", "00")]);
}

#[test]
fn dump_shows_whole_rows() {
    let rows = ":00 4869 2074 6865 7265 Hi there\n:08 007f 0000 0000 0000 ........\n";
    assert_answers(&[
        ("$8000 'HERE ! ,\" Hi there\" $7f00 , 6 ALLOT0", ""),
        ("9 $8000 DUMP", rows),
        ("0 $8000 DUMP", ""),
    ]);
}
