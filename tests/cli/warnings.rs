//! The slips that `cos` warns of.

use crate::support::{COLLAPSE_IMAGES, Folder, in_all_tiers, run};

const COMMENT: &str = ": inc ( n -- n+1) 1+ ;\n: dbl ( n -- 2n ) 2 * ;\n10 inc .\n";
const TO: &str = "5 VALUE v  6 VALUE w\n: set 7 TO v ;\nset w v . w .\n";

#[test]
fn a_slip_gets_a_warning_and_runs_as_before() {
    let cases = [
        (COMMENT, "20", ":1: warning: n+1) does not end the comment: its ) needs a blank on each side\n"),
        (TO, "57", ":2: warning: TO reads a name when it runs, so this does not set v: write [TO] v\n"),
    ];
    for (source, output, warning) in cases {
        let folder = Folder::with("p.fs", source);
        for setup in in_all_tiers(&COLLAPSE_IMAGES) {
            let outcome = folder.run_on(setup, &["p.fs"]);
            assert_eq!((outcome.code, &*outcome.text(), outcome.stderr), (Some(0), output, format!("p.fs{warning}")));
        }
        folder.pipe(source, &[]).fails(0, warning);
        folder.pipe("", &["batch", "--prelude", "p.fs"]).fails(0, warning);
        let result = folder.run(&["batch", "p.fs"]).text();
        assert!(result.contains(&format!("\"warnings\":[\"p.fs{}\"]", warning.trim_end())), "{result}");
        folder.write("b.fs", format!("( ----- 003 )\n{source}"));
        folder.run(&["--blocks", "b.fs", "--load", "3"]).fails(0, &format!("block 3 line {}", &warning[1..]));
    }
}

#[test]
fn a_slip_is_reported_before_the_error_that_it_causes() {
    run(&["-e", "5 VALUE v : set 7 TO v ; set"]).fails(1, "write [TO] v\n-e:1: the input ends inside");
    Folder::new().pipe("5 VALUE v\n: set\n7 TO v ;\n", &[]).fails(0, "<stdin>:3: warning: TO reads");
}

#[test]
fn what_may_well_be_meant_gets_none() {
    run(&["-e", "5 VALUE v : put TO NOOP ; : set ( f(x) -- ) [TO] v ; 8 put v v . 9 TO v v ."]).prints("89");
    run(&["-e", ": TO [COMPILE] [TO] ; IMMEDIATE 5 VALUE v : set TO v ; 8 set v ."]).prints("8");
    run(&["--image", "dtc816", "-e", "5 VALUE v : set ( n--) TO v ; 8 set v ."]).prints("8 ");
}
