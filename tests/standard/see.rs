//! `SEE` gives source that compiles to the same again.

use crate::support::run;
use crate::{output, vm};

#[test]
fn a_definition_comes_back_as_it_was_written() {
    let mut vm = vm();
    output(&mut vm, "VARIABLE v  1 VALUE n  DEFER d  : maker CREATE DOES> @ ;  maker m");
    for source in [
        ": f DUP 0< IF NEGATE ELSE 1+ THEN 300 -70000 1.5e0 ;",
        ": f BEGIN DUP WHILE 1- REPEAT BEGIN v @ UNTIL BEGIN IF EXIT THEN AGAIN ;",
        ": f 9 0 DO 5 I ?DO J IF LEAVE THEN 2 +LOOP LOOP ;",
        ": f n 1+ TO n d m ['] v BASE RECURSE ; IMMEDIATE",
        ": f S\" text\" TYPE S\\\" a\\n\" [: 1 IF EXIT THEN ;] EXECUTE ;",
        ": f CREATE , DOES> @ ;",
        "5 CONSTANT f",
        "-1 VALUE f",
        "1 2 2VALUE f",
        "2.5e0 FCONSTANT f",
        "SYNONYM f DUP",
    ] {
        let seen = output(&mut vm, &format!("{source} SEE f"));
        assert_eq!(seen.split_whitespace().collect::<Vec<_>>().join(" "), source);
    }
}

#[test]
fn the_command_shows_the_same_with_indentation() {
    let outcome = run(&["see", "--image", "ans", "f", "-e", ": f {: a :} a IF 1 THEN ;"]);
    outcome.prints(": f\n  >local local@ 0 IF\n    1\n  THEN\n  drop-locals 1 ;\n");
}

#[test]
fn words_of_the_system_can_be_seen() {
    let mut vm = vm();
    for word in vm.words().unwrap().into_iter().step_by(5) {
        let seen = output(&mut vm, &format!("SEE {}", word.name));
        assert!(seen.contains(&word.name) && !seen.contains("invalid"), "{seen}");
    }
}
