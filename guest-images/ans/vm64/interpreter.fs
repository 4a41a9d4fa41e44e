\ The text interpreter: take a name, and if it is no word, it had better be a number.

\ Gives what there is to run, so that it runs with no more on the return stack than "interpret" has there.
: word-action ( nt -- xt | xt' xt )
  STATE @ IF DUP name>xt SWAP immediate? 0= IF ['] COMPILE, THEN EXIT THEN
  compile-only-bit OVER marked? IF NAME>STRING -14 blame THROW THEN  name>xt ;

: cell-now-or-later ( x -- x | ) STATE @ IF literal, THEN ;
: float-now-or-later ( bits -- ) STATE @ IF ['] float-literal op, , ELSE bits>float THEN ;

: interpret-other {: address u -- :}
  0 0 address u BASE @ digits> u = IF DROP -1 DPL ! cell-now-or-later EXIT THEN 2DROP
  address u S>NUMBER? IF DPL @ 0< IF DROP cell-now-or-later ELSE STATE @ IF POSTPONE 2LITERAL THEN THEN EXIT THEN 2DROP
  address u float-number IF float-now-or-later EXIT THEN DROP
  address C@ '"' = IF address parsed-to POSTPONE S\" EXIT THEN
  address C@ '`' = IF address 1+ u 1- FIND-NAME ?DUP IF name>xt cell-now-or-later EXIT THEN THEN
  address u -13 blame THROW ;

: interpret ( -- )
  BEGIN PARSE-NAME DUP WHILE
    OVER in-token !
    2DUP FIND-NAME ?DUP IF NIP NIP word-action EXECUTE ELSE interpret-other THEN
  REPEAT 2DROP ;

: with-text ( address u xt -- ) -ROT -1 nest-input source! EXECUTE unnest-input ;
: EVALUATE ( address u -- ) ['] interpret with-text ;

\ A first line for the shell is no Forth.
SYNONYM #! \

\ The machine comes here after an error, with empty stacks. The host has had its look at the input sources by then.
: restart ( -- )
  0 unwind-input  forget-loops  abandon-definition  ['] OUTFILE-ID >BODY standard-output SWAP setting!
  BEGIN
    await-source THROW  script-file AND in-file !  1- in-line !  0 BLK !
    next-line DROP interpret
  AGAIN ;

\ Every way to the prompt leaves the same return stack, or a service would take the difference for a change.
: start ( -- ) start-heap  usual-line line-room  ['] restart tail-execute ;
: QUIT ( -- )
  script-file size@ DROP script-file position! DROP
  0 set-return-depth  0 set-locals-depth  0 handler !  ['] restart tail-execute ;
