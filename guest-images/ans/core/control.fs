\ Control structures are all made of branches forward and branches back.
\
\   IF a ELSE b THEN    (0BRANCH) 1   a   (BRANCH) 2   1: b   2:
\   BEGIN a UNTIL       1: a   (0BRANCH) 1
\
\ A forward branch leaves the address of its operand on the stack, for the closing word to aim. BEGIN leaves the address
\ to come back to. Each has a tag above it.

: forward, ( branch -- operand tag ) COMPILE, HERE 0 , forward-tag ;
: back, ( target branch -- ) POSTPONE (CHECK) COMPILE, HERE 0 , aim ;

: AHEAD ( -- orig ) ['] (BRANCH) forward, ; IMMEDIATE OPENER
: IF ( -- orig ) ['] (0BRANCH) forward, ; IMMEDIATE OPENER
: THEN ( orig -- ) forward-tag check-tag HERE SWAP aim ; IMMEDIATE COMPILE-ONLY
: ELSE ( orig -- orig' ) POSTPONE AHEAD 2SWAP POSTPONE THEN ; IMMEDIATE COMPILE-ONLY

: BEGIN ( -- dest ) HERE backward-tag ; IMMEDIATE OPENER
: AGAIN ( dest -- ) backward-tag check-tag ['] (BRANCH) back, ; IMMEDIATE COMPILE-ONLY
: UNTIL ( dest -- ) backward-tag check-tag ['] (0BRANCH) back, ; IMMEDIATE COMPILE-ONLY
: WHILE ( dest -- orig dest ) DUP backward-tag check-tag POSTPONE IF 2SWAP ; IMMEDIATE COMPILE-ONLY
: REPEAT ( orig dest -- ) POSTPONE AGAIN POSTPONE THEN ; IMMEDIATE COMPILE-ONLY

: CS-PICK ( u -- ) 2* 1+ DUP >R PICK R> PICK ;
: CS-ROLL ( u -- ) 2* 1+ DUP >R ROLL R> ROLL ;

\ Every way out of a counted loop leads to the UNLOOP after it. Until that address is known, the operand of each such
\ branch holds the address of the one before. The 1 that ends the chain also says that a loop is open.

: leave, ( branch -- ) COMPILE, HERE leaves @ , leaves ! ;
: open-loop ( -- outer-leaves ) leaves @ 1 leaves ! ;
: close-loop ( outer-leaves start tag branch -- )
  SWAP do-tag check-tag back,
  leaves @ BEGIN DUP 1 <> WHILE DUP @ HERE ROT aim REPEAT DROP
  leaves !  POSTPONE UNLOOP ;

: DO ( -- do-sys ) open-loop POSTPONE (DO) HERE do-tag ; IMMEDIATE OPENER
: ?DO ( -- do-sys )
  open-loop POSTPONE 2DUP POSTPONE (DO) POSTPONE XOR ['] (0BRANCH) leave, HERE do-tag ; IMMEDIATE OPENER
: LEAVE ( -- ) leaves @ 0= -22 ?throw ['] (BRANCH) leave, ; IMMEDIATE COMPILE-ONLY
: LOOP ( do-sys -- ) ['] (LOOP) close-loop ; IMMEDIATE COMPILE-ONLY
: +LOOP ( do-sys -- ) ['] (+LOOP) close-loop ; IMMEDIATE COMPILE-ONLY

\ CASE is a row of IF ... ELSE, and ENDCASE supplies all their THENs.

: CASE ( -- case-sys ) 0 case-tag ; IMMEDIATE OPENER
: OF ( -- orig ) POSTPONE OVER POSTPONE = POSTPONE IF POSTPONE DROP ; IMMEDIATE COMPILE-ONLY
: ENDOF ( orig -- orig' ) POSTPONE ELSE ; IMMEDIATE COMPILE-ONLY
: ENDCASE ( case-sys orig ... -- )
  POSTPONE DROP BEGIN DUP case-tag <> WHILE POSTPONE THEN REPEAT 2DROP ; IMMEDIATE COMPILE-ONLY
