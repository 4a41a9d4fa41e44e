\ Control structures. An opening word leaves one address on the stack, and the closing word turns it into a branch.
\
\   IF a ELSE b THEN     | (?br) | 6 | a | (br) | 3 | b |
\   BEGIN a UNTIL        | a | (?br) | -4 |
\
\ An offset is one signed byte, counted from its own address.

: _bchk ( n -- n ) DUP $80 + >>8 IF ABORT" br ovfl: branch too long, the limit is 127 bytes" THEN ;

: (forward,) ( branch -- a ) , HERE 0 C, ;
: (land) ( a -- ) HERE OVER - _bchk SWAP C! ;
: (back,) ( a branch -- ) , HERE - _bchk C, ;

\ Mistakes are caught without a second cell on the stack, so programs can still build structures of their own from
\ these. Each kind is counted as it opens and closes, and an address must have the right word just before it.

: (open) ( count -- ) (compile-only) DUP C@ 1+ SWAP C! ;
: (close?) ( count -- f ) (compile-only) DUP C@ DUP IF DUP 1- ROT C! ELSE NIP THEN ;
: (follows?) ( a w -- f ) SWAP 2 - @ = ;
: (unopened) ( sa sl -- ) (unbalanced) (blame) ;

: (close-if) ( a -- a )
  open-ifs (close?) IF DUP ['] (?br) (follows?) OVER ['] (br) (follows?) OR IF EXIT THEN THEN
  LIT"  without IF" (unopened) ;
: (close-begin) ( a -- a ) open-begins (close?) NOT IF LIT"  without BEGIN" (unopened) THEN ;
: (close-do) ( a -- a )
  open-dos (close?) IF DUP ['] 2>R (follows?) IF EXIT THEN THEN
  LIT"  without DO" (unopened) ;

: IF ( -- a ) open-ifs (open) ['] (?br) (forward,) ; IMMEDIATE
: THEN ( a -- ) (close-if) (land) ; IMMEDIATE
: ELSE ( a -- a' ) (close-if) open-ifs (open) ['] (br) (forward,) SWAP (land) ; IMMEDIATE

: BEGIN ( -- a ) open-begins (open) HERE ; IMMEDIATE
: AGAIN ( a -- ) (close-begin) ['] (br) (back,) ; IMMEDIATE
: UNTIL ( a -- ) (close-begin) ['] (?br) (back,) ; IMMEDIATE
: WHILE ( a -- a' a ) (close-begin) open-begins (open) [COMPILE] IF SWAP ; IMMEDIATE
: REPEAT ( a' a -- ) [COMPILE] AGAIN [COMPILE] THEN ; IMMEDIATE

\ Each ENDOF leaves a branch for ENDCASE to land, on top of a 0 that marks where they stop.

: CASE ( -- 0 ) open-cases (open) 0 ; IMMEDIATE
: OF ( -- a ) COMPILE OVER COMPILE = [COMPILE] IF COMPILE DROP ; IMMEDIATE
: ENDOF ( a -- a' ) [COMPILE] ELSE ; IMMEDIATE
: ENDCASE ( 0 a ... -- )
  open-cases (close?) NOT IF LIT"  without CASE" (unopened) THEN
  BEGIN ?DUP WHILE [COMPILE] THEN REPEAT ; IMMEDIATE

\ Counted loops keep their state on RS: a limit and an index for DO, and one falling count for NEXT. LEAVE makes the
\ current pass the last, and cannot tell yet which kind it is in. So it leaves a cell, chained to the earlier ones,
\ for the end of the loop to fill.

: LEAVE ( -- ) (compile-only) HERE leaves @ , leaves ! ; IMMEDIATE
: (fill-leaves) ( start w -- start )
  >R BEGIN leaves @ OVER >= WHILE leaves @ DUP @ leaves ! I SWAP ! REPEAT R~ ;

: (leave-do) ( R: limit index -- limit limit-1 ) 2R> NIP I 1- >R >R ;
: DO ( -- a ) open-dos (open) COMPILE 2>R HERE ; IMMEDIATE
: LOOP ( a -- ) (close-do) ['] (leave-do) (fill-leaves) ['] (loop) (back,) ; IMMEDIATE

\ No native word counts down. NEXT spells the steps out, which is quickest, unless they would put the start of the
\ loop out of the branch's reach.

116 EQU longest-spelled-loop

: (leave-next) ( R: u -- 1 ) 2R> NIP 1 >R >R ;
: (count-down) ( -- done? ) ( R: u -- u-1 | ) 2R> SWAP 1- ?DUP IF >R >R 0 ELSE >R 1 THEN ;
: NEXT ( a -- )
  (close-begin) ['] (leave-next) (fill-leaves)
  HERE OVER - longest-spelled-loop > IF COMPILE (count-down) ['] (?br) (back,) EXIT THEN
  COMPILE R> COMPILE 1- COMPILE DUP COMPILE >R COMPILE NOT ['] (?br) (back,)
  COMPILE R> COMPILE DROP ; IMMEDIATE
