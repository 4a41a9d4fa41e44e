\ Looking at the stacks and at memory.

ps-base CONSTANT S0
rs-base CONSTANT R0
: SCNT ( -- bytes ) 'S S0 -^ ;
: RCNT ( -- bytes ) 'R R0 - 2 - ;   \ less its own return address

: (.size) ( u -- ) DUP >>8 IF .X ELSE .x THEN ;
: .S ( -- )
  ." SP " SCNT (.size) ."  RS " RCNT (.size) ."  -- "
  'S BEGIN DUP S0 < WHILE DUP @ .X SPC> 2 + REPEAT DROP ;

\ A row of a dump goes over its columns twice, once for the digits and once for the characters.

8 EQU row-size
'~' SPC - 1 + EQU printables

: (hex-column) ( a i -- ) TUCK + C@ .x  1 AND IF SPC> THEN ;
: (text-column) ( a i -- ) + C@  DUP SPC - printables < IF EMIT EXIT THEN  DROP ." ." ;
: (columns) ( a w -- a ) row-size 0 DO 2DUP I SWAP EXECUTE LOOP DROP ;
: (rows) ( u -- n ) row-size /MOD SWAP IF 1+ THEN ;
: DUMP ( u a -- )
  SWAP (rows) ?DUP IF
    0 DO
      ." :" DUP .x SPC>  ['] (hex-column) (columns)  ['] (text-column) (columns)  NL>
      row-size +
    LOOP
  THEN DROP ;

\ The serial line. These machines have just the one, which is the console, and TO can plug in another.

ALIAS (key?) RX<?
ALIAS (emit) TX>
: RX< ( -- c ) BEGIN RX<? UNTIL ;
: RX<< ( -- )
  ['] RX<? 1+ @ ['] (key?) = IF EXIT THEN   \ the console sends only when asked, so nothing is ever waiting
  BEGIN RX<? WHILE DROP REPEAT ;

\ 'KEY? and 'EMIT each have a spare cell, which keeps the usual word while the serial line stands in for it.

: (spare) ( vector -- a ) 'EMIT = IF saved-emit ELSE saved-key? THEN ;
: (divert) ( w vector -- ) DUP DUP (spare) 2 MOVE  ! ;
: (revert) ( vector -- ) DUP (spare) SWAP 2 MOVE ;
: RX[ ( -- ) ['] RX<? 'KEY? (divert) ;
: TX[ ( -- ) ['] TX> 'EMIT (divert) ;
: ]RX ( -- ) 'KEY? (revert) ;
: ]TX ( -- ) 'EMIT (revert) ;
