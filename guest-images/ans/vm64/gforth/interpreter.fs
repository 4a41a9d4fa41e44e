\ Loops outside definitions, and other input sources.

\ An open loop keeps its limit, its index and the input source of its start.
16 CONSTANT most-loops   8 CONSTANT loop-cells
VARIABLE loop-count
: forget-loops ( -- ) 0 loop-count ! ;

: innermost ( -- address ) loop-count @ DUP 0= -22 ?throw 1- loop-cells * CELLS open-loops + ;
: enter-loop ( limit index -- )
  loop-count @ most-loops = -7 ?throw  1 loop-count +!
  innermost 2!  SAVE-INPUT 0 ?DO innermost I 2 + CELLS + ! LOOP ;
: go-back ( -- )
  5 0 ?DO innermost 6 I - CELLS + @ LOOP 5 RESTORE-INPUT
  IF S" this loop has to be on one line, or in a file" -21 blame THROW THEN ;
: leave-loop ( -- ) innermost DROP  -1 loop-count +! ;
: again-unless ( flag -- ) IF leave-loop ELSE go-back THEN ;

\ Passes over the rest of a loop.
: loop-nesting ( depth address u -- depth' )
  want  S" [BEGIN]" wanted? S" [DO]" wanted? OR S" [?DO]" wanted? OR S" [FOR]" wanted? OR -
  S" [REPEAT]" wanted? S" [UNTIL]" wanted? OR S" [AGAIN]" wanted? OR
  S" [LOOP]" wanted? OR S" [+LOOP]" wanted? OR S" [NEXT]" wanted? OR + ;
: skip-loop ( -- )
  1 BEGIN PARSE-NAME DUP IF loop-nesting ELSE 2DROP REFILL 0= -22 ?throw THEN ?DUP 0= UNTIL ;

: [DO] ( limit index -- ) enter-loop ; IMMEDIATE
: [?DO] ( limit index -- ) 2DUP = IF 2DROP skip-loop ELSE enter-loop THEN ; IMMEDIATE
: [I] ( -- n ) innermost @ cell-now-or-later ; IMMEDIATE
: [+LOOP] {: step | distance -- :}
  innermost 2@ SWAP - TO distance  step innermost +!
  distance step + distance XOR  distance step XOR AND 0< again-unless ; IMMEDIATE
: [LOOP] ( -- ) 1 POSTPONE [+LOOP] ; IMMEDIATE
: [FOR] ( u -- ) 0 SWAP enter-loop ; IMMEDIATE
: [NEXT] ( -- ) -1 POSTPONE [+LOOP] ; IMMEDIATE

: [BEGIN] ( -- ) 0 0 enter-loop ; IMMEDIATE
: [UNTIL] ( flag -- ) again-unless ; IMMEDIATE
: [AGAIN] ( -- ) go-back ; IMMEDIATE   SYNONYM [REPEAT] [AGAIN]
: [WHILE] ( flag -- ) 0= IF leave-loop skip-loop THEN ; IMMEDIATE

: \\\ ( -- ) BEGIN REFILL 0= UNTIL  in-length @ >IN ! ; IMMEDIATE
: EXECUTE-PARSING-FILE ( file xt -- ) SWAP nest-input EXECUTE close-source unnest-input ;
: +LOAD ( n -- ) BLK @ + LOAD ;
: +THRU ( first last -- ) BLK @ + SWAP BLK @ + SWAP THRU ;

\ Forth 94 had these, and Forth 2012 has dropped them.
: TIB ( -- address ) in-address @ ;   in-length CONSTANT #TIB
VARIABLE SPAN
: EXPECT ( address u -- ) ACCEPT SPAN ! ;
: QUERY ( -- ) usual-line line-room  in-buffer @ DUP usual-line ACCEPT source! ;
