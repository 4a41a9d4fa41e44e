\ Colon definitions. There is no compiler as such: while STATE is true the interpreter hands each word to COMPILE,
\ instead of running it, and whatever else has to happen is done by immediate words, which run all the same.

: [ ( -- ) FALSE STATE ! ; IMMEDIATE
: ] ( -- ) TRUE STATE ! ;
: IMMEDIATE ( -- ) immediate-bit latest @ mark ;

\ Each open structure has a tag on top of the stack, so that the word that closes it can tell a mismatch.

1 CONSTANT colon-tag   2 CONSTANT forward-tag   3 CONSTANT backward-tag   4 CONSTANT do-tag   5 CONSTANT case-tag
: check-tag ( tag expected -- ) <> -22 ?throw ;

: open-definition ( start nt xt -- ) this-xt ! this-name ! defining !  0 leaves !  start-code enter, ] ;
: close-definition ( -- ) POSTPONE EXIT  0 defining !  POSTPONE [ ;
: not-nested ( -- ) defining @ -29 ?throw ;

\ The smudge hides a word until it is complete, so that it can use an older word of the same name.
: : ( "name" -- tag )
  not-nested HERE entry latest @  smudged-bit OVER mark  DUP name>xt open-definition colon-tag ;
: :NONAME ( -- xt tag ) not-nested HERE 0 nameless, DUP >R open-definition R> colon-tag ;
: ; ( tag -- )
  colon-tag check-tag
  this-name @ ?DUP IF DUP finish smudged-bit SWAP unmark THEN
  close-definition ; IMMEDIATE COMPILE-ONLY

: RECURSE ( -- ) POSTPONE (CHECK) this-xt @ COMPILE, ; IMMEDIATE COMPILE-ONLY
: LITERAL ( x -- ) literal, ; IMMEDIATE COMPILE-ONLY
: 2LITERAL ( a b -- ) SWAP literal, literal, ; IMMEDIATE COMPILE-ONLY
: ['] ( "name" -- ) ' literal, ; IMMEDIATE COMPILE-ONLY
: [CHAR] ( "name" -- ) CHAR literal, ; IMMEDIATE COMPILE-ONLY
: [COMPILE] ( "name" -- ) ' COMPILE, ; IMMEDIATE COMPILE-ONLY

\ POSTPONE puts off what a word would do now. An immediate word would run, so it is compiled. Any other would be
\ compiled, so we compile code that compiles it.
: POSTPONE ( "name" -- )
  need-word found 0< IF literal, ['] COMPILE, THEN COMPILE, ; IMMEDIATE COMPILE-ONLY

\ A control structure typed outside a definition opens a temporary one, which runs as soon as it is closed. It is compiled
\ into a scratch area, since the code itself may add to the dictionary.

: swap-spaces ( -- ) data-space 2@ other-space 2@ data-space 2! other-space 2! ;
: empty-scratch ( -- ) scratch-end dictionary-end other-space 2! ;

: open-temporary ( -- )
  DEPTH outer-depth !  TRUE temporary !  swap-spaces HERE 0 nameless, open-definition ;
: leave-temporary ( -- ) FALSE temporary ! swap-spaces ;
: ?run-temporary ( -- )
  temporary @ IF DEPTH outer-depth @ = IF
    defining @ >R close-definition leave-temporary  this-xt @ EXECUTE  R> other-space !
  THEN THEN ;

\ After an error nothing is left of the definition that was open.
: abandon-definition ( -- )
  temporary @ IF leave-temporary ELSE defining @ ?DUP IF forget-from THEN THEN
  0 defining !  POSTPONE [ ;
