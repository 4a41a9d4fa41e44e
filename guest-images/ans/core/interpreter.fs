\ The text interpreter: take a name, and if it is no word, it had better be a number.

: interpret-word ( nt -- )
  STATE @ IF DUP name>xt SWAP immediate? IF EXECUTE ELSE COMPILE, THEN EXIT THEN
  >R opener-bit R@ marked? IF defining @ -14 ?throw open-temporary THEN
  compile-only-bit R@ marked? -14 ?throw
  R> name>xt EXECUTE ;

: interpret-number ( address u -- )
  number DUP 0= -13 ?throw
  STATE @ IF 2 = IF SWAP literal, THEN literal, ELSE DROP THEN ;

: interpret ( -- )
  BEGIN PARSE-NAME DUP WHILE
    2DUP culprit 2!
    2DUP FIND-NAME ?DUP IF NIP NIP interpret-word ELSE interpret-number THEN
    ?run-temporary (CHECK)
  REPEAT 2DROP ;

: EVALUATE ( address u -- ) input@ 2>R 2>R  0 -1 input! interpret  2R> 2R> input! ;

\ What the prompt says about an exception that nothing else caught.

: say ( address u -- ) DUP message-length +! TYPE ;
: blame ( address u -- ) culprit 2@ say S" ? " say say ;
: say-number ( d base -- ) BASE @ >R BASE ! picture say R> BASE ! ;
: blame-address ( address u -- )
  culprit 2@ IF DROP ELSE S" BRK at $" say 0 16 say-number S" : " say THEN say ;

: explain ( n -- )
  DUP -1 = IF DROP EXIT THEN
  DUP -2 = IF DROP culprit 2@ say EXIT THEN
  DUP -3 = IF DROP S" stack overflow" say EXIT THEN
  DUP -4 = IF DROP S" stack underflow" say EXIT THEN
  DUP -5 = IF DROP S" return stack overflow" say EXIT THEN
  DUP -8 = IF DROP S" dictionary full" say EXIT THEN
  DUP -9 = IF DROP S" jump into empty memory" blame-address EXIT THEN
  DUP -10 = IF DROP S" division by zero" say EXIT THEN
  DUP -13 = IF DROP S" word not found" blame EXIT THEN
  DUP -14 = IF DROP S" only works while compiling" blame EXIT THEN
  DUP -15 = IF DROP S" built in, and cannot be forgotten" blame EXIT THEN
  DUP -16 = IF DROP S" needs a name after it" blame EXIT THEN
  DUP -17 = IF DROP S" pictured number too long" say EXIT THEN
  DUP -18 = IF DROP S" line or string too long" say EXIT THEN
  DUP -19 = IF DROP S" name too long" say EXIT THEN
  DUP -21 = IF DROP S" deferred word not set" say EXIT THEN
  DUP -22 = IF DROP S" unbalanced control structure" blame EXIT THEN
  DUP -29 = IF DROP S" a definition is already open" blame EXIT THEN
  DUP -32 = IF DROP S" the wrong kind of word" blame EXIT THEN
  DUP -37 = IF DROP S" the file is not open" say EXIT THEN
  DUP -514 = IF DROP S" no such file" blame EXIT THEN
  DUP -525 = IF DROP S" permission denied, or not under --dir" blame EXIT THEN
  DUP -49 = IF DROP S" search order full" say EXIT THEN
  DUP -50 = IF DROP S" search order empty" say EXIT THEN
  S" exception " say  S>D 10 say-number ;

\ Printing needs both stacks in working order. The return stack is kept if it can be, since it shows who failed.
: report ( n -- )
  >R empty-data-stack sp! R>
  rp@ return-stack 64 + U< IF empty-return-stack rp! THEN
  explain start-over ;

: QUIT ( -- )
  empty-return-stack rp!  0 handler !  0 message-length !  abandon-definition
  BEGIN
    temporary @ 0= IF empty-scratch THEN
    for-prompt read-line DROP interpret  quiet @ 0= IF prompt THEN
  AGAIN ;

: aborted ( -- ) quiet @ 0= IF CR THEN QUIT ;
