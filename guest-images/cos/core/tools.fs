\ Looking at the stacks and at memory.

ps-base CONSTANT S0
rs-base CONSTANT R0
: SCNT ( -- bytes ) 'S S0 -^ ;
: RCNT ( -- bytes ) 'R R0 - 2 - ;   \ less its own return address

: (.size) ( u -- ) DUP >>8 IF .X ELSE .x THEN ;
: .S ( -- )
  ." SP " SCNT (.size) ."  RS " RCNT (.size) ."  -- "
  'S BEGIN DUP S0 < WHILE DUP @ .X SPC> 2 + REPEAT DROP ;

: (printable) ( c -- c ) DUP SPC '~' =><= NOT IF DROP '.' THEN ;
: (dump-row) ( a -- )
  ':' EMIT DUP .x SPC>
  DUP 4 0 DO C@+ .x C@+ .x SPC> LOOP
  SWAP DO I C@ (printable) EMIT LOOP NL> ;
: DUMP ( u a -- ) BEGIN OVER WHILE DUP (dump-row) 8 + SWAP DUP 8 MIN - SWAP REPEAT 2DROP ;

\ The serial line. These machines have just the one, which is the console, and TO can plug in another.

ALIAS (key?) RX<?
ALIAS (emit) TX>
: RX< ( -- c ) BEGIN RX<? UNTIL ;
: RX<< ( -- )
  ['] RX<? 1+ @ ['] (key?) = IF EXIT THEN   \ the console sends only when asked, so nothing is ever waiting
  BEGIN RX<? WHILE DROP REPEAT ;
: RX[ ( -- ) 'KEY? @ saved-key? !  ['] RX<? 'KEY? ! ;
: ]RX ( -- ) saved-key? @ 'KEY? ! ;
: TX[ ( -- ) 'EMIT @ saved-emit !  ['] TX> 'EMIT ! ;
: ]TX ( -- ) saved-emit @ 'EMIT ! ;
