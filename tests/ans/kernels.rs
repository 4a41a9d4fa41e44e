//! What the two threading models do not share.

use crate::check;

#[test]
fn dtc816_lays_down_headers_and_threads() {
    check(
        "dtc816",
        r#"
        HERE CONSTANT before  S" before" FIND-NAME CONSTANT older  : Sq DUP 7 70000 ; IMMEDIATE
        S" sq" FIND-NAME CONSTANT header
        T{ 1 CELLS  header @ @  header 4 + C@  header 5 + C@  header 7 + -> 4 older $82 'S' ' sq }T
        T{ ' sq C@  ' sq 1+ C@  ' DUP C@  ' IF C@  ' >R C@ -> $80 $22 $20 $b0 $60 }T
        : slot 4 * ['] sq + 5 + @ ;
        T{ 0 slot 1 slot 2 slot 3 slot 4 slot -> ' DUP 7 ' (LIT) 70000 ' EXIT }T
        "#,
    );
}

#[test]
fn dtc816_runs_on_from_bank_to_bank() {
    check(
        "dtc816",
        r#"
        : near-edge ( u -- ) HERE $100 + $ffff OR 1+ SWAP - HERE - ALLOT ;
        : try ( u -- n ) near-edge S" : w 1 2 3 + + ; : d CREATE , DOES> @ ; w d k k" EVALUATE ;
        : try-all TRUE 90 0 DO I try 6 = AND LOOP ;
        T{ try-all -> TRUE }T
        2 near-edge HERE $12345678 , CONSTANT astride
        T{ astride @ astride 2 + C@ -> $12345678 $34 }T
        200000 BUFFER: big
        T{ big 200000 1 FILL  big 70000 + 100 2 FILL  big big 99999 + 100001 MOVE -> }T
        T{ big 169998 + C@  big 169999 + C@  big 170099 + C@  big 199999 + C@ -> 1 2 1 1 }T
        "#,
    );
}

#[test]
fn stc816_copies_code_below_its_limit() {
    check(
        "stc816",
        r#"
        : code ( "name" -- address u ) PARSE-NAME FIND-NAME 4 + 2@ TUCK - ;
        : short NIP ;  : shorter short ;
        T{ 1 CELLS NC-LIMIT @  code short S\" \xe8\xe8" COMPARE  code shorter NIP -> 2 20 0 2 }T
        : called NIP ; NEVER-COMPILE  : caller called ;
        T{ code caller SWAP DUP C@ SWAP 1+ @ -> 3 $20 ' called }T
        2 NC-LIMIT !  : frugal NIP ;  : still 3 0 DO I >R R> I 1 = IF UNLOOP EXIT THEN LOOP ;
        T{ code frugal NIP  still -> 3 0 1 }T

        \ No limit makes the compiler copy a word that needs its call.
        1000 NC-LIMIT !
        5 CONSTANT k  : leaves EXIT ;  : skips R> DROP ;  : skipped skips 1 ;  : chooses IF 2 ELSE 3 THEN ;
        : all k leaves skipped k 0 chooses ;
        T{ all -> 5 5 3 }T
        "#,
    );
}

#[test]
fn dtc816_has_a_heap() {
    check("dtc816", include_str!("heap.fs"));
}
