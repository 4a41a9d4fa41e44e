//! Each mistake gets a message that names it.

use crate::command::setups;

/// Types each case at a freshly booted prompt. One run serves them all, since the eager tier is slow to start.
fn assert_all_fail(cases: &[(&str, &str)]) {
    let input: String = cases.iter().map(|(code, _)| format!("{code} .\" went on\"\nBOOT\n")).collect();
    for setup in setups() {
        let console = setup.output(&["--raw"], &input);
        let answers: Vec<_> = console.split_terminator(" ok\r\nBOOT\r\n").collect();
        assert_eq!(answers.len(), cases.len() + 1, "{setup}: {console}");
        for ((code, message), answer) in cases.iter().zip(answers) {
            let answer = answer.lines().last().unwrap();
            assert!(answer.contains(message) && !answer.contains("went on"), "{code} on {setup}: {answer}");
        }
    }
}

#[test]
fn unknown_words() {
    assert_all_fail(&[
        ("1 nope", "nope word not found"),
        (": f 12x ;", "12x word not found"),
        ("' nope", "nope word not found"),
        (": f ~ ;", "there is no anonymous word"),
    ]);
}

#[test]
fn unbalanced_control_structures() {
    assert_all_fail(&[
        (": f IF ;", "IF without THEN"),
        (": f THEN ;", "THEN without IF"),
        ("1 : f ELSE ;", "ELSE without IF"),
        (": f BEGIN ;", "BEGIN without UNTIL"),
        (": f IF AGAIN ;", "AGAIN without BEGIN"),
        (": f IF 1 BEGIN THEN AGAIN ;", "THEN without IF"),
        (": f DO ;", "DO without LOOP"),
        (": f DO IF LOOP THEN ;", "LOOP without DO"),
        (": f DO NEXT ;", "NEXT without BEGIN"),
        (": f CASE 1 OF ENDOF ;", "CASE without ENDCASE"),
        (": f ENDCASE ;", "ENDCASE without CASE"),
        (": f BEGIN LEAVE AGAIN ;", "LEAVE without LOOP or NEXT"),
        ("CODE f BEGIN, 1 i>, THEN,", "THEN, without a forward jump"),
        ("CODE f IFZ, ELSE, ;CODE", "a jump without THEN,"),
    ]);
}

#[test]
fn branches_one_word_too_long() {
    let body = |words| format!("[ {} ALLOT ]", 2 * words);
    assert_all_fail(&[
        (&format!(": f IF {} THEN ;", body(64)), "branch too long"),
        (&format!(": f BEGIN {} AGAIN ;", body(64)), "branch too long"),
        (&format!(": f DO {} LOOP ;", body(64)), "branch too long"),
        (&format!(": f BEGIN {} NEXT ;", body(63)), "branch too long"),
        ("CODE f BEGIN, 127 ALLOT BR JRi,", "br ovfl"),
    ]);
}

#[test]
fn words_out_of_place() {
    assert_all_fail(&[
        ("1 IF", "IF only works inside a definition"),
        (";", "; only works inside a definition"),
        (": f [ : g ; ] ;", "a definition cannot start inside another"),
        ("CODE f 1 i>, : g ;", "a definition cannot start inside another"),
        (": f DOES> ; f", "DOES> without DOER"),
        ("1 CONSTANT c 2 TO c", "c is not a value"),
        (": f [TO] DUP ;", "DUP is not a value"),
        ("1 VALUE v 2 *TO v", "v is not an indirect value"),
        ("FORGET DUP", "DUP is built in"),
        ("WIPE", "no block is selected"),
        ("3 2 LOADR", "the first block is after the last"),
    ]);
}

#[test]
fn running_out_of_room() {
    assert_all_fail(&[
        ("60000 ALLOT", "dictionary full"),
        ("CREATE a 40000 ALLOT CREATE b 40000 ALLOT", "dictionary full"),
        (": f BEGIN 0 , AGAIN ; f", "dictionary full"),
        (": f HERE 200 WORD! CREATE ; f", "name too long"),
    ]);
}

#[test]
fn a_string_holds_255_bytes() {
    let print = |length| format!(": f .\" {}\" ; f", "x".repeat(length));
    for setup in setups() {
        assert_eq!(setup.output(&["-e", &print(255)], "").trim_end(), "x".repeat(255), "{setup}");
        setup.assert_fails(&["-e", &print(256)], "string too long");
    }
}

#[test]
fn faults_while_running() {
    assert_all_fail(&[
        ("1 SWAP", "stack underflow"),
        (": f BEGIN DROP AGAIN ; 1 2 3 f", "stack underflow"),
        (": f BEGIN 1 AGAIN ; f", "stack overflow"),
        (": f f ; f", "return stack overflow"),
        (": f BEGIN R> DROP AGAIN ; f", "return stack underflow"),
        ("1 0 MOD", "division by zero"),
        ("HERE 3 C, EXECUTE", "invalid word type"),
        (": f ABORT\" out of cheese\" ; f", "out of cheese"),
    ]);
}
